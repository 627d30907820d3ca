//! The primitive functions on intervals: their values, and how well they behave there.

use super::interval::Interval;
use super::number::Number;
use Regularity::{Continuous, Defined, Lipschitz, Partial, Smooth, Undefined};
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
            Unary::Recip => x.recip(),
            Unary::Sqrt => x.sqrt(),
            Unary::Exp => x.exp(),
            Unary::Log => x.log(),
            Unary::Sin => x.sine(0),
            Unary::Cos => x.sine(1),
            Unary::Atan => x.atan(),
            Unary::Matan => x.matan(),
            Unary::Abs => x.abs(),
            Unary::Sign if x.contains_zero() => Interval::unit(),
            Unary::Sign => Interval::whole(if x.is_positive() { 1 } else { -1 }),
        };
        Image { range, regularity: unary_regularity(function, x) }
    }

    pub fn binary(function: Binary, a: &Interval<N>, b: &Interval<N>) -> Self {
        match function {
            Binary::Atan2 => atan2(a, b),
            Binary::Pow => pow(a, b),
            Binary::Max if a.sub(b).contains_zero() => {
                Image { range: a.max(b), regularity: Lipschitz }
            }
            Binary::Max => Image::smooth(a.max(b)),
        }
    }
}

fn unary_regularity<N: Number>(function: Unary, x: &Interval<N>) -> Regularity {
    let successor = || x.add(&Interval::whole(1));
    match function {
        Unary::Recip if x.is_zero() => Undefined,
        Unary::Recip if x.contains_zero() => Partial,
        Unary::Sqrt if x.is_negative() => Undefined,
        Unary::Sqrt if !x.is_nonnegative() => Partial,
        Unary::Sqrt if !x.is_positive() => Continuous,
        Unary::Log if x.is_nonpositive() => Undefined,
        Unary::Log if !x.is_positive() => Partial,
        Unary::Matan if successor().is_nonpositive() => Undefined,
        Unary::Matan if !successor().is_positive() => Partial,
        // It is smooth at 0, but the term for its derivative is not defined there.
        Unary::Matan if x.contains_zero() => Continuous,
        Unary::Abs if x.contains_zero() => Lipschitz,
        _ => Smooth,
    }
}

/// Whether the box keeps clear of the origin and the negative axis, where `atan2` jumps.
pub fn avoids_cut<N: Number>(y: &Interval<N>, x: &Interval<N>) -> bool {
    x.is_positive() || !y.contains_zero()
}

fn atan2<N: Number>(y: &Interval<N>, x: &Interval<N>) -> Image<N> {
    let half_pi = &N::constants().half_pi;
    let pi = half_pi.add(half_pi);
    if x.is_positive() {
        return Image::smooth(y.div(x).atan());
    } else if avoids_cut(y, x) {
        let vertical = if y.is_positive() { half_pi.clone() } else { half_pi.neg() };
        return Image::smooth(vertical.sub(&x.div(y).atan()));
    } else if x.is_negative() && y.is_nonnegative() {
        return Image { range: pi.add(&y.div(x).atan()), regularity: Defined };
    }
    let top = if x.is_nonnegative() { half_pi.clone() } else { pi };
    let range = top.hull(&if y.is_nonnegative() { Interval::whole(0) } else { top.neg() });
    let at_origin = if x.is_zero() && y.is_zero() { Undefined } else { Partial };
    Image { range, regularity: if x.is_negative() { Defined } else { at_origin } }
}

/// xʸ is e^(y·log x) for x > 0, and 0ʸ is 0 for y > 0 and 1 for y = 0.
fn pow<N: Number>(x: &Interval<N>, y: &Interval<N>) -> Image<N> {
    let of_positive = || y.mul(&x.log()).exp();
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
