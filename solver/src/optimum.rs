//! Global optima: a witness, and a proof that no solution is much better.
//!
//! One branch and bound does the work. It proves nothing until it ends, so a rival with a small
//! share of the time proves looser bounds meanwhile. Those are the answer if time runs out.

mod bounds;
mod ladder;

pub use bounds::Bounds;

use crate::compile::Compiled;
use crate::proof::Proof;
use crate::state::{Budget, Monitor, Objective, Settings, Unknown, race};
use crate::{invariant, search};
use deltacert_certs::{Fraction, Record, Witness};
use deltacert_spec::Problem;
use ladder::Ladder;
use rug::Rational;

/// The rival's share of the work, beside 1 for branch and bound.
const RIVAL_SHARE: f64 = 0.12;

/// The same with flows. Its refutations can use sweeps and barriers, and branch and bound cannot.
const FLOW_SHARE: f64 = 2.0;

/// If the first witness needs much of δ, a tight one is sought for this long, in about nanoseconds.
const TIGHTENING_WORK: u64 = 300_000_000;

/// A value of the objective that no solution reaches.
pub struct Floor {
    pub value: Rational,
    pub refutation: Proof,
}

/// A witness whose level is as good as it can be, and the best bound that was proved.
pub struct Optimum {
    pub best: Proof,
    pub floor: Option<Floor>,
}

/// Decides a problem, whether or not it has an objective. Each `forall` is taken on trust.
pub fn solve(problem: &Problem, delta: &Rational, settings: Settings) -> Result<Optimum, Unknown> {
    let Some(mut objective) = Objective::new(problem, delta, &settings.monitor.bounds) else {
        return invariant::decide(problem, delta, settings)
            .map(|best| Optimum { best, floor: None });
    };
    let first = first_witness(problem, delta, settings)?;
    let Some(witness) = &first.witness else { return Ok(Optimum { best: first, floor: None }) };
    objective.start = point(witness);
    let compiled = Compiled::new(problem);
    objective.offer(&compiled, first);

    let mut ladder = Ladder::new(problem, &objective);
    let main = |settings: Settings| search::branch_and_bound(&compiled, &objective, settings);
    let share = if problem.trajectories.is_empty() { RIVAL_SHARE } else { FLOW_SHARE };
    let is_final = |result: &Result<_, _>| matches!(result, Ok(_) | Err(Unknown::Interrupted));
    let (result, _) = race(settings, (main, is_final), (|own| ladder.climb(own), share));
    let floor = match result {
        Ok(refutation) => Some(Floor { value: objective.oriented(objective.floor()), refutation }),
        Err(_) => ladder.into_floor(),
    };
    let (_, best) = objective.into_best().ok_or(Unknown::Precision)?;
    Ok(Optimum { best, floor })
}

/// A refutation, or a witness that is tight if that can be had: any other may be far too good.
fn first_witness(
    problem: &Problem,
    delta: &Rational,
    settings: Settings,
) -> Result<Proof, Unknown> {
    let budget = Budget::new(TIGHTENING_WORK, &settings);
    invariant::decide(
        problem,
        delta,
        Settings { needs_tight: true, budget: Some(&budget), ..settings },
    )
    .or_else(|_| invariant::decide(problem, delta, settings))
}

pub fn point(witness: &Witness) -> Vec<f64> {
    witness.values.iter().map(|value| value.0.to_f64()).collect()
}

/// The best witness that branch and bound finds from a start, with so much work.
pub fn improve(
    problem: &Problem,
    start: Vec<f64>,
    delta: &Rational,
    settings: Settings,
    work: u64,
) -> Option<Proof> {
    let (budget, monitor) = (Budget::new(work, &settings), &Monitor::default());
    let mut objective = Objective::new(problem, delta, &monitor.bounds)?;
    objective.start = start;
    let settings =
        Settings { budget: Some(&budget), pool: None, monitor, prefer_exact: false, ..settings };
    // Whether or not it ends, only its witnesses matter.
    let _ = search::branch_and_bound(&Compiled::new(problem), &objective, settings);
    objective.into_best().map(|(_, best)| best)
}

impl Optimum {
    /// The whole proof. A witness for an objective is no answer without a bound.
    pub fn into_proof(self, problem: &Problem) -> Result<Proof, Unknown> {
        let Optimum { mut best, floor } = self;
        let (Some(witness), Some((level, is_maximised))) = (&best.witness, problem.objective())
        else {
            return Ok(best);
        };
        let value = witness.values[level.index()].0.clone();
        match floor.filter(|floor| (floor.value > value) == is_maximised) {
            Some(floor) => best.follow(Record::Cutoff(Fraction(floor.value)), floor.refutation),
            None => {
                return Err(Unknown::NoBound { is_maximised, value, best: witness.clone().into() });
            }
        }
        Ok(best)
    }
}
