//! Linear: one sum of the components of an affine flow, over many steps of one length h.
//!
//! The solution after k steps is Φᵏ of the start, for one affine map Φ. Only one row of Φᵏ is
//! needed. It is an earlier row times a repeated square of Φ, so errors pass through few products
//! and nothing is wrapped. Within a step the solution stays near its chord. What the inputs can
//! do to that row is added up, step by step.
//!
//! Here a model is an affine function on the unit cube, and its error bounds the sum of the
//! errors of its coefficients.

use super::checker::Checker;
use super::flow::duration;
use super::input::input_ranges;
use super::series::derivative;
use crate::arithmetic::{Interval, Model, Number, Space};
use crate::dense::slices;
use crate::fault::Fault::{MayArrive, NoSuch, TooShort, Unbounded, WrongFlow};
use crate::fault::{Checked, ensure};
use crate::library::Stored;
use crate::state::{Slab, State};
use crate::tape::{Leaf, Op, Tape};
use deltacert_certs::Linear;
use deltacert_spec::limits::Limit;
use deltacert_spec::{Atom, Relation, VarId};

/// A step is halved until it changes the unit cube by less than 1/16, at most so often. Then this
/// many terms of its series leave less than rounding does.
const MOST_HALVINGS: usize = 64;
const TERMS: i64 = 40;

/// An affine map, or a box, with one model for each component. The interval holds all their values.
type Map<N> = (Vec<Model<N>>, Interval<N>);

fn map<N: Number>(space: &Space, rows: impl Iterator<Item = Option<Model<N>>>) -> Option<Map<N>> {
    let rows: Vec<_> = rows.collect::<Option<_>>()?;
    let values = rows.iter().fold(Interval::unit(), |all, row| all.hull(space.range(row)));
    Some((rows, values))
}

/// A row after a map, without its constant term.
fn apply<N: Number>(space: &Space, row: &Model<N>, (rows, values): &Map<N>) -> Option<Model<N>> {
    let error = space.range_without(row, space.symbols) - row.coefficient(0);
    space.plus(&space.linear(row.factors()[1..].iter().zip(rows))?, error * values)
}

fn compose<N: Number>(space: &Space, row: &Model<N>, map: &Map<N>) -> Option<Model<N>> {
    space.plus(&apply(space, row, map)?, row.coefficient(0))
}

/// Φ, by Horner's rule x + h·f(x + h/2·f(x + …)) for a short step, and then by squaring.
fn step_map<N: Number>(
    space: &Space,
    tape: &Tape<N>,
    unit: &Map<N>,
    h: &Interval<N>,
) -> Option<Map<N>> {
    let advance = |states: &Map<N>, length: Interval<N>| {
        let rates =
            tape.models(space, |leaf| Some(states.0[leaf.component()].clone()), &mut false)?;
        let row = |(component, x)| {
            let rate = tape.outputs.get(component).map(|&output| (length.clone(), &rates[output]));
            space.combination(&Vec::from_iter(rate.into_iter().chain([(1.into(), x)])))
        };
        map(space, unit.0.iter().enumerate().map(row))
    };
    let rates = tape.images(|_| Interval::unit());
    let speed =
        tape.outputs.iter().fold(Interval::from(0), |all, &i| all.max(&rates[i].range.abs()));
    let short = |halvings: usize| h * N::new(1, -(halvings as i32));
    let is_short = |&halvings: &usize| (&speed * short(halvings)).is_below(N::new(1, -4));
    let halvings = (0..=MOST_HALVINGS).find(is_short)?;
    let mut power = map(space, unit.0.iter().map(|x| space.plus(x, Interval::unit())))?;
    for k in (1..=TERMS).rev() {
        power = advance(&power, short(halvings) / k)?;
    }
    (0..halvings).try_fold(power, |power, _| square(space, &power))
}

fn square<N: Number>(space: &Space, power: &Map<N>) -> Option<Map<N>> {
    map(space, power.0.iter().map(|row| compose(space, row, power)))
}

