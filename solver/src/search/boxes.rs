//! Branch and prune on one selection. It is δ-complete by itself; the witness search only lets it
//! stop sooner.
//!
//! Each box is pruned, tested and split in two. A refuted box returns the steps that its conflict
//! used and the earlier entries that they need. If one half never needed the split, its steps
//! refute the whole box, and the other half is skipped.

use super::trail::{Conflict, Mark, Reason};
use super::{Engine, Selection, Unknown};
use crate::prune::{Backoff, Cut, Hints, Relaxation};
use crate::witness::{Found, Searcher};
use deltacert_certs::{Clause, Side, Step};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

/// A subtree with more steps than this becomes a lemma, which leaves memory and checks by itself.
const LEMMA_STEPS: usize = 400;

/// So does one whose flowpipes take more than this, since the checker holds all of a lemma's at once.
const LEMMA_PIPE_BYTES: usize = 16 << 20;

/// No branch has more splits than this, and beyond the second figure none is given to a thread.
const MOST_DEPTH: usize = 1500;
const MOST_FORK_DEPTH: usize = 18;

/// The work, in about nanoseconds, before threads are worth their cost.
const FORK_WORK: u64 = 2_000_000;

/// After a witness that needs much of δ, the search goes on for this long, for a sharper answer.
const GRACE_WORK: u64 = 4_000_000;

/// After the first box that doubles cannot settle, the search goes on for this long.
const STUCK_WORK: u64 = 20_000_000_000;

pub enum Outcome {
    Refuted(Refutation),
    Found(Box<Found>),
    /// `Timeout` here means that the budget ran out.
    GaveUp(Unknown),
}

pub struct Refutation {
    pub steps: Vec<Step>,
    /// The entries of the trail that the steps rest on, in increasing order.
    pub needs: Vec<u32>,
}

impl Refutation {
    pub fn of(engine: &Engine, conflict: Conflict) -> Refutation {
        let mut needs = engine.trail.premises(&conflict.premises).to_vec();
        needs.sort_unstable();
        needs.dedup();
        Refutation { steps: Vec::from_iter(conflict.reason.closing_step(&engine.compiled.groups)), needs }
    }

    /// Puts in front the steps that derive the needed entries from `mark` on.
    fn derive_since(mut self, engine: &Engine, mark: Mark) -> Refutation {
        let (trail, mut derived) = (&engine.trail, Vec::new());
        while let Some(entry) = self.needs.pop_if(|entry| *entry as usize >= mark.entries) {
            derived.push(entry);
            for &premise in trail.premises(&trail.entries[entry as usize].premises) {
                if let Err(place) = self.needs.binary_search(&premise) {
                    self.needs.insert(place, premise);
                }
            }
        }
        if !derived.is_empty() {
            let mut steps = Vec::new();
            trail.derive(derived.into_iter().rev(), &engine.compiled.groups, &mut steps);
            self.steps.splice(..0, steps);
        }
        self
    }
}

/// What the threads of one box search share.
struct Tree<'s> {
    selection: &'s Selection,
    root_length: usize,
    work: AtomicU64,
    /// The work at which to give up.
    limit: AtomicU64,
    /// The best witness that is not good enough to stop at once.
    fallback: Mutex<Option<Found>>,
    is_finished: AtomicBool,
    is_stuck: AtomicBool,
}

/// One thread's part of the search.
struct Explorer<'s, 'e, 'a> {
    tree: &'s Tree<'s>,
    engine: &'e mut Engine<'a>,
    searcher: &'e mut Searcher,
    /// The engine's work when it last reported, and the shares of the two kinds of search.
    reported: u64,
    pruning_work: u64,
    witness_work: u64,
    linear: Backoff,
}

