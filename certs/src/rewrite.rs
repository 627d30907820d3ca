//! Rewriting: a refutation may first replace atoms by formulas that they imply.

use self::Deduction::{
    Cases, Circle, Define, Given, Identity, Keep, Kink, Logarithm, Radical, Series, Substitute,
    Term,
};
use crate::number::Fraction;
use deltacert_spec::{Binary, Unary};
use serde::{Deserialize, Serialize};

/// A term that the certificate has supplied, numbered from 0 in each query.
pub type Supplied = u32;

/// An atom that holds on the current branch of a [`Rewrite`]. The rewritten one is number 0.
pub type Known = u32;

/// Replaces the node `atom` by the disjunction of what each branch of `steps` keeps.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Rewrite {
    pub atom: u32,
    pub steps: Vec<Deduction>,
}

/// One operation on terms that were supplied earlier.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Expression {
    Variable(u32),
    Sum(Fraction, Vec<(Supplied, Fraction)>),
    Product(Supplied, Supplied),
    Power(Supplied, u32),
    Unary(Unary, Supplied),
    Binary(Binary, Supplied, Supplied),
}

/// One step of a tree that is written out depth first.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Deduction {
    /// Supplies the next term.
    Term(Expression),
    /// The atom that these positions lead to, through the conjunctions of an assertion.
    Given { assertion: u32, path: Vec<u32> },
    /// A new variable equals this term.
    Define(Supplied),
    /// An atom, with subterms changed by multiples of equations.
    Substitute { atom: Known, changes: Vec<Change> },
    /// `term` is at most 0, since it and the `parts`, which are at least 0, add up to nothing.
    Identity { term: Supplied, parts: Vec<Part> },
    /// This logarithm, times its argument x, is at least −√x.
    Logarithm(Supplied),
    /// Two branches: this term is at most 0, or it is positive.
    Cases(Supplied),
    /// Two branches, one for each side of this term's kink or cut.
    Kink(Supplied),
    /// Two branches: near its centre, this function is a polynomial, or it is not near there.
    Series { term: Supplied, order: u8 },
    /// Ends the branch with the conjunction of these atoms.
    Keep(Vec<Known>),
    /// The squares of this term's sine and cosine add up to 1.
    Circle(Supplied),
    /// The n-th power of this n-th root is its argument.
    Radical(Supplied),
}

impl Deduction {
    /// The name of a step's rule, as `spec/rules.md` has it.
    pub fn rule(&self) -> &'static str {
        match self {
            Term(_) => "term",
            Given { .. } => "given",
            Define(_) => "define",
            Substitute { .. } => "substitute",
            Identity { .. } => "identity",
            Logarithm(_) => "logarithm",
            Cases(_) => "cases",
            Kink(_) => "kink",
            Series { .. } => "series",
            Keep(_) => "keep",
            Circle(_) => "circle",
            Radical(_) => "radical",
        }
    }
}

/// `term` becomes itself plus `factor` times the term of `equation`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Change {
    pub term: Supplied,
    pub equation: Known,
    pub factor: Fraction,
}

/// `multiplier` times the negated term of each of `atoms`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Part {
    pub multiplier: Supplied,
    pub atoms: Vec<Known>,
}
