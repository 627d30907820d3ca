//! Sets that are handed from one integral to the next.

use crate::support::*;
use deltacert_certs::*;
use deltacert_spec::Node;

const SMALL: f64 = 1.0 / (1 << 20) as f64;

/// x and the clock k go from (a, 0) to (b, e) in the time t, and then from (c, f) to (d, g).
fn two_stays(times: &str, assertions: &[&str]) -> Case {
    let variables = format!("a [0, 1]; z [0, 0]; t {times}; b; e; c; f; s [0, 1]; d; g");
    let second = "(= [d g] (integral 0 s [c f] flow_1))";
    let first = "(= [b e] (integral 0 t [a z] flow_1))";
    let flow = "(define-ode flow_1 ((= d/dt[x] 1) (= d/dt[k] 1)))\n";
    let asserted: String =
        [assertions, &[first, second]].concat().iter().map(|a| format!("(assert {a})\n")).collect();
    Case::script(Case::new(&variables, &[]).source.replace("(check-sat)\n", flow) + &asserted)
}

/// a = (1 + u)/2, over two steps.
fn first_pipe() -> Flowpipe {
    let first = ending(step(2.0, 1, &[[-1.0, 4.0]; 2]), around(&[&[2.5, 0.5], &[2.0]], HAIR));
    let mut pipe = pipe(&[(0.5, 0.5), (0.0, 0.0)], vec![first, step(3.0, 1, &[[1.0, 5.0]; 2])]);
    pipe.start[0].symbolic = true;
    pipe
}

/// The `resets` are variables with the numbers of their assertions.
fn carry(case: &Case, resets: &[(&str, usize)], variables: &[&str], set: Set) -> Carry {
    Carry {
        id: LemmaId(0),
        assumptions: Vec::new(),
        integral: case.integral(),
        pipe: PipeId(0),
        step: 0,
        guard: None,
        resets: resets.iter().map(|&(name, at)| (case.variable(name), case.node(at))).collect(),
        variables: variables.iter().map(|name| case.variable(name)).collect(),
        set,
    }
}

fn carries(case: &Case, carry: Carry) -> Certificate {
    case.derives(&[], &[]).along(first_pipe()).with(Record::Carry(carry))
}

fn doubling() -> (Case, Carry) {
    let case = two_stays("[1, 1]", &["(= c (* 2 b))", "(= f e)"]);
    let carry =
        carry(&case, &[("c", 0), ("f", 1)], &["c", "f"], around(&[&[3.0, 1.0], &[1.0]], SMALL));
    (case, carry)
}

#[test]
fn a_reset_maps_the_set() {
    let (case, carry) = doubling();
    carries(&case, carry.clone()).passes();
    for wrong in [[3.0, -1.0], [3.0 + 2.0 * SMALL, 1.0]] {
        carries(&case, Carry { set: around(&[&wrong, &[1.0]], SMALL), ..carry.clone() })
            .fails(LEAVES_SET);
    }
    carries(&case, Carry { resets: Vec::new(), ..carry.clone() }).fails(UNBOUNDED);
    let variables = vec![0, case.problem.variables.len() as u32];
    carries(&case, Carry { variables, ..carry }).fails("there is no such variable");
}

#[test]
fn a_reset_is_a_true_equation_that_has_its_variable_alone() {
    let with = |assertion, name| {
        let case = two_stays("[1, 1]", &[assertion]);
        carries(&case, carry(&case, &[(name, 0)], &["c"], around(&[&[1.5, 0.5]], SMALL)))
    };
    with("(= (* 3 b) (* 3 c))", "c").passes();
    for (assertion, name) in [("(<= c b)", "c"), ("(= (+ c (* c c)) b)", "c"), ("(= c b)", "f")] {
        with(assertion, name).fails("there is no such reset");
    }
    let case = two_stays("[1, 1]", &["(or (= c b) (= c 0))"]);
    let resets = vec![(case.variable("c"), case.input(case.node(0), 0))];
    let forged = Carry { resets, ..carry(&case, &[], &["c"], around(&[&[1.5, 0.5]], SMALL)) };
    carries(&case, forged).fails(NOT_TRUE);
}

