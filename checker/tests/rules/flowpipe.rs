use crate::support::*;
use deltacert_certs::{Flowpipe, Set};

const IRREGULAR: &str = "the right-hand side is not smooth enough on the tube";

fn scalar(rate: &str) -> Case {
    Case::ode(&[("x", rate)], "x0; xt; t; k", &[])
}

fn rotation() -> Case {
    Case::ode(&[("x", "y"), ("y", "(- x)")], "x0; y0; xt; yt; t", &[])
}

/// One step of x′ = rate from a point.
fn one_step(rate: &str, start: f64, until: f64, order: u8, tube: [f64; 2]) -> Certificate {
    scalar(rate).encloses(pipe(&[(start, 0.0)], vec![step(until, order, &[tube])]))
}

#[test]
fn the_tube_must_hold_every_solution_from_start_to_end() {
    for order in 0..3 {
        for form in [std::convert::identity, symbolic] {
            let within = |tube| {
                scalar("1").encloses(form(pipe(&[(1.0, 0.5)], vec![step(2.0, order, &[tube])])))
            };
            within([0.5 - HAIR, 3.5 + HAIR]).passes();
            within([0.5 + HAIR, 4.0]).fails(&format!("query 1, flowpipe 0, step 0: {LEAVES_TUBE}"));
            within([0.0, 3.5 - HAIR]).fails(LEAVES_TUBE);
            within([0.5, 4.0]).fails(LEAVES_TUBE);
            within([0.0, 3.5]).fails(LEAVES_TUBE);
        }
    }
}

#[test]
fn every_component_must_stay_in_its_tube() {
    let within =
        |x, y| rotation().encloses(pipe(&[(0.0, 0.0), (1.0, 0.0)], vec![step(0.5, 6, &[x, y])]));
    within([-0.125, 0.625], [0.75, 1.125]).passes();
    within([-0.125, 0.5f64.sin() - HAIR], [0.75, 1.125]).fails(LEAVES_TUBE);
    within([-0.125, 0.625], [0.5f64.cos() + HAIR, 1.125]).fails(LEAVES_TUBE);
}

#[test]
fn rejects_a_tube_that_holds_both_ends_but_not_the_peak() {
    let case = Case::ode(&[("x", "y"), ("y", "-2")], "x0; y0; xt; yt; t", &[]);
    let below = |top| {
        case.encloses(pipe(
            &[(0.0, 0.0), (1.0, 0.0)],
            vec![step(1.0, 2, &[[-1.0, top], [-2.0, 2.0]])],
        ))
    };
    below(1.125).passes();
    below(0.25 - HAIR).fails(LEAVES_TUBE);
}

#[test]
fn a_backward_flowpipe_runs_against_the_rate() {
    for order in 0..3 {
        let within = |tube| {
            scalar("1").encloses(backward(pipe(&[(0.0, 0.0)], vec![step(1.0, order, &[tube])])))
        };
        within([-1.0 - HAIR, HAIR]).passes();
        within([-1.0 + HAIR, 2.0]).fails(LEAVES_TUBE);
    }
}

#[test]
fn a_margin_too_fine_for_machine_integers_is_still_confirmed() {
    let case = Case::ode(&[("x", "1")], "x0 [0, 0]; xt; t [0, 2]", &[]);
    let fine = ending(step(1.0, 1, &[[-HAIR * HAIR, 2.0]]), around(&[&[1.0]], HAIR * HAIR));
    let fine = pipe(
        &[(0.0, 0.0)],
        vec![fine.clone(), ending(step(2.0, 1, &[[0.0, 3.0]]), around(&[&[2.0]], 1e-20))],
    );
    case.prunes(&[case.at_most("xt", 2.0 + HAIR)], case.flow(&[], None))
        .along(fine.clone())
        .passes();
    case.prunes(&[case.at_most("xt", 2.0 - HAIR)], case.flow(&[], None))
        .along(fine)
        .fails(MAY_ARRIVE);
}

#[test]
fn rejects_a_tube_that_misses_the_pole() {
    one_step("(* x x)", 1.0, 0.25, 1, [0.5, 2.0]).passes();
    for order in [0, 1, 2, 12] {
        for top in [4.0, 100.0, 1e30] {
            one_step("(* x x)", 1.0, 1.0, order, [0.5, top]).fails(LEAVES_TUBE);
        }
    }
}

