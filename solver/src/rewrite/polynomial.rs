//! Polynomials with rational coefficients, whose unknowns are terms.
//!
//! An operation gives `None` if its result is too large to be of use.

use super::draft::Draft;
use deltacert_spec::{Sum, Term, TermId, Terms, Unary};
use rug::Rational;
use std::collections::{BTreeMap, HashMap};

/// The most pairs of monomials in one product, and the highest degree. Both are well within what
/// the checker will expand.
const MOST_PAIRS: usize = 4000;
const MOST_DEGREE: usize = 128;

/// A term with more operations than this is not expanded.
const MOST_OPERATIONS: usize = 1500;

/// About the nanoseconds that an expansion takes for each monomial on its way.
const MONOMIAL_WORK: u64 = 5000;

/// A sorted list of unknowns, each as often as its exponent says.
pub type Monomial = Vec<TermId>;

/// The coefficient of each monomial. None is 0.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Polynomial(pub BTreeMap<Monomial, Rational>);

#[derive(Clone)]
pub struct Quotient {
    pub numerator: Polynomial,
    pub denominator: Polynomial,
}

pub fn times(a: &[TermId], b: &[TermId]) -> Monomial {
    let mut product = [a, b].concat();
    product.sort_unstable();
    product
}

impl Polynomial {
    pub fn monomial(monomial: Monomial, coefficient: impl Into<Rational>) -> Polynomial {
        let mut polynomial = Polynomial::default();
        polynomial.add(monomial, coefficient.into());
        polynomial
    }

    /// The expansion of a term, in which each function and reciprocal is an unknown.
    pub fn of(terms: &Terms, term: TermId) -> Option<Polynomial> {
        Expander { terms, divides: false, done: HashMap::new() }
            .expand(term)
            .map(|own| own.numerator)
    }

    pub fn constant(value: impl Into<Rational>) -> Polynomial {
        Polynomial::monomial(Vec::new(), value)
    }

    pub fn add(&mut self, monomial: Monomial, mut coefficient: Rational) {
        coefficient += self.0.remove(&monomial).unwrap_or_default();
        self.0.extend((coefficient != 0).then_some((monomial, coefficient)));
    }

    pub fn add_multiple(&mut self, factor: &Rational, other: &Polynomial) {
        other.0.iter().for_each(|(monomial, c)| self.add(monomial.clone(), c.clone() * factor));
    }

    pub fn negated(&self) -> Polynomial {
        Polynomial(self.0.iter().map(|(monomial, c)| (monomial.clone(), -c.clone())).collect())
    }

    pub fn product(&self, other: &Polynomial) -> Option<Polynomial> {
        (self.0.len() * other.0.len() <= MOST_PAIRS).then_some(())?;
        (self.degree() + other.degree() <= MOST_DEGREE).then_some(())?;
        let mut product = Polynomial::default();
        for (a, c) in &self.0 {
            other.0.iter().for_each(|(b, d)| product.add(times(a, b), c.clone() * d));
        }
        Some(product)
    }

    /// The number by which `other` must be multiplied to give this one, if there is one.
    pub fn ratio_to(&self, other: &Polynomial) -> Option<Rational> {
        let (monomial, coefficient) = other.0.first_key_value()?;
        let ratio = self.0.get(monomial).cloned().unwrap_or_default() / coefficient;
        let mut rest = self.clone();
        rest.add_multiple(&-ratio.clone(), other);
        rest.0.is_empty().then_some(ratio)
    }

    pub fn degree(&self) -> usize {
        self.0.keys().map(Vec::len).max().unwrap_or(0)
    }

    /// The unknowns, in increasing order.
    pub fn unknowns(&self) -> Vec<TermId> {
        let mut unknowns: Vec<TermId> = self.0.keys().flatten().copied().collect();
        unknowns.sort_unstable();
        unknowns.dedup();
        unknowns
    }

    /// The exponent of an unknown in each monomial.
    pub fn exponents(&self, unknown: TermId) -> impl Iterator<Item = usize> {
        self.0.keys().map(move |monomial| monomial.iter().filter(|&&t| t == unknown).count())
    }

    /// The highest power of an unknown that divides it.
    pub fn order(&self, unknown: TermId) -> usize {
        self.exponents(unknown).min().unwrap_or(usize::MAX)
    }

