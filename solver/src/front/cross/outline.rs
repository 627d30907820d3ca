//! What a cross-check must know of a script's text, apart from what it means to us.

use super::answer::number;
use deltacert_spec::Diagnostic;
use deltacert_spec::smt2::{Kind, Parser, Sexpr};
use deltacert_spec::text::decode;
use std::ops::Range;

pub struct Outline {
    pub text: String,
    pub queries: Vec<Query>,
    /// Whether some power may be 0⁰, which is 1 for us, and which SMT-LIB leaves open.
    pub has_open_power: bool,
}

/// A `check-sat`.
pub struct Query {
    span: Range<usize>,
    /// The lines that `echo` prints between the query before and this one.
    pub echoes: Vec<String>,
}

impl Outline {
    pub fn new(source: &[u8]) -> Result<Outline, Diagnostic> {
        let mut outline =
            Outline { text: decode(source)?, queries: Vec::new(), has_open_power: false };
        let (mut parser, mut echoes) = (Parser::default(), Vec::new());
        while let Some(command) = parser.next(&outline.text)? {
            let items = command.list()?;
            match (items.first().and_then(Sexpr::as_symbol), items.last().map(|last| &last.kind)) {
                (Some("exit"), _) => break,
                (Some("check-sat" | "check-sat-assuming"), _) => {
                    outline
                        .queries
                        .push(Query { span: command.span(), echoes: std::mem::take(&mut echoes) });
                }
                (Some("echo"), Some(Kind::Text(text))) => {
                    echoes.extend(text.lines().map(|line| line.trim().into()))
                }
                _ => outline.has_open_power |= has_open_power(&command),
            }
        }
        Ok(outline)
    }

    /// The text with all queries blanked out but those that are kept.
    pub fn keeping(&self, is_kept: impl Fn(usize) -> bool) -> String {
        let mut text = self.text.clone();
        for (_, Query { span, .. }) in
            self.queries.iter().enumerate().filter(|(index, _)| !is_kept(*index))
        {
            text.replace_range(span.clone(), &" ".repeat(span.len()));
        }
        text
    }
}

fn has_open_power(sexpr: &Sexpr) -> bool {
    let may_be_zero = |operand: &Sexpr| number(operand).is_none_or(|value| value == 0);
    match sexpr.list().unwrap_or_default() {
        [head, base, exponent]
            if matches!(head.as_symbol(), Some("^" | "pow"))
                && may_be_zero(base)
                && may_be_zero(exponent) =>
        {
            true
        }
        items => items.iter().any(has_open_power),
    }
}
