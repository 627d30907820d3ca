//! The Taylor coefficients in time of the solutions of a flow.
//!
//! If x′ = f(x), then xₖ₊₁ = fₖ/(k + 1), where fₖ is the k-th coefficient of f along the solution.
//! That follows from the coefficients of x up to k by the product rule and the chain rule.

use crate::arithmetic::{Interval, Model, Number, Space};
use crate::tape::{Leaf, Op, Tape};
use deltacert_spec::Unary;

/// The series of every operation of a tape, as far as it has been computed.
struct Series<'a, N: Number> {
    tape: &'a Tape<N>,
    space: &'a Space,
    /// A series that ends early is a polynomial. It ends only once those of its arguments have,
    /// so it never starts again.
    values: Vec<Vec<Model<N>>>,
    /// The series of the time derivatives, for the arguments of the chain rule.
    rates: Vec<Vec<Model<N>>>,
}

/// Extends `states`, which holds coefficient 0 of each moving component, up to `order`.
/// `values` holds coefficient 0 of each operation. If `order > 1`, the tape must have partials.
pub fn extend<N: Number>(
    tape: &Tape<N>,
    space: &Space,
    values: Vec<Model<N>>,
    states: &mut [Vec<Model<N>>],
    order: usize,
    backward: bool,
) -> Option<()> {
    let rates = vec![Vec::new(); values.len()];
    let mut series = Series { tape, space, values: values.into_iter().map(|value| vec![value]).collect(), rates };
    for k in 1..=order {
        let inverse = &N::constants().inverses[k];
        let factor = space.constant(&if backward { inverse.neg() } else { inverse.clone() })?;
        for (state, &output) in states.iter_mut().zip(&tape.outputs) {
            if let Some(rate) = series.values[output].get(k - 1) {
                state.push(space.product(&factor, rate)?);
            }
        }
        if k < order {
            series.advance(k, states)?;
        }
    }
    Some(())
}

/// The pairs (aⱼ, b₍ₖ₋ⱼ₎) from j = `first` on, where both exist.
fn convolution<'m, T>(a: &'m [T], b: &'m [T], first: usize, k: usize) -> impl Iterator<Item = (&'m T, &'m T)> + Clone {
    (first.max((k + 1).saturating_sub(b.len()))..a.len().min(k + 1)).map(move |j| (&a[j], &b[k - j]))
}

impl<N: Number> Series<'_, N> {
    /// Computes coefficient k ≥ 1 of every operation.
    fn advance(&mut self, k: usize, states: &[Vec<Model<N>>]) -> Option<()> {
        let space = self.space;
        let (whole, inverse) = (Interval::whole(k as i64), &N::constants().inverses[k]);
        let scalars = [space.constant(&whole)?, space.constant(inverse)?, space.constant(&Interval::whole(-1))?];
        for position in 0..self.values.len() {
            if let Some(value) = self.coefficient(position, k, states, &scalars)? {
                debug_assert_eq!(self.values[position].len(), k);
                self.values[position].push(value);
            }
        }
        Some(())
    }

    /// `Some(None)` is a coefficient that is plainly zero.
    fn coefficient(
        &mut self,
        position: usize,
        k: usize,
        states: &[Vec<Model<N>>],
        [whole, inverse, minus_one]: &[Model<N>; 3],
    ) -> Option<Option<Model<N>>> {
        let (tape, space, values) = (self.tape, self.space, &self.values);
        let arguments = match tape.ops[position] {
            Op::Leaf(Leaf::State(component)) => {
                return Some(states.get(component).and_then(|state| state.get(k)).cloned());
            }
            Op::Leaf(_) | Op::Constant(_) => return Some(None),
            Op::Sum(_, ref summands) => {
                let pairs = tape.coefficients[position].as_ref()?.iter().zip(summands);
                return total(space, pairs.filter_map(|(c, (i, _))| Some((c, values[*i].get(k)?))));
            }
            Op::Product(a, b) => return total(space, convolution(&values[a], &values[b], 0, k)),
            Op::Power(a, 2) => return total(space, convolution(&values[a], &values[a], 0, k)),
            // From x·y = 1: yₖ = −y₀ · Σ xⱼ·y₍ₖ₋ⱼ₎ over j ≥ 1.
            Op::Unary(Unary::Recip, a) => {
                let sum = total(space, convolution(&values[a], &values[position], 1, k))?;
                let Some(sum) = sum else { return Some(None) };
                return space.product(minus_one, &space.product(&values[position][0], &sum)?).map(Some);
            }
            Op::Power(a, _) | Op::Unary(_, a) => [a, a],
            Op::Binary(_, a, b) => [a, b],
        };
        // The chain rule: k·yₖ is coefficient k − 1 of Σ (∂y/∂x)·x′, over the arguments x.
        for argument in arguments {
            if let Some(value) = values[argument].get(k).filter(|_| self.rates[argument].len() < k) {
                self.rates[argument].push(space.product(whole, value)?);
            }
        }
        let parts = arguments.iter().zip(&tape.partials[position]);
        let pairs = parts.flat_map(|(&x, &partial)| convolution(&self.rates[x], &values[partial], 0, k - 1));
        let Some(sum) = total(space, pairs)? else { return Some(None) };
        space.product(inverse, &sum).map(Some)
    }
}

/// The sum of the products, or `Some(None)` if there are none.
fn total<'m, N: Number>(
    space: &Space,
    pairs: impl Iterator<Item = (&'m Model<N>, &'m Model<N>)> + Clone,
) -> Option<Option<Model<N>>> {
    if pairs.clone().next().is_none() { Some(None) } else { space.dot(pairs).map(Some) }
}
