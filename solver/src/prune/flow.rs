//! The paper's forward, backward and time pruning, refined by the true invariants.
//!
//! One pass over a flowpipe prunes the far end, the duration and, through the flowpipe's linear
//! part, the near end too.

mod arrivals;
mod cache;
mod carry;
mod influence;
mod linear;
mod pipes;

use super::Operator;
use super::drift::prune_drift;
use crate::compile::{IntegralCode, InvariantCode};
use crate::flow::Pipe;
use crate::numeric::{Interval, dyadic};
use crate::state::{Branch, Conflict, Cut, SIDES, Selection};
use arrivals::{Arrival, Slicer, hull};
use deltacert_certs::{Argument, Flow, PipeId};
use deltacert_spec::NodeId;
use pipes::Builder;
use std::collections::HashMap;
use std::sync::Arc;

/// The least share of a range worth cutting at the far end, and at the near end, where a cut may
/// call for a new flowpipe.
const GAIN: f64 = 0.01;
const START_GAIN: f64 = 0.2;

/// The near end is pruned only if there are this few arrivals.
const FEW_ARRIVALS: usize = 24;

/// Integrating backwards pays if the box of ends is less than this share of the box of starts.
const BETTER_END: f64 = 0.5;

/// A cut at the far end is moved back by this share of its size and by this much outright, so that
/// its slab does not touch an arrival.
const FAR_ROOM: [f64; 2] = [1e-15, 1e-300];

/// One at the near end comes from the linear part alone, so it is moved back by this share of the
/// symbol's feasible range, and by this much outright.
const NEAR_ROOM: [f64; 2] = [0.01, 1e-9];

/// What a pass found.
struct Pass {
    pipe: Arc<Pipe>,
    arrivals: Vec<Arrival>,
    /// The durations that are allowed but that the flowpipe does not reach.
    beyond: Option<Interval>,
    stop: Option<f64>,
    cuts: Vec<f64>,
}

#[derive(Default)]
pub struct Flows {
    builder: Builder,
    /// For each large linear flow, the start and the durations for which it was last followed.
    followed: HashMap<NodeId, Vec<Interval>>,
}

impl Operator for Flows {
    fn on_integral(&mut self, branch: &mut Branch, node: NodeId) -> Result<(), Conflict> {
        let integral = branch.compiled.integral(node);
        let mut invariants = branch.active_invariants(integral);
        if integral.field.has_constant_rates() && invariants.is_empty() {
            return Ok(());
        }
        self.builder.carry(branch, integral);
        self.prune_linear(branch, integral)?;
        let is_covered = self.prune_flow(branch, integral, &invariants, false)?;
        // Where inputs act on a state directly, its rates bound it better than their means do.
        if !is_covered || !integral.field.inputs.is_empty() {
            prune_drift(branch, integral, &invariants)?;
        }
        if !is_covered && knows_end_better(branch, integral) {
            invariants.retain(|invariant| invariant.is_throughout);
            self.prune_flow(branch, integral, &invariants, true)?;
        }
        Ok(())
    }

    fn advise(&mut self, branch: &mut Branch, selection: &Selection, scores: &mut [f64]) {
        if !selection.integrals.is_empty() {
            self.score_path(branch, selection, scores);
        }
    }

    fn fork(&self) -> Box<dyn Operator> {
        Box::new(Flows { builder: self.builder.fork(), followed: self.followed.clone() })
    }
}

impl Flows {
    /// Prunes in one direction. Returns whether the flowpipe was so good that no other operator
    /// could add much.
    pub(super) fn prune_flow(
        &mut self,
        branch: &mut Branch,
        integral: &IntegralCode,
        invariants: &[&InvariantCode],
        backward: bool,
    ) -> Result<bool, Conflict> {
        let Some(pass) = self.pass(branch, integral, invariants, backward) else {
            return Ok(false);
        };
        let is_refuted = pass.arrivals.is_empty() && pass.beyond.is_none();
        let cuts =
            if is_refuted { Vec::new() } else { far_cuts(branch, integral, invariants, &pass) };
        if is_refuted || !cuts.is_empty() {
            branch.cite_integral(integral, invariants);
            if pass.pipe.from.is_some() {
                branch.trail.cite_set(integral.node);
            }
            let argument = Argument::Flow(Box::new(Flow {
                integral: integral.node.0,
                pipe: logged(branch, &pass.pipe),
                cuts: pass.cuts.iter().map(|&cut| dyadic(cut)).collect(),
                stop: pass.stop.map(dyadic),
            }));
            if is_refuted {
                return Err(branch.conflict(argument));
            }
            branch.apply_all(&cuts, argument);
        }
        Ok(pass.beyond.is_none() && !knows_end_better(branch, integral))
    }

