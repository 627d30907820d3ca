//! The picture of a refutation with flowpipes: the enclosures, and the goal that they miss.

use super::axes::Axes;
use super::chart::{Layer, Marks, Picture, Point};
use super::evidence::{Evidence, Sweep};
use super::goal::{Goal, Stay};
use super::trace::{component_name, has_constant_rate, offsets, path_key, stay_numbers};
use crate::numeric::Interval;
use deltacert_certs::PipeId;
use deltacert_spec::{NodeId, Problem};
use std::collections::{BTreeMap, BTreeSet};

/// The slices in time of the enclosures of one integral, and the most boxes in a phase plane.
const SLICES: usize = 600;
const MOST_BOXES: usize = 12_000;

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
                vec![
                    Interval::new(from.max(common), duration.lo),
                    Interval::new(duration.hi.max(common), allowed.hi),
                ]
            }
            (false, None) => vec![Interval::new(0.0, duration.hi)],
        };
        windows
            .entry(*pipe)
            .or_default()
            .extend(own.into_iter().filter(|window| window.lo < window.hi));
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
    let times: Vec<Interval> =
        (0..slices).map(|index| Interval::new(edge(index), edge(index + 1))).collect();
    let mut boxes = vec![Vec::new(); slices];
    for (&pipe, own) in windows.iter().filter(|(_, own)| !own.is_empty()) {
        let Some((pieces, symbols)) = evidence.replay(problem, pipe) else { continue };
        let enclose = |time: Interval| -> Option<Vec<Interval>> {
            let touched = pieces[pieces.partition_point(|piece| piece.until < time.lo)..].iter();
            let spans: Vec<_> = touched
                .map_while(|piece| {
                    Some((piece, Interval::new(piece.from, piece.until).intersect(time)?))
                })
                .collect();
            let component = |c| {
                spans
                    .iter()
                    .map(|(piece, span)| piece.enclose(c, *span, &symbols))
                    .reduce(Interval::hull)
            };
            (0..pieces[0].tube.len()).map(component).collect()
        };
        for (time, boxes) in times.iter().zip(&mut boxes) {
            boxes.extend(
                own.iter()
                    .filter_map(|window| window.intersect(*time))
                    .reduce(Interval::hull)
                    .and_then(enclose),
            );
        }
    }
    Some(Tubes { node, times, boxes })
}

