//! Inequalities with a root on one side, such as (a + b)/2 < √(a·b). Both sides are raised to the
//! power that removes it, and then sums of squares can apply.

use super::draft::Draft;
use deltacert_certs::Deduction;
use deltacert_spec::{Binary, NodeId, Relation, Sum, Term, TermId, Unary};
use rug::{Integer, Rational};

const MOST_ORDER: u32 = 6;

impl Draft<'_> {
    pub(super) fn raise_roots(&mut self) {
        for node in self.atoms_from(0) {
            self.raise(node);
        }
    }

    /// The n of an n-th root.
    fn order_of_root(&self, term: TermId) -> Option<u32> {
        match *self.terms().get(term) {
            Term::Unary(Unary::Sqrt, _) => Some(2),
            Term::Binary(Binary::Pow, _, exponent) => {
                let order = self
                    .terms()
                    .sum(exponent)
                    .as_constant()
                    .filter(|own| **own > 0)?
                    .clone()
                    .recip();
                order.numer().to_u32().filter(|&n| order.is_integer() && n <= MOST_ORDER)
            }
            _ => None,
        }
    }

    /// For 0 ≤ l < u, the binomial theorem writes uⁿ − lⁿ in powers of u − l and l.
    fn raise(&mut self, node: NodeId) -> Option<()> {
        let atom = self.atom_at(node);
        (atom.relation != Relation::Equal).then_some(())?;
        let mut rest = self.terms().sum(atom.term);
        let (root, n) =
            rest.summands.keys().find_map(|&own| Some((own, self.order_of_root(own)?)))?;
        let factor = rest.summands.remove(&root).filter(|own| *own != 0)?;
        let side = self.scaled(Sum::of(root), factor.clone().abs())?;
        let (lower, upper) = if factor < 0 { (rest, side) } else { (side, self.scaled(rest, -1)?) };
        let negated = self.scaled(lower.clone(), -1)?;
        let negated = self.store(negated)?;
        let terms = self.terms_mut();
        let [lower, upper] = [lower, upper].map(|base| terms.power(base, n).ok());
        let difference = terms.subtract(lower?, upper?).ok()?;
        // The powers are spelt out, so that the root's own stands alone.
        let difference = self.store(difference)?;
        let difference = self.polynomial(difference)?.to_sum(self.terms_mut())?;
        let power = self.terms_mut().insert(Term::Power(root, n)).ok()?;
        self.attempt(node, |draft| {
            let sign = draft.cases(negated)?;
            let part = |k: u32| {
                let atoms = [vec![0; k as usize], vec![sign; (n - k) as usize]].concat();
                (Sum::from(Rational::from(Integer::from(n).binomial(k))), atoms)
            };
            let raised = draft.identity(difference, (1..=n).map(part).collect())?;
            let supplied = draft.supply(root)?;
            let law = draft.step(Deduction::Radical(supplied))?;
            let raised = draft.substitute(raised, &[(power, law)])?;
            draft.keep(vec![sign, raised])?;
            draft.keep(vec![sign, 0])
        })
    }
}
