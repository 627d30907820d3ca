//! One part of a search that is spread over many workers.

use deltacert_certs::Fact;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

/// After its time, a search hands back the boxes that lie within this many splits for each further
/// such time. Deeper ones are finished, since each would take less than the handing back.
const OVERTIME_DEPTH: f64 = 24.0;

/// Each cube pays again for reading the problem and for its first box. So a slice lasts at least
/// this many times as long as those took, except for the whole problem, which must spread soon.
const LEAST_STARTS: u32 = 10;

/// A fact of a cube. A bound comes with the width that its variable had before the first split, so
/// that each search judges alike which ranges have been neglected.
pub type Premise = (Fact, Option<f64>);

/// The search assumes some facts, and after a time hands back what is left as smaller cubes.
pub struct Cube {
    pub premises: Vec<Premise>,
    started: Instant,
    slice: Duration,
    /// The time until the first split.
    start: OnceLock<Duration>,
}

impl Cube {
    pub fn new(premises: Vec<Premise>, slice: Duration) -> Cube {
        Cube { premises, started: Instant::now(), slice, start: OnceLock::new() }
    }

    pub fn facts(&self) -> impl Iterator<Item = Fact> {
        self.premises.iter().map(|(fact, _)| *fact)
    }

    pub fn first_width(&self, var: usize) -> Option<f64> {
        let is_about =
            |fact: &Fact| matches!(fact, Fact::Bound(own) if own.variable as usize == var);
        self.premises.iter().find(|(fact, _)| is_about(fact))?.1
    }

    /// Whether to hand back a box that lies below so many splits. A slice of no time ends at once.
    pub fn hands_back(&self, depth: usize) -> bool {
        let elapsed = self.started.elapsed();
        let is_rationed = !self.premises.is_empty() && !self.slice.is_zero();
        let start =
            if depth > 0 { Some(self.start.get_or_init(|| elapsed)) } else { self.start.get() };
        let least =
            start.filter(|_| is_rationed).map_or(Duration::ZERO, |start| *start * LEAST_STARTS);
        elapsed >= self.slice.max(least).mul_f64(1.0 + depth as f64 / OVERTIME_DEPTH)
    }
}
