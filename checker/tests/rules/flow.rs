use crate::support::*;
use deltacert_certs::{Argument, Flow, Flowpipe, PipeId, Record, Step};

const NO_VIOLATION: &str = "no invariant surely fails at the stop time";
const CEILING: &str = "(forall_t 1 [0 t] (<= xt 1.5))";

/// x′ = 1.
fn ramp(variables: &str, assertions: &[&str]) -> Case {
    Case::ode(&[("x", "1")], variables, assertions)
}

/// Its solutions from [0, 1], until the time 2.
fn rising() -> Flowpipe {
    symbolic(pipe(&[(0.5, 0.5)], vec![step(2.0, 1, &[[-4.0, 4.0]])]))
}

#[test]
fn prunes_the_end_to_what_the_solutions_reach() {
    let case = ramp("x0 [0, 1]; xt; t [0.5, 2]", &[]);
    let pruned = |bounds: &[_]| case.prunes(bounds, case.flow(&[], None)).along(rising());
    pruned(&[case.at_least("xt", 0.5 - HAIR), case.at_most("xt", 3.0 + HAIR)]).passes();
    pruned(&[case.at_least("xt", 0.5 + HAIR)])
        .fails(&format!("step 0 (prune by flow): {MAY_ARRIVE}"));
    pruned(&[case.at_least("xt", 0.0), case.at_most("xt", 3.0 - HAIR)]).fails(MAY_ARRIVE);
}

#[test]
fn prunes_the_start_to_what_reaches_the_end() {
    let case = ramp("x0 [0, 1]; xt [2.25, 2.5]; t [1.75, 2]", &[]);
    let pruned = |bounds: &[_]| case.prunes(bounds, case.flow(&[], None)).along(rising());
    pruned(&[case.at_least("x0", 0.25 - HAIR), case.at_most("x0", 0.75 + HAIR)]).passes();
    pruned(&[case.at_least("x0", 0.25 + HAIR)]).fails(MAY_ARRIVE);
    pruned(&[case.at_least("x0", 0.125), case.at_most("x0", 0.75 - HAIR)]).fails(MAY_ARRIVE);
}

#[test]
fn prunes_the_time_to_the_slices_that_reach_the_end() {
    let case = ramp("x0 [0, 1]; xt [1.5, 1.75]; t [0, 2]", &[]);
    let pruned = |bound, cut| case.prunes(&[bound], case.flow(&[cut], None)).along(rising());
    pruned(case.at_least("t", 0.5 - 2.0 * HAIR), 0.5 - HAIR).passes();
    pruned(case.at_most("t", 1.75 + 2.0 * HAIR), 1.75 + HAIR).passes();
    pruned(case.at_least("t", 0.5 + HAIR), 0.5 + 2.0 * HAIR).fails(MAY_ARRIVE);
    pruned(case.at_least("t", 0.5 + HAIR), 0.5 - HAIR).fails(MAY_ARRIVE);
    pruned(case.at_most("t", 1.75 - HAIR), 1.75 - 2.0 * HAIR).fails(MAY_ARRIVE);
}

#[test]
fn rejects_a_prune_of_a_variable_that_the_integral_does_not_mention() {
    let case = ramp("x0 [0, 1]; xt; t [0, 2]; z", &[]);
    case.prunes(&[case.at_most("z", 9.0)], case.flow(&[], None)).along(rising()).fails(MAY_ARRIVE);
}

#[test]
fn a_backward_flowpipe_leads_from_the_end_to_the_start() {
    let case = ramp("x0; xt [0, 1]; t [0.5, 2]", &[]);
    let pruned = |bounds: &[_], pipe| case.prunes(bounds, case.flow(&[], None)).along(pipe);
    pruned(&[case.at_least("x0", -2.0 - HAIR), case.at_most("x0", 0.5 + HAIR)], backward(rising()))
        .passes();
    pruned(&[case.at_least("x0", -2.0 + HAIR)], backward(rising())).fails(MAY_ARRIVE);
    pruned(&[case.at_most("x0", 0.5 - HAIR)], backward(rising())).fails(MAY_ARRIVE);
    pruned(&[case.at_least("x0", 0.0)], rising()).fails(OUTSIDE_START);
}

