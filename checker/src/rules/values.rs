//! Models of some variables, and what equations make of them.

use super::checker::Checker;
use crate::arithmetic::{Interval, Model, Number, Space};
use crate::fault::Checked;
use crate::fault::Fault::{NoSuch, Unbounded};
use deltacert_spec::{TermId, VarId};
use std::collections::HashMap;

pub struct Values<'v, N: Number> {
    pub space: Space,
    pub models: HashMap<VarId, Model<N>>,
    /// The range of a variable that has no model.
    pub others: &'v dyn Fn(VarId) -> Interval<N>,
}

impl<N: Number> Values<'_, N> {
    pub fn of(&self, var: VarId) -> Option<Model<N>> {
        self.models.get(&var).cloned().or_else(|| self.space.constant((self.others)(var)))
    }

    pub fn range(&self, var: VarId) -> Interval<N> {
        self.models.get(&var).map_or_else(|| (self.others)(var), |model| self.space.range(model))
    }
}

impl<N: Number> Checker<'_, N> {
    pub fn model(&mut self, values: &Values<N>, term: TermId) -> Checked<Model<N>> {
        let tape = self.tape(vec![term], false);
        tape.check_size(&values.space, 1)?;
        let models =
            tape.models(&values.space, |leaf| values.of(leaf.variable()), &mut self.partial);
        Ok(models.ok_or(Unbounded)?.swap_remove(tape.outputs[0]))
    }

    /// If the term is c·v + t, and t does not mention v, gives v the model of −t/c.
    pub fn solve(&mut self, values: &mut Values<N>, var: VarId, term: TermId) -> Checked {
        let terms = &self.problem.terms;
        let own = self.problem.variables.get(var.index()).ok_or(NoSuch("variable"))?;
        let mut others = terms.sum(term).summands;
        let coefficient = others.remove(&own.term).filter(|c| *c != 0);
        let is_alone = !terms.variables(others.into_keys()).contains(&var);
        let coefficient = coefficient.filter(|_| is_alone).ok_or(NoSuch("reset"))?;
        let factor = Interval::rational(&-coefficient.recip());
        values.models.extend(values.space.constant(0).map(|zero| (var, zero)));
        let value = values.space.combination(&[(factor, &self.model(values, term)?)]);
        values.models.insert(var, value.ok_or(Unbounded)?);
        Ok(())
    }
}
