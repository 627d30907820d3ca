//! Follows one run of a model, stay by stay.

use super::Course;
use super::machine::{Machine, Mode, holds};
use crate::flow::Simulator;
use crate::invariant::last_time;
use crate::invariant::region::{Point, Sampler};
use crate::state::Settings;
use crate::tape::Inputs;

/// The states that are noted of each step.
const STATES_PER_STEP: usize = 4;

/// No step is longer than the horizon over this. Without one, a step may add the second share to
/// the time so far, from the third time on, and a run ends at the fourth.
const LEAST_STEPS: f64 = 128.0;
const GROWTH: f64 = 0.25;
const FIRST_STEP: f64 = 1e-6;
const LONG_TIME: f64 = 1e6;

/// A run has come to its horizon if only this share of it is left.
const ROUNDING: f64 = 1e-10;

/// How many first states may miss the start's formula.
const TRIES: usize = 20;

/// For a survey: the most jumps and steps of a run, the slots of its signals, and how much longer than
/// the first it may be.
const SURVEY_JUMPS: usize = 2000;
const SURVEY_STEPS: usize = 30_000;
const SLOTS: usize = 320;
const LONGER: f64 = 2.0;

#[derive(Clone, Copy)]
pub struct Limits {
    pub horizon: f64,
    pub jumps: usize,
    pub steps: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Horizon,
    /// It can neither stay nor jump.
    Stuck,
    /// Its solution ceases to exist.
    Undefined,
    Limit,
}

pub struct Stay {
    /// The position of its mode, and that of the jump that ends it among those of the mode.
    pub mode: usize,
    pub jump: Option<usize>,
    /// States, each with its time since the start of the run.
    pub points: Vec<(f64, Point)>,
}

pub struct Path {
    pub stays: Vec<Stay>,
    pub ending: Ending,
}

struct Walker<'a> {
    machine: &'a Machine,
    course: &'a mut Course,
    sampler: &'a mut Sampler,
    settings: &'a Settings<'a>,
    limits: Limits,
    /// The largest size that each coordinate has had.
    sizes: Point,
    simulator: Simulator,
}

/// A jump that can be taken: the position of the point, that of the jump, and the state after it.
type Chance = (usize, usize, Point);

impl Limits {
    /// Those for many runs of up to so many jumps. If the first run ends by itself, a little more than
    /// its time is the horizon, so that steps are short beside it.
    pub fn for_survey(machine: &Machine, horizon: f64, jumps: u32, settings: &Settings) -> Limits {
        let limits =
            Limits { horizon, jumps: (jumps as usize).min(SURVEY_JUMPS), steps: SURVEY_STEPS };
        let mut course = Course { slot: 1.0, slots: 1, ..Course::default() };
        let path = horizon
            .is_infinite()
            .then(|| machine.follow(&mut course, limits, &mut Sampler::new(0), settings));
        let has_ended = |own: &Path| {
            own.ending == Ending::Stuck
                || own.stays.len() > jumps as usize && own.ending == Ending::Limit
        };
        let time = path.flatten().filter(has_ended).map(|own| LONGER * own.duration());
        Limits { horizon: time.filter(|own| own.is_normal()).unwrap_or(horizon), ..limits }
    }

    /// The course with this number. They take the starts in turn, and jump early and late in turn.
    pub fn course(&self, number: usize) -> Course {
        let slot = if self.horizon.is_normal() { self.horizon / SLOTS as f64 } else { 1.0 };
        Course {
            start: number / 2,
            is_eager: number % 2 == 1,
            slot,
            slots: SLOTS,
            ..Course::default()
        }
    }
}

impl Path {
    pub fn duration(&self) -> f64 {
        self.stays.last().and_then(|stay| stay.points.last()).map_or(0.0, |point| point.0)
    }
}

impl Machine {
    /// Fails if no first state is found.
    pub fn follow(
        &self,
        course: &mut Course,
        limits: Limits,
        sampler: &mut Sampler,
        settings: &Settings,
    ) -> Option<Path> {
        let sizes = vec![0.0; self.names.len()];
        let (mut mode, mut state) = (0..TRIES).find_map(|_| {
            let start = &self.starts[course.start % self.starts.len()];
            let noises = course.noises(0, start.noises(), sampler).to_vec();
            let state = start.take(self, (&[], &sizes), &noises, sampler);
            if state.is_none() {
                course.start += 1;
                course.noises.clear();
            }
            Some((start.target, state?))
        })?;
        let simulator = Simulator::default();
        let mut walker =
            Walker { machine: self, course, sampler, settings, limits, sizes, simulator };
        let (mut stays, mut time) = (Vec::new(), 0.0);
        loop {
            let mut stay = Stay { mode, jump: None, points: vec![(time, state)] };
            let outcome = walker.stay(&mut stay, stays.len());
            match outcome {
                Ok((point, jump, after)) if stays.len() < limits.jumps => {
                    stay.points.truncate(point + 1);
                    stay.jump = Some(jump);
                    (mode, time, state) =
                        (self.modes[mode].jumps[jump].target, stay.points[point].0, after);
                    stays.push(stay);
                }
                _ => {
                    stay.jump = outcome.as_ref().ok().map(|chance| chance.1);
                    stays.push(stay);
                    return Some(Path { stays, ending: outcome.err().unwrap_or(Ending::Limit) });
                }
            }
        }
    }
}

