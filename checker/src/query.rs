//! The records of one query, read in batches whose flowpipes and lemmas check in parallel.

use crate::prelude::*;
use rayon::prelude::*;

/// How to check. No choice can make a false claim pass.
#[derive(Clone, Copy, Default)]
pub struct Settings<'a> {
    /// Use GMP rationals alone.
    pub exact: bool,
    /// The threads to use, instead of the calling one.
    pub pool: Option<&'a rayon::ThreadPool>,
    /// Once this is set, the next step fails.
    pub stop: Option<&'a atomic::AtomicBool>,
}

/// A batch ends after this many bytes, so that a large proof is never in memory at once.
const BATCH_BYTES: usize = 4 << 20;

/// What a thread keeps between records.
#[derive(Default)]
struct Desk {
    caches: Caches,
    tally: Tally,
    /// A copy of the root state as it once was.
    state: Option<State>,
}

struct Query<'a> {
    problem: &'a Problem,
    settings: Settings<'a>,
    shelves: Shelves,
    desks: Mutex<Vec<Desk>>,
}

pub fn next_record(reader: &mut Reader<impl Read>) -> Result<(Record, Vec<u8>), Rejection> {
    let frame = reader.next_frame().map_err(|damage| Rejection::new("certificate", damage))?;
    let frame = frame.ok_or_else(|| Rejection::new("certificate", "it ends before the verdict"))?;
    let record = decode(&frame).map_err(|damage| Rejection::new("certificate", damage))?;
    Ok((record, frame))
}

/// The next record, if it is wanted. Otherwise it stays to be read.
pub fn next_if(
    reader: &mut Reader<impl Read>,
    is_wanted: fn(&Record) -> bool,
) -> Result<Option<Record>, Rejection> {
    let (record, frame) = next_record(reader)?;
    reader.ahead = (!is_wanted(&record)).then_some(frame);
    Ok(Some(record).filter(is_wanted))
}

/// Checks a query from its `Query` record to its verdict.
pub fn check_plain(
    source: &Problem,
    reader: &mut Reader<impl Read>,
    settings: Settings,
) -> Result<Answer, Rejection> {
    let delta = match next_record(reader)?.0 {
        Record::Query { delta } if delta.0 > 0 => delta.0,
        _ => return Err(Rejection::new("record 0", "expected a query with a positive delta")),
    };
    let (mut rewriter, mut position) = (None, 0);
    while let Some(Record::Rewrite(rewrite)) = next_if(reader, |r| matches!(r, Record::Rewrite(_)))?
    {
        position += 1;
        let rewritten = rewriter.get_or_insert_with(|| Rewriter::new(source)).rewrite(&rewrite);
        rewritten.map_err(|error| error.within(format!("record {position} (rewrite)")))?;
    }
    let problem = rewriter.as_ref().map_or(source, |rewriter| &rewriter.problem);
    let mut query =
        Query { problem, settings, shelves: Shelves::default(), desks: Mutex::default() };
    let mut root = State::new(problem);
    let witness = loop {
        let batch = query.read_batch(reader, &mut position)?;
        query.confirm(&batch, &mut root)?;
        query.shelves.pipes.retain(|_, pipe| pipe.visible.end > position);
        let verdict = |error: Rejection| error.within("verdict");
        match batch.others.into_iter().next_back() {
            Some((_, Record::Unsat(steps))) => {
                query
                    .work(position, |worker, _| worker.refutation(&mut root, &[], &steps))
                    .map_err(verdict)?;
                break None;
            }
            // A rewritten problem may have more solutions than the source.
            Some((_, Record::DeltaSat(_))) if rewriter.is_some() => {
                return Err(Rejection::new("verdict", Fault::Misplaced));
            }
            Some((_, Record::DeltaSat(witness))) => {
                let slack = query.work(position, |worker, _| worker.witness(&witness, &delta))?;
                break Some((witness, slack));
            }
            _ => {}
        }
    };
    let mut tally = rewriter.as_ref().map(|rewriter| rewriter.tally.clone()).unwrap_or_default();
    query.desks.into_inner().into_iter().flatten().for_each(|desk| tally.merge(desk.tally));
    let doubts = match &witness {
        Some((_, slack)) => slack.doubts.clone(),
        None => Vec::from_iter(source.vacuity(&tally.assertions)),
    };
    Ok(Answer { delta, witness, tally, doubts, bounds: None })
}

