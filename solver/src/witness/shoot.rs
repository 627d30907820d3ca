//! Single shooting: computes a point stage by stage, and finds each duration as an event.

use super::{ROUND, Trial};
use crate::compile::IntegralCode;
use crate::numeric::Interval;
use crate::state::{Action, Stage};
use crate::tape::Inputs;
use deltacert_spec::{NodeId, Relation};

/// Which of the durations that satisfy the constraints to take.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Timing {
    Earliest,
    Latest,
    Random,
}

/// The constraints are sampled this many times in each step of a simulation.
pub const SAMPLES: usize = 4;

/// A simulation gives up after this many steps.
pub const MOST_STEPS: usize = 20_000;

/// A constraint that is off by less than this counts as met.
const MET: f64 = 1e-9;

/// Newton's method gets so many steps, and stops at one below this share of the value.
const NEWTON_STEPS: usize = 30;
const CONVERGED: f64 = 1e-14;

/// An event is located in at most so many steps, to this share of `MET`, so that it stays met.
const ROOT_STEPS: usize = 40;
const ROOT_SHARPNESS: f64 = 1e-4;

/// A duration that may be longer than `ENDLESS` is simulated for each of these spans in turn.
const ENDLESS: f64 = 1e9;
const SPANS: [f64; ROUND as usize] = [1e1, 1e3, 1e5, 1e7];

/// Each time that simulation steps over something, its longest step is halved so many times.
const HALVINGS_PER_CAUTION: u32 = 3;

/// About the nanoseconds to sample one component.
const SAMPLE_WORK: u64 = 30;

/// The constraints on the end of an integral, at one time. An equation has two, of either sign.
#[derive(Clone, Default)]
struct Sample {
    time: f64,
    excesses: Vec<f64>,
    /// The worst excess of an invariant.
    invariants: f64,
}

impl Sample {
    fn worst(&self) -> f64 {
        self.excesses.iter().fold(0.0, |worst, &excess| {
            if excess.is_nan() { f64::INFINITY } else { worst.max(excess) }
        })
    }
}

/// The best duration so far, and the state then.
struct Pick {
    time: f64,
    state: Vec<f64>,
    worst: f64,
    /// How many times have met the constraints.
    met: u32,
}

/// An integral whose duration is being chosen, and the stages that its end settles.
struct Segment<'s> {
    integral: &'s IntegralCode,
    sets: &'s [bool],
    stages: &'s [Stage],
}

impl Trial<'_, '_> {
    /// Follows the plan. Returns the worst violation of what the durations were chosen for, and
    /// with `impatient` stops at the first.
    pub(super) fn shoot(&mut self, timing: Timing, impatient: bool) -> f64 {
        let (stages, mut worst) = (&self.selection.plan.stages, 0.0_f64);
        for (index, stage) in stages.iter().enumerate() {
            match &stage.action {
                Action::Choose(var) if self.branch.compiled.is_integer[*var] => {
                    self.point[*var] = self.point[*var].round()
                }
                Action::Choose(_) => {}
                &Action::Define { var, atom } => {
                    self.define(var, atom);
                    self.point[var] = self.point[var]
                        .clamp(self.selection.boxes[var].lo, self.selection.boxes[var].hi);
                }
                Action::Flow { integral, chooses_time, sets } => {
                    let settled = stages[index + 1..]
                        .iter()
                        .take_while(|stage| matches!(stage.action, Action::Define { .. }))
                        .count();
                    let integral = self.branch.compiled.integral(*integral);
                    let segment =
                        Segment { integral, sets, stages: &stages[index..=index + settled] };
                    worst = worst.max(self.follow(&segment, *chooses_time, timing));
                    if (impatient && worst > self.branch.run.delta)
                        || self.branch.run.check_time().is_err()
                    {
                        return f64::INFINITY;
                    }
                }
            }
        }
        worst
    }

