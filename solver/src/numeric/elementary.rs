//! The primitive functions on intervals.
//!
//! Flowpipes take their elementary functions from MPFR, through inari. Algebraic search needs
//! far more of them, and widens the correctly rounded values of pxfm instead.

use super::Interval;
use deltacert_spec::{Binary, Unary};
use std::f64::consts::FRAC_PI_2;

/// Where the values of exp, log, sin, cos and atan come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Library {
    Fast,
    Mpfr,
}

/// How a function behaves on a whole box, from the worst, as `spec/rules.md` defines it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Regularity {
    Undefined,
    Partial,
    Defined,
    Continuous,
    Lipschitz,
    Smooth,
}

use Regularity::{Continuous, Defined, Lipschitz, Partial, Smooth, Undefined};

/// The values of a function at the points of a box where it has one.
#[derive(Clone, Copy, Debug)]
pub struct Image {
    pub range: Interval,
    pub regularity: Regularity,
}

const HALF_PI: Interval = Interval::new(FRAC_PI_2, FRAC_PI_2.next_up());

/// Beyond this, sin and cos are only known to lie in [−1, 1].
const LARGEST_ANGLE: f64 = 1e12;

/// Two steps outward from a value that is within one rounding error of the truth.
fn around(value: f64) -> Interval {
    Interval::new(value.next_down().next_down(), value.next_up().next_up())
}

fn increasing(x: Interval, function: impl Fn(f64) -> Interval) -> Interval {
    if x.lo == x.hi { function(x.lo) } else { Interval::new(function(x.lo).lo, function(x.hi).hi) }
}

fn rounded_by_mpfr(x: Interval, function: fn(inari::Interval) -> inari::Interval) -> Interval {
    let image = inari::Interval::try_from((x.lo, x.hi))
        .map(function)
        .ok()
        .filter(|image| !image.is_empty());
    image.map_or(Interval::ENTIRE, |image| Interval::new(image.inf(), image.sup()))
}

impl Library {
    fn exp(self, x: Interval) -> Interval {
        let at = |x: f64| if x == 0.0 { Interval::ONE } else { around(pxfm::f_exp(x)) };
        match self {
            Library::Fast => increasing(x, at).tighten(Interval::NONNEGATIVE),
            Library::Mpfr => rounded_by_mpfr(x, inari::Interval::exp),
        }
    }

    fn log(self, x: Interval) -> Interval {
        let at = |x: f64| match x {
            ..=0.0 => Interval::ENTIRE,
            1.0 => Interval::ZERO,
            _ => around(pxfm::f_log(x)),
        };
        if self == Library::Fast {
            increasing(x, at)
        } else {
            rounded_by_mpfr(x, inari::Interval::ln)
        }
    }

    fn atan(self, x: Interval) -> Interval {
        let at = |x: f64| if x == 0.0 { Interval::ZERO } else { around(pxfm::f_atan(x)) };
        if self == Library::Fast {
            increasing(x, at)
        } else {
            rounded_by_mpfr(x, inari::Interval::atan)
        }
    }

    /// sin x, or cos x, which is sin x a quarter turn on.
    fn sine(self, x: Interval, cosine: bool) -> Interval {
        if x.mag() > LARGEST_ANGLE {
            return Interval::UNIT;
        } else if self == Library::Mpfr {
            return rounded_by_mpfr(
                x,
                if cosine { inari::Interval::cos } else { inari::Interval::sin },
            );
        }
        let at = |x: f64| match x {
            0.0 => Interval::point(f64::from(u8::from(cosine))),
            _ => around(if cosine { pxfm::f_cos(x) } else { pxfm::f_sin(x) }),
        };
        let mut image = if x.lo == x.hi { at(x.lo) } else { at(x.lo).hull(at(x.hi)) };
        let quarters = x / HALF_PI;
        for quarter in (quarters.lo.ceil() as i64..=quarters.hi.floor() as i64).take(4) {
            match (quarter + i64::from(cosine)).rem_euclid(4) {
                1 => image.hi = 1.0,
                3 => image.lo = -1.0,
                _ => {}
            }
        }
        image.tighten(Interval::UNIT)
    }

