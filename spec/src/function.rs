//! The named functions of both input languages, written with the few primitive ones.

use crate::limits::{Built, Limit};
use crate::sum::Sum;
use crate::term::Binary::{Atan2, Max, Pow};
use crate::term::Unary::{Abs, Atan, Cos, Exp, Log, Matan, Recip, Sin, Sqrt};
use crate::term::{Binary, Term, Terms, Unary};
use rug::Rational;

type OneArgument = fn(&mut Terms, Sum) -> Built<Sum>;
pub type TwoArguments = fn(&mut Terms, Sum, Sum) -> Built<Sum>;

/// How to build a named function from its arguments.
#[derive(Clone, Copy)]
pub enum Function {
    One(OneArgument),
    Two(TwoArguments),
}

impl Function {
    pub fn named(name: &str) -> Option<Function> {
        use Function::{One, Two};
        Some(match name {
            "exp" => One(|terms, x| terms.unary(Exp, x)),
            "log" => One(|terms, x| terms.unary(Log, x)),
            "sqrt" => One(|terms, x| terms.unary(Sqrt, x)),
            "abs" => One(|terms, x| terms.unary(Abs, x)),
            "sin" => One(|terms, x| terms.unary(Sin, x)),
            "cos" => One(|terms, x| terms.unary(Cos, x)),
            "atan" | "arctan" => One(|terms, x| terms.unary(Atan, x)),
            "matan" | "marctan" => One(|terms, x| terms.unary(Matan, x)),
            "tan" => One(Terms::tan),
            "asin" | "arcsin" => One(Terms::asin),
            "acos" | "arccos" => One(Terms::acos),
            "sinh" => One(|terms, x| terms.hyperbolic(x, Terms::subtract)),
            "cosh" => One(|terms, x| terms.hyperbolic(x, Terms::add)),
            "tanh" => One(Terms::tanh),
            "safesqrt" => One(Terms::safesqrt),
            "atan2" | "arctan2" => Two(|terms, y, x| terms.binary(Atan2, y, x)),
            "max" => Two(|terms, a, b| terms.binary(Max, a, b)),
            "min" => Two(Terms::min),
            "^" | "pow" => Two(Terms::pow),
            _ => return None,
        })
    }

    /// The functions that format 1 lacks. A source may have its own use for their names.
    pub fn unreserved(name: &str) -> Option<Function> {
        Some(Function::One(match name {
            "sec" => |terms, x| terms.reciprocal_of(Cos, x),
            "csc" => |terms, x| terms.reciprocal_of(Sin, x),
            "cot" => Terms::cot,
            "asinh" | "arcsinh" => Terms::asinh,
            "acosh" | "arccosh" => Terms::acosh,
            "atanh" | "arctanh" => Terms::atanh,
            _ => return None,
        }))
    }
}

impl Terms {
    pub fn divide(&mut self, a: Sum, b: Sum) -> Built<Sum> {
        let inverse = self.unary(Recip, b)?;
        self.multiply(a, inverse)
    }

    pub fn unary(&mut self, function: Unary, x: Sum) -> Built<Sum> {
        if let Some(value) = x.as_constant().and_then(|x| rational_value(function, x)) {
            return Ok(Sum::from(value));
        }
        if function == Recip {
            let (x, factor) = self.factorise(x)?;
            let inverse = self.insert(Term::Unary(function, x))?;
            return self.scale(Sum::of(inverse), &factor.recip());
        }
        let x = self.store(x)?;
        self.insert(Term::Unary(function, x)).map(Sum::of)
    }

    pub fn binary(&mut self, function: Binary, a: Sum, b: Sum) -> Built<Sum> {
        if let (Max, Some(a), Some(b)) = (function, a.as_constant(), b.as_constant()) {
            return Ok(Sum::from(a.max(b)));
        }
        let a = self.store(a)?;
        let b = self.store(b)?;
        self.insert(Term::Binary(function, a, b)).map(Sum::of)
    }

    /// A whole constant exponent gives the ordinary power, and a half one a power of the root.
    pub fn pow(&mut self, base: Sum, exponent: Sum) -> Built<Sum> {
        let Some(constant) = exponent.as_constant().filter(|e| *e.denom() <= 2) else {
            return self.binary(Pow, base, exponent);
        };
        let base = if constant.is_integer() { base } else { self.unary(Sqrt, base)? };
        let power = self.power(base, constant.numer().as_abs().to_u32().ok_or(Limit::Power)?)?;
        if *constant < 0 { self.unary(Recip, power) } else { Ok(power) }
    }

    /// 1 + factor·x².
    pub fn one_plus_square(&mut self, factor: i32, x: Sum) -> Built<Sum> {
        let square = self.power(x, 2)?;
        let scaled = self.scale(square, &factor.into())?;
        self.add(scaled, Sum::from(1))
    }

