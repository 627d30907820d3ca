//! The order in which a certificate lists the coefficients of a polynomial.

use deltacert_spec::limits::{Built, Limit};

/// The monomials up to a degree, and where each degree begins, and then their number.
pub fn monomials(degree: usize, symbols: usize) -> Built<(Vec<Vec<usize>>, Vec<usize>)> {
    // Each monomial is the sorted list of its symbols.
    let mut all: Vec<Vec<usize>> = vec![Vec::new()];
    let mut starts = vec![0, 1];
    for grade in 1..=degree {
        for lower in starts[grade - 1]..starts[grade] {
            for symbol in all[lower].last().map_or(0, |&last| last)..symbols {
                all.push([&all[lower][..], &[symbol]].concat());
                Limit::Monomials.check(all.len())?;
            }
        }
        starts.push(all.len());
    }
    Ok((all, starts))
}
