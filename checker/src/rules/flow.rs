//! Flow: the paper's forward, backward and time pruning, refined by the true invariants.
//!
//! A true integral's solution starts in the box, so the flowpipe encloses it. Its duration falls
//! in some slice, or beyond the flowpipe, and then its end is in that slice's enclosure and meets
//! the invariants. If no slice allows that within a slab, the slab holds no solution. Backwards,
//! the same holds with start and end exchanged.

use super::checker::Checker;
use super::invariant::active;
use crate::arithmetic::{Interval, Number};
use crate::dense::{Piece, horizon, slices, symbols};
use crate::fault::Fault::{MayArrive, NoViolation, OneSolution, OutsideStart, TooShort};
use crate::fault::{Checked, ensure};
use crate::library::{Pipe, Stored};
use crate::state::{Slab, State};
use deltacert_certs::Side::{Lower, Upper};
use deltacert_certs::{Dyadic, Fact, Flow, PipeId};
use deltacert_spec::{Integral, VarId};

/// A way for the integral to end: at one of these times, and in this box.
struct Arrival<N> {
    time: Interval<N>,
    states: Vec<Interval<N>>,
}

type Started<'a, N> = (&'a Pipe, &'a [Piece<N>], &'a [VarId]);

/// The durations that a slab allows.
pub fn duration<N: Number>(integral: &Integral, slab: Slab) -> Interval<N> {
    slab.interval(integral.time) - Interval::rational(&integral.origin)
}

impl<'a, N: Stored> Checker<'a, N> {
    /// A flowpipe that encloses every solution of a true integral, its pieces, and its anchors:
    /// the variables that lie in its start box.
    pub fn started(
        &mut self,
        state: &State,
        id: PipeId,
        integral: &'a Integral,
    ) -> Checked<Started<'a, N>> {
        let (pipe, pieces) = self.pieces(id, integral)?;
        ensure(!pipe.extension.is_single, OneSolution)?;
        let near = if pipe.record.backward { &integral.end } else { &integral.start };
        let anchors = match pipe.extension.from.zip(pipe.from.as_ref()) {
            Some((id, set)) => {
                let is_inside = state.holds(Fact::Inside(id, true)) && set.variables == *near;
                ensure(is_inside, OutsideStart).map(|()| &set.anchors)?
            }
            None => near,
        };
        symbols::<N>(&pipe.record, anchors.iter().map(|&var| state.interval(var)))?;
        Ok((pipe, pieces, anchors))
    }

    pub fn flow(&mut self, state: &State, flow: &Flow, slabs: &[Slab]) -> Checked {
        state.require(flow.integral)?;
        let trajectory = self.trajectory(flow.integral)?;
        let integral = &trajectory.integral;
        let (whole_pipe, pieces, anchors) = self.started(state, flow.pipe, integral)?;
        let pipe = &whole_pipe.record;
        let moving = whole_pipe.enclosed(&trajectory.flow);
        let mut near = &integral.start;
        let mut far = &integral.end;
        let mut invariants = active(trajectory, state);
        if pipe.backward {
            (near, far) = (far, near);
            invariants.retain(|invariant| invariant.is_throughout());
        }
        let parameters: Vec<Interval<N>> =
            near[moving..].iter().map(|&var| state.interval(var)).collect();
        let whole = Slab { state, cut: None };

        // 1. The anchors give the symbols.
        let symbols_on = |slab: Slab| symbols(pipe, anchors.iter().map(|&var| slab.interval(var)));
        let all_starts = symbols_on(whole)?;

        // 2. The durations that the box allows.
        let mut allowed = duration(integral, whole).intersect(&Interval::bounded(Lower, N::zero()));

        // 3. Every solution that lasts until the stop time breaks an invariant then.
        if let Some(stop) = flow.stop {
            let slice = slices(pieces, &[], &Interval::from(stop))?.pop().ok_or(TooShort)?;
            let mut states: Vec<_> =
                (0..moving).map(|component| slice.enclose(component, &all_starts)).collect();
            states.extend_from_slice(&parameters);
            let mut applicable = invariants.clone();
            applicable.retain(|invariant| invariant.applies_at(&stop.to_rational()));
            ensure(self.violates_any(state, &applicable, &states), NoViolation)?;
            let earlier = Interval::bounded(Upper, N::dyadic(stop));
            let starts_earlier = allowed.filter(|times| times.lo < earlier.hi);
            allowed = starts_earlier.and_then(|times| times.intersect(&earlier));
        }

        // 4. Without a duration there is no solution.
        let Some(allowed) = allowed else { return Ok(()) };

        // 5. The arrivals. A cut on an anchor narrows the symbols.
        let ends: Vec<Interval<N>> = far[..moving].iter().map(|&var| state.interval(var)).collect();
        let from_anywhere = arrivals(pieces, &flow.cuts, &allowed, &all_starts, &ends)?;
        invariants.retain(|invariant| invariant.is_throughout());
        for &slab in slabs {
            let arrivals = match slab.cut {
                Some(cut) if anchors.contains(&VarId(cut.variable)) => {
                    &arrivals(pieces, &flow.cuts, &allowed, &symbols_on(slab)?, &ends)?
                }
                _ => &from_anywhere,
            };
            // 6. Each arrival misses the slab's durations or its far vector, or breaks an
            //    invariant.
            let times = duration(integral, slab);
            for arrival in
                arrivals.iter().filter(|arrival| arrival.time.intersect(&times).is_some())
            {
                let within = arrival
                    .states
                    .iter()
                    .zip(far)
                    .map(|(x, &var)| x.intersect(&slab.interval(var)));
                let Some(mut states) = within.collect::<Option<Vec<_>>>() else { continue };
                states.extend_from_slice(&parameters);
                ensure(self.violates_any(state, &invariants, &states), MayArrive)?;
            }
        }
        Ok(())
    }
}

/// Every way to be in the box of `ends` at one of the `allowed` times.
fn arrivals<N: Number>(
    pieces: &[Piece<N>],
    cuts: &[Dyadic],
    allowed: &Interval<N>,
    symbols: &[Interval<N>],
    ends: &[Interval<N>],
) -> Checked<Vec<Arrival<N>>> {
    let mut arrivals = Vec::new();
    for slice in slices(pieces, cuts, allowed)? {
        // The tube is the cheaper test, and holds the enclosure.
        if ends.iter().enumerate().any(|(i, end)| slice.tube(i).intersect(end).is_none()) {
            continue;
        }
        let within =
            ends.iter().enumerate().map(|(i, end)| slice.enclose(i, symbols).intersect(end));
        if let Some(states) = within.collect() {
            arrivals.push(Arrival { time: slice.time, states });
        }
    }
    let horizon = horizon(pieces);
    if allowed.hi.as_ref().is_none_or(|last| *last > horizon) {
        let beyond = allowed.intersect(&Interval::bounded(Lower, horizon));
        arrivals.extend(beyond.map(|time| Arrival { time, states: ends.to_vec() }));
    }
    Ok(arrivals)
}
