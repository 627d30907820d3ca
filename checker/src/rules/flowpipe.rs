//! Flowpipe: enclosures of every solution from a start box, confirmed one step at a time.
//!
//! The invariant: at the start of each step, the solution that began at `center + radius · u` is
//! at P(u) + Q·r for that u and some r within the radii. A step relies only on the set recorded
//! before it, so steps check independently.

use super::checker::Checker;
use super::input::{Averaging, held, input_ranges, means};
use super::series::extend;
use super::set::{confirm_set, set_states};
use crate::arithmetic::Regularity::{Continuous, Lipschitz, Smooth};
use crate::arithmetic::{Interval, Model, Number, Space};
use crate::dense::Piece;
use crate::fault::Fault::{Irregular, LeavesTube, NoSuch, Shape, Unbounded, WrongFlow};
use crate::fault::{Checked, ensure};
use crate::library::{Pipe, Stored};
use deltacert_certs::{FlowStep, Flowpipe, Method, PipeId, Start};
use deltacert_spec::limits::Limit;
use deltacert_spec::{Flow, Integral};
use std::cell::Cell;
use std::sync::Arc;

/// For each enclosed component, its coefficients as a polynomial in time.
pub type Series<N> = Vec<Vec<Model<N>>>;

type Beginning<'a, N> = (&'a Flow, Arc<Space>, Vec<Model<N>>);

/// One step of a flowpipe, as far as it is known before it is confirmed.
pub struct Stride<'p, N: Number> {
    pub flow: &'p Flow,
    pub pipe: &'p Pipe,
    pub space: Arc<Space>,
    /// The models of all components at its start.
    pub states: Vec<Model<N>>,
    pub from: N,
    pub length: Interval<N>,
    pub tube: Vec<Interval<N>>,
    pub step: &'p FlowStep,
    pub method: Method,
}

/// Where the solutions are during a step.
pub struct Sweep<N: Number> {
    pub series: Series<N>,
    /// A series that holds at the end alone, and is tighter there.
    pub at_end: Option<Series<N>>,
    pub averaging: Option<Averaging<N>>,
}

impl<N: Number> Sweep<N> {
    /// The series for the times from `time` on.
    pub fn since(&self, stride: &Stride<N>, time: &Interval<N>) -> Checked<Series<N>> {
        let mut series = self.series.clone();
        self.averaging
            .iter()
            .try_for_each(|averaging| averaging.widen(stride, &mut series, time))?;
        Ok(series)
    }
}

impl Pipe {
    /// How many components its sets and tubes have.
    pub fn enclosed(&self, flow: &Flow) -> usize {
        if self.from.is_some() { flow.dimension() } else { flow.rates.len() }
    }

    /// The symbols of its sets that only occur linearly: the noises, and then the errors.
    pub fn further(&self, flow: &Flow) -> usize {
        usize::from(self.extension.noises) + self.enclosed(flow)
    }
}

impl<'a, N: Stored> Checker<'a, N> {
    /// An earlier flowpipe of the integral's flow, with its pieces confirmed in these numbers.
    pub fn pieces(
        &mut self,
        id: PipeId,
        integral: &Integral,
    ) -> Checked<(&'a Pipe, &'a [Piece<N>])> {
        let pipe = self.library.pipe(id)?;
        ensure(pipe.record.flow == integral.flow.0, WrongFlow)?;
        Ok((pipe, self.confirm(pipe, &Cell::new(0))?))
    }

    /// Confirms the pieces of a flowpipe in these numbers, once. `index` follows along.
    pub fn confirm<'p>(&mut self, pipe: &'p Pipe, index: &Cell<usize>) -> Checked<&'p [Piece<N>]> {
        if let Some(pieces) = N::pieces(pipe).get() {
            return Ok(pieces);
        }
        let record = &pipe.record;
        let curves = pipe.extension.methods.iter().flat_map(|method| &method.curve);
        let terms: usize = record.steps.iter().map(|step| usize::from(step.order) + 2).sum();
        let terms = terms + curves.map(|curve| curve.later.len()).sum::<usize>();
        let components = pipe.from.as_ref().map_or(record.start.len(), |set| set.variables.len());
        Limit::DenseCoefficients.check(components * (symbol_count(record) + 2) * terms)?;
        let mut pieces = Vec::new();
        for next in 0..=record.steps.len() {
            index.set(next);
            pieces.push(self.piece(pipe, next)?);
        }
        Ok(N::pieces(pipe).get_or_init(|| pieces))
    }
}

