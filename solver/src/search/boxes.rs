//! Branch and prune on one selection. It is δ-complete by itself; the witness search only lets it
//! stop sooner.
//!
//! Each box is pruned, tested and split in two. A refuted box returns the steps that its conflict
//! used and the earlier entries that they need. If one half never needed the split, its steps
//! refute the whole box, and the other half is skipped.

use super::refutation::Refutation;
use super::split::choose_split;
use crate::prune::Propagator;
use crate::state::{Cut, Objective, Reason, Selection, Unknown};
use crate::witness::{Found, Searcher};
use deltacert_certs::{Clause, Step};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

/// A subtree with more steps than this becomes a lemma, which leaves memory and checks by itself.
const LEMMA_STEPS: usize = 400;

/// So does one whose flowpipes take more than this, since the checker holds all of a lemma's at
/// once.
const LEMMA_PIPE_BYTES: usize = 16 << 20;

/// No branch has more splits than this, and beyond the second figure none is given to a thread.
const MOST_DEPTH: usize = 1500;
const MOST_FORK_DEPTH: usize = 18;

/// The work, in about nanoseconds, before threads are worth their cost.
const FORK_WORK: u64 = 2_000_000;

/// After a witness that needs much of δ, the search goes on for this long, and for the work so far
/// over the divisor, for a sharper answer. After a tight one there is little to gain, unless the
/// caller wants one that is exact.
const GRACE_WORK: u64 = 4_000_000;
const GRACE_DIVISOR: u64 = 4;
const TIGHT_GRACE_WORK: u64 = 200_000;
const EXACT_GRACE_WORK: u64 = 200_000_000;

/// The work of the witness search, as a share of that of pruning. Most witnesses are found early,
/// and a tree of which much is closed is likely to close altogether. With many free variables and
/// next to nothing closed, branching can hardly finish.
const EARLY_SHARE: f64 = 0.5;
const LATE_SHARE: f64 = 0.03;
const HOPELESS_SHARE: f64 = 2.0;
const EARLY_WORK: u64 = 20_000_000;
const BARELY_CLOSED: f64 = 1e-3;
const MANY_CHOICES: usize = 10;

/// Over many paths, the witness search gets at most this share of all the work.
const SHARE_OF_ALL: f64 = 0.3;

/// After so many splits for each free variable, a box is small enough for its middle to be tested.
const SMALL_BOX_SPLITS: usize = 8;

/// After the first box that doubles cannot settle, the search goes on for this long.
const STUCK_WORK: u64 = 20_000_000_000;

pub enum Outcome {
    Refuted(Refutation),
    Found(Box<Found>),
    /// `Timeout` here means that the budget ran out.
    GaveUp(Unknown),
}

/// What the threads of one box search share.
struct Tree<'s> {
    selection: &'s Selection,
    root_length: usize,
    /// Whether it is a path through flows, and others may follow.
    is_one_of_many: bool,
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
    pruner: &'e mut Propagator<'a>,
    searcher: &'e mut Searcher,
    /// The pruner's work when it last reported, and the shares of the two kinds of search.
    reported: u64,
    pruning_work: u64,
    witness_work: u64,
}

/// Decides a selection within `budget`. `point` may be a solution. The trail is left as it was.
pub fn search(
    pruner: &mut Propagator,
    searcher: &mut Searcher,
    (selection, point): (&Selection, Option<Vec<f64>>),
    budget: Option<u64>,
    root_length: usize,
) -> Result<Outcome, Unknown> {
    let (work, limit) = (AtomicU64::new(0), AtomicU64::new(budget.unwrap_or(u64::MAX)));
    let (fallback, is_finished, is_stuck) = Default::default();
    let is_one_of_many = budget.is_some() && !selection.integrals.is_empty();
    let tree = Tree {
        selection,
        root_length,
        is_one_of_many,
        work,
        limit,
        fallback,
        is_finished,
        is_stuck,
    };
    pruner.branch.run.settings.monitor.start_tree();
    searcher.begin();
    pruner.begin(selection);
    let mark = pruner.branch.trail.mark();
    let mut explorer = Explorer::new(&tree, pruner, searcher);
    let outcome = match explorer.first_attempts().or_else(|| explorer.try_point(point?)) {
        Some(found) => Outcome::Found(found),
        None => explorer.explore(0),
    };
    pruner.undo(mark);
    pruner.branch.depth = None;
    match (outcome, tree.fallback.into_inner().ok().flatten()) {
        (Outcome::GaveUp(_), Some(found)) => Ok(Outcome::Found(Box::new(found))),
        (Outcome::GaveUp(_), None) => {
            pruner.branch.run.check_time()?;
            let has_budget_left = budget.is_none_or(|budget| tree.work.load(Relaxed) < budget);
            Ok(Outcome::GaveUp(if has_budget_left { Unknown::Precision } else { Unknown::Timeout }))
        }
        (outcome, _) => Ok(outcome),
    }
}

