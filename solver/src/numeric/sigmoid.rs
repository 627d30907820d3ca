//! A quadratic in the sigmoid w(a) = 1/(1 + eᵃ) − ½, as the Chebyshev series that `spec/rules.md`
//! gives the checker.

use super::{Ball, Interval, Models, Space};
use std::f64::consts::PI;
use std::sync::LazyLock;

/// The degree of the interpolant.
const ORDER: usize = 8;

/// The errors of interpolating w and w² on a range of radius r are at most these times (r/8)⁹.
const ERRORS: [f64; 2] = [23.0, 74.0];

/// Each of the two is widened by this. That covers the rounding of its series, which is below
/// 10⁻¹⁴, the checker's allowance, and its slightly narrower range.
const ROOM: f64 = 1e-12;

/// Where the error of the series and the radius of the interval differ by a smaller share than
/// this, the checker might choose either. Both lie within so many radii of the interval's middle.
const TOO_CLOSE: f64 = 1e-6;
const EITHER: f64 = 20.0;

/// The kernel's slots for T₁ to T_d.
const POLYNOMIALS: usize = Models::FIRST_SLOT - Space::MOST_DEGREE;

type Values = [f64; ORDER + 1];

/// The nodes, and what the value at each adds to each coefficient.
static TABLE: LazyLock<(Values, [Values; ORDER + 1])> = LazyLock::new(|| {
    let cosine = |turns: usize| (PI * (turns % (2 * ORDER)) as f64 / ORDER as f64).cos();
    let weight = |index: usize| if index.is_multiple_of(ORDER) { 0.5 } else { 1.0 };
    let column = |j| std::array::from_fn(|k| 0.25 * weight(j) * weight(k) * cosine(j * k));
    (std::array::from_fn(cosine), std::array::from_fn(column))
});

/// The coefficients up to a degree, and their error, from the values at the nodes. `None` is an
/// interval, which needs no polynomials.
fn series(values: Values, error: f64, passes_zero: bool, degree: usize) -> (Ball, Option<Values>) {
    let least = if passes_zero { 0.0 } else { values[0].min(values[ORDER]) };
    let spread = (values[0].max(values[ORDER]) - least) / 2.0;
    let is_close = (error - spread).abs() < TOO_CLOSE * spread + ROOM / 4.0;
    if error >= spread || is_close {
        let radius = if is_close { EITHER * spread } else { spread };
        return (Ball { center: least + spread, radius: radius + ROOM }, None);
    }
    let mut series = [0.0; ORDER + 1];
    for (value, column) in values.iter().zip(&TABLE.1) {
        series.iter_mut().zip(column).for_each(|(c, share)| *c = value.mul_add(*share, *c));
    }
    let dropped: f64 = series[degree + 1..].iter().map(|c| c.abs()).sum();
    (Ball { center: series[0], radius: dropped + error + ROOM }, Some(series))
}

impl Models {
    /// Stores c₀ + c₁·w + c₂·w² of the model `argument`, for each slot with its coefficients.
    pub fn sigmoids(&mut self, argument: usize, outputs: &[(usize, [f64; 3])]) {
        if !self.is_valid(argument) {
            return outputs.iter().for_each(|&(out, _)| self.invalidate(out));
        }
        let (Ball { center, radius }, degree) = (self.range(argument).into(), self.space.degree);
        let values = TABLE.0.map(|node| 1.0 / (1.0 + radius.mul_add(node, center).exp()) - 0.5);
        let (ninth, passes_zero) =
            ((radius / 8.0).powi(9), (values[0] < 0.0) != (values[ORDER] < 0.0));
        let both = [
            series(values, ERRORS[0] * ninth, false, degree),
            series(values.map(|w| w * w), ERRORS[1] * ninth, passes_zero, degree),
        ];
        let has_series = both.iter().any(|(_, series)| series.is_some());
        if has_series {
            self.chebyshev(argument, center, radius);
        }
        for &(out, [c0, c1, c2]) in outputs {
            let [(w, first), (square, second)] = &both;
            let center = c0 + c1 * w.center + c2 * square.center;
            let radius = ROOM * c0.abs() + c1.abs() * w.radius + c2.abs() * square.radius;
            let term = |k: usize| {
                let coefficient =
                    c1 * first.map_or(0.0, |c| c[k + 1]) + c2 * second.map_or(0.0, |c| c[k + 1]);
                (Ball::exact(coefficient), POLYNOMIALS + k)
            };
            self.affine(
                out,
                Ball { center, radius },
                (0..if has_series { degree } else { 0 }).map(term),
            );
        }
    }

    /// Stores T₁ to T_d of (argument − center)/radius.
    fn chebyshev(&mut self, argument: usize, center: f64, radius: f64) {
        let scale = Interval::point(radius).recip();
        self.affine(
            POLYNOMIALS,
            (scale * Interval::point(-center)).into(),
            [(scale.into(), argument)].into_iter(),
        );
        for slot in POLYNOMIALS + 1..POLYNOMIALS + self.space.degree {
            self.product(slot, POLYNOMIALS, slot - 1);
            let doubled = (Ball::exact(2.0), slot);
            match slot - POLYNOMIALS {
                1 => self.affine(slot, Ball::exact(-1.0), [doubled].into_iter()),
                _ => self.affine(
                    slot,
                    Ball::ZERO,
                    [doubled, (Ball::exact(-1.0), slot - 2)].into_iter(),
                ),
            }
        }
    }
}
