//! A certificate of format 1 is checked under its own numbering, with a caveat where that misreads.

use crate::support::{Certificate, assert_rejected, certify};
use deltacert_certs::{Fraction, Language, Record, Witness};
use deltacert_spec::drh::Model;
use deltacert_spec::smt2::{Command, Parser, Script};
use deltacert_spec::{Format, Node, Problem};

fn in_format_1(mut certificate: Certificate) -> Certificate {
    certificate.subject.format = Format::One;
    certificate
}

/// A proof of format 1 for `source`, made from the solver's for one that is numbered alike.
fn moved(numbered_alike: &str, source: &str) -> Certificate {
    in_format_1(certify(&Language::Smt2, numbered_alike, &[]).about(source))
}

#[track_caller]
fn assert_caveat(certificate: &Certificate, caveat: &str) {
    let verified = certificate.check().unwrap();
    assert!(
        verified.claims()[0].caveats().iter().any(|given| given.contains(caveat)),
        "{verified:?}"
    );
}

fn problem(format: Format, source: &str) -> Problem {
    let (mut parser, mut script) = (Parser::default(), Script::new(format));
    loop {
        if let Command::CheckSat(problem) =
            script.execute(&parser.next(source).unwrap().unwrap()).unwrap()
        {
            return *problem;
        }
    }
}

#[test]
fn a_popped_domain_keeps_its_numbers_and_is_a_caveat_only_if_it_may_be_empty() {
    let script = |range: &str| {
        format!(
            "(push) (declare-const a Real {range}) (pop) (declare-const x Real [0, 1]) (assert (> \
             x 2)) (check-sat)"
        )
    };
    let certificate = |range| moved(&script(range).replace("(pop)", ""), &script(range));
    assert!(certificate("[0, 1]").check().unwrap().claims()[0].caveats().is_empty());
    for (range, caveat) in [("[1, 0]", "is empty"), ("[(sqrt 2), 1]", "may be empty")] {
        let mut certificate = certificate(range);
        assert_caveat(&certificate, caveat);
        certificate.subject.format = Format::Two;
        assert!(certificate.check().is_err());
    }
}

#[test]
fn text_that_is_now_refused_is_a_caveat() {
    let mut certificate =
        moved("(check-sat)", "(set-info :status unsat (assert false)) (check-sat)");
    assert_caveat(&certificate, "misplaced");
    certificate.subject.format = Format::Two;
    assert_rejected(&certificate, "misplaced");
}

#[test]
fn a_captured_name_is_a_caveat() {
    let source = "(push) (declare-const k Real) (pop) (define-fun f ((a Real)) Real (* a k))
        (define-const k Real 0) (assert (= (f 1) 3)) (check-sat)";
    assert_caveat(&moved("(assert false) (check-sat)", source), "`k` was popped");
}

#[test]
fn an_integer_that_is_relaxed_for_its_many_cases_is_a_caveat_and_no_longer_passes() {
    let source = "(declare-const p Bool) (declare-const q Bool) (declare-const r Bool) \
                  (declare-const s Bool) (declare-const u Bool)
        (assert (< 30 (+ (ite p 1 0) (ite q 2 0) (ite r 4 0) (ite s 8 0) (ite u 16 0)) 31)) \
                  (check-sat)";
    for format in [Format::One, Format::Two] {
        // All five are true, the sum is 31, and the atoms are selected that are within 1 of holding
        // there.
        let Problem { terms, nodes, .. } = problem(format, source);
        let is_near = |node: &Node| {
            let Node::Atom(atom) = node else { return false };
            let sum = terms.sum(atom.term);
            let value = sum
                .summands
                .values()
                .fold(sum.constant.clone(), |value, factor| value + factor.clone() * 31);
            if atom.relation == deltacert_spec::Relation::Equal { value == 0 } else { value <= 1 }
        };
        let selected =
            (0..).zip(&nodes).filter(|(_, node)| is_near(node)).map(|(id, _)| id).collect();
        let values = [1, 1, 1, 1, 1, 31].map(|value| Fraction(value.into())).into();
        let mut certificate = Certificate::forge(
            source,
            [Record::DeltaSat(Witness { values, selected, runs: Vec::new() })],
        );
        certificate.subject.format = format;
        match format {
            Format::One => assert_caveat(&certificate, "as a real, which δ relaxes"),
            _ => assert_rejected(&certificate, "does not hold within delta"),
        }
    }
}

#[test]
fn each_format_keeps_its_own_reading_of_cases() {
    let read = |term: &str| {
        let source = format!("(declare-const x Real) (assert (> {term} 2)) (check-sat)");
        [Format::One, Format::Two].map(|format| problem(format, &source))
    };
    let count = |n| {
        read(&format!(
            "(+ x {})",
            String::from_iter((0..n).map(|k| format!("(ite (> x {k}) 1 0) ")))
        ))
    };
    // Up to 16 cases are kept in both. Of more, format 1 names the number and format 2 merges them.
    let [one, two] = count(4).map(|problem| format!("{:?}", problem.nodes));
    assert_eq!(one, two);
    assert_eq!(count(5).map(|problem| problem.variables.len()), [2, 1]);
    assert_eq!(read("(ite (> x 0) x 0)").map(|problem| problem.nodes.len() == 1), [false, true]);
}

#[test]
fn a_model_that_is_now_refused_is_still_read_in_format_1() {
    let source = "#define SET(x) (x' = 7)
        [0, 9] x; [0, 1] time; { mode 1; flow: d/dt[x] = 0; jump: true ==> @1 SET(2 * x); }
        init: @1 (x = 0); goal: @1 (x = 7);";
    assert!(Model::read(source, Format::One).is_ok() && Model::read(source, Format::Two).is_err());
}
