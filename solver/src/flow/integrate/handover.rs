//! Hands the set at the end of a flowpipe on to the next, as the Carry rule confirms it.

use super::{Integrator, ROW};
use crate::flow::{Carried, Field, Frame, Pipe};
use crate::numeric::{Algebra, Ball, Interval, Models, dyadic};
use crate::tape::{Op, Tape};
use deltacert_certs::{Dyadic, LemmaId};
use std::collections::HashMap;

/// The most of Newton's steps for a crossing time. One counts only if it leaves at most this share
/// of the time's error.
const MOST_ROUNDS: usize = 4;
const CONTRACTION: f64 = 0.8;

/// A model gives way to its variable's range if its rough part is this many times as wide, or all
/// of it the second figure.
const WORSE: [f64; 2] = [1.3, 3.0];

/// The models of variables at the end of a stay.
pub struct Handover<'h> {
    integrator: &'h mut Integrator,
    field: &'h Field,
    pipe: &'h Pipe,
    step: usize,
    order: usize,
    /// The variables of the end, and the box.
    ends: &'h [usize],
    boxes: &'h [Interval],
    /// The slot of the time since the step began, and of each variable that has a model.
    time: usize,
    slots: HashMap<usize, usize>,
    unused: usize,
}

impl Integrator {
    /// `None` unless the durations fall within one step of the flowpipe.
    pub fn hand_over<'h>(
        &'h mut self,
        field: &'h Field,
        pipe: &'h Pipe,
        ends: &'h [usize],
        boxes: &'h [Interval],
        durations: Interval,
    ) -> Option<Handover<'h>> {
        let step = pipe.pieces[1..].partition_point(|piece| piece.until < durations.hi);
        let piece = pipe.pieces.get(1 + step).filter(|piece| piece.from <= durations.lo)?;
        let (recorded, from) =
            ((&pipe.record, &pipe.extension), pipe.from.as_ref().map(|set| &set.set));
        self.load_start(field, recorded, from, ROW - 2, 1);
        let order = self.load_step(field, recorded, step);
        let (times, length) =
            (durations - Interval::point(piece.from), (piece.until - piece.from).next_up());
        for (component, deviation) in self.deviations.iter().enumerate() {
            let error = deviation.within((length - times.lo).next_up(), length);
            self.models.alter(field.slot(component, 0), field.slot(component, 0), |_| error);
        }
        let (time, last) = (field.slots(order + 1), self.models.space.size - 1);
        self.models.follow_kinks(time + 1 + ends.len());
        self.models.set_variable(time, times.into(), last);
        let slots = ends.iter().copied().zip(time + 1..).collect();
        let unused = time + 1 + ends.len();
        let mut handover = Handover {
            integrator: self,
            field,
            pipe,
            step,
            order,
            ends,
            boxes,
            time,
            slots,
            unused,
        };
        handover.arrive();
        Some(handover)
    }
}

