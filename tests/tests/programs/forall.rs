//! `forall` and `exists`: what they mean, and what is refused.

use crate::support::*;

fn with_x(range: &str, formula: &str) -> String {
    format!("(declare-const x Real {range})\n(assert {formula})")
}

#[track_caller]
fn turns_at(formula: &str, [short, enough]: [&str; 2]) {
    certify(&with_x(short, formula), UNSAT);
    let (_, checked) = certify(&with_x(enough, formula), SAT);
    assert!(!checked.stdout.contains("caveat"), "{checked:#?}");
}

#[test]
fn the_ends_of_a_range_count() {
    turns_at("(forall ((y Real [2, 2])) (>= x y))", ["[0, 1.9]", "[0, 2]"]);
    turns_at("(forall ((n Int [0, 2])) (>= x n))", ["[0, 1.9]", "[0, 2]"]);
    turns_at("(forall ((b Binary)) (>= x b))", ["[0, 0.9]", "[0, 1]"]);
}

#[test]
fn a_premise_may_be_an_equation_that_no_fraction_meets() {
    turns_at(
        "(forall ((y Real [0, 3]) (z Real)) (=> (= z (sin y)) (>= x z)))",
        ["[0, 0.9]", "[0, 1.1]"],
    );
    turns_at(
        "(forall ((y Real [0, 1]) (z Real)) (=> (= z (* x y)) (<= z 0.9)))",
        ["[1, 2]", "[0.5, 2]"],
    );
}

#[test]
fn a_premise_may_depend_on_a_free_variable() {
    let formula =
        "(forall ((a Real) (b Real)) (=> (<= (+ (* a a) (* b b)) (* x x)) (<= (+ a b) 2)))";
    turns_at(formula, ["[1.5, 3]", "[1.2, 3]"]);
}

#[test]
fn a_body_may_have_booleans_ite_and_mod() {
    turns_at("(forall ((p Bool)) (=> p (> x 1)))", ["[0, 0.9]", "[0, 2]"]);
    turns_at("(forall ((y Real [-2, 2])) (>= x (ite (> y 0) y (- y))))", ["[0, 1]", "[0, 3]"]);
    turns_at("(forall ((n Int [0, 9])) (=> (= (mod n 2) 0) (>= x n)))", ["[0, 7.5]", "[0, 8.5]"]);
    let prime = "(declare-const p Int [90, 100])
        (assert (forall ((a Int [2, 10]) (b Int [2, 50])) (distinct p (* a b))))";
    assert_eq!(model(prime)["p"], "97");
}

#[test]
fn an_instance_keeps_the_sign_of_a_free_boolean() {
    let script = "(declare-const q Bool) (declare-const p Bool) (assert (not q))
        (assert (forall ((y Real [0, 1])) (or (not p) (> y 0.5))))";
    certify(&format!("{script} (assert p)"), UNSAT);
    assert_eq!(model(script)["p"], false);
}

#[test]
fn a_body_need_not_be_defined_where_its_premise_is_false() {
    turns_at("(forall ((y Real [-1, 1])) (=> (> y 0) (>= x (log y))))", ["[-2, -1]", "[-2, 1]"]);
}

#[test]
fn quantifiers_may_stand_anywhere_and_nest_without_alternating() {
    for formula in [
        "(forall ((y Real [0, 1])) (=> (> y 0.5) (forall ((z Real [0, 1])) (>= x (+ y z)))))",
        "(forall ((y Real [0, 1])) (=> (exists ((z Real [0, 1])) (< x (+ y z))) (< y 0.5)))",
        "(or (forall ((y Real [0, 5])) (>= x y)) (forall ((y Real [0, 2])) (>= x y)))",
        "(not (forall ((y Real [2, 5])) (< x y)))",
        "(exists ((u Real [0, 9])) (and (<= u x) (forall ((y Real [0, 2])) (>= u y))))",
        "(= (forall ((y Real [0, 2])) (>= x y)) (> x -5))",
    ] {
        turns_at(formula, ["[0, 1.9]", "[0, 3]"]);
    }
}

#[test]
fn a_variable_with_no_range_outruns_every_candidate() {
    certify(&with_x("", "(forall ((y Real)) (>= x y))"), UNSAT);
}

#[test]
fn dreal3_declares_the_range_beforehand() {
    let declared = "(declare-fun forall y () Real [0, 2])\n";
    certify(&(declared.to_string() + &with_x("[0, 3]", "(forall ((y Real)) (>= x y))")), SAT);
    let folder = Folder::with("p.smt2", declared.to_string() + &with_x("", "(> x y)"));
    folder.deltacert("p.smt2").refuses("p.smt2:3:14: `y` is declared for a forall");
}

