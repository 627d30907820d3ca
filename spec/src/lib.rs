//! What a certificate claims: terms, formulas and flows, and the readers that build them.
//!
//! Text becomes formulas in a [`Context`]; each query is then lowered to a [`Problem`], which is
//! all that the solver and the checker see. `semantics.md` is the normative description.
//!
//! This crate is trusted, and internal to deltacert: depend on `deltacert` or `deltacert-checker`.
#![forbid(unsafe_code)]
#![doc(hidden)]

mod barrier;
mod context;
mod derivative;
mod diagnostic;
pub mod drh;
mod flow;
mod format;
mod formula;
mod function;
pub mod limits;
mod lower;
pub mod number;
mod prelude;
mod problem;
mod quantifier;
mod sigmoid;
mod slips;
pub mod smt2;
mod sum;
pub mod system;
mod term;
pub mod text;

pub use {
    barrier::*,
    context::*,
    diagnostic::{Diagnostic, Place},
    flow::*,
    format::*,
    formula::*,
    problem::*,
    quantifier::*,
    sum::*,
    term::*,
};
