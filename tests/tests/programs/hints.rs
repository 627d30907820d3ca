//! The habits of other languages get an error that says what to write instead.

use crate::support::*;

#[test]
fn a_model_in_another_notation_gets_a_hint() {
    for (invariant, hint) in [
        ("(x <= 4) and (y <= 4)", "(and (x > 0) (y > 0))"),
        ("(x <= 4 or y <= 4)", "(or (x > 0) (y > 0))"),
        ("(x <= 4) && (y <= 4)", "(and (x > 0) (y > 0))"),
        ("(x == 4)", "one `=`"),
        ("(1 <= x <= 2)", "(and (1 <= x) (x <= 2))"),
        ("(x**2 <= 4)", "x^2"),
        ("(ln(x) <= 4)", "is `log`"),
        ("(x <= 4); # the brim\n true", "starts with `//`"),
        ("(x <= 4);\n# is it full?\n true", "starts with `//`"),
        ("(x <= 4);\n# the brim\n true", "starts with `//`"),
    ] {
        Folder::with("m.drh", edited(TANK, "(x <= 4)", invariant)).deltacert("m.drh").refuses(hint);
    }
}

#[test]
fn a_script_in_another_notation_gets_a_hint() {
    for (formula, hint) in [
        ("(a and b)", "comes first"),
        ("((> x 1) and (< x 2))", "comes first"),
        ("a and b", "comes first"),
        ("(&& a b)", "(and a b)"),
        ("(|| a b)", "(or a b)"),
        ("(== x 1)", "(= a b)"),
        ("(1 <= x <= 2)", "(<= 1 x 2)"),
        ("(> (** x 2) 1)", "(^ x 2)"),
        ("(> (ln x) 1)", "is `log`"),
        ("a)\n# a comment\n(assert b", "starts with `;`"),
    ] {
        let script = format!(
            "(declare-const x Real) (declare-const a Bool) (declare-const b Bool)\n(assert \
             {formula})\n(check-sat)"
        );
        Folder::with("p.smt2", script).deltacert("p.smt2").refuses(hint);
    }
}

#[test]
fn an_ordinary_error_gets_no_hint() {
    let run = Folder::with("p.smt2", "(assert (> (sine 1) (+ 1 2)))").deltacert("p.smt2");
    assert_eq!(run.stderr, "p.smt2:1:13: `sine` is not a known function\n");
    let run = Folder::with("p.smt2", "(frobnicate (+ 1 2))").deltacert("p.smt2");
    assert_eq!(run.stderr, "p.smt2:1:2: the command `frobnicate` is not supported\n");
}

#[test]
fn probreachs_dialect_is_named() {
    for start in ["model: pha;\n", "MODEL_TYPE(PHA)\n", "dist_normal(0, 1) k;\n", "N(0, 1) k;\n"] {
        Folder::with("m.drh", format!("{start}{TANK}")).deltacert("m.drh").refuses("ProbReach");
    }
}

#[test]
fn a_value_for_dreals_delta_flag_points_to_precision() {
    let folder = Folder::with("p.smt2", ROOT);
    folder.deltacert("p.smt2 --delta 0.1").refuses("--precision");
    folder.deltacert("--delta=0.1 p.smt2").complains("--precision").answers(&[SAT]);
    folder.deltacert("--delta p.smt2").answers(&[SAT]);
}

#[test]
fn a_certificate_given_as_a_problem_points_to_the_checker() {
    let folder = Folder::with("p.smt2", ROOT);
    folder.certify("p.smt2", "", &[SAT]);
    folder.deltacert("run.cert").refuses("check-cert");
    folder.deltacert("reach run.cert").refuses("check-cert");
}
