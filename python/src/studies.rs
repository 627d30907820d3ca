//! Ranges, regions and pavings.

use crate::jobs::{Options, Summary, run, summary};
use deltacert::embed::{Scope, Studied, Window};
use pyo3::prelude::*;

/// The most jumps, the horizon and the tolerance.
type Limits = (Option<u32>, f64, f64);

type Study = (String, Vec<(String, Summary)>);

fn scope((jumps, horizon, tolerance): Limits) -> Scope {
    Scope { jumps, horizon, tolerance }
}

fn study((json, answers): Studied) -> Study {
    (
        json.to_string(),
        answers.into_iter().map(|(text, outcome)| (text, summary(outcome))).collect(),
    )
}

#[pyfunction]
pub fn bounds(
    python: Python,
    source: String,
    limits: Limits,
    term: [String; 2],
    windows: Vec<Window>,
    options: Options,
) -> PyResult<Study> {
    run(python, options, move |job| job.bounds(source.as_bytes(), &scope(limits), &term, windows))
        .map(study)
}

#[pyfunction]
pub fn region(
    python: Python,
    source: String,
    limits: Limits,
    names: Vec<String>,
    labels: Vec<String>,
    options: Options,
) -> PyResult<Study> {
    run(python, options, move |job| job.region(source.as_bytes(), &scope(limits), &names, &labels))
        .map(study)
}

#[pyfunction]
pub fn pave(
    python: Python,
    source: String,
    names: Vec<String>,
    labels: Vec<String>,
    aim: f64,
    options: Options,
) -> PyResult<String> {
    run(python, options, move |job| Ok(job.pave(&source, &names, &labels, aim)?.to_string()))
}
