//! What formulas mean, above all where dReal departs from the mathematics.

use crate::support::*;

const X: &str = "(declare-const x Real)";

/// A stone thrown up: x = 4t − t² peaks at 4 when t = 2, and is 0 again at the end.
const STONE: &str = "(declare-const x Real) (declare-const v Real) (declare-const time Real [4, \
                     4])
    (declare-const x_0_0 Real [0, 0]) (declare-const v_0_0 Real [4, 4])
    (declare-const x_0_t Real [-1, 1]) (declare-const v_0_t Real [-9, 9])
    (define-ode flow_1 ((= d/dt[x] v) (= d/dt[v] -2)))";
const FLIGHT: &str = "(= [x_0_t v_0_t] (integral 0 time [x_0_0 v_0_0] flow_1))";

fn flight(assertion: &str) -> String {
    format!("{STONE} (assert {FLIGHT}) (assert {assertion})")
}

/// The solution of x' = `rate` from `start` for `time`, which ends at `end`.
fn scalar(rate: &str, start: f64, time: f64) -> String {
    format!(
        "{X} (declare-const k Real) (declare-const start Real [{start}, {start}]) (declare-const \
         end Real)
        (declare-const time Real [{time}, {time}]) (define-ode flow_1 ((= d/dt[x] {rate})))
        (assert (= [end] (integral 0 time [start] flow_1)))"
    )
}

#[test]
fn decimals_are_exact() {
    certify("(assert (= (+ 0.1 0.2) 0.3))", SAT).1.prints("itself is satisfiable");
    certify("(assert (< 0.3 (+ 0.1 0.2)))", UNSAT);
}

#[test]
fn an_undefined_term_makes_its_literal_false_in_either_polarity_and_the_checker_says_so() {
    for (domain, atom) in [
        ("[-2, -1]", "(> (log x) 0)"),
        ("[0, 0]", "(= (/ 1 x) 3)"),
        ("[-2, -1]", "(< (^ x 0.5) 9)"),
    ] {
        for literal in [atom.into(), format!("(not {atom})")] {
            let (_, checked) =
                certify(&format!("(declare-const x Real {domain}) (assert {literal})"), UNSAT);
            checked.prints("caveat: ").prints("undefined");
        }
    }
}

#[test]
fn an_undefined_term_affects_no_other_disjunct() {
    certify(&format!("{X} (assert (= x -1)) (assert (or (< x 0) (> (log x) 1)))"), SAT);
}

#[test]
fn simplification_does_not_hide_an_undefined_term() {
    for atom in ["(= (/ x x) 1)", "(= (* 0 (log x)) 0)", "(= (- (/ 1 x) (/ 1 x)) 0)"] {
        certify(&format!("(declare-const x Real [0, 0]) (assert {atom})"), UNSAT)
            .1
            .prints("undefined");
    }
}

#[test]
fn a_proof_about_total_functions_has_no_caveat() {
    let (_, checked) = certify(&format!("{X} (assert (> (sin x) 2))"), UNSAT);
    assert!(!checked.stdout.contains("caveat"), "{checked:#?}");
}

#[test]
fn only_a_witness_with_a_true_solution_is_called_exact() {
    certify(&format!("{X} (assert (= (* x x) 4))"), SAT).1.prints("itself is satisfiable");
    certify(&format!("{X} (assert (> (sin x) 0.5))"), SAT).1.prints("itself is satisfiable");
    certify(&format!("{X} (assert (= (* x x) 2))"), SAT).1.prints("itself is satisfiable");
    let (_, checked) = certify(&format!("{X} (assert (= (^ (- (* x x) 2) 2) 0))"), SAT);
    assert!(!checked.stdout.contains("itself is satisfiable"), "{checked:#?}");
}

#[test]
fn a_declared_domain_is_not_weakened() {
    let value = number(&model("(declare-const x Real [0, 1]) (assert (>= (* x x) 1))")["x"]);
    assert!((0.999..=1.0).contains(&value), "{value}");
}

#[test]
fn unsat_is_preferred_where_propagation_finds_it() {
    certify(&format!("{X} (assert (<= x 1)) (assert (>= x 1.0001))"), UNSAT);
}

