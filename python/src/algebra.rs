//! Constructors that simplify as dReal's do. Constants fold exactly.
//!
//! A sum is built in constant time. Its like terms merge when something else is built from it.

use crate::numerals::{is_number, number, value_of};
use deltacert::embed::Node;
use pyo3::PyResult;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use rug::Rational;
use rug::ops::Pow;
use std::cmp::Ordering;
use std::collections::{HashMap, HashSet};

/// A product with more factors is not opened again, so that long ones take linear time.
const MOST_FACTORS: usize = 64;

/// A power of a constant is folded if it has no more bits than this.
const MOST_BITS: u64 = 4096;

/// A node times a coefficient. Without a node it is a constant.
type Summand<'n> = (Rational, Option<&'n Node>);

/// The number of a variable, in the order in which they were made.
pub fn id(node: &Node) -> Option<u64> {
    node.head().strip_prefix("?[")?.split_once(',')?.0.parse().ok()
}

fn order(node: &Node) -> (u64, u128) {
    (id(node).unwrap_or(u64::MAX), u128::from_le_bytes(node.key()))
}

fn is(node: &Node, head: &str) -> bool {
    node.head() == head
}

fn truth(value: bool) -> Node {
    Node::leaf(if value { "true" } else { "false" })
}

/// Whether a comparison holds of sides in this order. `None` if the head is no comparison.
pub fn holds(relation: &str, ordering: Ordering) -> Option<bool> {
    Some(match relation {
        "<" => ordering.is_lt(),
        "<=" => ordering.is_le(),
        "=" => ordering.is_eq(),
        ">=" => ordering.is_ge(),
        ">" => ordering.is_gt(),
        "distinct" => ordering.is_ne(),
        _ => return None,
    })
}

/// The numeral of a multiple, and the rest.
fn as_multiple(node: &Node) -> Option<(&Node, &Node)> {
    match node.arguments() {
        [a, b] if is(node, "*") && is_number(a) => Some((a, b)),
        [a, b] if is(node, "*") && is_number(b) => Some((b, a)),
        _ => None,
    }
}

pub fn split(node: &Node) -> Summand<'_> {
    let multiple =
        || as_multiple(node).and_then(|(factor, rest)| Some((value_of(factor)?, Some(rest))));
    value_of(node)
        .map(|value| (value, None))
        .or_else(multiple)
        .unwrap_or_else(|| (1.into(), Some(node)))
}

/// The arguments of a sum, a difference or a multiple, but for its numeral. Anything else has none.
fn summands(node: &Node) -> &[Node] {
    match as_multiple(node) {
        Some((_, rest)) => std::slice::from_ref(rest),
        None if is(node, "+") || is(node, "-") => node.arguments(),
        None => &[],
    }
}

/// The constant of a sum, and the coefficient of each other term.
pub fn linear(root: &Node) -> (Rational, Vec<(&Node, Rational)>) {
    let (mut seen, mut upwards, mut pending) = (HashSet::new(), Vec::new(), vec![(root, false)]);
    while let Some((node, is_ready)) = pending.pop() {
        if is_ready {
            upwards.push(node);
        } else if seen.insert(node.key()) {
            pending.push((node, true));
            pending.extend(summands(node).iter().map(|own| (own, false)));
        }
    }
    let mut weights = HashMap::from([(root.key(), Rational::from(1))]);
    let (mut constant, mut terms) = (Rational::new(), Vec::new());
    for node in upwards.into_iter().rev() {
        let (factor, rest) = split(node);
        let weight = weights.remove(&node.key()).unwrap_or_default() * factor;
        match summands(node).split_last() {
            None if rest.is_none() => constant += weight,
            None => terms.extend((weight != 0).then_some((node, weight))),
            Some((last, first)) => {
                first.iter().for_each(|own| *weights.entry(own.key()).or_default() += &weight);
                *weights.entry(last.key()).or_default() +=
                    if is(node, "-") { -weight } else { weight };
            }
        }
    }
    terms.sort_by_cached_key(|(node, _)| order(node));
    (constant, terms)
}

fn scale(factor: Rational, node: &Node) -> Node {
    let (own, rest) = split(node);
    match (factor * own, rest) {
        (factor, Some(rest)) if factor == 1 => rest.clone(),
        (factor, Some(rest)) if factor != 0 => Node::new("*", vec![number(&factor), rest.clone()]),
        (factor, _) => number(&factor),
    }
}

/// The node for any number of arguments, of which `neutral` stands for none.
fn joined(head: &str, mut arguments: Vec<Node>, neutral: &str) -> Node {
    arguments.retain(|own| !is(own, neutral));
    if arguments.len() > 1 {
        return Node::new(head, arguments);
    }
    arguments.pop().unwrap_or_else(|| Node::leaf(neutral))
}

fn subtract(a: &Node, b: &Node) -> Node {
    joined("+", vec![a.clone(), scale((-1).into(), b)], "0")
}

/// The node with its like terms merged.
pub fn tidy(node: &Node) -> Node {
    if !matches!(as_multiple(node).map_or(node, |own| own.1).head(), "+" | "-") {
        return node.clone();
    }
    let (constant, terms) = linear(node);
    let terms = terms.into_iter().map(|(term, factor)| scale(factor, term));
    joined("+", [number(&constant)].into_iter().chain(terms).collect(), "0")
}

/// The value of a whole numeral, if sums and products of a few such are sure to fit.
fn whole(node: &Node) -> Option<i64> {
    node.head().parse::<i32>().ok().map(i64::from)
}

fn as_power(node: &Node) -> (&Node, i64) {
    match node.arguments() {
        [base, exponent] if is(node, "^") => whole(exponent).map_or((node, 1), |own| (base, own)),
        _ => (node, 1),
    }
}

