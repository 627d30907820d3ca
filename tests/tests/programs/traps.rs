//! Sources whose proofs could be right, and yet be about another question.

use crate::support::*;

const RISE: &str = "(define-ode flow_1 ((= d/dt[x] 1)))";
const STEERED: &str = "(declare-input w Real [-1, 1]) (declare-const a Real [0, 0])
    (define-ode flow_1 ((= d/dt[x] w)))";

/// The script has this verdict, and `--strict` passes it.
#[track_caller]
fn is_plainly(script: &str, verdict: &str) {
    let (solved, checked) = certify(script, verdict);
    assert!(
        !solved.stderr.contains("warning") && !checked.stdout.contains("caveat"),
        "{checked:?}"
    );
}

/// The script is delta-sat, with this warning and caveat.
#[track_caller]
fn is_doubted(script: &str, doubt: &str) {
    let (solved, checked) = certify(script, SAT);
    solved.complains(doubt);
    checked.prints("caveat: ").prints(doubt);
}

/// The certified bounds on the optimum of a script.
#[track_caller]
fn bounds(script: &str) -> [f64; 2] {
    let answer = Folder::with("p.smt2", format!("{script} (check-sat)")).witness("p.smt2", "");
    [0, 1].map(|end| answer["bounds"][end].as_str().unwrap().parse().unwrap())
}

#[test]
fn an_assumption_has_the_domains_that_it_gives() {
    let timed = format!(
        "(declare-const a Real [0, 0]) (declare-const b Real [5, 5]) {RISE}
        (check-sat-assuming ((= [b] (integral 0 1 [a] flow_1))))"
    );
    let revived = "(push) (declare-const a Real [0, 1]) (pop) (check-sat-assuming ((> a 5)))";
    for script in [&timed, revived] {
        Folder::with("p.smt2", script).certify("p.smt2", "", &[UNSAT]);
    }
}

#[test]
fn the_declared_range_of_a_forall_is_read_once_and_only_by_later_text() {
    let x = "(declare-const x Real [0, 2])";
    let above = "(forall ((y Real)) (>= x y))";
    let declared = "(define-const top Real 5) (declare-fun forall y () Real [0, top])";
    is_plainly(&format!("{x} {declared} (assert (let ((top 1)) {above}))"), UNSAT);
    let earlier = format!("(define-fun above ((x Real)) Bool {above})");
    is_plainly(
        &format!("{earlier} (declare-fun forall y () Real [0, 1]) {x} (assert (above x))"),
        UNSAT,
    );
}

#[test]
fn a_range_that_may_be_cut_to_nothing_is_doubted() {
    let script = |declared: &str, binder: &str| {
        format!(
            "{declared} (declare-const x Real [0, 2]) (assert (forall ((y {binder})) (>= x y)))"
        )
    };
    is_doubted(&script("(declare-fun forall y () Real [0, 1])", "Real [3, 5]"), "than one range");
    is_doubted(&script("", "Binary [3, 5]"), "than one range");
    is_doubted(&script("", "Real [pi, 3]"), "this range is empty");
    is_doubted(&script("(declare-fun forall y () Real [0, 1])", "Int"), "another sort");
    is_plainly(&script("(declare-fun forall y () Real [0, 1])", "Real [0, 1]"), SAT);
}

#[test]
fn a_name_that_hides_what_a_flow_mentions_is_doubted() {
    let run = "(= [b] (integral 0 1 [a] flow_1))";
    for outer in ["(declare-input k Real [0, 1])", "(define-const k Real 1)"] {
        let binders = "(k Real [0, 3]) (a Real [0, 0]) (b Real)";
        let claim = format!("(assert (forall ({binders}) (=> {run} (<= b 1.5))))");
        is_doubted(
            &format!("{outer} (define-ode flow_1 ((= d/dt[x] k))) {claim}"),
            "hides the one",
        );
    }
    let flow = "(declare-const k Real [1, 1]) (declare-const a Real) (declare-const b Real)
        (define-ode flow_1 ((= d/dt[x] k)))";
    let function = format!("{flow} (define-fun runs ((k Real)) Bool {run})");
    is_doubted(&format!("{flow} (assert (let ((k 3)) {run}))"), "hides the one");
    is_doubted(&format!("{function} (assert (runs 3))"), "hides the one");
    is_plainly(&format!("{function} (assert (runs k)) (assert (let ((k 3)) (> k 0)))"), SAT);
}

