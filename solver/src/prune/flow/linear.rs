//! Pruning a large affine flow over a long time, one component at a time.
//!
//! A flowpipe has a frame of n² numbers for each step. The Linear rule needs one step of one.

use super::{Flows, is_shared, logged};
use crate::compile::IntegralCode;
use crate::flow::{Powers, Request};
use crate::numeric::Interval;
use crate::state::{Branch, Conflict, Cut, SIDES};
use deltacert_certs::{Argument, Linear};

/// A flowpipe serves below so many components, or so many of the flow's fastest time constants.
const LARGE: usize = 16;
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

impl Flows {
    pub(super) fn prune_linear(
        &mut self,
        branch: &mut Branch,
        integral: &IntegralCode,
    ) -> Result<(), Conflict> {
        let (field, boxes) = (&*integral.field, &branch.trail.boxes);
        if !field.is_affine || field.moving < LARGE || !field.inputs.is_empty() {
            return Ok(());
        }
        let ranges: Vec<Interval> = integral.variables().map(|var| boxes[var]).collect();
        let (start, durations) = (ranges[..field.dimension].to_vec(), integral.duration(boxes));
        let is_bounded =
            start.iter().chain([&durations]).all(|x| x.mag() < crate::flow::LARGEST_STATE);
        if !is_bounded || self.followed.insert(integral.node, ranges.clone()) == Some(ranges) {
            return Ok(());
        }
        let powers = Powers::new(field);
        let speed = powers.speed();
        let lengths = STEPS.map(|share| share / speed);
        let is_feasible =
            |length: &f64| speed * durations.hi > LONG && durations.hi / length < MOST_STEPS;
        let mut last = None;
        for length in lengths.into_iter().filter(is_feasible) {
            let request = Request {
                most_steps: 1,
                ..Request::new(field, integral.flow, &start, length, TOLERANCE)
            };
            let pipe = self.builder.integrator.integrate(&request, |_| true);
            let steps = durations.hi / pipe.horizon();
            let tube = [&pipe.last().tube[..], &start[field.moving..]].concat();
            let is_due = steps < MOST_STEPS && branch.run.check_time().is_ok();
            let Some(values) = is_due
                .then(|| powers.values(&start, &tube, pipe.horizon(), steps as usize + 1))
                .flatten()
            else {
                continue;
            };
            branch.scratch.work += (values.len() * field.dimension.pow(3) / 8) as u64;
            let first =
                ((durations.lo / pipe.horizon()).max(1.0) as usize - 1).min(values.len() - 1);
            let misses = |&c: &usize| {
                values[first..]
                    .iter()
                    .all(|x| x[c].intersect(branch.trail.boxes[integral.end[c]]).is_none())
            };
            if let Some(component) = (0..field.moving).find(misses) {
                let argument = cite(branch, integral, &pipe, component);
                return Err(branch.conflict(argument));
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
                let argument = cite(branch, integral, &pipe, component);
                branch.apply_all(&cuts, argument);
            }
        }
        Ok(())
    }
}

fn cite(
    branch: &mut Branch,
    integral: &IntegralCode,
    pipe: &crate::flow::Pipe,
    component: usize,
) -> Argument {
    branch.cite_integral(integral, &[]);
    Argument::Linear(Linear {
        integral: integral.node.0,
        pipe: logged(branch, pipe),
        component: component as u32,
    })
}