fn raised(base: &Node, exponent: i64) -> Node {
    match exponent {
        0 => Node::leaf("1"),
        1 => base.clone(),
        _ => Node::new("^", vec![base.clone(), Node::leaf(&exponent.to_string())]),
    }
}

/// The arguments of a short node with this head, or else the node itself.
fn opened<'n>(node: &'n Node, head: &str) -> &'n [Node] {
    let is_open = is(node, head) && node.arguments().len() < MOST_FACTORS;
    if is_open { node.arguments() } else { std::slice::from_ref(node) }
}

fn multiply(a: &Node, b: &Node) -> Node {
    for (factor, other) in [(a, b), (b, a)].into_iter().filter(|own| is_number(own.0)) {
        if !(is(factor, "0") || is(factor, "1") || is_number(other) || as_multiple(other).is_some())
        {
            return Node::new("*", vec![factor.clone(), other.clone()]);
        } else if let Some(value) = value_of(factor) {
            return scale(value, other);
        }
    }
    let (a, b) = (tidy(a), tidy(b));
    let ((left, a), (right, b)) = (split(&a), split(&b));
    let factors = a.into_iter().chain(b).flat_map(|side| opened(side, "*"));
    let mut powers = Vec::from_iter(factors.map(as_power));
    powers.sort_by_key(|(base, _)| order(base));
    let merged = |like: &[(&Node, i64)]| raised(like[0].0, like.iter().map(|own| own.1).sum());
    scale(left * right, &joined("*", powers.chunk_by(|a, b| a.0 == b.0).map(merged).collect(), "1"))
}

fn divide(a: &Node, b: &Node) -> PyResult<Node> {
    let (a, b) = (tidy(a), tidy(b));
    Ok(match value_of(&a).and_then(|top| Some((top, value_of(&b)?))) {
        Some((_, bottom)) if bottom == 0 => {
            return Err(PyRuntimeError::new_err("division by zero"));
        }
        Some((top, bottom)) => number(&(top / bottom)),
        None if is(&b, "1") => a,
        None if a == b => Node::leaf("1"),
        None => Node::new("/", vec![a, b]),
    })
}

fn power(base: &Node, exponent: &Node) -> PyResult<Node> {
    let (base, exponent) = (tidy(base), tidy(exponent));
    let value = value_of(&base);
    let Some(count) = whole(&exponent) else {
        if value.is_some_and(|own| own < 0)
            && value_of(&exponent).is_some_and(|own| !own.is_integer())
        {
            let cause = "a negative number has no power with a fractional exponent";
            return Err(PyValueError::new_err(cause));
        }
        return Ok(Node::new("^", vec![base, exponent]));
    };
    let bits = |own: &Rational| own.numer().significant_bits().max(own.denom().significant_bits());
    if let Some(value) =
        value.filter(|own| u64::from(bits(own)) * count.unsigned_abs() <= MOST_BITS)
    {
        let folded = number(&value.pow(count.unsigned_abs() as u32));
        return if count >= 0 { Ok(folded) } else { divide(&Node::leaf("1"), &folded) };
    }
    let (base, inner) = as_power(&base);
    Ok(raised(base, inner * count))
}

fn compare(relation: &str, a: &Node, b: &Node) -> Node {
    let (a, b) = (tidy(a), tidy(b));
    let may_cancel = is_number(&a) == is_number(&b);
    let gap = may_cancel.then(|| value_of(&tidy(&subtract(&a, &b)))).flatten();
    gap.and_then(|gap| holds(relation, gap.cmp0()))
        .map_or_else(|| Node::new(relation, vec![a, b]), truth)
}

fn connect(connective: &str, parts: &[Node]) -> Node {
    let (neutral, decisive) =
        if connective == "and" { ("true", "false") } else { ("false", "true") };
    let (mut seen, parts) = (HashSet::new(), parts.iter().flat_map(|own| opened(own, connective)));
    let kept = Vec::from_iter(parts.filter(|own| seen.insert(own.key())).cloned());
    kept.iter()
        .find(|own| is(own, decisive))
        .cloned()
        .unwrap_or_else(|| joined(connective, kept, neutral))
}

fn function(head: &str, arguments: Vec<Node>) -> Node {
    match (head, &arguments[..]) {
        ("sqrt", [a]) if as_power(a).1 == 2 => Node::new("abs", vec![as_power(a).0.clone()]),
        ("ite", [condition, a, _]) if is(condition, "true") => a.clone(),
        ("ite", [condition, _, b]) if is(condition, "false") => b.clone(),
        ("min" | "max", [a, b]) if is_number(a) && is_number(b) => {
            if (value_of(a) < value_of(b)) == (head == "min") { a.clone() } else { b.clone() }
        }
        _ => Node::new(head, arguments),
    }
}

/// Any node, simplified.
pub fn build(head: &str, arguments: Vec<Node>) -> PyResult<Node> {
    Ok(match (head, &arguments[..]) {
        ("+", _) => joined("+", arguments, "0"),
        ("-", [a]) => scale((-1).into(), a),
        ("-", [a, b]) => subtract(a, b),
        ("*", [first, rest @ ..]) => {
            rest.iter().fold(first.clone(), |all, own| multiply(&all, own))
        }
        ("/", [a, b]) => divide(a, b)?,
        ("^", [a, b]) => power(a, b)?,
        ("and" | "or", parts) => connect(head, parts),
        ("not", [a]) if is(a, "true") || is(a, "false") => truth(is(a, "false")),
        ("not", [a]) if is(a, "not") => a.arguments()[0].clone(),
        (_, [a, b]) if holds(head, Ordering::Equal).is_some() => compare(head, a, b),
        _ => function(head, arguments.iter().map(tidy).collect()),
    })
}
