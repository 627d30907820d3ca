//! Slicing a flowpipe in time, to find when and where its solutions can end.

use crate::compile::{InvariantCode, Scratch, Switches};
use crate::flow::{Piece, Pipe};
use crate::numeric::Interval;
use crate::tape::Inputs;

/// A flowpipe, with all that decides whether a solution can end in a slice of it.
pub struct Slicer<'a> {
    pub pipe: &'a Pipe,
    pub symbols: Vec<Interval>,
    /// The box of the moving components at the far end, and then the other components.
    pub ends: Vec<Interval>,
    pub invariants: &'a [&'a InvariantCode],
    pub boxes: &'a [Interval],
    pub switches: Switches<'a>,
    pub scratch: &'a mut Scratch,
    pub states: Vec<Interval>,
}

/// A stretch of time within one piece, in which some solution may end.
#[derive(Clone)]
pub struct Arrival {
    pub piece: usize,
    pub time: Interval,
    /// Where it may end.
    pub states: Vec<Interval>,
}

/// The first and the last arrival are split until they are this share of all the arrivals' time.
const TIME_RESOLUTION: f64 = 1.0 / 64.0;

/// An arrival is split if its length widens some end by this share.
const STATE_RESOLUTION: f64 = 0.02;

/// The most slices that trimming one end may split. Two thirds of its cuts, up to the second
/// figure, are credited back, since a long approach to the end is worth following.
const MOST_SPLITS: usize = 60;
const MOST_CREDITED: usize = 200;

/// The most slices that are split for the hull of the ends, each at the cost of a pass over all.
const MOST_SHARPENINGS: usize = 15;

/// A violation is looked for in about 2 to this power slices of the whole flowpipe, and its first
/// time is then found by so many bisections.
const SEARCH_DEPTH: u32 = 6;
const BISECTIONS: usize = 16;

/// About the nanoseconds for one polynomial of an enclosure.
const ENCLOSURE_WORK: u64 = 150;

