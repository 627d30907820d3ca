//! Sums of squares σᵢ with Σ σᵢ·gᵢ = 0 exactly, from their Gram matrices in floats.

use crate::rewrite::Pace;
use crate::rewrite::polynomial::{Monomial, Polynomial, times};
use crate::rewrite::semidefinite::{self, Entry};
use nalgebra::DMatrix;
use rug::{Integer, Rational};
use std::collections::{BTreeMap, HashSet};

/// A polynomial g, and the monomials of the squares that multiply it.
#[derive(Clone)]
pub struct Block {
    pub factor: Polynomial,
    pub basis: Vec<Monomial>,
}

/// Σ weight · base², with positive weights.
pub type Squares = Vec<(Rational, Polynomial)>;

/// A block, a row and a column that is not before the row.
type Cell = (usize, usize, usize);

/// A combination of cells that must be 0.
type Equation = BTreeMap<Cell, Rational>;

/// The most equations. Each step of the search solves a dense system of them.
const MOST_EQUATIONS: usize = 340;

/// A diagonal entry below this is on its way to 0, and its monomial is left out.
const VANISHING: f64 = 1e-6;
const MOST_REDUCTIONS: usize = 3;

/// Entries are rounded to so many bits in turn. Few bits hit a solution on the edge of the cone,
/// and many stay inside it where it is thin.
const BITS: [i32; 4] = [3, 8, 20, 36];

/// About the nanoseconds for one operation on fractions.
const FRACTION_WORK: usize = 1500;

/// The squares for each block. They are not all 0, and neither is the block that is `needed`.
pub fn find(mut blocks: Vec<Block>, needed: Option<usize>, pace: Pace) -> Option<Vec<Squares>> {
    let scales = Vec::from_iter(blocks.iter_mut().map(|block| make_binary(&mut block.factor)));
    let mut found = find_scaled(blocks, needed, pace)?;
    for (squares, scale) in found.iter_mut().zip(scales) {
        squares.iter_mut().for_each(|(weight, _)| *weight *= &scale);
    }
    Some(found)
}

/// Scales a polynomial by about 1, so that its denominators are powers of 2, and returns the scale.
/// Rounding can hit a simple solution only in such numbers.
fn make_binary(polynomial: &mut Polynomial) -> Rational {
    let common = polynomial.0.values().fold(Integer::from(1), |all, own| all.lcm(own.denom()));
    let scale = Rational::from(&common) >> (common.significant_bits() - 1);
    polynomial.0.values_mut().for_each(|coefficient| *coefficient *= &scale);
    scale
}

fn find_scaled(mut blocks: Vec<Block>, needed: Option<usize>, pace: Pace) -> Option<Vec<Squares>> {
    for _ in 0..MOST_REDUCTIONS {
        let equations = reduced_equations(&mut blocks);
        let sizes: Vec<usize> = blocks.iter().map(|block| block.basis.len()).collect();
        // The first block is the squares alone, and shows nothing by itself.
        (equations.len() <= MOST_EQUATIONS && sizes[1..].iter().any(|&size| size > 0))
            .then_some(())?;
        let mut matrices = solve_in_floats(&sizes, &equations, pace)?;
        let diagonal = |(block, matrix): (usize, &DMatrix<f64>)| {
            (0..matrix.nrows()).map(|row| ((block, row), matrix[(row, row)])).collect::<Vec<_>>()
        };
        let entries = matrices.iter().enumerate().flat_map(diagonal);
        let vanishing: HashSet<_> =
            entries.filter(|(_, x)| *x < VANISHING).map(|(at, _)| at).collect();
        needed
            .is_none_or(|block| sizes[block] > 0 && !vanishing.contains(&(block, 0)))
            .then_some(())?;
        // A simple solution has simple entries once one of them is 1.
        let unit =
            matrices[1..].iter().flat_map(|matrix| matrix.iter()).fold(0.0, |a, &b| f64::max(a, b));
        matrices.iter_mut().for_each(|matrix| *matrix /= unit);
        let work = FRACTION_WORK * sizes.iter().map(|size| size.pow(3)).sum::<usize>();
        let exact =
            |bits| pace(work as u64).then(|| round(&blocks, &equations, &matrices, bits))?;
        let is_useful = |own: &Vec<Squares>| needed.is_none_or(|block| !own[block].is_empty());
        if let Some(squares) = BITS.into_iter().filter_map(exact).find(is_useful) {
            return Some(squares);
        }
        (!vanishing.is_empty()).then_some(())?;
        leave_out(&mut blocks, &vanishing);
    }
    None
}

fn leave_out(blocks: &mut [Block], rows: &HashSet<(usize, usize)>) {
    for (index, block) in blocks.iter_mut().enumerate() {
        let mut row = 0..;
        block.basis.retain(|_| row.next().is_some_and(|row| !rows.contains(&(index, row))));
    }
}

