//! The search for a sweep: sets that are never wrapped, along all runs of a model. It takes turns
//! with a search for one run that reaches a goal.
//!
//! The checker's own code computes the sets, and this search chooses its strokes: the steps, the
//! generators to fold, where to split the start, and the set to come back to.

pub mod cells;
mod clocks;
mod floats;
mod folding;
mod marks;
mod pilot;
mod problems;
mod steps;

pub use floats::range;
pub use problems::{decide, of_model};

use crate::flow::Powers;
use crate::invariant::region::Sampler;
use crate::runs::{Climber, Course, Ending, Limits, Machine, Path};
use crate::state::{Frontier, Settings};
use deltacert_certs::{ANY_DEPTH, Stroke, Sweep};
use deltacert_spec::drh::Model;
use deltacert_spec::{Binary, Context, Term, Unary};
use floats::Sweeper;
use pilot::{Failure, Pilot, Plan};
use std::ops::RangeInclusive;
use std::sync::Mutex;

/// The plans, from the cheapest.
const PLANS: [Plan; 9] = [
    Plan { steps: 250.0, degree: 1, kept: 10, splits: 0 },
    Plan { steps: 1000.0, degree: 2, kept: 20, splits: 0 },
    Plan { steps: 1000.0, degree: 2, kept: 20, splits: 3 },
    Plan { steps: 4000.0, degree: 2, kept: 40, splits: 0 },
    Plan { steps: 1000.0, degree: 2, kept: 20, splits: 7 },
    Plan { steps: 4000.0, degree: 3, kept: 40, splits: 5 },
    Plan { steps: 16_000.0, degree: 3, kept: 60, splits: 2 },
    Plan { steps: 2000.0, degree: 2, kept: 30, splits: 13 },
    Plan { steps: 16_000.0, degree: 3, kept: 60, splits: 12 },
];

/// The share of the work, beside 1 for flowpipes: where those are at their weakest, where clocks
/// time all jumps, and elsewhere.
const ROUGH_SHARE: f64 = 6.0;
const TIMED_SHARE: f64 = 1.5;
const SHARE: f64 = 0.06;

/// A run that has not ended after so many steps or jumps is taken to go on for ever.
const PROBE: Limits = Limits { horizon: f64::INFINITY, jumps: 10_000, steps: 20_000 };

/// Then its time scale is that of so many jumps, or of so many time constants of its flow.
const ENDLESS_JUMPS: usize = 100;
const TIME_CONSTANTS: f64 = 20.0;

/// Other runs may be this many times longer than the first. Their signals have so many slots.
const LONGER: f64 = 1.25;
const SLOTS: usize = 320;

/// So many more random runs come before each plan. After the first plan, a few of them climb.
const SAMPLES: usize = 6;

/// The sweep that a sweeper is made for, before a plan gives it another.
const BARE: Sweep = Sweep { degree: 1, generators: 0 };

pub enum Finding<W> {
    Swept(Sweep, Vec<Stroke>),
    Reached(W),
}

/// How long the runs of a model take.
#[derive(Clone, Copy)]
pub struct Span {
    time: f64,
    is_endless: bool,
}

/// The share of the work that this search deserves. Flowpipes wrap what inputs and noises add, and
/// flatten kinks, and they are also slow to follow a long chain of timed jumps. With no bound on
/// those, an invariant says more to a reader.
pub fn share(model: &Model, is_bounded: bool) -> f64 {
    if long_sums(model) > NETWORK {
        return ROUGH_SHARE;
    }
    let (terms, mut copy) = (&model.context.terms, model.clone());
    let jumps = model.modes.values().flat_map(|mode| &mode.jumps).map(|jump| copy.explicit(jump));
    let jumps = Vec::from_iter(jumps.flatten().flatten());
    let rates = model.context.flows.iter().flat_map(|flow| flow.rates.clone());
    let is_kink =
        |term: &Term| matches!(term, Term::Binary(Binary::Max, ..) | Term::Unary(Unary::Abs, _));
    let resets = copy.context.terms.reachable(jumps.iter().flat_map(|jump| jump.values.clone()));
    let is_disturbed = model.context.flows.iter().any(|flow| !flow.inputs.is_empty())
        || jumps.iter().any(|jump| jump.noises > 0);
    let has_kinks = terms.reachable(rates).into_iter().any(|id| is_kink(terms.get(id)))
        || resets.into_iter().any(|id| is_kink(copy.context.terms.get(id)));
    match model.modes.keys().all(|&mode| clocks::times_all_jumps(model, mode)) {
        _ if jumps.is_empty() && is_large_and_affine(model) => SHARE,
        // Without clocks there is no sweep, and only a disturbance makes simulations worth much.
        is_timed if is_disturbed || (is_timed && has_kinks) => ROUGH_SHARE,
        true if is_bounded && !jumps.is_empty() => TIMED_SHARE,
        _ => SHARE,
    }
}

/// Whether linear arithmetic is the better search: the rates are constant, and some reset is a
/// relation, which no sweep takes and which is slow to simulate.
fn is_left_to_arithmetic(model: &Model) -> bool {
    let (Context { terms, flows, .. }, mut copy) = (&model.context, model.clone());
    let mut jumps = model.modes.values().flat_map(|mode| &mode.jumps);
    flows.iter().flat_map(|flow| &flow.rates).all(|&rate| terms.sum(rate).as_constant().is_some())
        && jumps.any(|jump| matches!(copy.explicit(jump), Ok(None)))
}

/// A sum is long with more summands than this. With so many of those, the jumps hold a network.
const LONG_SUM: usize = 8;
pub const NETWORK: u64 = 200;

