//! Newton steps on a point of fractions, where the terms are too large for doubles to meet δ.
//!
//! The residuals are precise and the derivatives are doubles, so each step gains about fifteen
//! digits.

use super::residuals::{largest, noise};
use super::{TIGHT, Trial, least_squares};
use crate::numeric::nearest;
use crate::tape::{Inputs, precise_value};
use deltacert_spec::{NodeId, Relation};
use rug::Rational;

/// Enough for terms near 10⁵⁰, beyond which precise values run out of digits.
const MOST_STEPS: usize = 5;

/// Keeps the normal equations definite, once each row has the length 1.
const DAMPING: f64 = 1e-15;

/// An inequality is in play if it holds by less than this share of its largest term.
const ACTIVE: f64 = 1e-14;

/// About the nanoseconds for one operation in high precision.
const PRECISE_WORK: u64 = 2000;

impl Trial<'_, '_> {
    /// Moves the real variables that are inside their ranges, by amounts that doubles would lose.
    pub(super) fn polish(&mut self, mut values: Vec<Rational>) -> Option<Vec<Rational>> {
        let (compiled, selection) = (self.branch.compiled, self.selection);
        let is_noisy = |&node: &NodeId| {
            let (atom, scratch) = (compiled.atom(node), &mut self.branch.scratch);
            atom.value(Inputs::variables(&self.point), scratch);
            noise(atom, scratch) > self.branch.run.delta
        };
        (selection.atoms.iter().any(is_noisy) && self.searcher.polishing.is_due()).then_some(())?;
        self.searcher.polishing.record(false);
        let is_free = |var: usize| {
            let (range, value) = (selection.boxes[var], self.point[var]);
            let is_at_stated_end =
                selection.plan.has_range[var] && [range.lo, range.hi].contains(&value);
            !compiled.is_integer[var] && !is_at_stated_end
        };
        let scale = |var: usize| self.point[var].abs().max(1.0);
        for _ in 0..MOST_STEPS {
            let (mut entries, mut residuals, mut worst) = (Vec::new(), Vec::new(), 0.0_f64);
            for atom in selection.atoms.iter().map(|&node| compiled.atom(node)) {
                let scratch = &mut self.branch.scratch;
                let near = atom.value(Inputs::variables(&self.point), scratch);
                let size = largest(&scratch.values);
                if atom.relation != Relation::Equal && (atom.is_bound() || near < -ACTIVE * size) {
                    continue;
                }
                scratch.work += PRECISE_WORK * atom.tape.weight;
                let terms = &compiled.problem.terms;
                let value = nearest(&precise_value(terms, &atom.tape, |var| values[var].clone())?);
                let residual =
                    if atom.relation == Relation::Equal { value } else { value.max(0.0) };
                let slopes = atom
                    .gradient(scratch)
                    .filter(|&(var, slope)| is_free(var) && slope.is_normal());
                let row: Vec<_> = slopes.map(|(var, slope)| (var, slope * scale(var))).collect();
                let length = row.iter().fold(0.0_f64, |length, (_, slope)| length.hypot(*slope));
                entries
                    .extend(row.iter().map(|&(var, slope)| (residuals.len(), var, slope / length)));
                residuals.push(if length > 0.0 { -residual / length } else { 0.0 });
                worst = worst.max(residual.abs());
            }
            if worst < TIGHT * TIGHT * self.branch.run.delta {
                break;
            }
            let work = &mut self.branch.scratch.work;
            let step = least_squares::solve(&entries, values.len(), &residuals, DAMPING, work)?;
            for (var, change) in step.into_iter().enumerate() {
                values[var] += Rational::from_f64(change * scale(var))?;
            }
        }
        Some(values)
    }
}
