//! Rewrite: an atom gives way to a formula that it implies.
//!
//! Each new variable is a function of the earlier ones, so every solution extends to them. Within
//! a record, wherever the atom is true at a solution, so are all the atoms of the current branch,
//! of a waiting one or of a finished one. Atoms occur only positively, so no solution is lost.

mod identity;
mod laws;
mod supply;

use crate::fault::Fault::{AfterTheEnd, NoSuch, OpenBranch};
use deltacert_certs::Deduction::{
    Cases, Circle, Define, Given, Identity, Keep, Kink, Logarithm, Radical, Series, Substitute,
    Term,
};
use deltacert_certs::{Change, Deduction, Known, Rewrite};
use deltacert_spec::Relation::{AtMost, Equal, Less};
use std::mem::take;

use crate::tally::Tally;

use crate::fault::{Checked, Rejection, ensure};
use deltacert_spec::{Atom, Node, NodeId, Problem, Relation, Sum, TermId, Terms};
use std::collections::HashMap;

/// A problem that is being rewritten. The solver takes its steps one at a time, to try them.
#[derive(Default)]
pub struct Rewriter {
    /// The problem, with all rewrites so far.
    pub problem: Problem,
    /// The terms that the certificate has supplied, each with its depth.
    pub supplied: Vec<(TermId, usize)>,
    /// The atoms of the current branch. There are none once the last branch has ended.
    pub known: Vec<Atom>,
    /// For each waiting branch, how many of those it shares, and its own.
    waiting: Vec<(usize, Vec<Atom>)>,
    /// What each finished branch has kept.
    kept: Vec<Node>,
    pub(crate) tally: Tally,
}

/// The work that a step or a node counts as. It bounds their memory.
const STEP_WORK: usize = 8;

impl Rewriter {
    /// Starts from a copy of the problem.
    pub fn new(problem: &Problem) -> Rewriter {
        Rewriter { problem: problem.clone(), ..Rewriter::default() }
    }

    /// The problem's terms, to add to.
    pub fn terms(&mut self) -> &mut Terms {
        self.problem.terms_mut()
    }

    /// Replays one whole record.
    pub fn rewrite(&mut self, Rewrite { atom, steps }: &Rewrite) -> Result<(), Rejection> {
        self.begin(*atom).map_err(|fault| Rejection::new("start", fault))?;
        for (index, step) in steps.iter().enumerate() {
            self.step(step).map_err(|fault| {
                Rejection::new(format!("step {index} ({})", step.rule()), fault)
            })?;
            self.tally.count(step.rule(), 1);
        }
        self.finish(*atom).map_err(|fault| Rejection::new("last step", fault))
    }

    /// Starts to rewrite an atom.
    pub fn begin(&mut self, node: u32) -> Checked {
        (self.known, self.waiting, self.kept) = (vec![self.atom_at(NodeId(node))?], vec![], vec![]);
        Ok(())
    }

    /// Replaces the atom by what has been deduced from it.
    pub fn finish(&mut self, node: u32) -> Checked {
        ensure(self.known.is_empty(), OpenBranch)?;
        let branches = take(&mut self.kept);
        self.problem.nodes[node as usize] = self.gate(Node::Or, branches)?;
        Ok(())
    }

    /// Takes one deduction.
    pub fn step(&mut self, step: &Deduction) -> Checked {
        ensure(!self.known.is_empty(), AfterTheEnd)?;
        self.terms().charge(STEP_WORK)?;
        let deduced = match step {
            Term(expression) => return self.supply(expression),
            Given { assertion, path } => self.given(*assertion as usize, path)?,
            Define(term) => self.define(*term)?,
            Substitute { atom, changes } => self.substitute(*atom, changes)?,
            Identity { term, parts } => self.identity(*term, parts)?,
            Logarithm(term) => self.logarithm(*term)?,
            Circle(term) => self.circle(*term)?,
            Radical(term) => self.radical(*term)?,
            Cases(term) => return self.cases(*term),
            Kink(term) => return self.kink(*term),
            Series { term, order } => return self.series(*term, *order),
            Keep(atoms) => return self.keep(atoms),
        };
        self.known.push(deduced);
        Ok(())
    }

