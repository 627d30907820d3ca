//! One explicit step: its series, its order and length, and a tube that holds it.

use super::tuning::*;
use super::{Integrator, ROW, Request};
use crate::flow::{Field, LARGEST_STATE};
use crate::numeric::{Ball, Interval, Regularity};
use crate::tape::Inputs;

/// Why a step of some length was not taken.
enum Trouble {
    Shorten(f64),
    Irregular(Regularity),
}

impl Integrator {
    /// Computes the models of all operations on the current set.
    pub(super) fn load_values(&mut self, field: &Field) {
        (0..field.series.ops.len()).for_each(|position| {
            field.series.model(position, &mut self.models, |p| field.value_slot(p))
        });
        (0..field.moving).for_each(|component| {
            self.ranges[component * ROW] = self.models.range(field.slot(component, 0))
        });
    }

    pub(super) fn coefficient(&mut self, field: &Field, k: usize, backward: bool) {
        field.advance(&mut self.models, k, backward);
        for component in (0..field.moving).filter(|&component| k < field.length(component, k)) {
            self.ranges[component * ROW + k] = self.models.range(field.slot(component, k));
        }
        self.work += (field.series.ops.len()
            * (k + 2)
            * (self.models.space.product_cost() + PRODUCT_OVERHEAD)
            / PRODUCTS_PER_NANOSECOND) as u64;
    }

    /// Decides how much error the next step may add to each component.
    pub(super) fn set_tolerances(&mut self, request: &Request) {
        self.tolerances.clear();
        for (component, range) in self.ranges.iter().step_by(ROW).enumerate() {
            let radius = range.width() / 2.0;
            // A witness must come within δ outright. Otherwise the units of a state do not matter.
            self.sizes[component] = self.sizes[component].max(range.mag());
            let scale = if request.single.is_some() {
                1.0
            } else {
                (self.sizes[component] / PLAIN_SIZE).max(1.0)
            };
            let share = match self.models.space.degree {
                1 => RELATIVE_TOLERANCE * radius,
                _ => (WIDE_TOLERANCES[0] * self.errors(request.field.slot(component, 0)))
                    .min(WIDE_TOLERANCES[1] * radius),
            };
            let share = share * REFINEMENT.powi(request.level);
            let rounding = ROUNDING[usize::from(request.is_finest())] * range.mag();
            self.tolerances.push(request.tolerance * scale + share + rounding);
        }
    }

    /// Computes the series and a tube for one step from the current set. Returns its order and
    /// its end. `guess` carries what the remainder allowed from step to step.
    pub(super) fn step(
        &mut self,
        request: &Request,
        most_order: usize,
        from: f64,
        guess: &mut f64,
    ) -> Option<(usize, f64)> {
        let (field, remaining) =
            (request.field, (request.horizon - from).min(LONGEST_STEP * (1.0 + from)));
        let remaining = if field.inputs.is_empty() { remaining } else { remaining.min(*guess) };
        let (mut order, mut allowed) = (0, [0.0_f64; 2]);
        while order < most_order && allowed[0].min(allowed[1]) < remaining {
            self.coefficient(field, order + 1, request.backward);
            let live = (0..field.moving)
                .filter(|&component| order + 1 < field.length(component, order + 1));
            let ratio = live
                .map(|c| self.ranges[c * ROW + order + 1].mag() / self.tolerances[c])
                .fold(0.0, f64::max);
            if !ratio.is_finite() {
                break;
            }
            order += 1;
            allowed = [allowed[1], ratio.powf(-1.0 / order as f64)];
        }
        // The last coefficient is part of the polynomial, so the error is that of the next one.
        let mut length = if order < 2 { remaining } else { OPTIMISM * allowed[0].min(allowed[1]) }
            .min(remaining)
            .min(*guess);
        let (first_try, mut kinked) = (length, 0);
        for _ in 0..MOST_TRIES {
            let until = if length >= NEARLY_THERE * remaining
                && length >= NEARLY_THERE * (request.horizon - from)
            {
                request.horizon
            } else {
                from + length
            };
            if until <= from + SHORTEST_STEP * from
                || !(1.0 / LARGEST_STATE..LARGEST_STATE).contains(&length)
            {
                return None;
            }
            length = (until - from).next_up();
            match self.try_length(request, order, length) {
                Ok(growth) => {
                    *guess = if length < first_try || *guess <= first_try {
                        length * growth.clamp(1.0, MOST_GROWTH)
                    } else {
                        f64::INFINITY
                    };
                    return Some((order, until));
                }
                Err(Trouble::Shorten(factor)) => length *= factor,
                // A shorter step may stop before the kink. Close to it, a low order crosses it.
                Err(Trouble::Irregular(regularity)) => {
                    kinked += 1;
                    if (kinked >= KINK_TRIES || length < AT_KINK * from)
                        && regularity >= Regularity::Continuous
                    {
                        (order, length) = (
                            order.min(usize::from(regularity == Regularity::Lipschitz)),
                            first_try,
                        );
                    } else {
                        length *= SHRINKING[0];
                    }
                }
            }
        }
        None
    }

