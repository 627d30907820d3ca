//! The reader for dReach's hybrid automata, and their unrolling into problems.

mod explicit;
mod expression;
mod induction;
mod integral;
mod macros;
mod model;
mod ranges;
mod token;
mod unroll;

pub use explicit::Explicit;
pub use induction::{Condition, Induction};
pub use model::{Located, Mode, Model, Range};
pub use unroll::{Runs, Segment, Unrolling};
