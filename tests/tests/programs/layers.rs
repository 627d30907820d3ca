//! The solver's modules depend on each other in one direction only.

use crate::support::*;
use std::path::Path;

/// Each module may use only those before it.
const LAYERS: [&str; 22] = [
    "numeric",
    "tape",
    "flow",
    "compile",
    "rewrite",
    "proof",
    "state",
    "prune",
    "witness",
    "search",
    "text",
    "spaceex",
    "invariant",
    "runs",
    "sweep",
    "optimum",
    "forall",
    "front",
    "report",
    "api",
    "embed",
    "cli",
];

/// The code of a module and of all below it, without its tests.
fn code(path: &Path) -> String {
    let own = std::fs::read_to_string(path.with_extension("rs")).unwrap();
    let own = own.split("#[cfg(test)]\nmod tests {").next().unwrap().to_string();
    let names = if path.is_dir() { names_in(path) } else { Vec::new() };
    let children =
        names.iter().filter_map(|name| name.strip_suffix(".rs")).filter(|name| *name != "tests");
    own + &children.map(|name| code(&path.join(name))).collect::<String>()
}

#[test]
fn no_module_of_the_solver_uses_a_later_one() {
    for (index, layer) in LAYERS.into_iter().enumerate() {
        let code = code(&project().join("solver/src").join(layer));
        for later in &LAYERS[index + 1..] {
            assert!(!code.contains(&format!("crate::{later}")), "{layer} uses {later}");
        }
    }
}
