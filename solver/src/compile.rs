//! A problem in the form that the search works on: tapes, and who watches what.

mod atom;
mod body;
mod groups;

pub use atom::{AtomCode, Judgement, Scratch};
pub use body::{BodyCode, LARGEST_EXCESS, Switches};
pub use groups::Groups;

use crate::flow::Field;
use crate::numeric::Interval;
use deltacert_spec::{Body, Node, NodeId, Problem, Sort, Violation};
use std::collections::HashMap;
use std::sync::Arc;

/// A value of a minimised objective that no witness exceeds.
pub const WORST_COST: f64 = 1e200;

pub struct Compiled<'p> {
    pub problem: &'p Problem,
    atoms: Vec<Option<AtomCode>>,
    integrals: HashMap<NodeId, IntegralCode>,
    /// For each variable, the atoms and integrals that a narrower range may let prune.
    pub watchers: Vec<Vec<NodeId>>,
    /// For each `forall_t`, the integrals that it is attached to.
    pub attached: HashMap<NodeId, Vec<NodeId>>,
    /// The integrals that are a part of another's trajectory, and so share its inputs.
    pub parts: HashMap<NodeId, PartOfRun>,
    pub groups: Groups,
    pub is_integer: Vec<bool>,
    /// The variable that bounds the objective, and a value for it that every solution reaches.
    pub level: Option<(usize, f64)>,
}

/// The integral that another is a part of, and the one that ends where that part begins.
#[derive(Clone, Copy)]
pub struct PartOfRun {
    pub whole: NodeId,
    pub after: Option<NodeId>,
}

fn parts(problem: &Problem) -> HashMap<NodeId, PartOfRun> {
    let mut parts = HashMap::new();
    for Violation { whole, prefix, rest } in &problem.negations.violations {
        let Some((whole, prefix)) = problem.node_of(whole).zip(problem.node_of(prefix)) else {
            continue;
        };
        parts.insert(prefix, PartOfRun { whole, after: None });
        let rest = rest.as_ref().and_then(|rest| problem.node_of(rest));
        parts.extend(rest.map(|rest| (rest, PartOfRun { whole, after: Some(prefix) })));
    }
    parts
}

/// An integral. Its vectors hold the indices of variables.
pub struct IntegralCode {
    pub node: NodeId,
    pub flow: u32,
    pub field: Arc<Field>,
    /// The same, for a flowpipe that starts from a set.
    pub carrying: Arc<Field>,
    pub origin: Interval,
    pub time: usize,
    pub start: Vec<usize>,
    pub end: Vec<usize>,
    pub invariants: Vec<InvariantCode>,
}

pub struct InvariantCode {
    pub node: NodeId,
    /// The times since the start that are surely in the window, and those that may be.
    pub inner: Interval,
    pub outer: Interval,
    pub is_throughout: bool,
    pub body: Arc<BodyCode>,
}

impl IntegralCode {
    /// The field for a flowpipe that starts from a set, or else from a box.
    pub fn field_for(&self, is_from_set: bool) -> &Field {
        if is_from_set { &self.carrying } else { &self.field }
    }

    /// The variables of the integral itself.
    pub fn variables(&self) -> impl Iterator<Item = usize> {
        self.start.iter().chain(&self.end).copied().chain([self.time])
    }

    /// The variables of the end at which a flowpipe starts, and of the other.
    pub fn vectors(&self, backward: bool) -> (&[usize], &[usize]) {
        if backward { (&self.end, &self.start) } else { (&self.start, &self.end) }
    }

    /// The durations that a box allows, negative ones included.
    pub fn duration(&self, boxes: &[Interval]) -> Interval {
        boxes[self.time] - self.origin
    }
}

