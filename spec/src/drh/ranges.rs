//! What a model asks of states that its ranges bound, so that the checker can compare the two.

use super::model::Model;
use crate::diagnostic::Place;
use crate::formula::{Atom, Formula, FormulaId};
use crate::term::reachable;

impl Model {
    /// The comparisons of the goals, the starts and the jumps, each with the value that is asked of
    /// it.
    pub fn demands(&self) -> Vec<(Place, Atom, bool)> {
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
        comparisons
    }
}
