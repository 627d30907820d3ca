//! Chooses the generators to fold, and the kept ones that each is nearly a sum of.
//!
//! Lengths and angles are those of the frame in which the set is round. So a thin set stays thin.

use super::floats::{Bundle, Sweeper, coefficients, short};
use deltacert_certs::{Dyadic, Stroke};
use nalgebra::{DMatrix, DVector};

/// No axis of the frame is shorter than the root of this, beside the longest.
const THINNEST: f64 = 1e-10;

/// A rest may join the error if that costs less than this share of its generator, or than the
/// second share of the set.
const NEAR: f64 = 2e-3;
const NEGLIGIBLE: f64 = 1e-7;

/// A rest of some length is taken to cost this many times as much as a share of that length.
const REST_COST: f64 = 2.5;

/// The bits of a share.
const BITS: u32 = 20;

/// The generators in the round frame, as lengths and directions.
struct Round {
    lengths: Vec<f64>,
    directions: DMatrix<f64>,
    /// The way back, with each variable scaled by what an error in it costs.
    costs: DMatrix<f64>,
}

impl Round {
    fn new(rows: Vec<Vec<f64>>, count: usize) -> Round {
        let norm = |row: &Vec<f64>| row.iter().map(|x| x * x).sum::<f64>().sqrt();
        let rows =
            Vec::from_iter(rows.iter().map(|row| (row, norm(row))).filter(|own| own.1.is_normal()));
        let scaled = DMatrix::from_fn(rows.len().max(1), count, |i, j| {
            rows.get(i).map_or(0.0, |(row, norm)| row[j] / norm)
        });
        let eigen = (&scaled * scaled.transpose()).symmetric_eigen();
        let axes = eigen.eigenvalues.map(|size| size.max(THINNEST).sqrt());
        let there = DMatrix::from_diagonal(&axes.map(f64::recip)) * eigen.eigenvectors.transpose();
        let weights =
            DVector::from_iterator(there.ncols(), there.column_iter().map(|own| own.norm()));
        let costs =
            DMatrix::from_diagonal(&weights) * eigen.eigenvectors * DMatrix::from_diagonal(&axes);
        let mut directions = there * scaled;
        let lengths = Vec::from_iter(directions.column_iter().map(|own| own.norm()));
        directions
            .column_iter_mut()
            .zip(&lengths)
            .for_each(|(mut own, length)| own /= length.max(f64::MIN_POSITIVE));
        Round { lengths, directions, costs }
    }

    /// The generators that are longest for their distance from all others that are kept.
    fn keep(&self, most: usize) -> Vec<usize> {
        let (mut worth, mut kept) = (self.lengths.clone(), Vec::new());
        while kept.len() < most {
            let best = (0..worth.len()).max_by(|&a, &b| worth[a].total_cmp(&worth[b]));
            let Some(best) = best.filter(|&best| worth[best] > NEGLIGIBLE) else { break };
            let cosines = self.directions.tr_mul(&self.directions.column(best));
            for ((worth, cosine), length) in worth.iter_mut().zip(&cosines).zip(&self.lengths) {
                *worth = worth.min(length * (1.0 - cosine * cosine).max(0.0).sqrt());
            }
            worth[best] = 0.0;
            kept.push(best);
        }
        kept
    }

    /// Orthogonal least squares, which at each turn takes the kept direction that leaves the least
    /// sum of shares and rest. `basis` has the kept directions as its rows.
    fn shares(&self, index: usize, kept: &[usize], basis: &DMatrix<f64>) -> Vec<(u16, Dyadic)> {
        let (length, mut rest) = (self.lengths[index], self.directions.column(index).into_owned());
        // Each chosen one has its position, its share, a new axis, and the multiples of it that the
        // projections of all kept directions have.
        let mut chosen: Vec<(usize, f64, DVector<f64>, DVector<f64>)> = Vec::new();
        let mut outside = DVector::from_element(kept.len(), 1.0);
        let mut overlaps = basis * &rest;
        while chosen.len() < rest.len()
            && (&self.costs * &rest).lp_norm(1) > NEAR.max(NEGLIGIBLE / length)
        {
            let left = rest.norm_squared();
            let cost = |k: usize| {
                let share = overlaps[k] / outside[k];
                let sum = chosen
                    .iter()
                    .fold(share.abs(), |sum, own| sum + (own.1 - share * own.3[k]).abs());
                let remaining = (left - share * overlaps[k]).max(0.0);
                (remaining < 0.999 * left).then(|| (k, sum + REST_COST * remaining.sqrt()))
            };
            let options = (0..kept.len()).filter(|&k| outside[k] > 1e-9).filter_map(cost);
            let Some((best, _)) = options.min_by(|a, b| a.1.total_cmp(&b.1)) else { break };
            let mut axis = basis.row(best).transpose();
            chosen.iter().for_each(|own| axis.axpy(-own.2.dot(&axis), &own.2, 1.0));
            let height = axis.normalize_mut();
            let (along, gain) = (basis * &axis, axis.dot(&rest));
            for own in &mut chosen {
                let part = own.3[best] / height;
                own.1 -= gain * part;
                own.3.axpy(-part, &along, 1.0);
            }
            rest.axpy(-gain, &axis, 1.0);
            overlaps.axpy(-gain, &along, 1.0);
            outside -= along.component_mul(&along);
            chosen.push((best, gain / height, axis, along / height));
        }
        let share = |&(k, share, ..): &(usize, f64, _, _)| {
            (kept[k] as u16, short(share * length / self.lengths[kept[k]], BITS))
        };
        chosen.iter().filter(|own| own.1.is_finite()).map(share).collect()
    }
}

/// A fold that leaves at most so many generators. `is_clock` tells the variables whose generators
/// are too small to matter.
pub fn fold(sweeper: &Sweeper, bundle: &Bundle, is_clock: &[bool], most: usize) -> Stroke {
    let first = sweeper.space.monomials + sweeper.count;
    let states = bundle.states.iter().zip(is_clock).filter(|(_, is_clock)| !**is_clock);
    let rows = states.map(|(state, _)| coefficients(state, bundle.used).split_off(first));
    let round = Round::new(rows.collect(), bundle.used - first);
    let kept = round.keep(most);
    let basis = round.directions.select_columns(&kept).transpose();
    let shares =
        |index: usize| (!kept.contains(&index)).then(|| round.shares(index, &kept, &basis));
    Stroke::Fold((0..round.lengths.len()).map(shares).collect())
}
