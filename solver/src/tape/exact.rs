//! The exact value of a term at a rational point, where only field operations are needed.

use super::Tape;
use deltacert_spec::number::bits;
use deltacert_spec::{Binary, Term, Terms, Unary};
use rug::Rational;
use rug::ops::Pow;

/// The checker's rationals are exact at least this far.
const MOST_BITS: usize = 768;

/// The value of the tape's first output, or `None` if it is undefined, too long or irrational.
pub fn exact_value(
    terms: &Terms,
    tape: &Tape,
    variable: impl Fn(usize) -> Rational,
) -> Option<Rational> {
    let mut values: Vec<Rational> = Vec::with_capacity(tape.terms.len());
    for &id in &tape.terms {
        let value = |id: &_| &values[tape.terms.partition_point(|other| other < id)];
        let result = match terms.get(id) {
            Term::Var(var) => variable(var.index()),
            Term::Sum(sum) => sum
                .summands
                .iter()
                .fold(sum.constant.clone(), |sum, (term, c)| sum + Rational::from(c * value(term))),
            Term::Product(a, b) => Rational::from(value(a) * value(b)),
            Term::Power(a, n) if bits(value(a)) * *n as usize <= 8 * MOST_BITS => {
                value(a).clone().pow(*n)
            }
            Term::Unary(Unary::Recip, a) if *value(a) != 0 => value(a).clone().recip(),
            Term::Unary(Unary::Abs, a) => value(a).clone().abs(),
            Term::Binary(Binary::Max, a, b) => value(a).max(value(b)).clone(),
            _ => return None,
        };
        let shorter_part = result.numer().significant_bits().min(result.denom().significant_bits());
        if shorter_part as usize > MOST_BITS || bits(&result) > 8 * MOST_BITS {
            return None;
        }
        values.push(result);
    }
    Some(values.swap_remove(tape.outputs[0]))
}
