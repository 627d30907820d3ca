//! Translates a SpaceEx model and its configuration into a `.drh` text.
//!
//! The network is flattened to its automata, and their product is built as far as jumps lead from
//! the start. Each location of the product becomes a mode. `docs/spaceex.md` gives the reading.

mod config;
mod expr;
mod flows;
mod network;
mod parser;
mod product;
mod question;
mod slips;
mod symbols;
mod writer;

pub use symbols::{CLOCK, ENTRY, SPAN};
pub use writer::NAMED;

use deltacert_checker::system::read_problem;
use deltacert_spec::text::{decode, printable};
use std::path::Path;

/// Why the files are refused, with the file and the line.
type Read<T> = Result<T, String>;

pub struct Translation {
    pub text: String,
    /// Where other tools read the files differently, each with its file and line.
    pub warnings: Vec<String>,
}

/// A line of one of the two files.
#[derive(Clone, Copy)]
struct Site<'a> {
    file: &'a str,
    line: usize,
}

impl Site<'_> {
    fn says(self, cause: impl AsRef<str>) -> String {
        format!("{}:{}: {}", self.file, self.line, printable(cause.as_ref()))
    }

    fn warns(self, cause: impl AsRef<str>) -> String {
        self.says(format!("warning: {}", cause.as_ref()))
    }
}

/// Whether a file's name says that it is a SpaceEx model.
pub fn is_model(path: &Path) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case("xml"))
}

/// Without a `config`, it is the `.cfg` file of the same name.
pub fn translate(model: &Path, config: Option<&Path>) -> Read<Translation> {
    let beside = model.with_extension("cfg");
    let xml = text_of(model)?;
    if config.is_none() && !beside.exists() {
        return Err(format!(
            "{}: there is no {}, which would give the start and the bad states; name a configuration",
            model.display(),
            beside.display()
        ));
    }
    let config = config.unwrap_or(&beside);
    let [model_name, config_name] = [model, config].map(|path| printable(&path.to_string_lossy()));
    let (cfg, mut warnings) = (text_of(config)?, Vec::new());
    let settings = config::read(&cfg, &config_name, &mut warnings)?;
    let mut network = network::read(&xml, &model_name, &settings.system, &mut warnings)?;
    slips::of_network(&network, &mut warnings);
    let question = question::ask(&mut network, &settings, &mut warnings)?;
    let product = product::build(&network, &question)?;
    let stays = flows::classify(&network, &product, &mut warnings)?;
    slips::of_product(&network, &product, &stays, &mut warnings);
    let names = [model, config].map(|path| path.file_name().unwrap_or_default().to_string_lossy());
    let text =
        writer::write(&network, &question, &product, &stays, [&names[0], &names[1]], &mut warnings);
    let mut seen = std::collections::HashSet::new();
    warnings.retain(|warning| seen.insert(warning.clone()));
    Ok(Translation { text, warnings })
}

/// Bytes that are neither UTF-8 nor UTF-16 are Latin-1.
fn text_of(path: &Path) -> Read<String> {
    let mut bytes = read_problem(path)?;
    if std::str::from_utf8(&bytes).is_err() && !bytes.contains(&0) {
        bytes = bytes.into_iter().map(char::from).collect::<String>().into_bytes();
    }
    let text = decode(&bytes).map_err(|error| format!("{}:{error}", path.display()))?;
    Ok(text.to_string())
}
