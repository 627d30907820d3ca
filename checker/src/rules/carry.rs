//! Carry: the set at the end of one integral, put through a guard and resets, holds the start of
//! the next.
//!
//! Each model here encloses a variable's value at a solution, for that solution's own symbols.

use super::checker::Checker;
use super::flow::duration;
use super::set::confirm_set;
use super::values::Values;
use crate::arithmetic::{Interval, Model, Space};
use crate::fault::Fault::{NoSuch, TooShort, Unbounded, WrongFlow};
use crate::fault::{Checked, ensure};
use crate::library::Stored;
use crate::state::{Slab, State};
use deltacert_certs::{Carry, Guard};
use deltacert_spec::limits::Limit;
use deltacert_spec::{Atom, Relation, TermId, VarId};
use std::collections::HashMap;
use std::slice::from_ref;

impl<N: Stored> Checker<'_, N> {
    pub fn carry(&mut self, state: &State, carry: &Carry) -> Checked {
        // 1. The flowpipe encloses the integral, which ends within one step.
        state.require(carry.integral)?;
        let integral = &self.trajectory(carry.integral)?.integral;
        let (pipe, ..) = self.started(state, carry.pipe, integral)?;
        ensure(!pipe.record.backward, WrongFlow)?;
        let stride = self.stride(pipe, carry.step as usize)?;
        let times = duration::<N>(integral, Slab { state, cut: None });
        let (first, last) = times.ends().ok_or(TooShort)?;
        ensure(stride.from <= *first && *last <= N::dyadic(stride.step.until), TooShort)?;
        let times = times - stride.from.clone();
        let series = self.sweep(&stride)?.since(&stride, &times)?;

        // 2. The duration is a further symbol, which the guard turns into a function of the start.
        let space =
            self.space(pipe.record.degree, stride.space.symbols, pipe.further(stride.flow) + 1)?;
        let mut space = Space::clone(&space);
        space.follows_kinks = true;
        let (center, radius) = times.center_and_radius().ok_or(Unbounded)?;
        let mut time = space.variable(center, radius, space.size() - 1).ok_or(Unbounded)?;
        let mut values =
            Values { space, models: HashMap::new(), others: &|var| state.interval(var) };
        let arrive = |values: &mut Values<N>, time: &Model<N>| {
            for (component, &end) in integral.end.iter().enumerate() {
                let constant = from_ref(&stride.states[component]);
                let model =
                    values.space.horner(series.get(component).map_or(constant, |s| s), time);
                values.models.insert(end, model.ok_or(Unbounded)?);
            }
            Checked::Ok(())
        };
        arrive(&mut values, &time)?;
        if let Some(guard) = &carry.guard {
            let zero = self.vanishing_term(state, guard)?;
            for &slope in &guard.slopes {
                let excess = self.model(&values, zero)?;
                let space = &values.space;
                let terms = [(1.into(), &time), (Interval::from(slope).neg(), &excess)];
                time = space
                    .combination(&terms)
                    .and_then(|t| space.absorb(&t, space.size() - 1))
                    .ok_or(Unbounded)?;
                arrive(&mut values, &time)?;
            }
        }

        // 3. Each reset c·v + t = 0 gives its variable as −t/c.
        for &(var, node) in &carry.resets {
            let equation = self.true_atom(state, node)?;
            ensure(equation.relation == Relation::Equal, NoSuch("reset"))?;
            self.solve(&mut values, VarId(var), equation.term)?;
        }

        // 4. The variables are in the set.
        let exists =
            carry.variables.iter().all(|&var| (var as usize) < self.problem.variables.len());
        ensure(exists, NoSuch("variable"))?;
        let models = carry.variables.iter().map(|&var| Some(vec![values.of(VarId(var))?]));
        let models = models.collect::<Option<Vec<_>>>().ok_or(Unbounded)?;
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
        ensure(relation == Relation::Equal || negated == terms.sum(term), NoSuch("guard"))?;
        Ok(term)
    }
}
