//! How far the simulated runs from a point of parameters stay from the goals.

use super::ascent::Spot;
use super::machine::Move;
use super::{Climber, Course, Limits, Machine, Path};
use crate::invariant::region::Sampler;
use crate::numeric::Interval;
use crate::state::Settings;
use crate::tape::Inputs;

/// Where a run has other choices, so many are tried at each point, and the best makes so many moves.
const RUNS: usize = 4;
const MOVES: usize = 4;

const COARSENESS: usize = 4;

/// Values that differ by this share of a range count as equal.
const ROUNDING: f64 = 1e-9;

pub struct Margins<'a> {
    machine: &'a Machine,
    limits: Limits,
    coordinates: &'a [usize],
    /// For each start and each of the coordinates, the noise that sets it and its range.
    noises: Vec<Vec<(usize, Interval)>>,
    sampler: Sampler,
    /// The course that came nearest at the latest point, which is likely to do so at the next.
    worst: Course,
    /// Whether a point has more than one run.
    pub has_choices: bool,
}

/// The same course with fewer pieces in each signal, since there are thousands of points to try.
fn coarse(course: Course) -> Course {
    Course { slot: course.slot * COARSENESS as f64, slots: course.slots / COARSENESS, ..course }
}

/// The noise of a start that alone sets a coordinate, and the values that it gives.
fn own_noise(machine: &Machine, start: &Move, coordinate: usize) -> Option<(usize, Interval)> {
    let (_, tape, count) = start.explicit.as_ref()?;
    let at = |noise: usize, value: f64| {
        let noises = Vec::from_iter((0..*count).map(|own| if own == noise { value } else { 0.0 }));
        let mut values = Vec::new();
        tape.values(Inputs::states(&Move::leaves(&[], machine.names.len(), &noises)), &mut values);
        values[tape.outputs[coordinate]]
    };
    let moving = (0..*count).filter(|&noise| at(noise, -1.0) != at(noise, 1.0));
    let [noise] = Vec::from_iter(moving)[..] else { return None };
    let range = Interval { lo: at(noise, -1.0), hi: at(noise, 1.0) };
    (range.width() > 0.0 && (at(noise, 0.0) - range.mid()).abs() < ROUNDING * range.mag())
        .then_some((noise, range))
}

impl<'a> Margins<'a> {
    /// Fails with a coordinate to which some start gives no range of its own.
    pub fn new(
        machine: &'a Machine,
        coordinates: &'a [usize],
        limits: Limits,
    ) -> Result<Margins<'a>, usize> {
        let of_start = |start| {
            coordinates.iter().map(|&own| own_noise(machine, start, own).ok_or(own)).collect()
        };
        let noises = machine.starts.iter().map(of_start).collect::<Result<Vec<Vec<_>>, _>>()?;
        let has_choices = machine.starts.len() > 1
            || machine.starts[0].noises() > coordinates.len()
            || machine.modes.iter().any(|mode| {
                !mode.flow.inputs.is_empty()
                    || mode.jumps.len() > 1
                    || mode.jumps.iter().any(|own| own.noises() > 0)
            });
        let has_choices = has_choices || machine.modes.len() > 2;
        Ok(Margins {
            machine,
            limits,
            coordinates,
            noises,
            sampler: Sampler::new(0),
            worst: coarse(limits.course(0)),
            has_choices,
        })
    }

    /// The range of each coordinate, over all starts.
    pub fn ranges(&self) -> Vec<Interval> {
        let over_starts =
            |axis: usize| self.noises.iter().map(|own| own[axis].1).reduce(Interval::hull);
        (0..self.coordinates.len()).filter_map(over_starts).collect()
    }

    /// The least excess of a goal that is found, which is at most 0 if one is reached. `None` if no run is.
    pub fn at(&mut self, point: &[f64], settings: &Settings) -> Option<f64> {
        let pin = |(&(noise, range), x): (&(usize, Interval), &f64)| {
            (noise, (2.0 * (x - range.mid()) / range.width()).clamp(-1.0, 1.0))
        };
        let pinned =
            Vec::from_iter(self.noises.iter().map(|own| own.iter().zip(point).map(pin).collect()));
        let (machine, ranges) = (self.machine, self.ranges());
        let measure = |mode: usize, state: &[f64], sampler: &mut Sampler| {
            machine.modes[mode].goal.excess(state, sampler)
        };
        let lowest = |path: &Path, sampler: &mut Sampler| {
            let first = &path.stays[0].points[0].1;
            let is_at = |((&own, x), range): ((&usize, &f64), &Interval)| {
                (first[own] - x).abs() <= ROUNDING * range.mag()
            };
            self.coordinates.iter().zip(point).zip(&ranges).all(is_at).then_some(())?;
            let mut best: Option<Spot> = None;
            for (stay, own) in path.stays.iter().enumerate() {
                for (point, (_, state)) in
                    own.points.iter().enumerate().filter(|(_, own)| machine.is_in_range(&own.1))
                {
                    let value = measure(own.mode, state, sampler);
                    best = best.filter(|best| best.value <= value).or(Some(Spot {
                        stay,
                        point,
                        value,
                    }));
                }
            }
            best
        };
        let mut climber = Climber {
            machine,
            limits: self.limits,
            least_jumps: 0,
            sampler: &mut self.sampler,
            settings,
        };
        let others = (0..if self.has_choices { RUNS } else { 0 })
            .map(|number| coarse(self.limits.course(number)));
        let tried = others.chain([self.worst.clone()]).filter_map(|course| {
            let mut course = Course { pinned: pinned.clone(), ..course };
            Some((climber.lower(&mut course, 0, measure, lowest)?.value, course))
        });
        let (mut margin, mut course) = tried.min_by(|a, b| a.0.total_cmp(&b.0))?;
        if self.has_choices && margin > 0.0 {
            margin = climber.lower(&mut course, MOVES, measure, lowest)?.value;
        }
        self.worst = course;
        Some(margin)
    }
}
