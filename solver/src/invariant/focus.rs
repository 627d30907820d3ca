//! Copies of a problem that leave parts out. Nodes keep their numbers, and those left out may have
//! any value, so a refutation of the copy is one of the problem too.

use deltacert_spec::drh::Unrolling;
use deltacert_spec::{Node, NodeId, Problem, VarId};

/// A leaf that says nothing: a `forall_t` that is attached to no integral.
const BLANK: Node = Node::ForallT(usize::MAX);

/// Leaves out each node that `is_idle`.
pub fn without(mut problem: Problem, is_idle: impl Fn(&Problem, NodeId) -> bool) -> Problem {
    let nodes = (0..problem.nodes.len() as u32).map(NodeId);
    let is_switch =
        |node: NodeId| matches!(problem.nodes[node.index()], Node::Bool(_) | Node::Not(_));
    for node in Vec::from_iter(nodes.filter(|&node| !is_switch(node) && is_idle(&problem, node))) {
        problem.nodes[node.index()] = BLANK;
        problem.trajectories.remove(&node);
    }
    problem.watched.clear();
    problem
}

pub fn without_flows(problem: Problem) -> Problem {
    without(problem, |problem, node| problem.trajectories.contains_key(&node))
}

/// The variables of a node, if it is an atom.
pub fn variables(problem: &Problem, node: NodeId) -> Vec<VarId> {
    match &problem.nodes[node.index()] {
        Node::Atom(atom) => problem.terms.variables([atom.term]),
        _ => Vec::new(),
    }
}

/// Keeps of the last stay only what it says of its entry.
pub fn without_last_stay(Unrolling { problem, segments, .. }: &Unrolling) -> Problem {
    let last = &segments[segments.len() - 1];
    without(problem.clone(), |problem, node| match problem.trajectories.get(&node) {
        Some(trajectory) => trajectory.integral.time == last.time,
        None => {
            variables(problem, node).iter().any(|var| *var == last.time || last.end.contains(var))
        }
    })
}
