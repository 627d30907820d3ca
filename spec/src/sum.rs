//! Linear combinations of terms, and the ring operations on them.
//!
//! Constants fold exactly or not at all. A summand that may be undefined stays even with
//! coefficient 0, so that no simplification gives a value to a term that has none.

use crate::limits::{Built, Limit};
use crate::number::bits;
use crate::term::{Term, TermId, Terms};
use rug::Rational;
use rug::ops::Pow;
use std::collections::BTreeMap;

/// `constant + Σ coefficient · term`, where no term is itself a sum.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Sum {
    pub constant: Rational,
    pub summands: BTreeMap<TermId, Rational>,
}

impl<T: Into<Rational>> From<T> for Sum {
    fn from(constant: T) -> Sum {
        Sum { constant: constant.into(), summands: BTreeMap::new() }
    }
}

impl Sum {
    pub fn of(term: TermId) -> Sum {
        Sum { constant: Rational::new(), summands: [(term, Rational::from(1))].into() }
    }

    pub fn as_constant(&self) -> Option<&Rational> {
        self.summands.is_empty().then_some(&self.constant)
    }

    /// The sum as a nonzero multiple of one term.
    pub fn as_multiple(&self) -> Option<(TermId, &Rational)> {
        let (&term, factor) = self.summands.first_key_value()?;
        let is_alone = self.summands.len() == 1 && self.constant == 0;
        (is_alone && *factor != 0).then_some((term, factor))
    }
}

impl Terms {
    pub fn add(&mut self, a: Sum, b: Sum) -> Built<Sum> {
        let (mut large, small) = if a.summands.len() < b.summands.len() { (b, a) } else { (a, b) };
        large.constant += small.constant;
        self.meter(&large.constant)?;
        for (term, factor) in small.summands {
            let total = large.summands.entry(term).or_default();
            *total += factor;
            self.meter(total)?;
            if *total == 0 && self.is_total(term) {
                large.summands.remove(&term);
            }
        }
        Ok(large)
    }

    pub fn subtract(&mut self, a: Sum, b: Sum) -> Built<Sum> {
        let negated = self.negate(b)?;
        self.add(a, negated)
    }

    pub fn negate(&mut self, a: Sum) -> Built<Sum> {
        self.scale(a, Rational::NEG_ONE)
    }

    pub fn scale(&mut self, mut sum: Sum, factor: &Rational) -> Built<Sum> {
        for value in sum.summands.values_mut().chain([&mut sum.constant]) {
            *value *= factor;
            self.meter(value)?;
        }
        sum.summands.retain(|&term, value| *value != 0 || !self.is_total(term));
        Ok(sum)
    }

    pub fn multiply(&mut self, a: Sum, b: Sum) -> Built<Sum> {
        match (a.as_constant(), b.as_constant()) {
            (Some(factor), _) => return self.scale(b, factor),
            (_, Some(factor)) => return self.scale(a, factor),
            _ => {}
        }
        let (a, a_factor) = self.factorise(a)?;
        let (b, b_factor) = self.factorise(b)?;
        let product = match self.merge_powers(a, b)? {
            Some(power) => power,
            None => self.regroup(a, b)?,
        };
        self.scale(Sum::of(product), &(a_factor * b_factor))
    }

    /// `base` to the power `n`. The zeroth power is 1 wherever `base` is defined.
    pub fn power(&mut self, base: Sum, n: u32) -> Built<Sum> {
        Limit::Power.check(n as usize)?;
        let can_be_folded =
            |value: &Rational| bits(value) * n as usize <= Limit::ConstantBits.maximum();
        match (n, base.as_constant()) {
            (0, _) => {
                let zero = self.scale(base, Rational::ZERO)?;
                self.add(zero, Sum::from(1))
            }
            (1, _) => Ok(base),
            (_, Some(value)) if can_be_folded(value) => {
                let power = value.clone().pow(n);
                self.meter(&power)?;
                Ok(Sum::from(power))
            }
            _ => {
                let base = self.store(base)?;
                Ok(Sum::of(self.insert(Term::Power(base, n))?))
            }
        }
    }

    /// Splits a sum into a term and a constant factor.
    pub fn factorise(&mut self, sum: Sum) -> Built<(TermId, Rational)> {
        match sum.as_multiple() {
            Some((term, factor)) => Ok((term, factor.clone())),
            None => Ok((self.store(sum)?, Rational::from(1))),
        }
    }

    /// A term as a base and an exponent, which is 1 unless the term is a power.
    fn as_power(&self, id: TermId) -> (TermId, u32) {
        match *self.get(id) {
            Term::Power(base, n) => (base, n),
            _ => (id, 1),
        }
    }

    /// xᵐ·xⁿ as one power: intervals know that an even power is not negative.
    fn merge_powers(&mut self, a: TermId, b: TermId) -> Built<Option<TermId>> {
        let (base, m) = self.as_power(a);
        let (other, n) = self.as_power(b);
        if base != other {
            return Ok(None);
        }
        Limit::Power.check((m + n) as usize)?;
        self.insert(Term::Power(base, m + n)).map(Some)
    }

    /// The product of `a` and `b`, with xᵐ·(xⁿ·y) regrouped as xᵐ⁺ⁿ·y.
    fn regroup(&mut self, mut a: TermId, mut b: TermId) -> Built<TermId> {
        for (factor, product) in [(a, b), (b, a)] {
            let Term::Product(x, y) = *self.get(product) else { continue };
            match (self.merge_powers(factor, x)?, self.merge_powers(factor, y)?) {
                (Some(power), None) => (a, b) = (power, y),
                (None, Some(power)) => (a, b) = (power, x),
                _ => {}
            }
        }
        self.insert(Term::Product(a.min(b), a.max(b)))
    }

    /// Accounts for arithmetic that gave `value`. Its cost grows faster than its length.
    pub fn meter(&mut self, value: &Rational) -> Built<()> {
        Limit::ConstantBits.check(bits(value))?;
        let words = bits(value) / 64;
        self.charge(1 + words + words * words / 64)
    }
}
