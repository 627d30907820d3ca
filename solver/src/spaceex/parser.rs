//! The grammar of SpaceEx's formulas.

use super::expr::{Expr, FALSE, TRUE};
use super::{Read, Site};
use deltacert_spec::number;

/// The deepest that a formula may be, where each operator of a long sum counts one.
const MOST_DEPTH: usize = 2000;

const FUNCTIONS: [&str; 13] = [
    "abs", "acos", "asin", "atan", "cos", "cosh", "exp", "log", "sin", "sinh", "sqrt", "tan",
    "tanh",
];

/// Longer ones come before those that they begin with.
const RELATIONS: [&str; 8] = [":=", "==", "!=", "<=", ">=", "<", ">", "="];

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// An invariant, a guard, or a formula of the configuration.
    State,
    Flow,
    Assignment,
}

/// What the names of a formula mean. An error is a cause without a place.
pub trait Scope {
    fn variable(&self, name: &str) -> Result<Expr, String>;

    fn location(&self, _automaton: &str, _location: &str) -> Result<Expr, String> {
        Err("`loc` can stand only in the configuration".into())
    }
}

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
    site: Site<'a>,
    kind: Kind,
    scope: &'a dyn Scope,
    depth: usize,
    warnings: &'a mut Vec<String>,
}

/// An empty text is true. `site` is where the text begins.
pub fn formula(
    text: &str,
    site: Site,
    kind: Kind,
    scope: &dyn Scope,
    warnings: &mut Vec<String>,
) -> Read<Expr> {
    let mut parser = Parser { text, rest: text, site, kind, scope, depth: 0, warnings };
    if text.trim().is_empty() {
        return Ok(TRUE);
    }
    let whole = parser.whole()?;
    parser.of_sort(whole, true)
}

pub fn term(text: &str, site: Site, scope: &dyn Scope) -> Read<Expr> {
    let warnings = &mut Vec::new();
    let mut parser =
        Parser { text, rest: text, site, kind: Kind::State, scope, depth: 0, warnings };
    let whole = parser.whole()?;
    parser.of_sort(whole, false)
}

fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || "_.".contains(character)
}

