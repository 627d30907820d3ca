//! What a sweep, or a run that it finds, proves of a model or of a formula with one integral.

use super::{Finding, search, share};
use crate::invariant::region::Sampler;
use crate::proof::{Log, Part as Section, Proof};
use crate::runs::{Course, Machine, Path, Stay};
use crate::state::{Settings, Unknown, race};
use crate::witness::Guess;
use deltacert_certs::{Record, Stroke};
use deltacert_spec::drh::{Model, Unrolling};
use deltacert_spec::{Integral, NodeId, Part, Problem};
use rug::Rational;
use std::ops::RangeInclusive;
use std::sync::Mutex;

/// A record holds about this many entries of strokes.
const ENTRIES: usize = 20_000;

/// The problem of some depth, and a witness for it.
type Witnessed = Box<(Unrolling, Proof)>;

/// Strokes, in records that are small beside the limit of a frame.
pub fn records(strokes: Vec<Stroke>) -> Vec<Record> {
    let (mut batches, mut entries) = (Vec::<Vec<Stroke>>::new(), ENTRIES);
    for stroke in strokes {
        if entries >= ENTRIES {
            batches.push(Vec::new());
            entries = 0;
        }
        entries += match &stroke {
            Stroke::Fold(shares) => {
                shares.iter().map(|own| 1 + own.as_ref().map_or(0, Vec::len)).sum()
            }
            Stroke::Flow { reach, .. } => 1 + reach.len(),
            _ => 1,
        };
        batches.last_mut().into_iter().for_each(|batch| batch.push(stroke.clone()));
    }
    batches.into_iter().map(Record::Strokes).collect()
}

/// Puts a stay into a guess as the integral `node`, whose component i is the coordinate `order[i]`.
fn note(
    guess: &mut Guess,
    (node, integral): (NodeId, &Integral),
    stay: &Stay,
    machine: &Machine,
    course: &mut Course,
) {
    let ((from, first), (until, last)) = (&stay.points[0], &stay.points[stay.points.len() - 1]);
    let flow = &machine.modes[stay.mode].flow;
    for (&coordinate, (start, end)) in
        flow.positions.iter().zip(integral.start.iter().zip(&integral.end))
    {
        (guess.point[start.index()], guess.point[end.index()]) =
            (first[coordinate], last[coordinate]);
    }
    guess.point[integral.time.index()] = until - from + integral.origin.to_f64();
    guess.schedules.insert(node, course.schedule(flow, [*from, *until], &mut Sampler::new(0)));
}

fn threads(caller: Settings) -> usize {
    caller.pool.map_or(1, rayon::ThreadPool::current_num_threads)
}

fn blank(problem: &Problem) -> Guess {
    Guess { point: vec![0.0; problem.variables.len()], schedules: Default::default() }
}

/// A sweep of all runs of up to the last of some depths, or a witness for one of those depths.
/// `caller` has the monitor and the threads of the whole search, and `settings` are this rival's.
pub fn of_model(
    model: &Model,
    depths: &RangeInclusive<u32>,
    delta: &Rational,
    caller: Settings,
    settings: Settings,
) -> Option<Result<Vec<Record>, Witnessed>> {
    let mut too_deep = usize::MAX;
    let confirm = |machine: &Machine, path: &Path, course: &mut Course| {
        let depth = Some(path.stays.len() - 1).filter(|&depth| depth < too_deep)?;
        let unrolling = model.unroll(depth, &[]).inspect_err(|_| too_deep = depth).ok()?;
        let (problem, mut guess) = (&unrolling.problem, blank(&unrolling.problem));
        let integrals = problem
            .trajectories
            .iter()
            .map(|(&node, own)| ((own.integral.time, own.integral.flow), node));
        let integrals = std::collections::HashMap::<_, _>::from_iter(integrals);
        for (segment, stay) in unrolling.segments.iter().zip(&path.stays) {
            let number = machine.modes[stay.mode].number;
            let node = *integrals.get(&(segment.time, model.modes[&number].flow))?;
            guess.point[segment.mode.index()] = number.into();
            note(&mut guess, (node, &problem.trajectories[&node].integral), stay, machine, course);
        }
        let proof = guess.certify(problem, delta, settings)?;
        Some(Box::new((unrolling, proof)))
    };
    Some(
        match search(model, depths, confirm, (&caller.monitor.frontier, threads(caller)), settings)?
        {
            Finding::Swept(sweep, strokes) => {
                Ok([vec![Record::Sweep(sweep)], records(strokes)].concat())
            }
            Finding::Reached(witness) => Err(witness),
        },
    )
}

/// Decides a problem by `main`, and by a sweep beside it if it asserts just one integral.
pub fn decide(
    problem: &Problem,
    delta: &Rational,
    settings: Settings,
    main: impl FnOnce(Settings) -> Result<Proof, Unknown>,
) -> Result<Proof, Unknown> {
    let is_stated =
        |own: &deltacert_spec::Assertion| matches!(own.origin.part, Part::Assertion | Part::Range);
    let is_plain = problem.trajectories.len() == 1
        && problem.quantifiers.is_empty()
        && problem.assertions.iter().all(is_stated);
    let only = problem.trajectories.first_key_value().filter(|_| is_plain);
    let Some((&node, trajectory, model)) =
        only.and_then(|(node, own)| Some((node, own, problem.as_model(*node).ok()??)))
    else {
        return main(settings);
    };
    let rival = |own: Settings| {
        let confirm = |machine: &Machine, path: &Path, course: &mut Course| {
            let mut guess = blank(problem);
            note(&mut guess, (node, &trajectory.integral), &path.stays[0], machine, course);
            guess.certify(problem, delta, own).filter(|_| own.witness_search)
        };
        Some(
            match search(&model, &(0..=0), confirm, (&Mutex::default(), threads(settings)), own)? {
                Finding::Reached(proof) => proof,
                Finding::Swept(sweep, strokes) => {
                    let mut proof =
                        Log::new().finish(delta, vec![Section::Verdict(Record::Unsat(Vec::new()))]);
                    let all =
                        [vec![Record::SweptIntegral(node.0, sweep)], records(strokes)].concat();
                    all.into_iter().rev().for_each(|record| proof.rest_on(record, Vec::new()));
                    proof.assertions.extend(0..problem.assertions.len());
                    proof
                }
            },
        )
    };
    let is_final = |result: &Result<_, _>| matches!(result, Ok(_) | Err(Unknown::Interrupted));
    let (result, swept) = race(settings, (main, is_final), (rival, share(&model, true)));
    swept.map_or(result, Ok)
}
