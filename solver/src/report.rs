//! Certificates for people and for other tools: traces, plots, the audit page and JSON.
//!
//! Everything here is drawn from a certificate's own records, so a picture shows what was proved.

mod axes;
mod band;
mod chart;
mod enclosures;
mod evidence;
mod goal;
pub mod html;
pub mod json;
mod latest;
mod legend;
mod pictures;
mod portrait;
mod statements;
pub mod study;
mod trace;

pub use axes::Axes;
pub use chart::Picture;
pub use evidence::Evidence;
pub use latest::{Latest, latest};
pub use legend::Legend;
pub use pictures::{picture, swept_model};
pub use portrait::portrait;
pub use trace::Trace;
