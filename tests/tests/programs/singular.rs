//! Flows that are not smooth at one instant, or that end.

use crate::support::*;

/// A clock t and a state x, which start at 0 and at `first`, and flow for a time.
fn script(rate: &str, first: &str, time: &str, goal: &str) -> String {
    format!(
        "(declare-const t0 Real [0, 0]) (declare-const x0 Real {first})
        (declare-const tt Real) (declare-const xt Real)
        (define-ode flow_1 ((= d/dt[t] 1) (= d/dt[x] {rate})))
        (assert (= [tt xt] (integral 0 {time} [t0 x0] flow_1))) (assert {goal})"
    )
}

#[test]
fn a_run_may_end_just_where_a_root_is_zero() {
    // The end is 16/3.
    let with = |goal| script("(sqrt (- 4 t))", "[0, 0]", "4", goal);
    certify(&with("(<= 5.33 xt 5.34)"), SAT);
    certify(&with("(>= (abs (- xt 5.333)) 0.01)"), UNSAT);
}

#[test]
fn a_run_passes_an_instant_at_which_its_rate_has_a_cusp() {
    // The end is 4/3.
    let with = |goal| script("(sqrt (abs (- 1 t)))", "[0, 0]", "2", goal);
    certify(&with("(<= 1.33 xt 1.34)"), SAT);
    certify(&with("(>= (abs (- xt 1.333)) 0.01)"), UNSAT);
}

#[test]
fn a_rate_that_is_undefined_at_the_start_is_named() {
    let (solved, _) = certify(&script("(/ x t)", "[0, 0]", "1", "(>= xt 1)"), UNSAT);
    solved.complains("the rate of x is undefined at a start");
}

#[test]
fn no_trajectory_outlasts_its_escape() {
    // tan t escapes at π/2, and −1/(1/2 − t) at 1/2.
    certify(&script("(+ 1 (* x x))", "[0, 0.1]", "1.7", "true"), UNSAT);
    certify(&script("(+ 1 (* x x))", "[0, 0.1]", "1.5", "true"), SAT);
    certify(&script("(- (* x x))", "[-2, -2]", "0.6", "true"), UNSAT);
}
