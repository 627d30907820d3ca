//! Combine: a weighted sum of true atoms.
//!
//! Each true atom says t < 0, t ≤ 0 or t = 0, and that t is defined. With positive weights on the
//! inequalities, the sum of the terms is at most 0 at every solution, and below 0 if one atom is
//! strict. A slab on which it is larger holds no solution.

use super::{Checker, variable};
use crate::arithmetic::{Image, Interval, Number, Regularity};
use crate::fault::{Checked, Fault};
use crate::state::{Slab, State};
use crate::tape::{Leaf, Op, Tape};
use deltacert_certs::{Combine, Enclosure, Multiplier, Side};
use deltacert_spec::{Node, Relation, Unary};
use std::collections::HashMap;

impl<N: Number> Checker<'_, N> {
    pub(super) fn combine(&mut self, state: &State, combine: &Combine, slabs: &[Slab]) -> Checked {
        let (mut terms, mut weights, mut strict) = (Vec::new(), Vec::new(), false);
        for (node, multiplier) in &combine.atoms {
            state.require(*node)?;
            let Node::Atom(atom) = &self.problem.nodes[*node as usize] else {
                return Err(Fault::NoSuch("atom"));
            };
            let weight = match multiplier {
                Multiplier::Dyadic(number) => Interval::dyadic(*number),
                Multiplier::Fraction(fraction) => Interval::rational(&fraction.0),
            };
            if atom.relation != Relation::Equal && !weight.is_positive() {
                return Err(Fault::NegativeMultiplier);
            }
            strict |= atom.relation == Relation::Less;
            terms.push(atom.term);
            weights.push(weight);
        }
        let tape = self.tape(terms, false);
        match combine.enclosure {
            Enclosure::Natural => self.natural(&tape, weights, strict, false, slabs),
            Enclosure::Monotone => self.natural(&tape, weights, strict, true, slabs),
            Enclosure::Taylor(degree) => self.taylor(state, &tape, weights, degree, slabs),
        }
    }

    /// Bounds the sum summand by summand, after like ones have cancelled.
    fn natural(
        &mut self, tape: &Tape<N>, weights: Vec<Interval<N>>, strict: bool, pin: bool, slabs: &[Slab],
    ) -> Checked {
        let (constant, summands) = linear_form(tape, weights);
        for &slab in slabs {
            let mut images = tape.images(|leaf| slab.interval(variable(leaf)));
            let regularity = tape.regularity(&images);
            if pin && regularity == Regularity::Smooth {
                images = pinned(tape, &images, &summands);
            }
            let (mut total, mut strict) = (constant.clone(), strict);
            for (position, coefficient) in &summands {
                total = total.add(&coefficient.mul(&images[*position].range));
                // A summand that is least at the slab's open end is above its bound.
                if let (Op::Leaf(Leaf::Var(var)), false) = (&tape.ops[*position], pin) {
                    strict |= slab.open_side(*var).is_some_and(|side| match side {
                        Side::Lower => coefficient.is_positive(),
                        Side::Upper => coefficient.is_negative(),
                    });
                }
            }
            let impossible = if strict { total.is_nonnegative() } else { total.is_positive() };
            if !impossible && regularity != Regularity::Undefined {
                return Err(Fault::NotRefuted);
            }
            self.partial |= regularity < Regularity::Defined;
        }
        Ok(())
    }

    /// Bounds a Taylor model of the sum on the whole box. A cut narrows one linear term.
    fn taylor(
        &mut self, state: &State, tape: &Tape<N>, weights: Vec<Interval<N>>, degree: u8, slabs: &[Slab],
    ) -> Checked {
        let mut symbols = Vec::new();
        for op in &tape.ops {
            if let Op::Leaf(Leaf::Var(var)) = *op {
                let (center, radius) = state.interval::<N>(var).center_and_radius().ok_or(Fault::Unbounded)?;
                symbols.extend(radius.sign().is_gt().then_some((var, center, radius)));
            }
        }
        let space = self.space(degree, symbols.len(), 0)?;
        tape.check_size(&space, 1)?;
        let symbol = |var| symbols.iter().enumerate().find(|(_, (other, ..))| *other == var);
        let leaf = |leaf| match symbol(variable(leaf)) {
            Some((i, (_, center, radius))) => space.variable(center.clone(), radius.clone(), 1 + i),
            None => space.constant(&state.interval(variable(leaf))),
        };
        let models = tape.models(&space, leaf, &mut self.partial).ok_or(Fault::Unbounded)?;
        let terms: Vec<_> = weights.into_iter().zip(tape.outputs.iter().map(|&i| &models[i])).collect();
        let sum = space.combination(&terms).ok_or(Fault::Unbounded)?;
        for &slab in slabs {
            let bound = match slab.cut.and_then(|cut| symbol(deltacert_spec::VarId(cut.variable))) {
                Some((i, (var, center, radius))) => {
                    let offset = slab.interval(*var).sub(&Interval::point(center.clone()));
                    let linear = offset.div(&Interval::point(radius.clone()));
                    space.minimum(&sum, Some(i)).add(&linear.mul(&Interval::point(sum.coefficient(1 + i))))
                }
                None => space.minimum(&sum, None),
            };
            if !bound.is_positive() {
                return Err(Fault::NotRefuted);
            }
        }
        Ok(())
    }
}

