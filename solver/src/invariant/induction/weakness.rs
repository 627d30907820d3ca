//! Reasons for which an induction may hold although the system is not safe.
//!
//! A run that has no jump to take when `time` is up, or that leaves a range, does not count. No proof
//! can tell that from safety, so such runs are looked for by simulation, and followed further.

use super::automaton::{Automaton, Entry, Mode};
use crate::invariant::effort::{Effort, Outcome};
use crate::invariant::region::{Point, Sampler, TOLERANCE};
use crate::invariant::without_last_stay;
use crate::numeric::Interval;
use crate::state::{Budget, Settings};
use deltacert_certs::ANY_DEPTH;
use deltacert_checker::wording::without_runs;
use deltacert_spec::drh::Model;
use std::collections::BTreeSet;

/// The runs that are simulated, the jumps of each, and the work for all, in about nanoseconds.
const RUNS: usize = 8;
const MOST_JUMPS: u32 = 300;
const SIMULATION_WORK: u64 = 12_000_000;

/// The work for the proof that no run has some depth.
const PROOF_WORK: u64 = 300_000_000;

/// A stay that `time` cuts off is followed this many times longer.
const LONGER: [f64; 2] = [8.0, 1000.0];

/// What the certificate for runs of up to `most` jumps should admit.
pub fn weaknesses(model: &Model, most: u32, effort: Effort) -> Vec<String> {
    let Some(automaton) = Automaton::new(model) else { return Vec::new() };
    let sampler = Sampler::new(effort.settings.seed);
    let mut walker = Walker { ranges: automaton.ranges.clone(), automaton, sampler, deepest: 0 };
    let mut cut_off = None;
    for _ in 0..RUNS {
        let budget = Budget::new(SIMULATION_WORK / RUNS as u64, &effort.settings);
        let own =
            Effort { settings: Settings { budget: Some(&budget), ..effort.settings }, ..effort };
        cut_off = cut_off.or(walker.run(&own));
    }
    let stuck = walker.deepest.checked_add(1).filter(|&depth| depth <= most);
    let stuck = stuck.filter(|&depth| has_no_run(model, depth, &effort) == Some(true));
    cut_off
        .filter(|_| most == ANY_DEPTH)
        .into_iter()
        .chain(without_runs(stuck.as_slice()))
        .collect()
}

/// Whether the jumps would allow runs of this depth, and yet there is none.
fn has_no_run(model: &Model, depth: u32, effort: &Effort) -> Option<bool> {
    let mut modes = BTreeSet::from_iter(model.starts.iter().map(|start| start.mode));
    for _ in 0..depth {
        modes =
            modes.iter().flat_map(|mode| &model.modes[mode].jumps).map(|jump| jump.mode).collect();
    }
    (!modes.is_empty()).then_some(())?;
    let mut problem = without_last_stay(&model.unroll(depth as usize, &[]).ok()?);
    problem.assertions.pop();
    Some(matches!(effort.refute(&problem, PROOF_WORK)?, Outcome::Refuted(_)))
}

struct Walker {
    automaton: Automaton,
    /// The declared ranges. The automaton's own are dropped for a jump that they rule out.
    ranges: Vec<Interval>,
    sampler: Sampler,
    /// The most jumps of a run before it was cut off. It is `u32::MAX` once one has not ended.
    deepest: u32,
}

impl Walker {
    /// Simulates one run. If that reaches a goal after it was cut off, says by what.
    fn run(&mut self, effort: &Effort) -> Option<String> {
        let mut entry = self.automaton.first_entry(&mut self.sampler)?;
        let mut limit = None;
        for depth in 0..MOST_JUMPS {
            limit = limit.or_else(|| self.broken_range(&entry.state));
            self.deepest = self.deepest.max(if limit.is_none() { depth } else { 0 });
            let mut next = Vec::new();
            for factor in [1.0].into_iter().chain(LONGER) {
                let (ends, is_timed_out) = self.stay(&entry, factor);
                let goal = &self.automaton.modes[entry.mode].goal;
                if let Some(end) = ends.iter().find(|end| goal.contains(end, &mut self.sampler)) {
                    return limit.or_else(|| self.broken_range(end)).map(|limit| {
                        format!(
                            "a simulated run reaches the goal, but does not count, since it {limit}"
                        )
                    });
                }
                next = self.jumps(entry.mode, &ends);
                if !next.is_empty() || !is_timed_out {
                    break;
                }
                limit.get_or_insert_with(|| "stays in a mode for longer than `time` allows".into());
            }
            entry = self.sampler.random.choice(next)?;
            if effort.spend(self.sampler.work()).is_none() {
                break;
            }
        }
        self.deepest = if limit.is_none() { u32::MAX } else { self.deepest };
        None
    }

    /// The states at which a stay can end, and whether it still goes on at the last of them.
    fn stay(&mut self, entry: &Entry, factor: f64) -> (Vec<Point>, bool) {
        let Interval { lo, hi } = self.automaton.durations;
        let Mode { dynamics, events, .. } = &self.automaton.modes[entry.mode];
        let path = dynamics.follow(&entry.state, factor * hi, Some(events), &mut self.sampler);
        let has_lasted = |time: f64, least: f64| time >= least * (1.0 - TOLERANCE);
        let is_timed_out = path.last().is_some_and(|(time, _)| has_lasted(*time, factor * hi));
        let ends = path.into_iter().filter(|(time, _)| has_lasted(*time, lo));
        (ends.map(|(_, state)| state).collect(), is_timed_out)
    }

    /// The entries that follow a stay: within the ranges, or else beyond them.
    fn jumps(&mut self, mode: usize, ends: &[Point]) -> Vec<Entry> {
        let inside = self.automaton.jumps(mode, ends, &mut self.sampler);
        if !inside.is_empty() {
            return inside;
        }
        self.automaton.ranges.fill(Interval::ENTIRE);
        let beyond = self.automaton.jumps(mode, ends, &mut self.sampler);
        self.automaton.ranges.clone_from(&self.ranges);
        beyond
    }

    fn broken_range(&self, state: &[f64]) -> Option<String> {
        let is_outside =
            |(x, range): (&f64, &Interval)| !range.pad(TOLERANCE, TOLERANCE).contains(*x);
        let index = state.iter().zip(&self.ranges).position(is_outside)?;
        Some(format!("leaves the range of `{}`", self.automaton.names[index]))
    }
}
