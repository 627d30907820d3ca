//! The library's interface. A problem built in code is written out as SMT2 text, because that
//! text is what a certificate is about and what an auditor reads.

mod bound;
mod problem;
mod solution;
mod term;

pub use bound::Bound;
pub use problem::{Flow, Integral, Problem};
pub use solution::{Error, Options, Solution, Value, Verdict};
pub use term::{Formula, Term};