impl<'p> Compiled<'p> {
    pub fn new(problem: &'p Problem) -> Compiled<'p> {
        let atom = |node: &Node| {
            if let Node::Atom(atom) = node {
                Some(AtomCode::new(&problem.terms, atom))
            } else {
                None
            }
        };
        let mut compiled = Compiled {
            problem,
            parts: parts(problem),
            atoms: problem.nodes.iter().map(atom).collect(),
            integrals: HashMap::new(),
            watchers: vec![Vec::new(); problem.variables.len()],
            attached: HashMap::new(),
            groups: Groups::new(problem),
            level: problem.objective().map(|(level, is_maximised)| {
                (level.index(), if is_maximised { -WORST_COST } else { WORST_COST })
            }),
            is_integer: problem
                .variables
                .iter()
                .map(|variable| variable.sort == Sort::Int)
                .collect(),
        };
        for (atom, node) in compiled.atoms.iter().zip(0..) {
            atom.iter()
                .flat_map(|atom| &atom.variables)
                .for_each(|input| compiled.watchers[input.index].push(NodeId(node)));
        }
        compiled.add_integrals();
        compiled
    }

    fn add_integrals(&mut self) {
        let problem = self.problem;
        let (mut fields, mut bodies) =
            (HashMap::new(), HashMap::<*const Body, Arc<BodyCode>>::new());
        for (&node, trajectory) in &problem.trajectories {
            let integral = &trajectory.integral;
            let [field, carrying] = fields.entry(integral.flow).or_insert_with(|| {
                let field = Field::new(&problem.terms, &trajectory.flow);
                [field.clone(), field.carrying()].map(Arc::new)
            });
            let invariants = trajectory.invariants.iter().map(|invariant| {
                let body = bodies.entry(Arc::as_ptr(&invariant.body));
                let from = Interval::from(&invariant.from);
                let until =
                    invariant.until.as_ref().map_or(Interval::point(f64::INFINITY), Interval::from);
                self.attached.entry(invariant.node).or_default().push(node);
                InvariantCode {
                    node: invariant.node,
                    inner: Interval::new(from.hi, until.lo),
                    outer: Interval::new(from.lo, until.hi),
                    is_throughout: invariant.is_throughout(),
                    body: body
                        .or_insert_with(|| {
                            Arc::new(BodyCode::new(
                                &problem.terms,
                                &problem.switches,
                                &invariant.body,
                            ))
                        })
                        .clone(),
                }
            });
            let code = IntegralCode {
                node,
                flow: integral.flow.0,
                field: field.clone(),
                carrying: carrying.clone(),
                origin: Interval::from(&integral.origin),
                time: integral.time.index(),
                start: integral.start.iter().map(|var| var.index()).collect(),
                end: integral.end.iter().map(|var| var.index()).collect(),
                invariants: invariants.collect(),
            };
            let constants = code
                .invariants
                .iter()
                .flat_map(|invariant| invariant.body.constants.iter().copied());
            code.variables().chain(constants).for_each(|var| self.watchers[var].push(node));
            for switch in code.invariants.iter().flat_map(|invariant| &invariant.body.switches) {
                self.attached.entry(*switch).or_default().push(node);
            }
            self.integrals.insert(node, code);
        }
    }

    pub fn as_atom(&self, node: NodeId) -> Option<&AtomCode> {
        self.atoms.get(node.index())?.as_ref()
    }

    /// The atom at a node that is known to be one.
    pub fn atom(&self, node: NodeId) -> &AtomCode {
        self.as_atom(node).expect("the node is an atom")
    }

    pub fn as_integral(&self, node: NodeId) -> Option<&IntegralCode> {
        self.integrals.get(&node)
    }

    /// The integral at a node that is known to be one.
    pub fn integral(&self, node: NodeId) -> &IntegralCode {
        &self.integrals[&node]
    }

    /// Whether linear arithmetic is all that there is to it.
    pub fn is_linear(&self) -> bool {
        !self.has_dynamics() && self.atoms.iter().flatten().all(|atom| atom.is_linear)
    }

    /// Whether some flow does more than move at constant rates.
    pub fn has_dynamics(&self) -> bool {
        self.integrals.values().any(|integral| !integral.field.has_constant_rates())
    }
}
