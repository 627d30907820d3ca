//! The picture of a sweep: the band in which all runs stay, and the goals that it misses.

use super::Axes;
use super::axes::clear_of;
use super::chart::{Layer, Marks, Picture};
use crate::invariant::region::Sampler;
use crate::numeric::{Interval, undyadic};
use crate::runs::Machine;
use crate::sweep::range;
use deltacert_certs::{Record, Stroke};
use deltacert_checker::sweep::{Small, Sweeper};
use deltacert_spec::drh::Model;
use std::collections::BTreeMap;

/// The slices of the time axis.
const SLICES: usize = 400;

/// One step: its mode, its times, and the box around its two ends.
type Step = (u32, Interval, Vec<Interval>);

fn hull(a: &[Interval], b: &[Interval]) -> Vec<Interval> {
    a.iter().zip(b).map(|(a, b)| a.hull(*b)).collect()
}

/// Replays the records. Also tells whether some runs come back to a mark.
fn steps(model: &Model, most_jumps: u32, records: &[Record]) -> Option<(Vec<Step>, bool)> {
    let (Record::Sweep(sweep) | Record::SweptIntegral(_, sweep)) = records.first()? else {
        return None;
    };
    let sweeper = Sweeper::<Small>::new(model, *sweep, most_jumps).ok()?;
    let boxed =
        |states: &[_]| Vec::from_iter(states.iter().map(|state| range(&sweeper.space, state)));
    let mut open = Vec::from_iter(sweeper.starts().ok()?.into_iter().map(|bundle| (0.0, bundle)));
    let (mut steps, mut returns) = (Vec::new(), false);
    for record in records {
        for stroke in if let Record::Strokes(strokes) = record { &strokes[..] } else { &[] } {
            let (mut time, bundle) = open.pop()?;
            let next = sweeper.apply(&bundle, stroke).ok()?;
            if let Stroke::Flow { length, .. } = stroke {
                let times = Interval::new(time, time + undyadic(*length));
                steps.push((
                    bundle.mode,
                    times,
                    hull(&boxed(&bundle.states), &boxed(&next.last()?.states)),
                ));
                time = times.hi;
            }
            returns |= *stroke == Stroke::Return;
            open.extend(next.into_iter().map(|bundle| (time, bundle)));
        }
    }
    Some((steps, returns))
}

