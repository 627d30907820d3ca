//! Taylor models: a polynomial in symbols that range over [−1, 1], and a bound on the error.
//!
//! A model *encloses* a quantity if the quantity differs from the polynomial by at most the error.
//! Coefficients are whole multiples of one power of two, the *unit*. Each product is computed
//! exactly and then rounded down to a whole number of units, which adds one unit to the error.
//! An operation gives `None` if its result is unbounded.

use super::number::{Digit, MOST_MAGNITUDE};
use crate::prelude::*;

/// The models of degree 2 in six symbols, and all smaller ones, need no allocation.
type Digits<N> = tinyvec::TinyVec<[<N as Number>::Digit; 28]>;

#[derive(Clone)]
pub struct Model<N: Number> {
    /// The leading coefficients, at least one, in units of 2^exponent. The rest are zero.
    pub digits: Digits<N>,
    exponent: i32,
    /// `tails[g]` bounds the error plus the terms of degree g and up. It is below 2^BITS.
    tails: [N::Digit; Space::MOST_DEGREE + 2],
}

impl Space {
    /// The model with these leading coefficients, and `radius` as its error.
    pub fn polynomial<N: Number>(&self, coefficients: &[N], radius: &N) -> Option<Model<N>> {
        let size = coefficients
            .iter()
            .fold(radius.clone(), |sum, c| sum.sum(&c.clone().max(-c.clone()), Round::Up));
        let exponent = (size.magnitude() + 1 - N::Digit::BITS).max(-MOST_MAGNITUDE);
        let error = radius.floor(exponent) + (coefficients.len() as i32 + 1).into();
        self.model(
            coefficients.iter().map(|coefficient| coefficient.floor(exponent)).collect(),
            error,
            exponent,
        )
    }

    pub fn constant<N: Number>(&self, value: &Interval<N>) -> Option<Model<N>> {
        let (center, radius) = value.center_and_radius()?;
        self.polynomial(&[center], &radius)
    }

    /// center + radius · (the monomial at `index`).
    pub fn variable<N: Number>(&self, center: N, radius: N, index: usize) -> Option<Model<N>> {
        let mut coefficients = vec![N::zero(); index + 1];
        (coefficients[0], coefficients[index]) = (center, radius);
        self.polynomial(&coefficients, &N::zero())
    }

    /// Sums the tails, which must stay below 2^BITS, and makes the unit as fine as they allow.
    #[inline(always)]
    fn model<N: Number>(
        &self,
        mut digits: Digits<N>,
        error: N::Digit,
        exponent: i32,
    ) -> Option<Model<N>> {
        let mut tails: [_; Space::MOST_DEGREE + 2] = std::array::from_fn(|_| error.clone());
        let all: &mut [_] = &mut digits;
        for grade in (0..=self.degree).rev() {
            let own =
                &all[self.starts[grade].min(all.len())..self.starts[grade + 1].min(all.len())];
            tails[grade] =
                own.iter().fold(tails[grade + 1].clone(), |sum, digit| sum + digit.absolute());
        }
        let shift = (N::Digit::BITS - tails[0].length()).min(exponent + MOST_MAGNITUDE);
        if shift < 0 {
            return None;
        }
        all.iter_mut().chain(&mut tails).for_each(|digit| *digit = digit.shifted(shift));
        (exponent <= MOST_MAGNITUDE).then_some(Model { digits, exponent: exponent - shift, tails })
    }

