//! A compiled flow, and the recurrences for the Taylor coefficients of its solutions.

use crate::numeric::{Algebra, Ball, Balls, Image, Interval, Library, Models};
use crate::tape::{Inputs, Op, Tape};
use deltacert_spec::{Binary, Flow, Input, Terms, Unary};
use nalgebra::{DMatrix, DVector};
use rug::Rational;

/// No series is computed beyond this coefficient.
pub const MOST_ORDER: usize = 24;

/// The relative step of a central difference.
const DIFFERENCE: f64 = 1e-5;

/// A product in midpoint and radius, which is how the checker forms it.
fn product(a: Interval, b: Interval) -> Interval {
    let (a, b) = (Ball::from(a), Ball::from(b));
    let spread = Interval::symmetric(b.radius) * Interval::point(a.center)
        + Interval::symmetric(a.radius) * b.interval();
    Interval::point(a.center) * Interval::point(b.center) + spread
}

#[derive(Clone)]
pub struct Field {
    /// How many components a flowpipe encloses: those that move, unless it is `carrying`.
    pub moving: usize,
    pub dimension: usize,
    /// The ranges of the inputs, which are the states after the components.
    pub inputs: Vec<Interval>,
    pub input_ends: Vec<[Rational; 2]>,
    /// The right-hand sides alone.
    pub rates: Tape,
    /// The right-hand sides, with the partial derivatives that the chain rule needs.
    pub series: Tape,
    /// For each operation of `series`, its row of coefficients. The components have the first.
    rows: Vec<usize>,
    /// For each row, how many coefficients can differ from zero.
    lengths: Vec<usize>,
    /// For each operation that the chain rule applies to, its arguments and partial derivatives.
    chains: Vec<Vec<(usize, usize)>>,
    /// For each row that is an argument of the chain rule, the row of its time derivative.
    derivatives: Vec<Option<usize>>,
    row_count: usize,
    /// Whether the right-hand sides are affine in the components.
    pub is_affine: bool,
    /// Whether they have a kink or a jump anywhere.
    pub has_kinks: bool,
}

impl Field {
    pub fn new(terms: &Terms, flow: &Flow) -> Field {
        let rates = Tape::new(terms, &flow.rates, Library::Mpfr);
        let series = Tape::over(
            terms,
            terms.reachable_with_partials(&flow.rates),
            &flow.rates,
            Library::Mpfr,
        );
        let dimension = flow.dimension();
        let states = dimension + flow.inputs.len();
        let row = |(position, op): (usize, &Op)| {
            if let Op::State(component) = op { *component } else { states + position }
        };
        let rows: Vec<usize> = series.ops.iter().enumerate().map(row).collect();
        let mut row_count = states + rows.len();
        let (mut chains, mut derivatives) = (Vec::new(), vec![None; row_count]);
        for (op, &id) in series.ops.iter().zip(&series.terms) {
            let partials = terms
                .partials(id)
                .iter()
                .map(|partial| rows[series.terms.partition_point(|t| t < partial)]);
            let chain: Vec<(usize, usize)> =
                op.arguments().map(|a| rows[a]).zip(partials).collect();
            for &(argument, _) in &chain {
                derivatives[argument].get_or_insert_with(|| {
                    row_count += 1;
                    row_count - 1
                });
            }
            chains.push(chain);
        }
        let is_affine =
            rates.ops.iter().all(|op| matches!(op, Op::State(_) | Op::Constant(_) | Op::Sum(..)));
        let kink = |op: &Op| {
            matches!(op, Op::Unary(Unary::Abs, _) | Op::Binary(Binary::Max | Binary::Atan2, ..))
        };
        let (moving, has_kinks, lengths) =
            (flow.rates.len(), rates.ops.iter().any(kink), vec![1; row_count]);
        let range = |Input { ends, .. }: &Input| Interval::from(&ends[0]).hull((&ends[1]).into());
        let mut field = Field {
            moving,
            dimension,
            inputs: flow.inputs.iter().map(range).collect(),
            input_ends: flow.inputs.iter().map(|input| input.ends.clone()).collect(),
            rates,
            series,
            rows,
            lengths,
            chains,
            derivatives,
            row_count,
            is_affine,
            has_kinks,
        };
        while field.lengthen() {}
        field
    }