pub fn enclosure_picture(problem: &Problem, evidence: &Evidence, axes: &Axes) -> Option<Picture> {
    let mut nodes: Vec<NodeId> = evidence.sweeps.keys().copied().collect();
    nodes.sort_by_key(|&node| path_key(problem, node));
    let sweeps =
        evidence.sweeps.values().flatten().filter(|sweep| sweep.closes).count() + nodes.len();
    let slices = (if axes.against.is_some() {
        (MOST_BOXES / sweeps.max(1)).min(SLICES)
    } else {
        SLICES / nodes.len().max(1)
    })
    .max(24);
    let all: Vec<Tubes> =
        nodes.iter().filter_map(|&node| tubes(problem, evidence, node, slices)).collect();
    let duration =
        |tubes: &Tubes| (tubes.node, typical_duration(tubes, &evidence.sweeps[&tubes.node]));
    let offsets = offsets(problem, all.iter().map(duration));
    let flow = |tubes: &Tubes| &problem.trajectories[&tubes.node].flow;
    let component = |tubes: &Tubes, name: &str| {
        (0..flow(tubes).rates.len()).find(|&c| component_name(flow(tubes), c) == name)
    };
    let stay = |(index, (tubes, &offset)): (usize, (&Tubes, &f64))| {
        let first =
            tubes.boxes.iter().find(|boxes| !boxes.is_empty()).map_or(&[][..], Vec::as_slice);
        let start = (0..flow(tubes).rates.len())
            .filter_map(|c| first.iter().map(|states| states[c]).reduce(Interval::hull));
        // The goal applies to the last stay for as long as that may last, not just as far as it is
        // drawn.
        let next = offsets[index..].iter().copied().find(|&next| next > offset);
        Stay {
            node: tubes.node,
            time: Interval::new(offset, next.unwrap_or(f64::INFINITY)),
            start: start.collect(),
        }
    };
    let stays: Vec<Stay> = all.iter().zip(&offsets).enumerate().map(stay).collect();
    let (goal, last) = (Goal::of(problem), all.last()?);
    let is_avoided = |name: &&str| {
        let values = all.iter().filter_map(|tubes| Some((tubes, component(tubes, name)?)));
        let data = values
            .flat_map(|(tubes, c)| tubes.boxes.iter().flatten().map(move |states| states[c]))
            .reduce(Interval::hull);
        data.is_some_and(|data| !goal.over_time(&stays, name, data).is_empty())
    };
    let dynamic =
        (0..flow(last).rates.len()).filter(|&c| !has_constant_rate(problem, flow(last), c));
    let dynamic: Vec<&str> = dynamic.map(|c| component_name(flow(last), c)).collect();
    let moving = (0..flow(last).rates.len()).map(|c| component_name(flow(last), c)).collect();
    let names =
        axes.choose([dynamic.iter().copied().filter(is_avoided).collect(), dynamic, moving]);

    let layer = |name: &&str| {
        let marks = match &axes.against {
            None => Marks::Bands(
                all.iter()
                    .zip(&offsets)
                    .filter_map(|(tubes, &offset)| band(tubes, component(tubes, name)?, offset))
                    .collect(),
            ),
            Some(against) => {
                let planes = all.iter().filter_map(|tubes| {
                    Some((tubes, component(tubes, against)?, component(tubes, name)?))
                });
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
    let (note, time) = describe(problem, &stays);
    let is_path = offsets.is_sorted_by(|a, b| a < b) && axes.against.is_none() && stays.len() > 1;
    let strip = |(stay, tubes): (&Stay, &Tubes)| {
        let end = if stay.time.is_bounded() {
            stay.time.hi
        } else {
            stay.time.lo + tubes.times[tubes.times.len() - 1].hi
        };
        (Interval::new(stay.time.lo, end), flow(tubes).name.trim_start_matches("flow_").into())
    };
    let mut picture = Picture {
        title: if evidence.is_partial {
            "Some of the certified enclosures"
        } else {
            "Certified enclosures"
        }
        .into(),
        note,
        labels: axes.labels(&time, &names),
        layers: names.iter().map(layer).collect(),
        modes: stays.iter().zip(&all).filter(|_| is_path).map(strip).collect(),
    };
    axes.add_goal(&mut picture, &goal, &stays, &names);
    (!names.is_empty()).then_some(picture)
}

/// Says which stays are shown, and what the time axis measures.
fn describe(problem: &Problem, stays: &[Stay]) -> (String, String) {
    let numbers = stay_numbers(problem);
    let shown: BTreeSet<usize> = stays.iter().map(|stay| numbers[&stay.node]).collect();
    let (first, jumps) =
        (shown.first().copied().unwrap_or(0), numbers.values().copied().max().unwrap_or(0));
    let list = crate::text::stretches(&Vec::from_iter(shown.iter().map(|&number| number as u32)));
    let mode = |stay: &Stay| problem.trajectories[&stay.node].flow.name.trim_start_matches("flow_");
    let modes = Vec::from_iter(BTreeSet::from_iter(stays.iter().map(mode))).join(" or ");
    let note = match shown.len() {
        _ if jumps == 0 => String::new(),
        count if count > jumps => format!("All stays, 0 to {jumps}"),
        1 => format!(
            "Only stay {first} of 0 to {jumps}, in mode {modes}: the proof follows no other by a \
             flowpipe"
        ),
        _ => format!(
            "Only stays {list} of 0 to {jumps}, end to end: the proof follows no other by a \
             flowpipe"
        ),
    };
    let since = if first > 0 { format!("time since stay {first} began") } else { "time".into() };
    (
        note,
        if shown.len() > 1 {
            since + ", with each jump placed at a typical instant"
        } else {
            since
        },
    )
}

/// The middle of the times at which the enclosures meet the latest box of ends from which the
/// run goes on.
fn typical_duration(tubes: &Tubes, sweeps: &[Sweep]) -> f64 {
    let latest =
        sweeps.iter().rfind(|sweep| sweep.goes_on).or(sweeps.iter().rfind(|sweep| !sweep.closes));
    let Some(Sweep { ends, duration, .. }) = latest.or(sweeps.last()) else { return 0.0 };
    let meets = |states: &Vec<Interval>| {
        states.iter().zip(ends).all(|(x, end)| x.intersect(*end).is_some())
    };
    let times = tubes.times.iter().zip(&tubes.boxes).filter(|(_, boxes)| boxes.iter().any(meets));
    let times = times.filter_map(|(time, _)| time.intersect(*duration)).reduce(Interval::hull);
    times.map_or(tubes.times[tubes.times.len() - 1].hi, Interval::mid)
}

/// The outline of the hull of all flowpipes, in one component.
fn band(tubes: &Tubes, component: usize, offset: f64) -> Option<Vec<Point>> {
    let hull = |slice: usize| {
        tubes.boxes[slice].iter().map(|states| states[component]).reduce(Interval::hull)
    };
    let slices: Vec<_> = tubes
        .times
        .iter()
        .enumerate()
        .filter_map(|(slice, time)| {
            Some((offset + time.mid(), hull(slice).filter(|x| x.is_bounded())?))
        })
        .collect();
    let (upper, lower) = (
        slices.iter().map(|(time, x)| (*time, x.hi)),
        slices.iter().rev().map(|(time, x)| (*time, x.lo)),
    );
    (!slices.is_empty()).then(|| upper.chain(lower).collect())
}
