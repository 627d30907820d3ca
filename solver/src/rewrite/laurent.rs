//! Polynomials in terms and their reciprocals, in which x·(1/x) cancels.

use super::draft::{Draft, is_linear};
use deltacert_spec::{NodeId, Sum, Term, TermId, Terms, Unary};
use rug::Rational;
use std::collections::{BTreeMap, HashMap};

/// An expansion with more monomials than this is of no use, and neither is a higher power.
const MOST_MONOMIALS: usize = 200;
const MOST_POWER: u32 = 16;

/// About the nanoseconds that one operation takes to expand.
const OPERATION_WORK: u64 = 5000;

/// The coefficient of each monomial, which gives each of its unknowns an exponent. None is 0.
#[derive(Clone, Debug, Default)]
pub struct Laurent(pub BTreeMap<BTreeMap<TermId, i32>, Rational>);

impl Laurent {
    fn monomial(powers: BTreeMap<TermId, i32>, coefficient: Rational) -> Laurent {
        Laurent((coefficient != 0).then_some((powers, coefficient)).into_iter().collect())
    }

    pub fn add_multiple(&mut self, factor: &Rational, other: &Laurent) {
        for (monomial, coefficient) in &other.0 {
            let total = self.0.remove(monomial).unwrap_or_default() + coefficient.clone() * factor;
            self.0.extend((total != 0).then(|| (monomial.clone(), total)));
        }
    }

    fn product(&self, other: &Laurent) -> Option<Laurent> {
        let mut product = Laurent::default();
        for (a, c) in &self.0 {
            for (b, d) in &other.0 {
                let mut powers = a.clone();
                b.iter().for_each(|(&term, power)| *powers.entry(term).or_default() += power);
                powers.retain(|_, power| *power != 0);
                powers.values().all(|power| power.unsigned_abs() <= MOST_POWER).then_some(())?;
                product.add_multiple(c, &Laurent::monomial(powers, d.clone()));
            }
        }
        Some(product)
    }

    /// `None` if the expansion is too large.
    pub fn of(terms: &Terms, root: TermId) -> Option<Laurent> {
        let mut done: HashMap<TermId, Option<Laurent>> = HashMap::new();
        for id in terms.reachable([root]) {
            let known = |argument: &TermId| done[argument].as_ref();
            let expand = || match terms.get(id) {
                Term::Sum(sum) => {
                    let mut total = Laurent::monomial(BTreeMap::new(), sum.constant.clone());
                    for (summand, coefficient) in &sum.summands {
                        total.add_multiple(coefficient, known(summand)?);
                    }
                    Some(total)
                }
                Term::Product(a, b) => known(a)?.product(known(b)?),
                Term::Power(a, n @ ..=MOST_POWER) => (1..*n)
                    .try_fold(known(a)?.clone(), |power, _| power.product(known(a)?)?.small()),
                Term::Unary(Unary::Recip, a) if known(a).is_some_and(|a| a.0.len() == 1) => {
                    let (powers, coefficient) = known(a)?.0.first_key_value()?;
                    let inverse = powers.iter().map(|(&term, power)| (term, -power)).collect();
                    Some(Laurent::monomial(inverse, coefficient.clone().recip()))
                }
                _ => Some(Laurent::monomial([(id, 1)].into(), 1.into())),
            };
            done.insert(id, expand().and_then(Laurent::small));
        }
        done.remove(&root)?
    }

    fn small(self) -> Option<Laurent> {
        (self.0.len() <= MOST_MONOMIALS).then_some(self)
    }

    pub fn to_sum(&self, terms: &mut Terms) -> Option<Sum> {
        let mut total = Sum::default();
        for (powers, coefficient) in &self.0 {
            let mut product = Sum::from(coefficient);
            for (&term, &exponent) in powers {
                let base = match exponent {
                    ..0 => terms.unary(Unary::Recip, Sum::of(term)).ok()?,
                    _ => Sum::of(term),
                };
                let power = terms.power(base, exponent.unsigned_abs()).ok()?;
                product = terms.multiply(product, power).ok()?;
            }
            total = terms.add(total, product).ok()?;
        }
        Some(total)
    }
}

impl Draft<'_> {
    /// Gives each atom its expansion beside it, if that has no more summands than the atom has
    /// operations.
    pub(super) fn multiply_out(&mut self) {
        for node in self.atoms_from(0) {
            self.expand_atom(node);
        }
    }

    fn expand_atom(&mut self, node: NodeId) -> Option<()> {
        let term = self.atom_at(node).term;
        let size = self.terms().reachable([term]).len();
        (!is_linear(self.terms(), term) && (self.pace)(OPERATION_WORK * size as u64))
            .then_some(())?;
        let expansion = Laurent::of(self.terms(), term).filter(|own| own.0.len() <= size)?;
        let sum = expansion.to_sum(self.terms_mut())?;
        (sum != self.terms().sum(term)).then_some(())?;
        self.attempt(node, |draft| {
            let expanded = draft.identity(sum, vec![(Sum::from(1), vec![0])])?;
            draft.keep(vec![0, expanded])
        })
    }
}
