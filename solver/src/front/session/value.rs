//! A witness as users see it: named values, and the values of terms there.

use super::error_text;
use crate::numeric::{Interval, Library, Regularity, decimal, nearest};
use crate::tape::{Inputs, Tape, exact_value};
use crate::text::{number_text, symbol_text};
use deltacert_certs::Witness;
use deltacert_spec::number::show;
use deltacert_spec::smt2::Value;
use deltacert_spec::text::printable;
use deltacert_spec::{
    Atom, Context, Formula, FormulaId, Node, NodeId, Problem, Relation, Role, Sort, TermId,
    Trajectory, VarId, Variable,
};
use rug::Rational;
use std::collections::{HashMap, HashSet};

#[derive(Clone)]
pub struct Model {
    /// The variables to show, with their values.
    pub named: Vec<(Variable, Rational)>,
    values: HashMap<usize, Rational>,
    /// A weak comparison that is off by no more than this is reported as true.
    tolerance: Rational,
}

fn value_text(value: &Rational, sort: Sort) -> String {
    match sort {
        Sort::Bool => (*value == 1).to_string(),
        Sort::Real if value.is_integer() && *value < 0 => format!("(- {}.0)", value.clone().abs()),
        Sort::Real if value.is_integer() => format!("{value}.0"),
        _ => number_text(value),
    }
}

impl Model {
    /// Shows the variables `shown`, and each instant at which a negated `forall_t` is violated.
    pub fn new(
        problem: &Problem,
        witness: &Witness,
        mut shown: Vec<VarId>,
        delta: &Rational,
    ) -> Model {
        let unexact = |node: &Node| {
            if let Node::Atom(Atom { term, exact: false, .. }) = node { Some(*term) } else { None }
        };
        let mut used: HashSet<VarId> =
            problem.terms.variables(problem.nodes.iter().filter_map(unexact)).into_iter().collect();
        for Trajectory { integral, .. } in problem.trajectories.values() {
            used.extend(integral.start.iter().chain(&integral.end).chain([&integral.time]));
        }
        // A variable that only names the state of a flow has no value to speak of.
        let states: HashSet<&str> =
            problem.flows.iter().flat_map(|flow| &flow.written).map(String::as_str).collect();
        shown.retain(|var| {
            used.contains(var) || !states.contains(&*problem.variables[var.index()].name)
        });
        let times = witness
            .runs
            .iter()
            .map(|run| problem.trajectories[&NodeId(run.integral)].integral.time);
        shown.extend(times.filter(|time| problem.variables[time.index()].role == Role::Instant));
        let values: Vec<Rational> = witness.values.iter().map(|value| value.0.clone()).collect();
        let named = shown
            .iter()
            .map(|var| (problem.variables[var.index()].clone(), values[var.index()].clone()))
            .collect();
        Model {
            named,
            values: values.into_iter().enumerate().collect(),
            tolerance: delta.clone() / 1000,
        }
    }

    /// The lines of `--model`. A value without a short decimal is rounded to a double.
    pub fn lines(&self) -> impl Iterator<Item = String> {
        self.named.iter().map(|(variable, value)| {
            let exact = Some(show(value)).filter(|text| text.len() <= 40 && !text.contains('/'));
            let number = exact.unwrap_or_else(|| format!("{:?}", nearest(value)));
            match variable.sort {
                Sort::Bool => format!(
                    "{} : {}",
                    printable(&variable.name),
                    if *value == 1 { "True" } else { "False" }
                ),
                _ => format!("{} : [{number}, {number}]", printable(&variable.name)),
            }
        })
    }

    pub fn json(&self) -> serde_json::Value {
        let entry = |(variable, value): &(Variable, Rational)| {
            let value = if variable.sort == Sort::Bool {
                (*value == 1).into()
            } else {
                value.to_string().into()
            };
            (variable.name.to_string(), value)
        };
        serde_json::Value::Object(self.named.iter().map(entry).collect())
    }

    /// The reply to `get-model`.
    pub fn definitions_text(&self) -> String {
        let line = |(Variable { name, sort, .. }, value): &(Variable, Rational)| {
            format!(
                "  (define-fun {} () {sort:?} {})\n",
                symbol_text(name),
                value_text(value, *sort)
            )
        };
        format!("(model\n{})", self.named.iter().map(line).collect::<String>())
    }

