//! The rules of `spec/rules.md`, one file to a family, each with its soundness argument.

mod combine;
mod drift;
mod flow;
mod flowpipe;
mod invariant;
mod series;
mod slice;
mod tree;
mod unit;
pub mod witness;

pub use slice::Piece;

use crate::arithmetic::{Number, Space};
use crate::fault::{Checked, Fault};
use crate::library::{Library, Stored};
use crate::state::{Slab, State};
use crate::tape::{Leaf, Tape};
use deltacert_certs::{Argument, Bound};
use deltacert_spec::{NodeId, Problem, TermId, Trajectory};
use std::collections::HashMap;
use std::sync::Arc;

/// Compiled tapes and multiplication tables, kept so that they are built once.
#[derive(Default)]
pub struct Cache<N: Number> {
    tapes: HashMap<(Vec<TermId>, bool), Arc<Tape<N>>>,
    /// The total length of the tapes.
    size: usize,
    spaces: HashMap<(u8, usize, usize), Arc<Space>>,
}

/// Past this many operations, or a hundredth as many tables, a cache starts afresh.
const CACHE_SIZE: usize = 50_000;

/// What a rule works with, in one kind of number.
pub struct Checker<'a, N: Number> {
    pub problem: &'a Problem,
    pub library: Library<'a>,
    pub cache: &'a mut Cache<N>,
    /// Set when a refutation may have discarded points because a term is undefined there.
    pub partial: bool,
}

impl<'a, N: Number> Checker<'a, N> {
    fn tape(&mut self, roots: Vec<TermId>, with_partials: bool) -> Arc<Tape<N>> {
        if self.cache.size > CACHE_SIZE || self.cache.spaces.len() > CACHE_SIZE / 100 {
            *self.cache = Cache::default();
        }
        let tape = self.cache.tapes.entry((roots, with_partials)).or_insert_with_key(|(roots, _)| {
            let tape = Tape::new(&self.problem.terms, roots, with_partials);
            self.cache.size += tape.ops.len();
            Arc::new(tape)
        });
        tape.clone()
    }

    fn space(&mut self, degree: u8, symbols: usize, further: usize) -> Checked<Arc<Space>> {
        if let Some(space) = self.cache.spaces.get(&(degree, symbols, further)) {
            return Ok(space.clone());
        }
        let space = Arc::new(Space::new(degree, symbols, further)?);
        self.cache.spaces.insert((degree, symbols, further), space.clone());
        Ok(space)
    }

    fn trajectory(&self, node: u32) -> Checked<&'a Trajectory> {
        self.problem.trajectories.get(&NodeId(node)).ok_or(Fault::NoSuch("integral"))
    }
}

impl<N: Stored> Checker<'_, N> {
    /// Confirms that `argument` refutes the slab of each cut. `None` is the whole box.
    pub fn refute(&mut self, state: &State, argument: &Argument, cuts: &[Option<Bound>]) -> Checked {
        let slabs: &[Slab] = &cuts.iter().map(|&cut| Slab { state, cut }).collect::<Vec<_>>();
        match argument {
            Argument::Combine(combine) => self.combine(state, combine, slabs),
            Argument::Flow(flow) => self.flow(state, flow, slabs),
            Argument::Drift(drift) => self.drift(state, drift, slabs),
        }
    }
}

/// The variable that a leaf of an atom stands for. Atoms of the formula mention no state.
fn variable(leaf: Leaf) -> deltacert_spec::VarId {
    match leaf {
        Leaf::Var(var) => var,
        Leaf::State(_) => unreachable!("only flows and invariants mention a state"),
    }
}
