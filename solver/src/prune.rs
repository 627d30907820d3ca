//! The pruning operators. Each narrows the box or finds a conflict, with a reason that the checker
//! will accept, and loses no solution (the paper's conditions W1 to W3).

mod arrivals;
mod atom;
mod cache;
mod drift;
mod flow;
mod linear;
mod monotone;
mod multipliers;
mod pipes;
mod relax;
#[cfg(test)]
mod tests;

pub use cache::PipeCache;
pub use pipes::Habits;
pub use relax::{Hints, Relaxation};

use crate::numeric::Interval;
use crate::search::{Engine, Premises, Reason};
use deltacert_certs::Side;

pub const SIDES: [Side; 2] = [Side::Lower, Side::Upper];

/// Tries something less often each time that it fails.
#[derive(Clone, Copy, Default)]
pub struct Backoff {
    failures: u8,
    wait: u8,
}

impl Backoff {
    /// Whether to try now.
    pub fn is_due(&mut self) -> bool {
        self.wait = self.wait.saturating_sub(1);
        self.wait == 0
    }

    pub fn record(&mut self, success: bool) {
        self.failures = if success { self.failures / 4 } else { (self.failures + 1).min(64) };
        self.wait = self.failures;
    }
}

/// A proposed bound.
#[derive(Clone, Copy, Debug)]
pub struct Cut {
    pub var: usize,
    pub side: Side,
    pub at: f64,
}

/// No bound is derived beyond this size, so that bounds which chase each other come to rest.
const LARGEST_BOUND: f64 = 1e150;

/// The largest integer whose neighbours are all doubles.
pub const LARGEST_INTEGER: f64 = 9e15;

/// A variable takes any gain this many times in a round. After that a gain must be substantial,
/// so that a slow convergence is left to splitting.
const FREE_NARROWINGS: u32 = 4;
const SUBSTANTIAL: f64 = 0.1;

impl Engine<'_> {
    /// The cut that moves one end of `var` towards `wanted`, if it removes at least `least` of
    /// the range. It is rounded for an integer, and stops at the other end.
    fn worthwhile(&self, var: usize, side: Side, wanted: Interval, least: f64) -> Option<Cut> {
        let (range, mut at) = (self.trail.boxes[var], wanted.end(side));
        if self.compiled.is_integer[var] {
            at = if side == Side::Lower { at.ceil() } else { at.floor() };
            (at.abs() < LARGEST_INTEGER).then_some(())?;
        }
        let (at, old) = (at.clamp(range.lo, range.hi), range.end(side));
        let (round, count) = self.narrowings[var];
        let least = if round == self.round && count >= FREE_NARROWINGS { least.max(SUBSTANTIAL) } else { least };
        let scale = if range.is_bounded() { range.width() } else { 1.0 + old.abs() };
        let enough = old.is_infinite() || (at - old).abs() > least * scale;
        // Converging on zero could take a thousand halvings, and helps nobody.
        let pointless = least >= SUBSTANTIAL && scale < 1e-9 * self.run.delta;
        (enough && !pointless && at.abs() < LARGEST_BOUND).then_some(Cut { var, side, at })
    }

    /// The part of a variable's range that a cut removes, with the cut's own point if it is real.
    fn slab(&self, Cut { var, side, at }: Cut) -> Interval {
        let step = if self.compiled.is_integer[var] { 1.0 } else { 0.0 };
        self.trail.boxes[var].with_end(side.opposite(), if side == Side::Lower { at - step } else { at + step })
    }

    fn apply(&mut self, Cut { var, side, at }: Cut, reason: Reason, premises: Premises) {
        let (round, count) = self.narrowings[var];
        self.narrowings[var] = (self.round, if round == self.round { count + 1 } else { 1 });
        // Two cuts that were found together may cross. Then the second stops at the first.
        let range = self.trail.boxes[var];
        let at = at.clamp(range.lo, range.hi);
        if at != range.end(side) {
            self.trail.narrow(var, side, at, reason, premises);
        }
    }

    /// Applies cuts that one argument justifies, from what has just been cited.
    fn apply_all(&mut self, cuts: &[Cut], argument: deltacert_certs::Argument) {
        let (reason, premises) = (Reason::Argument(argument.into()), self.trail.cited());
        cuts.iter().for_each(|&cut| self.apply(cut, reason.clone(), premises.clone()));
    }

    /// The conflict that an argument shows, from what has just been cited.
    fn conflict(&mut self, argument: deltacert_certs::Argument) -> crate::search::Conflict {
        crate::search::Conflict { reason: Reason::Argument(argument.into()), premises: self.trail.cited() }
    }
}
