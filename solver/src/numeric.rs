//! Floating-point enclosures. The checker shares none of this code.
//!
//! Each enclosure follows the formula that `spec/rules.md` gives the checker, and rounds more
//! coarsely, so what the solver can refute the checker can too.

mod ball;
pub mod benchmarks;
mod compose;
mod convert;
mod elementary;
mod interval;
mod lanes;
mod layer;
mod minimum;
mod models;
mod sigmoid;
mod space;
pub mod tableau;
#[cfg(test)]
mod tests;

pub use ball::{Ball, Balls};
pub use convert::{decimal, dyadic, fraction, nearest, rounded, simple_fraction, undyadic};
pub use elementary::{Image, Library, Regularity};
pub use interval::Interval;
pub use layer::Layer;
pub use models::Models;
pub use space::Space;

/// A store of numbered values, with the two operations that Taylor recurrences need.
pub trait Algebra {
    /// `out = Σ coefficient · value`.
    fn sum(&mut self, out: usize, terms: impl Iterator<Item = (Ball, usize)>);
    /// `out = scale · Σ a · b`.
    fn dot(&mut self, out: usize, pairs: impl Iterator<Item = (usize, usize)>, scale: Ball);
}

/// Plain floats, for simulation.
impl Algebra for Vec<f64> {
    fn sum(&mut self, out: usize, terms: impl Iterator<Item = (Ball, usize)>) {
        self[out] =
            terms.fold(0.0, |sum, (coefficient, slot)| coefficient.center.mul_add(self[slot], sum));
    }

    fn dot(&mut self, out: usize, pairs: impl Iterator<Item = (usize, usize)>, scale: Ball) {
        self[out] = scale.center * pairs.fold(0.0, |sum, (a, b)| self[a].mul_add(self[b], sum));
    }
}
