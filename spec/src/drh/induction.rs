//! Induction: the conditions under which no run reaches a goal, whatever its number of jumps.
//!
//! An *entry* is the state at the start of a stay. Every run's entry is inside the invariant after
//! `warmup` jumps, and again after each further `period`. So a run ends less than a period after
//! such an entry, or else during the warm-up, and neither can be at a goal.

use super::model::{Located, Model};
use super::unroll::{Runs, Unrolling};
use crate::diagnostic::{At, Place, Read};
use crate::formula::Formula;
use std::collections::BTreeSet;
use std::fmt;
use std::fmt::Display;
use std::fmt::Formatter;
use std::num::NonZero;
use std::slice::from_ref;

pub struct Induction {
    pub model: Model,
    /// For each mode, its invariant, and the negation of that.
    pub inside: Vec<Located>,
    outside: Vec<Located>,
    warmup: u32,
    period: u32,
}

/// Some runs, of which there must be none.
#[derive(Clone, Copy)]
pub struct Condition<'i> {
    /// Their first entry: the initial condition, or the invariant of a mode.
    pub starts: &'i [Located],
    /// The position of their first jump among those of its mode, if that is fixed.
    pub first_jump: Option<usize>,
    /// Either they are outside the invariant after so many jumps, or at a goal after fewer.
    pub jumps: u32,
    pub is_goal: bool,
}

impl Display for Condition<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let from = self.starts[0].origin.name.as_deref().unwrap_or_default();
        match self.first_jump {
            _ if self.is_goal => write!(f, "goal from {from}"),
            Some(jump) => write!(f, "jump {jump} of {from}"),
            None => write!(f, "start"),
        }
    }
}

const PARTIAL: &str = "an invariant must be defined at every state, so it cannot hold a root, a \
                       logarithm, an angle, a varying power or a division by a variable";

impl Induction {
    /// `invariants` has a formula for each mode, in order of number.
    pub fn new(
        model: &Model,
        invariants: &[String],
        warmup: u32,
        period: NonZero<u32>,
    ) -> Read<Self> {
        let mut model = model.clone();
        let mut inside = Vec::new();
        let mut outside = Vec::new();
        if invariants.len() != model.modes.len() {
            return Err(Place::START.says("there must be one invariant for each mode"));
        }
        for ((mode, own), text) in model.modes.clone().into_iter().zip(invariants) {
            let formula = model.formula(text)?;
            // A state that is not shown to be outside is inside only if each atom has a value.
            let context = &mut model.context;
            if !context.atom_terms(formula).into_iter().all(|term| context.terms.is_total(term)) {
                return Err(Place::START.says(PARTIAL));
            }
            let negated = context.insert(Formula::Not(formula)).at(Place::START)?;
            inside.push(Located { mode, formula, origin: own.origin.clone() });
            outside.push(Located { mode, formula: negated, origin: own.origin });
        }
        Ok(Induction { model, inside, outside, warmup, period: period.get() })
    }

    /// All conditions, in the order in which a certificate refutes them.
    pub fn conditions(&self) -> Vec<Condition<'_>> {
        let starts = &self.model.starts;
        let jumps = self.warmup;
        let mut all = vec![Condition { starts, first_jump: None, jumps, is_goal: false }];
        all.extend((jumps > 0).then_some(Condition { is_goal: true, ..all[0] }));
        for start in &self.inside {
            let step = Condition { starts: from_ref(start), jumps: self.period, ..all[0] };
            let jumps = 0..self.model.modes[&start.mode].jumps.len();
            all.extend(jumps.map(|jump| Condition { first_jump: Some(jump), ..step }));
            all.push(Condition { is_goal: true, ..step });
        }
        all
    }

    /// A depth that the jumps would allow, if the invariants that are `false` leave no run of it.
    pub fn dead_end(&self) -> Option<u32> {
        let Model { context, modes, starts, .. } = &self.model;
        let is_false = |own: &&Located| *context.formula(own.formula) == Formula::Or(Vec::new());
        let barred = Vec::from_iter(self.inside.iter().filter(is_false).map(|own| own.mode));
        let mut reached = BTreeSet::from_iter(starts.iter().map(|start| start.mode));
        let depth = (1..=modes.len() as u32).find(|_| {
            let jumps = reached.iter().filter(|mode| !barred.contains(mode));
            reached = jumps.flat_map(|mode| &modes[mode].jumps).map(|jump| jump.mode).collect();
            reached.iter().all(|mode| barred.contains(mode))
        });
        depth.filter(|_| !reached.is_empty() && (self.warmup, self.period) == (0, 1))
    }

    /// The problem of finding such a run.
    pub fn unroll(&self, condition: Condition) -> Read<Unrolling> {
        let Condition { starts, first_jump, jumps, is_goal } = condition;
        let model = &self.model;
        let jumps = jumps as usize;
        let (depths, ends) =
            if is_goal { (0..=jumps - 1, &model.goals) } else { (jumps..=jumps, &self.outside) };
        model.unroll_runs(Runs { starts, first_jump, path: &[], ends }, depths)
    }
}
