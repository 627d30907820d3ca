//! Random problems: a planted solution is never lost, and the solver's certificate is never
//! rejected.
//!
//! `DELTACERT_SEEDS=FROM..TO` replaces the seeds of each test.

use crate::generate::Generator;
use crate::support::{ShowOnPanic, depths, passes, run_solver};
use deltacert_certs::Language;
use deltacert_checker::{Claim, Verdict};

/// The solver's claim, unless it is unknown. Odd seeds leave witnesses to branch and prune, so
/// that a pruning step which loses the solution is not hidden by a lucky guess.
fn solve(seed: u64, language: &Language, source: &str) -> Option<Claim> {
    let precision = ["0.001", "0.001", "0.000001"][seed as usize % 3];
    let jobs = if seed % 5 == 4 { "3" } else { "1" };
    let mut flags = vec!["--timeout", "0.5", "--precision", precision, "--jobs", jobs];
    flags.extend((seed % 2 == 1).then_some("--no-witness-search"));
    let (outcome, certificate) = run_solver(language, source.as_bytes(), &flags);
    assert!(matches!(outcome.code, Some(0 | 3)), "{outcome:?} with {flags:?}");
    let claim = certificate?.check().unwrap().claims()[0].clone();
    assert!(
        outcome.stdout.starts_with(&claim.verdict().to_string()),
        "{outcome:?}, but the checker says {claim}"
    );
    Some(claim)
}

/// Solves each seed's problem, requires `is_right` of its claim, and returns how many were unsat.
fn survey(
    name: &str,
    count: u64,
    problem: fn(u64) -> (Language, String),
    is_right: fn(&Claim) -> bool,
) -> usize {
    let seeds = std::env::var("DELTACERT_SEEDS").map_or(0..count, |setting| {
        let (from, to) = setting.split_once("..").expect("DELTACERT_SEEDS is FROM..TO");
        from.parse().unwrap()..to.parse().unwrap()
    });
    let (mut unsat, mut unknown) = (0, Vec::new());
    let mut case = |seed| {
        let (language, source) = problem(seed);
        let _shown = ShowOnPanic(source.as_bytes());
        match solve(seed, &language, &source) {
            Some(claim) => {
                assert!(is_right(&claim), "the claim `{claim}` is false");
                unsat += usize::from(claim.verdict() == Verdict::Unsat);
            }
            None => unknown.push(seed),
        }
    };
    let failed: Vec<u64> = seeds.clone().filter(|&seed| !passes(seed, || case(seed))).collect();
    let total = seeds.count();
    println!("{name}: {total} cases, {unsat} unsat, {} unknown: {unknown:?}", unknown.len());
    assert!(failed.is_empty(), "these seeds failed: {failed:?}");
    assert!(unknown.len() * 2 < total, "most problems must be decided");
    unsat
}

fn is_delta_sat(claim: &Claim) -> bool {
    claim.verdict() == Verdict::DeltaSat
}

fn model(generator: Generator) -> (Language, String) {
    let (source, jumps) = generator.model();
    (depths(0, jumps), source)
}

#[test]
fn a_planted_formula_is_never_unsat() {
    survey(
        "planted formulas",
        120,
        |seed| (Language::Smt2, Generator::planted(seed).algebraic()),
        is_delta_sat,
    );
}

#[test]
fn a_planted_trajectory_is_never_unsat() {
    survey(
        "planted flows",
        32,
        |seed| (Language::Smt2, Generator::planted(seed).with_flows(false)),
        is_delta_sat,
    );
}

#[test]
fn a_planted_trajectory_within_invariants_is_never_unsat() {
    survey(
        "planted invariants",
        32,
        |seed| (Language::Smt2, Generator::planted(seed).with_flows(true)),
        is_delta_sat,
    );
}

#[test]
fn a_planted_run_is_never_unreachable() {
    survey("planted models", 16, |seed| model(Generator::planted(seed)), is_delta_sat);
}

#[test]
fn a_planted_solution_of_an_exists_forall_formula_is_never_unsat() {
    let problem = |seed| (Language::Smt2, Generator::planted(seed).quantified());
    survey("planted foralls", 40, problem, is_delta_sat);
}

