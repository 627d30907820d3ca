//! Linear: one component of an affine flow, over many steps of one length h.
//!
//! The solution after k steps is Φᵏ of the start, for one affine map Φ. Only one row of Φᵏ is
//! needed. It is an earlier row times a repeated square of Φ, so errors pass through few products
//! and nothing is wrapped. Within a step the solution stays near its chord.
//!
//! Here a model is an affine function on the unit cube, and its error bounds the sum of the
//! errors of its coefficients.

use super::checker::Checker;
use super::flow::duration;
use crate::arithmetic::{Interval, Model, Number, Space};
use crate::dense::slices;
use crate::fault::{Checked, Fault, ensure};
use crate::library::Stored;
use crate::state::{Slab, State};
use crate::tape::{Op, Tape};
use deltacert_certs::Linear;
use deltacert_spec::limits::Limit;

/// A step is halved until it changes the unit cube by less than 1/16, at most so often. Then this
/// many terms of its series leave less than rounding does.
const MOST_HALVINGS: usize = 64;
const TERMS: usize = 40;

/// An affine map, or a box, with one model for each component. The interval holds all their values.
type Map<N> = (Vec<Model<N>>, Interval<N>);

fn map<N: Number>(space: &Space, rows: impl Iterator<Item = Option<Model<N>>>) -> Option<Map<N>> {
    let rows: Vec<_> = rows.collect::<Option<_>>()?;
    let values = rows.iter().fold(Interval::unit(), |all, row| all.hull(&space.range(row)));
    Some((rows, values))
}

/// A row after a map, without its constant term.
fn apply<N: Number>(space: &Space, row: &Model<N>, (rows, values): &Map<N>) -> Option<Model<N>> {
    let terms: Vec<_> = (1..).map(|j| Interval::point(row.coefficient(j))).zip(rows).collect();
    let error = space.range_without(row, space.symbols).sub(&Interval::point(row.coefficient(0)));
    space.plus(&space.combination(&terms)?, &error.mul(values))
}

fn compose<N: Number>(space: &Space, row: &Model<N>, map: &Map<N>) -> Option<Model<N>> {
    space.plus(&apply(space, row, map)?, &Interval::point(row.coefficient(0)))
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
            space.combination(&Vec::from_iter(rate.into_iter().chain([(Interval::whole(1), x)])))
        };
        map(space, unit.0.iter().enumerate().map(row))
    };
    let rates = tape.images(|_| Interval::unit());
    let speed =
        tape.outputs.iter().fold(Interval::whole(0), |all, &i| all.max(&rates[i].range.abs()));
    let short = |halvings: usize| h.mul(&Interval::point(N::new(1, -(halvings as i32))));
    let is_short =
        |&halvings: &usize| speed.mul(&short(halvings)).is_below(&Interval::point(N::new(1, -4)));
    let halvings = (0..=MOST_HALVINGS).find(is_short)?;
    let mut power = map(space, unit.0.iter().map(|x| space.plus(x, &Interval::unit())))?;
    for k in (1..=TERMS).rev() {
        power = advance(&power, short(halvings).mul(&N::constants().inverses[k]))?;
    }
    (0..halvings).try_fold(power, |power, _| square(space, &power))
}

fn square<N: Number>(space: &Space, power: &Map<N>) -> Option<Map<N>> {
    map(space, power.0.iter().map(|row| compose(space, row, power)))
}