#[test]
fn delta_does_not_relax_fractions_of_whole_numbers() {
    let whole = "(declare-const n Int [0, 10]) (declare-const m Int [1, 3])";
    for claim in [
        "(not (is_int (/ (* n (+ n 1)) 2)))",
        "(< 1 (/ n 2) 1.5)",
        "(< 0 (* (- (/ n 2) 1) (abs (/ m 3))) 0.1)",
        "(distinct (to_int (/ n 2)) (div n 2))",
        "(forall ((k Int [0, 3])) (> (/ (+ k (- n 10)) 2) 0))",
    ] {
        is_plainly(&format!("{whole} (assert {claim})"), UNSAT);
    }
    assert_eq!(bounds(&format!("{whole} (assert (> (/ n 2) 1)) (minimize n)"))[1], 3.0);
    let remainder = format!("{whole} (assert (= n 7)) (check-sat) (get-value ((mod (/ n 2) 2)))");
    Folder::with("p.smt2", remainder).deltacert("p.smt2").prints("1.5");
}

#[test]
fn any_other_near_miss_of_whole_numbers_is_refuted_or_doubted() {
    let script = "(declare-const n Int [1000000, 1000002]) (assert (distinct n 1000000))
        (assert (= (sqrt n) 1000))";
    let folder = Folder::with("p.smt2", format!("{script} (check-sat)"));
    let run = folder.deltacert("p.smt2").exits(0);
    assert!(run.lines() == [UNSAT] || run.stderr.contains("whole numbers alone"), "{run:?}");
}

#[test]
fn only_a_branch_that_is_taken_can_make_a_forall_undefined() {
    let script = |term: &str| {
        format!("(declare-const x Int [0, 9]) (assert (forall ((y Int [0, 3])) (>= x {term})))")
    };
    for guarded in ["(ite (= y 0) 0 (div 6 y))", "(ite (> y 0) (ite (> (/ 6 y) 4) 6 1) 0)"] {
        assert!(number(&model(&script(guarded))["x"]) >= 6.0);
    }
    for unguarded in ["(ite (= y 1) 0 (div 6 y))", "(ite (or (> y 0) (> (/ 6 y) 4)) 1 0)"] {
        let folder = Folder::with("p.smt2", script(unguarded) + "(check-sat)");
        assert_ne!(folder.deltacert("p.smt2 --timeout 5").lines(), [SAT]);
    }
}

#[test]
fn a_negated_integral_is_doubted_unless_it_is_asserted_and_plainly_false() {
    let script = |end: &str, claim: &str| {
        format!(
            "(declare-const a Real [1, 1]) (declare-const b Real {end})
            (define-ode flow_1 ((= d/dt[x] (- x))))
            (define-const run Bool (= [b] (integral 0 1 [a] flow_1))) (assert {claim})"
        )
    };
    is_doubted(&script("[0.3678794, 0.3678795]", "(not run)"), "always holds within delta");
    is_doubted(&script("[5, 6]", "(=> run (< b 0))"), "an end that it does not reach");
    is_doubted(&script("[5, 6]", "(=> run (> b 3))"), "assert the integral");
    is_plainly(&script("[5, 6]", "(not run)"), SAT);
}

#[test]
fn a_forall_that_a_free_end_or_duration_gets_around_is_doubted() {
    let script = |free: &str, bound: &str| {
        format!(
            "(declare-const {free}) {RISE} (assert (forall ((a Real [0, 1]) ({bound}))
            (=> (= [b] (integral 0 t [a] flow_1)) (<= b -5))))"
        )
    };
    is_doubted(&script("b Real", "t Real [1, 1]"), "does not bind");
    is_doubted(&script("t Real [-2, -1]", "b Real"), "negative duration");
}

#[test]
fn a_violation_takes_the_signal_of_its_run() {
    let run =
        "(assert (= [b] (integral 0 1 [a] flow_1))) (assert (not (forall_t 1 [0 1] (<= b 0.5))))";
    is_plainly(&format!("{STEERED} (declare-const b Real) {run} (assert (<= b -0.9))"), UNSAT);
    is_plainly(&format!("{STEERED} (declare-const b Real [-1, -0.9]) {run}"), UNSAT);
    for end in ["", "[-9, 9]", "[0.7, 9]"] {
        is_plainly(&format!("{STEERED} (declare-const b Real {end}) {run}"), SAT);
    }
    let both = "(assert (not (forall_t 1 [0 1] (>= b -0.5)))) (check-sat)";
    let folder = Folder::with("p.smt2", format!("{STEERED} (declare-const b Real) {run} {both}"));
    assert_ne!(folder.deltacert("p.smt2 --timeout 1").lines(), [SAT]);
}

