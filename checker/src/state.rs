//! What is known in one branch: the values of some nodes, and a box.

use crate::arithmetic::{Interval, Number, Small};
use crate::fault::Fault::{EmptyBox, FractionalBound, NoSuch, NotTrue};
use crate::fault::{Checked, ensure};
use deltacert_certs::{Bound, Dyadic, Fact, LemmaId, Literal, Side};
use deltacert_spec::{Problem, Sort, VarId};
use std::collections::HashMap;

#[derive(Clone)]
enum Undo {
    Value(usize, Option<bool>),
    Bound(usize, Side, Option<Dyadic>),
    Inside(LemmaId, Option<bool>),
}

/// The box is never empty.
#[derive(Clone)]
pub struct State {
    values: Vec<Option<bool>>,
    /// For each variable, its lower and its upper bound.
    bounds: Vec<[Option<Dyadic>; 2]>,
    integers: Vec<bool>,
    sets: HashMap<LemmaId, Option<bool>>,
    /// Each fact that has been added, and what it replaced.
    trail: Vec<(Fact, Undo)>,
}

/// Whether a bound at `a` is at least as tight as one at `b`.
fn implies(side: Side, a: Dyadic, b: Dyadic) -> bool {
    let a = Small::dyadic(a);
    let b = Small::dyadic(b);
    if side == Side::Lower { a >= b } else { a <= b }
}

impl State {
    /// Nothing is known. Declared domains are assertions like any other.
    pub fn new(problem: &Problem) -> State {
        State {
            values: vec![None; problem.nodes.len()],
            bounds: vec![[None; 2]; problem.variables.len()],
            integers: problem.variables.iter().map(|variable| variable.sort == Sort::Int).collect(),
            sets: HashMap::new(),
            trail: Vec::new(),
        }
    }

    /// Brings up to date a copy of an earlier root state. Root states only grow.
    pub fn copied_to<'c>(&self, copy: &'c mut Option<State>) -> &'c mut State {
        let copy = copy.get_or_insert_with(|| self.clone());
        for &(fact, _) in &self.trail[copy.mark()..] {
            copy.assume(fact).expect("the root state has taken the same fact");
        }
        copy
    }

    pub fn value(&self, node: u32) -> Option<bool> {
        *self.values.get(node as usize)?
    }

    pub fn require(&self, node: u32) -> Checked {
        ensure(self.value(node) == Some(true), NotTrue(node))
    }

    pub fn interval<N: Number>(&self, var: VarId) -> Interval<N> {
        let [lo, hi] = self.bounds[var.index()];
        Interval { lo: lo.map(N::dyadic), hi: hi.map(N::dyadic) }
    }

    pub fn holds(&self, fact: Fact) -> bool {
        match fact {
            Fact::Literal(Literal { node, value }) => self.value(node) == Some(value),
            Fact::Inside(id, value) => self.sets.get(&id) == Some(&Some(value)),
            Fact::Bound(Bound { variable, side, at }) => {
                let known = self.bounds.get(variable as usize).and_then(|ends| ends[side as usize]);
                known.is_some_and(|known| implies(side, known, at))
            }
        }
    }

    /// A fact that holds wherever `fact` does not.
    pub fn opposite(&self, fact: Fact) -> Checked<Fact> {
        match fact {
            Fact::Literal(literal) => {
                Ok(Fact::Literal(Literal { value: !literal.value, ..literal }))
            }
            Fact::Inside(id, value) => Ok(Fact::Inside(id, !value)),
            Fact::Bound(bound) => self.beyond(bound).map(Fact::Bound),
        }
    }

    /// The opposite of a bound. For a real variable both hold at the bound's own point.
    pub fn beyond(&self, Bound { variable, side, mut at }: Bound) -> Checked<Bound> {
        if *self.integers.get(variable as usize).ok_or(NoSuch("variable"))? {
            let next = at.to_rational() + if side == Side::Lower { -1_i32 } else { 1 };
            ensure(next.is_integer(), FractionalBound)?;
            let whole = next.numer().to_i64().ok_or(FractionalBound)?;
            at = Dyadic::try_from((whole, 0)).or(Err(FractionalBound))?;
        }
        Ok(Bound { variable, side: side.opposite(), at })
    }

    /// Adds a fact. One that contradicts a known literal replaces it, which only forgets.
    pub fn assume(&mut self, fact: Fact) -> Checked {
        let undo = match fact {
            _ if self.holds(fact) => return Ok(()),
            Fact::Literal(Literal { node, value }) => {
                let slot = self.values.get_mut(node as usize).ok_or(NoSuch("node"))?;
                Undo::Value(node as usize, slot.replace(value))
            }
            Fact::Inside(id, value) => {
                Undo::Inside(id, self.sets.insert(id, Some(value)).flatten())
            }
            Fact::Bound(Bound { variable, side, at }) => {
                let ends = self.bounds.get_mut(variable as usize).ok_or(NoSuch("variable"))?;
                let other_end = ends[side.opposite() as usize];
                ensure(other_end.is_none_or(|other| implies(side, other, at)), EmptyBox)?;
                Undo::Bound(variable as usize, side, ends[side as usize].replace(at))
            }
        };
        self.trail.push((fact, undo));
        Ok(())
    }

    /// A point to which `rewind` can return.
    pub fn mark(&self) -> usize {
        self.trail.len()
    }

    pub fn rewind(&mut self, mark: usize) {
        for (_, undo) in self.trail.drain(mark..).rev() {
            match undo {
                Undo::Inside(id, value) => _ = self.sets.insert(id, value),
                Undo::Value(node, value) => self.values[node] = value,
                Undo::Bound(variable, side, at) => self.bounds[variable][side as usize] = at,
            }
        }
    }
}

/// The part of the box that an argument must refute: all of it, or what one bound cuts off.
#[derive(Clone, Copy)]
pub struct Slab<'s> {
    pub state: &'s State,
    /// The opposite of that bound, which the box does not contradict.
    pub cut: Option<Bound>,
}

impl Slab<'_> {
    pub fn interval<N: Number>(&self, var: VarId) -> Interval<N> {
        let whole = self.state.interval(var);
        match self.cut {
            Some(cut) if cut.variable == var.0 => {
                whole.tighten(&Interval::bounded(cut.side, N::dyadic(cut.at)))
            }
            _ => whole,
        }
    }

    /// The cut, if it is on this variable and its own point is not part of the slab.
    pub fn open_side(&self, var: VarId) -> Option<Side> {
        let cut = self.cut.filter(|cut| cut.variable == var.0 && !self.state.integers[var.index()]);
        cut.filter(|cut| !self.looser_than_box(*cut)).map(|cut| cut.side)
    }

    fn looser_than_box(&self, cut: Bound) -> bool {
        let known = self.state.bounds[cut.variable as usize][cut.side as usize];
        known.is_some_and(|known| !implies(cut.side, cut.at, known))
    }
}