impl<'s, 'e, 'a> Explorer<'s, 'e, 'a> {
    fn new(tree: &'s Tree<'s>, pruner: &'e mut Propagator<'a>, searcher: &'e mut Searcher) -> Self {
        let reported = pruner.branch.scratch.work;
        Explorer { tree, pruner, searcher, reported, pruning_work: 0, witness_work: 0 }
    }

    /// Reports the work done since the last call, and returns it.
    fn report(&mut self) -> u64 {
        let work = self.pruner.branch.scratch.work
            - std::mem::replace(&mut self.reported, self.pruner.branch.scratch.work);
        self.tree.work.fetch_add(work, Relaxed);
        self.pruner.branch.run.spend(work);
        work
    }

    fn must_stop(&self) -> bool {
        let Tree { is_finished, work, limit, .. } = self.tree;
        is_finished.load(Relaxed)
            || work.load(Relaxed) > limit.load(Relaxed)
            || self.pruner.branch.run.check_time().is_err()
    }

    /// Allows only `more` work from now on.
    fn wind_down(&self, more: u64) {
        self.tree.limit.fetch_min(self.tree.work.load(Relaxed).saturating_add(more), Relaxed);
    }

    /// Returns a witness if it settles the matter, and otherwise keeps it in case nothing does.
    fn consider(&mut self, found: Option<Found>, is_pruned: bool) -> Option<Box<Found>> {
        let (mut found, settings) = (found?, self.pruner.branch.run.settings);
        found.is_exact |= settings.is_strict
            && !found.is_exact
            && self.searcher.is_near_solution(&found, self.pruner.branch.run);
        if (settings.is_strict && !found.is_exact) || (settings.needs_tight && !found.is_tight) {
            settings.monitor.met_slack.store(true, Relaxed);
            return None;
        }
        let run = self.pruner.branch.run;
        if let Some(objective) = run.objective {
            objective.offer(run.compiled, found.to_proof(objective.delta));
            return None;
        }
        let is_algebraic = self.tree.selection.integrals.is_empty();
        if found.is_exact
            || (found.is_tight
                && (is_pruned || !is_algebraic)
                && !(settings.prefer_exact && is_algebraic))
        {
            self.tree.is_finished.store(true, Relaxed);
            return Some(Box::new(found));
        }
        let grace = match (settings.prefer_exact, found.is_tight) {
            (true, _) => EXACT_GRACE_WORK,
            (false, true) => TIGHT_GRACE_WORK,
            (false, false) => GRACE_WORK + self.tree.work.load(Relaxed) / GRACE_DIVISOR,
        };
        self.wind_down(grace);
        let mut fallback = self.tree.fallback.lock().ok()?;
        *fallback = fallback.take().filter(|best| best.slack <= found.slack).or(Some(found));
        None
    }

    fn first_attempts(&mut self) -> Option<Box<Found>> {
        let is_plain = self.tree.selection.integrals.is_empty() && self.cutoff().is_none();
        let attempts = if is_plain { 1 } else { 2 };
        (0..attempts).find_map(|_| (!self.is_in_debt()).then(|| self.try_witness(false))?)
    }

