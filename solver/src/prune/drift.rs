//! The paper's low-order pruning: end − start ∈ duration × (the rate within the invariants).
//!
//! It keeps no state, and is what the operator for flows falls back on when a flowpipe falls short.

use crate::compile::{IntegralCode, InvariantCode};
use crate::numeric::{Interval, Library, Regularity, dyadic};
use crate::state::{Branch, Conflict, Cut, SIDES};
use crate::tape::Inputs;
use deltacert_certs::{Argument, Drift, Face};

/// The least share of a range worth cutting.
const GAIN: f64 = 0.05;

/// A cut is moved back by this share, so that its slab is refuted despite rounding.
const CUT_ROOM: f64 = 1e-12;

/// So is a face of the region: by the first share of its size, and by the second outright.
const FACE_ROOM: [f64; 2] = [1e-13, 1e-15];

/// About the nanoseconds that one operation of the rates takes.
const RATE_WORK: u64 = 20;

/// Where the invariants keep the states, and the rates there.
struct Region {
    states: Vec<Interval>,
    faces: Vec<Face>,
    rates: Vec<Interval>,
}

pub fn prune_drift(
    branch: &mut Branch,
    integral: &IntegralCode,
    invariants: &[&InvariantCode],
) -> Result<(), Conflict> {
    let region = region(branch, integral, invariants);
    let argument =
        || Argument::Drift(Drift { integral: integral.node.0, region: region.faces.clone() });
    if region.excludes(integral, &branch.trail.boxes) || cannot_start(branch, integral) {
        branch.cite_integral(integral, invariants);
        return Err(branch.conflict(argument()));
    }
    let mut cuts = Vec::new();
    for (component, &rate) in region.rates.iter().enumerate() {
        let (start, end, boxes) =
            (integral.start[component], integral.end[component], &branch.trail.boxes);
        let inside = |var: usize| boxes[var].tighten(region.states[component]);
        let change = integral.duration(boxes) * rate;
        let time = if rate.contains(0.0) {
            Interval::ENTIRE
        } else {
            (inside(end) - inside(start)) / rate + integral.origin
        };
        let wanted = [(end, inside(start) + change), (start, inside(end) - change)];
        let wanted = wanted.map(|(var, range)| (var, range.tighten(region.states[component])));
        for (var, range) in wanted.into_iter().chain([(integral.time, time)]) {
            let range = range.pad(CUT_ROOM, CUT_ROOM * branch.trail.boxes[var].width().min(1.0));
            cuts.extend(SIDES.iter().filter_map(|&side| branch.worthwhile(var, side, range, GAIN)));
        }
    }
    cuts.retain(|&cut: &Cut| {
        let (slab, range) = (branch.slab(cut), branch.trail.boxes[cut.var]);
        branch.trail.boxes[cut.var] = slab;
        let confirmed = region.excludes(integral, &branch.trail.boxes);
        branch.trail.boxes[cut.var] = range;
        confirmed
    });
    if !cuts.is_empty() {
        branch.cite_integral(integral, invariants);
        branch.apply_all(&cuts, argument());
    }
    Ok(())
}

/// Whether some rate has no value at any start, so that no time can pass. The user is told.
fn cannot_start(branch: &mut Branch, integral: &IntegralCode) -> bool {
    let (field, boxes) = (&integral.field, &branch.trail.boxes);
    if !field.inputs.is_empty() || integral.duration(boxes).lo <= 0.0 {
        return false;
    }
    let start = Vec::from_iter(integral.start.iter().map(|&var| boxes[var]));
    field.rates.images(Inputs::states(&start), &mut branch.scratch.images);
    let is_undefined = |&i: &usize| branch.scratch.images[i].regularity == Regularity::Undefined;
    let Some(component) = field.rates.outputs.iter().position(is_undefined) else { return false };
    if let Ok(mut known) = branch.run.settings.monitor.undefined_rate.lock() {
        known.get_or_insert((integral.node, component));
    }
    true
}

fn region(branch: &mut Branch, integral: &IntegralCode, invariants: &[&InvariantCode]) -> Region {
    let (field, boxes, switches) = (&integral.field, &branch.trail.boxes, &branch.trail.values);
    let mut states = vec![Interval::ENTIRE; field.moving];
    states.extend(integral.start[field.moving..].iter().map(|&var| boxes[var]));
    states.extend(&field.inputs);
    let mut faces = Vec::new();
    for invariant in invariants.iter().filter(|invariant| invariant.is_throughout) {
        let mut narrowed = states.clone();
        invariant.body.narrow(boxes, &mut narrowed, switches, &mut branch.scratch);
        for &component in
            invariant.body.components.iter().filter(|&&component| component < field.moving)
        {
            for side in SIDES {
                let (known, at) = (
                    states[component],
                    narrowed[component].pad(FACE_ROOM[0], FACE_ROOM[1]).end(side),
                );
                if known.lo < at && at < known.hi {
                    states[component] = known.with_end(side.opposite(), at);
                    let inputs = Inputs { variables: boxes, states: &states };
                    let implied = invariant.body.is_violated(inputs, switches, &mut branch.scratch);
                    states[component] = if implied { known.with_end(side, at) } else { known };
                    faces.extend(implied.then(|| Face {
                        component: component as u32,
                        side,
                        at: dyadic(at),
                    }));
                }
            }
        }
    }
    field.rates.images_by(Library::Fast, Inputs::states(&states), &mut branch.scratch.images);
    branch.scratch.work += RATE_WORK * field.rates.ops.len() as u64;
    let rates =
        field.rates.outputs.iter().map(|&output| branch.scratch.images[output].range).collect();
    Region { states, faces, rates }
}

impl Region {
    /// Whether some component cannot get from its start to its end in a box.
    fn excludes(&self, integral: &IntegralCode, boxes: &[Interval]) -> bool {
        self.rates.iter().enumerate().any(|(component, &rate)| {
            let inside = |var: usize| boxes[var].intersect(self.states[component]);
            let ends = inside(integral.start[component]).zip(inside(integral.end[component]));
            ends.is_none_or(|(start, end)| {
                (start + integral.duration(boxes) * rate).intersect(end).is_none()
            })
        })
    }
}
