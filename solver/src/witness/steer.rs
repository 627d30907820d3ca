//! The search for inputs: each period of each input in turn is put at an end of its range.
//!
//! An input that is best for reaching a goal is mostly at one end or the other, and a shot tells
//! how near the goal a choice comes.

use super::Trial;
use super::shoot::Timing;
use crate::flow::Schedule;

/// The periods of a stay: this many at first, and twice as many in each of so many attempts.
const PERIODS: usize = 8;
const DOUBLINGS: u32 = 4;

/// A stay without a bound gets its periods over this long.
const LONGEST: f64 = 100.0;

/// The most passes over all periods, and the most shots in all.
const MOST_PASSES: usize = 6;
const MOST_SHOTS: usize = 4000;

/// A shot that misses by less than this has arrived.
const ARRIVED: f64 = 1e-9;

impl Trial<'_, '_> {
    pub(super) fn steer(&mut self, timing: Timing) {
        let (compiled, attempt, mut choices) =
            (self.branch.compiled, self.searcher.attempts, Vec::new());
        for integral in self.selection.integrals.iter().map(|&node| compiled.integral(node)) {
            let (inputs, periods) = (integral.field.inputs.len(), PERIODS << (attempt % DOUBLINGS));
            let horizon = integral.duration(&self.selection.boxes).hi;
            if inputs > 0 && horizon > 0.0 && !compiled.parts.contains_key(&integral.node) {
                let share = |_| if attempt < DOUBLINGS { 0.5 } else { self.searcher.random.f64() };
                let shares = vec![(0..inputs).map(share).collect(); periods];
                let period = if horizon.is_finite() { horizon } else { LONGEST } / periods as f64;
                self.schedules.insert(integral.node, Schedule { period, shares, offset: 0.0 });
                choices
                    .extend((0..periods * inputs).map(|i| (integral.node, i / inputs, i % inputs)));
            }
        }
        if choices.is_empty() {
            return;
        }
        let timing = if timing == Timing::Random { Timing::Earliest } else { timing };
        let (mut best, mut idle) = (self.shoot(timing, false), 0);
        for &(node, period, input) in
            choices.iter().cycle().take(MOST_SHOTS.min(MOST_PASSES * choices.len()))
        {
            if best < ARRIVED || idle >= choices.len() || self.branch.run.check_time().is_err() {
                break;
            }
            idle += 1;
            for end in [0.0, 1.0] {
                let set = |trial: &mut Self, share: f64| {
                    let schedule = trial.schedules.entry(node).or_default();
                    std::mem::replace(&mut schedule.shares[period][input], share)
                };
                let before = set(self, end);
                let miss = if before == end { best } else { self.shoot(timing, false) };
                if miss < best {
                    (best, idle) = (miss, 0);
                } else {
                    set(self, before);
                }
            }
        }
    }
}
