//! The monomials of Taylor models, in the order that `spec/rules.md` fixes.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex};

/// Polynomials up to `degree` in `symbols` symbols, and linear terms in some further ones.
#[derive(Debug)]
pub struct Space {
    pub degree: usize,
    pub symbols: usize,
    /// The number of monomials. The further symbols come after them.
    pub monomials: usize,
    pub size: usize,
    /// Where each degree begins, and then `size`: the further symbols count as of top degree.
    pub(super) starts: Vec<usize>,
    /// For each monomial below the top degree, its products with monomials 1, 2, … that fit.
    pub(super) products: Vec<Vec<u16>>,
    /// The monomials that are squares.
    pub(super) squares: Vec<usize>,
}

type Key = (usize, usize, usize);

impl Space {
    pub const MOST_DEGREE: usize = 6;

    /// The most monomials that the checker accepts.
    /// The coefficients that the checker counts for a model, beside its own.
    pub const OVERHEAD: usize = 16;
    pub const MOST_MONOMIALS: usize = 2048;

    pub fn count_monomials(degree: usize, symbols: usize) -> usize {
        (1..=degree).fold(1_usize, |count, k| count.saturating_mul(symbols + k) / k)
    }

    /// The space of this shape. Each is built once.
    pub fn shared(degree: usize, symbols: usize, further: usize) -> Arc<Space> {
        static SPACES: LazyLock<Mutex<HashMap<Key, Arc<Space>>>> = LazyLock::new(Mutex::default);
        let mut spaces = SPACES.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        spaces
            .entry((degree, symbols, further))
            .or_insert_with(|| Arc::new(Space::new(degree, symbols, further)))
            .clone()
    }

    fn new(degree: usize, symbols: usize, further: usize) -> Space {
        // Each monomial is an earlier one times a symbol that is no less than that one's last.
        let mut parents = vec![(0, 0)];
        let (mut starts, mut first_child) = (vec![0, 1], Vec::new());
        for grade in 0..degree {
            for parent in starts[grade]..starts[grade + 1] {
                first_child.push(parents.len());
                parents.extend((parents[parent].1..symbols).map(|symbol| (parent, symbol)));
            }
            starts.push(parents.len());
        }
        fn times(
            monomial: usize,
            symbol: usize,
            parents: &[(usize, usize)],
            first_child: &[usize],
        ) -> usize {
            match parents[monomial] {
                (_, last) if symbol >= last => first_child[monomial] + symbol - last,
                (parent, last) => {
                    times(times(parent, symbol, parents, first_child), last, parents, first_child)
                }
            }
        }
        let (mut products, mut squares) = (Vec::new(), Vec::new());
        for grade in 0..degree {
            for monomial in starts[grade]..starts[grade + 1] {
                let mut row = vec![monomial];
                for &(parent, symbol) in &parents[1..starts[degree - grade + 1]] {
                    row.push(times(row[parent], symbol, &parents, &first_child));
                }
                squares.extend(row.get(monomial).filter(|_| grade > 0));
                products.push(row[1..].iter().map(|&index| index as u16).collect());
            }
        }
        let (monomials, size) = (parents.len(), parents.len() + further);
        starts[degree + 1] = size;
        Space { degree, symbols, monomials, size, starts, products, squares }
    }

    /// The index of the product of two symbols, if the degree is at least 2.
    pub fn pair(&self, i: usize, j: usize) -> usize {
        usize::from(self.products[1 + i][j])
    }

    /// About how many multiplications a product takes.
    pub fn product_cost(&self) -> usize {
        2 * self.size + self.products.iter().skip(1).map(Vec::len).sum::<usize>()
    }
}
