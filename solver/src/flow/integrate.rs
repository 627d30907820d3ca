//! Validated Taylor integration of sets in Lohner's form P(u) + Q·r.
//!
//! P is a polynomial in the start values: linear for thin or nearly linear sets, and of higher
//! degree for wide ones. Each step computes the series of the whole set as Taylor models, takes
//! its order and length from their sizes, bounds the remainder over an a-priori tube, and gathers
//! all errors in a new orthogonal frame.

mod curve;
mod handover;
mod input;
mod replay;
mod set;
mod tuning;

pub use handover::Handover;
pub use tuning::REFINEMENT;

use super::collocation::Stiffness;
use super::field::{Field, MOST_ORDER};
use super::frame::Frame;
use super::pipe::{Ending, Piece, Pipe};
use super::{Carried, LARGEST_STATE, Schedule};
use crate::numeric::{Ball, Balls, Image, Interval, Models, Regularity, Space, dyadic};
use crate::tape::Inputs;
use deltacert_certs::{Extension, FlowStep, Flowpipe, Method, PipeId, Start};
use std::sync::{Arc, OnceLock};
use tuning::*;

/// What to integrate, and how well.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub field: &'a Field,
    pub flow: u32,
    pub backward: bool,
    /// A bounded box: that of all components, or that of the anchors of `from`.
    pub start: &'a [Interval],
    pub from: Option<&'a Arc<Carried>>,
    /// The inputs of the one solution to follow, for a witness. Otherwise all solutions count.
    pub single: Option<&'a Schedule>,
    /// Times that must fall in one step, which is then the last.
    pub window: Option<Interval>,
    /// How often the accuracy has been raised because it was lacking.
    pub level: i32,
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
    /// The symbols for the means of inputs: how many there are, and the next that is free.
    noises: usize,
    next_noise: usize,
    /// What the inputs add to each component in the latest step.
    deviations: Vec<input::Deviation>,
    /// The largest size that each component has had.
    sizes: Vec<f64>,
    /// The models of a curve's defect, and the frame of the latest curve.
    wide: Models,
    stiff_frame: Option<nalgebra::DMatrix<f64>>,
    /// About how many multiplications have been done.
    pub work: u64,
}

const ROW: usize = MOST_ORDER + 2;

impl<'a> Request<'a> {
    /// A forward flowpipe of linear sets, for all solutions from a box.
    pub fn new(
        field: &'a Field,
        flow: u32,
        start: &'a [Interval],
        horizon: f64,
        tolerance: f64,
    ) -> Self {
        let (from, single, window, level, backward) = Default::default();
        let (degree, frame, most_steps) = (1, Frame::Turning, usize::MAX);
        Request {
            field,
            flow,
            backward,
            start,
            from,
            single,
            window,
            level,
            horizon,
            tolerance,
            degree,
            frame,
            most_steps,
        }
    }

