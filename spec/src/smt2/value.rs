//! The values of expressions. A numeric `ite` is lifted out of its terms into guarded cases.

use crate::context::Sort::{Int, Real};
use crate::context::{Context, Role};
use crate::diagnostic::Place;
use crate::formula::{Comparison, Formula, FormulaId, Relation};
use crate::function::TwoArguments;
use crate::limits::Built;
use crate::sum::Sum;
use crate::term::Binary;
use std::mem::take;

/// A term, and the condition under which it is the value. `None` is always.
#[derive(Clone, Debug, PartialEq)]
pub struct Case {
    pub guard: Option<FormulaId>,
    pub sum: Sum,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Truth(FormulaId),
    /// At most one guard is true at any point. Where none is, the number is undefined.
    Number(Vec<Case>),
}

impl From<Sum> for Value {
    fn from(sum: Sum) -> Value {
        Value::Number(vec![Case { guard: None, sum }])
    }
}

/// The most cases that a number keeps. More are replaced by one auxiliary variable, since the
/// cases of a sum of `ite` terms multiply.
const MOST_CASES: usize = 16;

impl Context {
    pub fn both(&mut self, a: Option<FormulaId>, b: Option<FormulaId>) -> Built<Option<FormulaId>> {
        match (a, b) {
            (Some(a), Some(b)) if a != b => self.insert(Formula::And(vec![a, b])).map(Some),
            _ => Ok(a.or(b)),
        }
    }

    /// Every case of `a` with every case of `b`, under both their guards.
    pub fn pairs(&mut self, mut a: Vec<Case>, mut b: Vec<Case>) -> Built<Vec<(Case, Sum)>> {
        if let ([x], [y]) = (&mut a[..], &mut b[..]) {
            let guard = self.both(x.guard, y.guard)?;
            let sum = take(&mut x.sum);
            return Ok(vec![(Case { guard, sum }, take(&mut y.sum))]);
        }
        let mut pairs = Vec::new();
        for x in &a {
            for y in &b {
                self.terms_mut().charge(x.sum.summands.len() + y.sum.summands.len())?;
                let guard = self.both(x.guard, y.guard)?;
                pairs.push((Case { guard, sum: x.sum.clone() }, y.sum.clone()));
            }
        }
        Ok(pairs)
    }

    pub fn combine(
        &mut self,
        a: Vec<Case>,
        b: Vec<Case>,
        operation: TwoArguments,
        place: Place,
    ) -> Built<Vec<Case>> {
        let mut cases = Vec::new();
        for (Case { guard, sum }, other) in self.pairs(a, b)? {
            cases.push(Case { guard, sum: operation(self.terms_mut(), sum, other)? });
        }
        self.condense(cases, place)
    }

    pub fn compare_cases(
        &mut self,
        a: Vec<Case>,
        how: Comparison,
        b: Vec<Case>,
    ) -> Built<FormulaId> {
        let mut cases = Vec::new();
        for (Case { guard, sum }, other) in self.pairs(a, b)? {
            let comparison = self.compare(sum, how, other)?;
            let Some(guard) = guard else { return Ok(comparison) };
            cases.push([guard, comparison]);
        }
        self.insert(Formula::Cases(cases))
    }

    pub fn choose(
        &mut self,
        condition: FormulaId,
        then: Vec<Case>,
        otherwise: Vec<Case>,
        place: Place,
    ) -> Built<Vec<Case>> {
        if let Some(sum) = self.ramp(condition, &then, &otherwise)? {
            return Ok(vec![Case { guard: None, sum }]);
        }
        let negated = self.insert(Formula::Not(condition))?;
        let mut cases = Vec::new();
        for (condition, branch) in [(condition, then), (negated, otherwise)] {
            for Case { guard, sum } in branch {
                cases.push(Case { guard: self.both(Some(condition), guard)?, sum });
            }
        }
        self.condense(cases, place)
    }

    /// `(ite (< a b) b a)` is the larger of a and b. It is read so if one of the two is 0, since
    /// the cases of a layer of such terms would multiply.
    fn ramp(&mut self, condition: FormulaId, b: &[Case], a: &[Case]) -> Built<Option<Sum>> {
        if let (
            &Formula::Atom(atom),
            [Case { guard: None, sum: a }],
            [Case { guard: None, sum: b }],
        ) = (self.formula(condition), a, b)
            && self.format.knows_ramps()
            && atom.relation != Relation::Equal
            && [a, b].contains(&&Sum::default())
            && self.terms_mut().subtract(a.clone(), b.clone())? == self.terms.sum(atom.term)
        {
            return self.terms_mut().binary(Binary::Max, a.clone(), b.clone()).map(Some);
        }
        Ok(None)
    }

    /// Merges too many cases, or failing that replaces them by a variable.
    pub fn condense(&mut self, mut cases: Vec<Case>, place: Place) -> Built<Vec<Case>> {
        if cases.len() > MOST_CASES && self.format.keeps_cases_exact() {
            cases = self.merge(cases)?;
        }
        if cases.len() > MOST_CASES { self.name(cases, place) } else { Ok(cases) }
    }

    /// One case for each distinct sum, guarded by the disjunction of its guards.
    fn merge(&mut self, cases: Vec<Case>) -> Built<Vec<Case>> {
        let mut merged: Vec<Case> = Vec::new();
        for case in cases {
            self.terms_mut().charge(merged.len() / 8)?;
            match merged.iter_mut().find(|earlier| earlier.sum == case.sum) {
                Some(earlier) => {
                    let either = earlier
                        .guard
                        .zip(case.guard)
                        .map(|(a, b)| self.insert(Formula::Or(vec![a, b])));
                    earlier.guard = either.transpose()?;
                }
                None => merged.push(case),
            }
        }
        Ok(merged)
    }

    /// A new variable, guarded by "it equals the value".
    fn name(&mut self, cases: Vec<Case>, place: Place) -> Built<Vec<Case>> {
        let mut is_integer = cases.iter().all(|case| self.terms.is_integer_sum(&case.sum));
        if is_integer && !self.format.keeps_cases_exact() {
            self.warn(
                place,
                "format 1 reads an integer with so many `ite` cases as a real, which δ relaxes",
            );
            is_integer = false;
        }
        let var = self.auxiliary(Role::Ite, if is_integer { Int } else { Real })?;
        let named = Case { guard: None, sum: self.value(var) };
        let guard = self.compare_cases(vec![named], Comparison::Equal, cases)?;
        if let Formula::Cases(equations) = self.formula(guard).clone() {
            let terms: Vec<_> =
                equations.iter().flat_map(|&[_, equation]| self.atom_terms(equation)).collect();
            self.definitions.extend(terms.into_iter().map(|term| (term, place)));
        }
        Ok(vec![Case { guard: Some(guard), sum: self.value(var) }])
    }
}
