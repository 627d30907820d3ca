//! The whole answer to one query: its verdict, the barriers and instances that stand before it, and
//! the refutations that follow a witness.

use crate::arithmetic::{Interval, Regularity, Small};
use crate::doubts::{BEYOND_CONSTRAINT, empty_ranges, loopholes};
use crate::fault::Fault::{Misplaced, NotTrue};
use crate::fault::Rejection;
use crate::query::{Settings, check_plain};
use crate::records::Records;
use crate::rewrite::Rewriter;
use crate::rules::Slack;
use crate::sweep::{self, unfit};
use crate::tally::Tally;
use crate::tape::Tape;
use deltacert_certs::{Fraction, Record, Sweep, Witness};
use deltacert_spec::limits::Built;
use deltacert_spec::{Diagnostic, NodeId, Part, Problem};
use rug::Rational;
use std::borrow::Cow;

use std::fmt::Display;
use std::io::Read;

/// A witness for an optimum has a caveat if it breaks an inequality by more than δ over this.
const TIGHTNESS: u32 = 1000;

/// A confirmed query.
#[derive(Default)]
pub struct Answer {
    pub delta: Rational,
    /// `None` if the query is unsat.
    pub witness: Option<(Witness, Slack)>,
    /// The least and the greatest value that the optimum may have, if a witness has an objective.
    pub bounds: Option<[Rational; 2]>,
    pub tally: Tally,
    /// What makes this proof or witness say less than it seems to.
    pub doubts: Vec<Diagnostic>,
}

impl Answer {
    /// Fails if it is a witness.
    pub(crate) fn refutation(self) -> Result<Answer, Rejection> {
        match self.witness {
            Some(_) => Err(Rejection::new("verdict", Misplaced)),
            None => Ok(self),
        }
    }
}

/// Checks the next query of a certificate.
pub fn check(
    problem: &Problem,
    records: &mut Records<impl Read>,
    settings: Settings,
) -> Result<Answer, Rejection> {
    let mut answer = check_extended(problem, records, settings)?;
    answer.doubts.extend(empty_ranges(problem));
    let Answer { delta, witness: Some((witness, needed)), bounds, tally, doubts } = &mut answer
    else {
        return Ok(answer);
    };
    let mut refute = |rule, problem: Built<Problem>, records: &mut Records<_>| {
        let problem = problem.map_err(|limit| Rejection::new(rule, limit))?;
        let refuted = check_extended(&problem, records, settings).and_then(Answer::refutation);
        let mut own = refuted.map_err(|error| error.within(rule))?.tally;
        // To a forall, a point at which a term is undefined is a counterexample like any other.
        own.discarded_undefined &= rule != "forall";
        own.count(rule, 1);
        tally.merge(own);
        Ok(())
    };

    // Forall: no selected one has a counterexample, with slacks that are less than δ.
    for (_, quantifier) in
        problem.quantifiers.iter().filter(|(node, _)| witness.selected.contains(&node.0))
    {
        let (conclusions, premises) = match records.take()?.0 {
            Record::Forall([Fraction(a), Fraction(b)]) if a < *delta && b < *delta => (a, b),
            _ => return Err(Rejection::new("forall", "expected slacks that are less than delta")),
        };
        let values = witness.values.iter().map(|value| &value.0);
        refute(
            "forall",
            problem.counterexample(quantifier, values, [&conclusions, &premises]),
            records,
        )?;
        doubts.extend((premises > 0).then(|| quantifier.weakened()));
        doubts.extend(loopholes(problem, quantifier, witness, conclusions > 0));
        let slack = conclusions.max(premises);
        needed.exact &= slack <= 0;
        needed.bound = slack.max(needed.bound.clone());
    }

    // Cutoff: the witness reaches its own level, and no solution reaches a better one.
    if let Some((level, is_maximised)) = problem.objective() {
        let reached = &witness.values[level.index()].0;
        let cutoff = match records.take()?.0 {
            Record::Cutoff(Fraction(cutoff)) if (cutoff > *reached) == is_maximised => cutoff,
            _ => return Err(Rejection::new("cutoff", "expected one that is beyond the witness")),
        };
        refute("cutoff", problem.clone().fixed(&[(level, &cutoff)]), records)?;
        let is_beyond = needed.breach.clone() * TIGHTNESS > *delta;
        let objective = problem
            .assertions
            .iter()
            .rfind(|own| matches!(own.origin.part, Part::Objective { .. }));
        doubts.extend(
            objective.filter(|_| is_beyond).map(|own| own.origin.place.says(BEYOND_CONSTRAINT)),
        );
        bounds.insert([cutoff, reached.clone()]).sort();
    }
    Ok(answer)
}

