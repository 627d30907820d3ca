//! The monomials of a Taylor model, and their multiplication table.

use super::monomials::monomials;

use crate::fault::{Checked, Fault, ensure};
use deltacert_spec::limits::Limit;
use std::collections::HashMap;

/// Polynomials up to a degree in some symbols, plus linear terms in some further symbols.
///
/// Monomials are ordered by degree, then lexicographically. The further symbols come last and
/// count as of the top degree, so that their products with all but constants are cut off.
#[derive(Clone, Default)]
pub struct Space {
    pub degree: usize,
    pub symbols: usize,
    /// The number of monomials, without the further symbols.
    pub monomials: usize,
    /// Whether a kink is enclosed around its chord, and not by an interval.
    pub follows_kinks: bool,
    /// Whether a sigmoid is enclosed as a whole, and not through its exponential.
    pub is_fitted: bool,
    /// Where each degree begins, and then the total size.
    pub starts: Vec<usize>,
    /// `products[i][j]` is monomial `i` times monomial `j + 1`, as far as the degree allows.
    pub products: Vec<Vec<u16>>,
    /// Whether each monomial is a square, and so not negative.
    pub squares: Vec<bool>,
}

impl Space {
    pub const MOST_DEGREE: usize = Limit::Degree.maximum();

    /// Models with only a constant term: intervals, in midpoint and radius.
    pub fn constants() -> Space {
        let starts = vec![0, 1];
        let products = vec![Vec::new()];
        let squares = vec![true];
        Space { monomials: 1, starts, products, squares, ..Space::default() }
    }

    pub fn new(degree: u8, symbols: usize, further: usize) -> Checked<Space> {
        let degree = usize::from(degree);
        ensure((1..=Space::MOST_DEGREE).contains(&degree), Fault::Limit(Limit::Degree))?;
        let (all, mut starts) = monomials(degree, symbols)?;
        let index: HashMap<&[usize], u16> = all.iter().map(Vec::as_slice).zip(0..).collect();
        let product = |a: &[usize], b: &[usize]| {
            let mut factors = [a, b].concat();
            factors.sort_unstable();
            index[&factors[..]]
        };
        let row = |a: &Vec<usize>| {
            all[1..starts[degree - a.len() + 1]].iter().map(|b| product(a, b)).collect()
        };
        let mut products: Vec<Vec<u16>> = all.iter().map(row).collect();
        let is_square = |a: &Vec<usize>| a.chunks(2).all(|pair| matches!(pair, [x, y] if x == y));
        let mut squares: Vec<bool> = all.iter().map(is_square).collect();
        let size = all.len() + further;
        products.resize(size, Vec::new());
        squares.resize(size, false);
        starts[degree + 1] = size;
        Ok(Space {
            degree,
            symbols,
            monomials: all.len(),
            starts,
            products,
            squares,
            ..Space::default()
        })
    }

    pub fn size(&self) -> usize {
        self.starts[self.degree + 1]
    }
}
