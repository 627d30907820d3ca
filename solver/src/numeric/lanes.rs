//! The terms of a sum of products in which neither factor is constant, four products at a time.
//!
//! Such terms scatter over the monomials, so one product alone cannot use SIMD. But all products
//! scatter alike, and a coefficient of a Taylor series sums many. So each takes one lane.

use super::Space;
use wide::f64x4;

#[derive(Clone, Default)]
pub struct Lanes {
    /// The waiting factors' coefficients, from degree 1 to below the top degree. Idle lanes are
    /// zero.
    factors: [Vec<[f64; 4]>; 2],
    waiting: usize,
    /// What the lanes have gathered. It is all zero between sums.
    totals: Vec<f64x4>,
}

impl Lanes {
    pub fn prepare(&mut self, space: &Space) {
        self.factors
            .iter_mut()
            .for_each(|factor| factor.resize(space.starts[space.degree] - 1, [0.0; 4]));
        self.totals.resize(space.monomials, f64x4::ZERO);
    }

    /// Adds a product, given its factors' leading coefficients.
    pub fn push(&mut self, space: &Space, factors: [&[f64]; 2]) {
        for (lanes, factor) in self.factors.iter_mut().zip(factors) {
            lanes
                .iter_mut()
                .zip(&factor[1..])
                .for_each(|(lanes, &coefficient)| lanes[self.waiting] = coefficient);
        }
        self.waiting += 1;
        if self.waiting == 4 {
            self.multiply(space);
        }
    }

    /// Adds the sum to `total`, and starts a new one.
    pub fn finish(&mut self, space: &Space, total: &mut [f64]) {
        if self.waiting > 0 {
            self.multiply(space);
        }
        total
            .iter_mut()
            .zip(&mut self.totals)
            .for_each(|(total, lanes)| *total += std::mem::take(lanes).reduce_add());
    }

    fn multiply(&mut self, space: &Space) {
        let ([left, right], totals) = (&self.factors, &mut self.totals[..]);
        for (&factor, row) in
            left.iter().zip(&space.products[1..]).filter(|(factor, _)| **factor != [0.0; 4])
        {
            for (&target, &other) in row.iter().zip(right) {
                let total = &mut totals[usize::from(target)];
                *total = f64x4::from(factor).mul_add(other.into(), *total);
            }
        }
        self.factors.iter_mut().for_each(|factor| factor.fill([0.0; 4]));
        self.waiting = 0;
    }
}
