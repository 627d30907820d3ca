//! Closed intervals of doubles, rounded outward without changing the rounding mode.
//!
//! The rounding error of a sum or a product can be recovered exactly, so an end moves only when
//! it has to. Exact results stay exact, which keeps `mode = 1` and `x · 0` sharp.

use deltacert_certs::Side;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// Never empty and never NaN. An infinite end is not a member.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub lo: f64,
    pub hi: f64,
}

/// Below this a product may have underflowed, and its rounding error cannot be trusted.
const UNDERFLOW: f64 = 1e-290;

#[inline]
fn add_down(a: f64, b: f64) -> f64 {
    let sum = a + b;
    let part = sum - a;
    let error = (a - (sum - part)) + (b - part);
    // After an overflow the error is NaN, and stepping down from infinity is right too.
    if error >= 0.0 { sum } else { sum.next_down() }
}

#[inline]
fn mul_down(a: f64, b: f64) -> f64 {
    let product = a * b;
    if product.abs() > UNDERFLOW {
        if a.mul_add(b, -product) >= 0.0 { product } else { product.next_down() }
    } else if a == 0.0 || b == 0.0 || (a > 0.0) == (b > 0.0) {
        0.0
    } else {
        -2.0 * UNDERFLOW
    }
}

#[inline]
fn mul_up(a: f64, b: f64) -> f64 {
    -mul_down(-a, b)
}

fn recip_down(x: f64) -> f64 {
    let inverse = 1.0 / x;
    if x.is_infinite() || inverse.mul_add(x, -1.0) == 0.0 { inverse } else { inverse.next_down() }
}

impl Interval {
    pub const ENTIRE: Interval = Interval { lo: f64::NEG_INFINITY, hi: f64::INFINITY };
    pub const NONNEGATIVE: Interval = Interval { lo: 0.0, hi: f64::INFINITY };
    pub const UNIT: Interval = Interval { lo: -1.0, hi: 1.0 };
    pub const ZERO: Interval = Interval::point(0.0);
    pub const ONE: Interval = Interval::point(1.0);

    pub const fn new(lo: f64, hi: f64) -> Interval {
        Interval { lo, hi }
    }

    pub const fn point(x: f64) -> Interval {
        Interval { lo: x, hi: x }
    }

    pub const fn symmetric(radius: f64) -> Interval {
        Interval { lo: -radius, hi: radius }
    }

    pub fn end(self, side: Side) -> f64 {
        if side == Side::Lower { self.lo } else { self.hi }
    }

    pub fn with_end(self, side: Side, at: f64) -> Interval {
        if side == Side::Lower { Interval { lo: at, ..self } } else { Interval { hi: at, ..self } }
    }

    pub fn is_bounded(self) -> bool {
        self.lo.is_finite() && self.hi.is_finite()
    }

    pub fn width(self) -> f64 {
        self.hi - self.lo
    }

    /// The midpoint of a bounded interval.
    pub fn mid(self) -> f64 {
        (0.5 * self.lo + 0.5 * self.hi).clamp(self.lo, self.hi)
    }

    /// A plain value in the range: its middle, or for a vast range one of small magnitude.
    pub fn plain_value(self) -> f64 {
        /// A range is vast if its ends differ in size by more than this.
        const VAST: f64 = 1e6;
        /// The value is this many times the nearer end, so that it is clear of that end.
        const CLEARANCE: f64 = 1.5;
        match self {
            _ if self.is_bounded() && self.mag() <= VAST * (1.0 + self.mig()) => self.mid(),
            _ if self.lo >= 0.0 => 1.0 + CLEARANCE * self.lo,
            _ if self.hi <= 0.0 => -1.0 + CLEARANCE * self.hi,
            _ => 0.0,
        }
    }

    /// The largest absolute value.
    pub fn mag(self) -> f64 {
        self.hi.max(-self.lo)
    }

    /// The least absolute value.
    pub fn mig(self) -> f64 {
        self.lo.max(-self.hi).max(0.0)
    }

    pub fn contains(self, x: f64) -> bool {
        self.lo <= x && x <= self.hi
    }

    pub fn is_subset(self, other: Interval) -> bool {
        other.lo <= self.lo && self.hi <= other.hi
    }

    pub fn intersect(self, other: Interval) -> Option<Interval> {
        let common = Interval { lo: self.lo.max(other.lo), hi: self.hi.min(other.hi) };
        (common.lo <= common.hi).then_some(common)
    }

    /// The intersection, or `self` if that is empty.
    pub fn tighten(self, other: Interval) -> Interval {
        self.intersect(other).unwrap_or(self)
    }

    pub fn hull(self, other: Interval) -> Interval {
        Interval { lo: self.lo.min(other.lo), hi: self.hi.max(other.hi) }
    }

