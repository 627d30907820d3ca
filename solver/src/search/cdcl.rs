//! The Boolean search, with clause learning.
//!
//! A conflict is traced back through the trail, bounds and all, to the literals that it rests on.
//! The steps passed on the way are the proof of the clause that is learnt.

use super::boxes::{self, Outcome};
use super::clauses::{Clauses, fire};
use super::decide::Decider;
use super::refutation::Refutation;
use crate::proof::{Citations, Part};
use crate::prune::{Propagator, Theory};
use crate::state::{Branch, Change, Conflict, Mark, Reason, Run, Selection, Unknown};
use crate::witness::{Found, Searcher};
use deltacert_certs::{Clause, Fact, LemmaId, Literal, Record, Step};
use std::collections::BinaryHeap;
use std::sync::atomic::Ordering;

/// The work, in about nanoseconds, that one selection gets before others are tried. It grows by
/// a factor each time that only postponed selections are left.
const FIRST_BUDGET: u64 = 30_000_000;
const BUDGET_GROWTH: u64 = 8;

/// The first budget without flows, and that where simulation has found that all must be refuted.
const PLAIN_BUDGET: u64 = 1_000_000;
const SURVEYED_BUDGET: u64 = 2_000_000_000;

/// About the nanoseconds that a decision takes, beside its atoms and one for each node.
const DECISION_WORK: u64 = 3000;

/// Each round of postponing has a node of its own. So many rounds would outlast any user.
const MOST_ROUNDS: usize = 12;

/// The conflicts between restarts, in units that follow Luby's sequence.
const RESTART_UNIT: u64 = 100;

/// A learnt clause is dropped after this many conflicts in which it played no part.
const PATIENCE: u64 = 5000;

pub struct Cdcl<'a> {
    pruner: Propagator<'a>,
    theory: Option<Theory>,
    /// In a linear problem, atoms say all that an integral does, unless an invariant is not convex.
    is_linear: bool,
    searcher: Searcher,
    clauses: Clauses,
    decider: Decider,
    /// Where each decision level begins.
    levels: Vec<Mark>,
    /// Selections that ran out of budget are ruled out while this round's node is true. That node
    /// is always the first decision, so nothing that rests on it reaches the root.
    round: usize,
    postponed: Option<Unknown>,
    /// Whether each entry is in the conflict that is being traced.
    marked: Vec<bool>,
}

/// A conflict, traced back.
struct Trace {
    /// The literals that cannot all hold, latest first.
    literals: Vec<u32>,
    steps: Vec<Step>,
    roots: Vec<u32>,
}

fn luby(index: u64) -> u64 {
    let power = (index + 1).next_power_of_two();
    if index + 1 == power { power / 2 } else { luby(index + 1 - power / 2) }
}