    fn try_point(&mut self, point: Vec<f64>) -> Option<Box<Found>> {
        let found = self.searcher.test(&mut self.pruner.branch, self.tree.selection, point);
        self.consider(found, true)
    }

    /// Whether the runs tried for earlier selections took more than their share of all the work.
    fn is_in_debt(&self) -> bool {
        let (spent, all) = (self.searcher.spent, self.pruner.branch.scratch.work);
        self.tree.is_one_of_many && spent as f64 > EARLY_WORK as f64 + SHARE_OF_ALL * all as f64
    }

    fn try_witness(&mut self, is_pruned: bool) -> Option<Box<Found>> {
        self.pruner.branch.run.settings.witness_search.then_some(())?;
        self.pruning_work += self.report();
        let found = self.searcher.attempt(&mut self.pruner.branch, self.tree.selection);
        let work = self.report();
        self.witness_work += work;
        self.searcher.spent += work;
        self.consider(found, is_pruned)
    }

    /// Whether the witness search has had less than its share.
    fn is_witness_due(&self) -> bool {
        let (selection, closed) =
            (self.tree.selection, self.pruner.branch.run.settings.monitor.closed_share());
        // The searches of the cubes around this one have had the early share.
        let is_inner = self.pruner.branch.run.cube.is_some_and(|cube| !cube.premises.is_empty());
        let share = match selection.plan.choices.len() {
            MANY_CHOICES.. if closed < BARELY_CLOSED => HOPELESS_SHARE,
            _ if is_inner => LATE_SHARE,
            _ if self.pruning_work < EARLY_WORK || closed < BARELY_CLOSED => EARLY_SHARE,
            _ => LATE_SHARE,
        };
        (self.witness_work as f64) < share * self.pruning_work as f64 && !self.is_in_debt()
    }

    /// Decides the current box. What it adds to the trail is left there.
    fn explore(&mut self, depth: usize) -> Outcome {
        let (mark, monitor) =
            (self.pruner.branch.trail.mark(), self.pruner.branch.run.settings.monitor);
        if depth > 0 && self.must_stop() {
            return Outcome::GaveUp(Unknown::Timeout);
        }
        let branch = &self.pruner.branch;
        if depth > 0 && branch.run.cube.is_some_and(|cube| cube.hands_back(depth)) {
            return Outcome::Refuted(Refutation::handed_back(
                branch,
                &self.tree.selection.boxes,
                self.tree.root_length,
            ));
        }
        monitor.boxes.fetch_add(1, Relaxed);
        let outcome = loop {
            if let Err(conflict) = self.pruner.prune_box(self.tree.selection, depth) {
                monitor.close(depth);
                break Outcome::Refuted(Refutation::of(&self.pruner.branch, conflict));
            } else if let Some(outcome) = self.settle(depth) {
                break outcome;
            }
        };
        match outcome {
            Outcome::Refuted(refutation) => {
                Outcome::Refuted(self.condense(refutation.derive_since(&self.pruner.branch, mark)))
            }
            other => other,
        }
    }

    fn cutoff(&self) -> Option<f64> {
        self.pruner.branch.run.objective.map(Objective::cutoff)
    }

    /// Finds a witness in a box that pruning did not refute, or splits it. Returns `None` if the
    /// cut-off has moved, so that pruning deserves another turn.
    fn settle(&mut self, depth: usize) -> Option<Outcome> {
        self.pruning_work += self.report();
        let (selection, cutoff) = (self.tree.selection, self.cutoff());
        // Near a solution the middle of a small box is a witness. With a search, that can wait.
        let tests_middle = !self.pruner.branch.run.settings.witness_search
            || depth >= SMALL_BOX_SPLITS * selection.plan.choices.len().max(2);
        let middle = tests_middle
            .then(|| self.searcher.test_middle(&mut self.pruner.branch, selection))
            .flatten();
        let mut found = self.consider(middle, true);
        while found.is_none()
            && self.is_witness_due()
            && self.pruner.branch.run.settings.witness_search
            && !self.must_stop()
        {
            found = self.try_witness(true);
        }
        if let Some(found) = found {
            return Some(Outcome::Found(found));
        } else if self.cutoff() != cutoff && !self.must_stop() {
            return None;
        }
        let scores = self.pruner.advice(selection);
        match choose_split(&self.pruner.branch, selection, &scores).filter(|_| depth < MOST_DEPTH) {
            Some(cuts) => Some(self.split(cuts, depth + 1)),
            None => {
                let middle = self.searcher.test_middle(&mut self.pruner.branch, selection);
                let found = self.consider(middle, true);
                (self.cutoff() == cutoff).then_some(())?;
                if !self.tree.is_stuck.swap(true, Relaxed) {
                    self.wind_down(STUCK_WORK);
                }
                Some(found.map_or(Outcome::GaveUp(Unknown::Precision), Outcome::Found))
            }
        }
    }

