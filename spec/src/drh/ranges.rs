//! Warnings about a model's ranges. A run that ends a stay outside them does not count, so a goal
//! that they rule out is unreachable whatever the model does.

use super::model::{Located, Model};
use crate::formula::{Formula, FormulaId, Relation};
use crate::limits::Limit;
use crate::number::bits;
use crate::term::{Term, TermId, Unary, reachable};
use rug::Rational;
use rug::ops::Pow;
use std::collections::HashMap;

/// The least and the greatest value of a term, or bounds on them.
type Ends = [Rational; 2];

impl Model {
    pub(super) fn warn_of_ranges(&mut self) {
        for range in self.variables.values().chain([&self.time]) {
            self.context.warn_if_empty(range.origin.place, &range.lower, &range.upper, false);
        }
        let jumps = self.modes.values().flat_map(|mode| &mode.jumps);
        let parts: Vec<&Located> = self.goals.iter().chain([&self.init]).chain(jumps).collect();
        let terms = parts.iter().flat_map(|part| self.context.atom_terms(part.formula));
        let mut ends = HashMap::new();
        for id in self.context.terms.reachable(terms) {
            ends.extend(self.ends(id, &ends).map(|own| (id, own)));
        }
        let ruled_out = parts.into_iter().filter(|part| self.has_dead_comparison(part.formula, &ends));
        let cause =
            "a comparison here cannot hold within the declared ranges, so no run meets it, whatever the flows do";
        let warnings: Vec<_> = ruled_out.map(|part| part.origin.place.says(cause)).collect();
        self.context.warnings.extend(warnings);
    }

    /// Bounds a polynomial in the states, with absolute values, on the ranges.
    fn ends(&self, id: TermId, known: &HashMap<TermId, Ends>) -> Option<Ends> {
        let zero_within = |[lo, hi]: &Ends| Rational::new().max(lo.clone()).min(hi.clone());
        let candidates = match self.context.terms.get(id) {
            // A state beyond the variables is a primed one.
            Term::State(state) => {
                let range = self.variables.values().cycle().nth(*state)?;
                vec![range.lower.as_constant()?.clone(), range.upper.as_constant()?.clone()]
            }
            Term::Sum(sum) => {
                let mut total = vec![sum.constant.clone(); 2];
                for (term, factor) in &sum.summands {
                    let (ends, least) = (known.get(term)?, usize::from(*factor < 0));
                    total[0] += ends[least].clone() * factor;
                    total[1] += ends[1 - least].clone() * factor;
                    total.iter().all(is_short).then_some(())?;
                }
                total
            }
            Term::Product(a, b) => {
                let (a, b) = (known.get(a)?, known.get(b)?);
                a.iter().flat_map(|x| b.iter().map(|y| x.clone() * y)).collect()
            }
            Term::Power(a, n @ ..=16) => {
                let a = known.get(a)?;
                a.iter().cloned().chain([zero_within(a)]).map(|x| x.pow(*n)).collect()
            }
            Term::Unary(Unary::Abs, a) => {
                let a = known.get(a)?;
                a.iter().cloned().chain([zero_within(a)]).map(Rational::abs).collect()
            }
            _ => return None,
        };
        let ends = [candidates.iter().min()?.clone(), candidates.iter().max()?.clone()];
        ends.iter().all(is_short).then_some(ends)
    }

    /// Whether the formula asks for a comparison of variables, or its negation, that their ranges exclude.
    fn has_dead_comparison(&self, root: FormulaId, ends: &HashMap<TermId, Ends>) -> bool {
        let parts = |(id, positive): (FormulaId, bool)| match self.context.formula(id) {
            Formula::And(parts) | Formula::Or(parts) => parts.iter().map(|&part| (part, positive)).collect(),
            Formula::Not(part) => vec![(*part, !positive)],
            _ => Vec::new(),
        };
        reachable([(root, true)], parts).into_iter().any(|(id, positive)| {
            let Formula::Atom(atom) = self.context.formula(id) else { return false };
            let is_constant = self.context.terms.sum(atom.term).as_constant().is_some();
            let Some([lo, hi]) = ends.get(&atom.term).filter(|_| !is_constant) else { return false };
            match (atom.relation, positive) {
                (Relation::Less, true) => *lo >= 0,
                (Relation::AtMost, true) => *lo > 0,
                (Relation::Equal, true) => *lo > 0 || *hi < 0,
                (Relation::Less, false) => *hi < 0,
                (Relation::AtMost, false) => *hi <= 0,
                (Relation::Equal, false) => *lo == 0 && *hi == 0,
            }
        })
    }
}

/// Longer numbers are given up, so that this costs no more than reading the terms did.
fn is_short(number: &Rational) -> bool {
    bits(number) <= Limit::ConstantBits.maximum() / 32
}