/// Decides a selection within `budget`. The trail is left as it was.
pub fn search(
    engine: &mut Engine, searcher: &mut Searcher, selection: &Selection, budget: Option<u64>, root_length: usize,
) -> Result<Outcome, Unknown> {
    let (work, limit) = (AtomicU64::new(0), AtomicU64::new(budget.unwrap_or(u64::MAX)));
    let (fallback, is_finished, is_stuck) = Default::default();
    let tree = Tree { selection, root_length, work, limit, fallback, is_finished, is_stuck };
    engine.run.settings.monitor.closed.store(0, Relaxed);
    searcher.begin();
    // Branching allows better flowpipes, so every integral gets another turn.
    engine.depth = Some(0);
    selection.integrals.iter().for_each(|&integral| engine.wake(integral));
    let mark = engine.trail.mark();
    let mut explorer = Explorer::new(&tree, engine, searcher);
    let outcome = match explorer.first_attempts() {
        Some(found) => Outcome::Found(found),
        None => explorer.explore(0, Hints::default()),
    };
    engine.undo(mark);
    engine.depth = None;
    match (outcome, tree.fallback.into_inner().ok().flatten()) {
        (Outcome::GaveUp(_), Some(found)) => Ok(Outcome::Found(Box::new(found))),
        (Outcome::GaveUp(_), None) => {
            engine.run.check_time()?;
            let has_budget_left = budget.is_none_or(|budget| tree.work.load(Relaxed) < budget);
            Ok(Outcome::GaveUp(if has_budget_left { Unknown::Precision } else { Unknown::Timeout }))
        }
        (outcome, _) => Ok(outcome),
    }
}

impl<'s, 'e, 'a> Explorer<'s, 'e, 'a> {
    fn new(tree: &'s Tree<'s>, engine: &'e mut Engine<'a>, searcher: &'e mut Searcher) -> Self {
        let reported = engine.work();
        Explorer { tree, engine, searcher, reported, pruning_work: 0, witness_work: 0, linear: Backoff::default() }
    }

    /// Reports the work done since the last call, and returns it.
    fn report(&mut self) -> u64 {
        let work = self.engine.work() - std::mem::replace(&mut self.reported, self.engine.work());
        self.tree.work.fetch_add(work, Relaxed);
        work
    }

    fn must_stop(&self) -> bool {
        let Tree { is_finished, work, limit, .. } = self.tree;
        is_finished.load(Relaxed) || work.load(Relaxed) > limit.load(Relaxed) || self.engine.run.check_time().is_err()
    }

    /// Allows only `more` work from now on.
    fn wind_down(&self, more: u64) {
        self.tree.limit.fetch_min(self.tree.work.load(Relaxed).saturating_add(more), Relaxed);
    }

    /// Returns a witness if it settles the matter, and otherwise keeps it in case nothing does.
    fn consider(&mut self, found: Option<Found>, is_pruned: bool) -> Option<Box<Found>> {
        let (found, settings) = (found?, self.engine.run.settings);
        let is_algebraic = self.tree.selection.integrals.is_empty();
        if found.is_exact
            || (found.is_tight && (is_pruned || !is_algebraic) && !(settings.prefer_exact && is_algebraic))
        {
            self.tree.is_finished.store(true, Relaxed);
            return Some(Box::new(found));
        }
        let grace = match (settings.prefer_exact, found.is_tight) {
            (true, _) => 50 * GRACE_WORK,
            (false, true) => GRACE_WORK / 20,
            (false, false) => GRACE_WORK + self.tree.work.load(Relaxed) / 4,
        };
        self.wind_down(grace);
        let mut fallback = self.tree.fallback.lock().ok()?;
        *fallback = fallback.take().filter(|best| best.slack <= found.slack).or(Some(found));
        None
    }

    fn first_attempts(&mut self) -> Option<Box<Found>> {
        let attempts = if self.tree.selection.integrals.is_empty() { 1 } else { 2 };
        (0..attempts).find_map(|_| self.try_witness(false))
    }

