//! Cube: a refutation in pieces, each under its own facts.

use crate::support::*;
use deltacert_certs::{Argument, Fact, LemmaId, Record, Step};

/// x·(1 − x) ≥ level. Intervals bound the product by 1 on [0, 1], and by ½ on each half.
fn hill(level: &str) -> Case {
    Case::new("x [0, 1]", &[&format!("(>= (* x (- 1 x)) {level})")])
}

/// The records of a cube that ends with these steps.
fn cube(case: &Case, facts: &[Fact], ids: &[u32], steps: &[Step]) -> Vec<Record> {
    let mut records = case.conflict(case.sum(&[1.0])).records;
    records[0] = Record::Cube(facts.to_vec(), ids.iter().copied().map(LemmaId).collect());
    records.pop();
    records.push(Record::Unsat(steps.to_vec()));
    records
}

fn whole(case: &Case, cubes: &[Vec<Record>]) -> Certificate {
    Certificate::new(&case.source, [vec![query("1/1000")], cubes.concat()].concat())
}

/// The cubes x ≤ ½ and x ≥ `upper`, and the last one, which splits at ½ and takes these ids.
fn halves(case: &Case, upper: f64, ids: &[u32]) -> [Vec<Record>; 3] {
    let conflict = |by: Argument| [Step::Conflict(by)];
    let [below, above] = [case.at_most("x", 0.5), case.at_least("x", upper)].map(Fact::Bound);
    [
        cube(case, &[below], &[], &conflict(case.sum(&[1.0]))),
        cube(case, &[above], &[], &conflict(case.sum(&[1.0]))),
        cube(case, &[], ids, &[Step::Split(below), cite(7), cite(3)]),
    ]
}

#[test]
fn refuted_cubes_are_the_lemmas_of_a_later_one() {
    let case = hill("0.6");
    case.conflict(case.sum(&[1.0])).fails(NOT_REFUTED);
    let verified = whole(&case, &halves(&case, 0.5, &[3, 7])).passes();
    assert_eq!(verified.claims()[0].tally.steps["cube"], 3);
}

#[test]
fn rejects_cubes_that_leave_a_gap_or_are_taken_in_another_order() {
    let case = hill("0.6");
    whole(&case, &halves(&case, 0.5 + HAIR, &[3, 7])).fails(NOT_UNIT);
    whole(&case, &halves(&case, 0.5, &[7, 3])).fails(NOT_UNIT);
    whole(&case, &halves(&case, 0.5, &[3, 3])).fails("its id is already in use");
}

#[test]
fn rejects_a_cube_that_is_not_refuted_or_is_missing() {
    let case = hill("0.2");
    whole(&case, &halves(&case, 0.5, &[3, 7])).fails(NOT_REFUTED);
    let case = hill("0.6");
    let [first, second, last] = halves(&case, 0.5, &[3, 7]);
    whole(&case, &[first.clone(), last.clone()]).fails("cube 2: there is no such earlier cube");
    whole(&case, &[last.clone(), first.clone(), second.clone()]).fails("no such earlier cube");
    whole(&case, &[first, second]).fails("it ends before the verdict");
}

#[test]
fn the_facts_and_the_lemmas_of_a_cube_end_with_it() {
    let case = hill("0.6");
    let [first, ..] = halves(&case, 0.5, &[]);
    let again = cube(&case, &[], &[], &[Step::Conflict(case.sum(&[1.0]))]);
    whole(&case, &[first.clone(), again.clone()]).fails(NOT_REFUTED);
    whole(&case, &[first.clone(), again[1..].to_vec()]).fails(NOT_REFUTED);
    let below = Fact::Bound(case.at_most("x", 0.5));
    let citing = |ids| cube(&case, &[below], ids, &[cite(0)]);
    whole(&case, &[first, citing(&[0]), citing(&[])]).fails("no such earlier lemma");
}

#[test]
fn rejects_a_cube_with_a_set_an_empty_box_or_a_place_among_other_records() {
    let case = hill("0.6");
    let with = |facts: &[Fact]| whole(&case, &[cube(&case, facts, &[], &[])]);
    with(&[Fact::Inside(LemmaId(0), true)]).fails("no such earlier set");
    with(&[case.at_most("x", 0.25), case.at_least("x", 0.5)].map(Fact::Bound)).fails(EMPTY_BOX);
    with(&[literal(99, true)]).fails("no such node");
    let misplaced = case.conflict(case.sum(&[1.0])).with(Record::Cube(Vec::new(), Vec::new()));
    misplaced.fails("such a record cannot stand here");
}
