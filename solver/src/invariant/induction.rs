//! The search for an inductive invariant of a model.
//!
//! Linear relations are tried first, since they need no simulation. Then each plan names the terms that bound the entries of a mode, a warm-up and a period. Simulations
//! give the levels, which rise until simulated runs from the set come back inside it. A box that
//! one jump turns out of itself often holds its image after several.

mod automaton;
mod closure;
mod conditions;
mod graph;
mod hint;
mod outline;
mod polyhedron;
mod relations;
mod weakness;

pub use automaton::{Automaton, ranges, region};
pub use conditions::Invariant;
pub use graph::Graph;
pub use hint::Hint;
pub use weakness::weaknesses;

use super::effort::Effort;
use super::region::Sampler;
use super::template::SIZES;
use crate::state::{Budget, Settings};
use closure::{Candidate, Faces, Plan};
use conditions::{Attempt, Breach};
use deltacert_certs::Induction;
use deltacert_spec::drh::Model;
use rug::Rational;
use std::num::NonZero;
use std::ops::Range;

/// The plans, from the likeliest for its cost: the faces, the warm-up and the period.
const PLANS: [Plan; 18] = [
    Plan(Faces::Box, 0, 1),
    Plan(Faces::Energies, 0, 1),
    Plan(Faces::Box, 1, 1),
    Plan(Faces::Energies, 1, 1),
    Plan(Faces::Box, 2, 2),
    Plan(Faces::Fitted(SIZES[0]), 0, 1),
    Plan(Faces::Box, 4, 4),
    Plan(Faces::Fitted(SIZES[1]), 0, 1),
    Plan(Faces::Box, 8, 1),
    Plan(Faces::Box, 8, 8),
    Plan(Faces::Energies, 8, 1),
    Plan(Faces::Fitted(SIZES[2]), 0, 1),
    Plan(Faces::Box, 16, 16),
    Plan(Faces::Fitted(SIZES[3]), 0, 1),
    Plan(Faces::Box, 32, 32),
    Plan(Faces::Box, 64, 64),
    Plan(Faces::Fitted(SIZES[4]), 0, 1),
    Plan(Faces::Box, 128, 128),
];

/// Before which plan runs are shown to end, and for how many jumps.
const ENDINGS: [(usize, Range<u32>); 2] = [(0, 0..3), (3, 3..400)];

/// The work for one condition in the first round, in about nanoseconds, and its growth.
const FIRST_WORK: u64 = 400_000_000;
const GROWTH: u64 = 8;
const ROUNDS: usize = 4;

/// The work for each mode that one search for linear relations may take.
const RELATIONS_WORK: u64 = 100_000_000;

/// How often a candidate is widened to hold a state that its proof found outside.
const MOST_MENDS: usize = 6;

pub struct Search<'m> {
    model: &'m Model,
    automaton: Automaton,
    delta: &'m Rational,
    sampler: Sampler,
    /// The candidates that more work may prove.
    open: Vec<Candidate>,
}

