//! Advice to go with a reader's error, for the habits of other languages.
//!
//! The readers are trusted, and so only say what is wrong. This guesses what was meant.

use deltacert_spec::Diagnostic;

/// Words that only ProbReach's dialect of `.drh` has.
const PROBREACH: [&str; 8] = [
    "MODEL_TYPE",
    "model:",
    "goal_c:",
    "dist_normal",
    "dist_uniform",
    "dist_exp",
    "dist_discrete",
    "dist_gamma",
];

const PREFIX: &str = "an operator comes first in its brackets, as in (and a b) or (<= x 2)";

/// The line of an error, split at its place.
fn around<'t>(error: &Diagnostic, text: &'t str) -> (&'t str, &'t str) {
    let line = text.lines().nth(error.place.line as usize - 1).unwrap_or_default();
    line.split_at(
        line.char_indices()
            .nth(error.place.column as usize - 1)
            .map_or(line.len(), |(offset, _)| offset),
    )
}

fn first_word(text: &str) -> &str {
    text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').next().unwrap_or_default()
}

fn with_advice(mut error: Diagnostic, advice: Option<&str>) -> Diagnostic {
    error.message.extend(advice.into_iter().flat_map(|advice| ["; ", advice]));
    error
}

/// An error in an SMT2 script, with advice if there is some.
pub fn hinted(error: Diagnostic, text: &str) -> Diagnostic {
    let (before, after) = around(&error, text);
    let words: Vec<&str> =
        after.split([' ', '\t', '(', ')']).filter(|word| !word.is_empty()).take(8).collect();
    let is_infix = |word: &&str| {
        ["and", "or", "&&", "||", "+", "-", "*", "/", "<", "<=", "=", "==", ">=", ">"]
            .contains(word)
    };
    let is_head = before.trim_end().ends_with('(') && !error.message.contains("argument");
    // The head of `((a) and (b))` is a list, which the operator follows.
    let after_list = || {
        after.match_indices(')').filter_map(|(end, _)| after[end + 1..].split_whitespace().next())
    };
    let second = || after.split_whitespace().nth(1).filter(|_| !after.starts_with('('));
    let advice = match words[..] {
        _ if after.starts_with('#') || after.starts_with("//") => Some("a comment starts with `;`"),
        _ if before.trim_end_matches([' ', '(']).ends_with("check-sat-assuming") => {
            Some("the assumptions need brackets of their own, as in (check-sat-assuming ((> x 0)))")
        }
        ["&&", ..] => Some("write (and a b)"),
        ["||", ..] => Some("write (or a b)"),
        ["==", ..] => Some("write (= a b)"),
        ["!=", ..] => Some("write (distinct a b)"),
        ["**", ..] => Some("write (^ x 2)"),
        ["ln", ..] => Some("the natural logarithm is `log`"),
        [_, "<" | "<=" | ">" | ">=", _, "<" | "<=" | ">" | ">=", ..] if is_head => {
            Some("write (<= 1 x 2)")
        }
        _ if is_head
            && (second().is_some_and(|word| is_infix(&word))
                || after.starts_with('(') && after_list().any(|word| is_infix(&word))) =>
        {
            Some(PREFIX)
        }
        ["assert", ..] if after.split_whitespace().nth(2).is_some_and(|word| is_infix(&word)) => {
            Some(PREFIX)
        }
        _ => None,
    };
    with_advice(error, advice)
}

/// An error in a `.drh` model, with advice if there is some.
pub fn hinted_model(error: Diagnostic, text: &str) -> Diagnostic {
    let (before, after) = around(&error, text);
    let is_distribution = ["N(", "U(", "E(", "DD("].iter().any(|start| after.starts_with(start))
        && before.trim().is_empty();
    let is_code = |line: &&str| !line.trim_start().starts_with("//");
    let is_probreach = text
        .lines()
        .filter(is_code)
        .any(|line| PROBREACH.iter().any(|word| line.trim_start().starts_with(word)));
    let advice = match (before.chars().last(), after.chars().next(), first_word(after)) {
        _ if is_probreach || is_distribution => Some(
            "this looks like ProbReach's dialect, which is not read: give each random parameter a \
             range, as in `[0, 1] k;`",
        ),
        _ if error.message.contains("only in a reset") && before.contains("==>") => {
            Some("a `;` ends a reset, so join its parts, as in (and (x' = 0) (y' = 1))")
        }
        (_, Some('#'), _) if !after[1..].trim_start().starts_with("define") => {
            Some("a comment starts with `//`")
        }
        (_, Some('&'), _) | (_, _, "and") => {
            Some("a connective comes first, as in (and (x > 0) (y > 0))")
        }
        (_, Some('|'), _) | (_, _, "or") => {
            Some("a connective comes first, as in (or (x > 0) (y > 0))")
        }
        (Some('='), Some('='), _) => Some("equality is one `=`"),
        (_, Some('!'), _) => Some("write (not (x = 0))"),
        (Some('*'), Some('*'), _) => Some("a power is written x^2"),
        (_, _, "ln") => Some("the natural logarithm is `log`"),
        (_, Some('<' | '>'), _) if before.contains(['<', '>']) => {
            Some("comparisons do not chain: write (and (1 <= x) (x <= 2))")
        }
        // A comment's own words may be refused before its `#` is.
        _ if before.trim_start().starts_with('#') && !before.contains("define") => {
            Some("a comment starts with `//`")
        }
        _ => None,
    };
    with_advice(error, advice)
}
