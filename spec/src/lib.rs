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
mod problem;
mod quantifier;
pub mod sigmoid;
mod slips;
pub mod smt2;
mod sum;
mod term;
pub mod text;

pub use barrier::{Barrier, Face};
pub use context::{Context, Role, Sort, Variable};
pub use diagnostic::{Diagnostic, Place};
pub use flow::{Flow, FlowId, ForallT, Input, Integral, ONLY_IN_RATES, Until};
pub use format::Format;
pub use formula::{Atom, Comparison, Formula, FormulaId, Relation};
pub use problem::{
    Assertion, Body, Departure, Invariant, Negations, Node, NodeId, Origin, Part, Problem,
    Trajectory, Violation, Watch,
};
pub use quantifier::Quantifier;
pub use sum::Sum;
pub use term::{Binary, STORAGE_WORK, Term, TermId, Terms, Unary, VarId, reachable};