#[test]
fn a_kink_in_a_reset_is_enclosed_around_its_chord() {
    let case = two_stays("[1, 1]", &["(= c (max 0 (- b 1.5)))"]);
    let with = |radius| {
        carries(&case, carry(&case, &[("c", 0)], &["c"], around(&[&[0.125, 0.25]], radius)))
    };
    with(0.126).passes();
    with(0.124).fails(LEAVES_SET);
}

#[test]
fn the_durations_lie_in_the_step_and_all_count() {
    let with = |times, step, radius| {
        let case = two_stays(times, &[]);
        carries(&case, Carry { step, ..carry(&case, &[], &["e"], around(&[&[2.0]], radius)) })
    };
    with("[1, 2]", 0, 1.001).passes();
    with("[1, 2]", 0, 0.999).fails(LEAVES_SET);
    with("[2, 3]", 1, 1.001).passes();
    for (times, step) in [("[1, 2.5]", 0), ("[1.5, 3]", 1), ("", 0)] {
        with(times, step, 9.0).fails(TOO_SHORT);
    }
    with("[2, 3]", 2, 9.0).fails("there is no such step");
}

#[test]
fn the_duration_does_not_cancel_against_an_error_of_the_start() {
    // The clock starts the second step at 2 − r/2, and runs for (1 + τ)/2 more.
    let mut pipe = first_pipe();
    let end = pipe.steps[0].end.as_mut().unwrap();
    (end.frame[1][1], end.radii[1]) = (dyadic(-1.0), dyadic(0.5));
    let case = two_stays("[2, 3]", &[]);
    let with = |radius| {
        let carry = Carry { step: 1, ..carry(&case, &[], &["e"], around(&[&[2.5]], radius)) };
        case.derives(&[], &[]).along(pipe.clone()).with(Record::Carry(carry))
    };
    with(1.001).passes();
    with(0.999).fails(LEAVES_SET);
}

#[test]
fn a_guard_makes_the_time_a_function_of_the_start() {
    let with = |assertions: &[&str], second: usize, slope: f64| {
        let case = two_stays("[0, 2]", assertions);
        let guard = Guard { atoms: [case.node(0), case.node(second)], slopes: dyadics(&[slope]) };
        let set = around(&[&[1.5, -0.5]], SMALL);
        carries(&case, Carry { guard: Some(guard), ..carry(&case, &[], &["e"], set) })
    };
    with(&["(<= b 2)", "(>= b 2)"], 1, 1.0).passes();
    with(&["(= (- b 2) 0)"], 0, 1.0).passes();
    with(&["(<= b 2)", "(>= b 2)"], 1, 0.5).fails(LEAVES_SET);
    with(&["(<= b 2)"], 0, 1.0).fails("there is no such guard");
    with(&["(<= b 2)", "(>= b 1.9)"], 1, 1.0).fails("there is no such guard");

    let case = two_stays("[0, 2]", &["(or (= b 2) (= b 1))"]);
    let guard = Some(Guard { atoms: [case.input(case.node(0), 0); 2], slopes: Vec::new() });
    carries(&case, Carry { guard, ..carry(&case, &[], &["e"], around(&[&[1.0]], 9.0)) })
        .fails(NOT_TRUE);
}

