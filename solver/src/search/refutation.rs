//! The steps that close a box, and the entries of the trail that they need.

use crate::numeric::{Interval, dyadic};
use crate::state::{Branch, Conflict, Cut, Mark};
use deltacert_certs::{Bound, Clause, Fact, Step};
use std::collections::HashSet;

pub struct Refutation {
    pub steps: Vec<Step>,
    /// The entries of the trail that the steps rest on, in increasing order.
    pub needs: Vec<u32>,
}

impl Refutation {
    pub fn of(branch: &Branch, conflict: Conflict) -> Refutation {
        let mut needs = branch.trail.premises(&conflict.premises).to_vec();
        needs.sort_unstable();
        needs.dedup();
        Refutation {
            steps: Vec::from_iter(conflict.reason.closing_step(&branch.compiled.groups)),
            needs,
        }
    }

    /// Closes the branch by a lemma that another search must prove. `first` has the ranges before
    /// this search split any.
    pub fn handed_back(branch: &Branch, first: &[Interval], root_length: usize) -> Refutation {
        let (needs, mut bounded) = (branch.trail.choices(), HashSet::new());
        let is_latest = |fact: &Fact| match fact {
            Fact::Bound(bound) => bounded.insert((bound.variable, bound.side as usize)),
            _ => true,
        };
        let width = |fact: Fact| {
            let Fact::Bound(Bound { variable, .. }) = fact else { return None };
            Some(branch.run.first_width(variable as usize, first).min(f64::MAX))
        };
        let facts = needs.iter().rev().map(|&entry| branch.trail.fact(entry)).filter(is_latest);
        let facts = facts.map(|fact| (fact, width(fact))).collect();
        let depth = needs.len() - branch.run.cube.map_or(0, |cube| cube.premises.len());
        let id = branch.run.log().add_remainder(facts, depth, root_length);
        Refutation { steps: vec![Step::Unit(Clause::Lemma(id))], needs }
    }

    /// Puts in front the steps that derive the needed entries from `mark` on.
    pub fn derive_since(mut self, branch: &Branch, mark: Mark) -> Refutation {
        let (trail, mut derived) = (&branch.trail, Vec::new());
        while let Some(entry) = self.needs.pop_if(|entry| *entry as usize >= mark.entries) {
            derived.push(entry);
            for &premise in trail.premises(&trail.entries[entry as usize].premises) {
                if let Err(place) = self.needs.binary_search(&premise) {
                    self.needs.insert(place, premise);
                }
            }
        }
        if !derived.is_empty() {
            let mut steps = Vec::new();
            trail.derive(derived.into_iter().rev(), &branch.compiled.groups, &mut steps);
            self.steps.splice(..0, steps);
        }
        self
    }

    /// The refutation of a box from those of its halves, each of which needs the split last.
    pub fn join(cut: Cut, mut first: Refutation, mut second: Refutation) -> Refutation {
        let bound = Bound { variable: cut.var as u32, side: cut.side, at: dyadic(cut.at) };
        first.steps.insert(0, Step::Split(Fact::Bound(bound)));
        first.steps.append(&mut second.steps);
        first.needs.pop();
        second.needs.pop();
        first.needs.append(&mut second.needs);
        first.needs.sort();
        first.needs.dedup();
        first
    }
}
