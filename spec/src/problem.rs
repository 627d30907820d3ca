//! One query, in negation normal form: what the solver decides and the checker checks.

mod extend;

use crate::context::Variable;
use crate::diagnostic::{Diagnostic, Place};
use crate::flow::{Flow, Integral};
use crate::formula::{Atom, FormulaId};
use crate::quantifier::Quantifier;
use crate::sum::Sum;
use crate::term::{TermId, Terms, VarId};
use rug::Rational;
use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::sync::Arc;

/// A node of a formula in negation normal form. Until a certificate rewrites the formula, inputs
/// have smaller ids than their gate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub u32);

impl NodeId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// With no inputs, this is `true`.
    And(Vec<NodeId>),
    /// With no inputs, this is `false`.
    Or(Vec<NodeId>),
    /// The negation of a `Bool` node.
    Not(NodeId),
    Bool(VarId),
    Atom(Atom),
    /// An integral; [`Problem::trajectories`] describes it.
    Integral(Box<Integral>),
    /// A `forall_t`. It constrains the trajectories that list it among their invariants.
    ForallT(usize),
    /// A `forall`; [`Problem::quantifiers`] describes it.
    Forall(FormulaId),
}

/// The body of a `forall`, or that of a `forall_t` over the components of a flow. Its ids are its
/// own.
#[derive(Debug)]
pub struct Body {
    pub nodes: Vec<Node>,
    pub root: NodeId,
}

/// A `forall_t`, as it applies to one integral. Its window is in time since the start.
#[derive(Clone, Debug)]
pub struct Invariant {
    pub node: NodeId,
    pub from: Rational,
    /// `None` is the end of the integral.
    pub until: Option<Rational>,
    pub body: Arc<Body>,
}

impl Invariant {
    pub fn applies_at(&self, time: &Rational) -> bool {
        self.from <= *time && self.until.as_ref().is_none_or(|until| time <= until)
    }

    /// Whether the window is all of the integral.
    pub fn is_throughout(&self) -> bool {
        self.from <= 0 && self.until.is_none()
    }
}

/// An integral, with the invariants that are attached to it.
#[derive(Clone, Debug)]
pub struct Trajectory {
    pub integral: Integral,
    pub flow: Arc<Flow>,
    pub invariants: Vec<Invariant>,
}

/// A `forall_t`, and the integrals that it is attached to. They need not have nodes.
#[derive(Clone, Debug)]
pub struct Watch {
    pub node: NodeId,
    pub place: Place,
    pub integrals: Vec<Integral>,
}

/// A negated integral, and the one that stands for where its solution really ends.
#[derive(Clone, Debug)]
pub struct Departure {
    pub denied: Integral,
    pub actual: Integral,
}

/// An integral with inputs on which a `forall_t` fails, and its parts before and after that.
#[derive(Clone, Debug)]
pub struct Violation {
    pub whole: Integral,
    pub prefix: Integral,
    pub rest: Option<Integral>,
}

/// The integrals that negations have added to a problem, as far as a witness can misuse them.
#[derive(Clone, Debug, Default)]
pub struct Negations {
    pub departures: Vec<Departure>,
    pub violations: Vec<Violation>,
}

/// The kinds of statement in a source. Only a model has the last four.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Assertion,
    Range,
    /// The objective is at most this variable, or at least if it is maximised.
    Objective {
        level: VarId,
        is_maximised: bool,
    },
    Init,
    Mode,
    Jump,
    Goal,
}

/// Where an assertion comes from.
#[derive(Clone, Debug)]
pub struct Origin {
    pub part: Part,
    pub place: Place,
    /// The bytes of the decoded source that state it.
    pub span: Range<usize>,
    /// Its `:named` label, or the part of the model that it states.
    pub name: Option<String>,
}

#[derive(Clone, Debug)]
pub struct Assertion {
    pub node: NodeId,
    pub origin: Origin,
}

/// The conjunction of some assertions. Declared domains are among them.
#[derive(Clone, Debug, Default)]
pub struct Problem {
    pub terms: Arc<Terms>,
    pub variables: Vec<Variable>,
    pub flows: Vec<Arc<Flow>>,
    pub nodes: Vec<Node>,
    pub assertions: Vec<Assertion>,
    /// The trajectory of each `Integral` node.
    pub trajectories: BTreeMap<NodeId, Trajectory>,
    pub quantifiers: BTreeMap<NodeId, Arc<Quantifier>>,
    /// The node of each Boolean variable that the formula or an invariant mentions.
    pub switches: HashMap<VarId, NodeId>,
    pub watched: Vec<Watch>,
    pub negations: Negations,
    /// The width of each range of a bound variable, where that is not plainly rational.
    pub widths: Vec<(Place, Sum)>,
    /// The term of each equation that names a number with many `ite` cases, and its place.
    pub definitions: HashMap<TermId, Place>,
    pub warnings: Vec<Diagnostic>,
}

impl Problem {
    pub fn node_of(&self, integral: &Integral) -> Option<NodeId> {
        self.trajectories.iter().find(|(_, own)| own.integral == *integral).map(|(node, _)| *node)
    }

    /// The place of the assertion that a node was first made for.
    pub fn place_of(&self, node: NodeId) -> Place {
        let first = self.assertions.iter().find(|assertion| assertion.node >= node);
        first.map_or(Place::START, |assertion| assertion.origin.place)
    }

    /// The variable that bounds the objective, if there is one, and whether that is maximised.
    pub fn objective(&self) -> Option<(VarId, bool)> {
        self.assertions.iter().find_map(|assertion| match assertion.origin.part {
            Part::Objective { level, is_maximised } => Some((level, is_maximised)),
            _ => None,
        })
    }
}
