//! What counterexamples have taught: constraints that every later candidate must meet.
//!
//! An *instance* is the body of a `forall` at a counterexample, and a proof can cite it. A body
//! with integrals has none. Its lesson is a *replay*: the same runs from the same starts must end
//! otherwise. That takes for granted that those runs exist and are unique, so no proof can cite it.

use crate::compile::Compiled;
use crate::numeric::Interval;
use crate::proof::{Proof, supply};
use crate::state::{Action, Plan};
use deltacert_certs::{Record, Witness};
use deltacert_checker::Rewriter;
use deltacert_spec::limits::Built;
use deltacert_spec::{
    Atom, Integral, Node, NodeId, Problem, Quantifier, Relation, Sort, Sum, TermId, Terms,
    Trajectory, VarId,
};
use rug::Rational;
use std::collections::{BTreeMap, HashMap};

#[derive(Clone)]
pub struct Lessons<'a> {
    problem: &'a Problem,
    /// The problem's terms, and the values of the instances.
    terms: Terms,
    instances: Vec<(NodeId, Vec<TermId>)>,
    replays: Vec<Replay>,
}

/// The leaves of a `forall`'s failure that a counterexample made true.
#[derive(Clone, PartialEq)]
struct Replay {
    node: NodeId,
    /// Their own variables. One that has no value here follows from the others.
    variables: BTreeMap<VarId, Option<Rational>>,
    atoms: Vec<NodeId>,
    integrals: Vec<NodeId>,
}

fn atom_at(quantifier: &Quantifier, node: NodeId) -> Option<Atom> {
    if let Some(Node::Atom(atom)) = quantifier.failure.nodes.get(node.index()) {
        Some(*atom)
    } else {
        None
    }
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

    /// Learns from a witness of `failure`, which is that of the `forall` at `node` for a candidate.
    pub fn learn(&mut self, node: NodeId, failure: &Problem, witness: &Witness) {
        let (problem, compiled) = (self.problem, Compiled::new(failure));
        let quantifier = &*problem.quantifiers[&node];
        let selected = witness.selected.iter().copied().map(NodeId);
        let atoms = Vec::from_iter(selected.filter(|&node| atom_at(quantifier, node).is_some()));
        let integrals = Vec::from_iter(witness.runs.iter().map(|run| NodeId(run.integral)));
        let inputs =
            atoms.iter().flat_map(|&node| &compiled.atom(node).variables).map(|input| input.index);
        let mut variables = Vec::from_iter(
            inputs.chain(integrals.iter().flat_map(|&node| compiled.integral(node).variables())),
        );
        variables.sort_unstable();
        variables.dedup();
        let is_given = |var: usize| problem.is_free(quantifier, VarId(var as u32));
        let range = |var: usize| if is_given(var) { Interval::ZERO } else { Interval::ENTIRE };
        let boxes = Vec::from_iter((0..failure.variables.len()).map(range));
        let plan = Plan::new(&compiled, &atoms, &integrals, &variables, &boxes);

        if integrals.is_empty()
            && !quantifier
                .body
                .nodes
                .iter()
                .any(|node| matches!(node, Node::Integral(_) | Node::ForallT(_)))
        {
            let instance =
                self.values(quantifier, &plan, witness).ok().map(|values| (node, values));
            self.instances.extend(instance.filter(|instance| !self.instances.contains(instance)));
            return;
        }
        let mut chosen = plan.is_choice.clone();
        let mut duration = None;
        for stage in &plan.stages {
            if let Action::Flow { integral, chooses_time: true, .. } = stage.action {
                duration = Some(compiled.integral(integral).time);
            }
            // An equation that defines nothing is a guard, which decides the latest duration.
            let is_guard = |&check: &NodeId| {
                compiled.atom(check).relation == Relation::Equal
                    && !matches!(stage.action, Action::Define { atom, .. } if atom == check)
            };
            if let Some(time) = duration.take_if(|_| stage.checks.iter().any(is_guard)) {
                chosen[time] = false;
            }
        }
        let entry =
            |var: usize| (VarId(var as u32), chosen[var].then(|| witness.values[var].0.clone()));
        let variables = variables.into_iter().filter(|&var| !is_given(var)).map(entry).collect();
        let replay = Replay { node, variables, atoms, integrals };
        self.replays.extend((!self.replays.contains(&replay)).then_some(replay));
    }

    /// The values for an instance. A variable that a premise defines gets that term, since no
    /// fraction may meet the premise, and none would for another candidate.
    fn values(
        &mut self,
        quantifier: &Quantifier,
        plan: &Plan,
        witness: &Witness,
    ) -> Built<Vec<TermId>> {
        let term_of = |var: &VarId| self.problem.variables[var.index()].term;
        let mut values = HashMap::new();
        for var in quantifier.variables.iter().chain(&quantifier.helpers) {
            values
                .insert(term_of(var), self.terms.store(Sum::from(&witness.values[var.index()].0))?);
        }
        for stage in &plan.stages {
            let Action::Define { var, atom } = stage.action else { continue };
            let (var, Some(atom)) = (VarId(var as u32), atom_at(quantifier, atom)) else {
                continue;
            };
            let mut rest = self.terms.sum(atom.term);
            let Some(factor) = rest.summands.remove(&term_of(&var)).filter(|factor| *factor != 0)
            else {
                continue;
            };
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

impl Replay {
    /// Conjoins the `forall` with this: the runs and equations hold, and some other atom does not.
    fn add_to(&self, problem: &mut Problem) -> Built<()> {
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
