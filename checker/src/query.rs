//! The records of one query, read in batches whose flowpipes and lemmas check in parallel.

use crate::answer::Answer;
use crate::fault::Fault::{Misplaced, NoSuch};
use crate::fault::{Checked, Rejection, ensure};
use crate::library::{Library, Shelves};
use crate::records::Records;
use crate::rewrite::Rewriter;
use crate::rules::{Caches, Slack, Worker};
use crate::state::State;
use crate::tally::Tally;
use deltacert_certs::{Exists, Fact, LemmaId, PipeId, Record, Witness};
use deltacert_spec::Problem;
use rayon::ThreadPool;
use rayon::iter::{IndexedParallelIterator, IntoParallelRefIterator, ParallelIterator};
use rug::Rational;
use std::collections::BTreeSet;
use std::io::Read;
use std::sync::{Mutex, atomic};

/// How to check. Only `part` can make a false claim pass.
#[derive(Clone, Copy, Default)]
pub struct Settings<'a> {
    /// Use GMP rationals alone.
    pub exact: bool,
    /// The threads to use, instead of the calling one.
    pub pool: Option<&'a ThreadPool>,
    /// Once this is set, the next step fails.
    pub stop: Option<&'a atomic::AtomicBool>,
    /// For I and N, the arithmetic of only the I-th of N shares is checked, counting from 1.
    pub part: Option<[u32; 2]>,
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
    /// The positions of the records whose arithmetic is left to other parts.
    others: BTreeSet<usize>,
    exists: Option<Exists>,
}

/// Checks a query from its `Query` record to its verdict.
pub fn check_plain(
    source: &Problem,
    records: &mut Records<impl Read>,
    settings: Settings,
) -> Result<Answer, Rejection> {
    let delta = match records.take()?.0 {
        Record::Query { delta } if delta.0 > 0 => delta.0,
        _ => return Err(Rejection::new("record 0", "expected a query with a positive delta")),
    };
    let mut rewriter = None;
    let mut position = 0;
    while let Some(Record::Rewrite(rewrite)) =
        records.take_if(|r| matches!(r, Record::Rewrite(_)))?
    {
        position += 1;
        let rewritten = rewriter.get_or_insert_with(|| Rewriter::new(source)).rewrite(&rewrite);
        rewritten.map_err(|error| error.within(format!("record {position} (rewrite)")))?;
    }
    let problem = rewriter.as_ref().map_or(source, |rewriter| &rewriter.problem);
    let mut tally = rewriter.as_ref().map(|rewriter| rewriter.tally.clone()).unwrap_or_default();
    let mut refuted = Vec::new();
    let witness = loop {
        let mut query = Query::new(problem, settings);
        let mut root = State::new(problem);
        let Some(Record::Cube(facts, ids)) = records.take_if(|r| matches!(r, Record::Cube(..)))?
        else {
            break query.check(records, root, &mut position, &delta, &mut tally)?;
        };
        tally.count("cube", 1);
        let place = format!("cube {}", tally.steps["cube"]);
        query
            .enter(&mut root, &facts, ids, &mut refuted)
            .map_err(|fault| Rejection::new(&place, fault))?;
        let witness = query
            .check(records, root, &mut position, &delta, &mut tally)
            .map_err(|error| error.within(place))?;
        // Only a cube without facts is the whole problem.
        if facts.is_empty() || witness.is_some() {
            break witness;
        }
        refuted.push(facts);
    };
    // A rewritten problem may have more solutions than the source.
    if witness.is_some() && rewriter.is_some() {
        return Err(Rejection::new("verdict", Misplaced));
    }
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

impl<'a> Query<'a> {
    fn new(problem: &'a Problem, settings: Settings<'a>) -> Query<'a> {
        Query {
            problem,
            settings,
            shelves: Shelves::default(),
            desks: Mutex::default(),
            others: BTreeSet::new(),
            exists: None,
        }
    }

    /// Cube: no solution has all the facts of a cube that has been refuted, so they are a lemma.
    fn enter(
        &mut self,
        root: &mut State,
        facts: &[Fact],
        ids: Vec<LemmaId>,
        refuted: &mut Vec<Vec<Fact>>,
    ) -> Checked {
        for id in ids {
            self.shelves.add_lemma(id, refuted.pop().ok_or(NoSuch("earlier cube"))?, 0)?;
        }
        // A set has a meaning only within one cube.
        facts.iter().try_for_each(|&fact| match fact {
            Fact::Inside(..) => Err(NoSuch("earlier set")),
            _ => root.assume(fact),
        })
    }

    /// Checks the records up to a verdict. Returns the witness, if that is one.
    fn check(
        mut self,
        records: &mut Records<impl Read>,
        mut root: State,
        position: &mut usize,
        delta: &Rational,
        tally: &mut Tally,
    ) -> Result<Option<(Witness, Slack)>, Rejection> {
        let witness = loop {
            let batch = self.read_batch(records, position)?;
            self.confirm(&batch, &mut root)?;
            self.shelves.pipes.retain(|_, pipe| pipe.visible.end > *position);
            match batch.others.into_iter().next_back() {
                Some((_, Record::Unsat(steps))) => {
                    self.work(*position, |worker, _| worker.refutation(&mut root, &[], &steps))
                        .map_err(|error| error.within("verdict"))?;
                    break None;
                }
                Some((_, Record::DeltaSat(witness))) => {
                    let slack = self.work(*position, |worker, _| {
                        worker.witness(&witness, self.exists.as_ref(), delta)
                    })?;
                    break Some((witness, slack));
                }
                _ => {}
            }
        };
        self.desks.into_inner().into_iter().flatten().for_each(|desk| tally.merge(desk.tally));
        Ok(witness)
    }

    fn read_batch(
        &mut self,
        records: &mut Records<impl Read>,
        position: &mut usize,
    ) -> Result<Batch, Rejection> {
        let mut batch = Batch::default();
        let mut bytes = 0;
        while bytes < BATCH_BYTES {
            *position += 1;
            let (record, frame) = records.take()?;
            let last = matches!(record, Record::Unsat(_) | Record::DeltaSat(_));
            // A flowpipe goes with the next tree, which is its first user.
            if records.is_for_others(self.settings.part) {
                self.others.insert(*position);
            }
            let shelved = self.shelve(record, *position, &mut batch);
            if batch.others.last().is_some_and(|tree| tree.0 == *position) {
                records.count_tree();
            }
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
            Record::Exists(exists) => {
                return ensure(self.exists.replace(exists).is_none(), Misplaced);
            }
            Record::Root(_) | Record::Unsat(_) | Record::DeltaSat(_) => {}
            _ => return Err(Misplaced),
        }
        batch.others.push((position, record));
        Ok(())
    }

    /// Confirms the batch, but for a verdict. Lemmas between two `Root` records share a state.
    fn confirm(&self, batch: &Batch, root: &mut State) -> Result<(), Rejection> {
        self.each(&batch.pipes, |id| {
            let pipe = &self.shelves.pipes[id];
            let confirmed = self.work(pipe.visible.start - 1, |worker, _| worker.flowpipe(pipe));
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
            &mut Worker {
                problem: self.problem,
                library,
                settings: self.settings,
                is_idle: self.others.contains(&position),
                caches,
                tally,
            },
            state,
        );
        desks().push(desk);
        result
    }
}
