//! Sets other solvers' answers against certified ones.

pub mod answer;
mod peer;
mod settle;
pub mod table;

pub use peer::Peer;
pub use settle::{Case, Finding, Status};