#[test]
fn an_induction_admits_that_runs_are_stuck_or_cut_off() {
    let model = |ranges: &str, guard: &str| {
        format!(
            "{ranges} {{ mode 1; invt: (x <= 3); flow: d/dt[x] = 1; d/dt[n] = 0;
              jump: {guard} ==> @1 (and (x' = 0) (n' = n + 1)); }}
            init: @1 (and (x = 0) (n = 0)); goal: @1 (x + n >= 9);"
        )
    };
    for (ranges, guard, flags, doubt) in [
        ("[0, 9] x; [0, 99] n; [0, 1] time;", "(x >= 3)", "--unbounded", "than `time` allows"),
        ("[0, 9] x; [0, 4] n; [0, 9] time;", "(x >= 3)", "--unbounded", "the range of `n`"),
        (
            "[0, 9] x; [0, 99] n; [0, 9] time;",
            "(x >= 4)",
            "--unbounded",
            "no run at all of depth 1",
        ),
        ("[0, 9] x; [0, 99] n; [0, 9] time;", "(x >= 4)", "-k 300", "no run at all of depth 1"),
    ] {
        let folder = Folder::with("m.drh", model(ranges, guard));
        let solved = folder.deltacert(&format!("reach m.drh --cert run.cert {flags}"));
        solved.answers(&[UNSAT]).complains(doubt);
        folder.check_cert("run.cert").prints(doubt).exits(0);
        folder.check_cert("run.cert --strict").rejects("caveat");
    }
}

#[test]
fn an_unsat_names_its_depths_and_the_ranges_that_it_rests_on() {
    let folder = Folder::with("m.drh", edited(TANK, "[0, 5] time", "[0, 2.5] time"));
    let solved = folder.deltacert("reach m.drh --cert run.cert");
    solved.answers(&[UNSAT]).complains("unreachable within 3 jumps");
    folder.check_cert("run.cert").prints("stays keep to: ").prints("[0, 2.5] time;");
    folder.deltacert("report run.cert").prints("rests on these limits").prints("[0, 2.5] time;");
}

#[test]
fn the_bounds_on_an_optimum_hold_the_true_value() {
    let steered = format!("{STEERED} (declare-const b Real)");
    for (script, optimum) in [
        ("(declare-const x Real [-1, 1]) (assert (>= (^ x 3) 0)) (minimize x)".into(), 0.0),
        (
            "(declare-const c Real) (assert (forall ((t Real [0, 1])) (<= (* t (- 1 (* t t))) c)))
            (minimize c)"
                .into(),
            2.0 / 27_f64.sqrt(),
        ),
        (steered + "(assert (= [b] (integral 0 1 [a] flow_1))) (maximize b)", 1.0),
    ] {
        let [lower, upper] = bounds(&script);
        assert!(lower <= optimum && optimum <= upper, "[{lower}, {upper}] for {script}");
    }
}

#[test]
fn an_optimum_says_what_slack_its_witness_needs() {
    let script = "(declare-const x Real [0, 2]) (assert (= (* x x) 2)) (minimize x)";
    certify(script, SAT).0.complains("both ends hold as written");
    let double_root = script.replace("(= (* x x) 2)", "(= (^ (- (* x x) 2) 2) 0)");
    certify(&double_root, SAT).0.complains("needs a slack of at most");
}

#[test]
fn a_certificate_of_format_2_for_a_source_that_it_misread_fails_a_strict_check() {
    let folder = project().join("certs/misread");
    let names = names_in(&folder).into_iter().filter(|name| name.ends_with(".cert"));
    let strict = |name: String| {
        Folder::new().run(CHECKER, &[folder.join(name).to_str().unwrap(), "--strict"])
    };
    let names = Vec::from_iter(names);
    assert_eq!(names.len(), 11);
    for name in names {
        strict(name).rejects("");
    }
}
