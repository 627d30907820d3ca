//! Sweeps: each stroke, and the models that they are about.

use crate::support::*;
use deltacert_certs::*;

const MEETS_GOAL: &str = "the set may meet a goal";
const MAY_STAY: &str = "no invariant surely fails at the stop time";
const NO_RETURN: &str = "the runs need not go on as those from the mark do";

/// A time that is far below every margin here.
const THIN: f64 = 1.0 / (1 << 20) as f64;

const SWEEP: Sweep = Sweep { degree: 2, generators: 40 };

fn swept(source: &str, max_depth: u32, strokes: &[Stroke]) -> Certificate {
    let language = Language::Drh { min_depth: 0, max_depth, path: Vec::new() };
    let records = vec![Record::Sweep(SWEEP), Record::Strokes(strokes.to_vec())];
    Certificate { subject: Subject::new(language, source), records }
}

/// The same, with a record after the strokes, which is met only if a bundle is still open.
fn unfinished(mut certificate: Certificate) {
    certificate.records.push(Record::Unsat(Vec::new()));
    certificate.fails(OPEN_BRANCH);
}

fn flow(length: f64, order: u8, reach: &[[f64; 2]]) -> Stroke {
    let reach = reach.iter().map(|ends| ends.map(dyadic)).collect();
    Stroke::Flow { length: dyadic(length), order, reach }
}

/// One mode, in which x starts between 0 and 1. The input w is between −1 and 1.
fn single(rate: &str, stay: &str, goal: &str) -> String {
    format!(
        "real x; [-1, 1] input w; {stay} {{ mode 1; flow: d/dt[x] = {rate}; }}
        init: @1 (and (x >= 0) (x <= 1)); goal: @1 ({goal});"
    )
}

fn ramp(goal: &str, strokes: &[Stroke]) -> Certificate {
    swept(&single("1", "[0, 1] time;", goal), 0, strokes)
}

fn whole() -> Stroke {
    flow(1.0 + THIN, 1, &[[-1.0, 2.0]])
}

#[test]
fn no_instant_of_a_step_may_meet_a_goal() {
    for goal in ["x >= 2.001", "x <= -0.001", "and (x >= 1) (x <= -0.5)", "not (x <= 3)"] {
        ramp(goal, &[whole(), Stroke::End]).passes();
    }
    for goal in ["x >= 2", "x <= 0", "x = 1.5", "or (x >= 3) (x <= 0)", "not (x <= 1.9)"] {
        ramp(goal, &[whole(), Stroke::End]).fails(MEETS_GOAL);
    }
}

#[test]
fn a_step_has_a_length_an_order_and_a_reach_for_each_component() {
    for step in [flow(0.0, 1, &[[-1.0, 2.0]]), flow(-2.0, 1, &[[-3.0, 3.0]]), flow(2.0, 1, &[])] {
        ramp("x >= 9", &[step, Stroke::End]).fails("wrong length or order of the step");
    }
    ramp("x >= 9", &[flow(2.0, 41, &[[-1.0, 3.0]])]).fails("for the order of a step");
}

#[test]
fn the_rates_cannot_take_a_run_to_the_edge_of_its_reach() {
    for reach in [[-1.0, 1.5], [0.0, 2.0]] {
        ramp("x >= 9", &[flow(1.5, 1, &[reach]), Stroke::End]).fails(LEAVES_TUBE);
    }
    let explodes = single("x * x", "[0, 1] time;", "x >= 1000000");
    swept(&explodes, 0, &[flow(1.5, 1, &[[-99.0, 99.0]]), Stroke::End]).fails(LEAVES_TUBE);
    swept(&single("1 / x", "", "x >= 9"), 0, &[whole()]).fails(UNBOUNDED);
}

#[test]
fn runs_end_only_when_their_time_is_up_or_an_invariant_is_false() {
    ramp("x >= 9", &[flow(1.0, 1, &[[-1.0, 2.0]]), Stroke::End]).fails(MAY_STAY);
    let within = |invariant: &str| {
        let source =
            single("1", "", "x >= 9").replace("flow:", &format!("invt: ({invariant}); flow:"));
        swept(&source, 0, &[whole(), Stroke::End])
    };
    within("x <= 1").passes();
    within("x <= 1.001").fails(MAY_STAY);
    within("or (x <= 1) (x >= 2)").fails(MAY_STAY);
}

