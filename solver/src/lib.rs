//! A δ-complete SMT solver for nonlinear real arithmetic with ODEs, whose every answer comes with a
//! certificate that the crate `deltacert-checker` confirms without trusting this one.
//!
//! State a [`Problem`] in code or read it from text, and [`solve`](Problem::solve) it:
//!
//! ```
//! use deltacert::{Options, Problem, Verdict};
//! use std::time::Duration;
//!
//! // For which rate k does x' = −k·x fall from 10 to 5 in two time units, and never below?
//! let mut problem = Problem::new();
//! let (x, start, end) = (problem.real("x"), problem.real("start"), problem.real("end"));
//! let (k, time) = (problem.real_in("k", 0, 1), problem.real_in("time", 2, 2));
//! let decay = problem.flow(&[(&x, -&k * &x)]);
//! let run = decay.integral(&[&start], &time, &[&end]);
//! problem.assert(run.holds() & run.always(end.at_least(5)));
//! problem.assert(start.equals(10) & end.equals(5));
//!
//! let solution = problem.solve(&Options::new().time_limit(Duration::from_secs(10)))?;
//! assert_eq!(solution.verdict(), Verdict::DeltaSat);
//! let rate = solution.value("k").unwrap().to_f64();
//! assert!((rate - 2_f64.ln() / 2.0).abs() < 1e-4);
//!
//! let verified = deltacert_checker::check(solution.certificate().unwrap())?;
//! assert!(verified.is_about(problem.source().as_bytes()));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! On x86-64, build with `RUSTFLAGS=-Ctarget-cpu=haswell`: the interval library needs AVX and FMA.
#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod api;
#[doc(hidden)]
pub mod cli;
mod compile;
#[doc(hidden)]
#[allow(missing_docs)]
pub mod embed;
mod flow;
mod forall;
mod front;
mod invariant;
mod numeric;
mod optimum;
mod proof;
mod prune;
mod report;
mod rewrite;
mod runs;
mod search;
mod spaceex;
mod state;
mod sweep;
mod tape;
#[cfg(test)]
mod testing;
mod text;
mod witness;

#[doc(hidden)]
pub use {
    numeric::benchmarks,
    proof::{Writer, encode},
};

pub use api::{
    Bound, Error, Flow, Formula, Integral, Options, Problem, Solution, Term, Value, Verdict,
};