#[test]
fn order_zero_needs_a_continuous_rate() {
    one_step("(sqrt (abs x))", 0.0, 0.5, 0, [-0.25, 1.0]).passes();
    for rate in
        ["(/ 1 x)", "(sqrt x)", "(log x)", "(atan2 x -1)", "(* 0 (/ 1 x))", "(pow 0 (abs x))"]
    {
        one_step(&format!("(+ x {rate})"), 0.5, HAIR, 0, [-0.25, 1.0]).fails(IRREGULAR);
    }
}

#[test]
fn order_one_needs_a_lipschitz_rate() {
    one_step("(+ 1 (abs x))", -0.125, 0.25, 1, [-0.5, 0.5]).passes();
    one_step("(+ 1 (max x 0))", -0.125, 0.25, 1, [-0.5, 0.5]).passes();
    for rate in ["(sqrt (abs x))", "(pow (abs x) 0.3)", "(matan x)"] {
        one_step(rate, 0.0, 0.125, 1, [-0.5, 0.5]).fails(IRREGULAR);
    }
}

#[test]
fn higher_orders_need_a_smooth_rate() {
    for rate in ["(abs x)", "(max x 0)", "(sin (min x 0))", "(* x (abs x))", "(^ (abs x) 3)"] {
        for order in [2, 3] {
            one_step(rate, 0.25, 0.125, order, [HAIR, 0.5]).passes();
            one_step(rate, 0.25, 0.125, order, [0.0, 0.5]).fails(IRREGULAR);
        }
    }
}

#[test]
fn one_irregular_component_is_enough_to_reject() {
    let case = Case::ode(&[("x", "1"), ("y", "(abs x)")], "x0; y0; xt; yt; t", &[]);
    case.encloses(pipe(&[(0.0, 0.0); 2], vec![step(0.5, 2, &[[-1.0, 1.0]; 2])])).fails(IRREGULAR);
}

#[test]
fn the_set_holds_every_solution_where_there_are_several() {
    // Both 0 and t²/4 solve x′ = √|x| from 0.
    let ends_near = |center, radius| {
        let only = ending(step(0.5, 0, &[[-0.25, 1.0]]), around(&[&[center]], radius));
        scalar("(sqrt (abs x))").encloses(pipe(&[(0.0, 0.0)], vec![only]))
    };
    ends_near(0.25, 0.25 + HAIR).passes();
    ends_near(0.0, 0.0625 - HAIR).fails(LEAVES_SET);
    ends_near(0.5, 0.5 - HAIR).fails(LEAVES_SET);
}

#[test]
fn the_set_holds_the_solution_that_crosses_a_kink() {
    // x′ = 1 + |x| from −1/8 reaches 0 at log(9/8).
    let end = (0.25 - 1.125f64.ln()).exp() - 1.0;
    for rate in ["(+ 1 (abs x))", "(+ 1 (max x (- x)))"] {
        let ends_near = |center, radius| {
            let only = ending(step(0.25, 1, &[[-0.25, 0.25]]), around(&[&[center]], radius));
            scalar(rate).encloses(pipe(&[(-0.125, 0.0)], vec![only]))
        };
        ends_near(end, 0.0625).passes();
        ends_near(end + 1.0, 1.0 - HAIR).fails(LEAVES_SET);
        ends_near(end - 1.0, 1.0 - HAIR).fails(LEAVES_SET);
    }
}

#[test]
fn a_parameter_ranges_over_its_whole_start_interval() {
    for order in [0, 1] {
        for form in [std::convert::identity, symbolic] {
            let within = |tube| {
                scalar("k").encloses(form(pipe(
                    &[(0.0, 0.0), (1.0, 2.0)],
                    vec![step(1.0, order, &[tube])],
                )))
            };
            within([-1.0 - HAIR, 3.0 + HAIR]).passes();
            within([-1.0 + HAIR, 4.0]).fails(LEAVES_TUBE);
            within([-2.0, 3.0 - HAIR]).fails(LEAVES_TUBE);
        }
    }
    let across_zero = pipe(&[(0.0, 0.0), (1.0, 1.0)], vec![step(HAIR, 0, &[[-1.0, 1.0]])]);
    scalar("(/ 1 k)").encloses(across_zero).fails(IRREGULAR);
}

/// x′ = 1 carries [−1, 1] to [0, 2].
fn shifted_into(set: Set) -> Certificate {
    scalar("1").encloses(pipe(&[(0.0, 1.0)], vec![ending(step(1.0, 1, &[[-2.0, 3.0]]), set)]))
}

