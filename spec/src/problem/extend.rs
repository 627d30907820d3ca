//! Adding to a problem what a certificate has deduced. New nodes and variables get the next
//! numbers.

use crate::context::Sort::{Int, Real};
use crate::context::{Role, Variable};
use crate::formula::Atom;
use crate::limits::Built;
use crate::problem::{Assertion, Body, Node, NodeId, Problem};
use crate::term::{STORAGE_WORK, TermId, Terms, VarId, reachable};
use rug::Rational;
use std::collections::HashMap;
use std::slice::from_mut;
use std::sync::Arc;

impl Body {
    /// One gate over some leaves.
    pub fn of(gate: fn(Vec<NodeId>) -> Node, mut nodes: Vec<Node>) -> Body {
        let root = NodeId(nodes.len() as u32);
        nodes.push(gate((0..root.0).map(NodeId).collect()));
        Body { nodes, root }
    }
}

impl Problem {
    pub fn terms_mut(&mut self) -> &mut Terms {
        Arc::make_mut(&mut self.terms)
    }

    pub fn push(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        NodeId(self.nodes.len() as u32 - 1)
    }

    /// Asserts a new node, as if the first assertion had stated it.
    pub fn assert(&mut self, node: Node) {
        let node = self.push(node);
        let origin = self.assertions[0].origin.clone();
        self.assertions.push(Assertion { node, origin });
    }

    /// The problem with values in place of some variables, in its atoms. Nodes keep their numbers.
    pub fn fixed(mut self, values: &[(VarId, &Rational)]) -> Built<Problem> {
        let terms = Arc::make_mut(&mut self.terms);
        let mut images = HashMap::new();
        for &(var, value) in values {
            images.insert(self.variables[var.index()].term, terms.store(value.into())?);
        }
        for node in &mut self.nodes {
            if let Node::Atom(atom) = node {
                atom.term = terms.substitute(atom.term, &mut images)?;
            }
        }
        Ok(self)
    }

    /// A new variable of the certificate's.
    pub fn supply(&mut self, is_integer: bool) -> Built<VarId> {
        let var = VarId(self.variables.len() as u32);
        let term = self.terms_mut().variable(var, is_integer)?;
        let name = format!("supplied!{}", var.0).into();
        let sort = if is_integer { Int } else { Real };
        self.variables.push(Variable { name, sort, role: Role::Supplied, term });
        Ok(var)
    }

    /// The nodes that are true at every solution at which `scope` is.
    pub fn conjuncts(&self, scope: NodeId) -> Vec<NodeId> {
        let roots = self.assertions.iter().map(|assertion| assertion.node).chain([scope]);
        reachable(roots, |node| match &self.nodes[node.index()] {
            Node::And(inputs) => inputs.clone(),
            _ => Vec::new(),
        })
    }

    /// A copy of a body, with these variables for its states.
    pub fn at(&mut self, body: &Body, states: &[VarId]) -> Built<NodeId> {
        let images = self.terms_mut().at_variables(states)?;
        self.copy(body, images)
    }

    /// A copy of a body, with terms replaced by their images. Boolean variables keep their nodes.
    pub fn copy(&mut self, body: &Body, mut images: HashMap<TermId, TermId>) -> Built<NodeId> {
        let mut copies: Vec<NodeId> = Vec::new();
        for mut node in body.nodes.iter().cloned() {
            let inputs = match &mut node {
                Node::And(inputs) | Node::Or(inputs) => inputs.as_mut_slice(),
                Node::Not(input) => from_mut(input),
                Node::Atom(Atom { term, .. }) => {
                    *term = self.terms_mut().substitute(*term, &mut images)?;
                    &mut []
                }
                _ => &mut [],
            };
            inputs.iter_mut().for_each(|input| *input = copies[input.index()]);
            self.terms_mut().charge(STORAGE_WORK + inputs.len())?;
            copies.push(if let Node::Bool(var) = node {
                self.switches[&var]
            } else {
                self.push(node)
            });
        }
        Ok(copies[body.root.index()])
    }
}
