use crate::support::*;
use deltacert_certs::Side::{Lower, Upper};
use deltacert_certs::{Argument, Drift, Record, Step};

const MAY_DRIFT: &str = "the rates may carry the start to the end";
const BAND: &str = "(forall_t 1 [0 t] (and (> xt 0) (< xt 8)))";

/// x′ = x inside 0 < x < 8, and the argument from that region.
fn growth(variables: &str) -> (Case, Argument) {
    let case = Case::ode(&[("x", "x")], variables, &[BAND]);
    let by = case.drift(&[(0, Lower, 0.0), (0, Upper, 8.0)]);
    (case, by)
}

#[test]
fn a_bounded_rate_limits_the_end_without_any_region() {
    let case = Case::ode(&[("x", "(sin x)")], "x0 [0, 1]; xt; t [0, 2]", &[]);
    case.prunes(
        &[case.at_most("xt", 3.0 + HAIR), case.at_least("xt", -2.0 - HAIR)],
        case.drift(&[]),
    )
    .passes();
    case.prunes(&[case.at_most("xt", 3.0 - HAIR)], case.drift(&[]))
        .fails(&format!("(prune by drift): {MAY_DRIFT}"));
    case.prunes(&[case.at_most("xt", 4.0), case.at_least("xt", HAIR - 2.0)], case.drift(&[]))
        .fails(MAY_DRIFT);
}

#[test]
fn the_region_bounds_the_rate() {
    let (case, by) = growth("x0 [1, 1]; xt; t [0, 0.5]");
    case.prunes(&[case.at_most("xt", 5.0 + HAIR), case.at_least("xt", 1.0 - HAIR)], by.clone())
        .passes();
    case.prunes(&[case.at_most("xt", 5.0 - HAIR)], by.clone()).fails(MAY_DRIFT);
    case.prunes(&[case.at_least("xt", 1.0 + HAIR)], by).fails(MAY_DRIFT);
    case.prunes(&[case.at_most("xt", 6.0)], case.drift(&[(0, Lower, 0.0)])).fails(MAY_DRIFT);
}

#[test]
fn prunes_the_time_and_the_start() {
    let (case, by) = growth("x0 [0, 1]; xt [5, 6]; t [0, 1]");
    case.prunes(&[case.at_least("t", 0.5 - HAIR)], by.clone()).passes();
    case.prunes(&[case.at_least("t", 0.5 + HAIR)], by).fails(MAY_DRIFT);
    let (case, by) = growth("x0; xt [5, 6]; t [0, 0.5]");
    case.prunes(&[case.at_least("x0", 1.0 - HAIR), case.at_most("x0", 6.0 + HAIR)], by.clone())
        .passes();
    case.prunes(&[case.at_least("x0", 1.0 + HAIR)], by).fails(MAY_DRIFT);
}

#[test]
fn both_ends_lie_in_the_region() {
    for variables in ["x0 [9, 10]; xt; t", "x0; xt [-2, -1]; t"] {
        let (case, by) = growth(variables);
        assert!(!case.conflict(by).warns_of_undefined_points());
    }
    let (case, by) = growth("x0 [7, 10]; xt; t");
    case.conflict(by).fails(&format!("(conflict by drift): {MAY_DRIFT}"));
}

#[test]
fn the_duration_counts_from_the_origin() {
    let ending_in = |end| {
        let case =
            Case::ode_since(3, &[("x", "2")], &format!("x0 [0, 0]; xt {end}; t [4, 4]"), &[]);
        case.conflict(case.drift(&[]))
    };
    ending_in("[8, 8]").passes();
    ending_in("[2, 2]").fails(MAY_DRIFT);
}

#[test]
fn any_one_component_can_refute_but_only_by_its_own_rate() {
    let ending_in = |end| {
        let variables = format!("x0 [0, 0]; y0 [4, 4]; xt [1, 1]; yt {end}; t [1, 1]");
        let case = Case::ode(&[("x", "1"), ("y", "2")], &variables, &[]);
        case.conflict(case.drift(&[]))
    };
    ending_in("[5, 5]").passes();
    ending_in("[6, 6]").fails(MAY_DRIFT);
}

