//! Solutions of ODEs: validated flowpipes, and plain simulation.

mod carried;
mod collocation;
mod field;
mod frame;
mod integrate;
mod linear;
mod pipe;
mod schedule;
mod simulate;
#[cfg(test)]
mod tests;

pub use carried::Carried;
pub use field::Field;
pub use frame::Frame;
pub use integrate::{Integrator, REFINEMENT, Request};
pub use linear::Powers;
pub use pipe::{Ending, Piece, Pipe};
pub use schedule::Schedule;
pub use simulate::Simulator;

/// No state or time is larger than this, so that their products do not overflow.
pub const LARGEST_STATE: f64 = 1e100;
