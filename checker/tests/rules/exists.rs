use crate::support::*;
use deltacert_certs::{Exists, Flowpipe, Record, Witness};
use deltacert_spec::Node;

const NO_SIGN_CHANGE: &str = "a weighted sum of the residuals is not shown to change sign";
const NOT_EXACT: &str = "is not shown to hold as it is written";

/// The root of 2, but for 1.4e-5.
const ROUGH_ROOT: f64 = std::f64::consts::SQRT_2 - 1.356e-5;

const FIXED: Option<f64> = Some(0.0);
const SOLVED: Option<f64> = None;
const NEAR: Option<f64> = Some(1.0 / 1024.0);

fn exists(radii: &[Option<f64>], order: &[u32], weights: &[&[f64]]) -> Record {
    Record::Exists(Exists {
        radii: radii.iter().map(|radius| radius.map(dyadic)).collect(),
        order: order.to_vec(),
        weights: weights.iter().map(|row| dyadics(row)).collect(),
    })
}

#[track_caller]
fn assert_exact(certificate: Certificate) {
    assert!(certificate.passes().claims()[0].is_exact());
}

/// A witness for x² = 2 and these further assertions.
fn root_of_two(others: &[&str]) -> Certificate {
    Case::new("x", &[&["(= (* x x) 2)"], others].concat()).at(&[ROUGH_ROOT])
}

#[test]
fn a_change_of_sign_across_the_box_shows_a_root() {
    assert!(!root_of_two(&[]).passes().claims()[0].is_exact());
    assert_exact(root_of_two(&[]).with(exists(&[NEAR], &[0], &[&[1.0]])));
    root_of_two(&[]).with(exists(&[Some(1e-5)], &[0], &[&[1.0]])).fails(NO_SIGN_CHANGE);
    for weight in [0.0, -1.0] {
        root_of_two(&[]).with(exists(&[NEAR], &[0], &[&[weight]])).fails(NO_SIGN_CHANGE);
    }
}

#[test]
fn each_unknown_needs_a_sum_of_its_own() {
    let crossing = |lines: &[&str], weights: &[&[f64]]| {
        Case::new("x; y", lines).at(&[0.0, 0.0]).with(exists(&[NEAR; 2], &[0, 1], weights))
    };
    let lines = ["(= (+ x y) 0.0001)", "(= (- x y) 0.0002)"];
    assert_exact(crossing(&lines, &[&[1.0, 1.0], &[1.0, -1.0]]));
    crossing(&lines, &[&[1.0, 1.0], &[1.0, 1.0]]).fails(NO_SIGN_CHANGE);
    crossing(&lines, &[&[1.0, 1.0]]).fails("wrong length or order of the weights");

    let parallel = ["(= (+ x y) 0)", "(= (+ x y) 1e-12)"];
    crossing(&parallel, &[&[1.0, 0.0], &[0.0, 1.0]]).fails(NO_SIGN_CHANGE);
}

#[test]
fn there_are_no_more_residuals_than_unknowns() {
    let twice = root_of_two(&["(= x 1.4142)"]).with(exists(&[NEAR], &[0, 1], &[&[1.0, 0.0]]));
    twice.fails("wrong length or order of the residuals");
    root_of_two(&[]).with(exists(&[FIXED], &[0], &[])).fails("of the residuals");
}

#[test]
fn a_curve_that_just_misses_its_tangent_has_no_root() {
    for (x, radius) in [(0.0, 1e-7), (0.0, 1e-5), (1e-6, 1e-6), (0.01, 0.01), (0.01, 1.0)] {
        for weight in [-1e12, -1.0, 1.0, 1e12] {
            let witness = Case::new("x", &["(= (+ (* x x) 1e-12) 0)"]).at(&[x]);
            witness.with(exists(&[Some(radius)], &[0], &[&[weight]])).fails(NO_SIGN_CHANGE);
        }
    }
}

#[test]
fn a_pole_or_a_jump_between_two_signs_is_no_root() {
    let across =
        |atom| Case::new("x", &[atom]).at(&[0.0002]).with(exists(&[Some(0.5)], &[0], &[&[1.0]]));
    across("(= (+ x (/ 1e-12 x)) 0)").fails(UNBOUNDED);
    across("(= (+ x (* 0.0001 (atan2 x -1))) 0)").fails(NOT_EXACT);
    assert_exact(across("(= (+ x (* 0.0001 (atan2 x 1))) 0)"));
}

