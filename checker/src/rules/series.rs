//! The Taylor coefficients in time of the solutions of a flow.
//!
//! If x′ = f(x), then xₖ₊₁ = fₖ/(k + 1), where fₖ is the k-th coefficient of f along the solution.
//! That follows from the coefficients of x up to k by the product rule and the chain rule.

use crate::arithmetic::{Image, Interval, Model, Number, Space};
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
    let mut series = Series::new(tape, space, values, order);
    for k in 1..=order {
        let inverse = &N::constants().inverses[k];
        let factor = space.constant(if backward { inverse.neg() } else { inverse.clone() })?;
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
fn convolution<'m, T>(
    a: &'m [T],
    b: &'m [T],
    first: usize,
    k: usize,
) -> impl Iterator<Item = (&'m T, &'m T)> + Clone {
    (first.max((k + 1).saturating_sub(b.len()))..a.len().min(k + 1))
        .map(move |j| (&a[j], &b[k - j]))
}

/// Encloses the derivative of each output in any of these directions, where the operations have
/// these images. The tape must have partials.
pub fn derivative<N: Number>(
    tape: &Tape<N>,
    images: &[Image<N>],
    direction: &[Interval<N>],
) -> Option<Vec<Interval<N>>> {
    let space = Space::constants();
    let values = images.iter().map(|image| space.constant(&image.range)).collect::<Option<_>>()?;
    let states = direction.iter().map(|change| Some(vec![space.constant(change)?; 2]));
    let mut series = Series::new(tape, &space, values, 2);
    series.advance(1, &states.collect::<Option<Vec<_>>>()?)?;
    let slope = |&output: &usize| series.values[output].get(1).map(|slope| space.range(slope));
    Some(tape.outputs.iter().map(|output| slope(output).unwrap_or(Interval::from(0))).collect())
}

impl<'a, N: Number> Series<'a, N> {
    fn new(tape: &'a Tape<N>, space: &'a Space, values: Vec<Model<N>>, order: usize) -> Self {
        let mut rows: Vec<_> = values.iter().map(|_| Vec::with_capacity(order)).collect();
        rows.iter_mut().zip(values).for_each(|(row, value)| row.push(value));
        Series { tape, space, rates: vec![Vec::new(); rows.len()], values: rows }
    }

    /// Computes coefficient k ≥ 1 of every operation, unless it is plainly zero.
    fn advance(&mut self, k: usize, states: &[Vec<Model<N>>]) -> Option<()> {
        let tape = self.tape;
        let space = self.space;
        let whole = space.constant(k as i64)?;
        let inverse = space.constant(&N::constants().inverses[k])?;
        for (position, op) in tape.ops.iter().enumerate() {
            let values = &self.values;
            let value = match *op {
                Op::Leaf(Leaf::State(component)) => {
                    states.get(component).and_then(|state| state.get(k)).cloned()
                }
                Op::Leaf(_) | Op::Constant(_) => None,
                Op::Sum(_, ref summands) => {
                    let pairs = tape.factors[position].as_ref()?.iter().zip(summands);
                    let terms = pairs.filter_map(|(c, (i, _))| Some((c, values[*i].get(k)?)));
                    if terms.clone().next().is_some() { Some(space.linear(terms)?) } else { None }
                }
                Op::Product(a, b) => total(space, convolution(&values[a], &values[b], 0, k), None)?,
                Op::Power(a, 2) => total(space, convolution(&values[a], &values[a], 0, k), None)?,
                // From x·y = 1: yₖ = −y₀ · Σ xⱼ·y₍ₖ₋ⱼ₎ over j ≥ 1.
                Op::Unary(Unary::Recip, a) => {
                    let factor = values[position][0].negated();
                    total(space, convolution(&values[a], &values[position], 1, k), Some(&factor))?
                }
                // The chain rule: k·yₖ is coefficient k − 1 of Σ (∂y/∂x)·x′, over the arguments x.
                Op::Power(a, _) | Op::Unary(_, a) | Op::Binary(_, a, _) => {
                    let arguments = [a, if let Op::Binary(_, _, b) = *op { b } else { a }];
                    for x in arguments {
                        if let Some(value) = values[x].get(k).filter(|_| self.rates[x].len() < k) {
                            self.rates[x].push(space.product(&whole, value)?);
                        }
                    }
                    let parts = arguments.iter().zip(&tape.partials[position]);
                    let pairs = parts.flat_map(|(&x, &partial)| {
                        convolution(&self.rates[x], &values[partial], 0, k - 1)
                    });
                    total(space, pairs, Some(&inverse))?
                }
            };
            debug_assert!(value.is_none() || self.values[position].len() == k);
            self.values[position].extend(value);
        }
        Some(())
    }
}

/// The sum of the products, times `factor` if there is one. `Some(None)` is the empty sum.
fn total<'m, N: Number>(
    space: &Space,
    pairs: impl Iterator<Item = (&'m Model<N>, &'m Model<N>)> + Clone,
    factor: Option<&Model<N>>,
) -> Option<Option<Model<N>>> {
    match factor {
        _ if pairs.clone().next().is_none() => Some(None),
        Some(factor) => space.product(factor, &space.dot(pairs)?).map(Some),
        None => space.dot(pairs).map(Some),
    }
}