/// No solution of an integral that the problem asserts leads from its start to its end.
fn check_swept(
    problem: &Problem,
    node: NodeId,
    sweep: Sweep,
    records: &mut Records<impl Read>,
    settings: Settings,
) -> Result<Answer, Rejection> {
    let model = problem.as_model(node).map_err(unfit)?;
    let model = model.ok_or_else(|| unfit(NotTrue(node.0)))?;
    let (mut tally, _) = sweep::check(&model, (sweep, 0), records, settings)?;
    tally.assertions.extend(0..problem.assertions.len());
    match [records.take()?.0, records.take()?.0] {
        [Record::Query { delta }, Record::Unsat(steps)] if delta.0 > 0 && steps.is_empty() => {
            Ok(Answer { delta: delta.0, tally, ..Answer::default() })
        }
        _ => Err(unfit(Misplaced)),
    }
}

fn no_barrier(cause: impl Display) -> Rejection {
    Rejection::new("barrier", cause)
}

/// Checks a query up to its verdict, with the barriers and instances that stand before it.
fn check_extended(
    source: &Problem,
    records: &mut Records<impl Read>,
    settings: Settings,
) -> Result<Answer, Rejection> {
    if let Some(Record::SweptIntegral(node, sweep)) =
        records.take_if(|r| matches!(r, Record::SweptIntegral(..)))?
    {
        return check_swept(source, NodeId(node), sweep, records, settings);
    }
    let mut problem = Cow::Borrowed(source);
    let mut tally = Tally::default();
    if let Some(Record::Instances(terms, instances)) =
        records.take_if(|r| matches!(r, Record::Instances(..)))?
    {
        let extended = Rewriter::instances(source, &terms, &instances);
        problem = Cow::Owned(extended.map_err(|cause| Rejection::new("instance", cause))?);
        tally.count("instance", instances.len() as u64);
    }
    while let Some(record) =
        records.take_if(|r| matches!(r, Record::Barrier(_) | Record::Cut(..)))?
    {
        let barrier = Rewriter::barrier(&problem, &record).map_err(no_barrier)?;
        for face in 0..barrier.faces.len() {
            let escape = barrier.escape(face).map_err(no_barrier)?;
            let refuted = check_plain(&escape, records, settings).and_then(Answer::refutation);
            tally.merge(
                refuted.map_err(|error| error.within(format!("barrier, face {face}")))?.tally,
            );
        }
        tally.count("barrier", 1);
        problem = Cow::Owned(barrier.conclusion().map_err(no_barrier)?);
    }
    let mut answer = check_plain(&problem, records, settings)?;
    answer.tally.merge(tally);
    // What a certificate supplies is defined wherever it is used, and a witness discards nothing.
    if answer.tally.discarded_undefined {
        let tape = Tape::<Small>::new(&source.terms, &source.terms.ids(), false);
        let regularity = tape.regularity(&tape.images(|_| Interval::ENTIRE));
        answer.tally.discarded_undefined =
            regularity < Regularity::Defined && answer.witness.is_none();
    }
    if let Cow::Owned(_) = problem { answer.refutation() } else { Ok(answer) }
}
