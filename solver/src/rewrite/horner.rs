//! Horner's form in the variables that have no bound, so that leading terms decide what is far out.
//!
//! For x ≥ 3, intervals make x⁴ − 2x³ the entire line, but show that (x − 2)·x³ is positive.

use super::draft::{Draft, variable_of};
use super::polynomial::Polynomial;
use deltacert_spec::{NodeId, Sum, TermId};

/// A longer polynomial gains little from the form, and doubles the cost of each box.
const MOST_MONOMIALS: usize = 100;

/// The form is kept for this many choices of the outermost variable, since each box needs the one
/// that is largest there.
const MOST_FORMS: usize = 3;

impl Draft<'_> {
    pub(super) fn nest_polynomials(&mut self) {
        for node in self.atoms_from(0) {
            self.nest_atom(node);
        }
    }

    fn nest_atom(&mut self, node: NodeId) -> Option<()> {
        let term = self.atom_at(node).term;
        self.variables(term).iter().any(|&var| !self.ranges[var].is_bounded()).then_some(())?;
        let polynomial = self.polynomial(term).filter(|p| p.0.len() <= MOST_MONOMIALS)?;
        let mut unbounded = polynomial.unknowns();
        unbounded.retain(|&unknown| {
            variable_of(self.terms(), unknown).is_some_and(|var| !self.ranges[var].is_bounded())
                && polynomial.exponents(unknown).filter(|&exponent| exponent > 0).count() > 1
        });
        unbounded.sort_by_key(|&unknown| std::cmp::Reverse(polynomial.exponents(unknown).max()));
        self.attempt(node, |draft| {
            let mut kept = vec![0];
            for _ in 0..unbounded.len().min(MOST_FORMS) {
                let nested = draft.nest(&polynomial, &unbounded)?;
                kept.push(draft.identity(nested, vec![(Sum::from(1), vec![0])])?);
                unbounded.rotate_left(1);
            }
            (kept.len() > 1).then(|| draft.keep(kept))?
        })
    }

    /// The polynomial in Horner's form, with the first of `unknowns` outermost.
    pub(super) fn nest(&mut self, polynomial: &Polynomial, unknowns: &[TermId]) -> Option<Sum> {
        let Some((&first, others)) = unknowns.split_first() else {
            return polynomial.to_sum(self.terms_mut());
        };
        let Some(power) = polynomial.exponents(first).filter(|&exponent| exponent > 0).min() else {
            return self.nest(polynomial, others);
        };
        let (quotient, remainder) = polynomial.divide(first, power);
        let (quotient, remainder) =
            (self.nest(&quotient, unknowns)?, self.nest(&remainder, others)?);
        let terms = self.terms_mut();
        let power = terms.power(Sum::of(first), power as u32).ok()?;
        let product = terms.multiply(quotient, power).ok()?;
        terms.add(product, remainder).ok()
    }
}
