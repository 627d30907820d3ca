//! The command lines of dReal and dReach work unchanged.

use crate::support::*;

const PINNED: &str =
    "(declare-const x Real) (declare-const b Bool) (assert (and b (= x 1.5))) (check-sat)";

#[test]
fn the_precision_comes_from_the_flag_or_else_the_file() {
    let folder = Folder::with("p.smt2", format!("(set-info :precision 0.5) {ROOT}"));
    folder.deltacert("p.smt2").answers(&["delta-sat with delta = 0.5"]);
    for arguments in
        ["--precision 0.01 p.smt2", "p.smt2 --precision=0.01", "p.smt2 --precision 1e-2"]
    {
        folder.deltacert(arguments).answers(&["delta-sat with delta = 0.01"]);
    }
}

#[test]
fn the_model_follows_the_verdict_in_every_spelling() {
    let folder = Folder::with("p.smt2", PINNED);
    for flag in ["--model", "--produce-models", "--produce_models"] {
        folder.deltacert(&format!("{flag} p.smt2")).answers(&[SAT, "x : [1.5, 1.5]", "b : True"]);
    }
}

#[test]
fn the_short_verdict_has_no_delta() {
    let folder = Folder::with("p.smt2", PINNED);
    for flags in [
        "--no-precision-output",
        "--no_precision_output",
        "--smtlib2-compliant --model",
        "--smtlib2_compliant",
    ] {
        folder.deltacert(&format!("p.smt2 {flags}")).answers(&["delta-sat"]);
    }
}

#[test]
fn threads_seeds_and_statistics_leave_standard_output_alone() {
    let folder = Folder::with("p.smt2", DISC);
    folder.deltacert("-j 2 --random-seed 7 --format smt2 p.smt2").answers(&[UNSAT]);
    folder.deltacert("--random_seed=7 --stat p.smt2").answers(&[UNSAT]).complains("boxes");
}

#[test]
fn tuning_flags_are_accepted_with_one_warning() {
    let folder = Folder::with("p.smt2", DISC);
    let flags = "--ode_grid 128 --ode-order=5 --polytope --verbose debug --short_sat --verbose";
    let run = folder.deltacert(&format!("{flags} p.smt2")).answers(&[UNSAT]).complains("no effect");
    assert_eq!(run.complains("--ode-grid").stderr.lines().count(), 1);
    assert_eq!(
        folder.deltacert(&format!("{flags} p.smt2 --suppress-warning")).answers(&[UNSAT]).stderr,
        ""
    );
}

#[test]
fn dreachs_depths_and_path_select_the_runs() {
    let folder = Folder::with("m.drh", TANK);
    for (flags, verdict) in [
        ("-k 0", UNSAT),
        ("-k 1", SAT),
        ("-u 0", UNSAT),
        ("-u 2", SAT),
        ("-l 2", UNSAT),
        ("-p [1,2]", SAT),
        ("-d", SAT),
    ] {
        folder.deltacert(&format!("{flags} m.drh --ode_cache")).answers(&[verdict]);
    }
    folder.deltacert("reach -n m.drh").refuses("not supported");
}

#[test]
fn z_gives_dreachs_exit_codes() {
    let folder = Folder::with("m.drh", TANK);
    folder.deltacert("reach -z -k 1 m.drh").exits(51);
    folder.deltacert("reach -z -k 0 m.drh").exits(52);
    folder.deltacert("reach -z absent.drh").exits(1);
}
