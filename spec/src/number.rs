//! Numerals, read and written exactly.

use crate::limits::Limit;
use rug::ops::Pow;
use rug::{Integer, Rational};

/// Whether `word` is meant as a numeral: it starts with a digit, after any sign and point.
pub fn is_numeral(word: &str) -> bool {
    let unsigned = word.strip_prefix(['-', '+']).unwrap_or(word);
    unsigned.strip_prefix('.').unwrap_or(unsigned).starts_with(|c: char| c.is_ascii_digit())
}

/// The exact value of a decimal numeral such as `-2.5e-3`, or a hexadecimal one such as `0x1.8p+1`.
/// A decimal one that ends in `d`, such as `1.4d`, stands for the nearest double.
pub fn parse(word: &str) -> Result<Rational, String> {
    Limit::NumeralLength.check(word.len()).map_err(|limit| limit.to_string())?;
    let malformed = || format!("`{word}` is not a number");
    let unsigned = word.strip_prefix(['-', '+']).unwrap_or(word).to_ascii_lowercase();
    let (body, radix, marker, base) = match unsigned.strip_prefix("0x") {
        Some(body) => (body, 16, 'p', 2),
        None => (unsigned.strip_suffix('d').unwrap_or(&unsigned), 10, 'e', 10),
    };
    let (mantissa, exponent) = body.split_once(marker).unwrap_or((body, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = format!("{whole}{fraction}");
    let exponent_digits = exponent.strip_prefix(['-', '+']).unwrap_or(exponent);
    let all_digits =
        |text: &str, radix| !text.is_empty() && text.chars().all(|c| c.is_digit(radix));
    if !all_digits(&digits, radix) || !all_digits(exponent_digits, 10) {
        return Err(malformed());
    }
    let exponent: i32 = exponent.parse().unwrap_or(i32::MAX);
    let size = exponent.unsigned_abs() as usize;
    Limit::NumeralExponent.check(size).map_err(|limit| limit.to_string())?;
    let numerator = Integer::from_str_radix(&digits, radix as i32).map_err(|_| malformed())?;
    let mut value = Rational::from((numerator, Integer::from(radix).pow(fraction.len() as u32)));
    if exponent != 0 {
        value *= Rational::from(base).pow(exponent);
    }
    if radix == 10 && unsigned.ends_with('d') {
        value = nearest_double(value).ok_or_else(|| format!("`{word}` is beyond all doubles"))?;
    }
    Ok(if word.starts_with('-') { -value } else { value })
}

/// Rounds a number that is not negative to 53 bits, with ties to even, as IEEE 754 does.
fn nearest_double(value: Rational) -> Option<Rational> {
    let in_finest_units = (value.clone() << 1074_u32).floor();
    let excess = in_finest_units.numer().significant_bits().saturating_sub(53);
    let exponent = excess as i32 - 1074;
    let (rest, mut mantissa) = (value >> exponent).fract_floor(Integer::new());
    let half = Rational::from((1, 2));
    if rest > half || (rest == half && mantissa.is_odd()) {
        mantissa += 1;
    }
    (mantissa.significant_bits() as i32 + exponent <= 1024)
        .then(|| Rational::from(mantissa) << exponent)
}

/// Writes `value` exactly: as a decimal if it has a finite one, and as `p/q` otherwise.
pub fn show(value: &Rational) -> String {
    let (odd, twos) = value.denom().clone().remove_factor(&Integer::from(2));
    let (rest, fives) = odd.remove_factor(&Integer::from(5));
    let places = twos.max(fives);
    if rest != 1 || places == 0 {
        return value.to_string();
    }
    let scaled = value.clone().abs() * Integer::from(10).pow(places);
    let digits = format!("{:0>width$}", scaled.to_string(), width = places as usize + 1);
    let (whole, fraction) = digits.split_at(digits.len() - places as usize);
    format!("{}{whole}.{fraction}", if *value < 0 { "-" } else { "" })
}

/// The bits of the larger of numerator and denominator.
pub fn bits(value: &Rational) -> usize {
    value.numer().significant_bits().max(value.denom().significant_bits()) as usize
}

/// A number that is not negative, rounded up to two significant digits.
pub fn round_up(value: &Rational) -> String {
    if *value == 0 {
        return "0".into();
    }
    let digits = |exponent: i32| (Rational::from(10).pow(1 - exponent) * value).ceil();
    let mut exponent =
        value.numer().to_string().len() as i32 - value.denom().to_string().len() as i32 - 1;
    while digits(exponent) >= 100 {
        exponent += 1;
    }
    format!("{}e{exponent}", show(&(digits(exponent) / 10)))
}
