//! The rules of `spec/rules.md`, one file to a family, each with its soundness argument.
//!
//! A numbered comment in a rule is the condition with that number in the specification.

mod checker;
mod combine;
mod drift;
mod flow;
mod flowpipe;
mod invariant;
mod series;
mod set;
mod tree;
mod unit;
mod witness;
mod worker;

pub use witness::Slack;
pub use worker::{Caches, Worker};
