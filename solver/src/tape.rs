//! Terms compiled to flat programs with shared subterms.
//!
//! One tape serves interval evaluation, Taylor models, values and gradients at a point, and the
//! backward projections of HC4. None of them allocates once its buffer has grown.

mod exact;
mod point;
mod precise;
mod project;

pub use exact::exact_value;
pub use precise::precise_value;
pub use project::each_with_rest;

use crate::numeric::{Ball, Image, Interval, Library, Models, Regularity};
use deltacert_spec::{Binary, Term, TermId, Terms, Unary};

/// One operation. Arguments are the positions of earlier ones.
#[derive(Clone, Debug)]
pub enum Op {
    Var(usize),
    State(usize),
    Constant(Interval),
    Sum(Summand, Box<[Summand]>),
    Product(usize, usize),
    Power(usize, u32),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
}

/// A coefficient, in both forms that the evaluators want, and the position that it multiplies.
#[derive(Clone, Copy, Debug)]
pub struct Summand {
    pub position: usize,
    pub coefficient: Interval,
    pub ball: Ball,
}

impl Summand {
    pub fn new(position: usize, coefficient: Interval) -> Summand {
        Summand { position, coefficient, ball: coefficient.into() }
    }
}

#[derive(Clone, Debug)]
pub struct Tape {
    pub ops: Vec<Op>,
    /// The term of each operation, in increasing order.
    pub terms: Vec<TermId>,
    /// The positions of the terms that the tape was made for.
    pub outputs: Vec<usize>,
    pub library: Library,
    /// Its length for estimates of work, in which a long sum counts as several operations.
    pub weight: u64,
}

/// So many summands of a long sum take as long as one operation. A sum is long from twice that on.
const SUMMANDS_PER_OPERATION: usize = 8;

/// The values of the variables, and of the state of a flow.
#[derive(Clone, Copy)]
pub struct Inputs<'a, T> {
    pub variables: &'a [T],
    pub states: &'a [T],
}

impl<'a, T> Inputs<'a, T> {
    pub fn variables(variables: &'a [T]) -> Self {
        Inputs { variables, states: &[] }
    }

    pub fn states(states: &'a [T]) -> Self {
        Inputs { variables: &[], states }
    }
}

impl Op {
    pub fn arguments(&self) -> impl Iterator<Item = usize> {
        let (direct, summands): ([Option<usize>; 2], &[Summand]) = match *self {
            Op::Var(_) | Op::State(_) | Op::Constant(_) => ([None; 2], &[]),
            Op::Sum(_, ref summands) => ([None; 2], summands),
            Op::Power(a, _) | Op::Unary(_, a) => ([Some(a), None], &[]),
            Op::Product(a, b) | Op::Binary(_, a, b) => ([Some(a), Some(b)], &[]),
        };
        direct.into_iter().flatten().chain(summands.iter().map(|summand| summand.position))
    }

    #[inline]
    fn image(&self, earlier: &[Image], inputs: Inputs<Interval>, library: Library) -> Image {
        let smooth = |range| Image { range, regularity: Regularity::Smooth };
        let within = |image: Image, a: usize| Image {
            regularity: image.regularity.min(earlier[a].regularity),
            ..image
        };
        match *self {
            Op::Var(index) => smooth(inputs.variables[index]),
            Op::State(index) => smooth(inputs.states[index]),
            Op::Constant(value) => smooth(value),
            Op::Sum(constant, ref summands) => {
                summands.iter().fold(smooth(constant.coefficient), |sum, summand| {
                    let range = sum.range + summand.coefficient * earlier[summand.position].range;
                    within(Image { range, ..sum }, summand.position)
                })
            }
            Op::Product(a, b) => within(within(smooth(earlier[a].range * earlier[b].range), a), b),
            Op::Power(a, n) => within(smooth(earlier[a].range.power(n)), a),
            Op::Unary(f, a) => within(library.unary(f, earlier[a].range), a),
            Op::Binary(f, a, b) => {
                within(within(library.binary(f, earlier[a].range, earlier[b].range), a), b)
            }
        }
    }
}

