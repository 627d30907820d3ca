//! Enclosures of the solutions of a flow.

use crate::number::Dyadic;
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
