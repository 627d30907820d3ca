//! Taylor models: a polynomial in symbols that range over [−1, 1], and a bound on the error.
//!
//! A model *encloses* a quantity if the quantity differs from the polynomial by at most the error.
//! Coefficients are whole multiples of one power of two, the *unit*. Each product is computed
//! exactly and then rounded down to a whole number of units, which adds one unit to the error.
//! An operation gives `None` if its result is unbounded.

use super::interval::Interval;
use super::number::{Digit, MOST_MAGNITUDE, Number, Round};
use super::space::Space;
use std::array::from_fn;
use std::iter::once;
use tinyvec::TinyVec;

/// The models of degree 2 in four symbols, and all smaller ones, need no allocation.
type Digits<D> = TinyVec<[D; 15]>;

#[derive(Clone)]
pub struct Model<N: Number> {
    /// The leading coefficients, at least one, in units of 2^exponent. The rest are zero.
    pub digits: Digits<N::Digit>,
    exponent: i32,
    /// `tails[g]` bounds the error plus the terms of degree g and up. It is below 2^BITS.
    tails: [N::Digit; Space::MOST_DEGREE + 2],
}

/// A constant within `radius` of `center`, in units of 2^exponent. Their sizes add up to less than
/// 2^BITS.
pub struct Factor<N: Number> {
    pub center: N::Digit,
    pub radius: N::Digit,
    pub exponent: i32,
}

impl<N: Number> Factor<N> {
    pub fn new(value: &Interval<N>) -> Option<Factor<N>> {
        let (lo, hi) = value.ends()?;
        let exponent =
            (lo.magnitude().max(hi.magnitude()) + 1 - N::Digit::BITS).max(-MOST_MAGNITUDE);
        // The upper end is rounded up, as the negation of a number that is rounded down.
        let lo = lo.floor(exponent);
        let hi = -(-hi.clone()).floor(exponent);
        let center = (lo + hi.clone()).shifted(-1);
        Some(Factor { radius: hi + -center.clone(), center, exponent })
    }
}

impl Space {
    /// The model with these leading coefficients, and `radius` as its error.
    pub fn polynomial<N: Number>(&self, coefficients: &[N], radius: &N) -> Option<Model<N>> {
        let size = coefficients
            .iter()
            .fold(radius.clone(), |sum, c| sum.sum(&c.clone().max(-c.clone()), Round::Up));
        let exponent = (size.magnitude() + 1 - N::Digit::BITS).max(-MOST_MAGNITUDE);
        let error = radius.floor(exponent) + (coefficients.len() as i64 + 1).into();
        self.model(
            coefficients.iter().map(|coefficient| coefficient.floor(exponent)).collect(),
            error,
            exponent,
        )
    }

    pub fn constant<N: Number>(&self, value: impl Into<Interval<N>>) -> Option<Model<N>> {
        let Factor { center, radius, exponent } = Factor::new(&value.into())?;
        self.model([center].into_iter().collect(), radius, exponent)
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
        mut digits: Digits<N::Digit>,
        error: N::Digit,
        exponent: i32,
    ) -> Option<Model<N>> {
        let mut tails: [_; Space::MOST_DEGREE + 2] = from_fn(|_| error.clone());
        let all = &mut digits[..];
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
        let length = |a: usize, b| if a == 1 || b == 1 { a * b } else { self.size() };
        let (top, mut digits) = room(
            pairs
                .clone()
                .map(|(a, b)| (a.exponent + b.exponent, length(a.digits.len(), b.digits.len()))),
        );
        let mut error = N::Digit::default();
        for (a, b) in pairs {
            let shift = (a.exponent + b.exponent - top).min(0);
            let roundings = self.add_kept_terms(&mut digits, &a.digits, shift, &b.digits);
            error +=
                self.dropped_terms(a, shift, b) + a.uncertainty(shift).high_product(&b.tails[0]);
            // Each product loses less than one unit. The line above has `degree + 2` of them.
            error += ((roundings + self.degree + 2) as i64).into();
        }
        self.model(digits, error, top + N::Digit::BITS + 2)
    }

