//! A model in plain floats: its regions, and random runs. The coordinates are its variables, in
//! order of name.

use super::graph::Graph;
use crate::invariant::dynamics::{Dynamics, coordinates};
use crate::invariant::effort::Effort;
use crate::invariant::region::{Point, Region, Sampler, Shape, TOLERANCE, near};
use crate::invariant::template::Phase;
use crate::numeric::{Interval, Library};
use crate::tape::{Inputs, Tape};
use deltacert_spec::drh::{Located, Model, Range};
use deltacert_spec::{Context, FormulaId, Node, NodeId, Terms};

/// The runs of a survey, and the fewest jumps that each tries to take.
const RUNS: usize = 16;
const LEAST_JUMPS: u32 = 10;

/// A state at the start of a stay, and the position of its mode.
#[derive(Clone)]
pub struct Entry {
    pub mode: usize,
    pub state: Point,
}

pub struct Jump {
    target: usize,
    /// Its coordinates are the state before, and then the state after.
    relation: Region,
}

pub struct Mode {
    pub number: u32,
    pub dynamics: Dynamics,
    pub goal: Region,
    jumps: Vec<Jump>,
    /// The terms of the guards and the goals.
    pub events: Tape,
}

pub struct Automaton {
    /// A copy of the model, which gains the terms of candidates.
    pub model: Model,
    pub names: Vec<String>,
    pub ranges: Vec<Interval>,
    pub durations: Interval,
    pub modes: Vec<Mode>,
    pub starts: Vec<(usize, Region)>,
}

/// What runs from the start were seen to do.
#[derive(Default)]
pub struct Survey {
    /// Each entry, with the number of jumps before it.
    pub entries: Vec<(u32, Entry)>,
    /// For each mode, some states of its stays.
    pub states: Vec<Vec<Point>>,
}

/// The region of one gate over some formulas.
pub fn region(
    context: &mut Context,
    gate: fn(Vec<NodeId>) -> Node,
    parts: &[FormulaId],
) -> Option<Region> {
    let mut shape = Shape::default();
    let inputs =
        parts.iter().map(|&part| shape.formula(context, part, true)).collect::<Option<_>>()?;
    Some(shape.region(&context.terms, gate(inputs)))
}

fn range(terms: &mut Terms, declared: &Range) -> Option<Interval> {
    let Some(ends) = &declared.ends else { return Some(Interval::ENTIRE) };
    let ends = [terms.store(ends[0].clone()).ok()?, terms.store(ends[1].clone()).ok()?];
    let (tape, mut images) = (Tape::new(terms, &ends, Library::Fast), Vec::new());
    tape.images(Inputs::states(&[]), &mut images);
    Some(images[tape.outputs[0]].range.hull(images[tape.outputs[1]].range))
}

/// The range of each variable, and that of a stay.
pub fn ranges(model: &mut Model) -> Option<(Vec<Interval>, Interval)> {
    let terms = model.context.terms_mut();
    let durations = range(terms, &model.time)?;
    let ranges = model.variables.values().map(|own| range(terms, own)).collect::<Option<_>>()?;
    Some((ranges, Interval { lo: durations.lo.max(0.0), ..durations }))
}

impl Automaton {
    pub fn new(original: &Model) -> Option<Automaton> {
        let mut model = original.clone();
        let (context, count) = (&mut model.context, original.variables.len());
        let graph = Graph::new(original);
        let position = |number: u32| graph.position(number);
        let mut modes = Vec::new();
        for ((&number, mode), goals) in original.modes.iter().zip(&graph.goals) {
            let formulas = mode.jumps.iter().map(|jump| jump.formula).chain(goals.iter().copied());
            let mut events =
                Vec::from_iter(formulas.flat_map(|formula| context.atom_terms(formula)));
            events.retain(|&term| coordinates(&context.terms, [term]).iter().all(|&c| c < count));
            let mut jumps = Vec::new();
            for jump in &mode.jumps {
                let relation = region(context, Node::And, &[jump.formula])?;
                jumps.push(Jump { target: position(jump.mode), relation });
            }
            let (domain, goal) =
                (region(context, Node::And, &mode.invariants)?, region(context, Node::Or, goals)?);
            let flow = context.flows[mode.flow.0 as usize].clone();
            let dynamics =
                Dynamics::new(context.terms_mut(), &flow, flow.positions.clone(), domain)?;
            let events = Tape::new(&context.terms, &events, Library::Fast);
            modes.push(Mode { number, dynamics, goal, jumps, events });
        }
        let start =
            |own: &Located| Some((position(own.mode), region(context, Node::And, &[own.formula])?));
        let starts = original.starts.iter().map(start).collect::<Option<_>>()?;
        let (ranges, durations) = ranges(&mut model)?;
        let names = original.variables.keys().cloned().collect();
        Some(Automaton { model, names, ranges, durations, modes, starts })
    }

