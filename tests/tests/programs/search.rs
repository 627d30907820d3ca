//! What the search promises: completeness without simulation, repeatability, and a clean `unknown`.

use crate::support::*;
use std::io::{BufRead, BufReader};

fn by_branch_and_prune(source: &str, variable: &str) -> f64 {
    number(
        &Folder::with("p.smt2", source).witness("p.smt2", "--no-witness-search")["model"][variable],
    )
}

#[test]
fn branch_and_prune_alone_solves_algebraic_problems() {
    assert_near(by_branch_and_prune(ROOT, "x"), 2_f64.sqrt(), 1e-3);
    let crossing = "(declare-const x Real [0, 2]) (declare-const y Real [-2, 2])
        (assert (= y (cos x))) (assert (= (* y y) (* x x))) (check-sat)";
    assert_near(by_branch_and_prune(crossing, "x"), 0.739_085, 2e-3);
}

#[test]
fn branch_and_prune_alone_solves_ode_problems() {
    assert_near(by_branch_and_prune(&example("initial_value.smt2"), "x_0"), 0.168_747, 2e-3);
    assert_near(
        by_branch_and_prune(&example("boundary_value.smt2"), "slope_0"),
        -1_f64.sinh(),
        5e-3,
    );
}

#[test]
fn branch_and_prune_alone_solves_forall_t_problems() {
    assert_near(by_branch_and_prune(&example("parameter_synthesis.smt2"), "damping"), 1.475, 0.11);
    assert_near(by_branch_and_prune(&example("differential_algebraic.smt2"), "y_0"), 0.8, 2e-3);
}

#[test]
fn branch_and_prune_alone_reaches_a_goal() {
    Folder::with("tank.drh", TANK).certify("tank.drh", "--no-witness-search", &[SAT]);
}

#[test]
fn one_thread_writes_the_same_certificate_twice() {
    for (name, verdict) in
        [("lyapunov.smt2", UNSAT), ("data_fitting.smt2", SAT), ("ball.drh", UNSAT)]
    {
        let folder = Folder::with_example(name);
        let certificate = || {
            folder.certify(name, "", &[verdict]);
            folder.bytes("run.cert")
        };
        assert!(certificate() == certificate(), "{name}");
    }
}

#[test]
fn two_threads_write_a_certificate_that_one_or_two_verify() {
    for name in ["lyapunov.smt2", "safety.smt2"] {
        let folder = Folder::with_example(name);
        folder.deltacert(&format!("{name} --jobs 2 --no-check --cert run.cert")).answers(&[UNSAT]);
        let [one, two] = [1, 2]
            .map(|jobs| folder.check_cert(&format!("run.cert --expect unsat -j {jobs}")).exits(0));
        assert_eq!(one.stdout, two.stdout);
    }
}

#[test]
fn running_out_of_time_is_unknown_and_writes_no_file() {
    let folder = Folder::with("p.smt2", ENDLESS);
    let run = folder
        .deltacert("p.smt2 --timeout 0.2 --cert run.cert --plot p.svg")
        .complains("time limit")
        .exits(3);
    assert_eq!(run.lines(), ["unknown"]);
    assert_eq!(folder.names(), ["p.smt2"]);
}

#[test]
fn one_unknown_query_leaves_an_older_certificate_untouched() {
    let folder = Folder::with("p.smt2", format!("{ROOT}{ENDLESS}"));
    folder.write("run.cert", "older");
    folder.deltacert("p.smt2 --timeout 0.5 --cert run.cert").prints("unknown").exits(3);
    assert_eq!(folder.text("run.cert"), "older");
    assert_eq!(folder.names(), ["p.smt2", "run.cert"]);
}

#[test]
fn unknown_has_its_reason_in_json() {
    let answer =
        Folder::with("p.smt2", ENDLESS).deltacert("p.smt2 --timeout 0.1 --json").exits(3).json();
    assert_eq!(answer["verdict"], "unknown");
    assert!(
        answer["model"].is_null() && answer["reason"].as_str().unwrap().contains("time"),
        "{answer}"
    );
}

#[test]
fn a_precision_beyond_doubles_is_unknown_and_not_a_guess() {
    let folder =
        Folder::with("p.smt2", "(declare-const x Real [0, 1]) (assert (= (cos x) x)) (check-sat)");
    let run = folder.deltacert(&format!("p.smt2 --precision 1e-300 --timeout {PATIENCE}"));
    assert_eq!(run.complains("precision").exits(3).lines(), ["unknown"]);
}

#[test]
fn ctrl_c_gives_unknown_and_leaves_an_older_certificate_untouched() {
    let folder = Folder::with("p.smt2", format!("(echo \"started\")\n{ENDLESS}"));
    folder.write("run.cert", "older");
    let arguments = ["p.smt2", "--cert", "run.cert", "--jobs", "1", "--timeout", PATIENCE];
    let mut child = folder.command(SOLVER, &arguments).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert_eq!(lines.next().unwrap(), "\"started\"");
    folder.run("sh", &["-c", &format!("kill -INT {}", child.id())]).exits(0);
    assert_eq!(Vec::from_iter(lines), ["unknown"]);
    Run::from(child.wait_with_output().unwrap()).complains("interrupted").exits(3);
    assert_eq!(folder.text("run.cert"), "older");
    assert_eq!(folder.names(), ["p.smt2", "run.cert"]);
}

#[test]
fn a_long_run_shows_no_progress_in_a_pipe() {
    let run = Folder::with("p.smt2", ENDLESS).deltacert("p.smt2 --timeout 1.2 --jobs 1").exits(3);
    assert_eq!(run.stderr, "unknown: the time limit was reached\n");
}
