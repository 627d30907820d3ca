//! Combine: a weighted sum of true atoms.
//!
//! Each true atom says t < 0, t ≤ 0 or t = 0, and that t is defined. With positive weights on the
//! inequalities, the sum of the terms is at most 0 at every solution, and below 0 if one atom is
//! strict. A slab on which it is larger holds no solution.

use super::checker::Checker;
use crate::arithmetic::Regularity::{Defined, Smooth, Undefined};
use crate::arithmetic::{Image, Interval, Number};
use crate::fault::Fault::{NegativeMultiplier, NotRefuted, Unbounded};
use crate::fault::{Checked, ensure};
use crate::state::{Slab, State};
use crate::tape::{Leaf, Op, Tape};
use deltacert_certs::Enclosure::{Fitted, Monotone, Natural, Taylor};
use deltacert_certs::Side::{Lower, Upper};
use deltacert_certs::{Combine, Multiplier};
use deltacert_spec::Unary::{Abs, Atan, Cos, Exp, Log, Recip, Sin, Sqrt};
use deltacert_spec::{Relation, VarId};
use std::collections::HashMap;
use std::sync::Arc;

/// The sum S of the tape's outputs, each times its weight.
struct Combination<N: Number> {
    tape: Arc<Tape<N>>,
    weights: Vec<Interval<N>>,
    /// Whether S is below 0 at a solution, and not just at most 0.
    is_strict: bool,
}

/// A position on the tape, and its coefficient.
type Summand<N> = (usize, Interval<N>);

/// A variable that is `center + radius · u` in a Taylor model.
struct Symbol<N> {
    var: VarId,
    center: N,
    radius: N,
}

impl<N: Number> Checker<'_, N> {
    pub fn combine(&mut self, state: &State, combine: &Combine, slabs: &[Slab]) -> Checked {
        let sum = self.combination(state, combine)?;
        match combine.enclosure {
            Natural => self.natural(&sum, false, slabs),
            Monotone => self.natural(&sum, true, slabs),
            Taylor(degree) => self.taylor(state, &sum, degree, false, slabs),
            Fitted(degree) => self.taylor(state, &sum, degree, true, slabs),
        }
    }

    fn combination(&mut self, state: &State, combine: &Combine) -> Checked<Combination<N>> {
        let mut terms = Vec::new();
        let mut weights = Vec::new();
        let mut is_strict = false;
        for (node, multiplier) in &combine.atoms {
            let atom = self.true_atom(state, *node)?;
            let weight = match multiplier {
                Multiplier::Dyadic(number) => Interval::from(*number),
                Multiplier::Fraction(fraction) => Interval::rational(&fraction.0),
            };
            ensure(atom.relation == Relation::Equal || weight.is_positive(), NegativeMultiplier)?;
            is_strict |= atom.relation == Relation::Less;
            terms.push(atom.term);
            weights.push(weight);
        }
        Ok(Combination { tape: self.tape(terms, false), weights, is_strict })
    }

    /// Natural, or with `pin` Monotone: bounds the sum summand by summand.
    fn natural(&mut self, sum: &Combination<N>, pin: bool, slabs: &[Slab]) -> Checked {
        let tape = &*sum.tape;
        // 1. Like summands cancel.
        let (constant, summands) = linear_form(sum);
        for &slab in slabs {
            // 2. The images give a lower bound.
            let mut images = tape.images(|leaf| slab.interval(leaf.variable()));
            let regularity = tape.regularity(&images);
            if pin && regularity == Smooth {
                images = pinned(tape, &images, &summands);
            }
            let mut total = constant.clone();
            for (position, coefficient) in &summands {
                total = total + coefficient * &images[*position].range;
            }
            // 3. The bound is positive, or it is 0 and cannot be attained.
            let is_open =
                || !pin && summands.iter().any(|summand| is_least_at_open_cut(tape, summand, slab));
            let is_too_large =
                total.is_positive() || (total.is_nonnegative() && (sum.is_strict || is_open()));
            ensure(is_too_large || regularity == Undefined, NotRefuted)?;
            self.partial |= regularity < Defined;
        }
        Ok(())
    }

    /// Taylor, or Fitted: bounds a model of the sum on the whole box. A cut narrows one linear
    /// term.
    fn taylor(
        &mut self,
        state: &State,
        sum: &Combination<N>,
        degree: u8,
        is_fitted: bool,
        slabs: &[Slab],
    ) -> Checked {
        let tape = &*sum.tape;
        // 1. Each variable whose range is more than a point gets a symbol.
        let mut symbols = Vec::new();
        for op in &tape.ops {
            let Op::Leaf(Leaf::Var(var)) = *op else { continue };
            let (center, radius) = state.interval::<N>(var).center_and_radius().ok_or(Unbounded)?;
            if radius.sign().is_gt() {
                symbols.push(Symbol { var, center, radius });
            }
        }
        let symbol_of = |var: VarId| symbols.iter().position(|symbol| symbol.var == var);
        let space = self.shaped(degree, symbols.len(), 0, is_fitted)?;
        tape.check_size(&space, 1)?;

        // 2. The models of all subterms, and of the sum, are bounded.
        let input = |leaf: Leaf| match symbol_of(leaf.variable()) {
            Some(i) => space.variable(symbols[i].center.clone(), symbols[i].radius.clone(), 1 + i),
            None => space.constant(state.interval(leaf.variable())),
        };
        let models = tape.models(&space, input, &mut self.partial).ok_or(Unbounded)?;
        let outputs = tape.outputs.iter().map(|&output| &models[output]);
        let weighted: Vec<_> = sum.weights.iter().cloned().zip(outputs).collect();
        let model = space.combination(&weighted).ok_or(Unbounded)?;

        for &slab in slabs {
            // 3. The linear term of a symbol that is cut is bounded on the slab alone.
            let cut = slab.cut.and_then(|cut| symbol_of(VarId(cut.variable)));
            let mut bound = space.minimum(&model, cut);
            if let Some(i) = cut {
                let Symbol { var, center, radius } = &symbols[i];
                let offset = slab.interval(*var) - center.clone();
                let range = offset / radius.clone();
                bound = bound + range * model.coefficient(1 + i);
            }
            // 4. The bound is positive.
            ensure(bound.is_positive(), NotRefuted)?;
        }
        Ok(())
    }
}

