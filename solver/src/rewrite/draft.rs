//! A rewriting in progress. Each step is tried by the checker's own rule, and noted if it passes.

use super::Pace;
use crate::numeric::{Interval, Library};
use crate::tape::{Inputs, Tape};
use deltacert_certs::{Change, Deduction, Expression, Fraction, Known, Part, Rewrite, Supplied};
use deltacert_checker::Rewriter;
use deltacert_spec::{Atom, Node, NodeId, Problem, Relation, Sum, Term, TermId, Terms, VarId};
use rug::Rational;
use std::collections::{HashMap, HashSet};

/// About the nanoseconds for one of the checker's units of expansion, here and when the records are
/// followed again, and for one operation of an image.
const UNIT_WORK: u64 = 150;
const IMAGE_WORK: u64 = 400;

pub struct Draft<'p> {
    pub rewriter: Rewriter,
    pub records: Vec<Rewrite>,
    /// The variables that have been replaced. The term of each mentions only later ones of them.
    pub eliminated: Vec<(usize, TermId)>,
    /// What the atoms that always hold say outright of each variable.
    pub ranges: Vec<Interval>,
    pub pace: Pace<'p>,
    steps: Vec<Deduction>,
    supplied: HashMap<TermId, Supplied>,
}

/// An atom that holds at every solution, and the way to it from an assertion.
#[derive(Clone)]
pub struct Given {
    pub node: NodeId,
    assertion: u32,
    path: Vec<u32>,
}

/// Whether every summand is a variable.
pub fn is_linear(terms: &Terms, term: TermId) -> bool {
    terms.sum(term).summands.keys().all(|&summand| variable_of(terms, summand).is_some())
}

pub fn variable_of(terms: &Terms, term: TermId) -> Option<usize> {
    if let Term::Var(var) = terms.get(term) { Some(var.index()) } else { None }
}

