//! Turns the command lines of dReal and dReach into ours.

use super::Fault;
use super::arguments::Arguments;
use clap::CommandFactory;
use std::ffi::OsString;
use std::path::Path;

/// Flags that tune a search which we do not have, or ask for output that we do not give.
const IGNORED: &str = "\
     bmc-heuristic= plan-heuristic= heuristic-forward short-sat delta delta-heuristic \
     sat-prep-bool polytope forall-polytope ncbt worklist-fp worklist-fixpoint parallel no-simp \
     local-opt local-optimization gradbranch theory-propagation sample= aggressive= \
     sat-default-phase= nlopt-ftol-rel= nlopt-ftol-abs= nlopt-maxeval= nlopt-maxtime= ode-step= \
     ode-order= ode-grid= ode-abs-tol= ode-rel-tol= ode-timeout= ode-fwd-timeout= \
     ode-bwd-timeout= ode-cache ode-forward-only ode-parallel ode-sampling ode-trace \
     ode-show-progress multiple-soln= check-sat proof readable-proof verbose debug";

/// dReach's choices of encoding.
const IGNORED_BY_REACH: [&str; 4] = ["-d", "-r", "-b", "-e"];

/// dReal4's `--verbose` takes one of these, and dReal3's takes nothing.
const LOG_LEVELS: [&str; 7] = ["trace", "debug", "info", "warning", "error", "critical", "off"];

fn is_number(word: &str) -> bool {
    deltacert_spec::number::parse(word).is_ok()
}

/// The words for our parser, and the flags that were dropped.
pub fn translate(
    words: impl Iterator<Item = OsString>,
) -> Result<(Vec<OsString>, Vec<String>), Fault> {
    let mut words: Vec<OsString> = words.collect();
    let first = words.get(1).and_then(|word| word.to_str()).map(String::from);
    let is_command = |name: &str| {
        name == "help"
            || Arguments::command().get_subcommands().any(|command| command.get_name() == name)
    };
    match first.as_deref() {
        None if words.len() < 2 => return Ok((words, Vec::new())),
        Some("-v") => return Ok((vec![words.remove(0), "--version".into()], Vec::new())),
        Some("solve" | "reach") => {}
        Some(word)
            if ["-h", "--help", "-V", "--version"].contains(&word)
                || (!word.contains(['.', '/']) && is_command(word)) =>
        {
            return Ok((words, Vec::new()));
        }
        _ => {
            let is_model = |word: &OsString| {
                Path::new(word).extension().is_some_and(|extension| {
                    ["drh", "xml"].iter().any(|own| extension.eq_ignore_ascii_case(own))
                })
            };
            words.insert(1, if words[1..].iter().any(is_model) { "reach" } else { "solve" }.into());
        }
    }
    let (is_reach, mut rest) = (words[1] == "reach", words.split_off(2).into_iter().peekable());
    let mut ignored = Vec::new();
    while let Some(word) = rest.next() {
        let text = word.to_str().unwrap_or_default();
        let Some(flag) = text.strip_prefix("--").filter(|flag| !flag.is_empty()) else {
            match text {
                "--" => words.extend([word].into_iter().chain(rest.by_ref())),
                "-n" | "-c" if is_reach => {
                    return Err("networks of automata (-n, -c) are not supported".into());
                }
                _ if is_reach && IGNORED_BY_REACH.contains(&text) => ignored.push(text.into()),
                _ => words.push(word),
            }
            continue;
        };
        let (name, value) =
            flag.split_once('=').map_or((flag, None), |(name, value)| (name, Some(value)));
        let name = name.replace('_', "-");
        if name == "format" && is_reach {
            let format = value.map(OsString::from).or_else(|| rest.next()).unwrap_or_default();
            (format == "auto" || format == "smt2")
                .then_some(())
                .ok_or("--format: `reach` reads only .drh")?;
        } else if name == "delta" && value.is_some() {
            ignored.push("--delta (set δ with --precision)".into());
        } else if name == "delta"
            && rest.peek().and_then(|next| next.to_str()).is_some_and(is_number)
        {
            return Err("--delta takes no value, and has no effect; set δ with --precision".into());
        } else if let Some(known) =
            IGNORED.split_whitespace().find(|known| known.trim_end_matches('=') == name)
        {
            let is_level =
                |next: &OsString| name == "verbose" && LOG_LEVELS.iter().any(|level| next == level);
            rest.next_if(|next| value.is_none() && (known.ends_with('=') || is_level(next)));
            ignored.push(format!("--{name}"));
        } else {
            words.push(
                value.map_or(format!("--{name}"), |value| format!("--{name}={value}")).into(),
            );
        }
    }
    Ok((words, ignored))
}
