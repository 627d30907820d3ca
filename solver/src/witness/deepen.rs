//! Moves a witness well inside its inequalities.
//!
//! A point that barely breaks a condition teaches a learner nothing. So the repair is aimed at ever
//! larger margins, and the largest that it reaches is narrowed down by bisection.

use super::residuals::has_row;
use super::{Found, Searcher, Trial};
use crate::state::{Branch, Selection};
use deltacert_spec::Relation;

/// The work that this may take, in about nanoseconds, and the share of the search's work on top.
const WORK: u64 = 500_000;
const SHARE_DIVISOR: u64 = 20;

/// The margin falls by this factor until it is reached, and is then bisected so often.
const RETREAT: f64 = 8.0;
const BISECTIONS: usize = 3;

impl Searcher {
    /// A deeper witness for the selection that this one is for, or else the same.
    pub fn deepen(&mut self, branch: &mut Branch, found: Box<Found>) -> Box<Found> {
        let Some(point) = found.point.clone() else { return found };
        let (selection, work) = (Selection::new(branch), branch.scratch.work);
        let mut trial = self.trial(branch, &selection, point);
        trial.limit = work + WORK + work / SHARE_DIVISOR;
        let is_as_good = |own: &Found| own.is_exact || (!found.is_exact && own.is_tight);
        trial.deepen().and_then(|()| trial.conclude()).filter(is_as_good).map_or(found, Box::new)
    }
}

impl Trial<'_, '_> {
    /// The least margin of an inequality, if the equations hold.
    fn depth(&mut self) -> f64 {
        let (rows, tolerance) = (self.residuals(None), self.margin());
        let margin = |row: &super::residuals::Residual| match row.value {
            value if value.is_nan() || (row.is_equation && value.abs() > tolerance) => f64::MIN,
            _ if row.is_equation => f64::INFINITY,
            value => -value,
        };
        rows.iter().map(margin).fold(f64::INFINITY, f64::min)
    }

    /// Fails unless it has gained much.
    fn deepen(&mut self) -> Option<()> {
        let compiled = self.branch.compiled;
        let atoms = self.selection.atoms.iter().map(|&node| compiled.atom(node)).filter(has_row);
        let sizes =
            atoms.filter(|own| own.relation != Relation::Equal).map(|own| own.constant.mag());
        let mut aim = 2.0 * sizes.reduce(f64::max)?.max(1.0);
        let mut is_free = self.enter_box();
        is_free.iter_mut().zip(&compiled.is_integer).for_each(|(free, whole)| *free &= !whole);
        let enough = 2.0 * self.depth().max(self.margin());
        let (mut best, mut bisections) = ((enough, None), 0);
        while aim > best.0 && bisections < BISECTIONS && self.branch.scratch.work < self.limit {
            let start = self.point.clone();
            self.descend(&is_free, aim, true);
            let depth = self.depth();
            if depth > best.0 {
                best = (depth, Some(self.point.clone()));
            } else {
                self.point = start;
            }
            bisections += usize::from(best.1.is_some());
            aim = if best.1.is_some() { (aim * best.0).sqrt() * 1.1 } else { aim / RETREAT };
        }
        best.1.map(|point| self.point = point)
    }
}
