//! Limits on sources and certificates, so that none can exhaust time, memory or the stack.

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
            Limit::SourceBytes => (32 << 20, "bytes in a source"),
            Limit::Nesting => (10_000, "levels of nesting"),
            Limit::NameLength => (512, "bytes in a name"),
            Limit::NumeralLength => (2_000, "characters in a numeral"),
            Limit::NumeralExponent => (2_000, "for the exponent of a numeral"),
            Limit::ConstantBits => (16_384, "bits in a folded constant"),
            Limit::Power => (10_000, "for a whole-number power"),
            Limit::Expansion => (8_000_000, "units of expansion (let, define-fun, ite, unrolling)"),
            Limit::Tokens => (8_000_000, "tokens in a model"),
            Limit::MacroTokens => (2_000_000, "tokens of macro expansion"),
            Limit::FlowDimension => (128, "variables in a flow"),
            Limit::Depth => (10_000, "jumps"),
            Limit::Degree => (6, "for the degree of a Taylor model"),
            Limit::Monomials => (2048, "monomials in a Taylor model"),
            Limit::Order => (40, "for the order of a step"),
            Limit::StepCoefficients => (4_194_304, "Taylor coefficients in one step"),
            Limit::DenseCoefficients => (8_388_608, "coefficients in a flowpipe's dense output"),
            Limit::TermDepth => (10_000, "for the depth of a supplied term"),
            Limit::ExpansionDegree => (256, "for the degree of an expansion"),
            Limit::LinearSteps => (65_536, "steps of a Linear argument"),
        }
    }
}

impl Display for Limit {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (maximum, what) = self.entry();
        let least = if *self == Limit::Degree { "1 to " } else { "" };
        write!(f, "past the limit of {least}{maximum} {what}")
    }
}

impl Error for Limit {}
