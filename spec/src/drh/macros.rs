//! `#define`, expanded token by token.
//!
//! A body or an argument that is an arithmetic expression is inserted as if in brackets. The C
//! preprocessor inserts none, and dReach does either, so we warn where the two would differ.
//!
//! A long body that is a term is kept apart, and one token stands for it. That means the same, but
//! macros that use each other many times, as the layers of a network do, stay small.

use super::token::Token;
use crate::context::Context;
use crate::diagnostic::{At, Read};
use crate::formula::Comparison;
use crate::limits::Limit;
use crate::number::is_numeral;
use std::collections::{HashMap, HashSet};
use std::mem::take;

/// A term of more tokens than this is shared.
const LONGEST_PASTED: usize = 24;

/// A text whose macros are expanded, and the bodies of those that are shared.
pub struct Expanded<'t> {
    pub tokens: Vec<Token<'t>>,
    pub bodies: Vec<Vec<Token<'t>>>,
}

struct Macro<'t> {
    parameters: Option<Vec<&'t str>>,
    body: Vec<Token<'t>>,
}

struct Expander<'c, 't> {
    context: &'c mut Context,
    /// The macros being expanded, to catch recursion.
    active: HashSet<&'t str>,
    depth: usize,
    /// Each token that a macro gives costs 2.
    work: usize,
    /// For each pair of brackets that was added, the name that it replaced and its loosest
    /// operator.
    expansions: Vec<(&'t str, Level)>,
    bodies: Vec<Vec<Token<'t>>>,
    /// What stands for each macro that has been shared since the last `#define`.
    stand_ins: HashMap<&'t str, Vec<Token<'t>>>,
}

type Macros<'t> = HashMap<&'t str, Macro<'t>>;

/// The parameters of the macro that is being expanded, each with its argument.
type Arguments<'a, 't> = &'a [(&'t str, Vec<Token<'t>>)];

/// The tokens with their macros expanded.
pub fn expand<'t>(tokens: &[Token<'t>], context: &mut Context) -> Read<Expanded<'t>> {
    let mut expander = Expander {
        context,
        active: HashSet::new(),
        depth: 0,
        work: 0,

        expansions: Vec::new(),
        bodies: Vec::new(),
        stand_ins: HashMap::new(),
    };
    let mut macros = Macros::new();
    let mut pending = Vec::new();
    let mut output = Vec::new();
    for line in tokens.chunk_by(|_, next| !next.starts_line) {
        if line[0].text == "#" {
            output.extend(expander.expand(&take(&mut pending), &macros, &[])?);
            let (name, definition) = define(line)?;
            macros.insert(name, definition);
            expander.stand_ins.clear();
        } else {
            pending.extend(line);
        }
    }
    output.extend(expander.expand(&pending, &macros, &[])?);
    let bodies = take(&mut expander.bodies);
    for text in bodies.iter().chain([&output]) {
        expander.warn_of_brackets(text.iter(), "(", splits_from_the_left);
        expander.warn_of_brackets(text.iter().rev(), ")", splits_from_the_right);
    }
    Ok(Expanded { tokens: output, bodies })
}

