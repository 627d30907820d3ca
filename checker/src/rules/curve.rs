//! A step along a curve, which may be far longer than a stiff flow allows a Taylor series.
//!
//! Write a solution as y(t) + Q·r, for any polynomial y. Then Q·r′ = f(y + Q·r) − y′. If that is
//! Q·(D·r + g) with D diagonal and g bounded, each rᵢ follows a scalar linear equation, which
//! contracts where Dᵢ is negative, however long the step.

use super::checker::Checker;
use super::flowpipe::{Series, Stride, Sweep, initial_states};
use super::set::{confirm_set, numbers, spread};
use crate::arithmetic::{Interval, Model, Number, Space};
use crate::fault::Fault::{LeavesCurve, Shape, Unbounded};
use crate::fault::{Checked, ensure};
use deltacert_certs::{Curve, Dyadic, Set};
use deltacert_spec::limits::Limit;

impl<N: Number> Checker<'_, N> {
    pub fn curve(
        &mut self,
        stride: &Stride<N>,
        curve: &Curve,
        inputs: &[Interval<N>],
    ) -> Checked<Sweep<N>> {
        let Stride { space, length, .. } = stride;
        let size = stride.tube.len();
        let Curve { start, later, rates, forcing, exit, .. } = curve;
        let is_linear = |rows: &Vec<Vec<Dyadic>>| {
            rows.len() == size
                && rows.iter().all(|row| (1..=1 + space.symbols).contains(&row.len()))
        };
        let has_all = [rates.len(), exit.len()] == [size; 2];
        ensure(
            has_all && later.iter().chain([&start.polynomials]).all(is_linear),
            Shape("the curve"),
        )?;
        Limit::Order.check(later.len())?;
        let errors = self.space(1, 0, size)?;
        let confirm = |space: &Space, values: &[Model<N>], set: &Set| {
            let series: Series<N> = values.iter().map(|value| vec![value.clone()]).collect();
            confirm_set(space, &errors, &series, length, set, 0).or(Err(LeavesCurve))
        };

        // 1. At the start, r is within the radii.
        confirm(space, &stride.states[..size], start)?;

        // 2. While r is within the larger of those and `exit`, g is within `forcing`.
        let larger = |(&a, &b): (&Dyadic, &Dyadic)| if N::dyadic(a) < N::dyadic(b) { b } else { a };
        let radii: Vec<Dyadic> = start.radii.iter().zip(exit).map(larger).collect();
        let wide = self.space(curve.degree, space.symbols + size + 1, 0)?;
        let defects = self.defects(stride, curve, &wide, &radii, inputs)?;
        let polynomials = vec![vec![Dyadic::ZERO]; size];
        confirm(&wide, &defects, &Set { polynomials, radii: forcing.clone(), ..start.clone() })?;

        // 3. The bound on each rᵢ is monotone in time, and ends below `exit`.
        for i in 0..size {
            let [entry, rate, forcing, exit] =
                [&start.radii, rates, forcing, exit].map(|list| Interval::<N>::from(list[i]));
            let growth = (&rate * length).exp();
            let forced = forcing * ((&growth - 1) / rate);
            let ends_below = (entry * growth + forced).is_below(exit);
            ensure(ends_below && rates[i].mantissa() != 0, LeavesCurve)?;
        }
        let around = |radii| series(space, space.size() - size, curve, radii).ok_or(Unbounded);
        Ok(Sweep { series: around(&radii)?, at_end: Some(around(exit)?), averaging: None })
    }

    /// f(y + Q·r) − y′ − Q·D·r, in a space whose symbols are those of the start, r and the time.
    fn defects(
        &mut self,
        stride: &Stride<N>,
        curve: &Curve,
        wide: &Space,
        radii: &[Dyadic],
        inputs: &[Interval<N>],
    ) -> Checked<Vec<Model<N>>> {
        let tape = self.tape(stride.flow.rates.clone(), false);
        let first = 1 + stride.space.symbols;
        tape.check_size(wide, 1)?;
        let compute = || {
            let (center, radius) = stride.length.hull(0).center_and_radius()?;
            let time = wide.variable(center, radius, wide.symbols)?;
            let series = series(wide, first, curve, radii)?;
            let mut states: Vec<_> =
                series.iter().map(|y| wide.horner(y, &time)).collect::<Option<_>>()?;
            let others = initial_states(wide, &stride.pipe.record, 0)?;
            states.extend(others.into_iter().take(stride.flow.dimension()).skip(series.len()));
            states.extend(
                inputs.iter().map(|input| wide.constant(input)).collect::<Option<Vec<_>>>()?,
            );
            let values =
                tape.models(wide, |leaf| Some(states[leaf.component()].clone()), &mut false)?;
            let sign = Interval::from(if stride.pipe.record.backward { -1 } else { 1 });
            let errors =
                (0..radii.len()).map(|j| wide.variable(N::zero(), N::dyadic(radii[j]), first + j));
            let errors = errors.collect::<Option<Vec<_>>>()?;
            let defect = |(i, y): (usize, &Vec<Model<N>>)| {
                let slopes =
                    (1..y.len()).map(|k| wide.combination(&[(Interval::from(k as i64), &y[k])]));
                let slope = wide.horner(&slopes.collect::<Option<Vec<_>>>()?, &time)?;
                let weight = |(&q, &d)| (Interval::from(q) * d).neg();
                let weights = curve.start.frame[i].iter().zip(&curve.rates).map(weight);
                let mut terms: Vec<_> = weights.zip(&errors).collect();
                terms.push((Interval::from(-1), &slope));
                terms.extend(tape.outputs.get(i).map(|&output| (sign.clone(), &values[output])));
                wide.combination(&terms)
            };
            series.iter().enumerate().map(defect).collect::<Option<_>>()
        };
        compute().ok_or(Unbounded)
    }
}

/// The curve plus Q·r, with the symbols of r from the index `first` on, and a remainder of 0.
fn series<N: Number>(
    space: &Space,
    first: usize,
    curve: &Curve,
    radii: &[Dyadic],
) -> Option<Series<N>> {
    let component = |(i, polynomial): (usize, &Vec<Dyadic>)| {
        let later = curve.later.iter().map(|rows| space.polynomial(&numbers(&rows[i]), &N::zero()));
        let start = spread(space, first, polynomial, &curve.start.frame[i], radii);
        [start].into_iter().chain(later).chain([space.constant(0)]).collect()
    };
    curve.start.polynomials.iter().enumerate().map(component).collect()
}
