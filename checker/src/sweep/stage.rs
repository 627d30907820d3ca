//! The modes of a model as tapes, and what their formulas can be on a set.

use crate::arithmetic::{Interval, Number};
use crate::fault::{Checked, Fault};
use crate::model::possible;
use crate::tape::{Op, Tape};
use deltacert_spec::drh::{Located, Model};
use deltacert_spec::{Context, Flow, Formula, FormulaId};
use std::collections::BTreeMap;
use std::sync::Arc;

/// A start or a jump, as a function.
pub struct Move<N: Number> {
    pub mode: u32,
    pub guard: FormulaId,
    pub values: Tape<N>,
    pub noises: usize,
}

pub struct Stage<N: Number> {
    pub flow: Arc<Flow>,
    pub rates: Tape<N>,
    pub invariant: FormulaId,
    pub goal: FormulaId,
    pub jumps: Vec<Move<N>>,
    /// All parts of the invariant, the goal and the guards, and the terms of the atoms among them.
    formulas: Vec<FormulaId>,
    pub atoms: Tape<N>,
}

impl<N: Number> Move<N> {
    pub fn new(model: &mut Model, located: &Located) -> Checked<Self> {
        let own = model.explicit(located)?.ok_or(Fault::NoSuch("bound on a new value"))?;
        let values = Tape::new(&model.context.terms, &own.values, false);
        Ok(Move { mode: own.mode, guard: own.guard, values, noises: own.noises })
    }

    pub fn changes(&self, variable: usize) -> bool {
        let value = &self.values.ops[self.values.outputs[variable]];
        !matches!(value, Op::Leaf(leaf) if leaf.component() == variable)
    }
}

impl<N: Number> Stage<N> {
    pub fn new(model: &mut Model, number: u32) -> Checked<Self> {
        let mode = model.modes[&number].clone();
        let jumps: Vec<_> =
            mode.jumps.iter().map(|jump| Move::new(model, jump)).collect::<Checked<_>>()?;
        let goals = model.goals.iter().filter(|goal| goal.mode == number);
        let context = &mut model.context;
        let goal = context.insert(Formula::Or(goals.map(|goal| goal.formula).collect()))?;
        let invariant = context.insert(Formula::And(mode.invariants))?;
        let roots = jumps.iter().map(|jump| jump.guard).chain([goal, invariant]);
        let all = context.insert(Formula::And(roots.collect()))?;
        let flow = context.flows[mode.flow.0 as usize].clone();
        Ok(Stage {
            rates: Tape::new(&context.terms, &flow.rates, false),
            atoms: Tape::new(&context.terms, &context.atom_terms(all), false),
            formulas: context.subformulas([all]),
            flow,
            invariant,
            goal,
            jumps,
        })
    }

    /// For each formula, whether it may be false and whether it may be true. `ranges` holds the
    /// values of the terms of `atoms`.
    pub fn judge(
        &self,
        context: &Context,
        mut ranges: impl Iterator<Item = Interval<N>>,
    ) -> BTreeMap<FormulaId, [bool; 2]> {
        let mut may: BTreeMap<FormulaId, [bool; 2]> = BTreeMap::new();
        for &id in &self.formulas {
            let any = |parts: &[FormulaId], value: usize| parts.iter().any(|part| may[part][value]);
            let all = |parts: &[FormulaId], value: usize| parts.iter().all(|part| may[part][value]);
            let own = match context.formula(id) {
                Formula::And(parts) => [any(parts, 0), all(parts, 1)],
                Formula::Or(parts) => [all(parts, 0), any(parts, 1)],
                Formula::Not(part) => [may[part][1], may[part][0]],
                Formula::Atom(atom) => possible(atom, &ranges.next().unwrap_or(Interval::ENTIRE)),
                _ => [true, true],
            };
            may.insert(id, own);
        }
        may
    }
}
