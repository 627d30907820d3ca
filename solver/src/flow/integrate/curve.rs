//! Steps along a collocation curve, for stiff flows.
//!
//! The errors are held in a frame whose first axes are the stiff directions. There the flow is
//! nearly triangular, so the stiff errors die out and feed the others little.

use super::set::wrap;
use super::tuning::{MOST_COEFFICIENTS, SWEEP_ROOM, TUBE_SHARE};
use super::{Integrator, ROW, Request};
use crate::flow::Field;
use crate::flow::collocation::{Collocation, MOST_DEGREE};
use crate::numeric::{
    Algebra, Ball, Interval, Library, Models, Regularity, Space, dyadic, undyadic,
};
use crate::tape::{Inputs, Op};
use deltacert_certs::{Curve, Dyadic, Set};
use deltacert_spec::Unary;
use nalgebra::{DMatrix, DVector};

/// The most monomials of a defect's models.
const MOST_MONOMIALS: usize = 1100;

/// The turns of the frame towards the stiff directions: from the axes, and from the last frame.
const TURNS: [usize; 2] = [12, 3];

/// The radii at the end are found in so many rounds. What the defect adds to them is enlarged by
/// the first factor, and all of them by the second, for the checker's rounding.
const ROUNDS: usize = 6;
const ENLARGEMENT: f64 = 1.2;
const ROOM: f64 = 1.0 + 1e-6;

/// A step may add this share to the errors, beside its tolerances. Each level of accuracy halves
/// it.
const GROWTH: f64 = 0.04;

/// What dies out in the next step does not add up, and counts for only this share.
const LEAST_WEIGHT: f64 = 0.01;

/// The next step is longer by at most this factor, and aims at this share of what is allowed.
const MOST_LENGTHENING: f64 = 3.0;
const AIM: f64 = 0.4;

/// A rate times the length is at least this in size, so that it can be a divisor.
const LEAST_RATE: f64 = 1e-5;

/// The slots of the defect's models: the time, a spare one, and then rows of one for each state.
const TIME: usize = Models::FIRST_SLOT;
const SPARE: usize = TIME + 1;
const ROWS: usize = SPARE + 1;

fn floats(numbers: &[Dyadic]) -> impl Iterator<Item = f64> {
    numbers.iter().map(|&number| undyadic(number))
}

/// Sets a model to a polynomial of degree 1, plus a row of Q·r from the index `first` on.
fn set_row(
    models: &mut Models,
    slot: usize,
    polynomial: &[Dyadic],
    errors: Option<(usize, &[Dyadic], &[f64])>,
) {
    let length = errors.map_or(polynomial.len(), |(first, row, _)| first + row.len());
    models.set(slot, length, 0.0, |coefficients| {
        coefficients.iter_mut().zip(floats(polynomial)).for_each(|(c, x)| *c = x);
        if let Some((first, row, radii)) = errors {
            let spread = floats(row).zip(radii).map(|(entry, radius)| entry * radius);
            coefficients[first..].iter_mut().zip(spread).for_each(|(c, x)| *c = x);
        }
    });
}

/// The radii that hold throughout a curve's step.
fn widest(curve: &Curve) -> Vec<f64> {
    floats(&curve.start.radii).zip(floats(&curve.exit)).map(|(a, b)| a.max(b)).collect()
}

impl Integrator {
    /// A step of this length, and the factor by which the next could be longer. If there is one,
    /// its series and its tube are loaded. If not, the set is as it was.
    pub(super) fn curve(
        &mut self,
        request: &Request,
        most_order: usize,
        length: Interval,
    ) -> Option<(Curve, f64)> {
        let (field, symbols) = (request.field, self.models.space.symbols);
        let fits = |&degree: &usize| {
            let size = Space::count_monomials(degree, symbols + field.moving + 1);
            size <= MOST_MONOMIALS
                && (size + Space::OVERHEAD) * field.rates.ops.len() <= MOST_COEFFICIENTS
        };
        // A step along a curve would fold all noises into the errors.
        (self.noises == 0).then_some(())?;
        let wide_degree = (2..=Space::MOST_DEGREE).rev().find(fits)?;
        let degree = (wide_degree - usize::from(symbols > 0)).min(MOST_DEGREE).min(most_order);
        let mut curve = self.fit_curve(request, length.hi, degree, wide_degree)?;
        let excess = self.settle_radii(request, &mut curve, length)?;
        (excess <= 1.0).then_some(())?;

        let saved = self.models.clone();
        self.load_curve(field, &curve, false);
        for component in 0..field.moving {
            let sweep = self.sweep(field, component, degree, Interval::ZERO, length.hi);
            self.tube[component] =
                sweep.pad(10.0 * SWEEP_ROOM[0], TUBE_SHARE * sweep.width() + f64::MIN_POSITIVE);
        }
        let regularity = field.rates.images(Inputs::states(&self.tube), &mut self.images);
        if regularity < Regularity::Continuous
            || !self.images.iter().all(|image| image.range.is_bounded())
        {
            self.models = saved;
            self.load_values(field);
            return None;
        }
        let factor = (AIM / excess).powf(1.0 / (degree + 1) as f64).min(MOST_LENGTHENING);
        Some((curve, factor))
    }

