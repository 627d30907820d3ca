//! One attempt at a sweep, by one plan.

use super::clocks::{Clock, clocks, next_step};
use super::floats::{Bundle, Sweeper, coefficients, range};
use super::steps::{Linearised, blind};
use super::{Span, folding, marks};
use crate::numeric::Interval;
use crate::runs::Machine;
use crate::state::{Frontier, Settings};
use deltacert_certs::{Stroke, Sweep};
use deltacert_checker::sweep::{Fault, Op, Small, Space, Tape};
use deltacert_spec::drh::Model;
use deltacert_spec::{Term, Unary, reachable};
use std::collections::BTreeMap;
use std::sync::Mutex;

#[derive(Clone, Copy)]
pub struct Plan {
    /// About the steps of a run, if its flow is not too fast for so few.
    pub steps: f64,
    pub degree: u8,
    /// The generators that a fold keeps, for each variable that is no clock.
    pub kept: usize,
    /// How often the start may be halved.
    pub splits: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// No plan will do: the model's jumps are not timed functions, or the time is over.
    Unsuited,
    /// The set met a goal, or grew out of hand.
    Lost,
    /// It did not come back to its mark.
    Adrift,
}

/// A step lasts at most this share of the flow's fastest time constant.
const STIFFNESS: f64 = 0.45;

/// A step is given up after so many tries, of which every second halves it. A sweep is, once its
/// steps are this share of what the plan says.
const TRIES: u32 = 24;
const SHORTEST: f64 = 1e-4;

/// The most monomials in the start's symbols, and the most generators that a fold keeps.
const MOST_MONOMIALS: usize = 130;
const MOST_KEPT: usize = 600;

/// The most jumps that may be taken during steps that are not thin, and the most strokes in all.
const MOST_UNTIMED: usize = 16;
const MOST_STROKES: usize = 1_000_000;

/// Runs that go on for ever are marked at each of these multiples of their span in turn. They may
/// take so many times as long again to come back, which is tested at every so many steps.
const MARKS: [f64; 3] = [1.0, 3.0, 10.0];
const PATIENCE: f64 = 2.0;
const RETURN_PERIOD: usize = 8;

/// With so many starts, each climbs a ladder of its own: a factor on the plan's steps, and its splits.
const MANY_STARTS: usize = 4;
const LADDER: [(f64, u32); 3] = [(0.25, 0), (1.0, 2), (4.0, 2)];

/// A bundle, and what the search knows of it.
#[derive(Clone)]
struct Leg {
    bundle: Bundle,
    time: f64,
    reach: Vec<Interval>,
    marked_at: Option<f64>,
}

#[derive(Clone)]
pub struct Pilot<'a> {
    pub sweep: Sweep,
    pub sweeper: &'a Sweeper,
    machine: &'a Machine,
    plan: Plan,
    span: Span,
    clocks: BTreeMap<u32, Vec<Clock>>,
    is_clock: Vec<bool>,
    /// For each mode, the variables that can change from there on.
    changing: BTreeMap<u32, Vec<usize>>,
    /// A fold keeps the first number of generators, once there are the second.
    generators: [usize; 2],
    pub strokes: Vec<Stroke>,
    untimed: usize,
    /// For the latest cell: how much of the widths each noise of the start has made up, and the
    /// largest size and the first width of each variable.
    influence: Vec<f64>,
    sizes: Vec<f64>,
    widths: Vec<(f64, Vec<f64>)>,
    frontier: &'a Mutex<Option<Frontier>>,
    settings: &'a Settings<'a>,
}

