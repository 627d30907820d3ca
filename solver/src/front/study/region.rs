//! The parameters and starts from which no run reaches a goal.
//!
//! Simulations at the corners and the centre of a cell suggest whether it is safe. One model, with a
//! start for each such cell, is then refuted, so the cells share flowpipes and lemmas. A witness
//! reopens its cell.

use super::paving::{Cell, Opinion, Paving, middle, share, widest};
use super::{Asked, Refusal, Study, restate};
use crate::numeric::{Interval, nearest, rounded};
use crate::runs::Margins;
use crate::state::Settings;
use crate::sweep;
use deltacert_checker::read_model;
use deltacert_spec::Format;
use std::collections::HashMap;

/// A cell has 2 to this power corners at most.
const MOST_VARIABLES: usize = 6;
const MOST_CELLS: usize = 8000;

/// The undecided share that the first round aims at, and the factor by which each later one lowers it.
const FIRST_AIM: f64 = 0.3;
const REFINEMENT: f64 = 8.0;

/// A cell is taken for safe if its least margin is this share of how much the margins differ. With less,
/// its proof would cost more than that of its halves. Signals and noise call for the second share.
const ROOM: [f64; 2] = [0.2, 0.6];

/// No cell with more than this share of the volume is taken for unsafe, since it may hide safe ones.
const LARGEST_UNSAFE: f64 = 1.0 / 50.0;

/// An axis is cut regardless of the margins once it is so many times wider than the best.
const NEGLECT: f64 = 16.0;

/// So many unsafe points get a checked run, each with this much work in about nanoseconds.
const POINTS: usize = 12;
const POINT_WORK: u64 = 300_000_000;

/// The work for each cell of a proof in the first try, and its growth with each. A proof of few cells
/// counts as one of so many more.
const FIRST_WORK: u64 = 70_000_000;
const BASE_CELLS: u64 = 30;
const GROWTH: u64 = 3;

pub struct Parted {
    /// The cells on which the claim holds are proved safe, and those on which it fails only seem unsafe.
    pub paving: Paving,
    pub proof: Option<Asked>,
    /// Points from which a checked run reaches a goal.
    pub points: Vec<(Vec<f64>, Asked)>,
    /// Why more is undecided than the tolerance allows.
    pub reason: Option<String>,
}

struct Sampled<'a> {
    margins: Margins<'a>,
    whole: Cell,
    known: HashMap<Vec<u64>, Option<f64>>,
    /// Points that witnesses have shown to be unsafe.
    witnessed: Vec<Vec<f64>>,
    /// Cells whose proof was tried on its own, and whether it succeeded.
    tried: Vec<(Cell, bool)>,
}

fn holds(cell: &Cell, point: &[f64]) -> bool {
    cell.iter().zip(point).all(|(range, &x)| range.pad(1e-12, 0.0).contains(x))
}

fn centre(cell: &Cell) -> Vec<f64> {
    cell.iter().copied().map(middle).collect()
}

