//! The ways in which a step or a record can be invalid.

use deltacert_spec::limits::Limit;
use deltacert_spec::text::printable;
use std::error::Error;
use std::fmt::Display;

/// The outcome of checking one step or record.
pub type Checked<T = ()> = Result<T, Fault>;

/// Fails with `fault` unless a condition holds.
pub fn ensure(condition: bool, fault: Fault) -> Checked {
    if condition { Ok(()) } else { Err(fault) }
}

/// What is wrong with one step or record. The comment on each variant is its message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, displaydoc::Display)]
pub enum Fault {
    /// there is no such {0}
    NoSuch(&'static str),
    /// it is {0}
    Limit(Limit),
    /// wrong length or order of {0}
    Shape(&'static str),
    /// its id is already in use
    DuplicateId,
    /// such a record cannot stand here
    Misplaced,
    /// a branch is left open
    OpenBranch,
    /// every branch is already closed
    AfterTheEnd,
    /// the clause is not unit
    NotUnit,
    /// node {0} is not known to be true
    NotTrue(u32),
    /// the bound leaves the box empty
    EmptyBox,
    /// a bound on an integer must be a whole number below 2^53
    FractionalBound,
    /// an inequality needs a positive multiplier
    NegativeMultiplier,
    /// the sum of the atoms is not shown to be positive
    NotRefuted,
    /// a Taylor model is unbounded
    Unbounded,
    /// the flowpipe is of another flow or direction
    WrongFlow,
    /// the start is not inside the flowpipe's start box
    OutsideStart,
    /// the right-hand side is not smooth enough on the tube
    Irregular,
    /// a solution may leave the tube
    LeavesTube,
    /// a solution may end outside the recorded set
    LeavesSet,
    /// no invariant surely fails at the stop time
    NoViolation,
    /// the invariants do not imply a face of the region
    FaceNotImplied,
    /// the flowpipe may reach the other end of the integral
    MayArrive,
    /// the rates may carry the start to the end
    MayDrift,
    /// the value of variable {0} has the wrong sort
    NotWhole(u32),
    /// the selection leaves assertion {0} false
    AssertionFalse(usize),
    /// node {0} does not hold within delta
    BeyondDelta(u32),
    /// the flowpipe does not cover the duration
    TooShort,
    /// the term is not known to be defined
    MayBeUndefined,
    /// the term and the parts do not add up to 0
    NoIdentity,
    /// the flowpipe encloses one solution where all count, or the reverse
    OneSolution,
    /// the value of an input is outside its range
    OutsideRange,
    /// an input may move a solution by more than the deviation
    Deviates,
    /// a solution may leave the errors around the curve
    LeavesCurve,
    /// the set may meet a goal
    MayReachGoal,
    /// the runs need not go on as those from the mark do
    NoReturn,
    /// a weighted sum of the residuals is not shown to change sign
    NoSignChange,
    /// node {0} is not shown to hold as it is written
    NotExact(u32),
    /// the check was interrupted
    Stopped,
}

impl From<Limit> for Fault {
    fn from(limit: Limit) -> Fault {
        Fault::Limit(limit)
    }
}

impl Error for Fault {}

/// The step at which a certificate fails, and why. It prints on one line.
#[derive(Clone, Debug, PartialEq, Eq, displaydoc::Display)]
#[displaydoc("{0}")]
pub struct Rejection(String);

impl Rejection {
    #[doc(hidden)]
    pub fn new(place: impl Display, reason: impl Display) -> Rejection {
        Rejection(format!("{place}: {}", printable(&reason.to_string())))
    }

    /// The same rejection, as part of something larger.
    #[doc(hidden)]
    pub fn within(self, place: impl Display) -> Rejection {
        Rejection(format!("{place}, {}", self.0))
    }
}

impl Error for Rejection {}
