//! The `check-cert` program: its output, its gates and its exit codes.

use crate::claims::{reached, two_queries, unreachable};
use crate::support::*;
use deltacert_spec::limits::Limit;
use serde_json::{Value, json};
use std::process::Command;

/// Runs the program on `run.cert`, beside its source `problem.smt2`. Gives the code and the output.
fn run(certificate: &Certificate, arguments: &str) -> (i32, String) {
    run_beside(certificate, &certificate.subject.source, arguments)
}

fn run_beside(certificate: &Certificate, problem: &[u8], arguments: &str) -> (i32, String) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("run.cert"), certificate.bytes()).unwrap();
    std::fs::write(folder.path().join("problem.smt2"), problem).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_check-cert"));
    let output = command.current_dir(&folder).args(arguments.split(' ')).output().unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
    )
}

#[track_caller]
fn prints(certificate: &Certificate, arguments: &str, code: i32, beginning: &str) {
    let outcome = run(certificate, arguments);
    assert!(outcome.0 == code && outcome.1.starts_with(beginning), "{outcome:?}");
}

fn disc(level: &str) -> Certificate {
    let case = Case::new("x [-1, 1]", &[&format!("(>= (sqrt x) {level})")]);
    case.conflict(case.sum(&[1.0]))
}

#[test]
fn prints_the_verdicts_and_then_an_indented_summary() {
    let hash = two_queries().passes().source_sha256();
    let expected = format!(
        "VERIFIED delta-sat with delta = 0.0009765625
VERIFIED unsat
  problem SHA-256: {hash}
  claim 1: the witness needs no slack, so the formula itself is satisfiable
    steps: witness atom 1
  claim 2: the formula as written has no real solution
    steps: conflict by combine 1, unit 2
"
    );
    for arguments in
        ["run.cert", "run.cert --exact --jobs 1", "run.cert -j 2 --problem problem.smt2"]
    {
        assert_eq!(run(&two_queries(), arguments), (0, expected.clone()));
    }
}

#[test]
fn the_summary_states_the_slack_the_depths_and_the_caveats() {
    let (_, text) = run(&Case::new("x", &["(<= x 0)"]).at(&[0.000121]), "run.cert");
    assert!(
        text.contains("a slack of at most 1.3e-4, where delta allows 0.0009765625\n"),
        "{text}"
    );
    assert!(
        run(&Case::new("x", &["(< x 0)"]).at(&[0.0]), "run.cert")
            .1
            .contains("any positive slack will do")
    );
    assert!(run(&unreachable([1, 2], &[]), "run.cert").1.contains("\n  depths: 1 to 2\n"));
    assert!(run(&disc("2"), "run.cert").1.contains("\n    caveat: the proof may discard points"));
}

#[test]
fn a_forgery_gives_its_step_and_exit_code_1() {
    let reason = format!("query 1, verdict, step 0 (conflict by combine): {NOT_REFUTED}");
    assert_eq!(run(&disc("1"), "run.cert"), (1, format!("REJECTED: {reason}\n")));
    let (code, text) = run(&disc("1"), "run.cert --json");
    assert_eq!(
        (code, text.parse::<Value>().unwrap()),
        (1, json!({"verified": false, "reason": reason}))
    );
    prints(
        &disc("2"),
        "problem.smt2",
        1,
        "REJECTED: certificate: this is not a deltacert certificate",
    );
}

#[test]
fn json_has_one_object_for_each_verdict() {
    let (code, text) = run(&two_queries(), "run.cert --json");
    let objects: Vec<Value> = text.lines().map(|line| line.parse().unwrap()).collect();
    let fields = |object: &Value| {
        json!(["verified", "verdict", "slack", "exact"].map(|key| object[key].clone()))
    };
    let expected = [json!([true, "delta-sat", "0", true]), json!([true, "unsat", null, false])];
    assert_eq!((code, objects.iter().map(fields).collect::<Vec<_>>()), (0, expected.into()));
}

#[test]
fn rejects_a_valid_certificate_of_another_problem() {
    // It differs only by its last command, which the second time lies beyond the longest source.
    let certificate = disc("2");
    for length in [1000, Limit::SourceBytes.maximum()] {
        let mut problem = certificate.subject.source.clone();
        problem.resize(length, b'\n');
        problem.extend(b"(exit)");
        let (code, text) = run_beside(&certificate, &problem, "run.cert --problem problem.smt2");
        assert!(
            code == 1 && text.starts_with("REJECTED: --problem: the certificate is for another"),
            "{text}"
        );
    }
}

#[test]
fn expect_must_match_every_verdict() {
    prints(&disc("2"), "run.cert --expect unsat", 0, "VERIFIED unsat\n");
    prints(
        &two_queries(),
        "run.cert --expect unsat",
        1,
        "REJECTED: --expect: the certificate shows delta-sat",
    );
    prints(
        &two_queries(),
        "run.cert --expect delta-sat",
        1,
        "REJECTED: --expect: the certificate shows unsat",
    );
}

#[test]
fn precision_limits_the_delta_of_a_witness_and_not_that_of_unsat() {
    for enough in ["0.0009765625", "0.001"] {
        prints(&two_queries(), &format!("run.cert --precision {enough}"), 0, "VERIFIED");
    }
    prints(
        &two_queries(),
        "run.cert --precision 0.0009765624",
        1,
        "REJECTED: --precision: the certificate shows",
    );
    prints(&disc("2"), "run.cert --precision 1e-9", 0, "VERIFIED unsat");
}

#[test]
fn depth_needs_a_claim_that_settles_all_runs_up_to_it() {
    for settled in [unreachable([0, 2], &[]), unreachable([0, 3], &[]), reached(1), reached(2)] {
        prints(&settled, "run.cert --depth 2", 0, "VERIFIED");
    }
    for open in [
        unreachable([0, 1], &[]),
        unreachable([1, 2], &[]),
        unreachable([0, 2], &[1]),
        reached(3),
        disc("2"),
    ] {
        prints(&open, "run.cert --depth 2", 1, "REJECTED: --depth: the certificate shows");
    }
}

#[test]
fn bad_usage_and_missing_files_give_exit_code_2() {
    prints(&disc("2"), "missing.cert", 2, "check-cert: missing.cert: ");
    prints(&disc("2"), ".", 2, "check-cert: .: ");
    prints(&disc("2"), "run.cert --problem missing.smt2", 2, "check-cert: missing.smt2: ");
    prints(&disc("2"), "run.cert --expect sat", 2, "error: ");
}

#[test]
fn a_part_confirms_with_the_hash_of_the_file_and_never_says_verified() {
    let hash = deltacert_certs::hex(&deltacert_certs::sha256(&disc("2").bytes()));
    for part in ["1/1", "2/3"] {
        let expected = format!("PART {part} CONFIRMED\n  certificate SHA-256: {hash}\n");
        assert_eq!(run(&disc("2"), &format!("run.cert --part {part}")), (0, expected));
    }
    prints(&disc("0.5"), "run.cert --part 1/1", 1, "REJECTED: ");
    prints(&disc("2"), "run.cert --part 1/2 --expect delta-sat", 1, "REJECTED: --expect");
    for flags in ["0/2", "3/2", "1/0", "1", "a/b", "1/2 --json"] {
        prints(&disc("2"), &format!("run.cert --part {flags}"), 2, "error: ");
    }
}
