//! Taylor models: a polynomial in symbols that range over [−1, 1], and a bound on the error.
//!
//! A model *encloses* a quantity if the quantity differs from the polynomial by at most the error.
//! Coefficients are whole multiples of one power of two, so sums of products are exact until they
//! are narrowed, and each narrowing adds its loss to the error. An operation gives `None` if its
//! result is unbounded.

use super::interval::Interval;
use super::number::{Digit, MOST_MAGNITUDE, Number};
use super::space::Space;

type Wide<N> = <<N as Number>::Digit as Digit>::Wide;

#[derive(Clone, Debug)]
pub struct Model<N: Number> {
    /// The leading coefficients, at least one, in units of 2^exponent. The rest are zero.
    pub(super) digits: Vec<N::Digit>,
    pub(super) exponent: i32,
    /// `tails[g]` bounds the error plus the terms of degree g and up. It is below 2^(BITS + 1).
    pub(super) tails: [N::Digit; Space::MOST_DEGREE + 2],
}

impl Space {
    /// The model with these leading coefficients, and `radius` as its error.
    pub fn polynomial<N: Number>(&self, coefficients: &[N], radius: &N) -> Option<Model<N>> {
        let largest = coefficients.iter().chain([radius]).map(N::magnitude).max()?;
        let exponent = largest.max(-MOST_MAGNITUDE) - N::Digit::BITS - 32;
        let wide: Vec<_> = coefficients.iter().map(|number| number.floor(exponent)).collect();
        let mut error = -(-radius.clone()).floor(exponent);
        N::Digit::add_product(&mut error, &(wide.len() as i32).into(), &1.into());
        self.narrow(&wide, error, exponent)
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

    /// Rounds exact coefficients down to digits. Each loses less than one unit.
    fn narrow<N: Number>(&self, wide: &[Wide<N>], error: Wide<N>, exponent: i32) -> Option<Model<N>> {
        let mut total = error.clone();
        wide.iter().for_each(|coefficient| N::Digit::add_absolute(&mut total, coefficient));
        let length = N::Digit::length(&total);
        let shift = (length - N::Digit::BITS).max(-MOST_MAGNITUDE - exponent).max(0);
        let digits: Vec<_> = wide.iter().map(|coefficient| N::Digit::narrow(coefficient, shift)).collect();
        let mut tail = N::Digit::narrow(&error, shift) + (digits.len() as i32 + 1).into();
        let mut tails: [_; Space::MOST_DEGREE + 2] = std::array::from_fn(|_| tail.clone());
        for grade in (0..=self.degree).rev() {
            for digit in digits.iter().take(self.starts[grade + 1]).skip(self.starts[grade]) {
                tail += digit.absolute();
            }
            tails[grade] = tail.clone();
        }
        let exponent = exponent + shift;
        (exponent <= MOST_MAGNITUDE).then_some(Model { digits, exponent, tails })
    }

    /// Σ aᵢ·bᵢ.
    ///
    /// Each `a` is first rounded to the scale of the largest product, which moves it by less than
    /// a unit for each digit. The terms of too high a degree, and all products with an error, go
    /// into the error: no monomial exceeds 1 in size.
    pub fn dot<'m, N: Number>(
        &self,
        pairs: impl Iterator<Item = (&'m Model<N>, &'m Model<N>)> + Clone,
    ) -> Option<Model<N>> {
        let (mut top, mut count, mut length) = (-2 * MOST_MAGNITUDE, 0_usize, 1);
        for (a, b) in pairs.clone() {
            (top, count) = (top.max(a.exponent + b.exponent), count + 1);
            length = length.max(self.product_length(a.digits.len(), b.digits.len()));
        }
        let top = top + (count / 16 + 1).ilog2() as i32 + i32::from(count > 16);
        let (mut wide, mut error) = (vec![Wide::<N>::default(); length], Wide::<N>::default());
        for (a, b) in pairs {
            let shift = top - a.exponent - b.exponent;
            let (constant, rest) = (a.digits[0].shift_down(shift), &b.digits[1..]);
            for (total, digit) in wide.iter_mut().zip(&b.digits) {
                N::Digit::add_product(total, &constant, digit);
            }
            N::Digit::add_product(&mut error, &constant.absolute(), b.error());
            for grade in (1..=self.degree).take_while(|&grade| self.starts[grade] < a.digits.len()) {
                let mut size = N::Digit::default();
                for i in self.starts[grade]..self.starts[grade + 1].min(a.digits.len()) {
                    if a.digits[i] == N::Digit::default() {
                        continue;
                    }
                    let digit = a.digits[i].shift_down(shift);
                    N::Digit::add_product(&mut wide[i], &digit, &b.digits[0]);
                    for (&target, other) in self.products[i].iter().zip(rest) {
                        N::Digit::add_product(&mut wide[usize::from(target)], &digit, other);
                    }
                    size += digit.absolute();
                }
                N::Digit::add_product(&mut error, &size, &b.tails[self.degree - grade + 1]);
            }
            let moved = a.error().shift_down(shift) + (a.digits.len() as i32 + 1).into();
            N::Digit::add_product(&mut error, &moved, &b.tails[0]);
        }
        self.narrow(&wide, error, top)
    }

