//! Terms and formulas, with their operators.

use crate::text::graph::Node;
use std::fmt;
use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

/// A real or integer quantity. A copy shares its parts with the original. It prints as SMT2, in
/// which a large part that is used twice is written once, with `let`.
///
/// `+`, `-`, `*` and `/` work on terms, references to terms, `i32` and `f64`. An `f64` stands for
/// its shortest decimal, so `0.1` is exactly 1/10.
///
/// ```
/// let x = deltacert::Problem::new().real("x");
/// assert_eq!((2 * x.sin() + 0.1).at_most(&x).to_string(), "(<= (+ (* 2 (sin x)) 0.1) x)");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Term(pub(super) Node);

/// A statement about terms. `&`, `|` and `!` combine formulas. It prints as SMT2.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Formula(pub(super) Node);

impl From<&Term> for Term {
    fn from(term: &Term) -> Term {
        term.clone()
    }
}

impl From<i32> for Term {
    fn from(number: i32) -> Term {
        Term(Node::leaf(&number.to_string()))
    }
}

impl From<f64> for Term {
    /// A number that is not finite makes [`solve`](super::Problem::solve) fail.
    fn from(number: f64) -> Term {
        Term(Node::leaf(&if number.is_finite() {
            format!("{number:?}")
        } else {
            format!("|the number {number}|")
        }))
    }
}

macro_rules! arithmetic {
    ($($name:ident $method:ident $operator:literal),*) => {$(
        impl<T: Into<Term>> $name<T> for Term {
            type Output = Term;

            fn $method(self, other: T) -> Term {
                Term(Node::new($operator, vec![self.0, other.into().0]))
            }
        }

        impl<T: Into<Term>> $name<T> for &Term {
            type Output = Term;

            fn $method(self, other: T) -> Term {
                self.clone().$method(other)
            }
        }

        arithmetic!(@numbers $name $method: i32 Term, i32 &Term, f64 Term, f64 &Term);
    )*};
    (@numbers $name:ident $method:ident: $($number:ident $term:ty),*) => {$(
        impl $name<$term> for $number {
            type Output = Term;

            fn $method(self, other: $term) -> Term {
                Term::from(self).$method(other)
            }
        }
    )*};
}

arithmetic!(Add add "+", Sub sub "-", Mul mul "*", Div div "/");

impl Neg for &Term {
    type Output = Term;

    fn neg(self) -> Term {
        Term(Node::new("-", vec![self.0.clone()]))
    }
}

impl Neg for Term {
    type Output = Term;

    fn neg(self) -> Term {
        -&self
    }
}

macro_rules! functions {
    ($($name:ident: $doc:literal),*) => {$(
        #[doc = $doc]
        #[must_use]
        pub fn $name(&self) -> Term {
            Term(Node::new(stringify!($name), vec![self.0.clone()]))
        }
    )*};
}

macro_rules! binary {
    ($($name:ident $operator:literal $result:ident: $doc:literal),*) => {$(
        #[doc = $doc]
        #[must_use]
        pub fn $name(&self, other: impl Into<Term>) -> $result {
            $result(Node::new($operator, vec![self.0.clone(), other.into().0]))
        }
    )*};
}

impl Term {
    functions!(
        abs: "The absolute value.",
        sqrt: "The square root.",
        exp: "The exponential.",
        log: "The natural logarithm.",
        sin: "The sine.",
        cos: "The cosine.",
        tan: "The tangent.",
        asin: "The inverse sine.",
        acos: "The inverse cosine.",
        atan: "The inverse tangent.",
        sinh: "The hyperbolic sine.",
        cosh: "The hyperbolic cosine.",
        tanh: "The hyperbolic tangent."
    );

    binary!(
        pow "^" Term: "This term to the power `other`.",
        min "min" Term: "The smaller of the two.",
        max "max" Term: "The larger of the two.",
        atan2 "atan2" Term: "The angle of the point (`other`, `self`).",
        less_than "<" Formula: "`self < other`.",
        at_most "<=" Formula: "`self ≤ other`.",
        equals "=" Formula: "`self = other`.",
        at_least ">=" Formula: "`self ≥ other`.",
        greater_than ">" Formula: "`self > other`."
    );
}

impl Formula {
    /// `self ⇒ conclusion`.
    #[must_use]
    pub fn implies(self, conclusion: Formula) -> Formula {
        Formula(Node::new("=>", vec![self.0, conclusion.0]))
    }
}

impl BitAnd for Formula {
    type Output = Formula;

    fn bitand(self, other: Formula) -> Formula {
        Formula(Node::new("and", vec![self.0, other.0]))
    }
}

impl BitOr for Formula {
    type Output = Formula;

    fn bitor(self, other: Formula) -> Formula {
        Formula(Node::new("or", vec![self.0, other.0]))
    }
}

impl Not for Formula {
    type Output = Formula;

    fn not(self) -> Formula {
        Formula(Node::new("not", vec![self.0]))
    }
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
