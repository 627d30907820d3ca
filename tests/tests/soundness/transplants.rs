//! Valid proofs and witnesses, moved with mended hashes onto problems of which they are false.

use crate::support::{Certificate, assert_rejected, certify, depths, run_checker};
use crate::twins::{Class, TWINS};
use deltacert_certs::{Language, Record};
use deltacert_checker::{Settings, check_stream};

/// Both transplants of each pair fail at a step, in both kinds of arithmetic.
fn assert_transplants_fail(is_chosen: fn(Class) -> bool) {
    let chosen = Vec::from_iter(TWINS.iter().filter(|twins| is_chosen(twins.class)));
    assert!(chosen.len() >= 2);
    for forgery in chosen.into_iter().flat_map(|twins| [twins.false_proof(), twins.false_witness()])
    {
        let source = String::from_utf8_lossy(&forgery.subject.source);
        for exact in [false, true] {
            let checked = check_stream(
                &forgery.bytes()[..],
                Settings { exact, pool: None, ..Default::default() },
            );
            let rejection = checked.expect_err(&source).to_string();
            assert!(
                rejection.contains("step") || rejection.contains("witness"),
                "{rejection} for\n{source}"
            );
        }
        let outcome = run_checker(&forgery.bytes());
        assert!(outcome.code == Some(1) && outcome.stdout.starts_with("REJECTED: "), "{outcome:?}");
    }
}

#[test]
fn a_transplant_onto_the_same_problem_in_other_bytes_verifies() {
    for certificate in TWINS.iter().flat_map(|twins| [&twins.proof, &twins.witness]) {
        certificate.about([b"\n", &certificate.subject.source[..]].concat()).check().unwrap();
    }
}

#[test]
fn algebraic_transplants_are_rejected() {
    assert_transplants_fail(|class| class == Class::Algebraic);
}

#[test]
fn transplants_with_flows_are_rejected() {
    assert_transplants_fail(|class| class == Class::Ode);
}

#[test]
fn transplants_with_invariants_are_rejected() {
    assert_transplants_fail(|class| class == Class::Invariant);
}

#[test]
fn transplants_between_models_are_rejected() {
    assert_transplants_fail(|class| matches!(class, Class::Model(_)));
}

#[test]
fn a_proof_for_a_strict_comparison_fails_for_the_weak_one() {
    for script in [
        "(declare-const x Real) (assert (>= x 1)) (assert ($ x 1))",
        "(declare-const x Real) (declare-const y Real) (assert (<= x y)) (assert ($ y x))",
        "(declare-const x Real) (assert ($ (* x x) 0))",
        "(declare-const n Int) (assert ($ 0 n 1))",
    ] {
        let [strict, weak] =
            ["<", "<="].map(|relation| script.replace('$', relation) + " (check-sat)");
        let proof = certify(&Language::Smt2, &strict, &[]);
        assert_eq!(proof.check().unwrap().claims()[0].to_string(), "unsat");
        assert_rejected(&proof.about(weak), "step");
    }
}

/// The certificate for a script with the first text, moved onto that with the second.
#[track_caller]
fn assert_fails_for(script: &str, [own, other]: [&str; 2], place: &str) {
    let [own, other] = [own, other].map(|text| script.replace('$', text) + " (check-sat)");
    let proof = certify(&Language::Smt2, &own, &[]);
    proof.check().unwrap();
    assert_rejected(&proof.about(other), place);
}

#[test]
fn the_proof_of_a_forall_fails_for_a_wider_range() {
    let script = "(declare-const x Real [0, 1]) (assert (forall ((y Real [0, $])) (>= x (* y y))))";
    assert_fails_for(script, ["0.9", "1.01"], "forall");
    assert_fails_for(script, ["1.01", "0.9"], "step");
    let robust = "(declare-const k Real [1, 1]) (define-ode flow_1 ((= d/dt[x] (- (* k x)))))
        (assert (forall ((a Real [0, $]) (b Real))
          (=> (= [b] (integral 0 1 [a] flow_1)) (<= b 0.4))))";
    assert_fails_for(robust, ["1", "1.1"], "forall");
}

#[test]
fn the_proof_of_a_forall_fails_once_its_body_is_undefined_somewhere() {
    for (term, ends) in [
        ("(/ 1 y)", ["0.5", "0"]),
        ("(log y)", ["0.5", "0"]),
        ("(sqrt y)", ["0", "-0.001"]),
        ("(matan y)", ["-0.5", "-1"]),
        ("(atan2 y 0)", ["0.5", "0"]),
        ("(^ y 1.3)", ["0", "-0.001"]),
        ("(^ y -1.3)", ["0.5", "0"]),
        ("(ite (> (log y) 0) 1 2)", ["0.5", "0"]),
        ("(div 1 y)", ["0.5", "0"]),
    ] {
        let script = format!("(assert (forall ((y Real [$, 1])) (<= (* 0 {term}) 1)))");
        assert_fails_for(&script, ends, "forall");
        let proof = certify(&Language::Smt2, &(script.replace('$', ends[1]) + "(check-sat)"), &[]);
        assert_eq!(proof.check().unwrap().claims()[0].to_string(), "unsat", "{term}");
    }
}

