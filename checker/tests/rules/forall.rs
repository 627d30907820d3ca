//! Forall: a witness needs a refutation of the counterexamples to each `forall` that it selects.

use crate::support::*;
use deltacert_certs::*;

const SLACKS: &str = "expected slacks that are less than delta";

/// The certificate for the first variable at `x`, with the refutation made for `proved`.
fn proof_for(case: &Case, [x, proved]: [f64; 2], slacks: [f64; 2]) -> Certificate {
    let values = |x| {
        Vec::from_iter((0..case.problem.variables.len()).map(|var| if var == 0 { x } else { 0.0 }))
    };
    let (mut certificate, slacks) = (case.at(&values(x)), slacks.map(rational));
    let point = Vec::from_iter(values(proved).into_iter().map(rational));
    for quantifier in case.problem.quantifiers.values() {
        let failure = case.problem.counterexample(quantifier, &point, slacks.each_ref()).unwrap();
        certificate.records.push(Record::Forall(slacks.clone().map(Fraction)));
        certificate.records.extend(case.derived(failure).plain_refutation());
    }
    certificate
}

fn proof(case: &Case, x: f64, slacks: [f64; 2]) -> Certificate {
    proof_for(case, [x, x], slacks)
}

fn over_unit(body: &str) -> Case {
    Case::new("x", &[&format!("(forall ((y Real [0, 1])) {body})")])
}

#[test]
fn a_proof_without_slack_makes_the_witness_exact() {
    let verified = proof(&over_unit("(>= x y)"), 1.0, [0.0; 2]).passes();
    assert!(verified.claims()[0].is_exact() && verified.claims()[0].caveats().is_empty());
}

#[test]
fn conclusions_may_use_their_slack_and_no_more() {
    let (case, half) = (over_unit("(>= x y)"), DELTA / 2.0);
    let verified = proof(&case, 1.0 - half, [half, 0.0]).passes();
    assert_eq!(
        (verified.claims()[0].is_exact(), verified.claims()[0].slack().unwrap()),
        (false, "4.9e-4".into())
    );
    proof(&case, 1.0 - half - HAIR, [half, 0.0]).fails(NOT_REFUTED);
    proof(&case, 1.0 - half, [0.0, half]).fails(NOT_REFUTED);
}

#[test]
fn a_strict_conclusion_fails_where_it_is_tight() {
    proof(&over_unit("(> x y)"), 1.0 + HAIR, [0.0; 2]).passes();
    proof(&over_unit("(> x y)"), 1.0, [0.0; 2]).fails(NOT_REFUTED);
}

#[test]
fn an_equation_may_fail_on_either_side() {
    let case = Case::new("x", &["(forall ((y Real [1, 1])) (= x y))"]);
    proof(&case, 1.0, [0.0; 2]).passes();
    proof(&case, 1.0 + HAIR, [0.0; 2]).fails(NOT_REFUTED);
    proof(&case, 1.0 - HAIR, [0.0; 2]).fails(NOT_REFUTED);
}

#[test]
fn rejects_a_slack_of_delta() {
    proof(&over_unit("(>= x y)"), 1.0, [DELTA, 0.0]).fails(SLACKS);
    proof(&over_unit("(>= x y)"), 1.0, [0.0, DELTA]).fails(SLACKS);
}

#[test]
fn ranges_and_integer_comparisons_have_no_slack() {
    let half = [DELTA / 2.0; 2];
    proof(&Case::new("x", &["(forall ((y Real [2, 2])) (>= x y))"]), 1.0, half).fails(NOT_REFUTED);
    let whole = Case::new("n Int", &["(forall ((m Int [0, 2])) (> n m))"]);
    proof(&whole, 3.0, half).passes();
    proof(&whole, 2.0, half).fails(NOT_REFUTED);
}

#[test]
fn premises_are_exact_unless_a_caveat_says_otherwise() {
    let (case, half) = (over_unit("(not (> y x))"), DELTA / 2.0);
    proof(&case, 1.0 - half, [half, 0.0]).fails(NOT_REFUTED);
    let verified = proof(&case, 1.0 - half, [0.0, half]).passes();
    assert!(verified.claims()[0].caveats()[0].contains("premises weakened"));
    assert!(!verified.claims()[0].is_exact());
}

