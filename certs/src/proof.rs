//! Records and steps. `spec/rules.md` says when each is valid, under the same names.

use crate::flowpipe::{Carry, Extension, Flowpipe, PipeId};
use crate::invariant::{Barrier, Induction};
use crate::number::{Dyadic, Fraction, Multiplier};
use crate::rewrite::{Expression, Rewrite, Supplied};
use crate::sweep::{Stroke, Sweep};
use deltacert_spec::Format;
use serde::{Deserialize, Serialize};

/// What a certificate is about.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Subject {
    /// The format decides how the source's variables and nodes are numbered.
    pub format: Format,
    pub language: Language,
    pub source: Vec<u8>,
}

impl Subject {
    /// The subject of a certificate in the latest format.
    pub fn new(language: Language, source: impl Into<Vec<u8>>) -> Subject {
        Subject { format: Format::default(), language, source: source.into() }
    }
}

/// The `max_depth` of a claim about any number of jumps.
pub const ANY_DEPTH: u32 = u32::MAX;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Language {
    /// One query for each `check-sat`.
    Smt2,
    /// One query for each number of jumps in a range. A `path` fixes the first modes.
    Drh { min_depth: u32, max_depth: u32, path: Vec<u32> },
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Record {
    /// Opens the next query. `Unsat` or `DeltaSat` closes it.
    Query {
        delta: Fraction,
    },
    Flowpipe(Flowpipe),
    /// No later record cites this flowpipe.
    Forget(PipeId),
    Lemma(Lemma),
    /// Steps that assume nothing. What they derive holds in all later records of the query.
    Root(Vec<Step>),
    /// A refutation that assumes nothing.
    Unsat(Vec<Step>),
    DeltaSat(Witness),
    /// These come straight after `Query`, and only in a refutation.
    Rewrite(Rewrite),
    ExtendedFlowpipe(Flowpipe, Extension),
    Carry(Carry),
    /// The next query of a model is about all depths up to this one.
    Depths(u32),
    /// It stands before a query that ends in `Unsat`, and a refutation for each face comes between.
    Barrier(Barrier),
    /// It stands for all queries of a model, and a refutation of each of its conditions follows.
    Induction(Induction),
    /// It stands before a query that ends in `Unsat`. It has terms, and then `forall` nodes, each
    /// with values for its variables.
    Instances(Vec<Expression>, Vec<(u32, Vec<Supplied>)>),
    /// After a witness, one for each selected `forall`: the slack of its conclusions, and that of
    /// its premises. A refutation of its counterexamples follows.
    Forall([Fraction; 2]),
    /// After those, if there is an objective: a value that no solution reaches. A refutation
    /// follows.
    Cutoff(Fraction),
    /// The records up to the next `Unsat` assume these facts. The latest cubes that have been
    /// refuted, one for each id, are their lemmas.
    Cube(Vec<Fact>, Vec<LemmaId>),
    /// It stands first in the certificate for a model: what its author knows to weaken the claim.
    Caveats(#[serde(deserialize_with = "crate::invariant::texts")] Vec<String>),
    /// It stands for all queries of a model. Strokes follow, until no bundle is open.
    Sweep(Sweep),
    Strokes(Vec<Stroke>),
    /// The same for a query that asserts this integral. Then that ends in `Unsat`, with no steps.
    SweptIntegral(u32, Sweep),
    /// A barrier with a cofactor, and whether its faces are strict. Later ones may rest on it.
    Cut(Barrier, Supplied, bool),
    /// It stands before `DeltaSat`, and shows that a true solution lies near that witness.
    Exists(Exists),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct LemmaId(pub u32);

/// No solution has all of `assumptions`: `steps` refute them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Lemma {
    pub id: LemmaId,
    pub assumptions: Vec<Fact>,
    pub steps: Vec<Step>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Fact {
    Literal(Literal),
    Bound(Bound),
    /// Whether the variables of this [`Carry`] are in its set.
    Inside(LemmaId, bool),
}

/// A node of the formula has this value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Literal {
    pub node: u32,
    pub value: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Side {
    Lower,
    Upper,
}

impl Side {
    pub fn opposite(self) -> Side {
        if self == Side::Lower { Side::Upper } else { Side::Lower }
    }
}

/// `variable ≥ at` or `variable ≤ at`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bound {
    pub variable: u32,
    pub side: Side,
    pub at: Dyadic,
}

/// One step of a tree that is written out depth first.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Step {
    /// Derives a literal from a clause, or closes the branch if the clause is false.
    Unit(Clause),
    /// Assumes a fact until that branch closes, and then its opposite.
    Split(Fact),
    /// Tightens the box: the argument refutes the slab that each bound cuts off.
    Prune { bounds: Vec<Bound>, by: Argument },
    /// Closes the branch: the argument refutes the whole box.
    Conflict(Argument),
}

impl Step {
    /// The name of a step's rule, as `spec/rules.md` has it.
    pub fn rule(&self) -> &'static str {
        match self {
            Step::Unit(_) => "unit",
            Step::Split(_) => "split",
            Step::Prune { by, .. } => by.rules()[0],
            Step::Conflict(by) => by.rules()[1],
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Clause {
    /// This assertion is true.
    Assertion(u32),
    /// The clause over this gate and all its inputs.
    Gate(u32),
    /// The clause over a gate and its input at one position.
    Input {
        gate: u32,
        position: u32,
    },
    Lemma(LemmaId),
}

/// A reason why a box holds no solution.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Argument {
    Combine(Combine),
    Flow(Box<Flow>),
    Drift(Drift),
    Linear(Linear),
    /// The same, where `component` is the node of a true atom about a sum of end variables.
    LinearSum(Linear),
}

impl Argument {
    fn rules(&self) -> [&'static str; 2] {
        match self {
            Argument::Combine(_) => ["prune by combine", "conflict by combine"],
            Argument::Flow(_) => ["prune by flow", "conflict by flow"],
            Argument::Drift(_) => ["prune by drift", "conflict by drift"],
            _ => ["prune by linear", "conflict by linear"],
        }
    }
}

/// A weighted sum of true atoms is at most zero, yet positive on the box.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Combine {
    pub atoms: Vec<(u32, Multiplier)>,
    pub enclosure: Enclosure,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Enclosure {
    /// Interval evaluation, after like terms have cancelled.
    Natural,
    /// The same, once each variable in which the sum is monotone is pinned at its better end.
    Monotone,
    /// A Taylor form of this degree: 1 is the mean-value form, and 2 the second-order form.
    Taylor(u8),
    /// The same, with Chebyshev's polynomials for sigmoids, and chords for kinks.
    Fitted(u8),
}

/// A flowpipe of a true integral does not meet its other end in the time allowed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Flow {
    pub integral: u32,
    pub pipe: PipeId,
    /// Increasing times at which to slice the flowpipe, besides the ends of its steps.
    pub cuts: Vec<Dyadic>,
    /// A time at which some invariant surely fails.
    pub stop: Option<Dyadic>,
}

/// The rates inside the invariants cannot carry a true integral from its start to its end.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Drift {
    pub integral: u32,
    pub region: Vec<Face>,
}