#[test]
fn the_set_must_hold_the_end_of_every_solution() {
    shifted_into(around(&[&[1.0]], 1.0 + HAIR)).passes();
    for (center, radius) in [
        (1.0, 1.0 - HAIR),
        (1.0 + 2.0 * HAIR, 1.0 + HAIR),
        (1.0 - 2.0 * HAIR, 1.0 + HAIR),
        (1.0, -2.0),
    ] {
        shifted_into(around(&[&[center]], radius)).fails(LEAVES_SET);
    }
}

#[test]
fn rejects_a_frame_that_shrinks_the_set_too_far() {
    let framed = |entry, radius| {
        shifted_into(Set { frame: vec![dyadics(&[entry])], ..around(&[&[1.0]], radius) })
    };
    framed(0.5, 2.0 + HAIR).passes();
    framed(-1.0, 1.0 + HAIR).passes();
    framed(0.5, 2.0 - HAIR).fails(LEAVES_SET);
    framed(0.0, 100.0).fails(LEAVES_SET);
    framed(2.0, 0.25).fails(LEAVES_SET);
}

#[test]
fn the_frame_turns_with_the_solutions() {
    let (sin, cos) = 0.5f64.sin_cos();
    let framed = |frame: [[f64; 2]; 2], radii: [f64; 2]| {
        let frame = frame.iter().map(|row| dyadics(row)).collect();
        let set = Set { frame, radii: dyadics(&radii), ..around(&[&[cos], &[-sin]], 0.0) };
        rotation().encloses(pipe(
            &[(1.0, 0.25), (0.0, 0.125)],
            vec![ending(step(0.5, 12, &[[-2.0, 2.0]; 2]), set)],
        ))
    };
    let turned = [[cos, sin], [-sin, cos]];
    framed(turned, [0.25 + HAIR, 0.125 + HAIR]).passes();
    framed(turned, [0.25 - HAIR, 1.0]).fails(LEAVES_SET);
    framed(turned, [1.0, 0.125 - HAIR]).fails(LEAVES_SET);
    framed([[cos, -sin], [sin, cos]], [0.25 + HAIR, 0.125 + HAIR]).fails(LEAVES_SET);
    framed([[cos, 0.0], [-sin, 0.0]], [1.0, 1.0]).fails(LEAVES_SET);
    framed([[0.5, 0.5], [0.5, 0.5]], [100.0, 100.0]).fails(LEAVES_SET);
}

#[test]
fn the_polynomials_must_follow_each_start_and_not_just_cover_the_ends() {
    let case = Case::ode(&[("x", "1"), ("y", "1")], "x0; y0; xt; yt; t", &[]);
    let following = |x: &[f64], y: &[f64]| {
        let only = ending(step(1.0, 1, &[[-2.0, 3.0]; 2]), around(&[x, y], HAIR));
        case.encloses(symbolic(pipe(&[(0.0, 1.0); 2], vec![only])))
    };
    following(&[1.0, 1.0], &[1.0, 0.0, 1.0]).passes();
    following(&[1.0, -1.0], &[1.0, 0.0, 1.0]).fails(LEAVES_SET);
    following(&[1.0, 0.0, 1.0], &[1.0, 1.0]).fails(LEAVES_SET);
    following(&[1.0, 1.0], &[1.0, 1.0]).fails(LEAVES_SET);
}

#[test]
fn starts_without_a_symbol_are_independent_of_all_others() {
    // z′ = x − y would stay at 0 if x and y shared a symbol.
    let case =
        Case::ode(&[("x", "1"), ("y", "1"), ("z", "(- x y)")], "x0; y0; z0; xt; yt; zt; t", &[]);
    for symbols in [[false, false], [true, false], [false, true], [true, true]] {
        let within = |reach: f64| {
            let only = step(1.0, 2, &[[-2.0, 3.0], [-2.0, 3.0], [-reach, reach]]);
            let mut pipe = pipe(&[(0.0, 1.0), (0.0, 1.0), (0.0, 0.0)], vec![only]);
            pipe.start
                .iter_mut()
                .zip(symbols)
                .for_each(|(start, symbolic)| start.symbolic = symbolic);
            case.encloses(pipe)
        };
        within(2.0 + HAIR).passes();
        within(2.0 - HAIR).fails(LEAVES_TUBE);
    }
}

