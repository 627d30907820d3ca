//! Lowers the one inequality that a point still breaks, by quasi-Newton steps within the box.
//!
//! Gauss-Newton steps aim at where its tangent is 0. That fails for a bound just above a minimum, as
//! on a sum of squares, where the curvature is what matters.

use super::Trial;
use crate::tape::Inputs;
use deltacert_spec::Relation;
use nalgebra::{DMatrix, DVector};

/// The matrices are dense, so there are at most so many variables. Each gets so many steps.
const MOST_VARIABLES: usize = 30;
const STEPS: usize = 60;

/// A step must gain this share of what it promised. It is shortened by the factor, so many times.
const SUFFICIENT: f64 = 1e-4;
const SHORTENING: f64 = 0.25;
const MOST_SHORTENINGS: i32 = 12;

/// The descent ends once so many steps have gained less than this share of the value.
const PATIENCE: usize = 12;
const SLOW: f64 = 1e-3;

impl Trial<'_, '_> {
    /// Fails unless the inequality holds afterwards.
    pub(super) fn lower(&mut self) -> Option<()> {
        let (compiled, boxes, scratch) =
            (self.branch.compiled, &self.selection.boxes, &mut self.branch.scratch);
        self.selection.integrals.is_empty().then_some(())?;
        let atoms = self.selection.atoms.iter().map(|&node| compiled.atom(node));
        let broken = atoms.filter(|own| {
            own.excess(own.value(Inputs::variables(&self.point), scratch)) > self.branch.run.delta
        });
        let [atom] = Vec::from_iter(broken)[..] else { return None };
        let variables = Vec::from_iter(atom.variables.iter().map(|input| input.index));
        (atom.relation != Relation::Equal && !atom.is_linear && variables.len() <= MOST_VARIABLES)
            .then_some(())?;
        let scales = DVector::from_iterator(
            variables.len(),
            variables.iter().map(|&var| boxes[var].width().min(1.0 + self.point[var].abs())),
        );
        // The logarithm tames a value that falls through many orders of magnitude.
        let shift = atom.constant.mid().abs().max(f64::MIN_POSITIVE);
        let mut measure = |point: &[f64]| {
            let value = atom.value(Inputs::variables(point), scratch);
            let slopes =
                DVector::from_iterator(scales.len(), atom.gradient(scratch).map(|own| own.1));
            (
                if value > 0.0 { (value / shift).ln_1p() } else { value },
                slopes.component_mul(&scales) / (shift + value.abs()),
            )
        };
        let (mut value, mut gradient) = measure(&self.point);
        let (mut inverse, mut earlier) = (
            DMatrix::identity(scales.len(), scales.len()) * (0.1 / gradient.norm()),
            f64::INFINITY,
        );
        for count in 0..STEPS * variables.len() {
            if count % PATIENCE == 0 {
                (value < (1.0 - SLOW) * std::mem::replace(&mut earlier, value)).then_some(())?;
            }
            let is_free = |(&var, slope): (&usize, &f64)| {
                self.point[var] != if *slope > 0.0 { boxes[var].lo } else { boxes[var].hi }
            };
            let free = DVector::from_iterator(
                scales.len(),
                variables.iter().zip(&gradient).map(|own| f64::from(u8::from(is_free(own)))),
            );
            let direction = -(&inverse * gradient.component_mul(&free)).component_mul(&free);
            let (point, step, (lower, slopes)) = (0..MOST_SHORTENINGS).find_map(|cuts| {
                let (mut point, mut step) =
                    (self.point.clone(), &direction * SHORTENING.powi(cuts));
                for (at, &var) in variables.iter().enumerate().filter(|own| scales[own.0] > 0.0) {
                    point[var] =
                        (point[var] + step[at] * scales[at]).clamp(boxes[var].lo, boxes[var].hi);
                    step[at] = (point[var] - self.point[var]) / scales[at];
                }
                let measured = measure(&point);
                (measured.0 < value + SUFFICIENT * gradient.dot(&step).min(0.0))
                    .then_some((point, step, measured))
            })?;
            super::improve::update_inverse(&mut inverse, &step, &(&slopes - &gradient));
            (self.point, value, gradient) = (point, lower, slopes);
            if value < 0.0 {
                return Some(());
            }
        }
        None
    }
}
