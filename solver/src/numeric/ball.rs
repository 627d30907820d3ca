//! Intervals as a centre and a radius, and the SIMD kernel for their convolutions.

use super::{Algebra, Interval};
use wide::f64x4;

/// The numbers within `radius` of `center`. An unbounded one has a radius that is not finite.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ball {
    pub center: f64,
    pub radius: f64,
}

/// Added to every error bound, to cover underflow. Its square is still a normal double.
pub const TINY: f64 = 1e-150;

impl Ball {
    pub const ZERO: Ball = Ball::exact(0.0);
    pub const ONE: Ball = Ball::exact(1.0);

    pub const fn exact(center: f64) -> Ball {
        Ball { center, radius: 0.0 }
    }

    /// Around a double that is one rounding away from the truth.
    pub fn rounded(center: f64) -> Ball {
        Ball { center, radius: center.abs() * f64::EPSILON }
    }

    pub fn interval(self) -> Interval {
        match (self.center + self.radius).is_finite() {
            true => Interval::point(self.center) + Interval::symmetric(self.radius),
            false => Interval::ENTIRE,
        }
    }
}

impl From<Interval> for Ball {
    fn from(x: Interval) -> Ball {
        if !x.is_bounded() {
            return Ball { center: 0.0, radius: f64::INFINITY };
        }
        let center = x.mid();
        Ball { center, radius: (x - Interval::point(center)).mag() }
    }
}

/// A store of balls, laid out so that one fused multiply-add does a whole term of a dot product.
///
/// For balls (a, r) and (b, s) the four lanes gather a·b, then |a|·s and r·(|b| + s), whose sum is
/// the radius of the product, and then |a|·|b|. The rounding error of n terms is below n·2⁻⁵³
/// times the sum of the last three lanes.
#[derive(Clone, Default)]
pub struct Balls {
    /// Each ball as a left factor, [a, |a|, r, |a|], and as a right one, [b, s, |b| + s, |b|].
    factors: Vec<[f64x4; 2]>,
}

fn left(Ball { center, radius }: Ball) -> f64x4 {
    f64x4::from([center, center.abs(), radius, center.abs()])
}

fn right(Ball { center, radius }: Ball) -> f64x4 {
    f64x4::from([center, radius, center.abs() + radius, center.abs()])
}

/// The ball for the lanes of a sum of `count` products. The bound has room for the checker's
/// rounding too.
#[inline]
fn gather(lanes: f64x4, count: usize) -> Ball {
    let [center, first, second, mass] = lanes.to_array();
    let radius = first + second;
    Ball {
        center,
        radius: radius + (mass + radius) * ((2 * count + 16) as f64 * f64::EPSILON) + TINY,
    }
}

impl Balls {
    pub fn reserve(&mut self, slots: usize) {
        self.factors.resize(slots.max(self.factors.len()), [f64x4::ZERO; 2]);
    }

    #[inline]
    pub fn set(&mut self, slot: usize, ball: Ball) {
        self.factors[slot] = [left(ball), right(ball)];
    }

    pub fn get(&self, slot: usize) -> Ball {
        let [center, radius, ..] = self.factors[slot][1].to_array();
        Ball { center, radius }
    }
}

impl Algebra for Balls {
    #[inline]
    fn sum(&mut self, out: usize, terms: impl Iterator<Item = (Ball, usize)>) {
        let add = |(lanes, count), (coefficient, slot): (Ball, usize)| {
            (left(coefficient).mul_add(self.factors[slot][1], lanes), count + 1)
        };
        let (lanes, count) = terms.fold((f64x4::ZERO, 0), add);
        self.set(out, gather(lanes, count));
    }

    #[inline]
    fn dot(&mut self, out: usize, pairs: impl Iterator<Item = (usize, usize)>, scale: Ball) {
        let add = |(lanes, count), (a, b): (usize, usize)| {
            (self.factors[a][0].mul_add(self.factors[b][1], lanes), count + 1)
        };
        let (lanes, count) = pairs.fold((f64x4::ZERO, 0), add);
        self.set(out, gather(left(scale) * right(gather(lanes, count)), 1));
    }
}
