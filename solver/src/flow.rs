//! Solutions of ODEs: validated flowpipes, and plain simulation.

mod field;
mod frame;
mod integrate;
mod pipe;
mod simulate;
#[cfg(test)]
mod tests;

pub use field::Field;
pub use frame::Frame;
pub use integrate::{Integrator, Request};
pub use pipe::{Ending, Piece, Pipe};
pub use simulate::Simulator;

/// No state or time is larger than this, so that their products do not overflow.
pub const LARGEST_STATE: f64 = 1e100;
