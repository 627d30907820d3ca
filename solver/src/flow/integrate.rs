//! Validated Taylor integration of sets in Lohner's form P(u) + Q·r.
//!
//! P is a polynomial in the start values: linear for thin or nearly linear sets, and of higher
//! degree for wide ones. Each step computes the series of the whole set as Taylor models, takes
//! its order and length from their sizes, bounds the remainder over an a-priori tube, and gathers
//! all errors in a new orthogonal frame.

mod curve;
mod edge;
mod handover;
mod input;
mod replay;
mod request;
mod set;
mod taylor;
mod tuning;

pub use request::Request;
pub use tuning::REFINEMENT;

use super::collocation::Stiffness;
use super::field::{Field, MOST_ORDER};
use super::pipe::{Ending, Piece, Pipe};
use crate::numeric::{Ball, Balls, Image, Interval, Models, Space, dyadic};
use deltacert_certs::{Extension, FlowStep, Flowpipe, Method, PipeId, Start};
use std::sync::OnceLock;
use tuning::*;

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
        let taken = taken.or_else(|| may_start_on_edge.then(|| self.leave_edge(request, stop))?);
        let (order, until) = taken.or_else(|| self.reach_edge(request, from, stop))?;
        stiffness.note_explicit(until - from, request.horizon - until);
        Some((order, until, self.with_deviations(method)))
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
