//! The names that many files of this crate use, and where each comes from.

pub use crate::answer::Answer;
pub use crate::arithmetic::*;
pub use crate::claim::{Claim, Verified};
pub use crate::dense::*;
pub use crate::library::*;
pub use crate::query::Settings;
pub use crate::rewrite::Rewriter;
pub use crate::rules::*;
pub use crate::state::*;
pub use crate::tape::*;
pub use deltacert_certs::{self as certs, Face, *};
pub use deltacert_spec::limits::*;
pub use deltacert_spec::{Barrier, *};
pub use rug::{Integer, Rational};
pub use std::cell::Cell;
pub use std::cmp::Ordering;
pub use std::collections::{BTreeMap, BTreeSet, HashMap};
pub use std::io::Read;
pub use std::ops::{Neg, Range};
pub use std::sync::{Arc, LazyLock, Mutex, OnceLock, atomic};
pub use std::{error::Error, fmt};