    /// atan(√x)/√x, continued to x > −1. It decreases.
    fn matan(self, x: Interval) -> Interval {
        let at = |x: f64| {
            let (point, root) = (Interval::point(x), Interval::point(x.abs()).sqrt());
            match x {
                ..=-1.0 | f64::INFINITY => Interval::NONNEGATIVE,
                ..-1e-6 => {
                    self.log((Interval::ONE + root) / (Interval::ONE - root)) / (root + root)
                }
                ..1e-6 => (Interval::ONE - point / Interval::point(3.0)).pad(0.0, x * x),
                _ => self.atan(root) / root,
            }
        };
        increasing(-x, |negated| at(-negated)).tighten(Interval::NONNEGATIVE)
    }

    pub fn unary(self, function: Unary, x: Interval) -> Image {
        let clear_of = |edge: f64, at_edge: Regularity| match x {
            _ if x.lo > edge => Smooth,
            _ if x.hi < edge || (x.hi == edge && at_edge == Undefined) => Undefined,
            _ if x.lo == edge => at_edge.max(Partial),
            _ => Partial,
        };
        let at_zero = |regularity| if x.contains(0.0) { regularity } else { Smooth };
        let (range, regularity) = match function {
            Unary::Recip => (x.recip(), at_zero(if x.lo == x.hi { Undefined } else { Partial })),
            Unary::Sqrt => (x.sqrt(), clear_of(0.0, Continuous)),
            Unary::Exp => (self.exp(x), Smooth),
            Unary::Log => (self.log(x), clear_of(0.0, Undefined)),
            Unary::Sin => (self.sine(x, false), Smooth),
            Unary::Cos => (self.sine(x, true), Smooth),
            Unary::Atan => (self.atan(x), Smooth),
            Unary::Matan => (self.matan(x), clear_of(-1.0, Undefined).min(at_zero(Continuous))),
            Unary::Abs => (x.abs(), at_zero(Lipschitz)),
            Unary::Sign if x.contains(0.0) => (Interval::UNIT, Smooth),
            Unary::Sign => (Interval::point(x.lo.signum()), Smooth),
        };
        Image { range, regularity }
    }

    pub fn binary(self, function: Binary, a: Interval, b: Interval) -> Image {
        let (range, regularity) = match function {
            Binary::Atan2 => self.atan2(a, b),
            Binary::Pow => self.pow(a, b),
            Binary::Max => (a.max(b), if a.intersect(b).is_some() { Lipschitz } else { Smooth }),
        };
        Image { range, regularity }
    }

    fn atan2(self, y: Interval, x: Interval) -> (Interval, Regularity) {
        if x.lo > 0.0 {
            (self.atan(y / x), Smooth)
        } else if !y.contains(0.0) {
            (if y.lo > 0.0 { HALF_PI } else { -HALF_PI } - self.atan(x / y), Smooth)
        } else if x.hi < 0.0 && y.lo == 0.0 {
            (HALF_PI + HALF_PI + self.atan(y / x), Defined)
        } else {
            let top = if x.lo == 0.0 { HALF_PI.hi } else { 2.0 * HALF_PI.hi };
            let at_origin = if x.mag() == 0.0 && y.mag() == 0.0 { Undefined } else { Partial };
            (
                Interval::new(if y.lo == 0.0 { 0.0 } else { -top }, top),
                if x.hi < 0.0 { Defined } else { at_origin },
            )
        }
    }

    fn pow(self, x: Interval, y: Interval) -> (Interval, Regularity) {
        let regularity = match x.lo {
            _ if x.hi < 0.0 || (x.hi == 0.0 && y.hi < 0.0) => Undefined,
            0.0 if y.lo > 0.0 => Continuous,
            0.0 if y.lo == 0.0 => Defined,
            ..=0.0 => Partial,
            _ => Smooth,
        };
        let of_zero =
            Interval::new(f64::from(u8::from(y.hi <= 0.0)), f64::from(u8::from(y.lo <= 0.0)));
        (if x.hi <= 0.0 { of_zero } else { self.exp(y * self.log(x)) }, regularity)
    }
}
