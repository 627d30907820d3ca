//! A whole certificate: its source gives the queries, and its records must answer all of them.

use crate::answer;
use crate::answer::Answer;
use crate::claim::{Claim, Verified};
use crate::fault::Rejection;
use crate::model::read_model;
use crate::query::Settings;
use crate::records::{Records, damaged};
use crate::sweep;
use crate::system::with_deep_stack;
use crate::wording::{self, without_runs};
use deltacert_certs::{self as certs, ANY_DEPTH, Language, Reader, Record, Subject, Sweep};
use deltacert_spec::drh::{Induction, Model, Segment, Unrolling};
use deltacert_spec::limits::Limit;
use deltacert_spec::number::show;
use deltacert_spec::smt2::{Command, Parser, Script};
use deltacert_spec::text::printable;
use deltacert_spec::{Diagnostic, Part, Problem, text};
use std::collections::BTreeSet;
use std::io::Read;

const UNDEFINED: &str = "the proof may discard points at which a term is undefined, such as x/0, \
                         or the logarithm or a varying power of a negative number; SMT-LIB would \
                         give x/0 a value";

/// Checks a certificate as it is read.
pub fn check_stream(input: impl Read + Send, settings: Settings) -> Result<Verified, Rejection> {
    let (subject, reader) = Reader::new(input).map_err(damaged)?;
    let mut records = Records::new(reader);
    let claims = with_deep_stack(|| claims(&subject, &mut records, settings));
    let claims = claims.map_err(|cause| Rejection::new("not checked", cause))?;
    // Damage comes first: it explains whatever else went wrong.
    let mut spare = false;
    while records.reader.next_frame().map_err(damaged)?.is_some() {
        spare = true;
    }
    match claims? {
        _ if spare => Err(Rejection::new("certificate", "it has records after the last verdict")),
        claims if claims.is_empty() => Err(Rejection::new("source", "it has no check-sat")),
        claims => Ok(Verified { subject, claims, sha256: records.reader.sha256() }),
    }
}

fn unreadable(error: Diagnostic) -> Rejection {
    Rejection::new(format!("source, line {}", error.place), error.message)
}

fn claims(
    subject: &Subject,
    records: &mut Records<impl Read>,
    settings: Settings,
) -> Result<Vec<Claim>, Rejection> {
    let source = text::decode(&subject.source).map_err(unreadable)?;
    let mut claims = match &subject.language {
        Language::Smt2 => script_claims(&source, Script::new(subject.format), records, settings)?,
        Language::Drh { min_depth, max_depth, path } => {
            let model = read_model(&source, subject.format).map_err(unreadable)?;
            let length =
                path.len().max(if *max_depth == ANY_DEPTH { 0 } else { *max_depth as usize });
            Limit::Depth.check(length).map_err(|limit| Rejection::new("depths", limit))?;
            let admitted = records.take_if(|record| matches!(record, Record::Caveats(_)))?;
            let mut claim = model_claim(&model, [*min_depth, *max_depth], path, records, settings)?;
            if let Some(Record::Caveats(mut lines)) = admitted {
                lines.retain(|line| !claim.caveats.contains(line));
                let report = |line: &String| format!("the solver reports: {}", printable(line));
                claim.caveats.extend(lines.iter().map(report));
            }
            let quote = |&(from, to): &(usize, usize)| source.get(from..to).map(printable);
            let bounded =
                model.variables.values().chain([&model.time]).filter(|own| own.ends.is_some());
            let spans = BTreeSet::from_iter(
                bounded.map(|own| (own.origin.span.start, own.origin.span.end)),
            );
            let declared = claim.cited_ranges.intersection(&spans).filter_map(quote);
            claim.ranges = declared.collect();
            vec![claim]
        }
    };
    if let Some(hidden) = text::hidden_text(&subject.source) {
        claims.iter_mut().for_each(|claim| claim.caveats.push(format!("line {hidden}")));
    }
    Ok(claims)
}

fn claim(problem: &Problem, answer: &Answer) -> Claim {
    let warnings = problem.warnings.iter().chain(&answer.doubts);
    let mut caveats: Vec<String> = warnings.map(|warning| format!("line {warning}")).collect();
    caveats.dedup();
    caveats.extend(answer.tally.discarded_undefined.then(|| UNDEFINED.into()));
    let bounds = answer.bounds.as_ref().map(|bounds| bounds.each_ref().map(show));
    let meaning =
        problem.objective().zip(bounds.as_ref()).map(|((_, is_maximised), [lower, upper])| {
            format!("{}imum in [{lower}, {upper}]", if is_maximised { "max" } else { "min" })
        });
    let cited = answer.tally.assertions.iter().filter_map(|&index| problem.assertions.get(index));
    let ranges =
        cited.map(|assertion| &assertion.origin).filter(|origin| origin.part == Part::Range);
    Claim {
        cited_ranges: ranges.map(|origin| (origin.span.start, origin.span.end)).collect(),
        ranges: Vec::new(),
        delta: answer.delta.clone(),
        slack: answer.witness.as_ref().map(|(_, slack)| slack.bound.clone()),
        exact: answer.witness.as_ref().is_some_and(|(_, slack)| slack.exact),
        meaning,
        bounds,
        caveats,
        tally: answer.tally.clone(),
    }
}