#[test]
fn one_component_that_misses_its_end_refutes_the_box() {
    let ending_in = |x, y| {
        let variables = format!("x0 [0, 0]; y0 [0, 0]; xt {x}; yt {y}; t [1, 1]");
        let case = Case::ode(&[("x", "1"), ("y", "-2")], &variables, &[]);
        let pipe = pipe(&[(0.0, 0.0); 2], vec![step(1.0, 1, &[[-0.5, 1.5], [-2.5, 0.5]])]);
        case.conflict(case.flow(&[], None)).along(pipe)
    };
    ending_in("[1, 1]", "[-1, 0]").passes();
    ending_in("[5, 5]", "[-2, -2]").passes();
    ending_in("[1, 1]", "[-2, -2]").fails(&format!("(conflict by flow): {MAY_ARRIVE}"));
}

#[test]
fn anything_may_happen_after_the_flowpipe_ends() {
    let unreached = |times: &str| ramp(&format!("x0 [0, 1]; xt [5, 6]; t {times}"), &[]);
    let case = unreached("[0, 2]");
    case.conflict(case.flow(&[], None)).along(rising()).passes();
    for times in [&format!("[0, {}]", numeral(2.0 + HAIR)), "[4, 5]", ""] {
        let case = unreached(times);
        case.conflict(case.flow(&[], None)).along(rising()).fails(MAY_ARRIVE);
    }
    let case = unreached("");
    case.prunes(&[case.at_least("t", 2.0 - HAIR)], case.flow(&[], None)).along(rising()).passes();
    case.prunes(&[case.at_least("t", 2.0 + HAIR)], case.flow(&[], None))
        .along(rising())
        .fails(MAY_ARRIVE);
}

#[test]
fn a_flowpipe_without_steps_covers_just_the_instant_zero() {
    let refuted = |variables| {
        let case = ramp(variables, &[]);
        case.conflict(case.flow(&[], None)).along(pipe(&[(0.5, 0.5)], Vec::new()))
    };
    refuted("x0 [0, 1]; xt [2, 2]; t [-1, 0]").passes();
    refuted("x0 [0, 1]; xt [1, 1]; t [-2, -1]").passes();
    refuted("x0 [0, 1]; xt [1, 1]; t [-1, 0]").fails(MAY_ARRIVE);
    refuted("x0 [0, 1]; xt [2, 2]; t [0, 1]").fails(MAY_ARRIVE);
}

#[test]
fn the_duration_counts_from_the_origin() {
    let case = Case::ode_since(-1, &[("x", "1")], "x0 [0, 0]; xt; t [0, 0.5]", &[]);
    let pruned = |bounds: &[_]| case.prunes(bounds, case.flow(&[], None)).along(rising());
    pruned(&[case.at_least("xt", 1.0 - HAIR), case.at_most("xt", 1.5 + HAIR)]).passes();
    pruned(&[case.at_most("xt", 1.5 - HAIR)]).fails(MAY_ARRIVE);
}

#[test]
fn rejects_what_is_not_a_true_integral() {
    let case = ramp("x0 [0, 1]; xt [5, 6]; t [0, 2]", &[CEILING]);
    case.records(vec![Record::Unsat(vec![Step::Conflict(case.flow(&[], None))])])
        .along(rising())
        .fails(NOT_TRUE);
    let flow = Flow { integral: case.node(0), pipe: PipeId(0), cuts: Vec::new(), stop: None };
    case.conflict(Argument::Flow(Box::new(flow)))
        .along(rising())
        .fails("there is no such integral");
}

