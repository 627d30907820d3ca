//! The names that many files of this crate use, and where each comes from.

pub use crate::context::{Context, Role, Sort, Variable};
pub(crate) use crate::diagnostic::{At, Diagnostic, Place, Read};
pub use crate::flow::{FlowId, ForallT, Integral, Until};
pub use crate::format::Format;
pub use crate::formula::{Atom, Comparison, Formula, FormulaId, Relation};
pub(crate) use crate::function::TwoArguments;
pub use crate::limits::{Built, Limit};
pub use crate::problem::{Assertion, Body, Invariant, Node, NodeId, Origin, Problem, Trajectory};
pub use crate::quantifier::Quantifier;
pub use crate::sum::Sum;
pub(crate) use crate::term::{Binary, STORAGE_WORK, Term, TermId, Terms, Unary, VarId};
pub(crate) use crate::text::DECIMAL_COMMA;
pub use rug::Rational;
pub use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
pub use std::sync::Arc;
