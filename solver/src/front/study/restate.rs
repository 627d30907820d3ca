//! The text of a model with other goals or other starts. All else stays as its author wrote it.

use super::Refusal;
use crate::numeric::Interval;
use deltacert_spec::drh::{Located, Model};
use deltacert_spec::{Formula, Term};

/// The formula of each of `@N formula;`.
fn formulas<'t>(text: &'t str, all: &[Located]) -> Result<Vec<&'t str>, Refusal> {
    let formula = |own: &Located| {
        let inner = text.get(own.origin.span.clone())?.strip_prefix('@')?.strip_suffix(';')?;
        inner.trim_start().strip_prefix(&own.mode.to_string()).map(str::trim_start)
    };
    let is_in_order = all.is_sorted_by(|a, b| a.origin.span.end <= b.origin.span.start);
    let formulas = all.iter().map(formula).collect::<Option<_>>().filter(|_| is_in_order);
    formulas.ok_or_else(|| {
        format!(
            "line {}: write `@`, the mode and `;` here in full, and not through a macro",
            all[0].origin.place.line
        )
    })
}

fn replaced(text: &str, all: &[Located], new: impl IntoIterator<Item = String>) -> String {
    let (mut result, mut copied, mut new) = (String::new(), 0, new.into_iter());
    for own in all {
        result += &text[copied..own.origin.span.start];
        result += &new.next().unwrap_or_default();
        copied = own.origin.span.end;
    }
    result + &text[copied..]
}

/// The model with these goals, each a mode and a formula, and a remark on them.
pub fn with_goals(
    text: &str,
    model: &Model,
    remark: &str,
    goals: &[(u32, String)],
) -> Result<String, Refusal> {
    formulas(text, &model.goals)?;
    let lines = goals.iter().map(|(mode, formula)| format!("\n  @{mode} {formula};"));
    Ok(replaced(text, &model.goals, [format!("// {remark}{}\n", String::from_iter(lines))]))
}

/// The model with a copy of each start for each box of these variables.
pub fn with_starts(
    text: &str,
    model: &Model,
    remark: &str,
    variables: &[usize],
    boxes: &[Vec<Interval>],
) -> Result<String, Refusal> {
    let names = Vec::from_iter(model.variables.keys());
    let within = |(&variable, range): (&usize, &Interval)| match names[variable] {
        name if range.lo == range.hi => format!("({name} = {:?}d)", range.lo),
        name => format!("({name} >= {:?}d) ({name} <= {:?}d)", range.lo, range.hi),
    };
    let copies = |(start, formula): (&Located, &str)| {
        // A sweep starts from the first bounds that it finds, so wider ones must go.
        let is_replaced =
            |part: &String| model.starts.len() == 1 && bounds_only(model, part, variables);
        let rest = Vec::from_iter(conjuncts(formula).into_iter().filter(|part| !is_replaced(part)))
            .join(" ");
        let copy = |own: &Vec<Interval>| {
            let ranges = Vec::from_iter(variables.iter().zip(own).map(within)).join(" ");
            format!("\n  @{} (and {ranges}\n      {rest});", start.mode)
        };
        format!("// {remark}{}\n", String::from_iter(boxes.iter().map(copy)))
    };
    Ok(replaced(
        text,
        &model.starts,
        model.starts.iter().zip(formulas(text, &model.starts)?).map(copies),
    ))
}

/// The parts of a conjunction whose parts are all in brackets, or else the whole formula in brackets.
fn conjuncts(formula: &str) -> Vec<String> {
    let inner = formula.trim().strip_prefix('(').and_then(|own| own.strip_suffix(')'));
    let parts = inner.and_then(|own| own.trim_start().strip_prefix("and")).and_then(bracketed);
    parts.map_or_else(
        || vec![if bracketed(formula).is_some() { formula.into() } else { format!("({formula})") }],
        |parts| parts.into_iter().flat_map(conjuncts).collect(),
    )
}

/// The pieces of a text that is nothing but pieces in brackets.
fn bracketed(text: &str) -> Option<Vec<&str>> {
    let (mut pieces, mut depth, mut opened) = (Vec::new(), 0_usize, 0);
    for (at, character) in text.char_indices().filter(|own| !own.1.is_whitespace()) {
        match character {
            '(' => (opened, depth) = (if depth == 0 { at } else { opened }, depth + 1),
            ')' => {
                depth = depth.checked_sub(1)?;
                pieces.extend((depth == 0).then(|| &text[opened..=at]));
            }
            _ => (depth > 0).then_some(())?,
        }
    }
    (depth == 0 && !text.contains("//") && !text.contains("/*")).then_some(pieces)
}

/// Whether a formula is a weak bound on one of the variables, and no more.
fn bounds_only(model: &Model, text: &str, variables: &[usize]) -> bool {
    let mut model = model.clone();
    let Ok(formula) = model.formula(text) else { return false };
    let (terms, Formula::Atom(atom)) = (&model.context.terms, model.context.formula(formula))
    else {
        return false;
    };
    let summands = Vec::from_iter(terms.sum(atom.term).summands.into_keys());
    let is_chosen = |&only| matches!(terms.get(only), Term::State(own) if variables.contains(own));
    atom.relation == deltacert_spec::Relation::AtMost
        && matches!(&summands[..], [only] if is_chosen(only))
}
