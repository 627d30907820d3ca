//! Claims that are tight at one point, such as eˣ ≥ 1 + x. Near it the term is uᵏ·q, for some u that
//! is 0 there. So off the point, the atom is a claim about the sign of q, which has a margin.

use super::draft::Draft;
use super::quotients::ORDERS;
use deltacert_certs::Known;
use deltacert_spec::{Relation, Sum, TermId};

/// The most terms that are tried as the one that vanishes.
const MOST_CANDIDATES: usize = 4;

impl Draft<'_> {
    pub(super) fn divide_zeros(&mut self) {
        for node in self.atoms_from(0) {
            let (atom, mut candidates) = (self.atom_at(node), Vec::new());
            for part in self
                .terms()
                .reachable([atom.term])
                .into_iter()
                .filter(|_| atom.relation != Relation::Equal)
            {
                let offset = self.offset(part).filter(|&own| self.image(own).contains(0.0));
                let core = offset
                    .map(|own| self.terms().sum(own).as_multiple().map_or(own, |(core, _)| core));
                candidates.extend(core.filter(|own| !candidates.contains(own)));
            }
            let mut tries = candidates
                .into_iter()
                .take(MOST_CANDIDATES)
                .flat_map(|term| ORDERS.map(|order| (term, order)));
            tries.find_map(|(term, order)| {
                self.attempt(node, |draft| draft.divide_zero(term, order))
            });
        }
    }

    fn divide_zero(&mut self, term: TermId, order: u8) -> Option<()> {
        let near = self.expand_near(term, order).filter(|own| !own.conditions.is_empty())?;
        let (unit, whole) = (near.unit, self.polynomial(self.known(near.atom).term)?);
        let power = Some(whole.order(unit)).filter(|own| (1..usize::from(order)).contains(own))?;
        let cofactor = self.nest(&whole.divide(unit, power).0, &[unit])?;
        let opposite = self.scaled(Sum::of(unit), -1)?;
        let opposite = self.store(opposite)?;
        // The branches are u = 0, u < 0 and u > 0, in that order.
        let (first, second) = (self.cases(unit)?, self.cases(opposite)?);
        self.keep([&near.kept[..], &[near.atom, first, second]].concat())?;
        for (side, sign) in [(second, if power % 2 == 0 { 1 } else { -1 }), (first, 1)] {
            let signed = self.scaled(cofactor.clone(), sign)?;
            let signed = self.store(signed)?;
            let condition = self.cases(signed)?;
            self.keep([&near.kept[..], &[side, condition]].concat())?;
            let factors: Vec<Known> = [vec![side; power], vec![condition]].concat();
            let absurd = self.identity(
                Sum::default(),
                vec![(Sum::from(1), vec![near.atom]), (Sum::from(1), factors)],
            )?;
            self.keep(vec![absurd])?;
        }
        self.keep_far(&near)
    }
}
