//! Moves a point towards a solution by damped Gauss-Newton steps (Levenberg and Marquardt).

use super::residuals::Residual;
use super::{ROUND, TIGHT, Trial, Turn, is_turn, least_squares};
use crate::state::FIXED;

/// A descent that needs more steps than this has met a valley, and a new start is cheaper.
const MOST_ITERATIONS: usize = 100;

/// A descent ends after this many steps in a row that each gain less than the share below.
const MOST_SLOW_STEPS: usize = 4;
const SLOW: f64 = 0.05;

/// A violation this small is rounding error.
const SOLVED: f64 = 1e-13;

/// A simulation has larger errors, so with integrals this share of a tight witness's slack is
/// enough.
const FLOW_SOLVED: f64 = 1e-3;

/// Inequalities are aimed at from inside, by this share of a tight witness's slack.
const INSIDE: f64 = 0.25;

/// A lenient descent ignores violations below this share of δ.
const LENIENCY: f64 = 0.4;

/// A point that is off by more than this many δ is not worth a last descent.
const NEAR: f64 = 1e3;

/// One in so many of the open integers is fixed at a time, so that the others can make up for it.
const FIXING_STAGES: usize = 3;

/// The damping starts low, since rows are scaled. A good step divides it and a bad one multiplies
/// it, at once to a level that tells, and at most so many times.
const FIRST_DAMPING: f64 = 1e-4;
const EASING: f64 = 8.0;
const LEAST_DAMPING: f64 = 1e-14;
const STIFFENING: f64 = 10.0;
const LEAST_RETRY_DAMPING: f64 = 1e-6;
const MOST_RETRIES: usize = 8;

/// A row's norm counts as at least this share of its violation, so that a flat row does not dwarf
/// the others, and at least as the second figure, so that it can be a divisor.
const FLATTEST: f64 = 1e-2;
const LEAST_NORM: f64 = 1e-100;

/// A step is found again at most so many times, as variables stop at the edges of the box.
const EDGE_ROUNDS: usize = 4;

/// The constraints at a point, in scaled variables and with weighted rows.
struct Linearisation {
    rows: Vec<Residual>,
    weights: Vec<f64>,
    /// How far each variable goes for a step of 1.
    scales: Vec<f64>,
    margin: f64,
}

impl Linearisation {
    fn merit(&self, rows: &[Residual]) -> f64 {
        rows.iter()
            .zip(&self.weights)
            .map(|(row, weight)| (weight * row.violation(self.margin)).powi(2))
            .sum()
    }
}

impl Trial<'_, '_> {
    /// Moves the point into the box, and returns whether each variable has room there.
    pub(super) fn enter_box(&mut self) -> Vec<bool> {
        let (boxes, mut is_free) = (&self.selection.boxes, vec![false; self.point.len()]);
        for &var in &self.selection.variables {
            self.point[var] = self.point[var].clamp(boxes[var].lo, boxes[var].hi);
            is_free[var] = boxes[var].width() > FIXED * boxes[var].mig();
        }
        is_free
    }

    /// Aiming inside the inequalities gives a solution that needs no slack, where there is one.
    pub(super) fn margin(&self) -> f64 {
        if self.selection.integrals.is_empty() {
            TIGHT * self.branch.run.delta * INSIDE
        } else {
            0.0
        }
    }

    /// Descends with the integers relaxed, and then fixes them one after another.
    pub(super) fn repair(&mut self) {
        let (mut is_free, margin, delta) = (self.enter_box(), self.margin(), self.branch.run.delta);
        let is_algebraic = self.selection.integrals.is_empty();
        // The variables without a range come first: until they fit, the others would only be
        // misled.
        let is_dependent: Vec<bool> = is_free
            .iter()
            .zip(&self.selection.plan.has_range)
            .map(|(&free, &ranged)| free && !ranged)
            .collect();
        if is_algebraic && is_dependent != is_free && is_dependent.contains(&true) {
            self.descend(&is_dependent, 0.0, true);
        }
        // Once several attempts have failed, some settle for less, and ignore what is well within
        // δ.
        let attempt = self.searcher.attempts;
        if attempt > ROUND && (is_turn(attempt, Turn::Lenient) || is_turn(attempt, Turn::Corners)) {
            self.descend(&is_free, -LENIENCY * delta, true);
            if self.violation() < delta {
                let fallback = self.point.clone();
                if self.descend(&is_free, margin, true) >= delta {
                    self.point = fallback;
                }
                return;
            }
        }
        let mut worst = self.descend(&is_free, margin, true);
        let mut integers: Vec<usize> = self
            .selection
            .variables
            .iter()
            .copied()
            .filter(|&var| is_free[var] && self.branch.compiled.is_integer[var])
            .collect();
        while worst < delta && !integers.is_empty() {
            let fraction = |var: &usize| (self.point[*var] - self.point[*var].round()).abs();
            integers.sort_by(|a, b| fraction(b).total_cmp(&fraction(a)));
            for var in integers.split_off(integers.len() * (FIXING_STAGES - 1) / FIXING_STAGES) {
                (self.point[var], is_free[var]) = (self.point[var].round(), false);
            }
            worst = self.descend(&is_free, margin, true);
        }
        // No solution is near. What δ measures is the plain violation, so that is minimised last.
        if worst > SOLVED && worst < NEAR * delta {
            self.descend(&is_free, 0.0, false);
        }
    }