/// The summands of the long sums in a model's jumps, which each depth of an unrolling copies.
pub fn long_sums(model: &Model) -> u64 {
    let context = &model.context;
    let jumps = model.modes.values().flat_map(|mode| &mode.jumps);
    let terms = context.terms.reachable(jumps.flat_map(|jump| context.atom_terms(jump.formula)));
    let length =
        |id| if let Term::Sum(sum) = context.terms.get(id) { sum.summands.len() } else { 0 };
    terms.into_iter().map(length).filter(|&own| own > LONG_SUM).sum::<usize>() as u64
}

/// Then the powers of one step cost far less than generators do.
fn is_large_and_affine(model: &Model) -> bool {
    let Context { terms, flows, .. } = &model.context;
    let is_affine = |id| matches!(terms.get(id), Term::State(_) | Term::Sum(_));
    flows.iter().all(|flow| {
        flow.rates.len() >= Powers::LARGE
            && terms.reachable(flow.rates.clone()).into_iter().all(is_affine)
    })
}

/// `confirm` makes a witness of a run that ends at a goal.
fn search<W>(
    model: &Model,
    depths: &RangeInclusive<u32>,
    mut confirm: impl FnMut(&Machine, &Path, &mut Course) -> Option<W>,
    (frontier, threads): (&Mutex<Option<Frontier>>, usize),
    settings: Settings,
) -> Option<Finding<W>> {
    (!is_left_to_arithmetic(model)).then_some(())?;
    let (machine, mut sampler) = (Machine::new(model)?, Sampler::new(settings.seed));
    let jumps = PROBE.jumps.min(*depths.end() as usize);
    let span = span_of(&machine, *depths.end(), &settings);
    let mut sweeper = None;
    let mut is_hopeless = false;
    let mut numbers = 0..;
    let mut hardest = None;
    for (round, plan) in PLANS.into_iter().enumerate() {
        let horizon = span.time * if span.is_endless { 2_f64.powi(round as i32) } else { LONGER };
        let limits = Limits { horizon, jumps, steps: 10 * PROBE.steps };
        let least_jumps = *depths.start() as usize;
        let mut climber = Climber {
            machine: &machine,
            limits,
            least_jumps,
            sampler: &mut sampler,
            settings: &settings,
        };
        for (number, turn) in numbers.by_ref().zip(0..SAMPLES * (round + 1)) {
            let slot = horizon / SLOTS as f64;
            let start = hardest.unwrap_or(number);
            let mut course = Course {
                start,
                is_eager: number % 2 == 0,
                slot,
                slots: SLOTS,
                ..Course::default()
            };
            if let Some(path) =
                climber.climb(&mut course, hardest.is_some() || (round > 0 && turn <= round))
            {
                if let Some(witness) = confirm(&machine, &path, &mut course) {
                    return Some(Finding::Reached(witness));
                }
                is_hopeless = true;
            }
            settings.spend(0)?;
        }
        if !is_hopeless {
            match sweeper
                .get_or_insert_with(|| Sweeper::new(model, BARE, *depths.end()))
                .as_mut()
                .or(Err(Failure::Unsuited))
                .and_then(|own| {
                    Pilot::new(model, &machine, own, (plan, span), frontier, &settings)?
                        .run(threads, &mut hardest)
                }) {
                Ok((sweep, strokes)) => return Some(Finding::Swept(sweep, strokes)),
                Err(failure) => is_hopeless = failure == Failure::Unsuited,
            }
        }
    }
    None
}

/// For each start of a model that sweeps suit, whether the cheapest plan shows that it reaches no goal.
pub fn screen(model: &Model, most_jumps: u32, settings: &Settings) -> Option<Vec<bool>> {
    (share(model, true) > SHARE).then_some(())?;
    let machine = Machine::new(model)?;
    let span = span_of(&machine, most_jumps, settings);
    let (mut sweeper, frontier) = (Sweeper::new(model, BARE, most_jumps).ok()?, Mutex::default());
    let pilot =
        Pilot::new(model, &machine, &mut sweeper, (PLANS[0], span), &frontier, settings).ok()?;
    pilot.screen().filter(|own| own.len() == model.starts.len())
}

fn span_of(machine: &Machine, most_jumps: u32, settings: &Settings) -> Span {
    let limits = Limits { jumps: PROBE.jumps.min(most_jumps as usize), ..PROBE };
    let sampler = &mut Sampler::new(settings.seed);
    let mut course = Course { slot: 1.0, slots: 1, ..Course::default() };
    let is_timed =
        machine.modes.iter().any(|mode| !mode.jumps.is_empty()) && most_jumps == ANY_DEPTH;
    let limits =
        Limits { jumps: if is_timed { 5 * ENDLESS_JUMPS } else { limits.jumps }, ..limits };
    let Some(path) = machine.follow(&mut course, limits, sampler, settings) else {
        return Span {
            time: machine.durations.hi.clamp(f64::MIN_POSITIVE, 1.0),
            is_endless: false,
        };
    };
    let end_of = |stay: usize| path.stays[stay].points.last().map_or(0.0, |(time, _)| *time);
    let last = path.stays.len() - 1;
    let is_cut_short = last == most_jumps as usize && path.stays[last].jump.is_some();
    let is_endless = matches!(path.ending, Ending::Horizon | Ending::Limit)
        && !is_cut_short
        && machine.durations.hi * (f64::from(most_jumps) + 1.0) > 1e9;
    let time = match path.stays[last].points.last() {
        _ if is_endless && last >= ENDLESS_JUMPS => end_of(ENDLESS_JUMPS),
        Some((_, state)) if is_endless => {
            TIME_CONSTANTS / machine.modes[path.stays[last].mode].pace(state)
        }
        _ => end_of(last),
    };
    Span { time: if time.is_normal() { time } else { 1.0 }, is_endless }
}
