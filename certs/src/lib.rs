//! The certificate: its types, its encoding and its hashes. `spec/format.md` gives every byte.
//!
//! A certificate is a [`Subject`] and then a stream of [`Record`]s. It assumes no constraint of
//! its own: it cites the nodes and variables that the checker derives from the source, and what
//! it adds to them it must deduce.
//!
//! This crate is trusted, and internal to deltacert: depend on `deltacert` or `deltacert-checker`.
#![forbid(unsafe_code)]
#![doc(hidden)]

mod flowpipe;
mod invariant;
mod number;
mod proof;
mod rewrite;
mod stream;
mod sweep;

pub use flowpipe::{
    Carry, Curve, Extension, FlowStep, Flowpipe, Guard, Method, PipeId, Set, Start,
};
pub use invariant::{Barrier, Induction};
pub use number::{Dyadic, Fraction, Multiplier};
pub use proof::{
    ANY_DEPTH, Argument, Bound, Clause, Combine, Drift, Enclosure, Exists, Face, Fact, Flow,
    Language, Lemma, LemmaId, Linear, Literal, Record, Run, Side, Step, Subject, Witness,
};
pub use rewrite::{Change, Deduction, Expression, Known, Part, Rewrite, Supplied};
pub use stream::{Damage, MAGIC, MOST_FRAME_BYTES, Reader, decode, hex, sha256};
pub use sweep::{Stroke, Sweep};
