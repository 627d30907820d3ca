//! A search in parts, for the cluster's driver and its workers.

use crate::jobs::{refused, run, run_watched};
use deltacert::embed::{Job, Merger, Runs, Slice};
use pyo3::prelude::*;
use std::fs::File;
use std::io::{self, BufWriter, Cursor, Read};
use std::path::PathBuf;
use std::time::Duration;

#[pyfunction]
pub fn survey(
    python: Python,
    source: &[u8],
    delta: Option<String>,
    runs: Option<Runs>,
) -> PyResult<(Vec<String>, Vec<String>)> {
    let source = source.to_vec();
    run(python, (delta, None, 1), move |job| {
        runs.map_or_else(|| job.survey(&source), |runs| job.survey_model(&source, runs))
    })
}

/// The kind of outcome; its records, its certificate or its reason; and the cubes that are left.
type Outcome = (&'static str, Vec<u8>, Vec<(String, usize)>);

#[pyfunction]
#[pyo3(signature = (source, delta, cube, seconds, is_wanted_back = None, runs = None))]
pub fn search(
    python: Python,
    source: &[u8],
    delta: Option<String>,
    cube: String,
    seconds: f64,
    is_wanted_back: Option<Bound<PyAny>>,
    runs: Option<Runs>,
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
            job.search(&source, runs, &cube, slice)
        })? {
            Slice::Refuted { records, rest } => ("refuted", records, rest),
            Slice::Found(certificate) => ("whole", certificate, Vec::new()),
            Slice::Unknown(reason) => ("unknown", reason.into(), Vec::new()),
        },
    )
}

#[pyfunction]
pub fn merge(
    path: PathBuf,
    source: &[u8],
    delta: &str,
    runs: Option<Runs>,
    root: &str,
    parts: Bound<PyAny>,
) -> PyResult<()> {
    let fault =
        |error: Box<dyn std::error::Error + Send + Sync>| match error.downcast::<io::Error>() {
            Ok(error) => PyErr::from(*error),
            Err(error) => refused(error),
        };
    let mut merger = Merger::new(BufWriter::new(File::create(path)?), source, delta, runs, root)
        .map_err(fault)?;
    for records in parts.try_iter()? {
        merger.add(records?.extract()?).map_err(fault)?;
    }
    merger.finish().map(drop).map_err(fault)
}

/// The bytes that a Python function gives, piece by piece, until it gives none.
struct Pulled {
    pull: Py<PyAny>,
    piece: Cursor<Vec<u8>>,
}

impl Read for Pulled {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.piece.position() == self.piece.get_ref().len() as u64 {
            let next = Python::attach(|python| -> PyResult<_> {
                Ok(self.pull.bind(python).call0()?.extract::<&[u8]>()?.to_vec())
            });
            self.piece = Cursor::new(next?);
        }
        self.piece.read(buffer)
    }
}

/// Checks one part of a certificate, of which it holds one piece at a time.
#[pyfunction]
pub fn check_part(
    python: Python,
    pull: Py<PyAny>,
    problem: &[u8],
    part: [u32; 2],
) -> PyResult<String> {
    let (certificate, problem) = (Pulled { pull, piece: Cursor::default() }, problem.to_vec());
    run(python, (None, None, 1), move |job| {
        Ok(job.check(certificate, Some(&problem), Some(part))?.to_string())
    })
}
