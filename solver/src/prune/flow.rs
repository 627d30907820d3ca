//! The paper's forward, backward and time pruning, refined by the true invariants.
//!
//! One pass over a flowpipe prunes the far end, the duration and, through the flowpipe's linear
//! part, the near end too.

use super::arrivals::{Arrival, Slicer, hull};
use super::{Cut, SIDES};
use crate::compile::{IntegralCode, InvariantCode};
use crate::flow::Pipe;
use crate::numeric::{Interval, dyadic};
use crate::search::{Conflict, Engine};
use deltacert_certs::{Argument, Flow};
use deltacert_spec::NodeId;
use std::sync::Arc;

/// The least share of a range worth cutting at the far end, and at the near end, where a cut may
/// call for a new flowpipe.
const GAIN: f64 = 0.01;
const START_GAIN: f64 = 0.2;

/// The near end is pruned only if there are this few arrivals.
const FEW_ARRIVALS: usize = 24;

/// What a pass found.
pub struct Pass {
    pub pipe: Arc<Pipe>,
    pub arrivals: Vec<Arrival>,
    /// The durations that are allowed but that the flowpipe does not reach.
    pub beyond: Option<Interval>,
    stop: Option<f64>,
    cuts: Vec<f64>,
}

impl<'a> Engine<'a> {
    pub fn active_invariants<'i>(&self, integral: &'i IntegralCode) -> Vec<&'i InvariantCode> {
        integral.invariants.iter().filter(|invariant| self.trail.is_true(invariant.node)).collect()
    }

    pub(super) fn cite_integral(&mut self, integral: &IntegralCode, invariants: &[&InvariantCode]) {
        self.trail.cite_literal(integral.node);
        integral.variables().for_each(|var| self.trail.cite_variable(var));
        for invariant in invariants {
            self.trail.cite_literal(invariant.node);
            invariant.body.constants.iter().for_each(|&var| self.trail.cite_variable(var));
            invariant.body.switches.iter().for_each(|&switch| self.trail.cite_literal(switch));
        }
    }

    pub fn prune_integral(&mut self, node: NodeId) -> Result<(), Conflict> {
        let integral = self.compiled.integral(node);
        let mut invariants = self.active_invariants(integral);
        if integral.field.has_constant_rates() && invariants.is_empty() {
            return Ok(());
        }
        if self.prune_flow(integral, &invariants, false)? {
            return Ok(());
        }
        self.prune_drift(integral, &invariants)?;
        if self.knows_end_better(integral) {
            invariants.retain(|invariant| invariant.is_throughout);
            self.prune_flow(integral, &invariants, true)?;
        }
        Ok(())
    }

    /// Whether integrating backwards is likely to tell more than integrating forwards did.
    fn knows_end_better(&self, integral: &IntegralCode) -> bool {
        let size = |vector: &[usize]| {
            vector[..integral.field.moving].iter().map(|&var| self.trail.boxes[var].width()).sum::<f64>()
        };
        size(&integral.end) < 0.5 * size(&integral.start)
    }

    /// Prunes in one direction. Returns whether the flowpipe was so good that no other operator
    /// could add much.
    pub fn prune_flow(
        &mut self, integral: &IntegralCode, invariants: &[&InvariantCode], backward: bool,
    ) -> Result<bool, Conflict> {
        let Some(pass) = self.pass(integral, invariants, backward) else { return Ok(false) };
        let is_refuted = pass.arrivals.is_empty() && pass.beyond.is_none();
        let cuts = if is_refuted { Vec::new() } else { self.cuts(integral, invariants, &pass) };
        if is_refuted || !cuts.is_empty() {
            self.cite_integral(integral, invariants);
            let argument = Argument::Flow(Box::new(Flow {
                integral: integral.node.0,
                pipe: *pass.pipe.id.get_or_init(|| self.run.log().add_pipe(&pass.pipe.record)),
                cuts: pass.cuts.iter().map(|&cut| dyadic(cut)).collect(),
                stop: pass.stop.map(dyadic),
            }));
            if is_refuted {
                return Err(self.conflict(argument));
            }
            self.apply_all(&cuts, argument);
        }
        Ok(pass.beyond.is_none() && !self.knows_end_better(integral))
    }

    fn slicer<'s>(
        &'s mut self, integral: &IntegralCode, invariants: &'s [&InvariantCode], pipe: &'s Pipe,
    ) -> Slicer<'s> {
        let (near, far) = integral.vectors(pipe.record.backward);
        let (boxes, moving) = (&self.trail.boxes, integral.field.moving);
        let start: Vec<Interval> = near.iter().map(|&var| boxes[var]).collect();
        let ends = far[..moving].iter().chain(&near[moving..]).map(|&var| boxes[var]).collect();
        let (switches, scratch) = (&self.trail.values[..], &mut self.scratch);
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

    /// Slices a flowpipe for the current box. There is none if the near end is unbounded.
    pub fn pass(&mut self, integral: &IntegralCode, invariants: &[&InvariantCode], backward: bool) -> Option<Pass> {
        let mut times = integral.duration(&self.trail.boxes).intersect(Interval::NONNEGATIVE)?;
        let pipe = self.flowpipe(integral, invariants, backward, times.hi)?;
        let mut slicer = self.slicer(integral, invariants, &pipe);
        let stop = slicer.first_violation(times.hi);
        if stop.is_some_and(|stop| stop <= times.lo) {
            return Some(Pass { pipe: pipe.clone(), arrivals: Vec::new(), beyond: None, stop, cuts: Vec::new() });
        }
        times.hi = stop.unwrap_or(times.hi);
        let beyond = (times.hi > pipe.horizon()).then(|| Interval::new(times.lo.max(pipe.horizon()), times.hi));
        let (arrivals, cuts) = slicer.arrivals(times, beyond.is_some());
        Some(Pass { pipe: pipe.clone(), arrivals, beyond, stop, cuts })
    }

    /// Whether a wide flowpipe fails, or may arrive at some instant, so that no slicing of it can
    /// refute the box. Each part of the start will then get a flowpipe of its own.
    pub fn needs_smaller_start(&mut self, integral: &IntegralCode, invariants: &[&InvariantCode], pass: &Pass) -> bool {
        if self.depth.is_none() || pass.pipe.record.degree == 1 {
            return false;
        }
        if let Some(beyond) = pass.beyond {
            return beyond.is_bounded();
        }
        let mut slicer = self.slicer(integral, invariants, &pass.pipe);
        pass.arrivals.iter().any(|arrival| slicer.may_arrive(arrival.piece, Interval::point(arrival.time.mid()), true))
    }

    /// Whether some true constraint can use a bound on the duration or on an end of an integral.
    /// The integral itself can if the variable has a second place in it, or in its invariants.
    pub fn is_shared(&self, var: usize, integral: &IntegralCode) -> bool {
        let is_bound = |node| self.compiled.as_atom(node).is_some_and(|atom| atom.is_bound());
        let mut watchers = self.compiled.watchers[var].iter().filter(|&&node| self.trail.is_true(node));
        watchers.clone().filter(|&&node| node == integral.node).count() > 1
            || watchers.any(|&node| node != integral.node && !is_bound(node))
    }

    fn cuts(&mut self, integral: &IntegralCode, invariants: &[&InvariantCode], pass: &Pass) -> Vec<Cut> {
        let (near, far) = integral.vectors(pass.pipe.record.backward);
        let times = pass.arrivals.iter().map(|arrival| arrival.time).chain(pass.beyond).reduce(Interval::hull);
        let mut wanted = Vec::from_iter(times.map(|times| (integral.time, times + integral.origin)));
        if pass.beyond.is_none() {
            let ends = hull(&pass.arrivals).unwrap_or_default();
            wanted.extend(far.iter().copied().zip(ends).take(integral.field.moving));
        }
        // A cut that only the parts' own flowpipes could use would just add this one to the proof.
        if self.needs_smaller_start(integral, invariants, pass) {
            wanted.retain(|&(var, _)| pass.beyond.is_none() && self.is_shared(var, integral));
        }
        let mut cuts = Vec::new();
        for (var, range) in wanted {
            cuts.extend(SIDES.iter().filter_map(|&side| self.worthwhile(var, side, range.pad(1e-15, 1e-300), GAIN)));
        }
        if pass.beyond.is_none() && pass.arrivals.len() <= FEW_ARRIVALS {
            for (symbol, &component) in pass.pipe.symbols.iter().enumerate() {
                cuts.extend(self.near_cuts(integral, invariants, pass, symbol, near[component]));
            }
        }
        cuts
    }

    /// Solves the arrivals' linear parts for one symbol, and confirms that each slab then misses.
    fn near_cuts(
        &mut self, integral: &IntegralCode, invariants: &[&InvariantCode], pass: &Pass, symbol: usize, var: usize,
    ) -> Vec<Cut> {
        let slicer = self.slicer(integral, invariants, &pass.pipe);
        let (mut others, ends) = (slicer.symbols, slicer.ends);
        let own = std::mem::replace(&mut others[symbol], Interval::ZERO);
        let feasible = pass.arrivals.iter().map(|arrival| {
            let piece = &pass.pipe.pieces[arrival.piece];
            let touches = |&c: &usize| arrival.states[c].lo == ends[c].lo || arrival.states[c].hi == ends[c].hi;
            (0..piece.tube.len()).filter(touches).fold(own, |range, component| {
                let slope = piece.sensitivity(component, symbol, arrival.time);
                let rest = || piece.enclose(component, arrival.time, &others);
                if slope.contains(0.0) { range } else { range.tighten((ends[component] - rest()) / slope) }
            })
        });
        let ball = pass.pipe.start[pass.pipe.symbols[symbol]];
        let feasible = feasible.reduce(Interval::hull).unwrap_or(own);
        let wanted = Interval::point(ball.center)
            + feasible.pad(0.0, 0.01 * feasible.width() + 1e-9) * Interval::point(ball.radius);
        let mut cuts: Vec<Cut> =
            SIDES.iter().filter_map(|&side| self.worthwhile(var, side, wanted, START_GAIN)).collect();
        cuts.retain(|&cut| {
            let range = pass.pipe.symbol_range(symbol, self.slab(cut));
            let mut slicer = self.slicer(integral, invariants, &pass.pipe);
            slicer.symbols[symbol] = range;
            !pass.arrivals.iter().any(|arrival| slicer.may_arrive(arrival.piece, arrival.time, true))
        });
        cuts
    }
}
