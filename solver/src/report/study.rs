//! The pictures and the summaries of a range and of a region.

use super::chart::{Layer, Marks, Picture};
use crate::front::study::{Bounded, Cell, Paving, Slice, share};
use crate::numeric::{Interval, nearest};
use deltacert_spec::number::show;
use serde_json::{Map, Value, json};

/// The certified band of a term over slices of time, around what runs attain.
pub fn tube(term: &str, slices: &[Slice], bounded: &Bounded) -> Option<Picture> {
    let band = |name: &str, ranges: Vec<Option<Interval>>| {
        let steps = Vec::from_iter(
            slices
                .iter()
                .map(|own| own.times)
                .zip(ranges)
                .filter_map(|(times, own)| Some((times, own?))),
        );
        let upper = steps.iter().flat_map(|(times, own)| [(times.lo, own.hi), (times.hi, own.hi)]);
        let lower =
            steps.iter().rev().flat_map(|(times, own)| [(times.hi, own.lo), (times.lo, own.lo)]);
        let is_drawable = !steps.is_empty() && steps.iter().all(|own| own.0.is_bounded());
        is_drawable.then(|| Layer {
            name: name.into(),
            marks: Marks::Bands(vec![upper.chain(lower).collect()]),
        })
    };
    let finite = |[lower, upper]: &[Option<_>; 2]| {
        Some(Interval::new(nearest(lower.as_ref()?), nearest(upper.as_ref()?)))
    };
    let certified = band("certified", bounded.ends.iter().map(finite).collect())?;
    Some(Picture {
        title: format!("Certified bounds on {term}"),
        labels: ["time".into(), term.into()],
        layers: [certified].into_iter().chain(band("attained", bounded.reached.clone())).collect(),
        ..Picture::default()
    })
}

/// The cells, seen along the first two variables. `words` name those on which the claim holds and fails.
pub fn map(names: &[String], paving: &Paving, points: &[&Vec<f64>], words: [&str; 2]) -> Picture {
    // With more variables, the cells are those that meet the middle of the others' ranges.
    let is_seen = |cell: &&Cell| {
        cell.iter()
            .zip(&paving.whole)
            .skip(2)
            .all(|(own, all)| own.lo <= all.mid() && all.mid() < own.hi)
    };
    let seen = |cells: Vec<&Cell>| {
        cells
            .into_iter()
            .filter(is_seen)
            .map(|own| [own[0], *own.get(1).unwrap_or(&Interval::UNIT)])
            .collect()
    };
    let layer = |name: &str, marks| Layer { name: name.into(), marks };
    let dots =
        points.iter().filter(|_| names.len() <= 2).map(|own| (own[0], *own.get(1).unwrap_or(&0.0)));
    Picture {
        title: format!(
            "Certified {}: {:.1}% of the box",
            words[0],
            100.0 * share(&paving.whole, &paving.holds)
        ),
        note: if names.len() > 2 {
            format!("A cut through the middle of {}", names[2..].join(", "))
        } else {
            String::new()
        },
        labels: [names[0].clone(), names.get(1).cloned().unwrap_or_default()],
        layers: [
            layer(words[0], Marks::Boxes(seen(paving.holds.iter().collect()))),
            layer("undecided", Marks::Boxes(seen(paving.undecided().collect()))),
            layer(words[1], Marks::Danger(seen(paving.fails.iter().collect()))),
            layer("checked run", Marks::Points(dots.collect())),
        ]
        .into_iter()
        .filter(|own| own.extent().is_some() || !matches!(own.marks, Marks::Points(_)))
        .collect(),
        modes: Vec::new(),
    }
}

/// Each member is a list with an entry for each slice, in which an infinite end is null.
pub fn of_bounds(bounded: &Bounded) -> Map<String, Value> {
    let side =
        |side: usize| Vec::from_iter(bounded.ends.iter().map(|own| own[side].as_ref().map(show)));
    let reached = Vec::from_iter(bounded.reached.iter().map(|own| own.map(|own| [own.lo, own.hi])));
    let reason = (!bounded.reasons.is_empty()).then(|| bounded.reasons.join("; "));
    let members = [
        ("lower", json!(side(0))),
        ("upper", json!(side(1))),
        ("reached", json!(reached)),
        ("unfinished", json!(reason)),
    ];
    members.into_iter().map(|(name, own)| (name.into(), own)).collect()
}

pub fn of_paving(names: &[String], paving: &Paving) -> Map<String, Value> {
    let listed = |cells: Vec<&Cell>| {
        let named = |cell: &Cell| {
            Map::from_iter(
                names.iter().cloned().zip(cell.iter().map(|own| json!([own.lo, own.hi]))),
            )
        };
        json!(Vec::from_iter(cells.into_iter().map(named)))
    };
    let members = [
        ("safe", listed(paving.holds.iter().collect())),
        ("undecided", listed(paving.undecided().collect())),
        ("rest", listed(paving.fails.iter().collect())),
        ("safe_share", json!(share(&paving.whole, &paving.holds))),
        ("undecided_share", json!(paving.undecided_share())),
    ];
    members.into_iter().map(|(name, own)| (name.into(), own)).collect()
}
