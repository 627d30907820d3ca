//! Which variable to split, and where.
//!
//! The variable is the one that the open constraints are most sensitive to, among those that
//! nothing else determines. No range is left far wider than the others, so every branch ends in a
//! small box. An unbounded range is searched from small magnitudes outwards.

use crate::numeric::Interval;
use crate::state::{Branch, Cut, LARGEST_BOUND, LARGEST_INTEGER, Selection};
use deltacert_certs::Side;
use deltacert_spec::Role;

/// A variable is split regardless of sensitivity once it is this many times wider than the
/// favourite, each measured against its first range.
const NEGLECT: f64 = 128.0;

/// How much a variable that an integral or an equation determines counts, against a free one.
const DETERMINED: f64 = 0.02;

/// A range whose ends differ in size by more than this is split by magnitude, not in the middle.
const VAST: f64 = 1e4;

/// Going outwards, each split is this many times further than the last. Far out it is the last
/// one's square over the second figure, so that the largest bound is reached in a few splits.
const OUTWARD: f64 = 4.0;
const SQUARING: f64 = 256.0;

/// An unbounded range that is still open this far out is unlikely ever to close.
const FAR_OUT: f64 = 1e6;

/// A thinner range is not split, since products of such widths underflow.
const THINNEST: f64 = 1e-100;

/// Keeps the width of a point from being a divisor.
const TINY: f64 = 1e-300;

/// Where to split a range, if it can be split.
fn split_point(range: Interval, is_integer: bool) -> Option<f64> {
    let outward =
        |end: f64| if end < 0.0 { 0.0 } else { (OUTWARD * end).max(end * end / SQUARING).max(1.0) };
    let at = match range {
        _ if range.is_bounded() && range.mag() <= VAST * (1.0 + range.mig()) => range.mid(),
        _ if range.lo < 0.0 && range.hi > 0.0 => 0.0,
        _ if range.hi > 0.0 => outward(range.lo),
        _ => -outward(-range.hi),
    };
    match is_integer {
        true => Some(at.floor())
            .filter(|at| range.lo <= *at && *at < range.hi && at.abs() < LARGEST_INTEGER),
        false => Some(at).filter(|at| {
            range.lo < *at && *at < range.hi && at.abs() < LARGEST_BOUND && range.width() > THINNEST
        }),
    }
}

/// The two halves of a split, the one to search first in front. `scores` is the operators' advice.
pub fn choose_split(branch: &Branch, selection: &Selection, scores: &[f64]) -> Option<[Cut; 2]> {
    let (boxes, is_integer) = (&branch.trail.boxes, &branch.compiled.is_integer);
    let weight = |var: usize| if selection.plan.is_choice[var] { 1.0 } else { DETERMINED };
    let breadth = |var: usize| match boxes[var].width() {
        f64::INFINITY => weight(var) * 2.0 * NEGLECT / (1.0 + boxes[var].mig().max(1.0).log2()),
        width => {
            weight(var) * width
                / branch
                    .run
                    .first_width(var, &selection.boxes)
                    .min(1.0 + boxes[var].mag())
                    .max(width)
                    .max(TINY)
        }
    };
    let is_level = |var: usize| branch.compiled.problem.variables[var].role == Role::Level;
    let candidates = selection.variables.iter().copied().filter(|&var| !is_level(var));
    let candidates = candidates.filter(|&var| split_point(boxes[var], is_integer[var]).is_some());
    let widest = candidates.clone().max_by(|&a, &b| breadth(a).total_cmp(&breadth(b)))?;
    let favourite = candidates.max_by(|&a, &b| scores[a].total_cmp(&scores[b]))?;
    let var = if scores[favourite] > 0.0 && breadth(widest) <= NEGLECT * breadth(favourite) {
        favourite
    } else {
        widest
    };
    let range = boxes[var];
    let at = split_point(range, is_integer[var])?;
    if range.mag() == f64::INFINITY && at.abs() > FAR_OUT {
        branch.run.unbounded.get_or_init(|| var);
    }
    let below = Cut { var, side: Side::Upper, at };
    let above = Cut { var, side: Side::Lower, at: if is_integer[var] { at + 1.0 } else { at } };
    Some(if range.lo.abs() > range.hi.abs() { [above, below] } else { [below, above] })
}
