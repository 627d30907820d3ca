//! A start or a jump as a function: each new value is a term over the old ones and some noises.
//!
//! Only comparisons that must all hold are used, so the function yields every state that the
//! formula allows, and perhaps more.

use super::model::{Located, Model};
use crate::formula::Relation::Equal;
use crate::formula::{Atom, Formula, FormulaId};
use crate::limits::Built;
use crate::problem::Part;
use crate::sum::Sum;
use crate::term::{TermId, Terms, reachable};
use rug::Rational;
use std::collections::HashMap;

/// With n variables, noise k is `State(2n + k)`, and may be anywhere in [−1, 1].
#[derive(Clone)]
pub struct Explicit {
    pub mode: u32,
    /// What the formula says of the old values alone.
    pub guard: FormulaId,
    pub values: Vec<TermId>,
    pub noises: usize,
}

/// One comparison, solved for the new value `unknown`. `needs` are the new values in `term`.
pub struct Solved {
    unknown: TermId,
    pub term: TermId,
    needs: Vec<TermId>,
    pub is_lower: bool,
    pub is_upper: bool,
}

impl Model {
    /// `None` if some new value has neither an equation nor two bounds.
    pub fn explicit(&mut self, located: &Located) -> Built<Option<Explicit>> {
        let count = self.variables.len();
        let first = if located.origin.part == Part::Init { 0 } else { count };
        let unknowns = (first..first + count).map(|state| self.context.state(state));
        let unknowns = unknowns.collect::<Built<Vec<_>>>()?;
        let mut roots = vec![located.formula];
        for (range, &unknown) in self.variables.values().zip(&unknowns) {
            if let Some([lower, upper]) = range.ends.clone() {
                roots.push(self.context.between(lower, Sum::of(unknown), upper)?);
            }
        }
        let mut guards = Vec::new();
        let mut solved = Vec::new();
        let mut values = HashMap::new();
        for part in Vec::from_iter(roots.into_iter().flat_map(|root| self.conjuncts(root))) {
            let mentioned = self.context.terms.reachable(self.context.atom_terms(part));
            if !unknowns.iter().any(|unknown| mentioned.contains(unknown)) {
                guards.push(part);
                values.extend(self.pinned(part)?);
            } else if let Formula::Atom(atom) = *self.context.formula(part) {
                solved.extend(solve(self.context.terms_mut(), atom, &unknowns)?);
            }
        }
        let guard = self.context.insert(Formula::And(guards))?;

        let mut noises = 0;
        while let Some([lower, upper]) = next_bounds(&solved, &values) {
            let terms = self.context.terms_mut();
            let mut value = terms.substitute(lower.term, &mut values)?;
            if lower.term != upper.term {
                let highest = terms.substitute(upper.term, &mut values)?;
                let noise = self.context.state(2 * count + noises)?;
                value = blend(self.context.terms_mut(), value, highest, noise)?;
                noises += 1;
            }
            values.insert(lower.unknown, value);
        }
        let values: Option<_> = unknowns.iter().map(|own| values.get(own).copied()).collect();
        Ok(values.map(|values| Explicit { mode: located.mode, guard, values, noises }))
    }

    /// The term that a formula sets equal to a number, with that number.
    fn pinned(&mut self, formula: FormulaId) -> Built<Option<(TermId, TermId)>> {
        let Formula::Atom(Atom { term, relation: Equal, .. }) = *self.context.formula(formula)
        else {
            return Ok(None);
        };
        let terms = self.context.terms_mut();
        let Sum { constant, summands } = terms.sum(term);
        let [(&state, factor)] = Vec::from_iter(&summands)[..] else { return Ok(None) };
        // A term that may be undefined stays in its sum even with the factor 0.
        if *factor == 0 {
            return Ok(None);
        }
        Ok(Some((state, terms.store(Sum::from(-constant / factor))?)))
    }

    fn conjuncts(&self, root: FormulaId) -> Vec<FormulaId> {
        let parts = |id| match self.context.formula(id) {
            Formula::And(parts) => parts.clone(),
            _ => Vec::new(),
        };
        reachable([root], parts).into_iter().filter(|&id| parts(id).is_empty()).collect()
    }
}

/// The atom, solved for each unknown that is one of its summands.
pub fn solve(terms: &mut Terms, atom: Atom, unknowns: &[TermId]) -> Built<Vec<Solved>> {
    let mut solved = Vec::new();
    for &unknown in unknowns {
        let mut rest = terms.sum(atom.term);
        let Some(factor) = rest.summands.remove(&unknown) else { continue };
        let is_lower = atom.relation == Equal || factor < 0;
        let is_upper = atom.relation == Equal || factor > 0;
        let value = terms.scale(rest, &-factor.recip())?;
        let term = terms.store(value)?;
        let mut needs = terms.reachable([term]);
        needs.retain(|part| unknowns.contains(part));
        solved.push(Solved { unknown, term, needs, is_lower, is_upper });
    }
    Ok(solved)
}

/// A lower and an upper bound on an unknown that need only known values. Equations come first.
fn next_bounds<'s>(
    solved: &'s [Solved],
    known: &HashMap<TermId, TermId>,
) -> Option<[&'s Solved; 2]> {
    let is_known = |unknown: &TermId| known.contains_key(unknown);
    let ready =
        solved.iter().filter(|own| !is_known(&own.unknown) && own.needs.iter().all(is_known));
    if let Some(equation) = ready.clone().find(|own| own.is_lower && own.is_upper) {
        return Some([equation, equation]);
    }
    ready.clone().filter(|own| own.is_lower).find_map(|lower| {
        let upper = ready.clone().find(|own| own.is_upper && own.unknown == lower.unknown)?;
        Some([lower, upper])
    })
}

/// lower + (upper − lower)·(1 + noise)/2.
fn blend(terms: &mut Terms, lower: TermId, upper: TermId, noise: TermId) -> Built<TermId> {
    let width = terms.subtract(terms.sum(upper), terms.sum(lower))?;
    let radius = terms.scale(width, &Rational::from((1, 2)))?;
    let middle = terms.add(terms.sum(lower), radius.clone())?;
    let offset = terms.multiply(radius, Sum::of(noise))?;
    let value = terms.add(middle, offset)?;
    terms.store(value)
}
