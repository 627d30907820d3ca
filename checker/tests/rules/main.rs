//! Certificates built by hand: for each condition of each rule, steps that pass and forged steps
//! that are rejected for that very reason. Each is checked by default and in exact numbers alone.
//!
//! The first modules mirror `src/rules`, and the others test what surrounds the rules.

mod support;

mod barrier;
mod carry;
mod combine;
mod cube;
mod curve;
mod cut;
mod cutoff;
mod drift;
mod exists;
mod flow;
mod flowpipe;
mod forall;
mod input;
mod instance;
mod invariant;
mod linear;
mod rewrite;
mod series;
mod slice;
mod sweep;
mod tree;
mod unit;
mod witness;
#[path = "../../../solver/src/proof/writer.rs"]
mod writer;

mod claims;
mod cli;
mod records;
mod stream;
