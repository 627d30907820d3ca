//! The traps of the two languages: the solver warns of each, and the checker tells the auditor.

use crate::support::*;

#[test]
fn a_variable_that_a_reset_leaves_free_is_free_and_gets_a_warning() {
    let model = edited(&edited(TANK, "y + 1", "x"), "(x = 1)", "(x = 9)");
    let (solved, checked) = Folder::with("m.drh", model).certify("m.drh", "", &[SAT]);
    assert_eq!(solved.stderr.matches("warning").count(), 1, "{solved:#?}");
    solved.complains("m.drh:8:21: warning: ").complains("`x` is left free");
    checked.prints("caveat: line 8:21: ");
}

#[test]
fn a_macro_that_means_two_things_is_read_in_brackets_and_gets_a_warning() {
    let model = edited(&edited(TANK, "RATE 2", "RATE 1 + 1"), "= RATE", "= 4 * RATE");
    let (solved, checked) = Folder::with("m.drh", model).certify("m.drh", "", &[SAT]);
    solved
        .complains("m.drh:7:23: warning: `RATE` means two things")
        .complains("jumps at times [0.500");
    checked.prints("means two things");
}

#[test]
fn a_macro_that_means_one_thing_gets_no_warning() {
    let (solved, _) =
        Folder::with("m.drh", edited(TANK, "RATE 2", "RATE 1 + 1")).certify("m.drh", "", &[SAT]);
    assert!(!solved.stderr.contains("warning"), "{solved:#?}");
}

#[test]
fn an_invariant_that_is_attached_to_nothing_is_true_and_gets_a_warning() {
    let source = edited(
        &example("initial_value.smt2"),
        "(check-sat)",
        "(assert (forall_t 2 [0 time] (< x_t 0)))",
    );
    let (solved, checked) = certify(&source, SAT);
    solved.complains("warning: ").complains("attached to nothing");
    checked.prints("caveat: ").prints("attached to nothing");
}

#[test]
fn an_initial_condition_that_no_state_meets_gets_a_warning() {
    // Against the invariant, against the declared range, and against itself.
    for init in ["(x = 5)", "(x = -1)", "(x < y)"] {
        let (solved, checked) =
            Folder::with("m.drh", edited(TANK, "(x = 0)", init)).certify("m.drh", "", &[UNSAT]);
        solved.complains("m.drh:14:7: warning: no state meets the initial condition");
        checked.prints("caveat: ");
    }
}

#[test]
fn suppressing_a_warning_does_not_hide_it_from_the_auditor() {
    let folder = Folder::with("m.drh", edited(TANK, "y + 1", "x"));
    let (solved, checked) = folder.certify("m.drh", "--suppress-warning", &[SAT]);
    assert!(!solved.stderr.contains("warning"), "{solved:#?}");
    checked.prints("left free");
}
