//! One step of a sweep along a flow.
//!
//! Let y be how far a run has moved since the step began. While y is within its reach, its rate is
//! y′ = G + A·y + V(t): G is constant and a model in the old symbols, A is a matrix of constants,
//! and V is linear in new symbols, which may vary in time. That needs no smoothness.

use super::bundle::{Bundle, Sweeper};
use crate::arithmetic::{Interval, Model, Number};
use crate::fault::Fault::{LeavesTube, MayReachGoal, Shape, Unbounded};
use crate::fault::{Checked, ensure};
use crate::rules::input_ranges;
use crate::tape::Op;
use deltacert_certs::Dyadic;
use deltacert_spec::limits::Limit;

impl<N: Number> Sweeper<N> {
    /// The rates of the components that move, anywhere within their reach.
    pub fn rates(
        &self,
        bundle: &Bundle<N>,
        reach: &[Interval<N>],
        used: &mut usize,
    ) -> Checked<Vec<Model<N>>> {
        let stage = &self.stages[&bundle.mode];
        let mut leaves: Vec<_> =
            stage.flow.positions.iter().map(|&at| bundle.states[at].clone()).collect();
        for ((leaf, range), probe) in leaves.iter_mut().zip(reach).zip(self.space.monomials..) {
            *leaf = self.space.sum(leaf, &self.ranging(range, probe)?).ok_or(Unbounded)?;
        }
        for range in input_ranges(&stage.flow) {
            leaves.push(self.ranging(&range, self.allot(used, 1)?)?);
        }
        self.evaluate(&stage.rates, &leaves, used)
    }

    pub fn flow(
        &self,
        mut bundle: Bundle<N>,
        length: Dyadic,
        order: u8,
        reach: &[[Dyadic; 2]],
    ) -> Checked<Vec<Bundle<N>>> {
        let stage = &self.stages[&bundle.mode];
        let h = Interval::from(length);
        Limit::Order.check(order.into())?;
        ensure(h.is_positive() && reach.len() == stage.flow.rates.len(), Shape("the step"))?;

        // 1. No solution gets to the edge of its reach, as its rates cannot take it that far.
        let reach: Vec<_> = reach.iter().map(|&[a, b]| Interval::from(a).hull(b)).collect();
        let first_new = bundle.used;
        let mut used = bundle.used;
        let rates = self.rates(&bundle, &reach, &mut used)?;
        bundle.used = used;
        let times = h.hull(0);
        for (rate, range) in rates.iter().zip(&reach) {
            let moved = &times * self.space.range(rate);
            ensure(moved.is_strictly_inside(range), LeavesTube)?;
        }
        let moves = self.moves(&rates, &reach, first_new, &h, order).ok_or(Unbounded)?;

        // 2. A stay that ends during the step does not end at a goal. It may end in a jump.
        let mut passing =
            Bundle { elapsed: &bundle.elapsed + &times, has_flowed: true, ..bundle.clone() };
        let share = self.ranging(&Interval::from(0).hull(1), self.allot(&mut passing.used, 1)?)?;
        for ((&at, rate), [moved, sway]) in stage.flow.positions.iter().zip(&rates).zip(&moves) {
            let varying = self.probes(rate) + self.space.range(sway);
            let bend = varying * &h / 2;
            let chord = self
                .space
                .product(&share, moved)
                .and_then(|chord| self.space.sum(&bundle.states[at], &chord));
            passing.states[at] =
                chord.and_then(|chord| self.space.plus(&chord, &bend)).ok_or(Unbounded)?;
            passing.changed.insert(at);
        }
        let mut next = self.leave(&passing)?;

        // 3. The others go on. What is uncertain in each new value becomes a generator.
        for ((&at, [moved, _]), &rate) in
            stage.flow.positions.iter().zip(&moves).zip(&stage.rates.outputs)
        {
            let mut state = self.space.sum(&bundle.states[at], moved);
            if !matches!(&stage.rates.ops[rate], Op::Sum(_, summands) if summands.is_empty()) {
                let index = self.allot(&mut bundle.used, 1)?;
                state = state.and_then(|state| self.space.absorb(&state, index));
            }
            bundle.states[at] = state.ok_or(Unbounded)?;
        }
        next.push(Bundle {
            elapsed: &bundle.elapsed + &h,
            has_flowed: true,
            changed: passing.changed,
            ..bundle
        });
        Ok(next)
    }