#[test]
fn integers_and_their_comparisons_are_not_weakened() {
    let integers =
        "(set-option :precision 2) (declare-const m Int [-9, 9]) (declare-const n Int [-9, 9])";
    certify(&format!("{integers} (assert (= (* 2 m) (+ (* 4 n) 1)))"), UNSAT);
    certify(&format!("{integers} (assert (< m n)) (assert (< n (+ m 1)))"), UNSAT);
    let found = model(&format!("{integers} (assert (= (* m n) 35)) (assert (< 0 m n))"));
    assert_eq!([&found["m"], &found["n"]], ["5", "7"]);
}

#[test]
fn ite_picks_a_number_or_a_formula_and_its_other_branch_may_be_undefined() {
    let found = model(&format!(
        "{X} (declare-const y Real) (assert (= x -3)) (assert (= y (ite (> x 0) (log x) 7)))"
    ));
    assert_near(number(&found["y"]), 7.0, 1e-3);
    certify(&format!("{X} (assert (< (ite (> x 0) x (- x)) -1))"), UNSAT);
    certify(&format!("{X} (assert (ite (> x 0) (< x -1) (> x 1)))"), UNSAT);
}

#[test]
fn let_binds_simultaneously_and_only_in_its_body() {
    let script = format!("{X} (assert (and (let ((x 5) (y x)) (= (+ x y) 7)) (< x 3)))");
    assert_near(number(&model(&script)["x"]), 2.0, 1e-3);
}

#[test]
fn subtraction_and_comparison_use_all_their_arguments() {
    assert_near(number(&model(&format!("{X} (assert (= x (- 10 3 2)))"))["x"]), 5.0, 1e-3);
    certify(&format!("{X} (assert (< 1 x 0))"), UNSAT);
}

#[test]
fn pop_restores_the_assertions() {
    let source =
        format!("{X} (assert (> x 0)) (push 1) (assert (< x -1)) (check-sat) (pop 1) (check-sat)");
    Folder::with("p.smt2", source).certify("p.smt2", "", &[UNSAT, SAT]);
}

#[test]
fn pop_may_undo_a_part_of_one_push() {
    let source = format!(
        "{X} (push 1) (assert (> x 0)) (push 3) (assert (< x -1)) (pop 1) (check-sat)
        (assert (< x -1)) (check-sat) (pop 2) (assert (< x -1)) (check-sat)
        (pop 1) (assert (< x -1)) (check-sat)"
    );
    Folder::with("p.smt2", source).certify("p.smt2", "", &[SAT, UNSAT, UNSAT, SAT]);
}

#[test]
fn a_declaration_may_have_dreals_marks() {
    let declarations = "(declare-fun exists x () Real [0.01]) (declare-fun exists () Real [2, 3])";
    certify(&format!("{declarations} (assert (= x (* 2 exists)))"), SAT);
}

#[test]
fn every_function_has_its_usual_value() {
    let x = 0.5_f64;
    let values = [
        ("(exp x)", x.exp()),
        ("(log x)", x.ln()),
        ("(sqrt x)", x.sqrt()),
        ("(safesqrt x)", x.sqrt()),
        ("(abs (- x))", x),
        ("(sin x)", x.sin()),
        ("(cos x)", x.cos()),
        ("(tan x)", x.tan()),
        ("(arcsin x)", x.asin()),
        ("(acos x)", x.acos()),
        ("(atan x)", x.atan()),
        ("(sinh x)", x.sinh()),
        ("(cosh x)", x.cosh()),
        ("(tanh x)", x.tanh()),
        ("(atan2 x -1)", x.atan2(-1.0)),
        ("(matan x)", x.sqrt().atan() / x.sqrt()),
        ("(min x 0.2)", 0.2),
        ("(max x 0.2)", x),
        ("(pow 3 x)", 3_f64.powf(x)),
        ("(^ x -3)", 8.0),
    ];
    for (term, value) in values {
        let script = format!(
            "(declare-const x Real [0.5, 0.5]) (declare-const y Real) (assert (= y {term}))"
        );
        assert_near(number(&model(&script)["y"]), value, 1e-3);
        certify(&format!("{script} (assert (> (abs (- y {value})) 0.01))"), UNSAT);
    }
}

