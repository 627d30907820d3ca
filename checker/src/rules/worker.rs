//! One thread's view of a query. It tries each step in small numbers, and then in exact ones.

use super::checker::{Cache, Checker};
use crate::arithmetic::{Exact, Small};
use crate::fault::Fault::{NotExact, Stopped};
use crate::fault::{Checked, Fault, Rejection, ensure};
use crate::library::{Library, Pipe, Stored};
use crate::query::Settings;
use crate::state::{Slab, State};
use crate::tally::Tally;
use deltacert_certs::Argument::{Combine, Drift, Flow, Linear, LinearSum};
use deltacert_certs::{Argument, Bound};
use deltacert_spec::Problem;
use std::cell::Cell;
use std::sync::atomic;

/// The caches of one thread.
#[derive(Default)]
pub struct Caches {
    small: Cache<Small>,
    exact: Cache<Exact>,
}

pub struct Worker<'a> {
    pub problem: &'a Problem,
    pub library: Library<'a>,
    pub settings: Settings<'a>,
    /// Whether the arithmetic of this record is left to another part.
    pub is_idle: bool,
    pub caches: &'a mut Caches,
    pub tally: &'a mut Tally,
}

impl Worker<'_> {
    /// Both kinds of number give true enclosures, so success in either confirms a step.
    pub fn attempt<T>(
        &mut self,
        small: impl FnOnce(&mut Checker<Small>) -> Checked<T>,
        exact: impl FnOnce(&mut Checker<Exact>) -> Checked<T>,
    ) -> Checked<T> {
        let problem = self.problem;
        let library = self.library;
        let is_stopped =
            self.settings.stop.is_some_and(|stop| stop.load(atomic::Ordering::Relaxed));
        ensure(!is_stopped, Stopped)?;
        if !self.settings.exact {
            let mut checker =
                Checker { problem, library, cache: &mut self.caches.small, partial: false };
            if let result @ (Ok(_) | Err(Fault::Limit(_) | NotExact(_))) = small(&mut checker) {
                self.tally.discarded_undefined |= checker.partial;
                return result;
            }
        }
        let mut checker =
            Checker { problem, library, cache: &mut self.caches.exact, partial: false };
        let result = exact(&mut checker);
        self.tally.discarded_undefined |= checker.partial;
        result
    }

    /// The same for arithmetic that has no result, unless it is left to another part.
    pub fn share(
        &mut self,
        small: impl FnOnce(&mut Checker<Small>) -> Checked,
        exact: impl FnOnce(&mut Checker<Exact>) -> Checked,
    ) -> Checked {
        if self.is_idle { Ok(()) } else { self.attempt(small, exact) }
    }

    /// Confirms that `argument` refutes the slab of each cut. `None` is the whole box.
    pub fn refute(
        &mut self,
        state: &State,
        argument: &Argument,
        cuts: &[Option<Bound>],
    ) -> Checked {
        let slabs: Vec<Slab> = cuts.iter().map(|&cut| Slab { state, cut }).collect();
        self.share(
            |small| small.refute(state, argument, &slabs),
            |exact| exact.refute(state, argument, &slabs),
        )
    }

    /// Confirms every step of a flowpipe. If small numbers fail at one, exact ones try that one
    /// first, so that a forgery is rejected quickly.
    pub fn flowpipe(&mut self, pipe: &Pipe) -> Result<(), Rejection> {
        let index = Cell::new(0);
        let confirmed = self.share(
            |checker| checker.confirm(pipe, &index).map(drop),
            |checker| {
                checker.piece(pipe, index.get())?;
                checker.confirm(pipe, &index).map(drop)
            },
        );
        self.tally.count("flowpipe", 1);
        self.tally.count("flowpipe step", pipe.record.steps.len() as u64);
        let place =
            || index.get().checked_sub(1).map_or("start".into(), |step| format!("step {step}"));
        confirmed.map_err(|fault| Rejection::new(place(), fault))
    }
}

impl<N: Stored> Checker<'_, N> {
    fn refute(&mut self, state: &State, argument: &Argument, slabs: &[Slab]) -> Checked {
        match argument {
            Combine(combine) => self.combine(state, combine, slabs),
            Flow(flow) => self.flow(state, flow, slabs),
            Linear(linear) => self.linear(state, linear, None, slabs),
            LinearSum(linear) => {
                self.linear(state, linear, Some(self.true_atom(state, linear.component)?), slabs)
            }

            Drift(drift) => self.drift(state, drift, slabs),
        }
    }
}