    /// The bundles after each jump that may be taken from a set, which must not meet a goal.
    fn leave(&self, passing: &Bundle<N>) -> Checked<Vec<Bundle<N>>> {
        let stage = &self.stages[&passing.mode];
        let may = self.judge(passing.mode, &passing.states)?;
        let may_end =
            may[&stage.invariant][1] && passing.elapsed.intersect(&self.durations).is_some();
        ensure(!(may_end && may[&stage.goal][1]), MayReachGoal)?;
        let mut next = Vec::new();
        for jump in stage
            .jumps
            .iter()
            .filter(|jump| may_end && may[&jump.guard][1] && passing.depth < self.most_jumps)
        {
            let mut bundle = Bundle { depth: passing.depth + 1, ..passing.clone() };
            let first = self.allot(&mut bundle.used, jump.noises)?;
            let noises = (first..bundle.used).map(|index| self.ranging(&Interval::unit(), index));
            let noises = noises.collect::<Checked<_>>()?;
            next.push(self.enter(bundle, jump, noises)?);
        }
        Ok(next)
    }

    /// How much of a rate is due to y, about its mean.
    fn probes(&self, rate: &Model<N>) -> Interval<N> {
        let sizes = (self.space.monomials..)
            .take(self.count)
            .map(|probe| Interval::point(rate.coefficient(probe)).abs());
        sizes.fold(Interval::from(0), |sum, size| sum + size) * Interval::unit()
    }

    /// For each component, y at the end of the step, and a constant that holds all values of V.
    ///
    /// Integrating the equation `order` times gives Σ hᵏ/k!·Aᵏ⁻¹·(G + V̄ₖ), plus a last term with a
    /// mean of y. V̄ₖ is a weighted mean of V. It differs from the plain mean, for which the new
    /// symbols stand from now on, by at most (k − 1)/2 times the size of V.
    fn moves(
        &self,
        rates: &[Model<N>],
        reach: &[Interval<N>],
        first_new: usize,
        h: &Interval<N>,
        order: u8,
    ) -> Option<Vec<[Model<N>; 2]>> {
        let space = &self.space;
        let boxes: Vec<_> = reach.iter().map(Interval::center_and_radius).collect::<Option<_>>()?;
        let mut rows = Vec::new();
        for rate in rates {
            let mut slopes = Vec::new();
            let mut shift = Interval::from(0);
            for (component, (center, radius)) in boxes.iter().enumerate() {
                let probed = Interval::point(rate.coefficient(space.monomials + component));
                if !probed.is_zero() {
                    let slope = probed / radius.clone();
                    shift = shift - &slope * center.clone();
                    slopes.push((component, slope));
                }
            }
            let rest = space.plus(&space.without(rate, space.monomials, self.count)?, &shift)?;
            let sway = space.range_without(&rest, first_new - 1) - rest.coefficient(0);
            rows.push((slopes, rest, space.constant(&sway)?));
        }
        let mut moves: Vec<_> =
            reach.iter().map(|range| space.constant(range)).collect::<Option<_>>()?;
        for k in (1..=i64::from(order)).rev() {
            let weight = h / k;
            let lag = &weight * N::new(k - 1, -1);
            let term = |(slopes, rest, sway): &(Vec<(usize, Interval<N>)>, _, _)| {
                let mut terms = vec![(weight.clone(), rest), (lag.clone(), sway)];
                terms.extend(slopes.iter().map(|(at, slope)| (&weight * slope, &moves[*at])));
                space.combination(&terms)
            };
            moves = rows.iter().map(term).collect::<Option<_>>()?;
        }
        Some(moves.into_iter().zip(rows).map(|(moved, (_, _, sway))| [moved, sway]).collect())
    }
}
