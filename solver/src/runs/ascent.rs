//! Steers a run towards a goal. The adjoint says how each choice moves the nearest point, and the
//! choices then move towards the ends of their ranges, where the worst cases mostly are.

use super::machine::{Machine, Mode, Move, holds};
use super::{Course, Limits, Path};
use crate::invariant::region::{Point, Sampler};
use crate::state::Settings;
use crate::tape::Inputs;
use nalgebra::{DMatrix, DVector};

/// The shares of the way to the best corner that are tried in turn.
const STRIDES: [f64; 3] = [1.0, 0.35, 0.1];

/// An ascent ends after so many moves, or once one gains less than this share of what is left.
const MOST_MOVES: usize = 25;
const LEAST_GAIN: f64 = 0.03;

/// The share of a value's size over which a slope is measured.
const NUDGE: f64 = 1e-6;

/// The adjoint takes an exponential of a matrix at each point, so it is for small flows only.
const MOST_COORDINATES: usize = 32;

/// The point of a path that is nearest to a goal, up to the first stay that reaches one.
#[derive(Clone, Copy)]
struct Nearest {
    stay: usize,
    point: usize,
    excess: f64,
    is_goal: bool,
}

/// A point of a path, and the value of some measure there.
#[derive(Clone, Copy)]
pub struct Spot {
    pub stay: usize,
    pub point: usize,
    pub value: f64,
}

pub struct Climber<'a> {
    pub machine: &'a Machine,
    pub limits: Limits,
    /// A goal counts only after so many jumps.
    pub least_jumps: usize,
    pub sampler: &'a mut Sampler,
    pub settings: &'a Settings<'a>,
}

impl Climber<'_> {
    /// A path that ends at a goal, if one is found from this course, which is then its own.
    pub fn climb(&mut self, course: &mut Course, has_adjoint: bool) -> Option<Path> {
        let (mut path, mut best) = self.attempt(course)?;
        let has_adjoint = has_adjoint && self.machine.names.len() <= MOST_COORDINATES;
        for _ in (0..MOST_MOVES).take_while(|_| has_adjoint) {
            if best.is_goal {
                break;
            }
            let stay = &path.stays[best.stay];
            let goal = &self.machine.modes[stay.mode].goal;
            let adjoint =
                gradient(&stay.points[best.point].1, |state| goal.excess(state, self.sampler));
            let slopes = self.slopes(&path, (best.stay, best.point), adjoint, course)?;
            let before = best.excess;
            (*course, path, best) = STRIDES.iter().find_map(|&stride| {
                let mut moved = course.moved(&slopes, stride);
                let (path, nearest) = self.attempt(&mut moved)?;
                (nearest.excess < before).then_some((moved, path, nearest))
            })?;
            (best.is_goal || before - best.excess > LEAST_GAIN * best.excess).then_some(())?;
        }
        path.stays.truncate(best.stay + 1);
        path.stays[best.stay].points.truncate(best.point + 1);
        best.is_goal.then_some(path)
    }

    fn attempt(&mut self, course: &mut Course) -> Option<(Path, Nearest)> {
        let path = self.machine.follow(course, self.limits, self.sampler, self.settings)?;
        let mut best: Option<Nearest> = None;
        // A run that first moves away from a goal says more where it turns back than at its start.
        let mut receding = Some(f64::NEG_INFINITY);
        for (stay, own) in path.stays.iter().enumerate().skip(self.least_jumps) {
            let goal = &self.machine.modes[own.mode].goal;
            let soonest = own.points[0].0 + self.machine.durations.lo * (1.0 - 1e-12);
            for (point, (_, state)) in
                own.points.iter().enumerate().filter(|(_, own)| own.0 >= soonest)
            {
                let excess = goal.excess(state, self.sampler);
                let turns = receding.is_some_and(|before| excess < before);
                receding = receding.filter(|_| !turns).map(|_| excess);
                if best.is_none_or(|best| excess < best.excess || (turns && !best.is_goal)) {
                    let sizes = Vec::from_iter(state.iter().map(|x| 1e-3 * x.abs()));
                    best = Some(Nearest {
                        stay,
                        point,
                        excess,
                        is_goal: holds(goal, state, &sizes, self.sampler),
                    });
                }
            }
            if best.is_some_and(|best| best.is_goal) {
                break;
            }
        }
        Some((path, best?))
    }

    /// Lowers a measure of the states of a run, by at most so many moves. `lowest` is shown each path,
    /// and gives the point that counts.
    pub fn lower(
        &mut self,
        course: &mut Course,
        moves: usize,
        measure: impl Fn(usize, &[f64], &mut Sampler) -> f64,
        mut lowest: impl FnMut(&Path, &mut Sampler) -> Option<Spot>,
    ) -> Option<Spot> {
        let mut path = self.machine.follow(course, self.limits, self.sampler, self.settings)?;
        let mut best = lowest(&path, self.sampler)?;
        for _ in (0..moves).take_while(|_| self.machine.names.len() <= MOST_COORDINATES) {
            let stay = &path.stays[best.stay];
            let adjoint = gradient(&stay.points[best.point].1, |state| {
                measure(stay.mode, state, self.sampler)
            });
            let slopes = self.slopes(&path, (best.stay, best.point), adjoint, course);
            let better = STRIDES.iter().find_map(|&stride| {
                let mut moved =
                    Some(course.moved(slopes.as_ref()?, stride)).filter(|own| own != course)?;
                let path =
                    self.machine.follow(&mut moved, self.limits, self.sampler, self.settings)?;
                let spot = lowest(&path, self.sampler).filter(|own| own.value < best.value)?;
                Some((moved, path, spot))
            });
            let Some(better) = better else { break };
            (*course, path, best) = better;
        }
        Some(best)
    }

    /// The derivative of a measure at a point by each choice, in the shape of a course. `adjoint` is its
    /// derivative by the state there.
    fn slopes(
        &mut self,
        path: &Path,
        (last, point): (usize, usize),
        mut adjoint: Point,
        course: &Course,
    ) -> Option<Course> {
        let (machine, mut slopes) = (self.machine, course.zeroed());
        for (depth, stay) in path.stays[..=last].iter().enumerate().rev() {
            let end = if depth == last { point + 1 } else { stay.points.len() };
            for pair in stay.points[..end].windows(2).rev() {
                flow_back(&machine.modes[stay.mode], pair, course, &mut adjoint, &mut slopes);
                self.settings.spend(1000 + 20 * (adjoint.len() as u64).pow(3))?;
            }
            let (own, before) = match depth.checked_sub(1).map(|earlier| &path.stays[earlier]) {
                Some(earlier) => (
                    &machine.modes[earlier.mode].jumps[earlier.jump?],
                    &earlier.points.last()?.1[..],
                ),
                None => (&machine.starts[course.start % machine.starts.len()], &[][..]),
            };
            let Some((_, tape, noises)) = &own.explicit else { break };
            let (count, mut values) = (adjoint.len(), Vec::new());
            let leaves = Move::leaves(before, count, &course.noises[depth][..*noises]);
            let mut all = gradient(&leaves, |leaves| {
                tape.values(Inputs::states(leaves), &mut values);
                tape.outputs
                    .iter()
                    .zip(&adjoint)
                    .map(|(&output, weight)| values[output] * weight)
                    .sum()
            });
            slopes.noises[depth] = all.split_off(2 * count);
            adjoint = all[..count].to_vec();
        }
        Some(slopes)
    }
}

