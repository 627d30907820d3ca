//! The numbers of a certificate. Decoding enforces their limits.

use rug::{Integer, Rational};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// mantissa · 2^exponent. Every double is one, and every mantissa survives JSON.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "(i64, i32)", into = "(i64, i32)")]
pub struct Dyadic {
    mantissa: i64,
    exponent: i32,
}

impl Dyadic {
    pub const ZERO: Dyadic = Dyadic { mantissa: 0, exponent: 0 };
    pub const ONE: Dyadic = Dyadic { mantissa: 1, exponent: 0 };

    pub fn mantissa(self) -> i64 {
        self.mantissa
    }

    pub fn exponent(self) -> i32 {
        self.exponent
    }

    pub fn to_rational(self) -> Rational {
        Rational::from(self.mantissa) << self.exponent
    }
}

impl TryFrom<(i64, i32)> for Dyadic {
    type Error = &'static str;

    fn try_from((mantissa, exponent): (i64, i32)) -> Result<Dyadic, &'static str> {
        if mantissa.unsigned_abs() > 1 << 53 || exponent.unsigned_abs() > 1100 {
            return Err(
                "a number is past the limit of 2^53 for a mantissa or 1100 for an exponent",
            );
        }
        Ok(Dyadic { mantissa, exponent })
    }
}

impl From<Dyadic> for (i64, i32) {
    fn from(number: Dyadic) -> (i64, i32) {
        (number.mantissa, number.exponent)
    }
}

/// Any rational, written in decimal as `p` or `p/q`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fraction(pub Rational);

impl Fraction {
    pub const MOST_CHARACTERS: usize = 10_000;

    fn parse(text: &str) -> Result<Fraction, &'static str> {
        if text.len() > Fraction::MOST_CHARACTERS {
            return Err("a fraction is past the limit of 10000 characters");
        }
        let (numerator, denominator) = text.split_once('/').unwrap_or((text, "1"));
        let digits = [numerator.strip_prefix('-').unwrap_or(numerator), denominator];
        let plain = digits.iter().all(|part| part.bytes().all(|byte| byte.is_ascii_digit()));
        match (numerator.parse::<Integer>(), denominator.parse::<Integer>()) {
            (Ok(p), Ok(q)) if plain && q != 0 => Ok(Fraction(Rational::from((p, q)))),
            _ => Err("a fraction is malformed"),
        }
    }
}

impl Serialize for Fraction {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.0.to_string())
    }
}

impl<'de> Deserialize<'de> for Fraction {
    /// Borrows the text where it can, so that a forged length allocates nothing.
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Fraction, D::Error> {
        let parsed = match deserializer.is_human_readable() {
            true => Fraction::parse(&String::deserialize(deserializer)?),
            false => Fraction::parse(<&str>::deserialize(deserializer)?),
        };
        parsed.map_err(serde::de::Error::custom)
    }
}

/// A fraction where terms must cancel exactly, and a shorter dyadic elsewhere.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Multiplier {
    Dyadic(Dyadic),
    Fraction(Fraction),
}
