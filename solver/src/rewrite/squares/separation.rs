//! A polynomial B that sums of squares show to be negative on a start and positive on a goal, and to
//! rise no faster than λ·B. It needs no simulation, and no bound on anything.
//!
//! The three identities are one, in which each has a tag of its own as a factor.

use super::gram::{self, Block};
use super::{Polynomial, basis};
use crate::rewrite::Pace;
use deltacert_spec::TermId;
use rug::Rational;

pub struct Separation<'a> {
    /// The polynomials of which B is a combination, each with its rate.
    pub parts: &'a [(Polynomial, Polynomial)],
    /// The polynomials that are not negative on the start, on the goal, and along the flow.
    pub sets: [&'a [Polynomial]; 3],
    /// Terms that occur nowhere else.
    pub tags: [TermId; 3],
}

impl Separation<'_> {
    pub fn solve(&self, decay: &Rational, pace: Pace) -> Option<Polynomial> {
        let tagged = |part: usize, own: &Polynomial| {
            own.product(&Polynomial::monomial(vec![self.tags[part]], 1))
        };
        let images = |(own, rate): &(Polynomial, Polynomial)| {
            let mut surplus = rate.clone();
            surplus.add_multiple(&-decay.clone(), own);
            [own.clone(), own.negated(), surplus]
        };
        let (images, one) =
            (Vec::from_iter(self.parts.iter().map(images)), Polynomial::constant(1));
        let mut blocks = Vec::new();
        for part in (0..3).rev() {
            let all = images.iter().map(|own| &own[part]).chain(self.sets[part]);
            let degree = all.clone().map(Polynomial::degree).max()?.next_multiple_of(2);
            let unknowns =
                std::collections::BTreeSet::from_iter(all.flat_map(Polynomial::unknowns));
            for factor in [&one].into_iter().chain(self.sets[part]) {
                let basis =
                    basis(&Vec::from_iter(unknowns.clone()), (degree - factor.degree()) / 2)?;
                blocks.push(Block { factor: tagged(part, factor)?, basis });
            }
        }
        // Then come single numbers: the margin, and each coefficient as a difference of two.
        let (first, number) = (blocks.len(), |factor| Block { factor, basis: vec![Vec::new()] });
        for parts in [&[one.clone(), one.clone(), Polynomial::default()]].into_iter().chain(&images)
        {
            let mut factor = Polynomial::default();
            for (part, own) in parts.iter().enumerate() {
                factor.add_multiple(&1.into(), &tagged(part, own)?);
            }
            let opposite = (blocks.len() > first).then(|| number(factor.negated()));
            blocks.extend([number(factor)].into_iter().chain(opposite));
        }
        let squares = gram::find(blocks, Some(first), pace)?;
        let numbers = Vec::from_iter(
            squares[first..].iter().map(|own| own.iter().map(|square| &square.0).sum::<Rational>()),
        );
        let mut barrier = Polynomial::default();
        for ((own, _), pair) in self.parts.iter().zip(numbers[1..].chunks(2)) {
            barrier.add_multiple(&(pair[0].clone() - &pair[1]), own);
        }
        Some(barrier)
    }
}
