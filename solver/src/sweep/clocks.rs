//! When clocks change what a mode allows. A step ends just before such an instant, and a thin one
//! crosses it, so that a timed jump is taken from a set that is hardly wider than at one instant.

use super::floats::{Bundle, Sweeper, interval, range};
use crate::numeric::Interval;
use deltacert_checker::sweep::{self, Model, Small};
use deltacert_spec::drh;
use deltacert_spec::{Term, TermId};

/// A thin step leaves this share of the time since the mode was entered, and of the clock's
/// reading, on each side.
const ROOM: f64 = 1e-13;

/// A linear term whose rate is a constant other than 0.
#[derive(Clone)]
pub struct Clock {
    term: TermId,
    constant: sweep::Interval<Small>,
    summands: Vec<(sweep::Interval<Small>, usize)>,
    rate: f64,
}

/// The clocks among the terms that a mode's invariants, guards and goals compare.
pub fn clocks(model: &drh::Model, number: u32) -> Vec<Clock> {
    let (mode, context) = (&model.modes[&number], &model.context);
    let (flow, terms) = (&context.flows[mode.flow.0 as usize], &context.terms);
    let goals = model.goals.iter().filter(|goal| goal.mode == number);
    let formulas =
        mode.jumps.iter().chain(goals).map(|own| own.formula).chain(mode.invariants.clone());
    let mut compared = Vec::from_iter(formulas.flat_map(|formula| context.atom_terms(formula)));
    compared.sort_unstable();
    compared.dedup();
    let clock = |term: TermId| {
        let sum = terms.sum(term);
        let mut clock = Clock {
            term,
            constant: sweep::Interval::rational(&sum.constant),
            summands: Vec::new(),
            rate: 0.0,
        };
        for (&summand, factor) in &sum.summands {
            let Term::State(variable) = *terms.get(summand) else { return None };
            if let Some(&rate) =
                flow.rates.get(flow.positions.iter().position(|&at| at == variable)?)
            {
                clock.rate += factor.to_f64() * terms.sum(rate).as_constant()?.to_f64();
            }
            clock.summands.push((sweep::Interval::rational(factor), variable));
        }
        (clock.rate != 0.0).then_some(clock)
    };
    compared.into_iter().filter_map(clock).collect()
}

/// Whether each jump of a mode compares a clock.
pub fn times_all_jumps(model: &drh::Model, number: u32) -> bool {
    let clocks = clocks(model, number);
    model.modes[&number].jumps.iter().all(|jump| {
        let compared = model.context.atom_terms(jump.formula);
        clocks.iter().any(|clock| compared.contains(&clock.term))
    })
}

impl Clock {
    /// The times from now at which it may be 0.
    fn crossing(&self, sweeper: &Sweeper, states: &[Model<Small>]) -> Option<Interval> {
        let terms =
            Vec::from_iter(self.summands.iter().map(|(factor, at)| (factor.clone(), &states[*at])));
        let value = sweeper.space.plus(&sweeper.space.combination(&terms)?, &self.constant)?;
        let value = range(&sweeper.space, &value).pad(0.0, ROOM * interval(&self.constant).mag());
        Some(value / Interval::point(-self.rate))
    }
}

/// The length of the next step, which is `wanted` unless a clock is in the way, and whether it
/// crosses an instant.
pub fn next_step(sweeper: &Sweeper, clocks: &[Clock], bundle: &Bundle, wanted: f64) -> (f64, bool) {
    let room = ROOM * (interval(&bundle.elapsed).hi + wanted);
    let limits = [&sweeper.durations.lo, &sweeper.durations.hi].into_iter().flatten();
    let limits = limits.map(|end| interval(&(sweep::Interval::point(*end) - &bundle.elapsed)));
    let crossings = clocks.iter().filter_map(|clock| clock.crossing(sweeper, &bundle.states));
    let mut windows = Vec::from_iter(crossings.chain(limits).filter(|own| own.hi >= 0.0));
    windows.sort_by(|a, b| a.lo.total_cmp(&b.lo));
    let mut across = 0.0;
    for window in windows {
        if window.lo <= across + 3.0 * room {
            across = f64::max(across, window.hi + room);
        } else if across == 0.0 {
            let gap = window.lo - room;
            return (gap / (gap / wanted).ceil(), false);
        }
    }
    if across > 0.0 { (across.min(wanted), across < wanted) } else { (wanted, false) }
}
