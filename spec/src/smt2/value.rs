//! The values of expressions. A numeric `ite` is lifted out of its terms into guarded cases.

use crate::context::Context;
use crate::formula::{Comparison, Formula, FormulaId};
use crate::function::TwoArguments;
use crate::limits::Built;
use crate::sum::Sum;

/// A term, and the condition under which it is the value. `None` is always.
#[derive(Clone, Debug)]
pub struct Case {
    pub guard: Option<FormulaId>,
    pub sum: Sum,
}

#[derive(Clone, Debug)]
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
    fn both(&mut self, a: Option<FormulaId>, b: Option<FormulaId>) -> Built<Option<FormulaId>> {
        match (a, b) {
            (Some(a), Some(b)) if a != b => self.insert(Formula::And(vec![a, b])).map(Some),
            _ => Ok(a.or(b)),
        }
    }

    /// Every case of `a` with every case of `b`, under both their guards.
    fn pairs(&mut self, mut a: Vec<Case>, mut b: Vec<Case>) -> Built<Vec<(Case, Sum)>> {
        if let ([x], [y]) = (&mut a[..], &mut b[..]) {
            let (guard, sum) = (self.both(x.guard, y.guard)?, std::mem::take(&mut x.sum));
            return Ok(vec![(Case { guard, sum }, std::mem::take(&mut y.sum))]);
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

    pub(super) fn combine(&mut self, a: Vec<Case>, b: Vec<Case>, operation: TwoArguments) -> Built<Vec<Case>> {
        let mut cases = Vec::new();
        for (Case { guard, sum }, other) in self.pairs(a, b)? {
            cases.push(Case { guard, sum: operation(self.terms_mut(), sum, other)? });
        }
        self.condense(cases)
    }

    pub(super) fn compare_cases(&mut self, a: Vec<Case>, how: Comparison, b: Vec<Case>) -> Built<FormulaId> {
        let mut cases = Vec::new();
        for (Case { guard, sum }, other) in self.pairs(a, b)? {
            let comparison = self.compare(sum, how, other)?;
            let Some(guard) = guard else { return Ok(comparison) };
            cases.push([guard, comparison]);
        }
        self.insert(Formula::Cases(cases))
    }

    pub(super) fn choose(&mut self, condition: FormulaId, then: Vec<Case>, otherwise: Vec<Case>) -> Built<Vec<Case>> {
        let negated = self.insert(Formula::Not(condition))?;
        let mut cases = Vec::new();
        for (condition, branch) in [(condition, then), (negated, otherwise)] {
            for Case { guard, sum } in branch {
                cases.push(Case { guard: self.both(Some(condition), guard)?, sum });
            }
        }
        self.condense(cases)
    }

    /// Replaces too many cases by a new variable, guarded by "it equals the value".
    fn condense(&mut self, cases: Vec<Case>) -> Built<Vec<Case>> {
        if cases.len() <= MOST_CASES {
            return Ok(cases);
        }
        let var = self.auxiliary(ITE_VARIABLE)?;
        let named = vec![Case { guard: None, sum: self.value(var) }];
        let guard = Some(self.compare_cases(named, Comparison::Equal, cases)?);
        Ok(vec![Case { guard, sum: self.value(var) }])
    }
}

/// How the names of the variables that stand for `ite` terms begin.
pub(super) const ITE_VARIABLE: &str = "ite";
