//! Flowpipe: enclosures of every solution from a start box, confirmed one step at a time.
//!
//! The invariant: at the start of each step, the solution that began at `center + radius · u` is
//! at P(u) + Q·r for that u and some r within the radii. A step relies only on the set recorded
//! before it, so steps check independently.

use super::checker::Checker;
use super::series::extend;
use super::set::{confirm_set, set_states};
use crate::arithmetic::{Interval, Model, Number, Regularity, Space};
use crate::dense::Piece;
use crate::fault::{Checked, Fault, Limit, ensure};
use crate::library::{Pipe, Stored};
use deltacert_certs::{FlowStep, Flowpipe, PipeId, Start};
use deltacert_spec::{Flow, Integral};
use std::cell::Cell;

impl<'a, N: Stored> Checker<'a, N> {
    /// An earlier flowpipe of the integral's flow, with its pieces confirmed in these numbers.
    pub fn pieces(
        &mut self,
        id: PipeId,
        integral: &Integral,
    ) -> Checked<(&'a Flowpipe, &'a [Piece<N>])> {
        let pipe = self.library.pipe(id)?;
        ensure(pipe.record.flow == integral.flow.0, Fault::WrongFlow)?;
        Ok((&pipe.record, self.confirm(pipe, &Cell::new(0))?))
    }

    /// Confirms the pieces of a flowpipe in these numbers, once. `index` follows along.
    pub fn confirm<'p>(&mut self, pipe: &'p Pipe, index: &Cell<usize>) -> Checked<&'p [Piece<N>]> {
        if let Some(pieces) = N::pieces(pipe).get() {
            return Ok(pieces);
        }
        let record = &pipe.record;
        let terms: usize = record.steps.iter().map(|step| usize::from(step.order) + 2).sum();
        Limit::DenseCoefficients.check(record.start.len() * (symbol_count(record) + 2) * terms)?;
        let mut pieces = Vec::new();
        for next in 0..=record.steps.len() {
            index.set(next);
            pieces.push(self.piece(record, next)?);
        }
        Ok(N::pieces(pipe).get_or_init(|| pieces))
    }
}

