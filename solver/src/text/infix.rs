//! Terms as a model writes them.

use deltacert_spec::number::{parse, show};
use deltacert_spec::{Binary, Sum, Term, TermId, Terms, Unary};
use rug::Rational;
use std::collections::HashMap;

/// A longer text is cut short. Shared subterms could make it as long as memory.
const MOST_BYTES: usize = 1 << 16;

/// No decimal that a person types is longer.
const LONGEST_DECIMAL: usize = 24;

/// How tightly the outermost operator of a text binds.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Sum,
    Product,
    Power,
    Whole,
}

/// The text of a term. `name` gives those of its variables and states.
pub fn infix(terms: &Terms, root: TermId, name: &dyn Fn(&Term) -> String) -> String {
    let mut texts: HashMap<TermId, (String, Binding)> = HashMap::new();
    for id in terms.reachable([root]) {
        let part = |id: &TermId, least: Binding| match &texts[id] {
            (text, binding) if *binding < least => format!("({text})"),
            (text, _) => text.clone(),
        };
        let (text, binding) = match terms.get(id) {
            leaf @ (Term::Var(_) | Term::State(_)) => (name(leaf), Binding::Whole),
            Term::Sum(sum) => (sum_text(sum, |id| part(id, Binding::Product)), Binding::Sum),
            Term::Product(a, b) => {
                (part(a, Binding::Product) + "*" + &part(b, Binding::Product), Binding::Product)
            }
            Term::Power(a, n) => (format!("{}^{n}", part(a, Binding::Whole)), Binding::Power),
            Term::Unary(Unary::Recip, a) => {
                (format!("(1/{})", part(a, Binding::Power)), Binding::Whole)
            }
            Term::Unary(f, a) => (call(format!("{f:?}"), &[part(a, Binding::Sum)]), Binding::Whole),
            Term::Binary(Binary::Pow, a, b) => {
                (part(a, Binding::Whole) + "^" + &part(b, Binding::Whole), Binding::Power)
            }
            Term::Binary(f, a, b) => {
                (call(format!("{f:?}"), &[a, b].map(|id| part(id, Binding::Sum))), Binding::Whole)
            }
        };
        texts.insert(id, (if text.len() > MOST_BYTES { "…".into() } else { text }, binding));
    }
    texts.remove(&root).map_or(String::new(), |(text, _)| text)
}

/// A number, exactly. A double with a long decimal is written with its shortest and a `d`.
pub fn as_typed(value: &Rational) -> String {
    let (exact, double) = (show(value), format!("{:?}d", value.to_f64()));
    if exact.len() > LONGEST_DECIMAL && parse(&double).as_ref() == Ok(value) {
        double
    } else {
        exact
    }
}

/// The same text for a reader, with each very long number rounded and marked with `≈`.
pub fn abridged(text: &str) -> String {
    let is_numeric = |c: char| c.is_ascii_digit() || c == '.' || c == '/';
    let characters = Vec::from_iter(text.chars());
    let runs = characters.chunk_by(|&a, &b| is_numeric(a) == is_numeric(b)).map(String::from_iter);
    let shorten = |run: String| {
        let long = Some(&run).filter(|run| run.len() > LONGEST_DECIMAL);
        let value = long.and_then(|run| parse(run).ok().or_else(|| run.parse().ok()));
        value.map_or(run, |value| format!("≈{}", value.to_f32()))
    };
    runs.map(shorten).collect()
}

fn call(function: String, arguments: &[String]) -> String {
    format!("{}({})", function.to_lowercase(), arguments.join(", "))
}

fn sum_text(sum: &Sum, summand: impl Fn(&TermId) -> String) -> String {
    let mut parts: Vec<(&Rational, String)> = Vec::new();
    for (term, coefficient) in &sum.summands {
        let size = coefficient.clone().abs();
        let factor = if size == 1 { String::new() } else { as_typed(&size) + "*" };
        parts.push((coefficient, factor + &summand(term)));
    }
    if sum.constant != 0 || parts.is_empty() {
        parts.push((&sum.constant, as_typed(&sum.constant.clone().abs())));
    }
    let signed = |(index, (coefficient, text)): (usize, (&Rational, String))| {
        [["", "-"], [" + ", " - "]][index.min(1)][usize::from(*coefficient < 0)].to_string() + &text
    };
    parts.into_iter().enumerate().map(signed).collect()
}

/// The `and` or the `or` of some formulas, which is `empty` if there are none.
pub fn gate(name: &str, mut parts: Vec<String>, empty: &str) -> String {
    match parts.len() {
        0 => empty.into(),
        1 => parts.remove(0),
        _ => format!("({name} ({}))", parts.join(") (")),
    }
}

/// The text of `term ≤ level`, with a constant summand moved to the right. If all other summands
/// are negative it is turned round.
pub fn inequality(
    terms: &Terms,
    term: TermId,
    level: &Rational,
    name: &dyn Fn(&Term) -> String,
) -> String {
    let mut sum = terms.sum(term);
    let mut level = level - std::mem::take(&mut sum.constant);
    let is_turned = sum.summands.values().all(|coefficient| *coefficient < 0);
    if is_turned {
        sum.summands.values_mut().chain([&mut level]).for_each(|number| *number *= -1);
    }
    let left = sum_text(&sum, |&summand| infix(terms, summand, name));
    format!("{left} {} {}", if is_turned { ">=" } else { "<=" }, show(&level))
}
