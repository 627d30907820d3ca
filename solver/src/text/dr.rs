//! dReal4's `.dr` format, translated to SMT2. The certificate is about the translation.
//!
//! Each statement starts on the line that it had, so the line of a warning holds for both texts.

use deltacert_spec::limits::Limit;
use deltacert_spec::number::{is_numeral, parse};
use deltacert_spec::{Diagnostic, Place};
use std::collections::HashSet;

type Read<T> = Result<T, Diagnostic>;

const SECTIONS: [&str; 3] = ["var", "ctr", "cost"];
const COMPARISONS: [&str; 5] = ["=", "<", "<=", ">", ">="];
const RESERVED: [&str; 6] = ["and", "or", "not", "implies", "true", "false"];

/// The functions of one argument, and those of two.
const FUNCTIONS: [&str; 2] = [
    "abs sqrt exp log sin cos tan asin acos atan arcsin arccos arctan sinh cosh tanh",
    "atan2 arctan2 pow min max",
];

/// A bracket takes about as much stack here as this many levels do in the SMT2 reader.
const LEVELS_PER_BRACKET: usize = 4;

#[derive(Clone, Copy)]
struct Token<'t> {
    /// Empty at the end of the file.
    text: &'t str,
    place: Place,
}

fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
}

fn token_length(rest: &str) -> Option<usize> {
    let run = |from: usize, is_wanted: fn(char) -> bool| {
        rest[from..].find(|c| !is_wanted(c)).map_or(rest.len(), |length| from + length)
    };
    if ["<=", ">=", "=>"].iter().any(|operator| rest.starts_with(operator)) {
        Some(2)
    } else if rest.starts_with(|c| "()[],;:+-*/^=<>".contains(c)) {
        Some(1)
    } else if is_numeral(rest) {
        let length = run(0, |c| c.is_ascii_alphanumeric() || c == '.');
        let has_sign =
            rest[..length].ends_with(['e', 'E']) && rest[length..].starts_with(['+', '-']);
        Some(if has_sign { run(length + 1, |c| c.is_ascii_digit()) } else { length })
    } else {
        is_name(rest).then(|| run(0, |c| c.is_ascii_alphanumeric() || c == '_' || c == '.'))
    }
}

fn tokens(mut rest: &str) -> Read<Vec<Token<'_>>> {
    let (mut place, mut tokens) = (Place::START, Vec::new());
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '#' => rest.find('\n').unwrap_or(rest.len()),
            _ if first.is_ascii_whitespace() => 1,
            _ => {
                let stray = || place.says(format!("`{first}` has no meaning in a .dr file"));
                let length = token_length(rest).ok_or_else(stray)?;
                tokens.push(Token { text: &rest[..length], place });
                length
            }
        };
        place.advance(&rest[..length]);
        rest = &rest[length..];
    }
    tokens.push(Token { text: "", place });
    Ok(tokens)
}

/// A term or a formula, as SMT2. A bracket may hold either, so one grammar reads both.
struct Phrase {
    text: String,
    is_formula: bool,
    place: Place,
}

impl Phrase {
    fn into_text(self, is_formula: bool) -> Read<String> {
        match (is_formula, self.is_formula) {
            (true, false) => Err(self.place.says("expected a formula, but this is a number")),
            (false, true) => Err(self.place.says("expected a number, but this is a formula")),
            _ => Ok(self.text),
        }
    }
}

struct Translator<'t> {
    tokens: Vec<Token<'t>>,
    position: usize,
    depth: usize,
    declared: HashSet<&'t str>,
    output: String,
    /// The line that the output has reached.
    line: u32,
}

/// The SMT2 script for a `.dr` text. The stack must be deep, as `with_deep_stack` makes it.
pub fn translate(source: &str) -> Read<String> {
    let (declared, output) = Default::default();
    let mut translator =
        Translator { tokens: tokens(source)?, position: 0, depth: 0, declared, output, line: 1 };
    translator.file()?;
    Ok(translator.output + "\n(check-sat)\n")
}

