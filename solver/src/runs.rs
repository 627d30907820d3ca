//! Whole runs of a model in plain floats. Nothing here proves anything.

mod course;
mod machine;
mod walk;

pub use course::Course;
pub use machine::Machine;
pub use walk::{Ending, Limits, Path};
