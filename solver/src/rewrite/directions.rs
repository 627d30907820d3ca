//! Poles at a point, such as that of x/r³ and y/r³ for r = √(x² + y²).
//!
//! On a box around the point each quotient can be anything, since its numerator vanishes too. But
//! they cannot all be small: with names p and q for them, (p² + q²)·r⁴ = 1.

use super::draft::Draft;
use deltacert_certs::{Deduction, Known};
use deltacert_spec::{NodeId, Sum, Term, TermId, Unary};

/// The reciprocal of a product of powers of s and √s, where s is a sum of squares that may vanish.
struct Pole {
    reciprocal: TermId,
    /// s, and how often it is a factor.
    norm: (TermId, u32),
    /// √s, as often as it is a factor.
    roots: Vec<TermId>,
}

/// A name for a base of the squares times the reciprocal.
struct Direction {
    base: TermId,
    reciprocal: TermId,
    name: TermId,
    definition: Known,
}

impl Draft<'_> {
    pub(super) fn name_directions(&mut self) {
        let mut treated = Vec::new();
        for node in self.atoms_from(0) {
            let parts = self.terms().reachable([self.atom_at(node).term]).into_iter();
            let parts = parts.filter(|part| !treated.contains(part));
            let poles = Vec::from_iter(parts.filter_map(|part| self.as_pole(part)));
            let is_given = |draft: &Self| draft.givens().iter().any(|given| given.node == node);
            if !poles.is_empty() {
                treated.extend(poles.iter().map(|pole| pole.reciprocal).filter(|_| is_given(self)));
                self.attempt(node, |draft| draft.relate_directions(node, &poles));
            }
        }
    }

    fn as_pole(&self, reciprocal: TermId) -> Option<Pole> {
        let terms = self.terms();
        let Term::Unary(Unary::Recip, divisor) = *terms.get(reciprocal) else { return None };
        let radicand =
            |own| if let Term::Unary(Unary::Sqrt, x) = *terms.get(own) { x } else { own };
        let factors = self.factors(divisor);
        let norm = radicand(factors[0]);
        let Sum { constant, summands } = terms.sum(norm);
        let is_square = |(&own, c): (&TermId, &rug::Rational)| {
            *c > 0 && matches!(terms.get(own), Term::Power(_, 2))
        };
        let is_norm = constant == 0 && summands.len() > 1 && summands.iter().all(is_square);
        let fits = is_norm && factors.iter().all(|&own| radicand(own) == norm);
        (fits && self.image(norm).contains(0.0)).then_some(())?;
        let (norms, roots): (Vec<_>, _) = factors.into_iter().partition(|&own| own == norm);
        Some(Pole { reciprocal, norm: (norm, norms.len() as u32), roots })
    }

    /// Keeps the names, their laws, and under those names this atom and all that always hold.
    fn relate_directions(&mut self, node: NodeId, poles: &[Pole]) -> Option<()> {
        let (mut directions, mut kept) = (Vec::new(), Vec::new());
        for pole in poles {
            kept.push(self.law_of_directions(pole, &mut directions)?);
        }
        kept.extend(directions.iter().map(|own| own.definition));
        kept.push(self.with_directions(0, &directions)?);
        for given in self.givens().into_iter().filter(|given| given.node != node) {
            let parts = self.terms().reachable([self.atom_at(given.node).term]);
            if poles.iter().any(|pole| parts.contains(&pole.reciprocal)) {
                let atom = self.given(&given)?;
                kept.extend(self.with_directions(atom, &directions));
            }
        }
        self.keep(kept)
    }

    /// With w = 1/(sᵃ·√sᵇ) and s = Σ cᵢ·uᵢ², the names pᵢ = uᵢ·w have (Σ cᵢ·pᵢ²)·s²ᵃ⁺ᵇ⁻¹ = 1.
    fn law_of_directions(&mut self, pole: &Pole, directions: &mut Vec<Direction>) -> Option<Known> {
        let (reciprocal, (norm, a), b) = (pole.reciprocal, pole.norm, pole.roots.len() as u32);
        let (norm, mut squares, mut names) = (self.terms().sum(norm), Sum::default(), Vec::new());
        for (&square, coefficient) in &norm.summands {
            let terms = self.terms_mut();
            let base = terms.get(square).arguments()[0];
            let product = terms.multiply(terms.sum(base), Sum::of(reciprocal)).ok()?;
            let square = terms.power(product.clone(), 2).ok()?;
            let summand = terms.scale(square, coefficient).ok()?;
            squares = terms.add(squares, summand).ok()?;
            let product = self.store(product)?;
            let (definition, name) = self.define(product)?;
            names.push((product, definition));
            directions.push(Direction { base, reciprocal, name, definition });
        }
        let mut parts = Vec::new();
        for k in 0..b {
            let root = self.supply(pole.roots[0])?;
            let (law, terms) = (self.step(Deduction::Radical(root))?, self.terms_mut());
            let powers = [
                (Sum::of(reciprocal), 2),
                (norm.clone(), 2 * a + k),
                (Sum::of(pole.roots[0]), 2 * (b - 1 - k)),
            ];
            let multiplier = powers.into_iter().try_fold(Sum::from(-1), |product, (base, n)| {
                let power = terms.power(base, n).ok()?;
                terms.multiply(product, power).ok()
            });
            parts.push((multiplier?, vec![law]));
        }
        let terms = self.terms_mut();
        let power = terms.power(norm, 2 * a + b - 1).ok()?;
        let one = terms.multiply(squares, power).ok()?;
        let law = self.identity(Sum { constant: (-1).into(), ..one }, parts)?;
        self.substitute(law, &names)
    }

    /// The atom with a name in each product that has its two factors, if there is such a product.
    fn with_directions(&mut self, atom: Known, directions: &[Direction]) -> Option<Known> {
        let mut changes = Vec::new();
        for product in self.terms().reachable([self.known(atom).term]) {
            let Some((own, cofactor)) = directions
                .iter()
                .find_map(|own| Some((own, self.cofactor(product, own.reciprocal, own.base)?)))
            else {
                continue;
            };
            changes.push((
                product,
                self.as_multiple_of(product, cofactor, (own.definition, own.name))?,
            ));
        }
        (!changes.is_empty()).then(|| self.substitute(atom, &changes))?
    }
}
