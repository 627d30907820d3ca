//! Flowpipe: enclosures of every solution from a start box, confirmed one step at a time.
//!
//! The invariant: at the start of each step, the solution that began at `center + radius · u` is
//! at P(u) + Q·r for that u and some r within the radii. A step relies only on the set recorded
//! before it, so steps check independently.

use super::Checker;
use super::series::extend;
use super::slice::Piece;
use crate::arithmetic::{Interval, Model, Number, Regularity, Round, Space};
use crate::fault::{Checked, Fault};
use crate::tape::Leaf;
use deltacert_certs::{Dyadic, FlowStep, Flowpipe, Set, Start};
use deltacert_spec::Flow;
use std::sync::Arc;

const MOST_ORDER: usize = 40;

fn numbers<N: Number>(list: &[Dyadic]) -> Vec<N> {
    list.iter().map(|&number| N::dyadic(number)).collect()
}

fn start_interval<N: Number>(start: &Start) -> Interval<N> {
    Interval::dyadic(start.radius).mul(&Interval::unit()).add(&Interval::dyadic(start.center))
}

fn state<T: Clone>(states: &[T], leaf: Leaf) -> T {
    match leaf {
        Leaf::State(component) => states[component].clone(),
        Leaf::Var(_) => unreachable!("a right-hand side mentions only the flow's components"),
    }
}

impl<N: Number> Checker<'_, N> {
    /// Piece 0 is the instant 0. Piece i + 1 is step i, which this confirms.
    pub fn piece(&mut self, pipe: &Flowpipe, index: usize) -> Checked<Piece<N>> {
        let flow = self.problem.flows.get(pipe.flow as usize).ok_or(Fault::NoSuch("flow"))?;
        let moving = flow.rates.len();
        if pipe.start.len() != flow.dimension() || pipe.start.iter().any(|s| s.radius.mantissa() < 0) {
            return Err(Fault::Shape("the start box"));
        }
        let space = self.space(pipe.degree, pipe.start.iter().filter(|s| s.symbolic).count(), moving)?;
        let mut states = initial_states(&space, pipe, moving).ok_or(Fault::Unbounded)?;
        let Some(number) = index.checked_sub(1) else {
            let series: Vec<_> = states.into_iter().take(moving).map(|state| vec![state]).collect();
            let everywhere = vec![Interval::ENTIRE; moving];
            return Ok(Piece::new(&space, [N::zero(), N::zero()], &series, everywhere));
        };
        let (step, mut from) = (&pipe.steps[number], N::zero());
        if let Some(before) = number.checked_sub(1).map(|before| &pipe.steps[before]) {
            let set = before.end.as_ref().ok_or(Fault::NoSuch("set before this step"))?;
            states.splice(..moving, set_states(&space, set, moving)?);
            from = N::dyadic(before.until);
        }
        self.flow_step(flow, pipe, &space, states, from, step)
    }

    /// Confirms that every solution from `states` stays inside the tube and ends in the set.
    ///
    /// Sound by the high-order Picard test: as long as a solution is in the tube, it is its Taylor
    /// polynomial plus a remainder bounded over the tube. If that lies strictly inside the tube,
    /// no solution can reach the edge, and so each exists for the whole step.
    fn flow_step(
        &mut self, flow: &Flow, pipe: &Flowpipe, space: &Arc<Space>, states: Vec<Model<N>>, from: N, step: &FlowStep,
    ) -> Checked<Piece<N>> {
        let (moving, order, until) = (flow.rates.len(), usize::from(step.order), N::dyadic(step.until));
        let ordered = |&[lo, hi]: &[Dyadic; 2]| N::dyadic(lo) < N::dyadic(hi);
        if order > MOST_ORDER {
            return Err(Fault::Limit("40 for the order of a step"));
        } else if until <= from {
            return Err(Fault::Shape("the times"));
        } else if step.tube.len() != moving || !step.tube.iter().all(ordered) {
            return Err(Fault::Shape("the tube"));
        }
        let tube: Vec<_> = step.tube.iter().map(|&[lo, hi]| Interval::new(N::dyadic(lo), N::dyadic(hi))).collect();
        let remainders = self.remainders(flow, pipe, &tube, order)?;

        let tape = self.tape(flow.rates.clone(), order > 1);
        tape.check_size(space, order + 1)?;
        let mut series: Vec<_> = states[..moving].iter().map(|state| vec![state.clone()]).collect();
        if order > 0 {
            let values = tape.models(space, |leaf| Some(state(&states, leaf)), &mut false);
            let done = values.and_then(|v| extend(&tape, space, v, &mut series, order, pipe.backward));
            done.ok_or(Fault::Unbounded)?;
        }
        let zero = space.constant(&Interval::whole(0)).ok_or(Fault::Unbounded)?;
        for (series, remainder) in series.iter_mut().zip(remainders) {
            debug_assert!(remainder.is_none() || series.len() == order + 1);
            series.push(remainder.unwrap_or_else(|| zero.clone()));
        }
        let length = Interval::point(until.clone()).sub(&Interval::point(from.clone()));
        let piece = Piece::new(space, [from, until], &series, tube);
        if !piece.stays_inside(&length) {
            return Err(Fault::LeavesTube);
        }
        let errors = self.space(1, 0, moving)?;
        step.end.iter().try_for_each(|set| confirm_set(space, &errors, &series, &length, set)).map(|()| piece)
    }

    /// Coefficient `order + 1` of each moving component, anywhere in the tube. `None` is zero.
    ///
    /// Taylor's formula needs the solution's derivative of order `order` to be Lipschitz: a
    /// continuous right-hand side serves for order 0, and a Lipschitz one for order 1.
    fn remainders(
        &mut self, flow: &Flow, pipe: &Flowpipe, tube: &[Interval<N>], order: usize,
    ) -> Checked<Vec<Option<Model<N>>>> {
        let parameters = pipe.start[tube.len()..].iter().map(start_interval);
        let states: Vec<_> = tube.iter().cloned().chain(parameters).collect();
        let (tape, space) = (self.tape(flow.rates.clone(), order > 0), Space::constants());
        tape.check_size(&space, order + 1)?;
        let images = tape.images(|leaf| state(&states, leaf));
        let needed = [Regularity::Continuous, Regularity::Lipschitz, Regularity::Smooth];
        if tape.regularity(&images) < needed[order.min(2)] {
            return Err(Fault::Irregular);
        }
        let compute = || {
            let values = images.iter().map(|image| space.constant(&image.range)).collect::<Option<_>>()?;
            let mut series: Vec<_> = tube.iter().map(|x| Some(vec![space.constant(x)?])).collect::<Option<_>>()?;
            extend(&tape, &space, values, &mut series, order + 1, pipe.backward)?;
            Some(series.into_iter().map(|series| series.into_iter().nth(order + 1)).collect())
        };
        compute().ok_or(Fault::Unbounded)
    }
}

