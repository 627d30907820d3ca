//! `forall`, `exists`, `minimize` and `maximize`.

use super::expression::as_formula;
use super::scope::Meaning;
use super::script::Script;
use super::sexpr::Sexpr;
use super::value::{Case, Value};
use crate::context::Sort::{Bool, Int, Real};
use crate::context::{Role, Sort};
use crate::diagnostic::{At, Place, Read};
use crate::formula::Comparison::{AtLeast, AtMost};
use crate::formula::Formula;
use crate::problem::{Origin, Part};
use crate::sum::Sum;

const HIDES: &str = "this is a new variable: it does not have the range of the free one that it \
                     hides, and flows still mean that one; give it its own name and range";
const OTHER_SORT: &str =
    "this name is declared for a forall with another sort; the one here counts";
const OTHER_RANGE: &str = "this variable has more than one range, and is bound only where they all \
                           overlap, which may be nowhere; give it just one";
const SEVERAL: &str = "there is an objective already, and bounds are proved for just one; add them \
                       up with weights, or make all but one into constraints";

impl Script {
    /// `(forall ((y Real [lo, hi]) ...) body)`, or `exists`, which is ¬∀¬.
    pub fn quantify(&mut self, head: &Sexpr, binders: &[Sexpr], body: &Sexpr) -> Read<Value> {
        let mut values = Vec::new();
        let mut variables = Vec::new();
        let mut ranges = Vec::new();
        for binder in binders {
            let [name, sort, brackets @ ..] = binder.list()? else {
                return Err(binder.place.says("expected a name and a sort, as in (y Real [0, 1])"));
            };
            let place = name.place;
            let name = name.symbol()?;
            let (sort, ends) = self.binder(name, sort, brackets, place)?;
            // A Boolean is an integer that is true from 1 on, so that an instance gives only
            // numbers.
            let context = &mut self.context;
            let var = context.declare(name, if sort == Bool { Int } else { sort }).at(place)?;
            context.variables[var.index()].role = Role::Bound;
            for (lower, upper) in ends {
                let width = context.terms_mut().subtract(upper.clone(), lower.clone()).at(place)?;
                context.widths.extend(width.as_constant().is_none().then_some((place, width)));
                ranges.push(context.domain(var, lower, upper).at(place)?);
            }
            let value = match sort {
                Bool => {
                    Value::Truth(context.require(context.value(var), AtLeast, 1.into()).at(place)?)
                }
                _ => context.value(var).into(),
            };
            values.push((name, value));
            variables.push(var);
        }

        // With a horizon, no label takes a bound variable outside.
        let outer = self.horizon;
        self.horizon.get_or_insert(usize::MAX);
        let body = as_formula(self.within(values, body)?, body.place)?;
        self.horizon = outer;

        let mut insert = |formula| self.context.insert(formula).at(head.place);
        let is_existential = head.symbol()? == "exists";
        let body = if is_existential { insert(Formula::Not(body))? } else { body };
        let inside = insert(Formula::And(ranges))?;
        let parts = vec![insert(Formula::Not(inside))?, body];
        let implication = insert(Formula::Or(parts))?;
        let all = insert(Formula::Forall(implication, variables, head.place))?;
        Ok(Value::Truth(if is_existential { insert(Formula::Not(all))? } else { all }))
    }

    /// The sort and the ranges of a bound variable: its own, and those declared for its name.
    fn binder(
        &mut self,
        name: &str,
        sort: &Sexpr,
        brackets: &[Sexpr],
        place: Place,
    ) -> Read<(Sort, Vec<(Sum, Sum)>)> {
        let (sort, mut ends) = self.sort_and_ends(sort, brackets, place)?;
        let slip = match self.meaning(name) {
            Some(Meaning::Universal { serial, sort: other, ends: declared })
                if self.horizon.is_none_or(|horizon| *serial < horizon) =>
            {
                ends.extend(declared.clone());
                (sort != *other).then_some(OTHER_SORT)
            }
            Some(Meaning::Variable(var)) => {
                let loses_range = brackets.is_empty() && self.ranges.contains_key(var);
                let is_in_flow = self.context.flows.iter().any(|flow| flow.constants.contains(var));
                (loses_range || is_in_flow).then_some(HIDES)
            }
            _ => None,
        };
        let has_several = ends.iter().any(|range| *range != ends[0]);
        if let Some(slip) = slip.or(has_several.then_some(OTHER_RANGE)) {
            self.context.warn(place, slip);
        }
        Ok((sort, ends))
    }

    /// Asserts that the objective is defined, and at least as good as a new variable.
    pub fn optimise(&mut self, term: &Sexpr, is_maximised: bool, origin: Origin) -> Read<()> {
        let place = origin.place;
        if self.assertions.iter().any(|(_, origin)| matches!(origin.part, Part::Objective { .. })) {
            return Err(place.says(SEVERAL));
        }
        let cases = self.number(term)?;
        let context = &mut self.context;
        let mut options = Vec::new();
        let level = context.auxiliary(Role::Level, Real).at(place)?;
        let how = if is_maximised { AtLeast } else { AtMost };
        for Case { guard, sum } in cases {
            let reached = context.require(sum, how, context.value(level)).at(place)?;
            options.extend(context.both(guard, Some(reached)).at(place)?);
        }
        let formula = context.insert(Formula::Or(options)).at(place)?;
        self.assertions
            .push((formula, Origin { part: Part::Objective { level, is_maximised }, ..origin }));
        Ok(())
    }
}
