//! The SIMD kernel for Taylor models: polynomials in symbols from [−1, 1], with an error bound.
//!
//! Coefficients are rounded to nearest, four at a time. A coefficient that gathers n products is
//! off by less than n·2⁻⁵³ times the sum of their sizes, so all coefficients together are off by
//! less than that share of Σ ‖a‖·‖b‖. The bound used is several times larger, so that it covers
//! its own rounding and leaves room for the checker's.

use super::ball::TINY;
use super::lanes::Lanes;
use super::layer::Buffers;
use super::{Algebra, Ball, Interval, Space};
use std::sync::Arc;
use wide::f64x4;

#[derive(Clone, Copy, Default)]
struct Norms {
    /// `tails[g]` is the error plus the sizes of the terms of degree g and up.
    tails: [f64; Space::MOST_DEGREE + 2],
    /// The coefficients after this many are zero, and may not be stored.
    length: usize,
}

/// A store of models. One whose error is not finite is *invalid*, as is all that is made from it.
#[derive(Clone)]
pub struct Models {
    pub space: Arc<Space>,
    /// The coefficients of each model take this many places, a multiple of four.
    stride: usize,
    coefficients: Vec<f64>,
    norms: Vec<Norms>,
    /// The result being gathered. It is all zero between operations.
    total: Vec<f64>,
    lanes: Lanes,
    pub(super) buffers: Buffers,
    /// The rounding error for each term of a sum, relative to its size.
    rounding: f64,
    /// Whether a kink is enclosed around its chord, and not by an interval.
    pub(super) follows_kinks: bool,
}

impl Default for Models {
    fn default() -> Models {
        let (space, lanes) = (Space::shared(1, 0, 0), Lanes::default());
        Models {
            space,
            stride: 0,
            coefficients: Vec::new(),
            norms: Vec::new(),
            total: Vec::new(),
            lanes,
            buffers: Buffers::default(),
            rounding: 0.0,
            follows_kinks: false,
        }
    }
}

/// total += factor · values, over whole groups of four.
#[inline]
fn add_multiple(total: &mut [f64], factor: f64, values: &[f64]) {
    let factor = f64x4::splat(factor);
    for (total, values) in total.as_chunks_mut::<4>().0.iter_mut().zip(values.as_chunks::<4>().0) {
        *total = factor.mul_add(f64x4::from(*values), f64x4::from(*total)).to_array();
    }
}

#[inline]
fn absolute_sum(values: &[f64]) -> f64 {
    let (groups, rest) = values.as_chunks::<4>();
    let lanes = groups.iter().fold(f64x4::ZERO, |lanes, group| lanes + f64x4::from(*group).abs());
    rest.iter().fold(lanes.reduce_add(), |sum, value| sum + value.abs())
}

impl Models {
    /// The slots below this are for the kernel's own use.
    pub const FIRST_SLOT: usize = 8 + Space::MOST_DEGREE;

    /// Makes room for `slots` models of a space. Whatever was stored is void.
    pub fn prepare(&mut self, space: &Arc<Space>, slots: usize) {
        (self.space, self.follows_kinks) = (space.clone(), false);
        self.stride = space.size.next_multiple_of(4);
        self.rounding = ((4 << space.degree) + space.size) as f64 * f64::EPSILON;
        self.coefficients.resize(self.coefficients.len().max(slots * self.stride), 0.0);
        self.norms.resize(self.norms.len().max(slots), Norms::default());
        self.total.resize(self.stride, 0.0);
        self.lanes.prepare(space);
    }

    /// Keeps the models, makes room for so many, and encloses kinks by their chords.
    pub fn follow_kinks(&mut self, slots: usize) {
        self.prepare(&self.space.clone(), slots);
        self.follows_kinks = true;
    }

    /// Leaves out the room for long sums of coefficients, which models without symbols lack. A sum
    /// of n terms still gets twice the n roundings that it can have.
    pub fn round_finely(&mut self) {
        debug_assert_eq!(self.space.symbols, 0);
        self.rounding = f64::EPSILON;
    }

    pub(super) fn rounding(&self) -> f64 {
        self.rounding
    }

