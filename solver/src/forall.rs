//! Exists-forall problems, by counterexamples.
//!
//! A candidate meets the formula with each `forall` taken on trust, and all that has been learnt of
//! those. Then each one that it relies on is put to the test. If none has a counterexample, those
//! refutations complete the proof. Otherwise the counterexample is a lesson for the next candidate.

mod counterexample;
mod lessons;
mod margin;
mod replay;
mod trial;

use crate::compile::Compiled;
use crate::numeric::{Interval, nearest};
use crate::optimum::{self, Floor, Optimum};
use crate::proof::Proof;
use crate::state::{Budget, Monitor, Objective, Settings, Unknown};
use crate::{invariant, witness};
use deltacert_certs::{Fraction, Record, Witness};
use deltacert_spec::{Diagnostic, Node, NodeId, Problem, VarId};
use lessons::Lessons;
use rug::Rational;
use trial::{Finding, Trial};

/// The shares of δ that a candidate may use, and that the conclusions of a `forall` may. So a
/// counterexample always rules its candidate out.
const CANDIDATE_SLACK: (u32, u32) = (1, 4);
const CONCLUSION_SLACK: (u32, u32) = (9, 10);

/// With an objective the conclusions get less, since a witness would gain by using it.
const OPTIMAL_SLACK: (u32, u32) = (1, 100);

/// The shares of the gap that the best candidate may take, and those by which a solution steps
/// back from there. So many candidates are tried for each.
const CANDIDATE_GAP: (u32, u32) = (4, 5);
const RETREATS: [(u32, u32); 2] = [(3, 100), (18, 100)];
const MOST_RETREAT_ROUNDS: usize = 4;

/// Each of several `forall`s first gets this much work, in about nanoseconds: one counterexample
/// makes all long proofs useless.
const SCREENING_WORK: u64 = 20_000_000;

/// The search ends after this many candidates in a row that teach nothing new.
const MOST_IDLE_ROUNDS: u64 = 4;

/// Decides a problem. The stack must be deep, as `with_deep_stack` makes it.
pub fn decide(problem: &Problem, delta: &Rational, settings: Settings) -> Result<Proof, Unknown> {
    if problem.quantifiers.is_empty() {
        return optimum::solve(problem, delta, settings)?.into_proof(problem);
    }
    let mut search =
        Search { problem, delta, settings, lessons: Lessons::new(problem), idle_rounds: 0 };
    let objective = Objective::new(problem, delta, &settings.monitor.bounds);
    let first = search.solve(if objective.is_some() { OPTIMAL_SLACK } else { CONCLUSION_SLACK })?;
    match objective.filter(|_| first.witness.is_some()) {
        Some(objective) => search.optimise(objective, first)?.into_proof(problem),
        None => Ok(first),
    }
}

/// A warning for each `forall` that a proof of a witness has weakened the premises of.
pub fn weakened_premises(problem: &Problem, witness: &Witness, proof: &Proof) -> Vec<Diagnostic> {
    let selected =
        problem.quantifiers.iter().filter(|(node, _)| witness.selected.contains(&node.0));
    let is_weakened =
        |record: &Record| matches!(record, Record::Forall([_, premises]) if premises.0 > 0);
    let weakened = selected.zip(proof.sequels()).filter(|(_, record)| is_weakened(record));
    weakened.map(|((_, quantifier), _)| quantifier.weakened()).collect()
}

/// Whether the proof of some `forall` relaxes its conclusions.
fn has_slack(proof: &Proof) -> bool {
    proof.sequels().any(|record| matches!(record, Record::Forall([slack, _]) if slack.0 > 0))
}

struct Search<'a> {
    problem: &'a Problem,
    delta: &'a Rational,
    settings: Settings<'a>,
    lessons: Lessons<'a>,
    idle_rounds: u64,
}

