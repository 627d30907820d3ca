//! `define-ode`, `integral` and `forall_t`.

use super::scope::Meaning;
use super::script::Script;
use super::sexpr::{Kind, Sexpr};
use super::value::Value;
use crate::context::Role;
use crate::diagnostic::{At, Place, Read};
use crate::flow::{FlowId, ForallT, Until};
use crate::formula::Formula;
use crate::limits::Limit;
use crate::sum::Sum;
use crate::term::{Term, VarId};
use std::collections::BTreeSet;
use std::mem::take;
use std::sync::Arc;

/// A `define-ode`, as it was written and as it was read.
pub struct FlowDefinition {
    id: FlowId,
    text: Sexpr,
    equations: Vec<(String, Sum)>,
    /// The names of the variables, inputs and constants that its rates depend on.
    names: BTreeSet<String>,
}

impl Script {
    pub fn define_ode(&mut self, name: &Sexpr, text: &Sexpr) -> Read<()> {
        let place = name.place;
        let name = name.symbol()?;
        if self.flows.contains_key(name) {
            return Err(place.says(format!("{name} is already defined")));
        }
        Limit::FlowDimension.check(text.list()?.len()).at(place)?;
        self.looked_up.clear();
        let equations = self.equations(name, text)?;
        let placeholders: Vec<VarId> =
            equations.iter().filter_map(|(state, _)| self.declared(state)).collect();
        let id = self.context.define_flow(name, place, equations.clone()).at(place)?;
        if let Some(var) = self.context.flows[id.0 as usize]
            .constants
            .iter()
            .find(|var| placeholders.contains(var))
        {
            let state = &self.context.variables[var.index()].name;
            return Err(place.says(format!(
                "{name} reaches `{state}` through a define-fun, where it is not the flow's state; \
                 pass it as an argument"
            )));
        }
        let mut names = take(&mut self.looked_up);
        let constants = self.context.flows[id.0 as usize].constants.iter();
        names.extend(constants.map(|var| self.context.variables[var.index()].name.to_string()));
        let definition = FlowDefinition { id, text: text.clone(), equations, names };
        self.flows.insert(name.into(), Arc::new(definition));
        self.flows_in_scope.push(id.0);
        Ok(())
    }

    /// The flow with this name. One that has been popped must still mean what its text says.
    fn flow(&mut self, name: &Sexpr) -> Read<FlowId> {
        let place = name.place;
        let name = name.symbol()?;
        let flow = self
            .flows
            .get(name)
            .cloned()
            .ok_or_else(|| place.says(format!("unknown flow `{name}`")))?;
        if self.flows_in_scope.binary_search(&flow.id.0).is_err() {
            let popped = format!("{name} uses a name that was popped");
            match self.equations(name, &flow.text) {
                Ok(equations) if equations == flow.equations => {}
                Ok(_) => self.context.refuse(
                    place.says(popped + ", and now means something else; define a new flow"),
                )?,
                Err(_) => self
                    .context
                    .warn(place, popped + "; it keeps the old definition, but no popped range"),
            }
        }
        self.integrated.push(flow.clone());
        Ok(flow.id)
    }

    /// Warns if a local name stood for something else than in the flows of the integrals that were
    /// read in its scope, which are those from number `since` on.
    pub fn warn_if_hidden(&mut self, name: &str, local: Value, since: usize, place: Place) {
        let is_other = match self.meaning(name) {
            Some(&Meaning::Variable(var)) => local != self.context.value(var).into(),
            Some(Meaning::Value(outer) | Meaning::Input(outer)) => local != *outer,
            _ => false,
        };
        if is_other && self.integrated[since..].iter().any(|flow| flow.names.contains(name)) {
            let cause = format!(
                "`{name}` is bound anew here, which hides the one that a flow mentions; the flow \
                 still means that one, so make it a state with the rate 0"
            );
            self.context.warn(place, cause);
        }
    }

    /// The names of a flow's states, each with its rate.
    fn equations(&mut self, name: &str, equations: &Sexpr) -> Read<Vec<(String, Sum)>> {
        let mut states: Vec<(String, Value)> = Vec::new();
        let mut sides = Vec::new();
        for equation in equations.list()? {
            let malformed = || equation.place.says("expected an equation (= d/dt[x] term)");
            let [equals, derivative, variable, side] = equation.list()? else {
                return Err(malformed());
            };
            let (Some("="), Some("d/dt"), [variable]) =
                (equals.as_symbol(), derivative.as_symbol(), variable.vector()?)
            else {
                return Err(malformed());
            };
            let state = variable.symbol()?;
            if states.iter().any(|(other, _)| other == state) {
                return Err(variable.place.says(format!("{name} has two equations for `{state}`")));
            }
            states.push((
                state.into(),
                Sum::of(self.context.state(sides.len()).at(variable.place)?).into(),
            ));
            sides.push((state, side));
        }
        self.in_own_scope(usize::MAX, states, |script| {
            sides.into_iter().map(|(state, side)| Ok((state.into(), script.plain(side)?))).collect()
        })
    }

