//! The body of a `forall_t` on a box of states.

use super::checker::Checker;
use crate::arithmetic::{Image, Interval, Number, Regularity};
use crate::state::State;
use crate::tape::Leaf;
use deltacert_spec::{Atom, Body, Invariant, Node, NodeId, Relation, Trajectory, VarId};

/// Whether an atom is false at every point of a box on which its term has this image.
fn is_false<N: Number>(atom: &Atom, Image { range, regularity }: &Image<N>) -> bool {
    *regularity == Regularity::Undefined
        || match atom.relation {
            Relation::Less => range.is_nonnegative(),
            Relation::AtMost => range.is_positive(),
            Relation::Equal => !range.contains_zero(),
        }
}

/// A bound on how far an atom is from holding, at every point of a box. `None` is no bound.
pub fn slack<N: Number>(atom: &Atom, Image { range, regularity }: &Image<N>) -> Option<N> {
    let excess = match atom.relation {
        Relation::Equal => range.abs().hi?,
        _ => range.hi.clone()?,
    };
    let is_defined = *regularity >= Regularity::Defined;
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
    /// The image of each atom of a body, in order, on a box of states and of variables.
    fn body_images(
        &mut self,
        body: &Body,
        states: &[Interval<N>],
        variable: impl Fn(VarId) -> Interval<N>,
    ) -> Vec<Image<N>> {
        let term = |node: &Node| if let Node::Atom(atom) = node { Some(atom.term) } else { None };
        let tape = self.tape(body.nodes.iter().filter_map(term).collect(), false);
        let images = tape.images(|leaf| match leaf {
            Leaf::State(component) => states[component].clone(),
            Leaf::Var(var) => variable(var),
        });
        tape.outputs.iter().map(|&output| images[output].clone()).collect()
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
        let mut images = self.body_images(body, states, |var| state.interval(var)).into_iter();
        let mut surely_false = Vec::<bool>::new();
        let mut partial = false;
        for node in &body.nodes {
            let input = |input: &NodeId| surely_false[input.index()];
            surely_false.push(match node {
                Node::And(inputs) => inputs.iter().any(input),
                Node::Or(inputs) => inputs.iter().all(input),
                Node::Atom(atom) => {
                    let image = images.next().expect("there is one for each atom");
                    partial |= image.regularity < Regularity::Defined && is_false(atom, &image);
                    is_false(atom, &image)
                }
                _ => {
                    let (var, value) = literal(body, node);
                    state.value(self.problem.switches[&var].0) == Some(!value)
                }
            });
        }
        let is_violated = surely_false[body.root.index()];
        self.partial |= is_violated && partial;
        is_violated
    }

    /// A bound on the slack that the body needs at any of `states`, given the witness's values.
    pub fn body_slack(
        &mut self,
        values: &[Interval<N>],
        body: &Body,
        states: &[Interval<N>],
    ) -> Option<N> {
        let mut images =
            self.body_images(body, states, |var| values[var.index()].clone()).into_iter();
        let mut slacks = Vec::<Option<N>>::new();
        for node in &body.nodes {
            let input = |input: &NodeId| slacks[input.index()].clone();
            slacks.push(match node {
                Node::And(inputs) => {
                    inputs.iter().try_fold(N::zero(), |worst, next| Some(worst.max(input(next)?)))
                }
                Node::Or(inputs) => inputs.iter().filter_map(input).min(),
                Node::Atom(atom) => {
                    slack(atom, &images.next().expect("there is one for each atom"))
                }
                _ => {
                    let (var, value) = literal(body, node);
                    (values[var.index()].is_positive() == value).then(N::zero)
                }
            });
        }
        slacks.swap_remove(body.root.index())
    }
}
