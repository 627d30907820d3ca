//! Text for people and for other solvers.

pub mod hints;
pub mod print;
mod words;

pub use words::{inert_cell, number_text, stretches, symbol_text};
