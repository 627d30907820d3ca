//! The paper's forward, backward and time pruning, refined by the true invariants.
//!
//! One pass over a flowpipe prunes the far end, the duration and, through the flowpipe's linear
//! part, the near end too.

use super::arrivals::{Arrival, Slicer, hull};
use super::{Cut, SIDES};
use crate::compile::{IntegralCode, InvariantCode};
use crate::flow::{Ending, Piece, Pipe, Request};
use crate::numeric::{Interval, Space, dyadic};
use crate::search::{Conflict, Engine};
use crate::tape::Inputs;
use deltacert_certs::{Argument, Flow};
use deltacert_spec::NodeId;
use std::sync::Arc;

/// The least share of a range worth cutting at the far end, and at the near end, where a cut may
/// call for a new flowpipe.
const GAIN: f64 = 0.01;
const START_GAIN: f64 = 0.2;

/// The near end is pruned only if there are this few arrivals.
const FEW_ARRIVALS: usize = 24;

/// The most monomials of a set, and its highest degree, before and during branching.
const SET_SIZES: [(usize, usize); 2] = [(12, 2), (130, 4)];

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
        let (near, far) = vectors(integral, pipe.record.backward);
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

    fn flowpipe(
        &mut self, integral: &IntegralCode, invariants: &[&InvariantCode], backward: bool, horizon: f64,
    ) -> Option<Arc<Pipe>> {
        let start: Vec<Interval> = vectors(integral, backward).0.iter().map(|&var| self.trail.boxes[var]).collect();
        if !start.iter().all(|x| x.mag() < 1e100) {
            return None;
        }
        // Deeper boxes get tighter tolerances and more steps, so that enclosures converge.
        let depth = self.depth.unwrap_or(0);
        let mut request = Request {
            field: &integral.field,
            flow: integral.flow,
            backward,
            start: &start,
            horizon,
            tolerance: (1e-4 * self.run.delta.min(1e-2) * 0.5_f64.powi(depth as i32 / 4)).max(1e-14),
            degree: 1,
            most_steps: if backward || horizon.is_infinite() { 100 } else { 1000 } * (1 + depth),
        };
        let (most_monomials, most_degree) = SET_SIZES[usize::from(self.depth.is_some())];
        let fits = |&degree: &usize| Space::count_monomials(degree, request.symbol_count()) <= most_monomials;
        let higher =
            (2..=most_degree).rev().find(fits).filter(|_| !request.field.is_affine && request.symbol_count() > 0);
        let pipe = self.integrate(&request, invariants);
        match higher {
            Some(degree) if is_rough(&pipe, &request) => {
                request.degree = degree;
                Some(self.integrate(&request, invariants))
            }
            _ => Some(pipe),
        }
    }

    fn integrate(&mut self, request: &Request, invariants: &[&InvariantCode]) -> Arc<Pipe> {
        let key =
            invariants.iter().fold(0_u64, |key, invariant| key.rotate_left(7) ^ Arc::as_ptr(&invariant.body) as u64);
        if let Some(pipe) = self.pipes.find(request, key) {
            return pipe;
        }
        let (symbols, mut states) = (vec![Interval::UNIT; request.symbol_count()], request.start.to_vec());
        let (trail, scratch, run) = (&self.trail, &mut self.scratch, self.run);
        let enough = |piece: &Piece| {
            let mut applicable = invariants.iter().filter(|invariant| invariant.inner.contains(piece.until));
            run.check_time().is_err()
                || applicable.any(|invariant| {
                    states[..piece.tube.len()].copy_from_slice(&piece.tube);
                    if invariant.body.slack(Inputs { variables: &trail.boxes, states: &states }, &trail.values, scratch)
                        == 0.0
                    {
                        return false;
                    }
                    for &component in
                        invariant.body.components.iter().filter(|&&component| component < piece.tube.len())
                    {
                        states[component] = piece.enclose(component, Interval::point(piece.until), &symbols);
                    }
                    invariant.body.is_violated(
                        Inputs { variables: &trail.boxes, states: &states },
                        &trail.values,
                        scratch,
                    )
                })
        };
        let pipe = self.integrator.integrate(request, enough);
        self.pipes.insert(pipe, request, key)
    }

    fn cuts(&mut self, integral: &IntegralCode, invariants: &[&InvariantCode], pass: &Pass) -> Vec<Cut> {
        let (near, far) = vectors(integral, pass.pipe.record.backward);
        let times = pass.arrivals.iter().map(|arrival| arrival.time).chain(pass.beyond).reduce(Interval::hull);
        let mut wanted = Vec::from_iter(times.map(|times| (integral.time, times + integral.origin)));
        if pass.beyond.is_none() {
            let ends = hull(&pass.arrivals).unwrap_or_default();
            wanted.extend(far.iter().copied().zip(ends).take(integral.field.moving));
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

/// The variables of the end at which a flowpipe starts, and of the other.
fn vectors(integral: &IntegralCode, backward: bool) -> (&[usize], &[usize]) {
    if backward { (&integral.end, &integral.start) } else { (&integral.start, &integral.end) }
}

/// Whether a flowpipe of higher degree would be much better.
fn is_rough(pipe: &Pipe, request: &Request) -> bool {
    let time = pipe.horizon().min(request.horizon);
    let piece = &pipe.pieces[pipe.pieces.partition_point(|piece| piece.until < time)];
    let components = 0..request.field.moving;
    let rough: f64 = components.clone().map(|component| piece.roughness(component, time)).sum();
    let linear =
        |c| (0..pipe.symbols.len()).map(move |symbol| piece.sensitivity(c, symbol, Interval::point(time)).mag());
    (pipe.ending == Ending::Failed && time < request.horizon)
        || rough > components.flat_map(linear).sum::<f64>() + 1e3 * request.tolerance
}