#[test]
fn the_proof_of_a_bound_fails_for_a_wider_box_and_for_another_objective() {
    assert_fails_for(
        "(declare-const x Real [$, 3]) (minimize (* x (exp x)))",
        ["1", "0.99"],
        "cutoff",
    );
    assert_fails_for(
        "(declare-const x Real [1, 3]) (minimize (* x (exp (- x $))))",
        ["0.01", "0.02"],
        "cutoff",
    );
}

#[test]
fn a_proof_over_the_integers_fails_over_the_reals() {
    let script = "(declare-fun n () Int [0, 9]) (assert (= (* n n) 5)) (check-sat)";
    assert_rejected(
        &certify(&Language::Smt2, script, &[]).about(script.replace("Int", "Real")),
        "step",
    );
}

#[test]
fn a_proof_for_one_query_does_not_answer_the_next() {
    let first = "(declare-fun x () Real [0, 1]) (push) (assert (> x 2)) (check-sat)";
    let mut forgery =
        certify(&Language::Smt2, first, &[]).about(format!("{first} (pop) (check-sat)"));
    assert_rejected(&forgery, "query 2");
    forgery.records.extend(forgery.records.clone());
    assert_rejected(&forgery, "query 2");
}

/// Each jump counts one, so the goal takes exactly three. Mode 2 is a dead end.
const COUNTER: &str = "[0, 1] c; [0, 9] n; [0, 1] time;
    { mode 1; flow: d/dt[c] = 1; d/dt[n] = 0;
      jump: (c >= 1) ==> @1 (and (c' = 0) (n' = n + 1)); (c >= 1) ==> @2 (and (c' = 0) (n' = n)); }
    { mode 2; flow: d/dt[c] = 1; d/dt[n] = 0; jump: }
    init: @1 (and (c = 0) (n = 0));
    goal: @1 (n >= 2.5);";

fn relabel(certificate: &Certificate, language: Language) -> Certificate {
    let mut forgery = certificate.clone();
    forgery.subject.language = language;
    forgery
}

#[test]
fn a_proof_for_depth_2_is_rejected_for_depth_3() {
    let (within, exactly) =
        (certify(&depths(0, 2), COUNTER, &[]), certify(&depths(2, 2), COUNTER, &[]));
    assert_eq!(
        within.check().unwrap().claims()[0].to_string(),
        "unsat: goal unreachable within 2 jumps"
    );
    assert_rejected(&relabel(&exactly, depths(3, 3)), "depth 3");
    assert_rejected(&relabel(&within, depths(1, 3)), "depth");
    assert_rejected(&relabel(&within, depths(3, 2)), "the range is empty");
    let mut longer = relabel(&within, depths(0, 3));
    assert_rejected(&longer, "depth 3");
    longer.records.extend(exactly.records);
    assert_rejected(&longer, "depth 3");
}

#[test]
fn a_query_for_several_depths_covers_just_those() {
    let proof = certify(&depths(0, 2), COUNTER, &[]);
    assert_eq!(proof.records[0], Record::Depths(2));
    let with = |last, language| {
        let mut forgery = relabel(&proof, language);
        forgery.records[0] = Record::Depths(last);
        forgery
    };
    assert_rejected(&with(3, depths(0, 3)), "depth 0");
    assert_rejected(&with(3, depths(0, 2)), "a query goes outside them");
    assert_rejected(&with(0, depths(0, 2)), "a query goes outside them");
    let mut twice = proof.clone();
    twice.records.insert(2, Record::Depths(2));
    assert_rejected(&twice, "cannot stand here");
}

#[test]
fn a_witness_for_depth_3_is_rejected_for_other_depths_and_paths() {
    let witness = certify(&depths(0, 3), COUNTER, &[]);
    assert!(matches!(witness.records.last(), Some(Record::DeltaSat(_))));
    assert_eq!(witness.check().unwrap().depths(), Some((3, 3)));
    assert_rejected(&relabel(&witness, depths(2, 2)), "witness");
    assert_rejected(&relabel(&witness, depths(3, 4)), "just one depth");
    assert_rejected(
        &relabel(&witness, Language::Drh { min_depth: 3, max_depth: 3, path: vec![1, 2] }),
        "witness",
    );
}

#[test]
fn a_proof_for_one_path_is_rejected_for_all_paths() {
    let proof = certify(
        &Language::Drh { min_depth: 3, max_depth: 3, path: vec![1, 1, 1, 2] },
        COUNTER,
        &[],
    );
    assert!(proof.check().unwrap().claims()[0].to_string().starts_with("unsat"));
    assert_rejected(&relabel(&proof, depths(3, 3)), "depth 3");
}

