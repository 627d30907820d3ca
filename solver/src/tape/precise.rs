//! The value of a term at a rational point, to far more digits than a double has.

use super::{Tape, exact_value};
use deltacert_spec::{Binary, Term, Terms, Unary};
use rug::ops::Pow;
use rug::{Float, Rational};

/// Less than the checker computes with, so that it can confirm what this finds.
const BITS: u32 = 220;

/// A value beyond 2 to this power, or its inverse, would make a fraction too long to write.
const MOST_EXPONENT: i32 = 4000;

/// The checker knows nothing of the sine of a much larger angle.
const LARGEST_ANGLE: f64 = 1e14;

/// The value of the tape's first output: exact if that can be had. `None` if it is undefined.
pub fn precise_value(
    terms: &Terms,
    tape: &Tape,
    variable: impl Fn(usize) -> Rational,
) -> Option<Rational> {
    if let Some(value) = exact_value(terms, tape, &variable) {
        return Some(value);
    }
    let mut values: Vec<Float> = Vec::with_capacity(tape.terms.len());
    for &id in &tape.terms {
        let value = |id: &_| values[tape.terms.partition_point(|other| other < id)].clone();
        let result = match terms.get(id) {
            Term::Var(var) => Float::with_val(BITS, variable(var.index())),
            Term::State(_) => return None,
            Term::Sum(sum) => {
                let summands = sum.summands.iter().map(|(term, c)| value(term) * c);
                summands.fold(Float::with_val(BITS, &sum.constant), |sum, summand| sum + summand)
            }
            Term::Product(a, b) => value(a) * value(b),
            Term::Power(a, n) => value(a).pow(*n),
            Term::Unary(Unary::Sin | Unary::Cos, a) if value(a).abs() > LARGEST_ANGLE => {
                return None;
            }
            Term::Unary(function, a) => unary(*function, value(a)),
            Term::Binary(Binary::Atan2, y, x) => (value(y) + 0_u32).atan2(&value(x)),
            Term::Binary(Binary::Pow, a, b) => value(a).pow(value(b)),
            Term::Binary(Binary::Max, a, b) => value(a).max(&value(b)),
        };
        let is_moderate = result.get_exp().is_none_or(|exponent| exponent.abs() < MOST_EXPONENT);
        values.push((result.is_finite() && is_moderate).then_some(result)?);
    }
    values[tape.outputs[0]].to_rational()
}

fn unary(function: Unary, x: Float) -> Float {
    match function {
        Unary::Recip => x.recip(),
        Unary::Sqrt => x.sqrt(),
        Unary::Exp => x.exp(),
        Unary::Log => x.ln(),
        Unary::Sin => x.sin(),
        Unary::Cos => x.cos(),
        Unary::Atan => x.atan(),
        Unary::Matan if x.is_zero() => x + 1,
        Unary::Matan => {
            let root = x.clone().abs().sqrt();
            (if x > 0 { root.clone().atan() } else { root.clone().atanh() }) / root
        }
        Unary::Abs => x.abs(),
        Unary::Sign => x.signum(),
    }
}