#[test]
fn every_bundle_is_closed_and_nothing_follows() {
    unfinished(ramp("x >= 9", &[whole()]));
    ramp("x >= 9", &[whole(), Stroke::End, Stroke::End]).fails("every branch is already closed");
    let two_starts = single("1", "[0, 1] time;", "x >= 9").replace("goal", "@1 (x = 8); goal");
    swept(&two_starts, 0, &[whole(), Stroke::End]).fails(MEETS_GOAL);
    unfinished(swept(&two_starts.replace("x = 8", "x = 7"), 0, &[whole(), Stroke::End]));
}

#[test]
fn each_generator_needs_room_and_each_start_needs_bounds() {
    let mut cramped = ramp("x >= 9", &[whole(), Stroke::End]);
    cramped.records[0] = Record::Sweep(Sweep { generators: 0, ..SWEEP });
    cramped.fails("there is no such spare generator");
    let source = single("1", "[0, 1] time;", "x >= 9").replace("(x <= 1)", "");
    swept(&source, 0, &[whole(), Stroke::End]).fails("there is no such bound on a new value");
}

#[test]
fn both_halves_of_a_split_start_are_followed() {
    let halves = [Stroke::Split(0), whole(), Stroke::End, whole(), Stroke::End];
    ramp("or (x <= -0.001) (x >= 2.001)", &halves).passes();
    ramp("x <= 0", &halves).fails(MEETS_GOAL);
    ramp("x >= 2", &halves).fails(MEETS_GOAL);
    unfinished(ramp("x >= 9", &halves[..3]));
    ramp("x >= 9", &[Stroke::Split(1)]).fails("there is no such noise");
    ramp("x >= 9", &[whole(), Stroke::Split(0)]).fails("such a record cannot stand here");
}

/// Up to just before the time 1, and then across it.
fn up_to_one(order: u8, reach: &[[f64; 2]]) -> Vec<Stroke> {
    vec![flow(1.0 - THIN, order, reach), flow(2.0 * THIN, 1, reach), Stroke::End]
}

#[test]
fn what_a_short_series_leaves_out_is_an_error() {
    // x ends at most at e^(1/2) = 1.64872.
    let with = |order, goal| {
        swept(&single("x / 2", "[1, 1] time;", goal), 0, &up_to_one(order, &[[-1.5, 1.5]]))
    };
    with(9, "x >= 1.649").passes();
    (0..10).for_each(|order| with(order, "x >= 1.6487").fails(MEETS_GOAL));
}

#[test]
fn an_input_may_vary_within_a_step() {
    // A constant input leaves x − v/2 at 0. One that switches half way makes it 1/4.
    let with = |goal: &str| {
        let source = format!(
            "real v; real x; [-1, 1] input w; [1, 1] time;
            {{ mode 1; flow: d/dt[v] = w; d/dt[x] = v; }}
            init: @1 (and (x = 0) (v = 0)); goal: @1 (x - v / 2 >= {goal});"
        );
        swept(&source, 0, &up_to_one(4, &[[-1.1, 1.1], [-1.2, 1.2]]))
    };
    with("0.3").passes();
    with("0.249").fails(MEETS_GOAL);
}

#[test]
fn a_run_bends_away_from_the_chord_of_its_step() {
    // x = t − t² is 0 at both ends, and 1/4 half way.
    let with = |goal: &str| {
        let source = format!(
            "real v; real x; [0, 1] time; {{ mode 1; flow: d/dt[v] = -2; d/dt[x] = v; }}
            init: @1 (and (x = 0) (v = 1)); goal: @1 (x >= {goal});"
        );
        swept(&source, 0, &[flow(1.0 + THIN, 4, &[[-2.1, 0.1], [-1.2, 1.2]]), Stroke::End])
    };
    with("0.6").passes();
    with("0.249").fails(MEETS_GOAL);
}

