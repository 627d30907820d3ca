//! The leaves that a complete assignment relies on: the conjunction that the theory must decide.

use super::{Branch, Plan};
use crate::numeric::Interval;
use deltacert_spec::{Node, NodeId};

pub struct Selection {
    pub atoms: Vec<NodeId>,
    pub integrals: Vec<NodeId>,
    /// The `forall_t` nodes, and the `forall` nodes, which the search takes on trust.
    pub invariants: Vec<NodeId>,
    /// The numeric variables that they mention, in increasing order.
    pub variables: Vec<usize>,
    /// The box when the selection was made.
    pub boxes: Vec<Interval>,
    /// The values of all nodes, except that only the selected `forall_t` are true.
    pub values: Vec<Option<bool>>,
    pub plan: Plan,
}

impl Selection {
    /// Follows all inputs of each conjunction, and the earliest true input of each disjunction.
    pub fn new(branch: &Branch) -> Selection {
        let (compiled, trail) = (branch.compiled, &branch.trail);
        let nodes = &compiled.problem.nodes;
        let mut needed = vec![false; nodes.len()];
        let mut pending: Vec<NodeId> =
            compiled.problem.assertions.iter().map(|assertion| assertion.node).collect();
        while let Some(node) = pending.pop() {
            match &nodes[node.index()] {
                _ if std::mem::replace(&mut needed[node.index()], true) => {}
                Node::And(inputs) => pending.extend(inputs),
                Node::Or(inputs) => {
                    let holding = inputs.iter().filter(|&&input| trail.is_true(input));
                    pending.extend(holding.min_by_key(|input| trail.literal_entry(input.0)));
                }
                _ => {}
            }
        }
        let leaves = |wanted: fn(&Node) -> bool| -> Vec<NodeId> {
            (0..)
                .map(NodeId)
                .zip(nodes)
                .filter(|(id, node)| needed[id.index()] && wanted(node))
                .map(|(id, _)| id)
                .collect()
        };
        let atoms = leaves(|node| matches!(node, Node::Atom(_)));
        let integrals = leaves(|node| matches!(node, Node::Integral(_)));
        let invariants = leaves(|node| matches!(node, Node::ForallT(_) | Node::Forall(_)));
        let mut values = trail.values.clone();
        for (index, _) in
            nodes.iter().enumerate().filter(|(_, node)| matches!(node, Node::ForallT(_)))
        {
            values[index] = Some(needed[index]);
        }
        let mut variables: Vec<usize> = atoms
            .iter()
            .flat_map(|&node| &compiled.atom(node).variables)
            .map(|input| input.index)
            .collect();
        for integral in integrals.iter().map(|&node| compiled.integral(node)) {
            variables.extend(integral.variables());
            variables
                .extend(integral.invariants.iter().flat_map(|invariant| &invariant.body.constants));
        }
        variables.sort_unstable();
        variables.dedup();
        let plan = Plan::new(compiled, &atoms, &integrals, &variables, &trail.boxes);
        variables
            .retain(|&var| branch.run.objective.is_none_or(|objective| objective.level != var));
        Selection {
            atoms,
            integrals,
            invariants,
            variables,
            boxes: trail.boxes.clone(),
            values,
            plan,
        }
    }

    /// Whether combining atoms can do more than each does alone.
    pub fn has_linear_part(&self, compiled: &crate::compile::Compiled) -> bool {
        self.atoms.iter().any(|&node| !compiled.atom(node).is_bound())
    }
}
