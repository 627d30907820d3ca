//! Pruning a large affine flow over a long time, one component or one atom at a time.
//!
//! A flowpipe has a frame of n² numbers for each step. The Linear rule needs one step of one.

use super::{Flows, is_shared, logged};
use crate::compile::IntegralCode;
use crate::flow::{Pipe, Powers, Request};
use crate::numeric::Interval;
use crate::state::{Branch, Conflict, Cut, SIDES};
use deltacert_certs::{Argument, Linear, Side};
use deltacert_spec::{NodeId, Relation};
use nalgebra::DMatrix;
use std::collections::BTreeSet;

/// A flowpipe serves for fewer of the flow's fastest time constants than this.
const LONG: f64 = 100.0;

/// The steps that are tried, in those time constants. A chord is off by about an eighth of the
/// square.
const STEPS: [f64; 3] = [0.5, 0.2, 0.06];

/// The checker's limit on steps, less one for rounding.
const MOST_STEPS: f64 = 65_000.0;

/// The first step is thin, so this leaves its tube as tight as it can be.
const TOLERANCE: f64 = 1e-12;

/// Each component costs the checker a pass of its own, so a cut must remove this share of a range.
const GAIN: f64 = 0.5;

/// Long steps rule out the late times, if that leaves at most this share for short ones.
const EARLY: f64 = 0.25;

impl Flows {
    pub(super) fn prune_linear(
        &mut self,
        branch: &mut Branch,
        integral: &IntegralCode,
    ) -> Result<(), Conflict> {
        let (field, boxes) = (&*integral.field, &branch.trail.boxes);
        if !field.is_affine || field.moving < Powers::LARGE {
            return Ok(());
        }
        let aims = aims(branch, integral);
        let ranges = integral.variables().map(|var| boxes[var]);
        let ranges = Vec::from_iter(ranges.chain(aims.iter().map(|aim| aim.allowed)));
        let (start, mut durations) = (ranges[..field.dimension].to_vec(), integral.duration(boxes));
        let is_bounded =
            start.iter().chain([&durations]).all(|x| x.mag() < crate::flow::LARGEST_STATE);
        if !is_bounded || self.followed.insert(integral.node, ranges.clone()) == Some(ranges) {
            return Ok(());
        }
        let sums = DMatrix::from_fn(field.moving + aims.len(), field.dimension, |row, column| {
            let aim = row.checked_sub(field.moving).map(|own| &aims[own]);
            aim.map_or(f64::from(u8::from(row == column)), |aim| aim.weights[column])
        });
        let powers = Powers::new(field);
        let speed = powers.speed();
        if speed * durations.hi <= LONG {
            return Ok(());
        }
        let mut last = None;
        for length in STEPS.map(|share| share / speed) {
            let request = Request {
                most_steps: 1,
                ..Request::new(field, integral.flow, &start, length, TOLERANCE)
            };
            let pipe = self.builder.integrator.integrate(&request, |_| true);
            let steps = durations.hi / pipe.horizon();
            let tube = [&pipe.last().tube[..], &start[field.moving..]].concat();
            let is_due = steps < MOST_STEPS && branch.run.check_time().is_ok();
            let Some(values) = is_due
                .then(|| powers.values(&sums, [&start, &tube], pipe.horizon(), steps as usize + 1))
                .flatten()
            else {
                continue;
            };
            branch.scratch.work += (values.len() * field.dimension.pow(3) / 8) as u64;
            let first =
                ((durations.lo / pipe.horizon()).max(1.0) as usize - 1).min(values.len() - 1);
            let ends = integral.end[..field.moving].iter().map(|&var| branch.trail.boxes[var]);
            let allowed = ends.chain(aims.iter().map(|aim| aim.allowed));
            let latest = |(row, allowed): (usize, Interval)| {
                let may_arrive = |&k: &usize| values[k][row].intersect(allowed).is_some();
                ((first..values.len()).rfind(may_arrive), row)
            };
            let Some((latest, row)) = allowed.enumerate().map(latest).min() else { continue };
            let until = latest.map(|k| (k + 2) as f64 * pipe.horizon());
            if until.is_none_or(|until| until < EARLY * durations.hi) {
                let argument = match row.checked_sub(field.moving).map(|own| aims[own].node) {
                    Some(atom) => {
                        branch.trail.cite_literal(atom);
                        Argument::LinearSum(cite(branch, integral, &pipe, atom.index()))
                    }
                    None => Argument::Linear(cite(branch, integral, &pipe, row)),
                };
                let Some(until) = until else { return Err(branch.conflict(argument)) };
                let at = (Interval::point(until) + integral.origin).hi;
                branch.apply_all(&[Cut { var: integral.time, side: Side::Upper, at }], argument);
                durations = integral.duration(&branch.trail.boxes);
            }
            last = Some((pipe, values, first));
        }
        let Some((pipe, values, first)) = last else { return Ok(()) };
        for (component, &var) in integral.end[..field.moving].iter().enumerate() {
            let hull = values[first..]
                .iter()
                .map(|x| x[component])
                .reduce(Interval::hull)
                .unwrap_or(Interval::ENTIRE);
            let cut =
                |&side| branch.worthwhile(var, side, hull.pad(TOLERANCE, f64::MIN_POSITIVE), GAIN);
            let cuts: Vec<Cut> = SIDES.iter().filter_map(cut).collect();
            if !cuts.is_empty() && is_shared(branch, var, integral) {
                let argument = Argument::Linear(cite(branch, integral, &pipe, component));
                branch.apply_all(&cuts, argument);
            }
        }
        Ok(())
    }
}

/// A true atom that bounds a sum of several end variables.
struct Aim {
    node: NodeId,
    weights: Vec<f64>,
    allowed: Interval,
}

fn aims(branch: &Branch, integral: &IntegralCode) -> Vec<Aim> {
    let watchers = integral.end.iter().flat_map(|&var| &branch.compiled.watchers[var]);
    let nodes = BTreeSet::from_iter(watchers.copied().filter(|&node| branch.trail.is_true(node)));
    let aim = |node| {
        let atom = branch.compiled.as_atom(node).filter(|atom| atom.variables.len() > 1)?;
        let mut weights = vec![0.0; integral.end.len()];
        for input in &atom.variables {
            let component = integral.end.iter().position(|&var| var == input.index)?;
            weights[component] = input.coefficient?.mid();
        }
        let level = -atom.constant;
        let lo = if atom.relation == Relation::Equal { level.lo } else { f64::NEG_INFINITY };
        atom.is_linear.then_some(Aim { node, weights, allowed: Interval { lo, ..level } })
    };
    nodes.into_iter().filter_map(aim).collect()
}

fn cite(branch: &mut Branch, integral: &IntegralCode, pipe: &Pipe, component: usize) -> Linear {
    branch.cite_integral(integral, &[]);
    Linear { integral: integral.node.0, pipe: logged(branch, pipe), component: component as u32 }
}
