//! What a counterexample is made of, and which of its variables follow from the others.

use crate::compile::Compiled;
use crate::numeric::Interval;
use crate::state::{Action, Plan, Stage};
use deltacert_certs::Witness;
use deltacert_spec::{Atom, Node, NodeId, Quantifier, VarId};

pub struct Counterexample {
    /// The leaves of the `forall`'s failure that it makes true.
    pub atoms: Vec<NodeId>,
    pub integrals: Vec<NodeId>,
    /// Their variables, but for those that the candidate fixes.
    pub variables: Vec<usize>,
    pub plan: Plan,
}

/// An atom of a `forall`'s failure.
pub fn atom_at(quantifier: &Quantifier, node: NodeId) -> Option<Atom> {
    if let Some(Node::Atom(atom)) = quantifier.failure.nodes.get(node.index()) {
        Some(*atom)
    } else {
        None
    }
}

impl Counterexample {
    /// `failure` is that of the `forall`, before any variable has a value.
    pub fn new(failure: &Compiled, quantifier: &Quantifier, witness: &Witness) -> Counterexample {
        let selected = witness.selected.iter().copied().map(NodeId);
        let atoms = Vec::from_iter(selected.filter(|&node| atom_at(quantifier, node).is_some()));
        let integrals = Vec::from_iter(witness.runs.iter().map(|run| NodeId(run.integral)));
        let inputs = atoms.iter().flat_map(|&node| &failure.atom(node).variables);
        let mut variables = Vec::from_iter(inputs.map(|input| input.index));
        variables.extend(integrals.iter().flat_map(|&node| failure.integral(node).variables()));
        variables.sort_unstable();
        variables.dedup();
        let is_given = |var: usize| {
            let var = VarId(var as u32);
            failure.problem.is_free(quantifier, var) || quantifier.slacks.contains(&var)
        };
        let range = |var: usize| if is_given(var) { Interval::ZERO } else { Interval::ENTIRE };
        let boxes = Vec::from_iter((0..failure.problem.variables.len()).map(range));
        let plan = Plan::new(failure, &atoms, &integrals, &variables, &boxes);
        variables.retain(|&var| !is_given(var));
        Counterexample { atoms, integrals, variables, plan }
    }

    /// The variables that equations define, in order, each with its equation.
    pub fn definitions(&self) -> Vec<(usize, NodeId)> {
        let defines = |stage: &Stage| {
            if let Action::Define { var, atom } = stage.action { Some((var, atom)) } else { None }
        };
        self.plan.stages.iter().filter_map(defines).collect()
    }

    /// A last variable that has no range, with an atom of it. It may outrun every candidate.
    pub fn runaway(&self) -> Option<(usize, NodeId)> {
        let Stage { action: Action::Choose(var), checks } = self.plan.stages.last()? else {
            return None;
        };
        (!self.plan.has_range[*var] && self.variables.contains(var))
            .then_some((*var, *checks.last()?))
    }
}