/// Records that are on the shelves but not yet confirmed, with their positions.
#[derive(Default)]
struct Batch {
    pipes: Vec<PipeId>,
    others: Vec<(usize, Record)>,
}

impl Query<'_> {
    fn read_batch(
        &mut self,
        reader: &mut Reader<impl Read>,
        position: &mut usize,
    ) -> Result<Batch, Rejection> {
        let (mut batch, mut bytes) = (Batch::default(), 0);
        while bytes < BATCH_BYTES {
            *position += 1;
            let (record, frame) = next_record(reader)?;
            let last = matches!(record, Record::Unsat(_) | Record::DeltaSat(_));
            let shelved = self.shelve(record, *position, &mut batch);
            shelved.map_err(|fault| Rejection::new(format!("record {position}"), fault))?;
            bytes = if last { BATCH_BYTES } else { bytes + frame.len() };
        }
        Ok(batch)
    }

    fn shelve(&mut self, record: Record, position: usize, batch: &mut Batch) -> Checked {
        match record {
            Record::Flowpipe(pipe) => {
                return self.shelve(
                    Record::ExtendedFlowpipe(pipe, Default::default()),
                    position,
                    batch,
                );
            }
            Record::ExtendedFlowpipe(pipe, extension) => {
                batch.pipes.push(pipe.id);
                return self.shelves.add_pipe(pipe, extension, position);
            }
            Record::Forget(id) => return self.shelves.forget(id, position),
            Record::Lemma(ref lemma) => {
                self.shelves.add_lemma(lemma.id, lemma.assumptions.clone(), position)?
            }
            Record::Carry(ref carry) => self.shelves.add_carry(self.problem, carry, position)?,
            Record::Root(_) | Record::Unsat(_) | Record::DeltaSat(_) => {}
            _ => return Err(Fault::Misplaced),
        }
        batch.others.push((position, record));
        Ok(())
    }

    /// Confirms the batch, but for a verdict. Lemmas between two `Root` records share a state.
    fn confirm(&self, batch: &Batch, root: &mut State) -> Result<(), Rejection> {
        self.each(&batch.pipes, |id| {
            let confirmed = self.work(0, |worker, _| worker.flowpipe(&self.shelves.pipes[id]));
            confirmed.map_err(|error| error.within(format!("flowpipe {}", id.0)))
        })?;
        for run in batch.others.split_inclusive(|(_, record)| matches!(record, Record::Root(_))) {
            self.each(run, |(position, record)| {
                self.work(*position, |worker, copy| worker.lemma(record, root.copied_to(copy)))
            })?;
            if let Some((position, Record::Root(steps))) = run.last() {
                let derived = self.work(*position, |worker, _| worker.derivation(root, steps));
                derived.map_err(|error| error.within(format!("record {position} (root)")))?;
            }
        }
        Ok(())
    }

    /// Checks all items, and reports the first that fails.
    fn each<T: Sync>(
        &self,
        items: &[T],
        check: impl Fn(&T) -> Result<(), Rejection> + Sync,
    ) -> Result<(), Rejection> {
        match self.settings.pool.filter(|_| items.len() > 1) {
            Some(pool) => {
                let items = items.par_iter().with_max_len(1);
                pool.install(|| items.find_map_first(|item| check(item).err())).map_or(Ok(()), Err)
            }
            None => items.iter().try_for_each(check),
        }
    }

    /// Does a job at a free desk, as the record at `position`.
    fn work<T>(
        &self,
        position: usize,
        job: impl FnOnce(&mut Worker, &mut Option<State>) -> T,
    ) -> T {
        let desks = || self.desks.lock().expect("no job runs while the lock is held");
        let mut desk = desks().pop().unwrap_or_default();
        let library = Library { shelves: &self.shelves, position };
        let Desk { caches, tally, state } = &mut desk;
        let result = job(
            &mut Worker { problem: self.problem, library, settings: self.settings, caches, tally },
            state,
        );
        desks().push(desk);
        result
    }
}
