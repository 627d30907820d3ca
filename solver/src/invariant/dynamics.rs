//! One flow with its invariants, and simulations of it.

use super::region::{Point, Region, Sampler};
use crate::flow::{Field, Schedule, Simulator};
use crate::numeric::{Interval, Library};
use crate::tape::{Inputs, Tape};
use deltacert_spec::{Flow, Sum, Term, TermId, Terms};
use std::collections::HashMap;

/// A simulation takes at most so many steps, and notes this many states of each.
const MOST_STEPS: usize = 250;
const STATES_PER_STEP: usize = 4;

/// No step is longer than this share of the horizon, so that no brief event is missed.
const LONGEST_STEP: f64 = 0.25;

/// The horizon of a flow that may last for ever.
const LONG_TIME: f64 = 1e6;

/// An event is placed to within this share of its time, by at most so many bisections.
const EVENT_TOLERANCE: f64 = 1e-12;
const BISECTIONS: usize = 80;

/// An input changes at most so often.
const MOST_SWITCHES: usize = 12;

/// About the nanoseconds for a state of a simulation, and for each of its coordinates.
const STATE_WORK: [u64; 2] = [150, 30];

/// Its coordinates are the flow's components, in some order. Its inputs come after them.
pub struct Dynamics {
    pub field: Field,
    /// The coordinate of each component.
    order: Vec<usize>,
    /// The rate of each coordinate, as a term and compiled.
    pub rates: Vec<TermId>,
    tape: Tape,
    pub moving: Vec<usize>,
    /// Where the invariants hold.
    pub domain: Region,
}

impl Dynamics {
    pub fn new(
        terms: &mut Terms,
        flow: &Flow,
        order: Vec<usize>,
        domain: Region,
    ) -> Option<Dynamics> {
        let (field, mut images) = (Field::new(terms, flow), HashMap::new());
        for (component, &coordinate) in order.iter().enumerate() {
            images.insert(state(terms, component)?, state(terms, coordinate)?);
        }
        let mut rates = vec![terms.store(Sum::default()).ok()?; order.len()];
        for (&rate, &coordinate) in flow.rates.iter().zip(&order) {
            rates[coordinate] = terms.substitute(rate, &mut images).ok()?;
        }
        let (tape, moving) =
            (Tape::new(terms, &rates, Library::Fast), order[..field.moving].to_vec());
        Some(Dynamics { field, order, rates, tape, moving, domain })
    }

    pub fn dimension(&self) -> usize {
        self.order.len()
    }

    /// The rates at a point, for some values of the inputs.
    pub fn velocity(&self, point: &[f64], sampler: &mut Sampler) -> Point {
        let inputs = self.field.inputs.iter().map(|&range| sampler.number(range));
        let states: Point = point[..self.dimension()].iter().copied().chain(inputs).collect();
        values(&self.tape, Inputs::states(&states), sampler)
    }