#[test]
fn a_forall_with_a_planted_counterexample_never_has_an_exact_witness() {
    let problem = |seed| (Language::Smt2, Generator::planted(seed).with_counterexample());
    assert!(survey("planted counterexamples", 40, problem, |claim| !claim.is_exact()) > 0);
}

#[test]
fn a_bound_on_an_optimum_never_excludes_a_planted_value() {
    let lowest = |seed| (Language::Smt2, Generator::planted(seed).with_objective("minimize"));
    survey("planted minima", 30, lowest, |claim| claim.bounds().unwrap()[0].starts_with('-'));
    let highest = |seed| (Language::Smt2, Generator::planted(seed).with_objective("maximize"));
    survey("planted maxima", 30, highest, |claim| {
        claim.bounds().unwrap()[1].parse::<f64>().unwrap() > 0.0
    });
}

#[test]
fn a_contradiction_never_has_an_exact_witness() {
    let problem = |seed| (Language::Smt2, Generator::planted(seed).contradiction());
    assert!(survey("contradictions", 40, problem, |claim| !claim.is_exact()) > 0);
}

#[test]
fn two_equal_runs_never_truly_end_apart() {
    let problem = |seed: u64| {
        let random = &mut fastrand::Rng::with_seed(seed);
        let rate = random.choice(["(- u)", "(sin u)", "(* u (- 1 u))", "(- 1 (abs u))"]).unwrap();
        let apart = random.choice(["(= y (+ z 1e-12))", "(> y z)", "(>= y (+ z 1e-9))"]).unwrap();
        let (start, time) = (random.f64(), 0.1 + random.f64());
        let source = format!(
            "(declare-const x Real [{start}, 1]) (declare-const t Real [{time}, 2])
             (declare-const y Real) (declare-const z Real) (define-ode f ((= d/dt[u] {rate})))
             (assert (= [y] (integral 0 t [x] f))) (assert (= [z] (integral 0 t [x] f)))
             (assert {apart}) (check-sat)"
        );
        (Language::Smt2, source)
    };
    survey("runs that end apart", 16, problem, |claim| !claim.is_exact());
}

#[test]
fn the_certificate_of_a_random_formula_is_never_rejected() {
    let problem = |seed| (Language::Smt2, Generator::unplanted(seed).algebraic());
    assert!(survey("random formulas", 120, problem, |_| true) > 0);
}

#[test]
fn the_certificate_of_a_random_flow_is_never_rejected() {
    let problem = |seed| (Language::Smt2, Generator::unplanted(seed).with_flows(seed % 4 < 2));
    assert!(survey("random flows", 32, problem, |_| true) > 0);
}

#[test]
fn the_certificate_of_a_random_model_is_never_rejected() {
    assert!(survey("random models", 16, |seed| model(Generator::unplanted(seed)), |_| true) > 0);
}

#[test]
fn no_witness_rests_on_the_cosine_of_a_vast_angle() {
    let source = "(declare-const x Real [3e15, 3e15]) (declare-const y Real) (assert (= y (cos x)))
        (check-sat)";
    assert!(solve(0, &Language::Smt2, source).as_ref().is_none_or(is_delta_sat));
}

#[test]
fn an_atom_without_variables_contradicts_its_negation() {
    let source =
        "(define-const p Bool (>= (sin -1.17) -0.92065)) (assert p) (assert (not p)) (check-sat)";
    assert_eq!(
        solve(0, &Language::Smt2, source).map(|claim| claim.verdict()),
        Some(Verdict::Unsat)
    );
}

#[test]
fn a_flow_that_stands_still_for_an_unbounded_time_is_never_unsat() {
    let source = "(declare-const t Real) (declare-const a Real) (declare-fun b () Real [1.25, \
                  3.25])
        (define-ode flow_1 ((= d/dt[x] 0)))
        (assert (and (= [b] (integral 0 t [a] flow_1)) (forall_t 1 [0 t] (>= b 2.2)))) (check-sat)";
    for seed in [0, 1] {
        assert!(solve(seed, &Language::Smt2, source).as_ref().is_none_or(is_delta_sat));
    }
}
