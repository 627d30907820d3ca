//! Sums of the components of an affine flow over many equal steps, as the Linear rule encloses one.
//!
//! They are computed in plain floats and widened by far more than their errors. The checker works
//! to hundreds of bits, so it confirms whatever this finds.

use super::Field;
use crate::numeric::Interval;
use nalgebra::{DMatrix, DVector};

/// The share of a value's terms by which it is widened.
const ROOM: f64 = 1e-6;

/// The checker's errors grow by the norms of the squares. It has this many digits to lose.
const MOST_DIGITS: f64 = 75.0;

/// The terms of the series for a step whose norm is below a half, and of that for a swing.
const TERMS: usize = 18;
const SWING_TERMS: usize = 40;

/// The flow as a matrix: on its components, its inputs, and a last entry that is always 1.
pub struct Powers {
    generator: DMatrix<f64>,
    inputs: Vec<Interval>,
}

fn norm(matrix: &DMatrix<f64>) -> f64 {
    matrix.abs().column_sum().max()
}

impl Powers {
    /// A flowpipe serves below so many components.
    pub const LARGE: usize = 16;

    pub fn new(field: &Field) -> Powers {
        let zero = vec![0.0; field.dimension + field.inputs.len()];
        let mut generator = DMatrix::zeros(zero.len() + 1, zero.len() + 1);
        generator.view_mut((0, 0), (field.moving, zero.len())).copy_from(&field.jacobian(&zero));
        generator
            .view_mut((0, zero.len()), (field.moving, 1))
            .copy_from(&field.rates_at(&zero, &mut Vec::new()));
        Powers { generator, inputs: field.inputs.clone() }
    }

    /// About the largest size of an eigenvalue, from the norm of a high power.
    pub fn speed(&self) -> f64 {
        let scale = norm(&self.generator);
        let (mut power, mut speed) = (&self.generator / scale, scale);
        for halvings in 1..=6 {
            power = &power * &power;
            let size = norm(&power);
            (power, speed) = (power / size, speed * size.powf(0.5_f64.powi(halvings)));
        }
        speed
    }

    fn step(&self, length: f64) -> DMatrix<f64> {
        let halvings = (2.0 * norm(&self.generator) * length).log2().ceil().max(0.0) as i32;
        let short = &self.generator * (length * 0.5_f64.powi(halvings));
        let one = DMatrix::identity(short.nrows(), short.nrows());
        let series = (1..=TERMS).rev().fold(one.clone(), |sum, k| &one + &short * sum / k as f64);
        (0..halvings).fold(series, |power, _| &power * &power)
    }

    /// The rates that the full swing of each input causes, as columns, and a bound on the second
    /// derivative of what the flow makes of them within a step.
    fn pushes(&self, tube: &[Interval], length: f64) -> (DMatrix<f64>, DVector<f64>) {
        let radii = DVector::from_iterator(self.inputs.len(), self.inputs.iter().map(radius));
        let pushes =
            self.generator.columns(tube.len(), radii.len()) * DMatrix::from_diagonal(&radii);
        let (absolute, push) = (self.generator.abs(), pushes.abs().column_sum());
        let widths = DVector::from_fn(push.len(), |c, _| tube.get(c).map_or(0.0, |x| x.width()));
        let gaps = (1..=SWING_TERMS)
            .rev()
            .fold(widths, |gaps, k| (&absolute * gaps + &push) * (length / k as f64));
        (pushes, &absolute * (&absolute * (&absolute * gaps + push)))
    }

    /// For each step, the range of each sum. `sums` has their weights as its rows, and `tube` holds
    /// all components in the first step.
    pub fn values(
        &self,
        sums: &DMatrix<f64>,
        [start, tube]: [&[Interval]; 2],
        length: f64,
        steps: usize,
    ) -> Option<Vec<Vec<Interval>>> {
        let step = self.step(length);
        let squares = std::iter::successors(Some(step.clone()), |power| Some(power * power));
        let lost: f64 = squares
            .take(2 + steps.max(1).ilog2() as usize)
            .map(|m| (2.0 * norm(&m).powi(2)).log10())
            .sum();
        (lost < MOST_DIGITS).then_some(())?;
        let column = |ranges: &[Interval], of: fn(&Interval) -> f64| {
            let constants = self.inputs.iter().map(|x| x.mid()).chain([1.0]).map(Interval::point);
            let all = ranges.iter().copied().chain(constants);
            DVector::from_iterator(step.nrows(), all.map(|x| of(&x)))
        };
        let (absolute, sag) = (self.generator.abs(), length * length / 8.0 * (1.0 + ROOM));
        let centers = column(start, |x| x.mid());
        let radii = column(start, radius) + column(start, |x| x.mag()) * ROOM;
        let rates = &self.generator * column(tube, |x| x.mid());
        let spreads = &absolute * column(tube, radius);
        let bends = ((&self.generator * rates).abs() + &absolute * spreads) * sag;
        let (pushes, push_bends) = self.pushes(tube, length);
        let ends = |rows: &DMatrix<f64>| {
            (rows * &centers, rows.abs() * &radii, (rows * &pushes).abs().column_sum())
        };
        let mut rows = sums.clone().resize_horizontally(step.nrows(), 0.0);
        let (mut before, mut sway, mut values) =
            (ends(&rows), DVector::zeros(rows.nrows()), Vec::new());
        for _ in 0..=steps {
            let (bend, push_bend) = (rows.abs() * &bends, rows.abs() * &push_bends * sag);
            rows *= &step;
            let after = ends(&rows);
            sway += (before.2.sup(&after.2) + push_bend) * (length * (1.0 + ROOM));
            let extra = bend + &sway;
            let range = |c: usize| {
                let [a, b] = [&before, &after]
                    .map(|(mid, radius, _)| Interval::point(mid[c]).pad(0.0, radius[c] + extra[c]));
                a.hull(b)
            };
            (after.0.iter().chain(&after.1).chain(&extra).all(|x| x.is_finite())).then_some(())?;
            values.push((0..rows.nrows()).map(range).collect());
            before = after;
        }
        Some(values)
    }
}

fn radius(range: &Interval) -> f64 {
    range.width() / 2.0
}