    /// Solves an equation for one variable by Newton's method.
    fn define(&mut self, var: usize, atom: NodeId) {
        let (atom, scratch) = (self.branch.compiled.atom(atom), &mut self.branch.scratch);
        let before = self.point[var];
        if let Some(coefficient) = atom
            .variables
            .iter()
            .find(|input| input.index == var)
            .and_then(|input| input.coefficient)
        {
            self.point[var] = 0.0;
            self.point[var] =
                -atom.value(Inputs::variables(&self.point), scratch) / coefficient.mid();
        } else {
            let range = self.selection.boxes[var];
            for _ in 0..NEWTON_STEPS {
                let value = atom.value(Inputs::variables(&self.point), scratch);
                let slope = atom
                    .gradient(scratch)
                    .find(|(other, _)| *other == var)
                    .map_or(0.0, |(_, slope)| slope);
                let next = (self.point[var] - value / slope).clamp(range.lo, range.hi);
                if !next.is_finite()
                    || (std::mem::replace(&mut self.point[var], next) - next).abs()
                        <= CONVERGED * next.abs()
                {
                    break;
                }
            }
        }
        if !self.point[var].is_finite() {
            self.point[var] = before;
        }
    }

    /// The longest step for a simulation over this long, so that sampling misses little.
    pub(super) fn longest_step(&self, horizon: f64) -> f64 {
        horizon / f64::from(2 << (HALVINGS_PER_CAUTION * self.searcher.caution))
    }

