//! dReal4's `.dr` format, and its translation.

use crate::support::*;

#[track_caller]
fn translation(constraint: &str) -> String {
    let folder = Folder::with("p.dr", format!("var: [0, 9] x; 2 y;\nctr: {constraint};"));
    folder.deltacert("p.dr --emit-smt2 p.smt2").exits(0);
    folder.text("p.smt2").lines().nth(1).unwrap().into()
}

#[test]
fn operators_bind_as_in_mathematics() {
    for (written, read) in [
        ("x - y - 1 < x - y + 1", "(< (- x y 1) (+ x (- y) 1))"),
        ("x / y * 2 >= x / y / 2e-1", "(>= (* x (/ 1 y) 2) (/ x y 2e-1))"),
        ("-x^2 = 3^-y^2", "(= (- (^ x 2)) (^ 3 (- (^ y 2))))"),
        ("(x + 1) * -2 < atan2(x, abs(y))", "(< (* (+ x 1) -2) (atan2 x (abs y)))"),
        ("not x > 1 and (x > 2) or true", "(or (and (not (> x 1)) (> x 2)) true)"),
        ("x > 1 implies x > 2 => x > 3", "(=> (> x 1) (> x 2) (> x 3))"),
    ] {
        assert_eq!(translation(written), format!("(assert {read})"));
    }
}

#[test]
fn the_certificate_is_about_the_translation_which_keeps_the_lines() {
    let folder = Folder::with_example("can.dr");
    folder.deltacert("can.dr --emit-smt2 can.smt2 --cert run.cert").answers(&[SAT]);
    folder.check_cert("run.cert --problem can.smt2 --strict").exits(0).prints(", 553.58");
    let line = |name, word| folder.text(name).lines().position(|line| line.contains(word));
    assert_eq!(line("can.smt2", "1000"), line("can.dr", "1000"));
}

#[test]
fn an_opening_precision_sets_delta_and_the_flag_wins() {
    let folder = Folder::with("p.txt", "# A comment.\nprec: 0.01\nvar: [0, 1] x;");
    folder.deltacert("--format dr p.txt").answers(&["delta-sat with delta = 0.01"]);
    folder.deltacert("--format=dr p.txt --precision 0.001").answers(&[SAT]);
}

#[test]
fn a_fault_is_refused_with_its_place() {
    for (text, cause) in [
        ("", "1:1: expected `var:`, but the file ends"),
        ("prec: -1 var:", "1:7: expected a positive precision"),
        ("var: x;", "1:6: expected a range"),
        ("var: [0, 1] x; [0, 2] x;", "1:23: `x` is declared already"),
        ("var: [0, 1] x\nctr:", "2:1: expected `;`"),
        ("var: [0, 1] x; ctr: x > z;", "1:25: `z` is not declared"),
        ("var: [0, 1] x; ctr: x + 1;", "1:21: expected a formula"),
        ("var: [0, 1] x; ctr: 0 < x < 1;", "1:27: comparisons do not chain"),
        ("var: [0, 1] x; ctr: ln(x) > 1;", "1:21: `ln` is not a known function"),
        ("var: [0, 1] x; ctr: x > 1.2.3;", "1:25: `1.2.3` is not a number"),
        ("var: [0, 1] x; ctr: x ≥ 1;", "1:23: `≥` has no meaning"),
        ("var: [0, 1] x; cost: x > 1;", "1:24: expected `;`"),
        ("var: [0, 1] x; cost: x; -x;", "1:25: there is a cost already"),
        ("var: [0, 1] x; ctr: x > 0; prec: 1", "1:28: expected one of the sections"),
    ] {
        Folder::with("p.dr", text).deltacert("p.dr").refuses(&format!("p.dr:{cause}"));
    }
}

#[test]
fn a_long_chain_is_read_and_deep_brackets_are_refused() {
    let long = format!("var: [0, 1] x; ctr: x {} > 2;", "+ x - x ".repeat(20_000));
    Folder::with("p.dr", long).deltacert("p.dr").answers(&[UNSAT]);
    let deep = format!("var: [0, 1] x; ctr: {}x;", "(".repeat(100_000));
    Folder::with("p.dr", deep).deltacert("p.dr").refuses("levels of nesting");
}

#[test]
fn a_cost_may_come_before_the_constraints() {
    let folder = Folder::with("p.dr", "var: [0, 9] x; cost: x; ctr: x >= 2;");
    folder.deltacert("p.dr").answers(&[SAT]).complains("minimum in [1.998, 2]");
}
