//! `div`, `mod`, `to_int`, `is_int` and `divisible`, all by Euclid's division a = b·q + r.
//!
//! For b ≠ 0 just one whole q gives 0 ≤ r < |b|. So q and r are new variables, in a case that is
//! guarded by those conditions, and a formula means the same under a negation.

use super::value::Case;
use crate::context::Sort::{Int, Real};
use crate::context::{Context, Role};
use crate::diagnostic::Place;
use crate::formula::Comparison::{AtMost, Equal, Less};
use crate::formula::{Formula, FormulaId};
use crate::limits::Built;
use crate::sum::Sum;
use crate::term::Unary;
use rug::Rational;

#[derive(Clone, Copy)]
pub enum Wanted {
    Quotient,
    Remainder,
}

impl Context {
    pub fn divide_whole(
        &mut self,
        dividends: Vec<Case>,
        divisors: Vec<Case>,
        wanted: Wanted,
        place: Place,
    ) -> Built<Vec<Case>> {
        let mut cases = Vec::new();
        for (Case { guard, sum }, divisor) in self.pairs(dividends, divisors)? {
            let (conditions, results) = self.euclid(sum, divisor)?;
            let sum = results[wanted as usize].clone();
            cases.push(Case { guard: self.both(guard, conditions)?, sum });
        }
        self.condense(cases, place)
    }

    /// The quotient and the remainder, and the conditions that make them so.
    fn euclid(&mut self, a: Sum, b: Sum) -> Built<(Option<FormulaId>, [Sum; 2])> {
        if let (Some(a), Some(b)) = (a.as_constant(), b.as_constant().filter(|b| **b != 0)) {
            let ratio = a.clone() / b;
            let quotient = if *b > 0 { ratio.floor() } else { ratio.ceil() };
            let remainder = a - quotient.clone() * b;
            self.terms_mut().meter(&remainder)?;
            return Ok((None, [quotient.into(), remainder.into()]));
        }
        let key = [self.terms_mut().store(a.clone())?, self.terms_mut().store(b.clone())?];
        // Fractions of whole numbers are divided in a unit that makes them whole.
        let common = self.multiplier(key[0]).zip(self.multiplier(key[1]));
        let scale = common.map_or(1.into(), |(first, second)| Rational::from(first) * second);
        let a = self.terms_mut().scale(a, &scale)?;
        let b = self.terms_mut().scale(b, &scale)?;
        if !self.divisions.contains_key(&key) {
            let is_whole = common.is_some();
            let quotient = self.auxiliary(Role::Division, Int)?;
            let remainder = self.auxiliary(Role::Division, if is_whole { Int } else { Real })?;
            self.divisions.insert(key, [quotient, remainder]);
        }
        let [quotient, remainder] = self.divisions[&key].map(|var| self.value(var));
        let multiple = self.terms_mut().multiply(b.clone(), quotient.clone())?;
        let total = self.terms_mut().add(multiple, remainder.clone())?;
        let size = self.terms_mut().unary(Unary::Abs, b.clone())?;
        let conditions = vec![
            self.compare(a, Equal, total)?,
            self.require(Sum::from(0), AtMost, remainder.clone())?,
            self.require(remainder.clone(), Less, size)?,
        ];
        let mut guard = self.insert(Formula::And(conditions))?;
        if b.as_constant().is_none_or(|b| *b == 0) {
            let by_zero = self.division_by_zero(b)?;
            guard = self.insert(Formula::Or(vec![guard, by_zero]))?;
        }
        Ok((Some(guard), [quotient, self.terms_mut().scale(remainder, &scale.recip())?]))
    }

    /// b = 0 and 1/b = 0, exactly. That is never true. But if b may be 0, a proof that says so
    /// discards points at which a term is undefined, and gets that caveat.
    fn division_by_zero(&mut self, b: Sum) -> Built<FormulaId> {
        let inverse = self.terms_mut().unary(Unary::Recip, b.clone())?;
        let parts = [b, inverse].map(|sum| self.require(sum, Equal, Sum::from(0)));
        self.insert(Formula::And(parts.into_iter().collect::<Built<_>>()?))
    }
}
