//! A lower bound on a Taylor model that is sharper than its range.

use super::interval::Interval;
use super::model::Model;
use super::number::{Digit, Number};
use super::space::Space;

impl Space {
    /// An interval whose lower end bounds the model from below, if the linear term of the symbol
    /// `without` is left out.
    ///
    /// Let the part of degree at most 2 be g·u + h·u² + u·(Σ Hⱼ·uⱼ) + … in a symbol u. If
    /// |g| ≥ Σ |Hⱼ| + 2·max(h, 0), it is least at the end u = −sign g whatever the other symbols
    /// are, so u is pinned there. Each symbol left is minimised alone, and all else is bounded
    /// term by term.
    pub fn minimum<N: Number>(&self, model: &Model<N>, without: Option<usize>) -> Interval<N> {
        let zero = N::Digit::default;
        let digit = |index: usize| model.digits.get(index).cloned().unwrap_or_default();
        let pair =
            |i: usize, j: usize| self.products[1 + i].get(j).map_or(zero(), |&k| digit(k.into()));
        let slope = |i: usize| if without == Some(i) { zero() } else { digit(1 + i) };
        let mut slopes: Vec<N::Digit> = (0..self.symbols).map(slope).collect();
        let mut free: Vec<usize> = (0..self.symbols).collect();
        let coupling = |i: usize, others: &[usize]| {
            let others = others.iter().take(self.products[1 + i].len()).filter(|&&j| j != i);
            others.fold(zero(), |sum, &j| sum + pair(i, j).absolute())
        };
        let curvature = |i: usize| pair(i, i).max(zero()) + pair(i, i).max(zero());
        let mut constant = zero();
        while let Some(place) =
            free.iter().position(|&i| slopes[i].absolute() >= coupling(i, &free) + curvature(i))
        {
            let i = free.swap_remove(place);
            constant += pair(i, i) + -slopes[i].absolute();
            for &j in free.iter().take(self.products[1 + i].len()) {
                let change = if slopes[i] > zero() { -pair(i, j) } else { pair(i, j) };
                slopes[j] += change;
            }
        }
        let number = |digit: N::Digit| Interval::point(model.number(&digit));
        let quadratic = if self.degree >= 2 { self.symbols * (self.symbols + 1) / 2 } else { 0 };
        let mut bound = self.range_without(model, self.symbols + quadratic);
        for (place, &i) in free.iter().enumerate() {
            constant += -coupling(i, &free[..place]);
            if slopes[i].absolute() >= curvature(i) {
                constant += pair(i, i) + -slopes[i].absolute();
            } else {
                let divisor = number(pair(i, i)) * 4;
                bound = bound - number(slopes[i].clone()).power(2) / divisor;
            }
        }
        Interval { hi: None, ..bound + number(constant) }
    }
}
