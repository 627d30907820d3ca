//! Sums of squares, for tight and for unbounded polynomial inequalities.
//!
//! The search is for an identity t + σ₀ + Σ σᵢ·gᵢ = 0, in which each σ is a sum of squares and each
//! gᵢ ≥ 0 is known. Then t ≤ 0. With a positive constant for t that refutes the atom, and with
//! c·‖x‖² − R it bounds the variables. Each σ is mᵀ·X·m for a list m of monomials and a positive
//! semidefinite X, which is found in floats and then made exact.

mod gram;
mod separation;

pub use separation::Separation;

use super::draft::{Draft, Given, is_linear, variable_of};
use super::polynomial::{Monomial, Polynomial, times};
use crate::numeric::Interval;
use deltacert_certs::Known;
use deltacert_spec::{NodeId, Relation, Sum, Term, TermId, Unary};
use gram::Block;
use rug::Rational;

/// The most atoms that are tried, and the most others that one of them is combined with.
const MOST_TARGETS: usize = 8;
const MOST_PREMISES: usize = 8;

/// The most monomials in one square. The cost grows with their sixth power.
const MOST_BASIS: usize = 36;

/// What an identity is to show.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Aim {
    Contradiction,
    Bound,
}

/// Why a polynomial is not negative.
#[derive(Clone)]
enum Premise {
    /// It is 1.
    Nothing,
    /// It is minus the term of the rewritten atom or of a given one, times this sign.
    Atom(Option<Given>, i32),
    /// It is positive within the range of an unknown.
    Range(TermId),
}

/// An atom as a polynomial inequality, and what may help to refute it.
#[derive(Clone)]
struct System {
    premises: Vec<(Premise, Polynomial)>,
    unknowns: Vec<TermId>,
    /// The atom's one reciprocal, if it has one, and the positive polynomial that it inverts.
    quotient: Option<(TermId, Polynomial)>,
}

/// All monomials in some unknowns up to a degree, if they are few enough.
pub fn basis(unknowns: &[TermId], degree: usize) -> Option<Vec<Monomial>> {
    let mut all = vec![Vec::new()];
    for next in 0.. {
        let Some(monomial) = all.get(next).filter(|m| m.len() < degree).cloned() else { break };
        let later = unknowns.iter().filter(|unknown| monomial.last().is_none_or(|l| l <= *unknown));
        all.extend(later.map(|&unknown| times(&monomial, &[unknown])));
        (all.len() <= MOST_BASIS).then_some(())?;
    }
    Some(all)
}

