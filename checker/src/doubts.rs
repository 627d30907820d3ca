//! Witnesses that are valid, but true for another reason than the text suggests.
//!
//! Nothing here decides a verdict. Each finding is a caveat.

use crate::arithmetic::{Exact, Interval};
use crate::tape::Tape;
use deltacert_certs::Witness;
use deltacert_spec::{
    Atom, Departure, Diagnostic, Integral, Node, Problem, Quantifier, Role, Sort, Terms, VarId,
};
use rug::Rational;

pub const RELAXED_WHOLE: &str = "a comparison here is about whole numbers alone, and holds only \
                                 because delta relaxes it; multiply it out, so that it is exact";
pub const OTHER_SIGNAL: &str = "the witness violates this forall_t under another input signal than \
                                the one that it gives the integral";
pub const BEYOND_CONSTRAINT: &str = "the witness is on the wrong side of a constraint, so no true \
                                     solution may be as good, and the optimum may lie outside these \
                                     bounds";
const ENDS_NEARBY: &str = "the witness counts an integral here as false, though it ends within delta \
                           of its end vector; a negated integral always holds within delta";
const ESCAPES: &str = "the witness counts an integral here as false by giving it an end that it does \
                       not reach; to speak of the true end, assert the integral";
const IDLE_PREMISE: &str = "the witness makes no use of an integral that is negated or a premise here, \
                            so no trajectory need reach its end vector; to speak of the true end, \
                            assert the integral";
const FREE_END: &str = "an integral in this forall ends in a variable that the forall does not bind, \
                        so the witness can choose an end that no trajectory has; bind that variable";
const NO_DURATION: &str = "the witness gives an integral in this forall a negative duration, so that \
                           no trajectory counts";
const EMPTY_RANGE: &str = "this range is empty, so its quantifier is about no value at all";

/// Whether all the variables of an atom stand for whole numbers.
pub fn is_about_whole_numbers(problem: &Problem, atom: &Atom) -> bool {
    let variables = &problem.variables;
    let has_reals = || {
        let is_named = |role| matches!(role, Role::Declared | Role::Bound);
        variables.iter().any(|own| own.sort == Sort::Real && is_named(own.role))
    };
    let is_whole = |var: &VarId| {
        let own = &variables[var.index()];
        own.sort == Sort::Int || (own.role == Role::Division && !has_reals())
    };
    let mentioned = problem.terms.variables([atom.term]);
    !mentioned.is_empty() && mentioned.iter().all(is_whole)
}

/// The negated integrals that a witness relies on, unless they are asserted and hold beyond δ, and
/// those whose end it leaves free.
pub fn departures(
    problem: &Problem,
    witness: &Witness,
    truth: &[bool],
    delta: &Rational,
) -> Vec<Diagnostic> {
    let value = |var: &VarId| witness.values[var.index()].0.clone();
    let doubt = |Departure { denied, actual }: &Departure| {
        let node = problem.node_of(actual)?;
        if !truth[node.index()] {
            let is_run =
                |own: &Integral| problem.node_of(own).is_some_and(|node| truth[node.index()]);
            let mut others = problem.trajectories.values().map(|own| &own.integral);
            let is_tied = others.any(|own| own.end == denied.end && is_run(own));
            return (!is_tied).then(|| problem.place_of(node).says(IDLE_PREMISE));
        }
        let is_near = |(a, b)| (value(a) - value(b)).abs() < *delta;
        let cause = if denied.end.iter().zip(&actual.end).all(is_near) {
            ENDS_NEARBY
        } else if problem.conjuncts(problem.assertions[0].node).contains(&node) {
            return None;
        } else {
            ESCAPES
        };
        Some(problem.place_of(node).says(cause))
    };
    problem.negations.departures.iter().filter_map(doubt).collect()
}

/// The ways in which a witness gets around a `forall`, whose conclusions may be `relaxed`.
pub fn loopholes(
    problem: &Problem,
    quantifier: &Quantifier,
    witness: &Witness,
    relaxed: bool,
) -> Vec<Diagnostic> {
    let is_free = |var: &VarId| problem.is_free(quantifier, *var);
    let mut causes = Vec::new();
    for run in quantifier.failure.trajectories.values() {
        let time = run.integral.time;
        let is_negative = is_free(&time) && witness.values[time.index()].0 < run.integral.origin;
        causes.extend(is_negative.then_some(NO_DURATION));
        let has_free_end = run.integral.end[..run.flow.positions.len()].iter().any(is_free);
        causes.extend(has_free_end.then_some(FREE_END));
    }
    let is_relaxed = |node: &Node| matches!(node, Node::Atom(atom) if !atom.exact && is_about_whole_numbers(problem, atom));
    causes
        .extend((relaxed && quantifier.body.nodes.iter().any(is_relaxed)).then_some(RELAXED_WHOLE));
    let place = quantifier.failure.assertions[0].origin.place;
    causes.into_iter().map(|cause| place.says(cause)).collect()
}

/// The ranges of bound variables whose irrational ends are in the wrong order.
pub fn empty_ranges(problem: &Problem) -> Vec<Diagnostic> {
    let mut terms = None;
    let mut doubts = Vec::new();
    for (place, width) in &problem.widths {
        let terms = terms.get_or_insert_with(|| Terms::clone(&problem.terms));
        let Ok(width) = terms.store(width.clone()) else { continue };
        let tape = Tape::<Exact>::new(terms, &[width], false);
        let is_empty = tape.images(|_| Interval::ENTIRE)[tape.outputs[0]].range.is_negative();
        doubts.extend(is_empty.then(|| place.says(EMPTY_RANGE)));
    }
    doubts
}