    /// States of a solution, each with its time, up to where it leaves the domain or fails. They
    /// include the instants at which an output of `events` changes its sign.
    pub fn follow(
        &self,
        start: &[f64],
        horizon: f64,
        events: Option<&Tape>,
        sampler: &mut Sampler,
    ) -> Vec<(f64, Point)> {
        let (mut simulator, limit) = (Simulator::default(), horizon.min(LONG_TIME));
        let schedule = self.schedule(start, limit, sampler);
        simulator.start(&self.field, self.order.iter().map(|&c| start[c]), &schedule);
        let mut path = vec![(0.0, start.to_vec())];
        'steps: for _ in 0..MOST_STEPS {
            let until = limit.min(simulator.until + LONGEST_STEP * limit);
            if simulator.until >= limit || simulator.step(&self.field, until).is_none() {
                break;
            }
            for part in 1..=STATES_PER_STEP {
                let share = part as f64 / STATES_PER_STEP as f64;
                let time = (1.0 - share) * simulator.from + share * simulator.until;
                if !self.extend(&mut path, time, &simulator, events, sampler) {
                    break 'steps;
                }
            }
        }
        sampler.scratch.work += simulator.work;
        path
    }

    /// Extends a path to a time within the latest step. Returns whether it stays in the domain.
    fn extend(
        &self,
        path: &mut Vec<(f64, Point)>,
        mut time: f64,
        simulator: &Simulator,
        events: Option<&Tape>,
        sampler: &mut Sampler,
    ) -> bool {
        let (from, before) = path[path.len() - 1].clone();
        let at = |time: f64, sampler: &mut Sampler| {
            let mut point = before.clone();
            for (component, &coordinate) in self.moving.iter().enumerate() {
                point[coordinate] = simulator.at(&self.field, component, time);
            }
            sampler.scratch.work += STATE_WORK[0] + STATE_WORK[1] * point.len() as u64;
            point
        };
        let stays = self.domain.contains(&at(time, sampler), sampler);
        if !stays {
            time = last_time([from, time], |t| self.domain.excess(&at(t, sampler), sampler) <= 0.0);
        }
        let mut times = vec![time];
        if let Some(events) = events {
            let mut signs = |time: f64| -> Vec<bool> {
                let point = at(time, sampler);
                values(events, Inputs::states(&point), sampler).iter().map(|x| *x > 0.0).collect()
            };
            let (first, last) = (signs(from), signs(time));
            for event in (0..first.len()).filter(|&event| first[event] != last[event]) {
                times.push(last_time([from, time], |t| signs(t)[event] == first[event]));
            }
        }
        times.sort_by(f64::total_cmp);
        path.extend(times.into_iter().map(|time| (time, at(time, sampler))));
        stays
    }

    /// Inputs that mostly stay at the ends of their ranges, and change at about the flow's pace.
    fn schedule(&self, start: &[f64], horizon: f64, sampler: &mut Sampler) -> Schedule {
        if self.field.inputs.is_empty() {
            return Schedule::default();
        }
        let inputs = self.field.inputs.iter().map(|range| range.mid());
        let state: Point = self.order.iter().map(|&c| start[c]).chain(inputs).collect();
        let pace = self.field.jacobian(&state).columns(0, self.field.moving).amax();
        let period =
            (horizon / MOST_SWITCHES as f64).min((1.0 + 4.0 * sampler.random.f64()) / pace);
        let switches = sampler.random.usize(1..=MOST_SWITCHES);
        let mut shares =
            || self.field.inputs.iter().map(|_| sampler.number(Interval::new(0.0, 1.0))).collect();
        Schedule { period, shares: (0..switches).map(|_| shares()).collect(), offset: 0.0 }
    }
}

/// The last time of a span that passes a test, if the first does.
pub fn last_time([mut good, mut bad]: [f64; 2], mut passes: impl FnMut(f64) -> bool) -> f64 {
    for _ in 0..BISECTIONS {
        if bad - good <= EVENT_TOLERANCE * good {
            break;
        }
        let middle = good.midpoint(bad);
        *if passes(middle) { &mut good } else { &mut bad } = middle;
    }
    good
}

/// The term for a coordinate.
pub fn state(terms: &mut Terms, coordinate: usize) -> Option<TermId> {
    terms.insert(Term::State(coordinate)).ok()
}

pub fn negated(terms: &mut Terms, term: TermId) -> Option<TermId> {
    terms.negate(terms.sum(term)).and_then(|sum| terms.store(sum)).ok()
}

/// Each coordinate and its negation: the terms for the faces of a box.
pub fn box_terms(terms: &mut Terms, coordinates: &[usize]) -> Option<Vec<TermId>> {
    let mut faces = Vec::new();
    for &coordinate in coordinates {
        let own = state(terms, coordinate)?;
        faces.extend([negated(terms, own)?, own]);
    }
    Some(faces)
}

/// The coordinates that a term mentions.
pub fn coordinates(terms: &Terms, roots: impl IntoIterator<Item = TermId>) -> Vec<usize> {
    let coordinate = |id| if let Term::State(own) = terms.get(id) { Some(*own) } else { None };
    terms.reachable(roots).into_iter().filter_map(coordinate).collect()
}

/// About the nanoseconds that one operation takes at a point.
const VALUE_WORK: u64 = 6;

/// The outputs of a tape at a point.
pub fn values(tape: &Tape, inputs: Inputs<f64>, sampler: &mut Sampler) -> Point {
    sampler.scratch.work += STATE_WORK[1] + VALUE_WORK * tape.ops.len() as u64;
    tape.values(inputs, &mut sampler.scratch.values);
    tape.outputs.iter().map(|&output| sampler.scratch.values[output]).collect()
}
