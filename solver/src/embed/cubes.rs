//! A search in parts: each worker takes one cube for a while, and their proofs are then joined.

use super::{Fallible, Job};
use crate::front::session::{Answer, Session};
use crate::front::solver::{Failure, parse_delta};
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

    /// The δ of each query, and whether the search can be cut into cubes.
    pub fn survey(&self, source: &[u8]) -> Fallible<(Vec<String>, bool)> {
        let queries = self.queries(source)?;
        let is_plain =
            |own: &Answer| own.problem.quantifiers.is_empty() && own.problem.objective().is_none();
        let can_be_cut = queries.len() == 1 && is_plain(&queries[0]);
        Ok((queries.iter().map(|own| show(&own.delta)).collect(), can_be_cut))
    }

    /// Makes the search of a cube hand back what is left before its time is over.
    pub fn end_slice(&self) {
        self.is_wanted_back.store(true, Ordering::Relaxed);
    }

    /// Searches a cube of the first query for about so long.
    pub fn search(&self, source: &[u8], cube: &str, slice: Duration) -> Fallible<Slice> {
        let cube = Cube::new(serde_json::from_str(cube)?, slice, &self.is_wanted_back);
        let Answer { problem, delta, .. } = self.queries(source)?.swap_remove(0);
        let (mut proof, rest) =
            match decide_cube(&problem, &delta, cube, self.solver(None).settings) {
                Ok(decided) => decided,
                Err(reason) => return Ok(Slice::Unknown(reason.to_string())),
            };
        let proofs = Proofs::of(&mut proof)?;
        if proof.witness.is_some() {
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
    pub fn new(output: W, source: &[u8], delta: &str) -> Fallible<Merger<W>> {
        let mut writer = Writer::new(output, &Subject::new(Language::Smt2, source))?;
        let delta = parse_delta(delta)?;
        writer.record(&Record::Query { delta: Fraction(delta) })?;
        Ok(Merger(writer))
    }

    /// Each cube must come straight after the rest that it handed back, in that order.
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
