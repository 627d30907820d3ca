//! The body of a `forall_t` on a box of states.

use super::Checker;
use crate::arithmetic::{Image, Interval, Number, Regularity};
use crate::state::State;
use crate::tape::Leaf;
use deltacert_spec::{Atom, Body, Invariant, Node, Relation, Trajectory, VarId};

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
    let excess = if atom.relation == Relation::Equal { range.abs().hi } else { range.hi.clone() }?;
    let allowed = *regularity >= Regularity::Defined && (!atom.exact || excess.sign().is_le());
    allowed.then(|| excess.max(N::zero()))
}

/// The invariants of a trajectory whose `forall_t` is known to be true.
pub fn active<'t>(trajectory: &'t Trajectory, state: &State) -> Vec<&'t Invariant> {
    trajectory.invariants.iter().filter(|invariant| state.require(invariant.node.0).is_ok()).collect()
}

impl<N: Number> Checker<'_, N> {
    /// Folds a body from its leaves up: the largest input for `and`, and the least for `or`.
    fn fold<T: Clone + Ord>(
        &mut self, body: &Body, (states, constants): (&[Interval<N>], impl Fn(VarId) -> Interval<N>),
        [best, worst]: [T; 2], may_be: impl Fn(VarId, bool) -> bool, mut of_atom: impl FnMut(&Atom, &Image<N>) -> T,
    ) -> T {
        let term = |node: &Node| if let Node::Atom(atom) = node { Some(atom.term) } else { None };
        let tape = self.tape(body.nodes.iter().filter_map(term).collect(), false);
        let images = tape.images(|leaf| match leaf {
            Leaf::State(component) => states[component].clone(),
            Leaf::Var(var) => constants(var),
        });
        let (mut outputs, mut values) = (tape.outputs.iter(), Vec::<T>::new());
        for node in &body.nodes {
            let switch = |node: &Node, value| matches!(node, Node::Bool(var) if may_be(*var, value));
            let value = match node {
                Node::And(inputs) => inputs.iter().map(|i| &values[i.index()]).max().unwrap_or(&best).clone(),
                Node::Or(inputs) => inputs.iter().map(|i| &values[i.index()]).min().unwrap_or(&worst).clone(),
                Node::Atom(atom) => of_atom(atom, &images[*outputs.next().expect("one for each atom")]),
                Node::Not(input) if switch(&body.nodes[input.index()], false) => best.clone(),
                _ if switch(node, true) => best.clone(),
                _ => worst.clone(),
            };
            values.push(value);
        }
        values.swap_remove(body.root.index())
    }

    /// Whether the body is false at all of `states`, for all values that the branch allows.
    pub(super) fn violates(&mut self, state: &State, body: &Body, states: &[Interval<N>]) -> bool {
        let (switches, mut partial) = (&self.problem.switches, false);
        let may_be = |var, value: bool| state.value(switches[&var].0) != Some(!value);
        let of_atom = |atom: &Atom, image: &Image<N>| {
            partial |= image.regularity < Regularity::Defined && is_false(atom, image);
            is_false(atom, image)
        };
        let violated = self.fold(body, (states, |var| state.interval(var)), [false, true], may_be, of_atom);
        self.partial |= violated && partial;
        violated
    }

    /// A bound on the slack that the body needs at any of `states`, given the witness's values.
    pub(super) fn body_slack(&mut self, values: &[Interval<N>], body: &Body, states: &[Interval<N>]) -> Option<N> {
        let may_be = |var: VarId, value| values[var.index()].is_positive() == value;
        // As a `Result`, no bound at all is worse than any bound.
        let of_atom = |atom: &Atom, image: &Image<N>| slack(atom, image).ok_or(());
        let constants = |var: VarId| values[var.index()].clone();
        self.fold(body, (states, constants), [Ok(N::zero()), Err(())], may_be, of_atom).ok()
    }
}
