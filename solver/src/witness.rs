//! The search for witnesses: shoot along the path in plain floats, repair what is left by
//! Gauss-Newton steps, and validate once.

mod certify;
mod deepen;
mod descend;
pub mod exists;
mod guess;
mod improve;
mod least_squares;
mod lift;
mod measure;
mod polish;
mod quadratic;
mod repair;
mod residuals;
mod retreat;
mod shoot;
mod steer;
mod validate;

pub use certify::Found;
pub use guess::Guess;
pub use lift::restate;

use crate::flow::{Integrator, Schedule, Simulator};
use crate::numeric::Interval;
use crate::state::{Backoff, Branch, Run, Selection};
use deltacert_spec::NodeId;
use rug::Rational;
use shoot::Timing;
use std::collections::HashMap;
use std::sync::atomic::Ordering;

/// The state of one thread's witness search.
pub struct Searcher {
    random: fastrand::Rng,
    simulator: Simulator,
    integrator: Integrator,
    states: Vec<f64>,
    /// The attempts made on the current selection.
    attempts: u32,
    /// Raised when validation finds something that simulation stepped over.
    caution: u32,
    /// Polishing is costly, and of no use where points miss for other reasons than rounding.
    polishing: Backoff,
    sharpening: Backoff,
    /// The work of all attempts so far.
    pub spent: u64,
}

/// One attempt.
struct Trial<'t, 'a> {
    branch: &'t mut Branch<'a>,
    selection: &'t Selection,
    searcher: &'t mut Searcher,
    /// A value for every variable.
    point: Vec<f64>,
    /// The inputs of each integral. One without an entry has them in the middle of their ranges.
    schedules: HashMap<NodeId, Schedule>,
    /// The work at which its repair ends.
    limit: u64,
}

/// A witness is *tight* if it needs less than this share of δ.
const TIGHT: f64 = 1e-3;

/// A range whose ends differ in size by more than this is sampled uniformly only in this share of
/// the draws, since uniform draws would never be small.
const VAST: f64 = 1e3;
const UNIFORM_SHARE: f64 = 0.3;

/// The other draws span k²/`SPREAD_DIVISOR` decades, where k runs through `SPREADS` values from
/// attempt to attempt. `SMALL_SHARE` of those decades lie below 1.
const SPREADS: u32 = 7;
const SPREAD_DIVISOR: f64 = 4.0;
const SMALL_SHARE: f64 = 0.4;

/// One attempt in so many starts from the box that branch and prune has reached.
const LOCAL_PERIOD: u32 = 3;

/// Of so many attempts, one takes each jump as early as it can, and one as late.
const TIMING_PERIOD: u32 = 8;

/// A trial takes about this many nanoseconds to set up, and for each variable.
const TRIAL_WORK: [u64; 2] = [1000, 20];

/// A run with no bound on its duration may take any time to simulate, while the search for barriers
/// waits. So its repair gets this much work for each integral, and for each attempt so far.
const ENDLESS_WORK: u64 = 30_000_000;

/// Attempts come in rounds of four. Each place in a round has a way of its own, since no way suits
/// every problem.
#[derive(Clone, Copy)]
enum Turn {
    /// The equations are left to the repair.
    Unsolved = 1,
    /// The repair first aims at what δ allows.
    Lenient = 2,
    /// The same, and samples favour the ends of ranges.
    Corners = 3,
}

const ROUND: u32 = 4;

fn is_turn(attempt: u32, turn: Turn) -> bool {
    attempt % ROUND == turn as u32
}

impl Searcher {
    pub fn new(seed: u64) -> Searcher {
        Searcher {
            random: fastrand::Rng::with_seed(seed),
            simulator: Simulator::default(),
            integrator: Integrator::default(),
            states: Vec::new(),
            attempts: 0,
            caution: 0,
            polishing: Backoff::default(),
            sharpening: Backoff::default(),
            spent: 0,
        }
    }

