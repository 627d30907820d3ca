//! A model, compiled for simulation. Its coordinates are its variables, in order of name.

use crate::flow::Field;
use crate::invariant::induction::{Graph, region};
use crate::invariant::region::{Point, Region, Sampler};
use crate::numeric::{Interval, Library};
use crate::tape::{Inputs, Tape};
use deltacert_spec::drh::{Located, Model};
use deltacert_spec::{Flow, Node, TermId};
use std::sync::Arc;

/// A start or a jump.
pub struct Move {
    /// The position of the mode that it leads to.
    pub target: usize,
    /// Its whole formula, over the state before and then the state after. A start has no before.
    relation: Region,
    /// Its guard, its new values and the number of their noises, if it is a function.
    pub explicit: Option<(Region, Tape, usize)>,
}

pub struct Mode {
    pub number: u32,
    pub flow: Arc<Flow>,
    pub field: Field,
    pub domain: Region,
    pub goal: Region,
    pub jumps: Vec<Move>,
    /// The terms of its guards and goals.
    pub events: Tape,
}

pub struct Machine {
    pub names: Vec<String>,
    pub ranges: Vec<Interval>,
    pub durations: Interval,
    pub modes: Vec<Mode>,
    pub starts: Vec<Move>,
}

impl Machine {
    /// Whether a state is within the declared ranges, as the end of a stay must be.
    pub fn is_in_range(&self, state: &[f64]) -> bool {
        self.ranges.iter().zip(state).all(|(range, &x)| range.pad(1e-9, 1e-12).contains(x))
    }

    /// Fails if the model is too large.
    pub fn new(original: &Model) -> Option<Machine> {
        let (mut model, mut modes) = (original.clone(), Vec::new());
        let graph = Graph::new(original);
        for ((&number, mode), goals) in original.modes.iter().zip(&graph.goals) {
            let mut events = Vec::new();
            let jumps = mode
                .jumps
                .iter()
                .map(|jump| Move::new(&mut model, jump, graph.position(jump.mode), &mut events));
            let jumps = jumps.collect::<Option<_>>()?;
            let context = &mut model.context;
            events.extend(goals.iter().flat_map(|&goal| context.atom_terms(goal)));
            let flow = context.flows[mode.flow.0 as usize].clone();
            modes.push(Mode {
                number,
                field: Field::new(&context.terms, &flow),
                flow,
                domain: region(context, Node::And, &mode.invariants)?,
                goal: region(context, Node::Or, goals)?,
                jumps,
                events: Tape::new(&context.terms, &events, Library::Fast),
            });
        }
        let starts = original
            .starts
            .iter()
            .map(|start| Move::new(&mut model, start, graph.position(start.mode), &mut Vec::new()));
        let starts = starts.collect::<Option<_>>()?;
        let (ranges, durations) = crate::invariant::induction::ranges(&mut model)?;
        Some(Machine {
            names: original.variables.keys().cloned().collect(),
            ranges,
            durations,
            modes,
            starts,
        })
    }
}

impl Mode {
    /// The inverse of about the longest time constant of the flow at a state.
    pub fn pace(&self, state: &[f64]) -> f64 {
        let inputs = self.field.inputs.iter().map(|range| range.mid());
        let point = Vec::from_iter(self.flow.positions.iter().map(|&c| state[c]).chain(inputs));
        let jacobian = self.field.jacobian(&point).columns(0, self.field.moving).into_owned();
        let schur = jacobian.iter().all(|x| x.is_finite()).then(|| jacobian.try_schur(1e-9, 1000));
        let rates = schur.flatten().map_or(Vec::new(), |own| {
            own.complex_eigenvalues().iter().map(|own| own.re.abs()).collect()
        });
        let fastest = rates.iter().copied().fold(0.0, f64::max);
        rates.into_iter().filter(|rate| *rate > 1e-6 * fastest).reduce(f64::min).unwrap_or(1.0)
    }
}

impl Move {
    /// Adds the terms of its guard to `events`.
    fn new(
        model: &mut Model,
        located: &Located,
        target: usize,
        events: &mut Vec<TermId>,
    ) -> Option<Move> {
        let explicit = model.explicit(located).ok()?;
        events.extend(explicit.iter().flat_map(|own| model.context.atom_terms(own.guard)));
        let explicit = match explicit {
            Some(own) => Some((
                region(&mut model.context, Node::And, &[own.guard])?,
                Tape::new(&model.context.terms, &own.values, Library::Fast),
                own.noises,
            )),
            None => None,
        };
        let relation = region(&mut model.context, Node::And, &[located.formula])?;
        Some(Move { target, relation, explicit })
    }

    pub fn noises(&self) -> usize {
        self.explicit.as_ref().map_or(0, |own| own.2)
    }

    /// The inputs of the tape of new values.
    pub fn leaves(before: &[f64], count: usize, noises: &[f64]) -> Point {
        let mut leaves = before.to_vec();
        leaves.resize(2 * count, 0.0);
        leaves.extend(noises);
        leaves
    }

    /// The state after it, if it can be taken. `sizes` has the scale of each coordinate.
    pub fn take(
        &self,
        machine: &Machine,
        (before, sizes): (&[f64], &[f64]),
        noises: &[f64],
        sampler: &mut Sampler,
    ) -> Option<Point> {
        let domain = &machine.modes[self.target].domain;
        let allows = |after: &Point, sampler: &mut Sampler| {
            let sizes_after =
                Vec::from_iter(after.iter().zip(sizes).map(|(x, size)| x.abs().max(*size)));
            let both = [&sizes[..before.len()], &sizes_after].concat();
            after.iter().all(|x| x.is_finite())
                && holds(&self.relation, &[before, after].concat(), &both, sampler)
                && holds(domain, after, &sizes_after, sampler)
        };
        if let Some((guard, tape, _)) = &self.explicit {
            holds(guard, before, sizes, sampler).then_some(())?;
            let (leaves, mut values) = (Move::leaves(before, sizes.len(), noises), Vec::new());
            tape.values(Inputs::states(&leaves), &mut values);
            let after = tape.outputs.iter().map(|&output| values[output]).collect();
            if allows(&after, sampler) {
                return Some(after);
            } else if noises.is_empty() {
                return None;
            }
        }
        let room = |(&x, size): (&f64, &f64)| Interval::point(x).pad(0.0, 0.1 * TOLERANCE * size);
        let boxes = before.iter().zip(sizes).map(room).chain(machine.ranges.iter().copied());
        let boxes = Vec::from_iter(boxes);
        (!self.relation.misses(&boxes, sampler)).then_some(())?;
        let regions: &[&Region] =
            if before.is_empty() { &[&self.relation, domain] } else { &[&self.relation] };
        let after = Region::sample(regions, &boxes, sampler)?.split_off(before.len());
        domain.contains(&after, sampler).then_some(after)
    }
}

/// A formula counts as true if it fails by less than this share of the size of its coordinates.
const TOLERANCE: f64 = 1e-9;

pub fn holds(region: &Region, point: &[f64], sizes: &[f64], sampler: &mut Sampler) -> bool {
    let size = region.coordinates().iter().fold(0.0, |size, &c| sizes[c].max(size));
    region.excess(point, sampler) <= TOLERANCE * size
}