#[test]
fn only_a_real_variable_may_move() {
    let moving = |variables, radii: &[Option<f64>]| {
        let case = Case::new(variables, &["(= (* x x) 2)"]);
        case.at(&[ROUGH_ROOT, 1.0]).with(exists(radii, &[0], &[&[1.0]]))
    };
    for variables in ["x; n Int", "x; p Bool"] {
        assert_exact(moving(variables, &[NEAR, FIXED]));
        for radius in [NEAR, SOLVED] {
            moving(variables, &[NEAR, radius]).fails("the value of variable 1 has the wrong sort");
        }
    }
    moving("x; y", &[NEAR]).fails("wrong length or order of the radii");
}

#[test]
fn the_level_of_an_optimum_may_not_move() {
    let case = Case::script("(declare-const x Real)(assert (= (* x x) 2))(minimize x)".into());
    let mut witness = case.at(&[ROUGH_ROOT, 1.5]);
    let at = witness.records.len() - 1;
    witness.records.insert(at, exists(&[NEAR, NEAR], &[0], &[&[1.0], &[1.0]]));
    witness.fails("the value of variable 1 has the wrong sort");
}

#[test]
fn the_order_has_only_selected_atoms_that_a_zero_makes_true() {
    let zero_of =
        |atom| Case::new("x", &[atom]).at(&[ROUGH_ROOT]).with(exists(&[NEAR], &[0], &[&[1.0]]));
    assert_exact(zero_of("(<= (* x x) 2)"));
    zero_of("(< (* x x) 2)").fails("there is no such equation");

    let case = Case::new("x", &["(or (= (* x x) 2) (<= x 2))"]);
    let unselected = case.satisfied(Witness { selected: vec![1], ..case.witness(&[ROUGH_ROOT]) });
    unselected.with(exists(&[NEAR], &[0], &[&[1.0]])).fails(NOT_TRUE);
    root_of_two(&[]).with(exists(&[NEAR], &[9], &[&[1.0]])).fails(NOT_TRUE);
}

#[test]
fn all_other_atoms_hold_on_the_whole_box() {
    let beside = |atom| root_of_two(&[atom]).with(exists(&[NEAR], &[0], &[&[1.0]]));
    assert_exact(beside("(< x 1.416)"));
    for atom in ["(<= x 1.41421)", "(= x 1.4142)", "(<= (sqrt (- 1.41421 x)) 1)"] {
        beside(atom).fails(NOT_EXACT);
    }
}

#[test]
fn an_equation_gives_a_variable_that_it_has_once_and_on_its_own() {
    let giving = |atom, order: &[u32]| {
        let case = Case::new("x; y", &["(= (* x x) 2)", atom, "(<= y 1.01)"]);
        case.at(&[ROUGH_ROOT, 1.0]).with(exists(&[NEAR, SOLVED], order, &[&[1.0]]))
    };
    assert_exact(giving("(= (* 2 y) (* x x))", &[1, 0]));
    giving("(= (* 2 y) (* x x))", &[0]).fails(NOT_EXACT);
    giving("(= (* y y) 1)", &[1, 0]).fails("there is no such reset");
    giving("(= (+ y (* y y)) 2)", &[1, 0]).fails("there is no such reset");
}

#[test]
fn a_forall_is_never_shown_to_hold_as_written() {
    let case = Case::new("x", &["(forall ((y Real [0, 1])) (<= y x))"]);
    let [node] = case.nodes(|node| matches!(node, Node::Forall(_)))[..] else { panic!() };
    let witness = case.at(&vec![2.0; case.problem.variables.len()]);
    let fixed = vec![FIXED; case.problem.variables.len()];
    witness.with(exists(&fixed, &[], &[])).fails(&format!("node {node} {NOT_EXACT}"));
}

#[test]
fn a_query_has_one_record_of_this_kind() {
    let record = exists(&[NEAR], &[0], &[&[1.0]]);
    root_of_two(&[]).with(record.clone()).with(record).fails("such a record cannot stand here");
}

/// The solutions of x′ = −x from [1, 1.25], in steps of this order that end at 0.5 and 1.
fn falling(order: u8) -> Flowpipe {
    let factor = (-0.5f64).exp();
    let set = around(&[&[1.125 * factor, 0.125 * factor]], HAIR / 16.0);
    let first = ending(step(0.5, 14, &[[-1.0, 2.0]]), set);
    symbolic(pipe(&[(1.125, 0.125)], vec![first, step(1.0, order, &[[-1.0, 1.25]])]))
}

