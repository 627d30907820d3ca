//! One query's search, as all its threads and its caller see it.

use super::{Budget, Cube, Objective, Progress, Seat};
use crate::compile::Compiled;
use crate::numeric::{Interval, nearest};
use crate::proof::Log;
use crate::rewrite::Eliminated;
use deltacert_certs::Witness;
use deltacert_spec::{NodeId, VarId};
use rug::Rational;
use std::fmt;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock};
use std::time::Instant;

/// What all threads of one query share.
pub struct Run<'a> {
    pub compiled: &'a Compiled<'a>,
    pub settings: Settings<'a>,
    /// δ, rounded down.
    pub delta: f64,
    pub log: Mutex<Log>,
    /// Its place, if other searches for the same answer take turns with it.
    pub seat: Option<Seat<'a>>,
    /// What a witness must be about, if the compiled problem is a rewritten one.
    pub source: Option<Source<'a>>,
    /// What to optimise. Then no witness ends the search.
    pub objective: Option<&'a Objective<'a>>,
    /// What the search assumes, and when it hands back the rest.
    pub cube: Option<&'a Cube<'a>>,
    /// The first variable that was split so far out that it needs a bound.
    pub unbounded: OnceLock<usize>,
}

/// The problem as it is written, and how its variables follow from those of a rewritten one.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub compiled: &'a Compiled<'a>,
    pub eliminated: &'a Eliminated,
}

impl<'a> Run<'a> {
    /// A search that is alone, on the problem as it is written.
    pub fn new(compiled: &'a Compiled<'a>, delta: f64, settings: Settings<'a>) -> Run<'a> {
        let (log, unbounded) = (Mutex::new(Log::new()), OnceLock::new());
        Run {
            compiled,
            settings,
            delta,
            log,
            seat: None,
            source: None,
            objective: None,
            cube: None,
            unbounded,
        }
    }

    /// Accounts for work, in about nanoseconds. Another search may take a turn meanwhile.
    pub fn spend(&self, work: u64) {
        if let Some(seat) = self.seat {
            seat.spend(work, self.settings.monitor.closed_share());
        }
        self.settings.budget.inspect(|budget| budget.spend(work));
    }

    /// The width of a variable before any split, where `first` has the ranges before this search.
    pub fn first_width(&self, var: usize, first: &[Interval]) -> f64 {
        self.cube.and_then(|cube| cube.first_width(var)).unwrap_or_else(|| first[var].width())
    }

    pub fn log(&self) -> MutexGuard<'_, Log> {
        self.log.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    pub fn into_log(self) -> Log {
        self.log.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    /// Fails once the search must stop.
    pub fn check_time(&self) -> Result<(), Unknown> {
        if self.seat.is_some_and(Seat::is_over)
            || self.objective.is_some_and(Objective::is_bottomless)
        {
            return Err(Unknown::Interrupted);
        }
        self.settings.check_time()
    }
}

/// How to decide one query.
#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub deadline: Option<Instant>,
    pub seed: u64,
    /// Whether to look for witnesses by simulation and local search, besides branch and prune.
    pub witness_search: bool,
    /// Whether to go on for a while after a witness that needs slack, for one that needs none.
    pub prefer_exact: bool,
    /// Whether only a witness that needs no slack counts.
    pub is_strict: bool,
    /// Whether only one that needs a small share of δ counts.
    pub needs_tight: bool,
    /// Whether a witness is moved well inside its inequalities. There must be no integral.
    pub deepens: bool,
    /// Whether simulations up to a horizon have found no witness, so that flowpipes will have to refute
    /// every selection.
    pub is_surveyed: bool,
    /// A set that the user expects no solution to leave, as the parts of an SMT2 formula.
    pub barrier: &'a [String],
    pub budget: Option<&'a Budget<'a>>,
    pub pool: Option<&'a rayon::ThreadPool>,
    pub monitor: &'a Monitor,
}

impl<'a> Settings<'a> {
    /// No time limit, and the witness search on.
    pub fn new(monitor: &'a Monitor, pool: Option<&'a rayon::ThreadPool>) -> Settings<'a> {
        Settings {
            deadline: None,
            seed: 0,
            witness_search: true,
            prefer_exact: false,
            is_strict: false,
            needs_tight: false,
            deepens: false,
            is_surveyed: false,
            barrier: &[],
            budget: None,
            pool,
            monitor,
        }
    }

    /// The same, with only a share of the time that is left.
    pub fn within_share(self, share: f64) -> Settings<'a> {
        let sooner = |end: Instant| Instant::now() + (end - Instant::now()).mul_f64(share);
        Settings { deadline: self.deadline.map(sooner), ..self }
    }

    /// Fails once the search must stop.
    pub fn check_time(&self) -> Result<(), Unknown> {
        if self.monitor.interrupted.load(Ordering::Relaxed) {
            return Err(Unknown::Interrupted);
        }
        let is_late = self.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        if is_late || self.budget.is_some_and(Budget::is_spent) {
            Err(Unknown::Timeout)
        } else {
            Ok(())
        }
    }

    /// Accounts for work, in about nanoseconds. Fails once the search must stop.
    pub fn spend(&self, work: u64) -> Option<()> {
        self.budget.inspect(|budget| budget.spend(work));
        self.check_time().ok()
    }
}