fn gradient(point: &[f64], mut function: impl FnMut(&[f64]) -> f64) -> Point {
    let mut moved = point.to_vec();
    let slope = |(index, &x): (usize, &f64)| {
        let step = NUDGE * x.abs().max(NUDGE);
        let [above, below] = [x + step, x - step].map(|value| {
            moved[index] = value;
            function(&moved)
        });
        moved[index] = x;
        (above - below) / (2.0 * step)
    };
    point.iter().enumerate().map(slope).collect()
}

/// Takes the adjoint back from one point to the one before, and notes what the signals do between.
fn flow_back(
    mode: &Mode,
    pair: &[(f64, Point)],
    course: &Course,
    adjoint: &mut [f64],
    slopes: &mut Course,
) {
    let (positions, inputs) = (&mode.flow.positions, &mode.flow.inputs);
    let (slot, length) = (course.slot_at(pair[0].0.midpoint(pair[1].0)), pair[1].0 - pair[0].0);
    let mut state = Vec::from_iter(positions.iter().map(|&c| pair[0].1[c].midpoint(pair[1].1[c])));
    for (input, range) in inputs.iter().zip(&mode.field.inputs) {
        state.push(range.mid() + 0.5 * range.width() * course.signals[&input.name][slot]);
    }
    let mut matrix = DMatrix::zeros(state.len(), state.len());
    matrix.rows_mut(0, mode.field.moving).copy_from(&(mode.field.jacobian(&state) * length));
    if !matrix.iter().all(|x| x.abs() < 1e9) {
        return;
    }
    let after =
        DVector::from_fn(state.len(), |row, _| positions.get(row).map_or(0.0, |&c| adjoint[c]));
    let before = matrix.exp().tr_mul(&after);
    positions.iter().zip(&before).for_each(|(&c, x)| adjoint[c] = *x);
    for (input, x) in inputs.iter().zip(before.iter().skip(positions.len())) {
        slopes.signals.entry(input.name.clone()).and_modify(|own| own[slot] += x);
    }
}
