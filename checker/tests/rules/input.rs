//! Steps with inputs, and flowpipes of one solution.

use crate::support::*;
use deltacert_certs::*;

const DEVIATES: &str = "an input may move a solution by more than the deviation";
const ONE_SOLUTION: &str = "the flowpipe encloses one solution where all count, or the reverse";
const NO_NOISE: &str = "there is no such free noise";

/// x″ = w.
fn cart(assertions: &[&str]) -> Case {
    let variables = "w; x0 [0, 0]; v0 [0, 0]; t [0, 0.75]; xt; vt";
    Case::ode(&[("x", "v"), ("v", "w")], variables, assertions).disturbed()
}

fn from_rest(steps: Vec<FlowStep>) -> Flowpipe {
    pipe(&[(0.0, 0.0); 2], steps)
}

fn roomy() -> FlowStep {
    step(0.75, 2, &[[-1.0, 1.0], [-2.0, 2.0]])
}

fn averaged(noise: u16, deviation: &[f64]) -> Method {
    Method { noise, deviation: dyadics(deviation), ..Method::default() }
}

fn with_noises(noises: u16, methods: Vec<Method>) -> Extension {
    Extension { noises, methods, ..Extension::default() }
}

/// A deviation for x must exceed h·(that of v + h/3), which is 0.18823.
fn one_step(step: FlowStep, deviation: f64) -> Certificate {
    let extension = with_noises(1, vec![averaged(0, &[deviation, DELTA])]);
    cart(&[]).derives(&[], &[]).along_extended(from_rest(vec![step]), extension)
}

fn holding(values: &[&str]) -> Extension {
    let held = values.iter().map(|value| fraction(value)).collect();
    Extension { is_single: true, ..with_noises(0, vec![Method { held, ..Method::default() }]) }
}

#[test]
fn the_deviation_covers_an_input_that_switches() {
    one_step(roomy(), 0.189).passes();
    one_step(roomy(), 0.188).fails(DEVIATES);
}

#[test]
fn the_deviation_covers_a_response_that_depends_on_the_state() {
    let case = Case::ode(&[("x", "(* x w)")], "w; x0; xt; t", &[]).disturbed();
    let with = |deviation: &[f64]| {
        let pipe = pipe(&[(1.0, 0.0)], vec![step(0.125, 1, &[[0.5, 1.5]])]);
        case.derives(&[], &[]).along_extended(pipe, with_noises(1, vec![averaged(0, deviation)]))
    };
    with(&[0.15]).passes();
    with(&[0.148]).fails(DEVIATES);
    with(&[]).fails("of the deviation");
}

#[test]
fn the_tube_and_the_end_leave_room_for_the_deviation() {
    one_step(step(0.75, 2, &[[-1.0, 1.0], [-1.13, 1.13]]), 0.189).passes();
    one_step(step(0.75, 2, &[[-1.0, 1.0], [-1.12, 1.12]]), 0.189).fails(LEAVES_TUBE);
    let end = |radius| ending(roomy(), around(&[&[0.0, 0.28125], &[0.0, 0.75]], radius));
    one_step(end(0.19), 0.189).passes();
    one_step(end(0.188), 0.189).fails(LEAVES_SET);
}

#[test]
fn each_step_takes_a_noise_that_its_start_does_not_depend_on() {
    let with = |noises, second| {
        let first = ending(roomy(), around(&[&[0.0, 0.28125], &[0.0, 0.75]], 0.19));
        let pipe = from_rest(vec![first, step(1.5, 2, &[[-9.0, 9.0]; 2])]);
        let methods = [0, second].map(|noise| averaged(noise, &[0.189, DELTA])).into();
        cart(&[]).derives(&[], &[]).along_extended(pipe, with_noises(noises, methods))
    };
    with(2, 1).passes();
    with(2, 0).fails(NO_NOISE);
    with(1, 1).fails(NO_NOISE);
    // The symbol after the last noise is that of an error, on which no first step depends.
    let extension = with_noises(1, vec![averaged(1, &[0.189, DELTA])]);
    cart(&[]).derives(&[], &[]).along_extended(from_rest(vec![roomy()]), extension).fails(NO_NOISE);
}

