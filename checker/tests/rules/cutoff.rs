//! Cutoff: a witness for an objective needs a refutation of some better value.

use crate::support::*;
use deltacert_certs::*;

const BEYOND: &str = "expected one that is beyond the witness";

fn case(command: &str) -> Case {
    Case::script(format!("(declare-const x Real [1, 2])\n({command} x)\n"))
}

/// The witness x with its level, and a refutation of the cut-off.
fn proof(case: &Case, [x, level, cutoff]: [f64; 3]) -> Certificate {
    let (mut certificate, (var, _)) = (case.at(&[x, level]), case.problem.objective().unwrap());
    let problem = case.problem.clone().fixed(&[(var, &rational(cutoff))]).unwrap();
    certificate.records.push(Record::Cutoff(Fraction(rational(cutoff))));
    certificate.records.extend(case.derived(problem).plain_refutation());
    certificate
}

#[test]
fn the_claim_has_both_bounds() {
    let lowest = proof(&case("minimize"), [1.0, 1.25, 0.5]).passes();
    assert!(lowest.claims()[0].to_string().ends_with(": minimum in [0.5, 1.25]"));
    let highest = proof(&case("maximize"), [2.0, 1.5, 2.25]).passes();
    assert!(highest.claims()[0].to_string().ends_with(": maximum in [1.5, 2.25]"));
    assert_eq!(highest.claims()[0].bounds().unwrap(), &["1.5", "2.25"]);
}

#[test]
fn rejects_a_lower_bound_that_is_too_high() {
    proof(&case("minimize"), [2.0, 2.0, 1.0 - HAIR]).passes();
    proof(&case("minimize"), [2.0, 2.0, 1.0 + HAIR]).fails(NOT_REFUTED);
    proof(&case("maximize"), [1.0, 1.0, 2.0 - HAIR]).fails(NOT_REFUTED);
}

#[test]
fn the_witness_must_reach_its_level_without_slack() {
    proof(&case("minimize"), [1.5, 1.5 - HAIR, 0.0]).fails(BEYOND_DELTA);
    proof(&case("maximize"), [1.5, 1.5 + HAIR, 3.0]).fails(BEYOND_DELTA);
}

#[test]
fn rejects_a_cutoff_on_the_wrong_side_of_the_witness() {
    proof(&case("minimize"), [1.5, 1.5, 3.0]).fails(BEYOND);
    proof(&case("maximize"), [1.5, 1.5, 0.0]).fails(BEYOND);
    proof(&case("maximize"), [1.5, 1.5, 1.5]).fails(BEYOND);
}

#[test]
fn rejects_a_proof_for_another_objective() {
    let mut forgery = proof(&case("minimize"), [1.0, 1.0, 0.5]);
    forgery.subject.source =
        case("minimize").source.replace("(minimize x)", "(minimize (- x 1))").into();
    forgery.fails(NOT_REFUTED);
}

#[test]
fn rejects_a_witness_alone_and_one_in_place_of_the_refutation() {
    let case = case("minimize");
    let mut forgery = case.at(&[2.0, 2.0]);
    forgery.fails("it ends before the verdict");
    forgery.records.push(Record::Cutoff(fraction("3/2")));
    forgery.records.extend(case.at(&[1.0, 0.0]).records);
    forgery.fails("such a record cannot stand here");
}
