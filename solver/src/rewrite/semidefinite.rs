//! Finds positive semidefinite matrices that meet linear equations, in floats.
//!
//! It is Newton's method for the largest determinant, from a start that need not meet them. Where
//! no solution is definite, the iterates near one of the highest rank.

use super::Pace;
use nalgebra::{DMatrix, DVector};

/// One entry on or above the diagonal of a block, and its coefficient in an equation.
#[derive(Clone, Copy)]
pub struct Entry {
    pub block: usize,
    pub row: usize,
    pub column: usize,
    pub coefficient: f64,
}

/// A step goes this share of the way to the edge of the cone.
const DAMPING: f64 = 0.9;

/// A step shorter than this share of Newton's shows that there is no solution.
const STALLED: f64 = 0.02;
const MOST_STALLS: usize = 4;
const MOST_STEPS: usize = 60;

/// The share of the first residual at which to stop, and at which a stalled search still counts.
const CONVERGED: f64 = 1e-9;
const NEARLY: f64 = 1e-5;

/// Keeps Newton's system definite where equations depend on each other.
const RIDGE: f64 = 1e-14;

/// Blocks of these sizes that make each equation 0, and whose traces add up to their sizes.
pub fn solve(sizes: &[usize], equations: &[Vec<Entry>], pace: Pace) -> Option<Vec<DMatrix<f64>>> {
    let diagonal = |(block, &size): (usize, &usize)| {
        (0..size).map(move |row| Entry { block, row, column: row, coefficient: 1.0 })
    };
    let trace: Vec<Entry> = sizes.iter().enumerate().flat_map(diagonal).collect();
    let rows: Vec<&[Entry]> = equations.iter().chain([&trace]).map(Vec::as_slice).collect();
    let entries: usize = rows.iter().map(|row| row.len()).sum();
    let mut blocks: Vec<_> = sizes.iter().map(|&size| DMatrix::identity(size, size)).collect();
    let (mut residual, mut stalls) = (1.0, 0);
    for _ in 0..MOST_STEPS {
        pace((entries * entries + rows.len().pow(3) / 8) as u64).then_some(())?;
        let Some((changes, length)) = newton_step(&rows, trace.len() as f64, &blocks) else {
            break;
        };
        blocks.iter_mut().zip(changes).for_each(|(block, change)| *block += change * length);
        residual *= 1.0 - length;
        stalls += usize::from(length < STALLED);
        if residual < CONVERGED || stalls >= MOST_STALLS {
            break;
        }
    }
    (residual < NEARLY).then_some(blocks)
}

/// The change X − X·(Σ yᵢ·Aᵢ)·X that meets the equations, and the share of it that can be taken.
/// The last equation has the right-hand side `total`.
fn newton_step(
    rows: &[&[Entry]],
    total: f64,
    blocks: &[DMatrix<f64>],
) -> Option<(Vec<DMatrix<f64>>, f64)> {
    let value = |row: &[Entry]| -> f64 {
        row.iter().map(|e| e.coefficient * blocks[e.block][(e.row, e.column)]).sum()
    };
    let mut right = DVector::from_iterator(rows.len(), rows.iter().map(|row| 2.0 * value(row)));
    right[rows.len() - 1] -= total;
    let mut system = DMatrix::zeros(rows.len(), rows.len());
    for i in 0..rows.len() {
        for j in 0..=i {
            system[(i, j)] = pairing(rows[i], rows[j], blocks);
        }
        system[(i, i)] *= 1.0 + RIDGE;
    }
    let weights = system.cholesky()?.solve(&right);
    let mut sums: Vec<_> = blocks.iter().map(|block| block * 0.0).collect();
    for (row, weight) in rows.iter().zip(&weights) {
        for entry in *row {
            sums[entry.block][(entry.row, entry.column)] += weight * entry.coefficient / 2.0;
            sums[entry.block][(entry.column, entry.row)] += weight * entry.coefficient / 2.0;
        }
    }
    let (mut changes, mut length) = (Vec::new(), 1.0_f64);
    for (block, sum) in blocks.iter().zip(sums) {
        // With X = L·Lᵀ, the change is L·(I − Lᵀ·S·L)·Lᵀ.
        let factor = block.clone().cholesky()?.unpack();
        let inner = factor.transpose() * &sum * &factor;
        inner.iter().all(|x| x.is_finite()).then_some(())?;
        let loss = inner.symmetric_eigenvalues().max() - 1.0;
        length = length.min(if loss > 0.0 { DAMPING / loss } else { 1.0 });
        changes.push(block - block * sum * block);
    }
    Some((changes, length))
}

/// The trace of A·X·B·X.
fn pairing(a: &[Entry], b: &[Entry], blocks: &[DMatrix<f64>]) -> f64 {
    let mut sum = 0.0;
    for p in a {
        let x = &blocks[p.block];
        for q in b.iter().filter(|q| q.block == p.block) {
            let straight = x[(p.row, q.row)] * x[(p.column, q.column)];
            let crossed = x[(p.row, q.column)] * x[(p.column, q.row)];
            sum += p.coefficient * q.coefficient * (straight + crossed);
        }
    }
    sum / 2.0
}
