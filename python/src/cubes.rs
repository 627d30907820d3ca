//! A search in parts, for the cluster's driver and its workers.

use crate::jobs::{refused, run, run_watched};
use deltacert::embed::{Job, Merger, Slice};
use pyo3::prelude::*;
use std::fs::File;
use std::io::{self, BufWriter};
use std::path::PathBuf;
use std::time::Duration;

#[pyfunction]
pub fn survey(
    python: Python,
    source: &[u8],
    delta: Option<String>,
) -> PyResult<(Vec<String>, bool)> {
    let source = source.to_vec();
    run(python, (delta, None, 1), move |job| job.survey(&source))
}

/// The kind of outcome; its records, its certificate or its reason; and the cubes that are left.
type Outcome = (&'static str, Vec<u8>, Vec<(String, usize)>);

#[pyfunction]
#[pyo3(signature = (source, delta, cube, seconds, is_wanted_back = None))]
pub fn search(
    python: Python,
    source: &[u8],
    delta: Option<String>,
    cube: String,
    seconds: f64,
    is_wanted_back: Option<Bound<PyAny>>,
) -> PyResult<Outcome> {
    let (source, slice) = (source.to_vec(), Duration::try_from_secs_f64(seconds).map_err(refused)?);
    let watch = |job: &Job| {
        if let Some(ask) = &is_wanted_back
            && ask.call0()?.is_truthy()?
        {
            job.end_slice();
        }
        Ok(())
    };
    Ok(
        match run_watched(python, (delta, None, 1), watch, move |job| {
            job.search(&source, &cube, slice)
        })? {
            Slice::Refuted { records, rest } => ("refuted", records, rest),
            Slice::Found(certificate) => ("whole", certificate, Vec::new()),
            Slice::Unknown(reason) => ("unknown", reason.into(), Vec::new()),
        },
    )
}

#[pyfunction]
pub fn merge(path: PathBuf, source: &[u8], delta: &str, parts: Bound<PyAny>) -> PyResult<()> {
    let fault =
        |error: Box<dyn std::error::Error + Send + Sync>| match error.downcast::<io::Error>() {
            Ok(error) => PyErr::from(*error),
            Err(error) => refused(error),
        };
    let mut merger =
        Merger::new(BufWriter::new(File::create(path)?), source, delta).map_err(fault)?;
    for records in parts.try_iter()? {
        merger.add(records?.extract()?).map_err(fault)?;
    }
    merger.finish().map(drop).map_err(fault)
}