    /// The reply to `get-value`, for terms as they were written, each with whether it is a Real.
    pub fn values_text<'t>(
        &self,
        context: &mut Context,
        terms: impl Iterator<Item = ((&'t str, bool), Value)>,
    ) -> String {
        let (model, mut pairs) = (self.with_divisions(context), Vec::new());
        for ((text, is_real), value) in terms {
            let Some(value) = model.evaluate(context, value, is_real) else {
                return error_text(&format!("{text} has no value in the model"));
            };
            pairs.push(format!("\t({text} {value})\n"));
        }
        format!("(\n{})", pairs.concat())
    }

    /// The model with the true quotient and remainder of every division. The witness has them
    /// only for those that it relies on.
    pub fn with_divisions(&self, context: &Context) -> Model {
        let mut model = self.clone();
        let mut divisions: Vec<_> = context.divisions.iter().collect();
        divisions.sort_by_key(|(_, results)| **results);
        for (operands, results) in divisions {
            let [Some(a), Some(b)] = operands.map(|term| model.number(context, term)) else {
                continue;
            };
            if b != 0 {
                let whole = (a.clone() / b.clone().abs()).floor() * b.clone().signum();
                // The remainder of fractions of whole numbers is in a unit that makes it whole.
                let multipliers =
                    operands.iter().map(|&term| context.multiplier(term).map(Rational::from));
                let scale = multipliers.product::<Option<Rational>>().unwrap_or(1.into());
                let values = [whole.clone(), (a - whole * b) * scale];
                model.values.extend(results.iter().map(|var| var.index()).zip(values));
            }
        }
        model
    }

    fn evaluate(&self, context: &mut Context, value: Value, is_real: bool) -> Option<String> {
        match value {
            Value::Truth(formula) => self.truth(context, formula).map(|truth| truth.to_string()),
            Value::Number(cases) => {
                let case = cases.into_iter().find(|case| {
                    case.guard.is_none_or(|guard| self.truth(context, guard) == Some(true))
                })?;
                let term = context.terms_mut().store(case.sum).ok()?;
                Some(value_text(
                    &self.number(context, term)?,
                    if is_real { Sort::Real } else { Sort::Int },
                ))
            }
        }
    }

    /// Exact if only field operations are needed, and otherwise to double precision.
    fn number(&self, context: &Context, term: TermId) -> Option<Rational> {
        let tape = Tape::new(&context.terms, &[term], Library::Fast);
        tape.variables().all(|(var, _)| self.values.contains_key(&var)).then_some(())?;
        exact_value(&context.terms, &tape, |var| self.values[&var].clone()).or_else(|| {
            let (mut boxes, mut images) = (vec![Interval::ENTIRE; context.variables.len()], vec![]);
            tape.variables().for_each(|(var, _)| boxes[var] = Interval::from(&self.values[&var]));
            let is_defined =
                tape.images(Inputs::variables(&boxes), &mut images) >= Regularity::Defined;
            let range = images[tape.outputs[0]].range;
            (is_defined && range.is_bounded()).then(|| decimal(range.mid()))
        })
    }

    pub fn truth(&self, context: &Context, root: FormulaId) -> Option<bool> {
        let mut truths: HashMap<FormulaId, Option<bool>> = HashMap::new();
        for id in context.subformulas([root]) {
            let gate = |parts: &[FormulaId], decisive: bool| match parts
                .iter()
                .any(|part| truths[part] == Some(decisive))
            {
                true => Some(decisive),
                false => parts.iter().all(|part| truths[part].is_some()).then_some(!decisive),
            };
            let truth = match context.formula(id) {
                Formula::And(parts) => gate(parts, false),
                Formula::Or(parts) => gate(parts, true),
                Formula::Not(part) => truths[part].map(|truth| !truth),
                Formula::Cases(cases) => cases
                    .iter()
                    .find(|[guard, _]| truths[guard] == Some(true))
                    .and_then(|[_, case]| truths[case]),
                Formula::Bool(var) => self.values.get(&var.index()).map(|value| *value == 1),
                Formula::Atom(atom) => {
                    self.number(context, atom.term).map(|value| match atom.relation {
                        Relation::Less => value < 0,
                        Relation::AtMost => value <= self.tolerance,
                        Relation::Equal => value.abs() <= self.tolerance,
                    })
                }
                Formula::Integral(_) | Formula::ForallT(_) | Formula::Forall(..) => None,
            };
            truths.insert(id, truth);
        }
        truths[&root]
    }
}
