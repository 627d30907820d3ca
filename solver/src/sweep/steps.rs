//! The hints for one step: how far each component may move, and how many terms its series needs.

use super::floats::{Bundle, Sweeper, coefficients, range, short};
use crate::numeric::{Interval, dyadic, undyadic};
use deltacert_certs::Stroke;
use deltacert_checker::sweep;

/// A reach is widened on each side by this share of its width, and by a trifle.
const ROOM: f64 = 0.04;
const TRIFLE: f64 = 1e-200;

/// The passes that solve for the reach.
const PASSES: usize = 12;

/// The series ends once its rest is below this share of the reach.
const TOLERANCE: f64 = 2e-5;
const MOST_ORDER: u8 = 16;

/// The rates near a set, as an affine function of how far it has moved, give or take something.
pub struct Linearised {
    offsets: Vec<Interval>,
    slopes: Vec<Vec<(usize, f64)>>,
}

impl Linearised {
    /// Fails if the rates are unbounded within this reach.
    pub fn new(sweeper: &Sweeper, bundle: &Bundle, reach: &[Interval]) -> Option<Linearised> {
        let exact = |x: f64| sweep::Interval::from(dyadic(x));
        let boxes = Vec::from_iter(reach.iter().map(|own| exact(own.lo).hull(exact(own.hi))));
        let rates = sweeper.rates(bundle, &boxes, &mut bundle.used.clone()).ok()?;
        let (space, mut own) =
            (&sweeper.space, Linearised { offsets: Vec::new(), slopes: Vec::new() });
        for rate in &rates {
            let probes =
                coefficients(rate, space.monomials + reach.len()).split_off(space.monomials);
            let slopes = probes.iter().zip(reach).map(|(probe, own)| 2.0 * probe / own.width());
            let slopes = Vec::from_iter(slopes.enumerate().filter(|(_, slope)| *slope != 0.0));
            let shift: f64 = slopes.iter().map(|&(at, slope)| slope * reach[at].mid()).sum();
            let rest = range(space, &space.without(rate, space.monomials, reach.len())?);
            own.offsets.push(Some(rest - Interval::point(shift)).filter(|own| own.mag() < 1e150)?);
            own.slopes.push(slopes);
        }
        Some(own)
    }

    /// About the nanoseconds that the slopes add to a step, for each generator.
    pub fn work(&self) -> usize {
        8 * self.slopes.iter().map(Vec::len).sum::<usize>()
    }

    fn spread(&self, sizes: &[f64]) -> Vec<f64> {
        self.slopes
            .iter()
            .map(|row| row.iter().map(|&(at, slope)| slope.abs() * sizes[at]).sum())
            .collect()
    }

    /// About the spectral radius of the sizes of the slopes. A step must be short beside its inverse.
    pub fn pace(&self) -> f64 {
        let (mut sizes, mut growth) = (vec![1.0; self.slopes.len()], 1.0);
        for pass in 0..2 * PASSES {
            sizes = self.spread(&sizes);
            let largest = sizes.iter().copied().fold(0.0, f64::max);
            if !largest.is_normal() {
                return 0.0;
            }
            sizes.iter_mut().for_each(|size| *size /= largest);
            growth *= if pass < PASSES { 1.0 } else { largest.powf(1.0 / PASSES as f64) };
        }
        growth
    }

    /// `caution` is 1, or more after a failure.
    pub fn reach(&self, length: f64, caution: f64) -> Vec<Interval> {
        let mut reach = vec![Interval::ZERO; self.offsets.len()];
        for _ in 0..PASSES {
            for (component, (offset, row)) in self.offsets.iter().zip(&self.slopes).enumerate() {
                let (mut lo, mut hi) = (offset.lo, offset.hi);
                for &(at, slope) in row {
                    let (a, b) = (slope * reach[at].lo, slope * reach[at].hi);
                    (lo, hi) = (lo + a.min(b), hi + a.max(b));
                }
                let (lo, hi) = ((length * lo).clamp(-1e150, 0.0), (length * hi).clamp(0.0, 1e150));
                let room = caution * ROOM * (hi - lo) + TRIFLE;
                reach[component] = Interval {
                    lo: undyadic(short(lo - room, 7)),
                    hi: undyadic(short(hi + room, 7)),
                };
            }
        }
        reach
    }

    pub fn stroke(&self, length: f64, reach: &[Interval]) -> Stroke {
        let mut rest = Vec::from_iter(reach.iter().map(|own| own.width()));
        let is_enough = |order: &u8| {
            rest = self.spread(&rest).into_iter().map(|x| x * length / f64::from(*order)).collect();
            rest.iter().zip(reach).all(|(rest, own)| *rest <= TOLERANCE * own.width())
        };
        let order = (1..MOST_ORDER).find(is_enough).unwrap_or(MOST_ORDER);
        let reach = reach.iter().map(|own| [dyadic(own.lo), dyadic(own.hi)]).collect();
        Stroke::Flow { length: dyadic(length), order, reach }
    }
}

/// A first guess at the reach, where nothing is known of the rates.
pub fn blind(components: usize) -> Vec<Interval> {
    vec![Interval::new(-1e-12, 1e-12); components]
}
