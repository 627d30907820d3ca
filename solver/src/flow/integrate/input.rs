//! Inputs in a step.
//!
//! The mean of an input over a step is a symbol of the set, a *noise*, which later steps keep. So
//! the effects of earlier inputs are never wrapped in a box. What the mean leaves out is bounded as
//! the checker's rule does, and shrinks with the step.

use super::tuning::MOST_NUMBERS;
use super::{Integrator, Request};
use crate::flow::Field;
use crate::numeric::{Ball, Interval, dyadic, undyadic};
use deltacert_certs::{Fraction, Method};

/// A step is at most this long, in units of the time in which the flow turns an input's effect.
/// Each level of accuracy halves it, and also halves a step that would reach the horizon.
const TURN: f64 = 0.25;

/// The most noises of a set. With more steps, the oldest are folded into the errors.
pub const MOST_NOISES: usize = 1200;

/// A deviation is found in so many rounds, and then enlarged by this factor, so that it confirms
/// itself with room for the checker's rounding.
const ROUNDS: usize = 12;
const ENLARGEMENT: f64 = 1.05;
const ROOM: f64 = 1e-6;

/// No deviation is less than this share of the largest, or than the second figure.
const LEAST_DEVIATION: [f64; 2] = [1e-9, 1e-60];

/// How far a component may be from the solution whose inputs keep to their means.
#[derive(Clone, Copy)]
pub struct Deviation {
    pub at_end: f64,
    /// Its rate's response to the inputs' radii.
    swing: f64,
}

impl Deviation {
    /// The bound for the last `left` of a step, or for the whole of it.
    pub fn within(self, left: f64, length: f64) -> f64 {
        (self.at_end + self.swing * (0.5 * length).min(2.0 * left)) * (1.0 + ROOM)
    }

    pub fn throughout(self, length: f64) -> f64 {
        self.within(length, length)
    }
}

/// The longest step at which the means stand for the inputs well enough, near a state.
fn longest_step(request: &Request, state: &[f64]) -> f64 {
    let field = request.field;
    let jacobian = field.jacobian(state).abs();
    let radii = nalgebra::DVector::from_iterator(
        field.inputs.len(),
        field.inputs.iter().map(|x| x.width()),
    );
    let push = jacobian.columns(field.dimension, field.inputs.len()) * radii;
    let turn = (jacobian.columns(0, field.moving) * &push).amax() / push.amax();
    let longest = if turn.is_normal() { TURN / turn } else { f64::INFINITY };
    longest.min(request.horizon) * 0.5_f64.powi(request.level)
}

impl Integrator {
    /// The noises of the set that it starts from, and about as many more as its steps will need.
    pub(super) fn count_noises(&self, request: &Request) -> usize {
        let (inherited, next) = request.from.map_or((0, 0), |set| (set.noises, set.next_noise));
        let inputs = if request.single.is_some() { 0 } else { request.field.inputs.len() };
        if inputs == 0 {
            return inherited;
        }
        let state: Vec<f64> =
            request.states().iter().chain(&request.field.inputs).map(|x| x.mid()).collect();
        let steps =
            (request.horizon / longest_step(request, &state)).min(MOST_NOISES as f64) as usize + 2;
        let room = MOST_NUMBERS / ((steps + 2) * request.field.moving.max(1));
        inherited.max((next + inputs * steps).min(room).min(MOST_NOISES)).max(next + inputs)
    }

    pub(super) fn longest_with_inputs(&self, request: &Request) -> f64 {
        let field = request.field;
        if field.inputs.is_empty() || request.single.is_some() {
            return f64::INFINITY;
        }
        let states = 0..field.dimension + field.inputs.len();
        longest_step(
            request,
            &Vec::from_iter(states.map(|s| self.models.coefficient(field.slot(s, 0), 0))),
        )
    }

    /// Gives the inputs their models for the step from a time, and returns its method so far.
    pub(super) fn load_inputs(&mut self, request: &Request, time: f64) -> Method {
        let held =
            request.single.map_or(Vec::new(), |inputs| inputs.exact_values(request.field, time));
        let has_noise = !request.field.inputs.is_empty() && request.single.is_none();
        let method = Method {
            held: held.into_iter().map(Fraction).collect(),
            noise: if has_noise { self.next_noise as u16 } else { 0 },
            ..Method::default()
        };
        self.load_method(request.field, &method);
        method
    }