    /// The same field for a flowpipe that starts from a set, whose errors tie all components.
    pub fn carrying(&self) -> Field {
        Field { moving: self.dimension, ..self.clone() }
    }

    /// The rate of each enclosed component at a point, which lists the inputs too.
    pub fn rates_at(&self, state: &[f64], buffer: &mut Vec<f64>) -> DVector<f64> {
        self.rates.values(Inputs::states(state), buffer);
        let rate = |component: usize| self.rates.outputs.get(component).map_or(0.0, |&o| buffer[o]);
        DVector::from_fn(self.moving, |component, _| rate(component))
    }

    /// The derivatives of those by every component and input, from central differences.
    pub fn jacobian(&self, state: &[f64]) -> DMatrix<f64> {
        let (mut point, mut buffer) = (state.to_vec(), Vec::new());
        let mut jacobian = DMatrix::zeros(self.moving, state.len());
        for (column, &x) in state.iter().enumerate() {
            let step =
                if self.is_affine { 1.0 + x.abs() } else { DIFFERENCE * x.abs().max(DIFFERENCE) };
            let [above, below] = [x + step, x - step].map(|moved| {
                point[column] = moved;
                self.rates_at(&point, &mut buffer)
            });
            point[column] = x;
            jacobian.set_column(column, &((above - below) / (2.0 * step)));
        }
        jacobian
    }

    /// Bounds the derivative of each rate in a box of directions, from the images of `series`.
    pub fn derivative(
        &self,
        balls: &Balls,
        images: &[Image],
        direction: &[Interval],
    ) -> Vec<Interval> {
        let mut slopes = vec![Interval::ZERO; images.len()];
        let value = |row: usize| balls.get(self.slot(row, 0)).interval();
        for (position, (op, chain)) in self.series.ops.iter().zip(&self.chains).enumerate() {
            let range = |a: usize| Ball::from(images[a].range).interval();
            slopes[position] = match *op {
                Op::State(component) => direction[component],
                Op::Var(_) | Op::Constant(_) => Interval::ZERO,
                Op::Sum(_, ref summands) => summands
                    .iter()
                    .fold(Interval::ZERO, |sum, s| sum + s.coefficient * slopes[s.position]),
                Op::Product(a, b) => product(range(a), slopes[b]) + product(range(b), slopes[a]),
                Op::Power(a, 2) => product(range(a) + range(a), slopes[a]),
                Op::Unary(Unary::Recip, a) => {
                    -product(range(position), product(range(position), slopes[a]))
                }
                _ => {
                    let parts = op.arguments().zip(chain);
                    parts.fold(Interval::ZERO, |sum, (a, &(_, partial))| {
                        sum + product(value(partial), slopes[a])
                    })
                }
            };
        }
        self.series.outputs.iter().map(|&output| slopes[output]).collect()
    }

    /// One round towards the fixed point of the lengths. Returns whether any changed.
    fn lengthen(&mut self) -> bool {
        const ENDLESS: usize = MOST_ORDER + 2;
        let before = self.lengths.clone();
        for (position, op) in self.series.ops.iter().enumerate() {
            let length = |a: usize| self.lengths[self.rows[a]];
            let longest = op.arguments().map(length).max().unwrap_or(1);
            self.lengths[self.rows[position]] = ENDLESS.min(match *op {
                Op::State(_) => continue,
                Op::Product(a, b) => length(a) + length(b) - 1,
                Op::Power(_, n) => (longest - 1) * n as usize + 1,
                Op::Unary(..) | Op::Binary(..) if longest > 1 => ENDLESS,
                _ => longest,
            });
        }
        for (component, &output) in self.series.outputs.iter().enumerate() {
            self.lengths[component] = ENDLESS.min(self.lengths[self.rows[output]] + 1);
        }
        before != self.lengths
    }

    /// Whether every component moves at a constant rate, as the formula's own atoms already say.
    pub fn has_constant_rates(&self) -> bool {
        self.rates.ops.len() <= self.moving
            && self.rates.ops.iter().all(|op| matches!(op, Op::Constant(_)))
    }

    pub fn is_clock(&self, component: usize) -> bool {
        matches!(self.rates.ops[self.rates.outputs[component]], Op::Constant(_))
    }

