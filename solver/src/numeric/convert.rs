//! Between doubles, intervals and exact numbers.

use super::Interval;
use deltacert_certs::Dyadic;
use rug::Rational;

impl From<&Rational> for Interval {
    /// The narrowest interval of doubles around `value`.
    fn from(value: &Rational) -> Interval {
        if let (Some(numerator), Some(denominator)) =
            (value.numer().to_i32(), value.denom().to_i32())
        {
            return Interval::point(numerator.into()) / Interval::point(denominator.into());
        }
        let near = value.to_f64().clamp(f64::MIN, f64::MAX);
        match value.partial_cmp(&near) {
            Some(std::cmp::Ordering::Less) => Interval::new(near.next_down(), near),
            Some(std::cmp::Ordering::Greater) => Interval::new(near, near.next_up()),
            _ => Interval::point(near),
        }
    }
}

/// The double that is nearest to `value`. `Rational::to_f64` rounds towards zero instead.
pub fn nearest(value: &Rational) -> f64 {
    rug::Float::with_val(f64::MANTISSA_DIGITS, value).to_f64()
}

/// A finite double, exactly, with the shortest mantissa.
pub fn dyadic(x: f64) -> Dyadic {
    debug_assert!(x.is_finite());
    let (biased, fraction) =
        ((x.to_bits() >> 52 & 0x7FF) as i32, (x.to_bits() & ((1 << 52) - 1)) as i64);
    let (mantissa, exponent) =
        if biased == 0 { (fraction, -1074) } else { (fraction | 1 << 52, biased - 1075) };
    if mantissa == 0 {
        return Dyadic::ZERO;
    }
    let zeros = mantissa.trailing_zeros();
    let signed = if x < 0.0 { -(mantissa >> zeros) } else { mantissa >> zeros };
    (signed, exponent + zeros as i32).try_into().expect("every double is within the limits")
}

/// The double that `dyadic` gives this number for, or one near it.
pub fn undyadic(number: Dyadic) -> f64 {
    let two_to = |exponent: i32| f64::from_bits(((exponent + 1023).clamp(0, 2047) as u64) << 52);
    let half = number.exponent() / 2;
    number.mantissa() as f64 * two_to(half) * two_to(number.exponent() - half)
}

/// A short decimal within a few rounding errors of a finite `x`, so that 0.1 + 0.2 gives 0.3.
pub fn decimal(x: f64) -> Rational {
    let rounded: f64 = format!("{x:.10e}").parse().unwrap_or(x);
    let chosen = if (rounded - x).abs() <= 8.0 * f64::EPSILON * x.abs() { rounded } else { x };
    deltacert_spec::number::parse(&format!("{chosen:e}")).unwrap_or_default()
}

/// The fraction that a finite `x` would be without the rounding errors of some linear algebra.
pub fn fraction(x: f64) -> Rational {
    simple_fraction(x, 1e-11 * x.abs().max(1e-3))
}

/// A fraction with a small denominator that is within `tolerance` of a finite `x`.
pub fn simple_fraction(x: f64, tolerance: f64) -> Rational {
    let (mut rest, mut before, mut now) = (x, [1.0, 0.0], [x.floor(), 1.0]);
    // The convergents of its continued fraction.
    while (now[0] / now[1] - x).abs() > tolerance {
        rest = 1.0 / (rest - rest.floor());
        (before, now) = (now, [0, 1].map(|part| rest.floor() * now[part] + before[part]));
    }
    let parts = Rational::from_f64(now[0]).zip(Rational::from_f64(now[1]));
    parts.map_or_else(|| decimal(x), |(top, bottom)| top / bottom)
}

/// A decimal with few digits that is less than `tolerance` from a finite `x`.
pub fn rounded(x: f64, tolerance: f64) -> Rational {
    let exponent = tolerance.max(f64::EPSILON * x.abs()).max(1e-100).log10().floor() as i32;
    let unit = rug::ops::Pow::pow(Rational::from(10), exponent);
    (Rational::from_f64(x).unwrap_or_default() / &unit).round() * unit
}
