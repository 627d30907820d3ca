//! The least and the greatest value that simulated runs give a term, in each window of time.

use super::ascent::Spot;
use super::{Climber, Course, Ending, Limits, Machine, Path};
use crate::invariant::region::Sampler;
use crate::numeric::Interval;
use crate::state::Settings;
use crate::tape::{Inputs, Tape};

/// So many random runs come first. Each extreme is then pushed by at most so many moves, from so many
/// of them if there is just one window.
const RUNS: usize = 24;
const MOVES: usize = 8;
const ASCENTS: usize = 4;

/// Times that differ by this share count as equal.
const ROUNDING: f64 = 1e-9;

/// A term has no bound if, on a run without end, its reach still grows by the first factor in the second
/// half of the time, or if it grows by the second factor before a run ceases to exist.
const GROWING: f64 = 1.2;
const BLOWING_UP: f64 = 1e4;

/// A stretch of time, and the numbers of the modes that count during it.
pub struct Window {
    pub times: Interval,
    pub modes: Vec<u32>,
}

pub struct Extremes<'a> {
    machine: &'a Machine,
    term: &'a Tape,
    windows: &'a [Window],
    /// For each window and each side, the furthest value times the sign of the side, and its course.
    furthest: Vec<[Option<(f64, Course)>; 2]>,
    /// For each side, a time and a value that suggest that there is no bound.
    pub runaways: [Option<(f64, f64)>; 2],
    pub has_runs: bool,
}

/// What a value is multiplied by, so that further out on a side is lower.
const SIGNS: [f64; 2] = [1.0, -1.0];

fn value(term: &Tape, state: &[f64], values: &mut Vec<f64>) -> f64 {
    term.values(Inputs::states(state), values);
    values[term.outputs[0]]
}

impl<'a> Extremes<'a> {
    /// The windows are in the order of time.
    pub fn new(
        machine: &'a Machine,
        term: &'a Tape,
        windows: &'a [Window],
        limits: Limits,
        settings: &Settings,
    ) -> Extremes<'a> {
        let furthest = windows.iter().map(|_| [None, None]).collect();
        let mut extremes =
            Extremes { machine, term, windows, furthest, runaways: [None; 2], has_runs: false };
        let sampler = &mut Sampler::new(settings.seed);
        let mut courses = Vec::from_iter((0..RUNS).map(|number| limits.course(number)));
        for course in &mut courses {
            if let Some(path) = machine.follow(course, limits, sampler, settings) {
                extremes.note(&path, course, limits);
            }
        }
        let mut climber = Climber { machine, limits, least_jumps: 0, sampler, settings };
        for (window, side) in (0..windows.len()).flat_map(|window| [(window, 0), (window, 1)]) {
            let best = extremes.furthest[window][side].as_ref().map(|own| own.1.clone());
            let others = courses.iter().take(if windows.len() == 1 { ASCENTS } else { 0 }).cloned();
            for mut course in
                best.into_iter().chain(others).filter(|_| settings.check_time().is_ok())
            {
                let measure =
                    |_, state: &[f64], _: &mut _| SIGNS[side] * value(term, state, &mut Vec::new());
                let lowest = |path: &Path, _: &mut _| extremes.spots(path)[window][side];
                climber.lower(&mut course, MOVES, measure, lowest);
                if let Some(path) = machine.follow(&mut course, limits, climber.sampler, settings) {
                    extremes.note(&path, &course, limits);
                }
            }
        }
        extremes
    }

    /// The values that runs attain in each window, if one gets there.
    pub fn reached(&self) -> Vec<Option<Interval>> {
        let ends = |[lower, upper]: &[Option<(f64, Course)>; 2]| {
            Some(Interval::new(lower.as_ref()?.0, -upper.as_ref()?.0))
        };
        self.furthest.iter().map(ends).collect()
    }

    fn note(&mut self, path: &Path, course: &Course, limits: Limits) {
        self.has_runs = true;
        let spots = self.spots(path);
        for (furthest, spot) in self.furthest.iter_mut().flatten().zip(spots.into_iter().flatten())
        {
            if let Some(spot) =
                spot.filter(|spot| furthest.as_ref().is_none_or(|own| spot.value < own.0))
            {
                *furthest = Some((spot.value, course.clone()));
            }
        }
        let is_endless = limits.horizon.is_infinite() && path.ending != Ending::Stuck;
        let factor = match path.ending {
            Ending::Undefined => BLOWING_UP,
            _ if is_endless => GROWING,
            _ => return,
        };
        let (mut values, half) = (Vec::new(), path.duration() / 2.0);
        let points = path.stays.iter().flat_map(|stay| &stay.points);
        let points = Vec::from_iter(
            points.map(|(time, state)| (*time, value(self.term, state, &mut values))),
        );
        let early = points.iter().filter(|own| own.0 <= half && own.1.is_finite());
        let Some(early) = early.map(|own| Interval::point(own.1)).reduce(Interval::hull) else {
            return;
        };
        let room = (factor - 1.0) * early.width().max(ROUNDING * early.mag()) / 2.0;
        for (runaway, side) in self.runaways.iter_mut().zip(0..) {
            let is_beyond = |own: &&(f64, f64)| {
                if side == 0 { own.1 < early.lo - room } else { own.1 > early.hi + room }
            };
            *runaway = runaway.or(points.iter().rfind(is_beyond).copied());
        }
    }

    /// For each window and each side, the furthest point of a path. The value at the edge of a window
    /// is read off the line between two points.
    fn spots(&self, path: &Path) -> Vec<[Option<Spot>; 2]> {
        let (mut spots, mut values) = (vec![[None::<Spot>; 2]; self.windows.len()], Vec::new());
        let tiny = ROUNDING * path.duration();
        for (stay, own) in path.stays.iter().enumerate() {
            let mut before = None;
            for (point, (time, state)) in own.points.iter().enumerate() {
                let now = (*time, value(self.term, state, &mut values));
                let (from, first) = before.replace(now).unwrap_or(now);
                // A stay that ends as a window opens has given way to the next by then.
                let is_over =
                    point > 0 && point + 1 == own.points.len() && stay + 1 < path.stays.len();
                let least = if is_over { time - 2.0 * tiny } else { *time };
                let earliest = self.windows.partition_point(|window| window.times.hi + tiny < from);
                let windows = self.windows.iter().zip(&mut spots).skip(earliest);
                for (window, spots) in windows.take_while(|own| own.0.times.lo - tiny <= least) {
                    let at = |edge: f64| {
                        if from < edge && edge < *time {
                            first + (now.1 - first) * (edge - from) / (time - from)
                        } else if edge <= from {
                            first
                        } else {
                            now.1
                        }
                    };
                    let counts = window.modes.contains(&self.machine.modes[own.mode].number)
                        && self.machine.is_in_range(state);
                    for value in [at(window.times.lo), at(window.times.hi)]
                        .into_iter()
                        .filter(|own| counts && own.is_finite())
                    {
                        for (spot, sign) in spots.iter_mut().zip(SIGNS) {
                            *spot = spot.filter(|own| own.value <= sign * value).or(Some(Spot {
                                stay,
                                point,
                                value: sign * value,
                            }));
                        }
                    }
                }
            }
        }
        spots
    }
}
