//! The rules of `spec/rules.md`, one file to a family, each with its soundness argument.
//!
//! A numbered comment in a rule is the condition with that number in the specification.

mod carry;
mod checker;
mod combine;
mod course;
mod curve;
mod drift;
mod exists;
mod flow;
mod flowpipe;
mod input;
mod invariant;
mod linear;
mod series;
mod set;
mod tree;
mod unit;
mod values;
mod witness;
mod worker;

pub use input::input_ranges;
pub use set::{confirm_set, set_states};
pub use witness::Slack;
pub use worker::{Caches, Worker};
