//! What an answer about a model says beside its verdict, for programs and for people.

use super::{Question, Reached};
use crate::invariant::{induction_rows, induction_scope};
use crate::text::stretches;
use deltacert_checker::wording::unreachable;
use deltacert_spec::drh::Model;
use serde_json::{Map, Value, json};

/// The further members of the verdict's JSON object.
pub fn details(question: &Question, reached: &Reached) -> Map<String, Value> {
    let depths = json!([question.depths.start(), question.depths.end()]);
    let mut details = Map::from_iter([("depths".into(), depths)]);
    if reached.answer.model.is_some() {
        let times: Vec<String> = reached.jump_times.iter().map(ToString::to_string).collect();
        details.extend([
            ("depth".into(), json!(times.len())),
            ("modes".into(), json!(reached.modes)),
            ("jump_times".into(), json!(times)),
        ]);
    }
    if reached.answer.result.is_err() {
        details.insert("proved_depths".into(), json!(reached.proved));
    }
    details.extend(reached.induction.as_ref().map(|record| ("induction".into(), json!(record))));
    details
}

/// The lines that follow the verdict: the run, the invariant, or what was proved all the same.
pub fn explanation(model: &Model, question: &Question, reached: &Reached) -> Vec<String> {
    scope(question, reached).into_iter().chain(grounds(model, reached)).collect()
}

fn grounds(model: &Model, reached: &Reached) -> Vec<String> {
    let Reached { answer, modes, jump_times, proved, induction, .. } = reached;
    if let Some(record) = induction {
        let rows = induction_rows(model, record)
            .into_iter()
            .map(|[mode, text]| format!("  {mode}: {text}"));
        [format!("this invariant holds {}:", induction_scope(record))]
            .into_iter()
            .chain(rows)
            .collect()
    } else if answer.model.is_some() {
        let times: Vec<String> =
            jump_times.iter().map(|time| format!("{:.6}", time.to_f64())).collect();
        let (depth, times) = (times.len(), times.join(", "));
        vec![format!("goal reached at depth {depth}: modes {modes:?}, jumps at times [{times}]")]
    } else if answer.result.is_err() {
        vec![progress_text(proved)]
    } else {
        Vec::new()
    }
}

/// What an unsat for some depths covers, since the word alone reads as "never".
fn scope(question: &Question, reached: &Reached) -> Option<String> {
    let is_unsat = reached.answer.result.is_ok() && reached.answer.model.is_none();
    let (min, max) = question.depths.clone().into_inner();
    let claim = unreachable(min, Some(max), &question.path);
    (is_unsat && !question.is_unbounded()).then(|| {
        format!("{claim}; the certificate says nothing of other runs (see -k and --unbounded)")
    })
}

/// What an unknown answer has proved all the same.
fn progress_text(proved: &[u32]) -> String {
    match proved {
        [] => "no depth was proved unreachable".into(),
        [depth] => format!("the goal was proved unreachable at depth {depth}"),
        _ => format!("the goal was proved unreachable at depths {}", stretches(proved)),
    }
}
