//! Closed intervals. They are never empty, and either end may be missing, which means infinite.
//!
//! In `x + 1` or `x.hull(0)`, a number stands for the interval that holds just that number.

use super::number::Round::{self, Down, Up};
use super::number::{MOST_MAGNITUDE, Number};
use deltacert_certs::{Dyadic, Side};
use rug::Rational;
use std::ops::{Add, Div, Mul, Sub};

#[derive(Clone, Debug)]
pub struct Interval<N> {
    pub lo: Option<N>,
    pub hi: Option<N>,
}

/// Widens a number that is too large or too small to keep.
fn limited<N: Number>(number: N, round: Round) -> Option<N> {
    let magnitude = number.magnitude();
    if magnitude.abs() <= MOST_MAGNITUDE + 2 || number.sign().is_eq() {
        return Some(number);
    }
    let sign = number.sign() as i64;
    let outward = number.sign().is_gt() == (round == Up);
    match (magnitude > 0, outward) {
        (true, true) => None,
        (true, false) => Some(N::new(sign, MOST_MAGNITUDE)),
        (false, true) => Some(N::new(sign, -MOST_MAGNITUDE)),
        (false, false) => Some(N::zero()),
    }
}

/// The product of two ends. Zero times an infinite end is zero, since every member is finite.
#[inline]
fn product<N: Number>(a: &Option<N>, b: &Option<N>, round: Round) -> Option<N> {
    match (a, b) {
        (Some(a), Some(b)) => limited(a.product(b, round), round),
        (Some(zero), None) | (None, Some(zero)) if zero.sign().is_eq() => Some(N::zero()),
        _ => None,
    }
}

impl<N: Number> Interval<N> {
    pub const ENTIRE: Self = Interval { lo: None, hi: None };

    pub fn new(lo: N, hi: N) -> Self {
        debug_assert!(lo <= hi);
        Interval { lo: Some(lo), hi: Some(hi) }
    }

    pub fn point(number: N) -> Self {
        Interval::new(number.clone(), number)
    }

    pub fn rational(value: &Rational) -> Self {
        Interval::new(N::from_rational(value, Down), N::from_rational(value, Up))
    }

    /// Everything on one side of a bound: `Side::Lower` gives [at, ∞).
    pub fn bounded(side: Side, at: N) -> Self {
        match side {
            Side::Lower => Interval { lo: Some(at), hi: None },
            Side::Upper => Interval { lo: None, hi: Some(at) },
        }
    }

    /// [−1, 1].
    pub fn unit() -> Self {
        Interval::new(N::new(-1, 0), N::new(1, 0))
    }

    /// A centre and a radius that cover the interval, if it is bounded.
    pub fn center_and_radius(&self) -> Option<(N, N)> {
        let (lo, hi) = self.ends()?;
        let center = lo.sum(hi, Down).product(&N::new(1, -1), Down);
        Some((center.clone(), hi.sum(&-center.clone(), Up).max(center.sum(&-lo.clone(), Up))))
    }

    pub fn ends(&self) -> Option<(&N, &N)> {
        self.lo.as_ref().zip(self.hi.as_ref())
    }

    pub fn is_positive(&self) -> bool {
        self.lo.as_ref().is_some_and(|lo| lo.sign().is_gt())
    }

    pub fn is_negative(&self) -> bool {
        self.hi.as_ref().is_some_and(|hi| hi.sign().is_lt())
    }

    pub fn is_nonnegative(&self) -> bool {
        self.lo.as_ref().is_some_and(|lo| lo.sign().is_ge())
    }

    pub fn is_nonpositive(&self) -> bool {
        self.hi.as_ref().is_some_and(|hi| hi.sign().is_le())
    }

    pub fn is_zero(&self) -> bool {
        self.is_nonnegative() && self.is_nonpositive()
    }

    pub fn contains_zero(&self) -> bool {
        !self.is_positive() && !self.is_negative()
    }

    /// Whether every member is less than every member of `other`.
    pub fn is_below(&self, other: impl Into<Self>) -> bool {
        self.hi.as_ref().zip(other.into().lo).is_some_and(|(hi, lo)| *hi < lo)
    }

    pub fn is_strictly_inside(&self, other: &Self) -> bool {
        self.ends().zip(other.ends()).is_some_and(|((lo, hi), (floor, top))| floor < lo && hi < top)
    }

    pub fn intersect(&self, other: &Self) -> Option<Self> {
        let lo = self.lo.iter().chain(&other.lo).max().cloned();
        let hi = self.hi.iter().chain(&other.hi).min().cloned();
        (!self.is_below(other) && !other.is_below(self)).then_some(Interval { lo, hi })
    }

    /// The intersection of two enclosures of one value.
    pub fn tighten(self, other: &Self) -> Self {
        self.intersect(other).unwrap_or(self)
    }

    pub fn hull(&self, other: impl Into<Self>) -> Self {
        let other = other.into();
        let lo = self.lo.as_ref().zip(other.lo.as_ref()).map(|(a, b)| a.min(b).clone());
        let hi = self.hi.as_ref().zip(other.hi.as_ref()).map(|(a, b)| a.max(b).clone());
        Interval { lo, hi }
    }

