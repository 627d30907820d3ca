//! What a certificate can do with a `forall`: add an instance of it, or refute its counterexamples.

use crate::context::{Role, Sort};
use crate::diagnostic::Diagnostic;
use crate::formula::{Atom, Relation};
use crate::limits::Built;
use crate::problem::{Body, Node, NodeId, Problem};
use crate::sum::Sum;
use crate::term::{TermId, VarId};
use rug::Rational;
use std::collections::HashMap;
use std::error::Error;

const NO_INSTANCE: &str = "there is no such forall, or its body has an integral or a forall_t";
const NO_VALUE: &str = "each bound variable needs a value that is defined, and whole for an Int";

/// A `forall` that occurs positively, with those that are nested in it.
#[derive(Debug)]
pub struct Quantifier {
    /// The variables that they bind, in increasing order.
    pub variables: Vec<VarId>,
    /// The variables for `ite`, `div` and the like, whose values may depend on the bound ones.
    pub helpers: Vec<VarId>,
    pub body: Body,
    /// The variables for the slack of the conclusions, and for that of the premises.
    pub slacks: [VarId; 2],
    /// The nodes that say that the body, with those slacks, is false or undefined.
    pub failure: Problem,
}

impl Quantifier {
    /// The caveat for a proof whose premises have slack.
    pub fn weakened(&self) -> Diagnostic {
        self.failure.assertions[0].origin.place.says(
            "the body of this forall is proved only with its premises weakened too, so it may fail \
             where a premise only just holds",
        )
    }
}

impl Problem {
    /// Instance: conjoins a `forall` with its body at some values, which follows from it. A value
    /// outside its range makes a premise false, so that the instance says nothing.
    pub fn instantiate(&mut self, node: NodeId, values: &[TermId]) -> Result<(), Box<dyn Error>> {
        // 1. The body has atoms alone.
        let quantifier = self.quantifiers.get(&node).ok_or(NO_INSTANCE)?.clone();
        let Quantifier { variables, helpers, body, .. } = &*quantifier;
        if body.nodes.iter().any(|node| matches!(node, Node::Integral(_) | Node::ForallT(_))) {
            return Err(NO_INSTANCE.into());
        }

        // 2. Each value is one that its variable can have.
        let mut images = HashMap::new();
        for (position, var) in variables.iter().enumerate() {
            let variable = &self.variables[var.index()];
            let fits = |&&value: &&TermId| {
                self.terms.is_total(value)
                    && (variable.sort == Sort::Real || self.terms.is_integer(value))
            };
            images.insert(variable.term, *values.get(position).filter(fits).ok_or(NO_VALUE)?);
        }

        for helper in helpers {
            let term = self.variables[helper.index()].term;
            let own = self.supply(self.terms.is_integer(term))?;
            images.insert(term, self.variables[own.index()].term);
        }
        let parts = vec![self.push(self.nodes[node.index()].clone()), self.copy(body, images)?];
        self.nodes[node.index()] = Node::And(parts);
        Ok(())
    }

    /// Whether a witness fixes a variable for a `forall`. Any other may vary in a counterexample.
    pub fn is_free(&self, quantifier: &Quantifier, var: VarId) -> bool {
        let role = self.variables[var.index()].role;
        matches!(role, Role::Declared | Role::Time | Role::Bound)
            && !quantifier.variables.contains(&var)
    }

    /// The problem that a `forall` fails, in which no variable has a value yet.
    pub fn failure(&self, quantifier: &Quantifier) -> Problem {
        let terms = self.terms.clone();
        let variables = self.variables.clone();
        let flows = self.flows.clone();
        Problem { terms, variables, flows, ..quantifier.failure.clone() }
    }

    /// Forall: the problem of finding a counterexample, where the free variables have these values.
    pub fn counterexample<'v>(
        &self,
        quantifier: &Quantifier,
        values: impl IntoIterator<Item = &'v Rational>,
        slacks: [&'v Rational; 2],
    ) -> Built<Problem> {
        let is_free = |&(var, _): &_| self.is_free(quantifier, var);
        let free = Vec::from_iter((0..).map(VarId).zip(values).filter(is_free));
        let mut problem = self.failure(quantifier).fixed(&Vec::from_iter(
            quantifier.slacks.into_iter().zip(slacks).chain(free.clone()),
        ))?;

        // Flows and invariants may mention the free variables too, so their values are asserted.
        for (var, value) in free {
            let variable = Sum::of(self.variables[var.index()].term);
            let terms = problem.terms_mut();
            let miss = terms.subtract(variable, value.into())?;
            let term = terms.store(miss)?;
            problem.assert(match problem.switches.get(&var) {
                Some(&switch) if *value == 1 => Node::And(vec![switch]),
                Some(&switch) => Node::Not(switch),
                None => Node::Atom(Atom { term, relation: Relation::Equal, exact: true }),
            });
        }
        Ok(problem)
    }
}
