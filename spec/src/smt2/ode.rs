//! `define-ode`, `integral` and `forall_t`.

use super::script::Script;
use super::sexpr::{Kind, Sexpr};
use super::value::{ITE_VARIABLE, Value};
use crate::diagnostic::{At, Place, Read};
use crate::flow::{ForallT, Until};
use crate::formula::Formula;
use crate::limits::Limit;
use crate::sum::Sum;
use crate::term::{Term, VarId};

impl Script {
    pub(super) fn define_ode(&mut self, name: &Sexpr, equations: &Sexpr) -> Read<()> {
        let (place, name) = (name.place, name.symbol()?);
        if self.flows.contains_key(name) {
            return Err(place.says(format!("{name} is already defined")));
        }
        Limit::FlowDimension.check(equations.list()?.len()).at(place)?;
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
            states.push((state.into(), Sum::of(self.context.state(sides.len()).at(place)?).into()));
            sides.push(side);
        }
        let names: Vec<String> = states.iter().map(|(name, _)| name.clone()).collect();
        let placeholders = names.iter().filter_map(|name| self.declared(name)).collect::<Vec<_>>();
        let sides = self.in_own_scope(usize::MAX, states, |script| {
            sides.into_iter().map(|side| script.plain(side)).collect::<Result<Vec<_>, _>>()
        })?;
        let flow = self.context.define_flow(name, names.into_iter().zip(sides).collect()).at(place)?;
        for var in &self.context.flows[flow.0 as usize].constants {
            if placeholders.contains(var) {
                let state = &self.context.variables[var.index()].name;
                return Err(place.says(format!(
                    "{name} reaches `{state}` through a define-fun, where it is not the flow's \
                     state; pass it as an argument"
                )));
            }
        }
        self.flows.insert(name.into(), flow);
        Ok(())
    }

    /// `(= [ends] (integral t0 T [starts] flow))`.
    pub(super) fn integral(&mut self, end: &Sexpr, right: &Sexpr) -> Read<Value> {
        let (place, usage) = (right.place, "expected (integral t0 T [starts] flow)");
        let [head, origin, time, start, name] = right.list()? else {
            return Err(place.says(usage));
        };
        if head.as_symbol() != Some("integral") {
            return Err(place.says(usage));
        }
        let unknown = |flow: &str| name.place.says(format!("unknown flow `{flow}`"));
        let name = name.symbol()?;
        let flow = *self.flows.get(name).ok_or_else(|| unknown(name))?;
        let written = self.context.flows[flow.0 as usize].written.clone();
        let (mut start, mut end) = (self.states(start, name, &written)?, self.states(end, name, &written)?);
        let by_name = (self.by_name(&start, &written), self.by_name(&end, &written));
        if let (Some(named_start), Some(named_end)) = by_name
            && (named_start != start || named_end != end)
        {
            (start, end) = (named_start, named_end);
            let warning = format!("the vectors list the variables of {name} in another order");
            self.context.warnings.push(place.says(warning + "; they are bound by name"));
        }
        let origin = self.constant(origin)?;
        let time = match self.until(time)? {
            Until::End(time) => time,
            Until::Instant(instant) => self.fixed_time(instant, place)?,
        };
        self.context.integral(flow, (origin, time), &start, &end).map(Value::Truth).at(place)
    }

    fn states(&mut self, vector: &Sexpr, flow: &str, written: &[String]) -> Read<Vec<VarId>> {
        let (entries, equations) = (vector.vector()?, written.len());
        if entries.len() != equations {
            let cause = format!("{flow} has {equations} equations, but this vector lists {} variables", entries.len());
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
            let (stem, step) = name.strip_suffix("_0").or(name.strip_suffix("_t"))?.rsplit_once('_')?;
            step.parse::<u32>().is_ok().then_some(stem)
        };
        let stems: Vec<&str> = vector.iter().map(|&var| stem(var)).collect::<Option<_>>()?;
        written.iter().map(|name| Some(vector[stems.iter().position(|stem| stem == name)?])).collect()
    }

    /// `(forall_t N [lo hi] body)`.
    pub(super) fn forall_t(&mut self, place: Place, flow: &Sexpr, window: &Sexpr, body: &Sexpr) -> Read<Value> {
        let flow = match &flow.kind {
            Kind::Symbol(name) if self.flows.contains_key(&**name) => name.to_string(),
            Kind::Symbol(name) => return Err(flow.place.says(format!("unknown flow `{name}`"))),
            _ => format!("flow_{}", self.constant(flow)?),
        };
        let [from, until] = window.vector()? else {
            return Err(window.place.says("expected a window [lo hi]"));
        };
        let (from, until, body) = (self.constant(from)?, self.until(until)?, self.formula(body)?);
        let context = &mut self.context;
        let parts = context.subformulas([body]);
        let temporal = |&part| matches!(context.formula(part), Formula::Integral(_) | Formula::ForallT(_));
        if parts.iter().any(temporal) {
            return Err(place.says("an integral or forall_t inside a forall_t is not supported"));
        }
        let terms = context.atom_terms(body);
        let mentioned = context.terms_mut().charge(parts.len()).and(context.terms_mut().mentioned(terms)).at(place)?;
        if mentioned.iter().any(|var| context.variables[var.index()].name.starts_with(&format!("{ITE_VARIABLE}!"))) {
            return Err(place.says("so many `ite` terms inside a forall_t are not supported"));
        }
        context.forall_t(ForallT { place, flow, from, until, body }).map(Value::Truth).at(place)
    }
}
