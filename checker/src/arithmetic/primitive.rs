//! The primitive functions on intervals: their values, and how well they behave there.

use super::interval::Interval;
use super::number::Number;
use Regularity::{Continuous, Defined, Lipschitz, Partial, Smooth, Undefined};
use deltacert_spec::Binary::{Atan2, Max, Pow};
use deltacert_spec::Unary::{Abs, Atan, Cos, Exp, Log, Matan, Recip, Sign, Sin, Sqrt};
use deltacert_spec::{Binary, Unary};

/// How a function behaves on a whole box, from the worst. Each level implies `Defined` to itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Regularity {
    /// It has a value at no point.
    Undefined,
    /// It may lack a value at some points.
    Partial,
    Defined,
    Continuous,
    Lipschitz,
    Smooth,
}

/// An interval that holds a function's value at every point of a box where it has one.
#[derive(Clone, Debug)]
pub struct Image<N> {
    pub range: Interval<N>,
    pub regularity: Regularity,
}

impl<N: Number> Image<N> {
    pub fn smooth(range: Interval<N>) -> Self {
        Image { range, regularity: Smooth }
    }

    /// The image of a composition whose inner function has this regularity.
    pub fn within(self, inner: Regularity) -> Self {
        Image { regularity: self.regularity.min(inner), ..self }
    }

    pub fn unary(function: Unary, x: &Interval<N>) -> Self {
        let range = match function {
            Recip => x.recip(),
            Sqrt => x.sqrt(),
            Exp => x.exp(),
            Log => x.log(),
            Sin => x.sine(0),
            Cos => x.sine(1),
            Atan => x.atan(),
            Matan => x.matan(),
            Abs => x.abs(),
            Sign if x.contains_zero() => Interval::unit(),
            Sign => Interval::from(if x.is_positive() { 1 } else { -1 }),
        };
        Image { range, regularity: unary_regularity(function, x) }
    }

    pub fn binary(function: Binary, a: &Interval<N>, b: &Interval<N>) -> Self {
        match function {
            Atan2 => atan2(a, b),
            Pow => pow(a, b),
            Max if (a - b).contains_zero() => Image { range: a.max(b), regularity: Lipschitz },
            Max => Image::smooth(a.max(b)),
        }
    }
}

fn unary_regularity<N: Number>(function: Unary, x: &Interval<N>) -> Regularity {
    let successor = || x + 1;
    match function {
        Recip if x.is_zero() => Undefined,
        Recip if x.contains_zero() => Partial,
        Sqrt if x.is_negative() => Undefined,
        Sqrt if !x.is_nonnegative() => Partial,
        Sqrt if !x.is_positive() => Continuous,
        Log if x.is_nonpositive() => Undefined,
        Log if !x.is_positive() => Partial,
        Matan if successor().is_nonpositive() => Undefined,
        Matan if !successor().is_positive() => Partial,
        // It is smooth at 0, but the term for its derivative is not defined there.
        Matan if x.contains_zero() => Continuous,
        Abs if x.contains_zero() => Lipschitz,
        _ => Smooth,
    }
}

/// Whether the box keeps clear of the origin and the negative axis, where `atan2` jumps.
pub fn avoids_cut<N: Number>(y: &Interval<N>, x: &Interval<N>) -> bool {
    x.is_positive() || !y.contains_zero()
}

fn atan2<N: Number>(y: &Interval<N>, x: &Interval<N>) -> Image<N> {
    let half_pi = &N::constants().half_pi;
    let pi = half_pi + half_pi;
    if x.is_positive() {
        return Image::smooth((y / x).atan());
    } else if avoids_cut(y, x) {
        let vertical = if y.is_positive() { half_pi.clone() } else { half_pi.neg() };
        return Image::smooth(vertical - (x / y).atan());
    } else if x.is_negative() && y.is_nonnegative() {
        return Image { range: pi + (y / x).atan(), regularity: Defined };
    }
    let top = if x.is_nonnegative() { half_pi.clone() } else { pi };
    let range = top.hull(if y.is_nonnegative() { Interval::from(0) } else { top.neg() });
    let at_origin = if x.is_zero() && y.is_zero() { Undefined } else { Partial };
    Image { range, regularity: if x.is_negative() { Defined } else { at_origin } }
}

/// xʸ is e^(y·log x) for x > 0, and 0ʸ is 0 for y > 0 and 1 for y = 0.
fn pow<N: Number>(x: &Interval<N>, y: &Interval<N>) -> Image<N> {
    let of_positive = || (y * x.log()).exp();
    if x.is_positive() {
        return Image::smooth(of_positive());
    }
    let regularity = match (x.is_nonnegative(), y.is_nonnegative()) {
        _ if x.is_negative() || (x.is_nonpositive() && y.is_negative()) => Undefined,
        (true, true) if y.is_positive() => Continuous,
        (true, true) => Defined,
        _ => Partial,
    };
    let of_zero =
        Interval::new(N::new(y.is_nonpositive().into(), 0), N::new((!y.is_positive()).into(), 0));
    // For x > 0 the range already reaches the values at x = 0, as limits.
    Image { range: if x.is_nonpositive() { of_zero } else { of_positive() }, regularity }
}
