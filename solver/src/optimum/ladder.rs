//! Loose bounds on an optimum, each by an ordinary refutation with a small budget.
//!
//! Rung k is 2ᵏ gaps below the best witness. These searches may rewrite the problem and use
//! barriers, so one of them sometimes proves rung 0 before branch and bound does.

use super::Floor;
use crate::numeric::nearest;
use crate::state::{Budget, Objective, Settings};
use crate::{invariant, sweep};
use deltacert_spec::{Part, Problem, VarId};
use rug::Rational;

/// The work for one rung in the first round, in about nanoseconds, and its growth with each round.
const FIRST_WORK: u64 = 2_000_000;
const GROWTH: u64 = 4;

/// The rungs to try until one is proved. The last is about as low as doubles go in a search.
const FIRST_RUNGS: [i32; 5] = [0, 10, 20, 60, 340];

/// About the nanoseconds that a search takes to start, and for each node of its problem.
const START_WORK: [u64; 2] = [300_000, 3000];

pub struct Ladder<'l> {
    problem: &'l Problem,
    objective: &'l Objective<'l>,
    /// The highest bound so far, as a cost.
    proved: Option<Floor>,
    /// Whether more work, or a better witness, may help some rung of this round.
    is_short: bool,
}

impl<'l> Ladder<'l> {
    pub fn new(problem: &'l Problem, objective: &'l Objective<'l>) -> Ladder<'l> {
        Ladder { problem, objective, proved: None, is_short: false }
    }

    /// Raises the bound until it is within the gap, or fails when that cannot be.
    pub fn climb(&mut self, settings: Settings) -> Option<()> {
        let mut work = FIRST_WORK;
        loop {
            let (mut failed, mut rungs, cost) =
                (-1, FIRST_RUNGS.into_iter(), self.objective.best_cost());
            loop {
                settings.check_time().ok().filter(|()| !self.objective.is_bottomless())?;
                let next = match self.rung() {
                    Some(0) => return Some(()),
                    Some(_) if failed < 0 => Some(0),
                    Some(reached) => Some((failed + reached) / 2).filter(|&rung| rung > failed),
                    None => rungs.next(),
                };
                let Some(rung) = next else { break };
                failed = if self.attempt(rung, work, settings).is_some() { failed } else { rung };
            }
            (std::mem::take(&mut self.is_short) || self.objective.best_cost() < cost)
                .then_some(())?;
            work = work.saturating_mul(GROWTH);
        }
    }

    fn cost_of(&self, rung: i32) -> Option<Rational> {
        let (cost, floor) = (self.objective.best_cost(), self.objective.floor());
        let drop = self.objective.gap(cost) * (2_f64.powi(rung) - 1.0);
        Some(self.objective.round_up(floor - Rational::from_f64(drop)?))
    }

    /// The first rung that is proved.
    fn rung(&self) -> Option<i32> {
        let proved = &self.proved.as_ref()?.value;
        let last = FIRST_RUNGS[FIRST_RUNGS.len() - 1];
        (0..=last).find(|&rung| self.cost_of(rung).is_none_or(|cost| cost <= *proved))
    }

    fn attempt(&mut self, rung: i32, work: u64, settings: Settings) -> Option<()> {
        let (cost, level) = (self.cost_of(rung)?, VarId(self.objective.level as u32));
        settings.spend(START_WORK[0] + START_WORK[1] * self.problem.nodes.len() as u64)?;
        let mut problem =
            self.problem.clone().fixed(&[(level, &self.objective.oriented(cost.clone()))]).ok()?;
        // With its level fixed, the objective is an assertion like any other.
        let objective = problem
            .assertions
            .iter_mut()
            .filter(|own| matches!(own.origin.part, Part::Objective { .. }));
        objective.for_each(|own| own.origin.part = Part::Assertion);
        let budget = Budget::new(work, &settings);
        let own = Settings {
            budget: Some(&budget),
            needs_tight: true,
            witness_search: false,
            ..settings
        };
        let delta = self.objective.delta;
        let result =
            sweep::decide(&problem, delta, own, |own| invariant::decide(&problem, delta, own));
        self.is_short |= budget.is_spent();
        let refutation = result.ok().filter(|proof| proof.witness.is_none())?;
        self.objective.show(nearest(&cost));
        self.proved = Some(Floor { value: cost, refutation });
        Some(())
    }

    pub fn into_floor(self) -> Option<Floor> {
        self.proved.map(|floor| Floor { value: self.objective.oriented(floor.value), ..floor })
    }
}
