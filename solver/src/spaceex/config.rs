//! The lines `key = value` of a configuration.

use super::{Read, Site};
use std::collections::HashMap;

#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub value: &'a str,
    pub site: Site<'a>,
}

/// The keys that bear on the question. The others tune SpaceEx's accuracy and output.
pub struct Settings<'a> {
    pub system: Setting<'a>,
    pub initially: Setting<'a>,
    pub forbidden: Setting<'a>,
    pub horizon: Option<Setting<'a>>,
    pub iterations: Option<Setting<'a>>,
    pub scenario: Option<Setting<'a>>,
}

const KEYS: [&str; 7] = [
    "system",
    "initially",
    "forbidden",
    "time-horizon",
    "iter-max",
    "scenario",
    "global-time-horizon",
];

pub fn read<'a>(text: &'a str, file: &'a str, warnings: &mut Vec<String>) -> Read<Settings<'a>> {
    let (mut rest, mut site, mut all) = (text, Site { file, line: 1 }, HashMap::new());
    while !rest.is_empty() {
        let (entry, after) = entry(rest, site)?;
        if let Some((key, value)) = entry.filter(|(key, _)| KEYS.contains(key))
            && all.insert(key, Setting { value, site }).is_some_and(|own| own.value != value)
        {
            return Err(site.says(format!("`{key}` is given twice; leave one out")));
        }
        if let Some((key, _)) = entry
            && let Some(meant) =
                KEYS.iter().find(|own| (1..=2).contains(&strsim::levenshtein(own, key)))
        {
            warnings.push(site.warns(format!("`{key}` has no effect; did you mean `{meant}`?")));
        }
        site.line += rest[..rest.len() - after.len()].matches('\n').count();
        rest = after;
    }
    if let Some(own) = all.get("global-time-horizon").filter(|own| !own.value.starts_with('-')) {
        return Err(own
            .site
            .says("`global-time-horizon` is not supported; add a clock to the model"));
    }
    let needed = |key: &str, purpose: &str| match all.get(key) {
        Some(own) if !own.value.trim().is_empty() => Ok(*own),
        other => Err(other
            .map_or(Site { file, line: 1 }, |own| own.site)
            .says(format!("`{key}` is empty or missing, so {purpose}"))),
    };
    Ok(Settings {
        system: needed("system", "no component is chosen")?,
        initially: needed("initially", "there is no start")?,
        forbidden: needed(
            "forbidden",
            "there is no question; give the bad states, or `false` for none",
        )?,
        horizon: all.get("time-horizon").copied(),
        iterations: all.get("iter-max").copied(),
        scenario: all.get("scenario").copied(),
    })
}

/// A key and its value, unless the line is blank, and the text after it.
type Entry<'a> = (Option<(&'a str, &'a str)>, &'a str);

/// A quoted value may span lines.
fn entry<'a>(text: &'a str, site: Site) -> Read<Entry<'a>> {
    let bare = |text: &'a str| {
        let (line, after) = text.split_once('\n').unwrap_or((text, ""));
        (line.split('#').next().unwrap_or_default().trim(), after)
    };
    let (line, after) = bare(text);
    let is_key =
        |key: &str| key.trim().chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c));
    let (key, value) = match line.split_once('=') {
        _ if line.is_empty() => return Ok((None, after)),
        Some((key, value)) if is_key(key) && !value.starts_with('=') => (key.trim(), value.trim()),
        _ => return Err(site.says("expected `key = value`; a value of several lines needs quotes")),
    };
    let Some((_, quoted)) = text.split_once('"').filter(|_| value.starts_with('"')) else {
        return Ok((Some((key, value)), after));
    };
    let (value, tail) =
        quoted.split_once('"').ok_or_else(|| site.says("this `\"` is never closed"))?;
    match bare(tail) {
        ("", after) => Ok((Some((key, value)), after)),
        _ => Err(site.says(format!("there is text after the quoted value of `{key}`"))),
    }
}