    /// The leading coefficients. The rest are zero.
    pub fn coefficients(&self, slot: usize) -> &[f64] {
        &self.coefficients[slot * self.stride..][..self.norms[slot].length]
    }

    pub fn coefficient(&self, slot: usize, index: usize) -> f64 {
        self.coefficients(slot).get(index).copied().unwrap_or(0.0)
    }

    pub fn error(&self, slot: usize) -> f64 {
        self.tail(slot, Space::MOST_DEGREE + 1)
    }

    /// The error plus the sizes of the terms of degree `grade` and up.
    pub fn tail(&self, slot: usize, grade: usize) -> f64 {
        self.norms[slot].tails[grade]
    }

    pub fn is_valid(&self, slot: usize) -> bool {
        self.tail(slot, 0) < 1e300
    }

    pub fn invalidate(&mut self, out: usize) {
        self.store(out, 1, f64::INFINITY);
    }

    /// Stores a model whose coefficients `fill` writes into zeros.
    pub fn set(&mut self, out: usize, length: usize, error: f64, fill: impl FnOnce(&mut [f64])) {
        fill(&mut self.total[..length]);
        let error = error + absolute_sum(&self.total[..length]) * self.rounding;
        self.store(out, length, error);
    }

    pub fn set_constant(&mut self, out: usize, value: Ball) {
        self.set(out, 1, value.radius, |coefficients| coefficients[0] = value.center);
    }

    /// center + radius · (the monomial at `index`).
    pub fn set_variable(&mut self, out: usize, value: Ball, index: usize) {
        self.set(out, index + 1, 0.0, |c| (c[0], c[index]) = (value.center, value.radius));
    }

    /// Copies a model, after `change` has altered its coefficients and added to its error.
    pub fn alter(&mut self, out: usize, slot: usize, change: impl FnOnce(&mut [f64]) -> f64) {
        let length = self.norms[slot].length;
        self.total[..length].copy_from_slice(&self.coefficients[slot * self.stride..][..length]);
        let error = self.error(slot) + change(&mut self.total[..length]);
        self.store(out, length, error);
    }

    /// Moves the gathered result into a slot.
    #[inline]
    fn store(&mut self, out: usize, length: usize, error: f64) {
        let mut tails = [error + TINY; Space::MOST_DEGREE + 2];
        let starts = &self.space.starts;
        for grade in (1..=self.space.degree).rev() {
            let terms = &self.total[starts[grade].min(length)..starts[grade + 1].min(length)];
            tails[grade] = tails[grade + 1] + absolute_sum(terms);
        }
        tails[0] = tails[1] + self.total[0].abs();
        self.norms[out] = Norms { tails, length };
        let groups = self.total[..length.next_multiple_of(4)].as_chunks_mut::<4>().0;
        for (stored, group) in
            self.coefficients[out * self.stride..].as_chunks_mut::<4>().0.iter_mut().zip(groups)
        {
            *stored = std::mem::take(group);
        }
    }

    /// `out = constant + Σ coefficient · model`.
    #[inline]
    pub fn affine(
        &mut self,
        out: usize,
        constant: Ball,
        terms: impl Iterator<Item = (Ball, usize)>,
    ) {
        let (mut length, mut error, mut mass, mut count) =
            (1, constant.radius, constant.center.abs(), 4);
        for (Ball { center, radius }, slot) in terms {
            let Norms { tails, length: own } = &self.norms[slot];
            add_multiple(
                &mut self.total,
                center,
                &self.coefficients[slot * self.stride..][..own.next_multiple_of(4)],
            );
            error += center.abs() * tails[Space::MOST_DEGREE + 1] + radius * tails[0];
            (length, mass, count) = (length.max(*own), mass + center.abs() * tails[0], count + 1);
        }
        self.total[0] += constant.center;
        self.store(out, length, error + (mass + error) * self.rounding * f64::from(count));
    }