#[test]
fn the_flowpipe_encloses_all_solutions_of_a_true_integral() {
    let (case, carry) = doubling();
    let record = || Record::Carry(carry.clone());
    let mut narrow = first_pipe();
    (narrow.start[0].radius, narrow.steps) = (dyadic(0.25), vec![step(2.0, 1, &[[-4.0, 4.0]; 2])]);
    case.derives(&[], &[]).along(narrow).with(record()).fails(OUTSIDE_START);
    let single = Extension { is_single: true, ..Extension::default() };
    case.derives(&[], &[])
        .along_extended(first_pipe(), single)
        .with(record())
        .fails("or the reverse");
    case.records(vec![Record::Unsat(Vec::new())])
        .along(first_pipe())
        .with(record())
        .fails(NOT_TRUE);

    let assumptions =
        ["b", "e"].map(|name| [case.at_least(name, 0.0), case.at_most(name, 0.0)].map(Fact::Bound));
    let reversed = backward(pipe(&[(0.0, 0.0); 2], vec![step(2.0, 1, &[[-4.0, 4.0]; 2])]));
    let forged = Record::Carry(Carry { assumptions: assumptions.concat(), ..carry.clone() });
    case.derives(&[], &[]).along(reversed).with(forged).fails(WRONG_FLOW);
}

/// The second stay's flowpipe starts from the set, and bounds d, which reaches 5.
fn goes_on(change: fn(&mut Carry, &mut Flowpipe, &mut Vec<Step>), most: f64) -> Certificate {
    let (case, mut carry) = doubling();
    let steps = vec![step(1.0, 1, &[[0.0, 6.0]; 2])];
    let mut next = Flowpipe { id: PipeId(1), steps, ..first_pipe() };
    let integral = case.nodes(|node| matches!(node, Node::Integral(_)))[1];
    let by =
        Argument::Flow(Box::new(Flow { integral, pipe: PipeId(1), cuts: Vec::new(), stop: None }));
    let bound = case.at_most("d", most);
    let mut steps = vec![cite(0), Step::Prune { bounds: vec![bound], by }];
    change(&mut carry, &mut next, &mut steps);
    let from = Extension { from: Some(LemmaId(0)), ..Extension::default() };
    let proof = case.derives(&steps, &[Fact::Bound(bound)]).along(first_pipe());
    proof.with(Record::Carry(carry)).along_extended(next, from)
}

#[test]
fn a_flowpipe_starts_from_a_set_that_is_known_to_hold_its_start() {
    goes_on(|_, _, _| {}, 5.001).passes();
    goes_on(|_, _, _| {}, 4.999).fails(MAY_ARRIVE);
    goes_on(|_, _, steps| _ = steps.remove(0), 5.001).fails(OUTSIDE_START);
    let with_another_variable = |carry: &mut Carry, _: &mut _, _: &mut _| carry.variables[1] = 4;
    goes_on(with_another_variable, 5.001).fails(OUTSIDE_START);
    goes_on(|carry, _, _| carry.id = LemmaId(7), 5.001).fails("there is no such earlier set");
}

#[test]
fn a_set_holds_only_under_its_assumptions() {
    let assume = |carry: &mut Carry, _: &mut _, _: &mut _| {
        carry.assumptions.push(Fact::Bound(Bound {
            variable: 0,
            side: Side::Upper,
            at: dyadic(0.5),
        }))
    };
    goes_on(assume, 5.001).fails(NOT_UNIT);
}

#[test]
fn a_flowpipe_has_the_symbols_of_its_set_and_goes_forward() {
    goes_on(|_, pipe, _| pipe.start[0].radius = dyadic(4.0), 5.001).fails("of the start box");
    goes_on(|_, pipe, _| pipe.degree = 2, 5.001).fails("of the start box");
    goes_on(|_, pipe, _| pipe.backward = true, 5.001).fails("of the start box");
}

#[test]
fn the_steps_of_a_guard_are_limited() {
    let case = two_stays("[0, 2]", &["(= b 2)"]);
    let with = |count| {
        let guard = Some(Guard { atoms: [case.node(0); 2], slopes: vec![Dyadic::ZERO; count] });
        carries(&case, Carry { guard, ..carry(&case, &[], &["e"], around(&[&[1.0]], 9.0)) })
    };
    with(40).passes();
    with(41).fails("40 for the order of a step");
}
