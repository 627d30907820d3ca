//! S-expressions, with dReal's square brackets.

use self::Kind::{Keyword, List, Numeral, Symbol, Text, Vector};
use crate::diagnostic::{At, Place, Read};
use crate::limits::Limit;
use crate::number::is_numeral;
use crate::text::{DECIMAL_COMMA, stray};
use std::ops::Range;

#[derive(Clone, Debug)]
pub enum Kind {
    /// A symbol, without any bars.
    Symbol(Box<str>),
    Numeral(Box<str>),
    /// A keyword, with its colon.
    Keyword(Box<str>),
    Text(Box<str>),
    List(Box<[Sexpr]>),
    Vector(Box<[Sexpr]>),
}

#[derive(Clone, Debug)]
pub struct Sexpr {
    pub kind: Kind,
    pub place: Place,
    span: Range<u32>,
}

impl Sexpr {
    /// The bytes of the text that it was read from.
    pub fn span(&self) -> Range<usize> {
        self.span.start as usize..self.span.end as usize
    }

    pub fn as_symbol(&self) -> Option<&str> {
        if let Symbol(name) = &self.kind { Some(name) } else { None }
    }

    pub fn symbol(&self) -> Read<&str> {
        let name = self.as_symbol().ok_or_else(|| self.place.says("expected a name"))?;
        Limit::NameLength.check(name.len()).map(|()| name).at(self.place)
    }

    pub fn list(&self) -> Read<&[Sexpr]> {
        match &self.kind {
            List(items) => Ok(items),
            _ => Err(self.place.says("expected a list in round brackets")),
        }
    }

    pub fn vector(&self) -> Read<&[Sexpr]> {
        match &self.kind {
            Vector(items) => Ok(items),
            _ => Err(self.place.says("expected a list in square brackets")),
        }
    }
}

/// The work that a token counts as. It bounds the memory that S-expressions take.
const TOKEN_WORK: usize = 2;

/// A position in a text. It outlives the text, so that reading can go on when more has arrived.
#[derive(Clone, Debug, Default)]
pub struct Parser {
    offset: usize,
    place: Place,
    tokens: usize,
}

impl Parser {
    /// The next S-expression of `text`, if there is one.
    pub fn next(&mut self, text: &str) -> Read<Option<Sexpr>> {
        self.peek(text).map(|first| self.sexpr(text, first, 0)).transpose()
    }

    fn take<'t>(&mut self, text: &'t str, bytes: usize) -> &'t str {
        let taken = &text[self.offset..self.offset + bytes];
        self.place.advance(taken);
        self.offset += bytes;
        taken
    }

    /// Skips white space and comments, and returns the character after them.
    fn peek(&mut self, text: &str) -> Option<char> {
        loop {
            let rest = &text[self.offset..];
            match rest.chars().next()? {
                ';' => self.take(text, rest.find('\n').unwrap_or(rest.len())),
                space if space.is_ascii_whitespace() => self.take(text, 1),
                other => return Some(other),
            };
        }
    }

    fn sexpr(&mut self, text: &str, first: char, depth: usize) -> Read<Sexpr> {
        let place = self.place;
        let start = self.offset;
        let rest = &text[self.offset..];
        self.tokens += 1;
        Limit::Expansion.check(self.tokens * TOKEN_WORK).at(place)?;
        Limit::Nesting.check(depth).at(place)?;
        let kind = match first {
            '(' => List(self.items(text, ')', depth)?),
            '[' => Vector(self.items(text, ']', depth)?),
            '|' => Symbol(self.quoted(text, '|')?.into()),
            '"' => {
                let mut pieces = vec![self.quoted(text, '"')?];
                while text[self.offset..].starts_with('"') {
                    pieces.push(self.quoted(text, '"')?);
                }
                Text(pieces.join("\"").into())
            }
            ')' | ']' => return Err(place.says(format!("this `{first}` closes nothing"))),
            ',' if is_numeral(&rest[1..]) => return Err(place.says(DECIMAL_COMMA)),
            _ if in_word(first) => {
                let word = self.take(text, rest.find(|c| !in_word(c)).unwrap_or(rest.len()));
                match first {
                    ':' => Keyword(word.into()),
                    _ if is_numeral(word) => Numeral(word.into()),
                    _ => Symbol(word.into()),
                }
            }
            _ => return Err(place.says(stray(first))),
        };
        Ok(Sexpr { kind, place, span: start as u32..self.offset as u32 })
    }

    fn items(&mut self, text: &str, close: char, depth: usize) -> Read<Box<[Sexpr]>> {
        let opened = self.place;
        self.take(text, 1);
        let mut items = Vec::new();
        loop {
            match self.peek(text) {
                None => return Err(opened.says(format!("this bracket has no closing `{close}`"))),
                Some(',') if close == ']' => _ = self.take(text, 1),
                Some(next) if next == close => {
                    self.take(text, 1);
                    return Ok(items.into());
                }
                Some(next) => items.push(self.sexpr(text, next, depth + 1)?),
            }
        }
    }

    fn quoted<'t>(&mut self, text: &'t str, quote: char) -> Read<&'t str> {
        let unclosed = || self.place.says(format!("this `{quote}` is never closed"));
        let length = text[self.offset + 1..].find(quote).ok_or_else(unclosed)?;
        Ok(&self.take(text, length + 2)[1..=length])
    }
}

fn in_word(character: char) -> bool {
    character.is_ascii_alphanumeric() || "~!@$%^&*_-+=<>.?/':#".contains(character)
}
