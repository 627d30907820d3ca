//! Terms and formulas of a SpaceEx model.

use deltacert_spec::number::{bits, show};
use rug::Rational;
use std::collections::{BTreeMap, BTreeSet};

/// A variable by its position in the network, and whether it has a prime.
pub type Variable = (usize, bool);

#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Number(Rational),
    Variable(Variable),
    /// A parameter that the start fixes, by its position and with its value.
    Constant(usize, Rational),
    /// A name in the translation.
    Symbol(String),
    /// This automaton is in this location.
    At(usize, usize),
    /// An operator or a function, as `.drh` spells it.
    Apply(&'static str, Vec<Expr>),
}

pub const TRUE: Expr = Expr::Apply("and", Vec::new());
pub const FALSE: Expr = Expr::Apply("or", Vec::new());

pub const COMPARISONS: [&str; 5] = ["<", "<=", "=", ">=", ">"];

/// A longer constant does not count as one, so that folding stays cheap.
const MOST_BITS: usize = 4096;

/// `constant + Σ coefficient · variable`.
#[derive(Clone, Default)]
pub struct Affine {
    pub constant: Rational,
    pub summands: BTreeMap<Variable, Rational>,
}

impl Affine {
    fn plus(mut self, factor: &Rational, other: Affine) -> Option<Affine> {
        self.constant += other.constant * factor;
        for (variable, coefficient) in other.summands {
            *self.summands.entry(variable).or_default() += coefficient * factor;
        }
        self.summands.retain(|_, coefficient| *coefficient != 0);
        let is_short = self.summands.values().chain([&self.constant]).all(|x| bits(x) < MOST_BITS);
        is_short.then_some(self)
    }

    pub fn times(self, factor: &Rational) -> Option<Affine> {
        Affine::default().plus(factor, self)
    }

    fn number(self) -> Option<Rational> {
        self.summands.is_empty().then_some(self.constant)
    }

    /// As a term, with `part` for each variable and `one` for the constant's factor.
    pub fn term(&self, part: impl Fn(Variable) -> Expr, one: Option<Expr>) -> Expr {
        let parts = self.summands.iter().map(|(&own, factor)| (Some(part(own)), factor));
        let mut sum: Option<Expr> = None;
        for (part, factor) in parts.chain([(one, &self.constant)]).filter(|own| *own.1 != 0) {
            let (operator, size) = match sum {
                Some(_) if *factor < 0 => ("-", -factor.clone()),
                _ => ("+", factor.clone()),
            };
            let summand = match part {
                Some(part) if size == 1 => part,
                Some(part) => Expr::Number(size).with("*", part),
                None => Expr::Number(size),
            };
            sum = Some(sum.map_or(summand.clone(), |sum| sum.with(operator, summand)));
        }
        sum.unwrap_or(Expr::whole(0))
    }
}

impl Expr {
    pub fn whole(number: i32) -> Expr {
        Expr::Number(number.into())
    }

    pub fn with(self, operator: &'static str, other: Expr) -> Expr {
        Expr::Apply(operator, vec![self, other])
    }

    /// A flat conjunction or disjunction, without `true` and `false` among its parts.
    pub fn gate(connective: &'static str, parts: impl IntoIterator<Item = Expr>) -> Expr {
        let (zero, mut flat) = (if connective == "and" { FALSE } else { TRUE }, Vec::new());
        for part in parts {
            match part {
                Expr::Apply(own, inner) if own == connective => flat.extend(inner),
                _ if part == zero => return zero,
                _ => flat.push(part),
            }
        }
        if flat.len() == 1 { flat.remove(0) } else { Expr::Apply(connective, flat) }
    }

    pub fn negation(self) -> Expr {
        match self {
            _ if self == TRUE => FALSE,
            _ if self == FALSE => TRUE,
            _ => Expr::Apply("not", vec![self]),
        }
    }

    pub fn conjuncts(&self) -> &[Expr] {
        if let Expr::Apply("and", parts) = self { parts } else { std::slice::from_ref(self) }
    }

    pub fn is_formula(&self) -> bool {
        let is_logical = |own| ["and", "or", "not"].contains(own) || COMPARISONS.contains(own);
        matches!(self, Expr::At(..)) || matches!(self, Expr::Apply(own, _) if is_logical(own))
    }

    /// Replaces each leaf that has an image.
    pub fn replaced(&self, image: &impl Fn(&Expr) -> Option<Expr>) -> Expr {
        let Expr::Apply(operator, parts) = self else { return image(self).unwrap_or(self.clone()) };
        let parts = parts.iter().map(|part| part.replaced(image));
        match *operator {
            "and" | "or" => Expr::gate(operator, parts),
            "not" => Expr::gate("and", parts).negation(),
            _ => Expr::Apply(operator, parts.collect()),
        }
    }