/// Where a first step starts, and how far it may be from its chord.
type FirstStep<N> = (Map<N>, Map<N>);

fn boxed<N: Number>(space: &Space, ranges: &[Interval<N>]) -> Option<Map<N>> {
    map(space, ranges.iter().map(|range| space.constant(range)))
}

impl<N: Stored> Checker<'_, N> {
    /// The sum is that of the atom, if there is one, and otherwise just the component.
    pub fn linear(
        &mut self,
        state: &State,
        linear: &Linear,
        atom: Option<Atom>,
        slabs: &[Slab],
    ) -> Checked {
        // 1. The flow is affine, and the flowpipe's first step holds the start.
        state.require(linear.integral)?;
        let trajectory = self.trajectory(linear.integral)?;
        let integral = &trajectory.integral;
        let flow = &trajectory.flow;
        let (pipe, pieces, _) = self.started(state, linear.pipe, integral)?;
        let tape = self.tape(flow.rates.clone(), false);
        let is_affine =
            tape.ops.iter().all(|op| matches!(op, Op::Leaf(_) | Op::Constant(_) | Op::Sum(..)));
        ensure(is_affine && !pipe.record.backward, WrongFlow)?;
        let h = Interval::from(pipe.record.steps.first().ok_or(TooShort)?.until);
        let (weights, allowed) = self.target(linear, atom, &integral.end)?;
        let last = (duration::<N>(integral, Slab { state, cut: None }) / &h).hi;
        let steps = last.and_then(|last| last.to_rational().floor().numer().to_usize());
        Limit::LinearSteps.check(steps.unwrap_or(usize::MAX))?;

        // 2. The first step. Each input is a constant at its centre, plus a swing about that.
        let mut start = Vec::from_iter(integral.start.iter().map(|&var| state.interval(var)));
        let mut swings = vec![N::zero(); start.len()];
        for range in input_ranges(flow) {
            let (center, radius) = range.center_and_radius().ok_or(Unbounded)?;
            start.push(Interval::point(center));
            swings.push(radius);
        }
        let slice = slices(pieces, &[], &h)?.pop().ok_or(TooShort)?;
        let tube = Vec::from_iter((0..flow.rates.len()).map(|moving| slice.tube(moving).clone()));
        let space = self.space(1, start.len(), 0)?;
        let first = first_steps(&space, &tape, &start, &swings, &tube, &h);

        // 3. The values during each step.
        let values = first.and_then(|first| values(&space, &tape, &weights, &first, &h, steps?));
        let values = values.ok_or(Unbounded)?;

        // 4. In each step that a slab's durations meet, the values miss those of its end.
        for &slab in slabs {
            let times = duration(integral, slab) / &h;
            let parts = weights.iter().zip(&integral.end).map(|(w, &x)| w * slab.interval(x));
            let end = parts.fold(0.into(), |sum, part| sum + part);
            let end = allowed.clone().tighten(&end);
            let may_arrive = |(value, k): (&Interval<N>, i64)| {
                let step = Interval::new(N::new(k, 0), N::new(k + 1, 0));
                times.intersect(&step).is_some() && value.intersect(&end).is_some()
            };
            ensure(!values.iter().zip(0..).any(may_arrive), MayArrive)?;
        }
        Ok(())
    }

    /// The weight of each end variable in the sum, and the values that the sum may have.
    fn target(
        &self,
        linear: &Linear,
        atom: Option<Atom>,
        end: &[VarId],
    ) -> Checked<(Vec<Interval<N>>, Interval<N>)> {
        let term = |var: &VarId| self.problem.variables[var.index()].term;
        let Some(atom) = atom else {
            let mut weights = vec![Interval::from(0); end.len()];
            let own = weights.get_mut(linear.component as usize);
            *own.ok_or(NoSuch("component"))? = Interval::from(1);
            return Ok((weights, Interval::ENTIRE));
        };
        let mut sum = self.problem.terms.sum(atom.term);
        let weight = |var| Interval::rational(&sum.summands.remove(&term(var)).unwrap_or_default());
        let weights = end.iter().map(weight).collect();
        ensure(sum.summands.is_empty(), NoSuch("sum of end variables"))?;
        let level = Interval::rational(&-sum.constant);
        let is_equation = atom.relation == Relation::Equal;
        Ok((weights, if is_equation { level } else { Interval { lo: None, ..level } }))
    }
}

