//! The proof as it grows, and as it is finally written.
//!
//! Lemmas and flowpipes go to a temporary file as they are found; only what cites what stays in
//! memory. When the verdict is known, just the records that it rests on are copied out.

use super::{Writer, encode};
use crate::flow::Schedule;
use deltacert_certs::{
    Argument, Carry, Clause, Deduction, Dyadic, Extension, Fact, Flowpipe, Fraction, Lemma,
    LemmaId, PipeId, Record, Rewrite, Step, Witness,
};
use rug::Rational;
use std::collections::{BTreeSet, HashMap};
use std::io::{self, Read, Seek, SeekFrom, Write};
use tempfile::SpooledTempFile;

/// A temporary file stays in memory up to this size.
pub const SPOOL_BYTES: usize = 8 << 20;

/// Steps that assume nothing are written in records of at most this many.
const ROOT_STEPS: usize = 10_000;

/// The bytes of a record in the temporary file.
#[derive(Clone, Copy)]
struct Extent {
    offset: u64,
    length: usize,
}

/// What some steps rest on.
#[derive(Default)]
pub struct Citations {
    /// Entries of the trail that assume nothing.
    pub roots: Vec<u32>,
    pub lemmas: Vec<LemmaId>,
    pipes: Vec<PipeId>,
}

impl Citations {
    pub fn of(steps: &[Step], roots: Vec<u32>) -> Citations {
        let lemma =
            |step: &Step| if let Step::Unit(Clause::Lemma(id)) = step { Some(*id) } else { None };
        let (lemmas, pipes) = (steps.iter().filter_map(lemma), steps.iter().filter_map(cited_pipe));
        Citations { roots, lemmas: lemmas.collect(), pipes: pipes.collect() }
    }
}

fn cited_pipe(step: &Step) -> Option<PipeId> {
    let (Step::Prune { by: argument, .. } | Step::Conflict(argument)) = step else { return None };
    match argument {
        Argument::Flow(flow) => Some(flow.pipe),
        Argument::Linear(linear) | Argument::LinearSum(linear) => Some(linear.pipe),
        Argument::Combine(_) | Argument::Drift(_) => None,
    }
}

/// The assertions that a rewrite rests on.
pub fn given_assertions(rewrite: &Rewrite) -> impl Iterator<Item = usize> {
    rewrite.steps.iter().filter_map(|step| match step {
        Deduction::Given { assertion, .. } => Some(*assertion as usize),
        _ => None,
    })
}

pub struct LoggedLemma {
    extent: Extent,
    /// How many entries assumed nothing when it was found. It must come after just those.
    pub root_length: usize,
    pub citations: Citations,
}

/// A lemma that is cited, but left for another search to prove.
pub struct Remainder {
    /// Each bound comes with the width that its variable had at first.
    pub facts: Vec<(Fact, Option<f64>)>,
    /// How many splits and decisions lead to it.
    pub depth: usize,
}

pub struct Log {
    spool: SpooledTempFile,
    length: u64,
    /// The first failure to write. The search goes on, and reports it if it finds a verdict.
    failure: Option<io::Error>,
    /// Each flowpipe's record, and its `bytes_to_check`.
    pipes: Vec<(Extent, usize)>,
    pub lemmas: Vec<LoggedLemma>,
    remainders: HashMap<LemmaId, Remainder>,
    /// The inputs of each flowpipe of a witness.
    schedules: HashMap<PipeId, Schedule>,
}

/// The records that a verdict rests on, in order, with the flowpipes left out.
pub enum Part {
    Rewrite(Rewrite),
    Lemma(LemmaId),
    Root(Vec<Step>),
    Verdict(Record),
}