impl<'a> Pilot<'a> {
    /// Gives the sweeper the space that the plan needs.
    pub fn new(
        model: &Model,
        machine: &'a Machine,
        bare: &'a mut Sweeper,
        (plan, span): (Plan, Span),
        frontier: &'a Mutex<Option<Frontier>>,
        settings: &'a Settings<'a>,
    ) -> Result<Pilot<'a>, Failure> {
        let (terms, symbols) = (&model.context.terms, bare.space.symbols);
        let is_affine = |id| matches!(terms.get(id), Term::State(_) | Term::Sum(_));
        let stages = || bare.stages.values();
        let is_linear = stages().all(|stage| {
            terms.reachable(stage.flow.rates.clone()).into_iter().all(is_affine)
                && stage.jumps.iter().all(|jump| nonlinear(&jump.values) == 0)
        });
        let monomials =
            |degree: u8| (1..=usize::from(degree)).fold(1, |count, k| count * (symbols + k) / k);
        let degree = (2..=plan.degree)
            .rfind(|&own| !is_linear && monomials(own) <= MOST_MONOMIALS)
            .unwrap_or(1);
        let is_clock = Vec::from_iter((0..bare.count).map(|variable| {
            let is_steady = |flow: &deltacert_spec::Flow| {
                flow.rates
                    .iter()
                    .zip(&flow.positions)
                    .filter(|(_, at)| **at == variable)
                    .map(|(rate, _)| terms.sum(*rate).as_constant().is_some())
                    .next()
            };
            let rates = Vec::from_iter(stages().filter_map(|stage| is_steady(&stage.flow)));
            !rates.is_empty() && rates.iter().all(|own| *own)
        }));
        let per_stroke = stages().map(|stage| {
            let jump = stage.jumps.iter().map(|jump| jump.noises + nonlinear(&jump.values)).max();
            stage.flow.inputs.len()
                + nonlinear(&stage.rates)
                + 2 * bare.count
                + 1
                + jump.unwrap_or(0)
        });
        let per_stroke = per_stroke
            .chain(
                machine
                    .starts
                    .iter()
                    .map(|start| start.explicit.as_ref().map_or(0, |own| own.1.ops.len())),
            )
            .max()
            .unwrap_or(0);
        let kept = (plan.kept * is_clock.iter().filter(|own| !**own).count()).clamp(1, MOST_KEPT);
        let generators = u16::try_from(2 * kept + per_stroke).or(Err(Failure::Unsuited))?;
        let space = Space::new(degree, symbols, bare.count + usize::from(generators));
        bare.space =
            Space { follows_kinks: true, is_fitted: true, ..space.or(Err(Failure::Unsuited))? };
        let sweep = Sweep { degree, generators };
        Ok(Pilot {
            sweeper: bare,
            clocks: model.modes.keys().map(|&mode| (mode, clocks(model, mode))).collect(),
            changing: model.modes.keys().map(|&mode| (mode, changing(bare, mode))).collect(),
            generators: [kept, 2 * kept],
            sweep,
            machine,
            plan,
            span,
            is_clock,
            strokes: Vec::new(),
            untimed: 0,
            influence: Vec::new(),
            sizes: Vec::new(),
            widths: Vec::new(),
            frontier,
            settings,
        })
    }

    /// `latest` is set to each of many starts in turn, so that it names the one that failed.
    pub fn run(
        mut self,
        threads: usize,
        latest: &mut Option<usize>,
    ) -> Result<(Sweep, Vec<Stroke>), Failure> {
        let starts = self.sweeper.starts().or(Err(Failure::Unsuited))?;
        for (index, start) in starts.iter().enumerate().rev() {
            if starts.len() < MANY_STARTS {
                self.cell(start, self.plan.splits, threads)?;
            } else {
                *latest = Some(index);
                self.one_of_many(start, threads)?;
            }
        }
        Ok((self.sweep, self.strokes))
    }

    /// For each start, whether this plan sweeps it as one of many.
    pub fn screen(mut self) -> Option<Vec<bool>> {
        let starts = self.sweeper.starts().ok()?;
        let sweeps = |start: &Bundle| {
            self.strokes.clear();
            let result = self.one_of_many(start, 1);
            (result != Err(Failure::Unsuited)).then_some(result.is_ok())
        };
        starts.iter().map(sweeps).collect()
    }

    /// Most of many starts are easy, and one that is hard should not make all others begin again.
    fn one_of_many(&mut self, start: &Bundle, threads: usize) -> Result<(), Failure> {
        let (plan, before) = (self.plan, self.strokes.len());
        let mut result = Err(Failure::Lost);
        for (fineness, splits) in LADDER {
            if result == Err(Failure::Lost) {
                self.strokes.truncate(before);
                self.plan.steps = plan.steps * fineness;
                result = self.cell(start, splits, threads);
            }
        }
        self.plan = plan;
        result.or_else(|failure| {
            (plan.splits > 0).then_some(()).ok_or(failure)?;
            self.strokes.truncate(before);
            self.cell(start, plan.splits, threads)
        })
    }

    /// Sweeps a part of a start without splitting it.
    pub fn whole(&mut self, start: &Bundle) -> Result<(), Failure> {
        let before = self.strokes.len();
        for mark_at in MARKS.map(|own| own * self.span.time) {
            match self.follow(start, mark_at) {
                Err(Failure::Lost) => break,
                Err(Failure::Adrift) => self.strokes.truncate(before),
                done => return done,
            }
        }
        self.strokes.truncate(before);
        Err(Failure::Lost)
    }

    /// The noise that has made the set widest, once `whole` has lost it.
    pub fn noise_to_split(&self, start: &Bundle) -> Option<u16> {
        let noises = start.origin.as_ref().map_or(0, |(_, cell)| cell.len());
        let noise = (0..noises).max_by(|&a, &b| self.influence[a].total_cmp(&self.influence[b]));
        noise.map(|own| own as u16)
    }

    /// Sweeps a part of a start whole, or else its two halves.
    fn cell(&mut self, start: &Bundle, splits: u32, threads: usize) -> Result<(), Failure> {
        match self.whole(start) {
            Err(Failure::Lost) if splits > 0 => {}
            done => return done,
        }
        let noise = self.noise_to_split(start).ok_or(Failure::Lost)?;
        let halves = self.apply(start, Stroke::Split(noise)).or(Err(Failure::Lost))?;
        let ([upper, lower], true) = (&halves[..], threads > 1) else {
            return halves.iter().rev().try_for_each(|half| self.cell(half, splits - 1, 1));
        };
        let mut other = Pilot { strokes: Vec::new(), ..self.clone() };
        std::thread::scope(|scope| {
            let far = std::thread::Builder::new()
                .spawn_scoped(scope, || other.cell(upper, splits - 1, threads / 2));
            let near = self.cell(lower, splits - 1, threads.div_ceil(2));
            let far = far.or(Err(Failure::Lost))?.join();
            near.and(far.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })?;
        self.strokes.append(&mut other.strokes);
        Ok(())
    }

    fn apply(&mut self, bundle: &Bundle, stroke: Stroke) -> Result<Vec<Bundle>, Fault> {
        let next = self.sweeper.apply(bundle, &stroke)?;
        self.strokes.push(stroke);
        Ok(next)
    }

    fn follow(&mut self, start: &Bundle, mark_at: f64) -> Result<(), Failure> {
        self.influence = vec![0.0; self.sweeper.space.symbols];
        (self.sizes, self.widths) = (vec![0.0; self.sweeper.count], Vec::new());
        let mut open =
            vec![Leg { bundle: start.clone(), time: 0.0, reach: Vec::new(), marked_at: None }];
        while let Some(mut leg) = open.pop() {
            if self.strokes.len() > MOST_STROKES {
                return Err(Failure::Lost);
            } else if self.apply(&leg.bundle, Stroke::End).is_ok() {
                continue;
            }
            self.fold(&mut leg)?;
            let is_due = leg.bundle.elapsed.is_zero()
                || self.sweeper.stages[&leg.bundle.mode].jumps.is_empty()
                    && self.strokes.len().is_multiple_of(RETURN_PERIOD);
            match leg.marked_at.filter(|_| self.span.is_endless) {
                Some(_) if is_due && self.apply(&leg.bundle, Stroke::Return).is_ok() => continue,
                Some(time) if leg.time > (1.0 + PATIENCE) * time => return Err(Failure::Adrift),
                None if self.span.is_endless && is_due && leg.time >= mark_at => {
                    self.mark(&mut leg)
                }
                _ => {}
            }
            match self.step(&leg) {
                Ok(next) => open.extend(next),
                Err(Failure::Lost) if leg.marked_at.is_some() => return Err(Failure::Adrift),
                Err(failure) => return Err(failure),
            }
        }
        Ok(())
    }

    fn fold(&mut self, leg: &mut Leg) -> Result<(), Failure> {
        let [kept, most] = self.generators;
        let (space, count) = (&self.sweeper.space, self.sweeper.count);
        let generators = leg.bundle.used - space.monomials - count;
        if generators > most {
            let stroke = folding::fold(self.sweeper, &leg.bundle, &self.is_clock, kept);
            leg.bundle = self.apply(&leg.bundle, stroke).or(Err(Failure::Lost))?.remove(0);
            self.settings
                .spend((generators * count * (100 + 3 * kept)) as u64)
                .ok_or(Failure::Unsuited)?;
            self.review(leg);
        }
        Ok(())
    }

    fn mark(&mut self, leg: &mut Leg) {
        self.review(leg);
        let variables = &self.changing[&leg.bundle.mode];
        if self.sizes.iter().all(|size| *size < 1e100) && !variables.is_empty() {
            let stroke = marks::mark(self.sweeper, &leg.bundle, variables, &self.sizes);
            if let Ok(mut marked) = self.apply(&leg.bundle, stroke) {
                leg.bundle = marked.remove(0);
            }
        }
        leg.marked_at = Some(leg.time);
    }

    /// The legs after one step.
    fn step(&mut self, leg: &Leg) -> Result<Vec<Leg>, Failure> {
        let (bundle, planned) = (&leg.bundle, self.span.time / self.plan.steps);
        let stage = &self.sweeper.stages[&bundle.mode];
        let (moving, operations) =
            (stage.flow.rates.len(), stage.rates.ops.len() + stage.atoms.ops.len());
        let mut reach = if leg.reach.len() == moving { leg.reach.clone() } else { blind(moving) };
        let mut longest = planned;
        for attempt in 0..TRIES {
            let work = (bundle.used + 100) * (12 * operations + 60 * moving);
            self.settings.spend(work as u64).ok_or(Failure::Unsuited)?;
            let Some(rates) = Linearised::new(self.sweeper, bundle, &reach) else {
                (reach, longest) = (blind(moving), longest / 2.0);
                continue;
            };
            self.settings.spend((bundle.used * rates.work()) as u64).ok_or(Failure::Unsuited)?;
            longest = longest.min(STIFFNESS / rates.pace());
            if longest < SHORTEST * planned {
                break;
            }
            let (length, is_thin) =
                next_step(self.sweeper, &self.clocks[&bundle.mode], bundle, longest);
            reach = rates.reach(length, f64::from(1 + attempt.min(4)));
            match self.apply(bundle, rates.stroke(length, &reach)) {
                Ok(next) => {
                    let jumps = stage.jumps.iter().map(|jump| products(&jump.values)).max();
                    let entered = next.iter().rev().skip(1).map(|own| own.used).sum::<usize>();
                    self.settings.spend((entered * jumps.unwrap_or(0)) as u64);
                    self.untimed += if is_thin { 0 } else { next.len() - 1 };
                    if self.untimed > MOST_UNTIMED {
                        return Err(Failure::Unsuited);
                    }
                    let reach = if is_thin { leg.reach.clone() } else { reach };
                    let later = |bundle| Leg {
                        bundle,
                        time: leg.time + length,
                        reach: reach.clone(),
                        marked_at: leg.marked_at,
                    };
                    return Ok(next.into_iter().map(later).collect());
                }
                Err(Fault::MayReachGoal) => break,
                Err(_) if attempt % 2 == 1 => longest = length / 2.0,
                Err(_) => {}
            }
        }
        self.review(leg);
        Err(Failure::Lost)
    }

    /// Notes the widths of a set, and what they are due to.
    fn review(&mut self, leg: &Leg) {
        let space = &self.sweeper.space;
        let ranges = Vec::from_iter(leg.bundle.states.iter().map(|state| range(space, state)));
        for (variable, state) in leg.bundle.states.iter().enumerate() {
            self.sizes[variable] = self.sizes[variable].max(ranges[variable].mag());
            let is_moving =
                self.changing[&leg.bundle.mode].contains(&variable) && !self.is_clock[variable];
            if is_moving && ranges[variable].width() > 0.0 {
                let slopes = coefficients(state, 1 + space.symbols);
                self.influence
                    .iter_mut()
                    .zip(&slopes[1..])
                    .for_each(|(own, slope)| *own += slope.abs() / ranges[variable].width());
            }
        }
        let widths = Vec::from_iter(ranges.iter().map(|own| own.width()));
        let earlier = self.widths.get(self.widths.partition_point(|own| own.0 < 0.3 * leg.time));
        let growth = |&variable: &usize| {
            earlier.map_or(0.0, |own| widths[variable] / own.1[variable].max(1e-300))
        };
        let grown = (0..widths.len())
            .filter(|&own| !self.is_clock[own])
            .max_by(|a, b| growth(a).total_cmp(&growth(b)));
        if let Ok(mut frontier) = self.frontier.lock()
            && frontier.as_ref().is_none_or(|own| own.time < leg.time)
        {
            let grown =
                grown.filter(|own| growth(own) > 1.0).map(|own| self.machine.names[own].clone());
            *frontier = Some(Frontier { time: leg.time, grown });
        }
        self.widths.push((leg.time, widths));
    }
}

