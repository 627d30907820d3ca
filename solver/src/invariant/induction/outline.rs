//! The linear part of a model. What is not linear is left out, so it has all the model's runs.
//!
//! The coordinates are the end of a stay, the state after its jump, the entries of those variables
//! whose rates are not constant, and the duration.

use super::automaton::Automaton;
use super::graph::Graph;
use super::polyhedron::Half;
use crate::numeric::tableau::{Form, Level, combined};
use crate::numeric::{Interval, nearest};
use deltacert_spec::drh::{Located, Model};
use deltacert_spec::{Atom, Context, Formula, FormulaId, Relation, Term};

/// A union of polyhedra.
pub type Union = Vec<Vec<Half>>;

/// A formula with more cases than this is left out, and so is one with more parts than the second.
const MOST_CASES: usize = 64;
const MOST_PARTS: usize = 10_000;

pub struct Outline<'a> {
    automaton: &'a Automaton,
    pub count: usize,
}

/// What can follow an entry into one mode.
pub struct Stay {
    /// Each variable's entry, as a form.
    entries: Vec<Form>,
    pub cases: Union,
    pub goal: Union,
    pub jumps: Vec<(usize, Union)>,
}

fn both(a: Union, b: &Union) -> Union {
    if a.len() * b.len() > MOST_CASES {
        return a;
    }
    a.iter().flat_map(|a| b.iter().map(move |b| [&a[..], b].concat())).collect()
}

fn within(variable: usize, range: Interval) -> impl Iterator<Item = Half> {
    let ends = [(1.0, range.hi), (-1.0, -range.lo)].into_iter().filter(|own| own.1.is_finite());
    ends.map(move |(sign, value)| Half::new(vec![(variable, sign)], Level { value, tiny: 0.0 }))
}

fn of_atom(context: &Context, atom: Atom, holds: bool) -> Option<Union> {
    let sum = context.terms.sum(atom.term);
    let summand = |(&term, factor)| match context.terms.get(term) {
        Term::State(variable) => Some((*variable, nearest(factor))).filter(|own| own.1.is_normal()),
        _ => None,
    };
    let mut form = sum.summands.iter().map(summand).collect::<Option<Form>>()?;
    form.sort_unstable_by_key(|own| own.0);
    let tiny = if atom.relation == Relation::Less { -1.0 } else { 0.0 };
    let level =
        Some(Level { value: -nearest(&sum.constant), tiny }).filter(|own| own.value.is_finite())?;
    let other = (atom.relation == Relation::Equal)
        .then(|| Half::new(combined(&[], -1.0, &form), level.times(-1.0)));
    let halves = Vec::from_iter([Half::new(form, level)].into_iter().chain(other));
    Some(if holds {
        vec![halves]
    } else {
        halves.iter().map(|own| vec![own.complement()]).collect()
    })
}

/// A union that holds the set of a formula, or of its negation. `parts` counts down.
fn cases(context: &Context, id: FormulaId, holds: bool, parts: &mut usize) -> Union {
    *parts = parts.saturating_sub(1);
    let known = match context.formula(id) {
        _ if *parts == 0 => None,
        Formula::Not(part) => Some(cases(context, *part, !holds, parts)),
        Formula::Atom(atom) => of_atom(context, *atom, holds),
        gate @ (Formula::And(inputs) | Formula::Or(inputs)) => {
            let inputs = inputs.iter().map(|&input| cases(context, input, holds, parts));
            Some(match matches!(gate, Formula::And(_)) == holds {
                true => inputs.fold(vec![Vec::new()], |all, own| both(all, &own)),
                false => inputs.flatten().collect(),
            })
        }
        _ => None,
    };
    known.filter(|own| own.len() <= MOST_CASES).unwrap_or(vec![Vec::new()])
}

impl Stay {
    /// What a half-space says of a stay, if it is about the entry.
    pub fn entered(&self, half: &Half) -> Half {
        let add = |sum: Form, &(variable, factor): &(usize, f64)| {
            combined(&sum, factor, &self.entries[variable])
        };
        Half::new(half.form.iter().fold(Vec::new(), add), half.level)
    }
}

impl<'a> Outline<'a> {
    pub fn new(automaton: &'a Automaton) -> Outline<'a> {
        Outline { automaton, count: automaton.names.len() }
    }

    pub fn dimension(&self) -> usize {
        3 * self.count + 1
    }

    pub fn union(&self, formula: FormulaId) -> Union {
        cases(&self.automaton.model.context, formula, true, &mut { MOST_PARTS })
    }

    /// A variable's rate in a mode, if that is constant.
    pub fn rate(&self, mode: usize, variable: usize) -> Option<f64> {
        let rate = self
            .automaton
            .model
            .context
            .terms
            .sum(self.automaton.modes[mode].dynamics.rates[variable]);
        rate.as_constant().map(nearest).filter(|own| own.is_finite())
    }

    pub fn stay(&self, graph: &Graph, mode: usize) -> Stay {
        let (Automaton { model: Model { modes, .. }, ranges, durations, .. }, count) =
            (self.automaton, self.count);
        let own = &modes[&self.automaton.modes[mode].number];
        let entry = |variable: usize| match self.rate(mode, variable) {
            Some(rate) => combined(&[(variable, 1.0)], -rate, &[(3 * count, 1.0)]),
            None => vec![(2 * count + variable, 1.0)],
        };
        let jump = |jump: &Located| (graph.position(jump.mode), self.union(jump.formula));
        let mut stay = Stay {
            entries: (0..count).map(entry).collect(),
            cases: Vec::new(),
            goal: graph.goals[mode].iter().flat_map(|&own| self.union(own)).collect(),
            jumps: own.jumps.iter().map(jump).collect(),
        };
        let inside =
            ranges.iter().enumerate().flat_map(|(variable, &range)| within(variable, range));
        let at_end = own
            .invariants
            .iter()
            .fold(vec![inside.collect()], |all, &own| both(all, &self.union(own)));
        let at_entry =
            at_end.iter().map(|case| case.iter().map(|half| stay.entered(half)).collect());
        stay.cases =
            both(both(vec![within(3 * count, *durations).collect()], &at_end), &at_entry.collect());
        stay
    }
}
