//! Simulation of one solution in plain floats, by Taylor's method or where that is stiff by
//! collocation. It proves nothing.

use super::collocation::{Collocation, MOST_DEGREE, Stiffness};
use super::field::Field;
use super::{LARGEST_STATE, Schedule};
use crate::tape::Inputs;

/// About the order that does least work for the tolerance below.
const ORDER: usize = 14;

/// The error allowed in a step, relative to the state.
const TOLERANCE: f64 = 1e-11;

/// The same for the defect of an implicit step, which overstates its error. It is measured at this
/// share of the step, between two points of the collocation.
const IMPLICIT_TOLERANCE: f64 = 1e-9;
const PROBE: f64 = 0.43;

/// In one step the argument of an exponential may change by this much, and by this share of its
/// size.
const EXPONENT_ROOM: [f64; 2] = [8.0, 0.5];

/// A step across a kink may err by this many tolerances, since only its length makes the error
/// small.
const KINK_LENIENCY: f64 = 1e3;

/// About the nanoseconds for one coefficient of one operation.
const COEFFICIENT_WORK: usize = 3;

/// A solution that is followed one step at a time.
#[derive(Clone, Default)]
pub struct Simulator {
    series: Vec<f64>,
    values: Vec<f64>,
    /// All components at `until`, and the inputs.
    pub state: Vec<f64>,
    schedule: Schedule,
    stiffness: Stiffness,
    /// The latest step.
    pub from: f64,
    pub until: f64,
    pub work: u64,
}

impl Simulator {
    pub fn start(&mut self, field: &Field, state: impl Iterator<Item = f64>, inputs: &Schedule) {
        self.schedule.clone_from(inputs);
        self.stiffness = Stiffness::default();
        self.series.resize(self.series.len().max(field.slots(ORDER)), 0.0);
        self.state.clear();
        self.state.extend(state);
        (self.from, self.until) = (0.0, 0.0);
    }

    /// Takes a step that ends no later than `limit`. Fails where the solution does.
    pub fn step(&mut self, field: &Field, limit: f64) -> Option<()> {
        self.state.splice(field.dimension.., self.schedule.values(field, self.until));
        let (from, limit) = (self.until, limit.min(self.schedule.next_change(self.until)));
        let mut stiffness = self.stiffness;
        if stiffness
            .try_implicit(limit - from, |length| self.implicit_step(field, length, limit))
            .is_none()
        {
            self.explicit_step(field, limit)?;
            stiffness.note_explicit(self.until - from, limit - self.until);
        }
        self.stiffness = stiffness;
        Some(())
    }

    /// Takes a step by collocation if its defect is small, once the stiff directions are damped.
    fn implicit_step(&mut self, field: &Field, length: f64, limit: f64) -> Option<((), f64)> {
        let curve = Collocation::new(field, &self.state, length, MOST_DEGREE)?;
        self.work += curve.work(field);
        let (mut state, mut defect) = (self.state.clone(), nalgebra::DVector::zeros(field.moving));
        let time = PROBE * length;
        for (power, coefficients) in (1..).zip(&curve.coefficients) {
            state.iter_mut().zip(coefficients).for_each(|(x, a)| *x += a * time.powi(power));
            defect += coefficients * (f64::from(power) * time.powi(power - 1));
        }
        defect -= field.rates_at(&state, &mut self.values);
        let errors = curve.stiffness().lu().solve(&(defect * length))?;
        let share = |(error, x): (&f64, &f64)| error.abs() / (IMPLICIT_TOLERANCE * (1.0 + x.abs()));
        let excess = errors.iter().zip(&state).map(share).sum::<f64>();
        (excess <= 1.0).then_some(())?;
        for (component, &x) in self.state[..field.dimension].iter().enumerate() {
            self.series[field.slot(component, 0)] = x;
            for k in 1..=ORDER {
                let coefficient = curve.coefficients.get(k - 1).and_then(|all| all.get(component));
                self.series[field.slot(component, k)] = coefficient.copied().unwrap_or(0.0);
            }
        }
        (self.from, self.until) =
            (self.until, if length >= limit - self.until { limit } else { self.until + length });
        (0..field.moving).for_each(|c| self.state[c] = self.at(field, c, self.until));
        Some(((), (0.5 / excess).powf(1.0 / MOST_DEGREE as f64).min(3.0)))
    }

