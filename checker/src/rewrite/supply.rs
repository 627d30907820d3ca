//! Term and Define: the terms and variables that a certificate supplies.

use crate::fault::Fault::{MayBeUndefined, Misplaced, NoSuch};
use crate::fault::{Checked, ensure};
use crate::rewrite::Rewriter;
use deltacert_certs::{Expression, Record, Supplied};
use deltacert_spec::limits::Limit;
use deltacert_spec::{Atom, Barrier, NodeId, Problem, Relation, Sum, Term, TermId, Unary, VarId};
use std::error::Error;

impl Rewriter {
    /// The barrier that a record states. Its terms are numbered from 0, apart from all others.
    pub fn barrier(problem: &Problem, whole: &Record) -> Result<Barrier, Box<dyn Error>> {
        let (Record::Barrier(record) | Record::Cut(record, ..)) = whole else {
            return Err(Misplaced.into());
        };
        let rewriter = Rewriter::with_terms(problem, &record.terms)?;
        let (cofactor, is_strict) = match *whole {
            Record::Cut(_, cofactor, is_strict) => (Some(rewriter.term(cofactor)?), is_strict),
            _ => (None, false),
        };
        let mut faces = Vec::new();
        for (term, levels) in record.faces.clone() {
            faces.push((rewriter.term(term)?, levels.map(|level| level.0)));
        }
        Barrier::new(
            rewriter.problem,
            [record.scope, record.integral].map(NodeId),
            faces,
            cofactor,
            is_strict,
        )
    }

    /// The problem with some instances. Their terms are numbered likewise.
    pub fn instances(
        problem: &Problem,
        terms: &[Expression],
        instances: &[(u32, Vec<Supplied>)],
    ) -> Result<Problem, Box<dyn Error>> {
        let mut rewriter = Rewriter::with_terms(problem, terms)?;
        for (node, values) in instances {
            let values =
                values.iter().map(|&value| rewriter.term(value)).collect::<Checked<Vec<_>>>()?;
            rewriter.problem.instantiate(NodeId(*node), &values)?;
        }
        Ok(rewriter.problem)
    }

    fn with_terms(problem: &Problem, terms: &[Expression]) -> Checked<Rewriter> {
        let mut rewriter = Rewriter::new(problem);
        terms.iter().try_for_each(|expression| rewriter.supply(expression)).map(|()| rewriter)
    }

    /// Adds a supplied term.
    pub fn supply(&mut self, expression: &Expression) -> Checked {
        let mut depth = 0;
        let mut argument = |rewriter: &Rewriter, index: &Supplied| {
            let term = rewriter.term(*index)?;
            depth = depth.max(rewriter.supplied[*index as usize].1 + 1);
            Checked::Ok(term)
        };
        let term = match expression {
            Expression::Variable(var) => {
                ensure((*var as usize) < self.problem.variables.len(), NoSuch("variable"))?;
                self.terms().insert(Term::Var(VarId(*var)))?
            }
            Expression::Sum(constant, summands) => {
                let mut sum = self.terms().add(Sum::from(0), Sum::from(&constant.0))?;
                for (summand, coefficient) in summands {
                    let summand = argument(self, summand)?;
                    let terms = self.terms();
                    let multiple = terms.scale(terms.sum(summand), &coefficient.0)?;
                    sum = terms.add(sum, multiple)?;
                }
                self.terms().store(sum)?
            }
            Expression::Product(a, b) => {
                let a = argument(self, a)?;
                let b = argument(self, b)?;
                self.terms().insert(Term::Product(a.min(b), a.max(b)))?
            }
            Expression::Power(base, n) => {
                let base = argument(self, base)?;
                Limit::Power.check(*n as usize)?;
                ensure(*n >= 2, NoSuch("power"))?;
                self.terms().insert(Term::Power(base, *n))?
            }
            Expression::Unary(function, x) => {
                let x = argument(self, x)?;
                ensure(*function != Unary::Sign, NoSuch("function"))?;
                self.terms().insert(Term::Unary(*function, x))?
            }
            Expression::Binary(function, a, b) => {
                let a = argument(self, a)?;
                let b = argument(self, b)?;
                self.terms().insert(Term::Binary(*function, a, b))?
            }
        };
        Limit::TermDepth.check(depth)?;
        self.supplied.push((term, depth));
        Ok(())
    }

    /// The supplied term with this number.
    pub fn term(&self, index: Supplied) -> Checked<TermId> {
        self.supplied.get(index as usize).map(|(term, _)| *term).ok_or(NoSuch("term"))
    }

    /// A supplied term that has a value wherever the known atoms are true.
    ///
    /// Every subterm of a true atom has a value, and so has whatever total operations make of them.
    pub fn defined(&mut self, index: Supplied) -> Checked<TermId> {
        let term = self.term(index)?;
        if !self.problem.terms.is_total(term) {
            let known = self.subterms(self.known.iter().map(|atom| atom.term).collect())?;
            for part in self.subterms(vec![term])? {
                let is_total = !self.problem.terms.get(part).is_partial();
                ensure(is_total || known.binary_search(&part).is_ok(), MayBeUndefined)?;
            }
        }
        Ok(term)
    }

    /// All that `roots` are built from, in increasing order. The walk counts as work.
    pub fn subterms(&mut self, roots: Vec<TermId>) -> Checked<Vec<TermId>> {
        let terms = self.terms();
        terms.charge(roots.len())?;
        let subterms = terms.reachable(roots);
        subterms.iter().try_for_each(|&id| terms.charge(1 + terms.get(id).arguments().len()))?;
        Ok(subterms)
    }

    /// The new variable has the term's value wherever that has one, and is 0 elsewhere.
    pub fn define(&mut self, index: Supplied) -> Checked<Atom> {
        let term = self.defined(index)?;
        let variable = self.variable(self.problem.terms.is_integer(term))?;
        let terms = self.terms();
        let difference = terms.subtract(variable, terms.sum(term))?;
        self.compare(difference, Relation::Equal)
    }

    /// A new variable of the problem.
    pub fn variable(&mut self, is_integer: bool) -> Checked<Sum> {
        let var = self.problem.supply(is_integer)?;
        Ok(Sum::of(self.problem.variables[var.index()].term))
    }
}
