//! Finds the terms that are a sigmoid, or a quadratic in one, as `tanh` and its derivative are.
//!
//! Such a term is smooth and bounded, but its parts are not: eᵃ is vast where the whole is flat.

use crate::sum::Sum;
use crate::term::{Term, TermId, Terms, Unary, reachable};
use rug::Rational;
use std::collections::HashMap;

/// An argument a, and the coefficients of 1, w and w², where w = 1/(1 + eᵃ) − ½.
pub type Sigmoid = (TermId, [Rational; 3]);

impl Terms {
    /// The term as c + k·w.
    fn linear_in_sigmoid(&self, id: TermId) -> Option<(TermId, Rational, Rational)> {
        let only = |id| {
            let Sum { constant, mut summands } = self.sum(id);
            summands.pop_first().filter(|_| summands.is_empty()).map(|summand| (constant, summand))
        };
        let (constant, (inverse, factor)) = only(id)?;
        let &Term::Unary(Unary::Recip, divisor) = self.get(inverse) else { return None };
        let (one, (power, scale)) = only(divisor)?;
        let &Term::Unary(Unary::Exp, argument) = self.get(power) else { return None };
        (one == 1 && scale == 1).then(|| (argument, factor.clone() / 2 + constant, factor))
    }

    fn sigmoid(&self, id: TermId) -> Option<Sigmoid> {
        let [a, b] = match *self.get(id) {
            Term::Unary(..) => {
                return self.linear_in_sigmoid(id).map(|(a, c, k)| (a, [c, k, 0.into()]));
            }
            Term::Product(a, b) => [a, b],
            Term::Power(a, 2) => [a, a],
            _ => return None,
        };
        let ((argument, c, k), (other, d, l)) =
            (self.linear_in_sigmoid(a)?, self.linear_in_sigmoid(b)?);
        (argument == other).then(|| (argument, [c.clone() * &d, c * &l + d * &k, k * l]))
    }

    /// All that `roots` are built from, if each sigmoid is built straight from its argument.
    pub fn through_sigmoids(&self, roots: &[TermId]) -> HashMap<TermId, Option<Sigmoid>> {
        let parts =
            |id| self.sigmoid(id).map_or_else(|| self.get(id).arguments(), |own| vec![own.0]);
        reachable(roots.to_vec(), parts).into_iter().map(|id| (id, self.sigmoid(id))).collect()
    }
}
