//! A fault in the input gives its file, line and column, its cause, and exit code 2.

use crate::support::*;

/// Requires the fault at the `^` in `marked`, which is otherwise the text of the file.
#[track_caller]
fn is_refused_at_the_mark(name: &str, marked: &str, cause: &str) {
    let (before, after) = marked.split_once('^').unwrap();
    let (line, column) =
        (before.split('\n').count(), before.rsplit('\n').next().unwrap().chars().count() + 1);
    let folder = Folder::with(name, [before, after].concat());
    let run = folder.deltacert(&format!("{name} --cert run.cert")).refuses(cause);
    assert!(
        run.stderr.starts_with(&format!("{name}:{line}:{column}: ")),
        "not at {line}:{column}: {run:#?}"
    );
    assert_eq!(folder.names(), [name]);
}

#[track_caller]
fn script(command: &str, cause: &str) {
    let start = "(declare-const x Real)\n(define-ode flow_1 ((= d/dt[x] 1)))";
    is_refused_at_the_mark("p.smt2", &format!("{start}\n{command}\n(check-sat)\n"), cause);
}

#[track_caller]
fn tank(from: &str, to: &str, cause: &str) {
    is_refused_at_the_mark("m.drh", &edited(TANK, from, to), cause);
}

#[test]
fn a_syntax_error_is_located() {
    script("^(assert (> x 1)", "no closing `)`");
    script("(assert (> x 1))^)", "closes nothing");
    script("(^frobnicate)", "`frobnicate`");
    script("(assert (> x ^1_0))", "is not a number");
    script("(^check-sat x)", "wrong number of arguments");
    script("(assert (> x (^integral 0 x [x] flow_1)))", "write (= [ends]");
    tank("(x = 1);", "(x = 1); ^}", "expected");
    tank("(x <= 4);\n  flow", "(x <= 4)\n  ^flow", "expected `;`");
}

#[test]
fn an_undeclared_name_is_located() {
    script("(assert (> ^y 1))", "`y` is not declared");
    script("(assert (> (^sine x) 1))", "`sine`");
    tank("= -1", "= -^z", "`z` is not declared");
}

#[test]
fn a_second_meaning_is_located() {
    script("(define-const ^true Bool false)", "already has another meaning");
    script("(define-const ^false Bool true)", "already has another meaning");
    tank("d/dt[x] = -1;", "d/dt[x] = -1; d/dt[^x] = 1;", "two derivatives for `x`");
}

#[test]
fn a_wrong_sort_is_located() {
    script("(assert ^(+ x 1))", "expected Bool");
    script("(assert (> x ^true))", "expected a number");
}

#[test]
fn a_wrong_vector_length_is_located() {
    script("(assert (= [x] (integral 0 x ^[x x] flow_1)))", "lists 2 variables");
}

#[test]
fn an_unknown_flow_is_located() {
    script("(assert (= [x] (integral 0 x [x] ^flow_9)))", "unknown flow `flow_9`");
}

#[test]
fn a_pop_without_a_push_is_located() {
    script("^(pop 1)", "no matching push");
}

#[test]
fn a_malformed_quantifier_or_objective_is_located() {
    script("(assert (forall (^(y)) (> y x)))", "expected a name and a sort");
    script("(assert (^exists ((y Real))))", "wrong number of arguments");
    script("(assert (forall ((y Real [0, ^x])) (> y x)))", "ends must be constant");
    script("(assert (forall ((y Real)) ^y))", "expected Bool");
    script("(minimize ^true)", "expected a number");
}

#[test]
fn networks_are_not_supported() {
    tank("{ mode 1;", "(^component tank;", "networks of automata are not supported");
}

#[test]
fn a_typographic_minus_is_named() {
    script("(assert (> x ^−1))", "typographic minus");
    tank("= -1", "= ^−1", "typographic minus");
}

#[test]
fn a_decimal_comma_is_named() {
    script("(assert (> x 0^,5))", "decimal comma");
    script("(declare-const y Real ^[0,5, 1])", "decimal comma");
    tank("= -1", "= -0^,5", "decimal comma");
}

#[test]
fn a_mode_without_a_derivative_is_located() {
    let whole = "{ mode 2;\n  flow: d/dt[x] = -1; d/dt[y] = 0;";
    tank(whole, "^{ mode 2;\n  flow: d/dt[x] = -1;", "mode 2 has no derivative for `y`");
}

#[test]
fn a_jump_to_no_mode_is_located() {
    tank("==> @2", "==> ^@7", "there is no mode 7");
}

#[test]
fn a_fault_in_a_macro_is_located_in_the_users_own_file() {
    tank("RATE 2", "RATE (^RATE + 1)", "the macro `RATE` is recursive");
    tank("RATE 2", "RATE (2 * ^gain)", "`gain` is not declared");
}

#[test]
fn a_limit_is_named() {
    script("(assert (> x ^1e99999))", "past the limit");
    let nested = format!("(assert {}true{})", "(not ".repeat(100_000), ")".repeat(100_000));
    Folder::with("p.smt2", nested).deltacert("p.smt2").refuses("levels of nesting");
    Folder::with("m.drh", TANK).deltacert("m.drh -k 1000000").refuses("past the limit");
}

#[test]
fn a_script_that_asks_nothing_is_refused() {
    Folder::with("p.smt2", "(declare-const x Real)").deltacert("p.smt2").refuses("no (check-sat)");
}

#[test]
fn bad_usage_names_what_is_wrong() {
    let folder = Folder::with("p.smt2", ROOT);
    folder.write("m.drh", TANK);
    for (arguments, cause) in [
        ("absent.smt2", "absent.smt2"),
        ("p.smt2 --precision 0", "--precision"),
        ("p.smt2 --precision -1", "--precision"),
        ("p.smt2 --timeout soon", "--timeout"),
        ("p.smt2 --jobs 0", "--jobs"),
        ("p.smt2 --frobnicate", "--frobnicate"),
        ("p.smt2 --cert absent/run.cert", "absent/run.cert"),
        ("p.smt2 --plot p.gif", ".svg or .png"),
        ("m.drh -l 3 -k 2", "-l 3 is more than -k 2"),
        ("m.drh -p [1,9]", "mode 9"),
        ("m.drh --plot m.svg --plot-vars depth", "depth"),
    ] {
        folder.deltacert(arguments).refuses(cause);
    }
}

#[test]
fn an_output_never_replaces_the_input() {
    let folder = Folder::with("p.smt2", ROOT);
    folder.deltacert("p.smt2 --cert ./p.smt2").refuses("also the input");
    assert_eq!(folder.text("p.smt2"), ROOT);
}
