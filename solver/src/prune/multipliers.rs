//! Multipliers for a combination of linear constraints, from a linear program.

use super::simplex::minimax;
use crate::numeric::Interval;
use microlp::{ComparisonOp, OptimizationDirection, Problem};
use std::ops::Range;
use std::time::Duration;

/// A row whose coefficients are beyond these sizes could not be scaled without overflow.
const SIZES: Range<f64> = 1e-100..1e100;

/// A number this many times the coefficients leaves the program no digits, so it counts as
/// infinite.
const VAST: f64 = 1e15;

/// A last resort, so that a degenerate program cannot outlast the solver's own time limit.
const MOST_TIME: Duration = Duration::from_secs(2);

/// A smaller weight is the simplex method's rounding error, and so is a smaller pivot.
const LEAST_WEIGHT: f64 = 1e-11;
const LEAST_PIVOT: f64 = 1e-9;

/// A larger table is mostly zeros, and is left to the library.
const MOST_DENSE_ENTRIES: usize = 10_000;

/// About the nanoseconds to set up a dense program, and to set up a sparse one and for each entry.
const DENSE_WORK: usize = 1500;
const SPARSE_WORK: [usize; 2] = [10_000, 100];

/// `constant + Σ coefficient · column ≤ 0`, or `= 0`, give or take `slack`.
pub struct Row {
    pub constant: f64,
    pub terms: Vec<(usize, f64)>,
    pub slack: f64,
    pub is_equation: bool,
}

impl Row {
    /// The factors that give it the size 1: two for an equation, and none if it has no such size.
    fn scales(&self) -> impl Iterator<Item = f64> {
        let size = self.terms.iter().map(|(_, coefficient)| coefficient.abs()).fold(0.0, f64::max);
        let fits = SIZES.contains(&size)
            && (0.0..VAST).contains(&((self.constant.abs() + self.slack.abs()) / size));
        [1.0 / size, -1.0 / size]
            .into_iter()
            .take(usize::from(fits) << usize::from(self.is_equation))
    }

    fn scaled_constant(&self, scale: f64) -> f64 {
        scale * self.constant - self.slack * scale.abs()
    }
}

/// The multipliers of [`best_combination`], where each column is between −1 and 1. Adds about the
/// nanoseconds that it takes to `work`.
pub fn best_on_unit_box(rows: &[Row], columns: usize, work: &mut u64) -> Option<Vec<f64>> {
    let entries = rows.len() * columns;
    if entries > MOST_DENSE_ENTRIES {
        *work += (SPARSE_WORK[0] + SPARSE_WORK[1] * entries) as u64;
        return best_combination(rows, &vec![Interval::UNIT; columns])
            .map(|(multipliers, _)| multipliers);
    }
    *work += (DENSE_WORK + entries * (rows.len() + columns)) as u64;
    let (mut forms, mut sources) = (Vec::new(), Vec::new());
    for (index, row) in rows.iter().enumerate() {
        for scale in row.scales() {
            let start = forms.len();
            forms.resize(start + columns, 0.0);
            row.terms
                .iter()
                .for_each(|&(column, coefficient)| forms[start + column] = scale * coefficient);
            forms.push(row.scaled_constant(scale));
            sources.push((index, scale));
        }
    }
    let mut multipliers = vec![0.0; rows.len()];
    for ((index, scale), weight) in sources.into_iter().zip(minimax(&forms, columns)?.0) {
        multipliers[index] += if weight > LEAST_WEIGHT { scale * weight } else { 0.0 };
    }
    Some(multipliers)
}

/// The multipliers that make the least value of the rows' sum, over the columns' ranges, largest.
/// If that value is positive, the rows have no common solution. It is returned too.
///
/// This is the dual of "find a point": each column's total coefficient is paid for at the end of
/// its range, and must vanish on a side where the column is unbounded.
pub fn best_combination(rows: &[Row], columns: &[Interval]) -> Option<(Vec<f64>, f64)> {
    let mut program = Problem::new(OptimizationDirection::Maximize);
    let mut balances = vec![Vec::new(); columns.len()];
    let (mut weights, mut total) = (Vec::new(), Vec::new());
    for (index, row) in rows.iter().enumerate() {
        for scale in row.scales() {
            let weight = program.add_var(row.scaled_constant(scale), (0.0, 1.0));
            row.terms.iter().for_each(|&(column, coefficient)| {
                balances[column].push((weight, scale * coefficient))
            });
            weights.push((index, weight, scale));
            total.push((weight, 1.0));
        }
    }
    for (mut balance, range) in
        balances.into_iter().zip(columns).filter(|(balance, _)| !balance.is_empty())
    {
        for (end, sign) in
            [(range.lo, -1.0), (-range.hi, 1.0)].into_iter().filter(|(end, _)| end.abs() < VAST)
        {
            balance.push((program.add_var(end, (0.0, f64::INFINITY)), sign));
        }
        program.add_constraint(balance, ComparisonOp::Eq, 0.0);
    }
    program.add_constraint(total, ComparisonOp::Eq, 1.0);
    program.set_time_limit(MOST_TIME);
    let solution = program.solve().ok()?.into_solution().ok()?;
    let mut multipliers = vec![0.0; rows.len()];
    for (index, weight, scale) in
        weights.into_iter().filter(|&(_, weight, _)| solution.var_value(weight) > LEAST_WEIGHT)
    {
        multipliers[index] += scale * solution.var_value(weight);
    }
    Some((multipliers, solution.objective()))
}

/// Interval Newton's preconditioner: combinations of the equations that each isolate one column,
/// by Gauss-Jordan elimination with full pivoting.
pub fn isolating_combinations(rows: &[Row], columns: usize) -> Vec<Vec<f64>> {
    let equations = rows.iter().enumerate().filter(|(_, row)| row.is_equation);
    let mut table: Vec<Vec<f64>> = equations
        .map(|(index, row)| {
            let size =
                row.slack + row.terms.iter().map(|(_, coefficient)| coefficient.abs()).sum::<f64>();
            let mut line = vec![0.0; columns + rows.len()];
            row.terms.iter().for_each(|&(column, coefficient)| line[column] = coefficient / size);
            line[columns + index] = 1.0 / size;
            line
        })
        .collect();
    let mut done = 0;
    while done < table.len() {
        let cells =
            (done..table.len()).flat_map(|row| (0..columns).map(move |column| (row, column)));
        let size = |&(row, column): &(usize, usize)| table[row][column].abs();
        let Some((row, column)) = cells
            .max_by(|a, b| size(a).total_cmp(&size(b)))
            .filter(|cell| size(cell) > LEAST_PIVOT)
        else {
            break;
        };
        table.swap(done, row);
        let pivot = std::mem::take(&mut table[done]);
        for line in table.iter_mut().filter(|line| !line.is_empty()) {
            let factor = line[column] / pivot[column];
            line.iter_mut().zip(&pivot).for_each(|(entry, other)| *entry -= factor * other);
        }
        table[done] = pivot;
        done += 1;
    }
    table.truncate(done);
    table.into_iter().map(|line| line[columns..].to_vec()).collect()
}