    /// Adds the terms of a·b up to the space's degree, and returns a bound on how many were
    /// rounded.
    #[inline(always)]
    fn add_kept_terms<D: Digit>(&self, sum: &mut [D], a: &[D], shift: i32, b: &[D]) -> usize {
        let constant = a[0].shifted(shift);
        let mut roundings = a.len() + b.len();
        sum.iter_mut().zip(b).for_each(|(total, digit)| *total += constant.high_product(digit));
        for (i, digit) in a.iter().enumerate().skip(1).filter(|(_, digit)| **digit != 0.into()) {
            let digit = digit.shifted(shift);
            sum[i] += digit.high_product(&b[0]);
            if i < self.starts[self.degree] {
                for (&target, other) in self.products[i].iter().zip(&b[1..]) {
                    sum[usize::from(target)] += digit.high_product(other);
                    roundings += 1;
                }
            }
        }
        roundings
    }

    /// Bounds the terms of `a` of each degree, times the error of `b` and those of its terms that
    /// give too high a degree: no monomial exceeds 1 in size.
    fn dropped_terms<N: Number>(&self, a: &Model<N>, shift: i32, b: &Model<N>) -> N::Digit {
        (0..=self.degree).fold(0.into(), |sum, grade| {
            let size = (a.tails[grade].clone() + -a.tails[grade + 1].clone()).shifted(shift);
            sum + (size + 1.into()).high_product(&b.tails[self.degree - grade + 1])
        })
    }

    pub fn product<N: Number>(&self, a: &Model<N>, b: &Model<N>) -> Option<Model<N>> {
        self.dot(once((a, b)))
    }

