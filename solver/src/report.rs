//! Certificates for people and for other tools: traces, plots, the audit page and JSON.
//!
//! Everything here is drawn from a certificate's own records, so a picture shows what was proved.

mod axes;
mod chart;
mod enclosures;
mod evidence;
mod goal;
pub mod html;
pub mod json;
mod pictures;
mod statements;
mod trace;

pub use axes::Axes;
pub use evidence::Evidence;
pub use pictures::picture;
pub use trace::Trace;

/// A CSV cell that a spreadsheet will not take for a formula.
pub fn inert_cell(text: &str) -> String {
    let text = deltacert_spec::text::printable(text);
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text }
}