    /// The curve from the linear part of the set, with its frame and its radii at the start.
    fn fit_curve(
        &mut self,
        request: &Request,
        length: f64,
        degree: usize,
        wide_degree: usize,
    ) -> Option<Curve> {
        let (field, n, symbols) = (request.field, request.field.moving, self.models.space.symbols);
        let states = field.dimension + field.inputs.len();
        let column = |index| {
            DVector::from_fn(states, |s, _| self.models.coefficient(field.slot(s, 0), index))
        };
        let signed = if request.backward { -length } else { length };
        let centre = Collocation::new(field, column(0).as_slice(), signed, degree)?;
        self.work += centre.work(field);
        let mut columns = vec![centre.coefficients.clone()];
        for symbol in 1..=symbols {
            columns.push(centre.slopes(&column(symbol))?);
        }
        columns
            .iter()
            .flatten()
            .flatten()
            .all(|x| x.abs() < crate::flow::LARGEST_STATE)
            .then_some(())?;
        let row = |k: usize, c: usize| {
            let is_live = k + 1 < field.length(c, degree);
            columns.iter().map(|column| dyadic(if is_live { column[k][c] } else { 0.0 })).collect()
        };
        let later = (0..degree).map(|k| (0..n).map(|c| row(k, c)).collect()).collect();

        let stiffness = centre.stiffness();
        let turns = TURNS[usize::from(self.stiff_frame.is_some())];
        let start = self.stiff_frame.take().unwrap_or_else(|| DMatrix::from_fn(n, n, tilted));
        let frame = (0..turns).fold(start, |frame, _| (&stiffness * frame).qr().q());
        let shrinking = frame.transpose() * &stiffness * &frame;
        let rate = |i: usize| {
            let rate = 1.0 - shrinking[(i, i)];
            dyadic(rate.abs().max(LEAST_RATE).copysign(rate) / length)
        };
        shrinking.iter().all(|x| x.is_finite()).then_some(())?;
        self.stiff_frame = Some(frame.clone());

        let mut polynomials = Vec::new();
        for component in 0..n {
            self.models.alter(field.slot(component, 1), field.slot(component, 0), |coefficients| {
                let linear = coefficients.iter_mut().take(1 + symbols);
                polynomials.push(linear.map(|c| dyadic(std::mem::take(c))).collect());
                0.0
            });
        }
        let (rows, radii) = wrap(&mut self.models, frame.as_slice(), n, |c| field.slot(c, 1))?;
        let (exit, start) = (radii.clone(), Set { polynomials, frame: rows, radii });
        let rates = (0..n).map(rate).collect();
        Some(Curve { degree: wide_degree as u8, start, later, rates, forcing: Vec::new(), exit })
    }

    /// Finds radii at the end that confirm themselves. Returns their growth over what is allowed.
    fn settle_radii(
        &mut self,
        request: &Request,
        curve: &mut Curve,
        length: Interval,
    ) -> Option<f64> {
        let entry: Vec<f64> = floats(&curve.start.radii).collect();
        let allowed = GROWTH * 0.5_f64.powi(request.level) * entry.iter().sum::<f64>()
            + self.tolerances.iter().copied().fold(f64::INFINITY, f64::min) * entry.len() as f64;
        for _ in 0..ROUNDS {
            curve.forcing = self.forcing(request, curve, length.hi)?;
            let (mut is_settled, mut growth, mut exit) = (true, 0.0, Vec::new());
            for (i, &entry) in entry.iter().enumerate() {
                let rate = Interval::point(undyadic(curve.rates[i]));
                let factor = Library::Mpfr.unary(Unary::Exp, rate * length).range;
                let (kept, forced) = (
                    entry * factor.hi,
                    undyadic(curve.forcing[i]) * ((factor - Interval::ONE) / rate).hi,
                );
                (forced.is_finite() && kept.is_finite()).then_some(())?;
                is_settled &= (kept + forced) * ROOM < undyadic(curve.exit[i]);
                exit.push(kept * ROOM * ROOM + forced * ENLARGEMENT);
                growth += (exit[i] - entry.max(kept)).max(0.0) * factor.hi.clamp(LEAST_WEIGHT, 1.0);
            }
            let is_tight = exit
                .iter()
                .zip(floats(&curve.exit))
                .all(|(needed, own)| own <= ENLARGEMENT * needed);
            if is_settled && is_tight || growth > allowed {
                return Some(growth / allowed);
            }
            curve.exit = exit.into_iter().map(dyadic).collect();
        }
        None
    }

