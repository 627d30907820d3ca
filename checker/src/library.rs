//! The lemmas and flowpipes of a query, and which of them a record may cite.

use crate::arithmetic::{Exact, Number, Small};
use crate::dense::Piece;
use crate::fault::{Checked, Fault};
use deltacert_certs::{Fact, Flowpipe, LemmaId, PipeId};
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

    pub fn pipe(self, id: PipeId) -> Checked<&'a Pipe> {
        match self.shelves.pipes.get(&id) {
            Some(pipe) if pipe.visible.contains(&self.position) => Ok(pipe),
            _ => Err(Fault::NoSuch("earlier flowpipe")),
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
