//! The formula that says: a run reaches a goal, with a number of jumps in some range.
//!
//! After each stay at which the run may end, a Boolean variable says whether it goes on. What
//! follows is asserted only if it does. So one proof serves all those depths.

use super::model::{Located, Model, Range};
use crate::context::Sort::{Bool, Int, Real};
use crate::context::{Context, Role};
use crate::diagnostic::{At, Read};
use crate::flow::{ForallT, Until};
use crate::formula::{Comparison, Formula, FormulaId};
use crate::limits::{Built, Limit};
use crate::problem::{Origin, Part, Problem};
use crate::sum::Sum;
use crate::term::VarId;
use std::collections::BTreeSet;
use std::ops::RangeInclusive;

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
    /// For each depth but the last, whether the run goes on after it.
    pub sequels: Vec<VarId>,
    /// For each depth, the assertion that states its goal.
    pub goals: Vec<usize>,
}

/// Which runs count.
#[derive(Clone, Copy)]
pub struct Runs<'m> {
    pub starts: &'m [Located],
    /// The position of the first jump among those of its mode, if that is fixed.
    pub first_jump: Option<usize>,
    pub path: &'m [u32],
    /// Alternatives for the last stay. A goal is about its end, and any other about its entry.
    pub ends: &'m [Located],
}

struct Unroller<'m> {
    model: &'m Model,
    context: Context,
    assertions: Vec<(FormulaId, Origin)>,
}

impl Model {
    /// Runs with `depth` jumps. If `path` is not empty, segment `i` is in mode `path[i]`.
    pub fn unroll(&self, depth: usize, path: &[u32]) -> Read<Unrolling> {
        self.unroll_all(depth..=depth, path)
    }

    /// The same for runs with any of these numbers of jumps, of which there must be one.
    pub fn unroll_all(&self, depths: RangeInclusive<usize>, path: &[u32]) -> Read<Unrolling> {
        self.unroll_runs(
            Runs { starts: &self.starts, first_jump: None, path, ends: &self.goals },
            depths,
        )
    }

    pub fn unroll_runs(&self, runs: Runs, depths: RangeInclusive<usize>) -> Read<Unrolling> {
        let place = self.starts[0].origin.place;
        Limit::Depth.check(*depths.end()).at(place)?;
        let mut unroller = Unroller::new(self);
        let segments = (0..=*depths.end()).map(|step| unroller.segment(step));
        let segments = segments.collect::<Built<Vec<_>>>().at(place)?;
        let sequels = depths.skip(1).map(|_| unroller.context.auxiliary(Role::Sequel, Bool));
        let sequels = sequels.collect::<Built<Vec<_>>>().at(place)?;
        let goals = unroller.run(&segments, &sequels, runs).at(place)?;
        let problem = unroller.context.problem(&unroller.assertions)?;
        Ok(Unrolling { problem, segments, sequels, goals })
    }
}

impl<'m> Unroller<'m> {
    fn new(model: &'m Model) -> Self {
        Unroller { model, context: model.context.clone(), assertions: Vec::new() }
    }

