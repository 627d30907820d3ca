//! Likely slips: text whose meaning is exact, but is probably not the one that its author had in
//! mind.
//!
//! Nothing here changes a problem. Each finding is a warning of the solver and a caveat of the
//! checker.

use crate::context::Context;
use crate::diagnostic::{Diagnostic, Place};
use crate::flow::Integral;
use crate::problem::{NodeId, Part, Problem};
use crate::sum::Sum;
use crate::term::VarId;
use std::collections::{BTreeSet, HashSet};

/// Finds the variables that seem to change along an integral, but are constants there.
pub struct Frozen<'c> {
    context: &'c Context,
    /// The end variables of all components that move.
    ends: HashSet<VarId>,
}

impl<'c> Frozen<'c> {
    pub fn new<'i>(context: &'c Context, integrals: impl Iterator<Item = &'i Integral>) -> Self {
        let moving = |integral: &'i Integral| {
            &integral.end[..context.flows[integral.flow.0 as usize].rates.len()]
        };
        Frozen { context, ends: integrals.flat_map(moving).copied().collect() }
    }

    pub fn in_rates(&self, integral: &Integral) -> Option<Diagnostic> {
        let flow = &self.context.flows[integral.flow.0 as usize];
        let slip = flow.constants.iter().find_map(|&var| self.describe(integral, var))?;
        Some(flow.place.says(format!("a rate of {} names {slip}", flow.name)))
    }

    pub fn in_invariant(&self, integral: &Integral, mentioned: &[VarId]) -> Option<String> {
        let ends = &integral.end[..self.context.flows[integral.flow.0 as usize].positions.len()];
        let mut constants = mentioned.iter().filter(|var| !ends.contains(var));
        let slip = constants.find_map(|&var| self.describe(integral, var))?;
        Some(format!("this forall_t names {slip}"))
    }

    /// What is misleading about a constant of an integral, if anything is.
    fn describe(&self, integral: &Integral, var: VarId) -> Option<String> {
        let flow = &self.context.flows[integral.flow.0 as usize];
        let name = &self.context.variables[var.index()].name;
        let what = if var == integral.time {
            "the integral's whole duration, not the time so far; add a clock with the rate 1"
        } else if integral.start[..flow.positions.len()].contains(&var) {
            return None;
        } else if self.ends.contains(&var) {
            "the final value of an integral, not its value on the way; put states that change \
             together in one flow"
        } else if flow.written.iter().any(|state| **state == **name) {
            "a variable of the formula, not the flow's state; name the integral's end variable"
        } else {
            return None;
        };
        Some(format!("`{name}`, which is a constant here: it is {what}"))
    }
}

impl Context {
    /// Warns if the ends of a range are rational, and leave no value between them.
    pub fn warn_if_empty(&mut self, place: Place, lower: &Sum, upper: &Sum, is_integer: bool) {
        let Some((lower, upper)) = lower.as_constant().zip(upper.as_constant()) else { return };
        if lower > upper || (is_integer && lower.clone().ceil() > *upper) {
            self.warn(
                place,
                "this range is empty, so there is no solution, whatever else is stated",
            );
        }
    }
}

impl Problem {
    /// Says so if a refutation cites only ranges. This finds an empty one whose ends are
    /// irrational.
    pub fn vacuity(&self, cited: &BTreeSet<usize>) -> Option<Diagnostic> {
        let place = self.assertions[*cited.first()?].origin.place;
        let has_only_ranges =
            cited.iter().all(|&index| self.assertions[index].origin.part == Part::Range);
        let is_known = self.warnings.iter().any(|warning| warning.place == place);
        (has_only_ranges && !is_known)
            .then(|| place.says("the proof uses only declared ranges, so one of them is empty"))
    }

    /// The invariants that a witness counts as true because it leaves out their integrals. One
    /// whose integral has given way to another with the same end, as in another mode, is not
    /// among them.
    pub fn idle_invariants(&self, truth: &[bool]) -> Vec<Diagnostic> {
        let is_selected = |node: &NodeId| truth[node.index()];
        let runs = self.trajectories.iter().filter(|(node, _)| is_selected(node));
        let reached: HashSet<&VarId> =
            runs.flat_map(|(_, run)| &run.integral.end[..run.flow.positions.len()]).collect();
        let is_left_out =
            |integral: &Integral| !integral.end.iter().any(|end| reached.contains(end));
        let selected = self.watched.iter().filter(|watch| is_selected(&watch.node));
        let idle = selected.filter(|watch| watch.integrals.iter().any(is_left_out));
        let cause = "the witness counts this forall_t as true because it does not rely on an \
                     integral that it is attached to; if that integral holds, the body may well \
                     fail along it";
        idle.map(|watch| watch.place.says(cause)).collect()
    }
}
