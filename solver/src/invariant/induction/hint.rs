//! A user's candidate for the invariant.

use deltacert_spec::drh::{Induction, Model};
use deltacert_spec::{Diagnostic, Place, Role};
use std::num::NonZero;

#[derive(Clone)]
pub struct Hint {
    /// It is for all modes, unless it names one.
    pub mode: Option<u32>,
    pub formula: String,
    /// The model's macros, if the formula needs them.
    pub definitions: String,
}

impl Hint {
    /// Reads `FORMULA` or `@MODE FORMULA`. The place of an error is in that text.
    pub fn read(text: &str, model: &Model, source: &str) -> Result<Hint, Diagnostic> {
        let whole = text.trim_end().trim_end_matches(';');
        let (mode, formula) = match whole.trim_start().strip_prefix('@') {
            Some(rest) => {
                let mut place = Place::START;
                place.advance(&whole[..whole.len() - rest.len()]);
                let formula = rest.trim_start_matches(|c: char| c.is_ascii_digit());
                let digits = &rest[..rest.len() - formula.len()];
                let number = digits.parse().map_err(|_| place.says("expected a mode's number"))?;
                if !model.modes.contains_key(&number) {
                    return Err(place.says(format!("there is no mode {number}")));
                }
                (Some(number), formula)
            }
            None => (None, whole),
        };
        if let Some(offset) = formula.find('#').or(formula.find("//")) {
            let mut place = Place::START;
            place.advance(&whole[..whole.len() - formula.len() + offset]);
            return Err(place.says("a hint can hold no definition and no line comment"));
        }
        // Blanks stand for the mode, so that places stay as they are in the text.
        let blanked = " ".repeat(whole.len() - formula.len()) + formula;
        let definitions = match model.clone().formula(&blanked) {
            Ok(_) => String::new(),
            Err(_) => definitions(source),
        };
        let mut texts = vec!["true".to_string(); model.modes.len()];
        texts[0] = format!("{definitions}{blanked}");
        Induction::new(model, &texts, 0, NonZero::<u32>::MIN).map_err(|error| {
            let line = error.place.line.saturating_sub(definitions.lines().count() as u32).max(1);
            let inputs = model.context.variables.iter().filter(|own| own.role == Role::Input);
            let input = inputs
                .map(|own| format!("`{}` is ", own.name))
                .find(|own| error.message.starts_with(own));
            Place { line, ..error.place }.says(match input {
                Some(start) => start + "an input, which has no one value at a jump",
                None => error.message.replace("the file", "the hint"),
            })
        })?;
        Ok(Hint { mode, formula: formula.trim().into(), definitions })
    }
}

/// The lines of a source that define macros.
fn definitions(source: &str) -> String {
    let joined = source.replace("\\\n", " ");
    let lines = joined.lines().map(str::trim).filter(|line| line.starts_with('#'));
    let whole = lines.map(|line| {
        line.rfind("/*").filter(|&at| !line[at..].contains("*/")).map_or(line, |at| &line[..at])
    });
    whole.flat_map(|line| [line, "\n"]).collect()
}