    /// How many of a component's coefficients, up to `order`, can differ from zero.
    pub fn length(&self, component: usize, order: usize) -> usize {
        self.lengths[component].min(order + 1)
    }

    /// The slot of coefficient `k` of a component, or of any other row.
    #[inline]
    pub fn slot(&self, row: usize, k: usize) -> usize {
        Models::FIRST_SLOT + k * self.row_count + row
    }

    /// The slots that series up to `order` take.
    pub fn slots(&self, order: usize) -> usize {
        self.slot(0, order + 1)
    }

    /// The slot of the value of an operation of `series`.
    pub fn value_slot(&self, position: usize) -> usize {
        self.slot(self.rows[position], 0)
    }

    /// The rows of the arguments of `exp`, and how many coefficients each has.
    pub fn exponents(&self) -> impl Iterator<Item = (usize, usize)> {
        let argument =
            |op: &Op| if let Op::Unary(Unary::Exp, a) = *op { Some(self.rows[a]) } else { None };
        self.series.ops.iter().filter_map(argument).map(|row| (row, self.lengths[row]))
    }

    /// Computes coefficient `k ≥ 1` of the components, given all lower ones and the operations'
    /// values.
    pub fn advance(&self, algebra: &mut impl Algebra, k: usize, backward: bool) {
        if k > 1 {
            self.operations(algebra, k - 1);
        }
        let factor = Ball::rounded(if backward { -1.0 } else { 1.0 } / k as f64);
        for (component, &output) in
            self.series.outputs.iter().enumerate().filter(|&(c, _)| k < self.lengths[c])
        {
            algebra.sum(
                self.slot(component, k),
                [(factor, self.slot(self.rows[output], k - 1))].into_iter(),
            );
        }
    }

    /// The slots of aⱼ and b₍ₖ₋ⱼ₎ from j = `first` on, for rows with these lengths.
    #[inline]
    fn convolution(
        &self,
        a: (usize, usize),
        b: (usize, usize),
        first: usize,
        k: usize,
    ) -> impl Iterator<Item = (usize, usize)> {
        (first.max((k + 1).saturating_sub(b.1))..a.1.min(k + 1))
            .map(move |j| (self.slot(a.0, j), self.slot(b.0, k - j)))
    }

    /// Computes coefficient `k ≥ 1` of every operation.
    fn operations(&self, algebra: &mut impl Algebra, k: usize) {
        let series = |row: usize| (row, self.lengths[row]);
        for ((op, &row), chain) in self.series.ops.iter().zip(&self.rows).zip(&self.chains) {
            let (out, argument) = (self.slot(row, k), |a: usize| series(self.rows[a]));
            match *op {
                _ if k >= self.lengths[row] => continue,
                Op::Var(_) | Op::State(_) | Op::Constant(_) => {}
                Op::Sum(_, ref summands) => {
                    let live = summands.iter().filter(|s| k < argument(s.position).1);
                    algebra.sum(out, live.map(|s| (s.ball, self.slot(self.rows[s.position], k))));
                }
                Op::Product(a, b) => {
                    algebra.dot(out, self.convolution(argument(a), argument(b), 0, k), Ball::ONE)
                }
                Op::Power(a, 2) => {
                    algebra.dot(out, self.convolution(argument(a), argument(a), 0, k), Ball::ONE)
                }
                Op::Unary(Unary::Recip, a) => {
                    algebra.dot(out, self.convolution(argument(a), series(row), 1, k), Ball::ONE);
                    algebra.dot(out, [(self.slot(row, 0), out)].into_iter(), Ball::exact(-1.0));
                }
                Op::Power(..) | Op::Unary(..) | Op::Binary(..) => {
                    let part = |&(x, partial): &(usize, usize)| {
                        let rate = (self.derivatives[x].unwrap_or(x), self.lengths[x] - 1);
                        self.convolution(rate, series(partial), 0, k - 1)
                    };
                    algebra.dot(out, chain.iter().flat_map(part), Ball::rounded(1.0 / k as f64));
                }
            }
            if let Some(derivative) = self.derivatives[row] {
                algebra
                    .sum(self.slot(derivative, k - 1), [(Ball::exact(k as f64), out)].into_iter());
            }
        }
    }
}
