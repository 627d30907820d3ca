//! Rigorous arithmetic on rationals: intervals, elementary functions and Taylor models.
//!
//! Everything is written once, over a [`Number`]. Each operation on numbers is computed exactly
//! and then widened in a stated direction, so either kind of number gives true enclosures.

mod compose;
mod elementary;
mod exact;
mod interval;
mod minimum;
mod model;
mod monomials;
mod number;
mod primitive;
mod sigmoid;
mod small;
mod space;
#[cfg(test)]
mod tests;

pub use exact::Exact;
pub use interval::Interval;
pub use model::{Factor, Model};
pub use number::{Number, Round};
pub use primitive::{Image, Regularity};
pub use small::Small;
pub use space::Space;
