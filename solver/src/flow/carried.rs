//! A set that one flowpipe hands on to the next.

use crate::numeric::{Ball, Interval};
use deltacert_certs::{LemmaId, Set};

/// The states P(u) + Q·r of all components of a flow, in the symbols of the first flowpipe of a
/// chain.
#[derive(Debug)]
pub struct Carried {
    pub id: LemmaId,
    /// The start of that flowpipe: its variables, their ranges, and those that are symbols.
    pub anchors: Vec<usize>,
    pub start: Vec<Ball>,
    pub symbols: Vec<usize>,
    pub degree: usize,
    pub set: Set,
    /// The range of each component, and the width of what narrower symbols would not remove.
    pub ranges: Vec<Interval>,
    pub roughness: Vec<f64>,
    /// How many noises it has, and the first of those that are free for the next step.
    pub noises: usize,
    pub next_noise: usize,
    pub curvature: Vec<f64>,
}
