//! What the rules need of a kind of rational number.

use super::elementary::Constants;
use deltacert_certs::Dyadic;
use rug::Rational;
use std::cmp::Ordering;
use std::fmt::Debug;
use std::ops::{Add, AddAssign, Neg};

/// The direction in which a result is widened when it does not fit.
#[derive(Clone, Copy, PartialEq)]
pub enum Round {
    Down,
    Up,
}

/// Intervals and models keep their numbers between 2 to the minus and plus this power.
pub const MOST_MAGNITUDE: i32 = 20_000;

pub trait Number:
    Clone + Debug + Default + Ord + Neg<Output = Self> + Send + Sync + 'static
{
    type Digit: Digit + Send + Sync;

    /// The bits to which series are summed.
    const PRECISION: i32;

    /// mantissa · 2^exponent, exactly, for |mantissa| < 2^62.
    fn new(mantissa: i64, exponent: i32) -> Self;
    /// digit · 2^exponent, exactly.
    fn from_digit(digit: &Self::Digit, exponent: i32) -> Self;
    fn from_rational(value: &Rational, round: Round) -> Self;
    fn to_rational(&self) -> Rational;
    /// ⌊self / 2^exponent⌋, which must fit a digit.
    fn floor(&self, exponent: i32) -> Self::Digit;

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
        Self::default()
    }

    fn dyadic(number: Dyadic) -> Self {
        Self::new(number.mantissa(), number.exponent())
    }
}

/// A whole number in a Taylor model. Sums and differences of digits are exact.
pub trait Digit:
    Clone + Default + Ord + From<i64> + Neg<Output = Self> + Add<Output = Self> + AddAssign
{
    /// A digit holds every number below 2^(BITS + 1) in size.
    const BITS: i32;

    fn absolute(&self) -> Self;
    /// ⌊self · 2^shift⌋, which must fit.
    fn shifted(&self, shift: i32) -> Self;
    /// ⌊self · other / 2^(BITS + 2)⌋.
    fn high_product(&self, other: &Self) -> Self;
    /// The length in bits of a number that is not negative.
    fn length(&self) -> i32;
    /// The value, which must fit.
    fn to_i64(&self) -> i64;
}
