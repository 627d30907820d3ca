//! Steps along a curve.

use crate::support::*;
use deltacert_certs::*;

const LEAVES_CURVE: &str = "a solution may leave the errors around the curve";
const STIFF: &str = "(* -1024 x)";
const SMALL: f64 = 1.0 / (1 << 20) as f64;

/// The curve x = 0, for starts within 1 of it.
fn level(rate: f64, forcing: f64, exit: f64) -> Curve {
    Curve {
        degree: 2,
        start: around(&[&[0.0]], 1.0 + HAIR),
        later: vec![vec![vec![Dyadic::ZERO]]],
        rates: dyadics(&[rate]),
        forcing: dyadics(&[forcing]),
        exit: dyadics(&[exit]),
    }
}

fn decaying() -> Curve {
    level(-1024.0, SMALL, SMALL)
}

fn unit_step(tube: f64) -> Flowpipe {
    pipe(&[(0.0, 1.0)], vec![step(1.0, 0, &[[-tube, tube]])])
}

fn follow(case: &Case, pipe: Flowpipe, curve: Curve) -> Certificate {
    let methods = vec![Method { curve: Some(curve), ..Method::default() }];
    case.derives(&[], &[]).along_extended(pipe, Extension { methods, ..Extension::default() })
}

fn flow(rate: &str) -> Case {
    Case::ode(&[("x", rate)], "w; x0; xt; t", &[]).disturbed()
}

#[test]
fn one_step_covers_a_thousand_time_constants_and_its_errors_shrink() {
    let ending_in = |radius| {
        let mut pipe = unit_step(1.1);
        pipe.steps[0].end = Some(around(&[&[0.0]], radius));
        follow(&flow(STIFF), pipe, decaying())
    };
    ending_in(1.1 * SMALL).passes();
    ending_in(0.9 * SMALL).fails(LEAVES_SET);
    follow(&flow(STIFF), unit_step(0.9), decaying()).fails(LEAVES_TUBE);
}

#[test]
fn the_start_is_within_the_radii() {
    let curve = Curve { start: around(&[&[0.0]], 1.0 - HAIR), ..decaying() };
    follow(&flow(STIFF), unit_step(2.0), curve).fails(LEAVES_CURVE);
}

#[test]
fn the_forcing_covers_what_the_rates_leave() {
    let with = |rate, curve| follow(&flow(rate), unit_step(2.0), curve);
    with(STIFF, level(-1025.0, 1.1, 0.01)).passes();
    with(STIFF, level(-1025.0, 0.9, 0.01)).fails(LEAVES_CURVE);
    with("(- w (* 1024 x))", level(-1024.0, 1.1, 0.01)).passes();
    with("(- w (* 1024 x))", level(-1024.0, 0.9, 0.01)).fails(LEAVES_CURVE);
    follow(&flow(STIFF), backward(unit_step(2.0)), decaying()).fails(LEAVES_CURVE);
}

#[test]
fn the_forcing_covers_the_defect_of_the_curve() {
    // x is drawn to the clock c, and the solution is x = t.
    let case = Case::ode(&[("x", "(+ 1 (* 1024 (- c x)))"), ("c", "1")], "x0; c0; xt; ct; t", &[]);
    let with = |slope: f64| {
        let curve = Curve {
            degree: 2,
            start: around(&[&[0.0], &[0.0]], HAIR),
            later: vec![vec![dyadics(&[slope]), dyadics(&[1.0])]],
            rates: dyadics(&[-1024.0, -1.0]),
            forcing: dyadics(&[0.01, 1.5 * SMALL]),
            exit: dyadics(&[0.001, SMALL]),
        };
        follow(&case, pipe(&[(0.0, 0.0); 2], vec![step(1.0, 0, &[[-1.0, 2.0]; 2])]), curve)
    };
    with(1.0).passes();
    with(1.01).fails(LEAVES_CURVE);
}

#[test]
fn the_forcing_covers_the_defect_from_the_start_of_the_step_to_its_end() {
    // Against the curve t², the rate c leaves the defect c − 2t.
    for rate in ["2", "0.001"] {
        let with = |forcing| {
            let curve = Curve {
                start: around(&[&[0.0]], HAIR),
                later: vec![vec![dyadics(&[0.0])], vec![dyadics(&[1.0])]],
                ..level(SMALL, forcing, 2.2)
            };
            follow(&flow(rate), pipe(&[(0.0, 0.0)], vec![step(1.0, 0, &[[-4.0, 4.0]])]), curve)
        };
        with(2.01).passes();
        with(1.99).fails(LEAVES_CURVE);
    }
}

#[test]
fn the_time_does_not_cancel_against_an_error() {
    // Against the curve t², with the rate −1 for errors r up to 3, the defect is 1 − 2t + r.
    let with = |forcing| {
        let later = vec![vec![dyadics(&[0.0])], vec![dyadics(&[1.0])]];
        follow(&flow("1"), unit_step(5.0), Curve { later, ..level(-1.0, forcing, 3.0) })
    };
    with(4.01).passes();
    with(3.99).fails(LEAVES_CURVE);
}

#[test]
fn the_exit_covers_the_growth_and_the_forcing() {
    let with = |rate, curve| follow(&flow(rate), unit_step(3.0), curve);
    with("x", level(1.0, SMALL, 2.72)).passes();
    with("x", level(1.0, SMALL, 2.71)).fails(LEAVES_CURVE);
    with(STIFF, level(-1024.0, SMALL, SMALL / 1025.0)).fails(LEAVES_CURVE);
    // The forcing counts at a rate of 0 too, where its formula is 0/0.
    with("1", level(SMALL, 1.1, 2.2)).passes();
    with("1", level(0.0, 1.1, 1.5)).fails(LEAVES_CURVE);
}

#[test]
fn the_forcing_holds_up_to_the_exit_where_that_is_larger() {
    // This forcing holds at the start alone, and would end the solution e below 2.1.
    follow(&flow("x"), unit_step(3.0), level(-SMALL, 1.01, 2.1)).fails(LEAVES_CURVE);
}

#[test]
fn the_flow_is_continuous_on_the_tube() {
    let pipe = pipe(&[(0.0, 1.0)], vec![step(1.0, 0, &[[-3.0, 3.0]])]);
    let forged = follow(&flow("(- (/ 0.000000001 (- x 2)) (* 1024 x))"), pipe, decaying());
    let rejection = deltacert_checker::check(&forged.bytes()).unwrap_err().to_string();
    assert!(rejection.contains("on the tube"), "{rejection}");
}

#[test]
fn a_curve_is_linear_in_the_symbols_and_has_every_component() {
    for curve in [
        Curve { later: vec![vec![vec![Dyadic::ZERO; 2]]], ..decaying() },
        Curve { later: vec![vec![]], ..decaying() },
        Curve { start: around(&[&[0.0, 0.0]], 2.0), ..decaying() },
        Curve { rates: Vec::new(), ..decaying() },
        Curve { exit: Vec::new(), ..decaying() },
    ] {
        follow(&flow(STIFF), unit_step(2.0), curve).fails("of the curve");
    }
    let unforced = Curve { forcing: Vec::new(), ..decaying() };
    follow(&flow(STIFF), unit_step(2.0), unforced).fails(LEAVES_CURVE);
}

#[test]
fn the_degree_in_time_is_limited() {
    let with = |degree| {
        let curve = Curve { later: vec![vec![vec![Dyadic::ZERO]]; degree], ..decaying() };
        follow(&flow(STIFF), unit_step(2.0), curve)
    };
    with(40).passes();
    with(41).fails("40 for the order of a step");
}