impl Tape {
    pub fn new(terms: &Terms, roots: &[TermId], library: Library) -> Tape {
        Tape::over(terms, terms.reachable(roots.iter().copied()), roots, library)
    }

    /// A tape with the operations `ids`, which must include their own arguments. Terms without
    /// variables are evaluated once, here.
    pub fn over(terms: &Terms, ids: Vec<TermId>, roots: &[TermId], library: Library) -> Tape {
        let position = |id: &TermId| ids.partition_point(|other| other < id);
        let (mut ops, mut folded) =
            (Vec::<Op>::with_capacity(ids.len()), Vec::with_capacity(ids.len()));
        for &id in &ids {
            let op = match terms.get(id) {
                Term::Var(var) => Op::Var(var.index()),
                Term::State(component) => Op::State(*component),
                Term::Sum(sum) => {
                    let summands =
                        sum.summands.iter().map(|(term, c)| Summand::new(position(term), c.into()));
                    Op::Sum(Summand::new(0, (&sum.constant).into()), summands.collect())
                }
                Term::Product(a, b) => Op::Product(position(a), position(b)),
                Term::Power(a, n) => Op::Power(position(a), *n),
                Term::Unary(f, a) => Op::Unary(*f, position(a)),
                Term::Binary(f, a, b) => Op::Binary(*f, position(a), position(b)),
            };
            let closed = !matches!(op, Op::Var(_) | Op::State(_))
                && op.arguments().all(|a| matches!(ops[a], Op::Constant(_)));
            let value = closed.then(|| op.image(&folded, Inputs::states(&[]), library));
            let value = value
                .filter(|value| value.regularity >= Regularity::Defined)
                .map(|value| value.range);
            folded.push(Image {
                range: value.unwrap_or(Interval::ENTIRE),
                regularity: Regularity::Smooth,
            });
            ops.push(value.map_or(op, Op::Constant));
        }
        let weight = |op: &Op| (op.arguments().count() / SUMMANDS_PER_OPERATION).max(1) as u64;
        let weight = ops.iter().map(weight).sum();
        Tape { ops, outputs: roots.iter().map(position).collect(), terms: ids, library, weight }
    }

    /// Evaluates every operation on a box, and returns the worst regularity of the outputs.
    pub fn images(&self, inputs: Inputs<Interval>, images: &mut Vec<Image>) -> Regularity {
        self.images_by(self.library, inputs, images)
    }

    pub fn images_by(
        &self,
        library: Library,
        inputs: Inputs<Interval>,
        images: &mut Vec<Image>,
    ) -> Regularity {
        images.clear();
        for op in &self.ops {
            images.push(op.image(images, inputs, library));
        }
        self.outputs
            .iter()
            .map(|&output| images[output].regularity)
            .min()
            .unwrap_or(Regularity::Smooth)
    }

    /// Computes the model of one operation from those of its arguments. An input must be in place.
    #[inline]
    pub fn model(&self, position: usize, models: &mut Models, slot: impl Fn(usize) -> usize) {
        let out = slot(position);
        match self.ops[position] {
            Op::Var(_) | Op::State(_) => {}
            Op::Constant(value) => models.set_constant(out, value.into()),
            Op::Sum(constant, ref summands) => {
                models.affine(
                    out,
                    constant.ball,
                    summands.iter().map(|s| (s.ball, slot(s.position))),
                );
            }
            Op::Product(a, b) => models.product(out, slot(a), slot(b)),
            Op::Power(a, n) => models.power(out, slot(a), n),
            Op::Unary(f, a) => models.unary(out, f, slot(a), self.library),
            Op::Binary(f, a, b) => models.binary(out, f, slot(a), slot(b), self.library),
        }
    }

    /// The variables that the tape reads, each with its position.
    pub fn variables(&self) -> impl Iterator<Item = (usize, usize)> {
        self.ops.iter().enumerate().filter_map(|(position, op)| {
            if let Op::Var(var) = op { Some((*var, position)) } else { None }
        })
    }
}
