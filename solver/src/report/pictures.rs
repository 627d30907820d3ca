//! What to draw for a verdict: a trace, the enclosures that miss the goal, or the box tree.

use super::chart::{Layer, Marks, Picture, Point};
use super::evidence::Sweep;
use super::trace::{component_name, has_constant_rate, offsets, path_key};
use super::{Evidence, Trace};
use crate::numeric::Interval;
use deltacert_certs::PipeId;
use deltacert_spec::{NodeId, Problem, Role, Sort};
use std::collections::BTreeMap;

/// Which variables to plot. They are named as in the flows.
#[derive(Default)]
pub struct Axes {
    /// If there are none, the most telling ones are chosen.
    pub variables: Vec<String>,
    /// The variable of the horizontal axis, instead of time.
    pub against: Option<String>,
}

/// The most variables that are chosen for one picture.
const MOST_VARIABLES: usize = 7;

/// The slices in time of the enclosures of one integral, and the most boxes in a phase plane.
const SLICES: usize = 600;
const MOST_BOXES: usize = 12_000;

impl Axes {
    /// Fails if a name is not one of a flow's.
    pub fn validate(&self, problem: &Problem) -> Result<(), String> {
        let mut known: Vec<&str> = problem.flows.iter().flat_map(|flow| &flow.written).map(String::as_str).collect();
        known.sort_unstable();
        known.dedup();
        match self.variables.iter().chain(&self.against).find(|name| !known.contains(&name.as_str())) {
            Some(name) => Err(format!("cannot plot `{name}`: the variables of the flows are: {}", known.join(", "))),
            None => Ok(()),
        }
    }