/// Whether a summand takes its least value on the slab only at the point that the cut leaves out.
fn is_least_at_open_cut<N: Number>(
    tape: &Tape<N>,
    (position, coefficient): &Summand<N>,
    slab: Slab,
) -> bool {
    let Op::Leaf(Leaf::Var(var)) = tape.ops[*position] else { return false };
    match slab.open_side(var) {
        Some(Lower) => coefficient.is_positive(),
        Some(Upper) => coefficient.is_negative(),
        None => false,
    }
}

/// The combination as a constant and one coefficient for each distinct summand.
fn linear_form<N: Number>(sum: &Combination<N>) -> (Interval<N>, Vec<Summand<N>>) {
    let mut constant = Interval::from(0);
    let mut summands = Vec::new();
    for (&output, weight) in sum.tape.outputs.iter().zip(&sum.weights) {
        match &sum.tape.ops[output] {
            Op::Sum(offset, terms) => {
                constant = constant + weight * offset;
                summands.extend(terms.iter().map(|(i, coefficient)| (*i, weight * coefficient)));
            }
            _ => summands.push((output, weight.clone())),
        }
    }
    summands.sort_by_key(|(position, _)| *position);
    summands.dedup_by(|(position, coefficient), (kept, total)| {
        if position == kept {
            *total = &*total + &*coefficient;
        }
        position == kept
    });
    (constant, summands)
}

/// The images on a face of the box on which a smooth sum has the same least value.
///
/// The sum's derivatives are enclosed by the chain rule, from the outputs down. Where one has a
/// sign, moving that variable to one end of its range does not raise the sum.
fn pinned<N: Number>(
    tape: &Tape<N>,
    images: &[Image<N>],
    summands: &[Summand<N>],
) -> Vec<Image<N>> {
    let mut slopes = vec![Interval::from(0); images.len()];
    summands.iter().for_each(|(position, coefficient)| slopes[*position] = coefficient.clone());
    let mut face = HashMap::new();
    for (position, op) in tape.ops.iter().enumerate().rev() {
        let slope = slopes[position].clone();
        let range = |i: usize| images[i].range.clone();
        let partials = match *op {
            Op::Leaf(leaf) => {
                let Interval { lo, hi } = range(position);
                let rising = slope.is_nonnegative();
                let falling = slope.is_nonpositive();
                let end = lo.filter(|_| rising).or(hi.filter(|_| falling));
                face.insert(leaf.variable(), end.map_or(range(position), Interval::point));
                continue;
            }
            Op::Constant(_) => continue,
            Op::Sum(_, ref summands) => summands.clone(),
            Op::Product(a, b) => vec![(a, range(b)), (b, range(a))],
            Op::Power(a, n) => vec![(a, range(a).power(n - 1) * i64::from(n))],
            Op::Unary(Recip, a) => vec![(a, range(position).power(2).neg())],
            Op::Unary(Exp, a) => vec![(a, range(position))],
            Op::Unary(Log, a) => vec![(a, range(a).recip())],
            Op::Unary(Sqrt | Atan, a) => {
                vec![(a, Interval::bounded(Lower, N::zero()))]
            }
            Op::Unary(Sin | Cos | Abs, a) => vec![(a, Interval::unit())],
            Op::Unary(_, a) => vec![(a, Interval::ENTIRE)],
            Op::Binary(_, a, b) => vec![(a, Interval::ENTIRE), (b, Interval::ENTIRE)],
        };
        partials.iter().for_each(|(a, partial)| slopes[*a] = &slopes[*a] + &slope * partial);
    }
    tape.images(|leaf| face[&leaf.variable()].clone())
}
