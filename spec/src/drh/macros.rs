//! `#define`, expanded token by token.
//!
//! A body or an argument that is an arithmetic expression is inserted as if in brackets. The C
//! preprocessor inserts none, and dReach does either, so we warn where the two would differ.

use super::token::Token;
use crate::diagnostic::{At, Diagnostic, Read};
use crate::limits::Limit;
use std::collections::{HashMap, HashSet};

struct Macro<'t> {
    parameters: Option<Vec<&'t str>>,
    body: Vec<Token<'t>>,
}

#[derive(Default)]
struct Expander<'t> {
    /// The macros being expanded, to catch recursion.
    active: HashSet<&'t str>,
    depth: usize,
    work: usize,
    warnings: Vec<Diagnostic>,
}

type Macros<'t> = HashMap<&'t str, Macro<'t>>;

/// The tokens with their macros expanded, and the warnings.
pub(super) fn expand<'t>(tokens: &[Token<'t>]) -> Read<(Vec<Token<'t>>, Vec<Diagnostic>)> {
    let (mut macros, mut expander) = (Macros::new(), Expander::default());
    let (mut pending, mut output) = (Vec::new(), Vec::new());
    for line in tokens.chunk_by(|_, next| !next.starts_line) {
        if line[0].text == "#" {
            output.extend(expander.expand(&std::mem::take(&mut pending), &macros, &[])?);
            let (name, definition) = define(line)?;
            macros.insert(name, definition);
        } else {
            pending.extend(line);
        }
    }
    output.extend(expander.expand(&pending, &macros, &[])?);
    Ok((output, expander.warnings))
}

fn define<'t>(line: &[Token<'t>]) -> Read<(&'t str, Macro<'t>)> {
    let (name, rest) = match line {
        [_, directive, name, rest @ ..] if directive.text == "define" && name.is_name() => (name, rest),
        _ => return Err(line[0].place.says("expected `#define NAME body`")),
    };
    if !rest.first().is_some_and(|t| t.text == "(" && t.offset == name.offset + name.text.len()) {
        return Ok((name.text, Macro { parameters: None, body: rest.to_vec() }));
    }
    let (parameters, body) = arguments(rest)?;
    let parameters = parameters.iter().map(|parameter| match parameter {
        [parameter] if parameter.is_name() => Ok(parameter.text),
        _ => Err(name.place.says("a macro's parameters must be names")),
    });
    let parameters = Some(parameters.collect::<Result<_, _>>()?);
    Ok((name.text, Macro { parameters, body: body.to_vec() }))
}

type Tokens<'s, 't> = &'s [Token<'t>];

/// Splits `(a, b) rest` into the arguments and the rest.
fn arguments<'s, 't>(tokens: Tokens<'s, 't>) -> Read<(Vec<Tokens<'s, 't>>, Tokens<'s, 't>)> {
    let (mut found, mut start, mut depth) = (Vec::new(), 1, 0);
    for (index, token) in tokens.iter().enumerate() {
        depth += i32::from(token.text == "(") - i32::from(token.text == ")");
        if depth == 0 || (depth == 1 && token.text == ",") {
            found.extend((index > 1 || depth == 1).then(|| &tokens[start..index]));
            start = index + 1;
        }
        if depth == 0 {
            return Ok((found, &tokens[start..]));
        }
    }
    Err(tokens[0].place.says("this bracket has no closing `)`"))
}

impl<'t> Expander<'t> {
    fn expand(
        &mut self, mut input: &[Token<'t>], macros: &Macros<'t>, bound: &[(&str, Vec<Token<'t>>)],
    ) -> Read<Vec<Token<'t>>> {
        let mut output: Vec<Token<'t>> = Vec::new();
        self.depth += 1;
        while let [token, rest @ ..] = input {
            input = rest;
            Limit::Nesting.check(self.depth).at(token.place)?;
            let called = rest.first().is_some_and(|next| next.text == "(");
            let argument = bound.iter().find(|(parameter, _)| *parameter == token.text);
            let text = match (argument, macros.get(token.text)) {
                (Some((_, argument)), _) => argument.clone(),
                (None, Some(definition)) if called || definition.parameters.is_none() => {
                    self.call(token, definition, &mut input, macros, bound)?
                }
                _ => vec![*token],
            };
            self.work += text.len() + 1 + bound.len();
            Limit::MacroTokens.check(self.work / 2).at(token.place)?;
            let Some(loosest) = loosest_operator(&text) else {
                output.extend(text);
                continue;
            };
            let (before, after) = (output.last().map_or("", |t| t.text), input.first().map_or("", |t| t.text));
            if binds_tighter(before, after, loosest) {
                self.warnings.push(token.place.says(format!(
                    "`{}` means two things here: it is read as if in brackets, but the C \
                     preprocessor would insert it bare; add the brackets that you mean",
                    token.text
                )));
            }
            output.push(Token { text: "(", ..*token });
            output.extend(text);
            output.push(Token { text: ")", ..*token });
        }
        self.depth -= 1;
        Ok(output)
    }

    /// Expands one use of a macro, taking its arguments from the front of `input`.
    fn call(
        &mut self, name: &Token<'t>, definition: &Macro<'t>, input: &mut &[Token<'t>], macros: &Macros<'t>,
        bound: &[(&str, Vec<Token<'t>>)],
    ) -> Read<Vec<Token<'t>>> {
        let mut inner = Vec::new();
        if let Some(parameters) = &definition.parameters {
            let (given, rest) = arguments(input)?;
            self.work += input.len() - rest.len();
            Limit::MacroTokens.check(self.work / 2).at(name.place)?;
            *input = rest;
            if given.len() != parameters.len() {
                let (expected, given) = (parameters.len(), given.len());
                let cause = format!("`{}` takes {expected} arguments, but has {given}", name.text);
                return Err(name.place.says(cause));
            }
            for (parameter, argument) in parameters.iter().zip(given) {
                inner.push((*parameter, self.expand(argument, macros, bound)?));
            }
        }
        if !self.active.insert(name.text) {
            return Err(name.place.says(format!("the macro `{}` is recursive", name.text)));
        }
        let text = self.expand(&definition.body, macros, &inner);
        self.active.remove(name.text);
        text
    }
}

/// Operators, from the loosest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Sum,
    Product,
    Sign,
    Power,
}

/// The loosest operator outside brackets, if the tokens are an arithmetic expression with one.
fn loosest_operator(tokens: &[Token]) -> Option<Level> {
    let (mut depth, mut after_operand, mut levels) = (0, false, Vec::new());
    for token in tokens {
        depth += i32::from(token.text == "(") - i32::from(token.text == ")");
        let level = match token.text {
            _ if depth > 0 => None,
            "+" | "-" if after_operand => Some(Level::Sum),
            "+" | "-" => Some(Level::Sign),
            "*" | "/" if after_operand => Some(Level::Product),
            "^" if after_operand => Some(Level::Power),
            text if text == ")" || token.is_name() || crate::number::is_numeral(text) => None,
            _ => return None,
        };
        after_operand = level.is_none();
        levels.extend(level);
    }
    levels.into_iter().min().filter(|_| depth == 0 && after_operand)
}

/// Whether a neighbouring operator would take part of an expression that had no brackets.
fn binds_tighter(before: &str, after: &str, loosest: Level) -> bool {
    let (left, right): (&[&str], &[&str]) = match loosest {
        Level::Sum => (&["-", "*", "/", "^"], &["*", "/", "^"]),
        Level::Product => (&["/", "^"], &["^"]),
        Level::Sign | Level::Power => (&[], &["^"]),
    };
    left.contains(&before) || right.contains(&after)
}
