//! A search in parts: each worker takes one cube for a while, and their proofs are then joined.

use super::parted::{Runs, WHOLE_BOX, language, unrolled};
use super::{Fallible, Job, models};
use crate::front::session::{Answer, Session};
use crate::front::solver::{Failure, default_delta, parse_delta};
use crate::proof::Proofs;
use crate::proof::Writer;
use crate::search::decide_cube;
use crate::state::{Cube, Unknown};
use crate::text::hints::hinted;
use deltacert_certs::{Fraction, Language, Reader, Record, Subject};
use deltacert_spec::number::show;
use deltacert_spec::text::decode;
use std::io::Write;
use std::sync::atomic::Ordering;
use std::time::Duration;

/// What a worker makes of a cube. A cube is written as the JSON of its facts.
pub enum Slice {
    /// It has no solution outside these smaller cubes, each of which lies below so many splits.
    Refuted {
        records: Vec<u8>,
        rest: Vec<(String, usize)>,
    },
    /// The whole certificate of a witness.
    Found(Vec<u8>),
    Unknown(String),
}

impl Slice {
    /// Tells the driver to give up the search from this root.
    pub(super) fn lost() -> Slice {
        Slice::Refuted { records: Vec::new(), rest: vec![("null".into(), 1)] }
    }
}

impl Job {
    /// The queries of a script, none of which has been decided.
    fn queries(&self, source: &[u8]) -> Fallible<Vec<Answer>> {
        let (text, mut session) = (decode(source)?, Session::new(self.delta.clone(), None));
        let queries = session.answers(&text, |_, _| Err(Failure::Unknown(Unknown::Interrupted)));
        let queries = queries.map_err(|error| hinted(error, &text))?;
        if queries.is_empty() {
            Err("there is no (check-sat), so nothing was decided".into())
        } else {
            Ok(queries)
        }
    }

    /// The δ of each query, and the cubes from which a search in parts may start.
    pub fn survey(&self, source: &[u8]) -> Fallible<(Vec<String>, Vec<String>)> {
        let queries = self.queries(source)?;
        let is_plain =
            |own: &Answer| own.problem.quantifiers.is_empty() && own.problem.objective().is_none();
        let can_be_cut = queries.len() == 1 && is_plain(&queries[0]);
        Ok((
            queries.iter().map(|own| show(&own.delta)).collect(),
            Vec::from_iter(can_be_cut.then(|| WHOLE_BOX.into())),
        ))
    }

    /// Makes the search of a cube hand back what is left before its time is over.
    pub fn end_slice(&self) {
        self.is_wanted_back.store(true, Ordering::Relaxed);
    }

    /// Searches a cube for about so long: one of the first query, or of a model with these runs.
    pub fn search(
        &self,
        source: &[u8],
        runs: Option<Runs>,
        cube: &str,
        slice: Duration,
    ) -> Fallible<Slice> {
        let (problem, delta) = if let Some(runs) = runs {
            let (model, _) = models::read(source)?;
            if let Ok(cell) = serde_json::from_str(cube) {
                return self.sweep_slice(&model, runs, cell);
            }
            let problem = unrolled(&model, runs).ok_or("the model cannot be unrolled")?;
            (problem, self.delta.clone().unwrap_or_else(default_delta))
        } else {
            let Answer { problem, delta, .. } = self.queries(source)?.swap_remove(0);
            (problem, delta)
        };
        let cube = Cube::new(serde_json::from_str(cube)?, slice, &self.is_wanted_back);
        let (mut proof, rest) =
            match decide_cube(&problem, &delta, cube, self.solver(None).settings) {
                Ok(decided) => decided,
                Err(reason) => return Ok(Slice::Unknown(reason.to_string())),
            };
        let proofs = Proofs::of(&mut proof)?;
        if proof.witness.is_some() && runs.is_some() {
            // The witness of a model is stated for its own depth, which the ordinary solver does.
            return Ok(Slice::lost());
        } else if proof.witness.is_some() {
            return Ok(Slice::Found(proofs.into_bytes(&Subject::new(Language::Smt2, source))?));
        }
        let rest =
            rest.iter().map(|own| serde_json::to_string(&own.facts).map(|cube| (cube, own.depth)));
        let records = proofs.into_bytes(&Subject::new(Language::Smt2, []))?;
        Ok(Slice::Refuted { records, rest: rest.collect::<Result<_, _>>()? })
    }
}

/// Writes one certificate from the records of many cubes, and holds none of them.
pub struct Merger<W>(Writer<W>);

impl<W: Write> Merger<W> {
    /// `root` is the cube that the search started from.
    pub fn new(
        output: W,
        source: &[u8],
        delta: &str,
        runs: Option<Runs>,
        root: &str,
    ) -> Fallible<Merger<W>> {
        let mut writer =
            Writer::new(output, &Subject::new(runs.map_or(Language::Smt2, language), source))?;
        if root == WHOLE_BOX {
            let most = runs.and_then(|own| own.0).filter(|&most| most > 0);
            most.iter().try_for_each(|&most| writer.record(&Record::Depths(most)))?;
            writer.record(&Record::Query { delta: Fraction(parse_delta(delta)?) })?;
        }
        Ok(Merger(writer))
    }

    /// Each cube must come straight after the rest that it handed back, and each cell of a sweep straight before.
    pub fn add(&mut self, records: &[u8]) -> Fallible<()> {
        let (_, mut reader) = Reader::new(records)?;
        while let Some(frame) = reader.next_frame()? {
            self.0.frame(&frame)?;
        }
        Ok(())
    }

    pub fn finish(self) -> Fallible<W> {
        Ok(self.0.finish()?)
    }
}
