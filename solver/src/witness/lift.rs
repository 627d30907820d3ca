//! From a witness of a rewritten problem to one of the problem as it is written.
//!
//! Rewriting may add solutions, and δ weakens the new atoms in other ways than the old ones. So
//! only the point carries over, and the source's own formula is judged there afresh.

use super::measure::{Measure, Point};
use crate::compile::{Compiled, Scratch};
use crate::numeric::Library;
use crate::state::Source;
use crate::tape::{Tape, precise_value};
use deltacert_certs::{Fraction, Run, Witness};
use deltacert_spec::{Node, NodeId, Problem};
use rug::Rational;
use std::collections::{HashMap, HashSet};

/// About the nanoseconds for one node or definition.
const LIFT_WORK: u64 = 3000;

/// The values of the source's variables, the leaves to select, and what those need.
pub fn lift(
    Source { compiled, eliminated }: Source,
    mut values: Vec<Rational>,
    delta: f64,
    scratch: &mut Scratch,
) -> Option<(Vec<Rational>, Vec<u32>, Measure)> {
    let problem = compiled.problem;
    scratch.work += LIFT_WORK * (problem.nodes.len() + eliminated.definitions.len()) as u64;
    for &(var, term) in &eliminated.definitions {
        let tape = Tape::new(&eliminated.terms, &[term], Library::Fast);
        values[var] = precise_value(&eliminated.terms, &tape, |var| values[var].clone())?;
    }
    values.truncate(problem.variables.len());
    // Without an integral, a `forall_t` says nothing. A `forall` is proved later.
    let is_given = |node: &Node| matches!(node, Node::ForallT(_) | Node::Forall(_));
    let (selected, measure) = select(compiled, &values, delta, is_given, scratch)?;
    Some((values, selected, measure))
}

/// The same witness for `part`, whose variables, integrals and invariants are the first of `whole`.
pub fn restate(witness: &Witness, whole: &Problem, part: &Problem, delta: f64) -> Option<Witness> {
    let values: Vec<Rational> =
        witness.values.iter().take(part.variables.len()).map(|v| v.0.clone()).collect();
    let runs: HashMap<&Node, &Run> =
        witness.runs.iter().map(|run| (&whole.nodes[run.integral as usize], run)).collect();
    let selected: HashSet<&Node> =
        witness.selected.iter().map(|&node| &whole.nodes[node as usize]).collect();
    let is_given = |node: &Node| runs.contains_key(node) || selected.contains(node);
    let (leaves, _) =
        select(&Compiled::new(part), &values, delta, is_given, &mut Scratch::default())?;
    let run = |&node: &u32| {
        runs.get(&part.nodes[node as usize]).map(|&run| Run { integral: node, ..run.clone() })
    };
    Some(Witness {
        values: values.into_iter().map(Fraction).collect(),
        runs: leaves.iter().filter_map(run).collect(),
        selected: leaves.iter().copied().filter(|node| run(node).is_none()).collect(),
    })
}

/// The leaves that make a formula true at a point with the least slack. Of the integrals and the
/// invariants, only those that are given count.
fn select(
    compiled: &Compiled,
    values: &[Rational],
    delta: f64,
    is_given: impl Fn(&Node) -> bool,
    scratch: &mut Scratch,
) -> Option<(Vec<u32>, Measure)> {
    let problem = compiled.problem;
    let point = Point::new(&problem.terms, values, delta);
    let (mut measures, order) = (vec![None; problem.nodes.len()], inputs_first(&problem.nodes));
    let best = |measures: &[Option<Measure>], inputs: &[NodeId]| {
        let holding = inputs.iter().filter_map(|&input| Some((input, measures[input.index()]?)));
        holding.min_by(|(_, a), (_, b)| b.holds.cmp(&a.holds).then(a.slack.total_cmp(&b.slack)))
    };
    for &id in &order {
        let node = &problem.nodes[id.index()];
        measures[id.index()] = match node {
            Node::And(inputs) => {
                inputs.iter().try_fold(Measure::HOLDS, |all, i| Some(all.and(measures[i.index()]?)))
            }
            Node::Or(inputs) => best(&measures, inputs).map(|(_, measure)| measure),
            Node::Not(input) => measures[input.index()].is_none().then_some(Measure::HOLDS),
            Node::Bool(var) => (values[var.index()] == 1).then_some(Measure::HOLDS),
            Node::Atom(_) => point.measure(compiled.atom(id), true, scratch),
            Node::ForallT(_) | Node::Integral(_) | Node::Forall(_) => {
                is_given(node).then_some(Measure { holds: false, ..Measure::HOLDS })
            }
        };
    }

    let (mut is_needed, mut total) = (vec![false; problem.nodes.len()], Measure::HOLDS);
    for assertion in &problem.assertions {
        total = total.and(measures[assertion.node.index()]?);
        is_needed[assertion.node.index()] = true;
    }
    let mut selected = Vec::new();
    for index in order.into_iter().rev().map(NodeId::index) {
        match &problem.nodes[index] {
            _ if !is_needed[index] => {}
            Node::And(inputs) => inputs.iter().for_each(|input| is_needed[input.index()] = true),
            Node::Or(inputs) => is_needed[best(&measures, inputs)?.0.index()] = true,
            Node::Not(_) | Node::Bool(_) => {}
            _ => selected.push(index as u32),
        }
    }
    selected.sort_unstable();
    Some((selected, total))
}

/// All nodes, each gate after its inputs. What a certificate adds to a formula is not in that
/// order.
fn inputs_first(nodes: &[Node]) -> Vec<NodeId> {
    let mut pending = Vec::from_iter((0..nodes.len() as u32).rev().map(|id| (NodeId(id), false)));
    let (mut is_seen, mut order) = (vec![false; nodes.len()], Vec::new());
    while let Some((node, is_ready)) = pending.pop() {
        if is_ready {
            order.push(node);
        } else if !std::mem::replace(&mut is_seen[node.index()], true) {
            pending.push((node, true));
            if let Node::And(inputs) | Node::Or(inputs) = &nodes[node.index()] {
                pending.extend(inputs.iter().map(|&input| (input, false)));
            }
        }
    }
    order
}
