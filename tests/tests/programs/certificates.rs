//! The command line of `check-cert`, and the solver's flags for output.

use crate::support::*;
use serde_json::{Value, json};

fn certified(source: &str, verdicts: &[&str]) -> Folder {
    let folder = Folder::with("p.smt2", source);
    folder.certify("p.smt2", "", verdicts);
    folder
}

#[test]
fn exact_arithmetic_alone_verifies_both_verdicts_with_and_without_odes() {
    let (ball, growth) = (example("ball.drh"), example("initial_value.smt2"));
    for (name, source, verdict) in [
        ("p.smt2", DISC, UNSAT),
        ("p.smt2", ROOT, SAT),
        ("m.drh", &ball, UNSAT),
        ("p.smt2", &growth, SAT),
    ] {
        let folder = Folder::with(name, source);
        folder.certify(name, "", &[verdict]);
        assert_eq!(folder.check_cert("run.cert --exact").exits(0).verified(), [verdict]);
    }
}

#[test]
fn a_certificate_is_rejected_for_another_problem() {
    let folder = certified(DISC, &[UNSAT]);
    folder.write("other.smt2", edited(DISC, "0.6", "0.4"));
    folder.check_cert("run.cert --problem other.smt2").rejects("another problem");
}

#[test]
fn expect_passes_only_the_verdict_that_it_names() {
    for (source, verdict, right, wrong) in
        [(DISC, UNSAT, "unsat", "delta-sat"), (ROOT, SAT, "delta-sat", "unsat")]
    {
        let folder = certified(source, &[verdict]);
        folder.check_cert(&format!("run.cert --expect {right}")).exits(0);
        folder.check_cert(&format!("run.cert --expect {wrong}")).rejects(verdict);
    }
}

#[test]
fn expect_must_hold_for_every_query() {
    let folder = certified(&format!("{ROOT}(assert (< x 1))\n(check-sat)\n"), &[SAT, UNSAT]);
    folder.check_cert("run.cert --expect unsat").rejects("--expect");
    folder.check_cert("run.cert --expect delta-sat").rejects("--expect");
}

#[test]
fn the_summary_gives_the_hash_the_slack_and_the_steps() {
    let script = "(declare-const x Real) (assert (= (^ (- (* x x) 2) 2) 0)) (check-sat)";
    let hash = deltacert_certs::hex(&deltacert_certs::sha256(script.as_bytes()));
    certified(script, &[SAT])
        .check_cert("run.cert")
        .prints(&hash)
        .prints("slack of at most")
        .prints("steps: ");
}

#[test]
fn the_checker_prints_its_claim_or_its_rejection_as_json() {
    let folder = certified(ROOT, &[SAT]);
    let claim = folder.check_cert("run.cert --json").exits(0).json();
    for (key, value) in
        [("verified", json!(true)), ("verdict", json!("delta-sat")), ("delta", json!("0.001"))]
    {
        assert_eq!(claim[key], value);
    }
    let slack: f64 = claim["slack"].as_str().unwrap().parse().unwrap();
    assert!(slack > 0.0 && slack <= 0.001, "{claim}");
    let rejection = folder.check_cert("run.cert --json --expect unsat").exits(1).json();
    assert!(rejection["verified"] == false && rejection["reason"].is_string(), "{rejection}");
}

#[test]
fn the_solver_prints_one_json_object_for_each_verdict() {
    let source = "(declare-const x Real) (declare-const b Bool) (assert (= (* 4 x) 3)) (assert (= \
                  b (> x 0)))
        (check-sat) (assert (not b)) (check-sat)";
    let run = Folder::with("p.smt2", source).deltacert("p.smt2 --json").exits(0);
    let objects: Vec<Value> =
        run.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let first = json!({"verdict": "delta-sat", "delta": "0.001", "model": {"x": "3/4", "b": true}});
    assert_eq!(objects, [first, json!({"verdict": "unsat", "delta": "0.001", "model": null})]);
}

#[test]
fn a_damaged_certificate_is_rejected() {
    let folder = certified(DISC, &[UNSAT]);
    let whole = folder.bytes("run.cert");
    let mut flipped = whole.clone();
    flipped[whole.len() / 2] ^= 1;
    let longer = [&whole, &b"\n"[..]].concat();
    for damaged in [
        &whole[..whole.len() - 1],
        &whole[..whole.len() / 2],
        &[],
        &flipped,
        &longer,
        DISC.as_bytes(),
    ] {
        folder.write("damaged.cert", damaged);
        folder.check_cert("damaged.cert").rejects("");
    }
}

#[test]
fn a_missing_file_or_a_wrong_flag_is_bad_usage_and_not_a_rejection() {
    let folder = certified(DISC, &[UNSAT]);
    folder.check_cert("absent.cert").refuses("absent.cert");
    folder.check_cert("run.cert --problem absent.smt2").refuses("absent.smt2");
    folder.check_cert("run.cert --expect sat").refuses("delta-sat");
}

#[test]
fn no_certificate_is_kept_unless_it_is_asked_for() {
    let folder = Folder::with("p.smt2", DISC);
    assert_eq!(folder.deltacert("solve p.smt2").answers(&[UNSAT]).stderr, "");
    assert_eq!(folder.names(), ["p.smt2"]);
}
