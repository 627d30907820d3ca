//! Dyadic rationals in machine integers: the numbers with which a step is tried first.

use super::elementary::Constants;
use super::number::{Digit, Number, Round};
use crate::arithmetic::Round::{Down, Up};
use rug::{Integer, Rational};
use std::cmp::Ordering;
use std::ops::Neg;
use std::sync::LazyLock;

const MANTISSA_BITS: i32 = 62;

/// mantissa · 2^exponent, where the mantissa is 0 or 2^61 ≤ |mantissa| ≤ 2^62.
#[derive(Clone, Copy, Debug, Eq)]
pub struct Small {
    mantissa: i64,
    exponent: i32,
}

/// Zero's exponent is below every other, so that it never sets the scale of a sum.
const ZERO: Small = Small { mantissa: 0, exponent: -(1 << 28) };

/// value / 2^shift, for shift ≥ 0.
fn shift_right(value: i128, shift: i32, round: Round) -> i128 {
    match round {
        Down => value >> shift.min(127),
        Up => -(-value >> shift.min(127)),
    }
}

impl Small {
    /// value · 2^exponent, widened to fit.
    #[inline]
    fn fit(value: i128, exponent: i32, round: Round) -> Small {
        let excess = 128 - value.unsigned_abs().leading_zeros() as i32 - MANTISSA_BITS;
        let mantissa =
            if excess > 0 { shift_right(value, excess, round) } else { value << -excess };
        if value == 0 {
            ZERO
        } else {
            Small { mantissa: mantissa as i64, exponent: exponent + excess }
        }
    }

    /// A result that is `floor` · 2^exponent if it is exact, and less than one unit more if not.
    fn fit_floor(floor: i128, exact: bool, exponent: i32, round: Round) -> Small {
        Small::fit(floor + i128::from(!exact && round == Up), exponent, round)
    }
}

impl Number for Small {
    type Digit = i64;

    const PRECISION: i32 = 60;

    fn new(mantissa: i64, exponent: i32) -> Small {
        Small::fit(mantissa.into(), exponent, Down)
    }

    fn from_digit(digit: &i64, exponent: i32) -> Small {
        Small::new(*digit, exponent)
    }

    fn from_rational(value: &Rational, round: Round) -> Small {
        if let Some(whole) = value.numer().to_i64().filter(|_| value.is_integer()) {
            return Small::fit(whole.into(), 0, round);
        }
        let bits = |integer: &Integer| integer.significant_bits() as i32;
        let shift = 2 * MANTISSA_BITS - bits(value.numer()) + bits(value.denom());
        let numerator = Integer::from(value.numer() << shift.max(0));
        let (floor, rest) =
            numerator.div_rem_floor(Integer::from(value.denom() << (-shift).max(0)));
        Small::fit_floor(floor.to_i128_wrapping(), rest == 0, -shift, round)
    }

    fn to_rational(&self) -> Rational {
        if self.mantissa == 0 {
            Rational::new()
        } else {
            Rational::from(self.mantissa) << self.exponent
        }
    }

    fn floor(&self, exponent: i32) -> i64 {
        self.mantissa.shifted(self.exponent - exponent)
    }

    #[inline]
    fn sum(&self, other: &Small, round: Round) -> Small {
        let (large, small) =
            if self.exponent >= other.exponent { (self, other) } else { (other, self) };
        let gap = large.exponent - small.exponent;
        let aligned = shift_right(i128::from(small.mantissa) << 63, gap, round);
        Small::fit((i128::from(large.mantissa) << 63) + aligned, large.exponent - 63, round)
    }

    #[inline]
    fn product(&self, other: &Small, round: Round) -> Small {
        let product = i128::from(self.mantissa) * i128::from(other.mantissa);
        Small::fit(product, self.exponent + other.exponent, round)
    }

    fn inverse(&self, round: Round) -> Small {
        let one = i128::from(self.mantissa.signum()) << 124;
        let divisor = self.mantissa.abs().into();
        let floor = one.div_euclid(divisor);
        Small::fit_floor(floor, floor * divisor == one, -124 - self.exponent, round)
    }

    fn root(&self, round: Round) -> Small {
        let shift = MANTISSA_BITS + (self.exponent & 1);
        let square = i128::from(self.mantissa) << shift;
        let floor = square.isqrt();
        Small::fit_floor(floor, floor * floor == square, (self.exponent - shift) / 2, round)
    }

    fn sign(&self) -> Ordering {
        self.mantissa.cmp(&0)
    }

    fn magnitude(&self) -> i32 {
        self.exponent + MANTISSA_BITS
    }

    fn constants() -> &'static Constants<Small> {
        static CONSTANTS: LazyLock<Constants<Small>> = LazyLock::new(Constants::compute);
        &CONSTANTS
    }
}

impl Default for Small {
    fn default() -> Small {
        ZERO
    }
}

impl Neg for Small {
    type Output = Small;

    fn neg(self) -> Small {
        Small { mantissa: -self.mantissa, ..self }
    }
}

impl Ord for Small {
    /// Mantissas differ by at most a factor of 2, so a gap of 2 in the exponents is decisive.
    fn cmp(&self, other: &Small) -> Ordering {
        let gap = (self.exponent - other.exponent).clamp(-2, 2);
        (i128::from(self.mantissa) << (2 + gap)).cmp(&(i128::from(other.mantissa) << 2))
    }
}

impl PartialOrd for Small {
    fn partial_cmp(&self, other: &Small) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Small {
    fn eq(&self, other: &Small) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Digit for i64 {
    const BITS: i32 = 62;

    #[inline]
    fn absolute(&self) -> i64 {
        self.abs()
    }

    #[inline]
    fn shifted(&self, shift: i32) -> i64 {
        if shift > 0 { self << shift } else { self >> (-shift).min(63) }
    }

    #[inline]
    fn high_product(&self, other: &i64) -> i64 {
        ((i128::from(*self) * i128::from(*other)) >> 64) as i64
    }

    fn length(&self) -> i32 {
        64 - self.leading_zeros() as i32
    }

    fn to_i64(&self) -> i64 {
        *self
    }
}