    /// Slices a flowpipe for the current box. There is none if the near end is unbounded.
    fn pass(
        &mut self,
        branch: &mut Branch,
        integral: &IntegralCode,
        invariants: &[&InvariantCode],
        backward: bool,
    ) -> Option<Pass> {
        let mut times = integral.duration(&branch.trail.boxes).intersect(Interval::NONNEGATIVE)?;
        let pipe = self.builder.flowpipe(branch, integral, invariants, backward, times.hi)?;
        let mut slicer = slicer(branch, integral, invariants, &pipe);
        let stop = slicer.first_violation(times.hi);
        if stop.is_some_and(|stop| stop <= times.lo) {
            return Some(Pass {
                pipe: pipe.clone(),
                arrivals: Vec::new(),
                beyond: None,
                stop,
                cuts: Vec::new(),
            });
        }
        times.hi = stop.unwrap_or(times.hi);
        let beyond = (times.hi > pipe.horizon())
            .then(|| Interval::new(times.lo.max(pipe.horizon()), times.hi));
        let (arrivals, cuts) = slicer.arrivals(times, beyond.is_some());
        Some(Pass { pipe: pipe.clone(), arrivals, beyond, stop, cuts })
    }
}

/// The id of a flowpipe in the proof.
fn logged(branch: &Branch, pipe: &Pipe) -> PipeId {
    *pipe.id.get_or_init(|| branch.run.log().add_pipe(&pipe.record, &pipe.extension))
}

/// Whether integrating backwards is likely to tell more than integrating forwards did.
fn knows_end_better(branch: &Branch, integral: &IntegralCode) -> bool {
    let size = |vector: &[usize]| {
        vector[..integral.field.moving]
            .iter()
            .map(|&var| branch.trail.boxes[var].width())
            .sum::<f64>()
    };
    size(&integral.end) < BETTER_END * size(&integral.start)
}

fn slicer<'s>(
    branch: &'s mut Branch,
    integral: &IntegralCode,
    invariants: &'s [&InvariantCode],
    pipe: &'s Pipe,
) -> Slicer<'s> {
    let (near, far) = integral.vectors(pipe.record.backward);
    let (boxes, moving) = (&branch.trail.boxes, pipe.enclosed());
    let start: Vec<Interval> = pipe.anchors(near).iter().map(|&var| boxes[var]).collect();
    let ends = far[..moving].iter().chain(&near[moving..]).map(|&var| boxes[var]).collect();
    let (switches, scratch) = (&branch.trail.values[..], &mut branch.scratch);
    Slicer {
        pipe,
        symbols: pipe.symbol_ranges(&start),
        ends,
        invariants,
        boxes,
        switches,
        scratch,
        states: Vec::new(),
    }
}

/// Whether a wide flowpipe fails, or may arrive at some instant, so that no slicing of it can
/// refute the box. Each part of the start will then get a flowpipe of its own.
fn needs_smaller_start(
    branch: &mut Branch,
    integral: &IntegralCode,
    invariants: &[&InvariantCode],
    pass: &Pass,
) -> bool {
    if branch.depth.is_none() || pass.pipe.record.degree == 1 {
        return false;
    }
    if let Some(beyond) = pass.beyond {
        return beyond.is_bounded();
    }
    let mut slicer = slicer(branch, integral, invariants, &pass.pipe);
    pass.arrivals
        .iter()
        .any(|arrival| slicer.may_arrive(arrival.piece, Interval::point(arrival.time.mid()), true))
}