impl Handover<'_> {
    pub fn step(&self) -> usize {
        self.step
    }

    fn models(&mut self) -> &mut Models {
        &mut self.integrator.models
    }

    fn allot(&mut self, count: usize) -> usize {
        self.unused += count;
        self.integrator.models.follow_kinks(self.unused);
        self.unused - count
    }

    /// Evaluates each component's series at the time.
    fn arrive(&mut self) {
        let (field, Integrator { models, remainders, work, .. }) =
            (self.field, &mut *self.integrator);
        for component in 0..self.ends.len() {
            let out = self.time + 1 + component;
            let (terms, remainder) = match remainders.get(component) {
                Some(&remainder) => (field.length(component, self.order), remainder),
                None => (1, Ball::ZERO),
            };
            models.set_constant(out, remainder);
            for k in (0..terms).rev() {
                models.product(out, self.time, out);
                models.sum(
                    out,
                    [(Ball::ONE, out), (Ball::ONE, field.slot(component, k))].into_iter(),
                );
            }
            *work += (terms * models.space.product_cost() / 2) as u64;
        }
    }

    /// The slot of the model of a tape's output.
    fn evaluate(&mut self, tape: &Tape) -> usize {
        let first = self.allot(tape.ops.len());
        let models = &mut self.integrator.models;
        let slot = |position: usize| match tape.ops[position] {
            Op::Var(var) => self.slots.get(&var).copied().unwrap_or(first + position),
            _ => first + position,
        };
        for (var, position) in tape.variables().filter(|(var, _)| !self.slots.contains_key(var)) {
            models.set_constant(first + position, self.boxes[var].into());
        }
        (0..tape.ops.len()).for_each(|position| tape.model(position, models, slot));
        let arguments: usize = tape.ops.iter().map(|op| op.arguments().count()).sum();
        self.integrator.work += (arguments * (models.space.size + 20)) as u64;
        slot(tape.outputs[0])
    }

    /// How far the time may be from its polynomial.
    pub fn time_error(&self) -> f64 {
        self.integrator.models.coefficient(self.time, self.integrator.models.space.size - 1).abs()
    }

    /// Narrows the time by a term that is 0 at the end. Returns the slopes of the steps that
    /// helped.
    pub fn meet(&mut self, guard: &Tape) -> Vec<Dyadic> {
        let (mut slopes, last) = (Vec::new(), self.integrator.models.space.size - 1);
        for _ in 0..MOST_ROUNDS {
            let (excess, next, time, error) =
                (self.evaluate(guard), self.allot(1), self.time, self.time_error());
            let models = self.models();
            let slope = models.coefficient(time, last) / models.coefficient(excess, last);
            if !slope.is_normal() || !models.is_valid(excess) {
                break;
            }
            models.sum(next, [(Ball::ONE, time), (Ball::exact(-slope), excess)].into_iter());
            let left = (models.coefficient(next, last).abs() + models.error(next)).next_up();
            if left >= CONTRACTION * error {
                break;
            }
            let mut coefficients = models.coefficients(next).to_vec();
            coefficients.resize(last, 0.0);
            coefficients.push(left);
            // The checker's error is smaller, and so is its coefficient for it.
            models.set(time, last + 1, 0.0, |own| own.copy_from_slice(&coefficients));
            slopes.push(dyadic(slope));
            self.arrive();
        }
        slopes
    }

    /// Gives a variable the value that an equation with this coefficient for it leaves.
    pub fn reset(&mut self, var: usize, coefficient: Interval, equation: &Tape) {
        let out = self.allot(1);
        self.models().set_constant(out, Ball::ZERO);
        self.slots.insert(var, out);
        let rest = self.evaluate(equation);
        self.models().sum(out, [(Ball::from(-coefficient.recip()), rest)].into_iter());
    }

    fn roughness(&self, slot: usize) -> f64 {
        self.integrator.models.range_without(slot, self.pipe.symbols.len()).width()
    }

    /// Forgets a variable's model if its range in the box says more, for symbols in these ranges.
    pub fn drop_if_poor(&mut self, var: usize, symbols: &[Interval]) -> bool {
        let (slot, width) = (self.slots[&var], self.boxes[var].width());
        let slope = |(j, u): (usize, &Interval)| {
            self.integrator.models.coefficient(slot, 1 + j).abs() * u.width()
        };
        let (rough, linear) =
            (self.roughness(slot), symbols.iter().enumerate().map(slope).sum::<f64>());
        let is_poor = !(rough <= WORSE[0] * width && rough + linear <= WORSE[1] * width);
        is_poor && self.slots.remove(&var).is_some()
    }

    pub fn has_model(&self, var: usize) -> bool {
        self.slots.contains_key(&var)
    }

    /// The set of these variables, for a flow with so many inputs. It has no id yet.
    pub fn finish(
        mut self,
        variables: &[usize],
        anchors: &[usize],
        inputs: usize,
    ) -> Option<Carried> {
        let first = self.allot(variables.len());
        for (out, var) in (first..).zip(variables) {
            match self.slots.get(var) {
                Some(&slot) => self.integrator.models.alter(out, slot, |_| 0.0),
                None => self.integrator.models.set_constant(out, self.boxes[*var].into()),
            }
        }
        let slots = first..first + variables.len();
        let ranges: Vec<Interval> =
            slots.clone().map(|slot| self.integrator.models.range(slot)).collect();
        ranges.iter().all(|range| range.mag() < crate::flow::LARGEST_STATE).then_some(())?;
        let roughness = slots.map(|slot| self.roughness(slot)).collect();
        let (pipe, method) = (self.pipe, self.pipe.extension.methods.get(self.step));
        let inherited = pipe.from.as_ref().map_or(0, |set| set.next_noise);
        let next_noise = match self.field.inputs.len() {
            0 => inherited,
            own => method.map_or(0, |method| usize::from(method.noise)) + own,
        };
        let next_noise =
            if next_noise + inputs > super::input::MOST_NOISES { 0 } else { next_noise };
        let vacated = next_noise..next_noise + inputs;
        let set = self.integrator.enclose(
            variables.len(),
            |c| first + c,
            Some(Frame::Turning),
            vacated,
        )?;
        Some(Carried {
            id: LemmaId(0),
            anchors: anchors.to_vec(),
            start: pipe.start.clone(),
            symbols: pipe.symbols.clone(),
            degree: pipe.record.degree.into(),
            set,
            ranges,
            roughness,
            noises: pipe.extension.noises.into(),
            next_noise,
            curvature: pipe.curvature.clone(),
        })
    }
}
