//! The less common words of both languages mean what their standards say.

use crate::support::{certify, depths, run_solver};
use deltacert_certs::Language;

const DECLARATIONS: &str = "(declare-const x Real) (declare-const n Int) (declare-const p Bool)";

fn output(commands: &str) -> String {
    let source = format!("{DECLARATIONS} {commands}");
    let (outcome, certificate) = run_solver(&Language::Smt2, source.as_bytes(), &[]);
    certificate.inspect(|certificate| _ = certificate.check().unwrap());
    (outcome.stdout + &outcome.stderr).replace("delta-sat with delta = 0.001", "sat")
}

#[test]
fn each_operator_has_its_value() {
    for (term, value) in [
        ("(div n 2)", "-4"),
        ("(div n (- 2))", "4"),
        ("(div n 2 2)", "-2"),
        ("(mod n 2)", "1"),
        ("(mod n (- 4))", "1"),
        ("(mod 9 n)", "2"),
        ("(+ (div (- 7) (- 2)) (* 10 (mod (- 7) 4)))", "14"),
        ("(to_int (- x))", "-1"),
        ("(ite (is_int x) 1 2)", "2"),
        ("(ite ((_ divisible 7) n) 1 2)", "1"),
        ("(ite (implies (and) (or)) 1 2)", "2"),
        ("(ite (iff (> x 1) (< x 2)) 1 2)", "2"),
        ("(ite (iff (> x 1) (> x 2)) 1 2)", "1"),
        ("(let ((or true)) (ite (or) 1 2))", "1"),
        ("(^ (- 2) (^ 2 2))", "16"),
        ("(as x Real)", "0.5"),
        ("(+ pi real.pi)", "6.283185"),
        ("(sec x)", "1.139494"),
        ("(csc x)", "2.085830"),
        ("(cot x)", "1.830488"),
        ("(asinh (- x))", "-0.481212"),
        ("(arccosh (+ x 1))", "0.962424"),
        ("(atanh x)", "0.549306"),
    ] {
        let query = |formula| format!("(push) (assert {formula}) (check-sat) (pop)");
        let near = format!("(< (abs (- {term} {value})) 0.01)");
        let queries = query(near.clone()) + &query(format!("(not {near})"));
        let answers = output(&format!("(assert (= x 0.5)) (assert (= n (- 7))) {queries}"));
        assert_eq!(answers, "sat\nunsat\n", "{term}");
    }
}

#[test]
fn a_function_is_undefined_outside_its_domain() {
    for term in [
        "(acosh (- x 2))",
        "(acosh (- x 9))",
        "(atanh (+ x 1))",
        "(csc (- x x))",
        "(div n 0)",
        "(mod 1 0)",
    ] {
        let answer = output(&format!("(assert (= x 0.5)) (assert (< {term} 99)) (check-sat)"));
        assert!(answer.starts_with("unsat"), "{term}: {answer}");
    }
}

#[test]
fn a_divisor_that_may_be_zero_gives_a_caveat() {
    let caveats = |low| {
        let source =
            format!("(declare-const d Int [{low}, 5]) (assert (>= (mod 9 d) 5)) (check-sat)");
        certify(&Language::Smt2, &source, &[]).check().unwrap().claims()[0].caveats().len()
    };
    assert_eq!([caveats(0), caveats(1)], [1, 0]);
    let by_zero = certify(&Language::Smt2, "(assert (>= (mod 9 0) 5)) (check-sat)", &[]);
    assert_eq!(by_zero.check().unwrap().claims()[0].caveats().len(), 1);
}

#[test]
fn a_source_keeps_its_own_meanings_of_the_new_names() {
    let own = "(declare-const pi Real [3, 3]) (define-fun mod ((a Int)) Int 1)
        (define-fun sec ((a Real)) Real a)";
    assert_eq!(output(&format!("{own} (assert (= (sec pi) (* 3 (mod n)))) (check-sat)")), "sat\n");
    let captured = "(define-fun f ((a Real)) Real (* a pi)) (declare-const pi Real)";
    assert!(output(captured).contains("`pi` already has another meaning"));
    assert!(output("(assert (or p and p))").contains("`and` is not declared"));
}

#[test]
fn assumptions_hold_for_one_query() {
    let commands = "(assert (! (=> p (> n 1)) :named a)) (assert (< n 1))
        (check-sat-assuming (p (> x 0))) (get-unsat-assumptions) (get-unsat-core) (check-sat)";
    assert_eq!(output(commands), "unsat\n(p)\n(a p)\nsat\n");
}

#[test]
fn requests_show_assertions_labels_and_divisions() {
    let commands = "(define-sort R () Real) (define-fun big () Bool (! (> n 9) :named named))
        (declare-const r R) (assert (= n 7)) (push) (assert p) (pop) (assert (! (= r 2) :named two))
        (check-sat) (get-assertions) (get-assignment) (get-value (r (mod n 4) (to_int (/ n 2))))";
    let replies = "sat\n((= n 7)\n (! (= r 2) :named two))\n((named false) (two true))
(\n\t(r 2.0)\n\t((mod n 4) 3)\n\t((to_int (/ n 2)) 3)\n)\n";
    assert_eq!(output(commands), replies);
}

#[test]
fn what_cannot_be_read_is_refused_with_its_cause() {
    let flow = "(declare-const t Real) (define-ode flow_1 ((= d/dt[y] 1)))";
    for (commands, cause) in [
        ("(define-sort Real () Int)".into(), "already has another meaning"),
        ("(define-sort Pair (T) T)".into(), "a sort with parameters"),
        (
            "(push) (define-sort R () Real) (pop) (declare-const r R)".into(),
            "sort is not supported",
        ),
        ("(assert (as p Real))".into(), "wrong sort"),
        ("(assert (= (mod n) 1))".into(), "wrong number of arguments"),
        ("(define-ode f ((= d/dt[y] (mod y 2))))".into(), "`mod`"),
        (format!("{flow} (assert (forall_t 1 [0 t] (is_int x)))"), "not supported in a forall_t"),
    ] {
        assert!(output(&commands).contains(cause), "{}", output(&commands));
    }
}

#[test]
fn a_model_may_write_a_function_before_its_argument_in_brackets() {
    let answer = |rate: &str| {
        let model = format!(
            "[0, 9] x; [1, 1] sec; [1, 1] time;
            {{ mode 1; flow: d/dt[x] = {rate}; d/dt[sec] = 0; jump: }}
            init: @1 (x = 0); goal: @1 (and x > sec (x < 1.1));"
        );
        let (outcome, _) = run_solver(&depths(0, 0), model.as_bytes(), &[]);
        outcome.stdout + &outcome.stderr
    };
    assert!(answer("(cos sec) + (cot 1.1)").starts_with("delta-sat"));
    assert!(answer("(sin sec)").starts_with("unsat"));
    assert!(answer("(sin x + 1)").contains("brackets as in sin(…)"));
    assert!(answer("(2 * sin x)").contains("`sin` is not declared"));
}
