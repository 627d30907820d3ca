use crate::support::*;
use deltacert_certs::Step::{Conflict, Prune, Split};
use deltacert_certs::{Bound, Clause, Enclosure, Fact, Record, Step};

const ALL_CLOSED: &str = "every branch is already closed";
const FRACTIONAL: &str = "a bound on an integer must be a whole number below 2^53";

fn split(bound: Bound) -> Step {
    Split(Fact::Bound(bound))
}

/// x·(1 − x) ≥ 3/4, which intervals refute on each half of [0, 1], and the steps that do so.
fn arch() -> (Case, Step, Step) {
    let case = Case::new("x [0, 1]", &["(>= (* x (- 1 x)) 0.75)"]);
    let (halve, conflict) = (split(case.at_most("x", 0.5)), Conflict(case.sum(&[1.0])));
    (case, halve, conflict)
}

#[test]
fn a_split_refutes_what_the_whole_box_cannot() {
    let (case, halve, conflict) = arch();
    case.refuted(&[halve, conflict.clone(), conflict.clone()]).passes();
    case.refuted(&[conflict])
        .fails(&format!("query 1, verdict, step 0 (conflict by combine): {NOT_REFUTED}"));
}

#[test]
fn rejects_a_dropped_branch() {
    let (case, halve, conflict) = arch();
    case.refuted(&[halve.clone(), conflict]).fails(OPEN_BRANCH);
    case.refuted(&[halve]).fails(OPEN_BRANCH);
    case.refuted(&[]).fails(OPEN_BRANCH);
}

#[test]
fn rejects_a_step_after_the_last_branch() {
    let (case, halve, conflict) = arch();
    let steps = [halve, conflict.clone(), conflict.clone(), conflict];
    case.refuted(&steps).fails(&format!("step 3 (conflict by combine): {ALL_CLOSED}"));
}

#[test]
fn the_latest_waiting_branch_comes_first() {
    let case = Case::new("x [0, 3]", &["(= (* (- x 4) (- x 4)) 0)"]);
    let (outer, inner) = (split(case.at_most("x", 2.0)), split(case.at_most("x", 1.0)));
    let close = Conflict(case.sum(&[1.0]));
    let middle = [case.at_least("x", 1.0), case.at_most("x", 2.0)].map(Fact::Bound);
    case.derives(&[outer.clone(), inner.clone(), close.clone(), cite(99), close.clone()], &middle)
        .fails(ALL_CLOSED);
    case.derives(&[outer, inner, close.clone(), close], &[Fact::Bound(case.at_least("x", 2.0))])
        .passes();
}

#[test]
fn the_second_branch_forgets_the_bounds_of_the_first() {
    let case = Case::new("x [0, 2]; y [0, 2]", &["(<= (+ x y) 0.5)"]);
    let conflict = Conflict(case.sum(&[1.0]));
    let (right, high) = (split(case.at_least("x", 1.0)), split(case.at_least("y", 1.0)));
    case.refuted(&[right.clone(), conflict.clone(), conflict.clone()])
        .fails(&format!("step 2 (conflict by combine): {NOT_REFUTED}"));
    let first = [right, high, conflict.clone(), conflict];
    case.derives(&first, &[case.at_most("x", 1.0), case.at_least("x", 0.0)].map(Fact::Bound))
        .passes();
    case.derives(&first, &[Fact::Bound(case.at_most("y", 1.0))]).fails(NOT_UNIT);
}

#[test]
fn the_second_branch_forgets_the_literals_of_the_first() {
    let case = Case::new("x [0, 1]; p Bool", &["(or (> x 1) p)"]);
    let (atom, p) = (case.input(case.node(0), 0), case.switch("p"));
    let conflict = Conflict(weighted(&[(atom, 1.0)], Enclosure::Natural));
    let first =
        [Split(literal(p, false)), Step::Unit(Clause::Gate(case.node(0))), conflict.clone()];
    case.derives(&first, &[literal(p, true)]).passes();
    case.refuted(&[&first[..], &[conflict]].concat()).fails(NOT_TRUE);
}

#[test]
fn a_split_against_a_known_literal_leaves_it_known_afterwards() {
    let case = Case::new("p Bool", &["p"]);
    let first = [Split(literal(case.node(0), false)), case.assert(0)];
    case.derives(&first, &[literal(case.node(0), true)]).passes();
    case.refuted(&first).fails(OPEN_BRANCH);
}

#[test]
fn a_split_of_an_integer_skips_the_gap_and_one_of_a_real_does_not() {
    let halves = |variable| {
        let case = Case::new(variable, &["(= (* 2 n) 1)"]);
        let (below, above) = (Conflict(case.sum(&[-1.0])), Conflict(case.sum(&[1.0])));
        let upwards = case.refuted(&[split(case.at_most("n", 0.0)), below.clone(), above.clone()]);
        [upwards, case.refuted(&[split(case.at_least("n", 1.0)), above, below])]
    };
    halves("n Int").iter().for_each(|proof| _ = proof.passes());
    halves("n").iter().for_each(|proof| proof.fails(NOT_REFUTED));
}