/// A jump at x = 2, to a mode in which x stands still.
fn jumping(reset: &str, goal: &str) -> String {
    format!(
        "real x; [0, 1] time;
        {{ mode 1; flow: d/dt[x] = 1; jump: (x = 2) ==> @2 ({reset}); }}
        {{ mode 2; flow: d/dt[x] = 0; }}
        init: @1 (and (x >= 0) (x <= 1)); goal: @2 ({goal});"
    )
}

#[test]
fn a_jump_that_may_be_taken_opens_a_bundle_with_all_its_new_values() {
    let strokes = [whole(), Stroke::End, flow(2.0, 1, &[]), Stroke::End];
    let with = |reset, goal| swept(&jumping(reset, goal), 1, &strokes);
    let noisy = "and (x' >= x - 1) (x' <= abs(x - 5))";
    with(noisy, "or (x <= 0.999) (x >= 3.001)").passes();
    with(noisy, "x <= 1").fails(MEETS_GOAL);
    with(noisy, "x >= 3").fails(MEETS_GOAL);
    with("x' >= x", "x <= 0").fails("there is no such bound on a new value");
    with("or (x' = 0) (x' = 9)", "x >= 5").fails("there is no such bound on a new value");
    unfinished(swept(&jumping(noisy, "x >= 9"), 1, &strokes[..2]));
    swept(&jumping(noisy, "x >= 0"), 0, &strokes[..2]).passes();
}

#[test]
fn a_sweep_that_ends_before_its_depth_has_a_caveat() {
    let source = jumping("x' = 0", "x >= 0").replace("x = 2", "x = 3");
    let verified = swept(&source, 1, &[whole(), Stroke::End]).passes();
    assert!(verified.claims()[0].caveats()[0].contains("no run at all of depth 1"));
}

#[test]
fn a_fold_loses_nothing_whatever_its_shares() {
    // The step adds a generator for the input, and one for its own error.
    let with = |shares: Vec<Option<Vec<(u16, f64)>>>, goal| {
        let exact = |own: Vec<(u16, f64)>| own.into_iter().map(|(k, x)| (k, dyadic(x))).collect();
        let mut strokes = up_to_one(1, &[[-2.0, 2.0]]);
        strokes.insert(1, Stroke::Fold(shares.into_iter().map(|own| own.map(exact)).collect()));
        swept(&single("w", "[1, 1] time;", goal), 0, &strokes)
    };
    with(vec![Some(Vec::new()), None], "x >= 2.001").passes();
    with(vec![None, Some(vec![(0, 0.25)])], "x >= 2.501").passes();
    for share in [-2.0, -1.0, 0.0, 0.5, 1.0] {
        with(vec![None, Some(vec![(0, share)])], "x >= 2").fails(MEETS_GOAL);
        with(vec![Some(vec![(1, share)]), None], "x >= 2").fails(MEETS_GOAL);
    }
    with(vec![None], "x >= 9").fails("wrong length or order of the generators");
    for target in [0, 2] {
        with(vec![Some(vec![(target, 1.0)]), None], "x >= 9").fails("no such kept generator");
    }
}

fn mark(radius: f64) -> Stroke {
    Stroke::Mark(vec![0], around(&[&[0.0]], radius))
}

fn round() -> Stroke {
    flow(0.25, 6, &[[-1.2, 1.2]])
}

#[test]
fn runs_that_come_back_into_their_mark_need_no_more_following() {
    let with = |rate, goal, strokes: &[Stroke]| swept(&single(rate, "", goal), ANY_DEPTH, strokes);
    let cycle = [mark(2.0), round(), Stroke::Return];
    with("w - x", "x >= 4", &cycle).passes();
    with("w - x", "x >= 1.9", &cycle).fails(MEETS_GOAL);
    with("x / 8", "x >= 4", &cycle).fails(LEAVES_SET);
    with("w - x", "x >= 4", &[mark(1.0)]).fails(LEAVES_SET);
    with("w - x", "x >= 4", &cycle[1..]).fails("there is no such mark");
    with("1", "x >= 4", &[mark(2.0), Stroke::Return]).fails(NO_RETURN);
    let set = around(&[&[0.0], &[0.0]], 2.0);
    with("-x", "x >= 4", &[Stroke::Mark(vec![0, 0], set.clone())]).fails("order of the variables");
    with("-x", "x >= 4", &[Stroke::Mark(vec![0, 1], set)]).fails("there is no such variable");
}