fn script_claims(
    source: &str,
    mut script: Script,
    records: &mut Records<impl Read>,
    settings: Settings,
) -> Result<Vec<Claim>, Rejection> {
    let mut parser = Parser::default();
    let mut claims = Vec::new();
    while let Some(command) = parser.next(source).map_err(unreadable)? {
        match script.execute(&command).map_err(unreadable)? {
            Command::CheckSat(problem) => {
                let answer = answer::check(&problem, records, settings);
                let answer =
                    answer.map_err(|error| error.within(format!("query {}", claims.len() + 1)))?;
                claims.push(claim(&problem, &answer));
            }
            Command::Exit => break,
            _ => {}
        }
    }
    Ok(claims)
}

/// No run reaches a goal, whatever its depth and its modes.
fn induction_claim(
    model: &Model,
    record: certs::Induction,
    records: &mut Records<impl Read>,
    settings: Settings,
) -> Result<Claim, Rejection> {
    let induction = Induction::new(model, &record.invariants, record.warmup, record.period);
    let induction = induction.map_err(|error| Rejection::new("invariant", error))?;
    let mut total = None;
    let mut uses_goal = false;
    for condition in induction.conditions() {
        let Unrolling { problem, goals, .. } = induction.unroll(condition).map_err(unreadable)?;
        let answer = answer::check(&problem, records, settings).and_then(Answer::refutation);
        let answer = answer.map_err(|error| error.within(format!("induction, {condition}")))?;
        let is_cited = |goal| answer.tally.assertions.contains(goal);
        uses_goal |= condition.is_goal && goals.iter().any(is_cited);
        total = Some(claim(&problem, &answer).after(total));
    }
    let mut claim = total.expect("there is a condition for the start");
    claim.tally.count("induction", 1);
    let runless = if uses_goal { induction.dead_end() } else { Some(record.warmup) };
    claim.caveats.extend(without_runs(runless.as_slice()));
    Ok(claim)
}

/// No run of up to `most` jumps reaches a goal, whatever its modes.
fn sweep_claim(
    model: &Model,
    (sweep, most): (Sweep, u32),
    records: &mut Records<impl Read>,
    settings: Settings,
) -> Result<Claim, Rejection> {
    let problem = model.unroll(0, &[]).map_err(unreadable)?.problem;
    let (mut tally, deepest) = sweep::check(model, (sweep, most), records, settings)?;
    tally.assertions.extend(0..problem.assertions.len());
    let mut claim = claim(&problem, &Answer { tally, ..Answer::default() });
    let runless = (deepest < most && most != ANY_DEPTH).then(|| deepest + 1);
    claim.caveats.extend(without_runs(runless.as_slice()));
    Ok(claim)
}

/// Unsat needs a proof for every depth, an induction or a sweep. Delta-sat is a claim about one depth.
fn model_claim(
    model: &Model,
    [min, max]: [u32; 2],
    path: &[u32],
    records: &mut Records<impl Read>,
    settings: Settings,
) -> Result<Claim, Rejection> {
    let meaning = Some(wording::unreachable(min, (max != ANY_DEPTH).then_some(max), path));
    if let Some(Record::Induction(record)) =
        records.take_if(|record| matches!(record, Record::Induction(_)))?
    {
        return Ok(Claim { meaning, ..induction_claim(model, record, records, settings)? });
    }
    if let Some(Record::Sweep(sweep)) =
        records.take_if(|record| matches!(record, Record::Sweep(_)))?
    {
        return Ok(Claim { meaning, ..sweep_claim(model, (sweep, max), records, settings)? });
    }
    let mut total: Option<Claim> = None;
    let mut runless = Vec::new();
    let mut depth = min;
    while depth <= max {
        let within = move |error: Rejection| error.within(format!("depth {depth}"));
        let opening = records.take_if(|record| matches!(record, Record::Depths(_)));
        let last = match opening.map_err(within)? {
            Some(Record::Depths(last)) if depth < last && last <= max => last,
            Some(_) => return Err(Rejection::new("depths", "a query goes outside them")),
            None => depth,
        };
        let unrolling =
            model.unroll_all(depth as usize..=last as usize, path).map_err(unreadable)?;
        let answer = answer::check(&unrolling.problem, records, settings).map_err(within)?;
        let mut claim = claim(&unrolling.problem, &answer);
        if let Some((witness, _)) = &answer.witness {
            let mode = |segment: &Segment| witness.values[segment.mode.index()].0.to_string();
            claim.meaning =
                Some(wording::reached(&Vec::from_iter(unrolling.segments.iter().map(mode))));
            let one_depth = Rejection::new("depths", "a witness is for just one depth");
            return if min == max { Ok(claim) } else { Err(one_depth) };
        }
        let is_runless = |(_, goal): &(u32, &usize)| !claim.tally.assertions.contains(goal);
        runless.extend((depth..).zip(&unrolling.goals).filter(is_runless).map(|(depth, _)| depth));
        depth = last + 1;
        total = Some(claim.after(total));
    }
    let mut claim = total.ok_or_else(|| Rejection::new("depths", "the range is empty"))?;
    claim.caveats.extend(without_runs(&runless));
    Ok(Claim { meaning, ..claim })
}