impl Search<'_> {
    /// Finds any solution, or refutes the problem.
    fn solve(&mut self, slack: (u32, u32)) -> Result<Proof, Unknown> {
        let strict = self.delta.clone() * Rational::from(CANDIDATE_SLACK);
        loop {
            let narrowed = self.lessons.with_all().ok_or(Unknown::Stalled)?;
            let settings = Settings {
                seed: self.settings.seed + self.idle_rounds,
                needs_tight: self.idle_rounds > 0,
                ..self.settings
            };
            let candidate = invariant::decide(&narrowed, &strict, settings)?;
            let Some(witness) = &candidate.witness else {
                return self.lessons.support(candidate, self.delta).ok_or(Unknown::NoCandidate);
            };
            // A candidate with room to spare survives more counterexamples, and is easier to prove.
            let is_learnt = |node: NodeId| node.index() >= self.problem.nodes.len();
            let centred =
                margin::widen(&narrowed, is_learnt, margin::ROOMY, witness, &strict, settings);
            let (whole, candidate) = centred.unwrap_or((narrowed, candidate));
            if let Some(proof) = self.test(&whole, candidate, slack)? {
                return Ok(proof);
            }
        }
    }

    /// Tests the best candidate that the lessons leave, until that is a solution.
    fn optimise(&mut self, objective: Objective, first: Proof) -> Result<Optimum, Unknown> {
        let (compiled, mut floor) = (Compiled::new(self.problem), None::<Floor>);
        objective.offer(&compiled, first);
        // The bounds on candidates are not those on solutions, so they are not shown.
        let (budget, monitor) = (Budget::new(u64::MAX, &self.settings), &Monitor::default());
        let settings = Settings { budget: Some(&budget), monitor, ..self.settings };
        let narrow_gap = self.delta.clone() * Rational::from(CANDIDATE_GAP);
        let mut lessons = Some(self.lessons.provable());
        while let Some(narrowed) = lessons.as_ref().unwrap_or(&self.lessons).with_all() {
            let Ok(found) = optimum::solve(&narrowed, &narrow_gap, settings) else { break };
            let used = lessons.take();
            if let Some(Floor { value, refutation }) = found.floor
                && let Some(refutation) =
                    used.as_ref().unwrap_or(&self.lessons).support(refutation, self.delta)
            {
                let cost = objective.oriented(value.clone());
                objective.show(nearest(&cost));
                floor = Some(Floor { value, refutation });
                if cost >= objective.floor() {
                    break;
                }
            }
            match self.test(&narrowed, found.best, OPTIMAL_SLACK) {
                Ok(None) => continue,
                Ok(Some(proof)) => objective.offer(&compiled, proof),
                Err(_) => None,
            };
            break;
        }
        let (_, best) = objective.into_best().ok_or(Unknown::Precision)?;
        let mut steps = RETREATS.into_iter().filter(|_| floor.is_some() && has_slack(&best));
        let inside = steps.find_map(|share| self.retreat(&best, share, &compiled));
        Ok(Optimum { best: inside.unwrap_or(best), floor })
    }

    /// A solution whose `forall`s need no slack, and which is a share of the gap worse than `best`.
    /// One that needs slack may be better than the true optimum.
    fn retreat(&mut self, best: &Proof, share: (u32, u32), compiled: &Compiled) -> Option<Proof> {
        let monitor = Monitor::default();
        let objective = Objective::new(self.problem, self.delta, &monitor.bounds)?;
        let start = best.witness.as_ref()?;
        let reached = &start.values[objective.level].0;
        let gap = reached.clone().abs().max(1.into()) * self.delta;
        let level = objective.oriented(gap * Rational::from(share)) + reached;
        self.settings.prefer_exact = true;
        for _ in 0..MOST_RETREAT_ROUNDS {
            let narrowed = self.lessons.with_all()?;
            let narrowed = narrowed.fixed(&[(VarId(objective.level as u32), &level)]).ok()?;
            let is_learnt = |node: NodeId| node.index() >= self.problem.nodes.len();
            let (whole, mut candidate) = margin::widen(
                &narrowed,
                is_learnt,
                margin::ROOMY,
                start,
                self.delta,
                self.settings,
            )?;
            let mut witness = candidate.witness.clone()?;
            witness.values[objective.level] = Fraction(level.clone());
            candidate.restate(witness);
            if let Some(proof) = self.test(&whole, candidate, OPTIMAL_SLACK).ok()? {
                (!has_slack(&proof)).then(|| objective.offer(compiled, proof))??;
                return objective.into_best().map(|(_, proof)| proof);
            }
        }
        None
    }

    /// The proof that a witness of `whole` solves the problem, or else `None` and a lesson.
    fn test(
        &mut self,
        whole: &Problem,
        mut candidate: Proof,
        slack: (u32, u32),
    ) -> Result<Option<Proof>, Unknown> {
        let (problem, delta) = (self.problem, self.delta);
        let restated = |own| witness::restate(own, whole, problem, Interval::from(delta).lo);
        let witness = candidate.witness.as_ref().and_then(restated).ok_or(Unknown::Stalled)?;
        let is_quantified = |node: &NodeId| matches!(problem.nodes[node.index()], Node::Forall(_));
        let nodes =
            Vec::from_iter(witness.selected.iter().copied().map(NodeId).filter(is_quantified));
        let slack = delta.clone() * Rational::from(slack);
        let mut proofs = Vec::from_iter(nodes.iter().map(|_| None));
        for work in [SCREENING_WORK, u64::MAX].into_iter().skip(usize::from(nodes.len() == 1)) {
            let (mut is_broken, known) = (false, self.lessons.count());
            for (&node, proof) in nodes.iter().zip(&mut proofs).filter(|(_, proof)| proof.is_none())
            {
                let trial = Trial::new(problem, node, &witness, &slack, self.settings);
                match trial.run(work, self.idle_rounds > 0, &mut self.lessons) {
                    Ok(Finding::Holds(record, refutation)) => *proof = Some((record, refutation)),
                    Ok(Finding::Fails) => is_broken = true,
                    Err(reason) if work == u64::MAX => return Err(reason),
                    Err(_) => self.settings.check_time()?,
                }
            }
            if is_broken {
                self.idle_rounds =
                    if self.lessons.count() == known { self.idle_rounds + 1 } else { 0 };
                return if self.idle_rounds > MOST_IDLE_ROUNDS {
                    Err(Unknown::Stalled)
                } else {
                    Ok(None)
                };
            }
        }
        candidate.restate(witness);
        candidate.set_delta(delta);
        proofs
            .into_iter()
            .flatten()
            .for_each(|(record, refutation)| candidate.follow(record, *refutation));
        Ok(Some(candidate))
    }
}
