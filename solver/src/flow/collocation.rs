//! One implicit step, by collocation at Radau's points. It is stable however stiff the flow.
//!
//! The libraries for stiff flows keep their step's polynomial to themselves, and both a simulation
//! and a certificate need just that.

use super::Field;
use nalgebra::{DMatrix, DVector, Dyn, LU};

/// The points for each degree from 2, as shares of the step.
const NODES: [&[f64]; 4] = [
    &[1.0 / 3.0, 1.0],
    &[0.155_051_025_721_682_2, 0.644_948_974_278_317_8, 1.0],
    &[0.088_587_959_512_704, 0.409_466_864_440_735, 0.787_659_461_760_847, 1.0],
    &[
        0.057_104_196_114_518,
        0.276_843_013_638_124,
        0.583_590_432_368_917,
        0.860_240_135_656_219,
        1.0,
    ],
];

pub const MOST_DEGREE: usize = NODES.len() + 1;

/// Newton's method gets so many steps, and stops at one below this share of the state.
const MOST_STEPS: usize = 10;
const CONVERGED: f64 = 1e-11;

/// A polynomial in the time since the start that meets the flow at the points.
pub struct Collocation {
    /// The coefficients of the enclosed components, from the power 1.
    pub coefficients: Vec<DVector<f64>>,
    /// The derivatives of the rates at each point, times the length.
    pub jacobians: Vec<DMatrix<f64>>,
    system: LU<f64, Dyn, Dyn>,
    length: f64,
}

impl Collocation {
    /// `start` lists all components and inputs. A negative `length` goes backwards, and the
    /// polynomial is then in the time gone by.
    pub fn new(field: &Field, start: &[f64], length: f64, degree: usize) -> Option<Collocation> {
        let (n, nodes, mut buffer) = (field.moving, NODES.get(degree.checked_sub(2)?)?, Vec::new());
        let mut scaled = DVector::<f64>::zeros(n * degree);
        for _ in 0..MOST_STEPS {
            let (mut system, mut residuals) =
                (DMatrix::zeros(n * degree, n * degree), scaled.clone());
            let mut jacobians = Vec::new();
            for (m, &node) in nodes.iter().enumerate() {
                let (mut state, mut slope) = (start.to_vec(), DVector::zeros(n));
                for k in 0..degree {
                    let own = scaled.rows(k * n, n);
                    state.iter_mut().zip(&own).for_each(|(x, a)| *x += a * node.powi(k as i32 + 1));
                    slope += own * ((k + 1) as f64 * node.powi(k as i32));
                }
                residuals
                    .rows_mut(m * n, n)
                    .copy_from(&(field.rates_at(&state, &mut buffer) * length - slope));
                let jacobian = field.jacobian(&state) * length;
                for k in 0..degree {
                    let block = DMatrix::identity(n, n) * ((k + 1) as f64 * node.powi(k as i32))
                        - jacobian.columns(0, n) * node.powi(k as i32 + 1);
                    system.view_mut((m * n, k * n), (n, n)).copy_from(&block);
                }
                jacobians.push(jacobian);
            }
            let system = system.lu();
            let change =
                system.solve(&residuals).filter(|change| change.iter().all(|x| x.is_finite()))?;
            scaled += &change;
            let size = start[..n].iter().fold(scaled.amax(), |size, x| size.max(x.abs()));
            if change.amax() <= CONVERGED * size {
                let mut found =
                    Collocation { coefficients: vec![], jacobians, system, length: length.abs() };
                found.coefficients = found.unscale(&scaled);
                return Some(found);
            }
        }
        None
    }

    /// How the coefficients change with the start, in one direction.
    pub fn slopes(&self, direction: &DVector<f64>) -> Option<Vec<DVector<f64>>> {
        let parts: Vec<f64> =
            self.jacobians.iter().flat_map(|j| Vec::from((j * direction).data)).collect();
        self.system.solve(&DVector::from(parts)).map(|scaled| self.unscale(&scaled))
    }

    fn unscale(&self, scaled: &DVector<f64>) -> Vec<DVector<f64>> {
        let n = scaled.len() / self.jacobians.len();
        (0..self.jacobians.len())
            .map(|k| scaled.rows(k * n, n) / self.length.powi(k as i32 + 1))
            .collect()
    }

    /// I − h·J in the middle of the step. It magnifies just the directions that are stiff.
    pub fn stiffness(&self) -> DMatrix<f64> {
        let jacobian = &self.jacobians[self.jacobians.len() / 2];
        DMatrix::identity(jacobian.nrows(), jacobian.nrows())
            - jacobian.columns(0, jacobian.nrows())
    }

    /// About the nanoseconds that it took.
    pub fn work(&self, field: &Field) -> u64 {
        let size = field.moving * self.jacobians.len();
        (3 * (size.pow(3) / 4 + 10 * size * field.rates.ops.len()) + 5000) as u64
    }
}

/// When to try implicit steps, and how long.
#[derive(Clone, Copy)]
pub struct Stiffness {
    /// The explicit steps since the last try, and how many to wait for.
    explicit: usize,
    patience: usize,
    /// The latest explicit length, and the next implicit one while those go well.
    explicit_length: f64,
    length: Option<f64>,
}

/// The explicit steps before the first try, and the fewest that must be left for it to pay.
const PATIENCE: usize = 24;
const WORTHWHILE: f64 = 200.0;

/// An implicit step costs more, so it must be this many times as long as an explicit one.
const LEAST_GAIN: f64 = 3.0;

impl Default for Stiffness {
    fn default() -> Stiffness {
        Stiffness { explicit: 0, patience: PATIENCE, explicit_length: 0.0, length: None }
    }
}

impl Stiffness {
    pub fn note_explicit(&mut self, length: f64, remaining: f64) {
        (self.explicit, self.explicit_length) = (self.explicit + 1, length);
        if self.explicit >= self.patience && remaining > WORTHWHILE * length {
            (self.explicit, self.patience) = (0, 2 * self.patience);
            self.length = Some(2.0 * LEAST_GAIN * length);
        }
    }

    /// Tries ever shorter implicit steps, as long as they are worth it. `step` returns the factor
    /// by which one that succeeds could be longer.
    pub fn try_implicit<T>(
        &mut self,
        most: f64,
        mut step: impl FnMut(f64) -> Option<(T, f64)>,
    ) -> Option<T> {
        while let Some(length) =
            self.length.take().filter(|&length| length >= LEAST_GAIN * self.explicit_length)
        {
            let taken = step(length.min(most));
            self.length = Some(taken.as_ref().map_or(0.5 * length.min(most), |(_, factor)| {
                if length > most { length } else { length * factor }
            }));
            if let Some((taken, _)) = taken {
                return Some(taken);
            }
        }
        None
    }
}
