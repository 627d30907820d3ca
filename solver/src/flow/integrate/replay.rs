//! Loading what a record says: its start, and each of its steps once more.

use super::{Integrator, ROW};
use crate::flow::field::{Field, MOST_ORDER};
use crate::flow::pipe::Piece;
use crate::numeric::{Ball, Interval, Space, undyadic};
use deltacert_certs::{Extension, Flowpipe, Method, Set, Start};

/// A flowpipe as a certificate has it.
pub type Recorded<'r> = (&'r Flowpipe, &'r Extension);

fn ball(start: &Start) -> Ball {
    Ball { center: undyadic(start.center), radius: undyadic(start.radius) }
}

/// The degree in time of a recorded step.
fn degree((record, extension): Recorded, step: usize) -> usize {
    let curve = extension.methods.get(step).and_then(|method| method.curve.as_ref());
    curve.map_or(record.steps[step].order.into(), |curve| curve.later.len())
}

impl Integrator {
    /// Rebuilds the dense output of a recorded flowpipe, which the checker has confirmed. `from` is
    /// the set that it starts from, and the field must then be `carrying`.
    pub fn replay(&mut self, field: &Field, recorded: Recorded, from: Option<&Set>) -> Vec<Piece> {
        let steps = &recorded.0.steps;
        let count =
            (0..steps.len()).take_while(|&step| degree(recorded, step) <= MOST_ORDER).count();
        let mut pieces = vec![self.load_start(field, recorded, from, MOST_ORDER, 0)];
        for (number, step) in steps[..count].iter().enumerate() {
            let span = [pieces[number].until, undyadic(step.until)];
            let degree = self.load_step(field, recorded, number);
            pieces.push(self.piece(field, degree, span));
        }
        pieces
    }

    /// Computes the series of a recorded step, and returns its degree.
    pub(super) fn load_step(&mut self, field: &Field, recorded: Recorded, number: usize) -> usize {
        let (record, extension) = recorded;
        let (step, order, plain) =
            (&record.steps[number], degree(recorded, number), Method::default());
        let before = number.checked_sub(1).map(|before| &record.steps[before]);
        before.and_then(|step| step.end.as_ref()).iter().for_each(|set| self.load_set(field, set));
        let method = extension.methods.get(number).unwrap_or(&plain);
        let tube = step.tube.iter().map(|&[lo, hi]| Interval::new(undyadic(lo), undyadic(hi)));
        self.tube.splice(..field.moving, tube);
        self.load_method(field, method);
        if let Some(curve) = &method.curve {
            self.load_curve(field, curve, false);
            return order;
        }
        self.load_values(field);
        (1..=order).for_each(|k| self.coefficient(field, k, record.backward));
        self.bound_remainders(field, order, record.backward);
        self.deviations = self.recorded_deviations(field, method);
        order
    }

    /// Makes the start the current set, and returns the piece for the instant 0. The space has
    /// `spare` further symbols at its end.
    pub(super) fn load_start(
        &mut self,
        field: &Field,
        (record, extension): Recorded,
        from: Option<&Set>,
        order: usize,
        spare: usize,
    ) -> Piece {
        let symbols = record.start.iter().filter(|start| start.symbolic).count();
        self.noises = extension.noises.into();
        let space =
            Space::shared(record.degree.into(), symbols, self.noises + field.moving + spare);
        self.models.prepare(&space, field.slots(order + 1));
        self.balls.reserve(field.slots(order + 1));
        self.ranges.resize(field.moving * ROW, Interval::ZERO);
        match from {
            Some(set) => self.load_set(field, set),
            None => self.load_box(field, record),
        }
        self.tube.clear();
        self.tube.resize(field.moving, Interval::ENTIRE);
        let others = record.start.iter().take(field.dimension).skip(field.moving);
        self.tube
            .extend(others.map(|start| ball(start).interval()).chain(field.inputs.iter().copied()));
        self.deviations.clear();
        self.remainders.clear();
        self.remainders.resize(field.moving, Ball::ZERO);
        (0..field.moving).for_each(|component| {
            self.ranges[component * ROW] = self.models.range(field.slot(component, 0))
        });
        self.piece(field, 0, [0.0, 0.0])
    }

    pub(super) fn load_box(&mut self, field: &Field, record: &Flowpipe) {
        let (mut symbols, errors) = (0, self.first_error());
        for (component, start) in record.start.iter().enumerate() {
            let slot = field.slot(component, 0);
            symbols += usize::from(start.symbolic);
            match start.symbolic {
                true => self.models.set_variable(slot, ball(start), symbols),
                false if component < field.moving => {
                    self.models.set_variable(slot, ball(start), errors + component)
                }
                false => self.models.set_constant(slot, ball(start)),
            }
        }
    }

    /// The index of the first symbol of Q·r. The noises come before it.
    pub(super) fn first_error(&self) -> usize {
        self.models.space.monomials + self.noises
    }
}