impl<'a, N: Number> Checker<'a, N> {
    /// Piece 0 is the instant 0. Piece i + 1 is step i, which this confirms.
    pub fn piece(&mut self, pipe: &Pipe, index: usize) -> Checked<Piece<N>> {
        let Some(number) = index.checked_sub(1) else {
            let (flow, space, states) = self.start(pipe)?;
            let enclosed = states.into_iter().take(pipe.enclosed(flow));
            let series: Series<N> = enclosed.map(|state| vec![state]).collect();
            let everywhere = vec![Interval::ENTIRE; series.len()];
            return Ok(Piece::new(&space, [N::zero(), N::zero()], &series, everywhere));
        };
        let stride = self.stride(pipe, number)?;
        let Stride { space, length, step, tube, .. } = &stride;
        let sweep = self.sweep(&stride)?;

        // 5. Tube.
        let span = [stride.from.clone(), N::dyadic(step.until)];
        let piece =
            Piece::new(space, span, &sweep.since(&stride, &Interval::from(0))?, tube.clone());
        let may_touch = pipe.extension.is_single && pipe.from.is_none() && number == 0;
        let is_inside = piece.stays_inside(length) || (may_touch && self.maps_into_tube(&stride));
        ensure(is_inside, LeavesTube)?;

        // 6. End.
        if let Some(set) = &step.end {
            let series = sweep.at_end.clone().map_or_else(|| sweep.since(&stride, length), Ok)?;
            let errors = self.space(1, 0, series.len())?;
            confirm_set(space, &errors, &series, length, set, pipe.extension.noises)?;
        }
        Ok(piece)
    }

    /// The flow of a flowpipe, the space of its sets, and the models of all components at time 0.
    fn start(&mut self, pipe: &Pipe) -> Checked<Beginning<'a, N>> {
        let record = &pipe.record;
        let noises = pipe.extension.noises;
        let flow = self.problem.flows.get(record.flow as usize).ok_or(NoSuch("flow"))?;
        let has_radii = record.start.iter().all(|start| start.radius.mantissa() >= 0);
        let fits = pipe.from.is_some() || record.start.len() == flow.dimension();
        ensure(fits && has_radii, Shape("the start box"))?;
        Limit::Monomials.check(noises.into())?;
        let space = self.space(record.degree, symbol_count(record), pipe.further(flow))?;
        let states = match &pipe.from {
            Some(carried) => set_states(&space, &carried.set, flow.dimension(), noises)?,
            None => initial_states(&space, record, flow.rates.len()).ok_or(Unbounded)?,
        };
        Ok((flow, space, states))
    }

    pub fn stride<'p>(&mut self, pipe: &'p Pipe, number: usize) -> Checked<Stride<'p, N>>
    where
        'a: 'p,
    {
        let (flow, space, mut states) = self.start(pipe)?;
        let steps = &pipe.record.steps;
        let enclosed = pipe.enclosed(flow);
        let step = steps.get(number).ok_or(NoSuch("step"))?;
        let mut from = N::zero();
        if let Some(before) = steps[..number].last() {
            let set = before.end.as_ref().ok_or(NoSuch("set before this step"))?;
            states.splice(..enclosed, set_states(&space, set, enclosed, pipe.extension.noises)?);
            from = N::dyadic(before.until);
        }
        Limit::Order.check(step.order.into())?;

        // 1. Shape.
        ensure(from < N::dyadic(step.until), Shape("the times"))?;
        ensure(step.tube.len() == enclosed, Shape("the tube"))?;
        let mut tube = Vec::new();
        for ends in &step.tube {
            let [lo, hi] = ends.map(N::dyadic);
            ensure(lo < hi, Shape("the tube"))?;
            tube.push(Interval::new(lo, hi));
        }
        let length = Interval::from(step.until) - from.clone();
        let method = pipe.extension.methods.get(number).cloned().unwrap_or_default();
        Ok(Stride { flow, pipe, space, states, from, length, tube, step, method })
    }

    /// Encloses every solution from the step's start for as long as it stays in the tube.
    ///
    /// There it is its Taylor polynomial plus a remainder bounded over the tube. If that lies
    /// strictly inside the tube, no solution can reach the edge, and so each exists for the whole
    /// step: this is the high-order Picard test.
    pub fn sweep(&mut self, stride: &Stride<N>) -> Checked<Sweep<N>> {
        let Stride { flow, pipe, space, method, .. } = stride;
        let order = usize::from(stride.step.order);
        let backward = pipe.record.backward;
        let inputs =
            if pipe.extension.is_single { held(flow, method)? } else { input_ranges(flow) };
        let mut region = [stride.region(), inputs.clone()].concat();
        if order == 0 && pipe.from.is_none() && !backward {
            self.narrow_by_speed(stride, &mut region);
        }

        // 2. Regularity, and 3. Remainder.
        let remainders = self.remainders(flow, &region, stride.tube.len(), order, backward)?;
        if let Some(curve) = &method.curve {
            return self.curve(stride, curve, &inputs);
        }

        // 4. Series. It holds for constant inputs, so those that vary are averaged.
        let varies = order > 0 && !pipe.extension.is_single && !inputs.is_empty();
        let averaging = varies.then(|| self.averaging(stride, &region)).transpose()?;
        let constants = inputs.iter().map(|input| space.constant(input).ok_or(Unbounded));
        let inputs =
            if varies { means(stride, &inputs)? } else { constants.collect::<Checked<_>>()? };
        let states: Vec<_> = stride.states.iter().chain(&inputs).collect();
        let tape = self.tape(flow.rates.clone(), order > 1);
        tape.check_size(space, order + 1)?;
        let mut series: Series<N> =
            states[..stride.tube.len()].iter().map(|&state| vec![state.clone()]).collect();
        if order > 0 {
            let values =
                tape.models(space, |leaf| Some(states[leaf.component()].clone()), &mut false);
            let values = values.ok_or(Unbounded)?;
            extend(&tape, space, values, &mut series, order, backward).ok_or(Unbounded)?;
        }
        let zero = space.constant(0).ok_or(Unbounded)?;
        for (series, remainder) in series.iter_mut().zip(remainders) {
            debug_assert!(remainder.is_none() || series.len() == order + 1);
            series.push(remainder.unwrap_or_else(|| zero.clone()));
        }
        Ok(Sweep { series, at_end: None, averaging })
    }

    /// A component whose rate is bounded everywhere cannot be far from its start. So a clock's
    /// range is exact, and a step may end just where a root of it is 0.
    fn narrow_by_speed(&mut self, stride: &Stride<N>, region: &mut [Interval<N>]) {
        let tape = self.tape(stride.flow.rates.clone(), false);
        let rates = tape.images(|_| Interval::ENTIRE);
        let times = Interval::new(stride.from.clone(), N::dyadic(stride.step.until));
        for ((range, start), &output) in
            region.iter_mut().zip(&stride.pipe.record.start).zip(&tape.outputs)
        {
            *range = (start_interval(start) + &times * &rates[output].range).tighten(range);
        }
    }

    /// Whether Picard's operator keeps the curves from the start box in the closed tube. Then some
    /// solution stays there, by Schauder's theorem, even if it starts on the edge.
    fn maps_into_tube(&mut self, stride: &Stride<N>) -> bool {
        let Stride { flow, pipe, tube, .. } = stride;
        let region = [stride.region(), held(flow, &stride.method).unwrap_or_default()].concat();
        let tape = self.tape(flow.rates.clone(), false);
        let rates = tape.images(|leaf| region[leaf.component()].clone());
        let times = stride.length.hull(0);
        let stays = |((start, tube), &output): ((&Start, &Interval<N>), &usize)| {
            let sweep = start_interval(start) + &times * &rates[output].range;
            sweep.ends().zip(tube.ends()).is_some_and(|(own, all)| all.0 <= own.0 && own.1 <= all.1)
        };
        !pipe.record.backward && pipe.record.start.iter().zip(tube).zip(&tape.outputs).all(stays)
    }

    /// Coefficient `order + 1` of each enclosed component, anywhere in the region. `None` is zero.
    fn remainders(
        &mut self,
        flow: &Flow,
        states: &[Interval<N>],
        enclosed: usize,
        order: usize,
        backward: bool,
    ) -> Checked<Vec<Option<Model<N>>>> {
        let tape = self.tape(flow.rates.clone(), order > 0);
        let space = Space::constants();
        tape.check_size(&space, order + 1)?;
        let images = tape.images(|leaf| states[leaf.component()].clone());

        // 2. Taylor's formula needs the solution's derivative of order `order` to be Lipschitz.
        let needed = match order {
            0 => Continuous,
            1 => Lipschitz,
            _ => Smooth,
        };
        ensure(tape.regularity(&images) >= needed, Irregular)?;

        // 3. The series on the whole tube, in intervals.
        let bounded = |range: &Interval<N>| space.constant(range).ok_or(Unbounded);
        let values = images.iter().map(|image| bounded(&image.range)).collect::<Checked<_>>()?;
        let mut series: Vec<_> =
            states[..enclosed].iter().map(|x| Ok(vec![bounded(x)?])).collect::<Checked<_>>()?;
        extend(&tape, &space, values, &mut series, order + 1, backward).ok_or(Unbounded)?;
        Ok(series.into_iter().map(|series| series.into_iter().nth(order + 1)).collect())
    }
}