impl Sampled<'_> {
    fn margin(&mut self, point: &[f64], settings: &Settings) -> Option<f64> {
        let key = point.iter().map(|x| x.to_bits()).collect();
        *self.known.entry(key).or_insert_with(|| self.margins.at(point, settings))
    }

    fn is_tried(&self, cell: &Cell) -> bool {
        self.tried.iter().any(|(own, _)| own == cell)
    }

    /// Tries a cheap sweep on each cell, whose starts the text has, and tells whether some fail. If most
    /// do, the fault is with the sweep, and nothing is learnt.
    fn screen(&mut self, study: &Study, text: &str, cells: Vec<Cell>) -> bool {
        let model = read_model(text, Format::default()).ok();
        let (most_jumps, settings) = (*study.question.depths.end(), &study.solver.settings);
        let Some(swept) = model.and_then(|model| sweep::screen(&model, most_jumps, settings))
        else {
            return false;
        };
        let is_easy = |index: usize| swept.iter().skip(index).step_by(cells.len()).all(|own| *own);
        let easy = Vec::from_iter((0..cells.len()).map(is_easy));
        let hard = easy.iter().filter(|own| !**own).count();
        let has_worked = self.tried.iter().any(|own| own.1) || 2 * hard < cells.len();
        if has_worked {
            self.tried.extend(cells.into_iter().zip(easy));
        }
        has_worked && hard > 0
    }

    fn is_hard(&self, cell: &Cell) -> bool {
        self.tried.iter().any(|(own, is_proved)| own == cell && !is_proved)
    }

    fn judge(&mut self, cell: &Cell, settings: &Settings) -> Option<Opinion> {
        let corner = |bits: usize| {
            Vec::from_iter(
                cell.iter().enumerate().map(|(axis, own)| [own.lo, own.hi][bits >> axis & 1]),
            )
        };
        let points = (0..1 << cell.len()).map(corner).chain([centre(cell)]);
        let margins =
            Option::<Vec<f64>>::from_iter(points.map(|point| self.margin(&point, settings)));
        settings.check_time().ok()?;
        let widest = widest(&self.whole, cell);
        let Some(margins) = margins else { return Some(Opinion::Open(widest)) };
        let [least, most] =
            [f64::min, f64::max].map(|pick| margins.iter().copied().fold(margins[0], pick));
        let change = |axis: &usize| {
            (0..1 << cell.len())
                .map(|bits| (margins[bits] - margins[bits ^ 1 << axis]).abs())
                .sum::<f64>()
        };
        let steepest =
            (0..cell.len()).max_by(|a, b| change(a).total_cmp(&change(b))).unwrap_or(widest);
        let breadth = |axis: usize| cell[axis].width() / self.whole[axis].width();
        let room = ROOM[usize::from(self.margins.has_choices)];
        let has_room = least == f64::INFINITY || least > room * (most - least);
        Some(match least {
            _ if has_room && self.witnessed.iter().any(|point| holds(cell, point)) => {
                Opinion::Open(widest)
            }
            _ if has_room && !self.is_hard(cell) => Opinion::Holds,
            _ if most <= 0.0 && share(&self.whole, [cell]) <= LARGEST_UNSAFE => Opinion::Fails,
            _ if most <= 0.0 || breadth(widest) > NEGLECT * breadth(steepest) => {
                Opinion::Open(widest)
            }
            _ => Opinion::Open(steepest),
        })
    }
}

/// The positions of the variables with these names.
fn positions(study: &Study, names: &[String]) -> Result<Vec<usize>, Refusal> {
    let all = Vec::from_iter(study.model.variables.keys().map(String::as_str));
    if !(1..=MOST_VARIABLES).contains(&names.len()) {
        return Err(format!(
            "a region has from 1 to {MOST_VARIABLES} variables, but this has {}",
            names.len()
        ));
    }
    let position = |(index, name): (usize, &String)| match all.iter().position(|own| own == name) {
        _ if names[..index].contains(name) => Err(format!("`{name}` is named twice")),
        found => found.ok_or_else(|| {
            format!("`{name}` is no variable of the model, which has {}", all.join(", "))
        }),
    };
    names.iter().enumerate().map(position).collect()
}