#[test]
fn a_return_is_to_the_same_mode_and_time_with_all_that_changed() {
    let cycle = [mark(2.0), round(), Stroke::Return];
    swept(&single("-x", "[5, 9] time;", "x >= 4"), 0, &cycle).fails(NO_RETURN);
    swept(&single("-x", "[5, 9] time;", "x >= 4"), 0, &[round(), mark(2.0)]).fails(NO_RETURN);
    let source = |rest: &str| {
        format!(
            "real x; real y; {{ mode 1; invt: (x >= 1.9); flow: d/dt[x] = -8; {rest} }}
            {{ mode 2; flow: d/dt[x] = 0; d/dt[y] = 1; }}
            init: @1 (and (x = 1.95) (y = 0)); goal: @1 (y >= 9); @2 (y >= 9);"
        )
    };
    let with = |rest, reach: &[[f64; 2]], last: &[Stroke]| {
        let strokes = [&[mark(2.0), flow(0.25, 1, reach), Stroke::End], last].concat();
        swept(&source(rest), ANY_DEPTH, &strokes)
    };
    let jumps = |jump| with(jump, &[[-3.0, 1.0]], &[Stroke::Return]);
    jumps("d/dt[y] = 0; jump: true ==> @1 (x' = 1.95);").passes();
    jumps("d/dt[y] = 0; jump: true ==> @2 (x' = 1.95);").fails(NO_RETURN);
    jumps("d/dt[y] = 0; jump: true ==> @1 (and (x' = 1.95) (y' = y + 1));").fails(NO_RETURN);
    let drifts = "d/dt[y] = 1; jump: true ==> @1 (x' = 1.95);";
    with(drifts, &[[-3.0, 1.0], [-1.0, 1.0]], &[Stroke::Return]).fails(NO_RETURN);
}

fn swept_integral(case: &Case) -> Certificate {
    let opening = Record::SweptIntegral(case.integral(), SWEEP);
    let strokes = Record::Strokes(vec![whole(), Stroke::End]);
    Certificate::new(&case.source, vec![opening, strokes, query("1"), Record::Unsat(Vec::new())])
}

#[test]
fn an_asserted_integral_is_swept_with_what_is_certain_of_its_ends() {
    let case = |variables, goal| Case::ode(&[("x", "1")], variables, &[goal]);
    let plain = "x0 [0, 1]; t [0, 1]; xt; y";
    swept_integral(&case(plain, "(>= xt 2.001)")).passes();
    for goal in ["(>= xt 2)", "(or (>= xt 3) (>= y 0))", "(>= (+ xt y) 3)", "(not (>= xt 3))"] {
        swept_integral(&case(plain, goal)).fails(MEETS_GOAL);
    }
    let endless = "x0 [0, 1]; t; xt; y";
    swept_integral(&case(endless, "(and (<= 0 t 1) (>= xt 3))")).passes();
    for goal in ["(and (>= t 0) (or (<= t 1) (>= y 0)) (>= xt 3))", "(and (<= 0 t 2) (>= xt 3))"] {
        swept_integral(&case(endless, goal)).fails(MAY_STAY);
    }
    let optional = case(plain, "(>= xt 3)").source.replace("(check-sat)\n", "");
    let optional = optional.replace("(assert (= [", "(assert (or (> y 0) (= [");
    swept_integral(&Case::script(optional + ")")).fails(NOT_TRUE);
}

#[test]
fn only_an_asserted_invariant_for_the_whole_integral_ends_a_sweep() {
    let with = |invariant| {
        swept_integral(&Case::ode(&[("x", "1")], "x0 [0, 1]; t; xt; y", &[invariant, "(>= xt 3)"]))
    };
    with("(forall_t 1 [0 t] (<= xt 1))").passes();
    with("(forall_t 1 [0 0.5] (<= xt 1))").fails(MAY_STAY);
    with("(or (> y 0) (forall_t 1 [0 t] (<= xt 1)))").fails(MAY_STAY);
    with("(forall_t 1 [0 t] (<= xt y))").fails(MAY_STAY);
}
