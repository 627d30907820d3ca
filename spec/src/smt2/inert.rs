//! Text that has no effect on a query: attributes, precisions, and the arguments of requests.
//!
//! A misplaced bracket or quotation mark can move a formula into it, where that would be lost.

use super::script::{Script, is_command};
use super::sexpr::Kind::{Keyword, List, Symbol, Text, Vector};
use super::sexpr::Sexpr;
use crate::diagnostic::Read;

const SWALLOWED: &str = "this would have no effect here; is a bracket before it misplaced?";

fn keyword(sexpr: &Sexpr) -> Option<&str> {
    if let Keyword(keyword) = &sexpr.kind { Some(keyword) } else { None }
}

/// The name that follows `:named`.
pub fn label(attributes: &[Sexpr]) -> Option<&Sexpr> {
    attributes.iter().skip_while(|key| keyword(key) != Some(":named")).nth(1)
}

impl Script {
    /// Each attribute is a keyword with at most one value, and only a pattern's value is a list.
    pub fn check_attributes(&mut self, attributes: &[Sexpr]) -> Read<()> {
        let mut key = None;
        for attribute in attributes {
            let fits = match attribute.kind {
                Keyword(_) => true,
                List(_) | Vector(_) => matches!(key, Some(":pattern" | ":no-pattern")),
                _ => key.is_some(),
            };
            if !fits {
                self.context.refuse(attribute.place.says(SWALLOWED))?;
            }
            key = keyword(attribute);
        }
        Ok(())
    }

    /// The precision of a comparison is one word in square brackets.
    pub fn check_precision(&mut self, precision: &Sexpr) -> Read<()> {
        match precision.vector()? {
            [word] if word.list().is_err() => Ok(()),
            _ => self.context.refuse(precision.place.says("expected a precision, as in [0.001]")),
        }
    }

    /// Only the value straight after a request's keyword may be a list, and it holds no command.
    pub fn check_request(&mut self, arguments: &[Sexpr]) -> Read<()> {
        let mut pending: Vec<_> =
            arguments.iter().enumerate().map(|(index, item)| (item, index == 1)).collect();
        while let Some((item, may_be_list)) = pending.pop() {
            match &item.kind {
                List(items) | Vector(items) => {
                    if !may_be_list
                        || items.first().and_then(Sexpr::as_symbol).is_some_and(is_command)
                    {
                        return self.context.refuse(item.place.says(SWALLOWED));
                    }
                    pending.extend(items.iter().map(|item| (item, true)));
                }
                Text(text) | Symbol(text) if text.contains("(assert") => {
                    self.context.warn(
                        item.place,
                        "the `assert` in this quoted text has no effect; is a quote missing?",
                    );
                }
                _ => {}
            }
        }
        Ok(())
    }
}
