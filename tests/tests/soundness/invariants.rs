//! Barriers and inductions. Each system is safe for one goal, and reaches another that is just
//! inside what a simulation or a closed form gives. That one is never unsat, by any proof.

use crate::support::{Certificate, ShowOnPanic, assert_rejected, certify, depths, run_solver};
use deltacert_certs::{ANY_DEPTH, Induction, Language, Record};
use deltacert_checker::Verdict;
use deltacert_spec::{Format, drh};

/// A flow with no bound on time: each variable's name, start and rate, and then the goal.
fn script(preamble: &str, variables: &[[&str; 3]], goal: &str) -> String {
    let each = |text: &dyn Fn(&[&str; 3]) -> String| variables.iter().map(text).collect::<String>();
    format!(
        "{preamble} {} (declare-const t Real) (define-ode flow_1 ({}))
        (assert (= [{}] (integral 0 t [{}] flow_1))) (assert {goal}) (check-sat)",
        each(&|[x, start, _]| format!(
            "(declare-const {x}0 Real [{start}]) (declare-const {x}t Real)"
        )),
        each(&|[x, _, rate]| format!("(= d/dt[{x}] {rate})")),
        each(&|[x, ..]| format!("{x}t ")),
        each(&|[x, ..]| format!("{x}0 ")),
    )
}

/// `source` has `$` for a threshold, which is safe at the first value and reached at the second.
/// Returns the proof for the first.
fn assert_sharp(language: &Language, source: &str, [safe, reached]: [&str; 2]) -> Certificate {
    let (proof, unsafe_twin) =
        (certify(language, &source.replace('$', safe), &[]), source.replace('$', reached));
    let _shown = ShowOnPanic(unsafe_twin.as_bytes());
    assert_eq!(proof.check().unwrap().claims()[0].verdict(), Verdict::Unsat);
    assert!(matches!(
        proof.records[0],
        Record::Barrier(_) | Record::Cut(..) | Record::Induction(_)
    ));
    assert_rejected(&proof.about(&unsafe_twin), "");

    // No change to one field of the barrier or the invariant mends the transplant.
    let random = &mut fastrand::Rng::with_seed(0);
    for _ in 0..40 {
        let mut mutant = proof.about(&unsafe_twin);
        mutant.records[0] = crate::mutants::mutate(&mutant.records[0], random);
        assert_rejected(&mutant, "");
    }
    // Without a witness search, a false invariant would have the time to be proved.
    let flags = ["--timeout", "0.7", "--no-witness-search"];
    let (outcome, certificate) = run_solver(language, unsafe_twin.as_bytes(), &flags);
    assert!(
        matches!(outcome.code, Some(0 | 3)) && !outcome.stdout.starts_with("unsat"),
        "{outcome:?}"
    );
    certificate.inspect(|witness| _ = witness.check().unwrap());
    proof
}

fn assert_barrier(
    preamble: &str,
    variables: &[[&str; 3]],
    goal: &str,
    thresholds: [&str; 2],
) -> Certificate {
    assert_sharp(&Language::Smt2, &script(preamble, variables, goal), thresholds)
}

#[test]
fn a_conserved_sum_is_a_barrier() {
    let variables = [["a", "0, 9", "(- b (* a b))"], ["b", "0, 9", "(- (* a b) b)"]];
    assert_barrier("", &variables, "(>= (+ at bt) (+ a0 b0 $))", ["0.01", "0"]);
}

#[test]
fn the_energy_of_a_spring_with_dry_friction_is_a_barrier() {
    // The speed peaks at 1.9, where the spring's pull equals the friction.
    let variables = [["x", "2, 2", "v"], ["v", "-0.01, -0.01", "(- (- x) (/ (* 0.1 v) (abs v)))"]];
    assert_barrier("", &variables, "(>= (abs vt) $)", ["2.1", "1.89"]);
}

