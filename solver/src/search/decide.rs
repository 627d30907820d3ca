//! Which literal to decide next.
//!
//! Only a true disjunction with no true input needs a decision. In an unrolling they are taken
//! in path order, so that each flowpipe starts from a known box; elsewhere by their part in
//! recent conflicts. The input chosen is the one that the box makes most plausible.

use crate::compile::Judgement;
use crate::state::Branch;
use crate::tape::Inputs;
use deltacert_certs::Literal;
use deltacert_spec::{Node, NodeId, Relation, Role};

pub struct Decider {
    /// Each disjunction, with the input that was last seen to make it true.
    disjunctions: Vec<(NodeId, NodeId)>,
    /// The Boolean variables that invariants mention. A witness needs their values.
    pub switches: Vec<NodeId>,
    /// Whether a run goes on after each stay. Out of path order, these make shorter runs come first.
    sequels: Vec<NodeId>,
    activity: Vec<f64>,
    bump: f64,
    pub in_path_order: bool,
}

/// How far below a disjunction the plausibility of an input is looked for.
const LOOKAHEAD: usize = 4;

/// The factor by which the weight of a conflict grows, against all earlier ones.
const ACTIVITY_GROWTH: f64 = 1.05;

/// At this weight all activities are scaled down, before they overflow.
const LARGEST_BUMP: f64 = 1e100;

/// An open atom stays this far from 0 and 1, which are kept for what is certain.
const DOUBT: f64 = 0.01;

impl Decider {
    pub fn new(branch: &Branch) -> Decider {
        let problem = branch.compiled.problem;
        let disjunction = |(node, id): (&Node, u32)| {
            if let Node::Or(inputs) = node { Some((NodeId(id), *inputs.first()?)) } else { None }
        };
        let mut switches: Vec<NodeId> = problem
            .switches
            .values()
            .copied()
            .filter(|node| branch.compiled.attached.contains_key(node))
            .collect();
        switches.sort_unstable();
        let sequels = problem
            .switches
            .iter()
            .filter(|(var, _)| problem.variables[var.index()].role == Role::Sequel);
        let mut sequels = Vec::from_iter(sequels.filter(|_| !branch.compiled.has_dynamics()));
        sequels.sort_unstable();
        Decider {
            sequels: sequels.into_iter().map(|own| *own.1).collect(),
            disjunctions: problem.nodes.iter().zip(0..).filter_map(disjunction).collect(),
            switches,
            activity: vec![0.0; branch.trail.values.len()],
            bump: 1.0,
            in_path_order: branch.compiled.has_dynamics(),
        }
    }

    pub fn note_conflict(&mut self, nodes: impl Iterator<Item = u32>) {
        nodes.for_each(|node| self.activity[node as usize] += self.bump);
        self.bump *= ACTIVITY_GROWTH;
        if self.bump > LARGEST_BUMP {
            self.activity
                .iter_mut()
                .chain([&mut self.bump])
                .for_each(|activity| *activity *= 1.0 / LARGEST_BUMP);
        }
    }

    /// The next decision, or `None` if the true leaves already make every assertion true.
    pub fn next(&mut self, branch: &mut Branch) -> Option<Literal> {
        let (nodes, trail) = (&branch.compiled.problem.nodes, &branch.trail);
        let open = self.sequels.iter().find(|own| !trail.is_true(**own));
        if let Some(sequel) = open.filter(|own| trail.values[own.index()].is_none()) {
            return Some(Literal { node: sequel.0, value: false });
        }
        let mut chosen: Option<(&[NodeId], f64)> = None;
        for (gate, support) in &mut self.disjunctions {
            let Node::Or(inputs) = &nodes[gate.index()] else { continue };
            if !trail.is_true(*gate) || trail.is_true(*support) {
                continue;
            } else if let Some(&input) = inputs.iter().find(|&&input| trail.is_true(input)) {
                *support = input;
                continue;
            }
            let open = inputs.iter().filter(|input| trail.values[input.index()].is_none());
            let activity = open.map(|input| self.activity[input.index()]).fold(0.0, f64::max);
            chosen = chosen.filter(|(_, best)| *best >= activity).or(Some((inputs, activity)));
            if self.in_path_order {
                break;
            }
        }
        let Some((inputs, _)) = chosen else {
            let open = self.switches.iter().find(|switch| trail.values[switch.index()].is_none());
            return open.map(|switch| Literal { node: switch.0, value: true });
        };
        let mut best = None;
        for &input in inputs {
            if branch.trail.values[input.index()].is_none() {
                let plausibility = plausibility(branch, input, LOOKAHEAD);
                let activity = if self.in_path_order || plausibility == 1.0 {
                    0.0
                } else {
                    self.activity[input.index()]
                };
                let rank = (plausibility == 1.0, activity, plausibility);
                best = best.filter(|(_, best)| *best >= rank).or(Some((input, rank)));
            }
        }
        best.map(|(input, _)| Literal { node: input.0, value: true })
    }
}

/// From 0 if a node is false on the box to 1 if it is true: about the share on which it holds.
fn plausibility(branch: &mut Branch, node: NodeId, depth: usize) -> f64 {
    if let Some(value) = branch.trail.values[node.index()] {
        return f64::from(u8::from(value));
    }
    match &branch.compiled.problem.nodes[node.index()] {
        Node::And(inputs) if depth > 0 => {
            inputs.iter().map(|&input| plausibility(branch, input, depth - 1)).product()
        }
        Node::Or(inputs) if depth > 0 => {
            inputs.iter().map(|&input| plausibility(branch, input, depth - 1)).fold(0.0, f64::max)
        }
        Node::Atom(_) => {
            let atom = branch.compiled.atom(node);
            match atom.judge(Inputs::variables(&branch.trail.boxes), &mut branch.scratch) {
                Judgement::Refuted { .. } => 0.0,
                Judgement::Entailed => 1.0,
                Judgement::Open => {
                    let range = branch.scratch.images[atom.tape.outputs[0]].range;
                    let is_measurable =
                        atom.relation != Relation::Equal && range.width().is_normal();
                    if is_measurable {
                        (-range.lo / range.width()).clamp(DOUBT, 1.0 - DOUBT)
                    } else {
                        UNKNOWN
                    }
                }
            }
        }
        _ => UNKNOWN,
    }
}

/// The plausibility of what the box says nothing about. It is near 1, so that a long conjunction
/// is not ruled out for its length.
const UNKNOWN: f64 = 0.95;