    /// Moves both ends outward by `relative` of their size, and by `absolute`.
    pub fn pad(self, relative: f64, absolute: f64) -> Interval {
        let margin = |end: f64| if end.is_finite() { end.abs() * relative + absolute } else { 0.0 };
        Interval {
            lo: (self.lo - margin(self.lo)).next_down(),
            hi: (self.hi + margin(self.hi)).next_up(),
        }
    }

    pub fn abs(self) -> Interval {
        Interval { lo: self.mig(), hi: self.mag() }
    }

    pub fn max(self, other: Interval) -> Interval {
        Interval { lo: self.lo.max(other.lo), hi: self.hi.max(other.hi) }
    }

    /// 1/x for the members x ≠ 0: entire if they have both signs.
    pub fn recip(self) -> Interval {
        if self.lo < 0.0 && self.hi > 0.0 {
            return Interval::ENTIRE;
        }
        let lo = if self.hi == 0.0 { f64::NEG_INFINITY } else { recip_down(self.hi) };
        Interval { lo, hi: if self.lo == 0.0 { f64::INFINITY } else { -recip_down(-self.lo) } }
    }

    /// √x for the members x ≥ 0, or zero if there is none.
    pub fn sqrt(self) -> Interval {
        let root = |x: f64, step: fn(f64) -> f64| {
            let root = x.max(0.0).sqrt();
            if x <= 0.0 || (x > UNDERFLOW && root.mul_add(root, -x) == 0.0) {
                root
            } else {
                step(root)
            }
        };
        Interval { lo: root(self.lo, f64::next_down), hi: root(self.hi, f64::next_up) }
    }

    /// xⁿ, for n ≥ 1.
    pub fn power(self, n: u32) -> Interval {
        if n == 1 {
            self
        } else if n.is_multiple_of(2) {
            let half = self.abs().power(n / 2);
            Interval { lo: mul_down(half.lo, half.lo), hi: mul_up(half.hi, half.hi) }
        } else {
            let odd = |x: f64| Interval::point(x).power(n - 1) * Interval::point(x);
            let end = |x: f64, side| if x.is_finite() { odd(x).end(side) } else { x };
            Interval { lo: end(self.lo, Side::Lower), hi: end(self.hi, Side::Upper) }
        }
    }

    /// The polynomial with these coefficients, lowest first, by Horner's rule.
    #[inline]
    pub fn polynomial(self, coefficients: impl DoubleEndedIterator<Item = Interval>) -> Interval {
        coefficients
            .rev()
            .reduce(|value, coefficient| self * value + coefficient)
            .unwrap_or(Interval::ZERO)
    }

    /// The product, where `self` is not negative.
    #[inline]
    fn scale(self, other: Interval) -> Interval {
        let lo = mul_down(if other.lo >= 0.0 { self.lo } else { self.hi }, other.lo);
        Interval { lo, hi: mul_up(if other.hi <= 0.0 { self.lo } else { self.hi }, other.hi) }
    }
}

impl Neg for Interval {
    type Output = Interval;

    fn neg(self) -> Interval {
        Interval { lo: -self.hi, hi: -self.lo }
    }
}

impl Add for Interval {
    type Output = Interval;

    #[inline]
    fn add(self, other: Interval) -> Interval {
        Interval { lo: add_down(self.lo, other.lo), hi: -add_down(-self.hi, -other.hi) }
    }
}

impl Sub for Interval {
    type Output = Interval;

    #[inline]
    fn sub(self, other: Interval) -> Interval {
        Interval { lo: add_down(self.lo, -other.hi), hi: -add_down(-self.hi, other.lo) }
    }
}

impl Mul for Interval {
    type Output = Interval;

    #[inline]
    fn mul(self, other: Interval) -> Interval {
        if self.lo >= 0.0 {
            self.scale(other)
        } else if self.hi <= 0.0 {
            (-self).scale(-other)
        } else {
            let lo = mul_down(self.lo, other.hi).min(mul_down(self.hi, other.lo));
            let hi = mul_up(self.lo, other.lo).max(mul_up(self.hi, other.hi));
            Interval { lo, hi }
        }
    }
}

impl Div for Interval {
    type Output = Interval;

    /// Exact when both are points and the quotient is a double.
    fn div(self, other: Interval) -> Interval {
        if other.lo != other.hi || other.lo == 0.0 {
            return self * other.recip();
        }
        let (x, divisor) = if other.lo > 0.0 { (self, other.lo) } else { (-self, -other.lo) };
        let down = |x: f64| {
            let quotient = x / divisor;
            if x.is_infinite() || mul_up(quotient, divisor) <= x {
                quotient
            } else {
                quotient.next_down()
            }
        };
        Interval { lo: down(x.lo), hi: -down(-x.hi) }
    }
}