    /// Simulates a segment, and sets its duration and its end. Returns its worst violation.
    fn follow(&mut self, segment: &Segment, chooses_time: bool, timing: Timing) -> f64 {
        self.count();
        let (integral, field) = (segment.integral, &segment.integral.field);
        let fixed = Interval::point(self.point[integral.time] - integral.origin.mid());
        let mut times = if chooses_time { integral.duration(&self.selection.boxes) } else { fixed }
            .max(Interval::ZERO);
        let span = SPANS[(self.searcher.attempts % ROUND) as usize];
        times.hi = times.hi.min(times.lo + span * if times.hi > ENDLESS { 1.0 } else { ENDLESS });
        let (start, inputs) =
            (integral.start.iter().map(|&var| self.point[var]), self.schedule(integral.node));
        self.searcher.simulator.start(field, start, &inputs);
        let mut pick = Pick {
            time: times.lo,
            state: self.searcher.simulator.state.clone(),
            worst: f64::INFINITY,
            met: 0,
        };
        let (mut before, mut after) = (Sample::default(), Sample::default());
        self.sample(segment, 0.0, &mut before);
        self.offer(segment, &before, times, timing, &mut pick);
        'steps: for _ in 0..MOST_STEPS {
            let simulator = &self.searcher.simulator;
            let limit = (simulator.until + self.longest_step(times.hi))
                .min(if simulator.until < times.lo { times.lo } else { times.hi });
            if simulator.until >= times.hi || self.searcher.simulator.step(field, limit).is_none() {
                break;
            }
            let (from, until) = (self.searcher.simulator.from, self.searcher.simulator.until);
            for index in if chooses_time && until > times.lo { 1 } else { SAMPLES }..=SAMPLES {
                if timing == Timing::Earliest && pick.met > 0 {
                    break 'steps;
                }
                let time = if index == SAMPLES {
                    until
                } else {
                    from + (until - from) * index as f64 / SAMPLES as f64
                };
                self.sample(segment, time, &mut after);
                for event in if chooses_time && until > times.lo {
                    self.events(segment, &before, &after)
                } else {
                    Vec::new()
                } {
                    self.offer(segment, &event, times, timing, &mut pick);
                }
                self.offer(segment, &after, times, timing, &mut pick);
                // Once an invariant is broken by more than the best time so far, none can be
                // better.
                if after.invariants > MET && after.invariants >= pick.worst {
                    break 'steps;
                }
                std::mem::swap(&mut before, &mut after);
            }
        }
        self.branch.scratch.work += std::mem::take(&mut self.searcher.simulator.work);
        self.settle(segment, pick.time, |component| pick.state[component]);
        pick.worst
    }

    /// Takes a sample as the new pick if it is better.
    fn offer(
        &mut self,
        segment: &Segment,
        sample: &Sample,
        times: Interval,
        timing: Timing,
        pick: &mut Pick,
    ) {
        let worst = sample.worst();
        let is_met = times.contains(sample.time) && worst <= MET;
        pick.met += u32::from(is_met);
        let is_better = match timing {
            _ if !is_met => times.contains(sample.time) && worst < pick.worst,
            Timing::Earliest => pick.met == 1,
            Timing::Latest => true,
            Timing::Random => self.searcher.random.u32(..pick.met) == 0,
        };
        if is_better {
            (pick.time, pick.worst) = (sample.time, worst);
            let at = |component| {
                self.searcher.simulator.at(&segment.integral.field, component, sample.time)
            };
            pick.state.iter_mut().enumerate().for_each(|(component, x)| *x = at(component));
        }
    }

    /// Puts a duration and an end state into the point.
    fn settle(&mut self, segment: &Segment, time: f64, state: impl Fn(usize) -> f64) {
        let integral = segment.integral;
        self.point[integral.time] = time + integral.origin.mid();
        for (component, _) in segment.sets.iter().enumerate().filter(|(_, sets)| **sets) {
            self.point[integral.end[component]] = state(component);
        }
    }

    fn sample(&mut self, segment: &Segment, time: f64, sample: &mut Sample) {
        let (integral, selection) = (segment.integral, self.selection);
        let mut states = std::mem::take(&mut self.searcher.states);
        states.clear();
        states.extend(
            (0..integral.field.dimension)
                .map(|component| self.searcher.simulator.at(&integral.field, component, time)),
        );
        self.settle(segment, time, |component| states[component]);
        (sample.time, sample.invariants) = (time, f64::NEG_INFINITY);
        sample.excesses.clear();
        for (component, &sets) in segment.sets.iter().enumerate() {
            let var = integral.end[component];
            let range = if sets { selection.boxes[var] } else { Interval::point(self.point[var]) };
            sample.excesses.extend([range.lo - states[component], states[component] - range.hi]);
        }
        for stage in segment.stages {
            if let Action::Define { var, atom } = stage.action {
                self.define(var, atom);
                sample.excesses.extend([
                    selection.boxes[var].lo - self.point[var],
                    self.point[var] - selection.boxes[var].hi,
                ]);
            }
            // The box already says all that a bound does.
            for atom in stage
                .checks
                .iter()
                .map(|&node| self.branch.compiled.atom(node))
                .filter(|atom| !atom.is_bound())
            {
                let value = atom.value(Inputs::variables(&self.point), &mut self.branch.scratch);
                sample.excesses.extend(
                    [value, -value].into_iter().take(if atom.relation == Relation::Equal {
                        2
                    } else {
                        1
                    }),
                );
            }
        }
        for invariant in integral
            .invariants
            .iter()
            .filter(|invariant| selection.values[invariant.node.index()] == Some(true))
        {
            let inputs = Inputs { variables: &self.point, states: &states };
            let applies = invariant.outer.contains(time);
            let excess = if applies {
                invariant.body.excess(inputs, &selection.values, &mut self.branch.scratch)
            } else {
                -1.0
            };
            sample.invariants = sample.invariants.max(excess);
            sample.excesses.push(excess);
        }
        self.branch.scratch.work += SAMPLE_WORK * states.len() as u64;
        self.searcher.states = states;
    }

    /// The times between two samples at which a constraint starts or ceases to be met, in order.
    fn events(&mut self, segment: &Segment, before: &Sample, after: &Sample) -> Vec<Sample> {
        let pairs = || before.excesses.iter().zip(&after.excesses);
        let mut events: Vec<Sample> = Vec::new();
        if pairs().any(|(a, b)| *a > MET && *b > MET) && after.invariants <= MET {
            return events;
        }
        for (index, _) in
            pairs().enumerate().filter(|(_, (a, b))| a.min(**b) < -MET && a.max(**b) > MET)
        {
            if !events.iter().any(|event| event.excesses[index].abs() <= MET) {
                events.push(self.root(segment, index, before, after));
            }
        }
        events.sort_by(|a, b| a.time.total_cmp(&b.time));
        events
    }

    /// Finds where one constraint changes sign, by the Illinois method.
    fn root(&mut self, segment: &Segment, index: usize, before: &Sample, after: &Sample) -> Sample {
        let (mut far, mut near) =
            ((before.time, before.excesses[index]), (after.time, after.excesses[index]));
        let mut sample = Sample::default();
        for _ in 0..ROOT_STEPS {
            let secant = near.0 - near.1 * (near.0 - far.0) / (near.1 - far.1);
            self.sample(
                segment,
                if secant.is_finite() { secant } else { 0.5 * (near.0 + far.0) },
                &mut sample,
            );
            let excess = sample.excesses[index];
            if excess.abs() <= ROOT_SHARPNESS * MET || sample.time == near.0 {
                break;
            }
            far = if excess * near.1 < 0.0 { near } else { (far.0, 0.5 * far.1) };
            near = (sample.time, excess);
        }
        sample
    }
}