#[test]
fn the_condition_of_an_ite_has_no_slack() {
    // For y just above x the second branch counts, and is false.
    let (case, half) = (over_unit("(ite (<= y x) true false)"), DELTA / 2.0);
    proof(&case, 1.0, [half; 2]).passes();
    proof(&case, 1.0 - HAIR, [half; 2]).fails(NOT_REFUTED);
}

#[test]
fn rejects_a_proof_for_another_witness() {
    proof_for(&over_unit("(>= x y)"), [0.5, 1.0], [0.0; 2]).fails(NOT_REFUTED);
}

#[test]
fn rejects_a_proof_that_leaves_out_part_of_the_range() {
    let mut forgery = proof(&over_unit("(>= x y)"), 1.0, [0.0; 2]);
    forgery.subject.source = over_unit("(>= x y)").source.replace("[0, 1]", "[0, 2]").into();
    forgery.fails(NOT_REFUTED);

    let Some(Record::Unsat(steps)) = forgery.records.last_mut() else { panic!() };
    let bound = Bound { variable: 1, side: Side::Upper, at: Dyadic::ONE };
    let conflict = steps.pop().unwrap();
    let Step::Conflict(Argument::Combine(Combine { atoms, .. })) = conflict else { panic!() };
    let violated = weighted(&[(atoms[0].0, 1.0)], Enclosure::Natural);
    steps.extend([Step::Split(Fact::Bound(bound)), Step::Conflict(violated)]);
    forgery.fails(OPEN_BRANCH);
}

#[test]
fn the_witness_does_not_fix_the_bound_variables() {
    // The witness has y = 0, where the body is true.
    let case = over_unit("(>= x y)");
    let point = vec![rational(0.5); case.problem.variables.len()];
    let quantifier = case.problem.quantifiers.values().next().unwrap();
    let failure = case.problem.counterexample(quantifier, &point, [&rational(0.0); 2]).unwrap();
    assert_eq!(failure.assertions.len(), 2);
    proof(&case, 0.5, [0.0; 2]).fails(NOT_REFUTED);
}

#[test]
fn a_free_boolean_has_the_value_of_the_witness() {
    let case = Case::new("p Bool", &["(forall ((y Real [0, 1])) p)"]);
    for (value, holds) in [(1.0, true), (0.0, false)] {
        let mut certificate = proof_head(&case, value);
        let failure = {
            let (quantifier, zero) =
                (case.problem.quantifiers.values().next().unwrap(), rational(0.0));
            case.derived(
                case.problem.counterexample(quantifier, [&rational(value)], [&zero; 2]).unwrap(),
            )
        };
        let [root, pin] = [0, 1].map(|index| failure.problem.assertions[index].node.0);
        let input = |gate, position| Step::Unit(Clause::Input { gate, position });
        let steps = vec![
            Step::Unit(Clause::Assertion(0)),
            Step::Unit(Clause::Assertion(1)),
            input(root, 1),
            input(failure.input(root, 1), 0),
            input(pin, 0),
        ];
        certificate.records.extend([query("1"), Record::Unsat(steps)]);
        if holds { drop(certificate.passes()) } else { certificate.fails(OPEN_BRANCH) }
    }
}

/// The witness, and the record that opens the proof of its `forall`.
fn proof_head(case: &Case, x: f64) -> Certificate {
    let mut certificate = case.at(&[x, 0.0, 0.0, 0.0]);
    certificate.records.push(Record::Forall([fraction("0"), fraction("0")]));
    certificate
}

#[test]
fn rejects_a_missing_refutation_and_a_witness_in_its_place() {
    let case = over_unit("(>= x y)");
    case.at(&[0.5, 0.0, 0.0, 0.0]).fails("it ends before the verdict");
    let (quantifier, zero) = (case.problem.quantifiers.values().next().unwrap(), rational(0.0));
    let failure = case.problem.counterexample(quantifier, [&rational(0.5)], [&zero; 2]).unwrap();
    let mut forgery = proof_head(&case, 0.5);
    forgery.records.extend(case.derived(failure).at(&[0.5, 1.0, 0.0, 0.0]).records);
    forgery.fails("such a record cannot stand here");
}

#[test]
fn each_selected_forall_needs_its_own_refutation() {
    let case = Case::new(
        "x",
        &["(forall ((y Real [0, 1])) (>= x y))", "(forall ((y Real [3, 4])) (<= x y))"],
    );
    let mut certificate = proof(&case, 2.0, [0.0; 2]);
    certificate.passes();
    certificate.records.truncate(certificate.records.len() - 3);
    certificate.fails("it ends before the verdict");
}
