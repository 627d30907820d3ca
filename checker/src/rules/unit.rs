//! Unit: propagation through an assertion, a gate or an earlier lemma.
//!
//! Each clause is read as a list of facts that no solution has all of. If all hold, the branch
//! has no solution. If all but one literal hold, every solution in it has the opposite literal.

use crate::fault::Fault::{NoSuch, NotUnit};
use crate::fault::{Checked, ensure};
use crate::library::Library;
use crate::state::State;
use deltacert_certs::Clause::{Assertion, Gate, Input, Lemma};
use deltacert_certs::{Clause, Fact, Literal};
use deltacert_spec::{Node, NodeId, Problem};
use std::slice::from_ref;

/// Whether a branch still has to be refuted.
#[derive(Clone, Copy, PartialEq)]
pub enum Branch {
    Open,
    Closed,
}

fn literal(node: NodeId, value: bool) -> Fact {
    Fact::Literal(Literal { node: node.0, value })
}

/// A gate has the value `output` exactly if all its inputs have the value `input`.
fn gate(problem: &Problem, node: u32) -> Checked<(bool, &[NodeId], bool)> {
    match problem.nodes.get(node as usize) {
        Some(Node::And(inputs)) => Ok((true, inputs, true)),
        Some(Node::Or(inputs)) => Ok((false, inputs, false)),
        Some(Node::Not(input)) => Ok((true, from_ref(input), false)),
        _ => Err(NoSuch("gate")),
    }
}

pub fn unit(
    problem: &Problem,
    library: Library,
    state: &mut State,
    clause: Clause,
) -> Checked<Branch> {
    match clause {
        Assertion(index) => {
            let assertion = problem.assertions.get(index as usize).ok_or(NoSuch("assertion"))?;
            propagate(state, [literal(assertion.node, false)])
        }
        Gate(node) => {
            let (output, inputs, input) = gate(problem, node)?;
            let inputs = inputs.iter().map(|&node| literal(node, input));
            propagate(state, inputs.chain([literal(NodeId(node), !output)]))
        }
        Input { gate: node, position } => {
            let (output, inputs, input) = gate(problem, node)?;
            let chosen = *inputs.get(position as usize).ok_or(NoSuch("input"))?;
            propagate(state, [literal(NodeId(node), output), literal(chosen, !input)])
        }
        Lemma(id) => propagate(state, library.lemma(id)?.iter().copied()),
    }
}

fn propagate(state: &mut State, facts: impl IntoIterator<Item = Fact>) -> Checked<Branch> {
    let mut open = facts.into_iter().filter(|&fact| !state.holds(fact));
    let Some(first) = open.next() else { return Ok(Branch::Closed) };
    let is_the_only_one = open.all(|other| other == first);
    ensure(is_the_only_one && !matches!(first, Fact::Bound(_)), NotUnit)?;
    state.assume(state.opposite(first)?)?;
    Ok(Branch::Open)
}
