//! The trail: every literal and bound of the current branch, each with its reason.

use crate::compile::Groups;
use crate::flow::Carried;
use crate::numeric::{Interval, dyadic, undyadic};
use deltacert_certs::{
    Argument, Bound, Clause, Combine, Dyadic, Enclosure, Fact, LemmaId, Literal, Multiplier,
    PipeId, Side, Step,
};
use deltacert_spec::NodeId;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

/// Why a fact holds, or why a branch is closed.
#[derive(Clone, Debug)]
pub enum Reason {
    Decision,
    Clause(Clause),
    /// A selection that was put off. What rests on it never enters a proof.
    Postponed,
    /// The natural enclosure of one atom, with multiplier 1, or −1 if `negated`.
    Atom {
        node: NodeId,
        negated: bool,
    },
    Clash(NodeId, NodeId),
    /// Bounds with the same `Arc` were derived together, from the box before the first of them.
    Argument(Arc<Argument>),
}

/// The entries that a reason rests on, as a range of the trail's list of premises.
pub type Premises = Range<u32>;

#[derive(Clone, Debug)]
pub struct Conflict {
    pub reason: Reason,
    pub premises: Premises,
}

#[derive(Clone, Copy, Debug)]
pub enum Change {
    Literal(Literal),
    Bound {
        var: usize,
        side: Side,
        at: f64,
        before: f64,
        entry_before: u32,
    },
    /// The start of an integral is in a set. The trail's list of sets has which.
    Inside(LemmaId),
}

/// A set that the start of an integral is known to be in.
#[derive(Clone)]
pub struct Membership {
    pub set: Arc<Carried>,
    pub entry: u32,
    /// The flowpipe that it comes from, and the error of the time at which it leaves that.
    pub source: (PipeId, f64),
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub change: Change,
    pub reason: Reason,
    pub premises: Premises,
}

/// A point to which the trail can be cut back.
#[derive(Clone, Copy, Debug)]
pub struct Mark {
    pub entries: usize,
    premises: usize,
}

const NO_ENTRY: u32 = u32::MAX;

#[derive(Clone)]
pub struct Trail {
    pub boxes: Vec<Interval>,
    pub values: Vec<Option<bool>>,
    pub entries: Vec<Entry>,
    /// For each integral, the sets that its start is in, the latest last. And their order.
    sets: HashMap<NodeId, Vec<Membership>>,
    set_order: Vec<NodeId>,
    literal_entries: Vec<u32>,
    bound_entries: Vec<[u32; 2]>,
    premises: Vec<u32>,
    /// Where the premises that are being cited begin.
    cited_from: usize,
}

impl Trail {
    pub fn new(nodes: usize, variables: usize) -> Trail {
        Trail {
            boxes: vec![Interval::ENTIRE; variables],
            values: vec![None; nodes],
            entries: Vec::new(),
            sets: HashMap::new(),
            set_order: Vec::new(),
            literal_entries: vec![NO_ENTRY; nodes],
            bound_entries: vec![[NO_ENTRY; 2]; variables],
            premises: Vec::new(),
            cited_from: 0,
        }
    }

    pub fn is_true(&self, node: NodeId) -> bool {
        self.values[node.index()] == Some(true)
    }

    pub fn literal_entry(&self, node: u32) -> u32 {
        self.literal_entries[node as usize]
    }

    /// Cites a node's value, if it has one, as a premise of the next reason.
    pub fn cite_literal(&mut self, node: NodeId) {
        self.premises.extend(self.values[node.index()].map(|_| self.literal_entries[node.index()]));
    }

    pub fn cite_bound(&mut self, var: usize, side: Side) {
        self.premises.extend(
            Some(self.bound_entries[var][side as usize]).filter(|&entry| entry != NO_ENTRY),
        );
    }

    pub fn cite_variable(&mut self, var: usize) {
        self.cite_bound(var, Side::Lower);
        self.cite_bound(var, Side::Upper);
    }

    /// All that has been cited since the last call.
    pub fn cited(&mut self) -> Premises {
        std::mem::replace(&mut self.cited_from, self.premises.len()) as u32
            ..self.premises.len() as u32
    }

    pub fn premises(&self, premises: &Premises) -> &[u32] {
        &self.premises[premises.start as usize..premises.end as usize]
    }

    pub fn assign(&mut self, literal: Literal, reason: Reason, premises: Premises) {
        debug_assert!(self.values[literal.node as usize].is_none());
        self.values[literal.node as usize] = Some(literal.value);
        self.literal_entries[literal.node as usize] = self.entries.len() as u32;
        self.entries.push(Entry { change: Change::Literal(literal), reason, premises });
    }

    /// Moves one end of a variable's range inward, but not past the other.
    pub fn narrow(&mut self, var: usize, side: Side, at: f64, reason: Reason, premises: Premises) {
        debug_assert!(self.boxes[var].contains(at) && at.is_finite());
        let before = self.boxes[var].end(side);
        let entry_before = std::mem::replace(
            &mut self.bound_entries[var][side as usize],
            self.entries.len() as u32,
        );
        self.boxes[var] = self.boxes[var].with_end(side, at);
        self.entries.push(Entry {
            change: Change::Bound { var, side, at, before, entry_before },
            reason,
            premises,
        });
    }

    /// Assumes a fact of a cube. Those of a cube that a search handed back never clash.
    pub fn assume(&mut self, fact: Fact) -> Option<()> {
        match fact {
            Fact::Literal(literal) => self
                .values
                .get(literal.node as usize)?
                .is_none()
                .then(|| self.assign(literal, Reason::Decision, 0..0)),
            Fact::Bound(Bound { variable, side, at }) => {
                let (var, at) = (variable as usize, undyadic(at));
                (self.boxes.get(var)?.contains(at) && at.is_finite())
                    .then(|| self.narrow(var, side, at, Reason::Decision, 0..0))
            }
            Fact::Inside(..) => None,
        }
    }