/// A verdict with its proof.
pub struct Proof {
    log: Log,
    frames: Vec<Frame>,
    /// The records that come first, each with the proofs that it calls for.
    preludes: Vec<(Record, Vec<Proof>)>,
    /// The records that follow a witness, each with its refutation.
    sequels: Vec<(Record, Proof)>,
    pub delta: Rational,
    pub witness: Option<Witness>,
    /// The assertions that a refutation rests on.
    pub assertions: BTreeSet<usize>,
    pub has_flowpipes: bool,
}

enum Frame {
    Logged(Extent),
    Encoded(Vec<u8>),
}

impl Log {
    pub fn new() -> Log {
        Log {
            spool: SpooledTempFile::new(SPOOL_BYTES),
            length: 0,
            failure: None,
            pipes: Vec::new(),
            lemmas: Vec::new(),
            remainders: HashMap::new(),
            schedules: HashMap::new(),
        }
    }

    fn append(&mut self, record: &Record) -> Extent {
        let bytes = encode(record);
        self.failure = self.failure.take().or_else(|| self.spool.write_all(&bytes).err());
        self.length += bytes.len() as u64;
        Extent { offset: self.length - bytes.len() as u64, length: bytes.len() }
    }

    pub fn add_pipe(&mut self, pipe: &Flowpipe, extension: &Extension) -> PipeId {
        let id = PipeId(self.pipes.len() as u32);
        let extent = self.append(&match *extension == Extension::default() {
            true => Record::Flowpipe(Flowpipe { id, ..pipe.clone() }),
            false => Record::ExtendedFlowpipe(Flowpipe { id, ..pipe.clone() }, extension.clone()),
        });
        self.pipes.push((extent, bytes_to_check(pipe)));
        id
    }

    /// Logs a flowpipe for a witness, whose inputs follow a schedule.
    pub fn add_run(&mut self, pipe: &Flowpipe, extension: &Extension, inputs: Schedule) -> PipeId {
        let id = self.add_pipe(pipe, extension);
        self.schedules.insert(id, inputs);
        id
    }

    /// About the bytes of the flowpipes that the checker must hold at once to check these steps.
    pub fn pipe_bytes(&self, steps: &[Step]) -> usize {
        let cited: BTreeSet<u32> = steps.iter().filter_map(cited_pipe).map(|id| id.0).collect();
        cited.into_iter().map(|id| self.pipes[id as usize].1).sum()
    }

    /// Logs a lemma whose steps also rest on the entries `roots`, all below `root_length`.
    pub fn add_lemma(
        &mut self,
        assumptions: Vec<Fact>,
        steps: Vec<Step>,
        roots: Vec<u32>,
        root_length: usize,
    ) -> LemmaId {
        let (id, citations) = (LemmaId(self.lemmas.len() as u32), Citations::of(&steps, roots));
        let extent = self.append(&Record::Lemma(Lemma { id, assumptions, steps }));
        self.lemmas.push(LoggedLemma { extent, root_length, citations });
        id
    }

    pub fn add_remainder(
        &mut self,
        facts: Vec<(Fact, Option<f64>)>,
        depth: usize,
        root_length: usize,
    ) -> LemmaId {
        let id = self.add_lemma(Vec::new(), Vec::new(), Vec::new(), root_length);
        self.remainders.insert(id, Remainder { facts, depth });
        id
    }

    pub fn has_remainders(&self) -> bool {
        !self.remainders.is_empty()
    }

    /// Lays out the proof of a cube, and returns the remainders that it cites. Their own proofs
    /// must come before it, in that order. A witness needs no cube, and gets a whole proof.
    pub fn finish_cube(
        mut self,
        delta: &Rational,
        facts: Vec<Fact>,
        mut parts: Vec<Part>,
    ) -> (Proof, Vec<Remainder>) {
        let mut cited = Vec::new();
        parts.retain(|part| match part {
            Part::Lemma(id) => {
                self.remainders.remove(id).map(|own| cited.push((*id, own))).is_none()
            }
            _ => true,
        });
        let mut proof = self.finish(delta, parts);
        if proof.witness.is_none() {
            let ids = cited.iter().rev().map(|(id, _)| *id).collect();
            proof.frames[0] = Frame::Encoded(encode(&Record::Cube(facts, ids)));
        }
        (proof, cited.into_iter().map(|(_, remainder)| remainder).collect())
    }