#[test]
fn a_split_of_an_integer_skips_no_integer() {
    let case = Case::new("n Int", &["(= n 1)"]);
    let (below, above) = (Conflict(case.sum(&[-1.0])), Conflict(case.sum(&[1.0])));
    case.refuted(&[split(case.at_most("n", 0.0)), below.clone(), above.clone()]).fails(NOT_REFUTED);
    case.refuted(&[split(case.at_least("n", 2.0)), above, below]).fails(NOT_REFUTED);
}

#[test]
fn rejects_a_bound_on_an_integer_that_has_no_neighbour() {
    let case = Case::new("n Int", &["(= n 1)"]);
    for at in [0.5, 2f64.powi(53), 2f64.powi(70)] {
        case.refuted(&[split(case.at_most("n", at))]).fails(FRACTIONAL);
        case.prunes(&[case.at_most("n", at)], case.sum(&[1.0])).fails(FRACTIONAL);
    }
}

#[test]
fn rejects_a_split_outside_the_box() {
    let (case, _, conflict) = arch();
    case.refuted(&[split(case.at_most("x", -HAIR))]).fails(&format!("step 0 (split): {EMPTY_BOX}"));
    case.refuted(&[split(case.at_least("x", 1.0 + HAIR))]).fails(EMPTY_BOX);
    case.derives(&[split(case.at_most("x", 0.0)), conflict], &[]).passes();
}

#[test]
fn rejects_a_fact_about_nothing() {
    let (case, ..) = arch();
    let stray = Bound { variable: 1, ..case.at_most("x", 0.0) };
    case.refuted(&[split(stray)]).fails("there is no such variable");
    case.refuted(&[Prune { bounds: vec![stray], by: case.sum(&[1.0]) }])
        .fails("there is no such variable");
    case.refuted(&[Split(literal(case.problem.nodes.len() as u32, true))])
        .fails("there is no such node");
    case.refuted(&[])
        .with(lemma(0, &[Fact::Bound(stray)], &[]))
        .fails("lemma 0, assumption 0: there is no such variable");
}

#[test]
fn a_prune_must_refute_the_slab_of_every_bound() {
    let case = Case::new("x [0, 2]; y [0, 2]", &["(<= (+ x y) 1)"]);
    let pruned =
        |x, y| case.prunes(&[case.at_most("x", x), case.at_most("y", y)], case.sum(&[1.0]));
    pruned(1.0, 1.0).passes();
    pruned(1.0 - HAIR, 1.0).fails(&format!("step 0 (prune by combine): {NOT_REFUTED}"));
    pruned(1.0, 1.0 - HAIR).fails(NOT_REFUTED);
}

#[test]
fn the_bounds_of_one_prune_cannot_support_each_other() {
    let case = Case::new("x [0, 2]; y [0, 2]", &["(>= (+ x y) 1)"]);
    case.prunes(&[case.at_least("x", 1.0), case.at_most("y", 0.0)], case.sum(&[1.0]))
        .fails(NOT_REFUTED);
}

#[test]
fn a_prune_gives_its_bounds_and_no_more() {
    let case = Case::new("x [0, 2]", &["(<= x 0.5)"]);
    let prune = [Prune { bounds: vec![case.at_most("x", 1.0)], by: case.sum(&[1.0]) }];
    case.derives(&prune, &[Fact::Bound(case.at_most("x", 1.0 - HAIR))]).fails(NOT_UNIT);
    case.derives(&prune, &[Fact::Bound(case.at_least("x", HAIR))]).fails(NOT_UNIT);
    case.refuted(&prune).fails(OPEN_BRANCH);
}

#[test]
fn a_bound_that_is_already_known_needs_no_argument_and_loosens_nothing() {
    let case = Case::new("x [0, 2]", &["(>= x 1)"]);
    let prune = Prune { bounds: vec![case.at_most("x", 3.0)], by: case.sum(&[1.0]) };
    case.derives(&[prune], &[Fact::Bound(case.at_most("x", 2.0))]).passes();
}

#[test]
fn rejects_a_prune_that_empties_the_box() {
    let case = Case::new("x [0, 2]", &["(<= x -1)"]);
    case.prunes(&[case.at_most("x", -0.5)], case.sum(&[1.0])).fails(EMPTY_BOX);
}

#[test]
fn counts_the_steps_by_rule_and_notes_the_assertions_used() {
    let case = Case::new("x; y", &["(<= x 0)", "(<= y 0)", "(>= x 1)"]);
    let prune = Prune { bounds: vec![case.at_most("x", 0.0)], by: case.sum(&[1.0]) };
    let conflict = Conflict(weighted(&[(case.node(2), 1.0)], Enclosure::Natural));
    let steps = vec![
        case.assert(0),
        case.assert(2),
        prune,
        split(case.at_most("y", 0.0)),
        conflict.clone(),
        conflict,
    ];
    let verified = case.records(vec![lemma(0, &[], &steps), Record::Unsat(vec![cite(0)])]).passes();
    let tally = &verified.claims()[0].tally;
    let expected = [
        ("conflict by combine", 2),
        ("lemma", 1),
        ("prune by combine", 1),
        ("split", 1),
        ("unit", 3),
    ];
    assert_eq!(tally.steps, expected.into());
    assert_eq!(tally.assertions, [0, 2].into());
}
