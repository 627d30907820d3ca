use crate::support::*;
use deltacert_certs::Flowpipe;

/// x = sin t and y = cos t, in steps that end at 1 and 2.
fn circle() -> Flowpipe {
    let tube = [[-2.0, 2.0]; 2];
    let first = ending(step(1.0, 12, &tube), around(&[&[1f64.sin()], &[1f64.cos()]], 1e-8));
    pipe(&[(0.0, 0.0), (1.0, 0.0)], vec![first, step(2.0, 12, &tube)])
}

/// A proof that sin t ≤ top at these times.
fn sine_is_at_most(top: f64, times: &str, cuts: &[f64]) -> Certificate {
    let case = Case::ode(
        &[("x", "y"), ("y", "(- x)")],
        &format!("x0 [0, 0]; y0 [1, 1]; xt; yt; t {times}"),
        &[],
    );
    case.prunes(&[case.at_most("xt", top)], case.flow(cuts, None)).along(circle())
}

#[test]
fn cuts_sharpen_the_enclosure_but_never_hide_the_peak() {
    let fine: Vec<f64> = (1..32).map(|i| f64::from(i) / 16.0).collect();
    sine_is_at_most(1.01, "[0, 2]", &fine).passes();
    sine_is_at_most(1.01, "[0, 2]", &[]).fails(MAY_ARRIVE);
    for cuts in [&fine[..], &[], &[1.5], &[1.625], &[1.5, 1.5, 1.625], &[-1.0, 0.0, 1.0, 2.0, 3.0]]
    {
        sine_is_at_most(1.0 - HAIR, "[0, 2]", cuts).fails(MAY_ARRIVE);
    }
}

#[test]
fn rejects_cuts_that_are_out_of_order() {
    sine_is_at_most(3.0, "[0, 2]", &[1.625, 1.5]).fails("wrong length or order of the cuts");
}

#[test]
fn an_instant_is_enclosed_sharply_wherever_it_falls() {
    for time in [0.0, 0.5, 1.0, 1.25, 2.0_f64] {
        let times = format!("[{time}, {time}]");
        sine_is_at_most(time.sin() + 1e-7, &times, &[]).passes();
        sine_is_at_most(time.sin() - HAIR, &times, &[]).fails(MAY_ARRIVE);
    }
}

#[test]
fn the_slices_reach_both_ends_of_the_times_and_no_further() {
    for (times, highest) in [
        ("[0.25, 0.5]", 0.5),
        ("[0.5, 1]", 1.0),
        ("[0.875, 1.125]", 1.125),
        ("[1.875, 2]", 1.875_f64),
    ] {
        sine_is_at_most(highest.sin() + 0.04, times, &[0.75, 0.875]).passes();
        sine_is_at_most(highest.sin() - HAIR, times, &[0.75, 0.875]).fails(MAY_ARRIVE);
    }
}

#[test]
fn every_order_encloses_the_solutions_from_part_of_the_start_box() {
    // x′ = −x and x′ = x, from [1, 1.25] inside [0.5, 1.5].
    for (rate, lowest, highest) in [
        ("(- x)", (-0.25f64).exp(), 1.25 * (-0.125f64).exp()),
        ("x", 0.125f64.exp(), 1.25 * 0.25f64.exp()),
    ] {
        let case = Case::ode(&[("x", rate)], "x0 [1, 1.25]; xt; t [0.125, 0.25]", &[]);
        for order in [0, 1, 2, 3, 8] {
            let pipe = symbolic(pipe(&[(1.0, 0.5)], vec![step(0.25, order, &[[-0.25, 2.25]])]));
            let pruned =
                |bounds: &[_]| case.prunes(bounds, case.flow(&[], None)).along(pipe.clone());
            let margin = if order == 0 { 0.5 } else { 0.125 };
            pruned(&[case.at_least("xt", lowest - margin), case.at_most("xt", highest + margin)])
                .passes();
            pruned(&[case.at_least("xt", lowest + HAIR)]).fails(MAY_ARRIVE);
            pruned(&[case.at_most("xt", highest - HAIR)]).fails(MAY_ARRIVE);
        }
    }
}

#[test]
fn each_symbol_narrows_its_own_term() {
    let variables = "x0 [0, 0]; y0 [1, 2]; k [-4, -3]; xt; yt; t [1, 1]";
    let case = Case::ode(&[("x", "(+ y (* 2 k))"), ("y", "0")], variables, &[]);
    let mut pipe = symbolic(pipe(
        &[(0.0, 1.0), (0.0, 2.0), (-2.0, 4.0)],
        vec![step(1.0, 1, &[[-20.0, 20.0]])],
    ));
    pipe.start[0].symbolic = false;
    let pruned = |bounds: &[_]| case.prunes(bounds, case.flow(&[], None)).along(pipe.clone());
    pruned(&[case.at_least("xt", -8.0 - HAIR), case.at_most("xt", -3.0 + HAIR)]).passes();
    pruned(&[case.at_least("xt", -8.0 + HAIR)]).fails(MAY_ARRIVE);
    pruned(&[case.at_most("xt", -3.0 - HAIR)]).fails(MAY_ARRIVE);
}

#[test]
fn rejects_a_flowpipe_used_outside_its_start_box() {
    let from = |x: &str, k: &str| {
        let case = Case::ode(&[("x", "k")], &format!("x0 {x}; k {k}; xt [9, 9]; t [0, 1]"), &[]);
        case.conflict(case.flow(&[], None))
            .along(pipe(&[(0.5, 0.5); 2], vec![step(1.0, 1, &[[-1.0, 3.0]])]))
    };
    from("[0, 1]", "[0, 1]").passes();
    for outside in
        [format!("[0, {}]", numeral(1.0 + HAIR)), format!("[{}, 1]", numeral(-HAIR)), String::new()]
    {
        from(&outside, "[0, 1]").fails(OUTSIDE_START);
        from("[0, 1]", &outside).fails(OUTSIDE_START);
    }
}