#[test]
fn vectors_that_name_the_flows_variables_in_another_order_bind_by_name_with_a_warning() {
    let script =
        format!("{STONE} (assert (= [v_0_t x_0_t] (integral 0 time [v_0_0 x_0_0] flow_1)))");
    assert_near(number(&model(&script)["v_0_t"]), -4.0, 1e-3);
    let (solved, checked) = certify(&script, SAT);
    solved.complains("warning: ").complains("bound by name");
    checked.prints("bound by name");
}

#[test]
fn other_vectors_bind_by_position() {
    let script = format!(
        "{STONE} (declare-const b Real) (declare-const a Real) (assert (= [b a] (integral 0 time \
         [x_0_0 v_0_0] flow_1)))"
    );
    assert_near(number(&model(&script)["a"]), -4.0, 1e-3);
}

#[test]
fn a_name_without_an_equation_is_a_constant_of_the_formula() {
    let script = format!("{} (assert (= k 3))", scalar("k", 0.0, 2.0));
    assert_near(number(&model(&script)["end"]), 6.0, 3e-3);
    certify(&format!("{script} (assert (> end 6.1))"), UNSAT);
}

#[test]
fn a_right_hand_side_need_not_be_smooth() {
    // x rises at rate 1 until it is 1, and then grows exponentially.
    let script = scalar("(max 1 (abs x))", 0.0, 2.0);
    assert_near(number(&model(&script)["end"]), 1_f64.exp(), 2e-3);
    certify(&format!("{script} (assert (> end 2.8))"), UNSAT);
}

#[test]
fn a_duration_is_never_negative() {
    certify(&scalar("1", 0.0, -0.0001), UNSAT);
}

#[test]
fn bounds_hold_only_at_the_ends_of_an_integral() {
    certify(&flight("true"), SAT);
}

#[test]
fn forall_t_holds_at_every_instant() {
    certify(&flight("(forall_t 1 [0 time] (<= x_0_t 4.1))"), SAT);
    certify(&flight("(forall_t 1 [0 time] (<= x_0_t 3.9))"), UNSAT);
}

#[test]
fn forall_t_enforces_its_whole_boolean_body() {
    certify(&flight("(forall_t 1 [0 time] (and (>= x_0_t -1) (<= x_0_t 3.9)))"), UNSAT);
    certify(&flight("(forall_t 1 [0 time] (or (>= x_0_t 2) (>= (abs v_0_t) 2)))"), SAT);
    certify(&flight("(forall_t 1 [0 time] (=> (<= v_0_t 0) (>= x_0_t 1)))"), UNSAT);
}

#[test]
fn forall_t_speaks_only_of_its_window() {
    certify(&flight("(forall_t 1 [0 1] (<= x_0_t 3.1))"), SAT);
    certify(&flight("(forall_t 1 [1 3] (<= x_0_t 3.1))"), UNSAT);
}

#[test]
fn another_variable_in_a_forall_t_is_a_constant() {
    let roof = |top| {
        format!(
            "(declare-const roof Real [0, {top}]) {}",
            flight("(forall_t 1 [0 time] (<= x_0_t roof))")
        )
    };
    assert!(number(&model(&roof(5.0))["roof"]) >= 3.999);
    certify(&roof(3.9), UNSAT);
}

#[test]
fn a_negated_forall_t_is_violated_at_some_instant() {
    certify(&flight("(not (forall_t 1 [0 time] (<= x_0_t 3.9)))"), SAT);
    certify(&flight("(not (forall_t 1 [0 time] (<= x_0_t 4.1)))"), UNSAT);
}

#[test]
fn a_negated_integral_says_that_the_solution_exists_and_ends_elsewhere() {
    let negated = format!("{STONE} (assert (not {FLIGHT})) (assert (= x_0_t 1))");
    certify(&negated, SAT);
    certify(&edited(&negated, "time Real [4, 4]", "time Real [-4, -1]"), UNSAT);
}

#[test]
fn an_integral_beside_its_negation_has_no_exact_solution() {
    // Both verdicts are right, because δ weakens "elsewhere" to "anywhere".
    let folder = Folder::with("p.smt2", flight(&format!("(not {FLIGHT})")) + "(check-sat)");
    folder.deltacert("p.smt2 --cert run.cert").exits(0);
    assert_eq!(folder.check_cert("run.cert --json").exits(0).json()["exact"], false);
}
