//! Sets of points that formulas describe, and random points in them. Coordinate i is `State(i)`.

use crate::compile::{BodyCode, Scratch};
use crate::numeric::Interval;
use crate::tape::Inputs;
use deltacert_spec::{Atom, Body, Context, Formula, FormulaId, Node, NodeId, Relation, Terms};
use std::collections::HashMap;

pub type Point = Vec<f64>;

/// A point counts as inside if it misses by less than this share of its size, or of 1.
pub const TOLERANCE: f64 = 1e-7;

/// A coordinate that is chosen keeps this share of its size as room, for rounding.
const ROOM: f64 = 1e-9;

/// The chance that a coordinate takes an end of its range, since the worst cases are often there.
const CORNER_CHANCE: f64 = 0.6;

/// How many choices of all coordinates may miss.
const TRIES: usize = 4;

/// The steps towards a thin region, and the share of a range over which a slope is measured.
const NEWTON_STEPS: usize = 12;
const NUDGE: f64 = 1e-6;

/// A point's size counts up to this. Further out, `TOLERANCE` would allow any excess.
const LARGEST_SIZE: f64 = 1e9;

/// A formula as it is put together.
#[derive(Default)]
pub struct Shape(Vec<Node>);

impl Shape {
    pub fn push(&mut self, node: Node) -> NodeId {
        self.0.push(node);
        NodeId(self.0.len() as u32 - 1)
    }

    pub fn everything(&mut self) -> NodeId {
        self.push(Node::And(Vec::new()))
    }

    /// Adds nodes whose inputs come before their gates. An atom becomes its `image`. One without an
    /// image counts as true, as every other leaf does. Returns the copy of each node.
    pub fn nodes(
        &mut self,
        nodes: &[Node],
        mut image: impl FnMut(Atom) -> Option<Atom>,
    ) -> Vec<NodeId> {
        let (everything, mut copies) = (self.everything(), Vec::<NodeId>::new());
        for node in nodes {
            let known = |inputs: &[NodeId]| -> Vec<NodeId> {
                inputs
                    .iter()
                    .map(|input| copies.get(input.index()).copied().unwrap_or(everything))
                    .collect()
            };
            let copy = match node {
                Node::And(inputs) => {
                    let inputs =
                        Vec::from_iter(known(inputs).into_iter().filter(|&i| i != everything));
                    (!inputs.is_empty()).then_some(Node::And(inputs))
                }
                Node::Or(inputs) => {
                    Some(known(inputs)).filter(|all| !all.contains(&everything)).map(Node::Or)
                }
                Node::Atom(atom) => image(*atom).map(Node::Atom),
                _ => None,
            };
            copies.push(copy.map_or(everything, |node| self.push(node)));
        }
        copies
    }

    /// Adds a formula of a model, or its negation.
    pub fn formula(&mut self, context: &mut Context, id: FormulaId, holds: bool) -> Option<NodeId> {
        let node = match context.formula(id).clone() {
            Formula::Not(part) => return self.formula(context, part, !holds),
            Formula::Atom(atom) if holds => Node::Atom(atom),
            Formula::Atom(atom) if atom.relation != Relation::Equal => {
                let terms = context.terms_mut();
                let negated = terms.negate(terms.sum(atom.term)).ok()?;
                Node::Atom(Atom { term: terms.store(negated).ok()?, ..atom })
            }
            ref gate @ (Formula::And(ref parts) | Formula::Or(ref parts)) => {
                let inputs = parts.iter().map(|&part| self.formula(context, part, holds));
                let inputs = inputs.collect::<Option<_>>()?;
                if matches!(gate, Formula::And(_)) == holds {
                    Node::And(inputs)
                } else {
                    Node::Or(inputs)
                }
            }
            _ => Node::And(Vec::new()),
        };
        Some(self.push(node))
    }

    /// The region at one gate over some of the nodes.
    pub fn region(mut self, terms: &Terms, gate: Node) -> Region {
        let root = self.push(gate);
        let body = Body { nodes: self.0, root };
        Region(BodyCode::new(terms, &HashMap::new(), &body))
    }
}

pub struct Region(BodyCode);

/// What random choices and evaluations need. Its scratch counts their work.
pub struct Sampler {
    pub random: fastrand::Rng,
    pub scratch: Scratch,
}

impl Sampler {
    pub fn new(seed: u64) -> Sampler {
        Sampler { random: fastrand::Rng::with_seed(seed), scratch: Scratch::default() }
    }

    /// The work since the last call.
    pub fn work(&mut self) -> u64 {
        std::mem::take(&mut self.scratch.work)
    }

