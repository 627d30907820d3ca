//! The lemmas and flowpipes of a query, and which of them a record may cite.

use crate::arithmetic::{Exact, Number, Small};
use crate::dense::Piece;
use crate::fault::Fault::{DuplicateId, NoSuch, Shape};
use crate::fault::{Checked, ensure};
use deltacert_certs::{Carry, Extension, Fact, Flowpipe, LemmaId, PipeId, Set, Start};
use deltacert_spec::{NodeId, Problem, VarId};
use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// A flowpipe, and its dense output in each kind of number once its steps are confirmed in it.
pub struct Pipe {
    pub record: Flowpipe,
    pub extension: Extension,
    /// The set that it starts from, if it has one.
    pub from: Option<Arc<Carried>>,
    /// The positions of the records that may cite it.
    pub visible: Range<usize>,
    pub small: OnceLock<Vec<Piece<Small>>>,
    pub exact: OnceLock<Vec<Piece<Exact>>>,
}

/// What `Fact::Inside` says: each anchor is `center + radius · u` for its entry of `start`, and the
/// variables are in the set for those u.
pub struct Carried {
    pub anchors: Vec<VarId>,
    start: Vec<Start>,
    degree: u8,
    pub variables: Vec<VarId>,
    pub set: Set,
}

#[derive(Default)]
pub struct Shelves {
    /// Each lemma's position among the records, and its assumptions.
    lemmas: HashMap<LemmaId, (usize, Vec<Fact>)>,
    sets: HashMap<LemmaId, Arc<Carried>>,
    pub pipes: HashMap<PipeId, Pipe>,
}

impl Shelves {
    pub fn add_lemma(&mut self, id: LemmaId, assumptions: Vec<Fact>, position: usize) -> Checked {
        ensure(self.lemmas.insert(id, (position, assumptions)).is_none(), DuplicateId)
    }

    /// A set has the symbols of its flowpipe. As a lemma it says: no solution has the assumptions
    /// and is outside.
    pub fn add_carry(&mut self, problem: &Problem, carry: &Carry, position: usize) -> Checked {
        let Pipe { record, from, .. } = Library { shelves: self, position }.pipe(carry.pipe)?;
        let trajectory = problem.trajectories.get(&NodeId(carry.integral));
        let start = &trajectory.ok_or(NoSuch("integral"))?.integral.start;
        let carried = Carried {
            anchors: from.as_ref().map_or(start, |set| &set.anchors).clone(),
            start: record.start.clone(),
            degree: record.degree,
            variables: carry.variables.iter().copied().map(VarId).collect(),
            set: carry.set.clone(),
        };
        self.sets.insert(carry.id, Arc::new(carried));
        let outside = Fact::Inside(carry.id, false);
        self.add_lemma(carry.id, [&carry.assumptions[..], &[outside]].concat(), position)
    }

    pub fn add_pipe(&mut self, record: Flowpipe, extension: Extension, position: usize) -> Checked {
        let from = extension.from.map(|id| self.sets.get(&id).ok_or(NoSuch("earlier set")));
        let from = from.transpose()?.cloned();
        let has_its_symbols = |set: &Arc<Carried>| {
            (&set.start, set.degree, false) == (&record.start, record.degree, record.backward)
        };
        ensure(from.as_ref().is_none_or(has_its_symbols), Shape("the start box"))?;
        let id = record.id;
        let visible = position + 1..usize::MAX;
        let pipe = Pipe {
            record,
            extension,
            from,
            visible,
            small: OnceLock::new(),
            exact: OnceLock::new(),
        };
        ensure(self.pipes.insert(id, pipe).is_none(), DuplicateId)
    }

    pub fn forget(&mut self, id: PipeId, position: usize) -> Checked {
        let pipe = self.pipes.get_mut(&id).filter(|pipe| pipe.visible.contains(&position));
        pipe.ok_or(NoSuch("earlier flowpipe"))?.visible.end = position;
        Ok(())
    }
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
            _ => Err(NoSuch("earlier lemma")),
        }
    }

    pub fn pipe(self, id: PipeId) -> Checked<&'a Pipe> {
        match self.shelves.pipes.get(&id) {
            Some(pipe) if pipe.visible.contains(&self.position) => Ok(pipe),
            _ => Err(NoSuch("earlier flowpipe")),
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
