//! One part of a search that is spread over many workers.

use deltacert_certs::Fact;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// Each cube pays again for reading the problem and for its first box. So a slice lasts at least
/// this many times as long as those took. That of the whole problem must spread soon all the same.
const LEAST_STARTS: u32 = 4;
const FIRST_SLICE: Duration = Duration::from_millis(100);

/// After its time, a search hands back the boxes that lie within this many splits for each further
/// least slice. Deeper ones are finished, since each would take less than the handing back.
const OVERTIME_DEPTH: f64 = 8.0;

/// A fact of a cube. A bound comes with the width that its variable had before the first split, so
/// that each search judges alike which ranges have been neglected.
pub type Premise = (Fact, Option<f64>);

/// The search assumes some facts, and after a time hands back what is left as smaller cubes.
pub struct Cube<'a> {
    pub premises: Vec<Premise>,
    started: Instant,
    slice: Duration,
    /// The time until the first split.
    start: OnceLock<Duration>,
    /// Once this is set the slice ends early, since other workers have nothing to do.
    is_wanted: &'a AtomicBool,
    ended: OnceLock<Duration>,
}

impl<'a> Cube<'a> {
    pub fn new(premises: Vec<Premise>, slice: Duration, is_wanted: &'a AtomicBool) -> Cube<'a> {
        let (start, ended) = Default::default();
        Cube { premises, started: Instant::now(), slice, start, is_wanted, ended }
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
        let start =
            if depth > 0 { Some(self.start.get_or_init(|| elapsed)) } else { self.start.get() };
        let least = start.map_or(Duration::ZERO, |start| *start * LEAST_STARTS);
        let least = if self.premises.is_empty() { least.min(FIRST_SLICE) } else { least };
        let is_over = elapsed >= self.slice || self.is_wanted.load(Ordering::Relaxed);
        self.slice.is_zero()
            || (is_over && {
                let ended = *self.ended.get_or_init(|| elapsed);
                elapsed >= ended.max(least) + least.mul_f64(depth as f64 / OVERTIME_DEPTH)
            })
    }
}
