//! A model's search in parts: the cells of a sweep where that suits, and otherwise cubes of its unrolling.

use super::cubes::Slice;
use super::{Fallible, Job, models};
use crate::front::reach::{Question, admitting};
use crate::front::solver::default_delta;
use crate::sweep::cells::{Cell, roots, sweep_cell};
use deltacert_certs::{ANY_DEPTH, Language, Subject};
use deltacert_spec::Problem;
use deltacert_spec::drh::Model;
use deltacert_spec::limits::Limit;
use deltacert_spec::number::show;

/// The most jumps of a run, if there is a bound, and whether runs are meant to end at a horizon.
pub type Runs = (Option<u32>, bool);

/// The cube without facts.
pub const WHOLE_BOX: &str = "[]";

pub fn language((most, _): Runs) -> Language {
    Language::Drh { min_depth: 0, max_depth: most.unwrap_or(ANY_DEPTH), path: Vec::new() }
}

/// The problem for all depths at once, unless there is no bound or it is too large.
pub fn unrolled(model: &Model, (most, _): Runs) -> Option<Problem> {
    Some(model.unroll_all(0..=most? as usize, &[]).ok()?.problem)
}

impl Job {
    /// As [`Job::survey`] does for a script.
    pub fn survey_model(&self, source: &[u8], runs: Runs) -> Fallible<(Vec<String>, Vec<String>)> {
        let (model, _) = models::read(source)?;
        Limit::Depth
            .check(runs.0.unwrap_or(0) as usize)
            .map_err(|limit| format!("the depth is {limit}"))?;
        let plans = roots(&model, runs.0.is_some());
        let mut roots = plans.iter().map(serde_json::to_string).collect::<Result<Vec<_>, _>>()?;
        if roots.is_empty() && unrolled(&model, runs).is_some() {
            roots.push(WHOLE_BOX.into());
        }
        Ok((vec![show(&self.delta.clone().unwrap_or_else(default_delta))], roots))
    }

    pub(super) fn sweep_slice(&self, model: &Model, runs: Runs, cell: Cell) -> Fallible<Slice> {
        let (solver, most, is_root) =
            (self.solver(None), runs.0.unwrap_or(ANY_DEPTH), cell.1.is_none());
        let Some((records, cells)) = sweep_cell(model, most, cell, &solver.settings) else {
            return Ok(Slice::lost());
        };
        let question = Question {
            depths: 0..=most,
            path: Vec::new(),
            delta: self.delta.clone().unwrap_or_else(default_delta),
            hints: Vec::new(),
            // Only the first part admits what weakens the claim.
            has_horizon: runs.1 || !is_root,
        };
        let mut proofs =
            admitting(model, &question, solver, &mut Vec::new()).map_err(|own| own.to_string())?;
        records.iter().try_for_each(|record| proofs.announce(record))?;
        let depth = cells.len().next_power_of_two().ilog2().max(1) as usize;
        let rest = cells.iter().map(|own| serde_json::to_string(own).map(|text| (text, depth)));
        let records = proofs.into_bytes(&Subject::new(Language::Smt2, []))?;
        Ok(Slice::Refuted { records, rest: rest.collect::<Result<_, _>>()? })
    }
}
