//! Steps that begin or end on the very edge of the states at which the rates are defined.

use super::tuning::{LARGEST_TUBE, LOW_ORDER_LENIENCY, MOST_TRIES, SHRINKING, TUBE_ROOM};
use super::{Integrator, ROW, Request};
use crate::flow::Pipe;
use crate::numeric::{Interval, Regularity};
use crate::tape::Inputs;

/// The share of a step by which it is lengthened, to leave room for the checker's rounding.
const ROOM: f64 = 1e-6;

/// A last step onto the edge covers at most this share of the time.
const LAST_SHARE: f64 = 1e-2;

impl Integrator {
    /// A last step of order 0 up to `stop`, on which the rates are continuous only because each
    /// clock is known exactly. So √(1 − t²) can be followed up to t = 1.
    pub(super) fn reach_edge(
        &mut self,
        request: &Request,
        from: f64,
        stop: f64,
    ) -> Option<(usize, f64)> {
        let (field, length) = (request.field, (stop - from) * (1.0 + ROOM));
        (request.from.is_none() && !request.backward && length < LAST_SHARE * stop).then_some(())?;
        let states = Vec::from_iter(self.ranges.iter().step_by(ROW).take(field.moving).copied());
        self.tube[..field.moving].copy_from_slice(&states);
        self.deviations.clear();
        self.bound_remainders(field, 0, false);
        for (component, state) in states.iter().enumerate() {
            let reach = 2.0 * length * self.remainders[component].interval().mag();
            self.tube[component] = state.pad(TUBE_ROOM, reach + self.tolerances[component]);
        }
        self.tube.iter().all(|x| x.mag() < LARGEST_TUBE).then_some(())?;
        self.bound_remainders(field, 0, false);
        let stays = |(component, state): (usize, &Interval)| {
            let sweep = *state + Interval::new(0.0, length) * self.remainders[component].interval();
            sweep.pad(TUBE_ROOM / 2.0, f64::MIN_POSITIVE).is_subset(self.tube[component])
        };
        states.iter().enumerate().all(stays).then_some(())?;
        let mut region = vec![Interval::ENTIRE; self.tube.len()];
        field.rates.images(Inputs::states(&region), &mut self.images);
        region.copy_from_slice(&self.tube);
        for ((range, start), &output) in
            region.iter_mut().zip(request.start).zip(&field.rates.outputs)
        {
            if start.width() == 0.0 {
                *range =
                    range.tighten(*start + Interval::new(from, stop) * self.images[output].range);
            }
        }
        let regularity = field.rates.images(Inputs::states(&region), &mut self.images);
        (regularity >= Regularity::Continuous).then_some((0, stop))
    }

    /// A short step of order 0 whose tube ends at the start itself, on each side that the flow
    /// leads away from. So the tube of an empty tank holds no negative level.
    pub(super) fn leave_edge(&mut self, request: &Request, stop: f64) -> Option<(usize, f64)> {
        let field = request.field;
        let state: Vec<f64> =
            request.start.iter().chain(&self.tube[field.dimension..]).map(|x| x.mid()).collect();
        let rates = field.rates_at(&state, &mut Vec::new());
        let mut lengths =
            std::iter::successors(Some(stop.min(1.0)), |length| Some(length * SHRINKING[0]));
        let fits = |&length: &f64| {
            for (component, &start) in request.start[..field.moving].iter().enumerate() {
                let (rate, tolerance) = (rates[component], self.tolerances[component]);
                self.tube[component] = match start.width() == 0.0 && rate.is_normal() {
                    true => start.hull(start + Interval::point(2.0 * rate * length)),
                    false => start.pad(TUBE_ROOM, tolerance + 2.0 * rate.abs() * length),
                };
            }
            let is_regular = self.tube.iter().all(|x| x.mag() < LARGEST_TUBE)
                && self.bound_remainders(field, 0, false) >= Regularity::Continuous;
            is_regular
                && (0..field.moving).all(|component| {
                    let (rate, tube) =
                        (self.remainders[component].interval(), self.tube[component]);
                    let sweep =
                        request.start[component] + Interval::new(0.0, (1.0 + ROOM) * length) * rate;
                    let is_sharp =
                        rate.width() * length <= LOW_ORDER_LENIENCY * self.tolerances[component];
                    tube.width() > 0.0 && sweep.is_subset(tube) && is_sharp
                })
        };
        rates.iter().all(|rate| rate.is_finite()).then_some(())?;
        lengths.by_ref().take(MOST_TRIES).find(fits).map(|length| (0, length))
    }

    pub(super) fn starts_on_edge(&self, pipe: &Pipe) -> bool {
        let tube = pipe.pieces.get(1).map_or(&[][..], |piece| &piece.tube);
        tube.iter().zip(&pipe.start).any(|(tube, start)| [tube.lo, tube.hi].contains(&start.center))
    }
}