/// What another thread may read of a search, and how it can stop it.
#[derive(Default)]
pub struct Monitor {
    pub interrupted: AtomicBool,
    pub conflicts: AtomicU64,
    pub boxes: AtomicU64,
    /// How many points and stays the witness search has tried.
    pub trials: AtomicU64,
    /// The Boolean variables that a search which gave up had shown to be true.
    pub settled: Mutex<Vec<VarId>>,
    /// The bounds so far, if there is an objective.
    pub bounds: Mutex<Option<Progress>>,
    /// An integral, and a component whose rate has no value at some of its starts.
    pub undefined_rate: Mutex<Option<(NodeId, usize)>>,
    /// Whether a witness was passed over because it needs slack.
    pub met_slack: AtomicBool,
    /// Why the user's barrier was dropped.
    pub dropped_barrier: Mutex<Option<String>>,
    /// How far a sweep of a model has come.
    pub frontier: Mutex<Option<Frontier>>,
    /// The share of the current box tree that is closed, where all of it is [`WHOLE`].
    closed: AtomicU64,
}

/// The latest time up to which some runs were enclosed, and the variable whose bounds had grown most.
#[derive(Clone)]
pub struct Frontier {
    pub time: f64,
    pub grown: Option<String>,
}

/// A whole box tree. Boxes deeper than its bits count for nothing.
const WHOLE: u64 = 1 << 60;

impl Monitor {
    pub fn start_tree(&self) {
        self.closed.store(0, Ordering::Relaxed);
    }

    /// Notes that a box is closed which lies below so many splits.
    pub fn close(&self, depth: usize) {
        self.closed.fetch_add(WHOLE.checked_shr(depth as u32).unwrap_or(0), Ordering::Relaxed);
    }

    pub fn closed_share(&self) -> f64 {
        self.closed.load(Ordering::Relaxed) as f64 / WHOLE as f64
    }
}

/// How the search is getting on, in one line.
impl fmt::Display for Monitor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [boxes, conflicts, trials] =
            [&self.boxes, &self.conflicts, &self.trials].map(|count| count.load(Ordering::Relaxed));
        let closed = 100.0 * self.closed_share().min(1.0);
        if let Some(bounds) = self.bounds.lock().ok().and_then(|bounds| *bounds) {
            write!(f, "{bounds}; ")?;
        }
        if let Some(frontier) = self.frontier.lock().ok().and_then(|own| own.clone()) {
            write!(f, "sets followed up to the time {:.4}; ", frontier.time)?;
        }
        write!(
            f,
            "{closed:.1}% of the box closed, {boxes} boxes, {conflicts} conflicts, {trials} \
             witness trials"
        )
    }
}

/// Why there is no verdict.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Unknown {
    Timeout,
    Interrupted,
    Precision,
    /// No deeper run can be unrolled, and no invariant was found.
    Depth,
    /// One of those, after the search was led far out in the variable with this name.
    Unbounded(Box<Unknown>, String),
    /// The same, where only an exact witness counts and one within δ was met.
    Slack(Box<Unknown>),
    /// Counterexamples to a `forall` have stopped ruling out candidates.
    Stalled,
    /// The counterexamples leave no candidate, but a proof cannot cite one that has an integral.
    NoCandidate,
    /// The objective has no bound that could be proved. This witness is the best that was found.
    NoBound {
        is_maximised: bool,
        value: Rational,
        best: Box<Witness>,
    },
    /// The proof could not be stored.
    Storage(String),
}

impl fmt::Display for Unknown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Unknown::Timeout => write!(f, "the time limit was reached"),
            Unknown::Interrupted => write!(f, "interrupted"),
            Unknown::Precision => {
                write!(f, "double precision can neither refute nor confirm some box")
            }
            Unknown::Depth => {
                write!(f, "no invariant was found, and deeper runs are too large to search")
            }
            Unknown::Unbounded(reason, name) => {
                write!(f, "{reason}; `{name}` is unbounded, and a range for it may help")
            }
            Unknown::Slack(reason) => {
                write!(f, "{reason}; a solution within delta was met, but none that needs no slack")
            }
            Unknown::Stalled => {
                write!(f, "a forall can be neither proved for a candidate nor refuted by instances")
            }
            Unknown::NoCandidate => write!(
                f,
                "counterexamples seem to rule out every candidate, but that cannot be certified \
                 for a forall with integrals"
            ),
            Unknown::NoBound { is_maximised, value, .. } => write!(
                f,
                "no {} bound was found, and the objective may have none; the best point found \
                 reaches {:?}",
                if *is_maximised { "upper" } else { "lower" },
                nearest(value)
            ),
            Unknown::Storage(error) => write!(f, "the proof could not be stored: {error}"),
        }
    }
}

impl From<std::io::Error> for Unknown {
    fn from(error: std::io::Error) -> Unknown {
        Unknown::Storage(error.to_string())
    }
}
