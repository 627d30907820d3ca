//! Split, Prune and Conflict: the walk over a tree that is written out depth first.
//!
//! Every solution that has the facts of a branch has those of one of its two parts after a Split,
//! and has the new bounds after a Prune. So if every branch closes, there is no such solution.

use super::unit::{Branch, unit};
use super::worker::Worker;
use crate::fault::Fault::{AfterTheEnd, OpenBranch};
use crate::fault::{Checked, Rejection};
use crate::state::State;
use deltacert_certs::Step::{Conflict, Prune, Split, Unit};
use deltacert_certs::{Argument, Bound, Clause, Fact, Record, Step};

impl Worker<'_> {
    /// Confirms a `Lemma` or a `Carry`, and leaves the state as it was.
    pub fn lemma(&mut self, record: &Record, state: &mut State) -> Result<(), Rejection> {
        let mark = state.mark();
        let (rule, id, confirmed) = match record {
            Record::Lemma(lemma) => {
                ("lemma", lemma.id, self.refutation(state, &lemma.assumptions, &lemma.steps))
            }
            Record::Carry(carry) => {
                let assumed = carry.assumptions.iter().try_for_each(|&fact| state.assume(fact));
                let carried = assumed.and_then(|()| {
                    self.share(|small| small.carry(state, carry), |exact| exact.carry(state, carry))
                });
                ("carry", carry.id, carried.map_err(|fault| Rejection::new("its step", fault)))
            }
            _ => return Ok(()),
        };
        state.rewind(mark);
        self.tally.count(rule, 1);
        confirmed.map_err(|error| error.within(format!("{rule} {}", id.0)))
    }

    /// Confirms that no solution has the facts of `state` and `assumptions`.
    pub fn refutation(
        &mut self,
        state: &mut State,
        assumptions: &[Fact],
        steps: &[Step],
    ) -> Result<(), Rejection> {
        for (index, &fact) in assumptions.iter().enumerate() {
            state
                .assume(fact)
                .map_err(|fault| Rejection::new(format!("assumption {index}"), fault))?;
        }
        match self.walk(state, steps)? {
            Branch::Closed => Ok(()),
            Branch::Open => Err(Rejection::new("last step", OpenBranch)),
        }
    }

    /// Adds to `state` facts that every solution with its facts has.
    pub fn derivation(&mut self, state: &mut State, steps: &[Step]) -> Result<(), Rejection> {
        match self.walk(state, steps)? {
            Branch::Open => Ok(()),
            Branch::Closed => Err(Rejection::new("last step", AfterTheEnd)),
        }
    }

    /// Walks the tree, in which only the very last branch may stay open.
    fn walk(&mut self, state: &mut State, steps: &[Step]) -> Result<Branch, Rejection> {
        let mut waiting = Vec::new();
        let mut branch = Branch::Open;
        for (index, step) in steps.iter().enumerate() {
            let taken = match branch {
                Branch::Open => self.step(state, step, &mut waiting),
                Branch::Closed => Err(AfterTheEnd),
            };
            branch = taken.map_err(|fault| {
                Rejection::new(format!("step {index} ({})", step.rule()), fault)
            })?;
            self.tally.count(step.rule(), 1);
        }
        if waiting.is_empty() { Ok(branch) } else { Err(Rejection::new("last step", OpenBranch)) }
    }

    /// Takes one step. If it closes a branch, enters the latest one that is waiting.
    fn step(
        &mut self,
        state: &mut State,
        step: &Step,
        waiting: &mut Vec<(usize, Fact)>,
    ) -> Checked<Branch> {
        let branch = match step {
            Unit(clause) => {
                if let Clause::Assertion(index) = clause {
                    self.tally.assertions.insert(*index as usize);
                }
                unit(self.problem, self.library, state, *clause)?
            }
            Split(fact) => {
                waiting.push((state.mark(), state.opposite(*fact)?));
                state.assume(*fact)?;
                Branch::Open
            }
            Prune { bounds, by } => {
                self.prune(state, bounds, by)?;
                Branch::Open
            }
            Conflict(by) => {
                self.refute(state, by, &[None])?;
                Branch::Closed
            }
        };
        match waiting.pop_if(|_| branch == Branch::Closed) {
            Some((mark, opposite)) => {
                state.rewind(mark);
                state.assume(opposite).map(|()| Branch::Open)
            }
            None => Ok(branch),
        }
    }

    fn prune(&mut self, state: &mut State, bounds: &[Bound], by: &Argument) -> Checked {
        let mut cuts = Vec::new();
        for &bound in bounds.iter().filter(|&&bound| !state.holds(Fact::Bound(bound))) {
            cuts.push(Some(state.beyond(bound)?));
        }
        self.refute(state, by, &cuts)?;
        bounds.iter().try_for_each(|&bound| state.assume(Fact::Bound(bound)))
    }
}