    pub fn phase(&self, mode: usize) -> Phase<'_> {
        Phase {
            dynamics: &self.modes[mode].dynamics,
            goal: &self.modes[mode].goal,
            ranges: &self.ranges,
        }
    }

    /// A state of a region at which a stay in a mode can begin.
    pub fn entry(&self, mode: usize, region: &Region, sampler: &mut Sampler) -> Option<Entry> {
        let state =
            Region::sample(&[region, &self.modes[mode].dynamics.domain], &self.ranges, sampler)?;
        Some(Entry { mode, state })
    }

    /// The first state of a random run.
    pub fn first_entry(&self, sampler: &mut Sampler) -> Option<Entry> {
        let several = self.starts.len() > 1;
        let first = if several { sampler.random.usize(..self.starts.len()) } else { 0 };
        let mut starts = self.starts[first..].iter().chain(&self.starts[..first]);
        starts.find_map(|(mode, region)| self.entry(*mode, region, sampler))
    }

    /// The states at which one stay from an entry can end. Fails if one is at a goal.
    pub fn stay(&self, entry: &Entry, sampler: &mut Sampler) -> Option<Vec<Point>> {
        let Mode { dynamics, goal, events, .. } = &self.modes[entry.mode];
        let path = dynamics.follow(&entry.state, self.durations.hi, Some(events), sampler);
        let is_in_range =
            |(x, range): (&f64, &Interval)| range.pad(TOLERANCE, TOLERANCE).contains(*x);
        let may_end = |(time, state): &(f64, Point)| {
            *time >= self.durations.lo * (1.0 - TOLERANCE)
                && state.iter().zip(&self.ranges).all(is_in_range)
        };
        let ends: Vec<Point> = path.into_iter().filter(may_end).map(|(_, state)| state).collect();
        (!ends.iter().any(|state| goal.contains(state, sampler))).then_some(ends)
    }

    /// Some entries that follow a stay: by each jump, at its first and last chance and at one more.
    pub fn jumps(&self, mode: usize, ends: &[Point], sampler: &mut Sampler) -> Vec<Entry> {
        let mut entries = Vec::new();
        for Jump { target, relation } in &self.modes[mode].jumps {
            let room = |(&x, range): (&f64, &Interval)| {
                near(x).pad(0.0, 1e-3 * TOLERANCE * range.mag().min(1e3))
            };
            let boxes = |state: &Point| {
                Vec::from_iter(
                    state.iter().zip(&self.ranges).map(room).chain(self.ranges.iter().copied()),
                )
            };
            let chances =
                Vec::from_iter(ends.iter().filter(|end| !relation.misses(&boxes(end), sampler)));
            let Some(last) = chances.len().checked_sub(1) else { continue };
            let mut chosen = vec![0, sampler.random.usize(..=last), last];
            chosen.dedup();
            for index in chosen {
                let both = Region::sample(&[relation], &boxes(chances[index]), sampler);
                let state = both.map(|both| both[self.ranges.len()..].to_vec());
                let state = state
                    .filter(|state| self.modes[*target].dynamics.domain.contains(state, sampler));
                entries.extend(state.map(|state| Entry { mode: *target, state }));
            }
        }
        entries
    }

    /// Random runs from the start. Fails if one reaches a goal, or the time is over.
    pub fn survey(&self, jumps: u32, effort: &Effort, sampler: &mut Sampler) -> Option<Survey> {
        let mut survey = Survey { states: vec![Vec::new(); self.modes.len()], ..Survey::default() };
        for _ in 0..RUNS {
            let mut next = self.first_entry(sampler);
            survey.entries.extend(next.clone().map(|entry| (0, entry)));
            for depth in 1..=jumps.max(LEAST_JUMPS) {
                let Some(entry) = next else { break };
                let ends = self.stay(&entry, sampler)?;
                let entries = self.jumps(entry.mode, &ends, sampler);
                next = sampler.random.choice(&entries).cloned();
                survey.entries.extend(entries.into_iter().map(|entry| (depth, entry)));
                survey.states[entry.mode].extend(ends);
                effort.spend(sampler.work())?;
            }
        }
        Some(survey)
    }
}
