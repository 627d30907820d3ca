//! The inputs of one solution: constant between equally spaced instants.

use super::Field;
use crate::numeric::Interval;
use rug::Rational;

/// The value of each input in each period, as a share of the way through its range. The last period
/// never ends.
#[derive(Clone, Debug, Default)]
pub struct Schedule {
    pub period: f64,
    pub shares: Vec<Vec<f64>>,
    /// How much of it has passed at time 0.
    pub offset: f64,
}

impl Schedule {
    /// The shares at a time, and when they next change. Without any, inputs are in the middle.
    fn period_at(&self, time: f64) -> (&[f64], f64) {
        let end = |index: usize| self.period * (index + 1) as f64 - self.offset;
        let guess = (((time + self.offset) / self.period) as usize).saturating_sub(1);
        let last = self.shares.len().saturating_sub(1);
        let index = (guess..last).find(|&index| time < end(index)).unwrap_or(last);
        let changes = (index + 1..=last).find(|&next| self.shares[next] != self.shares[index]);
        let shares = self.shares.get(index).map_or(&[][..], Vec::as_slice);
        (shares, changes.map_or(f64::INFINITY, |next| end(next - 1)))
    }

    pub fn next_change(&self, time: f64) -> f64 {
        self.period_at(time).1
    }

    pub fn values(&self, field: &Field, time: f64) -> impl Iterator<Item = f64> {
        let shares = self.period_at(time).0.iter().chain(std::iter::repeat(&0.5));
        field
            .inputs
            .iter()
            .zip(shares)
            .map(|(range, share): (&Interval, _)| range.lo + share * range.width())
    }

    pub fn exact_values(&self, field: &Field, time: f64) -> Vec<Rational> {
        let shares = self.period_at(time).0.iter().chain(std::iter::repeat(&0.5));
        let value = |([lo, hi], &share): (&[Rational; 2], &f64)| {
            (hi.clone() - lo) * Rational::from_f64(share).unwrap_or_default() + lo
        };
        field.input_ends.iter().zip(shares).map(value).collect()
    }
}