    pub(super) fn load_method(&mut self, field: &Field, method: &Method) {
        self.deviations.clear();
        for (input, &range) in field.inputs.iter().enumerate() {
            let (state, noise) = (field.dimension + input, usize::from(method.noise) + input);
            self.tube[state] = method.held.get(input).map_or(range, |Fraction(value)| value.into());
            let (slot, ball) = (field.slot(state, 0), Ball::from(self.tube[state]));
            match method.held.is_empty() && noise < self.noises {
                true => self.models.set_variable(slot, ball, self.models.space.monomials + noise),
                false => self.models.set_constant(slot, ball),
            }
        }
    }

    /// The first noise after `used` of which `wanted` in a row exist.
    pub(super) fn noise_after(&self, used: usize, wanted: usize) -> usize {
        if used + wanted <= self.noises { used } else { 0 }
    }

    pub(super) fn with_deviations(&self, method: Method) -> Method {
        Method { deviation: self.deviations.iter().map(|d| dyadic(d.at_end)).collect(), ..method }
    }

    /// For each rate, the size of its response to the inputs' radii, and how doubtful that is. The
    /// remainders must have been bounded on the tube.
    fn responses(&self, field: &Field) -> Vec<(f64, f64)> {
        let mut responses = vec![(0.0, 0.0); field.series.outputs.len()];
        for (input, &range) in field.inputs.iter().enumerate() {
            let mut direction = vec![Interval::ZERO; self.tube.len()];
            direction[field.dimension + input] = Interval::point(Ball::from(range).radius);
            let slopes = field.derivative(&self.balls, &self.images, &direction);
            for ((swing, doubt), slope) in
                responses.iter_mut().zip(slopes.into_iter().map(Ball::from))
            {
                *swing += slope.center.abs() * (1.0 + ROOM);
                *doubt += slope.radius * (1.0 + ROOM) + slope.center.abs() * ROOM * ROOM;
            }
        }
        responses
    }

    pub(super) fn recorded_deviations(&self, field: &Field, method: &Method) -> Vec<Deviation> {
        let responses =
            if method.deviation.is_empty() { Vec::new() } else { self.responses(field) };
        let deviation = |(&at_end, (swing, _))| Deviation { at_end: undyadic(at_end), swing };
        method.deviation.iter().zip(responses).map(deviation).collect()
    }

    /// Deviations that confirm themselves for a step of this length, if it is short enough.
    pub(super) fn deviate(&mut self, field: &Field, length: f64) -> Option<Vec<Deviation>> {
        let responses = self.responses(field);
        let needed = |deviations: &[f64]| -> Vec<f64> {
            let gap = |(e, (swing, _)): (&f64, &(f64, f64))| {
                Interval::symmetric(e + swing * length / 3.0)
            };
            let mut direction: Vec<Interval> = deviations.iter().zip(&responses).map(gap).collect();
            direction.resize(self.tube.len(), Interval::ZERO);
            let slopes = field.derivative(&self.balls, &self.images, &direction);
            let change =
                |(slope, (_, doubt)): (Interval, &(f64, f64))| (slope.mag() + 2.0 * doubt) * length;
            slopes.into_iter().zip(&responses).map(change).collect()
        };
        let mut deviations = vec![0.0; responses.len()];
        for _ in 0..ROUNDS {
            let next = needed(&deviations);
            if next.iter().zip(&deviations).all(|(next, e)| next * (1.0 + ROOM) < *e) {
                let deviation = |(at_end, &(swing, _))| Deviation { at_end, swing };
                return Some(deviations.into_iter().zip(&responses).map(deviation).collect());
            }
            let largest = next.iter().fold(0.0, |a: f64, &b| a.max(b));
            (largest < crate::flow::LARGEST_STATE && next.iter().all(|x| x.is_finite()))
                .then_some(())?;
            let least = LEAST_DEVIATION[0] * largest + LEAST_DEVIATION[1];
            deviations = next.into_iter().map(|next| ENLARGEMENT * next + least).collect();
        }
        None
    }
}
