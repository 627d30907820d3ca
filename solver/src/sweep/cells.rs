//! A sweep in parts, for a cluster. Each worker takes one cell of a start, and sweeps it or halves it.

use super::clocks::times_all_jumps;
use super::floats::Sweeper;
use super::pilot::{Failure, Pilot};
use super::problems::records;
use super::{BARE, PLANS, SHARE, share, span_of};
use crate::runs::Machine;
use crate::state::Settings;
use deltacert_certs::{Record, Stroke};
use deltacert_spec::drh::Model;
use std::sync::Mutex;

/// A plan, a start, and the splits that lead to the cell: a noise, and which half. With no start it is
/// the whole sweep.
pub type Cell = (usize, Option<usize>, Vec<(u16, usize)>);

/// The whole sweep by each plan, in the order in which to try them. There are none if sweeps do not suit.
pub fn roots(model: &Model, is_bounded: bool) -> Vec<Cell> {
    let is_timed = model.modes.keys().all(|&mode| times_all_jumps(model, mode));
    let plans = if is_timed && share(model, is_bounded) > SHARE { PLANS.len() } else { 0 };
    (0..plans).map(|plan| (plan, None, Vec::new())).collect()
}

/// The records for a cell, and the cells whose records must follow those. `None` if its plan fails.
pub fn sweep_cell(
    model: &Model,
    most_jumps: u32,
    (number, start, splits): Cell,
    settings: &Settings,
) -> Option<(Vec<Record>, Vec<Cell>)> {
    let (machine, plan) = (Machine::new(model)?, *PLANS.get(number)?);
    let span = span_of(&machine, most_jumps, settings);
    let (mut sweeper, frontier) = (Sweeper::new(model, BARE, most_jumps).ok()?, Mutex::default());
    let mut pilot =
        Pilot::new(model, &machine, &mut sweeper, (plan, span), &frontier, settings).ok()?;
    let mut starts = pilot.sweeper.starts().ok()?;
    let Some(index) = start else {
        let cells = (0..starts.len()).rev().map(|own| (number, Some(own), Vec::new()));
        return Some((vec![Record::Sweep(pilot.sweep)], cells.collect()));
    };
    let mut bundle = (index < starts.len()).then(|| starts.swap_remove(index))?;
    for &(noise, half) in &splits {
        bundle = pilot.sweeper.apply(&bundle, &Stroke::Split(noise)).ok()?.into_iter().nth(half)?;
    }
    match pilot.whole(&bundle) {
        Ok(()) => Some((records(pilot.strokes), Vec::new())),
        Err(Failure::Lost) if splits.len() < plan.splits as usize => {
            let noise = pilot.noise_to_split(&bundle)?;
            let half = |half| (number, start, [&splits[..], &[(noise, half)]].concat());
            Some((records(vec![Stroke::Split(noise)]), vec![half(1), half(0)]))
        }
        Err(_) => None,
    }
}
