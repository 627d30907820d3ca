//! A box, cut into cells on which a claim holds, on which it fails, and on which that is not known.

use crate::numeric::{Interval, nearest, rounded};
use std::collections::VecDeque;

pub type Cell = Vec<Interval>;

/// What is thought of one cell.
pub enum Opinion {
    Holds,
    Fails,
    /// It should be cut across this axis.
    Open(usize),
}

/// A cut lies within this share of the width from the middle, at a short decimal.
const OFF_CENTRE: f64 = 0.03;

/// A cell is not cut once it is this thin beside its ends, or its first width.
const THINNEST: f64 = 1e-13;

#[derive(Clone)]
pub struct Paving {
    pub whole: Cell,
    pub holds: Vec<Cell>,
    pub fails: Vec<Cell>,
    /// The oldest come first, each with the axis across which to cut it.
    open: VecDeque<(Cell, usize)>,
    /// Those that are too thin to cut.
    slivers: Vec<Cell>,
}

/// The share of the volume of a box that some cells have.
pub fn share<'c>(whole: &Cell, cells: impl IntoIterator<Item = &'c Cell>) -> f64 {
    let of = |cell: &Cell| {
        cell.iter().zip(whole).map(|(own, all)| own.width() / all.width()).product::<f64>()
    };
    cells.into_iter().map(of).fold(0.0, |sum, own| sum + own)
}

/// The axis along which a cell is widest, beside the whole box.
pub fn widest(whole: &Cell, cell: &Cell) -> usize {
    let breadth = |axis: &usize| cell[*axis].width() / whole[*axis].width();
    (0..whole.len()).rev().max_by(|a, b| breadth(a).total_cmp(&breadth(b))).unwrap_or(0)
}

pub fn middle(range: Interval) -> f64 {
    nearest(&rounded(range.mid(), OFF_CENTRE * range.width()))
}

impl Paving {
    pub fn new(whole: Cell) -> Paving {
        let open = [(whole.clone(), 0)].into();
        Paving { whole, holds: Vec::new(), fails: Vec::new(), open, slivers: Vec::new() }
    }

    pub fn undecided(&self) -> impl Iterator<Item = &Cell> {
        self.open.iter().map(|own| &own.0).chain(&self.slivers)
    }

    pub fn undecided_share(&self) -> f64 {
        share(&self.whole, self.undecided())
    }

    /// Cuts open cells until their share is at most `aim`. Fails if there are too many by then, or if
    /// `judge` has no more time. Nothing is lost in either case.
    pub fn refine(
        &mut self,
        aim: f64,
        most_cells: usize,
        mut judge: impl FnMut(&Cell) -> Option<Opinion>,
    ) -> Option<()> {
        let mut left = self.undecided_share();
        while left > aim {
            (self.holds.len() + self.fails.len() + self.open.len() + self.slivers.len()
                < most_cells)
                .then_some(())?;
            let (cell, axis) = self.open.front()?.clone();
            let (range, at) = (cell[axis], middle(cell[axis]));
            let halves = [Interval::new(range.lo, at), Interval::new(at, range.hi)].map(|own| {
                let mut half = cell.clone();
                half[axis] = own;
                half
            });
            if range.width() <= THINNEST * range.mag().max(self.whole[axis].width()) {
                self.slivers.push(cell);
            } else {
                for (opinion, half) in
                    [judge(&halves[0])?, judge(&halves[1])?].into_iter().zip(halves)
                {
                    left -= if matches!(opinion, Opinion::Open(_)) {
                        0.0
                    } else {
                        share(&self.whole, [&half])
                    };
                    match opinion {
                        Opinion::Holds => self.holds.push(half),
                        Opinion::Fails => self.fails.push(half),
                        Opinion::Open(axis) => self.open.push_back((half, axis)),
                    }
                }
            }
            self.open.pop_front();
            // The running total loses its digits as it falls.
            left = if left <= aim || self.open.len().is_power_of_two() {
                self.undecided_share()
            } else {
                left
            };
        }
        Some(())
    }

    /// Takes back the opinion that the claim holds on each cell that is doubted.
    pub fn reopen(&mut self, is_doubted: impl Fn(&Cell) -> bool) {
        for cell in self.holds.extract_if(.., |cell| is_doubted(cell)) {
            let axis = widest(&self.whole, &cell);
            self.open.push_front((cell, axis));
        }
    }
}