#[test]
fn a_higher_degree_follows_the_curvature_of_the_flow() {
    // x′ = x² carries x to x/(1 − x·t).
    let (radius, divisor) = (1.0 / 64.0, 0.875_f64);
    let taylor =
        [0.5 / divisor, radius / divisor.powi(2), 0.25 * radius * radius / divisor.powi(3)];
    let following = |polynomial: &[f64]| {
        let only = ending(step(0.25, 10, &[[0.25, 0.75]]), around(&[polynomial], 1e-5));
        scalar("(* x x)")
            .encloses(Flowpipe { degree: 2, ..symbolic(pipe(&[(0.5, radius)], vec![only])) })
    };
    following(&taylor).passes();
    following(&taylor[..2]).fails(LEAVES_SET);
}

#[test]
fn a_step_starts_from_the_whole_set_and_the_time_of_the_one_before() {
    let set = Set { frame: vec![dyadics(&[0.5])], ..around(&[&[1.0]], 1.0) };
    let then = |tube| {
        let steps = vec![ending(step(1.0, 1, &[[-1.0, 2.0]]), set.clone()), step(3.0, 1, &[tube])];
        scalar("1").encloses(pipe(&[(0.0, 0.0)], steps))
    };
    then([0.5 - HAIR, 3.5 + HAIR]).passes();
    then([0.5 + HAIR, 4.0]).fails(&format!("step 1: {LEAVES_TUBE}"));
    then([0.0, 3.5 - HAIR]).fails(LEAVES_TUBE);
}

#[test]
fn the_errors_of_a_set_are_independent_of_each_other_and_of_the_symbols() {
    let case =
        Case::ode(&[("x", "1"), ("y", "1"), ("z", "(- x y)")], "x0; y0; z0; xt; yt; zt; t", &[]);
    for x in [[1.0, -0.5, 0.0, 0.0], [1.0, 0.0, -0.5, 0.0], [1.0, 0.0, 0.0, 0.5]] {
        let within = |reach: f64| {
            let first = ending(step(1.0, 2, &[[-9.0, 9.0]; 3]), around(&[&x, &[1.0], &[0.0]], 1.0));
            let second = step(2.0, 2, &[[-9.0, 9.0], [-9.0, 9.0], [-reach, reach]]);
            case.encloses(symbolic(pipe(&[(0.0, 0.0); 3], vec![first, second])))
        };
        within(3.5 + HAIR).passes();
        within(3.5 - HAIR).fails(LEAVES_TUBE);
    }
}

#[test]
fn a_step_starts_from_both_sides_of_the_set_in_every_component() {
    let case = Case::ode(&[("x", "1"), ("y", "1")], "x0; y0; xt; yt; t", &[]);
    let then = |y| {
        let first = ending(step(1.0, 1, &[[-9.0, 9.0]; 2]), around(&[&[1.0], &[1.0]], 0.5));
        case.encloses(pipe(&[(0.0, 0.0); 2], vec![first, step(2.0, 1, &[[-9.0, 9.0], y])]))
    };
    then([0.5 - HAIR, 2.5 + HAIR]).passes();
    then([0.5 + HAIR, 9.0]).fails(LEAVES_TUBE);
    then([-9.0, 2.5 - HAIR]).fails(LEAVES_TUBE);
}

