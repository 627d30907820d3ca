//! Darboux polynomials: those whose rate is a multiple g·p of themselves, so that they keep their
//! sign. For a given cofactor g, that is linear in p. Cofactors come from Newton's method on both.

use crate::invariant::effort::Effort;
use crate::numeric::simple_fraction;
use crate::rewrite::{Monomial, Polynomial, times};
use deltacert_spec::TermId;
use nalgebra::{DMatrix, DVector};
use rug::Rational;
use std::collections::{BTreeMap, BTreeSet};

/// The random starts of Newton's method for each degree, and its steps.
const STARTS: usize = 24;
const STEPS: usize = 50;

/// The most monomials of a cofactor, and the most entries of the matrix of a step.
const MOST_COFACTOR: usize = 40;
const MOST_ENTRIES: usize = 3500;

/// A residual below this is a solution. Its cofactor is then rounded within each of the others.
const SOLVED: f64 = 1e-10;
const TOLERANCES: [f64; 2] = [1e-7, 1e-3];

/// About the nanoseconds for one monomial of an exact elimination.
const MONOMIAL_WORK: u64 = 600;

/// The rate of each unknown that moves.
pub struct Field(pub BTreeMap<TermId, Polynomial>);

/// The combinations of some polynomials that are 0, as weights.
pub fn relations(columns: Vec<Polynomial>, effort: &Effort) -> Option<Vec<Vec<Rational>>> {
    let (count, mut pivots, mut found) =
        (columns.len(), Vec::<(Monomial, Polynomial, Vec<Rational>)>::new(), Vec::new());
    for (index, mut column) in columns.into_iter().enumerate() {
        let mut weights =
            Vec::from_iter((0..count).map(|own| Rational::from(u8::from(own == index))));
        for (pivot, other, others) in &pivots {
            let Some(factor) = column.0.get(pivot).map(|own| -own.clone() / &other.0[pivot]) else {
                continue;
            };
            effort.spend(MONOMIAL_WORK * (other.0.len() + count / 4) as u64)?;
            column.add_multiple(&factor, other);
            weights
                .iter_mut()
                .zip(others)
                .filter(|own| *own.1 != 0)
                .for_each(|(own, other)| *own += factor.clone() * other);
        }
        match column.0.keys().next_back() {
            Some(pivot) => pivots.push((pivot.clone(), column, weights)),
            None => found.push(weights),
        }
    }
    Some(found)
}

/// The quotient, if the division leaves no remainder.
pub fn quotient(dividend: &Polynomial, divisor: &Polynomial) -> Option<Polynomial> {
    let lead = |own: &Polynomial| {
        own.0
            .iter()
            .max_by_key(|own| (own.0.len(), own.0))
            .map(|own| (own.0.clone(), own.1.clone()))
    };
    let ((top, size), mut rest, mut quotient) =
        (lead(divisor)?, dividend.clone(), Polynomial::default());
    while let Some((mut monomial, coefficient)) = lead(&rest) {
        for unknown in &top {
            monomial.remove(monomial.iter().position(|own| own == unknown)?);
        }
        let part = Polynomial::monomial(monomial, coefficient / &size);
        rest.add_multiple(&(-1).into(), &part.product(divisor)?);
        quotient.add_multiple(&1.into(), &part);
    }
    Some(quotient)
}

impl Field {
    pub fn rate(&self, polynomial: &Polynomial) -> Option<Polynomial> {
        let mut total = Polynomial::default();
        for (monomial, coefficient) in &polynomial.0 {
            for (at, rate) in
                monomial.iter().enumerate().filter_map(|(at, own)| Some((at, self.0.get(own)?)))
            {
                let rest = Polynomial::monomial([&monomial[..at], &monomial[at + 1..]].concat(), 1);
                total.add_multiple(coefficient, &rest.product(rate)?);
            }
        }
        Some(total)
    }

    /// Each monomial with its rate.
    pub fn rates(&self, monomials: Vec<Monomial>) -> Option<Vec<(Monomial, Polynomial)>> {
        monomials
            .into_iter()
            .map(|own| self.rate(&Polynomial::monomial(own.clone(), 1)).map(|rate| (own, rate)))
            .collect()
    }

    /// The monomials that a cofactor may have, where these unknowns move: what divides a monomial of
    /// their rates, and has a lower degree than the highest.
    fn cofactor_monomials(&self, unknowns: &[TermId]) -> Vec<Monomial> {
        let rates = Vec::from_iter(unknowns.iter().filter_map(|own| self.0.get(own)));
        let degree = rates.iter().map(|own| own.degree()).max().unwrap_or(0);
        let (mut pending, mut all) =
            (Vec::from_iter(rates.iter().flat_map(|own| own.0.keys().cloned())), BTreeSet::new());
        while let Some(monomial) = pending.pop().filter(|_| all.len() < 4 * MOST_COFACTOR) {
            if all.insert(monomial.clone()) {
                pending.extend(
                    (0..monomial.len()).map(|at| [&monomial[..at], &monomial[at + 1..]].concat()),
                );
            }
        }
        let mut all = Vec::from_iter(all.into_iter().filter(|own| own.len() < degree.max(1)));
        all.sort_by_key(Vec::len);
        all.truncate(MOST_COFACTOR);
        all
    }