    pub fn neg(&self) -> Self {
        Interval { lo: self.hi.clone().map(N::neg), hi: self.lo.clone().map(N::neg) }
    }

    #[inline]
    fn plus(&self, other: &Self) -> Self {
        let lo = self.lo.as_ref().zip(other.lo.as_ref()).map(|(a, b)| a.sum(b, Down));
        let hi = self.hi.as_ref().zip(other.hi.as_ref()).map(|(a, b)| a.sum(b, Up));
        Interval { lo, hi }
    }

    fn minus(&self, other: &Self) -> Self {
        self + other.neg()
    }

    fn times(&self, other: &Self) -> Self {
        if self.is_nonnegative() {
            self.scale(other)
        } else if other.is_nonnegative() {
            other.scale(self)
        } else if self.is_nonpositive() {
            self.neg().scale(&other.neg())
        } else {
            let below = Interval { lo: Some(N::zero()), hi: self.lo.clone().map(N::neg) };
            let above = Interval { lo: Some(N::zero()), hi: self.hi.clone() };
            below.scale(&other.neg()).hull(above.scale(other))
        }
    }

    /// The product, where `self` is not negative.
    #[inline]
    fn scale(&self, other: &Self) -> Self {
        let lo = product(if other.is_nonnegative() { &self.lo } else { &self.hi }, &other.lo, Down);
        let hi = product(if other.is_nonpositive() { &self.lo } else { &self.hi }, &other.hi, Up);
        Interval { lo, hi }
    }

    /// 1/x for the members x ≠ 0.
    pub fn recip(&self) -> Self {
        let end = |end: &Option<N>, round| match end {
            None => Some(N::zero()),
            Some(number) => number.sign().is_ne().then(|| number.inverse(round)),
        };
        match self.is_nonnegative() || self.is_nonpositive() {
            true => Interval { lo: end(&self.hi, Down), hi: end(&self.lo, Up) },
            false => Interval::ENTIRE,
        }
    }

    fn over(&self, other: &Self) -> Self {
        self * other.recip()
    }

    pub fn abs(&self) -> Self {
        let larger = self.max(&self.neg());
        if self.contains_zero() { Interval { lo: Some(N::zero()), ..larger } } else { larger }
    }

    pub fn max(&self, other: &Self) -> Self {
        Interval { lo: self.lo.iter().chain(&other.lo).max().cloned(), ..self.hull(other) }
    }

    /// xⁿ, for n ≥ 1.
    pub fn power(&self, n: u32) -> Self {
        if n.is_multiple_of(2) {
            let half = self.abs().power(n / 2);
            return half.scale(&half);
        }
        let odd = |x: &N| {
            let x = Interval::point(x.clone());
            x.power(n - 1).scale(&x)
        };
        if n == 1 { self.clone() } else { self.increasing(odd) }
    }

    /// √x for the members x ≥ 0, of which there must be one.
    pub fn sqrt(&self) -> Self {
        let lo = self.lo.as_ref().filter(|lo| lo.sign().is_gt());
        let hi = self.hi.as_ref().map(|hi| hi.clone().max(N::zero()).root(Up));
        Interval { lo: Some(lo.map_or(N::zero(), |lo| lo.root(Down))), hi }
    }

    /// The image under an increasing function, given its enclosures at points.
    pub fn increasing(&self, function: impl Fn(&N) -> Self) -> Self {
        match self.ends() {
            Some((lo, hi)) if lo == hi => function(lo),
            _ => Interval {
                lo: self.lo.as_ref().and_then(|lo| function(lo).lo),
                hi: self.hi.as_ref().and_then(|hi| function(hi).hi),
            },
        }
    }

    /// The polynomial with these coefficients, lowest first, by Horner's rule.
    pub fn polynomial(&self, coefficients: &[Self]) -> Self {
        let Some((last, rest)) = coefficients.split_last() else { return Interval::from(0) };
        rest.iter().rfold(last.clone(), |value, coefficient| self * value + coefficient)
    }
}

impl<N: Number> From<N> for Interval<N> {
    fn from(number: N) -> Self {
        Interval::point(number)
    }
}

impl<N: Number> From<i64> for Interval<N> {
    fn from(number: i64) -> Self {
        Interval::point(N::new(number, 0))
    }
}

impl<N: Number> From<&Interval<N>> for Interval<N> {
    fn from(interval: &Self) -> Self {
        interval.clone()
    }
}

/// Makes an operator call a method, whether the interval on its left is owned or borrowed.
macro_rules! operator {
    ($operator:ident::$name:ident is $method:ident for $($left:ty),*) => {$(
        impl<N: Number, T: Into<Interval<N>>> $operator<T> for $left {
            type Output = Interval<N>;

            #[inline]
            fn $name(self, right: T) -> Interval<N> {
                self.$method(&right.into())
            }
        }
    )*};
}

operator!(Add::add is plus for Interval<N>, &Interval<N>);
operator!(Sub::sub is minus for Interval<N>, &Interval<N>);
operator!(Mul::mul is times for Interval<N>, &Interval<N>);
operator!(Div::div is over for Interval<N>, &Interval<N>);

impl<N: Number> From<Dyadic> for Interval<N> {
    fn from(number: Dyadic) -> Self {
        Interval::point(N::dyadic(number))
    }
}
