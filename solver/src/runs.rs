//! Whole runs of a model in plain floats. Nothing here proves anything.

mod ascent;
mod course;
mod machine;
mod walk;

pub use ascent::Climber;
pub use course::Course;
pub use machine::Machine;
pub use walk::{Ending, Limits, Path, Stay};