    /// An assertion is true at every solution, and so is each input of a true conjunction.
    fn given(&mut self, assertion: usize, path: &[u32]) -> Checked<Atom> {
        let Problem { assertions, nodes, .. } = &self.problem;
        let mut node = assertions.get(assertion).ok_or(NoSuch("assertion"))?.node;
        for &position in path {
            let Node::And(inputs) = &nodes[node.index()] else {
                return Err(NoSuch("conjunction"));
            };
            node = *inputs.get(position as usize).ok_or(NoSuch("input"))?;
        }
        self.tally.assertions.insert(assertion);
        self.atom_at(node)
    }

    /// The term of a true equation is 0, so adding a multiple of it changes no value.
    fn substitute(&mut self, atom: Known, changes: &[Change]) -> Checked<Atom> {
        let atom = self.atom(atom)?;
        let mut images = HashMap::new();
        for Change { term, equation, factor } in changes {
            let term = self.term(*term)?;
            let equation = self.atom(*equation)?;
            ensure(equation.relation == Equal, NoSuch("equation"))?;
            let terms = self.terms();
            let zero = terms.scale(terms.sum(equation.term), &factor.0)?;
            let mut image = terms.add(terms.sum(term), zero)?;
            terms.charge(image.summands.len())?;
            image.summands.retain(|_, coefficient| *coefficient != 0);
            images.insert(term, terms.store(image)?);
        }
        Ok(Atom { term: self.terms().substitute(atom.term, &mut images)?, ..atom })
    }

    /// Goes on with `condition ≤ 0` and its equations. `condition > 0` waits, with its own.
    fn branch(&mut self, condition: Sum, equations: [Option<Sum>; 2]) -> Checked {
        let negated = self.terms().negate(condition.clone())?;
        let mut first = vec![self.compare(condition, AtMost)?];
        let mut second = vec![self.compare(negated, Less)?];
        for (atoms, equation) in [&mut first, &mut second].into_iter().zip(equations) {
            atoms.extend(equation.map(|sum| self.compare(sum, Equal)).transpose()?);
        }
        self.waiting.push((self.known.len(), second));
        self.known.extend(first);
        Ok(())
    }

    fn keep(&mut self, atoms: &[Known]) -> Checked {
        let atoms = atoms.iter().map(|&atom| self.atom(atom).map(Node::Atom));
        let conjunction = self.gate(Node::And, atoms.collect::<Checked<_>>()?)?;
        self.kept.push(conjunction);
        let (shared, own) = self.waiting.pop().unwrap_or_default();
        self.known.splice(shared.., own);
        Ok(())
    }

    /// A single part, or else a gate over new nodes for all parts.
    fn gate(&mut self, gate: fn(Vec<NodeId>) -> Node, mut parts: Vec<Node>) -> Checked<Node> {
        self.terms().charge(STEP_WORK * parts.len())?;
        if parts.len() == 1 {
            return Ok(parts.remove(0));
        }
        Ok(gate(parts.into_iter().map(|part| self.problem.push(part)).collect()))
    }

    fn compare(&mut self, sum: Sum, relation: Relation) -> Checked<Atom> {
        Ok(Atom { term: self.terms().store(sum)?, relation, exact: false })
    }

    fn atom(&self, atom: Known) -> Checked<Atom> {
        self.known.get(atom as usize).copied().ok_or(NoSuch("known atom"))
    }

    fn atom_at(&self, node: NodeId) -> Checked<Atom> {
        match self.problem.nodes.get(node.index()) {
            Some(Node::Atom(atom)) => Ok(*atom),
            _ => Err(NoSuch("atom")),
        }
    }
}
