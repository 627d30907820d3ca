//! Terms as straight-line programs, evaluated forwards on intervals or on Taylor models.

use crate::arithmetic::{Factor, Image, Interval, Model, Number, Regularity, Space};
use crate::fault::Checked;
use deltacert_spec::limits::Limit;
use deltacert_spec::sigmoid::{Sigmoid, as_sigmoid, through_sigmoids};
use deltacert_spec::{Binary, Term, TermId, Terms, Unary, VarId};
use std::collections::BTreeMap;

/// An input of a tape.
#[derive(Clone, Copy)]
pub enum Leaf {
    Var(VarId),
    State(usize),
}

impl Leaf {
    /// The variable of a leaf of one of the formula's own atoms, which mention no state.
    pub fn variable(self) -> VarId {
        match self {
            Leaf::Var(var) => var,
            Leaf::State(_) => unreachable!("only flows and invariants mention a state"),
        }
    }

    /// The component of a leaf of a right-hand side, which mentions nothing else.
    pub fn component(self) -> usize {
        match self {
            Leaf::State(component) => component,
            Leaf::Var(_) => unreachable!("a right-hand side mentions only the flow's components"),
        }
    }
}

/// One operation. Arguments are the positions of earlier ones.
pub enum Op<N: Number> {
    /// A variable or a state.
    Leaf(Leaf),
    /// A number.
    Constant(Interval<N>),
    /// A constant, and operations with their coefficients.
    Sum(Interval<N>, Vec<(usize, Interval<N>)>),
    /// Two operations, multiplied.
    Product(usize, usize),
    /// A whole power of an operation.
    Power(usize, u32),
    /// A function of one operation.
    Unary(Unary, usize),
    /// A function of two.
    Binary(Binary, usize, usize),
}

/// Some terms as a list of operations, in which each shared part stands once.
pub struct Tape<N: Number> {
    /// The operations, each after its arguments.
    pub ops: Vec<Op<N>>,
    /// The positions of the terms that the tape was made for.
    pub outputs: Vec<usize>,
    /// For each operation, the coefficients of its sum, and last the constant.
    pub factors: Vec<Option<Vec<Factor<N>>>>,
    fitted: Vec<Fitted<N>>,
    /// For each operation, the positions of its partial derivatives, if the tape has them.
    pub partials: Vec<Vec<usize>>,
}

/// What a fitted model makes of an operation.
enum Fitted<N: Number> {
    /// It is only a part of a sigmoid, and gets no model.
    Skipped,
    Plain,
    /// The position of its argument, and its coefficients if they are bounded.
    Sigmoid(usize, Option<Vec<Factor<N>>>),
}

/// The coefficients that a model counts for, beside its own.
const MODEL_OVERHEAD: usize = 16;

impl<N: Number> Tape<N> {
    /// A tape for `roots`. Terms without variables that have a value are evaluated once, here.
    pub fn new(terms: &Terms, roots: &[TermId], with_partials: bool) -> Self {
        let ids = match with_partials {
            true => terms.reachable_with_partials(roots),
            false => terms.reachable(roots.iter().copied()),
        };
        let position = |id: &TermId| ids.partition_point(|other| other < id);
        let mut ops = Vec::new();
        let mut folded = Vec::new();
        let mut is_constant = Vec::new();
        for &id in &ids {
            let op = match terms.get(id) {
                Term::Var(var) => Op::Leaf(Leaf::Var(*var)),
                Term::State(component) => Op::Leaf(Leaf::State(*component)),
                Term::Sum(sum) => {
                    let summands =
                        sum.summands.iter().map(|(t, c)| (position(t), Interval::rational(c)));
                    Op::Sum(Interval::rational(&sum.constant), summands.collect())
                }
                Term::Product(a, b) => Op::Product(position(a), position(b)),
                Term::Power(a, n) => Op::Power(position(a), *n),
                Term::Unary(f, a) => Op::Unary(*f, position(a)),
                Term::Binary(f, a, b) => Op::Binary(*f, position(a), position(b)),
            };
            let closed = !matches!(op, Op::Leaf(_))
                && terms.get(id).arguments().iter().all(|a| is_constant[position(a)]);
            let value = closed.then(|| op.image(&folded, &|_| Interval::ENTIRE));
            let value = value.filter(|value| value.regularity >= Regularity::Defined);
            is_constant.push(value.is_some());
            folded
                .push(Image::smooth(value.as_ref().map_or(Interval::ENTIRE, |v| v.range.clone())));
            // An output keeps its summands, so that they can cancel against another's.
            let folds = |_: &Image<N>| !(matches!(op, Op::Sum(..)) && roots.contains(&id));
            ops.push(value.filter(folds).map_or(op, |value| Op::Constant(value.range)));
        }
        let partials = |id: &TermId| {
            terms.partials(*id).iter().filter(|_| with_partials).map(position).collect()
        };
        let needed = through_sigmoids(terms, roots);
        let fit = |id: &TermId| match as_sigmoid(terms, *id) {
            _ if needed.binary_search(id).is_err() => Fitted::Skipped,
            None => Fitted::Plain,
            Some(Sigmoid { argument, coefficients }) => {
                let factors = coefficients.iter().map(|c| Factor::new(&Interval::rational(c)));
                Fitted::Sigmoid(position(&argument), factors.collect())
            }
        };
        Tape {
            fitted: ids.iter().map(fit).collect(),
            factors: ops.iter().map(Op::factors).collect(),
            ops,
            outputs: roots.iter().map(position).collect(),
            partials: ids.iter().map(partials).collect(),
        }
    }