impl<'m> Search<'m> {
    pub fn new(model: &'m Model, delta: &'m Rational, seed: u64) -> Option<Search<'m>> {
        let (automaton, sampler) = (Automaton::new(model)?, Sampler::new(seed));
        Some(Search { model, automaton, delta, sampler, open: Vec::new() })
    }

    /// Proves that the hints are an invariant, or else says why they are dropped. Modes without a
    /// hint get no condition at first, and then the bounds that simulations suggest.
    pub fn try_hints(&mut self, hints: &[Hint], settings: Settings) -> Result<Invariant, String> {
        let effort = Effort { settings, delta: self.delta };
        let plain = Candidate::of_hints(&mut self.automaton, hints).ok_or("it is too large")?;
        let reason = match conditions::attempt(
            self.model,
            &self.automaton,
            plain.record(&self.automaton),
            &effort,
            GROWTH * FIRST_WORK,
        ) {
            Some(Attempt::Proved(invariant)) => return Ok(invariant),
            Some(Attempt::Broken(breach)) => breach.text,
            Some(Attempt::Open(condition)) => {
                self.open.push(plain.clone());
                format!("the solver can neither prove nor refute {condition}")
            }
            None => return Err("the time limit was reached".into()),
        };
        let completed = PLANS[..2].iter().filter(|_| plain.has_gaps());
        completed.into_iter().find_map(|&plan| self.try_plan(plan, &plain, &effort)?).ok_or(reason)
    }

    /// If runs `end` in time, as they do at a horizon, their length may be the proof.
    pub fn run(mut self, settings: Settings, is_unbounded: bool, end: bool) -> Option<Invariant> {
        let effort = Effort { settings, delta: self.delta };
        if let Some(invariant) = self.try_relations(&effort)? {
            return Some(invariant);
        }
        // A graph without a cycle has no longer runs, whatever its guards.
        let longest = Graph::new(self.model).longest_run().filter(|_| is_unbounded);
        if let Some(jumps @ 1..) = longest
            && let Some(invariant) =
                self.try_record(self.ending(jumps + 1), &effort, GROWTH * FIRST_WORK)?
        {
            return Some(invariant);
        }
        let (blank, end) = (Candidate::blank(&self.automaton), end && is_unbounded);
        for (index, plan) in PLANS.into_iter().enumerate() {
            if end && let Some(invariant) = self.try_ending(index, &effort)? {
                return Some(invariant);
            }
            if let Some(invariant) = self.try_plan(plan, &blank, &effort)? {
                return Some(invariant);
            }
        }
        let works = std::iter::successors(Some(FIRST_WORK), |work| Some(GROWTH * work));
        for work in works.take(ROUNDS).skip(1) {
            if let Some(jumps) = longest
                && let Some(invariant) =
                    self.try_record(self.ending(jumps + 1), &effort, GROWTH * work)?
            {
                return Some(invariant);
            }
            for candidate in std::mem::take(&mut self.open) {
                if let Some(invariant) = self.prove(candidate, &effort, work)? {
                    return Some(invariant);
                }
            }
        }
        None
    }

    /// The claim that no run has so many jumps.
    fn ending(&self, warmup: u32) -> Induction {
        Induction {
            invariants: vec!["false".into(); self.automaton.modes.len()],
            warmup,
            period: NonZero::<u32>::MIN,
        }
    }

    fn try_record(
        &self,
        record: Induction,
        effort: &Effort,
        work: u64,
    ) -> Option<Option<Invariant>> {
        match conditions::attempt(self.model, &self.automaton, record, effort, work)? {
            Attempt::Proved(invariant) => Some(Some(invariant)),
            _ => Some(None),
        }
    }

    /// Tries what the graph of the jumps and the linear part of the model say.
    fn try_relations(&self, effort: &Effort) -> Option<Option<Invariant>> {
        for plan in relations::CELLS {
            let budget =
                Budget::new(RELATIONS_WORK * self.automaton.modes.len() as u64, &effort.settings);
            let own = Effort {
                settings: Settings { budget: Some(&budget), ..effort.settings },
                ..*effort
            };
            let Some(invariants) = relations::invariants(&self.automaton, plan, &own) else {
                continue;
            };
            if let Some(invariant) =
                self.try_record(Induction { invariants, ..self.ending(0) }, effort, FIRST_WORK)?
            {
                return Some(Some(invariant));
            }
        }
        effort.spend(0).map(|()| None)
    }

    /// Tries the invariant `false` after a warm-up that no run outlasts. Short runs get their turn
    /// before the first plan, and long ones after a few.
    fn try_ending(&mut self, turn: usize, effort: &Effort) -> Option<Option<Invariant>> {
        let Some((_, depths)) = ENDINGS.iter().find(|own| own.0 == turn) else { return Some(None) };
        let survey = self.automaton.survey(depths.end, effort, &mut self.sampler)?;
        let deepest = survey.entries.iter().map(|(depth, _)| *depth).max().unwrap_or(0);
        let mut warmup = deepest + 1;
        for _ in (0..MOST_MENDS).filter(|_| depths.contains(&deepest)) {
            match conditions::attempt(
                self.model,
                &self.automaton,
                self.ending(warmup),
                effort,
                GROWTH * FIRST_WORK,
            )? {
                Attempt::Proved(invariant) => return Some(Some(invariant)),
                Attempt::Broken(Breach { entry: None, .. }) => break,
                _ => warmup += 1 + warmup / 4,
            }
        }
        Some(None)
    }

    /// The outer `None` ends the search: the time is over, or a simulated run reaches the goal.
    fn try_plan(
        &mut self,
        plan: Plan,
        hinted: &Candidate,
        effort: &Effort,
    ) -> Option<Option<Invariant>> {
        let survey = self.automaton.survey(plan.1 + 2 * plan.2, effort, &mut self.sampler)?;
        let Some(candidate) =
            hinted.completed(&mut self.automaton, plan, &survey, effort, &mut self.sampler)
        else {
            return effort.spend(0).map(|()| None);
        };
        self.prove(candidate, effort, FIRST_WORK)
    }

    fn prove(
        &mut self,
        mut candidate: Candidate,
        effort: &Effort,
        work: u64,
    ) -> Option<Option<Invariant>> {
        for _ in 0..MOST_MENDS {
            if candidate.close(&self.automaton, effort, &mut self.sampler).is_none() {
                break;
            }
            match conditions::attempt(
                self.model,
                &self.automaton,
                candidate.record(&self.automaton),
                effort,
                work,
            )? {
                Attempt::Proved(invariant) => return Some(Some(invariant)),
                Attempt::Broken(Breach { entry: Some(entry), .. })
                    if candidate.admit(&entry, None, &mut self.sampler).is_some() => {}
                Attempt::Broken(_) => break,
                Attempt::Open(_) => {
                    self.open.push(candidate);
                    break;
                }
            }
        }
        effort.spend(0).map(|()| None)
    }
}
