//! Limits on sources and certificates, so that none can exhaust time, memory or the stack.

use self::Limit::{
    ConstantBits, Degree, DenseCoefficients, Depth, Expansion, ExpansionDegree, FlowDimension,
    LinearSteps, MacroTokens, Monomials, NameLength, Nesting, NumeralExponent, NumeralLength,
    Order, Power, SourceBytes, StepCoefficients, TermDepth, Tokens,
};
use std::error::Error;
use std::fmt;
use std::fmt::Display;
use std::fmt::Formatter;

/// The outcome of building something, which may go past a limit.
pub type Built<T> = Result<T, Limit>;

/// A quantity that is bounded: in a source, or from `Degree` on in a certificate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    SourceBytes,
    Nesting,
    NameLength,
    NumeralLength,
    NumeralExponent,
    ConstantBits,
    Power,
    Expansion,
    Tokens,
    MacroTokens,
    FlowDimension,
    Depth,
    Degree,
    Monomials,
    Order,
    StepCoefficients,
    DenseCoefficients,
    TermDepth,
    ExpansionDegree,
    LinearSteps,
}

impl Limit {
    /// The largest value allowed.
    pub const fn maximum(self) -> usize {
        self.entry().0
    }

    /// Fails with this limit if `amount` is past it.
    pub fn check(self, amount: usize) -> Result<(), Limit> {
        if amount <= self.maximum() { Ok(()) } else { Err(self) }
    }

    const fn entry(self) -> (usize, &'static str) {
        match self {
            SourceBytes => (32 << 20, "bytes in a source"),
            Nesting => (10_000, "levels of nesting"),
            NameLength => (512, "bytes in a name"),
            NumeralLength => (2_000, "characters in a numeral"),
            NumeralExponent => (2_000, "for the exponent of a numeral"),
            ConstantBits => (16_384, "bits in a folded constant"),
            Power => (10_000, "for a whole-number power"),
            Expansion => (8_000_000, "units of expansion (let, define-fun, ite, unrolling)"),
            Tokens => (8_000_000, "tokens in a model"),
            MacroTokens => (2_000_000, "tokens of macro expansion"),
            FlowDimension => (128, "variables in a flow"),
            Depth => (10_000, "jumps"),
            Degree => (6, "for the degree of a Taylor model"),
            Monomials => (2048, "monomials in a Taylor model"),
            Order => (40, "for the order of a step"),
            StepCoefficients => (4_194_304, "Taylor coefficients in one step"),
            DenseCoefficients => (8_388_608, "coefficients in a flowpipe's dense output"),
            TermDepth => (10_000, "for the depth of a supplied term"),
            ExpansionDegree => (256, "for the degree of an expansion"),
            LinearSteps => (65_536, "steps of a Linear argument"),
        }
    }
}

impl Display for Limit {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (maximum, what) = self.entry();
        let least = if *self == Degree { "1 to " } else { "" };
        write!(f, "past the limit of {least}{maximum} {what}")
    }
}

impl Error for Limit {}
