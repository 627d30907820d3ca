//! The search in cubes, and the check in parts.

use crate::generate::Generator;
use crate::mutants::mutate;
use crate::released::all_released;
use crate::support::{Certificate, ShowOnPanic, assert_rejected};
use crate::twins::TWINS;
use deltacert::embed::{Job, Merger, Slice};
use deltacert_checker::system::with_deep_stack;
use deltacert_checker::{Settings, Verdict, check_stream};
use fastrand::Rng;
use std::collections::BTreeSet;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

/// A search is given up after so many cubes, or below so many.
const MOST_CUBES: usize = 400;
const MOST_DEPTH: usize = 40;

/// Adds the records of a cube and of all that it leaves, unless a slice ends in something else.
fn refute(
    job: &Job,
    source: &[u8],
    (cube, depth): (&str, usize),
    parts: &mut Vec<Vec<u8>>,
) -> Result<(), Slice> {
    if parts.len() > MOST_CUBES || depth > MOST_DEPTH {
        return Err(Slice::Unknown("there are too many cubes".into()));
    }
    match job.search(source, None, cube, Duration::ZERO).unwrap() {
        Slice::Refuted { records, rest } => {
            rest.iter().try_for_each(|(cube, _)| refute(job, source, (cube, depth + 1), parts))?;
            parts.push(records);
            Ok(())
        }
        other => Err(other),
    }
}

/// A certificate from slices of no time at all, so that each split and decision makes cubes.
fn in_cubes(source: &[u8]) -> Option<Certificate> {
    let (job, mut parts) = (Job::new(Some("0.001"), Some(2.0), 1).unwrap(), Vec::new());
    match with_deep_stack(|| refute(&job, source, ("[]", 0), &mut parts)).unwrap() {
        Ok(()) => {
            let mut merger = Merger::new(Vec::new(), source, "0.001", None, "[]").unwrap();
            parts.iter().for_each(|records| merger.add(records).unwrap());
            Some(Certificate::read(&merger.finish().unwrap()))
        }
        Err(Slice::Found(bytes)) => Some(Certificate::read(&bytes)),
        Err(_) => None,
    }
}

#[test]
fn cubes_lose_no_planted_solution_and_their_certificates_verify() {
    let mut decided = 0;
    for seed in 0..160 {
        let is_planted = seed % 2 == 0;
        let generator =
            if is_planted { Generator::planted(seed) } else { Generator::unplanted(seed) };
        let source = if seed % 8 < 6 { generator.algebraic() } else { generator.with_flows(true) };
        let _shown = ShowOnPanic(source.as_bytes());
        let Some(certificate) = in_cubes(source.as_bytes()) else { continue };
        let verdict = certificate.check().unwrap().claims()[0].verdict();
        assert!(!is_planted || verdict == Verdict::DeltaSat);
        decided += 1;
    }
    assert!(decided > 80);
}

/// With the first value for `$` a script is refuted in several cubes. With the second it has a
/// witness, and that proof fails.
#[track_caller]
fn assert_twins(script: &str, values: [&str; 2]) {
    let [unsat, sat] = values.map(|value| script.replace('$', value) + " (check-sat)");
    let proof = in_cubes(unsat.as_bytes()).unwrap();
    let claim = proof.check().unwrap().claims()[0].clone();
    assert!(claim.verdict() == Verdict::Unsat && claim.tally.steps["cube"] > 3, "{claim:?}");
    assert_rejected(&proof.about(&sat), "step");
    let witness = in_cubes(sat.as_bytes()).unwrap();
    assert_eq!(witness.check().unwrap().claims()[0].verdict(), Verdict::DeltaSat);
}

#[test]
fn cubes_cover_a_box() {
    let script = "(declare-const x Real [-2, 2]) (declare-const y Real [-2, 2])
        (assert (< (+ (^ (sin (* x y)) 2) (* (cos (* x y)) (cos (* x y 1.001)))) $))";
    assert_twins(script, ["0.9", "0.9995"]);
}

#[test]
fn cubes_cover_every_boolean_choice() {
    let far_out =
        |k| format!("(declare-const x{k} Real [0, 3]) (assert (or (<= x{k} 0.1) (>= x{k} 2.9)))");
    let script = String::from_iter((0..7).map(far_out)) + "(assert (= (+ x0 x1 x2 x3 x4 x5 x6) $))";
    assert_twins(&script, ["10.5", "9.3"]);
}

#[test]
fn cubes_cover_the_starts_of_a_flow() {
    let script = "(declare-const a Real [-1, 1]) (declare-const b Real [-1, 1])
        (declare-const c Real) (declare-const d Real)
        (define-ode flow_1 ((= d/dt[x] v) (= d/dt[v] (- (sin x)))))
        (assert (= [c d] (integral 0 3 [a b] flow_1))) (assert (>= d $))";
    assert_twins(script, ["1.6", "0.9"]);
}

/// Which of so many parts reject a certificate.
fn rejections(bytes: &[u8], parts: u32) -> Vec<u32> {
    let settings = |own| Settings { part: Some([own, parts]), ..Settings::default() };
    (1..=parts).filter(|&own| check_stream(bytes, settings(own)).is_err()).collect()
}

#[test]
fn for_any_number_of_parts_some_part_rejects_just_what_the_whole_check_does() {
    let (random, mut alone) = (&mut Rng::with_seed(1), Vec::<u32>::new());
    let forged = TWINS.iter().flat_map(|twins| [twins.false_proof(), twins.false_witness()]);
    for original in all_released().into_iter().chain(forged) {
        for mutations in [0, 1, 1, 1] {
            let mut certificate = original.clone();
            let at = random.usize(..certificate.records.len());
            (0..mutations)
                .for_each(|_| certificate.records[at] = mutate(&original.records[at], random));
            let (bytes, parts) = (certificate.bytes(), random.choice([1, 2, 3, 4, 7]).unwrap());
            let own = rejections(&bytes, parts);
            assert_eq!(
                own.is_empty(),
                certificate.check().is_ok(),
                "{parts} parts of {certificate:?}"
            );
            alone.extend(own.first().filter(|_| own.len() == 1 && parts > 1));
        }
    }
    assert!(alone.len() > 10, "the parts must share the work out");
    assert!(BTreeSet::from_iter(&alone).len() > 2, "a few parts do all the work: {alone:?}");
}

#[test]
fn a_check_that_is_stopped_confirms_nothing() {
    let settings = Settings { stop: Some(&AtomicBool::new(true)), ..Settings::default() };
    let rejection = check_stream(&TWINS[0].proof.bytes()[..], settings).unwrap_err();
    assert!(rejection.to_string().ends_with("the check was interrupted"));
}
