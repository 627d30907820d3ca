//! The Linear argument, on x = cos t.

use crate::support::*;
use deltacert_certs::*;

fn spring(force: &str, times: &str) -> Case {
    let variables = format!("w; x0 [1, 1]; v0 [0, 0]; t {times}; xt; vt");
    Case::ode(&[("x", "v"), ("v", force)], &variables, &[]).disturbed()
}

fn first_step() -> Flowpipe {
    pipe(&[(1.0, 0.0), (0.0, 0.0)], vec![step(0.125, 0, &[[0.9, 1.1], [-0.3, 0.1]])])
}

fn by(case: &Case, component: u32) -> Argument {
    Argument::Linear(Linear { integral: case.integral(), pipe: PipeId(0), component })
}

fn bounds(case: &Case, bound: Bound, component: u32) -> Certificate {
    case.prunes(&[bound], by(case, component)).along(first_step())
}

#[test]
fn one_step_bounds_a_component_for_hundreds() {
    let case = spring("(- x)", "[0, 100]");
    bounds(&case, case.at_most("xt", 1.003), 0).passes();
    bounds(&case, case.at_most("xt", 0.9999), 0).fails(MAY_ARRIVE);
    bounds(&case, case.at_least("vt", -1.003), 1).passes();
    bounds(&case, case.at_least("vt", -1.003), 0).fails(MAY_ARRIVE);
    bounds(&case, case.at_most("xt", 1.003), 2).fails("there is no such component");
}

#[test]
fn a_peak_between_two_steps_counts() {
    // At the steps around π, x is −0.99986 and −0.9941.
    let case = spring("(- x)", "[2, 4]");
    bounds(&case, case.at_least("xt", -0.99995), 0).fails(MAY_ARRIVE);
}

#[test]
fn the_steps_that_count_are_those_of_the_durations() {
    // x falls from cos 1 = 0.5403 to cos 2.0625 = −0.472.
    let case = spring("(- x)", "[1, 2.0625]");
    bounds(&case, case.at_most("xt", 0.65), 0).passes();
    bounds(&case, case.at_most("xt", 0.54), 0).fails(MAY_ARRIVE);
    bounds(&case, case.at_least("xt", -0.53), 0).passes();
    bounds(&case, case.at_least("xt", -0.47), 0).fails(MAY_ARRIVE);
}

#[test]
fn durations_that_lie_inside_one_step_count() {
    // x falls from 0.5141 to 0.4569, and the step ends at 0.4312.
    let case = spring("(- x)", "[1.03125, 1.09375]");
    bounds(&case, case.at_most("xt", 0.55), 0).passes();
    bounds(&case, case.at_most("xt", 0.5), 0).fails(MAY_ARRIVE);
}

#[test]
fn a_bend_that_is_zero_at_the_start_counts() {
    // x = t³ − t is 0 at both ends of the step, and −0.385 between them. k is a parameter.
    let variables = "k [6, 6]; x0 [0, 0]; v0 [-1, -1]; a0 [0, 0]; t [0, 0.75]; xt; vt; at";
    let case = Case::ode(&[("x", "v"), ("v", "a"), ("a", "k")], variables, &[]);
    let steps = vec![step(1.0, 0, &[[-1.3, 5.3], [-1.2, 5.2], [-0.1, 6.1]])];
    let pipe = pipe(&[(0.0, 0.0), (-1.0, 0.0), (0.0, 0.0), (6.0, 0.0)], steps);
    let with = |least| case.prunes(&[case.at_least("xt", least)], by(&case, 0)).along(pipe.clone());
    with(-0.8).passes();
    with(-0.38).fails(MAY_ARRIVE);
}

#[test]
fn every_start_in_the_box_and_the_constant_term_count() {
    // x = 1/2 + (x0 − 1/2)·cos t.
    let variables = "x0 [1, 1.0625]; v0 [0, 0]; t [0, 9]; xt; vt";
    let case = Case::ode(&[("x", "v"), ("v", "(- 0.5 x)")], variables, &[]);
    let with = |radius, at| {
        let pipe =
            Flowpipe { start: pipe(&[(1.0, radius), (0.0, 0.0)], vec![]).start, ..first_step() };
        let pipe = Flowpipe { steps: vec![step(0.125, 0, &[[0.8, 1.2], [-0.3, 0.1]])], ..pipe };
        case.prunes(&[case.at_least("xt", at)], by(&case, 0)).along(pipe)
    };
    with(0.0625, -0.066).passes();
    with(0.0625, -0.062).fails(MAY_ARRIVE);
    with(0.06, -0.066).fails(OUTSIDE_START);
}

