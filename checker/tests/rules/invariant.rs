use crate::support::*;
use deltacert_certs::Side;

/// A proof that the body is false wherever x ≥ 1.
fn false_from_one(body: &str, known: &str) -> Certificate {
    let invariant = format!("(forall_t 1 [0 t] {body})");
    let case = Case::ode(
        &[("x", "x")],
        "x0; xt; t; k [0, 1]; p Bool; q Bool",
        &[&invariant, known, "(or p q)"],
    );
    case.prunes(&[], case.drift(&[(0, Side::Upper, 1.0)]))
}

/// A witness that the body holds while x goes from 0 to 1, with k = 2 and p true.
fn holds_up_to_one(body: &str) -> Certificate {
    let case = Case::ode(
        &[("x", "1")],
        "x0; xt; t; k; p Bool; q Bool",
        &[&format!("(forall_t 1 [0 t] {body})")],
    );
    case.at(&[0.0, 1.0, 1.0, 2.0, 1.0, 0.0])
        .along(pipe(&[(0.0, 0.0)], vec![step(1.0, 1, &[[-1.0, 2.0]])]))
}

#[test]
fn an_atom_is_violated_only_if_it_is_false_at_every_state() {
    for body in ["(< xt 1)", "(<= xt 0.999)", "(= xt 0.999)", "(= 0.999 xt)", "(< xt k)"] {
        assert!(!false_from_one(body, "true").warns_of_undefined_points());
    }
    for body in
        ["(< xt 1.001)", "(<= xt 1)", "(= xt 1)", "(= 1 xt)", "(= xt 5)", "(> xt 5)", "(<= xt k)"]
    {
        false_from_one(body, "true").fails(NOT_IMPLIED);
    }
}

#[test]
fn one_false_conjunct_violates_a_body_but_one_false_disjunct_does_not() {
    false_from_one("(and (< xt 5) (< xt 1))", "true").passes();
    false_from_one("(or (< xt 0) (< xt 1))", "true").passes();
    false_from_one("(or false (< xt 1))", "true").passes();
    for body in ["(or (< xt 1) (< xt 5))", "(and (< xt 4) (< xt 5))", "(or true (< xt 1))"] {
        false_from_one(body, "true").fails(NOT_IMPLIED);
    }
}

#[test]
fn a_boolean_variable_counts_as_false_only_if_that_is_known() {
    for (switch, opposite) in [("p", "(not p)"), ("(not p)", "p")] {
        let body = format!("(or {switch} (< xt 1))");
        false_from_one(&body, opposite).passes();
        false_from_one(&body, switch).fails(NOT_IMPLIED);
        false_from_one(&body, "true").fails(NOT_IMPLIED);
    }
}

#[test]
fn a_body_is_violated_where_it_is_undefined_and_the_claim_says_so() {
    assert!(false_from_one("(>= (sqrt (- xt)) 0)", "true").warns_of_undefined_points());
    assert!(false_from_one("(> (sqrt (- 2 xt)) 1)", "true").warns_of_undefined_points());
    false_from_one("(>= (sqrt (- 1 xt)) 0)", "true").fails(NOT_IMPLIED);
    assert!(
        !false_from_one("(and (< xt 1) (> (sqrt (- 2 xt)) 0))", "true").warns_of_undefined_points()
    );
    assert!(!false_from_one("(> (atan2 (- xt 2) -1) 4)", "true").warns_of_undefined_points());
}

#[test]
fn an_atom_must_hold_within_delta_at_every_instant() {
    for body in ["(<= xt 0.9991)", "(> xt 0.0009)", "(= (* 0.0009 xt) 0)", "(<= (+ xt 1) k)"] {
        holds_up_to_one(body).passes();
    }
    for body in [
        "(<= xt 0.999)",
        "(> xt 0.001)",
        "(= (* 0.001 xt) 0)",
        "(= (* -0.001 xt) 0)",
        "(<= (+ xt 1.001) k)",
    ] {
        holds_up_to_one(body).fails(BEYOND_DELTA);
    }
}

#[test]
fn a_witness_needs_every_conjunct_and_one_disjunct() {
    for body in [
        "(and (< xt 2) (> xt -1))",
        "(or (> xt 5) (< xt 2))",
        "(or true (> xt 5))",
        "(or (> (log xt) 0) (< xt 2))",
    ] {
        holds_up_to_one(body).passes();
    }
    for body in
        ["(and (< xt 2) (> xt 0.5))", "(or (< xt 0.25) (> xt 0.75))", "(and false (< xt 2))"]
    {
        holds_up_to_one(body).fails(BEYOND_DELTA);
    }
}

#[test]
fn a_boolean_variable_has_its_value_in_the_witness() {
    for (yes, no) in [("p", "(not p)"), ("(not q)", "q")] {
        holds_up_to_one(&format!("(or {yes} (> xt 5))")).passes();
        holds_up_to_one(&format!("(or {no} (> xt 5))")).fails(BEYOND_DELTA);
    }
}

#[test]
fn rejects_a_witness_whose_body_is_undefined_on_the_way() {
    holds_up_to_one("(>= (sqrt (+ xt 0.5)) 0)").passes();
    holds_up_to_one("(>= (sqrt (- xt 0.5)) 0)").fails(BEYOND_DELTA);
    holds_up_to_one("(and (< xt 2) (<= (sin (/ 1 (- xt 0.5))) 2))").fails(BEYOND_DELTA);
}