    /// `(= [ends] (integral t0 T [starts] flow))`.
    pub fn integral(&mut self, end: &Sexpr, right: &Sexpr) -> Read<Value> {
        let place = right.place;
        let usage = "expected (integral t0 T [starts] flow)";
        let [head, origin, time, start, name] = right.list()? else {
            return Err(place.says(usage));
        };
        if head.as_symbol() != Some("integral") {
            return Err(place.says(usage));
        }
        let flow = self.flow(name)?;
        let name = name.symbol()?;
        let written = self.context.flows[flow.0 as usize].written.clone();
        let mut start = self.states(start, name, &written)?;
        let mut end = self.states(end, name, &written)?;
        let by_name = (self.by_name(&start, &written), self.by_name(&end, &written));
        if let (Some(named_start), Some(named_end)) = by_name
            && (named_start != start || named_end != end)
        {
            (start, end) = (named_start, named_end);
            let warning = format!("the vectors list the variables of {name} in another order");
            self.context.warn(place, warning + "; they are bound by name");
        }
        let origin = self.constant(origin)?;
        let time = match self.until(time)? {
            Until::End(time) => time,
            Until::Instant(instant) => self.fixed_time(instant, place)?,
        };
        self.context.integral(flow, (origin, time), &start, &end).map(Value::Truth).at(place)
    }

    fn states(&mut self, vector: &Sexpr, flow: &str, written: &[String]) -> Read<Vec<VarId>> {
        let entries = vector.vector()?;
        let equations = written.len();
        if entries.len() != equations {
            let cause = format!(
                "{flow} has {equations} equations, but this vector lists {} variables",
                entries.len()
            );
            return Err(vector.place.says(cause));
        }
        entries.iter().map(|entry| self.variable(entry)).collect()
    }

    fn variable(&mut self, sexpr: &Sexpr) -> Read<VarId> {
        let sum = self.plain(sexpr)?;
        match sum.as_multiple().map(|(term, factor)| (self.context.terms.get(term), *factor == 1)) {
            Some((&Term::Var(var), true)) => Ok(var),
            _ => Err(sexpr.place.says("expected a variable")),
        }
    }

    fn until(&mut self, sexpr: &Sexpr) -> Read<Until> {
        match self.plain(sexpr)?.as_constant() {
            Some(instant) => Ok(Until::Instant(instant.clone())),
            None => self.variable(sexpr).map(Until::End),
        }
    }

    /// `vector` in the order of `written`, if its names, less `_k_0` or `_k_t`, are just those.
    fn by_name(&self, vector: &[VarId], written: &[String]) -> Option<Vec<VarId>> {
        let stem = |var: VarId| {
            let name = &self.context.variables[var.index()].name;
            let (stem, step) =
                name.strip_suffix("_0").or(name.strip_suffix("_t"))?.rsplit_once('_')?;
            step.parse::<u32>().is_ok().then_some(stem)
        };
        let stems: Vec<&str> = vector.iter().map(|&var| stem(var)).collect::<Option<_>>()?;
        written
            .iter()
            .map(|name| Some(vector[stems.iter().position(|stem| stem == name)?]))
            .collect()
    }

    /// `(forall_t N [lo hi] body)`.
    pub fn forall_t(
        &mut self,
        place: Place,
        flow: &Sexpr,
        window: &Sexpr,
        body: &Sexpr,
    ) -> Read<Value> {
        let flow = match &flow.kind {
            Kind::Symbol(name) if self.flows.contains_key(&**name) => name.to_string(),
            Kind::Symbol(name) => return Err(flow.place.says(format!("unknown flow `{name}`"))),
            _ => format!("flow_{}", self.constant(flow)?),
        };
        let [from, until] = window.vector()? else {
            return Err(window.place.says("expected a window [lo hi]"));
        };
        let from = self.constant(from)?;
        let until = self.until(until)?;
        let body = self.formula(body)?;
        let context = &mut self.context;
        if matches!(&until, Until::Instant(last) if *last < from) {
            context.warn(window.place, "this window is empty, so the forall_t is vacuous");
        }
        let parts = context.subformulas([body]);
        let temporal = |&part| {
            matches!(
                context.formula(part),
                Formula::Integral(_) | Formula::ForallT(_) | Formula::Forall(..)
            )
        };
        if parts.iter().any(temporal) {
            return Err(place.says(
                "an integral or forall_t inside a forall_t is not supported, nor is a quantifier",
            ));
        }
        let terms = context.atom_terms(body);
        context.terms_mut().charge(parts.len()).at(place)?;
        let mentioned = context.terms_mut().mentioned(terms).at(place)?;
        if mentioned.iter().any(|var| context.variables[var.index()].role == Role::Ite) {
            return Err(place.says("so many `ite` terms inside a forall_t are not supported"));
        }
        if mentioned.iter().any(|var| context.variables[var.index()].role == Role::Division) {
            return Err(place.says("`div`, `mod` and the like are not supported in a forall_t"));
        }
        context.forall_t(ForallT { place, flow, from, until, body }).map(Value::Truth).at(place)
    }
}
