//! Identity: a term is minus a sum of parts that cannot be negative.
//!
//! The sum of all of them is expanded to a quotient of two polynomials, whose unknowns are the
//! subterms that no field operation builds. Where the terms are defined, no denominator is 0. So
//! if the numerator has no monomial left, the sum is 0 there.

use crate::arithmetic::{Interval, Small};
use crate::fault::Fault::{NegativeMultiplier, NoIdentity};
use crate::fault::{Checked, ensure};
use crate::rewrite::Rewriter;
use crate::tape::Tape;
use deltacert_certs::{Part, Supplied};
use deltacert_spec::Relation::{AtMost, Equal, Less};
use deltacert_spec::limits::Limit;
use deltacert_spec::{Atom, Term, TermId, Unary};
use rug::Rational;
use std::collections::{BTreeMap, HashMap};

/// The coefficient of each monomial, which is a sorted list of unknowns. None is 0.
type Polynomial = BTreeMap<Vec<TermId>, Rational>;

/// A numerator and a denominator.
type Quotient = (Polynomial, Polynomial);

/// The work that a new monomial counts as, beside its length. It bounds their memory.
const MONOMIAL_WORK: usize = 4;

fn whole(monomial: Vec<TermId>, coefficient: &Rational) -> Quotient {
    let numerator = (*coefficient != 0).then(|| (monomial, coefficient.clone()));
    (numerator.into_iter().collect(), [(Vec::new(), Rational::from(1))].into())
}

fn constant(value: &Rational) -> Quotient {
    whole(Vec::new(), value)
}

impl Rewriter {
    /// The Identity rule.
    pub fn identity(&mut self, index: Supplied, parts: &[Part]) -> Checked<Atom> {
        // 1. The term and the multipliers are defined.
        let term = self.defined(index)?;
        let mut expansions = HashMap::new();
        let mut relation = Equal;
        let mut total = self.expand(term, &mut expansions)?;
        for part in parts {
            let multiplier = self.defined(part.multiplier)?;
            let atoms: Vec<Atom> =
                part.atoms.iter().map(|&a| self.atom(a)).collect::<Checked<_>>()?;

            // 2. Each part is 0, or is at least 0, or is positive.
            if atoms.iter().all(|atom| atom.relation != Equal) {
                let sign = self.sign(multiplier)?;
                ensure(sign.is_nonnegative(), NegativeMultiplier)?;
                let is_strict = atoms.iter().all(|atom| atom.relation == Less);
                let is_less = relation == Less || (is_strict && sign.is_positive());
                relation = if is_less { Less } else { AtMost };
            }

            // 3. The term and the parts add up to 0.
            let mut product = self.expand(multiplier, &mut expansions)?;
            for atom in &atoms {
                let factor = self.expand(atom.term, &mut expansions)?;
                product = self.multiply(&product, &factor)?;
            }
            let sign = if atoms.len().is_multiple_of(2) { 1 } else { -1 };
            self.accumulate(&mut total, &sign.into(), &product)?;
        }
        ensure(total.0.is_empty(), NoIdentity)?;
        Ok(Atom { term, relation, exact: false })
    }

    /// The values of a term for any values of the variables.
    fn sign(&mut self, term: TermId) -> Checked<Interval<Small>> {
        self.subterms(vec![term])?;
        let tape = Tape::new(&self.problem.terms, &[term], false);
        Ok(tape.images(|_| Interval::ENTIRE).swap_remove(tape.outputs[0]).range)
    }

    fn expand(&mut self, id: TermId, done: &mut HashMap<TermId, Quotient>) -> Checked<Quotient> {
        let mut pending = vec![id];
        while let Some(&next) = pending.last() {
            let term = self.problem.terms.get(next).clone();
            let is_opaque = matches!(term, Term::Binary(..))
                || matches!(term, Term::Unary(function, _) if function != Unary::Recip);
            let mut missing = if is_opaque { Vec::new() } else { term.arguments() };
            self.terms().charge(1 + missing.len())?;
            missing.retain(|argument| !done.contains_key(argument));
            if !missing.is_empty() {
                pending.extend(missing);
            } else if !done.contains_key(&next) {
                let quotient = self.operate(next, term, done)?;
                done.insert(next, quotient);
            } else {
                pending.pop();
            }
        }
        self.multiply(&done[&id], &constant(Rational::ONE))
    }

    /// Expands one operation whose arguments are done.
    fn operate(
        &mut self,
        id: TermId,
        term: Term,
        done: &HashMap<TermId, Quotient>,
    ) -> Checked<Quotient> {
        let one = constant(Rational::ONE);
        match term {
            Term::Sum(sum) => {
                let mut total = constant(&sum.constant);
                for (summand, coefficient) in &sum.summands {
                    self.accumulate(&mut total, coefficient, &done[summand])?;
                }
                Ok(total)
            }
            Term::Product(a, b) => self.multiply(&done[&a], &done[&b]),
            Term::Power(a, n) => (0..n).try_fold(one, |power, _| self.multiply(&power, &done[&a])),
            Term::Unary(Unary::Recip, a) => {
                self.tally.discarded_undefined = true;
                let (numerator, denominator) = self.multiply(&done[&a], &one)?;
                Ok((denominator, numerator))
            }
            _ => Ok(whole(vec![id], Rational::ONE)),
        }
    }

    /// Adds `factor · other` to `total`.
    fn accumulate(&mut self, total: &mut Quotient, factor: &Rational, other: &Quotient) -> Checked {
        let (mut numerator, denominator) = self.multiply(other, &constant(factor))?;
        if denominator != total.1 {
            numerator = self.product(&numerator, &total.1)?;
            *total = (self.product(&total.0, &denominator)?, self.product(&total.1, &denominator)?);
        }
        numerator.into_iter().try_for_each(|(monomial, c)| self.add(&mut total.0, monomial, c))
    }

    fn multiply(&mut self, a: &Quotient, b: &Quotient) -> Checked<Quotient> {
        Ok((self.product(&a.0, &b.0)?, self.product(&a.1, &b.1)?))
    }

    fn product(&mut self, a: &Polynomial, b: &Polynomial) -> Checked<Polynomial> {
        let mut product = Polynomial::new();
        self.terms().charge(1 + a.len())?;
        for (left, c) in a {
            for (right, d) in b {
                let mut monomial = [&left[..], right].concat();
                monomial.sort_unstable();
                self.add(&mut product, monomial, c.clone() * d)?;
            }
        }
        Ok(product)
    }

    fn add(&mut self, sum: &mut Polynomial, monomial: Vec<TermId>, mut value: Rational) -> Checked {
        Limit::ExpansionDegree.check(monomial.len())?;
        self.terms().charge(MONOMIAL_WORK + monomial.len() / 8)?;
        value += sum.remove(&monomial).unwrap_or_default();
        self.terms().meter(&value)?;
        sum.extend((value != 0).then_some((monomial, value)));
        Ok(())
    }
}
