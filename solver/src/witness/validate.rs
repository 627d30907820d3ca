//! The flowpipes of a witness, and the slack that its ends and its invariants need on them.

use super::Trial;
use super::measure::USABLE;
use crate::compile::{IntegralCode, InvariantCode};
use crate::flow::{LARGEST_STATE, Piece, Pipe, Request};
use crate::numeric::Interval;
use crate::tape::Inputs;

/// An invariant is sliced until it needs this share of δ, or has this many halvings to a step.
/// After that, slicing goes on only while it needs `SLICE_LIMIT` of δ, and within the last two
/// limits.
const SLICE_SLACK: f64 = 1.0 / 64.0;
const SLICE_DEPTH: u32 = 7;
const SLICE_LIMIT: f64 = 0.9;
const MOST_SLICE_DEPTH: u32 = 40;
const MOST_SLICES: usize = 300_000;

/// In place of the first two, for an optimum, which all slack makes look better than it is.
const OPTIMAL_SLICES: (f64, u32) = (1e-4, 12);

/// A step's tolerance is each of these shares of δ in turn, until the end is `THIN` times δ wide.
/// An unstable flow needs the later ones. Below the finest tolerance, only rounding is left.
const SHARPNESSES: [f64; 3] = [1e-4, 1e-7, 1e-11];
const THIN: f64 = 0.25;
const FINEST_TOLERANCE: f64 = 1e-17;

/// More steps than a record can hold, so that it is the record which sets the limit.
const MOST_STEPS: usize = 200_000;

/// More caution than this makes simulation slower than validation.
const MOST_CAUTION: u32 = 3;

impl Trial<'_, '_> {
    /// A thin flowpipe for an integral, and where it ends.
    pub(super) fn enclose_run(
        &mut self,
        integral: &IntegralCode,
        boxes: &[Interval],
    ) -> Option<(Pipe, Vec<Interval>)> {
        self.count();
        let start: Vec<Interval> = integral.start.iter().map(|&var| boxes[var]).collect();
        let (duration, run) = (integral.duration(boxes).max(Interval::ZERO), self.branch.run);
        start.iter().chain([&duration]).all(|x| x.mag() < LARGEST_STATE).then_some(())?;
        let inputs = self.schedule(integral.node);
        SHARPNESSES.iter().zip(0..).find_map(|(sharpness, level)| {
            let tolerance = (sharpness * run.delta.min(1.0)).max(FINEST_TOLERANCE);
            let request = Request {
                single: Some(&inputs),
                most_steps: MOST_STEPS,
                level,
                ..Request::new(&integral.field, integral.flow, &start, duration.hi, tolerance)
            };
            let pipe = self.searcher.integrator.integrate(&request, |_| run.check_time().is_err());
            self.branch.scratch.work += std::mem::take(&mut self.searcher.integrator.work);
            (pipe.horizon() >= duration.hi).then_some(())?;
            let symbols = pipe.symbol_ranges(&start);
            let end = |component| {
                let spans = pipe.spans(duration);
                spans
                    .map(|(piece, time)| pipe.pieces[piece].enclose(component, time, &symbols))
                    .reduce(Interval::hull)
            };
            let ends: Vec<Interval> = (0..integral.field.moving).map(end).collect::<Option<_>>()?;
            let allowed = if Some(sharpness) == SHARPNESSES.last() { 1.0 } else { THIN };
            ends.iter().all(|end| end.width() < allowed * run.delta).then_some((pipe, ends))
        })
    }

    /// The cuts for an integral's invariants, and the slack that its ends and those need.
    pub(super) fn validate(
        &mut self,
        integral: &IntegralCode,
        (pipe, ends): &(Pipe, Vec<Interval>),
        boxes: &[Interval],
    ) -> Option<(Vec<f64>, [f64; 2])> {
        let misses = ends.iter().zip(&integral.end).map(|(&end, &var)| (end - boxes[var]).mag());
        let (miss, duration) = (misses.fold(0.0, f64::max), integral.duration(boxes).hi.max(0.0));
        let is_near = miss < USABLE * self.branch.run.delta;
        let slices = is_near.then(|| self.slice(integral, pipe, duration, boxes)).flatten();
        // The simulation saw neither this miss nor this violation, so it must look closer.
        self.searcher.caution =
            (self.searcher.caution + u32::from(slices.is_none())).min(MOST_CAUTION);
        slices.map(|(cuts, slack)| (cuts, [miss, slack]))
    }

    /// Cuts at which every selected invariant holds within δ on every slice, and its slack.
    fn slice(
        &mut self,
        integral: &IntegralCode,
        pipe: &Pipe,
        duration: f64,
        boxes: &[Interval],
    ) -> Option<(Vec<f64>, f64)> {
        let (values, delta) = (&self.selection.values, self.branch.run.delta);
        let start: Vec<Interval> = integral.start.iter().map(|&var| boxes[var]).collect();
        let (symbols, mut states) = (pipe.symbol_ranges(&start), start);
        let mut slack = |invariant: &InvariantCode, piece: &Piece, time: Option<Interval>| {
            for &component in
                invariant.body.components.iter().filter(|&&component| component < piece.tube.len())
            {
                states[component] = time
                    .map_or(piece.tube[component], |time| piece.enclose(component, time, &symbols));
            }
            invariant.body.slack(
                Inputs { variables: boxes, states: &states },
                values,
                &mut self.branch.scratch,
            )
        };
        let (mut cuts, mut worst) = (Vec::new(), 0.0_f64);
        let (enough, deep) = match self.branch.run.objective {
            Some(_) => OPTIMAL_SLICES,
            None => (SLICE_SLACK, SLICE_DEPTH),
        };
        for invariant in integral
            .invariants
            .iter()
            .filter(|invariant| values[invariant.node.index()] == Some(true))
        {
            let window = invariant.outer.intersect(Interval::new(0.0, duration));
            for (piece, span) in window.into_iter().flat_map(|window| pipe.spans(window)) {
                let piece = &pipe.pieces[piece];
                let mut pending =
                    Vec::from_iter((slack(invariant, piece, None) > 0.0).then_some((span, 0)));
                while let Some((time, depth)) = pending.pop() {
                    let (needed, middle) = (slack(invariant, piece, Some(time)), time.mid());
                    let at_middle = if needed > enough * delta {
                        slack(invariant, piece, Some(Interval::point(middle)))
                    } else {
                        needed
                    };
                    if needed < SLICE_LIMIT * delta
                        && (depth >= deep || needed <= at_middle + enough * delta)
                    {
                        worst = worst.max(needed);
                        continue;
                    }
                    (at_middle < SLICE_LIMIT * delta
                        && depth < MOST_SLICE_DEPTH
                        && cuts.len() < MOST_SLICES)
                        .then_some(())?;
                    pending.extend([
                        (Interval::new(time.lo, middle), depth + 1),
                        (Interval::new(middle, time.hi), depth + 1),
                    ]);
                    cuts.push(middle);
                }
            }
        }
        cuts.sort_by(f64::total_cmp);
        cuts.dedup();
        Some((cuts, worst))
    }
}