    fn product_length(&self, a: usize, b: usize) -> usize {
        if a == 1 || b == 1 { a.max(b) } else { self.size() }
    }

    pub fn product<N: Number>(&self, a: &Model<N>, b: &Model<N>) -> Option<Model<N>> {
        self.dot([(a, b)].into_iter())
    }

    /// Σ coefficient · model.
    pub fn combination<N: Number>(&self, terms: &[(Interval<N>, &Model<N>)]) -> Option<Model<N>> {
        let constants = terms.iter().map(|(coefficient, _)| self.constant(coefficient));
        let constants = constants.collect::<Option<Vec<_>>>()?;
        self.dot(constants.iter().zip(terms.iter().map(|(_, model)| *model)))
    }

    /// The values of the model, less the terms at the indices from 1 to `skipped`.
    pub fn range_without<N: Number>(&self, model: &Model<N>, skipped: usize) -> Interval<N> {
        let mut lo = model.digits[0].clone() - model.error().clone();
        let mut hi = model.digits[0].clone() + model.error().clone();
        for (digit, &square) in model.digits.iter().zip(&self.squares).skip(1 + skipped) {
            let zero = N::Digit::default;
            lo += if square { digit.clone().min(zero()) } else { -digit.absolute() };
            hi += if square { digit.clone().max(zero()) } else { digit.absolute() };
        }
        Interval::new(model.number(&lo), model.number(&hi))
    }

    pub fn range<N: Number>(&self, model: &Model<N>) -> Interval<N> {
        self.range_without(model, 0)
    }
}

impl<N: Number> Model<N> {
    pub(super) fn error(&self) -> &N::Digit {
        &self.tails[Space::MOST_DEGREE + 1]
    }

    pub(super) fn number(&self, digit: &N::Digit) -> N {
        N::from_digit(digit, self.exponent)
    }

    pub fn coefficient(&self, index: usize) -> N {
        self.digits.get(index).map_or(N::zero(), |digit| self.number(digit))
    }

    /// The model less its constant term.
    pub(super) fn deviation(&self, space: &Space) -> Option<Model<N>> {
        let scale = N::Digit::from(1 << 30);
        let widen = |digit: &N::Digit| {
            let mut wide = Wide::<N>::default();
            N::Digit::add_product(&mut wide, digit, &scale);
            wide
        };
        let mut wide: Vec<_> = self.digits.iter().map(widen).collect();
        wide[0] = Wide::<N>::default();
        space.narrow(&wide, widen(self.error()), self.exponent - 30)
    }
}

impl<N: Number> Interval<N> {
    /// A centre and a radius that cover the interval, if it is bounded.
    pub fn center_and_radius(&self) -> Option<(N, N)> {
        let (lo, hi) = self.ends()?;
        let down = super::number::Round::Down;
        let center = lo.sum(hi, down).product(&N::new(1, -1), down);
        let radius = self.sub(&Interval::point(center.clone())).abs().hi?;
        Some((center, radius))
    }
}