/// The weighted sum of the tape's outputs, as a constant and one coefficient for each summand.
fn linear_form<N: Number>(tape: &Tape<N>, weights: Vec<Interval<N>>) -> (Interval<N>, Vec<(usize, Interval<N>)>) {
    let (mut constant, mut summands) = (Interval::whole(0), Vec::new());
    for (&output, weight) in tape.outputs.iter().zip(weights) {
        match &tape.ops[output] {
            Op::Sum(offset, terms) => {
                constant = constant.add(&weight.mul(offset));
                summands.extend(terms.iter().map(|(i, coefficient)| (*i, weight.mul(coefficient))));
            }
            _ => summands.push((output, weight)),
        }
    }
    summands.sort_by_key(|(position, _)| *position);
    summands.dedup_by(|(position, coefficient), (kept, total)| {
        (position == kept).then(|| *total = total.add(coefficient)).is_some()
    });
    (constant, summands)
}

/// The images on a face of the box on which a smooth sum has the same least value.
///
/// The sum's derivatives are enclosed by the chain rule, from the outputs down. Where one has a
/// sign, moving that variable to one end of its range does not raise the sum.
fn pinned<N: Number>(tape: &Tape<N>, images: &[Image<N>], summands: &[(usize, Interval<N>)]) -> Vec<Image<N>> {
    let mut slopes = vec![Interval::whole(0); images.len()];
    summands.iter().for_each(|(position, coefficient)| slopes[*position] = coefficient.clone());
    let mut face = HashMap::new();
    for (position, op) in tape.ops.iter().enumerate().rev() {
        let (slope, range) = (slopes[position].clone(), |i: usize| images[i].range.clone());
        let partials = match *op {
            Op::Leaf(leaf) => {
                let Interval { lo, hi } = range(position);
                let end = lo.filter(|_| slope.is_nonnegative()).or(hi.filter(|_| slope.is_nonpositive()));
                face.insert(variable(leaf), end.map_or(range(position), Interval::point));
                continue;
            }
            Op::Constant(_) => continue,
            Op::Sum(_, ref summands) => summands.clone(),
            Op::Product(a, b) => vec![(a, range(b)), (b, range(a))],
            Op::Power(a, n) => vec![(a, range(a).power(n - 1).mul(&Interval::whole(n.into())))],
            Op::Unary(Unary::Recip, a) => vec![(a, range(position).power(2).neg())],
            Op::Unary(Unary::Exp, a) => vec![(a, range(position))],
            Op::Unary(Unary::Sqrt | Unary::Log | Unary::Atan, a) => {
                vec![(a, Interval::bounded(Side::Lower, N::zero()))]
            }
            Op::Unary(Unary::Sin | Unary::Cos | Unary::Abs, a) => vec![(a, Interval::unit())],
            Op::Unary(_, a) => vec![(a, Interval::ENTIRE)],
            Op::Binary(_, a, b) => vec![(a, Interval::ENTIRE), (b, Interval::ENTIRE)],
        };
        partials.iter().for_each(|(a, partial)| slopes[*a] = slopes[*a].add(&slope.mul(partial)));
    }
    tape.images(|leaf| face[&variable(leaf)].clone())
}