    fn half(&mut self, cut: Cut, depth: usize) -> Outcome {
        let mark = self.pruner.branch.trail.mark();
        self.pruner.branch.trail.narrow(cut.var, cut.side, cut.at, Reason::Decision, 0..0);
        let outcome = self.explore(depth);
        self.pruner.undo(mark);
        outcome
    }

    fn split(&mut self, [first, second]: [Cut; 2], depth: usize) -> Outcome {
        let entry = self.pruner.branch.trail.entries.len() as u32;
        let ignores_split = |outcome: &Outcome| match outcome {
            Outcome::Refuted(refutation) => refutation.needs.last() != Some(&entry),
            _ => false,
        };
        let pool = self
            .pruner
            .branch
            .run
            .settings
            .pool
            .filter(|_| depth <= MOST_FORK_DEPTH && self.tree.work.load(Relaxed) > FORK_WORK);
        // A fork starts with cold caches, so none is made while an earlier one still waits for a
        // thread.
        let pool = pool.filter(|pool| pool.current_thread_has_pending_tasks() != Some(true));
        let outcomes = match pool {
            Some(pool) => {
                let (tree, shares) = (self.tree, (self.pruning_work, self.witness_work));
                let (mut pruner, mut searcher) = (self.pruner.fork(), self.searcher.fork());
                let other = move || {
                    let mut explorer = Explorer::new(tree, &mut pruner, &mut searcher);
                    (explorer.pruning_work, explorer.witness_work) = shares;
                    explorer.half(second, depth)
                };
                pool.join(|| self.half(first, depth), other)
            }
            None => match self.half(first, depth) {
                outcome if ignores_split(&outcome) || matches!(outcome, Outcome::Found(_)) => {
                    self.pruner.branch.run.settings.monitor.close(depth);
                    return outcome;
                }
                outcome => (outcome, self.half(second, depth)),
            },
        };
        match outcomes {
            (found @ Outcome::Found(_), _) | (_, found @ Outcome::Found(_)) => found,
            (whole, _) | (_, whole) if ignores_split(&whole) => whole,
            (Outcome::Refuted(one), Outcome::Refuted(other)) => {
                Outcome::Refuted(Refutation::join(first, one, other))
            }
            _ => Outcome::GaveUp(Unknown::Precision),
        }
    }

    /// Turns a large refutation into a lemma that assumes what it needs.
    fn condense(&mut self, Refutation { mut steps, needs }: Refutation) -> Refutation {
        let has_flows = !self.tree.selection.integrals.is_empty();
        if steps.len() > LEMMA_STEPS
            || (has_flows && self.pruner.branch.run.log().pipe_bytes(&steps) > LEMMA_PIPE_BYTES)
        {
            let root_length = self.tree.root_length;
            let (roots, assumed) =
                needs.split_at(needs.partition_point(|&entry| (entry as usize) < root_length));
            let assumptions =
                assumed.iter().map(|&entry| self.pruner.branch.trail.fact(entry)).collect();
            let id = self.pruner.branch.run.log().add_lemma(
                assumptions,
                steps,
                roots.to_vec(),
                root_length,
            );
            steps = vec![Step::Unit(Clause::Lemma(id))];
        }
        Refutation { steps, needs }
    }
}
