//! Validated Taylor integration of sets in Lohner's form P(u) + Q·r.
//!
//! P is a polynomial in the start values: linear for thin or nearly linear sets, and of higher
//! degree for wide ones. Each step computes the series of the whole set as Taylor models, takes
//! its order and length from their sizes, bounds the remainder over an a-priori tube, and gathers
//! all errors in a new orthogonal frame.

mod set;
mod tuning;

use super::LARGEST_STATE;
use super::field::{Field, MOST_ORDER};
use super::frame::Frame;
use super::pipe::{Ending, Piece, Pipe};
use crate::numeric::{Ball, Balls, Image, Interval, Models, Regularity, Space, dyadic, undyadic};
use crate::tape::Inputs;
use deltacert_certs::{FlowStep, Flowpipe, PipeId, Start};
use std::sync::OnceLock;
use tuning::*;

/// What to integrate, and how well.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub field: &'a Field,
    pub flow: u32,
    pub backward: bool,
    /// A bounded box, for all components.
    pub start: &'a [Interval],
    pub horizon: f64,
    /// The error allowed in one step of a thin set.
    pub tolerance: f64,
    pub degree: usize,
    pub frame: Frame,
    pub most_steps: usize,
}

/// The buffers of the integration, which grow once and are then reused.
#[derive(Clone, Default)]
pub struct Integrator {
    models: Models,
    balls: Balls,
    images: Vec<Image>,
    /// The ranges of the series' coefficients, `MOST_ORDER + 2` to a component.
    ranges: Vec<Interval>,
    tolerances: Vec<f64>,
    /// The tube of the moving components, and then the ranges of the others.
    tube: Vec<Interval>,
    remainders: Vec<Ball>,
    edges: Vec<f64>,
    frame: Vec<f64>,
    /// About how many multiplications have been done.
    pub work: u64,
}

const ROW: usize = MOST_ORDER + 2;

impl Request<'_> {
    pub fn is_symbol(&self, component: usize) -> bool {
        let x = self.start[component];
        x.width() > THIN * self.tolerance + ROUNDED_WIDTH * x.mag()
    }

    pub fn symbol_count(&self) -> usize {
        (0..self.start.len()).filter(|&component| self.is_symbol(component)).count()
    }

    /// The highest order worth its cost. Tight tolerances repay high orders; wide sets do not.
    fn order(&self, space: &Space) -> usize {
        let wanted = match space.symbols {
            0 => (-ORDER_PER_NAT * self.tolerance.ln()).clamp(WIDE_ORDER as f64, MOST_ORDER as f64)
                as usize,
            _ if space.degree == 1 => LINEAR_ORDER,
            _ => WIDE_ORDER,
        };
        wanted.min(
            (MOST_COEFFICIENTS
                / ((space.size + Space::OVERHEAD) * self.field.series.ops.len().max(1)))
            .saturating_sub(2),
        )
    }
}

impl Integrator {
    /// Integrates until the horizon, a failure, or a piece for which `enough` is true.
    pub fn integrate(&mut self, request: &Request, mut enough: impl FnMut(&Piece) -> bool) -> Pipe {
        let mut pipe = self.begin(request);
        let (order, moving) = (request.order(&self.models.space), request.field.moving);
        let room = (MOST_NUMBERS / (moving * (self.models.space.size + 3) + 3)).min(
            MOST_DENSE / ((order + 2) * request.start.len().max(1) * (pipe.symbols.len() + 2)),
        );
        let most_steps = request.most_steps.min(room);
        let mut guess = f64::INFINITY;
        while pipe.horizon() < request.horizon {
            let from = pipe.horizon();
            let Some((order, until)) = self
                .step(request, order, from, &mut guess)
                .filter(|_| pipe.pieces.len() <= most_steps)
            else {
                (pipe.ending, pipe.is_full) = (Ending::Failed, pipe.pieces.len() > room);
                break;
            };
            let piece = self.piece(request.field, order, [from, until]);
            let tube = piece.tube.iter().map(|x| [dyadic(x.lo), dyadic(x.hi)]).collect();
            let mut end = None;
            if until < request.horizon {
                if enough(&piece) {
                    pipe.ending = Ending::Stopped;
                } else {
                    end = self.next_set(
                        request,
                        order,
                        Interval::point(until) - Interval::point(from),
                        &mut pipe.curvature,
                    );
                    pipe.ending = if end.is_some() { Ending::Horizon } else { Ending::Failed };
                }
            }
            pipe.record.steps.push(FlowStep {
                until: dyadic(until),
                order: order as u8,
                tube,
                end,
            });
            pipe.pieces.push(piece);
            if pipe.ending != Ending::Horizon {
                break;
            }
        }
        pipe
    }