#[test]
fn a_parameter_ranges_over_its_box() {
    let case = Case::ode(
        &[("x", "(* k p)"), ("p", "0")],
        "x0 [0, 0]; xt; p0 [1, 2]; pt; k [1, 3]; t [0, 1]",
        &[],
    );
    case.prunes(&[case.at_most("xt", 6.0 + HAIR)], case.drift(&[])).passes();
    case.prunes(&[case.at_most("xt", 6.0 - HAIR)], case.drift(&[])).fails(MAY_DRIFT);
    case.prunes(&[], case.drift(&[(1, Upper, 2.0)])).fails("there is no such component");
}

#[test]
fn rejects_a_face_that_cuts_into_the_invariant() {
    let (case, _) = growth("x0; xt; t");
    case.prunes(&[], case.drift(&[(0, Upper, 8.0 - HAIR)])).fails(NOT_IMPLIED);
    case.prunes(&[], case.drift(&[(0, Upper, 8.0), (0, Lower, HAIR)])).fails(NOT_IMPLIED);
    case.prunes(&[], case.drift(&[(0, Lower, 8.0)])).fails(NOT_IMPLIED);
}

#[test]
fn a_face_may_rest_on_earlier_faces_only() {
    let invariants = ["(forall_t 1 [0 t] (< xt 1))", "(forall_t 1 [0 t] (< yt xt))"];
    let case = Case::ode(&[("x", "y"), ("y", "x")], "x0; y0; xt; yt; t", &invariants);
    case.prunes(&[], case.drift(&[(0, Upper, 1.0), (1, Upper, 1.0)])).passes();
    case.prunes(&[], case.drift(&[(1, Upper, 1.0), (0, Upper, 1.0)])).fails(NOT_IMPLIED);
}

#[test]
fn rejects_a_face_from_an_invariant_that_may_not_hold_throughout() {
    for invariant in [
        "(forall_t 1 [0.5 t] (< xt 8))",
        "(forall_t 1 [0 0.5] (< xt 8))",
        "(or (< t 1) (forall_t 1 [0 t] (< xt 8)))",
    ] {
        let case = Case::ode(&[("x", "x")], "x0; xt; t", &[invariant]);
        case.prunes(&[], case.drift(&[(0, Upper, 8.0)])).fails(NOT_IMPLIED);
    }
}

#[test]
fn rejects_what_is_not_a_true_integral() {
    let (case, by) = growth("x0 [9, 10]; xt; t");
    case.records(vec![Record::Unsat(vec![case.assert(0), Step::Conflict(by)])]).fails(NOT_TRUE);
    let by = Argument::Drift(Drift { integral: case.node(0), region: Vec::new() });
    case.conflict(by).fails("there is no such integral");
}

#[test]
fn warns_just_when_the_rate_may_be_undefined_in_the_region() {
    let warns = |rate| {
        let case = Case::ode(&[("x", rate)], "x0 [1, 1]; xt [-9, -8]; t [0, 1]", &[]);
        case.conflict(case.drift(&[])).warns_of_undefined_points()
    };
    assert!(warns("(sqrt x)"));
    assert!(!warns("(atan2 x -1)"));
}

#[test]
fn no_time_passes_from_a_start_at_which_a_rate_is_undefined() {
    let with = |rate, variables: &str| {
        let case = Case::ode(&[("x", rate)], &format!("w; xt; {variables}"), &[]).disturbed();
        case.conflict(case.drift(&[]))
    };
    assert!(with("(/ 1 x)", "x0 [0, 0]; t [1, 2]").warns_of_undefined_points());
    let may_drift = "the rates may carry the start to the end";
    with("(/ 1 x)", "x0 [0, 1]; t [1, 2]").fails(may_drift);
    with("(/ 1 x)", "x0 [0, 0]; t [0, 2]").fails(may_drift);
    // With an input, the equation need only hold at almost every instant.
    with("(+ w (/ 1 x))", "x0 [0, 0]; t [1, 2]").fails(may_drift);
}
