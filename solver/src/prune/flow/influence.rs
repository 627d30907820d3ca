//! Advice on splitting along a path: how much each free variable widens the ends of the flowpipes.

use super::{Flows, is_shared, needs_smaller_start};
use crate::compile::IntegralCode;
use crate::numeric::Interval;
use crate::state::{Action, Branch, Selection};
use crate::tape::Inputs;

/// Slicing already refines time within a flowpipe, so the duration counts for less than a start.
const TIME_WEIGHT: f64 = 0.5;

/// An unbounded range counts as this wide, so that shares stay finite.
const WIDEST: f64 = 1e9;

/// If a flowpipe fails before it shows any curvature, this lets the widths of the starts decide.
const WIDTH_WEIGHT: f64 = 1e-30;

/// Keeps a total of zeros from being a divisor.
const TINY: f64 = 1e-300;

/// Smaller spreads and shares are dropped, so that the lists stay short on a long path.
const LEAST_SPREAD: f64 = 1e-6;
const LEAST_SHARE: f64 = 1e-4;

impl Flows {
    /// Carries each free variable's influence forwards along the path, through equations and
    /// flowpipes, and scores it by its share in the ends of the flowpipes.
    pub(super) fn score_path(
        &mut self,
        branch: &mut Branch,
        selection: &Selection,
        scores: &mut [f64],
    ) {
        let mut influence: Vec<Vec<(usize, f64)>> = vec![Vec::new(); scores.len()];
        let point: Vec<f64> = branch.trail.boxes.iter().map(|&range| range.plain_value()).collect();
        for stage in &selection.plan.stages {
            match stage.action {
                Action::Choose(var) => influence[var] = vec![(var, 1.0)],
                Action::Define { var, atom } => {
                    let atom = branch.compiled.atom(atom);
                    atom.value(Inputs::variables(&point), &mut branch.scratch);
                    let boxes = &branch.trail.boxes;
                    let others =
                        atom.gradient(&mut branch.scratch).filter(|(other, _)| *other != var);
                    let spreads: Vec<_> = others
                        .map(|(other, slope)| (other, slope.abs() * boxes[other].width()))
                        .collect();
                    influence[var] = mix(&influence, &spreads);
                }
                Action::Flow { integral, chooses_time, .. } => {
                    let integral = branch.compiled.integral(integral);
                    if chooses_time {
                        influence[integral.time] = vec![(integral.time, 1.0)];
                    }
                    let (spreads, has_failed) = self.spreads(branch, integral);
                    for (&end, spread) in integral.end.iter().zip(&spreads) {
                        let mixed = mix(&influence, spread);
                        mixed.iter().for_each(|&(var, share)| scores[var] += share);
                        influence[end] = mixed;
                    }
                    // Nothing after a flowpipe that failed can be refined until it succeeds.
                    if has_failed {
                        return;
                    }
                }
            }
        }
    }

    /// For each end of an integral, how much each variable of the integral adds to its range.
    fn spreads(
        &mut self,
        branch: &mut Branch,
        integral: &IntegralCode,
    ) -> (Vec<Vec<(usize, f64)>>, bool) {
        let invariants = branch.active_invariants(integral);
        let pass = (!integral.field.has_constant_rates())
            .then(|| self.pass(branch, integral, &invariants, false))
            .flatten();
        let is_coarse = pass
            .as_ref()
            .is_some_and(|pass| needs_smaller_start(branch, integral, &invariants, pass));
        let boxes = &branch.trail.boxes;
        let by_width = || {
            integral
                .start
                .iter()
                .chain([&integral.time])
                .map(|&var| (var, boxes[var].width().min(WIDEST)))
                .collect()
        };
        let Some(pass) = pass else {
            return (vec![by_width(); integral.field.moving], !integral.field.has_constant_rates());
        };
        let pipe = &pass.pipe;
        let variable = |symbol: usize| pipe.anchors(&integral.start)[pipe.symbols[symbol]];
        let share = |symbol: usize| {
            boxes[variable(symbol)].width() / (2.0 * pipe.start[pipe.symbols[symbol]].radius)
        };
        if pass.beyond.is_some() {
            let is_time_at_fault = pipe.symbols.is_empty() || boxes[integral.time].hi.is_infinite();
            let starts = (0..pipe.symbols.len()).map(|symbol| {
                (
                    variable(symbol),
                    (pipe.curvature[symbol] + WIDTH_WEIGHT * boxes[variable(symbol)].width())
                        * share(symbol),
                )
            });
            return (
                vec![if is_time_at_fault { vec![(integral.time, 1.0)] } else { starts.collect() }],
                true,
            );
        }
        let Some(arrival) = pass.arrivals.get(pass.arrivals.len() / 2) else {
            return (Vec::new(), false);
        };
        let (piece, instant) = (&pipe.pieces[arrival.piece], Interval::point(arrival.time.mid()));
        let total_curvature: f64 = pipe.curvature.iter().sum::<f64>() + TINY;
        let spread = |component: usize| {
            let roughness = piece.roughness(component, instant.lo);
            let of_symbol = |symbol: usize| {
                let linear = piece.sensitivity(component, symbol, instant).mag();
                (
                    variable(symbol),
                    2.0 * share(symbol)
                        * (linear + roughness * pipe.curvature[symbol] / total_curvature),
                )
            };
            // A shorter duration is of use to a coarse flowpipe only through other constraints.
            let weight = if is_coarse && !is_shared(branch, integral.end[component], integral) {
                0.0
            } else {
                TIME_WEIGHT
            };
            let of_time =
                weight * piece.slope(component, instant).mag() * boxes[integral.time].width();
            (0..pipe.symbols.len()).map(of_symbol).chain([(integral.time, of_time)]).collect()
        };
        let is_dynamic = |component: usize| !integral.field.is_clock(component);
        let time_only = || vec![(integral.time, 0.0)];
        (
            (0..integral.field.moving)
                .map(
                    |component| if is_dynamic(component) { spread(component) } else { time_only() },
                )
                .collect(),
            false,
        )
    }
}

/// The shares of the free variables in a quantity to which other variables add `spreads`.
fn mix(influence: &[Vec<(usize, f64)>], spreads: &[(usize, f64)]) -> Vec<(usize, f64)> {
    let total: f64 = spreads.iter().map(|(_, spread)| spread).sum();
    let mut mixed: Vec<(usize, f64)> = Vec::new();
    for &(var, spread) in
        spreads.iter().filter(|(_, spread)| total.is_normal() && *spread > LEAST_SPREAD * total)
    {
        for &(free, share) in &influence[var] {
            match mixed.iter_mut().find(|(other, _)| *other == free) {
                Some((_, sum)) => *sum += share * spread / total,
                None => mixed.push((free, share * spread / total)),
            }
        }
    }
    mixed.retain(|(_, share)| *share > LEAST_SHARE);
    mixed
}
