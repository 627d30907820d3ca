//! Which literal to decide next.
//!
//! Only a true disjunction with no true input needs a decision. In an unrolling they are taken
//! in path order, so that each flowpipe starts from a known box; elsewhere by their part in
//! recent conflicts. The input chosen is the one that the box makes most plausible.

use super::Engine;
use crate::compile::Judgement;
use crate::tape::Inputs;
use deltacert_certs::Literal;
use deltacert_spec::{Node, NodeId, Relation};

pub struct Decider {
    /// Each disjunction, with the input that was last seen to make it true.
    disjunctions: Vec<(NodeId, NodeId)>,
    /// The Boolean variables that invariants mention. A witness needs their values.
    pub switches: Vec<NodeId>,
    activity: Vec<f64>,
    bump: f64,
    pub in_path_order: bool,
}

/// How far below a disjunction the plausibility of an input is looked for.
const LOOKAHEAD: usize = 4;

/// The factor by which the weight of a conflict grows, against all earlier ones.
const ACTIVITY_GROWTH: f64 = 1.05;

impl Decider {
    pub fn new(engine: &Engine) -> Decider {
        let problem = engine.compiled.problem;
        let disjunction = |(node, id): (&Node, u32)| {
            if let Node::Or(inputs) = node { Some((NodeId(id), *inputs.first()?)) } else { None }
        };
        let mut switches: Vec<NodeId> =
            problem.switches.values().copied().filter(|node| engine.compiled.attached.contains_key(node)).collect();
        switches.sort_unstable();
        Decider {
            disjunctions: problem.nodes.iter().zip(0..).filter_map(disjunction).collect(),
            switches,
            activity: vec![0.0; engine.trail.values.len()],
            bump: 1.0,
            in_path_order: engine.compiled.has_dynamics(),
        }
    }

    pub fn note_conflict(&mut self, nodes: impl Iterator<Item = u32>) {
        nodes.for_each(|node| self.activity[node as usize] += self.bump);
        self.bump *= ACTIVITY_GROWTH;
        if self.bump > 1e100 {
            self.activity.iter_mut().chain([&mut self.bump]).for_each(|activity| *activity *= 1e-100);
        }
    }

    /// The next decision, or `None` if the true leaves already make every assertion true.
    pub fn next(&mut self, engine: &mut Engine) -> Option<Literal> {
        let (nodes, trail) = (&engine.compiled.problem.nodes, &engine.trail);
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
            if engine.trail.values[input.index()].is_none() {
                let plausibility = plausibility(engine, input, LOOKAHEAD);
                let activity =
                    if self.in_path_order || plausibility == 1.0 { 0.0 } else { self.activity[input.index()] };
                let rank = (plausibility == 1.0, activity, plausibility);
                best = best.filter(|(_, best)| *best >= rank).or(Some((input, rank)));
            }
        }
        best.map(|(input, _)| Literal { node: input.0, value: true })
    }
}

/// From 0 if a node is false on the box to 1 if it is true: about the share on which it holds.
fn plausibility(engine: &mut Engine, node: NodeId, depth: usize) -> f64 {
    if let Some(value) = engine.trail.values[node.index()] {
        return f64::from(u8::from(value));
    }
    match &engine.compiled.problem.nodes[node.index()] {
        Node::And(inputs) if depth > 0 => inputs.iter().map(|&input| plausibility(engine, input, depth - 1)).product(),
        Node::Or(inputs) if depth > 0 => {
            inputs.iter().map(|&input| plausibility(engine, input, depth - 1)).fold(0.0, f64::max)
        }
        Node::Atom(_) => {
            let atom = engine.compiled.atom(node);
            match atom.judge(Inputs::variables(&engine.trail.boxes), &mut engine.scratch) {
                Judgement::Refuted { .. } => 0.0,
                Judgement::Entailed => 1.0,
                Judgement::Open => {
                    let range = engine.scratch.images[atom.tape.outputs[0]].range;
                    let is_measurable = atom.relation != Relation::Equal && range.width().is_normal();
                    if is_measurable { (-range.lo / range.width()).clamp(0.01, 0.99) } else { UNKNOWN }
                }
            }
        }
        _ => UNKNOWN,
    }
}

/// The plausibility of what the box says nothing about. It is near 1, so that a long conjunction
/// is not ruled out for its length.
const UNKNOWN: f64 = 0.95;
