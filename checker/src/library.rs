//! The lemmas and flowpipes of a query, and which of them a record may cite.

use crate::arithmetic::{Exact, Number, Small};
use crate::fault::Fault;
use crate::rules::Checker;
use crate::rules::Piece;
use deltacert_certs::{Fact, Flowpipe, LemmaId, PipeId};
use deltacert_spec::Integral;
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
    pub fn lemma(self, id: LemmaId) -> Result<&'a [Fact], Fault> {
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
    pub fn pieces(&mut self, id: PipeId, integral: &Integral) -> Result<(&'a Flowpipe, &'a [Piece<N>]), Fault> {
        let pipe = self.library.shelves.pipes.get(&id);
        let pipe = pipe.filter(|pipe| pipe.visible.contains(&self.library.position));
        let pipe = pipe.ok_or(Fault::NoSuch("earlier flowpipe"))?;
        if pipe.record.flow != integral.flow.0 {
            return Err(Fault::WrongFlow);
        }
        if let Some(pieces) = N::pieces(pipe).get() {
            return Ok((&pipe.record, pieces));
        }
        let pieces = (0..=pipe.record.steps.len()).map(|index| self.piece(&pipe.record, index));
        let pieces = pieces.collect::<Result<_, _>>()?;
        Ok((&pipe.record, N::pieces(pipe).get_or_init(|| pieces)))
    }
}
