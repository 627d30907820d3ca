//! The search for an inductive invariant of a model.
//!
//! Each plan names the terms that bound the entries of a mode, a warm-up and a period. Simulations
//! give the levels, which rise until simulated runs from the set come back inside it. A box that
//! one jump turns out of itself often holds its image after several.

mod automaton;
mod closure;
mod conditions;
mod hint;
mod weakness;

pub use automaton::{Automaton, ranges, region};
pub use conditions::Invariant;
pub use hint::Hint;
pub use weakness::weaknesses;

use super::effort::Effort;
use super::region::Sampler;
use super::template::SIZES;
use crate::state::Settings;
use closure::{Candidate, Faces, Plan};
use conditions::{Attempt, Breach};
use deltacert_spec::drh::Model;
use rug::Rational;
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
            &plain,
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
    pub fn run(mut self, settings: Settings, end: bool) -> Option<Invariant> {
        let effort = Effort { settings, delta: self.delta };
        let blank = Candidate::of_hints(&mut self.automaton, &[])?;
        for (index, plan) in PLANS.into_iter().enumerate() {
            if end && let Some(invariant) = self.try_ending(index, &blank, &effort)? {
                return Some(invariant);
            }
            if let Some(invariant) = self.try_plan(plan, &blank, &effort)? {
                return Some(invariant);
            }
        }
        let works = std::iter::successors(Some(FIRST_WORK), |work| Some(GROWTH * work));
        for work in works.take(ROUNDS).skip(1) {
            for candidate in std::mem::take(&mut self.open) {
                if let Some(invariant) = self.prove(candidate, &effort, work)? {
                    return Some(invariant);
                }
            }
        }
        None
    }

    /// Tries the invariant `false` after a warm-up that no run outlasts. Short runs get their turn
    /// before the first plan, and long ones after a few.
    fn try_ending(
        &mut self,
        turn: usize,
        blank: &Candidate,
        effort: &Effort,
    ) -> Option<Option<Invariant>> {
        let Some((_, depths)) = ENDINGS.iter().find(|own| own.0 == turn) else { return Some(None) };
        let survey = self.automaton.survey(depths.end, effort, &mut self.sampler)?;
        let deepest = survey.entries.iter().map(|(depth, _)| *depth).max().unwrap_or(0);
        let mut warmup = deepest + 1;
        for _ in (0..MOST_MENDS).filter(|_| depths.contains(&deepest)) {
            let candidate = blank.emptied(warmup);
            match conditions::attempt(
                self.model,
                &self.automaton,
                &candidate,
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
            match conditions::attempt(self.model, &self.automaton, &candidate, effort, work)? {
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
