//! Reachability in a hybrid automaton: runs of growing depth are searched, and beside them an
//! invariant and a sweep, each of which rules out all depths at once.

mod depths;
mod summary;

pub use summary::{details, explanation};

use crate::front::session::{Answer, Model as Values};
use crate::front::solver::{Decided, Failure, Solver};
use crate::invariant::induction::{Hint, Invariant, Search, weaknesses};
use crate::invariant::{Effort, without_last_stay};
use crate::proof::Proofs;
use crate::state::{Settings, Unknown, race};
use crate::sweep;
use deltacert_certs::{ANY_DEPTH, Induction, Language, Record};
use deltacert_checker::wording::without_runs;
use deltacert_spec::drh::{Model, Segment};
use deltacert_spec::{Diagnostic, Problem, VarId};
use depths::Explored;
use rug::Rational;
use std::ops::RangeInclusive;
use std::time::Duration;

/// The share of the work that the search for an invariant gets, beside 1 for that of runs. With no
/// bound on the depth it is the only way to unsat.
const BOUNDED_SHARE: f64 = 0.08;
const UNBOUNDED_SHARE: f64 = 3.0;

/// Hints may take this share of the time limit.
const HINT_SHARE: f64 = 0.5;

/// The time that the search for a first state may take.
const VACUITY_TIME: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub struct Question {
    /// They end with `ANY_DEPTH` if there is no bound.
    pub depths: RangeInclusive<u32>,
    /// The modes of the first segments, if they are fixed.
    pub path: Vec<u32>,
    pub delta: Rational,
    pub hints: Vec<Hint>,
    /// Whether the model's runs are meant to end at some time, and so do not get stuck there.
    pub has_horizon: bool,
}

impl Question {
    pub fn is_unbounded(&self) -> bool {
        *self.depths.end() == ANY_DEPTH
    }
}

pub struct Reached {
    /// The answer for the run that was found. If all depths are unsat, it is that of the
    /// deepest query whose proof has something to draw.
    pub answer: Answer,
    /// For delta-sat, the mode of each segment and the time of each jump.
    pub modes: Vec<u32>,
    pub jump_times: Vec<Rational>,
    /// What the proofs are about, and the proofs, if there is a verdict.
    pub certificate: Option<(Language, Proofs)>,
    pub warnings: Vec<Diagnostic>,
    /// The depths that were refuted one by one, whatever the verdict.
    pub proved: Vec<u32>,
    /// The invariant, if the proof is an induction.
    pub induction: Option<Induction>,
    /// The records of the proof, if it is a sweep.
    pub sweep: Vec<Record>,
}

/// `search` gets a solver, some depths and their problem. `drop_hints` is told why they fail.
pub fn reach(
    model: &Model,
    question: &Question,
    solver: Solver,
    search: impl FnMut(Solver, RangeInclusive<u32>, &Problem) -> Result<Decided, Failure>,
    drop_hints: impl FnOnce(&str),
) -> Result<Reached, Diagnostic> {
    let (settings, mut started) = (solver.settings, None);
    let new_search = || Search::new(model, &question.delta, settings.seed);
    if !question.hints.is_empty() {
        let own = settings.within_share(HINT_SHARE);
        started = new_search();
        match started.as_mut().map(|search| search.try_hints(&question.hints, own)) {
            Some(Ok(invariant)) => return by_induction(model, question, solver, invariant),
            Some(Err(reason)) => drop_hints(&reason),
            None => drop_hints("the model is too large"),
        }
    }
    let explore = |settings: Settings| {
        depths::explore(model, question, Solver { settings, ..solver }, search)
    };
    let induce = |settings: Settings| {
        (question.is_unbounded() || sweep::long_sums(model) <= sweep::NETWORK).then_some(())?;
        started.or_else(new_search)?.run(settings, question.is_unbounded(), question.has_horizon)
    };
    let share = if question.is_unbounded() { UNBOUNDED_SHARE } else { BOUNDED_SHARE };
    let by_flowpipes = |settings: Settings| race(settings, (explore, is_explored), (induce, share));
    let is_final =
        |(explored, invariant): &(_, Option<_>)| invariant.is_some() || is_explored(explored);
    let caller = settings;
    let by_sets = |settings: Settings| {
        question.path.is_empty().then_some(())?;
        let found = sweep::of_model(model, &question.depths, &question.delta, caller, settings);
        found.filter(|found| found.is_ok() || settings.witness_search)
    };
    match race(
        settings,
        (by_flowpipes, is_final),
        (by_sets, sweep::share(model, !question.is_unbounded())),
    ) {
        (_, Some(Ok(records))) => by_sweep(model, question, solver, &records),
        (_, Some(Err(run))) => {
            by_depths(model, question, solver, Explored::of_run(run.0, run.1, solver))
        }
        ((_, Some(invariant)), None) => by_induction(model, question, solver, invariant),
        ((explored, None), None) => by_depths(model, question, solver, explored?),
    }
}

/// Whether the search of runs has an answer, or has been told to stop.
fn is_explored(explored: &Result<Explored, Diagnostic>) -> bool {
    match explored {
        Ok(Explored { result: Err(Failure::Unknown(reason)), .. }) => {
            *reason == Unknown::Interrupted
        }
        _ => true,
    }
}

