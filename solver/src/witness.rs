//! The search for witnesses: shoot along the path in plain floats, repair what is left by
//! Gauss-Newton steps, and validate once.

mod certify;
mod least_squares;
mod plan;
mod repair;
mod residuals;
mod shoot;

pub use certify::Found;
pub use plan::{Action, Plan};

use crate::flow::Simulator;
use crate::numeric::Interval;
use crate::search::{Engine, Selection};
use shoot::Timing;
use std::sync::atomic::Ordering;

/// The state of one thread's witness search.
pub struct Searcher {
    random: fastrand::Rng,
    simulator: Simulator,
    states: Vec<f64>,
    /// The attempts made on the current selection.
    attempts: u32,
    /// Raised when validation finds something that simulation stepped over.
    caution: u32,
}

/// One attempt.
struct Trial<'t, 'a> {
    engine: &'t mut Engine<'a>,
    selection: &'t Selection,
    searcher: &'t mut Searcher,
    /// A value for every variable.
    point: Vec<f64>,
}

/// A witness is *tight* if it needs less than this share of δ.
const TIGHT: f64 = 1e-3;

/// A plain value in a range: its middle, or for a vast range one of small magnitude.
pub fn middle(range: Interval) -> f64 {
    match range {
        _ if range.is_bounded() && range.mag() <= 1e6 * (1.0 + range.mig()) => range.mid(),
        _ if range.lo >= 0.0 => 1.0 + 1.5 * range.lo,
        _ if range.hi <= 0.0 => -1.0 + 1.5 * range.hi,
        _ => 0.0,
    }
}

impl Searcher {
    pub fn new(seed: u64) -> Searcher {
        Searcher {
            random: fastrand::Rng::with_seed(seed),
            simulator: Simulator::default(),
            states: Vec::new(),
            attempts: 0,
            caution: 0,
        }
    }

    pub fn fork(&mut self) -> Searcher {
        Searcher { attempts: self.attempts, caution: self.caution, ..Searcher::new(self.random.u64(..)) }
    }

    /// Starts on a new selection.
    pub fn begin(&mut self) {
        self.attempts = 0;
    }

    /// A random value in a range. Ends and small magnitudes get more than their share.
    fn sample(&mut self, range: Interval) -> f64 {
        let (kind, uniform) = (self.random.f64(), self.random.f64());
        if range.is_bounded() && (range.mag() <= 1e3 * (1.0 + range.mig()) || kind < 0.3) {
            let at_end = self.attempts % 4 == 3 && self.random.bool();
            return (range.lo + range.width() * if at_end { uniform.round() } else { uniform }).min(range.hi);
        }
        let spread = f64::from(self.attempts % 7).powi(2) / 4.0;
        let size = (2.0 * uniform) * 10_f64.powf(spread * (self.random.f64() - 0.4));
        let anchor = 0.0_f64.clamp(range.lo, range.hi);
        let upward = range.lo == anchor || (range.hi != anchor && self.random.bool());
        (anchor + size * (1.0 + anchor.abs()) * if upward { 1.0 } else { -1.0 }).clamp(range.lo, range.hi)
    }

    fn trial<'t, 'a>(
        &'t mut self, engine: &'t mut Engine<'a>, selection: &'t Selection, point: Vec<f64>,
    ) -> Trial<'t, 'a> {
        engine.scratch.work += 1000 + 20 * point.len() as u64;
        Trial { engine, selection, searcher: self, point }
    }

    /// The δ-test of branch and prune: whether the middle of the current box is a witness.
    pub fn test_middle(&mut self, engine: &mut Engine, selection: &Selection) -> Option<Found> {
        let point = engine.trail.boxes.iter().map(|&range| middle(range)).collect();
        self.trial(engine, selection, point).conclude()
    }

    /// Shoots from the middle of the box, taking each jump as early as possible, with no repair.
    pub fn shoot_once(&mut self, engine: &mut Engine, selection: &Selection) -> Option<Found> {
        let mut trial = self.trial(engine, selection, selection.boxes.iter().map(|&range| middle(range)).collect());
        (trial.shoot(Timing::Earliest, true) < TIGHT * trial.engine.run.delta).then(|| trial.conclude())?
    }

    /// One more attempt: from the middle of the current box, or from a random point.
    pub fn attempt(&mut self, engine: &mut Engine, selection: &Selection) -> Option<Found> {
        let attempt = self.attempts;
        let point = match attempt {
            0 | 1 => selection.boxes.iter().map(|&range| middle(range)).collect(),
            _ if attempt % 3 == 2 => engine.trail.boxes.iter().map(|&range| middle(range)).collect(),
            _ => {
                let only_ranged =
                    self.random.bool() && selection.plan.choices.iter().any(|&var| selection.plan.has_range[var]);
                let value = |(&range, &has_range): (&Interval, &bool)| {
                    if only_ranged && !has_range { middle(range) } else { self.sample(range) }
                };
                selection.boxes.iter().zip(&selection.plan.has_range).map(value).collect()
            }
        };
        let timing = match attempt % 8 {
            0 => Timing::Earliest,
            1 => Timing::Latest,
            _ => Timing::Random,
        };
        let mut trial = self.trial(engine, selection, point);
        // Solving the equations one by one can lead far out of the box, so some attempts do not.
        if !selection.integrals.is_empty() || attempt % 4 != 1 {
            trial.shoot(timing, false);
        }
        trial.repair();
        let found = trial.conclude();
        self.attempts += 1;
        found
    }
}

impl Trial<'_, '_> {
    /// Shows progress, since one attempt on a long path can take seconds.
    fn count(&self) {
        self.engine.run.settings.monitor.trials.fetch_add(1, Ordering::Relaxed);
    }

    /// Validates the point, if it looks like a witness.
    fn conclude(&mut self) -> Option<Found> {
        self.count();
        for &var in self.selection.variables.iter().filter(|&&var| self.engine.compiled.is_integer[var]) {
            self.point[var] = self.point[var].round();
        }
        (self.violation() < self.engine.run.delta).then(|| self.certify())?
    }
}

#[cfg(test)]
mod tests {
    use crate::front::solver::{Solver, default_delta};
    use crate::search::{Monitor, Settings};
    use std::sync::atomic::Ordering;

    #[test]
    fn progress_moves_in_a_witness_search_that_visits_no_box() {
        let problem = crate::testing::problem(
            "(declare-const a Real [1, 1]) (declare-const b Real [2, 2]) (declare-const t Real [0, 1])
             (define-ode flow_1 ((= d/dt[x] x))) (assert (= [b] (integral 0 t [a] flow_1)))",
        );
        let monitor = Monitor::default();
        let before = monitor.to_string();
        assert!(
            Solver::new(Settings::new(&monitor, None)).decide(&problem, &default_delta()).unwrap().witness().is_some()
        );
        assert_eq!(monitor.boxes.load(Ordering::Relaxed), 0);
        assert_ne!(monitor.to_string(), before);
    }
}
