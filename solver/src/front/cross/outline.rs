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
    /// The commands that bear on no verdict, but at which some solvers stop.
    pub asides: Vec<Range<usize>>,
}

/// A `check-sat`.
pub struct Query {
    span: Range<usize>,
    /// The lines that `echo` prints between the query before and this one.
    pub echoes: Vec<String>,
}

impl Outline {
    pub fn new(source: &[u8]) -> Result<Outline, Diagnostic> {
        let mut outline = Outline {
            text: decode(source)?,
            queries: Vec::new(),
            has_open_power: false,
            asides: Vec::new(),
        };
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
                _ if is_aside(items) => outline.asides.push(command.span()),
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

    /// The same, with the asides blanked out too.
    pub fn bare(&self, is_kept: impl Fn(usize) -> bool) -> String {
        let mut text = self.keeping(is_kept);
        for span in &self.asides {
            text.replace_range(span.clone(), &" ".repeat(span.len()));
        }
        text
    }
}

/// Whether a command states the expected verdict, or requests something other than values.
fn is_aside(command: &[Sexpr]) -> bool {
    match (command.first().and_then(Sexpr::as_symbol), command.get(1).map(|key| &key.kind)) {
        (Some("set-info"), Some(Kind::Keyword(key))) => &**key == ":status",
        (Some("get-model" | "get-value"), _) => false,
        (name, _) => name.is_some_and(|name| name.starts_with("get-")),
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
