//! Cases, Kink, Series, Logarithm, Circle and Radical: what holds of a term wherever it is defined.

use crate::fault::Checked;
use crate::fault::Fault::NoSuch;
use crate::rewrite::Rewriter;
use deltacert_certs::Supplied;
use deltacert_spec::Binary::{Atan2, Max, Pow};
use deltacert_spec::Relation::{AtMost, Equal};
use deltacert_spec::Unary::{Abs, Atan, Cos, Exp, Log, Sin, Sqrt};
use deltacert_spec::limits::Limit;
use deltacert_spec::{Atom, Sum, Term, Unary};
use rug::{Integer, Rational};

/// A series is used where its argument is at most 1/4 from the centre.
const SQUARED_RADIUS: (i32, i32) = (1, 16);

/// No coefficient exceeds 1 in size, so there the terms from zⁿ on add up to at most 4/3·|z|ⁿ.
const TAIL: (i32, i32) = (4, 3);

impl Rewriter {
    /// A supplied term that is defined, as a value and as an operation.
    fn subject(&mut self, index: Supplied) -> Checked<(Sum, Term)> {
        let term = self.defined(index)?;
        Ok((self.problem.terms.sum(term), self.problem.terms.get(term).clone()))
    }

    /// The Cases rule.
    pub fn cases(&mut self, index: Supplied) -> Checked {
        let (value, _) = self.subject(index)?;
        self.branch(value, [None, None])
    }

    /// The Kink rule.
    pub fn kink(&mut self, index: Supplied) -> Checked {
        let (value, operation) = self.subject(index)?;
        let terms = self.terms();
        // The term is the first of two values if the condition is at most 0, and else the second.
        let (condition, first, second) = match operation {
            Term::Unary(Abs, x) => {
                let negated = terms.negate(terms.sum(x))?;
                (negated.clone(), terms.sum(x), negated)
            }
            Term::Binary(Max, a, b) => {
                (terms.subtract(terms.sum(b), terms.sum(a))?, terms.sum(a), terms.sum(b))
            }
            // Below the axis, the angle is minus that of the mirror image.
            Term::Binary(Atan2, y, x) => {
                let negated = terms.negate(terms.sum(y))?;
                let mirrored = terms.binary(Atan2, negated.clone(), terms.sum(x))?;
                (negated, value.clone(), terms.negate(mirrored)?)
            }
            Term::Binary(Pow, x, y) => {
                let log = terms.unary(Log, terms.sum(x))?;
                let exponent = terms.multiply(terms.sum(y), log)?;
                (terms.sum(x), value.clone(), terms.unary(Exp, exponent)?)
            }
            _ => return Err(NoSuch("kink")),
        };
        let equations = [terms.subtract(value.clone(), first)?, terms.subtract(value, second)?];
        self.branch(condition, equations.map(Some))
    }

    /// The new variable r is the tail of the series over zⁿ, and 0 where z is too large.
    pub fn series(&mut self, index: Supplied, order: u8) -> Checked {
        Limit::Order.check(order.into())?;
        let (mut rest, Term::Unary(function, x)) = self.subject(index)? else {
            return Err(NoSuch("series"));
        };
        let coefficient = |k| taylor_coefficient(function, k).ok_or(NoSuch("series"));
        let r = self.variable(false)?;
        let terms = self.terms();
        let z = terms.subtract(terms.sum(x), coefficient(0)?.0.into())?;
        for k in 0..=u32::from(order) {
            let factor = if k < u32::from(order) { coefficient(k)?.1.into() } else { r.clone() };
            let power = terms.power(z.clone(), k)?;
            let summand = terms.multiply(factor, power)?;
            rest = terms.subtract(rest, summand)?;
        }
        let square = terms.power(z, 2)?;
        let condition = terms.subtract(square, SQUARED_RADIUS.into())?;
        self.branch(condition, [Some(rest), None])?;
        for signed in [self.terms().negate(r.clone())?, r] {
            let excess = self.terms().subtract(signed, TAIL.into())?;
            let bound = self.compare(excess, AtMost)?;
            self.known.push(bound);
        }
        Ok(())
    }

    /// sin² x + cos² x − 1 = 0.
    pub fn circle(&mut self, index: Supplied) -> Checked<Atom> {
        let (angle, _) = self.subject(index)?;
        let terms = self.terms();
        let mut sum = Sum::from(-1);
        for function in [Sin, Cos] {
            let value = terms.unary(function, angle.clone())?;
            let square = terms.power(value, 2)?;
            sum = terms.add(sum, square)?;
        }
        self.compare(sum, Equal)
    }

    /// rⁿ − x = 0, where r is √x or x to the power 1/n.
    pub fn radical(&mut self, index: Supplied) -> Checked<Atom> {
        let (root, operation) = self.subject(index)?;
        let terms = self.terms();
        let (x, exponent) = match operation {
            Term::Unary(Sqrt, x) => (x, Sum::from((1, 2))),
            Term::Binary(Pow, x, y) => (x, terms.sum(y)),
            _ => return Err(NoSuch("root")),
        };
        let unit_fraction = exponent.as_constant().filter(|exponent| *exponent.numer() == 1);
        let n = unit_fraction.and_then(|exponent| exponent.denom().to_u32());
        let power = terms.power(root, n.ok_or(NoSuch("root"))?)?;
        let difference = terms.subtract(power, terms.sum(x))?;
        self.compare(difference, Equal)
    }

    /// −x·log x − √x ≤ 0 for all x > 0, since −√x·log x is at most 2/e.
    pub fn logarithm(&mut self, index: Supplied) -> Checked<Atom> {
        let (log, Term::Unary(Log, x)) = self.subject(index)? else {
            return Err(NoSuch("logarithm"));
        };
        self.tally.discarded_undefined = true;
        let terms = self.terms();
        let product = terms.multiply(terms.sum(x), log)?;
        let root = terms.unary(Sqrt, terms.sum(x))?;
        let sum = terms.add(product, root)?;
        let negated = terms.negate(sum)?;
        self.compare(negated, AtMost)
    }
}

/// The centre of a function's Taylor series, and its coefficient number k.
fn taylor_coefficient(function: Unary, k: u32) -> Option<(i32, Rational)> {
    let over_factorial = |sign: i32| Rational::from((sign, Integer::from(Integer::factorial(k))));
    let phase = k as usize % 4;
    Some(match function {
        Exp => (0, over_factorial(1)),
        Sin => (0, over_factorial([0, 1, 0, -1][phase])),
        Cos => (0, over_factorial([1, 0, -1, 0][phase])),
        Atan => (0, Rational::from(([0, 1, 0, -1][phase], k.max(1)))),
        Log if k == 0 => (1, Rational::new()),
        Log => (1, Rational::from(([-1, 1, -1, 1][phase], k))),
        Sqrt => (1, (0..k as i32).map(|j| Rational::from((1 - 2 * j, 2 * j + 2))).product()),
        _ => return None,
    })
}
