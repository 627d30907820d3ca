//! The problems of `everyday.txt`, whose verdicts follow from a closed form, are all decided.

use crate::support::{ShowOnPanic, certify, run_solver};
use deltacert_certs::Language;

fn declaration(entry: &str) -> String {
    let mut parts: Vec<&str> = entry.split(':').collect();
    let sort = if parts.get(1) == Some(&"Int") { parts.remove(1) } else { "Real" };
    let domain =
        if let [_, low, high] = parts[..] { format!("[{low}, {high}]") } else { "".into() };
    format!("(declare-const {} {sort} {domain})\n", parts[0])
}

fn assert_decided(kind: &str) {
    let (_, rest) = include_str!("everyday.txt").split_once(&format!("[{kind}]\n")).unwrap();
    for line in rest.lines().take_while(|line| !line.is_empty()) {
        let [verdict, variables, assertions] = line.split(" | ").collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let declarations: String = variables.split(' ').map(declaration).collect();
        let source = format!("{declarations}(assert (and {assertions})) (check-sat)");
        let _shown = ShowOnPanic(source.as_bytes());
        let verified = certify(&Language::Smt2, &source, &["--no-check"]).check().unwrap();
        assert_eq!(verified.claims()[0].verdict().to_string().replace("delta-", ""), verdict);
    }
}

#[test]
fn named_subterms_are_decided() {
    assert_decided("named subterms");
}

#[test]
fn kinks_and_cuts_are_decided() {
    assert_decided("kinks and cuts");
}

#[test]
fn edges_of_domains_are_decided() {
    assert_decided("edges of domains");
}

#[test]
fn unbounded_polynomials_are_decided() {
    assert_decided("unbounded polynomials");
}

#[test]
fn tight_inequalities_are_decided() {
    assert_decided("tight inequalities");
}

#[test]
fn integers_are_decided() {
    assert_decided("integers");
}

#[test]
fn large_terms_are_decided() {
    assert_decided("large terms");
}

#[test]
fn harmless_variables_are_decided() {
    assert_decided("harmless variables");
}

#[test]
fn a_search_that_is_led_far_out_names_the_variable() {
    let source = "(declare-const a Real [1, 2]) (declare-const far Real) (assert (> far 9))
        (assert (< (exp far) (* a far far))) (check-sat)";
    let (outcome, _) = run_solver(&Language::Smt2, source.as_bytes(), &["--timeout", "1"]);
    assert!(
        outcome.code == Some(3) && outcome.stderr.contains("`far` is unbounded"),
        "{outcome:?}"
    );
}

#[test]
fn searches_that_take_turns_write_the_same_certificate_each_time() {
    let source = "(declare-const a Real [-9, 9]) (declare-const b Real [-9, 9])
        (assert (>= (abs (- (sin a) (sin b))) (+ (abs (- a b)) 0.01))) (check-sat)";
    let run = |jobs| certify(&Language::Smt2, source, &["--jobs", jobs]);
    assert_eq!(run("1").bytes(), run("1").bytes());
    run("3").check().unwrap();
}
