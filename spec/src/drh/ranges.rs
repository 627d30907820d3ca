//! What a model asks of states that its ranges bound, so that the checker can compare the two.

use super::model::Model;
use crate::diagnostic::Place;
use crate::formula::{Atom, Formula, FormulaId};
use crate::limits::Built;
use crate::term::{TermId, Terms, reachable};
use std::sync::Arc;

pub struct Demands {
    pub terms: Arc<Terms>,
    /// The two ends of each variable's range. State i, and its primed form, have range i.
    pub ends: Vec<TermId>,
    /// The comparisons of the goals, the start and the jumps, each with the value that is asked of
    /// it.
    pub comparisons: Vec<(Place, Atom, bool)>,
}

impl Model {
    pub fn demands(&self) -> Built<Demands> {
        let mut terms = self.context.terms.clone();
        let ends = self.variables.values().flat_map(|range| [&range.lower, &range.upper]);
        let ends =
            ends.map(|end| Arc::make_mut(&mut terms).store(end.clone())).collect::<Built<_>>()?;
        let parts = |(id, value): (FormulaId, bool)| match self.context.formula(id) {
            Formula::And(parts) | Formula::Or(parts) => {
                parts.iter().map(|&part| (part, value)).collect()
            }
            Formula::Not(part) => vec![(*part, !value)],
            _ => Vec::new(),
        };
        let mut comparisons = Vec::new();
        let jumps = self.modes.values().flat_map(|mode| &mode.jumps);
        for located in self.goals.iter().chain([&self.init]).chain(jumps) {
            for (id, value) in reachable([(located.formula, true)], parts) {
                if let Formula::Atom(atom) = self.context.formula(id) {
                    comparisons.push((located.origin.place, *atom, value));
                }
            }
        }
        Ok(Demands { terms, ends, comparisons })
    }
}