    /// Rebuilds the dense output of a recorded flowpipe, which the checker has confirmed.
    pub fn replay(&mut self, field: &Field, record: &Flowpipe) -> Vec<Piece> {
        let ball =
            |start: &Start| Ball { center: undyadic(start.center), radius: undyadic(start.radius) };
        let start: Vec<Ball> = record.start.iter().map(ball).collect();
        let symbols: Vec<usize> = (0..start.len()).filter(|&c| record.start[c].symbolic).collect();
        let highest = record.steps.iter().map(|step| usize::from(step.order)).max().unwrap_or(0);
        let mut pieces = vec![self.load_start(
            field,
            &start,
            &symbols,
            record.degree.into(),
            highest.min(MOST_ORDER),
        )];
        for step in record.steps.iter().take_while(|step| usize::from(step.order) <= MOST_ORDER) {
            let order = usize::from(step.order);
            self.load_values(field);
            (1..=order).for_each(|k| self.coefficient(field, k, record.backward));
            let tube = step.tube.iter().map(|&[lo, hi]| Interval::new(undyadic(lo), undyadic(hi)));
            self.tube.splice(..field.moving, tube);
            self.bound_remainders(field, order, record.backward);
            pieces.push(self.piece(
                field,
                order,
                [pieces[pieces.len() - 1].until, undyadic(step.until)],
            ));
            step.end.iter().for_each(|set| self.load_set(field, set));
        }
        pieces
    }

    fn begin(&mut self, request: &Request) -> Pipe {
        let with_room = |&x: &Interval| Ball::from(x).interval().pad(0.0, 0.0).hull(x);
        let ball =
            |x: &Interval| if x.lo == x.hi { Ball::exact(x.lo) } else { with_room(x).into() };
        let start: Vec<Ball> = request.start.iter().map(ball).collect();
        let symbols: Vec<usize> =
            (0..start.len()).filter(|&component| request.is_symbol(component)).collect();
        let degree = if symbols.is_empty() { 1 } else { request.degree };
        let order = request.order(&Space::shared(degree, symbols.len(), request.field.moving));
        let first = self.load_start(request.field, &start, &symbols, degree, order);
        let recorded = |(component, ball): (usize, &Ball)| Start {
            center: dyadic(ball.center),
            radius: dyadic(ball.radius),
            symbolic: request.is_symbol(component),
        };
        let record = Flowpipe {
            id: PipeId(0),
            flow: request.flow,
            backward: request.backward,
            degree: degree as u8,
            start: start.iter().enumerate().map(recorded).collect(),
            steps: Vec::new(),
        };
        let curvature = vec![0.0; symbols.len()];
        Pipe {
            record,
            id: OnceLock::new(),
            start,
            symbols,
            pieces: vec![first],
            ending: Ending::Horizon,
            is_full: false,
            curvature,
        }
    }

    /// Makes the start box the current set, and returns the piece for the instant 0.
    fn load_start(
        &mut self,
        field: &Field,
        start: &[Ball],
        symbols: &[usize],
        degree: usize,
        order: usize,
    ) -> Piece {
        let space = Space::shared(degree, symbols.len(), field.moving);
        self.models.prepare(&space, field.slots(order + 1));
        self.balls.reserve(field.slots(order + 1));
        self.ranges.resize(field.moving * ROW, Interval::ZERO);
        for (component, &ball) in start.iter().enumerate() {
            let slot = field.slot(component, 0);
            match symbols.binary_search(&component) {
                Ok(symbol) => self.models.set_variable(slot, ball, 1 + symbol),
                Err(_) if component < field.moving => {
                    self.models.set_variable(slot, ball, space.monomials + component)
                }
                Err(_) => self.models.set_constant(slot, ball),
            }
        }
        self.tube.clear();
        self.tube.extend(start.iter().map(|ball| ball.interval()));
        self.tube[..field.moving].fill(Interval::ENTIRE);
        self.remainders.clear();
        self.remainders.resize(field.moving, Ball::ZERO);
        (0..field.moving).for_each(|component| {
            self.ranges[component * ROW] = self.models.range(field.slot(component, 0))
        });
        self.piece(field, 0, [0.0, 0.0])
    }