    fn try_witness(&mut self, is_pruned: bool) -> Option<Box<Found>> {
        self.engine.run.settings.witness_search.then_some(())?;
        self.pruning_work += self.report();
        let found = self.searcher.attempt(self.engine, self.tree.selection);
        self.witness_work += self.report();
        self.consider(found, is_pruned)
    }

    /// Whether the witness search has had less than its share. With many free variables branching
    /// can hardly finish, so the search gets most of the time.
    fn is_witness_due(&self) -> bool {
        let (selection, closed) = (self.tree.selection, self.engine.run.settings.monitor.closed_share());
        let share = match selection.plan.choices.len() {
            10.. if closed < 1e-3 => 2.0,
            _ if self.pruning_work < 20_000_000 || closed < 1e-3 => 0.5,
            _ => 0.03,
        };
        (self.witness_work as f64) < share * self.pruning_work as f64
    }

    fn prune(&mut self, depth: usize, hints: &mut Hints) -> Result<(), Conflict> {
        let (engine, selection) = (&mut *self.engine, self.tree.selection);
        engine.depth = Some(depth);
        engine.round += 1;
        engine.scratch.work += 500;
        engine.propagate()?;
        if selection.has_linear_part(engine.compiled) && self.linear.is_due() {
            let refuted = engine.refute_linear(&selection.atoms);
            self.linear.record(refuted.is_err());
            refuted?;
        }
        for &node in &selection.atoms {
            let atom = engine.compiled.atom(node);
            if !atom.is_linear && atom.variables.iter().any(|input| !engine.trail.boxes[input.index].is_bounded()) {
                engine.refute_monotone(node)?;
            }
        }
        let relaxation =
            selection.relaxation.get_or_init(|| Relaxation::new(engine.compiled, &selection.atoms, &selection.boxes));
        relaxation.as_ref().map_or(Ok(()), |relaxation| engine.prune_relaxation(relaxation, hints))
    }

    /// Decides the current box. What it adds to the trail is left there.
    fn explore(&mut self, depth: usize, mut hints: Hints) -> Outcome {
        let (mark, monitor) = (self.engine.trail.mark(), self.engine.run.settings.monitor);
        if depth > 0 && self.must_stop() {
            return Outcome::GaveUp(Unknown::Timeout);
        }
        monitor.boxes.fetch_add(1, Relaxed);
        let outcome = match self.prune(depth, &mut hints) {
            Ok(()) => self.settle(depth, hints),
            Err(conflict) => {
                monitor.closed.fetch_add((1 << 60) >> depth.min(61), Relaxed);
                Outcome::Refuted(Refutation::of(self.engine, conflict))
            }
        };
        match outcome {
            Outcome::Refuted(refutation) => Outcome::Refuted(self.condense(refutation.derive_since(self.engine, mark))),
            other => other,
        }
    }

    /// Finds a witness in a box that pruning did not refute, or splits it.
    fn settle(&mut self, depth: usize, hints: Hints) -> Outcome {
        self.pruning_work += self.report();
        let selection = self.tree.selection;
        // Near a solution the middle of a small box is a witness. With a search, that can wait.
        let tests_middle = !self.engine.run.settings.witness_search || depth >= 8 * selection.plan.choices.len().max(2);
        let middle = tests_middle.then(|| self.searcher.test_middle(self.engine, selection)).flatten();
        let mut found = self.consider(middle, true);
        while found.is_none() && self.is_witness_due() && self.engine.run.settings.witness_search && !self.must_stop() {
            found = self.try_witness(true);
        }
        if let Some(found) = found {
            return Outcome::Found(found);
        }
        match self.engine.choose_split(selection, &hints).filter(|_| depth < MOST_DEPTH) {
            Some(cuts) => self.split(cuts, depth + 1, hints),
            None => {
                let middle = self.searcher.test_middle(self.engine, selection);
                if !self.tree.is_stuck.swap(true, Relaxed) {
                    self.wind_down(STUCK_WORK);
                }
                self.consider(middle, true).map_or(Outcome::GaveUp(Unknown::Precision), Outcome::Found)
            }
        }
    }

