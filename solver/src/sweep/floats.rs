//! The checker's numbers and models as doubles, for decisions that need no rigour.

use crate::numeric::{Interval, dyadic};
use deltacert_certs::Dyadic;
use deltacert_checker::sweep::{self, Model, Number, Small, Space};

pub type Bundle = sweep::Bundle<Small>;
pub type Sweeper = sweep::Sweeper<Small>;

pub fn float(number: &Small) -> f64 {
    let exponent = (number.magnitude() - 62).clamp(-1200, 1200);
    number.floor(number.magnitude() - 62) as f64
        * 2_f64.powi(exponent / 2)
        * 2_f64.powi(exponent - exponent / 2)
}

pub fn interval(own: &sweep::Interval<Small>) -> Interval {
    let end = |end: &Option<Small>, missing: f64| end.as_ref().map_or(missing, float);
    Interval { lo: end(&own.lo, f64::NEG_INFINITY), hi: end(&own.hi, f64::INFINITY) }
}

pub fn range(space: &Space, model: &Model<Small>) -> Interval {
    interval(&space.range(model))
}

/// The first `count` coefficients.
pub fn coefficients(model: &Model<Small>, count: usize) -> Vec<f64> {
    let unit = float(&model.number(&1));
    let mut all = Vec::from_iter(model.digits.iter().take(count).map(|&digit| digit as f64 * unit));
    all.resize(count, 0.0);
    all
}

/// A finite number, moved away from 0 to one of so many bits, which takes little room in a record.
pub fn short(x: f64, bits: u32) -> Dyadic {
    let mask = (1_u64 << (53 - bits)) - 1;
    dyadic(f64::from_bits((x.clamp(-1e300, 1e300).to_bits() + mask) & !mask))
}
