//! Solving a problem, and what comes of it.

use crate::front::session::Session;
use crate::front::solver::{Failure, Solver, parse_delta};
use crate::numeric::nearest;
use crate::proof::Proofs;
use crate::state::{Monitor, Settings};
use crate::text::hints::hinted;
use deltacert_certs::{Language, Subject};
use deltacert_checker::system::with_deep_stack;
use deltacert_spec::Sort;
use deltacert_spec::text::hidden_text;
use rug::Rational;
use std::fmt;
use std::time::Duration;

/// How to solve. By default δ is the script's or else 0.001, there is no time limit, and one
/// thread works.
#[derive(Clone, Debug, Default)]
pub struct Options {
    precision: Option<f64>,
    time_limit: Option<Duration>,
    threads: u16,
}

/// A fault in a problem or in the options. It prints as one line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(pub(super) String);

/// The answer to a problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The problem as written has no solution.
    Unsat,
    /// It has one once each comparison is relaxed by δ.
    DeltaSat,
    /// Time or precision ran out; see [`Solution::reason_unknown`].
    Unknown,
}

/// The exact value of a variable. It prints as `3/4`, `-2` or `true`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Value {
    number: Rational,
    is_boolean: bool,
}

/// A verdict, with its model and its certificate.
#[derive(Clone, Debug)]
pub struct Solution {
    verdict: Verdict,
    reason: Option<String>,
    model: Vec<(String, Value)>,
    bounds: Option<[Value; 2]>,
    is_optimal: bool,
    certificate: Option<Vec<u8>>,
    warnings: Vec<String>,
}

impl Options {
    /// The defaults.
    #[must_use]
    pub fn new() -> Options {
        Options::default()
    }

    /// Sets δ to the shortest decimal for this positive number.
    #[must_use]
    pub fn precision(self, delta: f64) -> Options {
        Options { precision: Some(delta), ..self }
    }

    /// Gives up after this much time by the clock. Checking the answer is not counted.
    #[must_use]
    pub fn time_limit(self, limit: Duration) -> Options {
        Options { time_limit: Some(limit), ..self }
    }

    /// Uses this many threads. With one, a problem always gets the same certificate.
    #[must_use]
    pub fn threads(self, threads: u16) -> Options {
        Options { threads, ..self }
    }

    pub(super) fn solve_script(&self, source: String) -> Result<Solution, Error> {
        let delta = self
            .precision
            .map(|delta| parse_delta(&format!("{delta:e}")))
            .transpose()
            .map_err(Error)?;
        let (monitor, pool) =
            (Monitor::default(), deltacert_checker::system::thread_pool(Some(self.threads.max(1))));
        let solver = Solver::new(Settings::new(&monitor, pool.as_ref())).within(self.time_limit);
        let mut session = Session::new(delta, Some(Proofs::new().map_err(Error::of)?));
        let text = deltacert_spec::text::decode(source.as_bytes()).map_err(Error::of)?;
        let answers = with_deep_stack(|| {
            session.answers(&text, |problem, delta| solver.decide(problem, delta))
        });
        let answers = answers.map_err(Error)?.map_err(|error| Error::of(hinted(error, &text)))?;
        let last = answers.last().ok_or_else(|| Error("the problem has no check-sat".into()))?;
        let failure = answers.iter().find_map(|answer| answer.result.as_ref().err());
        if let Some(bug @ Failure::Rejected(_)) = failure {
            return Err(Error(bug.to_string()));
        }
        let model = last.model.as_ref().filter(|_| failure.is_none() || last.result.is_err());
        let bounds = last.bounds().filter(|_| failure.is_none());
        let end = |number: &Rational| Value { number: number.clone(), is_boolean: false };
        let value = |(variable, number): &(deltacert_spec::Variable, Rational)| {
            (
                variable.name.to_string(),
                Value { number: number.clone(), is_boolean: variable.sort == Sort::Bool },
            )
        };
        let warnings = last.warnings().cloned().chain(hidden_text(source.as_bytes()));
        let warnings = warnings.map(|warning| warning.to_string()).collect();
        let subject = Subject::new(Language::Smt2, source);
        Ok(Solution {
            verdict: failure
                .map_or(if model.is_some() { Verdict::DeltaSat } else { Verdict::Unsat }, |_| {
                    Verdict::Unknown
                }),
            reason: failure.map(Failure::to_string),
            model: model.iter().flat_map(|model| &model.named).map(value).collect(),
            bounds: bounds.map(|bounds| [end(&bounds.lower), end(&bounds.upper)]),
            is_optimal: bounds.is_some_and(|bounds| bounds.are_close(&last.delta)),
            certificate: session
                .proofs
                .map(|proofs| proofs.into_bytes(&subject))
                .transpose()
                .map_err(Error::of)?,
            warnings,
        })
    }
}

impl Solution {
    /// The answer. Unless it is unknown, the checker has confirmed it.
    #[must_use]
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// Why the verdict is unknown, if it is.
    #[must_use]
    pub fn reason_unknown(&self) -> Option<&str> {
        self.reason.as_deref()
    }

    /// For delta-sat, the name and value of each variable, in order of declaration. If an objective
    /// has no bound, the verdict is unknown, and this is the best point that was found.
    pub fn model(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.model.iter().map(|(name, value)| (name.as_str(), value))
    }

    /// For delta-sat, the value of the variable with this name.
    #[must_use]
    pub fn value(&self, name: &str) -> Option<&Value> {
        self.model().find(|(other, _)| *other == name).map(|(_, value)| value)
    }

    /// For delta-sat with an objective, a lower and an upper bound on the optimum. No solution is
    /// better than the one, and the model is as good as the other.
    #[must_use]
    pub fn bounds(&self) -> Option<(&Value, &Value)> {
        self.bounds.as_ref().map(|[lower, upper]| (lower, upper))
    }

    /// Whether there are [`bounds`](Self::bounds) that are as close as δ asks. They may be wider if
    /// time ran out.
    #[must_use]
    pub fn is_optimal(&self) -> bool {
        self.is_optimal
    }

    /// The bytes of the certificate, for `check-cert` or `deltacert_checker::check`. An unknown
    /// verdict has none.
    #[must_use]
    pub fn certificate(&self) -> Option<&[u8]> {
        self.certificate.as_deref()
    }

    /// What looks like a mistake in the problem, such as an invariant that is attached to nothing.
    #[must_use]
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl Value {
    /// The value to double precision. True is 1 and false is 0.
    #[must_use]
    pub fn to_f64(&self) -> f64 {
        nearest(&self.number)
    }

    /// The value of a Boolean variable.
    #[must_use]
    pub fn as_bool(&self) -> Option<bool> {
        self.is_boolean.then(|| self.number == 1)
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_bool().map_or_else(|| self.number.to_string(), |truth| truth.to_string()).fmt(f)
    }
}

impl Error {
    pub(super) fn of(cause: impl ToString) -> Error {
        Error(cause.to_string())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}
