//! Full disks, unwritable files, hang-ups, tight memory and slow searches.

use crate::support::*;
use std::io::{BufRead, BufReader, Write};

/// Runs a line of the shell, in which `$0` is the solver and `$1` the checker.
fn shell(folder: &Folder, line: &str) -> Run {
    folder.run("sh", &["-c", line, SOLVER, CHECKER])
}

#[test]
#[cfg(target_os = "linux")]
fn output_that_cannot_be_written_is_an_error_that_says_so() {
    let folder = Folder::with("m.drh", TANK);
    folder.write("p.smt2", DISC);
    folder.write("p.out", "unsat");
    folder.certify("m.drh", "", &[SAT]);
    for command in [
        "$0 p.smt2",
        "$0 reach m.drh",
        "$0 report run.cert",
        "$0 report run.cert -o audit.html",
        "$0 export run.cert",
        "$0 cross-check p.smt2 --saved .out",
        "$0 cross-check p.smt2 --saved .out --format csv",
        "$1 run.cert",
        "$1 run.cert --json",
    ] {
        let run = shell(&folder, &format!("{command} > /dev/full"))
            .refuses("standard output: No space left");
        assert!(!run.stderr.contains("run.cert"), "{run:#?}");
    }
    shell(&folder, "$0 m.drh -z > /dev/full").complains("standard output").exits(1);
}

#[test]
#[cfg(target_os = "linux")]
fn an_unwritable_certificate_is_refused_before_the_search() {
    let folder = Folder::with("p.smt2", ENDLESS);
    for path in ["/proc/run.cert", "new/", &"long".repeat(100)] {
        folder.deltacert(&format!("p.smt2 --timeout {PATIENCE} --cert {path}")).refuses(path);
    }
    assert_eq!(folder.names(), ["p.smt2"]);
}

/// Sends a hang-up to a session that waits for input, and then asks it a question.
fn hang_up(program: &str, arguments: &[&str]) -> Run {
    let folder = Folder::new();
    let mut child = folder.command(program, arguments).spawn().unwrap();
    let (mut input, mut output) =
        (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()));
    writeln!(input, "(echo \"started\")").unwrap();
    output.read_line(&mut String::new()).unwrap();
    folder.run("sh", &["-c", &format!("kill -HUP {}", child.id())]).exits(0);
    input.write_all(DISC.as_bytes()).unwrap();
    drop(input);
    let stdout = std::io::read_to_string(output).unwrap();
    Run { stdout, ..child.wait_with_output().unwrap().into() }
}

#[test]
fn a_run_under_nohup_outlives_a_hang_up() {
    hang_up("nohup", &[SOLVER, "--in"]).answers(&[UNSAT]);
}

#[test]
#[cfg(target_os = "linux")]
fn the_checker_runs_under_a_memory_limit_or_says_why_not() {
    let folder = Folder::with("m.drh", TANK);
    folder.certify("m.drh", "", &[SAT]);
    for jobs in ["", "--jobs 64"] {
        assert_eq!(
            shell(&folder, &format!("ulimit -v 262144; $1 run.cert {jobs}")).exits(0).verified(),
            [SAT]
        );
    }
    shell(&folder, "ulimit -v 49152; $1 run.cert").refuses("no thread with");
}

#[test]
fn an_unknown_from_reach_says_which_depths_were_proved() {
    // Only at depth 2 is the goal's mode reached, where doubles cannot meet so fine a δ.
    let model = "[0, 1] x; [0, 0] time;
        { mode 1; flow: d/dt[x] = 0; jump: true ==> @2 true; }
        { mode 2; flow: d/dt[x] = 0; jump: true ==> @3 true; }
        { mode 3; flow: d/dt[x] = sin(x); jump: }
        init: @1 true; goal: @3 (cos(x) = x);";
    let (folder, flags) = (Folder::with("m.drh", model), "m.drh --precision 1e-1000 --timeout 1");
    folder
        .deltacert(&format!("{flags} -k 2"))
        .complains("proved unreachable at depths 0 to 1")
        .exits(3);
    folder.deltacert(&format!("{flags} -k 2 -l 2")).complains("no depth was proved").exits(3);
    assert_eq!(
        folder.deltacert(&format!("{flags} -k 2 --json")).json()["proved_depths"],
        serde_json::json!([0, 1])
    );
}

#[test]
fn a_value_is_printed_in_the_sort_of_its_term() {
    let declarations = "(declare-const n Int [3, 3]) (declare-const b Bool) (define-const c Real \
                        3)
        (define-fun twice ((a Int)) Int (* 2 a)) (assert b) (check-sat)";
    for (logic, term, value) in [
        ("ALL", "c", "3.0"),
        ("ALL", "(to_real n)", "3.0"),
        ("ALL", "(ite b 3.0 2.0)", "3.0"),
        ("ALL", "(/ n 1)", "3.0"),
        ("ALL", "(let ((n 1.5)) (* 2 n))", "3.0"),
        ("QF_NRA", "(+ 1 2)", "3.0"),
        ("ALL", "(+ 1 2)", "3"),
        ("ALL", "(ite (> c 0) n 2)", "3"),
        ("ALL", "(twice n)", "6"),
    ] {
        let script = format!("(set-logic {logic}) {declarations} (get-value ({term}))");
        Folder::new().pipe("--in", script).prints(&format!("({term} {value})")).exits(0);
    }
}

#[test]
fn a_model_is_rounded_to_the_nearest_double() {
    let folder =
        Folder::with("p.smt2", "(declare-const x Real) (assert (= (* 3 x) 5)) (check-sat)");
    folder
        .deltacert("p.smt2 --model")
        .answers(&[SAT, "x : [1.6666666666666667, 1.6666666666666667]"]);
}

#[test]
fn a_guard_whose_only_term_has_the_factor_zero_causes_no_panic() {
    let model = "[-3, 3] x; [0, 1] time;
        { mode 1; flow: d/dt[x] = 1; jump: (0 / x = 0) ==> @1 (x' = x); }
        init: @1 (x = 1); goal: @1 (x <= 0);";
    Folder::with("m.drh", model).certify("m.drh", "-k 1", &[UNSAT]);
}
