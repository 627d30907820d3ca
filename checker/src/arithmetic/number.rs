//! What the rules need of a kind of rational number.

use super::elementary::Constants;
use deltacert_certs::Dyadic;
use rug::Rational;
use std::cmp::Ordering;
use std::fmt::Debug;
use std::ops::{Add, AddAssign, Neg, Sub};

/// The direction in which a result is widened when it does not fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Round {
    Down,
    Up,
}

/// Intervals and models keep their numbers between 2 to the minus and plus this power.
pub const MOST_MAGNITUDE: i32 = 20_000;

pub trait Number: Clone + Debug + Ord + Neg<Output = Self> + Send + Sync + 'static {
    type Digit: Digit;

    /// The bits to which series are summed.
    const PRECISION: i32;

    /// mantissa · 2^exponent, exactly, for |mantissa| < 2^62.
    fn new(mantissa: i64, exponent: i32) -> Self;
    /// digit · 2^exponent, exactly.
    fn from_digit(digit: &Self::Digit, exponent: i32) -> Self;
    fn from_rational(value: &Rational, round: Round) -> Self;
    fn to_rational(&self) -> Rational;
    /// ⌊self / 2^exponent⌋, which must have at most `2 · Digit::BITS` bits.
    fn floor(&self, exponent: i32) -> <Self::Digit as Digit>::Wide;

    fn sum(&self, other: &Self, round: Round) -> Self;
    fn product(&self, other: &Self, round: Round) -> Self;
    /// 1 / self, which must not be zero.
    fn inverse(&self, round: Round) -> Self;
    /// √self, which must not be negative.
    fn root(&self, round: Round) -> Self;

    fn sign(&self) -> Ordering;
    /// An m with 2^(m − 2) ≤ |self| ≤ 2^m. Zero has one below `-MOST_MAGNITUDE`.
    fn magnitude(&self) -> i32;
    fn constants() -> &'static Constants<Self>;

    fn zero() -> Self {
        Self::new(0, 0)
    }

    fn dyadic(number: Dyadic) -> Self {
        Self::new(number.mantissa(), number.exponent())
    }
}

/// A whole number in a Taylor model. All operations on digits are exact.
pub trait Digit:
    Clone
    + Debug
    + Default
    + Ord
    + From<i32>
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + AddAssign
    + Send
    + Sync
{
    /// Holds the sum of 32 products of numbers below 2^(BITS + 1).
    type Wide: Clone + Default + Ord + Neg<Output = Self::Wide> + AddAssign;

    /// A digit holds numbers up to 2^(BITS + 2).
    const BITS: i32;

    fn absolute(&self) -> Self;
    /// ⌊self / 2^shift⌋, for shift ≥ 0.
    fn shift_down(&self, shift: i32) -> Self;
    fn add_product(total: &mut Self::Wide, a: &Self, b: &Self);
    fn add_absolute(total: &mut Self::Wide, value: &Self::Wide);
    /// ⌊wide / 2^shift⌋, for a shift ≥ 0 that makes it fit.
    fn narrow(wide: &Self::Wide, shift: i32) -> Self;
    /// The length in bits of a number that is not negative.
    fn length(wide: &Self::Wide) -> i32;
    /// The value, which must fit.
    fn to_i64(&self) -> i64;
}
