//! Propagation: runs the pruning operators of the true constraints to a fixed point.

use super::{Operator, operators};
use crate::numeric::Interval;
use crate::state::{Branch, Change, Conflict, Mark, Reason, Selection};
use deltacert_certs::Literal;
use deltacert_spec::NodeId;
use std::collections::{BTreeSet, VecDeque};

/// The clock is read once in so many visits to atoms, since a reading costs as much as a visit.
const VISITS_PER_CLOCK: u64 = 1024;

/// About the nanoseconds that a box takes beside its operators.
const BOX_WORK: u64 = 500;

/// A branch, with the operators that prune it and the constraints that wait for them.
pub struct Propagator<'a> {
    pub branch: Branch<'a>,
    operators: Vec<Box<dyn Operator>>,
    /// The entries before this have woken their watchers.
    head: usize,
    atoms: VecDeque<NodeId>,
    queued: Vec<bool>,
    /// Integrals cost far more than atoms, so they wait, and go in path order.
    integrals: BTreeSet<NodeId>,
}

impl<'a> Propagator<'a> {
    pub fn new(branch: Branch<'a>) -> Propagator<'a> {
        Propagator::with_operators(operators(branch.trail.values.len()), branch, 0)
    }

    fn with_operators(
        operators: Vec<Box<dyn Operator>>,
        branch: Branch<'a>,
        head: usize,
    ) -> Propagator<'a> {
        let queued = vec![false; branch.trail.values.len()];
        Propagator {
            branch,
            operators,
            head,
            atoms: VecDeque::new(),
            queued,
            integrals: BTreeSet::new(),
        }
    }

