//! What names mean, and what `pop` undoes.

use super::script::Script;
use super::sexpr::Sexpr;
use super::value::Value;
use crate::context::Sort;
use crate::context::Sort::{Bool, Int, Real};
use crate::diagnostic::{Place, Read};
use crate::sum::Sum;
use crate::term::{TermId, VarId};
use std::sync::Arc;

pub struct Macro {
    /// Its body sees only the functions with smaller numbers.
    pub serial: usize,
    pub parameters: Vec<(String, Sort)>,
    pub body: Sexpr,
}

pub enum Meaning {
    Variable(VarId),
    Value(Value),
    Input(Value),
    Macro(Arc<Macro>),
    /// A name for a `forall` to bind, with its ranges. Earlier functions do not see it.
    Universal {
        serial: usize,
        sort: Sort,
        ends: Vec<(Sum, Sum)>,
    },
    /// Its name is entered after a `|`, which no symbol has, since sorts have names of their own.
    Sort(Sort),
}

/// A `push`, with the lengths of the script's lists to which `pop` returns.
#[derive(Default)]
pub struct Scope {
    pub levels: u32,
    assertions: usize,
    domains: usize,
    names: usize,
    flows: usize,
    warnings: usize,
}

impl Script {
    pub fn meaning(&self, name: &str) -> Option<&Meaning> {
        self.meanings.get(name).map(|(meaning, _)| meaning)
    }

    pub fn sort(&self, sort: &Sexpr) -> Read<Sort> {
        let name = sort.as_symbol().unwrap_or_default();
        match (name, self.meaning(&format!("|{name}"))) {
            ("Real", _) => Ok(Real),
            ("Int", _) => Ok(Int),
            ("Bool", _) => Ok(Bool),
            (_, Some(Meaning::Sort(sort))) => Ok(*sort),
            _ => Err(sort.place.says("this sort is not supported; expected Real, Int or Bool")),
        }
    }

    pub fn define_sort(&mut self, name: &Sexpr, parameters: &Sexpr, sort: &Sexpr) -> Read<()> {
        if !parameters.list()?.is_empty() {
            return Err(parameters.place.says("a sort with parameters is not supported"));
        } else if self.sort(name).is_ok() || name.symbol()? == "Binary" {
            return Err(name.place.says("this sort already has another meaning"));
        }
        self.enter(&format!("|{}", name.symbol()?), Meaning::Sort(self.sort(sort)?));
        Ok(())
    }

    /// The variable with this name, even if it has been popped.
    pub fn declared(&self, name: &str) -> Option<VarId> {
        if let Some(Meaning::Variable(var)) = self.meaning(name) { Some(*var) } else { None }
    }

    pub fn in_scope(&self, name: &str) -> bool {
        self.meanings.get(name).is_some_and(|(_, in_scope)| *in_scope)
    }

    pub fn define(&mut self, name: &Sexpr, meaning: Meaning) -> Read<()> {
        let place = name.place;
        let name = name.symbol()?;
        if self.in_scope(name) || name == "true" || name == "false" {
            return Err(place.says(format!("`{name}` already has another meaning")));
        }
        self.enter(name, meaning);
        Ok(())
    }

    pub fn enter(&mut self, name: &str, meaning: Meaning) {
        self.meanings.insert(name.into(), (meaning, true));
        self.names_in_scope.push(name.into());
    }

    /// A use of a popped variable declares it again, with its domains, as dReal3 never drops one.
    /// So the name cannot get another meaning while whatever uses it is in force.
    pub fn revive(&mut self, name: &str, place: Place) {
        let Some(&(Meaning::Variable(var), false)) = self.meanings.get(name) else { return };
        let domains = self.ranges.get(&var).cloned();
        let is_dropped = self.context.format.pops_domains();
        if domains.is_some() || !is_dropped {
            self.context.warn(
                place,
                format!(
                    "`{name}` was popped; this is the old variable, with any range that it had"
                ),
            );
        }
        if is_dropped {
            self.domains.extend(domains.into_iter().flatten());
            self.enter(name, Meaning::Variable(var));
        }
    }

    pub fn push(&mut self, levels: u32) {
        self.scopes.push(Scope {
            levels,
            assertions: self.assertions.len(),
            domains: self.domains.len(),
            names: self.names_in_scope.len(),
            flows: self.flows_in_scope.len(),
            warnings: self.context.warnings.len(),
        });
    }

    pub fn pop(&mut self, mut levels: u32) -> Result<(), &'static str> {
        while levels > 0 {
            let scope = self.scopes.pop().ok_or("this pop has no matching push")?;
            self.return_to(&scope);
            if scope.levels > levels {
                self.push(scope.levels - levels);
            }
            levels = levels.saturating_sub(scope.levels);
        }
        Ok(())
    }

    pub fn return_to(&mut self, scope: &Scope) {
        self.assertions.truncate(scope.assertions);
        self.flows_in_scope.truncate(scope.flows);
        if self.context.format.pops_domains() {
            self.domains.truncate(scope.domains);
            self.context.warnings.truncate(scope.warnings);
        }
        for name in self.names_in_scope.split_off(scope.names) {
            if let Some((Meaning::Variable(var), _)) = self.meanings.remove(&name) {
                self.meanings.insert(name, (Meaning::Variable(var), false));
                self.warn_if_domain_matters(var);
            }
        }
    }

    /// A domain that outlives its variable does harm if it is empty. With rational ends, that has
    /// been said.
    fn warn_if_domain_matters(&mut self, var: VarId) {
        for (domain, origin) in self.ranges.get(&var).into_iter().flatten() {
            let is_irrational = |&end: &TermId| self.context.terms.sum(end).summands.len() > 1;
            if !self.context.format.pops_domains()
                && self.context.atom_terms(*domain).iter().any(is_irrational)
            {
                self.context.warn(
                    origin.place,
                    "format 1 keeps this range after its `pop`, and it may be empty",
                );
            }
        }
    }
}
