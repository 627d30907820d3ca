//! Inputs that vary in time, and the flows that need more than explicit steps from a box.

use crate::support::*;

/// With a constant push, x stays below 0.2. One that follows the motion takes it to 1.259.
const SWING: &str = "(declare-input w Real [-0.1, 0.1])
(declare-const x_0 Real [0, 0]) (declare-const v_0 Real [0, 0]) (declare-const t Real [0, 20])
(declare-const x_t Real) (declare-const v_t Real)
(define-ode flow_1 ((= d/dt[x] v) (= d/dt[v] (- w x))))
(assert (= [x_t v_t] (integral 0 t [x_0 v_0] flow_1)))
(assert (>= x_t 1))
(check-sat)";

#[test]
fn a_witness_shows_the_input_that_it_needs() {
    let folder = Folder::with("p.smt2", SWING);
    folder.certify("p.smt2", "--trace t.csv --plot p.svg", &[SAT]);
    let trace = folder.text("t.csv");
    let (heading, rows) = trace.split_once('\n').unwrap();
    assert!(heading.ends_with(",x,v,w"), "{heading}");
    let values = Vec::from_iter(
        rows.lines().map(|row| row.rsplit(',').next().unwrap().parse::<f64>().unwrap()),
    );
    assert!(values.iter().all(|w| w.abs() <= 0.1 + 1e-9));
    assert!(values.iter().any(|&w| w > 0.05) && values.iter().any(|&w| w < -0.05));
    assert!(folder.text("p.svg").lines().any(|line| line == "w" || line.contains(">w<")));
}

#[test]
fn unsat_covers_every_input() {
    Folder::with("p.smt2", edited(SWING, "x_t 1)", "x_t 1.4)")).certify("p.smt2", "", &[UNSAT]);
}

#[test]
fn a_bad_input_in_a_script_is_refused_with_its_place() {
    let only_in_rates = "an input may occur only in the right-hand sides";
    for (from, to, place, cause) in [
        ("[-0.1, 0.1]", "[0.1, -0.1]", "p.smt2:1:16", "the range of this input is empty"),
        (" [-0.1, 0.1]", "", "p.smt2:1:16", "an input needs a range"),
        ("w Real", "w Int", "p.smt2:1:18", "an input must be a Real"),
        ("(>= x_t 1)", "(>= x_t w)", "p.smt2:6:17", only_in_rates),
        ("(>= x_t 1)", "(forall_t 1 [0 t] (>= x_t w))", "p.smt2:6:35", only_in_rates),
        (
            "(assert (>= x_t 1))",
            "(define-fun f () Real w) (assert (>= x_t f))",
            "p.smt2:6:",
            only_in_rates,
        ),
    ] {
        let folder = Folder::with("p.smt2", edited(SWING, from, to));
        folder.deltacert("p.smt2").refuses(cause).complains(place);
    }
}

#[test]
fn a_bad_input_in_a_model_is_refused_with_its_place() {
    for (from, to, place, cause) in [
        ("[-0.5, 0.5] input", "[0.5, -0.5] input", "m.drh:10:", "the range of this input is empty"),
        ("[-0.5, 0.5] input", "[0.5] input", "m.drh:10:", "an input needs a range"),
        ("(clock <= 0.1)", "(clock <= push)", "m.drh:14:19", "only in the right-hand sides"),
        ("(speed' = speed)", "(speed' = push)", "m.drh:19:", "only in the right-hand sides"),
    ] {
        let folder = Folder::with("m.drh", edited(&example("cruise.drh"), from, to));
        folder.deltacert("reach m.drh").refuses(cause).complains(place);
    }
}

#[test]
fn the_formula_of_a_model_keeps_its_inputs() {
    let folder =
        Folder::with("m.drh", edited(&example("cruise.drh"), "(speed >= 26)", "(speed >= 25.53)"));
    folder.deltacert("reach m.drh -k 0 --emit-smt2 p.smt2").answers(&[SAT]);
    assert!(folder.text("p.smt2").contains("(declare-input push"));
    folder.certify("p.smt2", "", &[SAT]);
}

#[test]
fn the_library_declares_inputs() {
    use deltacert::{Options, Problem, Verdict};
    for (goal, verdict) in [(0.6, Verdict::DeltaSat), (0.8, Verdict::Unsat)] {
        let mut problem = Problem::new();
        let (x, start, end) =
            (problem.real("x"), problem.real_in("start", 0, 0), problem.real("end"));
        let push = problem.input("push", -1, 1);
        let run = problem.flow(&[(&x, &push - &x)]).integral(&[&start], 1, &[&end]);
        problem.assert(run.holds() & end.at_least(goal));
        assert_eq!(problem.solve(&Options::new()).unwrap().verdict(), verdict);
    }
}

#[test]
fn a_tank_fills_from_empty() {
    let script = "(declare-const a Real [0, 0]) (declare-const b Real [0.25, 0.25])
        (declare-const t Real [0, 5]) (define-ode flow_1 ((= d/dt[h] (- 1 (sqrt h)))))
        (assert (= [b] (integral 0 t [a] flow_1)))";
    assert_near(number(&model(script)["t"]), 2.0 * 2_f64.ln() - 1.0, 5e-3);
}

#[test]
fn a_state_of_billions_has_a_witness() {
    let script = "(declare-const a Real [1000, 1000]) (declare-const b Real [4e9, 4.001e9])
        (declare-const t Real [0, 99]) (define-ode flow_1 ((= d/dt[n] (* n (- 1 (/ n 8e9))))))
        (assert (= [b] (integral 0 t [a] flow_1)))";
    assert_near(number(&model(script)["t"]), 8e6_f64.ln(), 1e-3);
}

#[test]
fn a_rate_near_overflow_has_no_first_step() {
    let script =
        "(declare-const a Real [0, 0]) (declare-const b Real) (declare-const t Real [0, 1])
        (declare-const u Real [1, 1]) (declare-const w Real)
        (define-ode flow_1 ((= d/dt[c] 1e308) (= d/dt[x] (- x))))
        (assert (= [b w] (integral 0 t [a u] flow_1))) (assert (= b 1)) (check-sat)";
    let run = Folder::with("p.smt2", script).deltacert("p.smt2 --timeout 0.5");
    assert!(matches!(run.lines()[..], [SAT | "unknown"]), "{run:#?}");
}