    /// Only the modes that some sequence of jumps leads to are listed for a segment. Returns the
    /// assertions of the goals.
    fn run(&mut self, segments: &[Segment], sequels: &[VarId], runs: Runs) -> Built<Vec<usize>> {
        let model = self.model;
        let first = segments.len() - 1 - sequels.len();
        // Whether there is a segment, if that is open.
        let exists = |step: usize| sequels.get(step.checked_sub(first + 1)?).copied();
        let ranges = self.assertions.len() / segments.len();
        for index in 0..self.assertions.len() {
            self.assertions[index].0 =
                self.unless_over(exists(index / ranges), self.assertions[index].0)?;
        }
        let Runs { starts, mut first_jump, path, ends } = runs;
        let init = starts.iter().map(|start| self.located(start, &segments[0], &segments[0].start));
        let init = match init.collect::<Built<Vec<_>>>()? {
            options if options.len() == 1 => options[0],
            options => self.context.insert(Formula::Or(options))?,
        };
        self.assertions.push((init, starts[0].origin.clone()));
        let mut modes = BTreeSet::from_iter(starts.iter().map(|start| start.mode));
        let mut goals = Vec::new();
        for (step, segment) in segments.iter().enumerate() {
            modes.retain(|mode| path.get(step).is_none_or(|chosen| chosen == mode));
            let mut options = Vec::new();
            for &mode in &modes {
                options.push(self.stay(
                    mode,
                    first_jump.take(),
                    segment,
                    segments.get(step + 1),
                    exists(step + 1),
                )?);
            }
            let origin = &model.modes[modes.first().unwrap_or(&model.starts[0].mode)].origin;
            let origin = Origin { name: Some(format!("segment {step}")), ..origin.clone() };
            self.assert(exists(step), options, origin)?;
            if step >= first {
                let is_goal = ends[0].origin.part == Part::Goal;
                let states = if is_goal { &segment.end } else { &segment.start };
                let reached = ends.iter().map(|end| self.located(end, segment, states));
                let mut reached = reached.collect::<Built<Vec<_>>>()?;
                let sequel = exists(step + 1).map(|var| self.context.insert(Formula::Bool(var)));
                reached.extend(sequel.transpose()?);
                goals.push(self.assertions.len());
                self.assert(exists(step), reached, ends[0].origin.clone())?;
            }
            let jumps = modes.iter().flat_map(|mode| &model.modes[mode].jumps);
            modes = jumps.map(|jump| jump.mode).collect();
        }
        Ok(goals)
    }

    fn assert(
        &mut self,
        sequel: Option<VarId>,
        options: Vec<FormulaId>,
        origin: Origin,
    ) -> Built<()> {
        let any = self.context.insert(Formula::Or(options))?;
        let formula = self.unless_over(sequel, any)?;
        self.assertions.push((formula, origin));
        Ok(())
    }

    /// The formula holds, or else `sequel` is false.
    fn unless_over(&mut self, sequel: Option<VarId>, formula: FormulaId) -> Built<FormulaId> {
        let Some(var) = sequel else { return Ok(formula) };
        let goes_on = self.context.insert(Formula::Bool(var))?;
        let is_over = self.context.insert(Formula::Not(goes_on))?;
        self.context.insert(Formula::Or(vec![is_over, formula]))
    }

    fn segment(&mut self, step: usize) -> Built<Segment> {
        let model = self.model;
        let mode = self.context.declare(&format!("mode_{step}"), Int)?;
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
        let var = self.context.declare(name, Real)?;
        let domain = match range.ends.clone() {
            Some([lower, upper]) => self.context.domain(var, lower, upper)?,
            None => self.context.truth(true)?,
        };
        self.assertions.push((domain, range.origin.clone()));
        Ok(var)
    }

    /// `formula` with `State(i)` replaced by `states[i]`.
    fn at(&mut self, formula: FormulaId, states: &[VarId]) -> Built<FormulaId> {
        let images = self.context.terms_mut().at_variables(states)?;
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

    /// The segment flows in mode `number`, within its invariants, and then jumps to `next`, by any
    /// of its jumps or by just one.
    fn stay(
        &mut self,
        number: u32,
        only_jump: Option<usize>,
        segment: &Segment,
        next: Option<&Segment>,
        sequel: Option<VarId>,
    ) -> Built<FormulaId> {
        let mode = &self.model.modes[&number];
        let Segment { time, start, end, .. } = segment;
        let mut parts = vec![self.in_mode(segment, number)?];
        parts.push(self.context.integral(mode.flow, (0.into(), *time), start, end)?);
        for &invariant in &mode.invariants {
            let before = self.at(invariant, start)?;
            let body = self.at(invariant, end)?;
            let place = mode.origin.place;
            let flow = format!("flow_{number}");
            let always = ForallT { place, flow, from: 0.into(), until: Until::End(*time), body };
            parts.extend([before, body, self.context.forall_t(always)?]);
        }
        if let Some(next) = next {
            let states = [end.as_slice(), &next.start].concat();
            let jumps = only_jump.map_or(&mode.jumps[..], |jump| &mode.jumps[jump..=jump]);
            let jumps = jumps.iter().map(|jump| self.located(jump, next, &states));
            let jumps = Formula::Or(jumps.collect::<Result<_, _>>()?);
            let jumps = self.context.insert(jumps)?;
            parts.push(self.unless_over(sequel, jumps)?);
        }
        self.context.insert(Formula::And(parts))
    }
}
