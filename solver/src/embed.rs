//! What the Python package needs of the solver. Summaries are JSON, which that package gives types.
//!
//! Each function needs a deep stack, as `with_deep_stack` makes it.

mod cubes;
mod models;
mod parted;
mod studies;

pub use cubes::{Merger, Slice};
pub use models::{outline, spaceex};
pub use parted::Runs;
pub use studies::{Scope, Studied, Window};

use crate::front::reach::{Question, details, explanation, reach};
use crate::front::session::{Answer, Session};
use crate::front::solver::{Solver, default_delta, parse_delta};
use crate::invariant::induction::Hint;
use crate::proof::Proofs;
use crate::report::{Latest, html, latest};
use crate::state::{Monitor, Settings};
use crate::text::hints::hinted;
use deltacert_certs::{ANY_DEPTH, Language, Subject};
use deltacert_checker::system::THREAD_STACK;
use deltacert_checker::{Verified, check_stream, cli::json_report};
use deltacert_spec::Diagnostic;
use deltacert_spec::limits::Limit;
use deltacert_spec::number::show;
use deltacert_spec::text::decode;
use rayon::{ThreadBuilder, ThreadPool, ThreadPoolBuilder};
use rug::Rational;
use serde_json::{Map, Value, json};
use std::io::Read;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

pub use crate::text::graph::Node;

pub type Fallible<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// A summary, and the certificate if there is a verdict.
pub type Outcome = (Value, Option<Vec<u8>>);

/// Whether a witness may need slack, and a barrier to try.
pub struct Wishes {
    pub slack: bool,
    pub barrier: Option<String>,
}

impl Wishes {
    fn applied<'a>(&'a self, solver: Solver<'a>) -> Solver<'a> {
        let settings = Settings {
            is_strict: !self.slack,
            barrier: self.barrier.as_slice(),
            ..solver.settings
        };
        Solver { settings, ..solver }
    }
}

/// How to solve or to check, and a way to stop that from another thread.
#[derive(Default)]
pub struct Job {
    delta: Option<Rational>,
    time_limit: Option<Duration>,
    threads: usize,
    monitor: Monitor,
    is_wanted_back: AtomicBool,
}

impl Job {
    pub fn new(delta: Option<&str>, seconds: Option<f64>, threads: usize) -> Fallible<Job> {
        let delta = delta.map(parse_delta).transpose()?;
        // No run lasts as long as a time that does not fit.
        let time_limit = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        Ok(Job { delta, time_limit, threads, ..Job::default() })
    }

    pub fn interrupt(&self) {
        self.monitor.interrupted.store(true, Ordering::Relaxed);
    }

    /// How it is getting on, in one line.
    pub fn progress(&self) -> String {
        self.monitor.to_string()
    }

    /// Does some work with the job's threads, which have all ended when this returns.
    fn with_pool<T>(&self, work: impl FnOnce(Option<&ThreadPool>) -> Fallible<T>) -> Fallible<T> {
        if self.threads <= 1 {
            return work(None);
        }
        let builder = ThreadPoolBuilder::new().num_threads(self.threads).stack_size(THREAD_STACK);
        builder.build_scoped(ThreadBuilder::run, |pool| work(Some(pool)))?
    }

    /// It leaves checking to [`Job::conclude`], which takes the whole certificate, text and all.
    fn solver<'a>(&'a self, pool: Option<&'a ThreadPool>) -> Solver<'a> {
        Solver { checks: false, ..Solver::new(Settings::new(&self.monitor, pool)) }
            .within(self.time_limit)
    }

    fn checking<'a>(&'a self, pool: Option<&'a ThreadPool>) -> deltacert_checker::Settings<'a> {
        deltacert_checker::Settings {
            pool,
            stop: Some(&self.monitor.interrupted),
            ..Default::default()
        }
    }

    /// Runs a script, and gives the answer to its last query.
    pub fn solve(&self, source: &[u8], wishes: &Wishes) -> Fallible<Outcome> {
        let (text, mut session) =
            (decode(source)?, Session::new(self.delta.clone(), Some(Proofs::new()?)));
        self.with_pool(|pool| {
            let solver = wishes.applied(self.solver(pool));
            let answers = session.answers(&text, |problem, delta| solver.decide(problem, delta));
            let answers = answers.map_err(|error| hinted(error, &text))?;
            let failed = answers.iter().find(|answer| answer.result.is_err());
            let answer = failed.or(answers.last()).ok_or("the problem has no check-sat")?;
            let certificate =
                session.proofs.map(|proofs| (Subject::new(Language::Smt2, source), proofs));
            self.conclude(answer, Map::new(), certificate, pool)
        })
    }

