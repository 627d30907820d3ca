//! The formula that says: a run with exactly `depth` jumps reaches a goal.

use super::model::{Located, Model, Range};
use crate::context::{Context, Sort};
use crate::diagnostic::{At, Read};
use crate::flow::{ForallT, Until};
use crate::formula::{Comparison, Formula, FormulaId};
use crate::limits::{Built, Limit};
use crate::problem::{Origin, Problem};
use crate::sum::Sum;
use crate::term::VarId;
use std::collections::{BTreeSet, HashMap};

/// The variables of one stay in one mode.
#[derive(Clone, Debug)]
pub struct Segment {
    pub mode: VarId,
    pub time: VarId,
    pub start: Vec<VarId>,
    pub end: Vec<VarId>,
}

pub struct Unrolling {
    pub problem: Problem,
    pub segments: Vec<Segment>,
}

struct Unroller<'m> {
    model: &'m Model,
    context: Context,
    assertions: Vec<(FormulaId, Origin)>,
}

impl Model {
    /// Runs with `depth` jumps. If `path` is not empty, segment `i` is in mode `path[i]`.
    pub fn unroll(&self, depth: usize, path: &[u32]) -> Read<Unrolling> {
        let place = self.init.origin.place;
        Limit::Depth.check(depth).at(place)?;
        let mut unroller = Unroller::new(self);
        let segments = unroller.run(depth, path).at(place)?;
        Ok(Unrolling { problem: unroller.context.problem(&unroller.assertions)?, segments })
    }

    /// The problem of finding a first state: one in range that meets the initial condition and
    /// the invariants of its mode. Its last assertion is the initial condition.
    pub fn first_state(&self) -> Read<Problem> {
        let (mut unroller, init) = (Unroller::new(self), &self.init);
        let start = unroller.segment(0).at(init.origin.place)?.start;
        for &formula in self.modes[&init.mode].invariants.iter().chain([&init.formula]) {
            let formula = unroller.at(formula, &start).at(init.origin.place)?;
            unroller.assertions.push((formula, init.origin.clone()));
        }
        unroller.context.problem(&unroller.assertions)
    }
}

/// What to say of the depths whose refutation does not cite the goal, which is the last assertion.
pub fn without_runs(depths: &[u32]) -> Option<String> {
    let list: Vec<String> = depths.iter().map(u32::to_string).collect();
    (!list.is_empty()).then(|| {
        format!("the model has no run at all of depth {}, whatever the goal", list.join(", "))
    })
}

impl<'m> Unroller<'m> {
    fn new(model: &'m Model) -> Self {
        Unroller { model, context: model.context.clone(), assertions: Vec::new() }
    }

    /// Only the modes that some sequence of jumps leads to are listed for a segment.
    fn run(&mut self, depth: usize, path: &[u32]) -> Built<Vec<Segment>> {
        let model = self.model;
        let segments = (0..=depth).map(|step| self.segment(step)).collect::<Result<Vec<_>, _>>()?;
        let init = self.located(&model.init, &segments[0], &segments[0].start)?;
        self.assertions.push((init, model.init.origin.clone()));
        let mut modes = BTreeSet::from([model.init.mode]);
        for (step, segment) in segments.iter().enumerate() {
            modes.retain(|mode| path.get(step).is_none_or(|chosen| chosen == mode));
            let mut options = Vec::new();
            for &mode in &modes {
                options.push(self.stay(mode, segment, segments.get(step + 1))?);
            }
            let first = &model.modes[modes.first().unwrap_or(&model.init.mode)];
            let origin = Origin { name: Some(format!("segment {step}")), ..first.origin.clone() };
            self.assertions.push((self.context.insert(Formula::Or(options))?, origin));
            let jumps = modes.iter().flat_map(|mode| &model.modes[mode].jumps);
            modes = jumps.map(|jump| jump.mode).collect();
        }
        let last = &segments[depth];
        let goals = model.goals.iter().map(|goal| self.located(goal, last, &last.end));
        let goals = Formula::Or(goals.collect::<Result<_, _>>()?);
        self.assertions.push((self.context.insert(goals)?, model.goals[0].origin.clone()));
        Ok(segments)
    }

    fn segment(&mut self, step: usize) -> Built<Segment> {
        let model = self.model;
        let mode = self.context.declare(&format!("mode_{step}"), Sort::Int)?;
        let time = self.ranged(&format!("time_{step}"), &model.time)?;
        let mut vector = |suffix: &str| -> Built<Vec<VarId>> {
            let variables = model.variables.iter();
            variables
                .map(|(name, range)| self.ranged(&format!("{name}_{step}_{suffix}"), range))
                .collect()
        };
        Ok(Segment { mode, time, start: vector("0")?, end: vector("t")? })
    }

    fn ranged(&mut self, name: &str, range: &Range) -> Built<VarId> {
        let var = self.context.declare(name, Sort::Real)?;
        let domain = self.context.domain(var, range.lower.clone(), range.upper.clone())?;
        self.assertions.push((domain, range.origin.clone()));
        Ok(var)
    }

    /// `formula` with `State(i)` replaced by `states[i]`.
    fn at(&mut self, formula: FormulaId, states: &[VarId]) -> Built<FormulaId> {
        let mut images = HashMap::new();
        for (state, var) in states.iter().enumerate() {
            images.insert(self.context.state(state)?, self.context.variables[var.index()].term);
        }
        self.context.substitute(formula, images)
    }

    fn in_mode(&mut self, segment: &Segment, mode: u32) -> Built<FormulaId> {
        self.context.compare(self.context.value(segment.mode), Comparison::Equal, Sum::from(mode))
    }

    fn located(
        &mut self,
        located: &Located,
        segment: &Segment,
        states: &[VarId],
    ) -> Built<FormulaId> {
        let parts = vec![self.in_mode(segment, located.mode)?, self.at(located.formula, states)?];
        self.context.insert(Formula::And(parts))
    }

    /// The segment flows in mode `number`, within its invariants, and then jumps to `next`.
    fn stay(&mut self, number: u32, segment: &Segment, next: Option<&Segment>) -> Built<FormulaId> {
        let (mode, Segment { time, start, end, .. }) = (&self.model.modes[&number], segment);
        let mut parts = vec![self.in_mode(segment, number)?];
        parts.push(self.context.integral(mode.flow, (0.into(), *time), start, end)?);
        for &invariant in &mode.invariants {
            let (before, body) = (self.at(invariant, start)?, self.at(invariant, end)?);
            let (place, flow) = (mode.origin.place, format!("flow_{number}"));
            let always = ForallT { place, flow, from: 0.into(), until: Until::End(*time), body };
            parts.extend([before, body, self.context.forall_t(always)?]);
        }
        if let Some(next) = next {
            let states = [end.as_slice(), &next.start].concat();
            let jumps = mode.jumps.iter().map(|jump| self.located(jump, next, &states));
            let jumps = Formula::Or(jumps.collect::<Result<_, _>>()?);
            parts.push(self.context.insert(jumps)?);
        }
        self.context.insert(Formula::And(parts))
    }
}