    /// Adds another model to `out`, with room for the one rounding that this takes.
    pub fn add_once(&mut self, out: usize, other: usize) {
        let (mut length, mut error, mut mass) = (1, 0.0, 0.0);
        for slot in [out, other] {
            let Norms { tails, length: own } = &self.norms[slot];
            add_multiple(
                &mut self.total,
                1.0,
                &self.coefficients[slot * self.stride..][..own.next_multiple_of(4)],
            );
            (length, error, mass) =
                (length.max(*own), error + tails[Space::MOST_DEGREE + 1], mass + tails[0]);
        }
        self.store(out, length, error + (mass + 8.0 * error) * f64::EPSILON);
    }

    pub fn product(&mut self, out: usize, a: usize, b: usize) {
        self.dot(out, [(a, b)].into_iter(), Ball::ONE);
    }

    /// The values of a model, less its terms at the indices from 1 to `skipped`.
    pub fn range_without(&self, slot: usize, skipped: usize) -> Interval {
        let coefficients = self.coefficients(slot);
        let radius =
            self.error(slot) + absolute_sum(coefficients.get(1 + skipped..).unwrap_or(&[]));
        let (mut below, mut above) = (radius, radius);
        for &square in self.space.squares.iter().filter(|&&square| square > skipped) {
            let coefficient = coefficients.get(square).copied().unwrap_or(0.0);
            (below, above) = (below - coefficient.max(0.0), above + coefficient.min(0.0));
        }
        let slop = (radius + coefficients[0].abs()) * self.rounding * 8.0;
        match self.is_valid(slot) {
            true => {
                Interval::new(coefficients[0] - (below + slop), coefficients[0] + (above + slop))
            }
            false => Interval::ENTIRE,
        }
    }

    pub fn range(&self, slot: usize) -> Interval {
        self.range_without(slot, 0)
    }
}

impl Algebra for Models {
    #[inline]
    fn sum(&mut self, out: usize, terms: impl Iterator<Item = (Ball, usize)>) {
        self.affine(out, Ball::ZERO, terms);
    }

    #[inline]
    fn dot(&mut self, out: usize, pairs: impl Iterator<Item = (usize, usize)>, scale: Ball) {
        let Space { degree, size, starts, products, .. } = &*self.space;
        let (mut length, mut error, mut mass, mut count, mut constant) = (1, 0.0, 0.0, 4, 0.0);
        let uses_lanes = *degree > 2 && pairs.size_hint().1.is_none_or(|most| most > 1);
        for (a, b) in pairs {
            let (a_norms, b_norms) = (&self.norms[a], &self.norms[b]);
            let a = &self.coefficients[a * self.stride..][..a_norms.length.next_multiple_of(4)];
            let b = &self.coefficients[b * self.stride..][..b_norms.length.next_multiple_of(4)];
            add_multiple(&mut self.total, a[0], b);
            add_multiple(&mut self.total, b[0], a);
            constant = a[0].mul_add(b[0], constant);
            length = length.max(a_norms.length).max(b_norms.length);
            error += a[0].abs() * b_norms.tails[degree + 1]
                + a_norms.tails[degree + 1] * b_norms.tails[0];
            for grade in 1..=*degree {
                error += (a_norms.tails[grade] - a_norms.tails[grade + 1])
                    * b_norms.tails[degree + 1 - grade];
            }
            (mass, count) = (mass + a_norms.tails[0] * b_norms.tails[0], count + 1);
            if *degree > 1 && a_norms.length > 1 && b_norms.length > 1 {
                length = *size;
                if uses_lanes {
                    self.lanes.push(&self.space, [a, b]);
                    continue;
                }
                for (&factor, row) in
                    a.iter().zip(&products[..starts[*degree]]).skip(1).filter(|(a, _)| **a != 0.0)
                {
                    for (&target, other) in row.iter().zip(&b[1..]) {
                        let total = &mut self.total[usize::from(target)];
                        *total = factor.mul_add(*other, *total);
                    }
                }
            }
        }
        if uses_lanes && length == *size {
            self.lanes.finish(&self.space, &mut self.total);
        }
        self.total[0] = constant;
        if scale.center != 1.0 {
            self.total[..length].iter_mut().for_each(|coefficient| *coefficient *= scale.center);
        }
        let error = error + (mass + error) * self.rounding * f64::from(count);
        self.store(out, length, error * scale.center.abs() + (mass + error) * scale.radius);
    }
}