    /// The image of every operation on a box.
    pub fn images(&self, leaf: impl Fn(Leaf) -> Interval<N>) -> Vec<Image<N>> {
        let mut images = Vec::with_capacity(self.ops.len());
        for op in &self.ops {
            images.push(op.image(&images, &leaf));
        }
        images
    }

    /// The worst regularity of the outputs.
    pub fn regularity(&self, images: &[Image<N>]) -> Regularity {
        self.outputs.iter().map(|&i| images[i].regularity).min().unwrap_or(Regularity::Smooth)
    }

    /// Fails if `copies` models for each operation would take too much memory.
    pub fn check_size(&self, space: &Space, copies: usize) -> Checked {
        Ok(Limit::StepCoefficients
            .check(self.ops.len() * (space.size() + MODEL_OVERHEAD) * copies)?)
    }

    /// A model of every operation that is needed. Sets `partial` if one may be undefined somewhere.
    pub fn models(
        &self,
        space: &Space,
        leaf: impl Fn(Leaf) -> Option<Model<N>>,
        partial: &mut bool,
    ) -> Option<Vec<Model<N>>> {
        self.models_with(space, leaf, partial, Some)
    }

    /// The same, where the model of each nonlinear operation is passed through `after`.
    pub fn models_with(
        &self,
        space: &Space,
        leaf: impl Fn(Leaf) -> Option<Model<N>>,
        partial: &mut bool,
        mut after: impl FnMut(Model<N>) -> Option<Model<N>>,
    ) -> Option<Vec<Model<N>>> {
        let one = space.constant(1)?;
        let mut models: Vec<Model<N>> = Vec::with_capacity(self.ops.len());
        let mut sigmoids = BTreeMap::new();
        for ((op, factors), fitted) in self.ops.iter().zip(&self.factors).zip(&self.fitted) {
            let model = match (op, fitted) {
                (Op::Leaf(input), _) => leaf(*input)?,
                (Op::Constant(value), _) => space.constant(value)?,
                (_, Fitted::Skipped) if space.is_fitted => one.clone(),
                (_, Fitted::Sigmoid(argument, c)) if space.is_fitted => {
                    let both = sigmoids
                        .entry(argument)
                        .or_insert_with(|| space.sigmoids(&models[*argument]));
                    space
                        .linear(c.as_ref()?.iter().zip([&one].into_iter().chain(both.as_ref()?)))?
                }
                (Op::Sum(_, summands), _) => {
                    let terms = summands.iter().map(|(i, _)| &models[*i]).chain([&one]);
                    space.linear(factors.as_ref()?.iter().zip(terms))?
                }
                (Op::Product(a, b), _) => space.product(&models[*a], &models[*b])?,
                (Op::Power(a, n), _) => space.power(&models[*a], *n)?,
                (Op::Unary(f, a), _) => space.unary(*f, &models[*a], partial)?,
                (Op::Binary(f, a, b), _) => space.binary(*f, &models[*a], &models[*b], partial)?,
            };
            let is_affine = matches!((op, fitted), (Op::Leaf(_) | Op::Sum(..), Fitted::Plain));
            models.push(if is_affine { model } else { after(model)? });
        }
        Some(models)
    }
}

impl<N: Number> Op<N> {
    fn image(&self, earlier: &[Image<N>], leaf: &impl Fn(Leaf) -> Interval<N>) -> Image<N> {
        let range = |i: &usize| &earlier[*i].range;
        let inner = |i: &usize| earlier[*i].regularity;
        match self {
            Op::Leaf(input) => Image::smooth(leaf(*input)),
            Op::Constant(value) => Image::smooth(value.clone()),
            Op::Sum(constant, summands) => {
                summands.iter().fold(Image::smooth(constant.clone()), |sum, (i, coefficient)| {
                    Image { range: sum.range + coefficient * range(i), ..sum }.within(inner(i))
                })
            }
            Op::Product(a, b) => Image::smooth(range(a) * range(b)).within(inner(a).min(inner(b))),
            Op::Power(a, n) => Image::smooth(range(a).power(*n)).within(inner(a)),
            Op::Unary(f, a) => Image::unary(*f, range(a)).within(inner(a)),
            Op::Binary(f, a, b) => {
                Image::binary(*f, range(a), range(b)).within(inner(a).min(inner(b)))
            }
        }
    }

    /// The constants of a sum, or none if one of them is unbounded.
    fn factors(&self) -> Option<Vec<Factor<N>>> {
        let Op::Sum(constant, summands) = self else { return None };
        summands.iter().map(|(_, c)| c).chain([constant]).map(Factor::new).collect()
    }
}
