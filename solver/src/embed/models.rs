//! What the Python package asks of a model, besides a verdict.

use super::{Fallible, Job, Node};
use crate::invariant::region::Sampler;
use crate::runs::{Course, Ending, Limits, Machine, Path};
use crate::spaceex::{CLOCK, ENTRY, SPAN, Translation, translate};
use crate::state::Settings;
use crate::text::hints::hinted_model;
use deltacert_checker::read_model;
use deltacert_spec::Format;
use deltacert_spec::drh::Model;
use deltacert_spec::text::decode;
use serde_json::{Map, Value, json};
use std::path::Path as FilePath;

/// The most steps of one simulation, with a horizon and without.
const MOST_STEPS: [usize; 2] = [200_000, 1000];

/// A simulated signal has this many slots. Without a horizon each lasts one unit of time.
const SLOTS: usize = 128;

pub fn read(source: &[u8]) -> Fallible<(Model, String)> {
    let text = decode(source)?.to_string();
    let model = read_model(&text, Format::default()).map_err(|error| hinted_model(error, &text))?;
    Ok((model, text))
}

/// The model as a graph, and its text.
pub fn outline(source: &[u8]) -> Fallible<(Node, String)> {
    read(source).map(|(model, text)| (crate::text::outline::outline(&model), text))
}

/// The `.drh` text of a SpaceEx model, and the warnings.
pub fn spaceex(model: &FilePath, config: Option<&FilePath>) -> Fallible<(String, Vec<String>)> {
    let Translation { text, warnings } = translate(model, config)?;
    Ok((text, warnings))
}

impl Job {
    /// Random runs, each with its times, modes, columns, number of jumps and ending.
    pub fn simulate(
        &self,
        source: &[u8],
        horizon: f64,
        jumps: usize,
        runs: usize,
        seed: u64,
    ) -> Fallible<Value> {
        let machine = Machine::new(&read(source)?.0).ok_or("the model is too large to simulate")?;
        let limits =
            Limits { horizon, jumps, steps: MOST_STEPS[usize::from(horizon.is_infinite())] };
        let slot = if horizon.is_finite() && horizon > 0.0 { horizon / SLOTS as f64 } else { 1.0 };
        let (mut sampler, settings): (_, Settings) =
            (Sampler::new(seed), self.solver(None).settings);
        let run = |start: usize| {
            let mut course = Course {
                start,
                is_eager: start.is_multiple_of(2),
                slot,
                slots: SLOTS,
                ..Course::default()
            };
            machine.follow(&mut course, limits, &mut sampler, &settings)
        };
        Ok((0..runs).filter_map(run).map(|path| table(&machine, &path)).collect())
    }
}

/// A straight stay of a SpaceEx model is held as its two ends, and shown as the line between them.
fn table(machine: &Machine, path: &Path) -> Value {
    let points = path.stays.iter().flat_map(|stay| stay.points.iter().map(move |own| (stay, own)));
    let position = |name: &str| machine.names.iter().position(|own| own == name);
    let column = |(index, name): (usize, &String)| {
        let line = [CLOCK, SPAN, &format!("{name}{ENTRY}")].map(position);
        let value = |state: &[f64]| match line.map(|own| own.map(|own| state[own])) {
            [Some(clock), Some(span), Some(entry)] if span > 0.0 => {
                entry + (state[index] - entry) * clock / span
            }
            _ => state[index],
        };
        (name.clone(), points.clone().map(|(_, (_, state))| value(state)).collect())
    };
    json!({
        "times": Vec::from_iter(points.clone().map(|(_, (time, _))| *time)),
        "modes": Vec::from_iter(points.clone().map(|(stay, _)| machine.modes[stay.mode].number)),
        "columns": Map::from_iter(machine.names.iter().enumerate().map(column)),
        "jumps": path.stays.len() - 1,
        "ending": match path.ending {
            Ending::Horizon => "horizon",
            Ending::Stuck => "stuck",
            Ending::Undefined => "undefined",
            Ending::Limit => "limit",
        },
    })
}