/// The variables that a flow or a jump can change, in a mode or after it.
fn changing(sweeper: &Sweeper, mode: u32) -> Vec<usize> {
    let modes = reachable([mode], |mode| {
        sweeper.stages[&mode].jumps.iter().map(|jump| jump.mode).collect()
    });
    let changes = |&variable: &usize| {
        modes.iter().map(|mode| &sweeper.stages[mode]).any(|stage| {
            stage.flow.positions[..stage.flow.rates.len()].contains(&variable)
                || stage.jumps.iter().any(|jump| jump.changes(variable))
        })
    };
    (0..sweeper.count).filter(changes).collect()
}

/// The most generators that evaluating a tape can add.
fn nonlinear(tape: &Tape<Small>) -> usize {
    let is_curved = |op: &&Op<Small>| !matches!(op, Op::Leaf(_) | Op::Constant(_) | Op::Sum(..));
    let is_reciprocal = |op: &&Op<Small>| matches!(op, Op::Unary(Unary::Recip, _));
    tape.ops.iter().filter(is_curved).count() + tape.ops.iter().filter(is_reciprocal).count()
}

/// The products that evaluating a tape takes, for each generator.
fn products(tape: &Tape<Small>) -> usize {
    tape.ops.iter().map(|op| if let Op::Sum(_, all) = op { 1 + all.len() } else { 12 }).sum()
}
