//! Why a certificate is rejected.

pub use deltacert_spec::limits::Limit;
use std::fmt;

/// The outcome of checking one step or record.
pub type Checked<T = ()> = Result<T, Fault>;

/// Fails with `fault` unless a condition holds.
pub fn ensure(condition: bool, fault: Fault) -> Checked {
    if condition { Ok(()) } else { Err(fault) }
}

/// What is wrong with one step or record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// It cites something of this kind that does not exist, or not yet.
    NoSuch(&'static str),
    /// It is past this limit.
    Limit(Limit),
    /// This list has the wrong length or order.
    Shape(&'static str),
    DuplicateId,
    Misplaced,
    OpenBranch,
    AfterTheEnd,
    NotUnit,
    NotTrue(u32),
    EmptyBox,
    FractionalBound,
    NegativeMultiplier,
    NotRefuted,
    Unbounded,
    WrongFlow,
    OutsideStart,
    Irregular,
    LeavesTube,
    LeavesSet,
    NoViolation,
    FaceNotImplied,
    MayArrive,
    MayDrift,
    NotWhole(u32),
    AssertionFalse(usize),
    BeyondDelta(u32),
    TooShort,
    MayBeUndefined,
    NoIdentity,
    OneSolution,
    OutsideRange,
    Deviates,
    LeavesCurve,
}

impl From<Limit> for Fault {
    fn from(limit: Limit) -> Fault {
        Fault::Limit(limit)
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Fault::NoSuch(what) => return write!(f, "there is no such {what}"),
            Fault::Limit(limit) => return write!(f, "it is {limit}"),
            Fault::Shape(what) => return write!(f, "wrong length or order of {what}"),
            Fault::NotTrue(node) => return write!(f, "node {node} is not known to be true"),
            Fault::NotWhole(var) => {
                return write!(f, "the value of variable {var} has the wrong sort");
            }
            Fault::AssertionFalse(index) => {
                return write!(f, "the selection leaves assertion {index} false");
            }
            Fault::BeyondDelta(node) => return write!(f, "node {node} does not hold within delta"),
            Fault::DuplicateId => "its id is already in use",
            Fault::Misplaced => "such a record cannot stand here",
            Fault::OpenBranch => "a branch is left open",
            Fault::AfterTheEnd => "every branch is already closed",
            Fault::NotUnit => "the clause is not unit",
            Fault::EmptyBox => "the bound leaves the box empty",
            Fault::FractionalBound => "a bound on an integer must be a whole number below 2^53",
            Fault::NegativeMultiplier => "an inequality needs a positive multiplier",
            Fault::NotRefuted => "the sum of the atoms is not shown to be positive",
            Fault::Unbounded => "a Taylor model is unbounded",
            Fault::WrongFlow => "the flowpipe is of another flow or direction",
            Fault::OutsideStart => "the start is not inside the flowpipe's start box",
            Fault::Irregular => "the right-hand side is not smooth enough on the tube",
            Fault::LeavesTube => "a solution may leave the tube",
            Fault::LeavesSet => "a solution may end outside the recorded set",
            Fault::NoViolation => "no invariant surely fails at the stop time",
            Fault::FaceNotImplied => "the invariants do not imply a face of the region",
            Fault::MayArrive => "the flowpipe may reach the other end of the integral",
            Fault::MayDrift => "the rates may carry the start to the end",
            Fault::MayBeUndefined => "the term is not known to be defined",
            Fault::NoIdentity => "the term and the parts do not add up to 0",
            Fault::OneSolution => {
                "the flowpipe encloses one solution where all count, or the reverse"
            }
            Fault::OutsideRange => "the value of an input is outside its range",
            Fault::Deviates => "an input may move a solution by more than the deviation",
            Fault::LeavesCurve => "a solution may leave the errors around the curve",
            Fault::TooShort => "the flowpipe does not cover the duration",
        })
    }
}

impl std::error::Error for Fault {}

/// The step at which a certificate fails, and why. It prints on one line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rejection(String);

impl Rejection {
    pub(crate) fn new(place: impl fmt::Display, reason: impl fmt::Display) -> Rejection {
        Rejection(format!("{place}: {}", deltacert_spec::text::printable(&reason.to_string())))
    }

    /// The same rejection, as part of something larger.
    pub(crate) fn within(self, place: impl fmt::Display) -> Rejection {
        Rejection(format!("{place}, {}", self.0))
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Rejection {}
