//! Summands whose variables occur nowhere else. Only their least values matter to an inequality.
//!
//! Left in place, such a variable is split like any other, and if it has no bound it leaves the
//! atom without a Taylor form.

use super::draft::{Draft, is_linear};
use deltacert_spec::{NodeId, Relation, Sum, TermId};
use rug::Rational;
use std::collections::HashMap;

impl Draft<'_> {
    pub(super) fn drop_bystanders(&mut self) {
        let is_range = |node: &NodeId| {
            let term = self.atom_at(*node).term;
            is_linear(self.terms(), term) && self.terms().sum(term).summands.len() < 2
        };
        let givens: Vec<NodeId> = self.givens().into_iter().map(|given| given.node).collect();
        let ranges: std::collections::HashSet<NodeId> =
            givens.into_iter().filter(is_range).collect();
        let mut atoms = self.atoms_from(0);
        atoms.retain(|node| !ranges.contains(node));
        let (terms, roots) = (self.terms(), atoms.iter().map(|&node| self.atom_at(node).term));
        let arguments =
            terms.reachable(roots.clone()).into_iter().flat_map(|t| terms.get(t).arguments());
        let mut uses: HashMap<TermId, usize> = HashMap::new();
        arguments.chain(roots).for_each(|term| *uses.entry(term).or_default() += 1);
        for node in atoms {
            self.drop_from(node, &uses);
        }
    }

    fn drop_from(&mut self, node: NodeId, uses: &HashMap<TermId, usize>) -> Option<()> {
        let atom = self.atom_at(node);
        (atom.relation != Relation::Equal && !is_linear(self.terms(), atom.term)).then_some(())?;
        let (mut rest, mut private) = (self.terms().sum(atom.term), Sum::default());
        rest.summands.retain(|&summand, coefficient| {
            // With each part used once, the image is the true range.
            let parts = self.terms().reachable([summand]);
            let is_alone = parts.iter().all(|part| uses.get(part) == Some(&1));
            let image = || crate::numeric::Interval::from(&*coefficient) * self.image(summand);
            let goes = is_alone && !self.variables(summand).is_empty() && image().lo.is_finite();
            private.summands.extend(goes.then(|| (summand, coefficient.clone())));
            !goes
        });
        let firsts = [*rest.summands.keys().next()?, *private.summands.keys().next()?];
        let (rest, private) = (self.store(rest)?, self.store(private)?);
        let least = Rational::from_f64(self.image(private).lo)?;
        self.attempt(node, |draft| {
            // Both parts get names, so that the identity has nothing to expand.
            let ((rest_is, rest), (private_is, private)) =
                (draft.define(rest)?, draft.define(private)?);
            let named = draft.substitute(0, &[(firsts[0], rest_is), (firsts[1], private_is)])?;
            let shortfall = draft.terms_mut().subtract(Sum::from(&least), Sum::of(private)).ok()?;
            let shortfall = draft.store(shortfall)?;
            let condition = draft.cases(shortfall)?;
            let parts = vec![(Sum::from(1), vec![named]), (Sum::from(1), vec![condition])];
            let relaxed = draft.identity(Sum { constant: least, ..Sum::of(rest) }, parts)?;
            let relaxed = draft.substitute(relaxed, &[(rest, rest_is)])?;
            draft.keep(vec![relaxed])?;
            let impossible = draft.substitute(condition, &[(private, private_is)])?;
            draft.keep(vec![impossible])
        })
    }
}
