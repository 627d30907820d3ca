//! Every component of an affine flow over many equal steps, as the Linear rule encloses one.
//!
//! It is computed in plain floats and widened by far more than their errors. The checker works to
//! hundreds of bits, so it confirms whatever this finds.

use super::Field;
use crate::numeric::Interval;
use nalgebra::{DMatrix, DVector};

/// The share of a value's terms by which it is widened.
const ROOM: f64 = 1e-6;

/// The checker's errors grow by the norms of the squares. It has this many digits to lose.
const MOST_DIGITS: f64 = 75.0;

/// The terms of the series for a step whose norm is below a half.
const TERMS: usize = 18;

/// The map of one step, on the components and a last one that is always 1.
pub struct Powers {
    generator: DMatrix<f64>,
}

fn norm(matrix: &DMatrix<f64>) -> f64 {
    matrix.abs().column_sum().max()
}

impl Powers {
    pub fn new(field: &Field) -> Powers {
        let (zero, size) = (vec![0.0; field.dimension], field.dimension + 1);
        let mut generator = DMatrix::zeros(size, size);
        generator
            .view_mut((0, 0), (field.moving, field.dimension))
            .copy_from(&field.jacobian(&zero));
        generator
            .view_mut((0, size - 1), (field.moving, 1))
            .copy_from(&field.rates_at(&zero, &mut Vec::new()));
        Powers { generator }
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

    /// For each step, the range of each component. `tube` holds all components in the first step.
    pub fn values(
        &self,
        start: &[Interval],
        tube: &[Interval],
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
        let column = |ranges: &[Interval], of: fn(Interval) -> f64, last: f64| {
            DVector::from_iterator(ranges.len() + 1, ranges.iter().map(|&x| of(x)).chain([last]))
        };
        let (centers, radii) =
            (column(start, Interval::mid, 1.0), column(start, |x| x.width() / 2.0, 0.0));
        let (sizes, absolute) = (column(start, Interval::mag, 1.0), self.generator.abs());
        let rates = &self.generator * column(tube, Interval::mid, 1.0);
        let spreads = &absolute * column(tube, |x| x.width() / 2.0, 0.0);
        let bends =
            ((&self.generator * rates).abs() + &absolute * spreads) * (length * length / 8.0);
        let ends =
            |power: &DMatrix<f64>| (power * &centers, power.abs() * (&radii + &sizes * ROOM));
        let mut power = DMatrix::identity(step.nrows(), step.nrows());
        let (mut before, mut values) = (ends(&power), Vec::new());
        for _ in 0..=steps {
            let bend = power.abs() * &bends * (1.0 + ROOM);
            power = &step * power;
            let after = ends(&power);
            let range = |c: usize| {
                let [a, b] = [&before, &after]
                    .map(|(mid, radius)| Interval::point(mid[c]).pad(0.0, radius[c] + bend[c]));
                a.hull(b)
            };
            (after.0.iter().chain(&after.1).chain(&bend).all(|x| x.is_finite())).then_some(())?;
            values.push((0..start.len()).map(range).collect());
            before = after;
        }
        Some(values)
    }
}
