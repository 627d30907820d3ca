//! Tiny perturbations, such as rounding errors, whose effect is lost in the difference of two large
//! terms.
//!
//! From the inside out, each operation is written as its undisturbed value plus a *small* part, in
//! which every summand has a tiny variable for a factor. The undisturbed values then cancel, and
//! intervals bound what is left to within a share of its own size.

use super::draft::{Draft, variable_of};
use super::polynomial::Quotient;
use deltacert_certs::{Change, Deduction, Fraction, Known};
use deltacert_spec::{NodeId, Sum, Term, TermId, Unary};
use rug::Rational;
use std::collections::HashMap;

/// A variable is tiny if it cannot be larger than this. Single precision rounds by less.
const TINY: f64 = 1e-6;
const MOST_OPERATIONS: usize = 400;
const MOST_POWER: u32 = 8;

/// How a term depends on the tiny variables.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Undisturbed,
    Small,
    Mixed,
}

type Kinds = HashMap<TermId, Kind>;

/// A term's undisturbed value and its small part, each under a name.
struct Named {
    value: Sum,
    change: Sum,
}

/// New variables, each with its equation.
type Names = Vec<(TermId, Known)>;

impl Draft<'_> {
    pub(super) fn isolate_perturbations(&mut self) {
        for node in self.atoms_from(0) {
            self.isolate(node);
        }
    }

    fn isolate(&mut self, node: NodeId) -> Option<()> {
        let root = self.atom_at(node).term;
        (self.kinds(root)[&root] == Kind::Mixed).then_some(())?;
        let undisturbed = |draft: &Self, root| {
            let kinds = draft.kinds(root);
            draft
                .large_parts(root, &kinds)
                .iter()
                .filter(|own| kinds[own] == Kind::Undisturbed)
                .count()
        };
        self.attempt(node, |draft| {
            let mut atom = 0;
            for _ in 0..MOST_OPERATIONS {
                let root = draft.known(atom).term;
                let kinds = draft.kinds(root);
                let mut parts = draft.large_parts(root, &kinds).into_iter();
                let mixed = |part: &TermId| kinds[part] == Kind::Mixed;
                let Some(next) = parts.find_map(|part| {
                    mixed(&part).then(|| draft.separate_operation(atom, part, &kinds))?
                }) else {
                    break;
                };
                atom = next;
            }
            let has_cancelled =
                undisturbed(draft, draft.known(atom).term) < undisturbed(draft, root);
            has_cancelled.then(|| draft.keep(vec![atom]))?
        })
    }

    fn kinds(&self, root: TermId) -> Kinds {
        let (terms, mut kinds) = (self.terms(), Kinds::new());
        for id in terms.reachable([root]) {
            let arguments = Vec::from_iter(terms.get(id).arguments().iter().map(|own| kinds[own]));
            let all = |kind| arguments.iter().all(|own| *own == kind);
            let is_tiny =
                |var: usize| self.ranges[var].mag() < TINY && self.ranges[var].contains(0.0);
            let kind = match terms.get(id) {
                _ if variable_of(terms, id).is_some_and(is_tiny) => Kind::Small,
                _ if all(Kind::Undisturbed) => Kind::Undisturbed,
                Term::Product(..) | Term::Power(..) if arguments.contains(&Kind::Small) => {
                    Kind::Small
                }
                Term::Sum(sum) if sum.constant == 0 && all(Kind::Small) => Kind::Small,
                Term::Unary(Unary::Abs, _) if all(Kind::Small) => Kind::Small,
                _ => Kind::Mixed,
            };
            kinds.insert(id, kind);
        }
        kinds
    }

    /// The subterms that are not inside a small one, arguments first.
    fn large_parts(&self, root: TermId, kinds: &Kinds) -> Vec<TermId> {
        let open = |id| {
            if kinds[&id] == Kind::Small { Vec::new() } else { self.terms().get(id).arguments() }
        };
        let mut parts = deltacert_spec::reachable([root], open);
        parts.retain(|part| kinds[part] != Kind::Small);
        parts
    }

    /// The undisturbed summands of a term and its small ones, if it has no others.
    fn halves(&self, term: TermId, kinds: &Kinds) -> Option<[Sum; 2]> {
        let Sum { constant, summands } = self.terms().sum(term);
        let (small, large) = summands.into_iter().partition(|(own, _)| kinds[own] == Kind::Small);
        let (value, change) =
            (Sum { constant, summands: large }, Sum { summands: small, ..Sum::default() });
        value.summands.keys().all(|own| kinds[own] == Kind::Undisturbed).then_some([value, change])
    }

    /// Under names, an identity is short to expand, however large the terms are.
    fn name_halves(&mut self, halves: [Sum; 2], names: &mut Names) -> Option<Named> {
        let [value, change] = halves.map(|half| {
            let half = self.store(half)?;
            let (equation, name) = self.define(half)?;
            names.push((name, equation));
            Some(Sum::of(name))
        });
        Some(Named { value: value?, change: change? })
    }

    /// The atom, with one operation whose arguments are separated written likewise.
    fn separate_operation(&mut self, atom: Known, term: TermId, kinds: &Kinds) -> Option<Known> {
        let mut names = Names::new();
        let difference = match *self.terms().get(term) {
            Term::Sum(_) => return self.cancel_values(atom, term, kinds),
            Term::Product(a, b) => {
                let halves = [self.halves(a, kinds)?, self.halves(b, kinds)?];
                let [a, b] = halves.map(|halves| self.name_halves(halves, &mut names));
                self.product_law(a?, b?)?
            }
            Term::Power(a, n @ ..=MOST_POWER) => {
                let a = self.name_halves(self.halves(a, kinds)?, &mut names)?;
                self.power_law(a, n)?
            }
            Term::Unary(Unary::Recip, _) => return self.separate_reciprocal(atom, term, kinds),
            _ => return None,
        };
        let law = self.identity(difference, Vec::new())?;
        let law = self.substitute(law, &names)?;
        self.substitute(atom, &[(term, law)])
    }

    /// a·b − (a₀·b₀ + a₀·δb + δa·b), which is 0.
    fn product_law(&mut self, a: Named, b: Named) -> Option<Sum> {
        let terms = self.terms_mut();
        let whole_a = terms.add(a.value.clone(), a.change.clone()).ok()?;
        let whole_b = terms.add(b.value.clone(), b.change.clone()).ok()?;
        let product = terms.multiply(whole_a, whole_b.clone()).ok()?;
        let parts = [(a.value.clone(), b.value), (a.value, b.change), (a.change, whole_b)];
        parts.into_iter().try_fold(product, |rest, (left, right)| {
            let part = terms.multiply(left, right).ok()?;
            terms.subtract(rest, part).ok()
        })
    }

    /// aⁿ − (a₀ⁿ + δa·Σ aᵏ·a₀ⁿ⁻¹⁻ᵏ).
    fn power_law(&mut self, a: Named, n: u32) -> Option<Sum> {
        let terms = self.terms_mut();
        let whole = terms.add(a.value.clone(), a.change.clone()).ok()?;
        let mut slope = Sum::default();
        for k in 0..n {
            let disturbed = terms.power(whole.clone(), k).ok()?;
            let plain = terms.power(a.value.clone(), n - 1 - k).ok()?;
            let summand = terms.multiply(disturbed, plain).ok()?;
            slope = terms.add(slope, summand).ok()?;
        }
        let [power, value] = [whole, a.value].map(|base| terms.power(base, n).ok());
        let change = terms.multiply(a.change, slope).ok()?;
        let separated = terms.add(value?, change).ok()?;
        terms.subtract(power?, separated).ok()
    }

    /// The atom with 1/a as 1/a₀ − δa/(a·a₀). It must have some multiple of 1/a₀ already, since only
    /// a reciprocal in a known atom counts as defined.
    fn separate_reciprocal(&mut self, atom: Known, term: TermId, kinds: &Kinds) -> Option<Known> {
        let a = self.terms().get(term).arguments()[0];
        let [value, _] = self.halves(a, kinds)?;
        let value = self.store(value)?;
        let (divisor, ratio) = self.divisor_like(atom, value, kinds)?;
        let (whole_is, whole) = self.define(a)?;
        let (plain_is, plain) = self.define(divisor)?;
        self.substitute(atom, &[(a, whole_is), (divisor, plain_is)])?;
        let gap = |draft: &mut Self, whole, plain| {
            let terms = draft.terms_mut();
            let multiple = terms.scale(terms.sum(plain), &ratio).ok()?;
            terms.subtract(terms.sum(whole), multiple).ok()
        };
        let (change, terms) = (gap(self, whole, plain)?, self.terms_mut());
        let inverse = terms.unary(Unary::Recip, Sum::of(whole)).ok()?;
        let undisturbed = terms.divide(ratio.clone().recip().into(), Sum::of(plain)).ok()?;
        let both = terms.multiply(inverse.clone(), undisturbed.clone()).ok()?;
        let loss = terms.multiply(change, both).ok()?;
        let separated = terms.subtract(undisturbed, loss).ok()?;
        let difference = terms.subtract(inverse, separated).ok()?;
        let law = self.identity(difference, Vec::new())?;
        let mut law = self.substitute(law, &[(whole, whole_is), (plain, plain_is)])?;
        let zero = gap(self, value, divisor)?;
        if zero.summands.values().any(|coefficient| *coefficient != 0) {
            let change = gap(self, a, divisor)?;
            let change = self.store(change)?;
            law = self.take_away(law, change, zero)?;
        }
        self.substitute(atom, &[(term, law)])
    }

    /// An undisturbed divisor in an atom, and the number by which it must be multiplied to give `value`.
    fn divisor_like(
        &self,
        atom: Known,
        value: TermId,
        kinds: &Kinds,
    ) -> Option<(TermId, Rational)> {
        let wanted = self.quotient(value)?;
        self.terms().reachable([self.known(atom).term]).into_iter().find_map(|part| {
            let Term::Unary(Unary::Recip, divisor) = *self.terms().get(part) else { return None };
            let found =
                (kinds[&divisor] == Kind::Undisturbed).then(|| self.quotient(divisor))??;
            let left = wanted.numerator.product(&found.denominator)?;
            let ratio = left.ratio_to(&found.numerator.product(&wanted.denominator)?)?;
            (ratio != 0).then_some((divisor, ratio))
        })
    }

    /// The atom without the undisturbed summands of a sum, if those add up to a constant.
    fn cancel_values(&mut self, atom: Known, term: TermId, kinds: &Kinds) -> Option<Known> {
        let [mut value, _] = self.halves(term, kinds)?;
        (!value.summands.is_empty()).then_some(())?;
        let whole = self.store(value.clone())?;
        let Quotient { numerator, denominator } = self.quotient(whole)?;
        value.constant -= numerator.ratio_to(&denominator)?;
        self.take_away(atom, term, value)
    }

    /// The atom with `zero`, which must be identically 0, subtracted from a term.
    fn take_away(&mut self, atom: Known, term: TermId, zero: Sum) -> Option<Known> {
        let (equation, term) = (self.identity(zero, Vec::new())?, self.supply(term)?);
        let changes = vec![Change { term, equation, factor: Fraction((-1).into()) }];
        self.step(Deduction::Substitute { atom, changes })
    }
}