    /// The entries that were chosen or learnt, from which a new search can derive all the others.
    pub fn choices(&self) -> Vec<u32> {
        let is_choice = |entry: &Entry| match entry.reason {
            Reason::Decision | Reason::Postponed => true,
            Reason::Clause(Clause::Lemma(_)) => matches!(entry.change, Change::Literal(_)),
            _ => false,
        };
        (0..)
            .zip(&self.entries)
            .filter(|(_, entry)| is_choice(entry))
            .map(|(index, _)| index)
            .collect()
    }

    pub fn set_of(&self, integral: NodeId) -> Option<&Membership> {
        self.sets.get(&integral)?.last()
    }

    /// Notes that an integral starts in a set, by that set's lemma and what has just been cited.
    pub fn enter(&mut self, integral: NodeId, set: Arc<Carried>, source: (PipeId, f64)) {
        let (id, entry, premises) = (set.id, self.entries.len() as u32, self.cited());
        self.sets.entry(integral).or_default().push(Membership { set, entry, source });
        self.set_order.push(integral);
        let reason = Reason::Clause(Clause::Lemma(id));
        self.entries.push(Entry { change: Change::Inside(id), reason, premises });
    }

    /// Cites that an integral starts in its latest set, and the ranges of that set's anchors.
    pub fn cite_set(&mut self, integral: NodeId) {
        if let Some(Membership { set, entry, .. }) = self.set_of(integral).cloned() {
            self.premises.push(entry);
            set.anchors.iter().for_each(|&var| self.cite_variable(var));
        }
    }

    /// The facts that have been cited since the last reason.
    pub fn citing(&self) -> Vec<Fact> {
        self.premises[self.cited_from..].iter().map(|&entry| self.fact(entry)).collect()
    }

    pub fn mark(&self) -> Mark {
        Mark { entries: self.entries.len(), premises: self.premises.len() }
    }

    pub fn undo(&mut self, mark: Mark) {
        for entry in self.entries.drain(mark.entries..).rev() {
            match entry.change {
                Change::Literal(literal) => self.values[literal.node as usize] = None,
                Change::Inside(_) => {
                    self.set_order.pop().and_then(|integral| self.sets.get_mut(&integral)?.pop());
                }
                Change::Bound { var, side, before, entry_before, .. } => {
                    self.boxes[var] = self.boxes[var].with_end(side, before);
                    self.bound_entries[var][side as usize] = entry_before;
                }
            }
        }
        self.premises.truncate(mark.premises);
        self.cited_from = mark.premises;
    }

    pub fn fact(&self, entry: u32) -> Fact {
        match self.entries[entry as usize].change {
            Change::Literal(literal) => Fact::Literal(literal),
            Change::Inside(id) => Fact::Inside(id, true),
            Change::Bound { var, side, at, .. } => {
                Fact::Bound(Bound { variable: var as u32, side, at: dyadic(at) })
            }
        }
    }

    /// Appends the steps that derive these entries, which are in increasing order.
    pub fn derive(
        &self,
        entries: impl IntoIterator<Item = u32>,
        groups: &Groups,
        steps: &mut Vec<Step>,
    ) {
        let mut latest: Option<&Arc<Argument>> = None;
        for entry in entries {
            let reason = &self.entries[entry as usize].reason;
            let shared =
                if let Reason::Argument(argument) = reason { Some(argument) } else { None };
            let joins = std::mem::replace(&mut latest, shared)
                .zip(shared)
                .is_some_and(|(a, b)| Arc::ptr_eq(a, b));
            match (self.fact(entry), reason, steps.last_mut()) {
                // The facts of a cube hold from the start.
                (_, Reason::Decision, _) => {}
                (_, Reason::Clause(clause), _) => steps.push(Step::Unit(*clause)),
                (Fact::Bound(bound), _, Some(Step::Prune { bounds, .. })) if joins => {
                    bounds.push(bound)
                }
                (Fact::Bound(bound), ..) => steps.extend(
                    reason.argument(groups).map(|by| Step::Prune { bounds: vec![bound], by }),
                ),
                (Fact::Inside(..), ..) => unreachable!("a set is entered by its lemma"),
                // An atom that the box refutes is false: assume it, and close that branch.
                (Fact::Literal(literal), ..) => {
                    steps.push(Step::Split(Fact::Literal(Literal { value: true, ..literal })));
                    steps.extend(reason.closing_step(groups));
                }
            }
        }
    }
}

impl Reason {
    fn argument(&self, groups: &Groups) -> Option<Argument> {
        match *self {
            Reason::Atom { node, negated } => {
                let multiplier =
                    Multiplier::Dyadic(if negated { dyadic(-1.0) } else { Dyadic::ONE });
                Some(Argument::Combine(Combine {
                    atoms: vec![(node.0, multiplier)],
                    enclosure: Enclosure::Natural,
                }))
            }
            Reason::Clash(first, second) => Some(groups.argument(first, second)),
            Reason::Argument(ref argument) => Some(Argument::clone(argument)),
            Reason::Decision | Reason::Clause(_) | Reason::Postponed => None,
        }
    }

    /// The step that closes a branch for this reason.
    pub fn closing_step(&self, groups: &Groups) -> Option<Step> {
        if let Reason::Clause(clause) = self {
            Some(Step::Unit(*clause))
        } else {
            self.argument(groups).map(Step::Conflict)
        }
    }
}