    /// Asks whether a model's goal can be reached. With no `most` jumps, any number counts.
    pub fn reach(
        &self,
        source: &[u8],
        least: u32,
        most: Option<u32>,
        hints: &[String],
        has_horizon: bool,
        wishes: &Wishes,
    ) -> Fallible<Outcome> {
        let (model, text) = models::read(source)?;
        Limit::Depth
            .check(most.unwrap_or(0) as usize)
            .map_err(|limit| format!("the depth is {limit}"))?;
        let read = |hint: &String| {
            Hint::read(hint, &model, &text).map_err(|error| format!("invariant `{hint}`:{error}"))
        };
        let question = Question {
            depths: least..=most.unwrap_or(ANY_DEPTH),
            path: Vec::new(),
            delta: self.delta.clone().unwrap_or_else(default_delta),
            hints: hints.iter().map(read).collect::<Result<_, _>>()?,
            has_horizon,
        };
        self.with_pool(|pool| {
            let mut notes = Vec::new();
            let decide = |solver: Solver, _, problem: &_| solver.decide(problem, &question.delta);
            let drop_hints = |reason: &str| notes.push(format!("the hint is dropped: {reason}"));
            let mut reached =
                reach(&model, &question, wishes.applied(self.solver(pool)), decide, drop_hints)?;
            notes.extend(explanation(&model, &question, &reached));
            notes.extend(reached.warnings.iter().map(Diagnostic::to_string));
            let mut summary = details(&question, &reached);
            let frontier = self.monitor.frontier.lock().ok().and_then(|own| own.clone());
            summary.insert(
                "frontier".into(),
                json!(frontier.map(|own| json!({"time": own.time, "grown": own.grown}))),
            );
            summary.insert("notes".into(), json!(notes));
            let certificate = reached.certificate.take();
            let certificate =
                certificate.map(|(language, proofs)| (Subject::new(language, source), proofs));
            self.conclude(&reached.answer, summary, certificate, pool)
        })
    }

    /// Has the certificate checked. The verdict of the summary is the checker's own.
    fn conclude(
        &self,
        answer: &Answer,
        mut summary: Map<String, Value>,
        certificate: Option<(Subject, Proofs)>,
        pool: Option<&ThreadPool>,
    ) -> Fallible<Outcome> {
        let dropped = self.monitor.dropped_barrier.lock().ok().and_then(|mut own| own.take());
        summary.extend(dropped.map(|cause| ("dropped_barrier".into(), json!(cause))));
        let bytes = certificate.map(|(subject, proofs)| proofs.into_bytes(&subject)).transpose()?;
        let checked = bytes.as_ref().map(|bytes| check_stream(&bytes[..], self.checking(pool)));
        let reason = match &checked {
            Some(Err(rejection)) => Some(format!(
                "the checker rejected the solver's proof, which is a bug: {rejection}"
            )),
            _ => answer.result.as_ref().err().map(ToString::to_string),
        };
        let verified = checked.and_then(Result::ok);
        summary.extend([
            ("claims".into(), verified.as_ref().map_or(Ok(json!([])), claims)?),
            ("reason".into(), json!(reason)),
            ("delta".into(), json!(show(&answer.delta))),
            ("model".into(), answer.model.as_ref().map_or(json!({}), |model| model.json())),
            (
                "is_optimal".into(),
                json!(answer.bounds().is_some_and(|own| own.are_close(&answer.delta))),
            ),
        ]);
        Ok((summary.into(), bytes.filter(|_| verified.is_some())))
    }

    /// The claims of a certificate, which must be about `problem` if that is given. They mean
    /// nothing for one `part`, until all the others have given the same.
    pub fn check(
        &self,
        certificate: impl Read + Send,
        problem: Option<&[u8]>,
        part: Option<[u32; 2]>,
    ) -> Fallible<Value> {
        let verified = self.with_pool(|pool| {
            Ok(check_stream(
                certificate,
                deltacert_checker::Settings { part, ..self.checking(pool) },
            )?)
        })?;
        if problem.is_some_and(|problem| !verified.is_about(problem)) {
            let hash = verified.source_sha256();
            return Err(
                format!("the certificate is for another problem, with SHA-256 {hash}").into()
            );
        }
        claims(&verified)
    }

    /// The audit page of a certificate, which is checked again. `name` is that of its file.
    pub fn report(&self, certificate: &[u8], name: &str) -> Fallible<String> {
        let verified = check_stream(certificate, self.checking(None))?;
        Ok(html::verified(name, &verified, certificate)?)
    }
}

fn claims(verified: &Verified) -> Fallible<Value> {
    Ok(json_report(verified)
        .lines()
        .map(serde_json::from_str::<Value>)
        .collect::<Result<_, _>>()?)
}

/// The plot, the values and the trajectories of a certificate that has been verified.
pub fn drawings(certificate: &[u8]) -> Fallible<Value> {
    let Latest { trace, picture, values } = latest(certificate)?;
    let traces = trace.segments.iter().map(|segment| {
        let times = Vec::from_iter(segment.times.iter().map(|time| segment.offset + time));
        let columns = Vec::from_iter(segment.components.iter().map(|own| (&own.name, &own.values)));
        json!({"mode": segment.mode, "times": times, "columns": columns})
    });
    let model = values.map(|values| Vec::from_iter(values.lines()));
    let svg = picture.map(|picture| picture.svg()).transpose()?;
    Ok(json!({"svg": svg, "model": model, "traces": Vec::from_iter(traces)}))
}