#[test]
fn the_flow_is_affine() {
    for force in ["(- (* x x))", "(- (sin x))", "(* 0.01 w x)"] {
        let case = spring(force, "[0, 1]");
        bounds(&case, case.at_most("xt", 2.0), 0).fails(WRONG_FLOW);
    }
}

#[test]
fn the_flowpipe_is_forward_and_has_a_step() {
    let variables = "x0 [1, 1]; v0 [0, 0]; t [0, 1]; xt [1, 1]; vt [0, 0]";
    let case = Case::ode(&[("x", "v"), ("v", "(- x)")], variables, &[]);
    let with = |pipe| case.conflict(by(&case, 0)).along(pipe);
    let steps = vec![step(0.125, 0, &[[0.9, 1.1], [-0.3, 0.3]])];
    with(backward(Flowpipe { steps, ..first_step() })).fails(WRONG_FLOW);
    with(Flowpipe { steps: Vec::new(), ..first_step() }).fails(TOO_SHORT);
}

#[test]
fn the_integral_is_true_and_its_duration_bounded() {
    let case = spring("(- x)", "");
    bounds(&case, case.at_most("xt", 2.0), 0).fails("65536 steps of a Linear argument");
    let unasserted = case.records(vec![Record::Unsat(vec![Step::Conflict(by(&case, 0))])]);
    unasserted.along(first_step()).fails(NOT_TRUE);
}

#[test]
fn what_an_input_can_do_in_each_step_adds_up() {
    // In resonance the amplitude grows by 0.02 in each half period, to 1.2 at the time 10π.
    let case = spring("(- (* 0.01 w) x)", "[0, 31.5]");
    bounds(&case, case.at_most("xt", 1.225), 0).passes();
    bounds(&case, case.at_most("xt", 1.1999), 0).fails(MAY_ARRIVE);
    // An input that is not centred also shifts the rest point, to 0.01.
    let shifted = spring("(- (* 0.01 w) x)", "[0, 3.25]").source.replace("[-1, 1]", "[-1, -1]");
    let case = Case::script(shifted.replace("(check-sat)", ""));
    bounds(&case, case.at_least("xt", -1.024), 0).passes();
    bounds(&case, case.at_least("xt", -1.0199), 0).fails(MAY_ARRIVE);
}

#[test]
fn an_input_counts_between_the_ends_of_a_step() {
    // The response to a push is t − t²/2, which is 0 at both ends of the step. It adds up to 2/3.
    let variables = "w; x0 [0, 0]; v0 [0, 0]; a0 [0, 0]; t [0, 1.96875]; xt; vt; at";
    let case =
        Case::ode(&[("x", "v"), ("v", "(+ a w)"), ("a", "(- w)")], variables, &[]).disturbed();
    let steps = vec![step(2.0, 0, &[[-15.0, 15.0], [-7.0, 7.0], [-2.1, 2.1]])];
    let pipe = pipe(&[(0.0, 0.0); 3], steps);
    let with = |most| case.prunes(&[case.at_most("xt", most)], by(&case, 0)).along(pipe.clone());
    with(9.0).passes();
    with(0.66).fails(MAY_ARRIVE);
}

#[test]
fn a_true_atom_gives_the_direction() {
    // 3x + 4v has the amplitude 5.
    let with = |atom: &str| {
        let variables = "y; x0 [1, 1]; v0 [0, 0]; t [0, 9]; xt; vt";
        let case = Case::ode(&[("x", "v"), ("v", "(- x)")], variables, &[atom]);
        let node =
            *case.nodes(|node| matches!(node, deltacert_spec::Node::Atom(_))).last().unwrap();
        let linear = Linear { integral: case.integral(), pipe: PipeId(0), component: node };
        case.conflict(Argument::LinearSum(linear)).along(first_step())
    };
    for atom in ["(>= $ 5.02)", "(<= $ -5.02)", "(= $ 5.02)", "(= $ -5.02)"] {
        with(&atom.replace('$', "(+ (* 3 xt) (* 4 vt))")).passes();
        with(&atom.replace('$', "(+ (* 3 xt) (* 4 vt))").replace("5.02", "4.9999"))
            .fails(MAY_ARRIVE);
    }
    with("(<= (+ xt vt) 9)").fails(MAY_ARRIVE);
    with("(>= (+ xt y) 9)").fails("there is no such sum of end variables");
    with("(>= (+ xt (* vt vt)) 9)").fails("there is no such sum of end variables");
    with("(or (>= y 0) (>= (+ xt vt) 9))").fails(NOT_TRUE);
}
