//! Sources that could be taken for something else. Each gets its right answer, an error, or a
//! caveat.

use crate::support::*;

const X: &str = "(declare-const x Real)";

/// x rises at the rate 1 from a = 0 to b, in the time t = 1.
const RAMP: &str = "(declare-const a Real [0, 0]) (declare-const b Real) (declare-const t Real \
                    [1, 1])
    (define-ode flow_1 ((= d/dt[x] 1)))";
const RUN: &str = "(= [b] (integral 0 t [a] flow_1))";

fn folder(source: &str) -> (Folder, &'static str) {
    let name = if source.contains("goal:") { "m.drh" } else { "p.smt2" };
    (Folder::with(name, source), name)
}

/// Requires these verdicts, with no warning, under `--strict`.
#[track_caller]
fn is_clean(source: &str, flags: &str, verdicts: &[&str]) {
    let (folder, name) = folder(source);
    let (solved, _) = folder.certify(name, flags, verdicts);
    assert!(!solved.stderr.contains("warning"), "{solved:#?}");
    folder.check_cert("run.cert --strict").exits(0);
}

/// Requires these verdicts, with this warning and caveat, which `--strict` rejects.
#[track_caller]
fn has_caveat(source: &str, verdicts: &[&str], caveat: &str) -> Run {
    let (folder, name) = folder(source);
    let (solved, checked) =
        folder.certify(name, if name == "m.drh" { "-k 1" } else { "" }, verdicts);
    solved.complains("warning: ").complains(caveat);
    folder.check_cert("run.cert --strict").rejects("--strict: there is a caveat");
    checked.prints("caveat: ").prints(caveat)
}

#[track_caller]
fn is_refused(source: &str, cause: &str) {
    let (folder, name) = folder(source);
    folder.deltacert(name).complains(cause).exits(2);
}

/// Declares Booleans, and defines n as the sum of the weights of those that are true.
fn weighted(sort: &str, weights: &[&str]) -> String {
    let declarations: String =
        (0..weights.len()).map(|i| format!("(declare-const p{i} Bool)")).collect();
    let summands: String =
        weights.iter().enumerate().map(|(i, weight)| format!(" (ite p{i} {weight} 0)")).collect();
    format!("{X} {declarations} (define-fun n () {sort} (+{summands}))")
}

#[test]
fn an_invariant_whose_integral_is_left_out_is_no_exact_solution() {
    for formula in [format!("(=> {RUN} INVARIANT)"), format!("(and (or {RUN} (> t 0)) INVARIANT)")]
    {
        let formula = formula.replace("INVARIANT", "(forall_t 1 [0 t] (< b 0.5))");
        let checked = has_caveat(
            &format!("{RAMP} (assert (= b 1)) (assert {formula}) (check-sat)"),
            &[SAT],
            "does not rely on",
        );
        assert!(!checked.stdout.contains("itself is satisfiable"), "{checked:#?}");
    }
}

#[test]
fn an_invariant_of_a_mode_that_is_not_taken_is_no_caveat() {
    let other = "(define-ode flow_2 ((= d/dt[x] -1)))";
    let either = format!("(or {RUN} {})", RUN.replace("flow_1", "flow_2"));
    is_clean(
        &format!(
            "{RAMP} {other} (assert {either}) (assert (forall_t 1 [0 t] (< b 0.5))) (check-sat)"
        ),
        "",
        &[SAT],
    );
}

#[test]
fn an_integer_with_many_cases_stays_exact() {
    for weights in [["1"; 5], ["1", "2", "4", "8", "16"]] {
        is_clean(
            &format!("{} (assert (< 2 n 3)) (check-sat)", weighted("Int", &weights)),
            "--precision 2",
            &[UNSAT],
        );
        is_clean(
            &format!("{} (assert (< 2 n 4)) (check-sat)", weighted("Int", &weights)),
            "",
            &[SAT],
        );
    }
}

#[test]
fn a_count_serves_as_a_whole_exponent_and_a_lost_one_is_a_caveat() {
    let odd = "(assert (= (^ (- 1) n) (- 1))) (check-sat)";
    is_clean(&format!("{} {odd}", weighted("Int", &["1"; 9])), "", &[SAT]);
    has_caveat(
        &format!("{} {odd}", weighted("Int", &["1", "2", "4", "8", "16"])),
        &[UNSAT],
        "exponent of this power",
    );
    has_caveat(&format!("(declare-const n Int [0, 3]) {odd}"), &[UNSAT], "exponent of this power");
    let varying = "(assert (= x (- 1))) (assert (< (pow x n) 0)) (check-sat)";
    let sum = weighted("Int", &["1", "2", "4", "8", "16"]);
    has_caveat(&format!("{sum} {varying}"), &[UNSAT], "exponent of this power");
}

