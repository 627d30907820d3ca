//! What a model asks of states that its ranges bound, so that the checker can compare the two.

use super::model::Model;
use crate::diagnostic::Place;
use crate::formula::{Atom, Formula, FormulaId};
use crate::limits::Built;
use crate::sum::Sum;
use crate::term::{TermId, Terms, reachable};
use std::sync::Arc;

pub struct Demands {
    pub terms: Arc<Terms>,
    /// The two ends of each variable's range, or none. State i, and its primed form, have range i.
    pub ends: Vec<Vec<TermId>>,
    /// The comparisons of the goals, the start and the jumps, each with the value that is asked of
    /// it.
    pub comparisons: Vec<(Place, Atom, bool)>,
}

impl Model {
    pub fn demands(&self) -> Built<Demands> {
        let mut terms = self.context.terms.clone();
        let mut store = |end: &Sum| Arc::make_mut(&mut terms).store(end.clone());
        let ends = self
            .variables
            .values()
            .map(|range| range.ends.iter().flatten().map(&mut store).collect());
        let ends = ends.collect::<Built<_>>()?;
        let parts = |(id, value): (FormulaId, bool)| match self.context.formula(id) {
            Formula::And(parts) | Formula::Or(parts) => {
                parts.iter().map(|&part| (part, value)).collect()
            }
            Formula::Not(part) => vec![(*part, !value)],
            _ => Vec::new(),
        };
        let mut comparisons = Vec::new();
        let jumps = self.modes.values().flat_map(|mode| &mode.jumps);
        for located in self.goals.iter().chain(&self.starts).chain(jumps) {
            for (id, value) in reachable([(located.formula, true)], parts) {
                if let Formula::Atom(atom) = self.context.formula(id) {
                    comparisons.push((located.origin.place, *atom, value));
                }
            }
        }
        Ok(Demands { terms, ends, comparisons })
    }
}
