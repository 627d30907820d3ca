//! A strictly convex quadratic program, by an active set on its dual.

use nalgebra::{DMatrix, DVector};

/// Constraints are soft by this share of their size, so that dependent ones can all be active.
const SOFTNESS: f64 = 1e-11;

/// A violation below this share of a row's size is rounding error.
const MET: f64 = 1e-10;

/// The active set changes at most so many times for each row.
const CHANGES_PER_ROW: usize = 2;

/// Minimise g·d + ½·dᵀ·H⁻¹·d, where each entry of A·d + c is 0, or at most 0.
pub struct Program<'p> {
    pub inverse_hessian: &'p DMatrix<f64>,
    pub gradient: &'p DVector<f64>,
    pub rows: &'p DMatrix<f64>,
    pub constants: &'p [f64],
    pub is_equation: &'p [bool],
}

impl Program<'_> {
    /// The step d and the multipliers. `guess` has those of a like program. Adds about the
    /// nanoseconds that it takes to `work`.
    pub fn solve(
        &self,
        guess: &DVector<f64>,
        work: &mut u64,
    ) -> Option<(DVector<f64>, DVector<f64>)> {
        let (count, size) = self.rows.shape();
        let bent = self.inverse_hessian * self.rows.transpose();
        let free_step = -(self.inverse_hessian * self.gradient);
        let misses = self.rows * &free_step + DVector::from_column_slice(self.constants);
        let gram = self.rows * &bent;
        *work += (count * size * (count + size) / 4) as u64;
        let can_act = |row: usize| gram[(row, row)].is_normal();
        let mut active = Vec::from_iter(
            (0..count).filter(|&row| can_act(row) && (self.is_equation[row] || guess[row] > 0.0)),
        );
        let mut multipliers = DVector::zeros(count);
        for _ in 0..=CHANGES_PER_ROW * count {
            *work += (300 + active.len().pow(3) / 6 + count * count / 4) as u64;
            let mut block = gram.select_rows(&active).select_columns(&active);
            block.set_diagonal(&(block.diagonal() * (1.0 + SOFTNESS)));
            let wanted = block.cholesky()?.solve(&misses.select_rows(&active));

            // Go towards those multipliers until that of some inequality reaches 0.
            let share = |(place, &row): (usize, &usize)| {
                let (now, then): (f64, f64) = (multipliers[row], wanted[place]);
                (!self.is_equation[row] && then < 0.0).then(|| (now / (now - then), then, place))
            };
            let blocking = active.iter().enumerate().filter_map(share);
            let blocking = blocking.min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
            for (&row, then) in active.iter().zip(&wanted) {
                multipliers[row] +=
                    blocking.map_or(1.0, |first| first.0) * (then - multipliers[row]);
            }
            if let Some((_, _, place)) = blocking {
                multipliers[active.swap_remove(place)] = 0.0;
                continue;
            }

            let left = &misses - &gram * &multipliers;
            let is_violated = |&row: &usize| {
                left[row] > MET * (misses[row].abs() + self.constants[row].abs())
                    && can_act(row)
                    && !active.contains(&row)
            };
            let distance = |&row: &usize| left[row] / gram[(row, row)].sqrt();
            match (0..count).filter(is_violated).max_by(|a, b| distance(a).total_cmp(&distance(b)))
            {
                Some(row) => active.push(row),
                None => break,
            }
        }
        Some((free_step - bent * &multipliers, multipliers))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_step_is_the_nearest_point_that_meets_the_constraints() {
        // The point nearest to (3, 1) with x + y = 2, x ≤ 1.5 and y ≤ 5.
        let program = Program {
            inverse_hessian: &DMatrix::identity(2, 2),
            gradient: &DVector::from_vec(vec![-3.0, -1.0]),
            rows: &DMatrix::from_row_slice(3, 2, &[1.0, 1.0, 1.0, 0.0, 0.0, 1.0]),
            constants: &[-2.0, -1.5, -5.0],
            is_equation: &[true, false, false],
        };
        let wrong_guess = DVector::from_vec(vec![0.0, 0.0, 1.0]);
        let (step, multipliers) = program.solve(&wrong_guess, &mut 0).unwrap();
        assert!((step - DVector::from_vec(vec![1.5, 0.5])).norm() < 1e-8);
        assert!((multipliers - DVector::from_vec(vec![0.5, 1.0, 0.0])).norm() < 1e-8);
    }
}