#[test]
fn slack_in_the_name_for_many_real_cases_is_a_caveat() {
    let sum = |first| weighted("Real", &[first, "2", "4", "8", "16"]);
    has_caveat(
        &format!("{} (assert (and p0 (= x 1) (> n 9))) (check-sat)", sum("(sin x)")),
        &[SAT],
        "named by a variable",
    );
    is_clean(
        &format!("{} (assert (and p0 (= x 1) (> n 9))) (check-sat)", sum("(/ x 3)")),
        "",
        &[SAT],
    );
}

#[test]
fn a_domain_and_its_warning_go_with_their_pop() {
    for undo in ["(pop)", "(reset-assertions)"] {
        is_clean(
            &format!("(push) (declare-const n Int [0.2, 0.8]) {undo} (check-sat)"),
            "",
            &[SAT],
        );
    }
}

#[test]
fn a_popped_variable_that_is_used_again_brings_back_its_range() {
    has_caveat(
        "(push) (declare-const x Real [0, 1]) (pop) (assert (> x 2)) (check-sat)",
        &[UNSAT],
        "`x` was popped",
    );
    is_clean(
        "(push) (declare-const x Real [0, 1]) (pop) (declare-const x Real) (assert (> x 2)) \
         (check-sat)",
        "",
        &[SAT],
    );
    is_clean(
        &format!("{X} (assert false) (reset-assertions) (assert (> x 2)) (check-sat)"),
        "",
        &[SAT],
    );
}

#[test]
fn a_body_never_captures_a_later_name() {
    let body = "(push) (declare-const k Real) (pop) (define-fun f ((a Real)) Real (* a k))";
    is_refused(
        &format!("{body} (define-const k Real 0) (check-sat)"),
        "`k` already has another meaning",
    );
    is_clean(
        &format!("{body} (declare-const k Real) (assert (= (f 1) 3)) (assert (= k 0)) (check-sat)"),
        "",
        &[UNSAT],
    );
}

#[test]
fn a_popped_flow_is_refused_once_its_names_mean_something_else() {
    let script = |before: &str, after: &str| {
        let ends = RAMP.lines().next().unwrap();
        format!(
            "{ends} (push) {before} (define-ode flow_1 ((= d/dt[x] k))) (pop) {after} (assert \
             {RUN}) (assert (> b 1.5)) (check-sat)"
        )
    };
    is_refused(
        &script("(declare-const k Real [1, 1])", "(declare-const k Real [2, 2])"),
        "now means something else",
    );
    is_refused(
        &script("(define-const k Real 1)", "(define-const k Real 2)"),
        "now means something else",
    );
    has_caveat(&script("(declare-const k Real [1, 1])", ""), &[UNSAT], "`k` was popped");
    has_caveat(&script("(define-const k Real 1)", ""), &[UNSAT], "keeps the old definition");
    is_clean(&script("(define-const k Real 1)", "(define-const k Real 1)"), "", &[UNSAT]);
}

#[test]
fn a_prime_goes_with_the_argument_of_a_macro() {
    let with = |macros: &str, reset| {
        format!("{macros}\n{}", edited(&edited(TANK, "(y' = y + 1)", reset), "(x = 1)", "(y = 7)"))
    };
    is_clean(&with("#define SET(x) (x' = 7)", "SET(y)"), "", &[SAT]);
    is_clean(&with("#define IS(a) (a = 7)\n#define SET(x) IS(x' + 0)", "SET(y)"), "", &[SAT]);
    is_clean(&with("#define LEVEL y", "(LEVEL' = 7)"), "", &[SAT]);
    for argument in ["SET(2 * y)", "SET(2)"] {
        is_refused(&with("#define SET(x) (x' = 7)", argument), "must stand for a name");
    }
}

#[test]
fn a_macro_that_means_two_things_is_found_behind_others() {
    for (macros, rate) in [
        ("#define A 1+1\n#define B A", "2 * B"),
        ("#define A 1+1\n#define B A", "B / 2"),
        ("#define SAME(a) a", "2 * SAME(1 + 1)"),
        ("#define A 1+1\n#define TIMES *", "A TIMES 2"),
        ("#define A 2^1", "A^2"),
        ("#define A y + 1", "2 * A"),
        ("#define A (y) + 1", "2 * A"),
    ] {
        has_caveat(
            &format!("{macros}\n{}", edited(TANK, "= RATE", &format!("= {rate}"))),
            &[SAT],
            "means two things",
        );
    }
    is_clean(
        &format!("#define A 1+1\n#define B (A)\n{}", edited(TANK, "= RATE", "= 2 * B")),
        "",
        &[SAT],
    );
}

