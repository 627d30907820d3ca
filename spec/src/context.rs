//! Everything that has been declared or built so far.

use crate::diagnostic::{Diagnostic, Place};
use crate::flow::{Flow, ForallT, Input};
use crate::format::Format;
use crate::formula::{Comparison, Formula, FormulaId};
use crate::limits::Built;
use crate::sum::Sum;
use crate::term::{TermId, Terms, VarId};
use std::collections::HashMap;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Real,
    Int,
    Bool,
}

/// What a variable stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The source names it.
    Declared,
    /// A parameter of a `define-fun`, while its body is first read.
    Parameter,
    /// The constant time of an integral.
    Time,
    /// A number with too many `ite` cases.
    Ite,
    /// The time at which a negated `forall_t` is violated.
    Instant,
    /// The time from there to the end of the integral.
    Remainder,
    /// A component of the state that a negated integral or `forall_t` reaches.
    State,
    /// The quotient or the remainder of a whole-number division.
    Division,
    /// It names an input of flows, and has no one value.
    Input,
    /// Whether a run of a model goes on after a stay.
    Sequel,
    /// A `forall` or an `exists` binds it.
    Bound,
    /// How far the conclusions, or the premises, of a `forall` may be off.
    Slack,
    /// A bound on the objective: an upper one if that is minimised, and a lower one otherwise.
    Level,
    /// A certificate adds it.
    Supplied,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: Arc<str>,
    pub sort: Sort,
    pub role: Role,
    /// The variable as a term. That of a Boolean variable is never used.
    pub term: TermId,
}

#[derive(Clone, Debug, Default)]
pub struct Context {
    pub format: Format,
    pub terms: Arc<Terms>,
    pub variables: Vec<Variable>,
    pub flows: Vec<Arc<Flow>>,
    pub inputs: HashMap<VarId, Input>,
    pub invariants: Vec<ForallT>,
    pub warnings: Vec<Diagnostic>,
    /// The term of each equation that defines a [`Role::Ite`] variable, and its place.
    pub definitions: HashMap<TermId, Place>,
    /// The variables for the quotient and the remainder of each dividend and divisor.
    pub divisions: HashMap<[TermId; 2], [VarId; 2]>,
    /// The width of each range of a bound variable, where that is not plainly rational.
    pub widths: Vec<(Place, Sum)>,
    pub formulas: Vec<Formula>,
    pub formula_ids: HashMap<Formula, FormulaId>,
}

impl Context {
    pub fn terms_mut(&mut self) -> &mut Terms {
        Arc::make_mut(&mut self.terms)
    }

    pub fn declare(&mut self, name: &str, sort: Sort) -> Built<VarId> {
        let var = VarId(self.variables.len() as u32);
        self.terms_mut().charge(name.len() / 16)?;
        let term = self.terms_mut().variable(var, sort == Sort::Int)?;
        self.variables.push(Variable { name: name.into(), sort, role: Role::Declared, term });
        Ok(var)
    }

    /// A new variable that stands for something the source did not name.
    pub fn auxiliary(&mut self, role: Role, sort: Sort) -> Built<VarId> {
        let name = format!("{role:?}!{}", self.variables.len()).to_lowercase();
        let var = self.declare(&name, sort)?;
        self.variables[var.index()].role = role;
        Ok(var)
    }

    pub fn warn(&mut self, place: Place, message: impl ToString) {
        self.warnings.push(place.says(message));
    }

    /// A whole number that makes a term whole, if the term is then to get no slack.
    pub fn multiplier(&self, term: TermId) -> Option<u64> {
        self.terms.denominator(term).filter(|&d| d == 1 || self.format.keeps_fractions_exact())
    }

    /// The variable as a term.
    pub fn value(&self, var: VarId) -> Sum {
        Sum::of(self.variables[var.index()].term)
    }

    /// `lower ≤ var ≤ upper`, which δ does not weaken.
    pub fn domain(&mut self, var: VarId, lower: Sum, upper: Sum) -> Built<FormulaId> {
        self.between(lower, self.value(var), upper)
    }

    pub fn between(&mut self, lower: Sum, value: Sum, upper: Sum) -> Built<FormulaId> {
        let above = self.require(lower, Comparison::AtMost, value.clone())?;
        let below = self.require(value, Comparison::AtMost, upper)?;
        self.insert(Formula::And(vec![above, below]))
    }
}
