//! Deciding one query and checking the answer: what every front end does.

use crate::forall;
use crate::optimum::Bounds;
use crate::proof::{Log, Part, Proof, Proofs};
use crate::state::{Settings, Unknown};
use crate::sweep;
use crate::witness::exists::{self, Truth};
use deltacert_certs::{Record, Witness};
use deltacert_checker::{Records, Rejection};
use deltacert_spec::drh::Model;
use deltacert_spec::{Diagnostic, NodeId, Problem, Role, Sort, Variable};
use rug::Rational;
use std::fmt;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

/// δ, where nothing else sets it.
pub fn default_delta() -> Rational {
    Rational::from((1, 1000))
}

/// Reads δ from a user.
pub fn parse_delta(text: &str) -> Result<Rational, String> {
    let delta = deltacert_spec::number::parse(text)?;
    if delta > 0 {
        Ok(delta)
    } else {
        Err(format!("the precision must be positive, but is {text}"))
    }
}

#[derive(Clone, Copy)]
pub struct Solver<'a> {
    pub settings: Settings<'a>,
    /// Whether the checker confirms each proof before its verdict is given.
    pub checks: bool,
    /// Whether a true solution is sought next to each witness. That is in vain if it is to be restated.
    pub sharpens: bool,
}

/// Why a query has no verdict.
#[derive(Clone, Debug)]
pub enum Failure {
    Unknown(Unknown),
    /// The checker rejected the solver's proof. This is a bug.
    Rejected(Rejection),
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Failure::Unknown(reason) => reason.fmt(f),
            Failure::Rejected(rejection) => {
                write!(f, "the checker rejected the solver's proof, which is a bug: {rejection}")
            }
        }
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Failure {
        Failure::Unknown(error.into())
    }
}

/// A verdict.
pub struct Decided {
    pub proof: Proof,
    /// What the checker found, if it was asked: whether the witness needs no slack, and whether
    /// the refutation may have discarded points at which a term is undefined.
    pub is_exact: bool,
    pub discards_undefined: bool,
    /// And the slack that a witness needs.
    pub slack: Option<Rational>,
    /// What makes the proof or the witness say less than it seems to.
    pub doubts: Vec<Diagnostic>,
    /// Those on the optimum, if a witness has an objective.
    pub bounds: Option<Bounds>,
}

impl Decided {
    /// `None` is unsat.
    pub fn witness(&self) -> Option<&Witness> {
        self.proof.witness.as_ref()
    }
}

impl<'a> Solver<'a> {
    /// A solver that has every proof checked.
    pub fn new(settings: Settings<'a>) -> Solver<'a> {
        Solver { settings, checks: true, sharpens: true }
    }

    /// The same solver, with a time limit that starts now.
    pub fn within(mut self, limit: Option<Duration>) -> Solver<'a> {
        self.settings.deadline = limit.and_then(|limit| Instant::now().checked_add(limit));
        self
    }

    pub fn decide(&self, problem: &Problem, delta: &Rational) -> Result<Decided, Failure> {
        // A near miss is no answer to a question about whole numbers.
        let is_whole = |own: &Variable| own.sort != Sort::Real || own.role != Role::Declared;
        let is_discrete = problem.variables.iter().all(is_whole) && problem.quantifiers.is_empty();
        let prefer_exact = self.settings.prefer_exact || is_discrete;
        let main = |settings: Settings| forall::decide(problem, delta, settings);
        let deepens = self.settings.witness_search
            && problem.trajectories.is_empty()
            && problem.quantifiers.is_empty()
            && problem.objective().is_none();
        let proof = sweep::decide(
            problem,
            delta,
            Settings { prefer_exact, deepens, ..self.settings },
            main,
        );
        let met_slack = self.settings.monitor.met_slack.swap(false, Ordering::Relaxed)
            && self.settings.is_strict;
        let explain = |reason| match reason {
            Unknown::Interrupted => reason,
            _ if met_slack => Unknown::Slack(Box::new(reason)),
            _ => reason,
        };
        let proof = proof.map_err(explain).map_err(Failure::Unknown)?;
        let mut decided = self.confirm(problem, proof)?;
        let noted = self.settings.monitor.undefined_rate.lock().ok().and_then(|mut own| own.take());
        let noted = noted.filter(|_| decided.witness().is_none());
        decided.doubts.extend(noted.and_then(|noted| undefined_rate(problem, noted)));
        Ok(decided)
    }