fn define<'t>(line: &[Token<'t>]) -> Read<(&'t str, Macro<'t>)> {
    let (name, rest) = match line {
        [_, directive, name, rest @ ..] if directive.text == "define" && name.is_name() => {
            (name, rest)
        }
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
    let mut found = Vec::new();
    let mut start = 1;
    let mut depth = 0;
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

impl<'t> Expander<'_, 't> {
    fn expand(
        &mut self,
        mut input: &[Token<'t>],
        macros: &Macros<'t>,
        bound: Arguments<'_, 't>,
    ) -> Read<Vec<Token<'t>>> {
        let mut output: Vec<Token<'t>> = Vec::new();
        self.depth += 1;
        while let Some(token) = input.split_off_first() {
            Limit::Nesting.check(self.depth).at(token.place)?;
            let text = match self.replace(token, &mut input, macros, bound)? {
                Some(text) => text,
                None => self.replace_primed(token, macros, bound)?,
            };
            if self.depth > 1 {
                self.work += text.len() + 1 + bound.len();
            }
            Limit::MacroTokens.check(self.work / 2).at(token.place)?;
            match loosest_operator(&text) {
                None | Some(Level::Operand) => output.extend(text),
                Some(loosest) => output.extend(self.in_brackets(token, text, loosest)),
            }
        }
        self.depth -= 1;
        Ok(output)
    }

    fn in_brackets(
        &mut self,
        name: &Token<'t>,
        text: Vec<Token<'t>>,
        loosest: Level,
    ) -> Vec<Token<'t>> {
        let expansion = Some(self.expansions.len() as u32);
        self.expansions.push((name.text, loosest));
        let bracket = |text| vec![Token { text, expansion, ..*name }];
        [bracket("("), text, bracket(")")].concat()
    }

    /// The expansion of a macro without parameters, or what stands for it if it is a long term.
    fn share(&mut self, name: &Token<'t>, text: Vec<Token<'t>>) -> Vec<Token<'t>> {
        let is_logical = |token: &Token| {
            Comparison::named(token.text).is_some() || ["true", "false"].contains(&token.text)
        };
        let is_long_term = text.len() > LONGEST_PASTED && !text.iter().any(is_logical);
        let Some(loosest) = loosest_operator(&text).filter(|_| is_long_term) else { return text };
        let token = Token { shared: Some(self.bodies.len() as u32), ..*name };
        self.bodies.push(text);
        let stand_in = self.in_brackets(name, vec![token], loosest);
        self.stand_ins.insert(name.text, stand_in.clone());
        stand_in
    }

    /// What a token stands for, if it is a parameter or a use of a macro.
    fn replace(
        &mut self,
        token: &Token<'t>,
        input: &mut &[Token<'t>],
        macros: &Macros<'t>,
        bound: Arguments<'_, 't>,
    ) -> Read<Option<Vec<Token<'t>>>> {
        if let Some((_, argument)) = bound.iter().find(|(parameter, _)| *parameter == token.text) {
            return Ok(Some(argument.clone()));
        }
        let is_called = input.first().is_some_and(|next| next.text == "(");
        let definition = macros
            .get(token.text)
            .filter(|definition| is_called || definition.parameters.is_none());
        definition.map(|definition| self.call(token, definition, input, macros, bound)).transpose()
    }

    /// In `x'`, an `x` that stands for another name gives that name, and then the token `'`.
    fn replace_primed(
        &mut self,
        token: &Token<'t>,
        macros: &Macros<'t>,
        bound: Arguments<'_, 't>,
    ) -> Read<Vec<Token<'t>>> {
        let Some(stem) = token.text.strip_suffix('\'') else { return Ok(vec![*token]) };
        match self.replace(&Token { text: stem, ..*token }, &mut &[][..], macros, bound)?.as_deref()
        {
            Some(&[name]) if name.is_name() => {
                return Ok(vec![name, Token { text: "'", ..*token }]);
            }
            Some(_) => self.context.refuse(
                token.place.says(format!("`{stem}` has a prime, so it must stand for a name")),
            )?,
            None => {}
        }
        Ok(vec![*token])
    }

    /// Warns of each added `bracket` without which the written token before it would split its
    /// contents.
    fn warn_of_brackets<'s>(
        &mut self,
        tokens: impl Iterator<Item = &'s Token<'s>>,
        bracket: &str,
        splits: fn(&str, Level) -> bool,
    ) {
        let mut neighbour = "";
        for token in tokens {
            match token.expansion.map(|expansion| self.expansions[expansion as usize]) {
                None => neighbour = token.text,
                Some((name, loosest)) if token.text == bracket && splits(neighbour, loosest) => {
                    self.context.warn(
                        token.place,
                        format!(
                            "`{name}` means two things here: it is read as if in brackets, but \
                             the C preprocessor would insert it bare; add the brackets that you \
                             mean"
                        ),
                    )
                }
                Some(_) => {}
            }
        }
    }

    /// Expands one use of a macro, taking its arguments from the front of `input`.
    fn call(
        &mut self,
        name: &Token<'t>,
        definition: &Macro<'t>,
        input: &mut &[Token<'t>],
        macros: &Macros<'t>,
        bound: Arguments<'_, 't>,
    ) -> Read<Vec<Token<'t>>> {
        let mut inner = Vec::new();
        if let Some(parameters) = &definition.parameters {
            let (given, rest) = arguments(input)?;
            self.work += input.len() - rest.len();
            Limit::MacroTokens.check(self.work / 2).at(name.place)?;
            *input = rest;
            if given.len() != parameters.len() {
                let expected = parameters.len();
                let given = given.len();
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
        let mut text = match self.stand_ins.get(name.text) {
            Some(stand_in) => stand_in.clone(),
            None => self.expand(&definition.body, macros, &inner)?,
        };
        if definition.parameters.is_none() && self.context.format.shares_macros() {
            text = self.share(name, text);
        }
        self.active.remove(name.text);
        // A warning about an added bracket belongs where the outermost macro is used.
        text.iter_mut()
            .filter(|token| token.expansion.is_some())
            .for_each(|token| token.place = name.place);
        Ok(text)
    }
}

/// Operators, from the loosest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Sum,
    Product,
    Sign,
    Power,
    /// There is none.
    Operand,
}

/// The loosest operator outside brackets, if the tokens may be an arithmetic expression.
fn loosest_operator(tokens: &[Token]) -> Option<Level> {
    let mut depth = 0;
    let mut after_operand = false;
    let mut levels = Vec::new();
    for token in tokens {
        depth += i32::from(token.text == "(") - i32::from(token.text == ")");
        let level = match token.text {
            _ if depth > 0 => None,
            "+" | "-" if after_operand => Some(Level::Sum),
            "+" | "-" => Some(Level::Sign),
            "*" | "/" if after_operand => Some(Level::Product),
            "^" if after_operand => Some(Level::Power),
            text if text == ")" || text == "'" || token.is_name() || is_numeral(text) => None,
            _ => return None,
        };
        after_operand = level.is_none();
        levels.extend(level);
    }
    (depth == 0 && after_operand).then(|| levels.into_iter().min().unwrap_or(Level::Operand))
}

/// Whether an operator would take the start of an expression after it that had no brackets.
fn splits_from_the_left(operator: &str, loosest: Level) -> bool {
    match loosest {
        Level::Sum => ["-", "*", "/", "^"].contains(&operator),
        Level::Product => ["/", "^"].contains(&operator),
        Level::Sign | Level::Power | Level::Operand => false,
    }
}

/// Whether an operator would take the end of an expression before it that had no brackets.
fn splits_from_the_right(operator: &str, loosest: Level) -> bool {
    match loosest {
        Level::Sum => ["*", "/", "^"].contains(&operator),
        Level::Operand => false,
        _ => operator == "^",
    }
}