    /// A copy for another thread.
    pub fn fork(&self) -> Propagator<'a> {
        let operators = self.operators.iter().map(|operator| operator.fork()).collect();
        Propagator::with_operators(operators, self.branch.fork(), self.head)
    }

    pub fn undo(&mut self, mark: Mark) {
        self.branch.trail.undo(mark);
        self.branch.next_round();
        self.head = self.head.min(mark.entries);
        self.atoms.drain(..).for_each(|node| self.queued[node.index()] = false);
        self.integrals.clear();
    }

    pub fn wake(&mut self, node: NodeId) {
        let (value, is_atom) =
            (self.branch.trail.values[node.index()], self.branch.compiled.as_atom(node).is_some());
        if !is_atom
            && value == Some(true)
            && self.branch.compiled.problem.trajectories.contains_key(&node)
        {
            self.integrals.insert(node);
        } else if is_atom
            && value.unwrap_or(self.branch.depth.is_none())
            && !self.queued[node.index()]
        {
            self.queued[node.index()] = true;
            self.atoms.push_back(node);
        }
    }

    /// Moves the level of an objective to the latest cut-off. That needs no entry on the trail: in
    /// the proof, the last cut-off stands for the level throughout.
    pub fn follow_cutoff(&mut self) {
        let Some(objective) = self.branch.run.objective else { return };
        self.branch.trail.boxes[objective.level] = Interval::point(objective.cutoff());
        self.branch.compiled.watchers[objective.level].iter().for_each(|&node| self.wake(node));
    }

    /// Wakes whatever the new entries concern, and finds the atoms that new literals exclude.
    fn dispatch(&mut self) -> Result<(), Conflict> {
        let compiled = self.branch.compiled;
        while let Some(entry) = self.branch.trail.entries.get(self.head) {
            self.head += 1;
            match entry.change {
                Change::Bound { var, .. } => {
                    // A linear atom has nothing to add to its own bounds, unless they were rounded.
                    let is_settled =
                        |node| compiled.atom(node).is_linear && !compiled.is_integer[var];
                    let source = if let Reason::Atom { node, .. } = entry.reason {
                        Some(node)
                    } else {
                        None
                    };
                    let source = source.filter(|&node| {
                        is_settled(node) && self.branch.trail.boxes[var].width() > 0.0
                    });
                    compiled.watchers[var]
                        .iter()
                        .filter(|&&node| Some(node) != source)
                        .for_each(|&node| self.wake(node));
                }
                Change::Inside(_) => {}
                Change::Literal(Literal { node, value }) => {
                    let node = NodeId(node);
                    if value && compiled.as_atom(node).is_some() {
                        self.wake(node);
                        self.exclude_clashes(node)?;
                    } else if compiled.problem.trajectories.contains_key(&node) {
                        self.wake(node);
                    } else {
                        compiled
                            .attached
                            .get(&node)
                            .into_iter()
                            .flatten()
                            .for_each(|&integral| self.wake(integral));
                    }
                }
            }
        }
        Ok(())
    }

    fn exclude_clashes(&mut self, node: NodeId) -> Result<(), Conflict> {
        for other in self.branch.compiled.groups.clashes(node) {
            let value = self.branch.trail.values[other.index()];
            if value != Some(false) {
                self.branch.trail.cite_literal(node);
                self.branch.trail.cite_literal(other);
                let (reason, premises) = (Reason::Clash(node, other), self.branch.trail.cited());
                if value == Some(true) {
                    return Err(Conflict { reason, premises });
                }
                self.branch.trail.assign(Literal { node: other.0, value: false }, reason, premises);
            }
        }
        Ok(())
    }

    /// Prunes by atoms until none has more to give.
    pub fn propagate_atoms(&mut self) -> Result<(), Conflict> {
        for visits in 1.. {
            self.dispatch()?;
            let Some(node) = self.atoms.pop_front() else { break };
            self.queued[node.index()] = false;
            for operator in &mut self.operators {
                operator.on_atom(&mut self.branch, node)?;
            }
            if visits % VISITS_PER_CLOCK == 0 && self.branch.run.check_time().is_err() {
                break;
            }
        }
        Ok(())
    }

    /// Prunes by the first integral that is waiting. Returns whether there was one.
    pub fn propagate_integral(&mut self) -> Result<bool, Conflict> {
        let Some(node) =
            self.integrals.pop_first().filter(|_| self.branch.run.check_time().is_ok())
        else {
            return Ok(false);
        };
        let before = self.branch.trail.entries.len();
        for operator in &mut self.operators {
            operator.on_integral(&mut self.branch, node)?;
        }
        self.dispatch()?;
        // Its own bounds on its end and its duration give it nothing new. Those on its start may.
        let start = &self.branch.compiled.integral(node).start;
        let moved_start =
            |change| matches!(change, Change::Bound { var, .. } if start.contains(&var));
        if !self.branch.trail.entries[before..].iter().any(|entry| moved_start(entry.change)) {
            self.integrals.remove(&node);
        }
        Ok(true)
    }

    /// Starts branch and prune on a selection.
    pub fn begin(&mut self, selection: &Selection) {
        self.operators.iter_mut().for_each(|operator| operator.begin());
        // Branching allows better flowpipes, so every integral gets another turn.
        self.branch.depth = Some(0);
        selection.integrals.iter().for_each(|&integral| self.wake(integral));
    }

    /// Prunes a box that lies below `depth` splits: by each constraint alone, and then by all
    /// together.
    pub fn prune_box(&mut self, selection: &Selection, depth: usize) -> Result<(), Conflict> {
        self.branch.depth = Some(depth);
        self.branch.next_round();
        self.branch.scratch.work += BOX_WORK;
        self.follow_cutoff();
        self.propagate_atoms()?;
        while self.propagate_integral()? {
            self.propagate_atoms()?;
        }
        self.operators
            .iter_mut()
            .try_for_each(|operator| operator.on_box(&mut self.branch, selection))
    }

    /// For each variable, how much the operators expect from splitting it in the latest box.
    pub fn advice(&mut self, selection: &Selection) -> Vec<f64> {
        let mut scores = vec![0.0; self.branch.trail.boxes.len()];
        for operator in &mut self.operators {
            operator.advise(&mut self.branch, selection, &mut scores);
        }
        scores
    }
}