    /// Returns the worst violation at the end.
    pub(super) fn descend(&mut self, is_free: &[bool], margin: f64, equilibrate: bool) -> f64 {
        let worst = |rows: &[Residual], margin| {
            rows.iter().map(|row| row.violation(margin).abs()).fold(0.0, f64::max)
        };
        let (mut damping, mut slow_steps, mut rows) = (FIRST_DAMPING, 0, self.residuals(None));
        let solved = if self.selection.integrals.is_empty() {
            SOLVED
        } else {
            FLOW_SOLVED * TIGHT * self.branch.run.delta
        };
        for _ in 0..MOST_ITERATIONS {
            let is_done = worst(&rows, margin - margin.abs() / 2.0) <= solved
                || worst(&rows, 0.0).is_infinite();
            if is_done
                || slow_steps >= MOST_SLOW_STEPS
                || self.branch.run.check_time().is_err()
                || self.branch.scratch.work > self.limit
            {
                break;
            }
            let here = self.linearise(is_free, margin, equilibrate);
            let (start, merit) = (self.point.clone(), here.merit(&here.rows));
            let improved = (0..MOST_RETRIES).find_map(|_| {
                self.point.clone_from(&start);
                let trial = self
                    .step(&here, damping)
                    .map(|()| self.residuals(None))
                    .filter(|trial| here.merit(trial) < merit);
                damping = if trial.is_some() {
                    (damping / EASING).max(LEAST_DAMPING)
                } else {
                    (damping * STIFFENING).max(LEAST_RETRY_DAMPING)
                };
                trial
            });
            let Some(trial) = improved else {
                self.point = start;
                break;
            };
            slow_steps = if here.merit(&trial) > (1.0 - SLOW) * merit { slow_steps + 1 } else { 0 };
            rows = trial;
        }
        worst(&rows, 0.0)
    }

    fn linearise(&mut self, is_free: &[bool], margin: f64, equilibrate: bool) -> Linearisation {
        let rows = self.residuals(Some(is_free));
        let scales = self.scales(&rows);
        let norm = |row: &Residual| {
            row.gradient
                .iter()
                .map(|&(var, slope)| (slope * scales[var]).powi(2))
                .sum::<f64>()
                .sqrt()
        };
        let largest = rows
            .iter()
            .filter(|row| row.violation(margin) != 0.0)
            .map(norm)
            .fold(LEAST_NORM, f64::max);
        let own = |row: &Residual| norm(row).max(FLATTEST * row.value.abs()).max(LEAST_NORM);
        let weights =
            rows.iter().map(|row| if equilibrate { own(row) } else { largest }.recip()).collect();
        Linearisation { rows, weights, scales, margin }
    }

    /// How far each variable should go for a step of 1: its range, or for a wide one its size.
    ///
    /// Physical quantities can all be tiny, and then 1 is no measure of size. So every other
    /// attempt takes the change that would alter some equation by as much as its terms amount to.
    fn scales(&self, rows: &[Residual]) -> Vec<f64> {
        let mut natural = vec![0.0_f64; self.point.len()];
        for row in rows.iter().filter(|row| row.is_equation && self.searcher.attempts % 2 == 1) {
            let terms: f64 =
                row.gradient.iter().map(|&(var, slope)| (slope * self.point[var]).abs()).sum();
            row.gradient.iter().for_each(|&(var, slope)| {
                natural[var] = natural[var].max((terms + row.value.abs()) / slope.abs())
            });
        }
        let scale = |var: usize| {
            let size = 1.0 + self.point[var].abs();
            self.selection.boxes[var].width().min(if natural[var] > 0.0 {
                natural[var].min(size)
            } else {
                size
            })
        };
        (0..self.point.len()).map(scale).collect()
    }

    /// Takes one step. A variable that would leave the box stops at its edge, and the step is
    /// found again for the others.
    fn step(&mut self, here: &Linearisation, damping: f64) -> Option<()> {
        let active = here.rows.iter().zip(&here.weights).filter(|(row, _)| {
            (row.is_equation && here.margin >= 0.0) || row.violation(here.margin) != 0.0
        });
        let (mut entries, mut b) = (Vec::new(), Vec::new());
        let (mut variables, mut columns) = (Vec::new(), vec![usize::MAX; self.point.len()]);
        for (row, weight) in active {
            for &(var, slope) in &row.gradient {
                if columns[var] == usize::MAX {
                    columns[var] = variables.len();
                    variables.push(var);
                }
                entries.push((b.len(), columns[var], weight * slope * here.scales[var]));
            }
            b.push(-weight * row.violation(here.margin));
        }
        let mut is_stopped = vec![false; variables.len()];
        for rounds_left in (0..EDGE_ROUNDS).rev() {
            let y = least_squares::solve(
                &entries,
                variables.len(),
                &b,
                damping,
                &mut self.branch.scratch.work,
            )?;
            y.iter().all(|y| y.is_finite()).then_some(())?;
            let target = |column: usize| {
                self.point[variables[column]] + y[column] * here.scales[variables[column]]
            };
            let escapes = |&column: &usize| {
                !is_stopped[column]
                    && !self.selection.boxes[variables[column]].contains(target(column))
            };
            let escaping: Vec<usize> = (0..variables.len()).filter(escapes).collect();
            let is_last = escaping.is_empty() || rounds_left == 0;
            let mut moves = vec![0.0; variables.len()];
            for column in if is_last {
                (0..variables.len()).filter(|&column| !is_stopped[column]).collect()
            } else {
                escaping
            } {
                let (var, range) = (variables[column], self.selection.boxes[variables[column]]);
                let moved =
                    (self.point[var] + y[column] * here.scales[var]).clamp(range.lo, range.hi);
                moves[column] =
                    (moved - std::mem::replace(&mut self.point[var], moved)) / here.scales[var];
                is_stopped[column] = true;
            }
            if is_last {
                break;
            }
            entries.retain(|&(row, column, value)| {
                b[row] -= value * moves[column];
                !is_stopped[column]
            });
        }
        Some(())
    }
}
