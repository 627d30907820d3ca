//! Searches the problem as it is written and its rewritten forms in turns, until one has a verdict.

#[cfg(test)]
mod tests;

use super::cdcl::Cdcl;
use crate::compile::Compiled;
use crate::numeric::Interval;
use crate::proof::{Part, Proof, Remainder};
use crate::rewrite::{Recipe, Rewritten};
use crate::state::{Cube, Monitor, Objective, Run, Seat, Settings, Source, Turns, Unknown};
use deltacert_certs::Record;
use deltacert_checker::system::with_deep_stack;
use deltacert_spec::text::printable;
use deltacert_spec::{Problem, Role};
use rug::Rational;

/// The share of the work that a rewritten form gets, beside 1 for the problem as it is written.
/// It is small, since most such searches end in their first turns or not at all. One that is
/// closing its box earns more.
fn share(recipe: Recipe) -> f64 {
    match recipe {
        Recipe::Inlined => 0.06,
        Recipe::Recast => 0.02,
        Recipe::Expanded => 1.0,
        Recipe::Exact => 0.5,
        Recipe::Named => 0.06,
    }
}

struct Query<'a> {
    compiled: &'a Compiled<'a>,
    delta: &'a Rational,
}

/// Decides a problem. The stack must be deep, as `with_deep_stack` makes it.
pub fn decide(problem: &Problem, delta: &Rational, settings: Settings) -> Result<Proof, Unknown> {
    let query = &Query { compiled: &Compiled::new(problem), delta };
    let mut recipes = Recipe::suited_to(problem);
    if settings.is_strict && !recipes.is_empty() {
        recipes.splice(..0, [Recipe::Expanded, Recipe::Exact]);
    }
    if recipes.is_empty() {
        return query.search(None, settings, None);
    }
    let turns =
        Turns::new([1.0].into_iter().chain(recipes.iter().copied().map(share)), settings.monitor);
    std::thread::scope(|scope| {
        let start = |(index, recipe): (usize, Recipe)| {
            let seat = turns.seat(1 + index);
            let search = move || query.search_rewritten(recipe, settings, seat);
            let started = std::thread::Builder::new().spawn_scoped(scope, search);
            started.inspect_err(|_| _ = seat.leave(false)).ok()
        };
        let others: Vec<_> = recipes.into_iter().enumerate().filter_map(start).collect();
        let (seat, _guard) = (turns.seat(0), turns.seat(0).guard());
        let result = query.search(None, settings, Some(seat));
        let is_final = result.is_ok() || matches!(result, Err(Unknown::Interrupted));
        let is_first = seat.leave(is_final);
        let finish = |other: std::thread::ScopedJoinHandle<'_, Option<Proof>>| {
            other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        };
        let proofs: Vec<Proof> = others.into_iter().filter_map(finish).collect();
        proofs.into_iter().next().filter(|_| !is_first).map_or(result, Ok)
    })
}

/// Offers `objective` ever better witnesses, and ends with a refutation of its last cut-off.
pub fn branch_and_bound(
    compiled: &Compiled,
    objective: &Objective,
    settings: Settings,
) -> Result<Proof, Unknown> {
    let (delta, settings) = (objective.delta, Settings { needs_tight: true, ..settings });
    let run = Run {
        objective: Some(objective),
        ..Run::new(compiled, Interval::from(delta).lo, settings)
    };
    run.check_time()?;
    let parts = Cdcl::new(&run).solve().map_err(|reason| explain(reason, &run))?;
    Ok(run.into_log().finish(delta, parts))
}

/// Searches one cube of the problem as it is written, and returns what is left of it.
pub fn decide_cube(
    problem: &Problem,
    delta: &Rational,
    cube: Cube,
    settings: Settings,
) -> Result<(Proof, Vec<Remainder>), Unknown> {
    let compiled = Compiled::new(problem);
    let run = Run { cube: Some(&cube), ..Run::new(&compiled, Interval::from(delta).lo, settings) };
    let parts = Cdcl::new(&run).solve().map_err(|reason| explain(reason, &run))?;
    Ok(run.into_log().finish_cube(delta, cube.facts().collect(), parts))
}

impl Query<'_> {
    /// A proof, if this search is the first to have one. It has no use of the threads, since those
    /// may all be waiting for their turn.
    fn search_rewritten(&self, recipe: Recipe, settings: Settings, seat: Seat) -> Option<Proof> {
        let _guard = seat.guard();
        let pace = |work: u64| {
            seat.spend(work, 0.0);
            settings.spend(work).is_some() && !seat.is_over()
        };
        pace(0).then_some(())?;
        let monitor = Monitor::default();
        let search = || {
            let rewritten = recipe.apply(self.compiled.problem, &pace)?;
            let settings = Settings { pool: None, monitor: &monitor, ..settings };
            self.search(Some(rewritten), settings, Some(seat)).ok()
        };
        with_deep_stack(search).ok()?.filter(|_| seat.leave(true))
    }

    fn search(
        &self,
        rewritten: Option<Rewritten>,
        settings: Settings,
        seat: Option<Seat>,
    ) -> Result<Proof, Unknown> {
        let own = rewritten.as_ref().map(|rewritten| Compiled::new(&rewritten.problem));
        let source = rewritten
            .as_ref()
            .map(|rewritten| Source { compiled: self.compiled, eliminated: &rewritten.eliminated });
        let compiled = own.as_ref().unwrap_or(self.compiled);
        let run =
            Run { seat, source, ..Run::new(compiled, Interval::from(self.delta).lo, settings) };
        run.check_time()?;
        let mut parts = Cdcl::new(&run).solve().map_err(|reason| explain(reason, &run))?;
        let log = run.into_log();
        if matches!(parts.last(), Some(Part::Verdict(Record::Unsat(_)))) {
            parts.splice(..0, rewritten.into_iter().flat_map(|r| r.records).map(Part::Rewrite));
        }
        Ok(log.finish(self.delta, parts))
    }
}

/// Names the variable that led the search far out, if one did.
fn explain(reason: Unknown, run: &Run) -> Unknown {
    let variable = run.unbounded.get().map(|&var| &run.compiled.problem.variables[var]);
    match variable.filter(|variable| variable.role == Role::Declared) {
        Some(variable) if matches!(reason, Unknown::Timeout | Unknown::Precision) => {
            Unknown::Unbounded(Box::new(reason), printable(&variable.name).to_string())
        }
        _ => reason,
    }
}
