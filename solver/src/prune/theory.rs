//! Linear arithmetic within the Boolean search: a simplex that follows the true atoms.
//!
//! Each summand is a column, whatever it is. A clash of bounds is made exact before it counts.

use super::linear::confirm_linear;
use crate::compile::Compiled;
use crate::numeric::tableau::{Feasibility, Form, LOWER, Level, Tableau, UPPER};
use crate::state::{Branch, Change, Conflict, Selection};
use deltacert_certs::Literal;
use deltacert_spec::{Node, NodeId, Relation, Term, TermId};
use std::collections::HashMap;

/// The most work for one check, in about nanoseconds.
const MOST_WORK: u64 = 100_000_000;

/// Unless the problem is linear, the simplex gets the search's work over this divisor, and a credit
/// for each conflict that it finds.
const WORK_DIVISOR: u64 = 40;
const CREDIT: u64 = 1_000_000;

/// About the nanoseconds for each atom of a clash that is made exact.
const EXACT_WORK: u64 = 3000;

/// A strict inequality of a proposed point holds by at most this.
const STRICTNESS: f64 = 1.0 / 1024.0;

/// An atom says that a variable of the tableau, times `factor`, is at most `factor` times `level`.
#[derive(Clone, Copy)]
struct Reading {
    variable: usize,
    factor: f64,
    level: f64,
}

#[derive(Default)]
pub struct Theory {
    tableau: Tableau,
    columns: HashMap<TermId, usize>,
    forms: HashMap<Vec<(usize, u64)>, usize>,
    readings: HashMap<NodeId, Option<Reading>>,
    /// The trail's entries that have been read. For each atom among them, its entry and a mark.
    head: usize,
    marks: Vec<(usize, usize)>,
    is_feasible: bool,
    credit: u64,
}

impl Theory {
    /// There is none for a problem without a choice, or without an atom that relates variables.
    pub fn new(compiled: &Compiled) -> Option<Theory> {
        let nodes = &compiled.problem.nodes;
        let relates = |id| compiled.as_atom(NodeId(id)).is_some_and(|atom| atom.summands.len() > 1);
        let has_choice =
            nodes.iter().any(|node| matches!(node, Node::Or(inputs) if inputs.len() > 1));
        let credit = if compiled.is_linear() { u64::MAX / 2 } else { 0 };
        (has_choice && (0..nodes.len() as u32).any(relates))
            .then(|| Theory { credit, ..Theory::default() })
    }

    fn read(&mut self, compiled: &Compiled, node: NodeId) -> Option<Reading> {
        let (atom, tableau) = (compiled.atom(node), &mut self.tableau);
        let mut form = Form::from_iter(atom.summands.iter().map(|summand| {
            let column = self.columns.entry(atom.tape.terms[summand.position]);
            (*column.or_insert_with(|| tableau.column()), summand.ball.center)
        }));
        form.sort_unstable_by_key(|own| own.0);
        let (first, factor) = *form.first()?;
        form.iter_mut().for_each(|own| own.1 /= factor);
        let level = -atom.constant.mid() / factor;
        (level.is_finite() && form.iter().all(|own| own.1.is_normal())).then_some(())?;
        let key = form.iter().map(|own| (own.0, own.1.to_bits())).collect();
        let variable = match form.len() {
            1 => first,
            _ => *self.forms.entry(key).or_insert_with(|| tableau.define(form)),
        };
        Some(Reading { variable, factor, level })
    }

    fn assert(&mut self, compiled: &Compiled, node: NodeId) {
        let reading = self.readings.get(&node).copied().unwrap_or_else(|| {
            let reading = self.read(compiled, node);
            *self.readings.entry(node).or_insert(reading)
        });
        let Some(Reading { variable, factor, level }) = reading else { return };
        let (relation, side) =
            (compiled.atom(node).relation, if factor > 0.0 { UPPER } else { LOWER });
        let tiny = if relation == Relation::Less { -factor.signum() } else { 0.0 };
        for side in [side].into_iter().chain((relation == Relation::Equal).then_some(1 - side)) {
            self.tableau.bound(variable, side, Level { value: level, tiny }, node.index());
        }
    }

    /// The trail has been cut to so many entries.
    pub fn rewind(&mut self, entries: usize) {
        let kept = self.marks.partition_point(|own| own.0 < entries);
        self.marks.drain(kept..).take(1).for_each(|(_, mark)| self.tableau.undo(mark));
        self.head = self.head.min(entries);
    }

    /// Looks for a clash among the true atoms.
    pub fn check(&mut self, branch: &mut Branch) -> Result<(), Conflict> {
        self.is_feasible = false;
        let before = self.tableau.work;
        let Some(allowance) =
            (self.credit + branch.scratch.work / WORK_DIVISOR).checked_sub(before)
        else {
            return Ok(());
        };
        for (index, entry) in branch.trail.entries.iter().enumerate().skip(self.head) {
            if let Change::Literal(Literal { node, value: true }) = entry.change
                && branch.compiled.as_atom(NodeId(node)).is_some()
            {
                self.marks.push((index, self.tableau.mark()));
                self.assert(branch.compiled, NodeId(node));
            }
        }
        self.head = branch.trail.entries.len();
        // A clash that is not exact may come from rounding errors, so it gets a second try.
        let outcome =
            (0..2).try_for_each(|turn| match self.tableau.check(allowance.min(MOST_WORK)) {
                Feasibility::Clash(weights) => self.confirm(branch, &weights).inspect(|()| {
                    if turn == 0 {
                        self.tableau.refresh();
                    }
                }),
                other => {
                    self.is_feasible = matches!(other, Feasibility::Feasible);
                    Ok(())
                }
            });
        self.credit += CREDIT * u64::from(outcome.is_err());
        branch.scratch.work += self.tableau.work - before;
        outcome
    }

    fn confirm(&mut self, branch: &mut Branch, weights: &[(usize, f64)]) -> Result<(), Conflict> {
        self.tableau.work += EXACT_WORK * weights.len() as u64;
        let multiplier = |&(tag, weight): &(usize, f64)| {
            let node = NodeId(tag as u32);
            Some((node, weight / self.readings[&node]?.factor))
        };
        confirm_linear(branch, &Vec::from_iter(weights.iter().filter_map(multiplier)), |_| None)
    }

    /// A value for each variable at which a linear selection holds, up to rounding.
    pub fn point(&self, branch: &Branch, selection: &Selection) -> Option<Vec<f64>> {
        let compiled = branch.compiled;
        let is_steady = |&node: &NodeId| compiled.integral(node).field.has_constant_rates();
        let is_linear = selection.atoms.iter().all(|&node| compiled.atom(node).is_linear);
        (self.is_feasible && is_linear && selection.integrals.iter().all(is_steady))
            .then_some(())?;
        let values = self.tableau.point(STRICTNESS);
        let mut point = Vec::from_iter(branch.trail.boxes.iter().map(|range| range.plain_value()));
        for (&term, &column) in &self.columns {
            if let Term::Var(var) = compiled.problem.terms.get(term) {
                point[var.index()] = values[column];
            }
        }
        Some(point)
    }
}
