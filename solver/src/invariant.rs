//! Sets that cannot be left: barriers for one flow, and inductive invariants for a whole model.
//!
//! Candidates come from algebra and from simulation, in plain floats. The ordinary search then
//! proves each condition that the checker will derive, or finds a state that breaks it.

mod barrier;
mod dynamics;
mod effort;
mod energy;
mod focus;
pub mod induction;
mod quadratic;
pub mod region;
mod sets;
mod template;

pub use barrier::decide;
pub use dynamics::last_time;
pub use effort::Effort;
pub use focus::without_last_stay;
pub use sets::{Sets, barrier_texts, induction_rows, induction_scope};
