//! Searches of limited size, for the conditions that a candidate must meet.

use crate::proof::Proof;
use crate::search;
use crate::state::{Budget, Monitor, Settings};
use deltacert_spec::Problem;
use rug::Rational;

/// About the nanoseconds that a search takes to start, and for each node of its problem.
const START_WORK: [u64; 2] = [300_000, 3000];

/// Who pays for the work.
#[derive(Clone, Copy)]
pub struct Effort<'a> {
    pub settings: Settings<'a>,
    pub delta: &'a Rational,
}

pub enum Outcome {
    Refuted(Box<Proof>),
    /// The values of the variables at a solution.
    Solved(Vec<f64>),
    Open,
}

impl Effort<'_> {
    /// Accounts for work, in about nanoseconds. Fails once the search must stop.
    pub fn spend(&self, work: u64) -> Option<()> {
        self.settings.spend(work)
    }

    /// Tries to refute a problem. Slack would hide a condition that only just holds, so a solution
    /// counts only if it is exact, which one with flows never is.
    pub fn refute(&self, problem: &Problem, work: u64) -> Option<Outcome> {
        self.within(problem, work, |settings| {
            search::decide(problem, self.delta, strict(problem, settings)).ok()
        })
    }

    /// Runs a search that may do so much work. Fails if this one's own time is over.
    pub fn within(
        &self,
        problem: &Problem,
        work: u64,
        search: impl FnOnce(Settings) -> Option<Proof>,
    ) -> Option<Outcome> {
        self.spend(START_WORK[0] + START_WORK[1] * problem.nodes.len() as u64)?;
        let (budget, monitor) = (Budget::new(work, &self.settings), &Monitor::default());
        let settings =
            Settings { budget: Some(&budget), monitor, prefer_exact: false, ..self.settings };
        let Some(proof) = search(settings) else { return self.spend(0).map(|()| Outcome::Open) };
        Some(match &proof.witness {
            Some(witness) => Outcome::Solved(witness.values.iter().map(|v| v.0.to_f64()).collect()),
            None => Outcome::Refuted(proof.into()),
        })
    }
}

/// The settings under which only an exact solution counts.
pub fn strict<'a>(problem: &Problem, settings: Settings<'a>) -> Settings<'a> {
    Settings { is_strict: true, witness_search: problem.trajectories.is_empty(), ..settings }
}
