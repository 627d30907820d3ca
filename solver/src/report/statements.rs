//! The statements of a source, as the tables of the audit page list them.

use deltacert_certs::{Expression, Supplied};
use deltacert_spec::drh::Model;
use deltacert_spec::number::show;
use deltacert_spec::{NodeId, Origin, Part, Place, Problem, VarId};
use std::collections::{BTreeSet, HashSet};

/// The most characters of a statement in a table.
const MOST_CHARACTERS: usize = 240;

/// A title, and rows of a place and a text.
pub type Table = (String, Vec<[String; 2]>);

/// The text of a statement, on one line.
pub fn text(origin: &Origin, source: &str) -> String {
    let words = source.get(origin.span.clone()).unwrap_or_default().split_whitespace();
    let text: String =
        words.flat_map(|word| word.chars().chain([' '])).take(MOST_CHARACTERS + 1).collect();
    if text.chars().count() > MOST_CHARACTERS { text + "…" } else { text.trim_end().into() }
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
    let ranges = [&model.time].into_iter().chain(model.variables.values()).map(|own| &own.origin);
    let modes = model.modes.values().map(|mode| &mode.origin);
    ranges
        .filter(|origin| !origin.span.is_empty())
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
