//! DPLL(ICP): a Boolean search with learning, over branch and prune, on one trail.

mod boxes;
mod cdcl;
mod clauses;
mod decide;
mod portfolio;
mod refutation;
mod split;

pub use portfolio::{branch_and_bound, decide, decide_cube};
