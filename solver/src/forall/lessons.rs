//! What counterexamples have taught: constraints that every later candidate must meet.
//!
//! An *instance* is the body of a `forall` at a counterexample, and a proof can cite it. A body
//! with integrals has none. Its lesson is a [`Replay`], which no proof can cite.

use super::counterexample::{Counterexample, atom_at};
use super::replay::Replay;
use crate::compile::Compiled;
use crate::proof::{Proof, supply};
use deltacert_certs::{Record, Witness};
use deltacert_checker::Rewriter;
use deltacert_spec::limits::Built;
use deltacert_spec::{
    Node, NodeId, Problem, Quantifier, Relation, Sort, Sum, TermId, Terms, VarId,
};
use rug::Rational;
use std::collections::HashMap;

#[derive(Clone)]
pub struct Lessons<'a> {
    problem: &'a Problem,
    /// The problem's terms, and the values of the instances.
    terms: Terms,
    instances: Vec<(NodeId, Vec<TermId>)>,
    replays: Vec<Replay>,
}

impl<'a> Lessons<'a> {
    pub fn new(problem: &'a Problem) -> Lessons<'a> {
        Lessons {
            problem,
            terms: Terms::clone(&problem.terms),
            instances: Vec::new(),
            replays: Vec::new(),
        }
    }

    pub fn count(&self) -> usize {
        self.instances.len() + self.replays.len()
    }

    /// The instances alone.
    pub fn provable(&self) -> Lessons<'a> {
        Lessons { replays: Vec::new(), ..self.clone() }
    }

    /// Learns from a counterexample to the `forall` at `node`.
    pub fn learn(&mut self, node: NodeId, witness: &Witness) {
        let (problem, quantifier) = (self.problem, &*self.problem.quantifiers[&node]);
        let failure = problem.failure(quantifier);
        let compiled = Compiled::new(&failure);
        let found = Counterexample::new(&compiled, quantifier, witness);
        let is_temporal = |node: &Node| matches!(node, Node::Integral(_) | Node::ForallT(_));
        if quantifier.body.nodes.iter().any(is_temporal) {
            let replay = Replay::new(node, &found, &compiled, witness);
            self.replays.extend((!self.replays.contains(&replay)).then_some(replay));
            return;
        }
        let equations = found.definitions();
        let chases = found.runaway().map(|last| [&equations[..], &[last]].concat());
        for definitions in [equations].into_iter().chain(chases) {
            let instance =
                self.values(quantifier, definitions, witness).ok().map(|values| (node, values));
            self.instances.extend(instance.filter(|instance| !self.instances.contains(instance)));
        }
    }

    /// The values for an instance. A variable that a premise defines gets that term, since no
    /// fraction may meet the premise, and none would for another candidate. An inequality among the
    /// definitions is made to hold by 1.
    fn values(
        &mut self,
        quantifier: &Quantifier,
        definitions: Vec<(usize, NodeId)>,
        witness: &Witness,
    ) -> Built<Vec<TermId>> {
        let term_of = |var: &VarId| self.problem.variables[var.index()].term;
        let (mut values, zero) = (HashMap::new(), self.terms.store(Sum::from(0))?);
        values.extend(quantifier.slacks.iter().map(|var| (term_of(var), zero)));
        for var in quantifier.variables.iter().chain(&quantifier.helpers) {
            values
                .insert(term_of(var), self.terms.store(Sum::from(&witness.values[var.index()].0))?);
        }
        for (var, atom) in definitions {
            let (var, Some(atom)) = (VarId(var as u32), atom_at(quantifier, atom)) else {
                continue;
            };
            let mut rest = self.terms.sum(atom.term);
            let Some(factor) = rest.summands.remove(&term_of(&var)).filter(|factor| *factor != 0)
            else {
                continue;
            };
            rest.constant += u8::from(atom.relation != Relation::Equal);
            let solved = self.terms.scale(rest, &-factor.recip())?;
            let solved = self.terms.store(solved)?;
            let is_explicit = !self.terms.variables([solved]).contains(&var);
            let value = self.terms.substitute(solved, &mut values.clone())?;
            if is_explicit
                && self.terms.is_total(value)
                && self.problem.variables[var.index()].sort == Sort::Real
            {
                values.insert(term_of(&var), value);
            }
        }
        Ok(quantifier.variables.iter().map(|var| values[&term_of(var)]).collect())
    }

    fn record(&self) -> Record {
        let roots = Vec::from_iter(self.instances.iter().flat_map(|(_, values)| values).copied());
        let (terms, numbers) =
            supply(&self.terms, &roots, |_| unreachable!("a value has no state"));
        let mut numbers = numbers.into_iter();
        let instance = |(node, values): &(NodeId, Vec<TermId>)| {
            (node.0, numbers.by_ref().take(values.len()).collect())
        };
        Record::Instances(terms, self.instances.iter().map(instance).collect())
    }

    /// The problem with all lessons, or `None` if that is past a limit.
    pub fn with_all(&self) -> Option<Problem> {
        let Record::Instances(terms, instances) = self.record() else { return None };
        let mut problem = Rewriter::instances(self.problem, &terms, &instances).ok()?;
        self.replays.iter().try_for_each(|replay| replay.add_to(&mut problem)).ok()?;
        Some(problem)
    }

    /// Makes a refutation of the problem with all lessons into one of the problem, if that can be.
    pub fn support(&self, mut refutation: Proof, delta: &Rational) -> Option<Proof> {
        self.replays.is_empty().then_some(())?;
        if !self.instances.is_empty() {
            refutation.rest_on(self.record(), Vec::new());
        }
        refutation.set_delta(delta);
        Some(refutation)
    }
}
