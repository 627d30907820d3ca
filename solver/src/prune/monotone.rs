//! Refutation of one atom on a face of the box, in the directions in which it is monotone.
//!
//! Taylor forms need a bounded box. This is what is left of the mean-value form on an unbounded
//! one: it refutes k·m + m ≥ 0 for m ≤ −5 and k ≥ 0, which no amount of splitting would.

use super::Operator;
use crate::compile::{AtomCode, Judgement};
use crate::numeric::{Interval, Regularity, dyadic};
use crate::state::{Branch, Conflict, Selection};
use crate::tape::{Inputs, Op};
use deltacert_certs::{Argument, Combine, Enclosure, Multiplier};
use deltacert_spec::{NodeId, Relation, Unary};

/// The slopes take about this many nanoseconds to set up, and for each operation.
const SLOPE_WORK: [u64; 2] = [200, 30];

pub struct Monotone;

impl Operator for Monotone {
    fn on_box(&mut self, branch: &mut Branch, selection: &Selection) -> Result<(), Conflict> {
        for &node in &selection.atoms {
            let atom = branch.compiled.atom(node);
            if !atom.is_linear
                && atom.variables.iter().any(|input| !branch.trail.boxes[input.index].is_bounded())
            {
                refute_monotone(branch, node)?;
            }
        }
        Ok(())
    }

    fn fork(&self) -> Box<dyn Operator> {
        Box::new(Monotone)
    }
}

pub(super) fn refute_monotone(branch: &mut Branch, node: NodeId) -> Result<(), Conflict> {
    let atom = branch.compiled.atom(node);
    if atom.image(Inputs::variables(&branch.trail.boxes), &mut branch.scratch).regularity
        < Regularity::Smooth
    {
        return Ok(());
    }
    let slopes = slopes(branch, atom);
    for negated in
        [false, true].into_iter().take(if atom.relation == Relation::Equal { 2 } else { 1 })
    {
        let mut face = branch.trail.boxes.clone();
        for input in &atom.variables {
            let (slope, range) = (
                if negated { -slopes[input.position] } else { slopes[input.position] },
                face[input.index],
            );
            let ends = [(range.lo, slope.lo >= 0.0), (range.hi, slope.hi <= 0.0)];
            face[input.index] = ends
                .iter()
                .find(|(end, better)| *better && end.is_finite())
                .map_or(range, |(end, _)| Interval::point(*end));
        }
        if atom.judge(Inputs::variables(&face), &mut branch.scratch)
            == (Judgement::Refuted { negated })
        {
            branch.trail.cite_literal(node);
            atom.variables.iter().for_each(|input| branch.trail.cite_variable(input.index));
            let atoms =
                vec![(node.0, Multiplier::Dyadic(dyadic(if negated { -1.0 } else { 1.0 })))];
            return Err(branch
                .conflict(Argument::Combine(Combine { atoms, enclosure: Enclosure::Monotone })));
        }
    }
    Ok(())
}

/// Encloses the derivative of an atom's term by each operation, from the images in the scratch.
fn slopes(branch: &mut Branch, atom: &AtomCode) -> Vec<Interval> {
    branch.scratch.work += SLOPE_WORK[0] + SLOPE_WORK[1] * atom.tape.weight;
    let (ops, range) = (&atom.tape.ops, |position: usize| branch.scratch.images[position].range);
    let mut slopes = vec![Interval::ZERO; ops.len()];
    slopes[atom.tape.outputs[0]] = Interval::ONE;
    for (position, op) in ops.iter().enumerate().rev() {
        let slope = slopes[position];
        let mut add = |argument: usize, partial: Interval| {
            slopes[argument] = slopes[argument] + slope * partial
        };
        match *op {
            Op::Sum(_, ref summands) => {
                summands.iter().for_each(|summand| add(summand.position, summand.coefficient))
            }
            Op::Product(a, b) => {
                [(a, b), (b, a)].into_iter().for_each(|(own, other)| add(own, range(other)))
            }
            Op::Power(a, n) => add(a, range(a).power(n - 1) * Interval::point(n.into())),
            Op::Unary(Unary::Recip, a) => add(a, -range(position).power(2)),
            Op::Unary(Unary::Exp, a) => add(a, range(position)),
            Op::Unary(Unary::Log, a) => {
                add(a, (Interval::ONE / range(a)).tighten(Interval::NONNEGATIVE))
            }
            Op::Unary(Unary::Sqrt | Unary::Atan, a) => add(a, Interval::NONNEGATIVE),
            Op::Unary(Unary::Sin | Unary::Cos | Unary::Abs, a) => add(a, Interval::UNIT),
            _ => op.arguments().for_each(|argument| add(argument, Interval::ENTIRE)),
        }
    }
    slopes
}
