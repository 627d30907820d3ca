//! A compiled atom: its tape, and which inputs it is linear in.

use crate::numeric::{Image, Interval, Library, Regularity};
use crate::tape::{Inputs, Op, Summand, Tape};
use deltacert_spec::{Atom, Relation, Terms};

/// About the nanoseconds that one operation takes on a box, at a point, and for a gradient.
const IMAGE_WORK: u64 = 12;
const VALUE_WORK: u64 = 4;
const GRADIENT_WORK: u64 = 6;

pub struct AtomCode {
    pub relation: Relation,
    pub exact: bool,
    pub tape: Tape,
    /// The term is `constant + Σ summands`.
    pub constant: Interval,
    pub summands: Vec<Summand>,
    pub variables: Vec<Input>,
    /// Whether every summand is an input.
    pub is_linear: bool,
}

/// A variable of an atom.
#[derive(Clone, Copy)]
pub struct Input {
    pub index: usize,
    /// Its position on the tape.
    pub position: usize,
    /// Its coefficient, if it is a summand and occurs nowhere else.
    pub coefficient: Option<Interval>,
}

/// What a box says of an atom.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Judgement {
    /// It is false everywhere. The multiplier that shows so is −1 if `negated`, and otherwise 1.
    Refuted {
        negated: bool,
    },
    Entailed,
    Open,
}

/// Buffers for evaluating tapes.
#[derive(Clone, Default)]
pub struct Scratch {
    pub images: Vec<Image>,
    pub ranges: Vec<Interval>,
    pub partial_sums: Vec<Interval>,
    pub values: Vec<f64>,
    pub adjoints: Vec<f64>,
    /// About how many nanoseconds the evaluations have taken. Budgets count this, not the clock,
    /// so that a run can be repeated.
    pub work: u64,
}

impl AtomCode {
    pub fn new(terms: &Terms, atom: &Atom) -> AtomCode {
        let tape = Tape::new(terms, &[atom.term], Library::Fast);
        let root = tape.outputs[0];
        let (constant, summands) = match &tape.ops[root] {
            Op::Sum(constant, summands) => (constant.coefficient, summands.to_vec()),
            _ => (Interval::ZERO, vec![Summand::new(root, Interval::ONE)]),
        };
        let mut coefficients = vec![None; tape.ops.len()];
        for summand in summands.iter().filter(|summand| !summand.coefficient.contains(0.0)) {
            coefficients[summand.position] = Some(summand.coefficient);
        }
        let inner =
            if matches!(tape.ops[root], Op::Sum(..)) { &tape.ops[..root] } else { &tape.ops };
        inner.iter().flat_map(Op::arguments).for_each(|argument| coefficients[argument] = None);
        let input =
            |(index, position)| Input { index, position, coefficient: coefficients[position] };
        let variables: Vec<Input> = tape.variables().map(input).collect();
        let is_linear = variables.iter().all(|input| input.coefficient.is_some());
        AtomCode {
            relation: atom.relation,
            exact: atom.exact,
            tape,
            constant,
            summands,
            variables,
            is_linear,
        }
    }

    /// Whether the atom only bounds or fixes one variable.
    pub fn is_bound(&self) -> bool {
        self.is_linear && self.variables.len() == 1
    }

    /// The term on a box. The images of all operations are left in the scratch.
    pub fn image(&self, inputs: Inputs<Interval>, scratch: &mut Scratch) -> Image {
        scratch.work += IMAGE_WORK * self.tape.weight;
        self.tape.images(inputs, &mut scratch.images);
        scratch.images[self.tape.outputs[0]]
    }

    pub fn judge(&self, inputs: Inputs<Interval>, scratch: &mut Scratch) -> Judgement {
        let Image { range, regularity } = self.image(inputs, scratch);
        let (refuted, entailed) = match self.relation {
            Relation::Less => (range.lo >= 0.0, range.hi < 0.0),
            Relation::AtMost => (range.lo > 0.0, range.hi <= 0.0),
            Relation::Equal => (!range.contains(0.0), range.mag() == 0.0),
        };
        if refuted || regularity == Regularity::Undefined {
            Judgement::Refuted { negated: self.relation == Relation::Equal && range.hi < 0.0 }
        } else if entailed && regularity >= Regularity::Defined {
            Judgement::Entailed
        } else {
            Judgement::Open
        }
    }

    /// The values that the term may take.
    pub fn target(&self) -> Interval {
        if self.relation == Relation::Equal { Interval::ZERO } else { -Interval::NONNEGATIVE }
    }

    /// A bound on how far the atom is from holding, anywhere in a box.
    pub fn slack(&self, inputs: Inputs<Interval>, scratch: &mut Scratch) -> f64 {
        let Image { range, regularity } = self.image(inputs, scratch);
        let excess = if self.relation == Relation::Equal { range.mag() } else { range.hi };
        if regularity < Regularity::Defined || (self.exact && excess > 0.0) {
            f64::INFINITY
        } else {
            excess.max(0.0)
        }
    }

    /// The term at a point, or NaN. The values of all operations are left in the scratch.
    pub fn value(&self, inputs: Inputs<f64>, scratch: &mut Scratch) -> f64 {
        scratch.work += VALUE_WORK * self.tape.weight;
        self.tape.values(inputs, &mut scratch.values);
        scratch.values[self.tape.outputs[0]]
    }

    /// How far a value of the term is from satisfying the atom: negative if it does with room.
    pub fn excess(&self, value: f64) -> f64 {
        match self.relation {
            _ if value.is_nan() => f64::INFINITY,
            Relation::Equal => value.abs(),
            _ => value,
        }
    }

    /// The derivative by each variable, at the point of the latest `value`.
    pub fn gradient<'s>(&'s self, scratch: &'s mut Scratch) -> impl Iterator<Item = (usize, f64)> {
        scratch.work += GRADIENT_WORK * self.tape.weight;
        self.tape.adjoints(&scratch.values, &mut scratch.adjoints);
        self.variables.iter().map(|input| (input.index, scratch.adjoints[input.position]))
    }
}
