//! Bounded reachability of a hybrid automaton: one query for many numbers of jumps.

use crate::front::session::{Answer, Model as Values};
use crate::front::solver::{Decided, Failure, Solver};
use crate::numeric::Interval;
use crate::proof::{Proof, Proofs};
use crate::state::Unknown;
use crate::witness::restate;
use deltacert_certs::Language;
use deltacert_spec::drh::{Model, Segment, Unrolling, without_runs};
use deltacert_spec::{Diagnostic, Problem, VarId};
use rug::Rational;
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

pub struct Question {
    pub depths: RangeInclusive<u32>,
    /// The modes of the first segments, if they are fixed.
    pub path: Vec<u32>,
    pub delta: Rational,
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
    /// The depths that were refuted, whatever the verdict.
    pub proved: Vec<u32>,
}

/// The first query covers this many depths, and each later one this many times more. So a shallow
/// run is found without unrolling all, and little of a deep proof is done twice.
const FIRST_SPAN: u32 = 32;
const SPAN_GROWTH: u32 = 32;

/// A query takes all the depths that are left if they are at most this many of its spans.
const NEARLY_ALL: u32 = 4;

/// The runs from `first` jumps on, as many depths as the readers' limits allow, and the last.
/// `most` is lowered below each depth that proves too large to unroll.
fn unroll_from(
    model: &Model,
    question: &Question,
    (first, most): (u32, &mut u32),
    deadline: Option<Instant>,
) -> Result<(Unrolling, u32), Diagnostic> {
    // From here on each depth needs a query of its own, which is in vain if the last cannot be
    // read.
    if first > *most {
        model.unroll(*question.depths.end() as usize, &question.path)?;
    }
    let span = FIRST_SPAN.max(SPAN_GROWTH * (first - question.depths.start()));
    let left = most.saturating_sub(first);
    let mut last = first + if left < NEARLY_ALL * span { left } else { span - 1 };
    loop {
        match model.unroll_all(first as usize..=last as usize, &question.path) {
            Err(_) if last > first => *most = last - 1,
            unrolled => return unrolled.map(|unrolling| (unrolling, last)),
        }
        let is_late = deadline.is_some_and(|deadline| Instant::now() >= deadline);
        last = if is_late { first } else { first.midpoint(last) };
    }
}

/// Makes a witness for some depths into one for its own depth alone, and returns that.
fn single_out(
    model: &Model,
    question: &Question,
    (unrolling, first): (&mut Unrolling, u32),
    proof: &mut Proof,
) -> Result<u32, Diagnostic> {
    let Some(witness) = proof.witness.as_ref().filter(|_| !unrolling.sequels.is_empty()) else {
        return Ok(first);
    };
    let goes_on = |var: &&VarId| witness.values[var.index()].0 == 1;
    let depth = first + unrolling.sequels.iter().take_while(goes_on).count() as u32;
    let single = model.unroll(depth as usize, &question.path)?;
    let delta = Interval::from(&question.delta).lo;
    let restated = restate(witness, &unrolling.problem, &single.problem, delta);
    proof.restate(restated.expect("a run of one depth meets that depth's own formula"));
    *unrolling = single;
    Ok(depth)
}

/// Tries the depths in turn, many in each query. `search` gets a solver, the depths and their
/// problem.
pub fn reach(
    model: &Model,
    question: &Question,
    solver: Solver,
    mut search: impl FnMut(Solver, RangeInclusive<u32>, &Problem) -> Result<Decided, Failure>,
) -> Result<Reached, Diagnostic> {
    let Question { depths, path, delta } = question;
    let (mut proofs, mut failure) = (Proofs::new().map_err(Failure::from), None);
    let (mut first, mut most, mut telling) = (*depths.start(), *depths.end(), None);
    let (mut proved, mut runless, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
    let (mut problem, mut result, segments, depth) = loop {
        let (mut unrolling, mut last) =
            unroll_from(model, question, (first, &mut most), solver.settings.deadline)?;
        let mut found =
            search(Solver { checks: false, ..solver }, first..=last, &unrolling.problem);
        let is_reached = found.as_ref().is_ok_and(|decided| decided.witness().is_some());
        if let Some(decided) = found.as_mut().ok().filter(|_| is_reached) {
            last = single_out(model, question, (&mut unrolling, first), &mut decided.proof)?;
            (proofs, failure) = (Proofs::new().map_err(Failure::from), None);
        }
        let Unrolling { problem, segments, sequels, goals } = unrolling;
        let mut result = found.and_then(|decided| solver.confirm(&problem, decided.proof));
        match &mut result {
            Ok(decided) => {
                if !is_reached {
                    proved.extend(first..=last);
                    let is_runless =
                        |(_, goal): &(u32, &usize)| !decided.proof.assertions.contains(goal);
                    runless
                        .extend((first..).zip(&goals).filter(is_runless).map(|(depth, _)| depth));
                    warnings.extend(problem.warnings.iter().chain(&decided.doubts).cloned());
                }
                proofs = proofs.and_then(|mut proofs| {
                    if !is_reached && last > first {
                        proofs.cover_depths(last)?;
                    }
                    Ok(proofs.add(&mut decided.proof).map(|()| proofs)?)
                })
            }
            Err(reason) => {
                failure = Some(reason.clone());
                let settled = solver
                    .settings
                    .monitor
                    .settled
                    .lock()
                    .map(|mut list| std::mem::take(&mut *list));
                let is_settled =
                    |var: &&VarId| settled.as_ref().is_ok_and(|list| list.contains(var));
                proved.extend((first..).take(sequels.iter().take_while(is_settled).count()));
            }
        }
        // A depth that doubles cannot settle rules out unsat, but a deeper run may still be found.
        if is_reached
            || last >= *depths.end()
            || !matches!(result, Ok(_) | Err(Failure::Unknown(Unknown::Precision)))
        {
            break (problem, result, segments, last);
        }
        telling = result
            .ok()
            .filter(|decided| decided.proof.has_flowpipes)
            .map(|decided| (problem, decided))
            .or(telling);
        first = last + 1;
    };
    let says_little =
        |decided: &Decided| decided.witness().is_none() && !decided.proof.has_flowpipes;
    if let Some((earlier, decided)) = telling.filter(|_| result.as_ref().is_ok_and(says_little)) {
        (problem, result) = (earlier, Ok(decided));
    }
    let proofs = failure.map_or(proofs, Err).map_err(|failure| result = Err(failure)).ok();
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
    })
}

/// The time that the search for a first state may take.
const VACUITY_TIME: Duration = Duration::from_secs(2);

/// A warning if no run can even start, so that any goal would be unreachable.
fn vacuity(
    model: &Model,
    solver: Solver,
    delta: &Rational,
) -> Result<Option<Diagnostic>, Diagnostic> {
    let problem = model.first_state()?;
    let decided =
        Solver { checks: false, ..solver.within(Some(VACUITY_TIME)) }.decide(&problem, delta);
    let init = problem
        .assertions
        .last()
        .filter(|_| decided.is_ok_and(|decided| decided.witness().is_none()));
    Ok(init.map(|init| {
        init.origin.place.says(
            "no state meets the initial condition within the declared ranges and the invariants \
             of its mode, so this unsat is vacuous",
        )
    }))
}