pub fn region(study: &Study, names: &[String]) -> Result<Parted, Refusal> {
    let (variables, settings) = (&positions(study, names)?, &study.solver.settings);
    let (machine, limits) = study.machine(study.model, settings)?;
    let study = &Study { horizon: limits.horizon, ..*study };
    let margins = Margins::new(&machine, variables, limits).map_err(|own| {
        format!(
            "`{}` has no range of its own at the start. Give it two constant ends, and each other variable a value or two ends",
            machine.names[own]
        )
    })?;
    let tidy = |range: Interval| {
        [range.lo, range.hi].map(|end| nearest(&rounded(end, 1e-13 * range.mag())))
    };
    let whole = Vec::from_iter(
        margins.ranges().into_iter().map(tidy).map(|[lo, hi]| Interval::new(lo, hi)),
    );
    let mut paving = Paving::new(whole.clone());
    let mut result =
        Parted { paving: paving.clone(), proof: None, points: Vec::new(), reason: None };
    let mut sampled =
        Sampled { margins, whole, known: HashMap::new(), witnessed: Vec::new(), tried: Vec::new() };
    let (mut aim, mut work) = (FIRST_AIM, FIRST_WORK);
    let restated = |remark, cells: &[Cell]| {
        restate::with_starts(study.text, study.model, remark, variables, cells)
    };
    while result.paving.undecided_share() > study.tolerance && result.reason.is_none() {
        aim = if aim < 2.0 * study.tolerance { study.tolerance } else { aim };
        let is_refined =
            paving.refine(aim, MOST_CELLS, |cell| sampled.judge(cell, settings)).is_some();
        result.reason =
            study.stop().or((!is_refined).then(|| format!("{MOST_CELLS} boxes are not enough")));
        for point in spread(&paving).into_iter().take(POINTS.saturating_sub(result.points.len())) {
            let cell = point.iter().copied().map(Interval::point).collect();
            let asked = study.ask(
                restated("One point of the region.", &[cell])?,
                study.question.delta.clone(),
                POINT_WORK,
            )?;
            let is_new = result.points.iter().all(|own| own.0 != point);
            result.points.extend(asked.run().filter(|_| is_new).map(|_| (point, asked)));
        }
        if paving.holds.is_empty() {
            (result.paving, aim) = (paving.clone(), aim / REFINEMENT);
            continue;
        }
        let fresh =
            Vec::from_iter(paving.holds.iter().filter(|cell| !sampled.is_tried(cell)).cloned());
        if !fresh.is_empty() && sampled.screen(study, &restated("", &fresh)?, fresh) {
            paving.reopen(|cell| sampled.is_hard(cell));
            continue;
        }
        let finest = sampled.least_margin(&paving, settings) / 4.0;
        let delta = rounded(finest, finest / 2.0).min(study.question.delta.clone());
        let prove = |cells: &[Cell], work: u64| {
            let text = restated("A start for each box that is claimed to be safe.", cells)?;
            study.ask(text, delta.clone(), work)
        };
        let asked =
            prove(&paving.holds, work.saturating_mul(BASE_CELLS + paving.holds.len() as u64))?;
        if asked.is_refuted() {
            (result.paving, result.proof, aim) = (paving.clone(), Some(asked), aim / REFINEMENT);
        } else if !sampled.take_witness(&mut paving, &mut result, variables, asked) {
            // One hard cell holds up all, so each is tried alone, and those that fail are halved.
            for cell in paving.holds.clone() {
                if study.stop().is_none() && !sampled.is_tried(&cell) {
                    let asked = prove(std::slice::from_ref(&cell), work.saturating_mul(GROWTH))?;
                    sampled.tried.push((cell, asked.is_refuted()));
                    sampled.take_witness(&mut paving, &mut result, variables, asked);
                }
            }
            let before = paving.holds.len();
            paving.reopen(|cell| sampled.is_hard(cell));
            if paving.holds.len() == before || paving.holds.is_empty() {
                work = work.saturating_mul(GROWTH);
            }
            result.reason = study.stop().or(result.reason.take());
        }
    }
    result.reason = result.reason.filter(|_| result.paving.undecided_share() > study.tolerance);
    Ok(result)
}

impl Sampled<'_> {
    /// Reopens the cell in which a witness starts, and tells whether there is one.
    fn take_witness(
        &mut self,
        paving: &mut Paving,
        result: &mut Parted,
        variables: &[usize],
        asked: Asked,
    ) -> bool {
        let Some((_, [first, _])) = asked.run() else {
            result.reason = result.reason.take().or(asked.dead_end());
            return false;
        };
        let point = Vec::from_iter(variables.iter().map(|&own| first[own]));
        paving.reopen(|cell| holds(cell, &point));
        self.witnessed.push(point.clone());
        result.points.push((point, asked));
        true
    }

    /// The least margin at the centre of a safe cell.
    fn least_margin(&mut self, paving: &Paving, settings: &Settings) -> f64 {
        paving
            .holds
            .iter()
            .filter_map(|cell| self.margin(&centre(cell), settings))
            .fold(1.0, f64::min)
    }
}

/// Centres of cells that seem unsafe, each as far from the earlier ones as can be.
fn spread(paving: &Paving) -> Vec<Vec<f64>> {
    let (centres, mut chosen) =
        (Vec::from_iter(paving.fails.iter().map(centre)), Vec::<Vec<f64>>::new());
    let distance = |a: &[f64], b: &[f64]| {
        paving
            .whole
            .iter()
            .zip(a.iter().zip(b))
            .map(|(all, (a, b))| ((a - b) / all.width()).powi(2))
            .sum::<f64>()
    };
    while chosen.len() < POINTS.min(centres.len()) {
        let nearest = |own: &&Vec<f64>| {
            chosen.iter().map(|other| distance(own, other)).fold(f64::MAX, f64::min)
        };
        let furthest = centres.iter().max_by(|a, b| nearest(a).total_cmp(&nearest(b))).cloned();
        chosen.extend(furthest);
    }
    chosen
}
