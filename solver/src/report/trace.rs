//! The trajectories of a witness, read off its certified flowpipes.

use super::Evidence;
use super::evidence::Replay;
use crate::numeric::Interval;
use crate::spaceex::{CLOCK, ENTRY, SPAN};
use crate::text::inert_cell;
use deltacert_spec::{Flow, Input, NodeId, Problem, Term, Trajectory, VarId};
use serde_json::json;
use std::collections::HashMap;
use std::io::{self, Write};

/// Each step of a flowpipe is cut into at least the first number of slices, as dReal does, and
/// into more if that would leave a segment with fewer than the second.
const SLICES: (usize, usize) = (16, 128);

/// Beyond about this many slices in all, steps get fewer.
const MOST_SLICES: usize = 200_000;

#[derive(Default)]
pub struct Trace {
    pub segments: Vec<Segment>,
}

pub struct Segment {
    pub node: NodeId,
    /// The flow's name, less `flow_`.
    pub mode: String,
    /// The total time at which it starts.
    pub offset: f64,
    pub duration: f64,
    /// The times since then at which it is sampled.
    pub times: Vec<f64>,
    pub components: Vec<Component>,
}

pub struct Component {
    pub name: String,
    start_name: String,
    /// Whether its rate is constant, and whether that is zero.
    pub is_plain: bool,
    is_parameter: bool,
    /// Its value at each of the times, and its enclosure between each two.
    pub values: Vec<f64>,
    enclosures: Vec<Interval>,
}

/// The name of a component that has an equation.
pub fn component_name(flow: &Flow, component: usize) -> &str {
    &flow.written[flow.positions[component]]
}

pub fn has_constant_rate(problem: &Problem, flow: &Flow, component: usize) -> bool {
    flow.rates.get(component).is_none_or(
        |&rate| matches!(problem.terms.get(rate), Term::Sum(sum) if sum.summands.is_empty()),
    )
}

/// The k in a name of the form `x_k_0`.
fn step_of(name: &str) -> Option<u32> {
    name.rsplit('_').nth(1)?.parse().ok()
}

/// Sorts integrals into the order of their steps.
pub fn path_key(problem: &Problem, node: NodeId) -> (Option<u32>, NodeId) {
    let start = problem.trajectories[&node].integral.start.first();
    (start.and_then(|var| step_of(&problem.variables[var.index()].name)), node)
}

/// The variables from which an integral starts. Integrals that share them are options for one stay.
fn start_of(problem: &Problem, node: NodeId) -> Vec<VarId> {
    let Trajectory { integral, flow, .. } = &problem.trajectories[&node];
    let mut start = integral.start[..flow.positions.len()].to_vec();
    start.sort_unstable();
    start
}

/// The number of the stay that each integral belongs to, from 0.
pub fn stay_numbers(problem: &Problem) -> HashMap<NodeId, usize> {
    let (mut nodes, mut known) =
        (Vec::from_iter(problem.trajectories.keys().copied()), HashMap::new());
    nodes.sort_by_key(|&node| path_key(problem, node));
    let number = |node: NodeId| {
        let next = known.len();
        (node, *known.entry(start_of(problem, node)).or_insert(next))
    };
    nodes.into_iter().map(number).collect()
}

/// The total time at which each integral starts, given in path order with its duration.
/// One follows another, unless it has the same start as an earlier one.
pub fn offsets(problem: &Problem, integrals: impl Iterator<Item = (NodeId, f64)>) -> Vec<f64> {
    let (mut known, mut elapsed) = (HashMap::new(), 0.0);
    let offset = |(node, duration): (NodeId, f64)| {
        let offset = *known.entry(start_of(problem, node)).or_insert(elapsed);
        elapsed = offset + duration;
        offset
    };
    integrals.map(offset).collect()
}

impl Trace {
    /// It has no segments unless the evidence is a witness with integrals.
    pub fn new(problem: &Problem, evidence: &Evidence) -> Trace {
        let Some(witness) = &evidence.witness else { return Trace { segments: Vec::new() } };
        let mut runs: Vec<_> = witness
            .runs
            .iter()
            .filter_map(|run| Some((NodeId(run.integral), evidence.replay(problem, run.pipe)?)))
            .collect();
        runs.sort_by_key(|(node, _)| path_key(problem, *node));
        let value = |var: &VarId| &witness.values[var.index()].0;
        let duration = |node: &NodeId| {
            let integral = &problem.trajectories[node].integral;
            (value(&integral.time).clone() - &integral.origin).to_f64()
        };
        let offsets = offsets(problem, runs.iter().map(|(node, _)| (*node, duration(node))));
        let share =
            MOST_SLICES / runs.iter().map(|(_, (pieces, _))| pieces.len()).sum::<usize>().max(1);
        let segment = |((node, (pieces, symbols)), offset): (&(NodeId, Replay), f64)| {
            let (Trajectory { integral, flow, .. }, duration) =
                (&problem.trajectories[node], duration(node));
            let slices = SLICES.0.max(SLICES.1 / pieces.len()).min(share).max(1);
            let steps = pieces[1..].iter().take_while(|piece| piece.from < duration);
            let ends = steps.flat_map(|piece| {
                (1..=slices).map(move |i| {
                    (
                        piece,
                        piece.from
                            + (piece.until.min(duration) - piece.from) * i as f64 / slices as f64,
                    )
                })
            });
            let samples: Vec<_> = [(&pieces[0], 0.0)].into_iter().chain(ends).collect();
            let component = |(component, start): (usize, &VarId)| {
                let is_parameter = component >= flow.rates.len();
                let enclose = |piece: &crate::flow::Piece, time| {
                    if is_parameter {
                        Interval::from(value(start))
                    } else {
                        piece.enclose(component, time, symbols)
                    }
                };
                Component {
                    name: component_name(flow, component).into(),
                    start_name: problem.variables[start.index()].name.to_string(),
                    is_plain: has_constant_rate(problem, flow, component),
                    is_parameter,
                    values: samples
                        .iter()
                        .map(|&(piece, time)| enclose(piece, Interval::point(time)).mid())
                        .collect(),
                    enclosures: samples
                        .windows(2)
                        .map(|pair| enclose(pair[1].0, Interval::new(pair[0].1, pair[1].1)))
                        .collect(),
                }
            };
            let pipe = witness.runs.iter().find(|run| run.integral == node.0).map(|run| run.pipe);
            let input = |(index, input): (usize, &Input)| {
                let range = Interval::from(&input.ends[0]).hull(Interval::from(&input.ends[1]));
                let at = |&(_, time): &(_, f64)| {
                    pipe.and_then(|pipe| evidence.input(pipe, index, time)).unwrap_or(range)
                };
                Component {
                    name: input.name.to_string(),
                    start_name: input.name.to_string(),
                    is_plain: false,
                    is_parameter: false,
                    values: samples.iter().map(|sample| at(sample).mid()).collect(),
                    enclosures: samples[1..].iter().map(at).collect(),
                }
            };
            Segment {
                node: *node,
                mode: flow.name.trim_start_matches("flow_").into(),
                offset,
                duration,
                times: samples.iter().map(|(_, time)| *time).collect(),
                components: integral
                    .start
                    .iter()
                    .enumerate()
                    .take(flow.positions.len())
                    .map(component)
                    .chain(flow.inputs.iter().enumerate().map(input))
                    .collect(),
            }
        };
        let segments = runs.iter().zip(offsets).map(segment);
        Trace { segments: segments.map(Segment::straightened).collect() }
    }

