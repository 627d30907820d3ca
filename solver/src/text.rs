//! Text for people and for other solvers.

pub mod dr;
pub mod graph;
pub mod hints;
mod infix;
pub mod outline;
pub mod print;
pub mod scope;
mod words;

pub use infix::{abridged, as_typed, gate, inequality, infix};
pub use words::{inert_cell, number_text, stretches, symbol_text};