    /// A number in a range, and often one of its ends. Without an end it stays near the other.
    pub fn number(&mut self, Interval { lo, hi }: Interval) -> f64 {
        let middle = 0.0_f64.clamp(lo, hi);
        let reach = 2.0 * (1.0 + middle.abs());
        let (lo, hi) = (
            if lo.is_finite() { lo } else { middle - reach },
            if hi.is_finite() { hi } else { middle + reach },
        );
        let share = match self.random.f64() < CORNER_CHANCE {
            true => f64::from(u8::from(self.random.bool())),
            false => self.random.f64(),
        };
        (1.0 - share) * lo + share * hi
    }
}

/// A number with room for rounding.
pub fn near(x: f64) -> Interval {
    Interval::point(x).pad(ROOM, ROOM * ROOM)
}

impl Region {
    /// The coordinates that it mentions.
    pub fn coordinates(&self) -> &[usize] {
        &self.0.components
    }

    /// How far a point is outside: negative if it is inside with room.
    pub fn excess(&self, point: &[f64], sampler: &mut Sampler) -> f64 {
        self.0.excess(Inputs::states(point), &[], &mut sampler.scratch)
    }

    pub fn contains(&self, point: &[f64], sampler: &mut Sampler) -> bool {
        let size = self.coordinates().iter().fold(1.0, |size, &c| point[c].abs().max(size));
        self.excess(point, sampler) <= TOLERANCE * size.min(LARGEST_SIZE)
    }

    pub fn misses(&self, boxes: &[Interval], sampler: &mut Sampler) -> bool {
        self.0.is_violated(Inputs::states(boxes), &[], &mut sampler.scratch)
    }

    pub fn narrow(&self, boxes: &mut [Interval], sampler: &mut Sampler) {
        self.0.narrow(&[], boxes, &[], &mut sampler.scratch);
    }

    /// A point of a box that is in the region, even if that is too thin to be hit by chance.
    pub fn seek(&self, boxes: &[Interval], sampler: &mut Sampler) -> Option<Point> {
        Region::sample(&[self], boxes, sampler).or_else(|| {
            let mut boxes = boxes.to_vec();
            self.narrow(&mut boxes, sampler);
            (0..TRIES).find_map(|_| {
                let inner = |&x: &Interval| sampler.number(x).midpoint(sampler.number(x));
                self.descend(boxes.iter().map(inner).collect(), &boxes, sampler)
            })
        })
    }

    /// Newton's method on the excess, within a box.
    fn descend(
        &self,
        mut point: Point,
        boxes: &[Interval],
        sampler: &mut Sampler,
    ) -> Option<Point> {
        for _ in 0..NEWTON_STEPS {
            if self.contains(&point, sampler) {
                return Some(point);
            }
            let excess = self.excess(&point, sampler);
            let mut slope = |&c: &usize| {
                let scale = boxes[c].width().min(1.0 + point[c].abs());
                let mut beside = point.clone();
                beside[c] += NUDGE * scale;
                let slope = (self.excess(&beside, sampler) - excess) / NUDGE;
                let is_blocked = point[c] == if slope > 0.0 { boxes[c].lo } else { boxes[c].hi };
                (c, scale, if is_blocked { 0.0 } else { slope })
            };
            let slopes = Vec::from_iter(self.coordinates().iter().map(&mut slope));
            let length = excess / slopes.iter().map(|own| own.2 * own.2).sum::<f64>();
            length.is_finite().then_some(())?;
            for (c, scale, slope) in slopes {
                let step = length * slope * scale;
                point[c] = (point[c] - step).clamp(boxes[c].lo, boxes[c].hi);
            }
        }
        None
    }

    /// A point of a box that is in all these regions. Its coordinates are chosen one at a time,
    /// each within what the earlier ones allow.
    pub fn sample(regions: &[&Region], boxes: &[Interval], sampler: &mut Sampler) -> Option<Point> {
        let is_open = |x: Interval| !x.is_bounded() || x.width() > 8.0 * ROOM * (ROOM + x.mag());
        (0..TRIES).find_map(|_| {
            let (mut boxes, mut order) = (boxes.to_vec(), Vec::from_iter(0..boxes.len()));
            sampler.random.shuffle(&mut order);
            let mut has_changed = true;
            for coordinate in order {
                if std::mem::take(&mut has_changed) {
                    regions
                        .iter()
                        .cycle()
                        .take(2 * regions.len())
                        .for_each(|own| own.narrow(&mut boxes, sampler));
                }
                if is_open(boxes[coordinate]) {
                    boxes[coordinate] =
                        near(sampler.number(boxes[coordinate])).tighten(boxes[coordinate]);
                    has_changed = regions.iter().any(|own| own.coordinates().contains(&coordinate));
                }
            }
            let point: Point = boxes.iter().map(|x| x.mid()).collect();
            regions.iter().all(|region| region.contains(&point, sampler)).then_some(point)
        })
    }
}

/// The range of some values, if there are any.
pub fn hull(values: impl IntoIterator<Item = f64>) -> Option<Interval> {
    values.into_iter().filter(|x| x.is_finite()).map(Interval::point).reduce(Interval::hull)
}