impl<'a> Parser<'a> {
    fn here(&self) -> Site<'a> {
        let read = &self.text[..self.text.len() - self.rest.len()];
        Site { line: self.site.line + read.matches('\n').count(), ..self.site }
    }

    fn expected(&self, what: &str) -> String {
        let found = self
            .rest
            .split_whitespace()
            .next()
            .map(|word| String::from_iter(word.chars().take(20)));
        let found = found.map_or("the formula ends".into(), |word| format!("found `{word}`"));
        self.here().says(format!("expected {what}, but {found}"))
    }

    fn accept(&mut self, options: &[&'static str]) -> Option<&'static str> {
        self.rest = self.rest.trim_start();
        let found = options.iter().find(|own| self.rest.starts_with(**own))?;
        self.rest = &self.rest[found.len()..];
        Some(found)
    }

    fn expect(&mut self, token: &'static str) -> Read<()> {
        self.accept(&[token]).map(drop).ok_or_else(|| self.expected(&format!("`{token}`")))
    }

    fn word(&mut self, is_part: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest.trim_start();
        let (word, rest) = rest.split_at(rest.find(|c| !is_part(c)).unwrap_or(rest.len()));
        self.rest = rest;
        word
    }

    fn deeper(&mut self) -> Read<()> {
        self.depth += 1;
        if self.depth > MOST_DEPTH {
            return Err(self.here().says(format!("this formula is more than {MOST_DEPTH} deep")));
        }
        Ok(())
    }

    fn of_sort(&self, expr: Expr, is_formula: bool) -> Read<Expr> {
        match expr.is_formula() {
            own if own == is_formula => Ok(expr),
            true => Err(self.here().says("expected a term here, but this is a formula")),
            false => Err(self.expected("a comparison")),
        }
    }

    fn whole(&mut self) -> Read<Expr> {
        let expr = self.gate("or")?;
        if self.rest.trim().is_empty() { Ok(expr) } else { Err(self.expected("an operator")) }
    }

    fn gate(&mut self, connective: &'static str) -> Read<Expr> {
        let (mut parts, spellings) =
            (Vec::new(), if connective == "or" { ["||", "|"] } else { ["&&", "&"] });
        loop {
            let part = if connective == "or" { self.gate("and")? } else { self.negation()? };
            let goes_on = self.accept(&spellings).is_some();
            if parts.is_empty() && !goes_on {
                return Ok(part);
            }
            parts.push(self.of_sort(part, true)?);
            if !goes_on {
                return Ok(Expr::gate(connective, parts));
            }
        }
    }

    fn negation(&mut self) -> Read<Expr> {
        if self.accept(&["!"]).is_none() {
            return self.comparisons();
        }
        self.deeper()?;
        let part = self.negation()?;
        self.depth -= 1;
        Ok(self.of_sort(part, true)?.negation())
    }

    /// A chain such as `0 <= x <= 1`, or just one operand.
    fn comparisons(&mut self) -> Read<Expr> {
        let (mut left, mut links) = (self.chain(&["+", "-"])?, Vec::new());
        while let Some(relation) = self.accept(&RELATIONS) {
            let right = self.chain(&["+", "-"])?;
            let sides = [self.of_sort(left, false)?, self.of_sort(right.clone(), false)?];
            links.push(self.comparison(relation, sides)?);
            left = right;
        }
        Ok(if links.is_empty() { left } else { Expr::gate("and", links) })
    }

    fn comparison(&mut self, relation: &'static str, [left, right]: [Expr; 2]) -> Read<Expr> {
        let is_assignment = self.kind == Kind::Assignment && [":=", "="].contains(&relation);
        let atom = match (relation, &left) {
            (_, Expr::Variable(_)) if is_assignment => left.primed().with("=", right),
            (":=", _) => {
                return Err(self
                    .here()
                    .says("`:=` can only give a variable a value, in an assignment"));
            }
            ("!=", _) => left.with("=", right).negation(),
            ("==" | "=", _) => left.with("=", right),
            _ => left.with(relation, right),
        };
        let cause = match self.kind {
            Kind::State if relation == "=" => {
                let cause = "a single `=` is read as a comparison, as Hyst does; to SpaceEx it is an assignment";
                self.warnings.push(self.here().warns(cause));
                return Ok(atom);
            }
            Kind::State => return Ok(atom),
            _ if !atom.mentioned(true).is_empty() => return Ok(atom),
            Kind::Flow => "each part of a flow must have a derivative, such as x'",
            Kind::Assignment => {
                "this part of an assignment gives no new value; write x := e, or put it into the guard"
            }
        };
        Err(self.here().says(cause))
    }

    /// A sum or a product, which associates to the left.
    fn chain(&mut self, operators: &[&'static str; 2]) -> Read<Expr> {
        let operand = |own: &mut Self| {
            if operators[0] == "+" { own.chain(&["*", "/"]) } else { own.signed() }
        };
        let (depth, mut expr) = (self.depth, operand(self)?);
        while let Some(operator) = self.accept(operators) {
            self.deeper()?;
            let right = operand(self)?;
            expr = self.of_sort(expr, false)?.with(operator, self.of_sort(right, false)?);
        }
        self.depth = depth;
        Ok(expr)
    }

    fn signed(&mut self) -> Read<Expr> {
        let (base, has_minus) = self.operand()?;
        if self.accept(&["^"]).is_none() {
            return Ok(base);
        }
        let (exponent, _) = self.operand()?;
        if has_minus || self.accept(&["^"]).is_some() {
            return Err(self.here().says("tools disagree on -x^2 and on x^y^z; add brackets"));
        }
        Ok(self.of_sort(base, false)?.with("^", self.of_sort(exponent, false)?))
    }

    /// With its signs, and whether one of those is a minus.
    fn operand(&mut self) -> Read<(Expr, bool)> {
        self.deeper()?;
        let found = match self.accept(&["-", "+", "("]) {
            Some("(") => {
                let inner = self.gate("or")?;
                self.expect(")").map(|()| (inner, false))?
            }
            Some(sign) => match self.operand()? {
                unsigned if sign == "+" => unsigned,
                (Expr::Number(value), _) => (Expr::Number(-value), true),
                (other, _) => (Expr::Apply("-", vec![self.of_sort(other, false)?]), true),
            },
            None if self.rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') => {
                (self.numeral()?, false)
            }
            None => (self.named()?, false),
        };
        self.depth -= 1;
        Ok(found)
    }

    fn numeral(&mut self) -> Read<Expr> {
        let mut word = self.word(is_in_name).to_string();
        if word.ends_with(['e', 'E'])
            && let Some(sign) = self.accept(&["+", "-"])
        {
            word = word + sign + self.word(is_in_name);
        }
        let is_decimal = word.chars().all(|c| c.is_ascii_digit() || ".eE+-".contains(c));
        let value = if is_decimal {
            number::parse(&word)
        } else {
            Err(format!("`{word}` is not a number"))
        };
        value.map(Expr::Number).map_err(|cause| self.here().says(cause))
    }

    fn named(&mut self) -> Read<Expr> {
        let name = self.word(is_in_name);
        match name {
            "" => return Err(self.expected("a term")),
            "true" => return Ok(TRUE),
            "false" => return Ok(FALSE),
            _ if self.accept(&["("]).is_some() => return self.call(name),
            _ => {}
        }
        let value = self.scope.variable(name).map_err(|cause| self.here().says(cause))?;
        match (self.accept(&["'"]), &value) {
            (None, _) => Ok(value),
            _ if self.kind == Kind::State => {
                Err(self.here().says("only a flow or an assignment can have a prime"))
            }
            (_, Expr::Variable(_)) => Ok(value.primed()),
            _ => Err(self
                .here()
                .says(format!("`{name}` is mapped to a number, so it cannot change"))),
        }
    }

    fn call(&mut self, name: &str) -> Read<Expr> {
        if name == "loc" {
            let automaton = self.word(|c| c != ')').trim();
            self.expect(")")?;
            let relation = self.accept(&["==", "!=", "="]).ok_or_else(|| self.expected("`==`"))?;
            let location = self.word(|c| !c.is_whitespace() && !"&|)".contains(c));
            let at = self
                .scope
                .location(automaton, location)
                .map_err(|cause| self.here().says(cause))?;
            return Ok(if relation == "!=" { at.negation() } else { at });
        }
        let Some(function) = FUNCTIONS.iter().find(|own| **own == name) else {
            let known = FUNCTIONS.join(", ");
            return Err(self
                .here()
                .says(format!("the function `{name}` is not supported; these are: {known}")));
        };
        let argument = self.gate("or")?;
        self.expect(")")?;
        Ok(Expr::Apply(function, vec![self.of_sort(argument, false)?]))
    }
}