    /// Logs a set. It lists all that it assumes, so it can stand wherever the latest lemma does.
    pub fn add_carry(&mut self, carry: Carry) -> LemmaId {
        let id = LemmaId(self.lemmas.len() as u32);
        let citations = Citations { pipes: vec![carry.pipe], ..Citations::default() };
        let root_length = self.lemmas.last().map_or(0, |lemma| lemma.root_length);
        let extent = self.append(&Record::Carry(Carry { id, ..carry }));
        self.lemmas.push(LoggedLemma { extent, root_length, citations });
        id
    }

    /// Lays out the proof: each flowpipe goes just before its first use, and is then forgotten.
    pub fn finish(self, delta: &Rational, parts: Vec<Part>) -> Proof {
        let (mut users, mut witness): (Vec<(Frame, Vec<PipeId>)>, _) = (Vec::new(), None);
        let encoded = |record: &Record| Frame::Encoded(encode(record));
        let mut assertions = BTreeSet::new();
        for part in parts {
            if let Part::Root(steps) | Part::Verdict(Record::Unsat(steps)) = &part {
                let cited = |step: &Step| {
                    if let Step::Unit(Clause::Assertion(index)) = step {
                        Some(*index as usize)
                    } else {
                        None
                    }
                };
                assertions.extend(steps.iter().filter_map(cited));
            }
            match part {
                Part::Rewrite(rewrite) => {
                    assertions.extend(given_assertions(&rewrite));
                    users.push((encoded(&Record::Rewrite(rewrite)), Vec::new()));
                }
                Part::Lemma(id) => {
                    let lemma = &self.lemmas[id.0 as usize];
                    users.push((Frame::Logged(lemma.extent), lemma.citations.pipes.clone()));
                }

                Part::Root(steps) => users.extend(chunks(&steps).map(|steps| {
                    (encoded(&Record::Root(steps.to_vec())), Citations::of(steps, Vec::new()).pipes)
                })),
                Part::Verdict(record) => {
                    let pipes = match &record {
                        Record::DeltaSat(found) => {
                            witness.insert(found.clone()).runs.iter().map(|run| run.pipe).collect()
                        }
                        Record::Unsat(steps) => Citations::of(steps, Vec::new()).pipes,
                        _ => Vec::new(),
                    };
                    users.push((encoded(&record), pipes));
                }
            }
        }
        let mut remaining: HashMap<PipeId, (bool, usize)> = HashMap::new();
        users
            .iter()
            .flat_map(|(_, pipes)| pipes)
            .for_each(|&pipe| remaining.entry(pipe).or_default().1 += 1);
        let (mut frames, mut spent) =
            (vec![encoded(&Record::Query { delta: Fraction(delta.clone()) })], Vec::new());
        for (frame, pipes) in users {
            frames.extend(spent.drain(..).map(|pipe| encoded(&Record::Forget(pipe))));
            for pipe in pipes {
                let (written, uses) = remaining.entry(pipe).or_default();
                frames.extend(
                    (!std::mem::replace(written, true))
                        .then(|| Frame::Logged(self.pipes[pipe.0 as usize].0)),
                );
                *uses -= 1;
                spent.extend((*uses == 0).then_some(pipe));
            }
            frames.push(frame);
        }
        let has_flowpipes = !remaining.is_empty();
        Proof {
            log: self,
            frames,
            preludes: Vec::new(),
            sequels: Vec::new(),
            delta: delta.clone(),
            witness,
            assertions,
            has_flowpipes,
        }
    }
}

/// The size of an interval in the checker.
const INTERVAL_BYTES: usize = 48;

