//! Infix terms and prefix formulas.

use super::token::Token;
use crate::context::Context;
use crate::diagnostic::{At, Diagnostic, Place, Read};
use crate::flow::ONLY_IN_RATES;
use crate::formula::{Comparison, Formula, FormulaId};
use crate::function::{Function, TwoArguments};
use crate::limits::Limit;
use crate::number;
use crate::number::is_numeral;
use crate::sum::Sum;
use crate::term::Terms;
use crate::text::DECIMAL_COMMA;
use std::collections::{BTreeSet, HashMap};
use std::mem::replace;

/// The left-associative operators, from the loosest.
const LEVELS: [[(&str, TwoArguments); 2]; 2] =
    [[("+", Terms::add), ("-", Terms::subtract)], [("*", Terms::multiply), ("/", Terms::divide)]];

/// A bracket may hold a term or a formula, so one grammar reads both.
enum Value {
    Number(Sum),
    Truth(FormulaId),
}

/// Reads expressions in which variable `i` of `n` is `State(i)`, and its primed form `State(n +
/// i)`.
#[derive(Default)]
pub struct Reader<'s, 't> {
    pub tokens: &'s [Token<'t>],
    /// The token before `tokens`.
    pub last: Token<'t>,
    /// The bodies of the shared macros, and the values of those that this statement has used.
    pub bodies: &'s [Vec<Token<'t>>],
    pub body_values: HashMap<u32, Sum>,
    pub context: Context,
    pub variables: Vec<&'t str>,
    pub constants: HashMap<String, Sum>,
    pub inputs: HashMap<&'t str, Sum>,
    pub is_in_rate: bool,
    /// While a reset is read, the states that it has named so far.
    pub named_in_reset: Option<BTreeSet<usize>>,
    pub depth: usize,
}