impl<'a> Cdcl<'a> {
    pub fn new(run: &'a Run<'a>) -> Cdcl<'a> {
        let pruner = Propagator::new(Branch::new(run, MOST_ROUNDS));
        Cdcl {
            theory: Theory::new(run.compiled),
            is_linear: run.compiled.is_linear(),
            searcher: Searcher::new(run.settings.seed),
            clauses: Clauses::new(pruner.branch.trail.values.len()),
            decider: Decider::new(&pruner.branch),
            levels: Vec::new(),
            round: 0,
            postponed: None,
            marked: Vec::new(),
            pruner,
        }
    }

    pub fn solve(mut self) -> Result<Vec<Part>, Unknown> {
        self.search().inspect_err(|_| {
            let Branch { run, compiled, trail, .. } = &self.pruner.branch;
            let is_settled = |node| {
                trail.is_true(node) && (trail.literal_entry(node.0) as usize) < self.root_length()
            };
            let settled = compiled.problem.switches.iter().filter(|(_, node)| is_settled(**node));
            if let Ok(mut list) = run.settings.monitor.settled.lock() {
                *list = settled.map(|(var, _)| *var).collect();
            }
        })
    }

    fn search(&mut self) -> Result<Vec<Part>, Unknown> {
        let problem = self.pruner.branch.compiled.problem;
        let Branch { run, trail, .. } = &mut self.pruner.branch;
        let mut facts = run.cube.iter().flat_map(|cube| cube.facts());
        let unfit = || Unknown::Storage("the facts of a cube do not fit the problem".into());
        facts.try_for_each(|fact| trail.assume(fact)).ok_or_else(unfit)?;
        let loaded = self.clauses.load(problem, &mut self.pruner.branch.trail);
        (0..problem.nodes.len() as u32)
            .for_each(|node| self.pruner.wake(deltacert_spec::NodeId(node)));
        let mut outcome = match loaded.and_then(|()| self.propagate(false)) {
            Err(conflict) => Some(Outcome::Refuted(Refutation::of(&self.pruner.branch, conflict))),
            Ok(()) => self.shortcut().map(Outcome::Found),
        };
        let (mut restarts, mut until_restart) = (1, RESTART_UNIT);
        loop {
            match outcome {
                Some(Outcome::Found(found)) => {
                    let found = self.searcher.deepen(&mut self.pruner.branch, found);
                    return Ok(vec![Part::Verdict(Record::DeltaSat(
                        found.log(&mut self.pruner.branch.run.log()),
                    ))]);
                }
                Some(Outcome::Refuted(refutation)) => {
                    let trace = self.trace(refutation);
                    if trace.literals.is_empty() {
                        return Ok(self.assemble(trace));
                    }
                    self.learn(trace)?;
                    until_restart = until_restart.saturating_sub(1);
                }
                Some(Outcome::GaveUp(reason)) => self.postpone(reason)?,
                None if until_restart == 0 && !self.decider.in_path_order => {
                    restarts += 1;
                    until_restart = RESTART_UNIT * luby(restarts);
                    self.backjump(0);
                    self.clauses.forget_idle(PATIENCE);
                }
                None => {}
            }
            outcome = self.advance()?;
        }
    }

    /// With nothing to decide, a witness is often one simulation away, and far cheaper than the
    /// flowpipes of whole boxes. One that needs next to no slack could not have been refuted.
    fn shortcut(&mut self) -> Option<Box<Found>> {
        let run = self.pruner.branch.run;
        let worth_trying = run.settings.witness_search
            && !run.settings.is_strict
            && run.objective.is_none()
            && self.decider.in_path_order;
        if !worth_trying || self.decider.next(&mut self.pruner.branch).is_some() {
            return None;
        }
        let selection = Selection::new(&self.pruner.branch);
        self.searcher
            .shoot_once(&mut self.pruner.branch, &selection)
            .filter(|found| found.is_tight)
            .map(Box::new)
    }

    /// Propagates, and then decides a literal or hands a complete selection to the box search.
    fn advance(&mut self) -> Result<Option<Outcome>, Unknown> {
        let before = self.pruner.branch.scratch.work;
        let propagated = self.propagate(true);
        let Branch { run, scratch, trail, .. } = &self.pruner.branch;
        run.spend(scratch.work - before + DECISION_WORK + trail.values.len() as u64);
        if let Err(conflict) = propagated {
            return Ok(Some(Outcome::Refuted(Refutation::of(&self.pruner.branch, conflict))));
        }
        self.pruner.branch.run.check_time()?;
        if self.pruner.branch.trail.values[self.round_literal().node as usize] == Some(false) {
            // What has been learnt since leaves only postponed selections.
            self.next_round()?;
        }
        // A cube is handed back whole only after some of it has been, or no slice need gain
        // anything.
        let run = self.pruner.branch.run;
        if run.cube.is_some_and(|cube| {
            cube.hands_back(0) && (!self.levels.is_empty() || run.log().has_remainders())
        }) {
            return Ok(Some(Outcome::Refuted(Refutation::handed_back(
                &self.pruner.branch,
                &self.pruner.branch.trail.boxes,
                self.root_length(),
            ))));
        }
        let is_round_due = self.postponed.is_some() && self.levels.is_empty();
        if let Some(literal) = is_round_due
            .then(|| self.round_literal())
            .or_else(|| self.decider.next(&mut self.pruner.branch))
        {
            self.levels.push(self.pruner.branch.trail.mark());
            self.pruner.branch.next_round();
            self.pruner.branch.trail.assign(literal, Reason::Decision, 0..0);
            return Ok(None);
        }
        let selection = Selection::new(&self.pruner.branch);
        let first = match run.settings.is_surveyed {
            true => SURVEYED_BUDGET,
            false if selection.integrals.is_empty() => PLAIN_BUDGET,
            false => FIRST_BUDGET,
        };
        let budget = (!self.levels.is_empty() && run.cube.is_none())
            .then(|| first.saturating_mul(BUDGET_GROWTH.pow(self.round as u32)));
        let root_length = self.root_length();
        let point =
            self.theory.as_ref().and_then(|theory| theory.point(&self.pruner.branch, &selection));
        boxes::search(
            &mut self.pruner,
            &mut self.searcher,
            (&selection, point),
            budget,
            root_length,
        )
        .map(Some)
    }

    fn propagate(&mut self, with_integrals: bool) -> Result<(), Conflict> {
        self.pruner.follow_cutoff();
        loop {
            self.clauses.propagate(&mut self.pruner.branch.trail)?;
            self.pruner.propagate_atoms()?;
            if !self.clauses.is_quiet(&self.pruner.branch.trail) {
                continue;
            }
            self.theory.iter_mut().try_for_each(|theory| theory.check(&mut self.pruner.branch))?;
            if !with_integrals || self.is_linear || !self.pruner.propagate_integral()? {
                return Ok(());
            }
        }
    }

    fn round_literal(&self) -> Literal {
        Literal {
            node: (self.pruner.branch.compiled.problem.nodes.len() + self.round) as u32,
            value: true,
        }
    }

    fn root_length(&self) -> usize {
        self.levels.first().map_or(self.pruner.branch.trail.entries.len(), |mark| mark.entries)
    }

    fn level(&self, entry: u32) -> usize {
        self.levels.partition_point(|mark| mark.entries <= entry as usize)
    }

    fn backjump(&mut self, level: usize) {
        if let Some(&mark) = self.levels.get(level) {
            self.pruner.undo(mark);
            self.clauses.rewind(mark.entries);
            self.theory.iter_mut().for_each(|theory| theory.rewind(mark.entries));
            self.levels.truncate(level);
        }
    }

    /// Rules out the current selection for this round, and starts again.
    fn postpone(&mut self, reason: Unknown) -> Result<(), Unknown> {
        let (selection, trail) = (Selection::new(&self.pruner.branch), &self.pruner.branch.trail);
        let leaves = [
            selection.atoms,
            selection.integrals,
            selection.invariants,
            self.decider.switches.clone(),
        ]
        .concat();
        let decided =
            leaves.iter().filter(|node| trail.literal_entry(node.0) as usize >= self.root_length());
        let mut literals = vec![self.round_literal()];
        literals.extend(decided.map(|node| Literal { node: node.0, value: trail.is_true(*node) }));
        self.postponed =
            self.postponed.take().filter(|earlier| *earlier == Unknown::Timeout).or(Some(reason));
        self.backjump(0);
        if literals.len() == 1 {
            return self.next_round();
        }
        self.clauses.learn(literals, Reason::Postponed);
        Ok(())
    }

    /// Every selection is refuted or postponed. More budget helps only if some ran out of it.
    fn next_round(&mut self) -> Result<(), Unknown> {
        self.round += 1;
        match self.postponed.take() {
            Some(Unknown::Timeout) if self.round < MOST_ROUNDS => Ok(()),
            reason => Err(reason.unwrap_or(Unknown::Precision)),
        }
    }

    /// Replaces bounds by their premises, and literals too until the latest level has just one.
    fn trace(&mut self, refutation: Refutation) -> Trace {
        self.pruner.branch.run.settings.monitor.conflicts.fetch_add(1, Ordering::Relaxed);
        let (trail, root_length) = (&self.pruner.branch.trail, self.root_length() as u32);
        let mut marked = std::mem::take(&mut self.marked);
        marked.resize(marked.len().max(trail.entries.len()), false);
        let (mut pending, mut roots) = (BinaryHeap::new(), Vec::new());
        let mut add = |entry: u32, pending: &mut BinaryHeap<u32>| match std::mem::replace(
            &mut marked[entry as usize],
            true,
        ) {
            true => {}
            false if entry < root_length => roots.push(entry),
            false => pending.push(entry),
        };
        refutation.needs.iter().for_each(|&entry| add(entry, &mut pending));
        let (mut literals, mut derived) = (Vec::new(), Vec::new());
        while let Some(entry) = pending.pop() {
            let shares_level =
                pending.peek().is_some_and(|&next| self.level(next) == self.level(entry));
            let own = &trail.entries[entry as usize];
            if matches!(own.change, Change::Literal(_)) && !(literals.is_empty() && shares_level) {
                literals.push(entry);
            } else {
                trail
                    .premises(&own.premises)
                    .iter()
                    .for_each(|&premise| add(premise, &mut pending));
                derived.push(entry);
            }
        }
        [&literals, &derived, &roots]
            .into_iter()
            .flatten()
            .for_each(|&entry| marked[entry as usize] = false);
        self.marked = marked;
        let node = |&entry: &u32| {
            if let Fact::Literal(literal) = trail.fact(entry) { Some(literal.node) } else { None }
        };
        self.decider.note_conflict(literals.iter().chain(&derived).filter_map(node));
        let mut steps = Vec::new();
        trail.derive(derived.into_iter().rev(), &self.pruner.branch.compiled.groups, &mut steps);
        steps.extend(refutation.steps);
        Trace { literals, steps, roots }
    }

    fn learn(&mut self, Trace { literals: entries, steps, roots }: Trace) -> Result<(), Unknown> {
        let facts: Vec<Fact> =
            entries.iter().map(|&entry| self.pruner.branch.trail.fact(entry)).collect();
        let literal =
            |fact: &Fact| if let Fact::Literal(literal) = fact { Some(*literal) } else { None };
        let literals: Vec<Literal> = facts.iter().filter_map(literal).collect();
        let reason = match literals.contains(&self.round_literal()) {
            true => Reason::Postponed,
            false => Reason::Clause(Clause::Lemma(self.pruner.branch.run.log().add_lemma(
                facts,
                steps,
                roots,
                self.root_length(),
            ))),
        };
        self.backjump(entries.get(1).map_or(0, |&entry| self.level(entry)));
        if literals == [self.round_literal()] {
            return self.next_round();
        }
        fire(&literals, &reason, &mut self.pruner.branch.trail)
            .expect("its first literal has just been undone");
        self.clauses.learn(literals, reason);
        Ok(())
    }

    /// The lemmas and root steps that the last conflict rests on, in the order they were found.
    fn assemble(&self, last: Trace) -> Vec<Part> {
        let (trail, log) = (&self.pruner.branch.trail, self.pruner.branch.run.log());
        let (mut needed_roots, mut needed_lemmas) =
            (vec![false; self.root_length()], vec![false; log.lemmas.len()]);
        let Citations { mut roots, mut lemmas, .. } = Citations::of(&last.steps, last.roots);
        while !roots.is_empty() || !lemmas.is_empty() {
            if let Some(entry) = roots
                .pop()
                .filter(|&entry| !std::mem::replace(&mut needed_roots[entry as usize], true))
            {
                let entry = &trail.entries[entry as usize];
                roots.extend(trail.premises(&entry.premises));
                lemmas.extend(if let Reason::Clause(Clause::Lemma(id)) = entry.reason {
                    Some(id)
                } else {
                    None
                });
            }
            if let Some(id) = lemmas
                .pop()
                .filter(|id| !std::mem::replace(&mut needed_lemmas[id.0 as usize], true))
            {
                roots.extend(&log.lemmas[id.0 as usize].citations.roots);
                lemmas.extend(&log.lemmas[id.0 as usize].citations.lemmas);
            }
        }
        let (mut parts, mut written) = (Vec::new(), 0);
        let mut add_roots = |parts: &mut Vec<Part>, until: usize| {
            let mut steps = Vec::new();
            let entries = (std::mem::replace(&mut written, until)..until)
                .filter(|&entry| needed_roots[entry]);
            trail.derive(
                entries.map(|entry| entry as u32),
                &self.pruner.branch.compiled.groups,
                &mut steps,
            );
            parts.push(Part::Root(steps));
        };
        for (id, lemma) in log.lemmas.iter().enumerate().filter(|(id, _)| needed_lemmas[*id]) {
            add_roots(&mut parts, lemma.root_length);
            parts.push(Part::Lemma(LemmaId(id as u32)));
        }
        add_roots(&mut parts, needed_roots.len());
        parts.push(Part::Verdict(Record::Unsat(last.steps)));
        parts
    }
}
