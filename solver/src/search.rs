//! DPLL(ICP): a Boolean search with learning, over branch and prune, on one trail.

mod boxes;
mod cdcl;
mod clauses;
mod decide;
mod refutation;
mod split;

use crate::compile::Compiled;
use crate::proof::{Log, Proof};
use crate::state::{Run, Settings, Unknown};
use deltacert_spec::Problem;
use rug::Rational;
use std::sync::Mutex;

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