#[test]
fn the_end_must_meet_the_invariants_that_hold_throughout() {
    let pruned = |invariant, top| {
        let case = ramp("x0 [0, 1]; xt; t [0, 2]; k [1, 1.5]", &[invariant]);
        case.prunes(&[case.at_most("xt", top)], case.flow(&[], None)).along(rising())
    };
    for invariant in [CEILING, "(forall_t 1 [0 t] (<= xt k))"] {
        pruned(invariant, 1.5 + HAIR).passes();
        pruned(invariant, 1.5 - HAIR).fails(MAY_ARRIVE);
    }
    pruned("(forall_t 1 [0 0.25] (<= xt 1.5))", 2.0).fails(MAY_ARRIVE);
    pruned("(forall_t 1 [1.75 t] (<= xt 1.5))", 2.0).fails(MAY_ARRIVE);
    pruned(&format!("(or (> t 0) {CEILING})"), 2.0).fails(MAY_ARRIVE);
}

#[test]
fn an_invariant_sees_the_parameters_of_the_flow() {
    let invariant = "(forall_t 1 [0 t] (<= xt pt))";
    let case = Case::ode(
        &[("p", "0"), ("x", "1")],
        "p0 [1, 1.5]; pt; x0 [0, 0]; xt; t [0, 2]",
        &[invariant],
    );
    let pipe = pipe(&[(0.0, 0.0), (1.0, 1.0)], vec![step(2.0, 1, &[[-1.0, 3.0]])]);
    let pruned = |bound, stop| case.prunes(&[bound], case.flow(&[], stop)).along(pipe.clone());
    pruned(case.at_most("xt", 1.5 + HAIR), None).passes();
    pruned(case.at_most("xt", 1.5 - HAIR), None).fails(MAY_ARRIVE);
    pruned(case.at_most("t", 1.75), Some(1.5 + HAIR)).passes();
    pruned(case.at_most("t", 1.75), Some(1.5 - HAIR)).fails(NO_VIOLATION);
}

/// A proof that no solution from [0, 1] lasts for a time in `times`.
fn stopped(invariant: &str, times: &str, stop: f64) -> Certificate {
    let case = ramp(&format!("x0 [0, 1]; xt; t {times}"), &[invariant]);
    case.conflict(case.flow(&[], Some(stop))).along(rising())
}

#[test]
fn no_solution_outlasts_an_instant_at_which_all_break_an_invariant() {
    stopped(CEILING, "[1.75, 100]", 1.5 + HAIR).passes();
    stopped(CEILING, "[1.75, 100]", 1.75).passes();
    stopped(CEILING, "[1.5, 100]", 1.5).fails(NO_VIOLATION);
    stopped(CEILING, "[1.5, 100]", 1.5 + HAIR).fails(MAY_ARRIVE);
    stopped("(forall_t 1 [0 t] (>= xt 1.25))", "[0, 100]", 0.0).passes();
    stopped(&format!("(or (> t 0) {CEILING})"), "[1.75, 100]", 1.75).fails(NO_VIOLATION);
}

#[test]
fn rejects_a_stop_outside_the_flowpipe() {
    stopped(CEILING, "[3, 4]", 2.0).passes();
    stopped(CEILING, "[3, 4]", 2.0 + HAIR).fails(TOO_SHORT);
    stopped("(forall_t 1 [-9 t] (>= xt 0))", "[0, 1]", -2.0).fails(TOO_SHORT);
}

#[test]
fn rejects_a_stop_outside_the_window_of_the_invariant() {
    let window = "(forall_t 1 [1.625 1.75] (<= xt 1.5))";
    stopped(window, "[2, 3]", 1.625).passes();
    stopped(window, "[2, 3]", 1.75).passes();
    stopped(window, "[2, 3]", 1.625 - HAIR).fails(NO_VIOLATION);
    stopped(window, "[2, 3]", 1.75 + HAIR).fails(NO_VIOLATION);
}

#[test]
fn a_backward_stop_cannot_use_a_window() {
    let stopped = |window| {
        let case =
            ramp("x0; xt [0, 1]; t [2, 2]", &[&format!("(forall_t 1 {window} (>= xt -0.25))")]);
        case.conflict(case.flow(&[], Some(1.75))).along(backward(rising()))
    };
    stopped("[0 t]").passes();
    stopped("[1.5 t]").fails(NO_VIOLATION);
}