    pub fn fork(&mut self) -> Searcher {
        Searcher {
            attempts: self.attempts,
            caution: self.caution,
            ..Searcher::new(self.random.u64(..))
        }
    }

    /// Whether a true solution can be shown to lie next to a witness. Failures make it try less often.
    pub fn is_near_solution(&mut self, found: &Found, run: &Run) -> bool {
        let problem = run.source.map_or(run.compiled, |source| source.compiled).problem;
        let seek =
            |delta| exists::seek(problem, &found.to_proof(&delta), None, &delta, run.settings);
        let is_due = run.objective.is_none() && self.sharpening.is_due();
        let is_shown =
            is_due && Rational::from_f64(run.delta).is_some_and(|delta| seek(delta).is_shown());
        is_due.then(|| self.sharpening.record(is_shown));
        is_shown
    }

    /// Starts on a new selection.
    pub fn begin(&mut self) {
        self.attempts = 0;
    }

    /// A random value in a range. Ends and small magnitudes get more than their share.
    fn sample(&mut self, range: Interval) -> f64 {
        let (kind, uniform) = (self.random.f64(), self.random.f64());
        if range.is_bounded() && (range.mag() <= VAST * (1.0 + range.mig()) || kind < UNIFORM_SHARE)
        {
            let at_end = is_turn(self.attempts, Turn::Corners) && self.random.bool();
            return (range.lo + range.width() * if at_end { uniform.round() } else { uniform })
                .min(range.hi);
        }
        let spread = f64::from(self.attempts % SPREADS).powi(2) / SPREAD_DIVISOR;
        let size = (2.0 * uniform) * 10_f64.powf(spread * (self.random.f64() - SMALL_SHARE));
        let anchor = 0.0_f64.clamp(range.lo, range.hi);
        let upward = range.lo == anchor || (range.hi != anchor && self.random.bool());
        (anchor + size * (1.0 + anchor.abs()) * if upward { 1.0 } else { -1.0 })
            .clamp(range.lo, range.hi)
    }

    fn trial<'t, 'a>(
        &'t mut self,
        branch: &'t mut Branch<'a>,
        selection: &'t Selection,
        mut point: Vec<f64>,
    ) -> Trial<'t, 'a> {
        // Until there is a cut-off, an objective need only be defined.
        if let Some((level, worst)) =
            branch.compiled.level.filter(|_| branch.run.objective.is_none())
        {
            point[level] = worst;
        }
        branch.scratch.work += TRIAL_WORK[0] + TRIAL_WORK[1] * point.len() as u64;
        let is_endless = |&node: &NodeId| {
            selection.boxes[branch.compiled.integral(node).time].hi == f64::INFINITY
        };
        let allowance =
            ENDLESS_WORK * selection.integrals.len() as u64 * u64::from(1 + self.attempts);
        let limit = if selection.integrals.iter().any(is_endless) {
            branch.scratch.work + allowance
        } else {
            u64::MAX
        };
        Trial { branch, selection, searcher: self, point, schedules: HashMap::new(), limit }
    }

    /// The δ-test of branch and prune: whether the middle of the current box is a witness.
    pub fn test_middle(&mut self, branch: &mut Branch, selection: &Selection) -> Option<Found> {
        let point = branch.trail.boxes.iter().map(|&range| range.plain_value()).collect();
        self.test(branch, selection, point)
    }

    pub fn test(
        &mut self,
        branch: &mut Branch,
        selection: &Selection,
        point: Vec<f64>,
    ) -> Option<Found> {
        self.trial(branch, selection, point).conclude()
    }

    /// Shoots from the middle of the box, taking each jump as early as possible, with no repair.
    pub fn shoot_once(&mut self, branch: &mut Branch, selection: &Selection) -> Option<Found> {
        let mut trial = self.trial(
            branch,
            selection,
            selection.boxes.iter().map(|&range| range.plain_value()).collect(),
        );
        (trial.shoot(Timing::Earliest, true) < TIGHT * trial.branch.run.delta)
            .then(|| trial.conclude())?
    }

