//! The certificate: its types, its encoding and its hashes. `spec/format.md` gives every byte.
//!
//! A certificate is a [`Subject`] and then a stream of [`Record`]s. It assumes no constraint of
//! its own: it cites the nodes and variables that the checker derives from the source, and what
//! it adds to them it must deduce.
//!
//! This crate is trusted, and internal to deltacert: depend on `deltacert` or `deltacert-checker`.
#![forbid(unsafe_code)]
#![doc(hidden)]

mod fault;
mod flowpipe;
mod invariant;
mod monomials;
mod number;
mod proof;
mod rewrite;
mod stream;
mod tally;

pub use {
    fault::*, flowpipe::*, invariant::*, monomials::*, number::*, proof::*, rewrite::*, stream::*,
    tally::*,
};