impl Slicer<'_> {
    fn moving(&self) -> usize {
        self.pipe.last().tube.len()
    }

    fn enclose(&mut self, piece: &Piece, component: usize, time: Interval) -> Interval {
        self.scratch.work += ENCLOSURE_WORK * (2 + self.symbols.len() as u64);
        piece.enclose(component, time, &self.symbols)
    }

    /// Whether a solution may end during `time`. If so, `states` encloses its end, but only
    /// `precisely` or where that matters.
    pub fn may_arrive(&mut self, piece: usize, time: Interval, precisely: bool) -> bool {
        let piece = &self.pipe.pieces[piece];
        self.states.clone_from(&self.ends);
        if piece.tube.iter().zip(&self.ends).any(|(tube, end)| tube.intersect(*end).is_none()) {
            return false;
        }
        for (component, &tube) in piece.tube.iter().enumerate() {
            let end = self.ends[component];
            let enclosure = if precisely || !tube.is_subset(end) {
                self.enclose(piece, component, time)
            } else {
                tube
            };
            let Some(common) = enclosure.intersect(end) else { return false };
            self.states[component] = common;
        }
        let inputs = Inputs { variables: self.boxes, states: &self.states };
        let mut throughout = self.invariants.iter().filter(|invariant| invariant.is_throughout);
        !(precisely
            && throughout
                .any(|invariant| invariant.body.is_violated(inputs, self.switches, self.scratch)))
    }

    /// The arrivals within `times`, in order, and the cuts that slice the flowpipe so.
    /// With `open_ended`, more may come after the flowpipe's end, so only the first one matters.
    pub fn arrivals(&mut self, times: Interval, open_ended: bool) -> (Vec<Arrival>, Vec<f64>) {
        let (pipe, mut cuts) = (self.pipe, Vec::new());
        let mut hits: Vec<_> = pipe
            .spans(times)
            .filter(|&(piece, time)| self.may_arrive(piece, time, false))
            .collect();
        for from_the_front in [true, false].into_iter().take(if open_ended { 1 } else { 2 }) {
            self.trim(&mut hits, from_the_front, &mut cuts);
        }
        let mut arrivals: Vec<Arrival> =
            hits.into_iter().filter_map(|(piece, time)| self.arrival(piece, time)).collect();
        if !open_ended {
            self.sharpen(&mut arrivals, &mut cuts);
        }
        cuts.sort_by(f64::total_cmp);
        (arrivals, cuts)
    }

    fn arrival(&mut self, piece: usize, time: Interval) -> Option<Arrival> {
        self.may_arrive(piece, time, true).then(|| Arrival {
            piece,
            time,
            states: self.states.clone(),
        })
    }

    /// Splits the outermost slice again and again, and drops the halves that miss.
    fn trim(
        &mut self,
        hits: &mut Vec<(usize, Interval)>,
        from_the_front: bool,
        cuts: &mut Vec<f64>,
    ) {
        let mut splits = 0;
        while let (Some(&first), Some(&last)) = (hits.first(), hits.last()) {
            let (index, (piece, time)) =
                if from_the_front { (0, first) } else { (hits.len() - 1, last) };
            let (middle, edge) = (time.mid(), if from_the_front { time.lo } else { time.hi });
            let is_fine = time.width()
                <= TIME_RESOLUTION * (last.1.hi - first.1.lo).min(pipe_step(self.pipe, piece));
            if splits >= MOST_SPLITS + 2 * cuts.len().min(MOST_CREDITED) / 3
                || middle <= time.lo
                || middle >= time.hi
                || is_fine
                || self.may_arrive(piece, Interval::point(edge), false)
            {
                return;
            }
            let halves = [Interval::new(time.lo, middle), Interval::new(middle, time.hi)];
            let kept: Vec<_> =
                halves.into_iter().filter(|&half| self.may_arrive(piece, half, false)).collect();
            hits.splice(index..=index, kept.into_iter().map(|half| (piece, half)));
            cuts.push(middle);
            splits += 1;
        }
    }

    /// Splits the slices whose length is what makes the hull of the ends as wide as it is.
    fn sharpen(&mut self, arrivals: &mut Vec<Arrival>, cuts: &mut Vec<f64>) {
        for _ in 0..MOST_SHARPENINGS {
            let Some(hull) = hull(arrivals) else { return };
            let is_coarse = |arrival: &Arrival| {
                let (piece, time) = (&self.pipe.pieces[arrival.piece], arrival.time);
                (0..self.moving()).any(|c| {
                    let (own, all, end) = (arrival.states[c], hull[c], self.ends[c]);
                    let sets_an_end = (own.lo == all.lo && all.lo > end.lo)
                        || (own.hi == all.hi && all.hi < end.hi);
                    let overshoot = || {
                        let slope = piece.slope(c, time);
                        slope.hi.min(-slope.lo) * time.width()
                    };
                    sets_an_end
                        && time.lo < time.mid()
                        && overshoot() > STATE_RESOLUTION * all.width()
                })
            };
            let Some(index) = arrivals.iter().position(is_coarse) else { return };
            let Arrival { piece, time, .. } = arrivals[index];
            let halves = [Interval::new(time.lo, time.mid()), Interval::new(time.mid(), time.hi)];
            let kept: Vec<Arrival> =
                halves.into_iter().filter_map(|half| self.arrival(piece, half)).collect();
            arrivals.splice(index..=index, kept);
            cuts.push(time.mid());
        }
    }

    /// Encloses the components that an invariant mentions. The others get their tubes.
    fn load(&mut self, invariant: &InvariantCode, piece: &Piece, time: Option<Interval>) {
        self.states.clone_from(&self.ends);
        self.states[..piece.tube.len()].copy_from_slice(&piece.tube);
        for &component in
            invariant.body.components.iter().filter(|&&component| component < piece.tube.len())
        {
            self.states[component] =
                time.map_or(piece.tube[component], |time| self.enclose(piece, component, time));
        }
    }

    pub fn is_violated(&mut self, invariant: &InvariantCode, piece: &Piece, time: f64) -> bool {
        self.load(invariant, piece, Some(Interval::point(time)));
        invariant.body.is_violated(
            Inputs { variables: self.boxes, states: &self.states },
            self.switches,
            self.scratch,
        )
    }

    /// Whether an invariant holds during `time`, or with `None` on the whole tube.
    fn holds(&mut self, invariant: &InvariantCode, piece: &Piece, time: Option<Interval>) -> bool {
        self.load(invariant, piece, time);
        invariant.body.slack(
            Inputs { variables: self.boxes, states: &self.states },
            self.switches,
            self.scratch,
        ) == 0.0
    }

    /// An early time, up to `until`, at which some invariant fails for every solution.
    pub fn first_violation(&mut self, until: f64) -> Option<f64> {
        let pipe = self.pipe;
        // A flowpipe of few steps has long ones, which must be searched more finely.
        let depth = SEARCH_DEPTH.saturating_sub(pipe.pieces.len().ilog2()).max(1);
        pipe.spans(Interval::new(0.0, until)).find_map(|(piece, span)| {
            let (piece, mut earliest) = (&pipe.pieces[piece], None);
            for invariant in self.invariants {
                let window =
                    span.with_end(deltacert_certs::Side::Upper, earliest.unwrap_or(span.hi));
                if let Some(time) = window
                    .intersect(invariant.inner)
                    .filter(|_| !self.holds(invariant, piece, None))
                {
                    earliest = self.violation_within(invariant, piece, time, depth).or(earliest);
                }
            }
            earliest
        })
    }

    fn violation_within(
        &mut self,
        invariant: &InvariantCode,
        piece: &Piece,
        time: Interval,
        depth: u32,
    ) -> Option<f64> {
        if self.is_violated(invariant, piece, time.hi) {
            let mut bracket = time;
            for _ in 0..if time.lo < time.hi { BISECTIONS } else { 0 } {
                let middle = bracket.mid();
                *if self.is_violated(invariant, piece, middle) {
                    &mut bracket.hi
                } else {
                    &mut bracket.lo
                } = middle;
            }
            return Some(bracket.hi);
        } else if depth == 0 || time.lo == time.hi || self.holds(invariant, piece, Some(time)) {
            return None;
        }
        let halves = [Interval::new(time.lo, time.mid()), Interval::new(time.mid(), time.hi)];
        halves.into_iter().find_map(|half| self.violation_within(invariant, piece, half, depth - 1))
    }
}

fn pipe_step(pipe: &Pipe, piece: usize) -> f64 {
    pipe.pieces[piece].until - pipe.pieces[piece].from
}

/// The smallest box around the ends of all arrivals, if there are any.
pub fn hull(arrivals: &[Arrival]) -> Option<Vec<Interval>> {
    let (first, rest) = arrivals.split_first()?;
    let mut hull = first.states.clone();
    for arrival in rest {
        hull.iter_mut().zip(&arrival.states).for_each(|(all, &own)| *all = all.hull(own));
    }
    Some(hull)
}
