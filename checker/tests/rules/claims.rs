//! What a whole certificate claims, of a script or of a model.

use crate::support::*;
use deltacert_certs::{Clause, Enclosure, Language, Record, Step};
use deltacert_checker::Verdict;
use deltacert_spec::Format;
use deltacert_spec::drh::Model;

/// x < 1 is satisfiable, and is not once x > 2 is asserted too.
pub fn two_queries() -> Certificate {
    let (first, second) = (Case::new("x", &["(< x 1)"]), Case::new("x", &["(< x 1)", "(> x 2)"]));
    let records =
        [first.at(&[0.0]).records, second.conflict(second.sum(&[1.0, 1.0])).records].concat();
    Certificate::new(&format!("{}(assert (> x 2)) (check-sat)", first.source), records)
}

#[test]
fn each_check_sat_has_its_own_claim() {
    let verified = two_queries().passes();
    let [first, second] = verified.claims() else { panic!("there are two queries") };
    assert_eq!((first.verdict(), second.verdict()), (Verdict::DeltaSat, Verdict::Unsat));
    assert_eq!(
        [first.to_string(), second.to_string()],
        ["delta-sat with delta = 0.0009765625", "unsat"]
    );
    assert_eq!((second.slack(), second.is_exact(), verified.depths()), (None, false, None));
}

#[test]
fn every_check_sat_before_the_exit_needs_a_verdict() {
    let mut certificate = two_queries();
    certificate.records.truncate(2);
    certificate.fails("query 2, certificate: it ends before the verdict");
    let source = String::from_utf8(certificate.subject.source)
        .unwrap()
        .replace("(assert (> x 2))", "(exit)");
    assert_eq!(Certificate::new(&source, certificate.records).passes().claims().len(), 1);
}

#[test]
fn a_query_can_use_nothing_from_the_one_before() {
    let case = Case::new("x", &["(< x 1)", "(> x 2)"]);
    let first = case
        .refuted(&[cite(0)])
        .with(lemma(0, &[], &[Step::Conflict(case.sum(&[1.0, 1.0]))]))
        .records;
    let source = format!("(push 1) {} (pop 1) (check-sat)", case.source);
    let then = |step| {
        Certificate::new(&source, [&first[..], &[query("1"), Record::Unsat(vec![step])]].concat())
    };
    then(cite(0)).fails("query 2, verdict, step 0 (unit): there is no such earlier lemma");
    then(case.assert(0)).fails("query 2, verdict, step 0 (unit): there is no such assertion");
}

#[test]
fn rejects_a_source_that_asks_nothing_or_cannot_be_read() {
    Certificate::new("(declare-fun x () Real)", Vec::new()).fails("source: it has no check-sat");
    let mut certificate = two_queries();
    certificate.subject.source.extend(b"\n(pop 1 2 3");
    let message = deltacert_checker::check(&certificate.bytes()).unwrap_err().to_string();
    assert!(message.starts_with("source, line 5:"), "{message}");
}

#[test]
fn text_from_the_source_cannot_forge_a_line_of_a_rejection() {
    let certificate = Certificate::new("(assert |\nVERIFIED unsat\u{1b}[2J|)", Vec::new());
    let message = deltacert_checker::check(&certificate.bytes()).unwrap_err().to_string();
    assert!(message.contains("VERIFIED") && !message.contains(char::is_control), "{message}");
}

#[test]
fn a_claim_is_about_its_source_whatever_the_line_endings() {
    let case = Case::new("x", &["(< x 1)"]);
    let verified = case.at(&[0.0]).passes();
    assert_eq!(verified.source(), case.source.as_bytes());
    assert_eq!(
        verified.source_sha256(),
        deltacert_certs::hex(&deltacert_certs::sha256(verified.source()))
    );
    assert!(verified.is_about(case.source.replace('\n', "\r\n").as_bytes()));
    assert!(verified.is_about(case.source.trim_end().as_bytes()));
    assert!(!verified.is_about(case.source.replace('1', "2").as_bytes()));
    assert!(!verified.is_about(&[0, 0, 0, 0]));
}

#[test]
fn the_slack_is_rounded_up_to_two_digits() {
    let table = [
        ("1/1000", "1e-3"),
        ("1001/1000000", "1.1e-3"),
        ("99/1000", "9.9e-2"),
        ("991/1000", "1e0"),
        ("1/3", "3.4e-1"),
        ("123", "1.3e2"),
    ];
    for (value, shown) in table {
        let case = Case::new("x", &["(<= x 0)"]);
        let witness =
            deltacert_certs::Witness { values: vec![fraction(value)], ..case.witness(&[]) };
        let bytes =
            Certificate::new(&case.source, vec![query("1000"), Record::DeltaSat(witness)]).bytes();
        let exactly = deltacert_checker::Settings { exact: true, pool: None, ..Default::default() };
        assert_eq!(
            deltacert_checker::check_stream(&bytes[..], exactly).unwrap().claims()[0]
                .slack()
                .unwrap(),
            shown
        );
    }
}

#[test]
fn a_vacuous_invariant_is_a_caveat() {
    let verified = Case::new("x; t", &["(forall_t 1 [0 t] (> x 1))"]).at(&[0.0, 0.0]).passes();
    let [caveat] = verified.claims()[0].caveats() else { panic!("there is one caveat") };
    assert!(caveat.starts_with("line 3:") && caveat.contains("vacuous"), "{caveat}");
}

#[test]
fn discarded_points_are_no_caveat_to_a_witness() {
    let case = Case::new("x", &["(<= (sqrt x) 1)"]);
    let prune = Step::Prune { bounds: vec![case.at_least("x", -1.0)], by: case.sum(&[1.0]) };
    assert!(
        !case
            .at(&[0.0])
            .with(Record::Root(vec![case.assert(0), prune]))
            .warns_of_undefined_points()
    );
}

