//! Limits on what the readers accept, so that no source can exhaust time, memory or the stack.

use std::fmt;

/// The outcome of building something, which may go past a limit.
pub type Built<T> = Result<T, Limit>;

/// A quantity that the readers bound.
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
    MacroTokens,
    FlowDimension,
    Depth,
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
            Limit::SourceBytes => (8 << 20, "bytes in a source"),
            Limit::Nesting => (10_000, "levels of nesting"),
            Limit::NameLength => (512, "bytes in a name"),
            Limit::NumeralLength => (2_000, "characters in a numeral"),
            Limit::NumeralExponent => (2_000, "for the exponent of a numeral"),
            Limit::ConstantBits => (16_384, "bits in a folded constant"),
            Limit::Power => (10_000, "for a whole-number power"),
            Limit::Expansion => (5_000_000, "units of expansion (let, define-fun, ite, unrolling)"),
            Limit::MacroTokens => (2_000_000, "tokens of macro expansion"),
            Limit::FlowDimension => (128, "variables in a flow"),
            Limit::Depth => (10_000, "jumps"),
        }
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (maximum, what) = self.entry();
        write!(f, "past the limit of {maximum} {what}")
    }
}

/// Enough stack for [`Limit::Nesting`] levels of the deepest recursion, in an unoptimised build.
const STACK_BYTES: usize = 192 << 20;

/// Runs `work` on a stack that is deep enough for the readers.
pub fn with_deep_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        let outcome = thread.expect("the system can start a thread").join();
        outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
