//! 0/0 and 0·log 0, where intervals are infinite on every box around a point.
//!
//! The term that vanishes there gets a name u. Each function whose argument vanishes with it is
//! replaced by its series, and then the powers of u cancel. A product with log u is bounded by
//! the Logarithm rule.

use super::draft::{Draft, variable_of};
use super::polynomial::Quotient;
use deltacert_certs::{Deduction, Known};
use deltacert_spec::{NodeId, Sum, Term, TermId, Unary};
use rug::Rational;

/// The orders of series to try. The first leaves an error near 10⁻⁷ after two powers cancel, and
/// the second is for series inside series.
pub(super) const ORDERS: [u8; 2] = [14, 6];

/// The most terms that are tried as the one that vanishes, and the most series in one atom.
const MOST_CANDIDATES: usize = 6;
const MOST_SERIES: usize = 6;

/// The roots of a denominator are looked for among fractions with parts up to these.
const SIMPLE_ROOTS: (i32, i32) = (24, 4);

/// An atom near a point at which `unit` is 0.
pub(super) struct Near {
    pub unit: TermId,
    pub atom: Known,
    /// What to keep beside it, and what to keep further away.
    pub kept: Vec<Known>,
    far: Vec<Known>,
    /// That each series applies. The opposite waits under the same number.
    pub conditions: Vec<Known>,
}