impl<'t> Reader<'_, 't> {
    pub fn peek(&self) -> &'t str {
        self.tokens.first().map_or("", |token| token.text)
    }

    pub fn place(&self) -> Place {
        self.tokens.first().unwrap_or(&self.last).place
    }

    pub fn advance(&mut self) -> Token<'t> {
        self.last = *self.tokens.split_off_first().unwrap_or(&self.last);
        // What a name means, and whether it is allowed, can change only here.
        if [";", "==>"].contains(&self.last.text) {
            self.body_values.clear();
        }
        self.last
    }

    pub fn accept(&mut self, text: &str) -> bool {
        let is_next = self.peek() == text;
        if is_next {
            self.advance();
        }
        is_next
    }

    pub fn expect(&mut self, text: &str) -> Read<()> {
        if self.accept(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub fn expected(&self, what: &str) -> Diagnostic {
        self.place().says(match self.tokens {
            [] => format!("expected {what}, but the file ends"),
            [comma, next, ..] if comma.text == "," && is_numeral(next.text) => DECIMAL_COMMA.into(),
            [found, ..] => format!("expected {what}, but found `{}`", found.text),
        })
    }

    pub fn formula(&mut self) -> Read<FormulaId> {
        match self.nested(Self::any)? {
            Value::Truth(formula) => Ok(formula),
            Value::Number(_) => Err(self.expected("a comparison")),
        }
    }

    pub fn term(&mut self) -> Read<Sum> {
        self.number(|reader| reader.level(0))
    }

    /// Skips a precision in square brackets, which has no effect.
    pub fn skip_precision(&mut self) {
        if matches!(self.tokens, [open, _, close, ..] if open.text == "[" && close.text == "]") {
            self.tokens = &self.tokens[3..];
        }
    }

    fn nested(&mut self, read: impl FnOnce(&mut Self) -> Read<Value>) -> Read<Value> {
        Limit::Nesting.check(self.depth).at(self.place())?;
        self.depth += 1;
        let value = read(self);
        self.depth -= 1;
        value
    }

    fn number(&mut self, read: impl FnOnce(&mut Self) -> Read<Value>) -> Read<Sum> {
        let place = self.place();
        match self.nested(read)? {
            Value::Number(sum) => Ok(sum),
            Value::Truth(_) => Err(place.says("expected a number, but this is a formula")),
        }
    }

    fn any(&mut self) -> Read<Value> {
        let place = self.place();
        let formula = match self.peek() {
            "not" => {
                self.advance();
                Formula::Not(self.formula()?)
            }
            connective @ ("and" | "or") => {
                self.advance();
                let mut parts = vec![self.formula()?];
                while ![")", ";", "==>"].contains(&self.peek()) {
                    if ["and", "or"].contains(&self.peek()) {
                        let cause = "this connective is a prefix of what follows, and does not \
                                     join it to what is before; write (and A B) or (or A B)";
                        self.context.warn(self.place(), cause);
                    }
                    parts.push(self.formula()?);
                }
                if connective == "and" { Formula::And(parts) } else { Formula::Or(parts) }
            }
            _ => match (self.level(0)?, Comparison::named(self.peek())) {
                (Value::Number(left), Some(how)) => {
                    self.advance();
                    self.skip_precision();
                    let right = self.term()?;
                    return self.context.compare(left, how, right).map(Value::Truth).at(place);
                }
                (value, _) => return Ok(value),
            },
        };
        self.context.insert(formula).map(Value::Truth).at(place)
    }

    fn level(&mut self, level: usize) -> Read<Value> {
        let Some(operators) = LEVELS.get(level) else { return self.signed() };
        let mut left = match self.level(level + 1)? {
            Value::Number(left) => left,
            formula => return Ok(formula),
        };
        while let Some((_, apply)) = operators.iter().find(|(name, _)| *name == self.peek()) {
            let place = self.advance().place;
            let right = self.number(|reader| reader.level(level + 1))?;
            left = apply(self.context.terms_mut(), left, right).at(place)?;
        }
        Ok(Value::Number(left))
    }

    /// A sign binds more loosely than `^`, which associates to the right.
    fn signed(&mut self) -> Read<Value> {
        let place = self.place();
        let sum = if self.accept("+") {
            self.number(Self::signed)?
        } else if self.accept("-") {
            let operand = self.number(Self::signed)?;
            self.context.terms_mut().negate(operand).at(place)?
        } else {
            match self.primary()? {
                Value::Number(base) if self.accept("^") => {
                    let exponent = self.number(Self::signed)?;
                    self.context.terms_mut().pow(base, exponent).at(place)?
                }
                value => return Ok(value),
            }
        };
        Ok(Value::Number(sum))
    }

    fn primary(&mut self) -> Read<Value> {
        let operand =
            |token: &Token| token.is_name() || is_numeral(token.text) || token.text == "(";
        if !self.tokens.first().is_some_and(operand) {
            return Err(self.expected("a term"));
        }
        let opens_bracket = self.last.text == "(";
        let Token { text, place, shared, .. } = self.advance();
        if let Some(body) = shared {
            return self.shared(body).map(Value::Number);
        }
        let is_free = !self.variables.contains(&text)
            && !self.constants.contains_key(text)
            && !self.inputs.contains_key(text);
        let function = Function::named(text).or(Function::unreserved(text).filter(|_| is_free));
        self.context.terms_mut().charge(text.len() / 8).at(place)?;
        let sum = match (text, function) {
            ("(", _) => {
                let inner = self.nested(Self::any)?;
                return self.expect(")").map(|()| inner);
            }
            ("true" | "false", _) => {
                return self.context.truth(text == "true").map(Value::Truth).at(place);
            }
            (_, Some(function)) if self.accept("(") => self.call(function, place)?,
            // Hyst writes (sin x). A longer argument would leave open where it ends.
            (_, Some(Function::One(apply))) if opens_bracket && is_free => {
                let argument = self.number(Self::primary)?;
                if self.peek() != ")" {
                    return Err(self.expected(&format!("`)`, or brackets as in {text}(…)")));
                }
                apply(self.context.terms_mut(), argument).at(place)?
            }
            _ if is_numeral(text) => Sum::from(number::parse(text).at(place)?),
            _ if self.accept("'") => self.name(&format!("{text}'")).at(place)?,
            _ => self.name(text).at(place)?,
        };
        let terms = self.context.terms_mut();
        sum.summands.values().chain([&sum.constant]).try_for_each(|n| terms.meter(n)).at(place)?;
        Ok(Value::Number(sum))
    }

    fn shared(&mut self, body: u32) -> Read<Sum> {
        if let Some(value) = self.body_values.get(&body) {
            let value = value.clone();
            return self
                .context
                .terms_mut()
                .charge(value.summands.len())
                .map(|()| value)
                .at(self.last.place);
        }
        let rest = replace(&mut self.tokens, &self.bodies[body as usize]);
        let value = self.term()?;
        if !self.tokens.is_empty() {
            return Err(self.expected("an operator"));
        }
        self.tokens = rest;
        self.body_values.insert(body, value.clone());
        Ok(value)
    }

    fn call(&mut self, function: Function, place: Place) -> Read<Sum> {
        let first = self.term()?;
        let value = match function {
            Function::One(apply) => apply(self.context.terms_mut(), first),
            Function::Two(apply) => {
                self.expect(",")?;
                let second = self.term()?;
                apply(self.context.terms_mut(), first, second)
            }
        };
        self.expect(")").and(value.at(place))
    }

    fn name(&mut self, name: &str) -> Result<Sum, String> {
        if let Some(value) = self.constants.get(name) {
            return Ok(value.clone());
        }
        if let Some(input) = self.inputs.get(name) {
            return self.is_in_rate.then(|| input.clone()).ok_or(ONLY_IN_RATES.into());
        }
        let position = |name: &str| self.variables.iter().position(|variable| *variable == name);
        let state = match (position(name), name.strip_suffix('\'').and_then(position)) {
            (Some(state), _) => state,
            (_, Some(state)) if self.named_in_reset.is_some() => self.variables.len() + state,
            (_, Some(_)) => return Err(format!("`{name}` may occur only in a reset")),
            _ if name == "time" => return Err("`time` only bounds durations; use a clock".into()),
            _ => return Err(format!("`{name}` is not declared")),
        };
        if let Some(named) = &mut self.named_in_reset {
            named.insert(state);
        }
        self.context.state(state).map(Sum::of).map_err(|limit| limit.to_string())
    }
}