#[test]
fn hiding_a_range_or_a_parameter_of_a_flow_is_a_caveat() {
    for script in [
        "(declare-const y Real [0, 1]) (assert (forall ((y Real)) (<= y 1)))",
        "(declare-const y Real) (define-ode f ((= d/dt[x] y))) \
         (assert (forall ((y Real [0, 2])) (<= y 1)))",
    ] {
        certify(script, UNSAT).1.prints("caveat: line 1:").prints("this is a new variable");
    }
}

#[test]
fn a_query_that_only_weakened_premises_decide_has_a_caveat() {
    let script = with_x(
        "[1, 1]",
        "(forall ((y Real [-1, 1])) (not (< (+ (exp y) (* 2 (- (log 2) y)) -1) x)))",
    );
    let (solved, checked) = certify(&script, SAT);
    solved.complains(
        "p.smt2:2:10: warning: the body of this forall is proved only with its premises",
    );
    checked.prints("caveat: line 2:10: the body of this forall");
}

#[test]
fn a_further_alternation_is_refused_at_the_inner_quantifier() {
    for (inner, column) in
        [("(exists ((z Real)) (> z y))", 28), ("(= (forall ((z Real)) (> z y)) false)", 31)]
    {
        let script = with_x("", &format!("(forall ((y Real)) {inner})")) + "(check-sat)";
        let cause =
            format!("p.smt2:2:{}: this is a further alternation of quantifiers", column + 1);
        Folder::with("p.smt2", script).deltacert("p.smt2").refuses(&cause);
    }
}

#[test]
fn a_label_cannot_take_a_bound_variable_outside() {
    let script = with_x("", "(forall ((y Real)) (! (> y x) :named a))") + "(assert a)";
    Folder::with("p.smt2", script).deltacert("p.smt2").refuses("`a` is not declared");
}

const DECAY: &str = "(declare-const k Real [0, 3]) (define-ode f ((= d/dt[x] (- (* k x x)))))";

fn for_every_start(body: &str) -> String {
    let body = body.replace('$', "(= [b] (integral 0 1 [a] f))");
    format!("{DECAY}\n(assert (forall ((a Real [0.9, 1.1]) (b Real)) {body}))")
}

#[test]
fn one_gain_serves_every_start() {
    let gain = number(&model(&for_every_start("(=> $ (<= 0.33 b 0.38))"))["k"]);
    assert!([0.9, 1.1].iter().all(|a| (0.329..0.381).contains(&(a / (1.0 + gain * a)))), "{gain}");
}

#[test]
fn a_guard_may_end_the_run_of_a_premise() {
    let script = "(declare-const k Real [0.1, 5])
        (define-ode f ((= d/dt[h] v) (= d/dt[v] (- (* k v v) 9.8))))
        (assert (forall ((h0 Real [5, 6]) (v0 Real [0, 0]) (h Real) (v Real) (t Real [0, 10]))
          (=> (= [h v] (integral 0 t [h0 v0] f)) (= h 0) (<= -3.2 v -2.9))))";
    let terminal_speed = (9.8 / number(&model(script)["k"])).sqrt();
    assert!((2.89..3.21).contains(&terminal_speed), "{terminal_speed}");
}

#[test]
fn synthesis_that_no_gain_meets_is_unknown_and_says_why() {
    let folder = Folder::with("p.smt2", for_every_start("(=> $ (<= 0.35 b 0.36))") + "(check-sat)");
    folder.deltacert("p.smt2").exits(3).complains("seem to rule out every candidate");
}

#[test]
fn an_integral_as_a_conclusion_is_refused() {
    for body in ["$", "(ite $ true true)", "(=> $ (= (forall_t f [0 1] (> b 0)) true))"] {
        let folder = Folder::with("p.smt2", for_every_start(body) + "(check-sat)");
        folder
            .deltacert("p.smt2")
            .refuses("p.smt2:2:10: in a forall an integral must be a premise");
    }
}

#[test]
fn the_audit_page_lists_instances_and_says_what_a_witness_proves() {
    for (name, words) in
        [("approximation.smt2", "<code>x = "), ("gain.smt2", "is proved for all values")]
    {
        let folder = Folder::with_example(name);
        folder.deltacert(&format!("{name} --cert run.cert")).exits(0);
        folder.deltacert("report run.cert").exits(0).prints(words);
    }
}
