//! The lesson of a counterexample with integrals: the same runs, from the same starts, must end
//! otherwise. That takes for granted that those runs exist and are unique.

use super::counterexample::{Counterexample, atom_at};
use crate::compile::Compiled;
use crate::state::Action;
use deltacert_certs::Witness;
use deltacert_spec::limits::Built;
use deltacert_spec::{
    Atom, Integral, Node, NodeId, Problem, Relation, Sort, Sum, Trajectory, VarId,
};
use rug::Rational;
use std::collections::{BTreeMap, HashMap};

#[derive(Clone, PartialEq)]
pub struct Replay {
    node: NodeId,
    /// The variables of the counterexample. One that has no value here follows from the others.
    variables: BTreeMap<VarId, Option<Rational>>,
    atoms: Vec<NodeId>,
    integrals: Vec<NodeId>,
}

impl Replay {
    /// That of a counterexample to the `forall` at `node`, whose failure is `compiled`.
    pub fn new(
        node: NodeId,
        found: &Counterexample,
        compiled: &Compiled,
        witness: &Witness,
    ) -> Replay {
        let (mut chosen, mut duration) = (found.plan.is_choice.clone(), None);
        for stage in &found.plan.stages {
            let definition = match stage.action {
                Action::Choose(_) => continue,
                Action::Define { atom, .. } => Some(atom),
                Action::Flow { integral, chooses_time, .. } => {
                    duration = chooses_time.then(|| compiled.integral(integral).time).or(duration);
                    None
                }
            };
            // An equation that defines nothing is a guard, which decides the latest duration.
            let is_guard = |&check: &NodeId| {
                compiled.atom(check).relation == Relation::Equal && Some(check) != definition
            };
            if let Some(time) = duration.take_if(|_| stage.checks.iter().any(is_guard)) {
                chosen[time] = false;
            }
        }
        let entry =
            |&var: &usize| (VarId(var as u32), chosen[var].then(|| witness.values[var].0.clone()));
        let variables = found.variables.iter().map(entry).collect();
        Replay { node, variables, atoms: found.atoms.clone(), integrals: found.integrals.clone() }
    }

    /// Conjoins the `forall` with this: the runs and equations hold, and some other atom does not.
    pub fn add_to(&self, problem: &mut Problem) -> Built<()> {
        let quantifier = problem.quantifiers[&self.node].clone();
        let (mut copies, mut images, mut kept) = (HashMap::new(), HashMap::new(), Vec::new());
        for slack in quantifier.slacks {
            images.insert(
                problem.variables[slack.index()].term,
                problem.terms_mut().store(Sum::from(0))?,
            );
        }
        for (&var, value) in &self.variables {
            let copy = problem.supply(problem.variables[var.index()].sort == Sort::Int)?;
            let [old, new] = [var, copy].map(|var| problem.variables[var.index()].term);
            copies.insert(var, copy);
            images.insert(old, new);
            if let Some(value) = value {
                let miss = problem.terms_mut().subtract(Sum::of(new), value.into())?;
                let term = problem.terms_mut().store(miss)?;
                kept.push(problem.push(Node::Atom(Atom {
                    term,
                    relation: Relation::Equal,
                    exact: true,
                })));
                images.insert(old, problem.terms_mut().store(value.into())?);
            }
        }
        let mut durations = Vec::new();
        for node in &self.integrals {
            let Trajectory { integral, flow, .. } = quantifier.failure.trajectories[node].clone();
            let copy = |var: VarId| copies.get(&var).copied().unwrap_or(var);
            let [start, end] =
                [integral.start, integral.end].map(|vector| vector.into_iter().map(copy).collect());
            let integral = Integral { time: copy(integral.time), start, end, ..integral };
            durations.push(integral.time);
            let node = problem.push(Node::Integral(integral.clone().into()));
            problem
                .trajectories
                .insert(node, Trajectory { integral, flow, invariants: Vec::new() });
            kept.push(node);
        }
        let mut ways_out = Vec::new();
        for atom in self.atoms.iter().filter_map(|&node| atom_at(&quantifier, node)) {
            let terms = problem.terms_mut();
            let term = terms.substitute(atom.term, &mut images)?;
            let variables = terms.variables([term]);
            let is_timing = atom.exact && variables.iter().all(|var| durations.contains(var));
            if variables.is_empty() {
                continue;
            } else if atom.relation == Relation::Equal || is_timing {
                kept.push(problem.push(Node::Atom(Atom { term, ..atom })));
            } else {
                let negated = terms.negate(terms.sum(term))?;
                let atom =
                    Atom { term: terms.store(negated)?, relation: Relation::AtMost, exact: false };
                ways_out.push(problem.push(Node::Atom(atom)));
            }
        }
        kept.push(problem.push(Node::Or(ways_out)));
        kept.push(problem.push(problem.nodes[self.node.index()].clone()));
        problem.nodes[self.node.index()] = Node::And(kept);
        Ok(())
    }
}