    /// Computes the models of all operations on the current set.
    fn load_values(&mut self, field: &Field) {
        (0..field.series.ops.len()).for_each(|position| {
            field.series.model(position, &mut self.models, |p| field.value_slot(p))
        });
        (0..field.moving).for_each(|component| {
            self.ranges[component * ROW] = self.models.range(field.slot(component, 0))
        });
    }

    fn coefficient(&mut self, field: &Field, k: usize, backward: bool) {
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
    fn set_tolerances(&mut self, request: &Request) {
        self.tolerances.clear();
        for (component, range) in self.ranges.iter().step_by(ROW).enumerate() {
            let radius = range.width() / 2.0;
            let share = match self.models.space.degree {
                1 => RELATIVE_TOLERANCE * radius,
                _ => (WIDE_TOLERANCES[0] * self.errors(request.field.slot(component, 0)))
                    .min(WIDE_TOLERANCES[1] * radius),
            };
            self.tolerances.push(request.tolerance + share + ROUNDING * range.mag());
        }
    }

    /// Computes the series and a tube for one step from the current set. Returns its order and
    /// its end. `guess` carries what the remainder allowed from step to step.
    fn step(
        &mut self,
        request: &Request,
        most_order: usize,
        from: f64,
        guess: &mut f64,
    ) -> Option<(usize, f64)> {
        let (field, remaining) =
            (request.field, (request.horizon - from).min(LONGEST_STEP * (1.0 + from)));
        self.load_values(field);
        self.set_tolerances(request);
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
    fn sweep(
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
        // A low order is forced on us, and could never meet the tolerance that a high one does.
        let leniency = if order < 2 { LOW_ORDER_LENIENCY } else { 1.0 };
        for component in 0..field.moving {
            let sweep = self.sweep(field, component, order, Interval::ZERO, length);
            let margin = TUBE_TOLERANCES * leniency * self.tolerances[component]
                + TUBE_SHARE * sweep.width();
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
            sweep.pad(SWEEP_ROOM[0], SWEEP_ROOM[1] * sweep.width()).is_subset(self.tube[component])
        };
        match excess <= 1.0 && (0..field.moving).all(inside) {
            true => Ok(factor),
            // The tube shrinks with the step, so the remainder falls faster than its order says.
            false => Err(Trouble::Shorten(factor.clamp(SHRINKING[0], SHRINKING[1]))),
        }
    }

    /// Bounds coefficient `order + 1` over the tube, and returns the regularity there.
    fn bound_remainders(&mut self, field: &Field, order: usize, backward: bool) -> Regularity {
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
                self.balls.set(field.value_slot(position), image.range.pad(ROUNDING, 0.0).into());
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

    fn piece(&self, field: &Field, order: usize, [from, until]: [f64; 2]) -> Piece {
        let (symbols, tube) = (self.models.space.symbols, self.tube[..field.moving].to_vec());
        let count = (0..field.moving).map(|component| field.length(component, order) + 1).sum();
        let (mut rest, mut whole) = (Vec::with_capacity(count), Vec::with_capacity(count));
        let (mut starts, mut linear) = (vec![0], Vec::with_capacity(count * symbols));
        for (component, remainder) in self.remainders.iter().enumerate() {
            for k in 0..field.length(component, order) {
                let (slot, range) = (field.slot(component, k), self.ranges[component * ROW + k]);
                rest.push(if symbols == 0 {
                    range
                } else {
                    self.models.range_without(slot, symbols)
                });
                linear.extend((1..=symbols).map(|index| self.models.coefficient(slot, index)));
                whole.push(range);
            }
            rest.push(remainder.interval());
            whole.push(remainder.interval());
            linear.resize(rest.len() * symbols, 0.0);
            starts.push(rest.len());
        }
        Piece { from, until, tube, starts, rest, whole, linear }
    }
}

/// Why a step of some length was not taken.
enum Trouble {
    Shorten(f64),
    Irregular(Regularity),
}