impl<'t> Translator<'t> {
    fn peek(&self) -> Token<'t> {
        self.tokens[self.position]
    }

    fn accept(&mut self, choices: &[&str]) -> Option<&'t str> {
        let text = Some(self.peek().text).filter(|text| choices.contains(text))?;
        self.position += 1;
        Some(text)
    }

    fn expected(&self, what: &str) -> Diagnostic {
        let Token { text, place } = self.peek();
        let found =
            if text.is_empty() { "the file ends".into() } else { format!("found `{text}`") };
        place.says(format!("expected {what}, but {found}"))
    }

    fn expect(&mut self, text: &str) -> Read<()> {
        self.accept(&[text]).map(drop).ok_or_else(|| self.expected(&format!("`{text}`")))
    }

    fn is_heading(&self) -> bool {
        self.tokens.get(self.position + 1).is_some_and(|token| token.text == ":")
    }

    fn accept_heading(&mut self, name: &str) -> bool {
        let is_next = self.is_heading() && self.peek().text == name;
        self.position += if is_next { 2 } else { 0 };
        is_next
    }

    fn emit(&mut self, place: Place, command: &str) {
        let is_same_line = place.line == self.line && !self.output.is_empty();
        self.output +=
            &if is_same_line { " ".into() } else { "\n".repeat((place.line - self.line) as usize) };
        self.output += command;
        self.line = place.line;
    }

    fn file(&mut self) -> Read<()> {
        if self.accept_heading("prec") {
            let Token { text, place } = self.peek();
            parse(text)
                .ok()
                .filter(|delta| *delta > 0)
                .ok_or_else(|| self.expected("a positive precision"))?;
            self.position += 1;
            self.accept(&[";"]);
            self.emit(place, &format!("(set-info :precision {text})"));
        }
        if !self.is_heading() || self.peek().text != "var" {
            return Err(self.expected("`var:`"));
        }
        let mut has_cost = false;
        while let Some(section) = SECTIONS.into_iter().find(|name| self.accept_heading(name)) {
            while !self.peek().text.is_empty() && !self.is_heading() {
                let place = self.peek().place;
                let command = match section {
                    "var" => self.declaration()?,
                    "ctr" => format!("(assert {})", self.implication()?.into_text(true)?),
                    _ if !std::mem::replace(&mut has_cost, true) => {
                        format!("(minimize {})", self.term()?)
                    }
                    _ => return Err(place.says(SEVERAL_COSTS)),
                };
                self.expect(";")?;
                self.emit(place, &command);
            }
        }
        match self.peek().text {
            "" => Ok(()),
            _ => Err(self
                .expected("one of the sections var:, ctr: and cost:; prec: can only come first")),
        }
    }

    /// `[lo, hi] name`, or `value name`.
    fn declaration(&mut self) -> Read<String> {
        let (lower, upper) = match self.accept(&["["]) {
            Some(_) => {
                let ends = (self.term()?, self.expect(",").and_then(|()| self.term())?);
                self.expect("]").map(|()| ends)?
            }
            None if is_name(self.peek().text) => {
                return Err(self.expected("a range, as in [0, 1] x"));
            }
            None => self.term().map(|value| (value.clone(), value))?,
        };
        let Token { text: name, place } = self.peek();
        if !is_name(name) || RESERVED.contains(&name) {
            return Err(self.expected("a name"));
        } else if !self.declared.insert(name) {
            return Err(place.says(format!("`{name}` is declared already")));
        }
        self.position += 1;
        Ok(format!("(declare-const {name} Real [{lower}, {upper}])"))
    }

    fn term(&mut self) -> Read<String> {
        self.sum()?.into_text(false)
    }

    /// Operands between some operators. `join` gets the first, and each other with its operator.
    fn chain(
        &mut self,
        operators: &[&str],
        operand: fn(&mut Self) -> Read<Phrase>,
        [takes_formulas, is_formula]: [bool; 2],
        join: fn(String, Vec<(&str, String)>) -> String,
    ) -> Read<Phrase> {
        let (first, mut others) = (operand(self)?, Vec::new());
        while let Some(operator) = self.accept(operators) {
            others.push((operator, operand(self)?.into_text(takes_formulas)?));
        }
        if others.is_empty() {
            return Ok(first);
        }
        let place = first.place;
        Ok(Phrase { text: join(first.into_text(takes_formulas)?, others), is_formula, place })
    }

    fn implication(&mut self) -> Read<Phrase> {
        self.chain(&["implies", "=>"], Self::disjunction, [true, true], |a, others| {
            list("=>", a, others)
        })
    }

    fn disjunction(&mut self) -> Read<Phrase> {
        self.chain(&["or"], Self::conjunction, [true, true], |a, others| list("or", a, others))
    }

    fn conjunction(&mut self) -> Read<Phrase> {
        self.chain(&["and"], Self::negation, [true, true], |a, others| list("and", a, others))
    }

    fn negation(&mut self) -> Read<Phrase> {
        let place = self.peek().place;
        if self.accept(&["not"]).is_some() {
            let text = format!("(not {})", self.nested(Self::negation)?.into_text(true)?);
            return Ok(Phrase { text, is_formula: true, place });
        }
        let left = self.sum()?;
        let Some(how) = self.accept(&COMPARISONS) else { return Ok(left) };
        let text = format!("({how} {} {})", left.into_text(false)?, self.term()?);
        match self.peek() {
            next if COMPARISONS.contains(&next.text) => {
                Err(next.place.says("comparisons do not chain: write 1 <= x and x <= 2"))
            }
            _ => Ok(Phrase { text, is_formula: true, place }),
        }
    }

    fn sum(&mut self) -> Read<Phrase> {
        self.chain(&["+", "-"], Self::product, [false, false], |a, others| {
            mixed(["+", "-", "-"], a, others)
        })
    }

    fn product(&mut self) -> Read<Phrase> {
        self.chain(&["*", "/"], Self::signed, [false, false], |a, others| {
            mixed(["*", "/", "/ 1"], a, others)
        })
    }

    /// A sign binds more loosely than `^`, which associates to the right.
    fn signed(&mut self) -> Read<Phrase> {
        let place = self.peek().place;
        let text = match self.accept(&["+", "-"]) {
            Some(sign) => match self.nested(Self::signed)?.into_text(false)? {
                operand if sign == "+" => operand,
                operand if operand.starts_with(|c: char| c.is_ascii_digit()) => {
                    format!("-{operand}")
                }
                operand => format!("(- {operand})"),
            },
            None => match self.primary()? {
                base if self.accept(&["^"]).is_none() => return Ok(base),
                base => format!(
                    "(^ {} {})",
                    base.into_text(false)?,
                    self.nested(Self::signed)?.into_text(false)?
                ),
            },
        };
        Ok(Phrase { text, is_formula: false, place })
    }

    fn nested(&mut self, read: fn(&mut Self) -> Read<Phrase>) -> Read<Phrase> {
        if LEVELS_PER_BRACKET * self.depth >= Limit::Nesting.maximum() {
            return Err(self
                .peek()
                .place
                .says(format!("past the limit of {} levels of nesting", self.depth)));
        }
        self.depth += 1;
        let phrase = read(self);
        self.depth -= 1;
        phrase
    }

    fn primary(&mut self) -> Read<Phrase> {
        let Token { text, place } = self.peek();
        let is_formula = ["true", "false"].contains(&text);
        if text != "("
            && !is_numeral(text)
            && (!is_name(text) || RESERVED.contains(&text))
            && !is_formula
        {
            return Err(self.expected("a term"));
        }
        self.position += 1;
        let text = match text {
            "(" => {
                return self
                    .nested(Self::implication)
                    .and_then(|inner| self.expect(")").map(|()| inner));
            }
            _ if is_numeral(text) => {
                parse(text).map(|_| text.into()).map_err(|cause| place.says(cause))?
            }
            _ if self.accept(&["("]).is_some() => self.call(text, place)?,
            _ if is_formula || text == "pi" || self.declared.contains(text) => text.into(),
            _ => return Err(place.says(format!("`{text}` is not declared"))),
        };
        Ok(Phrase { text, is_formula, place })
    }

    fn call(&mut self, name: &str, place: Place) -> Read<String> {
        let more = FUNCTIONS.iter().position(|names| names.split(' ').any(|known| known == name));
        let more = more.ok_or_else(|| place.says(format!("`{name}` is not a known function")))?;
        let mut text = format!("({name}");
        for closer in std::iter::repeat_n(",", more).chain([")"]) {
            text = format!("{text} {}", self.nested(Self::sum)?.into_text(false)?);
            self.expect(closer)?;
        }
        Ok(text + ")")
    }
}

const SEVERAL_COSTS: &str = "there is a cost already, and bounds are proved for just one; add them \
                             up with weights, or make all but one into constraints";

fn list(head: &str, first: String, others: Vec<(&str, String)>) -> String {
    others.into_iter().fold(format!("({head} {first}"), |text, (_, operand)| text + " " + &operand)
        + ")"
}

/// One flat list for a chain of an operation and its inverse, however long it is.
fn mixed(
    [plain, inverse, invert]: [&str; 3],
    first: String,
    mut others: Vec<(&str, String)>,
) -> String {
    if others.iter().all(|(operator, _)| *operator == inverse) {
        return list(inverse, first, others);
    }
    for (_, operand) in others.iter_mut().filter(|(operator, _)| *operator == inverse) {
        *operand = format!("({invert} {operand})");
    }
    list(plain, first, others)
}
