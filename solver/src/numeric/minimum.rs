//! Lower bounds on Taylor models, with the monotone directions pinned.

use super::{Models, Space};

/// The most symbols that a model of degree 2 or more can have within the checker's limit.
const MOST_SYMBOLS: usize = 64;

impl Models {
    /// A lower bound on a model, if the linear term of the symbol `without` is left out.
    ///
    /// A symbol in which the quadratic part is monotone is fixed at its better end. The test for
    /// that has a margin, so the checker pins at least the same symbols, and pinning never hurts.
    pub fn minimum(&self, slot: usize, without: Option<usize>) -> f64 {
        let Space { degree, symbols, .. } = *self.space;
        let slope = |i: usize| if without == Some(i) { 0.0 } else { self.coefficient(slot, 1 + i) };
        let slop = self.tail(slot, 0) * (8 + symbols * degree) as f64 * 4.0 * f64::EPSILON;
        if degree == 1 || self.coefficients(slot).len() <= 1 + symbols {
            let linear: f64 = (0..symbols).map(|i| slope(i).abs()).sum();
            return self.range_without(slot, symbols).lo - linear - slop;
        }
        let pair = |i: usize, j: usize| self.coefficient(slot, self.space.pair(i, j));
        let (mut slopes, mut couplings) = ([0.0; MOST_SYMBOLS], [0.0; MOST_SYMBOLS]);
        for i in 0..symbols {
            slopes[i] = slope(i);
            couplings[i] = (0..symbols).filter(|&j| j != i).map(|j| pair(i, j).abs()).sum();
        }
        let mut free = [true; MOST_SYMBOLS];
        let mut bound = self.range_without(slot, symbols + symbols * (symbols + 1) / 2).lo - slop;
        while let Some(i) = (0..symbols)
            .find(|&i| free[i] && slopes[i].abs() > couplings[i] + 2.0 * pair(i, i).max(0.0) + slop)
        {
            free[i] = false;
            bound += pair(i, i) - slopes[i].abs();
            for j in (0..symbols).filter(|&j| free[j]) {
                slopes[j] -= slopes[i].signum() * pair(i, j);
                couplings[j] -= pair(i, j).abs();
            }
        }
        for i in (0..symbols).filter(|&i| free[i]) {
            let (slope, curvature) = (slopes[i].abs(), pair(i, i));
            bound += if slope >= 2.0 * curvature {
                curvature - slope
            } else {
                -slope * (slope / (4.0 * curvature))
            };
            bound -= 0.5 * couplings[i];
        }
        bound
    }
}
