//! An ellipsoid around a stable equilibrium, from the Lyapunov equation of the Jacobian.

use super::dynamics::{Dynamics, state};
use super::region::{Point, Region, Sampler};
use crate::numeric::{Interval, rounded};
use deltacert_spec::{Sum, TermId, Terms};
use nalgebra::{DMatrix, DVector};

/// The Lyapunov equation has the square of this many unknowns at most.
const MOST_DIMENSION: usize = 12;
const NEWTON_STEPS: usize = 8;

/// The radii that are tried: each is this share of the one before.
const RADII: usize = 60;
const SHRINKING: f64 = 0.8;

/// The points of the surface at which the flow must point inwards.
const PROBES: usize = 200;

/// Rounding a coefficient moves the surface by about this share of its size.
const PRECISION: f64 = 1e-4;

/// The set on which |L·(x − centre)| ≤ radius.
pub struct Ellipsoid {
    /// The square of that norm.
    pub term: TermId,
    pub radius: f64,
    /// The box around it, in the coordinates that move.
    pub bounds: Vec<Interval>,
}

/// About the largest such set that the flow enters everywhere, and whose box misses the goal. The
/// flow must be near rest at `guess`, and have come from `start`. The flow's components must be the
/// coordinates, in order.
pub fn trap(
    terms: &mut Terms,
    dynamics: &Dynamics,
    goal: (&Region, &[Interval]),
    [start, guess]: [&Point; 2],
    sampler: &mut Sampler,
) -> Option<Ellipsoid> {
    let (field, n) = (&dynamics.field, dynamics.field.moving);
    (n <= MOST_DIMENSION).then_some(())?;
    let mut centre = guess[..field.dimension].to_vec();
    centre.extend(field.inputs.iter().map(|range| range.mid()));
    let jacobian = |point: &[f64]| field.jacobian(point).columns(0, n).into_owned();
    for _ in 0..NEWTON_STEPS {
        let step = jacobian(&centre).lu().solve(&field.rates_at(&centre, &mut Vec::new()))?;
        centre.iter_mut().zip(&step).for_each(|(x, change)| *x -= change);
    }
    centre.iter().all(|x| x.is_finite()).then_some(())?;
    let factor = lyapunov(&jacobian(&centre))?.cholesky()?.l().transpose();
    let inverse = factor.clone().try_inverse()?;

    let offset = DVector::from_fn(n, |c, _| start[c] - centre[c]);
    let largest = 2.0 * (&factor * offset).norm().max(factor.amax());
    let bounds = |radius: f64| -> Vec<Interval> {
        (0..n)
            .map(|c| Interval::point(centre[c]).pad(0.0, radius * inverse.row(c).norm()))
            .collect()
    };
    let mut is_trap = |radius: f64| {
        let mut boxes = goal.1.to_vec();
        boxes[..n].copy_from_slice(&bounds(radius));
        goal.0.narrow(&mut boxes, sampler);
        goal.0.misses(&boxes, sampler)
            && (0..PROBES).all(|_| {
                let direction = DVector::from_fn(n, |_, _| sampler.random.f64() - 0.5).normalize();
                let mut point = centre.clone();
                point
                    .iter_mut()
                    .zip(&(&inverse * &direction * radius))
                    .for_each(|(x, step)| *x += step);
                let velocity = DVector::from_column_slice(&dynamics.velocity(&point, sampler)[..n]);
                direction.dot(&(&factor * velocity)) < 0.0
            })
    };
    let mut radii =
        std::iter::successors(Some(largest), |radius| Some(SHRINKING * radius)).take(RADII);
    let radius = SHRINKING
        * radii
            .find(|&radius| is_trap(radius / SHRINKING.sqrt()) && is_trap(SHRINKING * radius))?;

    let (bounds, mut total) = (bounds(radius), Sum::default());
    for row in factor.row_iter() {
        let mut form = Sum::default();
        for (c, &weight) in row.iter().enumerate() {
            let middle = rounded(centre[c], PRECISION * bounds[c].width());
            let variable = Sum::of(state(terms, c)?);
            let offset = terms.subtract(variable, middle.into()).ok()?;
            let part = terms.scale(
                offset,
                &rounded(weight, PRECISION * weight.abs().max(radius / bounds[c].width())),
            );
            form = terms.add(form, part.ok()?).ok()?;
        }
        total = terms.power(form, 2).and_then(|square| terms.add(total, square)).ok()?;
    }
    Some(Ellipsoid { term: terms.store(total).ok()?, radius, bounds })
}

/// The P with Aᵀ·P + P·A = −I. It is positive definite just if A is stable.
fn lyapunov(a: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    let (n, identity) = (a.nrows(), DMatrix::identity(a.nrows(), a.nrows()));
    let system = identity.kronecker(&a.transpose()) + a.transpose().kronecker(&identity);
    let solution = system.lu().solve(&-DVector::from_column_slice(identity.as_slice()))?;
    solution
        .iter()
        .all(|x| x.is_finite())
        .then(|| DMatrix::from_column_slice(n, n, solution.as_slice()))
}