/// Scripts that only a rewritten form refutes, the rule that it needs, and the values of `$` that
/// make them unsatisfiable and satisfiable.
const REWRITTEN: [(&str, &str, [&str; 2]); 8] = [
    ("kink", "(>= (abs (+ x y)) (+ (abs x) (abs y) $))", ["0.01", "0"]),
    ("kink", "(< (- 2) y 2) (< (- 7) x (- 6)) (<= (abs (atan2 y x)) $)", ["2.8", "2.83"]),
    ("series", "(< (- 1) x 1) (>= (/ (sin x) x) $)", ["1.01", "0.9999"]),
    ("logarithm", "(< x 1) (<= (* x (log x)) $)", ["-0.37", "-0.3678"]),
    ("cases", "(< 1 x 2) (<= (^ (tan x) 2) $)", ["2.4", "2.43"]),
    ("identity", "(<= (+ (* x x) (* (- 2) x y) (* y y) $) 0)", ["0.01", "0"]),
    ("define", "(= (* 6 m) (+ (* 4 n) $))", ["1", "2"]),
    ("given", "(= m (* 2 k)) (= m (+ (* 2 n) $))", ["1", "2"]),
];

#[test]
fn a_proof_by_rewriting_fails_for_a_satisfiable_twin() {
    let preamble = "(declare-const x Real) (declare-const y Real)
        (declare-const m Int) (declare-const n Int) (declare-const k Int)";
    for (rule, assertions, values) in REWRITTEN {
        let [unsat, sat] = values.map(|value| {
            format!("{preamble} (assert (and {})) (check-sat)", assertions.replace('$', value))
        });
        let proof = certify(&Language::Smt2, &unsat, &[]);
        let steps = format!("{:?}", proof.records).to_lowercase();
        assert!(steps.contains("rewrite") && steps.contains(rule), "no {rule} for {unsat}");
        assert_rejected(&proof.about(&sat), "");

        // No change to one field of a rewrite mends the transplant.
        let random = &mut fastrand::Rng::with_seed(0);
        let rewrites = proof.records.iter().filter(|r| matches!(r, Record::Rewrite(_))).count();
        for _ in 0..200 {
            let mut mutant = proof.about(&sat);
            let record = &mut mutant.records[1 + random.usize(..rewrites)];
            *record = crate::mutants::mutate(record, random);
            assert_rejected(&mutant, "");
        }
    }
}

/// Scripts with a true solution that no fraction is, and the values of `$` with and without one.
const TRUE_SOLUTIONS: [(&str, [&str; 2]); 5] = [
    ("(assert (= (+ (* x x) (* y y)) 1)) (assert (= y (+ 1 $ (* x x))))", ["(- 1e-6)", "1e-12"]),
    ("(assert (= (cos x) (+ 1 $))) (assert (< -1 x 1))", ["(- 1e-6)", "1e-12"]),
    ("(assert (= (+ x (/ $ x)) 0))", ["(- 2e-8)", "2e-8"]),
    (
        "(define-ode f ((= d/dt[u] (- u)))) (assert (= x 1)) (assert (= t 1))
         (assert (= [y] (integral 0 t [x] f))) (assert (>= y (+ (exp -1) $)))",
        ["(- 1e-5)", "1e-9"],
    ),
    (
        "(define-ode f ((= d/dt[u] (- u)))) (assert (= x 1)) (assert (<= t (+ (log 2) $)))
         (assert (= [y] (integral 0 t [x] f))) (assert (= y 0.5))",
        ["1e-4", "(- 1e-9)"],
    ),
];

#[test]
fn a_true_solution_is_not_shown_for_a_twin_that_has_none() {
    let is_exact = |own: &Certificate| own.check().is_ok_and(|own| own.claims()[0].is_exact());
    for (assertions, values) in TRUE_SOLUTIONS {
        let [sat, unsat] = values.map(|value| {
            let assertions = assertions.replace('$', value);
            format!(
                "(declare-const x Real [-2, 2]) (declare-const y Real [-2, 2])
                 (declare-const t Real [0, 2]) {assertions} (check-sat)"
            )
        });
        let witness = certify(&Language::Smt2, &sat, &["--no-slack"]);
        let at = witness.records.iter().position(|own| matches!(own, Record::Exists(_)));
        assert!(at.is_some() && is_exact(&witness), "{sat}");
        assert_rejected(&witness.about(&unsat), "");
        assert!(!is_exact(&certify(&Language::Smt2, &unsat, &[])), "{unsat}");

        let random = &mut fastrand::Rng::with_seed(0);
        for _ in 0..200 {
            let mut mutant = witness.about(&unsat);
            let record = &mut mutant.records[at.unwrap()];
            *record = crate::mutants::mutate(record, random);
            assert!(!is_exact(&mutant), "{unsat}");
        }
    }
}
