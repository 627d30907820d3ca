//! The proof: its log while the search runs, and the certificate that is made from it.

mod certificate;
mod log;
mod supply;
#[allow(missing_docs)]
mod writer;

pub use certificate::Proofs;
pub use log::{Citations, Log, Part, Proof, Remainder, given_assertions};
pub use supply::supply;
pub use writer::{Writer, encode};
