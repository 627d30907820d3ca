//! The names that a translated model gives its modes.

use crate::spaceex::NAMED;
use deltacert_spec::text::printable;
use deltacert_spec::{Flow, Problem};
use std::collections::HashMap;
use std::sync::Arc;

/// Each name, by the number of its mode.
pub struct Legend<'s>(HashMap<u32, &'s str>);

impl<'s> Legend<'s> {
    /// From lines such as `{ mode 2;  // named: heating`.
    pub fn of(source: &'s str) -> Legend<'s> {
        let entry = |line: &'s str| {
            let (number, comment) = line.strip_prefix("{ mode ")?.split_once(';')?;
            Some((number.parse().ok()?, comment.trim_start().strip_prefix(NAMED)?))
        };
        Legend(source.lines().filter_map(entry).collect())
    }

    /// The names of a path, if it has modes and each has a name.
    pub fn names(&self, modes: &[u32]) -> Option<Vec<&'s str>> {
        modes
            .iter()
            .map(|mode| self.0.get(mode).copied())
            .collect::<Option<_>>()
            .filter(|_| !modes.is_empty())
    }

    /// A text that begins with a mode, such as `mode 2: x <= 1`, with its name beside the number.
    pub fn spelt(&self, text: &str) -> String {
        let (head, rest) = text.split_at(text.find(':').unwrap_or(text.len()));
        let number = head.trim_start().strip_prefix("mode ").and_then(|own| own.parse().ok());
        let name = number.and_then(|number: u32| self.0.get(&number));
        name.map_or(text.into(), |name| format!("{head} ({}){rest}", printable(name)))
    }

    /// Names the flows of an unrolling after their modes, for its traces and pictures.
    pub fn apply(&self, problem: &mut Problem) {
        for trajectory in problem.trajectories.values_mut() {
            let number =
                trajectory.flow.name.strip_prefix("flow_").and_then(|own| own.parse().ok());
            if let Some(name) = number.and_then(|number: u32| self.0.get(&number)) {
                let name = format!("flow_{name}");
                trajectory.flow = Arc::new(Flow { name, ..Flow::clone(&trajectory.flow) });
            }
        }
    }
}
