//! Which variable to split, and where.
//!
//! The variable is the one that the open constraints are most sensitive to, among those that
//! nothing else determines. No range is left far wider than the others, so every branch ends in a
//! small box. An unbounded range is searched from small magnitudes outwards.

use super::{Engine, Selection};
use crate::compile::{IntegralCode, Judgement};
use crate::numeric::Interval;
use crate::prune::{Cut, Hints, LARGEST_INTEGER};
use crate::tape::Inputs;
use crate::witness::middle;
use deltacert_certs::Side;

/// A variable is split regardless of sensitivity once it is this many times wider than the
/// favourite, each measured against its first range.
const NEGLECT: f64 = 128.0;

/// How much a variable that an integral or an equation determines counts, against a free one.
const DETERMINED: f64 = 0.02;

/// Where to split a range, if it can be split.
fn split_point(range: Interval, is_integer: bool) -> Option<f64> {
    let outward = |end: f64| if end < 0.0 { 0.0 } else { (4.0 * end).max(end * end / 256.0).max(1.0) };
    let at = match range {
        _ if range.is_bounded() && range.mag() <= 1e4 * (1.0 + range.mig()) => range.mid(),
        _ if range.lo < 0.0 && range.hi > 0.0 => 0.0,
        _ if range.hi > 0.0 => outward(range.lo),
        _ => -outward(-range.hi),
    };
    match is_integer {
        true => Some(at.floor()).filter(|at| range.lo <= *at && *at < range.hi && at.abs() < LARGEST_INTEGER),
        false => Some(at).filter(|at| range.lo < *at && *at < range.hi && at.abs() < 1e150 && range.width() > 1e-100),
    }
}

