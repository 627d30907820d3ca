//! Enclosures of the solutions of a flow.

use crate::number::{Dyadic, Fraction};
use crate::proof::{Fact, LemmaId};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct PipeId(pub u32);

/// Encloses every solution that starts in a box, from time 0 to the end of the last step.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Flowpipe {
    pub id: PipeId,
    /// The flow, by its order of definition.
    pub flow: u32,
    /// Whether time runs backwards.
    pub backward: bool,
    /// The degree of the sets' polynomials. With 1 they are in Lohner's form.
    pub degree: u8,
    /// The start box, with one entry for each component of the flow.
    pub start: Vec<Start>,
    pub steps: Vec<FlowStep>,
}

/// The start value of one component is `center + radius · u`, for some u in [−1, 1].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Start {
    pub center: Dyadic,
    pub radius: Dyadic,
    /// Whether that u is a variable of the sets' polynomials.
    pub symbolic: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FlowStep {
    /// The time at which the step ends.
    pub until: Dyadic,
    /// The degree of its Taylor polynomial in time.
    pub order: u8,
    /// For each component that moves, bounds that hold throughout the step.
    pub tube: Vec<[Dyadic; 2]>,
    /// The set at the end of the step. The last step needs none.
    pub end: Option<Set>,
}

/// The states P(u) + Q·r with |rᵢ| ≤ radiusᵢ, over the components that move.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Set {
    /// P: for each component, the coefficients of the monomials in u.
    pub polynomials: Vec<Vec<Dyadic>>,
    /// Q, row by row. It should be nearly orthogonal.
    pub frame: Vec<Vec<Dyadic>>,
    pub radii: Vec<Dyadic>,
}

/// What a flowpipe of format 2 may add to a [`Flowpipe`]. The default adds nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Extension {
    /// The [`Carry`] whose set it starts from. Then its sets and tubes cover every component.
    pub from: Option<LemmaId>,
    /// Whether it encloses just one solution from each start, which only a witness can use.
    pub is_single: bool,
    /// How many symbols its sets have for the means of inputs.
    pub noises: u16,
    /// How each step is taken. A step without an entry has the default.
    pub methods: Vec<Method>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Method {
    /// For one solution, the value of each input during the step.
    pub held: Vec<Fraction>,
    /// For all solutions: the symbol for the first input's mean, and how far each component ends
    /// from the solution whose inputs keep to their means.
    pub noise: u16,
    pub deviation: Vec<Dyadic>,
    /// A curve that stands in place of the Taylor series.
    pub curve: Option<Curve>,
}

/// A polynomial in time that the solutions stay near, with errors Q·r in the frame of `start`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Curve {
    /// The degree of the models that bound its defect.
    pub degree: u8,
    pub start: Set,
    /// For each further power of time and each component, a constant and one slope for each
    /// symbol.
    pub later: Vec<Vec<Vec<Dyadic>>>,
    /// rᵢ changes at `rates[i]` times itself, give or take `forcing[i]`, and ends within
    /// `exit[i]`.
    pub rates: Vec<Dyadic>,
    pub forcing: Vec<Dyadic>,
    pub exit: Vec<Dyadic>,
}

/// A lemma that hands a set on from the end of a flowpipe: with `assumptions`, the `variables` are
/// in `set`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Carry {
    pub id: LemmaId,
    pub assumptions: Vec<Fact>,
    pub integral: u32,
    pub pipe: PipeId,
    /// The step of the flowpipe in which the integral ends.
    pub step: u32,
    pub guard: Option<Guard>,
    /// Variables, each with an equation that gives it from earlier ones.
    pub resets: Vec<(u32, u32)>,
    pub variables: Vec<u32>,
    pub set: Set,
}

/// Two atoms that say that a term is 0 at the end, which makes the duration a function of the
/// start.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Guard {
    pub atoms: [u32; 2],
    /// For each of Newton's steps, about the inverse of that term's rate.
    pub slopes: Vec<Dyadic>,
}
