//! One thread's view of a query. It tries each step in small numbers, and then in exact ones.

use crate::arithmetic::{Exact, Small};
use crate::claim::Tally;
use crate::fault::{Fault, Rejection};
use crate::library::{Library, Pipe};
use crate::rules::{Cache, Checker};
use crate::state::State;
use deltacert_certs::{Argument, Bound, Dyadic};
use deltacert_spec::Problem;

/// The caches of one thread.
#[derive(Default)]
pub struct Caches {
    small: Cache<Small>,
    exact: Cache<Exact>,
}

pub struct Worker<'a> {
    pub problem: &'a Problem,
    pub library: Library<'a>,
    /// Whether to use exact numbers alone.
    pub only_exact: bool,
    pub caches: &'a mut Caches,
    pub tally: &'a mut Tally,
}

impl Worker<'_> {
    /// Both kinds of number give true enclosures, so success in either confirms a step.
    pub fn attempt<T>(
        &mut self,
        small: impl FnOnce(&mut Checker<Small>) -> Result<T, Fault>,
        exact: impl FnOnce(&mut Checker<Exact>) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let (problem, library) = (self.problem, self.library);
        if !self.only_exact {
            let mut checker = Checker { problem, library, cache: &mut self.caches.small, partial: false };
            if let result @ (Ok(_) | Err(Fault::Limit(_))) = small(&mut checker) {
                self.tally.discarded_undefined |= checker.partial;
                return result;
            }
        }
        let mut checker = Checker { problem, library, cache: &mut self.caches.exact, partial: false };
        let result = exact(&mut checker);
        self.tally.discarded_undefined |= checker.partial;
        result
    }

    pub fn refute(&mut self, state: &State, argument: &Argument, cuts: &[Option<Bound>]) -> Result<(), Fault> {
        self.attempt(|c| c.refute(state, argument, cuts), |c| c.refute(state, argument, cuts))
    }

    /// Confirms every step of a flowpipe, and stores its dense output.
    pub fn flowpipe(&mut self, pipe: &Pipe) -> Result<(), Rejection> {
        let (record, mut from) = (&pipe.record, Dyadic::ZERO);
        let (mut small, mut exact) = (Vec::new(), Vec::new());
        let times = [Dyadic::ZERO].into_iter().chain(record.steps.iter().map(|step| step.until));
        for (index, until) in times.enumerate() {
            let only_exact = self.only_exact;
            let piece = self.attempt(
                |checker| checker.piece(record, index),
                |checker| {
                    let piece = checker.piece(record, index)?;
                    let converted = piece.convert(from, until);
                    exact.extend(only_exact.then_some(piece));
                    Ok(converted)
                },
            );
            let place = || index.checked_sub(1).map_or("start".into(), |step| format!("step {step}"));
            small.push(piece.map_err(|fault| Rejection::new(place(), fault))?);
            from = until;
        }
        match self.only_exact {
            true => _ = pipe.exact.set(exact),
            false => _ = pipe.small.set(small),
        }
        self.tally.count("flowpipe", 1);
        self.tally.count("flowpipe step", record.steps.len() as u64);
        Ok(())
    }
}