    /// Likely cofactors of polynomials in some monomials, which come with their rates.
    pub fn cofactors(
        &self,
        unknowns: &[TermId],
        columns: &[(Monomial, Polynomial)],
        effort: &Effort,
    ) -> Option<Vec<Polynomial>> {
        let (monomials, mut rows) = (self.cofactor_monomials(unknowns), BTreeMap::new());
        let mut row = |monomial: Monomial| {
            let next = rows.len();
            *rows.entry(monomial).or_insert(next)
        };
        let products =
            Vec::from_iter(columns.iter().map(|own| {
                Vec::from_iter(monomials.iter().map(|other| row(times(&own.0, other))))
            }));
        let entries = Vec::from_iter(columns.iter().map(|own| {
            Vec::from_iter(own.1.0.iter().map(|(monomial, c)| (row(monomial.clone()), c.to_f64())))
        }));
        let scale = entries.iter().flatten().map(|own| own.1.abs()).fold(0.0, f64::max)
            / columns.last()?.0.len() as f64;
        let mut rates = DMatrix::zeros(rows.len() + 1, columns.len() + monomials.len());
        for (column, own) in entries.iter().enumerate() {
            own.iter().for_each(|&(row, c)| rates[(row, column)] = c / scale);
        }
        let (mut random, mut found) = (fastrand::Rng::with_seed(0), Vec::new());
        let is_fit = scale.is_normal() && rates.len() <= MOST_ENTRIES;
        for _ in (0..STARTS).filter(|_| is_fit) {
            // The last row fixes a random sum of the leading coefficients, so that p is not constant.
            for (column, own) in columns.iter().enumerate() {
                let is_leading = own.0.len() == columns[columns.len() - 1].0.len();
                rates[(rows.len(), column)] =
                    if is_leading { 2.0 * random.f64() - 1.0 } else { 0.0 };
            }
            let start = DVector::from_fn(rates.ncols(), |_, _| 4.0 * random.f64() - 2.0);
            let Some(solution) = newton(&rates, &products, start, effort)? else { continue };
            for tolerance in TOLERANCES {
                let mut cofactor = Polynomial::default();
                for (monomial, value) in monomials.iter().zip(&solution.as_slice()[columns.len()..])
                {
                    cofactor.add(
                        monomial.clone(),
                        simple_fraction(value * scale, tolerance * scale.max(1.0)),
                    );
                }
                found.extend((!found.contains(&cofactor)).then_some(cofactor));
            }
        }
        Some(found)
    }
}

/// Damped steps on rate(p) − g·p. The point has the coefficients of p and then of g, and `products`
/// has the row of each pair. Fails if the time is over.
fn newton(
    rates: &DMatrix<f64>,
    products: &[Vec<usize>],
    mut point: DVector<f64>,
    effort: &Effort,
) -> Option<Option<DVector<f64>>> {
    let linearised = |point: &DVector<f64>| {
        let (mut slopes, mut residual) = (rates.clone(), rates * point);
        residual[rates.nrows() - 1] -= 1.0;
        for (own, rows) in products.iter().enumerate() {
            for (other, &row) in (products.len()..).zip(rows) {
                residual[row] -= point[own] * point[other];
                slopes[(row, own)] -= point[other];
                slopes[(row, other)] -= point[own];
            }
        }
        (slopes, residual)
    };
    let ((mut slopes, mut residual), mut damping) = (linearised(&point), 1.0);
    for _ in 0..STEPS {
        effort.spend((rates.ncols().pow(2) * (rates.nrows() + rates.ncols()) / 4) as u64)?;
        let normal = slopes.transpose() * &slopes
            + DMatrix::identity(point.len(), point.len()) * (damping * residual.norm()).max(1e-14);
        let Some(factors) =
            normal.cholesky().filter(|_| residual.norm() > 1e-4 * SOLVED && damping < 1e4)
        else {
            break;
        };
        let next = &point - factors.solve(&slopes.tr_mul(&residual));
        match linearised(&next) {
            own if own.1.norm() < residual.norm() => {
                ((slopes, residual), point, damping) = (own, next, damping / 4.0)
            }
            _ => damping *= 16.0,
        }
    }
    Some((residual.norm() < SOLVED).then_some(point))
}

/// A basis of the polynomials in some monomials that have a cofactor.
pub fn with_cofactor(
    columns: &[(Monomial, Polynomial)],
    cofactor: &Polynomial,
    effort: &Effort,
) -> Option<Vec<Polynomial>> {
    let surplus = |(monomial, rate): &(Monomial, Polynomial)| {
        let mut surplus = cofactor.product(&Polynomial::monomial(monomial.clone(), -1))?;
        surplus.add_multiple(&1.into(), rate);
        Some(surplus)
    };
    let found = relations(columns.iter().map(surplus).collect::<Option<_>>()?, effort)?;
    let polynomial = |weights: Vec<Rational>| {
        Polynomial(
            columns.iter().map(|own| own.0.clone()).zip(weights).filter(|own| own.1 != 0).collect(),
        )
    };
    Some(found.into_iter().map(polynomial).collect())
}