/// The run from `start` for `time`, with the radii of x0, xt and t.
fn run(assertions: &[&str], [start, time]: [f64; 2], radii: [Option<f64>; 3]) -> Certificate {
    let case = Case::ode(&[("x", "(- x)")], "x0; xt; t", assertions);
    let order = case.nodes(|node| matches!(node, Node::Integral(_)));
    let sign = if radii[2] == FIXED { 1.0 } else { -1.0 };
    let weights: &[&[f64]] = if radii[1] == SOLVED { &[] } else { &[&[sign]] };
    let witness = case.at(&[start, start * (-time).exp(), time]);
    witness.along(falling(14)).with(exists(&radii, &order, weights))
}

#[test]
fn a_run_gives_its_end_or_a_residual() {
    assert_exact(run(&[], [1.125, 0.25], [FIXED, SOLVED, FIXED]));
    assert_exact(run(&[], [1.125, 0.25], [NEAR, FIXED, FIXED]));
    assert_exact(run(&[], [1.125, 0.25], [FIXED, FIXED, NEAR]));
    run(&[], [1.125, 0.25], [FIXED; 3]).fails("wrong length or order of the residuals");
}

#[test]
fn a_goal_that_the_run_misses_by_a_hair_is_not_reached() {
    let goal = |miss: f64| format!("(>= xt {})", numeral((-0.25f64).exp() + miss));
    assert_exact(run(&[&goal(-1e-9)], [1.0, 0.25], [FIXED, SOLVED, FIXED]));
    run(&[&goal(1e-9)], [1.0, 0.25], [FIXED, SOLVED, FIXED]).fails(NOT_EXACT);
}

#[test]
fn one_step_of_the_flowpipe_covers_the_ends_of_all_runs_from_the_box() {
    run(&[], [1.25, 0.25], [NEAR, FIXED, FIXED]).fails(OUTSIDE_START);
    for time in [0.0, 0.5, 1.0] {
        run(&[], [1.125, time], [FIXED, FIXED, NEAR]).fails(TOO_SHORT);
    }
}

#[test]
fn every_run_is_in_the_order_and_has_steps_of_order_1_or_more() {
    let case = Case::ode(&[("x", "(- x)")], "x0; xt; t", &[]);
    let witness = || case.at(&[1.0, (-0.25f64).exp(), 0.25]);
    let radii = [FIXED, SOLVED, FIXED];
    witness().along(falling(14)).with(exists(&radii, &[], &[])).fails(NOT_EXACT);
    assert_exact(witness().along(falling(14)).with(exists(&radii, &[0], &[])));
    let rough = pipe(&[(1.0, 0.0)], vec![step(1.0 / 8192.0, 0, &[[0.5, 2.0]])]);
    let brief = case.at(&[1.0, 1.0, 1.0 / 8192.0]).along(rough);
    brief.passes();
    brief.with(exists(&radii, &[0], &[])).fails("not smooth enough on the tube");
}

#[test]
fn an_invariant_holds_along_the_run_with_no_slack() {
    let below = |limit: f64| format!("(forall_t 1 [0 t] (<= xt {}))", numeral(limit));
    let from_one = |invariant: &str| run(&[invariant], [1.0, 1.0 / 64.0], [FIXED, SOLVED, FIXED]);
    assert_exact(from_one(&below(3.0)));
    // The run starts on this bound, and the sign of its rate takes it inside.
    assert_exact(from_one(&below(1.0)));
    from_one(&below(1.0 - 1e-9)).fails(NOT_EXACT);
    let above = format!("(forall_t 1 [0 t] (>= xt {}))", numeral((-1.0f64 / 64.0).exp() + 1e-9));
    from_one(&above).fails(NOT_EXACT);
}

#[test]
fn an_invariant_without_its_run_is_not_shown_to_hold() {
    let case = Case::ode(&[("x", "(- x)")], "x0; xt; t", &["(forall_t 1 [0 t] (<= xt 0))"]);
    let optional = case.source.replace("(assert (= [", "(assert (or true (= [");
    let case = Case::script(optional.replace("\n(check-sat)", ")"));
    let witness = Witness { runs: Vec::new(), ..case.witness(&[1.0, 1.0, 0.0]) };
    case.satisfied(witness.clone()).passes();
    case.satisfied(witness).with(exists(&[FIXED; 3], &[], &[])).fails(NOT_EXACT);
}