#[test]
fn a_macro_is_put_in_brackets_just_if_it_is_an_arithmetic_expression() {
    let reset = edited(TANK, "(y' = y + 1)", "(2 * MORE = 4)");
    let primed = format!("#define LEVEL y\n#define MORE LEVEL' + 1\n{reset}");
    has_caveat(&edited(&primed, "(x = 1)", "(y = 1)"), &[SAT], "means two things");
    for (body, from, to) in [("= 1 + 1", "= RATE", "PART"), ("^ 1 + 1", "= RATE", "= 1 PART")] {
        is_clean(&format!("#define PART {body}\n{}", edited(TANK, from, to)), "", &[SAT]);
    }
}

#[test]
fn a_misplaced_bracket_swallows_no_formula() {
    for command in [
        "(assert (! (> x 1) (< x 0) :named both))",
        "(assert (! (> x 1) :named both (< x 0)))",
        "(assert (! (> x 1) :note (< x 0)))",
        "(assert (! (> x 1) false))",
        "(set-info :status unsat (assert (< x 0)))",
        "(set-info :status (assert (< x 0)))",
        "(set-option :verbosity 0 (asert (< x 0)))",
        "(set-logic (assert (< x 0)))",
        "(get-info (assert (< x 0)))",
    ] {
        is_refused(&format!("{X} {command} (check-sat)"), "is a bracket before it misplaced?");
    }
    is_refused(&format!("{X} (assert (<= x 1 [(< x 0)])) (check-sat)"), "expected a precision");
    is_clean(
        &format!(
            "(set-info :notes (a (b))) {X} (assert (! (> x 1 [0.1]) :weight 2 :pattern (x) :named \
             a)) (check-sat)"
        ),
        "",
        &[SAT],
    );
}

#[test]
fn a_missing_quote_or_comment_end_that_hides_a_statement_is_a_caveat() {
    has_caveat(
        "(set-info :a \"one)\n(assert false)\n(set-info :b \"two)\n(check-sat)",
        &[SAT],
        "is a quote missing?",
    );
    has_caveat(
        &edited(TANK, "invt:", "/* full\n invt: (x <= 1); /* brim */ invt:"),
        &[SAT],
        "runs on into another",
    );
}

#[test]
fn a_connective_that_does_not_join_what_it_seems_to_is_a_caveat() {
    has_caveat(&edited(TANK, "(x = 1)", "(or (x = 1) and (y = 5))"), &[SAT], "is a prefix");
    has_caveat(
        &format!("{X} (assert (and (=> (> x 1)) (< x 0))) (check-sat)"),
        &[UNSAT],
        "has no premise",
    );
}

#[test]
fn a_name_with_two_meanings_is_a_caveat() {
    has_caveat("(assert (let ((a 1) (a 2)) (= a 1))) (check-sat)", &[UNSAT], "bound twice");
    has_caveat(
        "(declare-const x Real [0, 1]) (declare-const x Real [2, 3]) (check-sat)",
        &[UNSAT],
        "both apply",
    );
    is_clean("(declare-const x Real [0, 1]) (declare-const x Real [0, 1]) (check-sat)", "", &[SAT]);
    has_caveat(&edited(TANK, "[0, 5] time;", "[0, 5] time; [1] y';"), &[SAT], "a name of its own");
    for earlier in ["[0, 1] x;", "[1] x;"] {
        has_caveat(&format!("{earlier}\n{TANK}"), &[SAT], "declared again");
    }
    for (name, sort) in [("sin", "Real"), ("not", "Bool")] {
        let definition = format!("(define-fun {name} ((a {sort})) {sort} a) (check-sat)");
        has_caveat(&definition, &[SAT], "another meaning");
    }
    let hiding = "(declare-const y Real [0, 1]) (assert (forall ((y Real)) (< y 2))) (check-sat)";
    has_caveat(hiding, &[UNSAT], "a new variable");
    is_clean(&edited(hiding, "(y Real)", "(y Real [0, 1])"), "", &[SAT]);
}

#[test]
fn a_constant_that_looks_as_if_it_changed_is_a_caveat() {
    let second = "(declare-const c Real [0, 0]) (declare-const d Real) (define-ode flow_2 ((= \
                  d/dt[y] RATE)))
        (assert (= [d] (integral 0 t [c] flow_2)))";
    for (rate, body, caveat) in [
        ("t", "(>= b 0)", "whole duration"),
        ("b", "(>= b 0)", "final value"),
        ("d", "(>= b 0)", "final value"),
        ("1", "(<= b t)", "whole duration"),
        ("1", "(<= b d)", "final value"),
        ("1", "(<= b x)", "not the flow's state"),
    ] {
        let second = edited(second, "RATE", rate);
        let script = format!(
            "{X} {RAMP} {second} (assert {RUN}) (assert (forall_t 1 [0 t] {body})) (check-sat)"
        );
        has_caveat(&script, &[SAT], caveat);
    }
    is_clean(
        &format!("{RAMP} (assert {RUN}) (assert (forall_t 1 [0 t] (>= b a))) (check-sat)"),
        "",
        &[SAT],
    );
}