impl<N: Number> Checker<'_, N> {
    /// Piece 0 is the instant 0. Piece i + 1 is step i, which this confirms.
    pub fn piece(&mut self, pipe: &Flowpipe, index: usize) -> Checked<Piece<N>> {
        let flow = self.problem.flows.get(pipe.flow as usize).ok_or(Fault::NoSuch("flow"))?;
        let moving = flow.rates.len();
        let has_radii = pipe.start.iter().all(|start| start.radius.mantissa() >= 0);
        ensure(pipe.start.len() == flow.dimension() && has_radii, Fault::Shape("the start box"))?;
        let space = self.space(pipe.degree, symbol_count(pipe), moving)?;
        let mut states = initial_states(&space, pipe, moving).ok_or(Fault::Unbounded)?;
        let Some((step, earlier)) = pipe.steps[..index].split_last() else {
            let series: Vec<_> = states.into_iter().take(moving).map(|state| vec![state]).collect();
            let everywhere = vec![Interval::ENTIRE; moving];
            return Ok(Piece::new(&space, [N::zero(), N::zero()], &series, everywhere));
        };
        let mut from = N::zero();
        if let Some(before) = earlier.last() {
            let set = before.end.as_ref().ok_or(Fault::NoSuch("set before this step"))?;
            states.splice(..moving, set_states(&space, set, moving)?);
            from = N::dyadic(before.until);
        }
        self.flow_step(flow, pipe, &space, &states, from, step)
    }

    /// Confirms that every solution from `states` stays inside the tube and ends in the set.
    ///
    /// Sound by the high-order Picard test: as long as a solution is in the tube, it is its Taylor
    /// polynomial plus a remainder bounded over the tube. If that lies strictly inside the tube,
    /// no solution can reach the edge, and so each exists for the whole step.
    fn flow_step(
        &mut self,
        flow: &Flow,
        pipe: &Flowpipe,
        space: &Space,
        states: &[Model<N>],
        from: N,
        step: &FlowStep,
    ) -> Checked<Piece<N>> {
        let (moving, order, until) =
            (flow.rates.len(), usize::from(step.order), N::dyadic(step.until));
        Limit::Order.check(order)?;

        // 1. Shape.
        ensure(from < until, Fault::Shape("the times"))?;
        ensure(step.tube.len() == moving, Fault::Shape("the tube"))?;
        let mut tube = Vec::new();
        for ends in &step.tube {
            let [lo, hi] = ends.map(N::dyadic);
            ensure(lo < hi, Fault::Shape("the tube"))?;
            tube.push(Interval::new(lo, hi));
        }

        // 2. Regularity, and 3. Remainder.
        let remainders = self.remainders(flow, pipe, &tube, order)?;

        // 4. Series.
        let tape = self.tape(flow.rates.clone(), order > 1);
        tape.check_size(space, order + 1)?;
        let mut series: Vec<_> = states[..moving].iter().map(|state| vec![state.clone()]).collect();
        if order > 0 {
            let values =
                tape.models(space, |leaf| Some(states[leaf.component()].clone()), &mut false);
            let values = values.ok_or(Fault::Unbounded)?;
            extend(&tape, space, values, &mut series, order, pipe.backward)
                .ok_or(Fault::Unbounded)?;
        }
        let zero = space.constant(&Interval::whole(0)).ok_or(Fault::Unbounded)?;
        for (series, remainder) in series.iter_mut().zip(remainders) {
            debug_assert!(remainder.is_none() || series.len() == order + 1);
            series.push(remainder.unwrap_or_else(|| zero.clone()));
        }

        // 5. Tube.
        let length = Interval::point(until.clone()).sub(&Interval::point(from.clone()));
        let piece = Piece::new(space, [from, until], &series, tube);
        ensure(piece.stays_inside(&length), Fault::LeavesTube)?;

        // 6. End.
        if let Some(set) = &step.end {
            confirm_set(space, &*self.space(1, 0, moving)?, &series, &length, set)?;
        }
        Ok(piece)
    }

    /// Coefficient `order + 1` of each moving component, anywhere in the tube. `None` is zero.
    fn remainders(
        &mut self,
        flow: &Flow,
        pipe: &Flowpipe,
        tube: &[Interval<N>],
        order: usize,
    ) -> Checked<Vec<Option<Model<N>>>> {
        let parameters = pipe.start[tube.len()..].iter().map(start_interval);
        let states: Vec<_> = tube.iter().cloned().chain(parameters).collect();
        let (tape, space) = (self.tape(flow.rates.clone(), order > 0), Space::constants());
        tape.check_size(&space, order + 1)?;
        let images = tape.images(|leaf| states[leaf.component()].clone());

        // 2. Taylor's formula needs the solution's derivative of order `order` to be Lipschitz.
        let needed = match order {
            0 => Regularity::Continuous,
            1 => Regularity::Lipschitz,
            _ => Regularity::Smooth,
        };
        ensure(tape.regularity(&images) >= needed, Fault::Irregular)?;

        // 3. The series on the whole tube, in intervals.
        let bounded = |range: &Interval<N>| space.constant(range).ok_or(Fault::Unbounded);
        let values = images.iter().map(|image| bounded(&image.range)).collect::<Checked<_>>()?;
        let mut series: Vec<_> =
            tube.iter().map(|x| Ok(vec![bounded(x)?])).collect::<Checked<_>>()?;
        extend(&tape, &space, values, &mut series, order + 1, pipe.backward)
            .ok_or(Fault::Unbounded)?;
        Ok(series.into_iter().map(|series| series.into_iter().nth(order + 1)).collect())
    }
}

fn symbol_count(pipe: &Flowpipe) -> usize {
    pipe.start.iter().filter(|start| start.symbolic).count()
}

fn start_interval<N: Number>(start: &Start) -> Interval<N> {
    Interval::dyadic(start.radius).mul(&Interval::unit()).add(&Interval::dyadic(start.center))
}

/// The start box as models. A moving component that is not symbolic gets its own r.
fn initial_states<N: Number>(
    space: &Space,
    pipe: &Flowpipe,
    moving: usize,
) -> Option<Vec<Model<N>>> {
    let mut symbols = 0;
    let model = |(component, start): (usize, &Start)| {
        let (center, radius) = (N::dyadic(start.center), N::dyadic(start.radius));
        symbols += usize::from(start.symbolic);
        match start.symbolic {
            true => space.variable(center, radius, symbols),
            false if component < moving => {
                space.variable(center, radius, space.monomials + component)
            }
            false => space.polynomial(&[center], &radius),
        }
    };
    pipe.start.iter().enumerate().map(model).collect()
}