/// `names` are those of the model's variables, in order.
pub fn band(
    model: &Model,
    names: &[String],
    most_jumps: u32,
    records: &[Record],
    axes: &Axes,
) -> Option<Picture> {
    let (machine, (steps, returns)) = (Machine::new(model)?, steps(model, most_jumps, records)?);
    let width = steps.iter().map(|step| step.1.hi).reduce(f64::max)? / SLICES as f64;
    let mut slices = vec![BTreeMap::<u32, Vec<Interval>>::new(); SLICES];
    for (mode, times, boxes) in &steps {
        let [first, last] =
            [times.lo, times.hi].map(|time| ((time / width) as usize).min(SLICES - 1));
        for slice in &mut slices[first..=last] {
            slice.entry(*mode).and_modify(|own| *own = hull(own, boxes)).or_insert(boxes.clone());
        }
    }
    let times = |slice: usize| Interval::new(slice as f64 * width, (slice + 1) as f64 * width);
    let values = |variable: usize| {
        let of = move |own: &BTreeMap<u32, Vec<Interval>>| {
            own.values().map(|boxes| boxes[variable]).reduce(Interval::hull)
        };
        slices
            .iter()
            .enumerate()
            .filter_map(move |(slice, own)| Some((times(slice).mid(), of(own)?)))
    };
    let varies = |variable: &usize| {
        machine.modes.iter().any(|mode| {
            let component = mode.flow.positions.iter().position(|own| own == variable);
            let is_moving = component.is_some_and(|own| own < mode.field.moving);
            let is_compared = mode.goal.coordinates().contains(variable);
            if is_moving { !mode.field.is_clock(component.unwrap_or(0)) } else { is_compared }
        })
    };
    let goals = |variable: usize| {
        goal_boxes(
            &machine,
            variable,
            slices.iter().enumerate().map(|(slice, own)| (times(slice), own)),
        )
    };
    let named =
        |variables: Vec<usize>| Vec::from_iter(variables.into_iter().map(|own| &names[own][..]));
    let varying = Vec::from_iter((0..names.len()).filter(varies));
    let avoided = varying.iter().copied().filter(|&own| !goals(own).is_empty()).collect();
    let chosen = axes.choose([named(avoided), named(varying), named((0..names.len()).collect())]);
    let position = |name: &str| names.iter().position(|own| own == name);
    let against = axes.against.as_deref().and_then(position);
    let shown = Vec::from_iter(chosen.iter().filter_map(|name| position(name)));
    let layer = |&variable: &usize| {
        let (upper, lower) = (
            values(variable).map(|(t, x)| (t, x.hi)),
            values(variable).rev().map(|(t, x)| (t, x.lo)),
        );
        let marks = match against {
            None => Marks::Bands(vec![upper.chain(lower).collect()]),
            Some(other) => {
                Marks::Boxes(values(other).zip(values(variable)).map(|(x, y)| [x.1, y.1]).collect())
            }
        };
        Layer {
            name: if shown.len() == 1 { "all runs".into() } else { names[variable].clone() },
            marks,
        }
    };
    let mut layers = Vec::from_iter(shown.iter().map(layer));
    let extents = Vec::from_iter(layers.iter().filter_map(|layer| Some(layer.extent()?[1])));
    let mut groups = Vec::new();
    for (index, (&variable, &own)) in
        shown.iter().zip(&extents).enumerate().filter(|_| against.is_none())
    {
        let others = [&extents[..index], &extents[index + 1..]].concat();
        let label =
            if shown.len() > 1 { format!("goal for {}", names[variable]) } else { String::new() };
        groups.extend(
            Some((label, clear_of(goals(variable), own, &others))).filter(|own| !own.1.is_empty()),
        );
    }
    layers.extend(
        (!groups.is_empty()).then(|| Layer { name: "goal".into(), marks: Marks::Goal(groups) }),
    );
    Some(Picture {
        title: "Certified sets that hold every run".into(),
        note: if returns {
            "They end inside an earlier set, so they hold for ever".into()
        } else {
            String::new()
        },
        labels: axes.labels("time", &chosen),
        layers,
        modes: Vec::new(),
    })
}

/// For each slice, the values above and below the band at which a variable may meet a goal.
fn goal_boxes<'s>(
    machine: &Machine,
    variable: usize,
    slices: impl Iterator<Item = (Interval, &'s BTreeMap<u32, Vec<Interval>>)>,
) -> Vec<[Interval; 2]> {
    let (mut sides, sampler) = ([Vec::<[Interval; 2]>::new(), Vec::new()], &mut Sampler::new(0));
    for (times, modes) in slices {
        for (mode, boxes) in
            machine.modes.iter().filter_map(|mode| Some((mode, modes.get(&mode.number)?)))
        {
            let middle = boxes[variable].mid();
            let halves =
                [Interval::new(middle, f64::INFINITY), Interval::new(f64::NEG_INFINITY, middle)];
            for (found, half) in sides.iter_mut().zip(halves) {
                let mut boxes = boxes.clone();
                boxes[variable] = half;
                let is_met = !mode.goal.misses(&boxes, sampler);
                mode.goal.narrow(&mut boxes, sampler);
                match found.last_mut() {
                    _ if !is_met || boxes[variable] == half => {}
                    Some([last, values]) if *values == boxes[variable] && last.hi >= times.lo => {
                        last.hi = times.hi
                    }
                    _ => found.push([times, boxes[variable]]),
                }
            }
        }
    }
    sides.concat()
}