/// About the memory that the checker needs for a flowpipe: its sets, and its dense output.
fn bytes_to_check(pipe: &Flowpipe) -> usize {
    let symbols = pipe.start.iter().filter(|start| start.symbolic).count();
    let sets = pipe.steps.iter().flat_map(|step| &step.end);
    let numbers: usize =
        sets.flat_map(|set| set.polynomials.iter().chain(&set.frame)).map(Vec::len).sum();
    let terms: usize =
        pipe.steps.iter().map(|step| (usize::from(step.order) + 2) * step.tube.len()).sum();
    size_of::<Dyadic>() * numbers + INTERVAL_BYTES * terms * (symbols + 2)
}

/// Runs of steps that each fit a record. A step that opens a branch stays with the one that closes
/// it.
fn chunks(steps: &[Step]) -> impl Iterator<Item = &[Step]> {
    let mut length = 0;
    steps.split_inclusive(move |step| {
        length += 1;
        let is_full = length >= ROOT_STEPS && !matches!(step, Step::Split(_));
        length = if is_full { 0 } else { length };
        is_full
    })
}

impl Proof {
    /// Puts another witness in place of the one that it ends with. It must cite no other flowpipes.
    pub fn restate(&mut self, witness: Witness) {
        self.frames.pop();
        self.frames.push(Frame::Encoded(encode(&Record::DeltaSat(witness.clone()))));
        self.witness = Some(witness);
    }

    pub fn schedule(&self, pipe: PipeId) -> Schedule {
        self.log.schedules.get(&pipe).cloned().unwrap_or_default()
    }

    /// Takes over all that follows the witness of another proof.
    pub fn inherit(&mut self, other: Proof) {
        self.sequels = other.sequels;
    }

    /// States another δ. For a witness it must be no smaller.
    pub fn set_delta(&mut self, delta: &Rational) {
        self.delta = delta.clone();
        self.frames[0] = Frame::Encoded(encode(&Record::Query { delta: Fraction(delta.clone()) }));
    }

    /// Puts a record and its proofs before all others.
    pub fn rest_on(&mut self, record: Record, proofs: Vec<Proof>) {
        self.assertions.extend(proofs.iter().flat_map(|proof| &proof.assertions));
        self.preludes.insert(0, (record, proofs));
    }

    pub fn into_preludes(self) -> Vec<(Record, Vec<Proof>)> {
        self.preludes
    }

    /// Puts a record and its refutation after all others.
    pub fn follow(&mut self, record: Record, refutation: Proof) {
        self.sequels.push((record, refutation));
    }

    /// The records that stand after the query's own.
    pub fn sequels(&self) -> impl Iterator<Item = &Record> {
        self.sequels.iter().map(|(record, _)| record)
    }

    /// The records that stand before the query's own.
    pub fn preludes(&self) -> impl Iterator<Item = &Record> {
        self.preludes.iter().map(|(record, _)| record)
    }

    /// Writes the records of this query.
    pub fn write(&mut self, writer: &mut Writer<impl Write>) -> io::Result<()> {
        for (record, proofs) in &mut self.preludes {
            writer.record(record)?;
            proofs.iter_mut().try_for_each(|proof| proof.write(writer))?;
        }
        self.log.failure.take().map_or(Ok(()), Err)?;
        let mut buffer = Vec::new();
        self.frames.iter().try_for_each(|frame| match frame {
            Frame::Encoded(bytes) => writer.frame(bytes),
            Frame::Logged(Extent { offset, length }) => {
                buffer.resize(*length, 0);
                self.log.spool.seek(SeekFrom::Start(*offset))?;
                self.log.spool.read_exact(&mut buffer)?;
                writer.frame(&buffer)
            }
        })?;
        self.sequels.iter_mut().try_for_each(|(record, refutation)| {
            writer.record(record)?;
            refutation.write(writer)
        })
    }
}