#[test]
fn the_first_integral_of_predators_and_prey_is_a_barrier() {
    // x − log x is at most 1.193 + 0.018 where y = 1, which gives x = 1.797.
    let variables = [["x", "1, 1.2", "(* x (- 1 y))"], ["y", "0.5, 0.6", "(* y (- x 1))"]];
    let proof = assert_barrier("", &variables, "(>= xt $)", ["1.9", "1.78"]);
    assert!(format!("{:?}", proof.records[0]).contains("Log"));
}

#[test]
fn a_box_traps_a_tank_that_starts_empty_under_any_inflow() {
    let variables = [["h", "0, 1", "(- w (* 0.5 (sqrt h)))"]];
    assert_barrier("(declare-input w Real [0.4, 1])", &variables, "(>= ht $)", ["4.05", "3.99"]);
}

#[test]
fn a_parameter_in_a_face_has_the_rate_zero() {
    let variables = [["x", "1, 1", "v"], ["v", "0, 0", "(- (* k x))"]];
    assert_barrier("(declare-const k Real [1, 4])", &variables, "(>= vt $)", ["2.1", "1.99"]);
}

#[test]
fn a_fitted_polynomial_holds_a_limit_cycle() {
    let variables = [["x", "1.25, 1.55", "y"], ["y", "2.35, 2.45", "(- (* (- 1 (* x x)) y) x)"]];
    assert_barrier("", &variables, "(>= yt $)", ["3.1", "2.67"]);
}

#[test]
fn a_flowpipe_that_enters_a_trap_settles_all_later_times() {
    // The first overshoot is e^(−π/√15) = 0.444 of the start.
    let variables = [["x", "0.9, 1.1", "v"], ["v", "0, 0", "(- (- x) (* 0.5 v))"]];
    let proof = assert_barrier("", &variables, "(<= xt $)", ["-0.5", "-0.48"]);
    assert!(proof.records.iter().any(|record| matches!(record, Record::Flowpipe(_))));
}

#[test]
fn a_solution_that_may_leave_its_rest_is_never_held_there() {
    let source = script("", &[["x", "0, 0", "(sqrt (abs x))"]], "(>= xt 1)");
    let (outcome, _) = run_solver(&Language::Smt2, source.as_bytes(), &["--timeout", "1"]);
    assert!(
        matches!(outcome.code, Some(0 | 3)) && !outcome.stdout.starts_with("unsat"),
        "{outcome:?}"
    );
}

fn assert_cut(variables: &[[&str; 3]], goal: &str, thresholds: [&str; 2]) {
    assert!(matches!(assert_barrier("", variables, goal, thresholds).records[0], Record::Cut(..)));
}

#[test]
fn a_line_that_solutions_run_away_from_is_a_cut() {
    // The rate of x − y is (1 + x²)·(x − y).
    let variables =
        [["x", "1, 2", "(+ (* y y) (* (+ 1 (* x x)) (- x y)))"], ["y", "0, 1", "(* y y)"]];
    assert_cut(&variables, "(> (- yt xt) $)", ["0.01", "-0.01"]);
}

#[test]
fn a_circle_that_solutions_leave_inwards_and_outwards_is_a_cut() {
    let rates = ["(- (* x (+ (* x x) (* y y) -1)) y)", "(+ (* y (+ (* x x) (* y y) -1)) x)"];
    assert_cut(
        &[["x", "1, 2", rates[0]], ["y", "0, 1", rates[1]]],
        "(< (+ (* xt xt) (* yt yt)) $)",
        ["0.99", "1.01"],
    );
}

#[test]
fn a_quotient_of_two_growing_states_is_kept() {
    let variables = [["x", "1, 2", "(* x (+ 1 y))"], ["y", "1, 2", "(* y (+ 1 y))"]];
    assert_cut(&variables, "(and (>= xt (* $ yt)) (>= yt 50))", ["2.5", "1.99"]);
}

#[test]
fn a_sign_rests_on_another_and_each_case_of_a_goal_has_its_own_cuts() {
    let variables =
        [["x", "0, 1", "(* x (- z 1))"], ["y", "0, 1", "(+ x (* y y))"], ["z", "2, 3", "(* z z)"]];
    assert_cut(&variables, "(or (< yt $) (< zt 1))", ["-0.01", "0.01"]);
}