impl Walker<'_> {
    /// Extends a stay from its first point, and chooses the jump that ends it.
    fn stay(&mut self, stay: &mut Stay, depth: usize) -> Result<Chance, Ending> {
        let mode = &self.machine.modes[stay.mode];
        let (began, entry) = stay.points[0].clone();
        let horizon = if self.limits.horizon.is_finite() { self.limits.horizon } else { LONG_TIME };
        let left = (horizon - began).max(0.0);
        let longest = left.min(self.machine.durations.hi);
        let schedule = self.course.schedule(&mode.flow, [began, began + longest], self.sampler);
        self.simulator.start(&mode.field, mode.flow.positions.iter().map(|&c| entry[c]), &schedule);
        self.note_sizes(&entry);
        let mut chance = self.chance(stay, 0, depth);
        let mut is_inside = true;
        while is_inside && self.simulator.until < longest {
            let step = match self.limits.horizon.is_finite() {
                true => horizon / LEAST_STEPS,
                false => FIRST_STEP.max(GROWTH * (began + self.simulator.until)),
            };
            self.limits.steps = self.limits.steps.checked_sub(1).ok_or(Ending::Limit)?;
            let work = std::mem::take(&mut self.simulator.work) + self.sampler.work();
            self.settings.spend(work).ok_or(Ending::Limit)?;
            if self.simulator.step(&mode.field, longest.min(self.simulator.until + step)).is_none()
            {
                return chance.ok_or(Ending::Undefined);
            }
            let seen = stay.points.len();
            is_inside = self.extend(mode, &mut stay.points);
            for point in seen..stay.points.len() {
                match self.chance(stay, point, depth) {
                    Some(found) if self.course.is_eager => return Ok(found),
                    found => chance = found.or(chance),
                }
            }
        }
        let is_over = stay.points[stay.points.len() - 1].0 >= horizon * (1.0 - ROUNDING);
        match chance {
            _ if is_over && (is_inside || depth > 0) => Err(Ending::Horizon),
            Some(chance) => Ok(chance),
            None => Err(Ending::Stuck),
        }
    }

    fn note_sizes(&mut self, state: &[f64]) {
        self.sizes.iter_mut().zip(state).for_each(|(size, x)| *size = size.max(x.abs()));
    }

    /// Adds states of the latest step, with those at which a guard's term changes its sign.
    /// Returns whether the invariants still hold at its end.
    fn extend(&mut self, mode: &Mode, points: &mut Vec<(f64, Point)>) -> bool {
        let (began, entry) = points[0].clone();
        let simulator = std::mem::take(&mut self.simulator);
        let at = |time: f64| {
            let mut point = entry.clone();
            for (component, &c) in mode.flow.positions[..mode.field.moving].iter().enumerate() {
                point[c] = simulator.at(&mode.field, component, time);
            }
            point
        };
        let signs = |time: f64| {
            let mut values = Vec::new();
            mode.events.values(Inputs::states(&at(time)), &mut values);
            Vec::from_iter(mode.events.outputs.iter().map(|&output| values[output] > 0.0))
        };
        let instant = |part: usize| {
            let share = part as f64 / STATES_PER_STEP as f64;
            (1.0 - share) * simulator.from + share * simulator.until
        };
        let is_inside = (0..STATES_PER_STEP).all(|part| {
            let (from, mut until) = (instant(part), instant(part + 1));
            let is_inside = holds(&mode.domain, &at(until), &self.sizes, self.sampler);
            if !is_inside {
                until =
                    last_time([from, until], |t| mode.domain.excess(&at(t), self.sampler) <= 0.0);
            }
            let (first, last) = (signs(from), signs(until));
            let changes = (0..first.len()).filter(|&event| first[event] != last[event]);
            let mut times = Vec::from_iter(
                changes.map(|event| last_time([from, until], |t| signs(t)[event] == first[event])),
            );
            times.push(until);
            times.sort_by(f64::total_cmp);
            times.dedup();
            points.extend(times.into_iter().map(|time| (began + time, at(time))));
            self.note_sizes(&points[points.len() - 1].1);
            is_inside
        });
        self.simulator = simulator;
        is_inside
    }

    /// One of the jumps that can be taken at a point.
    fn chance(&mut self, stay: &Stay, point: usize, depth: usize) -> Option<Chance> {
        let (time, state) = &stay.points[point];
        (time - stay.points[0].0 >= self.machine.durations.lo * (1.0 - ROUNDING)).then_some(())?;
        let jumps = &self.machine.modes[stay.mode].jumps;
        (0..jumps.len()).find_map(|turn| {
            let index = (turn + self.course.start / 2 * (depth + 1)) % jumps.len();
            let noises =
                self.course.noises(depth + 1, jumps[index].noises(), self.sampler).to_vec();
            let after =
                jumps[index].take(self.machine, (state, &self.sizes), &noises, self.sampler)?;
            Some((point, index, after))
        })
    }
}
