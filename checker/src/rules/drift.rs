//! Drift: the paper's low-order pruning.
//!
//! The invariants keep a true integral's solution inside a region, its two ends included. By the
//! mean value theorem, each component changes by the duration times its rate somewhere in there.

use super::checker::Checker;
use super::flow::duration;
use super::input::input_ranges;
use super::invariant::active;
use crate::arithmetic::{Interval, Number, Regularity};
use crate::fault::Fault::{FaceNotImplied, MayDrift, NoSuch};
use crate::fault::{Checked, ensure};
use crate::state::{Slab, State};
use deltacert_certs::{Drift, Face};

impl<N: Number> Checker<'_, N> {
    pub fn drift(&mut self, state: &State, drift: &Drift, slabs: &[Slab]) -> Checked {
        state.require(drift.integral)?;
        let trajectory = self.trajectory(drift.integral)?;
        let integral = &trajectory.integral;
        let moving = trajectory.flow.rates.len();
        let mut invariants = active(trajectory, state);
        invariants.retain(|invariant| invariant.is_throughout());

        // 1. At first, only the components that do not move and the inputs are bounded.
        let mut region = vec![Interval::ENTIRE; moving];
        region.extend(integral.start[moving..].iter().map(|&var| state.interval(var)));
        region.extend(input_ranges(&trajectory.flow));

        // 2. Beyond each face, an invariant is violated.
        for &Face { component, side, at } in &drift.region {
            let component = component as usize;
            let at = N::dyadic(at);
            ensure(component < moving, NoSuch("component"))?;
            let known = region[component].clone();
            region[component] =
                known.clone().tighten(&Interval::bounded(side.opposite(), at.clone()));
            ensure(self.violates_any(state, &invariants, &region), FaceNotImplied)?;
            region[component] = known.tighten(&Interval::bounded(side, at));
        }

        // 3. The rates in the region.
        let tape = self.tape(trajectory.flow.rates.clone(), false);
        let rates = tape.images(|leaf| region[leaf.component()].clone());
        self.partial |= tape.regularity(&rates) < Regularity::Defined;

        // 4. A rate has no value at the start, or some component cannot get to its end.
        for &slab in slabs {
            let start = |component| integral.start.get(component).map(|&var| slab.interval(var));
            let first = tape.images(|leaf| start(leaf.component()).unwrap_or(Interval::ENTIRE));
            let cannot_start = tape.regularity(&first) == Regularity::Undefined
                && trajectory.flow.inputs.is_empty()
                && duration::<N>(integral, slab).is_positive();
            let may_arrive = |i: usize| {
                let start = slab.interval(integral.start[i]).intersect(&region[i])?;
                let end = slab.interval(integral.end[i]).intersect(&region[i])?;
                let change = duration(integral, slab) * &rates[tape.outputs[i]].range;
                (start + &change).intersect(&end)
            };
            ensure(cannot_start || (0..moving).any(|i| may_arrive(i).is_none()), MayDrift)?;
        }
        Ok(())
    }
}
