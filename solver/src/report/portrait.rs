//! The picture of an invariant or a barrier: its set, with the start and the goal.
//!
//! A cell of the plane is filled if a search finds a point of the set above it.

use super::Axes;
use super::chart::{Layer, Marks, Picture};
use crate::invariant::Sets;
use crate::invariant::region::{Region, Sampler, hull};
use crate::numeric::Interval;

/// The cells along each axis.
const CELLS: [usize; 2] = [180, 100];

/// The points of each set that decide the view, and its margin as a share of their spread.
const SAMPLES: usize = 300;
const MARGIN: f64 = 0.25;

/// The most sets that are drawn beside the start and the goal.
const MOST_SETS: usize = 6;

pub fn portrait(sets: &Sets, axes: &Axes) -> Option<Picture> {
    let sampler = &mut Sampler::new(0);
    let kept = &sets.kept[..sets.kept.len().min(MOST_SETS)];
    let mut points = Vec::new();
    for region in kept.iter().map(|(_, region)| region).chain([&sets.start]) {
        points.extend((0..SAMPLES).filter_map(|_| region.seek(&sets.ranges, sampler)));
    }
    let spreads = (0..sets.ranges.len()).map(|c| hull(points.iter().map(|point| point[c])));
    let spreads: Vec<Interval> = spreads.collect::<Option<_>>()?;
    let [across, up] = choose(sets, &spreads, axes);
    let mut view = sets.ranges.clone();
    for c in [across, up].into_iter().flatten() {
        // The view reaches out to the nearest edge of the goal.
        let mut own = spreads[c];
        for goal in &sets.goals {
            let mut boxes = sets.ranges.clone();
            goal.narrow(&mut boxes, sampler);
            own = own.hull(Interval::point(spreads[c].mid().clamp(boxes[c].lo, boxes[c].hi)));
        }
        view[c] = own.pad(0.0, MARGIN * own.width().max(0.1 * own.mag()).max(1e-3));
    }
    let plane = (across?, up);
    let mut cells = |region: &Region| cover(region, sets, &view, plane, sampler);
    let mut layers = Vec::new();
    for (name, region) in
        kept.iter().map(|(name, own)| (&name[..], own)).chain([("start", &sets.start)])
    {
        let own = cells(region);
        layers.extend(
            (!own.is_empty()).then(|| Layer { name: name.into(), marks: Marks::Area(own) }),
        );
    }
    let goals = Vec::from_iter(sets.goals.iter().flat_map(cells));
    layers.extend(
        (!goals.is_empty()).then(|| Layer { name: "goal".into(), marks: Marks::Danger(goals) }),
    );
    let label = |c: Option<usize>| c.map_or(String::new(), |c| sets.names[c].clone());
    let is_shadow = sets.names.len() > 2;
    Some(Picture {
        title: sets.title.into(),
        note: if is_shadow {
            "Each set is seen along the other variables".into()
        } else {
            String::new()
        },
        labels: [label(across), label(up)],
        layers,
        modes: Vec::new(),
    })
}

/// The coordinates of the two axes: those asked for, then those of the goal, then those that vary.
fn choose(sets: &Sets, spreads: &[Interval], axes: &Axes) -> [Option<usize>; 2] {
    let named = |name: &String| sets.names.iter().position(|own| own == name);
    let mut automatic = Vec::from_iter(0..sets.names.len());
    automatic.sort_by_key(|c| {
        let is_constant = spreads[*c].width() <= 1e-6 * spreads[*c].mag().max(1.0);
        (
            !sets.goals.iter().any(|goal| goal.coordinates().contains(c)),
            is_constant,
            sets.clocks.contains(c),
        )
    });
    let up = axes.variables.first().and_then(named);
    let across = axes
        .against
        .as_ref()
        .and_then(named)
        .or(automatic.iter().copied().find(|&c| Some(c) != up));
    let across = across.or(up);
    [across, up.into_iter().chain(automatic).find(|&c| Some(c) != across)]
}

/// The cells that a region covers, with those of a row joined.
fn cover(
    region: &Region,
    sets: &Sets,
    view: &[Interval],
    (across, up): (usize, Option<usize>),
    sampler: &mut Sampler,
) -> Vec<[Interval; 2]> {
    let part = |range: Interval, index: usize, count: usize| {
        let edge = |index: usize| range.lo + range.width() * index as f64 / count as f64;
        Interval::new(edge(index), edge(index + 1))
    };
    let mut cells: Vec<[Interval; 2]> = Vec::new();
    for row in 0..up.map_or(1, |_| CELLS[1]) {
        let y = up.map_or(Interval::UNIT, |up| part(view[up], row, CELLS[1]));
        for x in (0..CELLS[0]).map(|column| part(view[across], column, CELLS[0])) {
            let mut boxes = sets.ranges.clone();
            let mut limits = [(across, x)].into_iter().chain(up.map(|up| (up, y)));
            let is_in_range = limits
                .all(|(c, own)| boxes[c].intersect(own).map(|both| boxes[c] = both).is_some());
            if is_in_range
                && !region.misses(&boxes, sampler)
                && region.seek(&boxes, sampler).is_some()
            {
                match cells.last_mut().filter(|last| last[1] == y && last[0].hi == x.lo) {
                    Some(last) => last[0].hi = x.hi,
                    None => cells.push([x, y]),
                }
            }
        }
    }
    cells
}
