//! What to draw for a verdict: a trace, a barrier, the enclosures that miss the goal, or the box
//! tree.

use super::band::band;
use super::chart::{Layer, Marks, Picture, Point};
use super::enclosures::enclosure_picture;
use super::goal::{Goal, Stay};
use super::{Axes, Evidence, Trace, portrait};
use crate::invariant::Sets;
use crate::numeric::Interval;
use deltacert_certs::Record;
use deltacert_spec::drh::Model;
use deltacert_spec::{NodeId, Problem, Role, Sort};

/// Beyond so many stays, a jump is marked only if it changes the mode.
const MOST_STAYS: usize = 30;

/// The pictures of a query, the most telling first.
pub fn picture(problem: &Problem, evidence: &Evidence, axes: &Axes) -> Vec<Picture> {
    let trace = Trace::new(problem, evidence);
    match &evidence.witness {
        Some(_) if !trace.segments.is_empty() => vec![trace_picture(problem, &trace, axes)],
        Some(witness) => Vec::from_iter(point_picture(problem, witness)),
        None if !evidence.sweep.is_empty() => {
            Vec::from_iter(swept_integral(problem, &evidence.sweep, axes))
        }
        None => {
            let sets = Sets::of_barriers(problem, &evidence.barriers);
            let barrier = sets.and_then(|sets| portrait(&sets, axes));
            let tree = tree_picture(problem, evidence).filter(|_| barrier.is_none());
            [barrier, enclosure_picture(problem, evidence, axes), tree]
                .into_iter()
                .flatten()
                .collect()
        }
    }
}

fn swept_integral(problem: &Problem, records: &[Record], axes: &Axes) -> Option<Picture> {
    let Some(&Record::SweptIntegral(node, _)) = records.first() else { return None };
    let flow = &problem.trajectories.get(&NodeId(node))?.flow;
    let states = flow.positions.iter().map(|&position| flow.written[position].clone());
    let constants =
        flow.constants.iter().map(|var| problem.variables[var.index()].name.to_string());
    band(
        &problem.as_model(NodeId(node)).ok()??,
        &Vec::from_iter(states.chain(constants)),
        0,
        records,
        axes,
    )
}

/// The picture of a sweep along the runs of a model.
pub fn swept_model(
    model: &Model,
    most_jumps: u32,
    records: &[Record],
    axes: &Axes,
) -> Option<Picture> {
    band(model, &Vec::from_iter(model.variables.keys().cloned()), most_jumps, records, axes)
}

fn trace_picture(problem: &Problem, trace: &Trace, axes: &Axes) -> Picture {
    let components = trace.segments.iter().flat_map(|segment| &segment.components);
    let names = axes.choose([
        components.filter(|c| !c.is_plain).map(|c| c.name.as_str()).collect(),
        trace.names(),
    ]);
    let layer = |name: &&str| {
        let line = |segment: &super::trace::Segment| {
            let times: Vec<f64> = segment.times.iter().map(|time| segment.offset + time).collect();
            let across = axes
                .against
                .as_ref()
                .map_or(Some(&times), |against| Some(&segment.component(against)?.values))?;
            Some(
                across
                    .iter()
                    .copied()
                    .zip(segment.component(name)?.values.iter().copied())
                    .collect(),
            )
        };
        Layer {
            name: name.to_string(),
            marks: Marks::Lines(thin(trace.segments.iter().filter_map(line).collect())),
        }
    };
    let is_path = trace.segments.len() > 1
        && trace
            .segments
            .windows(2)
            .all(|pair| pair[1].offset == pair[0].offset + pair[0].duration);
    let stay = |segment: &super::trace::Segment| {
        (Interval::new(segment.offset, segment.offset + segment.duration), segment.mode.clone())
    };
    let jumps = trace.segments.len() - 1;
    let mut picture = Picture {
        note: String::new(),
        title: if is_path {
            format!("Certified witness, {jumps} jump{}", if jumps == 1 { "" } else { "s" })
        } else {
            "Certified witness".into()
        },
        labels: axes.labels("time", &names),
        layers: names.iter().map(layer).collect(),
        modes: trace
            .segments
            .iter()
            .filter(|_| is_path && axes.against.is_none())
            .map(stay)
            .collect(),
    };
    if picture.modes.len() > MOST_STAYS {
        picture.modes.dedup_by(|next, kept| {
            (next.1 == kept.1).then(|| kept.0 = kept.0.hull(next.0)).is_some()
        });
    }
    let filled = |segment: &super::trace::Segment| {
        let start = segment.components.iter().map(|component| Interval::point(component.values[0]));
        Stay { node: segment.node, time: stay(segment).0, start: start.collect() }
    };
    axes.add_goal(
        &mut picture,
        &Goal::of(problem),
        &Vec::from_iter(trace.segments.iter().map(filled)),
        &names,
    );
    picture
}

/// Drops the points that are too close to the one before to be seen.
fn thin(mut lines: Vec<Vec<Point>>) -> Vec<Vec<Point>> {
    let span = |of: fn(&Point) -> f64| {
        lines
            .iter()
            .flatten()
            .map(|p| Interval::point(of(p)))
            .reduce(Interval::hull)
            .map_or(0.0, Interval::width)
    };
    let (width, height) = (span(|p| p.0) / 400.0, span(|p| p.1) / 200.0);
    for line in &mut lines {
        let last = line.last().copied();
        line.dedup_by(|next, kept| {
            (next.0 - kept.0).abs() < width && (next.1 - kept.1).abs() < height
        });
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
        .map(|((variable, value), row)| {
            ((value.0.to_f64(), -f64::from(row)), variable.name.to_string())
        })
        .collect();
    (!dots.is_empty()).then(|| Picture {
        title: "Certified witness".into(),
        labels: ["value".into(), String::new()],
        layers: vec![Layer { name: "witness".into(), marks: Marks::Dots(dots) }],
        ..Picture::default()
    })
}

/// The closed boxes, seen along the two variables that were split most.
fn tree_picture(problem: &Problem, evidence: &Evidence) -> Option<Picture> {
    let mut variables: Vec<usize> = evidence.splits.keys().copied().collect();
    variables.sort_by_key(|var| std::cmp::Reverse(evidence.splits[var]));
    let (across, up) = (*variables.first()?, variables.get(1).copied());
    let cells: Vec<_> = evidence
        .leaves
        .iter()
        .map(|leaf| [leaf[across], up.map_or(Interval::UNIT, |up| leaf[up])])
        .collect();
    let (shown, all, name) =
        (cells.len(), evidence.leaf_count, |var: usize| problem.variables[var].name.to_string());
    (shown > 0).then(|| Picture {
        title: if shown < all {
            format!("The first {shown} of {all} refuted boxes")
        } else {
            format!("All {all} refuted boxes")
        },
        labels: [name(across), up.map(name).unwrap_or_default()],
        layers: vec![Layer { name: "box".into(), marks: Marks::Cells(cells) }],
        ..Picture::default()
    })
}