    fn explicit_step(&mut self, field: &Field, limit: f64) -> Option<()> {
        field.series.values(Inputs::states(&self.state), &mut self.values);
        self.state
            .iter()
            .enumerate()
            .for_each(|(component, &x)| self.series[field.slot(component, 0)] = x);
        self.values
            .iter()
            .enumerate()
            .for_each(|(position, &value)| self.series[field.value_slot(position)] = value);
        (1..=ORDER).for_each(|k| field.advance(&mut self.series, k, false));
        self.work += (field.series.ops.len() * ORDER * COEFFICIENT_WORK) as u64;
        self.from = self.until;
        let mut length = limit - self.from;
        // At a root of 0 there is no series. One tiny step along the rates leaves that point.
        if self.from == 0.0
            && (0..field.moving)
                .any(|c| !self.series[field.slot(c, field.length(c, ORDER) - 1)].is_finite())
        {
            let higher = (0..field.moving).flat_map(|c| (2..=ORDER).map(move |k| field.slot(c, k)));
            higher.for_each(|slot| self.series[slot] = 0.0);
            length = TOLERANCE * length.min(1.0);
        }
        for k in [ORDER - 1, ORDER] {
            let live = (0..field.moving).filter(|&component| k < field.length(component, k));
            let size = |c: usize| {
                self.series[field.slot(c, k)].abs() / (TOLERANCE * (1.0 + self.state[c].abs()))
            };
            length = length.min(live.map(size).fold(0.0, f64::max).powf(-1.0 / k as f64));
        }
        // An exponential that is tiny now hides its growth from the test above, and could be
        // stepped over whole. So its argument may go only part of the way to zero.
        for (row, terms) in field.exponents() {
            let room = EXPONENT_ROOM[0] + EXPONENT_ROOM[1] * self.series[field.slot(row, 0)].abs();
            let reach =
                |k: usize| (room / self.series[field.slot(row, k)].abs()).powf(1.0 / k as f64);
            length = (1..terms.min(3)).map(reach).fold(length, f64::min);
        }
        loop {
            self.until = if length >= limit - self.from { limit } else { self.from + length };
            for component in 0..field.moving {
                self.state[component] = self.at(field, component, self.until);
            }
            if self.until <= self.from || !self.state.iter().all(|x| x.abs() < LARGEST_STATE) {
                return None;
            } else if !field.has_kinks || self.follows_field(field) {
                return Some(());
            }
            length *= 0.5;
        }
    }

    /// Whether the polynomials still solve the ODE at the end of the step. Past a kink they don't.
    fn follows_field(&mut self, field: &Field) -> bool {
        field.rates.values(Inputs::states(&self.state), &mut self.values);
        let length = self.until - self.from;
        field.rates.outputs.iter().enumerate().all(|(component, &output)| {
            let terms = (1..field.length(component, ORDER)).rev();
            let slope = terms.fold(0.0, |sum, k| {
                length.mul_add(sum, k as f64 * self.series[field.slot(component, k)])
            });
            (slope - self.values[output]).abs() * length
                <= KINK_LENIENCY * TOLERANCE * (1.0 + self.state[component].abs())
        })
    }

    /// A component at a time within the latest step.
    pub fn at(&self, field: &Field, component: usize, time: f64) -> f64 {
        if self.from == self.until {
            return self.state[component];
        }
        let terms = (0..field.length(component, ORDER)).rev();
        terms.fold(0.0, |sum, k| {
            (time - self.from).mul_add(sum, self.series[field.slot(component, k)])
        })
    }
}
