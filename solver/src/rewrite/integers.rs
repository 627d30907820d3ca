//! Linear forms in integers: Euclid's algorithm on equations, and rounding of the rest.
//!
//! Both rest on one fact, that a new variable for a whole combination of integers is an integer.
//! In 2a − 2b = 1 the name v for a − b leaves 2v = 1, which its bounds refute.

use super::draft::{Draft, variable_of};
use deltacert_spec::{NodeId, Relation, Sum, TermId, Terms};
use rug::{Integer, Rational};

/// An integer with more values than this is better solved for than searched.
const WIDE: f64 = 1000.0;

/// Each step at least halves a coefficient, so this many serve a few equations with large ones.
const MOST_STEPS: usize = 200;

/// Whether a term is a combination of at least two integer terms, and a constant.
pub fn is_form(terms: &Terms, term: TermId) -> bool {
    let summands = terms.sum(term).summands;
    summands.len() > 1 && summands.keys().all(|&summand| terms.is_integer(summand))
}

/// The sum, scaled so that its coefficients are whole and have no common divisor.
fn primitive(mut sum: Sum) -> Sum {
    let denominator = sum.summands.values().fold(Integer::from(1), |all, c| all.lcm(c.denom()));
    let divisor = sum.summands.values().fold(Integer::new(), |all, c| all.gcd(c.numer()));
    let factor = Rational::from((denominator, divisor));
    sum.summands.values_mut().chain([&mut sum.constant]).for_each(|c| *c *= &factor);
    sum
}

impl Draft<'_> {
    pub(super) fn is_wide_integer(&self, var: usize) -> bool {
        self.terms().is_integer(self.variable_term(var)) && self.ranges[var].width() > WIDE
    }

    pub(super) fn reduce_integers(&mut self) {
        for _ in 0..MOST_STEPS {
            let equations = self.givens().into_iter().map(|given| given.node);
            if !equations.into_iter().any(|node| self.euclid_step(node).is_some()) {
                break;
            }
            self.inline(false);
        }
        for node in self.atoms_from(0) {
            self.round(node);
        }
    }

    fn form_at(&self, node: NodeId) -> Option<Sum> {
        let term = self.atom_at(node).term;
        is_form(self.terms(), term).then(|| primitive(self.terms().sum(term)))
    }

    /// Reduces the coefficients of an equation's wide variables modulo the least of them.
    fn euclid_step(&mut self, node: NodeId) -> Option<()> {
        let is_equation = matches!(
            self.rewriter.problem.nodes[node.index()],
            deltacert_spec::Node::Atom(atom) if atom.relation == Relation::Equal
        );
        let mut form = is_equation.then(|| self.form_at(node))??;
        let terms = self.terms();
        form.summands.keys().all(|&term| variable_of(terms, term).is_some()).then_some(())?;
        form.summands
            .retain(|&t, _| variable_of(terms, t).is_some_and(|v| self.is_wide_integer(v)));
        (form.summands.len() > 1 && form.constant.is_integer()).then_some(())?;
        let (pivot, least) = form.summands.iter().min_by(|a, b| a.1.cmp_abs(b.1))?;
        let (pivot, least) = (*pivot, least.clone());
        form.summands.values_mut().for_each(|c| *c = (c.clone() / &least).round());
        let name = self.store(Sum { constant: Rational::new(), ..form })?;
        let first = self.rewriter.problem.nodes.len();
        self.attempt(node, |draft| {
            let (definition, _) = draft.define(name)?;
            draft.keep(vec![definition, 0])
        })?;
        let definition = self.givens().into_iter().find(|given| given.node.index() == first)?;
        let var = variable_of(self.terms(), pivot)?;
        self.eliminate(&[(var, definition)].into(), &[var])
    }

    /// Names the form of an atom whose constant no value of the form can meet.
    fn round(&mut self, node: NodeId) -> Option<()> {
        let form = self.form_at(node)?;
        (!form.constant.is_integer() || self.atom_at(node).relation == Relation::Less)
            .then_some(())?;
        let first = *form.summands.keys().next()?;
        let name = self.store(Sum { constant: Rational::new(), ..form })?;
        self.attempt(node, |draft| {
            let (definition, _) = draft.define(name)?;
            let bound = draft.substitute(0, &[(first, definition)])?;
            draft.keep(vec![definition, bound])
        })
    }
}