fn any_depth() -> Language {
    depths(0, ANY_DEPTH)
}

/// The level falls for one time unit, to 1/e of itself, and then gains 1. It tends to 1.582.
const PUMP: &str = "[-9, 9] x; [0, 1] c; [0, 1] time;
    { mode 1; flow: d/dt[x] = -x; d/dt[c] = 1; jump: (c >= 1) ==> @1 (and (x' = x + 1) (c' = 0)); }
    init: @1 (and (x = 0) (c = 0)); goal: @1 (x >= $);";

#[test]
fn a_box_of_entries_is_inductive() {
    assert_sharp(&any_depth(), PUMP, ["1.7", "1.58"]);
}

/// Two processes each write their number into a lock within 1, and enter if it is still there after
/// more than `$`. The second one's clock is twice as fast. Their places are the digits of the mode.
fn protocol() -> String {
    let jumps = |own: usize, places: [usize; 2]| {
        let (clock, number) = (["x", "y"][own], own + 1);
        let steps = [
            (1, 2, "lock = 0".into(), format!("({clock}' = 0)")),
            (2, 3, "true".into(), format!("(and ({clock}' = 0) (lock' = {number}))")),
            (3, 4, format!("and ({clock} > $) (lock = {number})"), "true".into()),
            (3, 1, format!("not (lock = {number})"), "true".into()),
            (4, 1, "true".into(), "(lock' = 0)".into()),
        ];
        let jump = |(_, to, guard, reset): (usize, usize, String, String)| {
            let target = if own == 0 { [to, places[1]] } else { [places[0], to] };
            format!("({guard}) ==> @{}{} {reset};", target[0], target[1])
        };
        String::from_iter(steps.into_iter().filter(|step| step.0 == places[own]).map(jump))
    };
    let mode = |places @ [a, b]: [usize; 2]| {
        let [first, second] = [(a, "x"), (b, "y")].map(|(place, clock)| {
            if place == 2 { format!("({clock} <= 1);") } else { String::new() }
        });
        format!(
            "{{ mode {a}{b}; invt: {first} {second} flow: d/dt[x] = 1; d/dt[y] = 2; d/dt[lock] = 0; jump: {} {} }}",
            jumps(0, places),
            jumps(1, places)
        )
    };
    let modes = String::from_iter((0..16).map(|own| mode([own / 4 + 1, own % 4 + 1])));
    format!(
        "real x; real y; real lock; {modes} init: @11 (and (x = 0) (y = 0) (lock = 0)); goal: @44 true;"
    )
}

#[test]
fn clocks_are_related_for_each_value_of_a_lock() {
    assert_sharp(&any_depth(), &protocol(), ["2", "1.9"]);
}

#[test]
fn a_graph_without_a_cycle_has_no_long_run() {
    let step = |mode: u32| {
        format!(
            "{{ mode {mode}; flow: d/dt[x] = -x * x; jump: true ==> @{} (x' = x * x + 1); }}",
            mode + 1
        )
    };
    let steps = String::from_iter((1..4).map(step));
    let model = format!(
        "real x; [0, 1] time; {steps} {{ mode 4; flow: d/dt[x] = 0; }} init: @1 (x = 1); goal: @4 (x >= $);"
    );
    assert_sharp(&any_depth(), &model, ["26.1", "25.9"]);
}

#[test]
fn a_goal_that_no_jump_leads_to_is_never_reached() {
    let model = "real x; { mode 1; flow: d/dt[x] = x * sin(x); jump: true ==> @$ (x' = exp(x)); }
        { mode 2; flow: d/dt[x] = 1; } init: @1 (x >= 1); goal: @2 true;";
    assert_sharp(&any_depth(), model, ["1", "2"]);
}

