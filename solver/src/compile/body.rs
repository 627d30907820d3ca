//! The compiled body of a `forall_t`: any Boolean combination of atoms over a flow's state.

use super::{AtomCode, Judgement, Scratch};
use crate::numeric::Interval;
use crate::tape::{Inputs, Op};
use deltacert_spec::{Body, Node, NodeId, Terms, VarId};
use std::collections::HashMap;

/// An excess is cut off at this size, so that differences of two stay finite.
pub const LARGEST_EXCESS: f64 = 1e30;

/// Narrowing may visit each part this often, and a larger body gets no more visits than one of the
/// second size.
const VISITS_PER_PART: usize = 4;
const MOST_PARTS: usize = 256;

enum Part {
    And(Vec<usize>),
    Or(Vec<usize>),
    /// The node of a Boolean variable in the formula, and the value that it must have.
    Switch(NodeId, bool),
    Atom(AtomCode),
}

pub struct BodyCode {
    parts: Vec<Part>,
    root: usize,
    /// The components, the variables and the Boolean nodes that it mentions.
    pub components: Vec<usize>,
    pub constants: Vec<usize>,
    pub switches: Vec<NodeId>,
}

/// The values of the formula's nodes.
pub type Switches<'a> = &'a [Option<bool>];

impl BodyCode {
    /// `nodes` has the formula's node for each Boolean variable of the body.
    pub fn new(terms: &Terms, nodes: &HashMap<VarId, NodeId>, body: &Body) -> BodyCode {
        let indices = |inputs: &[NodeId]| inputs.iter().map(|input| input.index()).collect();
        let switch = |node: &Node, value| match node {
            Node::Bool(var) => Part::Switch(nodes[var], value),
            _ => unreachable!("a body has no other leaves, and negates only Boolean variables"),
        };
        let part = |node: &Node| match node {
            Node::And(inputs) => Part::And(indices(inputs)),
            Node::Or(inputs) => Part::Or(indices(inputs)),
            Node::Atom(atom) => Part::Atom(AtomCode::new(terms, atom)),
            Node::Not(input) => switch(&body.nodes[input.index()], false),
            _ => switch(node, true),
        };
        let parts: Vec<Part> = body.nodes.iter().map(part).collect();
        let (mut components, mut constants, mut switches) = (Vec::new(), Vec::new(), Vec::new());
        for part in &parts {
            match part {
                Part::Switch(node, _) => switches.push(*node),
                Part::Atom(atom) => atom.tape.ops.iter().for_each(|op| match op {
                    Op::State(component) if !components.contains(component) => {
                        components.push(*component)
                    }
                    Op::Var(var) => constants.push(*var),
                    _ => {}
                }),
                _ => {}
            }
        }
        BodyCode { parts, root: body.root.index(), components, constants, switches }
    }

    /// The largest value under `and` and the least under `or`. A switch is best where it may be
    /// as wanted, if `hopeful`, and otherwise only where it is.
    fn fold(
        &self,
        switches: Switches,
        hopeful: bool,
        mut of_atom: impl FnMut(&AtomCode) -> f64,
    ) -> f64 {
        if let [Part::Atom(atom)] = &self.parts[..] {
            return of_atom(atom);
        }
        let mut values: Vec<f64> = Vec::with_capacity(self.parts.len());
        for part in &self.parts {
            values.push(match part {
                Part::And(inputs) => {
                    inputs.iter().map(|&i| values[i]).fold(f64::NEG_INFINITY, f64::max)
                }
                Part::Or(inputs) => inputs.iter().map(|&i| values[i]).fold(f64::INFINITY, f64::min),
                Part::Switch(node, wanted) => {
                    match switches[node.index()].map_or(hopeful, |value| value == *wanted) {
                        true => f64::NEG_INFINITY,
                        false => f64::INFINITY,
                    }
                }
                Part::Atom(atom) => of_atom(atom),
            });
        }
        values[self.root]
    }

    /// Whether the body is false everywhere in a box.
    pub fn is_violated(
        &self,
        inputs: Inputs<Interval>,
        switches: Switches,
        scratch: &mut Scratch,
    ) -> bool {
        let refuted = |atom: &AtomCode| {
            f64::from(u8::from(matches!(atom.judge(inputs, scratch), Judgement::Refuted { .. })))
        };
        self.fold(switches, true, refuted) > 0.0
    }

    /// A bound on how far the body is from holding, anywhere in a box.
    pub fn slack(
        &self,
        inputs: Inputs<Interval>,
        switches: Switches,
        scratch: &mut Scratch,
    ) -> f64 {
        self.fold(switches, false, |atom| atom.slack(inputs, scratch)).max(0.0)
    }

    /// How far the body is from holding at a point: negative if it does with room.
    pub fn excess(&self, inputs: Inputs<f64>, switches: Switches, scratch: &mut Scratch) -> f64 {
        self.fold(switches, false, |atom| atom.excess(atom.value(inputs, scratch)))
            .clamp(-LARGEST_EXCESS, LARGEST_EXCESS)
    }

    /// Proposes narrower `states` that still hold every state at which the body is true.
    pub fn narrow(
        &self,
        variables: &[Interval],
        states: &mut [Interval],
        switches: Switches,
        scratch: &mut Scratch,
    ) {
        let mut budget = VISITS_PER_PART * self.parts.len().min(MOST_PARTS);
        self.narrow_part(self.root, variables, states, switches, (scratch, &mut budget));
    }

    /// Returns whether the part may be true at all. A shared part can be reached by very many
    /// paths, so the visits have a budget.
    fn narrow_part(
        &self,
        part: usize,
        variables: &[Interval],
        states: &mut [Interval],
        switches: Switches,
        (scratch, budget): (&mut Scratch, &mut usize),
    ) -> bool {
        *budget = budget.saturating_sub(1);
        match &self.parts[part] {
            _ if *budget == 0 => true,
            Part::And(inputs) => inputs
                .iter()
                .all(|&i| self.narrow_part(i, variables, states, switches, (scratch, budget))),
            Part::Or(inputs) => {
                let options = inputs.iter().filter_map(|&input| {
                    let mut option = states.to_vec();
                    self.narrow_part(input, variables, &mut option, switches, (scratch, budget))
                        .then_some(option)
                });
                let hull = options.reduce(|a, b| a.iter().zip(b).map(|(a, b)| a.hull(b)).collect());
                hull.map(|hull| states.copy_from_slice(&hull)).is_some()
            }
            Part::Switch(node, wanted) => switches[node.index()] != Some(!wanted),
            Part::Atom(atom) => {
                if matches!(
                    atom.judge(Inputs { variables, states }, scratch),
                    Judgement::Refuted { .. }
                ) {
                    return false;
                }
                atom.tape.project(
                    &scratch.images,
                    atom.target(),
                    &mut scratch.ranges,
                    &mut scratch.partial_sums,
                );
                for (op, &range) in atom.tape.ops.iter().zip(&scratch.ranges) {
                    if let Op::State(component) = *op {
                        states[component] = range;
                    }
                }
                true
            }
        }
    }
}
