//! Whole runs of a model in plain floats. Nothing here proves anything.

mod ascent;
mod course;
mod extremes;
mod machine;
mod margins;
mod walk;

pub use ascent::Climber;
pub use course::Course;
pub use extremes::{Extremes, Window};
pub use machine::Machine;
pub use margins::Margins;
pub use walk::{Ending, Limits, Path, Stay};