#[test]
fn an_empty_range_or_window_is_a_caveat() {
    has_caveat("(declare-const x Real [1, 0]) (check-sat)", &[UNSAT], "range is empty");
    has_caveat("(declare-const n Int [0.2, 0.8]) (check-sat)", &[UNSAT], "range is empty");
    has_caveat(
        "(declare-const x Real [(sqrt 2), 1]) (check-sat)",
        &[UNSAT],
        "one of them is empty",
    );
    has_caveat(
        "(assert (=> true)) (declare-const x Real [(sqrt 2), 1]) (check-sat)",
        &[UNSAT],
        "one of them is empty",
    );
    is_clean(
        "(declare-const n Int [0.2, 1]) (declare-input w Real [1, 1]) (check-sat)",
        "",
        &[SAT],
    );
    has_caveat(&edited(TANK, "[0, 5] time", "[5, 0] time"), &[UNSAT], "range is empty");
    has_caveat(
        &format!("{RAMP} (assert {RUN}) (assert (forall_t 1 [1 0] (< b 0))) (check-sat)"),
        &[SAT],
        "window is empty",
    );
}

#[test]
fn a_goal_or_a_jump_outside_the_ranges_is_a_caveat() {
    let outside = "cannot hold within the declared ranges";
    for goal in [
        "(x > 10)",
        "(not (x >= 0))",
        "(x^2 + abs(x * y) = 201)",
        "(or (x = 11) (x = 9))",
        "(exp(y) < 1)",
    ] {
        has_caveat(&edited(TANK, "(x = 1)", goal), &[UNSAT], outside);
    }
    has_caveat(&edited(TANK, "y + 1", "y + 11"), &[UNSAT], outside);
    is_clean(&edited(TANK, "(x = 1)", "(and (x >= 10) (not (y = 0)))"), "-k 1", &[UNSAT]);
}

#[test]
fn both_programs_say_when_a_model_has_no_run_that_deep() {
    has_caveat(&edited(TANK, "(x = 4)", "(x = 5)"), &[UNSAT], "no run at all of depth 1");
}

#[test]
fn text_that_a_viewer_may_show_otherwise_is_a_caveat() {
    for hiding in [
        "\r  ",
        "\u{2028}",
        "\u{2029}",
        "\u{85}",
        "\u{202e}",
        "\u{2066}",
        "\u{1b}[2K",
        "\u{8}",
        "\u{c}",
    ] {
        has_caveat(&format!("(assert false);{hiding}\n(check-sat)"), &[UNSAT], "can hide text");
        has_caveat(&format!("//{hiding}\n{TANK}"), &[SAT], "can hide text");
    }
    is_clean("; café, δ, 中文\r\n(assert\tfalse)\r\n(check-sat)\r", "", &[UNSAT]);
    let session = Folder::new().pipe("--in", "(assert true)\n(assert false) ;\r \n(check-sat)");
    session.complains("stdin:2:17: warning: a carriage return");
}

#[test]
fn an_encoding_does_not_hide_hidden_text() {
    let legacy = [b"; caf\xE9 ", "\u{202e}\n(check-sat)".as_bytes()].concat();
    let disguised = [&b";\0(assert false)"[..], &utf16("\n(check-sat)", u16::to_le_bytes)].concat();
    for source in [legacy, disguised] {
        Folder::with("p.smt2", source).certify("p.smt2", "", &[SAT]).1.prints("can hide text");
    }
    for harmless in
        [utf16("(check-sat)", u16::to_le_bytes), b"; \x80 \x85 \x99\n(check-sat)".into()]
    {
        let folder = Folder::with("p.smt2", harmless);
        folder.certify("p.smt2", "", &[SAT]);
        folder.check_cert("run.cert --strict").exits(0);
    }
}

#[test]
fn hidden_text_in_the_auditors_own_copy_is_a_caveat() {
    let folder = Folder::with("p.smt2", "(assert false)\n; nothing is assumed\n(check-sat)\n");
    folder.certify("p.smt2", "", &[UNSAT]);
    folder.write("copy.smt2", "(assert false)\r; nothing is assumed\n(check-sat)\n");
    folder.check_cert("run.cert --problem copy.smt2 --strict").rejects("can hide text");
}
