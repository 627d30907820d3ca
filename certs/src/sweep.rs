//! Sets that are never wrapped, swept along all runs of a model.

use crate::flowpipe::Set;
use crate::number::Dyadic;
use serde::{Deserialize, Serialize};

/// Every state is a polynomial of this degree in the noises of the start, plus a multiple of each
/// of at most so many generators.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sweep {
    pub degree: u8,
    pub generators: u16,
}

/// What is done to the latest bundle of runs that is still open.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stroke {
    /// Halves the range of this noise of its start.
    Split(u16),
    /// Follows the flow for a time, with so many terms of a series. `reach` bounds how far each
    /// component that moves may get from where it is.
    Flow {
        length: Dyadic,
        order: u8,
        reach: Vec<[Dyadic; 2]>,
    },
    /// For each generator, `None` if it is kept, or else multiples of kept ones that are near it.
    Fold(Vec<Option<Vec<(u16, Dyadic)>>>),
    /// Widens these variables to a set, to which `Return` may later bring them back.
    Mark(Vec<u16>, Set),
    Return,
    /// No run can stay in its mode any longer.
    End,
}
