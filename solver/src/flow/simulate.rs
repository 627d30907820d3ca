//! Simulation of one solution by Taylor's method, in plain floats. It proves nothing.

use super::LARGEST_STATE;
use super::field::Field;
use crate::tape::Inputs;

/// About the order that does least work for the tolerance below.
const ORDER: usize = 14;

/// The error allowed in a step, relative to the state.
const TOLERANCE: f64 = 1e-11;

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
    /// All components at `until`.
    pub state: Vec<f64>,
    /// The latest step.
    pub from: f64,
    pub until: f64,
    pub work: u64,
}

impl Simulator {
    pub fn start(&mut self, field: &Field, state: impl Iterator<Item = f64>) {
        self.series.resize(self.series.len().max(field.slots(ORDER)), 0.0);
        self.state.clear();
        self.state.extend(state);
        (self.from, self.until) = (0.0, 0.0);
    }

    /// Takes a step that ends no later than `limit`. Fails where the solution does.
    pub fn step(&mut self, field: &Field, limit: f64) -> Option<()> {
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