    /// Σ factorᵢ·modelᵢ. This is `dot` for constants on the left, and so the kernel of a dense
    /// layer.
    pub fn linear<'m, N: Number>(
        &self,
        terms: impl Iterator<Item = (&'m Factor<N>, &'m Model<N>)> + Clone,
    ) -> Option<Model<N>> {
        let (top, mut digits) =
            room(terms.clone().map(|(a, b)| (a.exponent + b.exponent, b.digits.len())));
        let mut error = N::Digit::default();
        for (a, b) in terms {
            let shift = (a.exponent + b.exponent - top).min(0);
            let center = a.center.shifted(shift);
            digits
                .iter_mut()
                .zip(&b.digits[..])
                .for_each(|(sum, b)| *sum += center.high_product(b));
            // Shifting loses less than one unit of the centre and one of the radius.
            error += (a.radius.shifted(shift) + 2.into()).high_product(&b.tails[0]);
            error += center.absolute().high_product(b.error());
            // Each product loses less than one unit.
            error += (b.digits.len() as i64 + 2).into();
        }
        self.model(digits, error, top + N::Digit::BITS + 2)
    }

    /// Σ coefficient · model.
    pub fn combination<N: Number>(&self, terms: &[(Interval<N>, &Model<N>)]) -> Option<Model<N>> {
        let factors = terms.iter().map(|term| Factor::new(&term.0)).collect::<Option<Vec<_>>>()?;
        self.linear(factors.iter().zip(terms.iter().map(|term| term.1)))
    }

    pub fn sum<N: Number>(&self, a: &Model<N>, b: &Model<N>) -> Option<Model<N>> {
        self.combination(&[(1.into(), a), (1.into(), b)])
    }

    pub fn plus<N: Number>(
        &self,
        model: &Model<N>,
        value: impl Into<Interval<N>>,
    ) -> Option<Model<N>> {
        self.sum(model, &self.constant(value)?)
    }

    /// The polynomial with these coefficients, lowest first, at `x`.
    pub fn horner<N: Number>(&self, coefficients: &[Model<N>], x: &Model<N>) -> Option<Model<N>> {
        let (last, rest) = coefficients.split_last()?;
        let one = self.constant(1)?;
        rest.iter()
            .try_rfold(last.clone(), |value, c| self.dot([(x, &value), (&one, c)].into_iter()))
    }

    /// The same quantity with no error, for a new meaning of a further symbol, which takes that in.
    pub fn absorb<N: Number>(&self, model: &Model<N>, index: usize) -> Option<Model<N>> {
        let mut digits = model.digits.clone();
        digits.resize(digits.len().max(index + 1), N::Digit::default());
        digits[index] = digits[index].absolute() + model.error().clone();
        self.model(digits, N::Digit::default(), model.exponent)
    }

    /// The model less `count` of its terms, from the index `first` on.
    pub fn without<N: Number>(
        &self,
        model: &Model<N>,
        first: usize,
        count: usize,
    ) -> Option<Model<N>> {
        let mut digits = model.digits.clone();
        digits.iter_mut().skip(first).take(count).for_each(|digit| *digit = N::Digit::default());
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

/// For products with these exponents and numbers of coefficients: an exponent so large that their
/// sizes add up to at most half of what a model may hold, and the zeros for their sum.
#[inline(always)]
fn room<D: Digit>(products: impl Iterator<Item = (i32, usize)>) -> (i32, Digits<D>) {
    let mut top = -MOST_MAGNITUDE - D::BITS;
    let mut count = 0_usize;
    let mut most = 1;
    for (exponent, length) in products {
        (top, count, most) = (top.max(exponent), count + 1, most.max(length));
    }
    let mut zeros = Digits::with_capacity(most);
    zeros.resize(most, D::default());
    (top + count.div_ceil(2).next_power_of_two().ilog2() as i32, zeros)
}

impl<N: Number> Model<N> {
    fn error(&self) -> &N::Digit {
        &self.tails[Space::MOST_DEGREE + 1]
    }

    /// What the shifted digits leave out: the error, and less than one unit for it and for each.
    fn uncertainty(&self, shift: i32) -> N::Digit {
        self.error().shifted(shift) + (self.digits.len() as i64 + 1).into()
    }

    pub fn number(&self, digit: &N::Digit) -> N {
        N::from_digit(digit, self.exponent)
    }

    /// The coefficients, exactly.
    pub fn factors(&self) -> Vec<Factor<N>> {
        let factor = |center| Factor { center, radius: 0.into(), exponent: self.exponent };
        self.digits.iter().cloned().map(factor).collect()
    }

    /// Whether its error is below 2⁻³⁶ of its size, or it is as good as 0.
    pub fn is_sharp(&self) -> bool {
        self.error().length() + 36 < N::Digit::BITS || self.exponent < -MOST_MAGNITUDE / 2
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
    use super::{Digit, Factor, Model, Space};
    use crate::arithmetic::Small;

    /// Digits so small that every product with them rounds to nothing leave just the allowance.
    #[test]
    fn a_product_pays_one_unit_for_each_rounding_and_for_each_digit_that_may_move() {
        for (degree, symbols, cross_terms) in
            [(1, 0, 0), (1, 3, 0), (2, 2, 4), (3, 2, 16), (1, 6, 0)]
        {
            let space = Space::new(degree, symbols, 0).unwrap();
            let length = space.size() as i64;
            let largest = (1 << 62) - 100;
            let digits = (0..length).map(|index| if index == 0 { largest } else { 1 }).collect();
            let model: Model<Small> = space.model(digits, 0, 0).unwrap();
            let square = space.product(&model, &model).unwrap();
            let coefficients = 2 * length - 1 + cross_terms;
            let errors = i64::from(degree) + 2;
            let moved = (length + 1).high_product(&model.tails[0]);
            assert!(*square.error() >> (64 - square.exponent) > coefficients + errors + moved);
        }
    }

    #[test]
    fn a_multiple_pays_one_unit_for_each_digit_and_for_both_parts_of_its_error() {
        let space = Space::new(1, 3, 0).unwrap();
        let zero = Factor { center: 0, radius: 0, exponent: 0 };
        for length in 1..=4 {
            let model: Model<Small> =
                space.model((0..length).map(|_| 1 << 59).collect(), 0, 0).unwrap();
            let multiple = space.linear([(&zero, &model)].into_iter()).unwrap();
            assert!(*multiple.error() >> (64 + model.exponent - multiple.exponent) >= length + 2);
        }
    }
}