impl<N: Stored> Checker<'_, N> {
    pub fn linear(&mut self, state: &State, linear: &Linear, slabs: &[Slab]) -> Checked {
        // 1. The flow is affine and has no input, and the flowpipe's first step holds the start.
        state.require(linear.integral)?;
        let trajectory = self.trajectory(linear.integral)?;
        let integral = &trajectory.integral;
        let flow = &trajectory.flow;
        let (pipe, pieces, _) = self.started(state, linear.pipe, integral)?;
        let tape = self.tape(flow.rates.clone(), false);
        let is_affine =
            tape.ops.iter().all(|op| matches!(op, Op::Leaf(_) | Op::Constant(_) | Op::Sum(..)));
        ensure(is_affine && flow.inputs.is_empty() && !pipe.record.backward, Fault::WrongFlow)?;
        let h = Interval::dyadic(pipe.record.steps.first().ok_or(Fault::TooShort)?.until);
        let end = *integral.end.get(linear.component as usize).ok_or(Fault::NoSuch("component"))?;
        let last = duration::<N>(integral, Slab { state, cut: None }).div(&h).hi;
        let steps = last.and_then(|last| last.to_rational().floor().numer().to_usize());
        Limit::LinearSteps.check(steps.unwrap_or(usize::MAX))?;

        // 2. In the first step, each component is within h²/8 times its second derivative of its
        //    chord.
        let start: Vec<Interval<N>> =
            integral.start.iter().map(|&var| state.interval(var)).collect();
        let slice = slices(pieces, &[], &h)?.pop().ok_or(Fault::TooShort)?;
        let in_tube =
            |c: usize| if c < flow.rates.len() { slice.tube(c) } else { &start[c] }.clone();
        let images = tape.images(|leaf| in_tube(leaf.component()));
        let mut rates: Vec<_> = tape.outputs.iter().map(|&i| images[i].range.clone()).collect();
        rates.resize(start.len(), Interval::whole(0));
        let bends = super::series::derivative(&tape, &images, &rates).ok_or(Fault::Unbounded)?;
        let sag = h.power(2).mul(&N::constants().inverses[8]).mul(&Interval::unit());
        let bends: Vec<_> = bends.iter().map(|bend| bend.mul(&sag)).collect();

        // 3. The values during each step.
        let space = self.space(1, start.len(), 0)?;
        let component = linear.component as usize;
        let values = values(&space, &tape, [&start, &bends], &h, component, steps.unwrap_or(0));
        let values = values.ok_or(Fault::Unbounded)?;

        // 4. In each step that a slab's durations meet, the values miss its end.
        for &slab in slabs {
            let times = duration(integral, slab).div(&h);
            let end = slab.interval(end);
            let may_arrive = |(value, k): (&Interval<N>, i64)| {
                let step = Interval::new(N::new(k, 0), N::new(k + 1, 0));
                times.intersect(&step).is_some() && value.intersect(&end).is_some()
            };
            ensure(!values.iter().zip(0..).any(may_arrive), Fault::MayArrive)?;
        }
        Ok(())
    }
}

/// Encloses a component during each of the steps 0 to `last`.
fn values<N: Number>(
    space: &Space,
    tape: &Tape<N>,
    boxes: [&[Interval<N>]; 2],
    h: &Interval<N>,
    component: usize,
    last: usize,
) -> Option<Vec<Interval<N>>> {
    let [start, bends] = boxes.map(|ranges| map(space, ranges.iter().map(|x| space.constant(x))));
    let start = start?;
    let bends = bends?;
    let unit = map(space, (1..=space.symbols).map(|j| space.variable(N::zero(), N::new(1, 0), j)))?;
    let mut squares = vec![step_map(space, tape, &unit, h)?];
    // Entry i is the row for the latest k that 2ⁱ divides.
    let mut rows = vec![unit.0[component].clone(); usize::BITS as usize];
    let mut before = space.range(&start.0[component]);
    let mut values = Vec::new();
    for k in 1..=last + 1 {
        let bend = space.range(&apply(space, &rows[0], &bends)?);
        let level = k.trailing_zeros() as usize;
        if level == squares.len() {
            squares.push(square(space, &squares[level - 1])?);
        }
        let row = compose(space, &rows[level + 1], &squares[level])?;
        let after = space.range(&compose(space, &row, &start)?);
        values.push(before.hull(&after).add(&bend));
        rows[..=level].fill(row);
        before = after;
    }
    Some(values)
}