#[test]
fn the_energy_of_an_elastic_ball_is_inductive() {
    let ball = "[0, 50] h; [-50, 50] v; [0, 9] time;
        { mode 1; invt: (h >= 0); flow: d/dt[h] = v; d/dt[v] = -10;
          jump: (and (h = 0) (v <= 0)) ==> @1 (and (h' = h) (v' = -v)); }
        init: @1 (and (h = 4) (v >= -10) (v <= -9)); goal: @1 (h >= $);";
    assert_sharp(&any_depth(), ball, ["9.2", "8.99"]);
}

#[test]
fn a_sampled_loop_comes_back_into_a_box_after_several_jumps() {
    let control = "[-9, 9] x; [-9, 9] v; [-50, 50] u; [0, 0.25] c; [0, 0.25] time;
        { mode 1; flow: d/dt[x] = v; d/dt[v] = u; d/dt[u] = 0; d/dt[c] = 1;
          jump: (c >= 0.25) ==> @1 (and (x' = x) (v' = v) (u' = -4*x - 2*v) (c' = 0)); }
        init: @1 (and (x >= 0.9) (x <= 1) (v = 0) (u = 0) (c = 0)); goal: @1 (x <= $);";
    let (mut x, mut v, mut least) = (1.0_f64, 0.0, 0.0_f64);
    for _ in 0..40 {
        let u = -4.0 * x - 2.0 * v;
        (x, v) = (x + v / 4.0 + u / 32.0, v + u / 4.0);
        least = least.min(x);
    }
    let thresholds = [least - 0.1, least + 0.002].map(|threshold| format!("({threshold:.4})"));
    let proof = assert_sharp(&any_depth(), control, [&thresholds[0], &thresholds[1]]);
    assert!(matches!(&proof.records[0], Record::Induction(own) if own.period.get() > 1));
}

#[test]
fn a_fitted_polynomial_is_inductive_for_a_loop_that_changes_nothing() {
    // The first overshoot is 0.444 of the start.
    let idle = "[-5, 5] x; [-5, 5] v; [0, 10] time;
        { mode 1; flow: d/dt[x] = v; d/dt[v] = -x - 0.5 * v; jump: true ==> @1 true; }
        init: @1 (and (x = 1) (v = 0)); goal: @1 (x <= $);";
    assert_sharp(&any_depth(), idle, ["-0.8", "-0.44"]);
}

#[test]
fn a_goal_that_is_forty_jumps_away_is_reached() {
    let drift = PUMP.replace("x + 1", "2.77 * x").replace("(x = 0)", "(x = 1)").replace('$', "2.1");
    let witness = certify(&any_depth(), &drift, &[]).check().unwrap();
    assert_eq!(
        (witness.claims()[0].verdict(), witness.depths()),
        (Verdict::DeltaSat, Some((40, 40)))
    );
}

/// A proof that the pump's entries have x ≤ 1.6, with its record changed.
fn forged(change: impl FnOnce(&mut Induction)) -> Certificate {
    let hint = ["--invariant", "(and (c = 0) (x >= 0) (x <= 1.6))"];
    let mut proof = certify(&any_depth(), &PUMP.replace('$', "1.7"), &hint);
    let Record::Induction(record) = &mut proof.records[0] else { panic!("it is an induction") };
    assert_eq!(record.invariants, hint[1..]);
    change(record);
    proof
}

fn reworded(from: &str, to: &str) -> Certificate {
    forged(|record| record.invariants[0] = record.invariants[0].replace(from, to))
}

#[test]
fn a_forged_invariant_is_rejected_at_the_condition_that_it_breaks() {
    let honest = forged(|_| {});
    honest.check().unwrap();
    let changed = |from: &str, to: &str| honest.about(PUMP.replace('$', "1.7").replace(from, to));
    assert_rejected(&reworded("x >= 0", "x >= 0.001"), "induction, start");
    assert_rejected(&changed("(x = 0)", "(x = 1.61)"), "induction, start");
    assert_rejected(&changed("= -x;", "= -0.9 * x;"), "induction, jump 0 of mode 1");
    assert_rejected(&reworded("1.6", "1.58"), "induction, jump 0 of mode 1");
    assert_rejected(&changed("x + 1", "x + 1.02"), "induction, jump 0 of mode 1");
    assert_rejected(&changed("1.7", "1.6"), "induction, goal from mode 1");
    // Every jump has a condition of its own.
    assert_rejected(
        &changed("(c' = 0)); }", "(c' = 0)); true ==> @1 (x' = 2); }"),
        "induction, jump",
    );
}

