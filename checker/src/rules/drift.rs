//! Drift: the paper's low-order pruning.
//!
//! The invariants keep a true integral's solution inside a region, its two ends included. By the
//! mean value theorem, each component changes by the duration times its rate somewhere in there.

use super::Checker;
use super::flow::duration;
use super::invariant::active;
use crate::arithmetic::{Interval, Number, Regularity};
use crate::fault::{Checked, Fault};
use crate::state::{Slab, State};
use crate::tape::Leaf;
use deltacert_certs::{Drift, Face};

impl<N: Number> Checker<'_, N> {
    pub(super) fn drift(&mut self, state: &State, drift: &Drift, slabs: &[Slab]) -> Checked {
        state.require(drift.integral)?;
        let trajectory = self.trajectory(drift.integral)?;
        let (integral, moving) = (&trajectory.integral, trajectory.flow.rates.len());
        let mut region = vec![Interval::ENTIRE; moving];
        region.extend(integral.start[moving..].iter().map(|&var| state.interval(var)));
        let mut invariants = active(trajectory, state);
        invariants.retain(|invariant| invariant.is_throughout());
        for &Face { component, side, at } in &drift.region {
            let (component, at) = (component as usize, N::dyadic(at));
            let known = region[..moving].get(component).ok_or(Fault::NoSuch("component"))?.clone();
            region[component] = known.clone().tighten(&Interval::bounded(side.opposite(), at.clone()));
            if !invariants.iter().any(|invariant| self.violates(state, &invariant.body, &region)) {
                return Err(Fault::FaceNotImplied);
            }
            region[component] = known.tighten(&Interval::bounded(side, at));
        }

        let tape = self.tape(trajectory.flow.rates.clone(), false);
        let rates = tape.images(|leaf| match leaf {
            Leaf::State(component) => region[component].clone(),
            Leaf::Var(var) => state.interval(var),
        });
        self.partial |= tape.regularity(&rates) < Regularity::Defined;
        let refuted = |slab: Slab| {
            (0..moving).any(|i| {
                let inside = |var| slab.interval(var).intersect(&region[i]);
                let change = duration(integral, slab).mul(&rates[tape.outputs[i]].range);
                let ends = inside(integral.start[i]).zip(inside(integral.end[i]));
                ends.is_none_or(|(start, end)| start.add(&change).intersect(&end).is_none())
            })
        };
        if slabs.iter().copied().all(refuted) { Ok(()) } else { Err(Fault::MayDrift) }
    }
}
