//! Carry: the set at the end of one integral, put through a guard and resets, holds the start of
//! the next.
//!
//! Each model here encloses a variable's value at a solution, for that solution's own symbols.

use super::checker::Checker;
use super::flow::duration;
use super::set::confirm_set;
use crate::arithmetic::{Interval, Model, Number, Space};
use crate::fault::{Checked, Fault, ensure};
use crate::library::Stored;
use crate::state::{Slab, State};
use deltacert_certs::{Carry, Guard};
use deltacert_spec::limits::Limit;
use deltacert_spec::{Atom, Relation, TermId, VarId};
use std::collections::HashMap;
use std::slice::from_ref;

/// The models of some variables. Any other is its range in the box.
struct Values<'v, N: Number> {
    space: Space,
    state: &'v State,
    models: HashMap<VarId, Model<N>>,
}

impl<N: Number> Values<'_, N> {
    fn of(&self, var: VarId) -> Option<Model<N>> {
        self.models.get(&var).cloned().or_else(|| self.space.constant(self.state.interval(var)))
    }
}

impl<N: Stored> Checker<'_, N> {
    pub fn carry(&mut self, state: &State, carry: &Carry) -> Checked {
        // 1. The flowpipe encloses the integral, which ends within one step.
        state.require(carry.integral)?;
        let integral = &self.trajectory(carry.integral)?.integral;
        let (pipe, ..) = self.started(state, carry.pipe, integral)?;
        ensure(!pipe.record.backward, Fault::WrongFlow)?;
        let stride = self.stride(pipe, carry.step as usize)?;
        let times = duration::<N>(integral, Slab { state, cut: None });
        let (first, last) = times.ends().ok_or(Fault::TooShort)?;
        ensure(stride.from <= *first && *last <= N::dyadic(stride.step.until), Fault::TooShort)?;
        let times = times - stride.from.clone();
        let series = self.sweep(&stride)?.since(&stride, &times)?;

        // 2. The duration is a further symbol, which the guard turns into a function of the start.
        let space =
            self.space(pipe.record.degree, stride.space.symbols, pipe.further(stride.flow) + 1)?;
        let mut space = Space::clone(&space);
        space.follows_kinks = true;
        let (center, radius) = times.center_and_radius().ok_or(Fault::Unbounded)?;
        let mut time = space.variable(center, radius, space.size() - 1).ok_or(Fault::Unbounded)?;
        let mut values = Values { space, state, models: HashMap::new() };
        let arrive = |values: &mut Values<N>, time: &Model<N>| {
            for (component, &end) in integral.end.iter().enumerate() {
                let constant = from_ref(&stride.states[component]);
                let model =
                    values.space.horner(series.get(component).map_or(constant, |s| s), time);
                values.models.insert(end, model.ok_or(Fault::Unbounded)?);
            }
            Checked::Ok(())
        };
        arrive(&mut values, &time)?;
        if let Some(guard) = &carry.guard {
            let zero = self.vanishing_term(state, guard)?;
            for &slope in &guard.slopes {
                let excess = self.model(&values, zero)?;
                let space = &values.space;
                let terms = [(Interval::whole(1), &time), (Interval::dyadic(slope).neg(), &excess)];
                time = space
                    .combination(&terms)
                    .and_then(|t| space.absorb(&t, space.size() - 1))
                    .ok_or(Fault::Unbounded)?;
                arrive(&mut values, &time)?;
            }
        }

        // 3. Each reset c·v + t = 0 gives its variable as −t/c.
        for &(var, node) in &carry.resets {
            let terms = &self.problem.terms;
            let equation = self.true_atom(state, node)?;
            let own = self.problem.variables.get(var as usize).ok_or(Fault::NoSuch("variable"))?;
            let mut others = terms.sum(equation.term).summands;
            let coefficient = others.remove(&own.term).filter(|c| *c != 0);
            let is_alone = !terms.variables(others.into_keys()).contains(&VarId(var));
            let coefficient =
                coefficient.filter(|_| is_alone && equation.relation == Relation::Equal);
            let factor = Interval::rational(&-coefficient.ok_or(Fault::NoSuch("reset"))?.recip());
            values.models.extend(values.space.constant(0).map(|zero| (VarId(var), zero)));
            let value = values.space.combination(&[(factor, &self.model(&values, equation.term)?)]);
            values.models.insert(VarId(var), value.ok_or(Fault::Unbounded)?);
        }

        // 4. The variables are in the set.
        let exists =
            carry.variables.iter().all(|&var| (var as usize) < self.problem.variables.len());
        ensure(exists, Fault::NoSuch("variable"))?;
        let models = carry.variables.iter().map(|&var| Some(vec![values.of(VarId(var))?]));
        let models = models.collect::<Option<Vec<_>>>().ok_or(Fault::Unbounded)?;
        let errors = self.space(1, 0, models.len())?;
        confirm_set(&values.space, &errors, &models, &times, &carry.set, pipe.extension.noises)
    }

    /// The term of an equation, or of t ≤ 0 beside −t ≤ 0.
    fn vanishing_term(&self, state: &State, guard: &Guard) -> Checked<TermId> {
        Limit::Order.check(guard.slopes.len())?;
        let [first, second] = guard.atoms.map(|node| self.true_atom(state, node));
        let Atom { term, relation, .. } = first?;
        let terms = &self.problem.terms;
        let mut negated = terms.sum(second?.term);
        negated.summands.values_mut().chain([&mut negated.constant]).for_each(|c| *c *= -1);
        ensure(relation == Relation::Equal || negated == terms.sum(term), Fault::NoSuch("guard"))?;
        Ok(term)
    }

    fn model(&mut self, values: &Values<N>, term: TermId) -> Checked<Model<N>> {
        let tape = self.tape(vec![term], false);
        tape.check_size(&values.space, 1)?;
        let models =
            tape.models(&values.space, |leaf| values.of(leaf.variable()), &mut self.partial);
        Ok(models.ok_or(Fault::Unbounded)?.swap_remove(tape.outputs[0]))
    }
}
