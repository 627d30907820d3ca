//! What a rule works with, in one kind of number.

use crate::arithmetic::{Number, Space};
use crate::fault::Checked;
use crate::fault::Fault::NoSuch;
use crate::library::Library;
use crate::state::State;
use crate::tape::Tape;
use deltacert_spec::{Atom, Node, NodeId, Problem, TermId, Trajectory};
use std::collections::HashMap;
use std::sync::Arc;

/// Compiled tapes and multiplication tables, kept so that they are built once.
#[derive(Default)]
pub struct Cache<N: Number> {
    tapes: HashMap<(Vec<TermId>, bool), Arc<Tape<N>>>,
    /// The total length of the tapes.
    size: usize,
    spaces: HashMap<(u8, usize, usize, bool), Checked<Arc<Space>>>,
}

/// Past this many operations, or a hundredth as many tables, a cache starts afresh.
const CACHE_SIZE: usize = 50_000;

pub struct Checker<'a, N: Number> {
    pub problem: &'a Problem,
    pub library: Library<'a>,
    pub cache: &'a mut Cache<N>,
    /// Set when a refutation may have discarded points because a term is undefined there.
    pub partial: bool,
}

impl<'a, N: Number> Checker<'a, N> {
    pub fn tape(&mut self, roots: Vec<TermId>, with_partials: bool) -> Arc<Tape<N>> {
        if self.cache.size > CACHE_SIZE || self.cache.spaces.len() > CACHE_SIZE / 100 {
            *self.cache = Cache::default();
        }
        let tape =
            self.cache.tapes.entry((roots, with_partials)).or_insert_with_key(|(roots, _)| {
                let tape = Tape::new(&self.problem.terms, roots, with_partials);
                self.cache.size += tape.ops.len();
                Arc::new(tape)
            });
        tape.clone()
    }

    pub fn space(&mut self, degree: u8, symbols: usize, further: usize) -> Checked<Arc<Space>> {
        self.shaped(degree, symbols, further, false)
    }

    pub fn shaped(
        &mut self,
        degree: u8,
        symbols: usize,
        further: usize,
        is_fitted: bool,
    ) -> Checked<Arc<Space>> {
        let build = || {
            let plain = Space::new(degree, symbols, further)?;
            Ok(Arc::new(Space { is_fitted, follows_kinks: is_fitted, ..plain }))
        };
        self.cache.spaces.entry((degree, symbols, further, is_fitted)).or_insert_with(build).clone()
    }

    pub fn true_atom(&self, state: &State, node: u32) -> Checked<Atom> {
        state.require(node)?;
        match self.problem.nodes[node as usize] {
            Node::Atom(atom) => Ok(atom),
            _ => Err(NoSuch("atom")),
        }
    }

    pub fn trajectory(&self, node: u32) -> Checked<&'a Trajectory> {
        self.problem.trajectories.get(&NodeId(node)).ok_or(NoSuch("integral"))
    }
}