    /// The chosen variables, or else the first list of `preferences` that has any.
    fn choose<'n>(&'n self, preferences: [Vec<&'n str>; 2]) -> Vec<&'n str> {
        let given = self.variables.iter().map(String::as_str).collect();
        let automatic = preferences.map(|mut names| {
            let mut seen = std::collections::HashSet::new();
            names.retain(|name| seen.insert(*name) && Some(*name) != self.against.as_deref());
            names.into_iter().take(MOST_VARIABLES).collect::<Vec<_>>()
        });
        [given].into_iter().chain(automatic).find(|names: &Vec<&str>| !names.is_empty()).unwrap_or_default()
    }

    fn labels(&self, time: &str, names: &[&str]) -> [String; 2] {
        [
            self.against.clone().unwrap_or(time.into()),
            if let [name] = names { name.to_string() } else { "value".into() },
        ]
    }
}

/// The pictures of a query, the most telling first.
pub fn picture(problem: &Problem, evidence: &Evidence, axes: &Axes) -> Vec<Picture> {
    let trace = Trace::new(problem, evidence);
    match &evidence.witness {
        Some(_) if !trace.segments.is_empty() => vec![trace_picture(&trace, axes)],
        Some(witness) => Vec::from_iter(point_picture(problem, witness)),
        None => [enclosure_picture(problem, evidence, axes), tree_picture(problem, evidence)]
            .into_iter()
            .flatten()
            .collect(),
    }
}

fn trace_picture(trace: &Trace, axes: &Axes) -> Picture {
    let components = trace.segments.iter().flat_map(|segment| &segment.components);
    let names = axes.choose([components.filter(|c| !c.is_plain).map(|c| c.name.as_str()).collect(), trace.names()]);
    let layer = |name: &&str| {
        let line = |segment: &super::trace::Segment| {
            let times: Vec<f64> = segment.times.iter().map(|time| segment.offset + time).collect();
            let across =
                axes.against.as_ref().map_or(Some(&times), |against| Some(&segment.component(against)?.values))?;
            Some(across.iter().copied().zip(segment.component(name)?.values.iter().copied()).collect())
        };
        Layer { name: name.to_string(), marks: Marks::Lines(thin(trace.segments.iter().filter_map(line).collect())) }
    };
    let is_path = trace.segments.len() > 1
        && trace.segments.windows(2).all(|pair| pair[1].offset == pair[0].offset + pair[0].duration);
    let stay = |segment: &super::trace::Segment| {
        (Interval::new(segment.offset, segment.offset + segment.duration), segment.mode.clone())
    };
    let jumps = trace.segments.len() - 1;
    Picture {
        title: if is_path {
            format!("Certified witness, {jumps} jump{}", if jumps == 1 { "" } else { "s" })
        } else {
            "Certified witness".into()
        },
        labels: axes.labels("time", &names),
        layers: names.iter().map(layer).collect(),
        modes: trace.segments.iter().filter(|_| is_path && axes.against.is_none()).map(stay).collect(),
    }
}

/// Drops the points that are too close to the one before to be seen.
fn thin(mut lines: Vec<Vec<Point>>) -> Vec<Vec<Point>> {
    let span = |of: fn(&Point) -> f64| {
        lines.iter().flatten().map(|p| Interval::point(of(p))).reduce(Interval::hull).map_or(0.0, Interval::width)
    };
    let (width, height) = (span(|p| p.0) / 400.0, span(|p| p.1) / 200.0);
    for line in &mut lines {
        let last = line.last().copied();
        line.dedup_by(|next, kept| (next.0 - kept.0).abs() < width && (next.1 - kept.1).abs() < height);
        line.extend(last);
    }
    lines
}

fn point_picture(problem: &Problem, witness: &deltacert_certs::Witness) -> Option<Picture> {
    let numbers = problem
        .variables
        .iter()
        .zip(&witness.values)
        .filter(|(variable, _)| variable.sort != Sort::Bool && variable.role == Role::Declared);
    let dots: Vec<_> = numbers
        .zip(0..20)
        .map(|((variable, value), row)| ((value.0.to_f64(), -f64::from(row)), variable.name.to_string()))
        .collect();
    (!dots.is_empty()).then(|| Picture {
        title: "Certified witness".into(),
        labels: ["value".into(), String::new()],
        layers: vec![Layer { name: "witness".into(), marks: Marks::Dots(dots) }],
        modes: Vec::new(),
    })
}

/// One integral's flowpipes, sliced alike.
struct Tubes {
    node: NodeId,
    times: Vec<Interval>,
    /// For each slice, the boxes of the moving components in the flowpipes that are shown then.
    boxes: Vec<Vec<Vec<Interval>>>,
}

/// The stretches of each flowpipe to show. Those that close branches are the finest. The others
/// are shown only beyond them, and only where they were seen to miss the goal.
fn windows(evidence: &Evidence, sweeps: &[Sweep]) -> BTreeMap<PipeId, Vec<Interval>> {
    let closing = sweeps.iter().filter(|sweep| sweep.closes);
    let common = closing.map(|sweep| evidence.horizon(sweep.pipe).unwrap_or(0.0)).reduce(f64::min);
    let earliest = sweeps.iter().map(|sweep| sweep.allowed.lo).fold(f64::INFINITY, f64::min);
    let mut windows: BTreeMap<PipeId, Vec<Interval>> = BTreeMap::new();
    for Sweep { pipe, allowed, duration, closes, .. } in sweeps {
        let from = if allowed.lo == earliest { 0.0 } else { allowed.lo };
        let own = match (closes, common) {
            (true, _) => vec![Interval::new(0.0, allowed.hi)],
            (false, Some(common)) => {
                vec![Interval::new(from.max(common), duration.lo), Interval::new(duration.hi.max(common), allowed.hi)]
            }
            (false, None) => vec![Interval::new(0.0, duration.hi)],
        };
        windows.entry(*pipe).or_default().extend(own.into_iter().filter(|window| window.lo < window.hi));
    }
    windows
}

fn tubes(problem: &Problem, evidence: &Evidence, node: NodeId, slices: usize) -> Option<Tubes> {
    let windows = windows(evidence, &evidence.sweeps[&node]);
    let reach = |(&pipe, own): (&PipeId, &Vec<Interval>)| {
        Some(own.iter().map(|w| w.hi).reduce(f64::max)?.min(evidence.horizon(pipe)?))
    };
    let horizon = windows.iter().filter_map(reach).reduce(f64::max)?;
    let edge = |index: usize| horizon * index as f64 / slices as f64;
    let times: Vec<Interval> = (0..slices).map(|index| Interval::new(edge(index), edge(index + 1))).collect();
    let mut boxes = vec![Vec::new(); slices];
    for (&pipe, own) in windows.iter().filter(|(_, own)| !own.is_empty()) {
        let Some((pieces, symbols)) = evidence.replay(problem, pipe) else { continue };
        let enclose = |time: Interval| -> Option<Vec<Interval>> {
            let touched = pieces[pieces.partition_point(|piece| piece.until < time.lo)..].iter();
            let spans: Vec<_> = touched
                .map_while(|piece| Some((piece, Interval::new(piece.from, piece.until).intersect(time)?)))
                .collect();
            let component =
                |c| spans.iter().map(|(piece, span)| piece.enclose(c, *span, &symbols)).reduce(Interval::hull);
            (0..pieces[0].tube.len()).map(component).collect()
        };
        for (time, boxes) in times.iter().zip(&mut boxes) {
            boxes.extend(
                own.iter().filter_map(|window| window.intersect(*time)).reduce(Interval::hull).and_then(enclose),
            );
        }
    }
    Some(Tubes { node, times, boxes })
}

fn enclosure_picture(problem: &Problem, evidence: &Evidence, axes: &Axes) -> Option<Picture> {
    let mut nodes: Vec<NodeId> = evidence.sweeps.keys().copied().collect();
    nodes.sort_by_key(|&node| path_key(problem, node));
    let sweeps = evidence.sweeps.values().flatten().filter(|sweep| sweep.closes).count() + nodes.len();
    let slices =
        (if axes.against.is_some() { (MOST_BOXES / sweeps.max(1)).min(SLICES) } else { SLICES / nodes.len().max(1) })
            .max(24);
    let all: Vec<Tubes> = nodes.iter().filter_map(|&node| tubes(problem, evidence, node, slices)).collect();
    let duration = |tubes: &Tubes| (tubes.node, typical_duration(tubes, &evidence.sweeps[&tubes.node]));
    let offsets = offsets(problem, all.iter().map(duration));
    let flow = |tubes: &Tubes| &problem.trajectories[&tubes.node].flow;
    let component =
        |tubes: &Tubes, name: &str| (0..flow(tubes).rates.len()).find(|&c| component_name(flow(tubes), c) == name);
    let last = all.last()?;
    let mut goals: Vec<&Vec<Interval>> =
        evidence.sweeps[&last.node].iter().filter_map(|sweep| sweep.closes.then_some(&sweep.ends)).collect();
    let reach =
        |c: usize| last.boxes.iter().flatten().map(|states| states[c]).reduce(Interval::hull).unwrap_or(Interval::ZERO);
    let tells = |goal: &[Interval], c: usize| {
        !has_constant_rate(problem, flow(last), c) && goal[c].intersect(reach(c)).is_none()
    };
    goals.retain(|goal| (0..flow(last).rates.len()).any(|c| tells(goal, c)));
    let named = |wanted: &dyn Fn(usize) -> bool| {
        (0..flow(last).rates.len()).filter(|&c| wanted(c)).map(|c| component_name(flow(last), c)).collect()
    };
    let names = axes.choose([
        named(&|c| goals.iter().any(|goal| tells(goal, c))),
        named(&|c| !has_constant_rate(problem, flow(last), c)),
    ]);

    let layer = |name: &&str| {
        let marks = match &axes.against {
            None => Marks::Bands(
                all.iter()
                    .zip(&offsets)
                    .filter_map(|(tubes, &offset)| band(tubes, component(tubes, name)?, offset))
                    .collect(),
            ),
            Some(against) => {
                let planes =
                    all.iter().filter_map(|tubes| Some((tubes, component(tubes, against)?, component(tubes, name)?)));
                Marks::Boxes(
                    planes
                        .flat_map(|(tubes, x, y)| {
                            tubes.boxes.iter().flatten().map(move |states| [states[x], states[y]])
                        })
                        .collect(),
                )
            }
        };
        Layer { name: if names.len() == 1 { "enclosure".into() } else { name.to_string() }, marks }
    };
    let mut layers: Vec<Layer> = names.iter().map(layer).collect();
    let (across, since) = (
        axes.against.as_ref().and_then(|name| component(last, name)),
        Interval::new(offsets[all.len() - 1], f64::INFINITY),
    );
    // The branches' goal boxes are parts of one goal, and say nothing along an axis that they span.
    let extent = |c: usize| {
        goals
            .iter()
            .filter(|goal| tells(goal, c))
            .map(|goal| goal[c])
            .reduce(Interval::hull)
            .filter(|x| x.intersect(reach(c)).is_none())
    };
    let region = |name: &&str| match (across.and_then(extent), extent(component(last, name)?)) {
        (None, None) => None,
        (x, y) => {
            Some([x.unwrap_or(if across.is_some() { Interval::ENTIRE } else { since }), y.unwrap_or(Interval::ENTIRE)])
        }
    };
    let regions: Vec<[Interval; 2]> = names.iter().filter_map(region).collect();
    layers.extend((!regions.is_empty()).then(|| Layer { name: "goal".into(), marks: Marks::Goal(regions) }));
    let time = if all.len() > 1 { "time, with each jump placed at a typical instant" } else { "time" };
    let title = if evidence.is_partial { "Some of the certified enclosures" } else { "Certified enclosures" };
    (!names.is_empty()).then(|| Picture {
        title: title.into(),
        labels: axes.labels(time, &names),
        layers,
        modes: Vec::new(),
    })
}

/// The middle of the times at which the enclosures meet the latest box of ends.
fn typical_duration(tubes: &Tubes, sweeps: &[Sweep]) -> f64 {
    let Some(Sweep { ends, duration, .. }) = sweeps.last() else { return 0.0 };
    let meets = |states: &Vec<Interval>| states.iter().zip(ends).all(|(x, end)| x.intersect(*end).is_some());
    let times = tubes.times.iter().zip(&tubes.boxes).filter(|(_, boxes)| boxes.iter().any(meets));
    let times = times.filter_map(|(time, _)| time.intersect(*duration)).reduce(Interval::hull);
    times.map_or(tubes.times[tubes.times.len() - 1].hi, Interval::mid)
}

/// The outline of the hull of all flowpipes, in one component.
fn band(tubes: &Tubes, component: usize, offset: f64) -> Option<Vec<Point>> {
    let hull = |slice: usize| tubes.boxes[slice].iter().map(|states| states[component]).reduce(Interval::hull);
    let slices: Vec<_> = tubes
        .times
        .iter()
        .enumerate()
        .filter_map(|(slice, time)| Some((offset + time.mid(), hull(slice).filter(|x| x.is_bounded())?)))
        .collect();
    let (upper, lower) =
        (slices.iter().map(|(time, x)| (*time, x.hi)), slices.iter().rev().map(|(time, x)| (*time, x.lo)));
    (!slices.is_empty()).then(|| upper.chain(lower).collect())
}

/// The closed boxes, seen along the two variables that were split most.
fn tree_picture(problem: &Problem, evidence: &Evidence) -> Option<Picture> {
    let mut variables: Vec<usize> = evidence.splits.keys().copied().collect();
    variables.sort_by_key(|var| std::cmp::Reverse(evidence.splits[var]));
    let (across, up) = (*variables.first()?, variables.get(1).copied());
    let cells: Vec<_> =
        evidence.leaves.iter().map(|leaf| [leaf[across], up.map_or(Interval::UNIT, |up| leaf[up])]).collect();
    let (shown, all, name) = (cells.len(), evidence.leaf_count, |var: usize| problem.variables[var].name.to_string());
    (shown > 0).then(|| Picture {
        title: if shown < all {
            format!("The first {shown} of {all} refuted boxes")
        } else {
            format!("All {all} refuted boxes")
        },
        labels: [name(across), up.map(name).unwrap_or_default()],
        layers: vec![Layer { name: "box".into(), marks: Marks::Cells(cells) }],
        modes: Vec::new(),
    })
}