/// The first step of the solutions without a swing, and that of the rates that a swing causes.
///
/// Each is within h²/8 times its second derivative of its chord.
fn first_steps<N: Number>(
    space: &Space,
    tape: &Tape<N>,
    start: &[Interval<N>],
    swings: &[N],
    tube: &[Interval<N>],
    h: &Interval<N>,
) -> Option<[FirstStep<N>; 2]> {
    let images =
        tape.images(|leaf| tube.get(leaf.component()).unwrap_or(&start[leaf.component()]).clone());
    let padded = |mut rates: Vec<_>| {
        rates.resize(start.len(), Interval::from(0));
        rates
    };
    let slopes = |direction: &[Interval<N>]| derivative(tape, &images, direction).map(padded);
    let sag = h.power(2) / 8 * Interval::unit();
    let bends = |rates: &[Interval<N>]| {
        boxed(space, &Vec::from_iter(slopes(rates)?.iter().map(|bend| bend * &sag)))
    };
    let rates = padded(tape.outputs.iter().map(|&i| images[i].range.clone()).collect());

    // How far a swing moves a solution, by Horner's rule for the exponential.
    let mut gaps = Vec::from_iter(swings.iter().map(|r| Interval::new(-r.clone(), r.clone())));
    gaps.splice(..tube.len(), tube.iter().map(|range| range + range.neg()));
    for k in (1..=TERMS).rev() {
        let length = h / k;
        let moves = slopes(&gaps)?.into_iter().map(|rate| rate * &length);
        gaps.splice(..tube.len(), moves.take(tube.len()));
    }
    let swing = |leaf: Leaf| {
        space.variable(N::zero(), swings[leaf.component()].clone(), 1 + leaf.component())
    };
    let pushed = tape.models(space, swing, &mut false)?;
    let pushes = map(space, tape.outputs.iter().map(|&i| space.without(&pushed[i], 0, 1)))?;
    Some([(boxed(space, start)?, bends(&rates)?), (pushes, bends(&slopes(&slopes(&gaps)?)?)?)])
}

/// Encloses a sum of the components during each of the steps 0 to `last`.
fn values<N: Number>(
    space: &Space,
    tape: &Tape<N>,
    weights: &[Interval<N>],
    [(start, bends), (pushes, push_bends)]: &[FirstStep<N>; 2],
    h: &Interval<N>,
    last: usize,
) -> Option<Vec<Interval<N>>> {
    let unit = map(space, (1..=space.symbols).map(|j| space.variable(N::zero(), N::new(1, 0), j)))?;
    let mut squares = vec![step_map(space, tape, &unit, h)?];
    let first = space.combination(&Vec::from_iter(weights.iter().cloned().zip(&unit.0)))?;
    // Entry i is the row for the latest k that 2ⁱ divides.
    let mut rows = vec![first; usize::BITS as usize];
    let range = |row: &Model<N>, map| Some(space.range(&apply(space, row, map)?));
    let mut before = range(&rows[0], start)?;
    let mut sway = Interval::from(0);
    let mut values = Vec::new();
    for k in 1..=last + 1 {
        let level = k.trailing_zeros() as usize;
        if level == squares.len() {
            squares.push(square(space, &squares[level - 1])?);
        }
        let row = compose(space, &rows[level + 1], &squares[level])?;
        let after = space.range(&compose(space, &row, start)?);
        let push = range(&rows[0], pushes)?.hull(range(&row, pushes)?);
        sway = sway + h * (push + range(&rows[0], push_bends)?);
        values.push(before.hull(&after) + range(&rows[0], bends)? + &sway);
        rows[..=level].fill(row);
        before = after;
    }
    Some(values)
}