impl<'p> Draft<'p> {
    pub fn new(problem: &Problem, pace: Pace<'p>) -> Draft<'p> {
        let (records, eliminated, steps, supplied) = Default::default();
        let (rewriter, ranges) =
            (Rewriter::new(problem), vec![Interval::ENTIRE; problem.variables.len()]);
        let mut draft = Draft { rewriter, records, eliminated, ranges, pace, steps, supplied };
        for given in draft.givens() {
            draft.note_bound(draft.atom_at(given.node));
        }
        draft
    }

    fn note_bound(&mut self, atom: Atom) -> Option<()> {
        let Sum { constant, summands } = self.terms().sum(atom.term);
        let (&term, coefficient) = summands.first_key_value().filter(|_| summands.len() == 1)?;
        let var = variable_of(self.terms(), term)?;
        let values = match atom.relation {
            Relation::Equal => Interval::ZERO,
            _ => -Interval::NONNEGATIVE,
        };
        let range = (values - Interval::from(&constant)) / Interval::from(coefficient);
        self.ranges[var] = self.ranges[var].tighten(range);
        Some(())
    }

    pub fn terms(&self) -> &Terms {
        &self.rewriter.problem.terms
    }

    pub fn terms_mut(&mut self) -> &mut Terms {
        self.rewriter.terms()
    }

    pub fn store(&mut self, sum: Sum) -> Option<TermId> {
        self.terms_mut().store(sum).ok()
    }

    /// The atom at a node that is known to be one.
    pub fn atom_at(&self, node: NodeId) -> Atom {
        match self.rewriter.problem.nodes[node.index()] {
            Node::Atom(atom) => atom,
            _ => unreachable!("the node is an atom"),
        }
    }

    /// The nodes of all atoms, from this node on.
    pub fn atoms_from(&self, first: usize) -> Vec<NodeId> {
        let nodes = (0..).zip(&self.rewriter.problem.nodes).skip(first);
        nodes.filter(|(_, node)| matches!(node, Node::Atom(_))).map(|(id, _)| NodeId(id)).collect()
    }

    /// The atoms that the assertions state outright, each once.
    pub fn givens(&self) -> Vec<Given> {
        let Problem { assertions, nodes, .. } = &self.rewriter.problem;
        let start = |(assertion, number): (&deltacert_spec::Assertion, u32)| Given {
            node: assertion.node,
            assertion: number,
            path: Vec::new(),
        };
        let mut pending: Vec<Given> = assertions.iter().zip(0..).map(start).collect();
        pending.reverse();
        let (mut givens, mut seen) = (Vec::new(), HashSet::new());
        while let Some(given) = pending.pop() {
            match &nodes[given.node.index()] {
                _ if !seen.insert(given.node) => {}
                Node::Atom(_) => givens.push(given),
                Node::And(inputs) => {
                    for (position, &node) in inputs.iter().enumerate().rev() {
                        let path = [&given.path[..], &[position as u32]].concat();
                        pending.push(Given { node, path, ..given });
                    }
                }
                _ => {}
            }
        }
        givens
    }

    /// The values of a term within the ranges.
    pub fn image(&self, term: TermId) -> Interval {
        self.image_on(term, &self.ranges)
    }

    pub fn image_on(&self, term: TermId, ranges: &[Interval]) -> Interval {
        let (tape, mut images) = (Tape::new(self.terms(), &[term], Library::Fast), Vec::new());
        tape.images(Inputs::variables(ranges), &mut images);
        (self.pace)(IMAGE_WORK * images.len() as u64);
        images[tape.outputs[0]].range
    }

    /// Rewrites an atom by the steps that `write` takes. If that fails, nothing has changed.
    pub fn attempt<T>(
        &mut self,
        node: NodeId,
        write: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<T> {
        let Rewriter { problem, supplied, .. } = &self.rewriter;
        let (nodes, variables, terms) =
            (problem.nodes.len(), problem.variables.len(), supplied.len());
        self.rewriter.begin(node.0).ok()?;
        let result = write(self).filter(|_| self.rewriter.finish(node.0).is_ok());
        let steps = std::mem::take(&mut self.steps);
        if result.is_some() {
            self.records.push(Rewrite { atom: node.0, steps });
            return result;
        }
        let Rewriter { problem, supplied, .. } = &mut self.rewriter;
        problem.nodes.truncate(nodes);
        problem.variables.truncate(variables);
        self.ranges.truncate(variables);
        for (term, _) in supplied.drain(terms..) {
            self.supplied.remove(&term);
        }
        None
    }

    /// Takes a step, and returns the number of the first atom that it makes known.
    pub fn step(&mut self, step: Deduction) -> Option<Known> {
        let (first, before) = (self.rewriter.known.len() as Known, self.terms().work);
        let is_valid = self.rewriter.step(&step).is_ok();
        ((self.pace)(UNIT_WORK * (self.terms().work - before) as u64) && is_valid).then_some(())?;
        self.steps.push(step);
        self.ranges.resize(self.rewriter.problem.variables.len(), Interval::ENTIRE);
        Some(first)
    }

    pub fn known(&self, atom: Known) -> Atom {
        self.rewriter.known[atom as usize]
    }

    /// Spells out those parts of a term that the certificate does not have yet.
    pub fn supply(&mut self, term: TermId) -> Option<Supplied> {
        if let Some(&index) = self.supplied.get(&term) {
            return Some(index);
        }
        let expression = match self.terms().get(term).clone() {
            Term::Var(var) => Expression::Variable(var.0),
            Term::State(_) => return None,
            Term::Sum(Sum { constant, summands }) => {
                let summands =
                    summands.into_iter().map(|(t, c)| Some((self.supply(t)?, Fraction(c))));
                Expression::Sum(Fraction(constant), summands.collect::<Option<_>>()?)
            }
            Term::Product(a, b) => Expression::Product(self.supply(a)?, self.supply(b)?),
            Term::Power(a, n) => Expression::Power(self.supply(a)?, n),
            Term::Unary(f, a) => Expression::Unary(f, self.supply(a)?),
            Term::Binary(f, a, b) => Expression::Binary(f, self.supply(a)?, self.supply(b)?),
        };
        self.step(Deduction::Term(expression))?;
        let index = self.rewriter.supplied.len() - 1;
        self.supplied.insert(self.rewriter.supplied[index].0, index as Supplied);
        Some(index as Supplied)
    }

    pub fn given(&mut self, Given { assertion, path, .. }: &Given) -> Option<Known> {
        self.step(Deduction::Given { assertion: *assertion, path: path.clone() })
    }

    /// A new variable for a term: its equation, and the variable as a term.
    pub fn define(&mut self, term: TermId) -> Option<(Known, TermId)> {
        let (supplied, range) = (self.supply(term)?, self.image(term));
        let equation = self.step(Deduction::Define(supplied))?;
        *self.ranges.last_mut()? = range;
        Some((equation, self.rewriter.problem.variables.last()?.term))
    }

    /// An atom with each term replaced by what its equation gives for it.
    pub fn substitute(&mut self, atom: Known, changes: &[(TermId, Known)]) -> Option<Known> {
        let mut spelt = Vec::new();
        for &(term, equation) in changes {
            let (own, whole) =
                (self.terms().sum(term), self.terms().sum(self.known(equation).term));
            let (summand, coefficient) = own.summands.iter().find(|(_, c)| **c != 0)?;
            let factor = -coefficient.clone() / whole.summands.get(summand).filter(|c| **c != 0)?;
            spelt.push(Change { term: self.supply(term)?, equation, factor: Fraction(factor) });
        }
        self.step(Deduction::Substitute { atom, changes: spelt })
    }

    /// The atom whose term is minus the sum of the parts: each a multiplier and negated atoms.
    pub fn identity(&mut self, term: Sum, parts: Vec<(Sum, Vec<Known>)>) -> Option<Known> {
        let mut spelt = Vec::new();
        for (multiplier, atoms) in parts {
            let multiplier = self.store(multiplier)?;
            spelt.push(Part { multiplier: self.supply(multiplier)?, atoms });
        }
        let term = self.store(term)?;
        let term = self.supply(term)?;
        self.step(Deduction::Identity { term, parts: spelt })
    }

    /// Splits on the sign of a term. Returns the number of the condition, in both branches.
    pub fn cases(&mut self, term: TermId) -> Option<Known> {
        let supplied = self.supply(term)?;
        self.step(Deduction::Cases(supplied))
    }

    pub fn keep(&mut self, atoms: Vec<Known>) -> Option<()> {
        self.step(Deduction::Keep(atoms)).map(drop)
    }

    pub fn variables(&self, term: TermId) -> Vec<usize> {
        self.terms().variables([term]).into_iter().map(VarId::index).collect()
    }

    pub fn variable_term(&self, var: usize) -> TermId {
        self.rewriter.problem.variables[var].term
    }

    pub fn scaled(&mut self, sum: Sum, factor: impl Into<Rational>) -> Option<Sum> {
        self.terms_mut().scale(sum, &factor.into()).ok()
    }
}