#[test]
fn a_step_of_order_0_takes_the_whole_range_of_an_input() {
    let with =
        |most| cart(&[]).encloses(from_rest(vec![step(0.75, 0, &[[-1.0, 1.0], [-0.8, most]])]));
    with(0.76).passes();
    with(0.74).fails(LEAVES_TUBE);
    cart(&[]).encloses(from_rest(vec![roomy()])).fails("of the deviation");
}

#[test]
fn drift_takes_the_whole_range_of_an_input() {
    let with = |goal| {
        let case = cart(&[]);
        case.prunes(&[case.at_most("vt", goal)], case.drift(&[]))
    };
    with(0.76).passes();
    assert!(deltacert_checker::check(&with(0.74).bytes()).is_err());
}

#[test]
fn a_witness_holds_its_inputs_within_their_ranges() {
    let case = cart(&[]);
    let with = |input: f64, extension| {
        let mut values = vec![0.0; case.problem.variables.len()];
        for (name, value) in [("t", 0.75), ("xt", 0.28125 * input), ("vt", 0.75 * input)] {
            values[case.variable(name) as usize] = value;
        }
        case.at(&values).along_extended(from_rest(vec![roomy()]), extension)
    };
    with(1.0, holding(&["1"])).passes();
    with(1.125, holding(&["9/8"])).fails("the value of an input is outside its range");
    with(-1.125, holding(&["-9/8"])).fails("the value of an input is outside its range");
    with(1.0, holding(&[])).fails("of the inputs");
    with(0.0, with_noises(1, vec![averaged(0, &[0.189, DELTA])])).fails(ONE_SOLUTION);
}

#[test]
fn one_solution_refutes_nothing() {
    let case = cart(&["(>= vt 0.5)"]);
    let by = case.flow(&[], None);
    let forged = case.prunes(&[case.at_most("vt", 0.25)], by);
    forged.along_extended(from_rest(vec![roomy()]), holding(&["0"])).fails(ONE_SOLUTION);
}

#[test]
fn only_the_first_step_of_one_solution_may_start_on_the_edge_of_its_tube() {
    let with = |rate: &str, pipe, extension| {
        Case::ode(&[("x", rate)], "x0; xt; t", &[])
            .derives(&[], &[])
            .along_extended(pipe, extension)
    };
    let empty = |until| pipe(&[(0.0, 0.0)], vec![step(until, 0, &[[0.0, 0.25]])]);
    let filling = "(- 1 (sqrt x))";
    with(filling, empty(0.125), holding(&[])).passes();
    with(filling, empty(0.125), Extension::default()).fails(LEAVES_TUBE);
    with(filling, empty(0.375), holding(&[])).fails(LEAVES_TUBE);
    with(filling, backward(empty(0.125)), holding(&[])).fails(LEAVES_TUBE);
    with("(- (sqrt x) 1)", empty(0.125), holding(&[])).fails(LEAVES_TUBE);

    // From the record's start the second tube would do, but the solution has moved on.
    let mut later = empty(0.125);
    later.steps[0].end = Some(around(&[&[0.125]], HAIR));
    with("1", later.clone(), holding(&[])).passes();
    later.steps.push(step(0.3125, 0, &[[0.0, 0.25]]));
    with("1", later, holding(&[])).fails(LEAVES_TUBE);
}

#[test]
fn the_noises_are_limited() {
    let with = |noises| {
        cart(&[]).derives(&[], &[]).along_extended(from_rest(vec![]), with_noises(noises, vec![]))
    };
    with(2048).passes();
    with(2049).fails("2048 monomials in a Taylor model");
}
