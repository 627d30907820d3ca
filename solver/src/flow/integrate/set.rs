//! The set between two steps: its polynomial, and its errors in a new frame.

use super::{Integrator, ROW, Request};
use crate::flow::field::Field;
use crate::flow::frame::defect;
use crate::numeric::{Algebra, Ball, Interval, Models, Space, dyadic, undyadic};
use deltacert_certs::Set;

impl Integrator {
    pub(super) fn load_set(&mut self, field: &Field, set: &Set) {
        let Space { size, monomials, .. } = *self.models.space;
        for (component, (polynomial, row)) in set.polynomials.iter().zip(&set.frame).enumerate() {
            self.models.set(field.slot(component, 0), size, 0.0, |coefficients| {
                coefficients
                    .iter_mut()
                    .zip(polynomial)
                    .for_each(|(c, &recorded)| *c = undyadic(recorded));
                let spread = row
                    .iter()
                    .zip(&set.radii)
                    .map(|(&entry, &radius)| undyadic(entry) * undyadic(radius));
                coefficients[monomials..]
                    .iter_mut()
                    .zip(spread)
                    .for_each(|(c, spread)| *c = spread);
            });
        }
    }

    /// Encloses the end of the step in a new set, and makes that the current one. Gives `None`
    /// if its errors are so large that going on is useless.
    pub(super) fn next_set(
        &mut self,
        request: &Request,
        order: usize,
        length: Interval,
        curvature: &mut [f64],
    ) -> Option<Set> {
        let (field, n, space) = (request.field, request.field.moving, self.models.space.clone());
        if n == 0 {
            return Some(Set { polynomials: Vec::new(), frame: Vec::new(), radii: Vec::new() });
        }
        let mut powers = [Ball::ONE; ROW];
        (1..=order + 1).for_each(|k| powers[k] = (powers[k - 1].interval() * length).into());
        let mut polynomials = Vec::with_capacity(n);
        self.edges.clear();
        self.edges.resize(2 * n * n, 0.0);
        for component in 0..n {
            let remainder = self.remainders[component].interval() * powers[order + 1].interval();
            let (slot, terms) = (field.slot(component, 0), 0..field.length(component, order));
            self.models.affine(
                slot,
                remainder.into(),
                terms.map(|k| (powers[k], field.slot(component, k))),
            );
            if !self.models.is_valid(slot) || self.is_useless(request, component, slot) {
                return None;
            }
            add_curvature(&self.models, slot, curvature);
            polynomials.push(self.take_polynomial(slot));
            (0..n).for_each(|j| {
                self.edges[j * n + component] = self.models.coefficient(slot, space.monomials + j)
            });
        }
        // The last edges span the space, and are longer than what rounding leaves of the others.
        let least = LEAST_EDGE
            * (0..n)
                .map(|component| self.models.tail(field.slot(component, 0), 0))
                .fold(LEAST_RADIUS, f64::max);
        for component in 0..n {
            self.edges[(n + component) * n + component] =
                self.models.error(field.slot(component, 0)).max(least);
        }
        request.frame.fit(&mut self.edges, n, &mut self.frame);
        let mut radii = Vec::with_capacity(n);
        for unit in self.frame.chunks(n) {
            self.models.sum(
                0,
                unit.iter().enumerate().map(|(c, &entry)| (Ball::exact(entry), field.slot(c, 0))),
            );
            radii.push(self.models.tail(0, 0));
        }
        let leak = 2.0 * defect(&self.frame, n) * radii.iter().sum::<f64>();
        (leak < MOST_LEAK * radii.iter().sum::<f64>()).then_some(())?;
        let set = Set {
            polynomials,
            frame: (0..n)
                .map(|row| self.frame.chunks(n).map(|unit| dyadic(unit[row])).collect())
                .collect(),
            radii: radii
                .iter()
                .map(|radius| dyadic(shorten(radius + leak + LEAST_RADIUS)))
                .collect(),
        };
        self.load_set(field, &set);
        self.work += (FRAME_WORK * n * n * (n + space.size / 4)) as u64;
        Some(set)
    }

    /// The size of the terms of a model that come from Q·r.
    pub(super) fn errors(&self, slot: usize) -> f64 {
        self.models
            .coefficients(slot)
            .iter()
            .skip(self.models.space.monomials)
            .map(|c| c.abs())
            .sum()
    }

    /// Whether the errors of a component have outgrown both its spread and its size.
    fn is_useless(&self, request: &Request, component: usize, slot: usize) -> bool {
        let polynomial: f64 = self
            .models
            .coefficients(slot)
            .iter()
            .take(self.models.space.monomials)
            .map(|c| c.abs())
            .sum();
        let widest = request.start.iter().map(|x| x.width()).fold(0.0, f64::max);
        self.errors(slot) > polynomial + request.start[component].mag() + widest + 1.0
    }

    /// Takes the polynomial out of a model, and leaves the errors. Digits of the coefficients
    /// that are far below the error are left too, since they would only lengthen the proof.
    fn take_polynomial(&mut self, slot: usize) -> Vec<deltacert_certs::Dyadic> {
        let monomials = self.models.space.monomials;
        let grid = f64::from_bits(
            (self.models.error(slot) / (GRID_FINENESS * monomials) as f64).to_bits()
                & (0x7FF << 52),
        );
        let mut polynomial = Vec::with_capacity(monomials);
        self.models.alter(slot, slot, |coefficients| {
            let rounding = coefficients.iter_mut().take(monomials).map(|coefficient| {
                let exact = std::mem::take(coefficient);
                let kept = if exact.abs() < MOST_GRID_STEPS * grid {
                    (exact / grid).round() * grid
                } else {
                    exact
                };
                polynomial.push(dyadic(kept));
                (exact - kept).abs()
            });
            rounding.sum::<f64>() * (1.0 + SUM_ROOM)
        });
        polynomial.truncate(polynomial.iter().rposition(|c| c.mantissa() != 0).unwrap_or(0) + 1);
        polynomial
    }
}

/// No radius is less, so that the frame's arithmetic stays clear of underflow.
const LEAST_RADIUS: f64 = 1e-60;

/// What rounding leaves of an edge is below this share of the set's size.
const LEAST_EDGE: f64 = 1e-12;

/// A frame that loses more than this share of the radii is not orthogonal enough to use.
const MOST_LEAK: f64 = 1e-6;

/// All coefficients together are rounded by at most the error over this. One of more grid steps
/// than the second figure has no digits to drop.
const GRID_FINENESS: usize = 64;
const MOST_GRID_STEPS: f64 = 1e15;

/// The share by which a sum of roundings is enlarged, for its own rounding.
const SUM_ROOM: f64 = 1e-9;

/// About the nanoseconds for one entry of the frame and one coefficient.
const FRAME_WORK: usize = 8;

/// A slightly larger number with a mantissa of 16 bits.
fn shorten(x: f64) -> f64 {
    f64::from_bits(((x.to_bits() >> 37) + 2) << 37)
}

/// Adds to each symbol's curvature its share of a model's error.
fn add_curvature(models: &Models, slot: usize, curvature: &mut [f64]) {
    let space = &models.space;
    let weight = |i: usize| match space.degree {
        1 => models.coefficient(slot, 1 + i).abs(),
        _ => (0..space.symbols).map(|j| models.coefficient(slot, space.pair(i, j)).abs()).sum(),
    };
    let total: f64 = (0..space.symbols).map(weight).sum();
    let share = models.error(slot) / (total + models.error(slot));
    curvature.iter_mut().enumerate().for_each(|(i, curvature)| *curvature += weight(i) * share);
}