    /// The quotient and the remainder of the division by a power of an unknown.
    pub fn divide(&self, unknown: TermId, power: usize) -> (Polynomial, Polynomial) {
        let (mut quotient, mut remainder) = (Polynomial::default(), Polynomial::default());
        for ((monomial, c), exponent) in self.0.iter().zip(self.exponents(unknown)) {
            if exponent < power {
                remainder.add(monomial.clone(), c.clone());
            } else {
                let first = monomial.partition_point(|&t| t < unknown);
                quotient.add([&monomial[..first], &monomial[first + power..]].concat(), c.clone());
            }
        }
        (quotient, remainder)
    }

    pub fn to_sum(&self, terms: &mut Terms) -> Option<Sum> {
        let mut total = Sum::default();
        for (monomial, coefficient) in &self.0 {
            let mut product = Sum::from(coefficient);
            for equal in monomial.chunk_by(|a, b| a == b) {
                let power = terms.power(Sum::of(equal[0]), equal.len() as u32).ok()?;
                product = terms.multiply(product, power).ok()?;
            }
            total = terms.add(total, product).ok()?;
        }
        Some(total)
    }
}

impl From<Polynomial> for Quotient {
    fn from(numerator: Polynomial) -> Quotient {
        Quotient { numerator, denominator: Polynomial::constant(1) }
    }
}

impl Quotient {
    fn size(&self) -> usize {
        self.numerator.0.len() + self.denominator.0.len()
    }

    fn product(&self, other: &Quotient) -> Option<Quotient> {
        Some(Quotient {
            numerator: self.numerator.product(&other.numerator)?,
            denominator: self.denominator.product(&other.denominator)?,
        })
    }

    fn add_multiple(&mut self, factor: &Rational, other: &Quotient) -> Option<()> {
        if self.denominator == other.denominator {
            self.numerator.add_multiple(factor, &other.numerator);
        } else {
            self.numerator = self.numerator.product(&other.denominator)?;
            self.numerator.add_multiple(factor, &other.numerator.product(&self.denominator)?);
            self.denominator = self.denominator.product(&other.denominator)?;
        }
        Some(())
    }
}

impl Draft<'_> {
    /// The expansion of a term in which a reciprocal is one more unknown.
    pub(super) fn polynomial(&self, term: TermId) -> Option<Polynomial> {
        self.expand(term, false).map(|quotient| quotient.numerator)
    }

    /// The expansion of a term over one denominator.
    pub(super) fn quotient(&self, term: TermId) -> Option<Quotient> {
        self.expand(term, true)
    }

    fn expand(&self, term: TermId, divides: bool) -> Option<Quotient> {
        let mut expander = Expander { terms: self.terms(), divides, done: HashMap::new() };
        let expansion = expander.expand(term);
        let monomials: usize = expander.done.values().map(Quotient::size).sum();
        (self.pace)(MONOMIAL_WORK * monomials as u64).then_some(expansion)?
    }
}

struct Expander<'t> {
    terms: &'t Terms,
    divides: bool,
    done: HashMap<TermId, Quotient>,
}

impl Expander<'_> {
    fn expand(&mut self, term: TermId) -> Option<Quotient> {
        if let Some(done) = self.done.get(&term) {
            return Some(done.clone());
        }
        (self.done.len() < MOST_OPERATIONS).then_some(())?;
        let quotient = match *self.terms.get(term) {
            Term::Sum(ref sum) => {
                let mut total = Quotient::from(Polynomial::constant(&sum.constant));
                for (&summand, coefficient) in &sum.summands {
                    total.add_multiple(coefficient, &self.expand(summand)?)?;
                }
                total
            }
            Term::Product(a, b) => self.expand(a)?.product(&self.expand(b)?)?,
            Term::Power(base, n) => {
                let base = self.expand(base)?;
                (1..n).try_fold(base.clone(), |power, _| power.product(&base))?
            }
            Term::Unary(Unary::Recip, a) if self.divides => {
                let Quotient { numerator, denominator } = self.expand(a)?;
                Quotient { numerator: denominator, denominator: numerator }
            }
            _ => Polynomial::monomial(vec![term], 1).into(),
        };
        self.done.insert(term, quotient.clone());
        Some(quotient)
    }
}
