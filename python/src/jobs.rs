//! Long work, on a thread of its own: the caller releases the GIL, and listens for Ctrl-C.

use crate::graph::Node;
use clap::Parser;
use deltacert::embed::{self, Fallible, Job, Outcome, Wishes};
use deltacert_checker::system::with_deep_stack;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

/// How often Python's signal handlers get a turn.
const POLL: Duration = Duration::from_millis(50);

/// After Ctrl-C the work gets this long to stop. If it is within one long step, it is left to end
/// after that step.
const GRACE: Duration = Duration::from_millis(800);

/// δ, the time limit in seconds, and the number of threads.
pub type Options = (Option<String>, Option<f64>, usize);

pub fn refused(cause: impl ToString) -> PyErr {
    PyValueError::new_err(cause.to_string())
}

pub fn run<T: Send + 'static>(
    python: Python,
    options: Options,
    work: impl FnOnce(&Job) -> Fallible<T> + Send + 'static,
) -> PyResult<T> {
    run_watched(python, options, |_| Ok(()), work)
}

/// `watch` gets a turn whenever the signal handlers do.
pub fn run_watched<T: Send + 'static>(
    python: Python,
    (delta, seconds, threads): Options,
    watch: impl Fn(&Job) -> PyResult<()>,
    work: impl FnOnce(&Job) -> Fallible<T> + Send + 'static,
) -> PyResult<T> {
    let job = Arc::new(Job::new(delta.as_deref(), seconds, threads).map_err(refused)?);
    let ((sender, receiver), own) = (mpsc::channel::<()>(), job.clone());
    let worker = std::thread::Builder::new().spawn(move || {
        let _until_done = sender;
        with_deep_stack(|| work(&own))
    })?;
    let receiver = Mutex::new(receiver);
    let ends_within = |wait| {
        let has_ended = |receiver: &mpsc::Receiver<()>| {
            receiver.recv_timeout(wait) != Err(mpsc::RecvTimeoutError::Timeout)
        };
        python.detach(|| receiver.lock().is_ok_and(|receiver| has_ended(&receiver)))
    };
    while !ends_within(POLL) {
        if let Err(interrupt) = python.check_signals().and_then(|()| watch(&job)) {
            job.interrupt();
            drop(ends_within(GRACE).then(|| worker.join()));
            return Err(interrupt);
        }
    }
    let ended =
        worker.join().map_err(|_| PyRuntimeError::new_err("deltacert failed, which is a bug"))?;
    ended.map_err(PyRuntimeError::new_err)?.map_err(refused)
}

pub type Summary = (String, Option<Vec<u8>>);

pub fn summary((json, certificate): Outcome) -> Summary {
    (json.to_string(), certificate)
}

#[pyfunction]
#[pyo3(signature = (source, options, slack = true, barrier = None))]
pub fn solve(
    python: Python,
    source: &[u8],
    options: Options,
    slack: bool,
    barrier: Option<String>,
) -> PyResult<Summary> {
    let source = source.to_vec();
    run(python, options, move |job| job.solve(&source, &Wishes { slack, barrier })).map(summary)
}

/// `aims` says whether runs end at a horizon and whether a witness may need slack, and has a barrier.
/// `progress` is told every now and then how the search is getting on.
#[pyfunction]
#[pyo3(signature = (source, depths, hints, options, aims = (false, true, None), progress = None))]
pub fn reach(
    python: Python,
    source: &[u8],
    depths: (u32, Option<u32>),
    hints: Vec<String>,
    options: Options,
    aims: (bool, bool, Option<String>),
    progress: Option<Bound<PyAny>>,
) -> PyResult<Summary> {
    let source = source.to_vec();
    let watch =
        |job: &Job| progress.iter().try_for_each(|own| own.call1((job.progress(),)).map(drop));
    let (has_horizon, slack, barrier) = aims;
    let work = move |job: &Job| {
        job.reach(&source, depths.0, depths.1, &hints, has_horizon, &Wishes { slack, barrier })
    };
    run_watched(python, options, watch, work).map(summary)
}

#[pyfunction]
pub fn simulate(
    python: Python,
    source: &[u8],
    horizon: f64,
    jumps: usize,
    runs: usize,
    seed: u64,
    seconds: Option<f64>,
) -> PyResult<String> {
    let source = source.to_vec();
    run(python, (None, seconds, 1), move |job| {
        Ok(job.simulate(&source, horizon, jumps, runs, seed)?.to_string())
    })
}

#[pyfunction]
pub fn outline(python: Python, source: &[u8]) -> PyResult<(Node, String)> {
    let source = source.to_vec();
    run(python, Options::default(), move |_| embed::outline(&source))
        .map(|(node, text)| (Node(node), text))
}

#[pyfunction]
pub fn spaceex(
    python: Python,
    model: PathBuf,
    config: Option<PathBuf>,
) -> PyResult<(String, Vec<String>)> {
    run(python, Options::default(), move |_| embed::spaceex(&model, config.as_deref()))
}

#[pyfunction]
pub fn report(python: Python, certificate: &[u8], name: String) -> PyResult<String> {
    let certificate = certificate.to_vec();
    run(python, Options::default(), move |job| job.report(&certificate, &name))
}

#[pyfunction]
pub fn check(
    python: Python,
    certificate: &[u8],
    problem: Option<&[u8]>,
    threads: usize,
) -> PyResult<String> {
    let (certificate, problem) = (certificate.to_vec(), problem.map(<[u8]>::to_vec));
    run(python, (None, None, threads), move |job| {
        Ok(job.check(&certificate[..], problem.as_deref(), None)?.to_string())
    })
}

#[pyfunction]
pub fn drawings(python: Python, certificate: &[u8]) -> PyResult<String> {
    let certificate = certificate.to_vec();
    run(python, Options::default(), move |_| Ok(embed::drawings(&certificate)?.to_string()))
}

/// Python ends the process, and knows nothing of Rust's buffer.
fn flushed(code: u8) -> PyResult<u8> {
    match std::io::stdout().flush() {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe && code == 0 => {
            Err(error.into())
        }
        _ => Ok(code),
    }
}

#[pyfunction]
pub fn run_solver(words: Vec<OsString>) -> PyResult<u8> {
    flushed(deltacert::cli::main_with(words.into_iter()))
}

#[pyfunction]
pub fn run_checker(words: Vec<OsString>) -> PyResult<u8> {
    flushed(deltacert_checker::cli::main_with(Parser::parse_from(words)))
}