    /// The range of a component's Taylor polynomial, with `remainder` after it, for a step.
    pub(super) fn sweep(
        &self,
        field: &Field,
        component: usize,
        order: usize,
        remainder: Interval,
        length: f64,
    ) -> Interval {
        let coefficients = &self.ranges[component * ROW..][..field.length(component, order)];
        Interval::new(0.0, length).polynomial(coefficients.iter().copied().chain([remainder]))
    }

    /// Finds a tube for a step of this length. Returns the factor by which it could be longer.
    fn try_length(&mut self, request: &Request, order: usize, length: f64) -> Result<f64, Trouble> {
        let field = request.field;
        if order == 0 {
            self.deviations.clear();
        }
        // A low order is forced on us, and could never meet the tolerance that a high one does.
        let leniency = if order < 2 { LOW_ORDER_LENIENCY } else { 1.0 };
        for component in 0..field.moving {
            let sweep = self.sweep(field, component, order, Interval::ZERO, length);
            let margin = TUBE_TOLERANCES * leniency * self.tolerances[component]
                + TUBE_SHARE * sweep.width()
                + TUBE_DEVIATIONS
                    * self.deviations.get(component).map_or(0.0, |d| d.throughout(length));
            self.tube[component] = sweep.pad(TUBE_ROOM, margin);
        }
        if !self.tube.iter().all(|x| x.mag() < LARGEST_TUBE) {
            return Err(Trouble::Shorten(BLOWN_UP));
        }
        let regularity = self.bound_remainders(field, order, request.backward);
        if regularity
            < [Regularity::Continuous, Regularity::Lipschitz, Regularity::Smooth][order.min(2)]
        {
            return Err(Trouble::Irregular(regularity));
        }
        if order > 0 && request.single.is_none() && !field.inputs.is_empty() {
            let was_known = !self.deviations.is_empty();
            self.deviations = self.deviate(field, length).ok_or(Trouble::Shorten(SHRINKING[0]))?;
            if !was_known {
                return self.try_length(request, order, length);
            }
        }
        let mut excess: f64 = LEAST_EXCESS;
        for (component, remainder) in self.remainders.iter().enumerate() {
            let size = remainder.interval().mag() * length.powi(order as i32 + 1);
            excess =
                excess.max(size / (REMAINDER_TOLERANCES * leniency * self.tolerances[component]));
        }
        let factor = SAFETY * excess.powf(-1.0 / (order + 1) as f64);
        let inside = |component: usize| {
            let sweep =
                self.sweep(field, component, order, self.remainders[component].interval(), length);
            let deviation = self.deviations.get(component).map_or(0.0, |d| d.throughout(length));
            sweep
                .pad(SWEEP_ROOM[0], SWEEP_ROOM[1] * sweep.width() + deviation)
                .is_subset(self.tube[component])
        };
        match excess <= 1.0 && (0..field.moving).all(inside) {
            true => Ok(factor),
            // The tube shrinks with the step, so the remainder falls faster than its order says.
            false => Err(Trouble::Shorten(factor.clamp(SHRINKING[0], SHRINKING[1]))),
        }
    }

    /// Bounds coefficient `order + 1` over the tube, and returns the regularity there.
    pub(super) fn bound_remainders(
        &mut self,
        field: &Field,
        order: usize,
        backward: bool,
    ) -> Regularity {
        let tape = if order == 0 { &field.rates } else { &field.series };
        let regularity = tape.images(Inputs::states(&self.tube), &mut self.images);
        let bounded = self.images.iter().all(|image| image.range.is_bounded());
        if order == 0 {
            let rate = |&output: &usize| {
                if backward { -self.images[output].range } else { self.images[output].range }
            };
            self.remainders
                .iter_mut()
                .zip(&tape.outputs)
                .for_each(|(r, output)| *r = rate(output).pad(ROUNDED_WIDTH, 0.0).into());
        } else {
            for (position, image) in self.images.iter().enumerate() {
                self.balls
                    .set(field.value_slot(position), image.range.pad(ROUNDING[0], 0.0).into());
            }
            (1..=order + 1).for_each(|k| field.advance(&mut self.balls, k, backward));
            for (component, remainder) in self.remainders.iter_mut().enumerate() {
                let live = order + 1 < field.length(component, order + 1);
                *remainder = if live {
                    self.balls.get(field.slot(component, order + 1))
                } else {
                    Ball::ZERO
                };
            }
        }
        self.work += (tape.ops.len() * (order + 4) * (order + 4)) as u64;
        if bounded { regularity } else { regularity.min(Regularity::Partial) }
    }

    /// Takes one step of a given length, with as large an error as that needs. Returns its order.
    pub(super) fn cross(&mut self, request: &Request, order: usize, length: f64) -> Option<usize> {
        (1..=order).for_each(|k| self.coefficient(request.field, k, request.backward));
        (0..MOST_WIDENINGS).find_map(|_| {
            let fits = self.try_length(request, order, length).is_ok();
            self.tolerances.iter_mut().for_each(|tolerance| *tolerance *= WIDENING);
            fits.then_some(order)
        })
    }
}