impl Draft<'_> {
    pub(super) fn find_squares(&mut self) {
        let mut targets = self.atoms_from(0);
        targets.retain(|&node| !is_linear(self.terms(), self.atom_at(node).term));
        // The largest atom is the likeliest to be the claim, and the others its premises.
        let size = |node: &NodeId| self.terms().reachable([self.atom_at(*node).term]).len();
        targets.sort_by_cached_key(|node| std::cmp::Reverse(size(node)));
        for node in targets.into_iter().take(MOST_TARGETS) {
            let givens = self.givens();
            let Some(system) = self.system(node, &givens) else { continue };
            // Ranges may be vast beside what matters, so a proof is first sought without them.
            let mut bare = system.clone();
            bare.premises.retain(|own| !matches!(own.0, Premise::Range(_)));
            let systems = [
                Some(&bare).filter(|own| own.premises.len() < system.premises.len()),
                Some(&system),
            ];
            if systems
                .into_iter()
                .flatten()
                .find_map(|own| self.prove(node, own, Aim::Contradiction))
                .is_none()
            {
                self.prove(node, &system, Aim::Bound);
            } else if givens.iter().any(|given| given.node == node) {
                return;
            }
        }
    }

    fn system(&self, node: NodeId, givens: &[Given]) -> Option<System> {
        let (atom, terms) = (self.atom_at(node), self.terms());
        let mut own = self.polynomial(atom.term)?;
        let quotient = self.positive_denominator(atom.term, &own);
        if quotient.is_some() {
            own = self.quotient(atom.term)?.numerator;
        }
        let mut unknowns = own.unknowns();
        (own.degree() > 1).then_some(())?;
        let mut premises = vec![(Premise::Nothing, Polynomial::constant(1))];
        let mut add = |given: Option<&Given>, relation, polynomial: Polynomial| {
            premises.push((Premise::Atom(given.cloned(), 1), polynomial.negated()));
            if relation == Relation::Equal {
                premises.push((Premise::Atom(given.cloned(), -1), polynomial));
            }
        };
        add(None, atom.relation, own);
        let related = givens.iter().filter(|given| given.node != node).filter_map(|given| {
            let other = self.atom_at(given.node);
            let polynomial = self.polynomial(other.term)?;
            let is_range = is_linear(terms, other.term) && polynomial.unknowns().len() < 2;
            let shares = polynomial.unknowns().iter().any(|unknown| unknowns.contains(unknown));
            let is_needed = !is_range || other.relation == Relation::Less;
            (shares && is_needed).then_some((given, other.relation, polynomial))
        });
        for (given, relation, polynomial) in related.take(MOST_PREMISES).collect::<Vec<_>>() {
            unknowns.extend(polynomial.unknowns());
            add(Some(given), relation, polynomial);
        }
        unknowns.sort_unstable();
        unknowns.dedup();
        for &unknown in &unknowns {
            premises.extend(self.inside(unknown).map(|inside| (Premise::Range(unknown), inside)));
        }
        Some(System { premises, unknowns, quotient })
    }

    /// The one reciprocal among an atom's unknowns, if its denominator is plainly not negative.
    fn positive_denominator(&self, term: TermId, own: &Polynomial) -> Option<(TermId, Polynomial)> {
        let terms = self.terms();
        let is_reciprocal = |&t: &TermId| matches!(terms.get(t), Term::Unary(Unary::Recip, _));
        let reciprocal = own.unknowns().into_iter().find(is_reciprocal)?;
        let argument = terms.get(reciprocal).arguments()[0];
        let denominator = self.polynomial(argument)?;
        let anywhere = vec![Interval::ENTIRE; self.ranges.len()];
        let is_only = self.quotient(term)?.denominator == denominator;
        (is_only && self.image_on(argument, &anywhere).lo >= 0.0)
            .then_some((reciprocal, denominator))
    }

    /// The distances of an unknown from the finite ends of its range.
    fn margins(&self, unknown: TermId) -> Vec<Polynomial> {
        let range = self.image(unknown);
        let margin = |(end, sign): (f64, i32)| {
            let mut margin = Polynomial::monomial(vec![unknown], sign);
            margin.add(Vec::new(), Rational::from_f64(end)? * -sign);
            Some(margin)
        };
        [(range.lo, 1), (range.hi, -1)].into_iter().filter_map(margin).collect()
    }

    /// The product of those, if there is one.
    fn inside(&self, unknown: TermId) -> Option<Polynomial> {
        let margins = self.margins(unknown);
        margins.get(1..)?.iter().try_fold(margins.first()?.clone(), |all, next| all.product(next))
    }

    fn prove(&mut self, node: NodeId, system: &System, aim: Aim) -> Option<()> {
        let System { premises, unknowns, quotient } = system;
        let mut norm = Polynomial::default();
        for &unknown in unknowns {
            if variable_of(self.terms(), unknown).is_some_and(|v| !self.ranges[v].is_bounded()) {
                norm.add(vec![unknown; 2], 1.into());
            }
        }
        // These come last among the blocks, each with a constant for its multiplier.
        let aims = match (aim, quotient) {
            (Aim::Contradiction, Some((_, denominator))) => vec![denominator.clone()],
            (Aim::Contradiction, None) => vec![Polynomial::constant(1)],
            (Aim::Bound, None) if norm.degree() > 0 => vec![norm, Polynomial::constant(-1)],
            (Aim::Bound, _) => return None,
        };
        let least = premises.iter().map(|(_, g)| g.degree()).max()?.next_multiple_of(2);
        [least, least + 2].into_iter().find_map(|degree| {
            let block = |factor: &Polynomial, degree: usize| {
                Some(Block { factor: factor.clone(), basis: basis(unknowns, degree)? })
            };
            let blocks = premises.iter().map(|(_, g)| block(g, (degree - g.degree()) / 2));
            let blocks = blocks.chain(aims.iter().map(|aim| block(aim, 0)));
            let mut squares = gram::find(blocks.collect::<Option<_>>()?, None, self.pace)?;
            let mut term = Polynomial::default();
            for (aim, weight) in aims.iter().zip(squares.split_off(premises.len())) {
                let aim = if quotient.is_some() { &Polynomial::constant(1) } else { aim };
                weight.iter().for_each(|(c, _)| term.add_multiple(c, aim));
            }
            self.attempt(node, |draft| draft.conclude(system, &term, &squares, aim))
        })
    }

    /// Writes the identity, and keeps what it shows if that is what was aimed at.
    fn conclude(
        &mut self,
        system: &System,
        term: &Polynomial,
        squares: &[gram::Squares],
        aim: Aim,
    ) -> Option<()> {
        let (mut parts, mut outside) = (Vec::new(), Vec::new());
        for ((premise, _), squares) in system.premises.iter().zip(squares) {
            if squares.is_empty() {
                continue;
            }
            let mut multiplier = Sum::default();
            for (weight, base) in squares {
                let terms = self.terms_mut();
                let base = base.to_sum(terms)?;
                let square = terms.power(base, 2).ok()?;
                let square = terms.scale(square, weight).ok()?;
                multiplier = terms.add(multiplier, square).ok()?;
            }
            let (atoms, sign) = match premise {
                Premise::Nothing => (vec![], 1),
                Premise::Atom(None, sign) => (vec![0], *sign),
                Premise::Atom(Some(given), sign) => (vec![self.given(given)?], *sign),
                Premise::Range(unknown) => {
                    let conditions = self.within_range(*unknown)?;
                    outside.extend(&conditions);
                    (conditions, 1)
                }
            };
            // The atom's own term has the denominator in it already.
            if let Some((reciprocal, _)) = system.quotient.as_ref().filter(|_| atoms != [0]) {
                multiplier = self.terms_mut().multiply(multiplier, Sum::of(*reciprocal)).ok()?;
            }
            parts.push((self.scaled(multiplier, sign)?, atoms));
        }
        let sum = term.to_sum(self.terms_mut())?;
        let shown = self.identity(sum, parts)?;
        let is_strict = self.known(shown).relation == Relation::Less;
        match aim {
            Aim::Contradiction if is_strict || !term.0.is_empty() => self.keep(vec![shown])?,
            Aim::Bound if term.degree() > 0 => self.keep(vec![0, shown])?,
            _ => return None,
        }
        outside.into_iter().rev().try_for_each(|condition| self.keep(vec![condition]))
    }

    /// Splits on each end of an unknown's range. Boxes refute the branches that wait.
    fn within_range(&mut self, unknown: TermId) -> Option<Vec<Known>> {
        let margins = self.margins(unknown);
        let split = |margin: Polynomial| {
            let excess = margin.negated().to_sum(self.terms_mut())?;
            let excess = self.store(excess)?;
            self.cases(excess)
        };
        margins.into_iter().map(split).collect()
    }
}