    /// Σ aᵢ·bᵢ.
    ///
    /// Each `a` is first shifted to the unit of the result. The error of the result is the sum of
    /// three bounds for each pair: on the terms that are dropped, on those that are uncertain, and
    /// on rounding.
    pub fn dot<'m, N: Number>(
        &self,
        pairs: impl Iterator<Item = (&'m Model<N>, &'m Model<N>)> + Clone,
    ) -> Option<Model<N>> {
        let (top, length) = self.extent(pairs.clone());
        let mut digits = Digits::<N>::new();
        digits.resize(length, N::Digit::default());
        let mut error = N::Digit::default();
        for (a, b) in pairs {
            let shift = (a.exponent + b.exponent - top).min(0);
            let roundings = self.add_kept_terms(&mut digits, a, shift, b);
            error += self.dropped_terms(a, shift, b);
            error += uncertain_terms(a, shift, b);
            // Each rounding loses less than one unit. The two bounds above round `degree + 2`
            // times.
            error += ((roundings + self.degree + 2) as i32).into();
        }
        self.model(digits, error, top + N::Digit::BITS + 2)
    }

    /// An exponent so large that the products' sizes add up to at most half of what a model may
    /// hold, and the number of coefficients that their sum can have.
    #[inline(always)]
    fn extent<'m, N: Number>(
        &self,
        pairs: impl Iterator<Item = (&'m Model<N>, &'m Model<N>)>,
    ) -> (i32, usize) {
        let (mut top, mut count, mut length) = (-MOST_MAGNITUDE - N::Digit::BITS, 0_usize, 1);
        for (a, b) in pairs {
            top = top.max(a.exponent + b.exponent);
            count += 1;
            let (a, b) = (a.digits.len(), b.digits.len());
            length = length.max(if a == 1 || b == 1 { a * b } else { self.size() });
        }
        (top + count.div_ceil(2).next_power_of_two().ilog2() as i32, length)
    }

    /// Adds the terms of a·b up to the space's degree, and returns a bound on how many were
    /// rounded.
    #[inline(always)]
    fn add_kept_terms<N: Number>(
        &self,
        sum: &mut [N::Digit],
        a: &Model<N>,
        shift: i32,
        b: &Model<N>,
    ) -> usize {
        let (left, right) = (&a.digits[..], &b.digits[..]);
        let constant = left[0].shifted(shift);
        for (total, other) in sum.iter_mut().zip(right) {
            *total += constant.high_product(other);
        }
        let mut roundings = right.len() + left.len();
        for i in 1..left.len() {
            let digit = left[i].shifted(shift);
            sum[i] += digit.high_product(&right[0]);
            if i < self.starts[self.degree] && left[i] != N::Digit::default() {
                let row = self.products[i].iter().zip(&right[1..]);
                roundings += row.len();
                row.for_each(|(&target, other)| {
                    sum[usize::from(target)] += digit.high_product(other)
                });
            }
        }
        roundings
    }

    /// Bounds the polynomial of `a` times the error of `b`, and times the terms of `b` that give
    /// too high a degree: no monomial exceeds 1 in size. It rounds at most once for each
    /// degree.
    #[inline(always)]
    fn dropped_terms<N: Number>(&self, a: &Model<N>, shift: i32, b: &Model<N>) -> N::Digit {
        let left = &a.digits[..];
        let mut bound = left[0].shifted(shift).absolute().high_product(b.error());
        for grade in (1..=self.degree).take_while(|&grade| self.starts[grade] < left.len()) {
            let own = &left[self.starts[grade]..self.starts[grade + 1].min(left.len())];
            let size = own
                .iter()
                .fold(N::Digit::default(), |size, digit| size + digit.shifted(shift).absolute());
            bound += size.high_product(&b.tails[self.degree - grade + 1]);
        }
        bound
    }

    pub fn product<N: Number>(&self, a: &Model<N>, b: &Model<N>) -> Option<Model<N>> {
        self.dot(std::iter::once((a, b)))
    }

    /// Σ coefficient · model.
    pub fn combination<N: Number>(&self, terms: &[(Interval<N>, &Model<N>)]) -> Option<Model<N>> {
        let constants = terms.iter().map(|(coefficient, _)| self.constant(coefficient));
        let constants = constants.collect::<Option<Vec<_>>>()?;
        self.dot(constants.iter().zip(terms.iter().map(|(_, model)| *model)))
    }

    pub fn plus<N: Number>(&self, model: &Model<N>, value: &Interval<N>) -> Option<Model<N>> {
        self.combination(&[
            (Interval::whole(1), model),
            (Interval::whole(1), &self.constant(value)?),
        ])
    }

    /// The polynomial with these coefficients, lowest first, at `x`.
    pub fn horner<N: Number>(&self, coefficients: &[Model<N>], x: &Model<N>) -> Option<Model<N>> {
        let ((last, rest), one) = (coefficients.split_last()?, self.constant(&Interval::whole(1))?);
        rest.iter()
            .try_rfold(last.clone(), |value, c| self.dot([(x, &value), (&one, c)].into_iter()))
    }

    /// The same quantity with no error, for a new meaning of the last symbol, which takes that in.
    pub fn renew_last<N: Number>(&self, model: &Model<N>) -> Option<Model<N>> {
        let (mut digits, last) = (model.digits.clone(), self.size() - 1);
        digits.resize(last + 1, N::Digit::default());
        digits[last] = digits[last].absolute() + model.error().clone();
        self.model(digits, N::Digit::default(), model.exponent)
    }

    /// The model less its constant term.
    pub fn deviation<N: Number>(&self, model: &Model<N>) -> Option<Model<N>> {
        let mut digits = model.digits.clone();
        digits[0] = N::Digit::default();
        self.model(digits, model.error().clone(), model.exponent)
    }

    /// The values of the model, less the terms at the indices from 1 to `skipped`.
    pub fn range_without<N: Number>(&self, model: &Model<N>, skipped: usize) -> Interval<N> {
        let mut lo = model.digits[0].clone() + -model.error().clone();
        let mut hi = model.digits[0].clone() + model.error().clone();
        for (digit, &square) in model.digits.iter().zip(&self.squares).skip(1 + skipped) {
            lo += if square { digit.clone().min(0.into()) } else { -digit.absolute() };
            hi += if square { digit.clone().max(0.into()) } else { digit.absolute() };
        }
        Interval::new(model.number(&lo), model.number(&hi))
    }

    pub fn range<N: Number>(&self, model: &Model<N>) -> Interval<N> {
        self.range_without(model, 0)
    }
}