/// Whether some true constraint can use a bound on the duration or on an end of an integral.
/// The integral itself can if the variable has a second place in it, or in its invariants.
fn is_shared(branch: &Branch, var: usize, integral: &IntegralCode) -> bool {
    let is_bound = |node| branch.compiled.as_atom(node).is_some_and(|atom| atom.is_bound());
    let mut watchers =
        branch.compiled.watchers[var].iter().filter(|&&node| branch.trail.is_true(node));
    watchers.clone().filter(|&&node| node == integral.node).count() > 1
        || watchers.any(|&node| node != integral.node && !is_bound(node))
}

fn far_cuts(
    branch: &mut Branch,
    integral: &IntegralCode,
    invariants: &[&InvariantCode],
    pass: &Pass,
) -> Vec<Cut> {
    let (near, far) = integral.vectors(pass.pipe.record.backward);
    let times =
        pass.arrivals.iter().map(|arrival| arrival.time).chain(pass.beyond).reduce(Interval::hull);
    let mut wanted = Vec::from_iter(times.map(|times| (integral.time, times + integral.origin)));
    if pass.beyond.is_none() {
        let ends = hull(&pass.arrivals).unwrap_or_default();
        wanted.extend(far.iter().copied().zip(ends).take(integral.field.moving));
    }
    // A cut that only the parts' own flowpipes could use would just add this one to the proof.
    if needs_smaller_start(branch, integral, invariants, pass) {
        wanted.retain(|&(var, _)| pass.beyond.is_none() && is_shared(branch, var, integral));
    }
    let mut cuts = Vec::new();
    for (var, range) in wanted {
        cuts.extend(SIDES.iter().filter_map(|&side| {
            branch.worthwhile(var, side, range.pad(FAR_ROOM[0], FAR_ROOM[1]), GAIN)
        }));
    }
    if pass.beyond.is_none() && pass.arrivals.len() <= FEW_ARRIVALS {
        for (symbol, &component) in pass.pipe.symbols.iter().enumerate() {
            cuts.extend(near_cuts(
                branch,
                integral,
                invariants,
                pass,
                symbol,
                pass.pipe.anchors(near)[component],
            ));
        }
    }
    cuts
}

/// Solves the arrivals' linear parts for one symbol, and confirms that each slab then misses.
fn near_cuts(
    branch: &mut Branch,
    integral: &IntegralCode,
    invariants: &[&InvariantCode],
    pass: &Pass,
    symbol: usize,
    var: usize,
) -> Vec<Cut> {
    let Slicer { symbols: mut others, ends, .. } = slicer(branch, integral, invariants, &pass.pipe);
    let own = std::mem::replace(&mut others[symbol], Interval::ZERO);
    let feasible = pass.arrivals.iter().map(|arrival| {
        let piece = &pass.pipe.pieces[arrival.piece];
        let touches =
            |&c: &usize| arrival.states[c].lo == ends[c].lo || arrival.states[c].hi == ends[c].hi;
        (0..piece.tube.len()).filter(touches).fold(own, |range, component| {
            let slope = piece.sensitivity(component, symbol, arrival.time);
            let rest = || piece.enclose(component, arrival.time, &others);
            if slope.contains(0.0) {
                range
            } else {
                range.tighten((ends[component] - rest()) / slope)
            }
        })
    });
    let ball = pass.pipe.start[pass.pipe.symbols[symbol]];
    let feasible = feasible.reduce(Interval::hull).unwrap_or(own);
    let wanted = Interval::point(ball.center)
        + feasible.pad(0.0, NEAR_ROOM[0] * feasible.width() + NEAR_ROOM[1])
            * Interval::point(ball.radius);
    let mut cuts: Vec<Cut> =
        SIDES.iter().filter_map(|&side| branch.worthwhile(var, side, wanted, START_GAIN)).collect();
    cuts.retain(|&cut| {
        let range = pass.pipe.symbol_range(symbol, branch.slab(cut));
        let mut slicer = slicer(branch, integral, invariants, &pass.pipe);
        slicer.symbols[symbol] = range;
        !pass.arrivals.iter().any(|arrival| slicer.may_arrive(arrival.piece, arrival.time, true))
    });
    cuts
}
