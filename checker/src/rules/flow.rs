//! Flow: the paper's forward, backward and time pruning, refined by the true invariants.
//!
//! A true integral's solution starts in the box, so the flowpipe encloses it. Its duration falls
//! in some slice, or beyond the flowpipe, and then its end is in that slice's enclosure and meets
//! the invariants. If no slice allows that within a slab, the slab holds no solution. Backwards,
//! the same holds with start and end exchanged.

use super::Checker;
use super::invariant::active;
use super::slice::{Piece, slices, symbols};
use crate::arithmetic::{Interval, Number};
use crate::fault::{Checked, Fault};
use crate::library::Stored;
use crate::state::{Slab, State};
use deltacert_certs::{Dyadic, Flow};
use deltacert_spec::{Integral, VarId};

/// A way for the integral to end: at one of these times, and in this box.
struct Arrival<N> {
    time: Interval<N>,
    states: Vec<Interval<N>>,
}

/// The durations that a slab allows.
pub(super) fn duration<N: Number>(integral: &Integral, slab: Slab) -> Interval<N> {
    slab.interval(integral.time).sub(&Interval::rational(&integral.origin))
}

impl<N: Stored> Checker<'_, N> {
    pub(super) fn flow(&mut self, state: &State, flow: &Flow, slabs: &[Slab]) -> Checked {
        state.require(flow.integral)?;
        let trajectory = self.trajectory(flow.integral)?;
        let (integral, moving) = (&trajectory.integral, trajectory.flow.rates.len());
        let (pipe, pieces) = self.pieces(flow.pipe, integral)?;
        let (mut from, mut to) = (&integral.start, &integral.end);
        let mut invariants = active(trajectory, state);
        if pipe.backward {
            (from, to) = (to, from);
            invariants.retain(|invariant| invariant.is_throughout());
        }
        let whole = Slab { state, cut: None };
        let start_symbols = |slab: Slab| symbols(pipe, from.iter().map(|&var| slab.interval(var)));
        let parameters: Vec<Interval<N>> = from[moving..].iter().map(|&var| state.interval(var)).collect();
        let mut allowed = duration(integral, whole).intersect(&Interval { lo: Some(N::zero()), hi: None });
        let all_starts = start_symbols(whole)?;
        if let Some(stop) = flow.stop {
            let slice = slices(pieces, &[], &Interval::dyadic(stop))?.pop().ok_or(Fault::TooShort)?;
            let states = (0..moving).map(|component| slice.enclose(component, &all_starts));
            let states: Vec<_> = states.chain(parameters.iter().cloned()).collect();
            let mut applicable = invariants.iter().filter(|invariant| invariant.applies_at(&stop.to_rational()));
            applicable.find(|invariant| self.violates(state, &invariant.body, &states)).ok_or(Fault::NoViolation)?;
            // Every solution that lasts until the stop time breaks that invariant then.
            let earlier = Interval { lo: None, hi: Some(N::dyadic(stop)) };
            allowed = allowed.filter(|times| times.lo < earlier.hi).and_then(|times| times.intersect(&earlier));
        }
        let Some(allowed) = allowed else { return Ok(()) };
        invariants.retain(|invariant| invariant.is_throughout());

        let ends = |symbols: &[Interval<N>]| arrivals(pieces, &flow.cuts, &allowed, symbols, &to[..moving], whole);
        let from_anywhere = ends(&all_starts)?;
        for &slab in slabs {
            let cuts_start = slab.cut.is_some_and(|cut| from.contains(&VarId(cut.variable)));
            let arrivals = if cuts_start { &ends(&start_symbols(slab)?)? } else { &from_anywhere };
            let times = duration(integral, slab);
            for arrival in arrivals.iter().filter(|arrival| arrival.time.intersect(&times).is_some()) {
                let within = arrival.states.iter().zip(to).map(|(x, &var)| x.intersect(&slab.interval(var)));
                let Some(mut states) = within.collect::<Option<Vec<_>>>() else { continue };
                states.extend_from_slice(&parameters);
                if !invariants.iter().any(|invariant| self.violates(state, &invariant.body, &states)) {
                    return Err(Fault::MayArrive);
                }
            }
        }
        Ok(())
    }
}

/// Every way to be in the box of `ends` at one of the `allowed` times.
fn arrivals<N: Number>(
    pieces: &[Piece<N>], cuts: &[Dyadic], allowed: &Interval<N>, symbols: &[Interval<N>], ends: &[VarId], whole: Slab,
) -> Checked<Vec<Arrival<N>>> {
    let ends: Vec<Interval<N>> = ends.iter().map(|&var| whole.interval(var)).collect();
    let mut arrivals = Vec::new();
    for slice in slices(pieces, cuts, allowed)? {
        if ends.iter().enumerate().all(|(i, end)| slice.tube(i).intersect(end).is_some()) {
            let within = ends.iter().enumerate().map(|(i, end)| slice.enclose(i, symbols).intersect(end));
            let states = within.collect::<Option<_>>();
            arrivals.extend(states.map(|states| Arrival { time: slice.time, states }));
        }
    }
    let horizon = pieces.last().map(|piece| piece.until.clone());
    if allowed.hi.is_none() || allowed.hi > horizon {
        let beyond = allowed.intersect(&Interval { lo: horizon, hi: None });
        arrivals.extend(beyond.map(|time| Arrival { time, states: ends }));
    }
    Ok(arrivals)
}
