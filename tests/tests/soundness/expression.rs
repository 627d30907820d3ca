//! Terms that know their value at a planted point. They share no arithmetic with the product.

use deltacert_spec::smt2::{Kind, Parser, Sexpr};

/// Doubles decide on which side of a singularity a value lies only from this far away.
const CLEARANCE: f64 = 0.05;

/// Larger values would magnify rounding errors past the margins of the atoms.
const LARGEST: f64 = 200.0;

#[derive(Clone, Debug)]
pub enum Expression {
    /// The decimal that this double prints as.
    Number(f64),
    /// A name, and its exact planted value.
    Variable(String, Box<Expression>),
    Apply(String, Vec<Expression>),
    /// A condition, its planted truth, and the two branches.
    Ite(String, bool, Box<[Expression; 2]>),
}

use Expression::{Apply, Ite, Number, Variable};

impl Expression {
    pub fn variable(name: impl Into<String>, value: Expression) -> Expression {
        Variable(name.into(), value.into())
    }

    /// Reads an SMT2 term whose names stand for other expressions.
    pub fn template(text: &str, names: &[(&str, &Expression)]) -> Expression {
        fn convert(sexpr: &Sexpr, names: &[(&str, &Expression)]) -> Expression {
            match &sexpr.kind {
                Kind::Numeral(word) => Number(word.parse().unwrap()),
                Kind::Symbol(name) => {
                    names.iter().find(|(other, _)| *other == &**name).unwrap().1.clone()
                }
                _ => {
                    let (head, rest) = sexpr.list().unwrap().split_first().unwrap();
                    Apply(
                        head.symbol().unwrap().into(),
                        rest.iter().map(|item| convert(item, names)).collect(),
                    )
                }
            }
        }
        convert(&Parser::default().next(text).unwrap().unwrap(), names)
    }

    /// The value at the planted point, unless it is undefined there or too near to being so.
    pub fn value(&self) -> Option<f64> {
        let value = match self {
            Number(value) => *value,
            Variable(_, value) => value.value()?,
            Ite(_, truth, branches) => branches[usize::from(!truth)].value()?,
            Apply(name, arguments) => match &arguments[..] {
                [x] => unary(name, x.value()?)?,
                [x, Number(n)] if name == "^" && n.fract() == 0.0 && *n > 0.0 => {
                    x.value()?.powf(*n)
                }
                [x, y] => binary(name, x.value()?, y.value()?)?,
                _ => unreachable!("{name} takes one or two arguments"),
            },
        };
        (value.abs() <= LARGEST).then_some(value)
    }

    /// A term without variables that has exactly the planted value.
    pub fn ground(&self) -> Expression {
        match self {
            Number(_) => self.clone(),
            Variable(_, value) => value.ground(),
            Ite(_, truth, branches) => branches[usize::from(!truth)].ground(),
            Apply(name, arguments) => {
                Apply(name.clone(), arguments.iter().map(Expression::ground).collect())
            }
        }
    }

    pub fn smt2(&self) -> String {
        match self {
            Number(value) if *value < 0.0 => format!("(- {})", -value),
            Number(value) => value.abs().to_string(),
            Variable(name, _) => name.clone(),
            Ite(condition, _, branches) => {
                format!("(ite {condition} {} {})", branches[0].smt2(), branches[1].smt2())
            }
            Apply(name, arguments) => {
                format!(
                    "({name} {})",
                    arguments.iter().map(Expression::smt2).collect::<Vec<_>>().join(" ")
                )
            }
        }
    }

    pub fn drh(&self) -> String {
        match self {
            Number(value) if *value < 0.0 => format!("({value})"),
            Number(_) | Variable(..) => self.smt2(),
            Ite(..) => unreachable!("a model has no ite"),
            Apply(name, arguments) => match (name.as_str(), &arguments[..]) {
                ("-", [x]) => format!("(-{})", x.drh()),
                ("+" | "-" | "*" | "/" | "^", [x, y]) => {
                    format!("({} {name} {})", x.drh(), y.drh())
                }
                _ => format!(
                    "{name}({})",
                    arguments.iter().map(Expression::drh).collect::<Vec<_>>().join(", ")
                ),
            },
        }
    }
}

pub const UNARY: [&str; 16] = [
    "-", "exp", "log", "sqrt", "safesqrt", "abs", "sin", "cos", "tan", "asin", "acos", "atan",
    "matan", "sinh", "cosh", "tanh",
];

pub const BINARY: [&str; 12] = ["+", "+", "-", "-", "*", "*", "*", "/", "^", "min", "max", "atan2"];

fn clear(distance: f64) -> Option<()> {
    (distance > CLEARANCE).then_some(())
}

fn unary(name: &str, x: f64) -> Option<f64> {
    Some(match name {
        "-" => -x,
        "exp" => x.exp(),
        "log" => clear(x).map(|()| x.ln())?,
        "sqrt" => clear(x).map(|()| x.sqrt())?,
        "safesqrt" => clear(x.abs()).map(|()| x.max(0.0).sqrt())?,
        "abs" => x.abs(),
        "sin" => x.sin(),
        "cos" => x.cos(),
        "tan" => clear(x.cos().abs()).map(|()| x.tan())?,
        "asin" => clear(1.0 - x.abs()).map(|()| x.asin())?,
        "acos" => clear(1.0 - x.abs()).map(|()| x.acos())?,
        "atan" => x.atan(),
        "matan" if x == 0.0 => 1.0,
        "matan" if x > 0.0 => x.sqrt().atan() / x.sqrt(),
        "matan" => clear(1.0 + x).map(|()| (-x).sqrt().atanh() / (-x).sqrt())?,
        "sinh" => x.sinh(),
        "cosh" => x.cosh(),
        "tanh" => x.tanh(),
        _ => unreachable!("no function is named {name}"),
    })
}

fn binary(name: &str, x: f64, y: f64) -> Option<f64> {
    Some(match name {
        "+" => x + y,
        "-" => x - y,
        "*" => x * y,
        "/" => clear(y.abs()).map(|()| x / y)?,
        "^" => clear(x).map(|()| x.powf(y))?,
        "min" => x.min(y),
        "max" => x.max(y),
        "atan2" => clear(x.abs().max(y)).map(|()| x.atan2(y))?,
        _ => unreachable!("no function is named {name}"),
    })
}