impl<N: Number> Stride<'_, N> {
    /// The tube, with the start intervals of the components that it leaves out.
    fn region(&self) -> Vec<Interval<N>> {
        let others =
            self.pipe.record.start.iter().take(self.flow.dimension()).skip(self.tube.len());
        self.tube.iter().cloned().chain(others.map(start_interval)).collect()
    }
}

fn symbol_count(pipe: &Flowpipe) -> usize {
    pipe.start.iter().filter(|start| start.symbolic).count()
}

fn start_interval<N: Number>(start: &Start) -> Interval<N> {
    Interval::from(start.radius) * Interval::unit() + start.center
}

/// The start box as models. A moving component that is not symbolic gets its own r.
pub fn initial_states<N: Number>(
    space: &Space,
    pipe: &Flowpipe,
    moving: usize,
) -> Option<Vec<Model<N>>> {
    let mut symbols = 0;
    let model = |(component, start): (usize, &Start)| {
        let center = N::dyadic(start.center);
        let radius = N::dyadic(start.radius);
        symbols += usize::from(start.symbolic);
        match start.symbolic {
            true => space.variable(center, radius, symbols),
            false if component < moving => {
                space.variable(center, radius, space.size() - moving + component)
            }
            false => space.polynomial(&[center], &radius),
        }
    };
    pipe.start.iter().enumerate().map(model).collect()
}
