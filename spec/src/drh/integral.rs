//! A problem that asserts an integral, seen as a model with one mode.
//!
//! Each solution of the problem gives a run to the model's goal, since the model keeps only what
//! the problem says of the start alone, of the end alone, and of the duration alone.

use super::explicit::solve;
use super::model::{Located, Mode, Model, Range};
use crate::context::Context;
use crate::diagnostic::Place;
use crate::flow::{Flow, FlowId};
use crate::formula::{Atom, Formula, FormulaId};
use crate::limits::Built;
use crate::problem::{Node, NodeId, Origin, Part, Problem, Trajectory};
use crate::sum::Sum;
use crate::term::{Terms, VarId};
use rug::Rational;
use std::collections::HashMap;
use std::sync::Arc;

impl Problem {
    /// `None` unless the node is an integral that every solution makes true.
    pub fn as_model(&self, node: NodeId) -> Built<Option<Model>> {
        let roots = Vec::from_iter(self.assertions.iter().map(|assertion| assertion.node));
        let certain = roots.first().map_or(Vec::new(), |&root| self.conjuncts(root));
        let asserted = self.trajectories.get(&node).filter(|_| certain.contains(&node));
        let Some(Trajectory { integral, flow, invariants }) = asserted else { return Ok(None) };
        let mut context = Context {
            terms: self.terms.clone(),
            variables: self.variables.clone(),
            ..Context::default()
        };
        let origin = |part| Origin { part, place: Place::START, span: 0..0, name: None };
        let mut located = |part, vector| {
            let formula = project(&mut context, &self.nodes, &roots, vector)?;
            Ok(vec![Located { mode: 0, formula, origin: origin(part) }])
        };
        let starts = located(Part::Init, &integral.start)?;
        let goals = located(Part::Goal, &integral.end)?;
        let invariants =
            invariants.iter().filter(|own| own.is_throughout() && certain.contains(&own.node));
        let invariants =
            invariants.map(|own| project(&mut context, &own.body.nodes, &[own.body.root], &[]));
        let invariants = invariants.collect::<Built<_>>()?;
        let positions = (0..flow.dimension()).collect();
        context.flows.push(Arc::new(Flow {
            positions,
            constants: Vec::new(),
            ..Flow::clone(flow)
        }));
        let range = |ends| Range { ends, origin: origin(Part::Range) };
        let ends = self.bounds(context.terms_mut(), &certain, integral.time);
        Ok(Some(Model {
            context,
            variables: (0..flow.dimension())
                .map(|component| (format!("{component:03}"), range(None)))
                .collect(),
            time: range(ends.map(|ends| ends.map(|end| Sum::from(end - &integral.origin)))),
            constants: HashMap::new(),
            modes: [(
                0,
                Mode { invariants, flow: FlowId(0), jumps: Vec::new(), origin: origin(Part::Mode) },
            )]
            .into(),
            starts,
            goals,
        }))
    }

    /// The range that some true nodes give a variable.
    fn bounds(&self, terms: &mut Terms, certain: &[NodeId], var: VarId) -> Option<[Rational; 2]> {
        let mut lowers = Vec::new();
        let mut uppers = Vec::new();
        for node in certain {
            let Node::Atom(atom) = self.nodes[node.index()] else { continue };
            for solved in solve(terms, atom, &[self.variables[var.index()].term]).ok()? {
                let bound = terms.sum(solved.term).as_constant().cloned();
                lowers.extend(bound.clone().filter(|_| solved.is_lower));
                uppers.extend(bound.filter(|_| solved.is_upper));
            }
        }
        Some([lowers.into_iter().max()?, uppers.into_iter().min()?])
    }
}

/// What the roots say of a vector, whose variable i becomes `State(i)`. Other leaves count as true.
fn project(
    context: &mut Context,
    nodes: &[Node],
    roots: &[NodeId],
    vector: &[VarId],
) -> Built<FormulaId> {
    let mut images = HashMap::from_iter(context.terms_mut().paired(vector)?);
    let truth = context.truth(true)?;
    let mut copies = Vec::new();
    let copied = |copies: &[FormulaId], inputs: &[NodeId]| {
        inputs.iter().map(|input| copies.get(input.index()).copied().unwrap_or(truth)).collect()
    };
    for node in nodes {
        let formula = match node {
            Node::And(inputs) => Formula::And(copied(&copies, inputs)),
            Node::Or(inputs) => Formula::Or(copied(&copies, inputs)),
            Node::Atom(atom)
                if context.terms.variables([atom.term]).iter().all(|var| vector.contains(var)) =>
            {
                Formula::Atom(Atom {
                    term: context.terms_mut().substitute(atom.term, &mut images)?,
                    ..*atom
                })
            }
            _ => Formula::And(Vec::new()),
        };
        copies.push(context.insert(formula)?);
    }
    context.insert(Formula::And(copied(&copies, roots)))
}