/// The start box as models. A moving component that is not symbolic gets its own r.
fn initial_states<N: Number>(space: &Space, pipe: &Flowpipe, moving: usize) -> Option<Vec<Model<N>>> {
    let mut symbols = 0;
    let model = |(component, start): (usize, &Start)| {
        let (center, radius) = (N::dyadic(start.center), N::dyadic(start.radius));
        symbols += usize::from(start.symbolic);
        match start.symbolic {
            true => space.variable(center, radius, symbols),
            false if component < moving => space.variable(center, radius, space.monomials + component),
            false => space.polynomial(&[center], &radius),
        }
    };
    pipe.start.iter().enumerate().map(model).collect()
}

fn check_shape(space: &Space, set: &Set, moving: usize) -> Checked {
    let Set { polynomials, frame, radii } = set;
    let fits = [polynomials.len(), frame.len(), radii.len()] == [moving; 3]
        && polynomials.iter().all(|row| (1..=space.monomials).contains(&row.len()))
        && frame.iter().all(|row| row.len() == moving);
    if fits { Ok(()) } else { Err(Fault::Shape("the set")) }
}

/// The model of a polynomial plus one row of Q·r, where rⱼ is radiusⱼ times a further symbol.
fn spread<N: Number>(space: &Space, polynomial: &[Dyadic], row: &[Dyadic], radii: &[Dyadic]) -> Option<Model<N>> {
    let (mut coefficients, mut error) = (numbers(polynomial), N::zero());
    coefficients.resize(space.monomials, N::zero());
    for (&entry, &radius) in row.iter().zip(radii) {
        let (center, rounding) = Interval::<N>::dyadic(entry).mul(&Interval::dyadic(radius)).center_and_radius()?;
        coefficients.push(center);
        error = error.sum(&rounding, Round::Up);
    }
    space.polynomial(&coefficients, &error)
}

fn set_states<N: Number>(space: &Space, set: &Set, moving: usize) -> Checked<Vec<Model<N>>> {
    check_shape(space, set, moving)?;
    let states = set.polynomials.iter().zip(&set.frame).map(|(p, row)| spread(space, p, row, &set.radii));
    states.collect::<Option<_>>().ok_or(Fault::Unbounded)
}

/// Confirms that the end of the step, less P(u), is Q·r for some r within the radii.
///
/// With d for that difference, r ↦ Qᵀ·d + (r − Qᵀ·Q·r) is shown to map the box of radii strictly
/// into itself. So I − Qᵀ·Q is a contraction, Q is invertible, and the fixed point has Q·r = d.
/// The second summand has no u in it, so `errors` is the space of the further symbols alone.
fn confirm_set<N: Number>(
    space: &Space, errors: &Space, series: &[Vec<Model<N>>], length: &Interval<N>, set: &Set,
) -> Checked {
    check_shape(space, set, series.len())?;
    let contained = || {
        let polynomials = set.polynomials.iter().map(|row| space.polynomial(&numbers(row), &N::zero()));
        let polynomials: Vec<Model<N>> = polynomials.collect::<Option<_>>()?;
        let spreads: Vec<_> =
            set.frame.iter().map(|row| spread(errors, &[], row, &set.radii)).collect::<Option<_>>()?;
        let minus_one = space.constant(&Interval::whole(-1))?;
        let powers = std::iter::successors(Some(Interval::whole(1)), |power| Some(power.mul(length)));
        let powers = powers.take(series.iter().map(Vec::len).max().unwrap_or(0)).map(|p| space.constant(&p));
        let powers: Vec<Model<N>> = powers.collect::<Option<_>>()?;
        let difference = |(series, p)| space.dot(powers.iter().zip(series).chain([(&minus_one, p)]));
        let differences: Vec<_> = series.iter().zip(&polynomials).map(difference).collect::<Option<_>>()?;
        for (i, &radius) in set.radii.iter().enumerate() {
            let column = set.frame.iter().map(|row| space.polynomial(&[N::dyadic(row[i])], &N::zero()));
            let column: Vec<Model<N>> = column.collect::<Option<_>>()?;
            let image = space.dot(column.iter().zip(&differences))?;
            let own = errors.variable(N::zero(), N::dyadic(radius), 1 + i)?;
            let defect = errors.dot(column.iter().zip(&spreads).chain([(&minus_one, &own)]))?;
            let size = space.range(&image).abs().add(&errors.range(&defect).abs());
            size.is_below(&Interval::dyadic(radius)).then_some(())?;
        }
        Some(())
    };
    contained().ok_or(Fault::LeavesSet)
}