    /// Bounds the defect in the frame, less what the rates account for.
    fn forcing(&mut self, request: &Request, curve: &Curve, length: f64) -> Option<Vec<Dyadic>> {
        let (field, n, first) =
            (request.field, request.field.moving, 1 + self.models.space.symbols);
        let (states, radii) = (field.dimension + field.inputs.len(), widest(curve));
        let [state, slope, operation] =
            [0, 1, 2].map(|row| move |index: usize| ROWS + row * states + index);
        let (space, wide) = (Space::shared(curve.degree.into(), first + n, 0), &mut self.wide);
        wide.prepare(&space, operation(field.rates.ops.len()));
        wide.set_variable(TIME, Interval::new(0.0, length).into(), first + n);
        for c in 0..n {
            [state(c), slope(c)].into_iter().for_each(|slot| wide.set_constant(slot, Ball::ZERO));
            for (k, rows) in curve.later.iter().enumerate().rev() {
                set_row(wide, SPARE, &rows[c], None);
                wide.product(slope(c), TIME, slope(c));
                wide.sum(
                    slope(c),
                    [(Ball::ONE, slope(c)), (Ball::exact((k + 1) as f64), SPARE)].into_iter(),
                );
                wide.sum(state(c), [(Ball::ONE, state(c)), (Ball::ONE, SPARE)].into_iter());
                wide.product(state(c), TIME, state(c));
            }
            set_row(
                wide,
                SPARE,
                &curve.start.polynomials[c],
                Some((first, &curve.start.frame[c], &radii)),
            );
            wide.sum(state(c), [(Ball::ONE, state(c)), (Ball::ONE, SPARE)].into_iter());
        }
        for other in n..states {
            let (own, error) = (
                self.models.coefficients(field.slot(other, 0)),
                self.models.error(field.slot(other, 0)),
            );
            wide.set(state(other), own.len(), error, |coefficients| {
                coefficients.copy_from_slice(own)
            });
        }
        let slot = |position: usize| match field.rates.ops[position] {
            Op::State(component) => state(component),
            _ => operation(position),
        };
        (0..field.rates.ops.len()).for_each(|position| field.rates.model(position, wide, slot));
        let changes: Vec<f64> =
            radii.iter().zip(floats(&curve.rates)).map(|(r, rate)| r * rate).collect();
        let sign = Ball::exact(if request.backward { -1.0 } else { 1.0 });
        for c in 0..n {
            set_row(wide, SPARE, &[], Some((first, &curve.start.frame[c], &changes)));
            let rate = field.rates.outputs.get(c).map(|&output| (sign, slot(output)));
            let others = [slope(c), SPARE].map(|slot| (Ball::exact(-1.0), slot));
            wide.sum(slope(c), others.into_iter().chain(rate));
        }
        self.work +=
            ((field.rates.ops.len() + 2 * n * curve.later.len()) * space.product_cost() / 2) as u64;
        wrap(wide, self.stiff_frame.as_ref()?.as_slice(), n, slope).map(|(_, radii)| radii)
    }

    /// Loads a curve as the series of the step, with its errors throughout or at the end.
    pub(super) fn load_curve(&mut self, field: &Field, curve: &Curve, at_end: bool) {
        let (first, radii) = (
            self.first_error(),
            if at_end { floats(&curve.exit).collect() } else { widest(curve) },
        );
        for c in 0..field.moving {
            let errors = Some((first, &curve.start.frame[c][..], &radii[..]));
            set_row(&mut self.models, field.slot(c, 0), &curve.start.polynomials[c], errors);
            for (k, rows) in curve.later.iter().enumerate() {
                set_row(&mut self.models, field.slot(c, k + 1), &rows[c], None);
            }
            (0..=curve.later.len())
                .for_each(|k| self.ranges[c * ROW + k] = self.models.range(field.slot(c, k)));
        }
        self.remainders.fill(Ball::ZERO);
    }
}

/// The axes, tilted a little so that none misses the stiff directions altogether.
fn tilted(row: usize, column: usize) -> f64 {
    f64::from(u8::from(row == column)) + 0.01 / (1 + row + 2 * column) as f64
}