/// One component of a linear flow does not meet its end, at any multiple of a flowpipe's first
/// step.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Linear {
    pub integral: u32,
    pub pipe: PipeId,
    pub component: u32,
}

/// A bound that the invariants put on one component, at every instant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Face {
    pub component: u32,
    pub side: Side,
    pub at: Dyadic,
}

/// A point, and the leaves of the formula that hold there within δ.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Witness {
    /// A value for every variable. A Boolean variable's is 0 or 1.
    pub values: Vec<Fraction>,
    /// The selected atoms and `forall_t` nodes.
    pub selected: Vec<u32>,
    /// The selected integrals.
    pub runs: Vec<Run>,
}

/// A selected integral, and a flowpipe around its solution.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Run {
    pub integral: u32,
    pub pipe: PipeId,
    /// Increasing times at which to slice the flowpipe for the invariants.
    pub cuts: Vec<Dyadic>,
}

/// How to get from a witness to a true solution.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Exists {
    /// For each variable, how far it may be from its value. `None` leaves it to `order`.
    pub radii: Vec<Option<Dyadic>>,
    /// Atoms whose terms are to be 0, and integrals. Each gives variables, or else residuals.
    pub order: Vec<u32>,
    /// For each radius that is not 0, a weight for each residual.
    pub weights: Vec<Vec<Dyadic>>,
}
