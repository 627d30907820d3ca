//! Sets other solvers' answers against certified ones.

pub mod answer;
mod outline;
mod peer;
mod settle;
pub mod table;

pub use outline::Outline;
pub use peer::{MISSING, Peer, Trouble};
pub use settle::{Case, Finding, Status};
