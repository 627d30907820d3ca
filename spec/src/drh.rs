//! The reader for dReach's hybrid automata, and their unrolling into problems.

mod expression;
mod induction;
mod macros;
mod model;
mod ranges;
mod token;
mod unroll;
mod wording;

use crate::prelude::*;
use {expression::*, macros::*, token::*};
pub use {induction::*, model::*, ranges::*, unroll::*, wording::*};
