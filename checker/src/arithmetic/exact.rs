//! GMP rationals: the numbers that define whether a step is valid.

use super::elementary::Constants;
use super::number::{Digit, MOST_MAGNITUDE, Number, Round};
use rug::{Integer, Rational};
use std::cmp::Ordering;
use std::ops::Neg;
use std::sync::LazyLock;

/// A result is exact until its numerator and denominator both have more bits than this.
const EXACT_BITS: u32 = 768;

/// The bits that a widened result keeps.
const KEPT_BITS: i32 = 320;

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Exact(pub Rational);

impl Exact {
    fn fit(value: Rational, round: Round) -> Exact {
        let size = value.numer().significant_bits().min(value.denom().significant_bits());
        let value = Exact(value);
        if size <= EXACT_BITS {
            return value;
        }
        let exponent = value.magnitude() - KEPT_BITS;
        let scaled = value.0 >> exponent;
        Exact(if round == Round::Up { scaled.ceil() } else { scaled.floor() } << exponent)
    }
}

impl Number for Exact {
    type Digit = Integer;

    const PRECISION: i32 = 256;

    fn new(mantissa: i64, exponent: i32) -> Exact {
        Exact(Rational::from(mantissa) << exponent)
    }

    fn from_digit(digit: &Integer, exponent: i32) -> Exact {
        Exact(Rational::from(digit) << exponent)
    }

    fn from_rational(value: &Rational, _: Round) -> Exact {
        Exact(value.clone())
    }

    fn to_rational(&self) -> Rational {
        self.0.clone()
    }

    fn floor(&self, exponent: i32) -> Integer {
        (self.0.clone() >> exponent).floor().into_numer_denom().0
    }

    fn sum(&self, other: &Exact, round: Round) -> Exact {
        Exact::fit(Rational::from(&self.0 + &other.0), round)
    }

    fn product(&self, other: &Exact, round: Round) -> Exact {
        Exact::fit(Rational::from(&self.0 * &other.0), round)
    }

    fn inverse(&self, _: Round) -> Exact {
        Exact(self.0.clone().recip())
    }

    /// √(p/q) = √(p·q·4ᵏ) / (q·2ᵏ), which is exact whenever the root is rational.
    fn root(&self, round: Round) -> Exact {
        let square = Integer::from(self.0.numer() * self.0.denom()) << (2 * KEPT_BITS);
        let (floor, rest) = square.sqrt_rem(Integer::new());
        let root = floor + u32::from(rest != 0 && round == Round::Up);
        Exact::fit(Rational::from((root, self.0.denom().clone() << KEPT_BITS)), round)
    }

    fn sign(&self) -> Ordering {
        self.0.cmp0()
    }

    fn magnitude(&self) -> i32 {
        match self.0.numer().significant_bits() as i32 {
            0 => -2 * MOST_MAGNITUDE,
            bits => bits - self.0.denom().significant_bits() as i32 + 1,
        }
    }

    fn constants() -> &'static Constants<Exact> {
        static CONSTANTS: LazyLock<Constants<Exact>> = LazyLock::new(Constants::compute);
        &CONSTANTS
    }
}

impl Neg for Exact {
    type Output = Exact;

    fn neg(self) -> Exact {
        Exact(-self.0)
    }
}

impl Digit for Integer {
    const BITS: i32 = KEPT_BITS;

    fn absolute(&self) -> Integer {
        self.clone().abs()
    }

    fn shifted(&self, shift: i32) -> Integer {
        Integer::from(self << shift)
    }

    fn high_product(&self, other: &Integer) -> Integer {
        Integer::from(self * other) >> (KEPT_BITS + 2)
    }

    fn length(&self) -> i32 {
        self.significant_bits() as i32
    }

    fn to_i64(&self) -> i64 {
        self.to_i64_wrapping()
    }
}
