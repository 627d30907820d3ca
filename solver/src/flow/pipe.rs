//! A flowpipe's dense output: where its solutions are during any stretch of time.

use super::Carried;
use crate::numeric::{Ball, Interval, undyadic};
use deltacert_certs::{Dyadic, Extension, Flowpipe, PipeId, Set};
use std::sync::{Arc, OnceLock};

/// Why a flowpipe goes no further.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// It covers all the time that was asked for.
    Horizon,
    /// Whoever asked had seen enough.
    Stopped,
    /// Its enclosures became useless, or its steps too many.
    Failed,
}

pub struct Pipe {
    pub record: Flowpipe,
    pub extension: Extension,
    /// The set that it starts from, if it has one. Its start box is then that of the set's
    /// anchors.
    pub from: Option<Arc<Carried>>,
    /// Its id in the proof, once a step cites it.
    pub id: OnceLock<PipeId>,
    pub start: Vec<Ball>,
    /// The components whose start values are symbols.
    pub symbols: Vec<usize>,
    /// The first piece is the instant 0.
    pub pieces: Vec<Piece>,
    pub ending: Ending,
    /// Whether it has as many steps as a record can hold, and needed more.
    pub is_full: bool,
    /// For each symbol, how much it adds to the parts of the sets that are not linear.
    pub curvature: Vec<f64>,
}

/// One step. Each moving component is `rest(t) + Σ linear[j](t)·uⱼ` in the time t since `from`,
/// and the last coefficient is a remainder, which may differ from instant to instant.
pub struct Piece {
    pub from: f64,
    pub until: f64,
    pub tube: Vec<Interval>,
    /// Where each component's coefficients begin, and then their total number.
    pub(super) starts: Vec<usize>,
    pub(super) rest: Vec<Interval>,
    /// The coefficients for all u together.
    pub(super) whole: Vec<Interval>,
    /// For each coefficient, one number for each symbol.
    pub(super) linear: Vec<f64>,
}

impl Piece {
    fn terms(&self, component: usize) -> std::ops::Range<usize> {
        self.starts[component]..self.starts[component + 1] - 1
    }

    fn since(&self, time: Interval) -> Interval {
        time - Interval::point(self.from)
    }

    fn linear_at(&self, component: usize, symbol: usize, t: Interval) -> Interval {
        let symbols = self.linear.len() / self.rest.len();
        t.polynomial(
            self.terms(component).map(|k| Interval::point(self.linear[k * symbols + symbol])),
        )
    }

    /// The polynomial without its remainder.
    fn value(&self, component: usize, t: Interval, symbols: &[Interval]) -> Interval {
        let rest = t.polynomial(self.rest[self.terms(component)].iter().copied());
        symbols
            .iter()
            .enumerate()
            .fold(rest, |sum, (j, &u)| sum + self.linear_at(component, j, t) * u)
    }

    /// How a component depends on a symbol during `time`.
    pub fn sensitivity(&self, component: usize, symbol: usize, time: Interval) -> Interval {
        self.linear_at(component, symbol, self.since(time))
    }

    /// The radius of the part of a component that does not shrink with the symbols' ranges.
    pub fn roughness(&self, component: usize, time: f64) -> f64 {
        self.enclose(component, Interval::point(time), &[]).width() / 2.0
    }

    /// The rate of a component during `time`, but for the remainder's share.
    pub fn slope(&self, component: usize, time: Interval) -> Interval {
        let terms = self.whole[self.terms(component)].iter().enumerate().skip(1);
        self.since(time)
            .polynomial(terms.map(|(k, &coefficient)| Interval::point(k as f64) * coefficient))
    }

    /// Encloses a component throughout `time`, for the starts whose symbols are in `symbols`.
    pub fn enclose(&self, component: usize, time: Interval, symbols: &[Interval]) -> Interval {
        let (t, terms) = (self.since(time), self.terms(component));
        let remainder = t.power(terms.len() as u32) * self.whole[terms.end];
        let polynomial = if time.lo == time.hi {
            self.value(component, t, symbols)
        } else {
            let change = Interval::new(0.0, t.width().next_up()) * self.slope(component, time);
            let at = |t: f64| self.value(component, Interval::point(t), symbols);
            (at(t.lo) + change).tighten(at(t.hi) - change)
        };
        (polynomial + remainder).pad(ROOM, 0.0).tighten(self.tube[component])
    }
}