/// Bounds all of `b` times what the shifted digits of `a` leave out: its error, and less than one
/// unit for that error and for each digit. It rounds once.
#[inline(always)]
fn uncertain_terms<N: Number>(a: &Model<N>, shift: i32, b: &Model<N>) -> N::Digit {
    let left_out = a.error().shifted(shift) + (a.digits.len() as i32 + 1).into();
    left_out.high_product(&b.tails[0])
}

impl<N: Number> Model<N> {
    fn error(&self) -> &N::Digit {
        &self.tails[Space::MOST_DEGREE + 1]
    }

    pub fn number(&self, digit: &N::Digit) -> N {
        N::from_digit(digit, self.exponent)
    }

    pub fn negated(&self) -> Self {
        Model { digits: self.digits.iter().map(|digit| -digit.clone()).collect(), ..self.clone() }
    }

    pub fn coefficient(&self, index: usize) -> N {
        self.digits.get(index).map_or(N::zero(), |digit| self.number(digit))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::arithmetic::Small;

    /// Digits so small that every product with them rounds to nothing leave just the allowance.
    #[test]
    fn a_product_pays_one_unit_for_each_rounding_and_for_each_digit_that_may_move() {
        for (degree, symbols, cross_terms) in
            [(1, 0, 0), (1, 3, 0), (2, 2, 4), (3, 2, 16), (1, 6, 0)]
        {
            let space = Space::new(degree, symbols, 0).unwrap();
            let (length, largest) = (space.size() as i64, (1 << 62) - 100);
            let digits = (0..length).map(|index| if index == 0 { largest } else { 1 }).collect();
            let model: Model<Small> = space.model(digits, 0, 0).unwrap();
            let square = space.product(&model, &model).unwrap();
            let (coefficients, errors) = (2 * length - 1 + cross_terms, i64::from(degree) + 2);
            let moved = (length + 1).high_product(&model.tails[0]);
            assert!(*square.error() >> (64 - square.exponent) > coefficients + errors + moved);
        }
    }
}
