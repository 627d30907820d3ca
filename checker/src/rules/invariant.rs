//! The body of a `forall_t` on a box of states.

use super::checker::Checker;
use crate::arithmetic::Regularity::{Defined, Undefined};
use crate::arithmetic::{Image, Interval, Number};
use crate::model::possible;
use crate::state::State;
use crate::tape::Leaf;
use deltacert_spec::Relation::Equal;
use deltacert_spec::{Atom, Body, Invariant, Node, NodeId, Trajectory, VarId};

/// Whether an atom is false at every point of a box on which its term has this image.
fn is_false<N: Number>(atom: &Atom, Image { range, regularity }: &Image<N>) -> bool {
    let [_, may_be_true] = possible(atom, range);
    *regularity == Undefined || !may_be_true
}

/// A bound on how far an atom is from holding, at every point of a box. `None` is no bound.
pub fn slack<N: Number>(atom: &Atom, Image { range, regularity }: &Image<N>) -> Option<N> {
    let excess = match atom.relation {
        Equal => range.abs().hi?,
        _ => range.hi.clone()?,
    };
    let is_defined = *regularity >= Defined;
    let may_be_relaxed = !atom.exact || excess.sign().is_le();
    (is_defined && may_be_relaxed).then(|| excess.max(N::zero()))
}

/// The invariants of a trajectory whose `forall_t` is known to be true.
pub fn active<'t>(trajectory: &'t Trajectory, state: &State) -> Vec<&'t Invariant> {
    trajectory
        .invariants
        .iter()
        .filter(|invariant| state.require(invariant.node.0).is_ok())
        .collect()
}

/// The Boolean variable of a literal in a body, and the value that the literal gives it.
fn literal(body: &Body, node: &Node) -> (VarId, bool) {
    match node {
        Node::Bool(var) => (*var, true),
        Node::Not(input) => (literal(body, &body.nodes[input.index()]).0, false),
        _ => unreachable!("a body holds no integral and no forall_t"),
    }
}

impl<N: Number> Checker<'_, N> {
    /// How far a body is from holding on a box: as far as its worst part for a conjunction, and as
    /// its best for a disjunction. `None` is infinitely far, as is a literal that is not `allowed`.
    fn body_excess(
        &mut self,
        body: &Body,
        states: &[Interval<N>],
        variable: impl Fn(VarId) -> Interval<N>,
        mut excess: impl FnMut(&Atom, &Image<N>) -> Option<N>,
        allowed: impl Fn((VarId, bool)) -> bool,
    ) -> Option<N> {
        let term = |node: &Node| if let Node::Atom(atom) = node { Some(atom.term) } else { None };
        let tape = self.tape(body.nodes.iter().filter_map(term).collect(), false);
        let images = tape.images(|leaf| match leaf {
            Leaf::State(component) => states[component].clone(),
            Leaf::Var(var) => variable(var),
        });
        let mut outputs = tape.outputs.iter();
        let mut excesses = Vec::<Option<N>>::new();
        for node in &body.nodes {
            let input = |input: &NodeId| excesses[input.index()].clone();
            excesses.push(match node {
                Node::And(inputs) => {
                    inputs.iter().try_fold(N::zero(), |worst, next| Some(worst.max(input(next)?)))
                }
                Node::Or(inputs) => inputs.iter().filter_map(input).min(),
                Node::Atom(atom) => {
                    excess(atom, &images[*outputs.next().expect("there is one for each atom")])
                }
                _ => allowed(literal(body, node)).then(N::zero),
            });
        }
        excesses.swap_remove(body.root.index())
    }

    /// Whether one of the invariants is false at all of `states`, whatever else the branch allows.
    pub fn violates_any(
        &mut self,
        state: &State,
        invariants: &[&Invariant],
        states: &[Interval<N>],
    ) -> bool {
        invariants.iter().any(|invariant| self.violates(state, &invariant.body, states))
    }

    fn violates(&mut self, state: &State, body: &Body, states: &[Interval<N>]) -> bool {
        let switches = &self.problem.switches;
        let mut partial = false;
        let unless_false = |atom: &Atom, image: &Image<N>| {
            let is_false = is_false(atom, image);
            partial |= is_false && image.regularity < Defined;
            (!is_false).then(N::zero)
        };
        let is_open = |(var, value): (_, bool)| state.value(switches[&var].0) != Some(!value);
        let least =
            self.body_excess(body, states, |var| state.interval(var), unless_false, is_open);
        self.partial |= least.is_none() && partial;
        least.is_none()
    }

    /// A bound on the slack that the body needs at any of `states`, given the witness's values and
    /// the `slack` of an atom.
    pub fn body_slack(
        &mut self,
        values: &[Interval<N>],
        body: &Body,
        states: &[Interval<N>],
        slack: fn(&Atom, &Image<N>) -> Option<N>,
    ) -> Option<N> {
        let value = |var: VarId| values[var.index()].clone();
        self.body_excess(body, states, value, slack, |(var, truth)| {
            value(var).is_positive() == truth
        })
    }
}
