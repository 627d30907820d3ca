//! Errors and warnings that point into a source.

use crate::text::printable;
use std::error::Error;
use std::fmt;
use std::fmt::Display;
use std::fmt::Formatter;

/// A line and a column, both counted from 1. Columns count characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, displaydoc::Display)]
#[displaydoc("{line}:{column}")]
pub struct Place {
    pub line: u32,
    pub column: u32,
}

impl Place {
    pub const START: Place = Place { line: 1, column: 1 };

    /// Moves past `text`.
    pub fn advance(&mut self, text: &str) {
        for character in text.chars() {
            self.line += u32::from(character == '\n');
            self.column = if character == '\n' { 1 } else { self.column + 1 };
        }
    }

    /// A diagnostic at this place.
    pub fn says(self, message: impl ToString) -> Diagnostic {
        Diagnostic { place: self, message: message.to_string() }
    }
}

impl Default for Place {
    fn default() -> Place {
        Place::START
    }
}

/// An error or a warning. It prints as `line:column: message`, on one line of plain text.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Diagnostic {
    pub place: Place,
    pub message: String,
}

impl Display for Diagnostic {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.place, printable(&self.message))
    }
}

impl Error for Diagnostic {}

/// The outcome of reading something.
pub type Read<T> = Result<T, Diagnostic>;

/// Gives a place to an error that has none.
pub trait At<T> {
    fn at(self, place: Place) -> Result<T, Diagnostic>;
}

impl<T, E: ToString> At<T> for Result<T, E> {
    fn at(self, place: Place) -> Result<T, Diagnostic> {
        self.map_err(|cause| place.says(cause))
    }
}