    pub fn substituted(&self, image: impl Fn(Variable) -> Option<Expr>) -> Expr {
        self.replaced(&|leaf| if let Expr::Variable(own) = leaf { image(*own) } else { None })
    }

    /// The same, with a prime on each variable.
    pub fn primed(&self) -> Expr {
        self.substituted(|(variable, _)| Some(Expr::Variable((variable, true))))
    }

    pub fn leaves(&self) -> Vec<&Expr> {
        let (mut pending, mut leaves) = (vec![self], Vec::new());
        while let Some(part) = pending.pop() {
            match part {
                Expr::Apply(_, parts) => pending.extend(parts),
                leaf => leaves.push(leaf),
            }
        }
        leaves
    }

    pub fn variables(&self) -> BTreeSet<Variable> {
        let variable = |leaf: &Expr| if let Expr::Variable(own) = leaf { Some(*own) } else { None };
        self.leaves().into_iter().filter_map(variable).collect()
    }

    /// The variables that it has with a prime, or else those without.
    pub fn mentioned(&self, has_prime: bool) -> BTreeSet<usize> {
        self.variables().into_iter().filter(|own| own.1 == has_prime).map(|own| own.0).collect()
    }

    pub fn number(&self) -> Option<Rational> {
        self.affine()?.number()
    }

    pub fn affine(&self) -> Option<Affine> {
        let (operator, a, b) = match self {
            Expr::Number(value) | Expr::Constant(_, value) => {
                return Some(Affine { constant: value.clone(), ..Affine::default() });
            }
            Expr::Variable(own) => {
                return Some(Affine { summands: [(*own, 1.into())].into(), ..Affine::default() });
            }
            Expr::Apply(operator, parts) => (*operator, parts.first()?.affine()?, parts.get(1)),
            _ => return None,
        };
        let Some(b) = b else { return a.times(Rational::NEG_ONE).filter(|_| operator == "-") };
        let b = b.affine()?;
        match operator {
            "+" => a.plus(Rational::ONE, b),
            "-" => a.plus(Rational::NEG_ONE, b),
            "*" if a.summands.is_empty() => b.times(&a.constant),
            "*" => a.times(&b.number()?),
            "/" => a.times(&b.number().filter(|divisor| *divisor != 0)?.recip()),
            _ => None,
        }
    }

    /// A linear comparison as a form that is `<`, `<=` or `=` 0.
    pub fn linear(&self) -> Option<(Affine, &'static str)> {
        let Expr::Apply(operator, parts) = self else { return None };
        let (relation, a, b) = match (*operator, &parts[..]) {
            (own @ ("<" | "<=" | "="), [a, b]) => (own, a, b),
            (">", [a, b]) => ("<", b, a),
            (">=", [a, b]) => ("<=", b, a),
            _ => return None,
        };
        Some((a.affine()?.plus(Rational::NEG_ONE, b.affine()?)?, relation))
    }

    /// How tightly its outermost operator binds.
    fn binding(&self) -> u8 {
        match self {
            Expr::Number(value) if *value < 0 || show(value).contains('/') => 1,
            Expr::Apply("+" | "-", _) => 1,
            Expr::Apply("*" | "/", _) => 2,
            Expr::Apply("^", _) => 3,
            _ => 4,
        }
    }

    /// Its text in `.drh`, once all its leaves are numbers and symbols.
    pub fn text(&self) -> String {
        let part = |own: &Expr, least: u8| {
            if own.binding() < least { format!("({})", own.text()) } else { own.text() }
        };
        let all = |parts: &[Expr], gap| Vec::from_iter(parts.iter().map(Expr::text)).join(gap);
        match self {
            Expr::Number(value) => show(value),
            Expr::Symbol(name) => name.clone(),
            _ if *self == TRUE => "true".into(),
            _ if *self == FALSE => "false".into(),
            Expr::Apply(own @ ("and" | "or" | "not"), parts) => {
                format!("({own} {})", all(parts, " "))
            }
            Expr::Apply(own, parts) => match (*own, &parts[..]) {
                (_, [a, b]) if COMPARISONS.contains(own) => {
                    format!("({} {own} {})", a.text(), b.text())
                }
                ("-", [a]) => format!("-{}", part(a, 4)),
                ("+" | "-", [a, b]) => format!("{} {own} {}", a.text(), part(b, 2)),
                ("*" | "/", [a, b]) => format!("{}{own}{}", part(a, 2), part(b, 3)),
                ("^", [a, b]) => format!("{}^{}", part(a, 4), part(b, 4)),
                _ => format!("{own}({})", all(parts, ", ")),
            },
            _ => unreachable!("each variable and location is replaced before it is written"),
        }
    }
}
