//! The lemmas and flowpipes of a query, and which of them a record may cite.

use crate::arithmetic::{Exact, Number, Small};
use crate::fault::{Checked, Fault};
use crate::rules::{Checker, Piece};
use deltacert_certs::{Fact, Flowpipe, LemmaId, PipeId};
use deltacert_spec::Integral;
use std::cell::Cell;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::OnceLock;

/// A flowpipe, and its dense output in each kind of number once its steps are confirmed in it.
pub struct Pipe {
    pub record: Flowpipe,
    /// The positions of the records that may cite it.
    pub visible: Range<usize>,
    pub small: OnceLock<Vec<Piece<Small>>>,
    pub exact: OnceLock<Vec<Piece<Exact>>>,
}

#[derive(Default)]
pub struct Shelves {
    /// Each lemma's position among the records, and its assumptions.
    pub lemmas: HashMap<LemmaId, (usize, Vec<Fact>)>,
    pub pipes: HashMap<PipeId, Pipe>,
}

/// The shelves as the record at one position sees them. It can cite only earlier records, so no
/// argument is circular, in whatever order the records are checked.
#[derive(Clone, Copy)]
pub struct Library<'a> {
    pub shelves: &'a Shelves,
    pub position: usize,
}

impl<'a> Library<'a> {
    pub fn lemma(self, id: LemmaId) -> Checked<&'a [Fact]> {
        match self.shelves.lemmas.get(&id) {
            Some((position, assumptions)) if *position < self.position => Ok(assumptions),
            _ => Err(Fault::NoSuch("earlier lemma")),
        }
    }
}

/// A kind of number in which flowpipes are stored.
pub trait Stored: Number {
    fn pieces(pipe: &Pipe) -> &OnceLock<Vec<Piece<Self>>>;
}

impl Stored for Small {
    fn pieces(pipe: &Pipe) -> &OnceLock<Vec<Piece<Small>>> {
        &pipe.small
    }
}

impl Stored for Exact {
    fn pieces(pipe: &Pipe) -> &OnceLock<Vec<Piece<Exact>>> {
        &pipe.exact
    }
}

impl<'a, N: Stored> Checker<'a, N> {
    /// An earlier flowpipe of the integral's flow, with its pieces confirmed in these numbers.
    pub fn pieces(&mut self, id: PipeId, integral: &Integral) -> Checked<(&'a Flowpipe, &'a [Piece<N>])> {
        let pipe = self.library.shelves.pipes.get(&id);
        let pipe = pipe.filter(|pipe| pipe.visible.contains(&self.library.position));
        let pipe = pipe.ok_or(Fault::NoSuch("earlier flowpipe"))?;
        (pipe.record.flow == integral.flow.0).then_some(()).ok_or(Fault::WrongFlow)?;
        Ok((&pipe.record, self.confirm(pipe, &Cell::new(0))?))
    }

    /// Confirms the pieces of a flowpipe in these numbers, once. `index` follows along.
    pub fn confirm<'p>(&mut self, pipe: &'p Pipe, index: &Cell<usize>) -> Checked<&'p [Piece<N>]> {
        if let Some(pieces) = N::pieces(pipe).get() {
            return Ok(pieces);
        }
        let (start, steps) = (&pipe.record.start, pipe.record.steps.iter().map(|step| usize::from(step.order) + 2));
        let size = steps.sum::<usize>() * start.len() * (start.iter().filter(|start| start.symbolic).count() + 2);
        (size <= 1 << 23).then_some(()).ok_or(Fault::Limit("8388608 coefficients in a flowpipe's dense output"))?;
        let indices = (0..=pipe.record.steps.len()).inspect(|&next| index.set(next));
        let pieces = indices.map(|index| self.piece(&pipe.record, index)).collect::<Result<_, _>>()?;
        Ok(N::pieces(pipe).get_or_init(|| pieces))
    }
}
