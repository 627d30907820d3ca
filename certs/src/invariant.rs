//! Sets that no trajectory, or no run, can leave. Whole queries follow each, to prove that.

use crate::number::Fraction;
use crate::rewrite::{Expression, Supplied};
use serde::{Deserialize, Serialize};
use std::num::NonZero;

/// Where the node `scope` is true, the trajectory of `integral` cannot leave the set in which each
/// face's term is at most its first level.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Barrier {
    pub scope: u32,
    pub integral: u32,
    pub terms: Vec<Expression>,
    pub faces: Vec<(Supplied, [Fraction; 2])>,
}

/// After `warmup` jumps, and after each `period` more, a run enters a mode within its invariant.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Induction {
    /// A formula for each mode, in the language of the model.
    #[serde(deserialize_with = "texts")]
    pub invariants: Vec<String>,
    pub warmup: u32,
    pub period: NonZero<u32>,
}

/// Borrows each text first where it can, so that a forged length allocates nothing.
pub(crate) fn texts<'de, D: serde::Deserializer<'de>>(input: D) -> Result<Vec<String>, D::Error> {
    match input.is_human_readable() {
        true => Vec::deserialize(input),
        false => Ok(Vec::<&str>::deserialize(input)?.into_iter().map(String::from).collect()),
    }
}
