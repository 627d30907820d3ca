//! Named subterms: a variable that an equation defines is replaced by its term everywhere.
//!
//! The search then neither splits it nor loses its link to the other variables. A witness computes
//! it afterwards.

use super::draft::{Draft, Given, variable_of};
use deltacert_spec::{Atom, NodeId, Relation, Sum, TermId, Terms};
use std::collections::{BTreeMap, HashSet};

/// The definitions that are being put in place, by their variables.
pub type Definitions = BTreeMap<usize, Given>;

/// Whether an atom is an equation in which a variable stands beside so many other summands.
fn may_define(terms: &Terms, atom: &Atom, others: usize) -> bool {
    let summands = || terms.sum(atom.term).summands;
    atom.relation == Relation::Equal
        && summands().len() > others
        && summands().into_keys().any(|summand| variable_of(terms, summand).is_some())
}

impl Draft<'_> {
    /// A box knows a variable that equals a number. That is replaced only if terms are to `cancel`.
    pub(super) fn inline(&mut self, cancel: bool) {
        let mut definitions = Definitions::new();
        let mut needs: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        let mut is_needed: HashSet<usize> = HashSet::new();
        for given in self.givens() {
            let atom = self.atom_at(given.node);
            if !may_define(self.terms(), &atom, usize::from(!cancel)) {
                continue;
            }
            let mentioned = self.variables(atom.term);
            let others = |var: usize| mentioned.iter().copied().filter(move |&other| other != var);
            let is_circular = |var: usize| {
                is_needed.contains(&var) && leads_to(&needs, others(var).collect(), var)
            };
            let mut candidates = self.definable(atom.term);
            // A variable without a range is there to be computed, and so is one declared late.
            candidates.sort_by_key(|&var| (!self.ranges[var].is_bounded(), var));
            let free = |&var: &usize| !definitions.contains_key(&var) && !is_circular(var);
            if let Some(var) = candidates.into_iter().rfind(free) {
                needs.insert(var, others(var).collect());
                is_needed.extend(others(var));
                definitions.insert(var, given);
            }
        }
        let (mut order, mut seen) = (Vec::new(), HashSet::new());
        needs.keys().for_each(|&var| visit(&needs, var, &mut seen, &mut order));
        self.eliminate(&definitions, &order);
    }

    /// The variables that are summands of an equation's term, and occur in no other.
    fn definable(&self, term: TermId) -> Vec<usize> {
        let (terms, sum) = (self.terms(), self.terms().sum(term));
        let (plain, compound): (Vec<TermId>, _) =
            sum.summands.keys().partition(|&&summand| variable_of(terms, summand).is_some());
        let inner = terms.reachable(compound);
        let has_wide_integer =
            self.variables(term).into_iter().any(|var| self.is_wide_integer(var));
        // An integer stays one only if its term is. And one with few values is worth keeping.
        let keeps_sort = |summand: TermId, var: usize| {
            let is_whole = |c: &rug::Rational| (c.clone() / &sum.summands[&summand]).is_integer();
            !terms.is_integer(summand)
                || (is_whole(&sum.constant)
                    && sum.summands.iter().all(|(&t, c)| terms.is_integer(t) && is_whole(c))
                    && (self.is_wide_integer(var) || !has_wide_integer))
        };
        let candidates = plain.into_iter().filter(|summand| inner.binary_search(summand).is_err());
        let candidates = candidates.filter_map(|t| Some((t, variable_of(terms, t)?)));
        candidates.filter(|&(summand, var)| keeps_sort(summand, var)).map(|(_, var)| var).collect()
    }

    /// Replaces the defined variables, and drops their equations. In `order`, the term of each
    /// mentions only earlier ones.
    pub(super) fn eliminate(&mut self, definitions: &Definitions, order: &[usize]) -> Option<()> {
        let equations: Vec<NodeId> = order.iter().map(|var| definitions[var].node).collect();
        let mut values = Vec::new();
        for (&var, &node) in order.iter().zip(&equations) {
            let (own, sum) = (self.variable_term(var), self.terms().sum(self.atom_at(node).term));
            let factor = -sum.summands[&own].clone().recip();
            let zero = self.scaled(sum, factor)?;
            let value = self.terms_mut().add(Sum::of(own), zero).ok()?;
            values.push((var, self.store(value)?));
            self.replace_in(node, definitions, Some(var))?;
        }
        let is_equation: HashSet<NodeId> = equations.iter().copied().collect();
        for node in self.atoms_from(0).into_iter().filter(|node| !is_equation.contains(node)) {
            self.replace_in(node, definitions, None)?;
        }
        self.eliminated.extend(values.into_iter().rev());
        equations
            .into_iter()
            .try_for_each(|node| self.attempt(node, |draft| draft.keep(Vec::new())))
    }

    fn replace_in(
        &mut self,
        node: NodeId,
        definitions: &Definitions,
        own: Option<usize>,
    ) -> Option<()> {
        let mut defined = self.variables(self.atom_at(node).term);
        defined.retain(|var| definitions.contains_key(var) && Some(*var) != own);
        if defined.is_empty() {
            return Some(());
        }
        self.attempt(node, |draft| {
            let mut changes = Vec::new();
            for var in defined {
                changes.push((draft.variable_term(var), draft.given(&definitions[&var])?));
            }
            let replaced = draft.substitute(0, &changes)?;
            draft.keep(vec![replaced])
        })
    }
}

/// Whether the definition of one of `pending` needs `wanted`, directly or not.
fn leads_to(needs: &BTreeMap<usize, Vec<usize>>, mut pending: Vec<usize>, wanted: usize) -> bool {
    let mut seen = HashSet::new();
    while let Some(var) = pending.pop() {
        if seen.insert(var) {
            pending.extend(needs.get(&var).into_iter().flatten());
        }
    }
    seen.contains(&wanted)
}

/// Lists a defined variable after those that it needs.
fn visit(
    needs: &BTreeMap<usize, Vec<usize>>,
    var: usize,
    seen: &mut HashSet<usize>,
    order: &mut Vec<usize>,
) {
    if let Some(others) = needs.get(&var).filter(|_| seen.insert(var)) {
        others.iter().for_each(|&other| visit(needs, other, seen, order));
        order.push(var);
    }
}
