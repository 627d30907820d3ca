//! The names that many files of this crate use, and where each comes from.

pub use crate::answer::Answer;
pub use crate::arithmetic::{Exact, Image, Interval, Number, Regularity, Round, Small, Space};
pub use crate::claim::Tally;
pub use crate::dense::Piece;
pub use crate::fault::{Checked, Fault, ensure};
pub use crate::library::{Library, Pipe, Stored};
pub use crate::rewrite::Rewriter;
pub use crate::rules::Worker;
pub use crate::state::{Slab, State};
pub use crate::tape::{Leaf, Op, Tape};
pub use deltacert_certs::{
    ANY_DEPTH, Argument, Bound, Carry, Clause, Dyadic, Fact, Flowpipe, Fraction, Language, LemmaId,
    Literal, Method, PipeId, Reader, Record, Set, Side, Start, Subject, Supplied, Witness,
};
pub use deltacert_spec::{
    Atom, Binary, Diagnostic, Integral, Invariant, Node, NodeId, Problem, Relation, Sort, Sum,
    Term, TermId, Terms, Trajectory, Unary, VarId,
};
pub use rug::{Integer, Rational};
pub use std::cell::Cell;
pub use std::collections::{BTreeMap, HashMap};
pub use std::sync::{Arc, LazyLock};