    fn half(&mut self, cut: Cut, depth: usize, hints: Hints) -> Outcome {
        let mark = self.engine.trail.mark();
        self.engine.trail.narrow(cut.var, cut.side, cut.at, Reason::Decision, 0..0);
        let outcome = self.explore(depth, hints);
        self.engine.undo(mark);
        outcome
    }

    fn split(&mut self, [first, second]: [Cut; 2], depth: usize, hints: Hints) -> Outcome {
        let entry = self.engine.trail.entries.len() as u32;
        let ignores_split = |outcome: &Outcome| matches!(outcome, Outcome::Refuted(refutation) if refutation.needs.last() != Some(&entry));
        let pool = self
            .engine
            .run
            .settings
            .pool
            .filter(|_| depth <= MOST_FORK_DEPTH && self.tree.work.load(Relaxed) > FORK_WORK);
        // A fork starts with cold caches, so none is made while an earlier one still waits for a thread.
        let pool = pool.filter(|pool| pool.current_thread_has_pending_tasks() != Some(true));
        let outcomes = match pool {
            Some(pool) => {
                let (tree, shares) = (self.tree, (self.pruning_work, self.witness_work));
                let (mut engine, mut searcher, other_hints) = (self.engine.fork(), self.searcher.fork(), hints.clone());
                let other = move || {
                    let mut explorer = Explorer::new(tree, &mut engine, &mut searcher);
                    (explorer.pruning_work, explorer.witness_work) = shares;
                    explorer.half(second, depth, other_hints)
                };
                pool.join(|| self.half(first, depth, hints), other)
            }
            None => match self.half(first, depth, hints.clone()) {
                outcome if ignores_split(&outcome) || matches!(outcome, Outcome::Found(_)) => {
                    self.engine.run.settings.monitor.closed.fetch_add((1 << 60) >> depth.min(61), Relaxed);
                    return outcome;
                }
                outcome => (outcome, self.half(second, depth, hints)),
            },
        };
        match outcomes {
            (found @ Outcome::Found(_), _) | (_, found @ Outcome::Found(_)) => found,
            (whole, _) | (_, whole) if ignores_split(&whole) => whole,
            (Outcome::Refuted(one), Outcome::Refuted(other)) => Outcome::Refuted(join(first, one, other)),
            _ => Outcome::GaveUp(Unknown::Precision),
        }
    }

    /// Turns a large refutation into a lemma that assumes what it needs.
    fn condense(&mut self, Refutation { mut steps, needs }: Refutation) -> Refutation {
        let has_flows = !self.tree.selection.integrals.is_empty();
        if steps.len() > LEMMA_STEPS || (has_flows && self.engine.run.log().pipe_bytes(&steps) > LEMMA_PIPE_BYTES) {
            let root_length = self.tree.root_length;
            let (roots, assumed) = needs.split_at(needs.partition_point(|&entry| (entry as usize) < root_length));
            let assumptions = assumed.iter().map(|&entry| self.engine.trail.fact(entry)).collect();
            let id = self.engine.run.log().add_lemma(assumptions, steps, roots.to_vec(), root_length);
            steps = vec![Step::Unit(Clause::Lemma(id))];
        }
        Refutation { steps, needs }
    }
}

/// The refutation of a box from those of its halves, each of which needs the split last.
fn join(cut: Cut, mut first: Refutation, mut second: Refutation) -> Refutation {
    let (variable, side): (u32, Side) = (cut.var as u32, cut.side);
    let bound = deltacert_certs::Bound { variable, side, at: crate::numeric::dyadic(cut.at) };
    first.steps.insert(0, Step::Split(deltacert_certs::Fact::Bound(bound)));
    first.steps.append(&mut second.steps);
    first.needs.pop();
    second.needs.pop();
    first.needs.append(&mut second.needs);
    first.needs.sort();
    first.needs.dedup();
    first
}
