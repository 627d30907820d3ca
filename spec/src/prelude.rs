//! The names that many files of this crate use: those that it exports, and these.

pub use crate::diagnostic::{At, Read};
pub use crate::function::{Function, TwoArguments};
pub use crate::limits::{Built, Limit};
pub use crate::number::is_numeral;
pub use crate::text::{DECIMAL_COMMA, stray};
pub use crate::*;
pub use rug::{Integer, Rational};
pub use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
pub use std::sync::Arc;
pub use std::{error::Error, fmt};