/// One equation for each monomial, once all rows that must plainly be 0 are left out.
fn reduced_equations(blocks: &mut [Block]) -> Vec<Equation> {
    loop {
        let mut equations: BTreeMap<Monomial, Equation> = BTreeMap::new();
        for (index, Block { factor, basis }) in blocks.iter().enumerate() {
            for (row, column) in (0..basis.len()).flat_map(|j| (0..=j).map(move |i| (i, j))) {
                let product = times(&basis[row], &basis[column]);
                for (monomial, c) in &factor.0 {
                    let coefficient = c.clone() * if row == column { 1 } else { 2 };
                    let equation = equations.entry(times(&product, monomial)).or_default();
                    equation.insert((index, row, column), coefficient);
                }
            }
        }
        // Diagonal entries are not negative, so a sum of them is 0 only if each is.
        let is_one_sided = |equation: &&Equation| {
            let has_sign = |sign| equation.values().all(|c| c.cmp0() == sign);
            equation.keys().all(|(_, row, column)| row == column)
                && (has_sign(std::cmp::Ordering::Less) || has_sign(std::cmp::Ordering::Greater))
        };
        let cells = equations.values().filter(is_one_sided).flat_map(|equation| equation.keys());
        let zeros: HashSet<_> = cells.map(|&(block, row, _)| (block, row)).collect();
        if zeros.is_empty() {
            return equations.into_values().collect();
        }
        leave_out(blocks, &zeros);
    }
}

fn solve_in_floats(
    sizes: &[usize],
    equations: &[Equation],
    pace: Pace,
) -> Option<Vec<DMatrix<f64>>> {
    let used: Vec<usize> = (0..sizes.len()).filter(|&block| sizes[block] > 0).collect();
    let entry = |(&(block, row, column), c): (&Cell, &Rational)| Entry {
        block: used.partition_point(|&other| other < block),
        row,
        column,
        coefficient: c.to_f64(),
    };
    let rows: Vec<Vec<Entry>> = equations.iter().map(|e| e.iter().map(entry).collect()).collect();
    let used_sizes: Vec<usize> = used.iter().map(|&block| sizes[block]).collect();
    let mut found = semidefinite::solve(&used_sizes, &rows, pace)?.into_iter();
    sizes
        .iter()
        .map(|&size| if size > 0 { found.next() } else { Some(DMatrix::zeros(0, 0)) })
        .collect()
}

/// Rounds all entries, solves each equation for one of them, and factors the blocks.
fn round(
    blocks: &[Block],
    equations: &[Equation],
    matrices: &[DMatrix<f64>],
    bits: i32,
) -> Option<Vec<Squares>> {
    let size = |&(block, row, column): &Cell| {
        (matrices[block][(row, row)] * matrices[block][(column, column)]).sqrt()
    };
    let mut values = Equation::new();
    for cell @ &(block, row, column) in equations.iter().flat_map(BTreeMap::keys) {
        let unit = (size(cell).max(0.5_f64.powi(bits)).log2().round() - f64::from(bits)).exp2();
        let rounded = (matrices[block][(row, column)] / unit).round() * unit;
        values.insert(*cell, Rational::from_f64(rounded)?);
    }
    // Gaussian elimination. An entry of the first block is in one equation only, so it adds no
    // fill.
    let mut pivots: Vec<(Cell, Equation)> = Vec::new();
    for equation in equations {
        let mut equation = equation.clone();
        for (pivot, value) in &pivots {
            let Some(factor) = equation.remove(pivot) else { continue };
            for (&cell, c) in value {
                *equation.entry(cell).or_default() += c.clone() * &factor;
            }
            equation.retain(|_, coefficient| *coefficient != 0);
        }
        let merit = |(cell, c): &(&Cell, &Rational)| (cell.0 == 0, size(cell) * c.to_f64().abs());
        let best = equation
            .iter()
            .max_by(|a, b| merit(a).partial_cmp(&merit(b)).unwrap_or(std::cmp::Ordering::Equal));
        let Some(&pivot) = best.map(|(cell, _)| cell) else { continue };
        let lead = equation.remove(&pivot)?;
        pivots.push((pivot, equation.into_iter().map(|(cell, c)| (cell, -c / &lead)).collect()));
    }
    for (pivot, value) in pivots.into_iter().rev() {
        let solved = value.into_iter().map(|(cell, c)| c * &values[&cell]).sum();
        values.insert(pivot, solved);
    }
    let factored = blocks.iter().enumerate().map(|(index, block)| {
        factor(&block.basis, |i, j| {
            values.get(&(index, i.min(j), i.max(j))).cloned().unwrap_or_default()
        })
    });
    factored.collect()
}

/// mᵀ·X·m as weighted squares, if X is positive semidefinite.
fn factor(basis: &[Monomial], entry: impl Fn(usize, usize) -> Rational) -> Option<Squares> {
    let size = basis.len();
    let mut rest: Vec<Vec<Rational>> =
        (0..size).map(|i| (0..size).map(|j| entry(i, j)).collect()).collect();
    let mut squares = Vec::new();
    for k in 0..size {
        let row = std::mem::take(&mut rest[k]);
        if row[k..].iter().all(|x| *x == 0) {
            continue;
        }
        (row[k] > 0).then_some(())?;
        let mut base = Polynomial::default();
        for i in k..size {
            let share = row[i].clone() / &row[k];
            if i > k {
                (i..size).for_each(|j| rest[i][j] -= share.clone() * &row[j]);
            }
            base.add(basis[i].clone(), share);
        }
        squares.push((row[k].clone(), base));
    }
    Some(squares)
}
