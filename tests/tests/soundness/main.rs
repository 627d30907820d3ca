//! End-to-end soundness: no false claim is accepted, no true solution is lost, and no input panics.
//! `docs/testing.md` says how to run these for longer.

mod expression;
mod generate;
mod mutants;
mod support;
mod twins;

mod cubes;
mod everyday;
mod formats;
mod fuzz;
mod hybrid;
mod invariants;
mod limits;
mod linear;
mod mutation;
mod networks;
mod peer;
mod planted;
mod released;
mod sweeps;
mod transplants;
mod vocabulary;