/// x rests at 0 in a mode that may jump to itself.
fn resting(jump: &str, goal: &str) -> String {
    format!(
        "[0, 1] x; [0, 1] time; {{ mode 1; flow: d/dt[x] = 0; jump: {jump} }} init: @1 (x = 0); \
         goal: @1 {goal};"
    )
}

const LOOP: &str = "(x >= 0) ==> @1 (x' = x);";

fn unrolled(source: &str, depth: u32, path: &[u32]) -> Case {
    Case {
        source: source.into(),
        problem: Model::read(source, Format::default())
            .unwrap()
            .unroll(depth as usize, path)
            .unwrap()
            .problem,
    }
}

fn of_model(
    source: &str,
    [min_depth, max_depth]: [u32; 2],
    path: &[u32],
    records: Vec<Record>,
) -> Certificate {
    let mut certificate = Certificate::new(source, records);
    certificate.subject.language = Language::Drh { min_depth, max_depth, path: path.to_vec() };
    certificate
}

/// The records that refute the goal's comparison from the ranges alone.
fn out_of_range(source: &str, depth: u32, path: &[u32]) -> Vec<Record> {
    let case = unrolled(source, depth, path);
    let goal = case.input(case.problem.assertions.last().unwrap().node.0, 1);
    case.conflict(weighted(&[(goal, 1.0)], Enclosure::Natural)).records
}

pub fn unreachable(depths: [u32; 2], path: &[u32]) -> Certificate {
    let source = resting(LOOP, "(x >= 2)");
    of_model(
        &source,
        depths,
        path,
        (depths[0]..=depths[1]).flat_map(|k| out_of_range(&source, k, path)).collect(),
    )
}

pub fn reached(depth: u32) -> Certificate {
    let source = resting(LOOP, "(x <= 0)");
    let case = unrolled(&source, depth, &[]);
    let values: Vec<f64> =
        case.problem.variables.iter().map(|v| f64::from(v.name.starts_with("mode"))).collect();
    of_model(
        &source,
        [depth; 2],
        &[],
        case.at(&values).along(pipe(&[(0.0, 0.0)], Vec::new())).records,
    )
}

#[test]
fn the_claim_about_a_model_states_its_depths_and_its_path() {
    let table = [
        (unreachable([0, 2], &[]), "unsat: goal unreachable within 2 jumps"),
        (unreachable([1, 1], &[]), "unsat: goal unreachable in exactly 1 jump"),
        (unreachable([1, 2], &[]), "unsat: goal unreachable in 1 to 2 jumps"),
        (unreachable([0, 1], &[1]), "unsat: goal unreachable within 1 jump along the modes [1]"),
        (
            reached(1),
            "delta-sat with delta = 0.0009765625: goal reached after 1 jump, through the modes \
             [1, 1]",
        ),
    ];
    for (certificate, claim) in table {
        let verified = certificate.passes();
        assert_eq!(verified.claims()[0].to_string(), claim);
        // The goal of these refutations is out of range, and that is their one caveat.
        let out_of_range =
            |caveat: &String| caveat.contains("cannot hold within the declared ranges");
        let caveats: Vec<bool> = verified.claims()[0].caveats().iter().map(out_of_range).collect();
        assert_eq!(caveats, Vec::from_iter(claim.starts_with("unsat").then_some(true)));
    }
    let verified = unreachable([1, 3], &[]).passes();
    assert_eq!(
        (verified.depths(), verified.claims()[0].tally.steps["conflict by combine"]),
        (Some((1, 3)), 3)
    );
}

#[test]
fn rejects_depths_that_the_records_do_not_cover() {
    let claiming = |mut certificate: Certificate, min_depth, max_depth| {
        certificate.subject.language = Language::Drh { min_depth, max_depth, path: Vec::new() };
        certificate
    };
    claiming(unreachable([0, 1], &[]), 0, 2)
        .fails("depth 2, certificate: it ends before the verdict");
    claiming(unreachable([0, 1], &[]), 1, 0).fails("depths: the range is empty");
    claiming(unreachable([0, 1], &[]), 0, 10_001).fails("depths: past the limit of 10000 jumps");
    claiming(reached(0), 0, 1).fails("depths: a witness is for just one depth");
    of_model(&resting(LOOP, "(x >= 2)"), [0, 0], &[1; 10_001], Vec::new())
        .fails("past the limit of 10000 jumps");
}

#[test]
fn rejects_a_proof_moved_to_a_model_whose_goal_is_just_in_range() {
    let twin = resting(LOOP, "(x >= 1)").replace("(x = 0)", "(x = 1)");
    of_model(&twin, [0, 0], &[], out_of_range(&twin, 0, &[])).fails(NOT_REFUTED);
}

#[test]
fn the_caveats_of_every_depth_are_kept_and_a_depth_without_runs_is_one() {
    let source = resting("", "(sqrt(x - 2) >= 0)");
    let stuck = unrolled(&source, 1, &[]);
    let segment = stuck.problem.assertions.len() - 2;
    let steps =
        [Clause::Assertion(segment as u32), Clause::Gate(stuck.problem.assertions[segment].node.0)];
    let records = [
        out_of_range(&source, 0, &[]),
        vec![query("1"), Record::Unsat(steps.map(Step::Unit).into())],
    ];
    let verified = of_model(&source, [0, 1], &[], records.concat()).passes();
    let [undefined, no_run] = verified.claims()[0].caveats() else {
        panic!("there are two caveats")
    };
    assert!(undefined.contains("undefined"));
    assert_eq!(no_run, "the model has no run at all of depth 1, whatever the goal");
}
