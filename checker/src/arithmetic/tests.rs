//! Every enclosure, in both kinds of number, against exact rationals or MPFR: it holds the true
//! values, and little else. The random cases are seeded.

use super::number::Round::Down;
use super::{Exact, Interval, Number, Small};
use deltacert_spec::{Binary, Unary};
use quickcheck::{Arbitrary, Gen, QuickCheck, Testable};
use rug::{Float, Rational};

/// Makes a test of a property that is generic in the kind of number, with so many random cases.
macro_rules! property {
    ($cases:literal, fn $name:ident<N>($($argument:ident: $kind:ty),*) $body:block) => {
        #[test]
        fn $name() {
            fn holds<N: Number>($($argument: $kind),*) $body
            check($cases, holds::<Small> as fn($($kind),*));
            check(($cases as u64).div_ceil(4), holds::<Exact> as fn($($kind),*));
        }
    };
}

mod functions;
mod intervals;
mod models;
mod numbers;

fn check(cases: u64, property: impl Testable) {
    QuickCheck::new().rng(Gen::from_size_and_seed(100, 1)).tests(cases).quickcheck(property);
}

fn pick<T: Clone>(random: &mut Gen, choices: &[T]) -> T {
    random.choose(choices).unwrap().clone()
}

fn below(random: &mut Gen, limit: u32) -> i32 {
    (u32::arbitrary(random) % limit) as i32
}

fn two_to(power: i32) -> Rational {
    Rational::from(1) << power
}

fn exactly(value: f64) -> Rational {
    Rational::from_f64(value).unwrap()
}

/// A dyadic that both kinds of number hold exactly. It is often whole, near 1, huge or tiny.
#[derive(Clone, Debug)]
struct Point(Rational);

impl Arbitrary for Point {
    fn arbitrary(random: &mut Gen) -> Point {
        let any = (i64::arbitrary(random) >> 3) | 1 << 60;
        let mantissa = Rational::from(
            pick(random, &[any, any, any, 1 << 60, (1 << 60) + 1, (1 << 61) - 1]).abs(),
        );
        let size = match below(random, 10) {
            0..3 => Rational::from((below(random, 9), 4)),
            3..8 => mantissa << (below(random, 8) - 64),
            8 => mantissa << (below(random, 140) - 130),
            _ => mantissa << (below(random, 2000) - 1060),
        };
        Point(if bool::arbitrary(random) { -size } else { size })
    }
}

fn number<N: Number>(value: &Rational) -> N {
    N::from_rational(value, Down)
}

/// An interval, which may be a point or unbounded.
#[derive(Clone, Debug)]
struct Span(Option<Rational>, Option<Rational>);

impl Arbitrary for Span {
    fn arbitrary(random: &mut Gen) -> Span {
        let (Point(a), Point(b)) = Arbitrary::arbitrary(random);
        match below(random, 16) {
            0 => Span(None, None),
            1 => Span(Some(a), None),
            2 => Span(None, Some(a)),
            3 | 4 => Span(Some(a.clone()), Some(a)),
            _ => Span(Some(a.clone().min(b.clone())), Some(a.max(b))),
        }
    }
}

impl Span {
    fn of(lo: f64, hi: f64) -> Span {
        Span(Rational::from_f64(lo), Rational::from_f64(hi))
    }

    fn interval<N: Number>(&self) -> Interval<N> {
        Interval { lo: self.0.as_ref().map(number), hi: self.1.as_ref().map(number) }
    }

    fn has(&self, x: &Rational) -> bool {
        self.0.as_ref().is_none_or(|lo| lo <= x) && self.1.as_ref().is_none_or(|hi| x <= hi)
    }

    fn is_bounded(&self) -> bool {
        self.0.is_some() && self.1.is_some()
    }

    /// Its ends, or far points in their place, its middle, and the edges of domains within it.
    fn members(&self) -> Vec<Rational> {
        let (lo, hi) =
            (self.0.clone().unwrap_or(-two_to(1100)), self.1.clone().unwrap_or(two_to(1100)));
        let mut members = vec![
            (lo.clone() + &hi) / 2,
            lo,
            hi,
            two_to(-1100),
            -two_to(-1100),
            0.into(),
            (-1).into(),
        ];
        members.retain(|x| self.has(x));
        members.sort();
        members.dedup();
        members
    }
}

fn span<N: Number>(interval: &Interval<N>) -> Span {
    Span(interval.lo.as_ref().map(N::to_rational), interval.hi.as_ref().map(N::to_rational))
}

/// Whether the interval holds a value that is known to 600 bits.
fn encloses<N: Number>(interval: &Interval<N>, value: &Rational) -> bool {
    let (Span(lo, hi), doubt) = (span(interval), value.clone().abs() >> 600_i32);
    lo.is_none_or(|lo| lo - &doubt <= *value) && hi.is_none_or(|hi| hi + &doubt >= *value)
}

/// Whether the interval reaches no further than `margin` beyond the values.
fn hugs<N: Number>(interval: &Interval<N>, values: &[Rational], margin: &Rational) -> bool {
    let Span(Some(lo), Some(hi)) = span(interval) else { return false };
    lo + margin >= *values.iter().min().unwrap() && hi - margin <= *values.iter().max().unwrap()
}

/// The rounding error that is allowed beside values of this size, if `lost` bits may be lost.
fn rounding<N: Number>(values: &[Rational], lost: i32) -> Rational {
    values.iter().map(|value| value.clone().abs()).max().unwrap() >> (N::PRECISION - lost)
}

fn float(value: &Rational) -> Float {
    Float::with_val(700, value)
}

/// Past ±20000 the checker only claims that eˣ is far out, so a nearer point tests as much.
fn exp(x: Float) -> Float {
    x.clamp(&-20_000, &20_000).exp()
}

const UNARY: [Unary; 9] = {
    use Unary::*;
    [Recip, Sqrt, Exp, Log, Sin, Cos, Atan, Matan, Abs]
};

const BINARY: [Binary; 3] = [Binary::Atan2, Binary::Pow, Binary::Max];

/// The value of a function, if it has one.
fn unary(function: Unary, exact: &Rational) -> Option<Rational> {
    let x = float(exact);
    let value = match function {
        Unary::Recip => return (*exact != 0).then(|| exact.clone().recip()),
        Unary::Abs => return Some(exact.clone().abs()),
        Unary::Sign => x.signum(),
        Unary::Sqrt => x.sqrt(),
        Unary::Exp => exp(x),
        Unary::Log => x.ln(),
        Unary::Sin => x.sin(),
        Unary::Cos => x.cos(),
        Unary::Atan => x.atan(),
        Unary::Matan if x == 0 => x + 1,
        Unary::Matan => {
            let root = x.abs().sqrt();
            (if *exact > 0 { root.clone().atan() } else { root.clone().atanh() }) / root
        }
    };
    value.to_rational()
}

fn binary(function: Binary, a: &Rational, b: &Rational) -> Option<Rational> {
    match function {
        Binary::Max => Some(a.max(b).clone()),
        Binary::Atan2 => float(a).atan2(&float(b)).to_rational().filter(|_| *a != 0 || *b != 0),
        Binary::Pow if *a == 0 => (*b >= 0).then(|| u8::from(*b == 0).into()),
        Binary::Pow => (*a > 0).then(|| exp(float(a).ln() * float(b)).to_rational().unwrap()),
    }
}
