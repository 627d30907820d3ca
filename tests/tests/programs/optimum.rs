//! `minimize` and `maximize`: the bounds, and what is said when there are none.

use crate::support::*;
use serde_json::Value;

/// The certified bounds must hold the known optimum, and be as close as δ asks.
#[track_caller]
fn has_optimum(script: &str, known: f64) {
    let folder = Folder::with("p.smt2", format!("{script}\n(check-sat)\n"));
    let answer = folder.witness("p.smt2", "");
    assert_eq!(answer["bounds"], folder.check_cert("run.cert --json").json()["bounds"]);
    let [lower, upper] = bounds(&answer);
    let scale = known.abs().max(1.0);
    let reached = if script.contains("(maximize") { lower } else { upper };
    assert!(lower - 1e-4 * scale <= known && known <= upper + 1e-4 * scale, "{answer}");
    assert!(
        upper - lower <= 1.001e-3 * scale && (reached - known).abs() < 1e-4 * scale,
        "{answer}"
    );
}

fn bounds(answer: &Value) -> [f64; 2] {
    [0, 1].map(|end| answer["bounds"][end].as_str().unwrap().parse().unwrap())
}

const PARABOLA: &str = "(declare-const x Real [0, 1]) (declare-const y Real [0, 1])
    (minimize (+ x y)) (assert (= y (* x x)))";

#[test]
fn an_equation_counts_wherever_the_objective_stands() {
    has_optimum(PARABOLA, 0.0);
}

#[test]
fn the_verdict_stands_alone_and_the_checker_prints_the_bounds() {
    let folder = Folder::with("p.smt2", format!("{PARABOLA} (check-sat)"));
    folder
        .deltacert("p.smt2 --cert run.cert")
        .answers(&[SAT])
        .complains("minimum in [-0.0009843, 0]");
    assert_eq!(
        folder.check_cert("run.cert").lines()[0],
        format!("VERIFIED {SAT}: minimum in [-0.0009843, 0]")
    );
}

#[test]
fn the_optimum_is_global() {
    has_optimum("(declare-const x Real) (minimize (- (^ x 4) (* 3 x x) x))", -3.513905);
    has_optimum("(declare-const x Real [0, 20]) (maximize (* x (sin x)))", 20.0 * 20_f64.sin());
}

#[test]
fn a_convex_problem_in_many_variables_needs_no_splits() {
    let variables: String =
        (1..=14).map(|i| format!("(declare-const x{i} Real [-1000, 1000])")).collect();
    let [sum, squares] = ["x$", "(* $ x$ x$)"]
        .map(|part| (1..=14).map(|i| part.replace('$', &i.to_string()) + " ").collect::<String>());
    let harmonic: f64 = (1..=14).map(|i| 1.0 / f64::from(i)).sum();
    has_optimum(
        &format!("{variables} (assert (= (+ {sum}) 10)) (minimize (+ {squares}))"),
        100.0 / harmonic,
    );
}

#[test]
fn integers_disjunctions_and_ite_may_occur() {
    has_optimum(
        "(declare-const a Int [0, 10]) (declare-const b Int [0, 10])
         (assert (<= (+ (* 12 a) (* 7 b)) 50)) (maximize (+ (* 24 a) (* 13 b)))",
        98.0,
    );
    has_optimum("(declare-const x Real) (assert (or (< x -3) (> x 2))) (minimize (abs x))", 2.0);
    has_optimum(
        "(declare-const x Real [-3, 3]) (minimize (ite (> x 1) (^ (- x 2) 2) (+ 0.5 (abs x))))",
        0.0,
    );
}

#[test]
fn flows_may_occur() {
    let least_time =
        "(declare-const k Real [0.5, 2]) (declare-const a Real [1, 1]) (declare-const b Real)
        (declare-const t Real [0, 9]) (define-ode f ((= d/dt[x] (* k (- 3 k) x))))
        (assert (= [b] (integral 0 t [a] f))) (assert (>= b 10)) (minimize t)";
    has_optimum(least_time, 10_f64.ln() / 2.25);
    has_optimum(
        &example("peak.smt2").replace("(check-sat)", ""),
        1.01 - 0.25 * (1.0 + 3.96_f64.ln()),
    );
}

