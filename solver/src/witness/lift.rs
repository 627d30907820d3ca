//! From a witness of a rewritten problem to one of the problem as it is written.
//!
//! Rewriting may add solutions, and δ weakens the new atoms in other ways than the old ones. So
//! only the point carries over, and the source's own formula is judged there afresh.

use super::measure::{Measure, Point};
use crate::compile::Scratch;
use crate::numeric::Library;
use crate::state::Source;
use crate::tape::{Tape, precise_value};
use deltacert_spec::Node;
use rug::Rational;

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

    let point = Point::new(&problem.terms, &values, delta);
    let mut measures: Vec<Option<Measure>> = Vec::new();
    let best = |measures: &[Option<Measure>], inputs: &[deltacert_spec::NodeId]| {
        let holding = inputs.iter().filter_map(|&input| Some((input, measures[input.index()]?)));
        holding.min_by(|(_, a), (_, b)| b.holds.cmp(&a.holds).then(a.slack.total_cmp(&b.slack)))
    };
    for (node, id) in problem.nodes.iter().zip(0..) {
        measures.push(match node {
            Node::And(inputs) => {
                inputs.iter().try_fold(Measure::HOLDS, |all, i| Some(all.and(measures[i.index()]?)))
            }
            Node::Or(inputs) => best(&measures, inputs).map(|(_, measure)| measure),
            Node::Not(input) => measures[input.index()].is_none().then_some(Measure::HOLDS),
            Node::Bool(var) => (values[var.index()] == 1).then_some(Measure::HOLDS),
            Node::Atom(_) => {
                point.measure(compiled.atom(deltacert_spec::NodeId(id)), true, scratch)
            }
            // Without an integral, a `forall_t` says nothing.
            Node::ForallT(_) => Some(Measure { slack: 0.0, holds: false }),
            Node::Integral(_) => None,
        });
    }

    let (mut is_needed, mut total) = (vec![false; problem.nodes.len()], Measure::HOLDS);
    for assertion in &problem.assertions {
        total = total.and(measures[assertion.node.index()]?);
        is_needed[assertion.node.index()] = true;
    }
    let mut selected = Vec::new();
    for (index, node) in problem.nodes.iter().enumerate().rev() {
        match node {
            _ if !is_needed[index] => {}
            Node::And(inputs) => inputs.iter().for_each(|input| is_needed[input.index()] = true),
            Node::Or(inputs) => is_needed[best(&measures, inputs)?.0.index()] = true,
            Node::Atom(_) | Node::ForallT(_) => selected.push(index as u32),
            _ => {}
        }
    }
    selected.reverse();
    Some((values, selected, total))
}