    /// min(a, b) = −max(−a, −b).
    fn min(&mut self, a: Sum, b: Sum) -> Built<Sum> {
        let a = self.negate(a)?;
        let b = self.negate(b)?;
        let largest = self.binary(Max, a, b)?;
        self.negate(largest)
    }

    fn safesqrt(&mut self, x: Sum) -> Built<Sum> {
        let clamped = self.binary(Max, x, Sum::from(0))?;
        self.unary(Sqrt, clamped)
    }

    fn tan(&mut self, x: Sum) -> Built<Sum> {
        let sin = self.unary(Sin, x.clone())?;
        let cos = self.unary(Cos, x)?;
        self.divide(sin, cos)
    }

    fn reciprocal_of(&mut self, function: Unary, x: Sum) -> Built<Sum> {
        let value = self.unary(function, x)?;
        self.unary(Recip, value)
    }

    fn cot(&mut self, x: Sum) -> Built<Sum> {
        let cos = self.unary(Cos, x.clone())?;
        let sin = self.unary(Sin, x)?;
        self.divide(cos, sin)
    }

    /// π = 4·atan 1.
    pub fn pi(&mut self) -> Built<Sum> {
        let quarter = self.unary(Atan, Sum::from(1))?;
        self.scale(quarter, &4.into())
    }

    /// log(x + √radicand).
    fn log_with_root(&mut self, x: Sum, radicand: Sum) -> Built<Sum> {
        let root = self.unary(Sqrt, radicand)?;
        let argument = self.add(x, root)?;
        self.unary(Log, argument)
    }

    /// asinh x = log(x + √(1 + x²)).
    fn asinh(&mut self, x: Sum) -> Built<Sum> {
        let radicand = self.one_plus_square(1, x.clone())?;
        self.log_with_root(x, radicand)
    }

    /// acosh x = log(x + √(x² − 1)). For x ≤ −1 the logarithm is undefined.
    fn acosh(&mut self, x: Sum) -> Built<Sum> {
        let negated = self.one_plus_square(-1, x.clone())?;
        let radicand = self.negate(negated)?;
        self.log_with_root(x, radicand)
    }

    /// atanh x = (log(1 + x) − log(1 − x)) / 2.
    fn atanh(&mut self, x: Sum) -> Built<Sum> {
        let above = self.add(Sum::from(1), x.clone())?;
        let below = self.subtract(Sum::from(1), x)?;
        let above = self.unary(Log, above)?;
        let below = self.unary(Log, below)?;
        let twice = self.subtract(above, below)?;
        self.scale(twice, &(1, 2).into())
    }

    /// asin x = 2·atan(x / (1 + √(1 − x²))), which is defined just for |x| ≤ 1.
    fn asin(&mut self, x: Sum) -> Built<Sum> {
        let radicand = self.one_plus_square(-1, x.clone())?;
        let root = self.unary(Sqrt, radicand)?;
        let divisor = self.add(root, Sum::from(1))?;
        let tangent = self.divide(x, divisor)?;
        let half = self.unary(Atan, tangent)?;
        self.scale(half, &2.into())
    }

    /// acos x = 2·atan 1 − asin x.
    fn acos(&mut self, x: Sum) -> Built<Sum> {
        let right_angle = self.asin(Sum::from(1))?;
        let asin = self.asin(x)?;
        self.subtract(right_angle, asin)
    }

    /// (eˣ ± e⁻ˣ) / 2.
    fn hyperbolic(&mut self, x: Sum, join: TwoArguments) -> Built<Sum> {
        let negated = self.negate(x.clone())?;
        let up = self.unary(Exp, x)?;
        let down = self.unary(Exp, negated)?;
        let twice = join(self, up, down)?;
        self.scale(twice, &(1, 2).into())
    }

    /// tanh x = 1 − 2 / (1 + e²ˣ).
    fn tanh(&mut self, x: Sum) -> Built<Sum> {
        let twice = self.scale(x, &2.into())?;
        let exp = self.unary(Exp, twice)?;
        let divisor = self.add(exp, Sum::from(1))?;
        let quotient = self.divide(Sum::from(2), divisor)?;
        self.subtract(Sum::from(1), quotient)
    }
}

/// The value of `function` at `x`, where that is plainly rational.
fn rational_value(function: Unary, x: &Rational) -> Option<Rational> {
    match function {
        Recip if *x != 0 => Some(x.clone().recip()),
        Sqrt if x.numer().is_perfect_square() && x.denom().is_perfect_square() => {
            Some(Rational::from((x.numer().clone().sqrt(), x.denom().clone().sqrt())))
        }
        Abs => Some(x.clone().abs()),
        Exp | Cos | Matan if *x == 0 => Some(Rational::from(1)),
        Sin | Atan if *x == 0 => Some(Rational::new()),
        Log if *x == 1 => Some(Rational::new()),
        _ => None,
    }
}
