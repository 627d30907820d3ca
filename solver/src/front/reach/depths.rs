//! The search for a run, with one query for many numbers of jumps.

use super::Question;
use crate::front::solver::{Decided, Failure, Solver};
use crate::invariant::induction::Graph;
use crate::numeric::Interval;
use crate::proof::{Proof, Proofs};
use crate::state::{Settings, Unknown};
use crate::sweep::long_sums;
use crate::witness::restate;
use deltacert_certs::Record;
use deltacert_spec::drh::{Model, Segment, Unrolling};
use deltacert_spec::limits::Limit;
use deltacert_spec::{Diagnostic, Problem, VarId};
use std::ops::RangeInclusive;

pub struct Explored {
    /// The last query, or the deepest whose proof has something to draw, and its outcome.
    pub problem: Problem,
    pub result: Result<Decided, Failure>,
    /// The segments of the last query, and its last depth.
    pub segments: Vec<Segment>,
    pub depth: u32,
    pub proofs: Option<Proofs>,
    /// The depths that were refuted, and those of them that have no run at all.
    pub proved: Vec<u32>,
    pub runless: Vec<u32>,
    pub warnings: Vec<Diagnostic>,
}

impl Explored {
    /// A witness for one depth that was found in another way.
    pub fn of_run(
        Unrolling { problem, segments, .. }: Unrolling,
        proof: Proof,
        solver: Solver,
    ) -> Explored {
        let confirmed = solver.confirm(&problem, proof);
        let (result, proofs) =
            match confirmed.and_then(|mut own| Ok((Proofs::of(&mut own.proof)?, own))) {
                Ok((proofs, decided)) => (Ok(decided), Some(proofs)),
                Err(failure) => (Err(failure), None),
            };
        let depth = segments.len() as u32 - 1;
        Explored {
            problem,
            result,
            segments,
            depth,
            proofs,
            proved: Vec::new(),
            runless: Vec::new(),
            warnings: Vec::new(),
        }
    }
}

/// What the queries so far have shown.
struct Tally {
    /// Their proofs, or why there can be no verdict of unsat.
    proofs: Result<Proofs, Failure>,
    proved: Vec<u32>,
    runless: Vec<u32>,
    warnings: Vec<Diagnostic>,
}

impl Tally {
    fn add_refutation(
        &mut self,
        depths: RangeInclusive<u32>,
        unrolling: &Unrolling,
        decided: &mut Decided,
    ) {
        let is_runless = |(_, goal): &(u32, &usize)| !decided.proof.assertions.contains(goal);
        self.runless.extend(
            depths.clone().zip(&unrolling.goals).filter(is_runless).map(|(depth, _)| depth),
        );
        self.warnings.extend(unrolling.problem.warnings.iter().chain(&decided.doubts).cloned());
        if let Ok(proofs) = &mut self.proofs {
            let several = (depths.start() < depths.end()).then(|| Record::Depths(*depths.end()));
            let announced = several.map_or(Ok(()), |record| proofs.announce(&record));
            if let Err(error) = announced.and_then(|()| proofs.add(&mut decided.proof)) {
                self.proofs = Err(error.into());
            }
        }
        self.proved.extend(depths);
    }

    /// A query that failed may still have shown that every run goes on past its first depths.
    fn add_failure(
        &mut self,
        first: u32,
        unrolling: &Unrolling,
        failure: &Failure,
        solver: Solver,
    ) {
        self.proofs = Err(failure.clone());
        let settled =
            solver.settings.monitor.settled.lock().map(|mut list| std::mem::take(&mut *list));
        let is_settled = |var: &&VarId| settled.as_ref().is_ok_and(|list| list.contains(var));
        self.proved.extend((first..).take(unrolling.sequels.iter().take_while(is_settled).count()));
    }
}

/// About the nanoseconds that unrolling and compiling take for a node.
const NODE_WORK: u64 = 10_000;

/// The same for a summand. A query has at most so many of those, unless one depth has more.
const SUMMAND_WORK: u64 = 3000;
const MOST_SUMMANDS: u64 = 400_000;