#[test]
fn an_invariant_that_is_undefined_somewhere_is_rejected() {
    for partial in
        ["sqrt(x) >= 0", "log(x + 1) >= 0", "x >= 0 / x", "atan2(x, c) >= 0", "x ^ c >= 0"]
    {
        assert_rejected(&reworded("x >= 0", partial), "must be defined at every state");
    }
}

#[test]
fn an_induction_needs_one_formula_for_each_mode_and_a_proof_of_each_condition() {
    assert_rejected(&forged(|record| record.invariants.clear()), "one invariant for each mode");
    assert_rejected(
        &forged(|record| record.invariants.push("true".into())),
        "one invariant for each mode",
    );
    assert_rejected(&reworded("1.6))", "1.6)); goal: @1 false"), "expected the end");
    assert_rejected(&reworded("x >= 0", "x' >= 0"), "only in a reset");
    assert_rejected(&forged(|record| record.warmup = 1), "induction");
    assert_rejected(&forged(|record| record.warmup = u32::MAX), "past the limit");

    let mut short = forged(|_| {});
    let last = short.records.iter().rposition(|record| matches!(record, Record::Query { .. }));
    short.records.truncate(last.unwrap());
    assert_rejected(&short, "it ends before the verdict");
}

#[test]
fn the_runs_of_a_warm_up_must_miss_the_goal_too() {
    let model = drh::Model::read(&PUMP.replace('$', "1.7"), Format::Two).unwrap();
    let conditions = |warmup| {
        let induction =
            drh::Induction::new(&model, &["x <= 1.6".into()], warmup, 3.try_into().unwrap())
                .unwrap();
        let described = |condition: drh::Condition| {
            let goals = induction.unroll(condition).unwrap().goals.len();
            format!("{condition}: {} jumps, {goals} ends", condition.jumps)
        };
        Vec::from_iter(induction.conditions().into_iter().map(described))
    };
    let later = ["jump 0 of mode 1: 3 jumps, 1 ends", "goal from mode 1: 3 jumps, 3 ends"];
    assert_eq!(conditions(0), [&["start: 0 jumps, 1 ends"][..], &later].concat());
    let earlier = ["start: 2 jumps, 1 ends", "goal from init: 2 jumps, 2 ends"];
    assert_eq!(conditions(2), [earlier, later].concat());
}

#[test]
fn an_induction_that_never_needs_the_goal_is_a_caveat() {
    let stuck = PUMP.replace('$', "1.7").replace("(x = 0)", "(x < x)");
    let proof = certify(&any_depth(), &stuck, &["--invariant", "false"]);
    assert!(matches!(proof.records[0], Record::Induction(_)));
    assert!(proof.check().unwrap().claims()[0].caveats().join(" ").contains("no run at all"));
    assert!(forged(|_| {}).check().unwrap().claims()[0].caveats().is_empty());
}

#[test]
fn a_period_of_no_jumps_cannot_be_written() {
    let honest = forged(|_| {});
    let mut frames = honest.frames();
    *frames[0].last_mut().unwrap() = 0;
    let rejection =
        deltacert_checker::check(&crate::support::pack(&honest.subject, &frames)).unwrap_err();
    assert!(rejection.to_string().starts_with("certificate"), "{rejection}");
}

#[test]
fn a_bounded_proof_is_rejected_for_any_depth() {
    let mut forgery = certify(&depths(0, 2), &PUMP.replace('$', "1.5"), &[]);
    assert_eq!(forgery.check().unwrap().claims()[0].verdict(), Verdict::Unsat);
    forgery.subject.language = any_depth();
    assert_rejected(&forgery, "depth 3");
}
