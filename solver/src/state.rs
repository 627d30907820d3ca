//! What the search, the pruning operators and the witness search all work on.
//!
//! A [`Run`] is one query. A [`Branch`] is one thread's place in its search: the [`Trail`] of what
//! is known there, and why. A [`Selection`] is the conjunction that a branch has come down to.

mod backoff;
mod branch;
mod budget;
mod cube;
mod objective;
mod plan;
mod run;
mod selection;
mod trail;
mod turns;

pub use backoff::Backoff;
pub use branch::{Branch, Cut, LARGEST_BOUND, LARGEST_INTEGER, SIDES};
pub use budget::{Budget, race};
pub use cube::Cube;
pub use objective::{Objective, Progress, ROOM_FOR_PROOF};
pub use plan::{Action, FIXED, Plan, Stage};
pub use run::{Frontier, Monitor, Run, Settings, Source, Unknown};
pub use selection::Selection;
pub use trail::{Change, Conflict, Mark, Membership, Premises, Reason, Trail};
pub use turns::{Seat, Turns};
