//! DPLL(ICP): a Boolean search with learning, over branch and prune, on one trail.

mod boxes;
mod branch;
mod cdcl;
mod clauses;
mod decide;
mod engine;
mod selection;
mod trail;

pub use engine::{Engine, Run};
pub use selection::Selection;
pub use trail::{Conflict, Premises, Reason};

use crate::compile::Compiled;
use crate::proof::{Log, Proof};
use deltacert_spec::Problem;
use rug::Rational;
use std::fmt;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Instant;

/// How to decide one query.
#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub deadline: Option<Instant>,
    pub seed: u64,
    /// Whether to look for witnesses by simulation and local search, besides branch and prune.
    pub witness_search: bool,
    /// Whether to go on for a while after a witness that needs slack, for one that needs none.
    pub prefer_exact: bool,
    pub pool: Option<&'a rayon::ThreadPool>,
    pub monitor: &'a Monitor,
}

impl<'a> Settings<'a> {
    /// No time limit, and the witness search on.
    pub fn new(monitor: &'a Monitor, pool: Option<&'a rayon::ThreadPool>) -> Settings<'a> {
        Settings { deadline: None, seed: 0, witness_search: true, prefer_exact: false, pool, monitor }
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
    /// The share of the current box tree that is closed, in units of 2⁻⁶⁰.
    closed: AtomicU64,
}

impl Monitor {
    pub fn closed_share(&self) -> f64 {
        self.closed.load(Ordering::Relaxed) as f64 / (1_u64 << 60) as f64
    }
}

/// How the search is getting on, in one line.
impl fmt::Display for Monitor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [boxes, conflicts, trials] =
            [&self.boxes, &self.conflicts, &self.trials].map(|count| count.load(Ordering::Relaxed));
        let closed = 100.0 * self.closed_share().min(1.0);
        write!(f, "{closed:.1}% of the box closed, {boxes} boxes, {conflicts} conflicts, {trials} witness trials")
    }
}

/// Why there is no verdict.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Unknown {
    Timeout,
    Interrupted,
    Precision,
    /// The proof could not be stored.
    Storage(String),
}

impl fmt::Display for Unknown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Unknown::Timeout => write!(f, "the time limit was reached"),
            Unknown::Interrupted => write!(f, "interrupted"),
            Unknown::Precision => write!(f, "double precision can neither refute nor confirm some box"),
            Unknown::Storage(error) => write!(f, "the proof could not be stored: {error}"),
        }
    }
}

impl From<std::io::Error> for Unknown {
    fn from(error: std::io::Error) -> Unknown {
        Unknown::Storage(error.to_string())
    }
}

/// Decides a problem. The stack must be deep, as `with_deep_stack` makes it.
pub fn decide(problem: &Problem, delta: &Rational, settings: Settings) -> Result<Proof, Unknown> {
    let compiled = Compiled::new(problem);
    let run = Run {
        compiled: &compiled,
        settings,
        delta: crate::numeric::Interval::from(delta).lo,
        log: Mutex::new(Log::new()),
    };
    run.check_time()?;
    let ending = cdcl::Cdcl::new(&run).solve()?;
    let log = run.log.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner());
    Ok(log.finish(delta, ending))
}
