//! The set between two steps: its polynomial, and its errors in a new frame.

use super::{Integrator, ROW, Request};
use crate::flow::Frame;
use crate::flow::field::Field;
use crate::flow::frame::defect;
use crate::numeric::{Algebra, Ball, Interval, Models, dyadic, undyadic};
use deltacert_certs::{Dyadic, Method, Set};
use std::ops::Range;

/// The rows of a frame, and radii within which it holds n models. `units` lists its columns.
pub(super) fn wrap(
    models: &mut Models,
    units: &[f64],
    n: usize,
    slot: impl Fn(usize) -> usize,
) -> Option<(Vec<Vec<Dyadic>>, Vec<Dyadic>)> {
    let mut radii = Vec::with_capacity(n);
    for unit in units.chunks(n) {
        models.sum(0, unit.iter().enumerate().map(|(c, &entry)| (Ball::exact(entry), slot(c))));
        radii.push(models.tail(0, 0));
    }
    let leak = 2.0 * defect(units, n) * radii.iter().sum::<f64>();
    (leak < MOST_LEAK * radii.iter().sum::<f64>()).then_some(())?;
    let rows = (0..n).map(|row| units.chunks(n).map(|unit| dyadic(unit[row])).collect()).collect();
    Some((rows, radii.iter().map(|radius| dyadic(shorten(radius + leak + LEAST_RADIUS))).collect()))
}

impl Integrator {
    pub(super) fn load_set(&mut self, field: &Field, set: &Set) {
        let first = self.first_error();
        for (component, (polynomial, row)) in set.polynomials.iter().zip(&set.frame).enumerate() {
            self.models.set(field.slot(component, 0), first + row.len(), 0.0, |coefficients| {
                coefficients
                    .iter_mut()
                    .zip(polynomial)
                    .for_each(|(c, &recorded)| *c = undyadic(recorded));
                let spread = row
                    .iter()
                    .zip(&set.radii)
                    .map(|(&entry, &radius)| undyadic(entry) * undyadic(radius));
                coefficients[first..].iter_mut().zip(spread).for_each(|(c, spread)| *c = spread);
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
        method: &Method,
        curvature: &mut [f64],
    ) -> Option<Set> {
        let (field, n) = (request.field, request.field.moving);
        method.curve.iter().for_each(|curve| self.load_curve(field, curve, true));
        let mut powers = [Ball::ONE; ROW];
        (1..=order + 1).for_each(|k| powers[k] = (powers[k - 1].interval() * length).into());
        for component in 0..n {
            let remainder = self.remainders[component].interval() * powers[order + 1].interval();
            let deviation =
                self.deviations.get(component).map(|d| d.within(length.width(), length.hi));
            let remainder = deviation.map_or(remainder, |deviation| remainder.pad(0.0, deviation));
            let (slot, terms) = (field.slot(component, 0), 0..field.length(component, order));
            let terms = terms.map(|k| (powers[k], field.slot(component, k)));
            if request.is_finest() {
                // The change is summed first, so that a large state is rounded only once.
                self.models.affine(0, remainder.into(), terms.skip(1));
                self.models.add_once(slot, 0);
            } else {
                self.models.affine(slot, remainder.into(), terms);
            }
            if !self.models.is_valid(slot) || self.is_useless(request, component, slot) {
                return None;
            }
            add_curvature(&self.models, slot, curvature);
        }
        let inputs = if self.noises > 0 { field.inputs.len() } else { 0 };
        self.next_noise = self.noise_after(self.next_noise + inputs, inputs);
        let frame = method.curve.is_none().then_some(request.frame);
        let set = self.enclose(
            n,
            |c| field.slot(c, 0),
            frame,
            self.next_noise..self.next_noise + inputs,
        )?;
        self.load_set(field, &set);
        Some(set)
    }

    /// A set that holds n models, which it uses up. Without a frame, it has that of the latest
    /// curve. It is free of the `vacated` noises.
    pub(super) fn enclose(
        &mut self,
        n: usize,
        slot: impl Fn(usize) -> usize,
        frame: Option<Frame>,
        vacated: Range<usize>,
    ) -> Option<Set> {
        if n == 0 {
            return Some(Set { polynomials: Vec::new(), frame: Vec::new(), radii: Vec::new() });
        }
        let polynomials = (0..n).map(|c| self.take_polynomial(slot(c), &vacated)).collect();
        let (models, first) = (&self.models, self.first_error());
        let vacated = vacated
            .filter(|&noise| noise < self.noises)
            .map(|noise| models.space.monomials + noise);
        self.edges.clear();
        for index in (first..models.space.size).chain(vacated) {
            self.edges.extend((0..n).map(|c| models.coefficient(slot(c), index)));
        }
        // The last edges span the space, and are longer than what rounding leaves of the others.
        let least =
            LEAST_EDGE * (0..n).map(|c| models.tail(slot(c), 0)).fold(LEAST_RADIUS, f64::max);
        for axis in 0..n {
            let length = models.error(slot(axis)).max(least);
            self.edges.extend((0..n).map(|c| if c == axis { length } else { 0.0 }));
        }
        match frame {
            Some(frame) => frame.fit(&mut self.edges, n, &mut self.frame),
            None => self.frame = self.stiff_frame.as_ref()?.as_slice().to_vec(),
        }
        self.work += (FRAME_WORK * n * n * (n + self.models.space.size / 4)) as u64;
        let (frame, radii) = wrap(&mut self.models, &self.frame, n, slot)?;
        Some(Set { polynomials, frame, radii })
    }

    /// The size of the terms of a model that come from Q·r.
    pub(super) fn errors(&self, slot: usize) -> f64 {
        self.models.coefficients(slot).iter().skip(self.first_error()).map(|c| c.abs()).sum()
    }

    /// Whether the errors of a component have outgrown both its spread and its size.
    fn is_useless(&self, request: &Request, component: usize, slot: usize) -> bool {
        let polynomial: f64 =
            self.models.coefficients(slot).iter().take(self.first_error()).map(|c| c.abs()).sum();
        let widest = request.states().iter().map(|x| x.width()).fold(0.0, f64::max);
        // Errors from inputs level off where the flow is stable.
        let pushed: f64 = request.field.inputs.iter().map(|range| range.width()).sum();
        self.errors(slot) > polynomial + request.states()[component].mag() + widest + pushed + 1.0
    }

    /// Takes the polynomial out of a model, and leaves the errors. Digits of the coefficients
    /// that are far below the error are left too, since they would only lengthen the proof.
    fn take_polynomial(&mut self, slot: usize, vacated: &Range<usize>) -> Vec<Dyadic> {
        let (first_noise, monomials) = (self.models.space.monomials, self.first_error());
        let grid = f64::from_bits(
            (self.models.error(slot) / (GRID_FINENESS * monomials) as f64).to_bits()
                & (0x7FF << 52),
        );
        let mut polynomial = Vec::with_capacity(monomials);
        self.models.alter(slot, slot, |coefficients| {
            let rounding =
                coefficients.iter_mut().take(monomials).enumerate().map(|(index, coefficient)| {
                    if index.checked_sub(first_noise).is_some_and(|noise| vacated.contains(&noise))
                    {
                        polynomial.push(Dyadic::ZERO);
                        return 0.0;
                    }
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
