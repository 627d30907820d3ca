//! Propagation: runs the pruning operators of the true constraints to a fixed point.

use super::trail::{Change, Conflict, Mark, Reason, Trail};
use super::{Settings, Unknown};
use crate::compile::{Compiled, Scratch};
use crate::flow::Integrator;
use crate::numeric::Models;
use crate::proof::Log;
use crate::prune::{Backoff, Habits, PipeCache};
use deltacert_certs::Literal;
use deltacert_spec::NodeId;
use std::collections::{BTreeSet, VecDeque};
use std::sync::atomic::Ordering;
use std::sync::{Mutex, MutexGuard};
use std::time::Instant;

/// What all threads of one query share.
pub struct Run<'a> {
    pub compiled: &'a Compiled<'a>,
    pub settings: Settings<'a>,
    /// δ, rounded down.
    pub delta: f64,
    pub log: Mutex<Log>,
}

impl Run<'_> {
    pub fn log(&self) -> MutexGuard<'_, Log> {
        self.log.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    /// Fails once the search must stop.
    pub fn check_time(&self) -> Result<(), Unknown> {
        if self.settings.monitor.interrupted.load(Ordering::Relaxed) {
            return Err(Unknown::Interrupted);
        }
        if self.settings.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            Err(Unknown::Timeout)
        } else {
            Ok(())
        }
    }
}

/// One thread's branch of the search.
pub struct Engine<'a> {
    pub run: &'a Run<'a>,
    pub compiled: &'a Compiled<'a>,
    pub trail: Trail,
    /// The number of splits above this branch. `None` is the Boolean search, in which atoms that
    /// have no value yet are tested too.
    pub depth: Option<usize>,
    /// The entries before this have woken their watchers.
    head: usize,
    atoms: VecDeque<NodeId>,
    queued: Vec<bool>,
    /// Integrals cost far more than atoms, so they wait, and go in path order.
    integrals: BTreeSet<NodeId>,
    /// How often each variable has been narrowed since the latest decision or split.
    pub narrowings: Vec<(u32, u32)>,
    pub round: u32,
    pub backoffs: Vec<Backoff>,
    pub pipes: PipeCache,
    pub habits: Habits,
    pub scratch: Scratch,
    pub integrator: Integrator,
    pub models: Models,
}

impl<'a> Engine<'a> {
    /// An engine with nothing known, and room for `spare` nodes that the formula does not have.
    pub fn new(run: &'a Run<'a>, spare: usize) -> Engine<'a> {
        let problem = run.compiled.problem;
        Engine::with_trail(run, Trail::new(problem.nodes.len() + spare, problem.variables.len()))
    }

    fn with_trail(run: &'a Run<'a>, trail: Trail) -> Engine<'a> {
        Engine {
            run,
            compiled: run.compiled,
            depth: None,
            head: trail.entries.len(),
            atoms: VecDeque::new(),
            queued: vec![false; trail.values.len()],
            integrals: BTreeSet::new(),
            narrowings: vec![(0, 0); trail.boxes.len()],
            round: 0,
            backoffs: vec![Backoff::default(); trail.values.len()],
            pipes: PipeCache::default(),
            habits: Habits::default(),
            scratch: Scratch::default(),
            integrator: Integrator::default(),
            models: Models::default(),
            trail,
        }
    }

    /// A copy for another thread.
    pub fn fork(&self) -> Engine<'a> {
        let fresh = Engine::with_trail(self.run, self.trail.clone());
        Engine {
            depth: self.depth,
            head: self.head,
            backoffs: self.backoffs.clone(),
            pipes: self.pipes.clone(),
            habits: self.habits.clone(),
            ..fresh
        }
    }

    /// About how many nanoseconds this engine has worked.
    pub fn work(&self) -> u64 {
        self.scratch.work + self.integrator.work
    }

    pub fn undo(&mut self, mark: Mark) {
        self.trail.undo(mark);
        self.head = self.head.min(mark.entries);
        self.atoms.drain(..).for_each(|node| self.queued[node.index()] = false);
        self.integrals.clear();
        self.round += 1;
    }

    pub fn wake(&mut self, node: NodeId) {
        let (value, is_atom) = (self.trail.values[node.index()], self.compiled.as_atom(node).is_some());
        if !is_atom && value == Some(true) && self.compiled.problem.trajectories.contains_key(&node) {
            self.integrals.insert(node);
        } else if is_atom && value.unwrap_or(self.depth.is_none()) && !self.queued[node.index()] {
            self.queued[node.index()] = true;
            self.atoms.push_back(node);
        }
    }

    /// Wakes whatever the new entries concern, and finds the atoms that new literals exclude.
    fn dispatch(&mut self) -> Result<(), Conflict> {
        let compiled = self.compiled;
        while let Some(entry) = self.trail.entries.get(self.head) {
            self.head += 1;
            match entry.change {
                Change::Bound { var, .. } => {
                    // A linear atom has nothing to add to its own bounds, unless they were rounded.
                    let is_settled = |node| compiled.atom(node).is_linear && !compiled.is_integer[var];
                    let source = if let Reason::Atom { node, .. } = entry.reason { Some(node) } else { None };
                    let source = source.filter(|&node| is_settled(node) && self.trail.boxes[var].width() > 0.0);
                    compiled.watchers[var]
                        .iter()
                        .filter(|&&node| Some(node) != source)
                        .for_each(|&node| self.wake(node));
                }
                Change::Literal(Literal { node, value }) => {
                    let node = NodeId(node);
                    if value && compiled.as_atom(node).is_some() {
                        self.wake(node);
                        self.exclude_clashes(node)?;
                    } else if compiled.problem.trajectories.contains_key(&node) {
                        self.wake(node);
                    } else {
                        compiled.attached.get(&node).into_iter().flatten().for_each(|&integral| self.wake(integral));
                    }
                }
            }
        }
        Ok(())
    }

    fn exclude_clashes(&mut self, node: NodeId) -> Result<(), Conflict> {
        for other in self.compiled.groups.clashes(node) {
            let value = self.trail.values[other.index()];
            if value != Some(false) {
                self.trail.cite_literal(node);
                self.trail.cite_literal(other);
                let (reason, premises) = (Reason::Clash(node, other), self.trail.cited());
                if value == Some(true) {
                    return Err(Conflict { reason, premises });
                }
                self.trail.assign(Literal { node: other.0, value: false }, reason, premises);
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
            match self.trail.values[node.index()] {
                Some(true) => self.prune_atom(node)?,
                Some(false) => {}
                None => self.test_atom(node),
            }
            if visits % 1024_u64 == 0 && self.run.check_time().is_err() {
                break;
            }
        }
        Ok(())
    }

    /// Prunes by the first integral that is waiting. Returns whether there was one.
    pub fn propagate_integral(&mut self) -> Result<bool, Conflict> {
        let Some(node) = self.integrals.pop_first().filter(|_| self.run.check_time().is_ok()) else { return Ok(false) };
        let before = self.trail.entries.len();
        self.prune_integral(node)?;
        self.dispatch()?;
        // Its own bounds on its end and its duration give it nothing new. Those on its start may.
        let start = &self.compiled.integral(node).start;
        let moved_start = |change| matches!(change, Change::Bound { var, .. } if start.contains(&var));
        if !self.trail.entries[before..].iter().any(|entry| moved_start(entry.change)) {
            self.integrals.remove(&node);
        }
        Ok(true)
    }

    pub fn propagate(&mut self) -> Result<(), Conflict> {
        self.propagate_atoms()?;
        while self.propagate_integral()? {
            self.propagate_atoms()?;
        }
        Ok(())
    }
}
