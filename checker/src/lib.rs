//! Checks the certificates that the solver `deltacert` writes, in exact rational
//! arithmetic and without trusting the solver.
//!
//! The checker reads the problem from the certificate, derives every constraint from that text,
//! and replays each step. So ask two things of a [`Verified`]: what it claims, and what about.
//!
//! ```
//! use deltacert_checker::{Verdict, check};
//!
//! # let certificate = include_bytes!("../sample/circle.cert");
//! # let problem = include_bytes!("../sample/circle.smt2");
//! let verified = check(certificate)?;
//! assert!(verified.is_about(problem));
//! assert_eq!(verified.claims()[0].verdict(), Verdict::Unsat);
//!
//! assert!(check(&certificate[..certificate.len() - 1]).is_err());
//! # Ok::<(), deltacert_checker::Rejection>(())
//! ```
#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod answer;
#[allow(missing_docs)]
mod arithmetic;
mod certificate;
mod claim;
#[doc(hidden)]
pub mod cli;
mod dense;
mod doubts;
mod fault;
mod library;
mod model;
mod query;
mod records;
mod rewrite;
mod rules;
mod state;
#[doc(hidden)]
pub mod sweep;
#[doc(hidden)]
pub mod system;
mod tally;
mod tape;
#[doc(hidden)]
pub mod wording;

pub use claim::{Claim, Verdict, Verified};
pub use fault::Rejection;
#[doc(hidden)]
pub use {
    answer::check as check_query, certificate::check_stream, model::read_model, query::Settings,
    query::check_plain, records::Records, rewrite::Rewriter,
};

/// Checks a whole certificate, on one thread.
///
/// # Errors
///
/// A certificate that is damaged, or has a step that does not hold, gives the step and the reason.
pub fn check(certificate: &[u8]) -> Result<Verified, Rejection> {
    check_stream(certificate, Settings::default())
}