impl Engine<'_> {
    /// The two halves of a split, the one to search first in front.
    pub fn choose_split(&mut self, selection: &Selection, hints: &Hints) -> Option<[Cut; 2]> {
        let scores = self.scores(selection, hints);
        let boxes = &self.trail.boxes;
        let weight = |var: usize| if selection.plan.is_choice[var] { 1.0 } else { DETERMINED };
        let breadth = |var: usize| match boxes[var].width() {
            f64::INFINITY => weight(var) * 2.0 * NEGLECT / (1.0 + boxes[var].mig().max(1.0).log2()),
            width => {
                weight(var) * width / selection.boxes[var].width().min(1.0 + boxes[var].mag()).max(width).max(1e-300)
            }
        };
        let candidates = selection.variables.iter().copied();
        let candidates = candidates.filter(|&var| split_point(boxes[var], self.compiled.is_integer[var]).is_some());
        let widest = candidates.clone().max_by(|&a, &b| breadth(a).total_cmp(&breadth(b)))?;
        let favourite = candidates.max_by(|&a, &b| scores[a].total_cmp(&scores[b]))?;
        let var =
            if scores[favourite] > 0.0 && breadth(widest) <= NEGLECT * breadth(favourite) { favourite } else { widest };
        let (range, is_integer) = (boxes[var], self.compiled.is_integer[var]);
        let at = split_point(range, is_integer)?;
        let below = Cut { var, side: Side::Upper, at };
        let above = Cut { var, side: Side::Lower, at: if is_integer { at + 1.0 } else { at } };
        Some(if range.lo.abs() > range.hi.abs() { [above, below] } else { [below, above] })
    }

    /// For each variable, the sum of its shares in the spread of the open constraints.
    fn scores(&mut self, selection: &Selection, hints: &Hints) -> Vec<f64> {
        let mut scores = vec![0.0; self.trail.boxes.len()];
        let relaxation = selection.relaxation.get().and_then(Option::as_ref);
        match relaxation.filter(|_| hints.scores.iter().any(|&score| score > 0.0)) {
            Some(relaxation) => {
                share_out(&mut scores, relaxation.symbols.iter().copied().zip(hints.scores.iter().copied()))
            }
            None if selection.integrals.is_empty() => self.score_atoms(selection, &mut scores),
            None => {}
        }
        if !selection.integrals.is_empty() {
            self.score_path(selection, &mut scores);
        }
        scores
    }

    fn score_atoms(&mut self, selection: &Selection, scores: &mut [f64]) {
        let boxes = &self.trail.boxes;
        let point: Vec<f64> = boxes.iter().map(|&range| middle(range)).collect();
        for atom in selection.atoms.iter().map(|&node| self.compiled.atom(node)).filter(|atom| !atom.is_bound()) {
            if atom.judge(Inputs::variables(boxes), &mut self.scratch) == Judgement::Open {
                atom.value(Inputs::variables(&point), &mut self.scratch);
                let spread = |(var, slope): (usize, f64)| {
                    let width = boxes[var].width().min(4.0 * (1.0 + point[var].abs()));
                    (var, if slope.is_finite() { (slope.abs() + 1e-6) * width } else { width })
                };
                share_out(scores, atom.gradient(&mut self.scratch).map(spread).collect::<Vec<_>>().into_iter());
            }
        }
    }

    /// Carries each free variable's influence forwards along the path, through equations and
    /// flowpipes, and scores it by its share in the ends of the flowpipes.
    fn score_path(&mut self, selection: &Selection, scores: &mut [f64]) {
        use crate::witness::Action;
        let mut influence: Vec<Vec<(usize, f64)>> = vec![Vec::new(); scores.len()];
        let point: Vec<f64> = self.trail.boxes.iter().map(|&range| middle(range)).collect();
        for stage in &selection.plan.stages {
            match stage.action {
                Action::Choose(var) => influence[var] = vec![(var, 1.0)],
                Action::Define { var, atom } => {
                    let atom = self.compiled.atom(atom);
                    atom.value(Inputs::variables(&point), &mut self.scratch);
                    let boxes = &self.trail.boxes;
                    let others = atom.gradient(&mut self.scratch).filter(|(other, _)| *other != var);
                    let spreads: Vec<_> =
                        others.map(|(other, slope)| (other, slope.abs() * boxes[other].width())).collect();
                    influence[var] = mix(&influence, &spreads);
                }
                Action::Flow { integral, chooses_time, .. } => {
                    let integral = self.compiled.integral(integral);
                    if chooses_time {
                        influence[integral.time] = vec![(integral.time, 1.0)];
                    }
                    let (spreads, has_failed) = self.spreads(integral);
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
    fn spreads(&mut self, integral: &IntegralCode) -> (Vec<Vec<(usize, f64)>>, bool) {
        let invariants = self.active_invariants(integral);
        let pass = (!integral.field.has_constant_rates()).then(|| self.pass(integral, &invariants, false)).flatten();
        let is_coarse = pass.as_ref().is_some_and(|pass| self.needs_smaller_start(integral, &invariants, pass));
        let boxes = &self.trail.boxes;
        let by_width =
            || integral.start.iter().chain([&integral.time]).map(|&var| (var, boxes[var].width().min(1e9))).collect();
        let Some(pass) = pass else {
            return (vec![by_width(); integral.field.moving], !integral.field.has_constant_rates());
        };
        let pipe = &pass.pipe;
        let variable = |symbol: usize| integral.start[pipe.symbols[symbol]];
        let share = |symbol: usize| boxes[variable(symbol)].width() / (2.0 * pipe.start[pipe.symbols[symbol]].radius);
        if pass.beyond.is_some() {
            let is_time_at_fault = pipe.symbols.is_empty() || boxes[integral.time].hi.is_infinite();
            let starts = (0..pipe.symbols.len()).map(|symbol| {
                (variable(symbol), (pipe.curvature[symbol] + 1e-30 * boxes[variable(symbol)].width()) * share(symbol))
            });
            return (vec![if is_time_at_fault { vec![(integral.time, 1.0)] } else { starts.collect() }], true);
        }
        let Some(arrival) = pass.arrivals.get(pass.arrivals.len() / 2) else { return (Vec::new(), false) };
        let (piece, instant) = (&pipe.pieces[arrival.piece], Interval::point(arrival.time.mid()));
        let total_curvature: f64 = pipe.curvature.iter().sum::<f64>() + 1e-300;
        let spread = |component: usize| {
            let roughness = piece.roughness(component, instant.lo);
            let of_symbol = |symbol: usize| {
                let linear = piece.sensitivity(component, symbol, instant).mag();
                (
                    variable(symbol),
                    2.0 * share(symbol) * (linear + roughness * pipe.curvature[symbol] / total_curvature),
                )
            };
            // A shorter duration is of use to a coarse flowpipe only through other constraints.
            let weight =
                if is_coarse && !self.is_shared(integral.end[component], integral) { 0.0 } else { TIME_WEIGHT };
            let of_time = weight * piece.slope(component, instant).mag() * boxes[integral.time].width();
            (0..pipe.symbols.len()).map(of_symbol).chain([(integral.time, of_time)]).collect()
        };
        let is_dynamic = |component: usize| !integral.field.is_clock(component);
        let time_only = || vec![(integral.time, 0.0)];
        (
            (0..integral.field.moving)
                .map(|component| if is_dynamic(component) { spread(component) } else { time_only() })
                .collect(),
            false,
        )
    }
}

/// Slicing already refines time within a flowpipe, so the duration counts for less than a start.
const TIME_WEIGHT: f64 = 0.5;

/// Adds to each score its share of the total.
fn share_out(scores: &mut [f64], parts: impl Iterator<Item = (usize, f64)> + Clone) {
    let total: f64 = parts.clone().map(|(_, part)| part).sum();
    parts.filter(|_| total.is_normal()).for_each(|(var, part)| scores[var] += part / total);
}

/// The shares of the free variables in a quantity to which other variables add `spreads`.
fn mix(influence: &[Vec<(usize, f64)>], spreads: &[(usize, f64)]) -> Vec<(usize, f64)> {
    let total: f64 = spreads.iter().map(|(_, spread)| spread).sum();
    let mut mixed: Vec<(usize, f64)> = Vec::new();
    for &(var, spread) in spreads.iter().filter(|(_, spread)| total.is_normal() && *spread > 1e-6 * total) {
        for &(free, share) in &influence[var] {
            match mixed.iter_mut().find(|(other, _)| *other == free) {
                Some((_, sum)) => *sum += share * spread / total,
                None => mixed.push((free, share * spread / total)),
            }
        }
    }
    mixed.retain(|(_, share)| *share > 1e-4);
    mixed
}
