//! Damped linear least squares, dense or sparse.

use nalgebra::{DMatrix, DVector};
use nalgebra_sparse::factorization::CscCholesky;
use nalgebra_sparse::{CooMatrix, CscMatrix};

/// Systems with at most this many entries, zero or not, are solved densely.
const DENSE_ENTRIES: usize = 2500;

/// About the nanoseconds to set up a dense system, and for an entry of a sparse one and of its
/// factor.
const DENSE_WORK: usize = 500;
const ENTRY_WORK: usize = 100;
const FILL_WORK: usize = 20;

/// The y that minimises ‖A·y − b‖² + damping·‖y‖², where `entries` lists A as (row, column,
/// value). Adds about the nanoseconds that it takes to `work`.
pub fn solve(
    entries: &[(usize, usize, f64)],
    columns: usize,
    b: &[f64],
    damping: f64,
    work: &mut u64,
) -> Option<Vec<f64>> {
    // The smaller of A·Aᵀ and Aᵀ·A serves: y = Aᵀ·(A·Aᵀ + λ)⁻¹·b = (Aᵀ·A + λ)⁻¹·Aᵀ·b.
    let transposed_times = |x: &[f64]| {
        let mut y = vec![0.0; columns];
        entries.iter().for_each(|&(row, column, value)| y[column] += value * x[row]);
        y
    };
    if b.len() <= columns {
        gram_solve(entries.iter().copied(), (b.len(), columns), b, damping, work)
            .map(|x| transposed_times(&x))
    } else {
        let transposed = entries.iter().map(|&(row, column, value)| (column, row, value));
        gram_solve(transposed, (columns, b.len()), &transposed_times(b), damping, work)
    }
}

/// Solves (M·Mᵀ + damping)·x = b.
fn gram_solve(
    entries: impl Iterator<Item = (usize, usize, f64)>,
    (rows, columns): (usize, usize),
    b: &[f64],
    damping: f64,
    work: &mut u64,
) -> Option<Vec<f64>> {
    if rows * columns <= DENSE_ENTRIES {
        *work += (DENSE_WORK + rows * rows * columns / 2) as u64;
        let mut m = DMatrix::<f64>::zeros(rows, columns);
        entries.for_each(|(row, column, value)| m[(row, column)] += value);
        let gram = &m * m.transpose() + DMatrix::identity(rows, rows) * damping;
        return Some(gram.cholesky()?.solve(&DVector::from_column_slice(b)).data.into());
    }
    // The damping is M's own extra columns.
    let mut m = CooMatrix::new(rows, columns + rows);
    entries.for_each(|(row, column, value)| m.push(row, column, value));
    (0..rows).for_each(|row| m.push(row, columns + row, damping.sqrt()));
    let m = CscMatrix::from(&m);
    let gram = &m * m.transpose();
    let (order, place, _) =
        amd::order(rows, gram.col_offsets(), gram.row_indices(), &amd::Control::default()).ok()?;
    let mut permuted = CooMatrix::new(rows, rows);
    gram.triplet_iter()
        .for_each(|(row, column, &value)| permuted.push(place[row], place[column], value));
    let factor = CscCholesky::factor(&CscMatrix::from(&permuted)).ok()?;
    let fill = factor.l().nnz();
    *work += (ENTRY_WORK * gram.nnz() + fill * (FILL_WORK + fill / rows)) as u64;
    let x = factor.solve(&DVector::from_iterator(rows, order.iter().map(|&row| b[row])));
    Some(place.iter().map(|&position| x[position]).collect())
}