/// The first query covers this many depths, and each later one this many times more. So a shallow
/// run is found without unrolling all, and little of a deep proof is done twice. With no
/// bound on the depth, each query only doubles it.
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
    settings: Settings,
) -> Result<(Unrolling, u32), Diagnostic> {
    // From here on each depth needs a query of its own, which is in vain if the last cannot be
    // read.
    if first > *most && !question.is_unbounded() {
        model.unroll(*question.depths.end() as usize, &question.path)?;
    }
    let growth = if question.is_unbounded() { 1 } else { SPAN_GROWTH };
    let span = FIRST_SPAN.max(growth * (first - question.depths.start()));
    let left = most.saturating_sub(first);
    let mut last = first + if left < NEARLY_ALL * span { left } else { span - 1 };
    let summands = long_sums(model).max(1);
    last = last.min(first.saturating_add(first.max((MOST_SUMMANDS / summands) as u32)));
    // The work is paid first, since a rival may have the answer sooner than a network is unrolled.
    if settings.spend(SUMMAND_WORK * summands * u64::from(last)).is_none() {
        last = first;
    }
    loop {
        match model.unroll_all(first as usize..=last as usize, &question.path) {
            Err(_) if last > first => *most = last - 1,
            unrolled => return unrolled.map(|unrolling| (unrolling, last)),
        }
        last = if settings.check_time().is_err() { first } else { first.midpoint(last) };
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
pub fn explore(
    model: &Model,
    question: &Question,
    solver: Solver,
    mut search: impl FnMut(Solver, RangeInclusive<u32>, &Problem) -> Result<Decided, Failure>,
) -> Result<Explored, Diagnostic> {
    let (settings, final_depth) = (solver.settings, *question.depths.end());
    let (mut first, mut most) =
        (*question.depths.start(), final_depth.min(Limit::Depth.maximum() as u32));
    // No run outlasts a graph without a cycle. That none does is for an induction to show.
    let longest = Graph::new(model).longest_run().filter(|_| question.is_unbounded());
    most = longest.unwrap_or(most).min(most);
    let (proved, runless, warnings) = Default::default();
    let mut tally =
        Tally { proofs: Proofs::new().map_err(Failure::from), proved, runless, warnings };
    let (mut unrolling, mut last) = unroll_from(model, question, (first, &mut most), settings)?;
    let mut telling = None;
    let mut result = loop {
        let mut found = search(
            Solver { checks: false, sharpens: false, ..solver },
            first..=last,
            &unrolling.problem,
        );
        if let Some(decided) = found.as_mut().ok().filter(|decided| decided.witness().is_some()) {
            last = single_out(model, question, (&mut unrolling, first), &mut decided.proof)?;
            let mut result =
                found.and_then(|decided| solver.confirm(&unrolling.problem, decided.proof));
            let proof =
                result.as_mut().map(|decided| &mut decided.proof).map_err(|own| own.clone());
            tally.proofs = proof.and_then(|proof| Ok(Proofs::of(proof)?));
            break result;
        }
        let mut result =
            found.and_then(|decided| solver.confirm(&unrolling.problem, decided.proof));
        match &mut result {
            Ok(decided) => tally.add_refutation(first..=last, &unrolling, decided),
            Err(failure) => tally.add_failure(first, &unrolling, failure, solver),
        }
        // A depth that doubles cannot settle rules out unsat, but a deeper run may still be found.
        if last >= final_depth
            || !matches!(result, Ok(_) | Err(Failure::Unknown(Unknown::Precision)))
        {
            break result;
        }
        if longest.is_some_and(|longest| last >= longest) {
            tally.proofs = Err(Failure::Unknown(Unknown::Depth));
            break result;
        }
        first = last + 1;
        let next = match unroll_from(model, question, (first, &mut most), settings) {
            Err(_) if question.is_unbounded() => {
                tally.proofs = Err(Failure::Unknown(Unknown::Depth));
                break result;
            }
            next => next?,
        };
        solver.settings.spend(NODE_WORK * next.0.problem.nodes.len() as u64);
        let earlier = std::mem::replace(&mut unrolling, next.0).problem;
        let drawable = result.ok().filter(|decided| decided.proof.has_flowpipes);
        (telling, last) = (drawable.map(|decided| (earlier, decided)).or(telling), next.1);
    };
    let (Unrolling { mut problem, segments, .. }, Tally { proofs, proved, runless, warnings }) =
        (unrolling, tally);
    let says_little =
        |decided: &Decided| decided.witness().is_none() && !decided.proof.has_flowpipes;
    if let Some((earlier, decided)) = telling.filter(|_| result.as_ref().is_ok_and(says_little)) {
        (problem, result) = (earlier, Ok(decided));
    }
    let proofs = proofs.map_err(|failure| result = Err(failure)).ok();
    Ok(Explored { problem, result, segments, depth: last, proofs, proved, runless, warnings })
}