    /// The ranges of all components at the start.
    pub fn states(&self) -> &'a [Interval] {
        self.from.map_or(self.start, |set| &set.ranges)
    }

    pub fn is_symbol(&self, component: usize) -> bool {
        if let Some(set) = self.from {
            return set.symbols.contains(&component);
        }
        let x = self.start[component];
        x.width() > THIN * self.tolerance + ROUNDED_WIDTH * x.mag()
    }

    /// Whether rounding is all that is left to save. The checker may then need exact numbers.
    fn is_finest(&self) -> bool {
        self.single.is_some() && self.level >= FINEST_LEVEL && self.symbol_count() == 0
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
        let most_pieces =
            MOST_DENSE / ((order + 2) * request.states().len().max(1) * (pipe.symbols.len() + 2));
        let (mut guess, mut numbers, mut stiffness) = (f64::INFINITY, 0, Stiffness::default());
        while pipe.horizon() < request.horizon {
            let from = pipe.horizon();
            pipe.is_full = pipe.pieces.len() > most_pieces
                || numbers + 2 * moving * (self.models.space.size + moving + 3) > MOST_NUMBERS;
            let has_room = !pipe.is_full && pipe.pieces.len() <= request.most_steps;
            let taken =
                has_room.then(|| self.advance(request, order, from, &mut guess, &mut stiffness));
            let Some((degree, until, method)) = taken.flatten() else {
                pipe.ending = Ending::Failed;
                break;
            };
            let piece = self.piece(request.field, degree, [from, until]);
            let tube = piece.tube.iter().map(|x| [dyadic(x.lo), dyadic(x.hi)]).collect();
            let mut end = None;
            if until < request.horizon {
                if enough(&piece) {
                    pipe.ending = Ending::Stopped;
                } else {
                    let length = Interval::point(until) - Interval::point(from);
                    end = self.next_set(request, degree, length, &method, &mut pipe.curvature);
                    pipe.ending = if end.is_some() { Ending::Horizon } else { Ending::Failed };
                }
            }
            numbers += 3 + count_numbers(moving, end.as_ref(), &method);
            let order = if method.curve.is_some() { 0 } else { degree as u8 };
            if method != Method::default() {
                pipe.extension.methods.resize(pipe.record.steps.len(), Method::default());
                pipe.extension.methods.push(method);
            }
            pipe.record.steps.push(FlowStep { until: dyadic(until), order, tube, end });
            pipe.pieces.push(piece);
            if pipe.ending != Ending::Horizon {
                break;
            }
        }
        let needs_to_be_single = !request.field.inputs.is_empty() || self.starts_on_edge(&pipe);
        pipe.extension.is_single = request.single.is_some() && needs_to_be_single;
        pipe
    }

    /// Takes one step of whichever kind suits. Returns its degree in time, its end and its method.
    fn advance(
        &mut self,
        request: &Request,
        most_order: usize,
        from: f64,
        guess: &mut f64,
        stiffness: &mut Stiffness,
    ) -> Option<(usize, f64, Method)> {
        let mut method = self.load_inputs(request, from);
        self.load_values(request.field);
        self.set_tolerances(request);
        if let Some(window) = request.window.filter(|window| from >= window.lo) {
            let order = self.cross(request, most_order, (window.hi - from).next_up())?;
            return Some((order, window.hi, self.with_deviations(method)));
        }
        let switch = request.single.map_or(f64::INFINITY, |inputs| inputs.next_change(from));
        let stop = request.window.map_or(request.horizon, |window| window.lo).min(switch);
        let implicit = |length: f64| {
            let until = if length >= NEARLY_THERE * (stop - from) { stop } else { from + length };
            let (curve, factor) =
                self.curve(request, most_order, Interval::point(until) - Interval::point(from))?;
            Some(((curve, until), factor))
        };
        if let Some((curve, until)) = stiffness.try_implicit(stop - from, implicit) {
            let degree = curve.later.len();
            method.curve = Some(curve);
            return Some((degree, until, method));
        }
        *guess = guess.min(self.longest_with_inputs(request));
        let taken = self.step(&Request { horizon: stop, ..*request }, most_order, from, guess);
        let may_start_on_edge = request.single.is_some() && from == 0.0;
        let (order, until) =
            taken.or_else(|| may_start_on_edge.then(|| self.leave_edge(request, stop))?)?;
        stiffness.note_explicit(until - from, request.horizon - until);
        Some((order, until, self.with_deviations(method)))
    }

    /// Takes one step of a given length, with as large an error as that needs. Returns its order.
    fn cross(&mut self, request: &Request, order: usize, length: f64) -> Option<usize> {
        (1..=order).for_each(|k| self.coefficient(request.field, k, request.backward));
        (0..MOST_WIDENINGS).find_map(|_| {
            let fits = self.try_length(request, order, length).is_ok();
            self.tolerances.iter_mut().for_each(|tolerance| *tolerance *= WIDENING);
            fits.then_some(order)
        })
    }

    fn begin(&mut self, request: &Request) -> Pipe {
        let with_room = |&x: &Interval| Ball::from(x).interval().pad(0.0, 0.0).hull(x);
        let ball =
            |x: &Interval| if x.lo == x.hi { Ball::exact(x.lo) } else { with_room(x).into() };
        let own_start = || request.start.iter().map(ball).collect();
        let start: Vec<Ball> = request.from.map_or_else(own_start, |set| set.start.clone());
        let symbols: Vec<usize> =
            (0..start.len()).filter(|&component| request.is_symbol(component)).collect();
        let own_degree = if symbols.is_empty() { 1 } else { request.degree };
        let degree = request.from.map_or(own_degree, |set| set.degree);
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
        let noises = self.count_noises(request);
        let extension = Extension {
            from: request.from.map(|set| set.id),
            noises: noises as u16,
            ..Extension::default()
        };
        let order =
            request.order(&Space::shared(degree, symbols.len(), noises + request.field.moving));
        let from = request.from.map(|set| &set.set);
        let first = self.load_start(request.field, (&record, &extension), from, order, 0);
        self.next_noise = request.from.map_or(0, |set| set.next_noise);
        if request.is_finest() {
            self.models.round_finely();
            self.load_box(request.field, &record);
        }
        (self.sizes, self.stiff_frame) = (vec![0.0; request.field.moving], None);
        Pipe {
            record,
            extension,
            from: request.from.cloned(),
            id: OnceLock::new(),
            start,
            curvature: request.from.map_or(vec![0.0; symbols.len()], |set| set.curvature.clone()),
            symbols,
            pieces: vec![first],
            ending: Ending::Horizon,
            is_full: false,
        }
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
    fn step(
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

    fn piece(&self, field: &Field, order: usize, [from, until]: [f64; 2]) -> Piece {
        let (symbols, tube) = (self.models.space.symbols, self.tube[..field.moving].to_vec());
        let count = (0..field.moving).map(|component| field.length(component, order) + 1).sum();
        let (mut rest, mut whole) = (Vec::with_capacity(count), Vec::with_capacity(count));
        let (mut starts, mut linear) = (vec![0], Vec::with_capacity(count * symbols));
        for (component, remainder) in self.remainders.iter().enumerate() {
            for k in 0..field.length(component, order) {
                let (slot, range) = (field.slot(component, k), self.ranges[component * ROW + k]);
                let deviation = self.deviations.get(component).filter(|_| k == 0);
                let widen =
                    |x: Interval| deviation.map_or(x, |d| x.pad(0.0, d.throughout(until - from)));
                rest.push(widen(if symbols == 0 {
                    range
                } else {
                    self.models.range_without(slot, symbols)
                }));
                linear.extend((1..=symbols).map(|index| self.models.coefficient(slot, index)));
                whole.push(widen(range));
            }
            rest.push(remainder.interval());
            whole.push(remainder.interval());
            linear.resize(rest.len() * symbols, 0.0);
            starts.push(rest.len());
        }
        Piece { from, until, tube, starts, rest, whole, linear }
    }
}

/// The numbers that a step adds to its record.
fn count_numbers(moving: usize, end: Option<&deltacert_certs::Set>, method: &Method) -> usize {
    let curve = method.curve.iter().flat_map(|curve| curve.later.iter().flatten());
    let sets = end.into_iter().chain(method.curve.as_ref().map(|curve| &curve.start));
    let rows = sets.flat_map(|set| set.polynomials.iter().chain(&set.frame)).chain(curve);
    rows.map(Vec::len).sum::<usize>() + moving * if *method == Method::default() { 3 } else { 8 }
}

/// Why a step of some length was not taken.
enum Trouble {
    Shorten(f64),
    Irregular(Regularity),
}