    /// The names of all components, in order of first appearance.
    pub fn names(&self) -> Vec<&str> {
        let mut seen = std::collections::HashSet::new();
        let all = self.segments.iter().flat_map(|segment| &segment.components);
        all.map(|component| component.name.as_str()).filter(|name| seen.insert(*name)).collect()
    }

    /// One row for each sample: total time, segment, mode, and the components.
    pub fn write_csv(&self, output: impl Write) -> io::Result<()> {
        let (mut writer, names) = (csv::Writer::from_writer(output), self.names());
        writer.write_record(
            ["time", "segment", "mode"].iter().chain(&names).map(|name| inert_cell(name)),
        )?;
        for (index, segment) in self.segments.iter().enumerate() {
            for (sample, time) in segment.times.iter().enumerate() {
                let value = |name: &&str| {
                    segment.component(name).map_or(String::new(), |component| {
                        format!("{:?}", component.values[sample])
                    })
                };
                let front = [
                    format!("{:?}", segment.offset + time),
                    index.to_string(),
                    inert_cell(&segment.mode),
                ];
                writer.write_record(front.into_iter().chain(names.iter().map(value)))?;
            }
        }
        writer.flush()
    }

    /// The JSON that dReal3 writes for `--visualize`.
    pub fn write_dreal_json(&self, mut output: impl Write) -> io::Result<()> {
        let trace = |(index, segment): (usize, &Segment)| {
            let entry = |component: &Component| {
                let slice =
                    |time: [f64; 2], x: Interval| json!({"enclosure": [x.lo, x.hi], "time": time});
                let values: Vec<_> = match component.is_parameter || component.enclosures.is_empty()
                {
                    true => [0.0, segment.duration]
                        .map(|time| slice([time; 2], Interval::point(component.values[0])))
                        .into(),
                    false => segment
                        .times
                        .windows(2)
                        .zip(&component.enclosures)
                        .map(|(time, &x)| slice([time[0], time[1]], x))
                        .collect(),
                };
                let mode =
                    segment.mode.parse::<u32>().map_or(json!(segment.mode), |number| json!(number));
                let step = step_of(&component.start_name).unwrap_or(index as u32);
                json!({"key": component.start_name, "mode": mode, "step": step, "values": values})
            };
            let moves = segment.components.iter().any(|component| !component.is_parameter);
            moves.then(|| segment.components.iter().map(entry).collect::<Vec<_>>())
        };
        writeln!(
            output,
            "{}",
            json!({"traces": self.segments.iter().enumerate().map(trace).collect::<Vec<_>>()})
        )
    }
}

impl Segment {
    /// A translation of SpaceEx holds a straight stay as its two ends. This draws the line, and
    /// leaves out the variables that the translation adds for it.
    fn straightened(mut self) -> Segment {
        let Some(clock) = self.component(CLOCK) else { return self };
        let entries = self.components.iter().filter(|_| !clock.is_parameter);
        let entries = entries
            .filter_map(|own| Some((own.name.strip_suffix(ENTRY)?.to_string(), own.values[0])));
        let entries: HashMap<String, f64> = entries.collect();
        self.components
            .retain(|own| !own.name.ends_with(ENTRY) && ![CLOCK, SPAN].contains(&&own.name[..]));
        for own in &mut self.components {
            let Some(first) = entries.get(&own.name) else { continue };
            let slope =
                if self.duration > 0.0 { (own.values[0] - first) / self.duration } else { 0.0 };
            own.values = self
                .times
                .iter()
                .map(|time| own.values[0] - slope * (self.duration - time))
                .collect();
            own.enclosures = own
                .values
                .windows(2)
                .map(|pair| Interval::point(pair[0]).hull(Interval::point(pair[1])))
                .collect();
            (own.is_plain, own.is_parameter) = (false, false);
        }
        self
    }

    pub fn component(&self, name: &str) -> Option<&Component> {
        self.components.iter().find(|component| component.name == name)
    }
}