/// The share by which an enclosure is widened, for the checker's rounding of times and symbols.
const ROOM: f64 = 1e-15;

/// About the bytes of a piece beside its coefficients.
const PIECE_BYTES: usize = 256;

impl Pipe {
    /// The variables that lie in its start box, if `near` are those that it starts from.
    pub fn anchors<'p>(&'p self, near: &'p [usize]) -> &'p [usize] {
        self.from.as_ref().map_or(near, |set| &set.anchors)
    }

    /// How many components it encloses.
    pub fn enclosed(&self) -> usize {
        self.last().tube.len()
    }

    pub fn last(&self) -> &Piece {
        &self.pieces[self.pieces.len() - 1]
    }

    pub fn horizon(&self) -> f64 {
        self.last().until
    }

    /// The first piece that reaches `time`, which must not be past the horizon.
    pub fn piece_at(&self, time: f64) -> &Piece {
        &self.pieces[self.pieces.partition_point(|piece| piece.until < time)]
    }

    /// The roughness of all components together.
    pub fn roughness(&self, time: f64) -> f64 {
        let piece = self.piece_at(time);
        (0..piece.tube.len()).map(|component| piece.roughness(component, time)).sum()
    }

    /// The errors of the last set, as a share of the spread of its polynomial.
    pub fn error_share(&self) -> f64 {
        let size =
            |numbers: &[Dyadic]| numbers.iter().map(|&number| undyadic(number).abs()).sum::<f64>();
        let spread = |set: &Set| {
            set.polynomials.iter().map(|polynomial| size(&polynomial[1..])).sum::<f64>()
        };
        let last = self.record.steps.iter().rev().find_map(|step| step.end.as_ref());
        last.map_or(0.0, |set| size(&set.radii) / spread(set))
    }

    /// Whether the start box holds `start`.
    pub fn covers(&self, start: &[Interval]) -> bool {
        self.start
            .iter()
            .zip(start)
            .all(|(ball, &x)| (x - Interval::point(ball.center)).mag() <= ball.radius)
    }

    /// The range of one symbol for start values in `x`.
    pub fn symbol_range(&self, symbol: usize, x: Interval) -> Interval {
        let Ball { center, radius } = self.start[self.symbols[symbol]];
        ((x - Interval::point(center)) / Interval::point(radius))
            .pad(0.0, ROOM)
            .tighten(Interval::UNIT)
    }

    pub fn symbol_ranges(&self, start: &[Interval]) -> Vec<Interval> {
        self.symbols
            .iter()
            .enumerate()
            .map(|(symbol, &component)| self.symbol_range(symbol, start[component]))
            .collect()
    }

    /// The index of each piece that the checker will slice for `times`, with its share of them.
    pub fn spans(&self, times: Interval) -> impl Iterator<Item = (usize, Interval)> {
        let first = self.pieces.partition_point(|piece| piece.until < times.lo);
        let pieces = self.pieces.iter().enumerate().skip(first);
        pieces.map_while(move |(index, piece)| {
            Some((index, Interval::new(piece.from, piece.until).intersect(times)?))
        })
    }

    /// About the bytes that it takes.
    pub fn size(&self) -> usize {
        let set = self.record.steps.iter().rev().find_map(|step| step.end.as_ref());
        let numbers =
            set.map_or(0, |set| set.polynomials.iter().chain(&set.frame).map(Vec::len).sum());
        let Piece { rest, whole, linear, .. } = self.last();
        let dense = size_of_val(&rest[..]) + size_of_val(&whole[..]) + size_of_val(&linear[..]);
        self.pieces.len() * (size_of::<Dyadic>() * numbers + dense + PIECE_BYTES)
    }
}
