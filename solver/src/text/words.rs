//! Names, numbers and lists, as they are written out.

use deltacert_spec::number::{is_numeral, show};
use rug::Rational;

/// A name as an SMT-LIB symbol.
pub fn symbol_text(name: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "~!@$%^&*_-+=<>.?/'".contains(c);
    if !name.is_empty() && name.chars().all(is_plain) && !is_numeral(name) {
        name.into()
    } else {
        format!("|{name}|")
    }
}

/// A number as an SMT-LIB term, exactly.
pub fn number_text(value: &Rational) -> String {
    let size = show(&value.clone().abs());
    let size = size.split_once('/').map_or(size.clone(), |(p, q)| format!("(/ {p} {q})"));
    if *value < 0 { format!("(- {size})") } else { size }
}

/// Increasing numbers in words, such as `0 to 3, 5`.
pub fn stretches(numbers: &[u32]) -> String {
    let stretch = |numbers: &[u32]| match numbers {
        [first, .., last] => format!("{first} to {last}"),
        _ => numbers[0].to_string(),
    };
    numbers.chunk_by(|a, b| a + 1 == *b).map(stretch).collect::<Vec<_>>().join(", ")
}

/// A CSV cell that a spreadsheet will not take for a formula.
pub fn inert_cell(text: &str) -> String {
    let text = deltacert_spec::text::printable(text);
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text }
}