#[test]
fn a_forall_may_occur() {
    has_optimum(
        "(declare-const x Real) (assert (forall ((y Real [0, 1])) (>= x (* y (- 1 y)))))
         (minimize x)",
        0.25,
    );
}

#[test]
fn branch_and_prune_alone_finds_the_optimum() {
    let folder =
        Folder::with("p.smt2", "(declare-const x Real [-2, -1]) (maximize (atan x)) (check-sat)");
    assert_near(bounds(&folder.witness("p.smt2", "--no-witness-search"))[0], (-1_f64).atan(), 1e-3);
}

#[test]
fn an_infeasible_problem_is_unsat() {
    certify("(declare-const x Real [0, 1]) (assert (> (sin x) 0.9)) (minimize x)", UNSAT);
}

#[test]
fn a_bound_that_discards_undefined_points_has_that_caveat() {
    certify("(declare-const x Real [-1, 1]) (minimize (+ x (sqrt x)))", SAT).1.prints("undefined");
}

#[test]
fn an_objective_without_a_bound_is_unknown_with_the_best_point() {
    for (script, side, interval) in [
        ("(declare-const x Real) (minimize x)", "lower", "(interval (- oo) (- "),
        ("(declare-const x Real [0, 1]) (minimize (log x))", "lower", "(interval (- oo) (- "),
        ("(declare-const x Int) (maximize x)", "upper", " oo))"),
    ] {
        let folder = Folder::with("p.smt2", format!("{script} (check-sat) (get-objectives)"));
        let run = folder.deltacert("p.smt2 --cert run.cert").exits(3).prints(interval);
        assert_eq!(run.lines()[0], "unknown");
        run.complains(&format!("no {side} bound was found")).complains("  x : [");
        assert_eq!(folder.names(), ["p.smt2"]);
    }
}

#[test]
fn at_the_time_limit_the_bounds_so_far_are_certified() {
    // Twelve charges on a line: the first bounds are easy, and close ones are hopeless.
    let variables: String = (0..12).map(|i| format!("(declare-const x{i} Real [0, 1])")).collect();
    let pairs =
        (0..12).flat_map(|i| (0..i).map(move |j| format!("(/ 1 (+ 0.1 (^ (- x{i} x{j}) 2)))")));
    let folder = Folder::with(
        "p.smt2",
        format!("{variables} (minimize (+ {})) (check-sat)", pairs.collect::<String>()),
    );
    let run = folder.deltacert("p.smt2 --timeout 2 --cert run.cert --json").exits(3);
    let [lower, upper] = bounds(&run.complains("these bounds are certified").json());
    assert!(upper - lower > 1.0);
    folder.check_cert("run.cert --problem p.smt2").exits(0).prints("minimum in [");
}

#[test]
fn get_objectives_gives_the_term_and_its_bounds_until_it_is_popped() {
    let script =
        "(declare-const x Real [1, 2]) (assert (> x 0)) (push) (maximize (* 2 x)) (get-objectives)
        (check-sat) (get-objectives) (get-assertions) (pop) (get-objectives)";
    Folder::new().pipe("--in", script).answers(&[
        "(error \"bounds are not available\")",
        SAT,
        "(objectives",
        " ((* 2 x) (interval 4 4.004))",
        ")",
        "((> x 0))",
        "(objectives",
        ")",
    ]);
}

#[test]
fn a_second_objective_is_refused_at_its_place() {
    let folder = Folder::with("p.smt2", "(declare-const x Real)\n(minimize x)\n(maximize x)");
    folder.deltacert("p.smt2").refuses("p.smt2:3:1: there is an objective already");
}

#[test]
fn the_audit_page_says_what_each_bound_means() {
    let folder = Folder::with("p.smt2", format!("{PARABOLA} (check-sat) (check-sat)"));
    folder.deltacert("p.smt2 --cert run.cert").exits(0);
    folder
        .deltacert("report run.cert")
        .exits(0)
        .prints("the objective is at most 0.")
        .prints("below -0.0009843")
        .prints("Claim 2");
}
