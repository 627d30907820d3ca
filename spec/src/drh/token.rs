//! The tokens of a model.

use crate::context::Context;
use crate::diagnostic::{At, Place, Read};
use crate::limits::Limit;
use crate::number::is_numeral;
use crate::text::stray;

#[derive(Clone, Copy, Debug, Default)]
pub struct Token<'t> {
    pub text: &'t str,
    pub place: Place,
    /// Where the token starts in the source, in bytes.
    pub offset: usize,
    /// Whether it is the first token of its line. A line that ends in `\` goes on.
    pub starts_line: bool,
    /// For a bracket that a macro's expansion added, the number of that expansion.
    pub expansion: Option<u32>,
    /// For the name of a macro that is shared and not pasted, the number of its body.
    pub shared: Option<u32>,
}

impl Token<'_> {
    pub fn is_name(&self) -> bool {
        self.text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') && self.text != "d/dt"
    }
}

pub fn tokens<'t>(source: &'t str, context: &mut Context) -> Read<Vec<Token<'t>>> {
    let mut place = Place::START;
    let mut offset = 0;
    let mut starts_line = true;
    let mut tokens = Vec::new();
    while let Some(first) = source[offset..].chars().next() {
        let rest = &source[offset..];
        let length = if rest.starts_with("//") {
            rest.find('\n').unwrap_or(rest.len())
        } else if let Some(comment) = rest.strip_prefix("/*") {
            let length =
                comment.find("*/").ok_or_else(|| place.says("this comment is never closed"))?;
            if comment[..length].contains("/*") {
                context.warn(place, "this comment runs on into another; is its `*/` missing?");
            }
            length + 4
        } else if rest.starts_with("\\\n") {
            2
        } else if first.is_ascii_whitespace() {
            starts_line |= first == '\n';
            1
        } else {
            let length = token_length(rest).ok_or_else(|| place.says(stray(first)))?;
            let opens_line = |token: &Token| token.starts_line && token.text == "(";
            if &rest[..length] == "component" && tokens.last().is_some_and(opens_line) {
                return Err(place.says("networks of automata are not supported"));
            }
            tokens.push(Token {
                text: &rest[..length],
                place,
                offset,
                starts_line,
                expansion: None,
                shared: None,
            });
            let name_length = if first.is_ascii_digit() { 0 } else { length };
            Limit::Tokens.check(tokens.len()).at(place)?;
            Limit::NameLength.check(name_length).at(place)?;
            starts_line = false;
            length
        };
        place.advance(&rest[..length]);
        offset += length;
    }
    Ok(tokens)
}

fn token_length(rest: &str) -> Option<usize> {
    let run = |from: usize, wanted: fn(char) -> bool| {
        rest[from..].find(|c| !wanted(c)).map_or(rest.len(), |length| from + length)
    };
    let name = run(0, |c| c.is_ascii_alphanumeric() || c == '_' || c == '\'');
    if rest.strip_prefix("d/dt").is_some_and(|after| after.trim_start().starts_with('[')) {
        Some(4)
    } else if let Some(operator) = ["==>", "<=", ">="].iter().find(|o| rest.starts_with(**o)) {
        Some(operator.len())
    } else if rest.starts_with(|c| "()[]{},;:@+-*/^=<>#".contains(c)) {
        Some(1)
    } else if is_numeral(rest) {
        let mantissa = run(0, |c| c.is_ascii_digit() || c == '.');
        let end = rest[mantissa..].strip_prefix(['e', 'E']).map_or(mantissa, |exponent| {
            let sign = usize::from(exponent.starts_with(['+', '-']));
            run(mantissa + 1 + sign, |c| c.is_ascii_digit())
        });
        let suffix = &rest[end..run(end, |c| c.is_ascii_alphanumeric() || c == '_')];
        Some(end + usize::from(suffix == "d"))
    } else {
        rest.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_').then_some(name)
    }
}