#[test]
fn rejects_a_flowpipe_of_the_wrong_shape() {
    let tube = [[-9.0, 9.0]; 2];
    let first = ending(step(0.125, 1, &tube), around(&[&[0.0], &[0.0]], 1.0));
    let valid = pipe(&[(0.0, 0.0); 2], vec![first, step(0.25, 1, &tube)]);
    rotation().encloses(valid.clone()).passes();
    let altered = |alter: fn(&mut Flowpipe), reason| {
        let mut pipe = valid.clone();
        alter(&mut pipe);
        rotation().encloses(pipe).fails(reason);
    };
    fn set(pipe: &mut Flowpipe) -> &mut Set {
        pipe.steps[0].end.as_mut().unwrap()
    }
    altered(|pipe| pipe.flow = 1, "start: there is no such flow");
    altered(|pipe| pipe.degree = 0, "1 to 6 for the degree of a Taylor model");
    altered(|pipe| _ = pipe.start.pop(), "order of the start box");
    altered(|pipe| pipe.start.push(pipe.start[0]), "order of the start box");
    altered(|pipe| pipe.start[1].radius = dyadic(-HAIR), "order of the start box");
    altered(|pipe| pipe.steps[0].until = dyadic(0.0), "step 0: wrong length or order of the times");
    altered(
        |pipe| pipe.steps[0].until = dyadic(-0.125),
        "step 0: wrong length or order of the times",
    );
    altered(
        |pipe| pipe.steps[1].until = dyadic(0.125),
        "step 1: wrong length or order of the times",
    );
    altered(|pipe| _ = pipe.steps[1].tube.pop(), "order of the tube");
    altered(|pipe| pipe.steps[1].tube.push([-1.0, 1.0].map(dyadic)), "order of the tube");
    altered(|pipe| pipe.steps[1].tube[1].reverse(), "order of the tube");
    altered(|pipe| pipe.steps[1].tube[1] = [dyadic(0.0); 2], "order of the tube");
    altered(|pipe| pipe.steps[0].end = None, "step 1: there is no such set before this step");
    altered(|pipe| _ = set(pipe).polynomials.pop(), "order of the set");
    altered(|pipe| set(pipe).polynomials[1].clear(), "order of the set");
    altered(|pipe| set(pipe).polynomials[1].push(dyadic(0.0)), "order of the set");
    altered(|pipe| _ = set(pipe).frame.pop(), "order of the set");
    altered(|pipe| _ = set(pipe).frame[1].pop(), "order of the set");
    altered(|pipe| _ = set(pipe).radii.pop(), "order of the set");
}

#[test]
fn rejects_a_step_past_a_limit() {
    one_step("(- x)", 1.0, 0.5, 40, [0.0, 2.0]).passes();
    one_step("(- x)", 1.0, 0.5, 41, [0.0, 2.0]).fails("40 for the order of a step");
    one_step("(exp x)", 0.0, HAIR, 1, [-1.0, 1e9]).fails(UNBOUNDED);

    // 1716 monomials in seven symbols, for each of 41 coefficients of 60 operations.
    let squares: String = (1..=26).map(|k| format!("(^ (+ x {k}) 2) ")).collect();
    let case = Case::ode(
        &[("x", &format!("(+ a b c d e f {squares})"))],
        "x0; xt; t; a; b; c; d; e; f",
        &[],
    );
    let large = Flowpipe {
        degree: 6,
        ..symbolic(pipe(&[(0.0, 0.0); 7], vec![step(HAIR, 40, &[[-1.0, 1.0]])]))
    };
    case.encloses(large).fails("4194304 Taylor coefficients in one step");
}

#[test]
fn rejects_a_flowpipe_whose_dense_output_is_past_the_limit() {
    // With 128 symbolic components, there is room for 504 coefficients: 12 steps of order 40.
    let names: Vec<String> = (0..127).map(|index| format!("k{index}")).collect();
    let case = Case::ode(
        &[("x", &format!("(+ {})", names.join(" ")))],
        &format!("x0; xt; t; {}", names.join("; ")),
        &[],
    );
    let of_orders = |orders: &[u8]| {
        let steps = orders.iter().map(|&order| step(0.0, order, &[[-1.0, 1.0]])).collect();
        case.encloses(symbolic(pipe(&[(0.0, 0.0); 128], steps)))
    };
    of_orders(&[40; 12]).fails("step 0: wrong length or order of the times");
    of_orders(&[&[40; 11][..], &[39, 0]].concat())
        .fails("8388608 coefficients in a flowpipe's dense output");
}

#[test]
fn a_clock_lets_a_step_end_just_where_a_root_is_zero() {
    let with = |rate, start: (f64, f64), until| {
        let case = Case::ode(&[("c", rate), ("s", "(sqrt (- 1 c))")], "c0; s0; ct; st; t", &[]);
        let steps = vec![step(until, 0, &[[-2.0, 3.0], [-3.0, 3.0]])];
        (case, pipe(&[start, (0.0, 0.0)], steps))
    };
    let irregular = "the right-hand side is not smooth enough on the tube";
    let (case, exact) = with("1", (0.0, 0.0), 1.0);
    case.encloses(exact).passes();
    for (case, pipe) in [
        with("1", (0.0, 0.0), 1.0 + HAIR),
        with("1", (0.0, HAIR), 1.0),
        with("(+ 1 (* 0.001 s))", (0.0, 0.0), 1.0),
    ] {
        case.encloses(pipe).fails(irregular);
    }
    let (case, forward) = with("-1", (0.0, 0.0), 1.5);
    case.encloses(forward.clone()).passes();
    case.encloses(backward(forward)).fails(irregular);
}
