use crate::support::*;
use deltacert_certs::{Clause, Fact, Record, Step};

fn input(gate: u32, position: u32) -> Step {
    Step::Unit(Clause::Input { gate, position })
}

/// Tries a clause under every partial assignment to the nodes of the facts that it forbids.
fn behaves_as_the_clause(case: &Case, clause: Clause, forbidden: &[(u32, bool)]) {
    for code in 0..3_usize.pow(forbidden.len() as u32) {
        let (mut assumed, mut open) = (Vec::new(), Vec::new());
        for (place, &(node, value)) in forbidden.iter().enumerate() {
            let known = [Some(value), Some(!value), None][code / 3_usize.pow(place as u32) % 3];
            assumed.extend(known.map(|known| literal(node, known)));
            open.extend((known != Some(value)).then_some(literal(node, !value)));
        }
        let alone = case.derives(&[], &[]).with(lemma(0, &assumed, &[Step::Unit(clause)]));
        match open.len() {
            0 => _ = alone.passes(),
            1 => {
                alone.fails(OPEN_BRANCH);
                case.derives(&[], &open)
                    .with(lemma(0, &assumed, &[Step::Unit(clause), cite(99)]))
                    .fails(OPEN_BRANCH_AT_END);
            }
            _ => alone.fails(NOT_UNIT),
        }
    }
}

/// The lemma has passed, and only the verdict, which assumes nothing, is left open.
const OPEN_BRANCH_AT_END: &str = "verdict, last step: a branch is left open";

/// A problem in which nothing is known of the gate, and the gate's node.
fn free(gate: &str) -> (Case, u32) {
    let case = Case::new("p Bool; q Bool; r Bool", &[&format!("(or {gate} r)")]);
    let node = case.input(case.node(0), 0);
    (case, node)
}

#[test]
fn a_conjunction_is_true_just_if_all_its_inputs_are() {
    let (case, gate) = free("(and p q)");
    let (p, q) = (case.switch("p"), case.switch("q"));
    behaves_as_the_clause(&case, Clause::Gate(gate), &[(gate, false), (p, true), (q, true)]);
    behaves_as_the_clause(&case, Clause::Input { gate, position: 1 }, &[(gate, true), (q, false)]);
}

#[test]
fn a_disjunction_is_false_just_if_all_its_inputs_are() {
    let (case, gate) = free("(or p q)");
    let (p, q) = (case.switch("p"), case.switch("q"));
    behaves_as_the_clause(&case, Clause::Gate(gate), &[(gate, true), (p, false), (q, false)]);
    behaves_as_the_clause(&case, Clause::Input { gate, position: 0 }, &[(gate, false), (p, true)]);
}

#[test]
fn a_negation_differs_from_its_input() {
    let (case, gate) = free("(not p)");
    let p = case.switch("p");
    behaves_as_the_clause(&case, Clause::Gate(gate), &[(gate, false), (p, false)]);
    behaves_as_the_clause(&case, Clause::Input { gate, position: 0 }, &[(gate, true), (p, true)]);
}

#[test]
fn refutes_a_variable_and_its_negation() {
    let case = Case::new("p Bool", &["p", "(not p)"]);
    case.records(vec![Record::Unsat(vec![case.assert(0), case.assert(1), input(case.node(1), 0)])])
        .passes();
    case.records(vec![Record::Unsat(vec![case.assert(1), input(case.node(1), 0), case.assert(0)])])
        .passes();
    case.records(vec![Record::Unsat(vec![case.assert(1), input(case.node(1), 0)])])
        .fails(OPEN_BRANCH);
}

#[test]
fn an_assertion_that_is_already_true_closes_nothing() {
    let case = Case::new("p Bool", &["p"]);
    case.refuted(&[case.assert(0)]).fails(OPEN_BRANCH);
}

#[test]
fn false_is_refuted_and_true_is_not() {
    let by_its_gate = |constant| {
        let case = Case::new("x", &[constant]);
        case.refuted(&[Step::Unit(Clause::Gate(case.node(0)))])
    };
    by_its_gate("false").passes();
    by_its_gate("true").fails(OPEN_BRANCH);
}

#[test]
fn a_repeated_input_counts_once() {
    let case = Case::new("p Bool", &["(or p p)"]);
    case.derives(&[Step::Unit(Clause::Gate(case.node(0)))], &[literal(case.switch("p"), true)])
        .passes();
}

#[test]
fn rejects_a_clause_that_does_not_exist() {
    let case = Case::new("p Bool; x", &["(and p (< x 0))"]);
    case.refuted(&[Step::Unit(Clause::Assertion(1))])
        .fails("step 0 (unit): there is no such assertion");
    case.refuted(&[input(case.node(0), 2)]).fails("there is no such input");
    case.refuted(&[cite(0)]).fails("there is no such earlier lemma");
    for node in [case.switch("p"), case.input(case.node(0), 1), u32::MAX] {
        case.refuted(&[Step::Unit(Clause::Gate(node))]).fails("there is no such gate");
        case.refuted(&[input(node, 0)]).fails("there is no such gate");
    }
}

#[test]
fn a_lemma_applies_only_inside_its_bounds() {
    let used_on = |domain: &str| {
        let case = Case::new(&format!("x {domain}"), &["(>= (* x x) 2)"]);
        let inside = [case.at_least("x", -1.0), case.at_most("x", 1.0)].map(Fact::Bound);
        let proved = lemma(0, &inside, &[case.assert(0), Step::Conflict(case.sum(&[1.0]))]);
        case.records(vec![proved, Record::Root(case.given()), Record::Unsat(vec![cite(0)])])
    };
    used_on("[-1, 1]").passes();
    used_on("[-0.5, 0.5]").passes();
    used_on(&format!("[-1, {}]", numeral(1.0 + HAIR))).fails(NOT_UNIT);
    used_on(&format!("[{}, 1]", numeral(-1.0 - HAIR))).fails(NOT_UNIT);
    used_on("").fails(NOT_UNIT);
}

#[test]
fn a_lemma_makes_its_one_open_literal_false() {
    let case = Case::new("x [0, 1]; p Bool", &["(or (> x 1) p)"]);
    let atom = case.input(case.node(0), 0);
    let conflict = Step::Conflict(weighted(&[(atom, 1.0)], deltacert_certs::Enclosure::Natural));
    let proved = lemma(0, &[literal(atom, true), Fact::Bound(case.at_most("x", 1.0))], &[conflict]);
    case.derives(&[cite(0)], &[literal(atom, false)]).with(proved.clone()).passes();
    case.derives(&[cite(0)], &[literal(atom, true)]).with(proved).fails(OPEN_BRANCH);
}
