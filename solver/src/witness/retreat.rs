//! Moves the witness of an optimum to the right side of its inequalities.
//!
//! One that breaks an inequality, however little, may be better than every true solution. Then both
//! bounds lie on one side of the optimum, and the end that a user acts on is unsafe.

use super::{Found, Trial};

/// Each try aims this many times the latest breach further inside. A descent stops half way there.
const OVERSHOOT: f64 = 2.2;
const MOST_TRIES: usize = 3;

/// A smaller step inside would be lost in the errors of a descent. It is a share of δ.
const LEAST_INSET: f64 = 1e-5;

impl Trial<'_, '_> {
    /// A witness nearby that breaks no inequality, or failing that the same one.
    pub(super) fn retreat(&mut self, found: Found) -> Found {
        let (mut breach, mut inset) = (found.breach, 0.0);
        let objective = self.branch.run.objective;
        if breach == 0.0 || !objective.is_some_and(|objective| self.is_gain(objective)) {
            return found;
        }
        let is_integer = &self.branch.compiled.is_integer;
        let is_free = self.enter_box().into_iter().zip(is_integer);
        let is_free = Vec::from_iter(is_free.map(|(free, &integer)| free && !integer));
        for _ in 0..MOST_TRIES {
            inset += OVERSHOOT * breach.max(LEAST_INSET * self.branch.run.delta);
            self.descend(&is_free, inset, true);
            match self.certify() {
                Some(inside) if inside.breach == 0.0 && inside.is_tight => return inside,
                Some(nearer) if nearer.breach < breach => breach = nearer.breach,
                _ => break,
            }
        }
        found
    }
}