    /// The same for the records of a sweep, along the runs of a model with up to `most` jumps.
    pub fn confirm_sweep(
        &self,
        model: &Model,
        most: u32,
        records: &[Record],
    ) -> Result<Decided, Failure> {
        let proof =
            Log::new().finish(&default_delta(), vec![Part::Verdict(Record::Unsat(Vec::new()))]);
        let mut decided = Decided {
            proof,
            is_exact: false,
            discards_undefined: false,
            slack: None,
            doubts: Vec::new(),
            bounds: None,
        };
        if let (true, [Record::Sweep(sweep), strokes @ ..]) = (self.checks, records) {
            let mut proofs = Proofs::new()?;
            strokes.iter().try_for_each(|record| proofs.announce(record))?;
            let mut records = Records::new(proofs.into_reader()?);
            let checked = deltacert_checker::sweep::check(
                model,
                (*sweep, most),
                &mut records,
                Default::default(),
            );
            decided.discards_undefined = checked.map_err(Failure::Rejected)?.0.discarded_undefined;
        }
        Ok(decided)
    }

    /// Makes a witness exact if it can, and has the proof checked unless this solver does without.
    pub fn confirm(&self, problem: &Problem, mut proof: Proof) -> Result<Decided, Failure> {
        if !(self.sharpens && proof.witness.is_some()) {
            return self.check(problem, proof);
        }
        let delta = proof.delta.clone();
        let level = Bounds::of(problem, &proof).map(|bounds| bounds.worst_level(&delta));
        if let Truth::Nearby(mut sharper) =
            exists::seek(problem, &proof, level, &delta, self.settings)
        {
            sharper.inherit(proof);
            proof = *sharper;
        }
        // A `forall` and an optimum have searches of their own, which may use slack.
        let is_strict = self.settings.is_strict;
        let decided = Solver { checks: self.checks || is_strict, ..*self }.check(problem, proof)?;
        let inexact = Failure::Unknown(Unknown::Slack(Box::new(Unknown::Precision)));
        if is_strict && !decided.is_exact { Err(inexact) } else { Ok(decided) }
    }

    fn check(&self, problem: &Problem, proof: Proof) -> Result<Decided, Failure> {
        let doubts = match &proof.witness {
            Some(witness) => {
                let mut doubts = idle_invariants(problem, witness);
                doubts.extend(forall::weakened_premises(problem, witness, &proof));
                doubts
            }
            None => Vec::from_iter(problem.vacuity(&proof.assertions)),
        };
        let bounds = Bounds::of(problem, &proof);
        let mut decided = Decided {
            proof,
            is_exact: false,
            discards_undefined: false,
            slack: None,
            doubts,
            bounds,
        };
        if self.checks {
            let mut records = Records::new(Proofs::of(&mut decided.proof)?.into_reader()?);
            let settings =
                deltacert_checker::Settings { pool: self.settings.pool, ..Default::default() };
            let answer = deltacert_checker::check_query(problem, &mut records, settings)
                .map_err(Failure::Rejected)?;
            decided.is_exact = answer.witness.as_ref().is_some_and(|(_, slack)| slack.exact);
            decided.discards_undefined =
                answer.witness.is_none() && answer.tally.discarded_undefined;
            decided.slack = answer.witness.map(|(_, slack)| slack.bound);
            decided.doubts = answer.doubts;
        }
        Ok(decided)
    }
}

fn undefined_rate(problem: &Problem, (node, component): (NodeId, usize)) -> Option<Diagnostic> {
    let flow = &problem.trajectories.get(&node)?.flow;
    let name = flow.written.get(*flow.positions.get(component)?)?;
    Some(flow.place.says(format!(
        "the rate of {name} is undefined at a start, so no trajectory leads away from there; \
         if you mean a limit, start a little later"
    )))
}

fn idle_invariants(problem: &Problem, witness: &Witness) -> Vec<Diagnostic> {
    let mut is_selected = vec![false; problem.nodes.len()];
    for node in witness.selected.iter().chain(witness.runs.iter().map(|run| &run.integral)) {
        is_selected[*node as usize] = true;
    }
    problem.idle_invariants(&is_selected)
}
