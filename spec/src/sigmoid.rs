//! Finds the terms that are a sigmoid, or a quadratic in one, as `tanh` and its derivative are.
//!
//! Such a term is smooth and bounded, but its parts are not: eᵃ is vast where the whole is flat.

use crate::sum::Sum;
use crate::term::{Term, TermId, Terms, Unary, reachable};
use rug::Rational;

/// A quadratic in w = 1/(1 + eᵃ) − ½.
pub struct Sigmoid {
    pub argument: TermId,
    /// Those of 1, w and w².
    pub coefficients: [Rational; 3],
}

/// The term as its argument a, and the c and k of c + k·w.
fn linear_in_sigmoid(terms: &Terms, id: TermId) -> Option<(TermId, Rational, Rational)> {
    let only = |id| {
        let Sum { constant, mut summands } = terms.sum(id);
        summands.pop_first().filter(|_| summands.is_empty()).map(|summand| (constant, summand))
    };
    let (constant, (inverse, factor)) = only(id)?;
    let &Term::Unary(Unary::Recip, divisor) = terms.get(inverse) else { return None };
    let (one, (power, scale)) = only(divisor)?;
    let &Term::Unary(Unary::Exp, argument) = terms.get(power) else { return None };
    (one == 1 && scale == 1).then(|| (argument, factor.clone() / 2 + constant, factor))
}

pub fn as_sigmoid(terms: &Terms, id: TermId) -> Option<Sigmoid> {
    let [a, b] = match *terms.get(id) {
        Term::Unary(..) => {
            let (argument, c, k) = linear_in_sigmoid(terms, id)?;
            return Some(Sigmoid { argument, coefficients: [c, k, 0.into()] });
        }
        Term::Product(a, b) => [a, b],
        Term::Power(a, 2) => [a, a],
        _ => return None,
    };
    let (argument, c, k) = linear_in_sigmoid(terms, a)?;
    let (other, d, l) = linear_in_sigmoid(terms, b)?;
    let coefficients = [c.clone() * &d, c * &l + d * &k, k * l];
    (argument == other).then_some(Sigmoid { argument, coefficients })
}

/// All that `roots` are built from, if each sigmoid is built straight from its argument.
pub fn through_sigmoids(terms: &Terms, roots: &[TermId]) -> Vec<TermId> {
    let parts = |id| match as_sigmoid(terms, id) {
        Some(sigmoid) => vec![sigmoid.argument],
        None => terms.get(id).arguments(),
    };
    reachable(roots.to_vec(), parts)
}