    /// One more attempt: from the middle of the current box, or from a random point.
    pub fn attempt(&mut self, branch: &mut Branch, selection: &Selection) -> Option<Found> {
        let attempt = self.attempts;
        let point = match attempt {
            0 | 1 => selection.boxes.iter().map(|&range| range.plain_value()).collect(),
            _ if attempt % LOCAL_PERIOD == LOCAL_PERIOD - 1 => {
                branch.trail.boxes.iter().map(|&range| range.plain_value()).collect()
            }
            _ => {
                let only_ranged = self.random.bool()
                    && selection.plan.choices.iter().any(|&var| selection.plan.has_range[var]);
                let value = |(&range, &has_range): (&Interval, &bool)| {
                    if only_ranged && !has_range { range.plain_value() } else { self.sample(range) }
                };
                selection.boxes.iter().zip(&selection.plan.has_range).map(value).collect()
            }
        };
        let timing = match attempt % TIMING_PERIOD {
            0 => Timing::Earliest,
            1 => Timing::Latest,
            _ => Timing::Random,
        };
        let mut trial = self.trial(branch, selection, point);
        trial.aim();
        trial.steer(timing);
        // Solving the equations one by one can lead far out of the box, so some attempts do not.
        if !selection.integrals.is_empty() || !is_turn(attempt, Turn::Unsolved) {
            trial.shoot(timing, false);
        }
        let is_promising = match trial.branch.run.objective {
            Some(objective) => trial.improve(objective),
            None => {
                trial.repair();
                if is_turn(attempt, Turn::Corners) && trial.lower().is_some() {
                    trial.repair();
                }
                true
            }
        };
        let found = is_promising.then(|| trial.conclude()).flatten();
        self.attempts += 1;
        found
    }
}

impl Trial<'_, '_> {
    fn schedule(&self, integral: NodeId) -> Schedule {
        let compiled = self.branch.compiled;
        let Some(part) = compiled.parts.get(&integral) else {
            return self.schedules.get(&integral).cloned().unwrap_or_default();
        };
        let before = part.after.map(|node| compiled.integral(node));
        let offset = before.map_or(0.0, |before| self.point[before.time] - before.origin.mid());
        Schedule { offset, ..self.schedule(part.whole) }
    }

    /// Shows progress, since one attempt on a long path can take seconds.
    fn count(&self) {
        self.branch.run.settings.monitor.trials.fetch_add(1, Ordering::Relaxed);
    }

    /// Validates the point, if it looks like a witness.
    fn conclude(&mut self) -> Option<Found> {
        self.count();
        for &var in
            self.selection.variables.iter().filter(|&&var| self.branch.compiled.is_integer[var])
        {
            self.point[var] = self.point[var].round();
        }
        let found = (self.violation() < self.branch.run.delta).then(|| self.certify())??;
        Some(if self.branch.run.objective.is_some() { self.retreat(found) } else { found })
    }
}

#[cfg(test)]
mod tests {
    use crate::front::solver::{Solver, default_delta};
    use crate::state::{Monitor, Settings};
    use std::sync::atomic::Ordering;

    #[test]
    fn progress_moves_in_a_witness_search_that_visits_no_box() {
        let problem = crate::testing::problem(
            "(declare-const a Real [1, 1]) (declare-const b Real [2, 2]) (declare-const t Real \
             [0, 1])
             (define-ode flow_1 ((= d/dt[x] x))) (assert (= [b] (integral 0 t [a] flow_1)))",
        );
        let monitor = Monitor::default();
        let before = monitor.to_string();
        assert!(
            Solver::new(Settings::new(&monitor, None))
                .decide(&problem, &default_delta())
                .unwrap()
                .witness()
                .is_some()
        );
        assert_eq!(monitor.boxes.load(Ordering::Relaxed), 0);
        assert_ne!(monitor.to_string(), before);
    }
}
