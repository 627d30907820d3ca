//! Advice on splitting where there is no Taylor form: from the gradients at the middle of the box.

use crate::compile::Judgement;
use crate::prune::share_out;
use crate::state::{Branch, Selection};
use crate::tape::Inputs;

/// A gradient says little of what lies further off than this many times the size of the point.
const REACH: f64 = 4.0;

/// Every slope counts as at least this, so that a stationary point does not hide a variable.
const LEAST_SLOPE: f64 = 1e-6;

/// Adds to each variable's score its share in the spread of each open atom.
pub fn score_by_gradients(branch: &mut Branch, selection: &Selection, scores: &mut [f64]) {
    let boxes = &branch.trail.boxes;
    let point: Vec<f64> = boxes.iter().map(|&range| range.plain_value()).collect();
    for atom in selection
        .atoms
        .iter()
        .map(|&node| branch.compiled.atom(node))
        .filter(|atom| !atom.is_bound())
    {
        if atom.judge(Inputs::variables(boxes), &mut branch.scratch) == Judgement::Open {
            atom.value(Inputs::variables(&point), &mut branch.scratch);
            let spread = |(var, slope): (usize, f64)| {
                let width = boxes[var].width().min(REACH * (1.0 + point[var].abs()));
                (var, if slope.is_finite() { (slope.abs() + LEAST_SLOPE) * width } else { width })
            };
            share_out(
                scores,
                atom.gradient(&mut branch.scratch).map(spread).collect::<Vec<_>>().into_iter(),
            );
        }
    }
}
