//! Quantifiers, and the variables that they bind.

use super::{Formula, Term};
use crate::text::graph::{LIST, Node};
use crate::text::symbol_text;

/// A variable for [`Formula::forall`] or [`Formula::exists`] to bind.
///
/// ```
/// use deltacert::{Bound, Formula, Options, Problem, Verdict};
///
/// // The least c that is above y·(1 − y) on all of [0, 1].
/// let mut problem = Problem::new();
/// let (c, y) = (problem.real("c"), Bound::real_in("y", 0, 1));
/// problem.assert(Formula::forall(&[&y], (y.term() * (1 - y.term())).at_most(&c)));
/// problem.minimize(&c);
///
/// let solution = problem.solve(&Options::new())?;
/// assert_eq!(solution.verdict(), Verdict::DeltaSat);
/// let (lower, upper) = solution.bounds().unwrap();
/// assert!(lower.to_f64() < 0.25 && (upper.to_f64() - 0.25).abs() < 1e-4);
/// # Ok::<(), deltacert::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Bound {
    symbol: String,
    sort: String,
}

impl Bound {
    fn new(name: &str, sort: String) -> Bound {
        // A symbol cannot hold these, and no model shows the name.
        Bound { symbol: symbol_text(&name.replace(['|', '\r'], "\u{FFFD}")), sort }
    }

    /// Any real number.
    #[must_use]
    pub fn real(name: &str) -> Bound {
        Bound::new(name, "Real".into())
    }

    /// A real number between two constants.
    #[must_use]
    pub fn real_in(name: &str, lower: impl Into<Term>, upper: impl Into<Term>) -> Bound {
        Bound::new(name, format!("Real [{}, {}]", lower.into(), upper.into()))
    }

    /// Any integer.
    #[must_use]
    pub fn integer(name: &str) -> Bound {
        Bound::new(name, "Int".into())
    }

    /// True or false.
    #[must_use]
    pub fn boolean(name: &str) -> Bound {
        Bound::new(name, "Bool".into())
    }

    /// A real or integer variable, for use in the body.
    #[must_use]
    pub fn term(&self) -> Term {
        Term(Node::leaf(&self.symbol))
    }

    /// A Boolean variable, for use in the body.
    #[must_use]
    pub fn formula(&self) -> Formula {
        Formula(Node::leaf(&self.symbol))
    }
}

impl Formula {
    /// `body` holds for all values of the variables. δ weakens its conclusions, but not its
    /// premises or the ranges.
    #[must_use]
    pub fn forall(variables: &[&Bound], body: Formula) -> Formula {
        quantified("forall", variables, body)
    }

    /// `body` holds for some values of the variables.
    #[must_use]
    pub fn exists(variables: &[&Bound], body: Formula) -> Formula {
        quantified("exists", variables, body)
    }
}

fn quantified(quantifier: &str, variables: &[&Bound], body: Formula) -> Formula {
    let binders = variables.iter().map(|Bound { symbol, sort }| format!("({symbol} {sort})"));
    let binders = Node::new(LIST, binders.map(|binder| Node::leaf(&binder)).collect());
    Formula(Node::new(quantifier, vec![binders, body.0]))
}