impl Draft<'_> {
    /// The factors of a product, each as often as it occurs.
    pub(super) fn factors(&self, term: TermId) -> Vec<TermId> {
        match *self.terms().get(term) {
            Term::Product(a, b) => [self.factors(a), self.factors(b)].concat(),
            Term::Power(base, n) if n <= u32::from(ORDERS[0]) => {
                self.factors(base).repeat(n as usize)
            }
            _ => vec![term],
        }
    }

    /// How far the argument of a function with a series is from that series' centre.
    pub(super) fn offset(&mut self, term: TermId) -> Option<TermId> {
        let (argument, centre) = match *self.terms().get(term) {
            Term::Unary(Unary::Exp | Unary::Sin | Unary::Cos | Unary::Atan, x) => (x, 0),
            Term::Unary(Unary::Log | Unary::Sqrt, x) => (x, 1),
            _ => return None,
        };
        let mut offset = self.terms().sum(argument);
        offset.constant -= centre;
        self.store(offset)
    }

    /// The terms that may make a denominator 0: arguments, linear factors and plain factors.
    fn vanishing(&mut self, denominator: TermId) -> Vec<TermId> {
        let inner = self.terms().reachable([denominator]);
        let mut terms: Vec<TermId> =
            inner.into_iter().filter_map(|term| self.offset(term)).collect();
        terms.extend(self.linear_factors(denominator).into_iter().flatten());
        terms.push(denominator);
        let mut candidates = Vec::new();
        for term in terms {
            let term = self.terms().sum(term).as_multiple().map_or(term, |(term, _)| term);
            let factors = self.factors(term);
            candidates
                .extend([term].into_iter().filter(|_| factors[0] != factors[factors.len() - 1]));
            candidates.extend(factors);
        }
        let mut seen = std::collections::HashSet::new();
        candidates.retain(|&term| seen.insert(term) && self.image(term).contains(0.0));
        candidates.truncate(MOST_CANDIDATES);
        candidates
    }

    /// x − r for each simple root r of a polynomial in one unknown x.
    fn linear_factors(&mut self, term: TermId) -> Option<Vec<TermId>> {
        let polynomial = self.polynomial(term).filter(|p| p.degree() > 1)?;
        let [unknown] = polynomial.unknowns()[..] else { return None };
        let (numerators, denominators) = SIMPLE_ROOTS;
        let fractions = (1..=denominators)
            .flat_map(|q| (-numerators..=numerators).map(move |p| Rational::from((p, q))));
        let value = |x: &Rational| -> Rational {
            let summand = |(monomial, c): (&Vec<TermId>, &Rational)| {
                monomial.iter().fold(c.clone(), |product, _| product * x)
            };
            polynomial.0.iter().map(summand).sum()
        };
        let roots: Vec<Rational> = fractions.filter(|x| value(x) == 0).collect();
        roots.into_iter().map(|r| self.store(Sum { constant: -r, ..Sum::of(unknown) })).collect()
    }

    /// Rewrites an atom in which the numerator that goes with a reciprocal vanishes too.
    pub(super) fn cancel(&mut self, node: NodeId, pole: TermId) -> Option<()> {
        let candidates = self.vanishing(self.terms().get(pole).arguments()[0]);
        candidates.into_iter().find_map(|term| {
            ORDERS
                .into_iter()
                .find_map(|order| self.attempt(node, |draft| draft.cancel_by(term, order)))
        })
    }

    /// The rewritten atom, with a series for each function whose argument vanishes with a term.
    pub(super) fn expand_near(&mut self, term: TermId, order: u8) -> Option<Near> {
        // The name replaces a summand, so that every other form of the term gets it too.
        let (mut unit, mut named, mut equations) = (term, 0, Vec::new());
        if variable_of(self.terms(), term).is_none() {
            let (equation, name) = self.define(term)?;
            let summand = *self.terms().sum(term).summands.keys().next_back()?;
            (unit, named) = (name, self.substitute(0, &[(summand, equation)])?);
            equations.push(equation);
        }
        let (mut atom, mut near, mut conditions) = (named, equations.clone(), Vec::new());
        while let Some(function) = self.function_at_centre(atom, unit) {
            (conditions.len() < MOST_SERIES).then_some(())?;
            let term = self.supply(function)?;
            let condition = self.step(Deduction::Series { term, order })?;
            atom = self.substitute(atom, &[(function, condition + 1)])?;
            near.extend([condition, condition + 2, condition + 3]);
            conditions.push(condition);
        }
        Some(Near { unit, atom, kept: near, far: [equations, vec![named]].concat(), conditions })
    }

    /// Ends the branches on which some series does not apply.
    pub(super) fn keep_far(&mut self, near: &Near) -> Option<()> {
        near.conditions
            .iter()
            .rev()
            .try_for_each(|&far| self.keep([&near.far[..], &[far]].concat()))
    }

    fn cancel_by(&mut self, term: TermId, order: u8) -> Option<()> {
        let expanded = self.expand_near(term, order)?;
        let (unit, mut atom, mut near) = (expanded.unit, expanded.atom, expanded.kept.clone());
        let before = atom;
        while let Some((quotient, reduced)) = self.reducible(atom, unit) {
            let (equation, name) = self.define(quotient)?;
            let numerator = self.nest(&reduced.numerator, &[unit])?;
            let denominator = self.nest(&reduced.denominator, &[unit])?;
            let terms = self.terms_mut();
            let product = terms.multiply(Sum::of(name), denominator.clone()).ok()?;
            let cleared = terms.subtract(product, numerator).ok()?;
            let is_whole = denominator.as_constant().is_some();
            let cleared = self.identity(cleared, vec![(denominator, vec![equation])])?;
            let summand = *self.terms().sum(quotient).summands.keys().next()?;
            atom = self.substitute(atom, &[(summand, equation)])?;
            match is_whole {
                true => atom = self.substitute(atom, &[(name, cleared)])?,
                false => near.push(cleared),
            }
        }
        (atom != before).then_some(())?;
        self.keep([near, vec![atom]].concat())?;
        self.keep_far(&expanded)
    }

    /// The innermost function in an atom whose argument is at its centre wherever `unit` is 0.
    fn function_at_centre(&mut self, atom: Known, unit: TermId) -> Option<TermId> {
        self.terms().reachable([self.known(atom).term]).into_iter().find(|&term| {
            let offset = self.offset(term).and_then(|offset| self.quotient(offset));
            offset.is_some_and(|q| q.numerator.order(unit) > 0 && q.denominator.order(unit) == 0)
        })
    }

    /// The innermost part of an atom that is 0/0 where `unit` is 0, and its reduced form. Summands
    /// with such a denominator go together, since their poles may cancel each other.
    fn reducible(&mut self, atom: Known, unit: TermId) -> Option<(TermId, Quotient)> {
        let (root, terms) = (self.known(atom).term, self.terms());
        let is_function = |term: &TermId| match terms.get(*term) {
            Term::Unary(function, _) => *function != Unary::Recip,
            other => matches!(other, Term::Binary(..)),
        };
        let functions = terms.reachable([root]).into_iter().filter(is_function);
        let wholes: Vec<TermId> = functions.flat_map(|f| terms.get(f).arguments()).collect();
        wholes.into_iter().chain([root]).find_map(|whole| {
            let mut singular = Sum { constant: Rational::new(), ..self.terms().sum(whole) };
            singular.summands.retain(|&summand, coefficient| {
                let has_pole = |q: Quotient| q.denominator.order(unit) > 0;
                *coefficient != 0 && self.quotient(summand).is_some_and(has_pole)
            });
            let part = (!singular.summands.is_empty()).then(|| self.store(singular))??;
            let Quotient { numerator, denominator } = self.quotient(part)?;
            let power = numerator.order(unit).min(denominator.order(unit));
            let [numerator, denominator] =
                [numerator, denominator].map(|p| p.divide(unit, power).0);
            (0 < power && power < usize::MAX).then_some((part, Quotient { numerator, denominator }))
        })
    }

    /// Names u·log u in each product that has it, and bounds that name from below. Returns the
    /// logarithm as it then stands.
    pub(super) fn bound_logarithm(&mut self, logarithm: TermId) -> Option<TermId> {
        let argument = self.terms().get(logarithm).arguments()[0];
        let subterms = self.terms().reachable([self.known(0).term]);
        let products = subterms.into_iter().rev();
        let cofactors: Vec<(TermId, Sum)> = products
            .filter_map(|product| Some((product, self.cofactor(product, logarithm, argument)?)))
            .collect();
        (!cofactors.is_empty()).then_some(())?;

        // The bound w ≥ −√u, for w = u·log u.
        let terms = self.terms_mut();
        let entropy = terms.multiply(terms.sum(argument), Sum::of(logarithm)).ok()?;
        let root = terms.unary(Unary::Sqrt, terms.sum(argument)).ok()?;
        let entropy = self.store(entropy)?;
        let (definition, name) = self.define(entropy)?;
        let supplied = self.supply(logarithm)?;
        let law = self.step(Deduction::Logarithm(supplied))?;
        let excess = self.terms_mut().add(Sum::of(name), root).ok()?;
        let excess = self.scaled(excess, -1)?;
        let parts = vec![(Sum::from(1), vec![law]), (Sum::from(-1), vec![definition])];
        let bound = self.identity(excess, parts)?;

        let mut changes = Vec::new();
        for (product, cofactor) in cofactors {
            changes.push((product, self.as_multiple_of(product, cofactor, (definition, name))?));
        }
        let mut kept = vec![definition, bound];
        let mut treated = logarithm;
        // With a name for u, the box knows that it is positive.
        if variable_of(self.terms(), argument).is_none() {
            let (equation, unit) = self.define(argument)?;
            let terms = self.terms_mut();
            treated = terms.insert(Term::Unary(Unary::Log, unit)).ok()?;
            let in_log = self.substitute(definition, &[(argument, equation)])?;
            let terms = self.terms_mut();
            let entropy = terms.multiply(Sum::of(unit), Sum::of(treated)).ok()?;
            let tidy = terms.subtract(Sum::of(name), entropy).ok()?;
            let plain = vec![(Sum::from(1), vec![in_log])];
            let mut mixed = plain.clone();
            mixed.push((self.scaled(Sum::of(treated), -1)?, vec![equation]));
            let tidy = self.identity(tidy.clone(), plain).or_else(|| self.identity(tidy, mixed))?;
            kept = vec![equation, tidy, self.substitute(bound, &[(argument, equation)])?];
        }
        kept.push(self.substitute(0, &changes)?);
        self.keep(kept).map(|()| treated)
    }

    /// Where g and u vanish together, g·log u can be anything below 0. But if g ≤ u, it is at least
    /// u·log u. So this splits on which of the two is smaller, and returns the logarithm.
    pub(super) fn compare_with_argument(&mut self, logarithm: TermId) -> Option<TermId> {
        let argument = self.terms().get(logarithm).arguments()[0];
        let parts = self.terms().reachable([self.known(0).term]);
        let (product, factor) = parts.into_iter().find_map(|part| {
            let Term::Product(a, b) = *self.terms().get(part) else { return None };
            let other = [(a, b), (b, a)].into_iter().find(|pair| pair.0 == logarithm)?.1;
            self.image(other).contains(0.0).then_some((part, other))
        })?;
        let terms = self.terms_mut();
        let excess = terms.subtract(terms.sum(factor), terms.sum(argument)).ok()?;
        let root = terms.unary(Unary::Sqrt, terms.sum(argument)).ok()?;
        let excess = self.store(excess)?;
        let (is_smaller, is_negative) = (self.cases(excess)?, self.cases(logarithm)?);
        let supplied = self.supply(logarithm)?;
        let law = self.step(Deduction::Logarithm(supplied))?;
        let (definition, name) = self.define(product)?;
        let room = self.terms_mut().add(Sum::of(name), root).ok()?;
        let shortfall = self.scaled(room, -1)?;
        let parts = [(1, vec![law]), (1, vec![is_smaller, is_negative]), (-1, vec![definition])];
        let bound =
            self.identity(shortfall, parts.map(|(sign, atoms)| (sign.into(), atoms)).into())?;
        let named = self.substitute(0, &[(product, definition)])?;
        self.keep(vec![is_smaller, definition, bound, named])?;
        self.keep(vec![is_negative, 0])?;
        self.keep(vec![is_smaller, 0]).map(|()| logarithm)
    }

    /// The equation that a product is `cofactor` times a name, given the name's own.
    pub(super) fn as_multiple_of(
        &mut self,
        product: TermId,
        cofactor: Sum,
        (definition, name): (Known, TermId),
    ) -> Option<Known> {
        let terms = self.terms_mut();
        let multiple = terms.multiply(cofactor.clone(), Sum::of(name)).ok()?;
        let difference = terms.subtract(multiple, Sum::of(product)).ok()?;
        self.identity(difference, vec![(cofactor, vec![definition])])
    }

    /// The g with `product` = g·`leaf`·`argument`, if the factors of those two are among its own.
    pub(super) fn cofactor(
        &mut self,
        product: TermId,
        leaf: TermId,
        argument: TermId,
    ) -> Option<Sum> {
        let mut factors = self.factors(product);
        factors.remove(factors.iter().position(|&factor| factor == leaf)?);
        let whole = self.terms().sum(argument);
        let (core, scale) =
            whole.as_multiple().map_or((argument, 1.into()), |(t, c)| (t, c.clone()));
        let mut cofactor = Sum::from(scale.recip());
        for divisor in self.factors(core) {
            if let Term::Unary(Unary::Recip, inverse) = *self.terms().get(divisor) {
                factors.push(inverse);
                continue;
            }
            let (place, ratio) = (0..factors.len())
                .find_map(|place| Some((place, self.ratio(factors[place], divisor)?)))?;
            factors.remove(place);
            cofactor.constant *= ratio;
        }
        let terms = self.terms_mut();
        factors
            .into_iter()
            .try_fold(cofactor, |all, factor| terms.multiply(all, terms.sum(factor)).ok())
    }

    /// The constant a/b, if it is one.
    fn ratio(&mut self, a: TermId, b: TermId) -> Option<Rational> {
        let (a, b) = (self.terms().sum(a), self.terms().sum(b));
        let (summand, coefficient) = b.summands.iter().find(|(_, c)| **c != 0)?;
        let ratio = a.summands.get(summand)?.clone() / coefficient;
        (ratio != 0 && self.scaled(b, &ratio)? == a).then_some(ratio)
    }
}