/// Proofs that begin with what the solver knows to weaken a claim about all runs at once.
pub fn admitting(
    model: &Model,
    question: &Question,
    solver: Solver,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Proofs, Failure> {
    let effort = Effort { settings: solver.settings, delta: &question.delta };
    let admitted = if question.has_horizon {
        Vec::new()
    } else {
        weaknesses(model, *question.depths.end(), effort)
    };
    warnings.extend(admitted.iter().map(|cause| model.goals[0].origin.place.says(cause)));
    let mut proofs = Proofs::new()?;
    if !admitted.is_empty() {
        proofs.announce(&Record::Caveats(admitted))?;
    }
    Ok(proofs)
}

fn by_sweep(
    model: &Model,
    question: &Question,
    solver: Solver,
    records: &[Record],
) -> Result<Reached, Diagnostic> {
    let mut warnings = Vec::new();
    let proved = admitting(model, question, solver, &mut warnings).and_then(|mut proofs| {
        let decided = solver.confirm_sweep(model, *question.depths.end(), records)?;
        records.iter().try_for_each(|record| proofs.announce(record))?;
        Ok((decided, proofs))
    });
    let mut reached = at_once(model, question, solver, proved, warnings)?;
    reached.sweep = records.to_vec();
    Ok(reached)
}

fn by_induction(
    model: &Model,
    question: &Question,
    solver: Solver,
    invariant: Invariant,
) -> Result<Reached, Diagnostic> {
    let Invariant { record, proofs: conditions } = invariant;
    let (mut warnings, mut last) = (Vec::new(), None);
    let proved = admitting(model, question, solver, &mut warnings).and_then(|mut proofs| {
        proofs.announce(&Record::Induction(record.clone()))?;
        for (problem, proof) in conditions {
            let mut decided = solver.confirm(&problem, proof)?;
            proofs.add(&mut decided.proof)?;
            warnings.append(&mut decided.doubts);
            last = Some(decided);
        }
        Ok((last.expect("there is a condition for the start"), proofs))
    });
    let induction = proved.is_ok().then_some(record);
    Ok(Reached { induction, ..at_once(model, question, solver, proved, warnings)? })
}

/// The answer that one proof for all depths gives.
fn at_once(
    model: &Model,
    question: &Question,
    solver: Solver,
    proved: Result<(Decided, Proofs), Failure>,
    mut warnings: Vec<Diagnostic>,
) -> Result<Reached, Diagnostic> {
    let (result, proofs) = match proved {
        Ok((decided, proofs)) => (Ok(decided), Some(proofs)),
        Err(failure) => (Err(failure), None),
    };
    warnings.extend(vacuity(model, solver, &question.delta)?);
    let (min_depth, max_depth) = question.depths.clone().into_inner();
    let language = Language::Drh { min_depth, max_depth, path: question.path.clone() };
    let (problem, delta) = (model.unroll(0, &[])?.problem, question.delta.clone());
    Ok(Reached {
        answer: Answer { problem, delta, result, model: None },
        modes: Vec::new(),
        jump_times: Vec::new(),
        certificate: proofs.map(|proofs| (language, proofs)),
        warnings,
        proved: Vec::new(),
        induction: None,
        sweep: Vec::new(),
    })
}

fn by_depths(
    model: &Model,
    question: &Question,
    solver: Solver,
    explored: Explored,
) -> Result<Reached, Diagnostic> {
    let Question { depths, path, delta, .. } = question;
    let Explored { problem, result, segments, depth, proofs, proved, runless, mut warnings } =
        explored;
    let witness = result.as_ref().ok().and_then(Decided::witness);
    let value = |var: VarId| witness.map(|witness| &witness.values[var.index()].0);
    let modes =
        segments.iter().filter_map(|segment| value(segment.mode)?.numer().to_u32()).collect();
    let durations = segments[..depth as usize].iter().filter_map(|segment| value(segment.time));
    let mut elapsed = Rational::new();
    let jump_times = durations.map(|duration| {
        elapsed += duration;
        elapsed.clone()
    });
    let jump_times = jump_times.collect();
    let shown = segments
        .iter()
        .flat_map(|Segment { mode, time, start, end }| [&[*mode, *time][..], start, end].concat())
        .collect();
    let values = witness.map(|witness| Values::new(&problem, witness, shown, delta));
    let min_depth = if witness.is_some() { depth } else { *depths.start() };
    if result.is_ok() && witness.is_none() {
        let goal = problem.assertions.last().map(|goal| goal.origin.place);
        let stuck = goal.zip(without_runs(&runless)).map(|(place, cause)| place.says(cause));
        warnings.extend(vacuity(model, solver, delta)?.or(stuck));
    }
    let certificate = proofs
        .map(|proofs| (Language::Drh { min_depth, max_depth: depth, path: path.clone() }, proofs));
    Ok(Reached {
        answer: Answer { problem, delta: delta.clone(), result, model: values },
        modes,
        jump_times,
        certificate,
        warnings,
        proved,
        induction: None,
        sweep: Vec::new(),
    })
}

/// A warning if no run can even start, so that any goal would be unreachable.
fn vacuity(
    model: &Model,
    solver: Solver,
    delta: &Rational,
) -> Result<Option<Diagnostic>, Diagnostic> {
    let mut problem = without_last_stay(&model.unroll(0, &[])?);
    problem.assertions.pop();
    // The user's barrier is about the flow, which this problem lacks.
    let settings = Settings { barrier: &[], ..solver.within(Some(VACUITY_TIME)).settings };
    let decided = Solver { settings, checks: false, sharpens: false }.decide(&problem, delta);
    Ok(decided.is_ok_and(|decided| decided.witness().is_none()).then(|| {
        model.starts[0].origin.place.says(
            "no state meets the initial condition within the declared ranges and the invariants \
             of its mode, so this unsat is vacuous",
        )
    }))
}
