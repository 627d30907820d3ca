//! The statements of a source, as the tables of the audit page list them.

use crate::text::{abridged, as_typed, infix};
use deltacert_certs::{Expression, Supplied};
use deltacert_spec::drh::Model;
use deltacert_spec::number::show;
use deltacert_spec::{
    Flow, Input, NodeId, Origin, Part, Place, Problem, Term, Terms, VarId, Variable,
};
use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

/// The most characters of a statement in a table.
const MOST_CHARACTERS: usize = 240;

/// The same for a mode, a rate, or a comment that states a property.
const MOST_OF_A_MODE: usize = 1500;

/// A title, and rows of a place and a text.
pub type Table = (String, Vec<[String; 2]>);

fn cut_short(text: &str, most: usize) -> String {
    let words = text.split_whitespace();
    let text: String = words.flat_map(|word| word.chars().chain([' '])).take(most + 1).collect();
    if text.chars().count() > most { text + "…" } else { text.trim_end().into() }
}

/// The text of a statement, on one line. That of a model's part is without its line comments.
pub fn text(origin: &Origin, source: &str) -> String {
    let text = source.get(origin.span.clone()).unwrap_or_default();
    if !matches!(origin.part, Part::Mode | Part::Init | Part::Goal) || text.contains("/*") {
        return cut_short(text, MOST_CHARACTERS);
    }
    let code = text.lines().map(|line| line.split("//").next().unwrap_or_default());
    cut_short(&Vec::from_iter(code).join(" "), MOST_OF_A_MODE)
}

/// The properties that a model's first comments say it was written for.
pub fn properties(source: &str) -> Vec<String> {
    let stated = source.lines().map_while(|line| line.strip_prefix("// Property: "));
    stated.map(|text| cut_short(text, MOST_OF_A_MODE)).collect()
}

/// Each rate as the checker reads it, and the range of each input.
pub fn of_flows(terms: &Terms, flows: &[Arc<Flow>], variables: &[Variable]) -> Vec<Table> {
    let (mut rates, mut inputs) = (Vec::new(), Vec::new());
    for flow in flows {
        let states = flow.positions.iter().map(|&position| &flow.written[position][..]);
        let constants = flow.constants.iter().map(|var| &variables[var.index()].name[..]);
        let names = Vec::from_iter(
            states.chain(constants).chain(flow.inputs.iter().map(|own| &own.name[..])),
        );
        let name = |leaf: &Term| {
            if let Term::State(at) = leaf { names[*at].into() } else { String::new() }
        };
        for (&rate, state) in flow.rates.iter().zip(&names) {
            let text = format!("d/dt[{state}] = {}", abridged(&infix(terms, rate, &name)));
            rates.push([flow.name.clone(), cut_short(&text, MOST_OF_A_MODE)]);
        }
        for Input { name, ends: [lower, upper] } in &flow.inputs {
            let row = [name.to_string(), format!("[{}, {}]", as_typed(lower), as_typed(upper))];
            inputs.extend((!inputs.contains(&row)).then_some(row));
        }
    }
    let tables = [
        ("Flows, without the rates that are 0", rates),
        ("Inputs, each any function of time in its range", inputs),
    ];
    tables
        .into_iter()
        .filter(|(_, rows)| !rows.is_empty())
        .map(|(title, rows)| (title.into(), rows))
        .collect()
}

fn row(origin: &Origin, source: &str) -> [String; 2] {
    let name = origin.name.as_ref().map_or(String::new(), |name| format!(", {name}"));
    [format!("line {}{name}", origin.place.line), text(origin, source)]
}

/// The assertions of a script's query. `cited` is those of a refutation; a witness has none.
pub fn of_query(problem: &Problem, cited: Option<&BTreeSet<usize>>, source: &str) -> Vec<Table> {
    let rows = |used: bool| {
        let is_wanted = |index: &usize| cited.is_none_or(|cited| cited.contains(index)) == used;
        (0..problem.assertions.len())
            .filter(is_wanted)
            .map(|index| row(&problem.assertions[index].origin, source))
            .collect()
    };
    match cited {
        None => vec![("Assertions used: a witness must satisfy all".into(), rows(true))],
        Some(_) => vec![
            ("Assertions that the proof used".into(), rows(true)),
            ("Assertions that the proof did not use".into(), rows(false)),
        ],
    }
}

/// Where a `forall` stands, and the values of an instance. `terms` are those that they refer to.
pub fn instance_row(
    problem: &Problem,
    node: NodeId,
    terms: &[Expression],
    values: &[Supplied],
) -> [String; 2] {
    let quantifier = &problem.quantifiers[&node];
    let equation = |(var, &value): (&VarId, &Supplied)| {
        let name = &problem.variables[var.index()].name;
        match &terms[value as usize] {
            Expression::Sum(constant, summands) if summands.is_empty() => {
                format!("{name} = {}", show(&constant.0))
            }
            _ => format!("{name} = a term that the certificate gives"),
        }
    };
    let equations = Vec::from_iter(quantifier.variables.iter().zip(values).map(equation));
    [format!("line {}", quantifier.failure.assertions[0].origin.place.line), equations.join(", ")]
}

/// Where the ranges, the start, the modes and the goals are stated.
fn parts(model: &Model) -> impl Iterator<Item = &Origin> {
    let ranges = [&model.time].into_iter().chain(model.variables.values());
    let ranges = ranges.filter(|own| own.ends.is_some()).map(|own| &own.origin);
    let modes = model.modes.values().map(|mode| &mode.origin);
    ranges
        .chain(model.starts.iter().map(|start| &start.origin))
        .chain(modes)
        .chain(model.goals.iter().map(|goal| &goal.origin))
}

/// The parts of a model, each once, however many stays repeat it. `cited` holds the places of the
/// assertions that a refutation used at some depth; a witness has none.
pub fn of_model(model: &Model, cited: Option<&HashSet<Place>>, source: &str) -> Vec<Table> {
    let is_used = |origin: &Origin| cited.is_none_or(|cited| cited.contains(&origin.place));
    let table = |title: &str, is_wanted: &dyn Fn(&Origin) -> bool| {
        let rows =
            parts(model).filter(|origin| is_wanted(origin)).map(|origin| row(origin, source));
        (title.to_string(), rows.collect::<Vec<_>>())
    };
    let start = is_used(&model.starts[0].origin);
    let tables = [
        table("Goals, any one of which counts", &|origin| origin.part == Part::Goal),
        table(if start { "Start" } else { "Start, which the proof did not use" }, &|origin| {
            origin.part == Part::Init
        }),
        table("Modes", &|origin| origin.part == Part::Mode),
        table(if cited.is_some() { "Ranges that the proof used" } else { "Ranges" }, &|origin| {
            origin.part == Part::Range && is_used(origin)
        }),
        table("Ranges that the proof did not use", &|origin| {
            origin.part == Part::Range && !is_used(origin)
        }),
    ];
    tables.into_iter().filter(|(_, rows)| !rows.is_empty()).collect()
}
