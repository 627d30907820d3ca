//! sin² + cos² = 1, which no box knows. An angle without a range then matters only as a point of a
//! circle.

use super::draft::Draft;
use super::polynomial::Polynomial;
use deltacert_certs::Deduction;
use deltacert_spec::{NodeId, Sum, Term, Unary};

/// With more angles in one atom, the equations would only slow its search.
const MOST_ANGLES: usize = 4;

impl Draft<'_> {
    /// Gives each atom the equation of each angle of which it has both functions, and its own form
    /// without squares of those cosines.
    pub(super) fn close_circles(&mut self) {
        for node in self.atoms_from(0) {
            self.close_circle(node);
        }
    }

    fn close_circle(&mut self, node: NodeId) -> Option<()> {
        let (term, terms) = (self.atom_at(node).term, self.terms());
        let subterms = terms.reachable([term]);
        let angle = |&cosine| {
            let Term::Unary(Unary::Cos, angle) = *terms.get(cosine) else { return None };
            subterms
                .iter()
                .any(|&own| *terms.get(own) == Term::Unary(Unary::Sin, angle))
                .then_some((angle, cosine))
        };
        let angles = Vec::from_iter(subterms.iter().filter_map(angle));
        (1..=MOST_ANGLES).contains(&angles.len()).then_some(())?;
        let mut reduced = self.polynomial(term)?;
        self.attempt(node, |draft| {
            let (mut kept, mut parts) = (vec![0], vec![(Sum::from(1), vec![0])]);
            for (angle, cosine) in angles {
                let angle = draft.supply(angle)?;
                let law = draft.step(Deduction::Circle(angle))?;
                let (zero, mut multiplier) =
                    (draft.polynomial(draft.known(law).term)?, Polynomial::default());
                loop {
                    let quotient = reduced.divide(cosine, 2).0.negated();
                    if quotient.0.is_empty() {
                        break;
                    }
                    reduced.add_multiple(&1.into(), &quotient.product(&zero)?);
                    multiplier.add_multiple(&1.into(), &quotient);
                }
                kept.push(law);
                parts.push((multiplier.to_sum(draft.terms_mut())?, vec![law]));
            }
            let reduced = reduced.to_sum(draft.terms_mut())?;
            kept.push(draft.identity(reduced, parts)?);
            draft.keep(kept)
        })
    }
}
