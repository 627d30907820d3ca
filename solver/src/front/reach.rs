//! Bounded reachability of a hybrid automaton: one query for each number of jumps.

use crate::front::session::{Answer, Model as Values};
use crate::front::solver::{Decided, Failure, Solver};
use crate::proof::Proofs;
use crate::state::Unknown;
use deltacert_certs::Language;
use deltacert_spec::drh::{Model, Segment, Unrolling, without_runs};
use deltacert_spec::{Diagnostic, Problem, VarId};
use rug::Rational;
use std::ops::RangeInclusive;
use std::time::Duration;

pub struct Question {
    pub depths: RangeInclusive<u32>,
    /// The modes of the first segments, if they are fixed.
    pub path: Vec<u32>,
    pub delta: Rational,
}

pub struct Reached {
    /// The answer for the first depth that is delta-sat. If all are unsat, it is that of the
    /// deepest one whose proof has something to draw.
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

/// Tries the depths in turn. `decide` gets each depth and its problem.
pub fn reach(
    model: &Model,
    question: &Question,
    solver: Solver,
    mut decide: impl FnMut(u32, &Problem) -> Result<Decided, Failure>,
) -> Result<Reached, Diagnostic> {
    let Question { depths, path, delta } = question;
    let (mut proofs, mut failure) = (Proofs::new().map_err(Failure::from), None);
    let (mut depth, mut telling) = (*depths.start(), None);
    let (mut proved, mut runless, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
    let (mut problem, mut result, segments) = loop {
        let Unrolling { problem, segments } = model.unroll(depth as usize, path)?;
        let mut result = decide(depth, &problem);
        let is_reached = result.as_ref().is_ok_and(|decided| decided.witness().is_some());
        if is_reached {
            (proofs, failure) = (Proofs::new().map_err(Failure::from), None);
        }
        if let Some(refuted) = result.as_ref().ok().filter(|_| !is_reached) {
            proved.push(depth);
            runless.extend(
                (!refuted.proof.assertions.contains(&(problem.assertions.len() - 1)))
                    .then_some(depth),
            );
            warnings.extend(problem.warnings.iter().chain(&refuted.doubts).cloned());
        }
        match &mut result {
            Ok(decided) => {
                proofs = proofs
                    .and_then(|mut proofs| Ok(proofs.add(&mut decided.proof).map(|()| proofs)?))
            }
            Err(reason) => failure = Some(reason.clone()),
        }
        // A depth that doubles cannot settle rules out unsat, but a deeper run may still be found.
        if is_reached
            || depth >= *depths.end()
            || !matches!(result, Ok(_) | Err(Failure::Unknown(Unknown::Precision)))
        {
            break (problem, result, segments);
        }
        telling = result
            .ok()
            .filter(|decided| decided.proof.has_flowpipes)
            .map(|decided| (problem, decided))
            .or(telling);
        depth += 1;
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
