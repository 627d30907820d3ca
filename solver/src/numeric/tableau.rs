//! A sparse simplex tableau whose bounds come and go, after Dutertre and de Moura.
//!
//! It is in plain floats, so each answer is only a proposal. A form has a row only while it has a
//! bound, so the tableau stays as small as what is asserted.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

/// Values that differ by less than this share of their size, or of 1, are equal.
const TIE: f64 = 1e-9;

/// A sum that is less than this share of its parts has cancelled.
const CANCELLED: f64 = 1e-10;

/// After so many pivots in one search, Bland's rule keeps it from cycling.
const FREE_PIVOTS: usize = 200;

/// About the nanoseconds for an entry of a row that changes.
const ENTRY_WORK: u64 = 6;

/// The positions of the two bounds of a variable.
pub const LOWER: usize = 0;
pub const UPPER: usize = 1;

/// Coefficients, in the order of their variables.
pub type Form = Vec<(usize, f64)>;

/// A number plus `tiny` times an infinitesimal, so that a strict bound is a weak one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Level {
    pub value: f64,
    pub tiny: f64,
}

impl Level {
    pub fn plus(self, factor: f64, other: Level) -> Level {
        Level { value: self.value + factor * other.value, tiny: self.tiny + factor * other.tiny }
    }

    pub fn times(self, factor: f64) -> Level {
        Level::default().plus(factor, self)
    }

    pub fn compare(self, other: Level) -> Ordering {
        let order = |a: f64, b: f64| {
            if (a - b).abs() <= TIE * (1.0 + b.abs()) { Ordering::Equal } else { a.total_cmp(&b) }
        };
        order(self.value, other.value).then(order(self.tiny, other.tiny))
    }
}

#[derive(Clone, Copy)]
struct Bound {
    level: Level,
    tag: usize,
}

#[derive(Clone, Default)]
struct Variable {
    value: Level,
    bounds: [Option<Bound>; 2],
    /// What it stands for, over the columns. A column has none.
    form: Form,
    /// If it is basic, its value over those that are not.
    row: Option<Form>,
    /// A form that is idle has no part in the tableau.
    is_idle: bool,
    /// The basic variables whose rows have it, among some that no longer do.
    users: Vec<usize>,
    is_suspect: bool,
}

pub enum Feasibility {
    Feasible,
    /// The tags of bounds that clash, with a weight for each variable. It is positive for an upper
    /// bound and negative for a lower one, and the weighted variables cancel.
    Clash(Vec<(usize, f64)>),
    Unfinished,
}

#[derive(Clone, Default)]
pub struct Tableau {
    variables: Vec<Variable>,
    /// The bounds that were replaced, each with its variable and side.
    history: Vec<(usize, usize, Option<Bound>)>,
    /// The variables that may be outside their bounds.
    suspects: BinaryHeap<Reverse<usize>>,
    /// About the nanoseconds so far.
    pub work: u64,
}

/// a + factor · b
pub fn combined(a: &[(usize, f64)], factor: f64, b: &[(usize, f64)]) -> Form {
    let (mut sum, mut rest) = (Vec::with_capacity(a.len() + b.len()), a);
    for &(variable, own) in b {
        let (before, after) = rest.split_at(rest.iter().take_while(|x| x.0 < variable).count());
        sum.extend_from_slice(before);
        let known = after.first().filter(|x| x.0 == variable).map(|x| x.1);
        rest = &after[usize::from(known.is_some())..];
        let total = known.unwrap_or(0.0) + factor * own;
        if total.abs() > CANCELLED * (factor * own).abs() {
            sum.push((variable, total));
        }
    }
    sum.extend_from_slice(rest);
    sum
}

pub fn coefficient(form: &[(usize, f64)], variable: usize) -> Option<f64> {
    form.binary_search_by_key(&variable, |x| x.0).ok().map(|at| form[at].1)
}

/// The side towards which a variable must move, for a multiple of it to move towards `side`.
fn side_for(factor: f64, side: usize) -> usize {
    if factor > 0.0 { side } else { 1 - side }
}

fn sign(side: usize) -> f64 {
    if side == UPPER { 1.0 } else { -1.0 }
}

impl Tableau {
    pub fn column(&mut self) -> usize {
        self.define(Vec::new())
    }

    /// A variable that stands for a form over columns.
    pub fn define(&mut self, form: Form) -> usize {
        self.variables.push(Variable { is_idle: !form.is_empty(), form, ..Variable::default() });
        self.variables.len() - 1
    }

    pub fn mark(&self) -> usize {
        self.history.len()
    }

    /// Takes back the bounds since a mark.
    pub fn undo(&mut self, mark: usize) {
        for (variable, side, bound) in self.history.drain(mark..).rev() {
            self.variables[variable].bounds[side] = bound;
        }
    }

    pub fn bound(&mut self, variable: usize, side: usize, level: Level, tag: usize) {
        let known = self.variables[variable].bounds[side];
        if known.is_none_or(|known| {
            level.times(sign(side)).compare(known.level.times(sign(side))).is_lt()
        }) {
            self.history.push((variable, side, known));
            self.variables[variable].bounds[side] = Some(Bound { level, tag });
            self.suspect(variable);
        }
    }

    /// Starts again from the forms as they were defined, without the rounding errors of pivots.
    pub fn refresh(&mut self) {
        for index in 0..self.variables.len() {
            let own = &mut self.variables[index];
            (own.row, own.value, own.is_idle) = (None, Level::default(), !own.form.is_empty());
            own.users.clear();
            self.suspect(index);
        }
        self.work += ENTRY_WORK * self.variables.len() as u64;
    }

    fn suspect(&mut self, variable: usize) {
        if !std::mem::replace(&mut self.variables[variable].is_suspect, true) {
            self.suspects.push(Reverse(variable));
        }
    }

    fn is_free(&self, variable: usize) -> bool {
        self.variables[variable].bounds.iter().all(Option::is_none)
    }

    /// How a variable's value compares with its bound: `Less` if it can move towards that side.
    fn room(&self, variable: usize, side: usize) -> Ordering {
        let own = &self.variables[variable];
        let order = own.bounds[side].map(|bound| own.value.compare(bound.level));
        order.map_or(Ordering::Less, |order| if side == UPPER { order } else { order.reverse() })
    }

    /// A form over columns, as one over the variables that are not basic, and its value.
    fn expressed(&mut self, form: &[(usize, f64)]) -> (Form, Level) {
        let (mut row, mut value) = (Vec::new(), Level::default());
        for &(column, factor) in form {
            let own = &self.variables[column];
            row = combined(&row, factor, own.row.as_deref().unwrap_or(&[(column, 1.0)]));
            value = value.plus(factor, own.value);
            self.work += ENTRY_WORK * row.len() as u64;
        }
        (row, value)
    }

    fn wake(&mut self, variable: usize) {
        let (row, value) = self.expressed(&self.variables[variable].form.clone());
        row.iter().for_each(|&(other, _)| self.variables[other].users.push(variable));
        let own = &mut self.variables[variable];
        (own.row, own.value, own.is_idle) = (Some(row), value, false);
    }

    /// The basic variables whose rows have this one, with its coefficient there. Forms that have
    /// lost their bounds become idle.
    fn users(&mut self, variable: usize) -> Form {
        let mut users = std::mem::take(&mut self.variables[variable].users);
        self.work += ENTRY_WORK * users.len() as u64;
        users.sort_unstable();
        users.dedup();
        let mut found = Vec::with_capacity(users.len());
        users.retain(|&user| {
            let is_needless = self.is_free(user) && !self.variables[user].form.is_empty();
            let own = &mut self.variables[user];
            own.is_idle |= own.row.take_if(|_| is_needless).is_some();
            let factor = own.row.as_ref().and_then(|row| coefficient(row, variable));
            found.extend(factor.map(|factor| (user, factor)));
            factor.is_some()
        });
        self.variables[variable].users = users;
        found
    }

    /// Moves a variable that is not basic.
    fn shift(&mut self, variable: usize, by: Level, users: &[(usize, f64)]) {
        for &(own, factor) in users.iter().chain(&[(variable, 1.0)]) {
            self.variables[own].value = self.variables[own].value.plus(factor, by);
            self.suspect(own);
        }
    }

    /// How far a variable is from its bound.
    fn gap(&self, variable: usize, side: usize) -> Option<Level> {
        let own = &self.variables[variable];
        Some(own.bounds[side]?.level.plus(-1.0, own.value))
    }

    /// Makes `entering` basic in place of `leaving`, which is among its users.
    fn pivot(&mut self, leaving: usize, entering: usize, users: &[(usize, f64)]) {
        let row = self.variables[leaving].row.take().unwrap_or_default();
        let factor = -1.0 / coefficient(&row, entering).unwrap_or(1.0);
        // This form is 0, and has `entering` with the coefficient −1.
        let mut zero = combined(&[(leaving, -factor)], factor, &row);
        for &(user, own) in users.iter().filter(|own| own.0 != leaving) {
            let before = self.variables[user].row.take().unwrap_or_default();
            for &(other, _) in zero.iter().filter(|x| coefficient(&before, x.0).is_none()) {
                self.variables[other].users.push(user);
            }
            self.work += ENTRY_WORK * (before.len() + 3 * zero.len()) as u64;
            self.variables[user].row = Some(combined(&before, own, &zero));
        }
        zero.retain(|x| x.0 != entering);
        zero.iter().for_each(|&(other, _)| self.variables[other].users.push(entering));
        self.variables[entering].users.clear();
        self.variables[entering].row = Some(zero);
    }

    /// A variable of a row that can move it towards a side, and its coefficient. One without bounds
    /// never leaves again, and one with few users is cheap.
    fn mover(&self, row: &[(usize, f64)], side: usize, pivots: usize) -> Option<(usize, f64)> {
        let mut movers =
            row.iter().copied().filter(|x| self.room(x.0, side_for(x.1, side)).is_lt());
        if pivots >= FREE_PIVOTS {
            return movers.next();
        }
        movers.min_by_key(|x| (!self.is_free(x.0), self.variables[x.0].users.len()))
    }

    /// A sum of variables, each with a side and a coefficient, where each is at its bound.
    fn at_bounds(&self, parts: &[(usize, usize, f64)]) -> Level {
        let add = |sum: Level, &(variable, side, factor): &(usize, usize, f64)| {
            sum.plus(
                factor,
                self.variables[variable].bounds[side].map(|own| own.level).unwrap_or_default(),
            )
        };
        parts.iter().fold(Level::default(), add)
    }

    fn clash(&self, parts: impl Iterator<Item = (usize, usize, f64)>) -> Feasibility {
        let weighted = |(variable, side, weight): (usize, usize, f64)| {
            Some((self.variables[variable].bounds[side]?.tag, sign(side) * weight.abs()))
        };
        Feasibility::Clash(parts.filter_map(weighted).collect())
    }

    /// Moves the values inside all bounds, with at most about so much work.
    pub fn check(&mut self, work: u64) -> Feasibility {
        let (limit, mut pivots, mut basic) = (self.work.saturating_add(work), 0, BinaryHeap::new());
        let outcome = loop {
            if let Some(Reverse(variable)) = self.suspects.pop() {
                self.variables[variable].is_suspect = false;
                match self.settle(variable) {
                    Some(true) => basic.push(Reverse(variable)),
                    Some(false) => {}
                    None => {
                        basic.push(Reverse(variable));
                        break self
                            .clash([LOWER, UPPER].map(|side| (variable, side, 1.0)).into_iter());
                    }
                }
                continue;
            }
            let Some(&Reverse(variable)) = basic.peek() else { break Feasibility::Feasible };
            let (Some(side), Some(row)) = (self.broken(variable), &self.variables[variable].row)
            else {
                basic.pop();
                continue;
            };
            let Some((entering, factor)) = self.mover(row, 1 - side, pivots) else {
                let blocked =
                    row.iter().map(|&(own, factor)| (own, side_for(factor, 1 - side), factor));
                let blocked = Vec::from_iter(blocked);
                // Its value may have drifted from that which the bounds give it.
                self.variables[variable].value = self.at_bounds(&blocked);
                if self.broken(variable) != Some(side) {
                    continue;
                }
                break self.clash(blocked.into_iter().chain([(variable, side, 1.0)]));
            };
            if self.work > limit {
                break Feasibility::Unfinished;
            }
            let (users, gap) = (self.users(entering), self.gap(variable, side).unwrap_or_default());
            self.shift(entering, gap.times(1.0 / factor), &users);
            self.pivot(variable, entering, &users);
            pivots += 1;
        };
        basic.into_iter().for_each(|Reverse(variable)| self.suspect(variable));
        outcome
    }

    fn broken(&self, variable: usize) -> Option<usize> {
        [LOWER, UPPER].into_iter().find(|&side| self.room(variable, side).is_gt())
    }

    /// Moves a variable inside its bounds unless it is basic, and says whether it is still outside.
    /// Fails if its bounds cross.
    fn settle(&mut self, variable: usize) -> Option<bool> {
        self.work += ENTRY_WORK;
        match self.variables[variable].bounds {
            [None, None] => return Some(false),
            [Some(lower), Some(upper)] if lower.level.compare(upper.level).is_gt() => return None,
            _ if self.variables[variable].is_idle => self.wake(variable),
            _ => {}
        }
        let Some(gap) = self.broken(variable).and_then(|side| self.gap(variable, side)) else {
            return Some(false);
        };
        if self.variables[variable].row.is_none() {
            let users = self.users(variable);
            self.shift(variable, gap, &users);
        }
        Some(self.variables[variable].row.is_some())
    }

    /// The greatest value of a form over columns, if it has one. The values must be feasible.
    pub fn maximum(&mut self, form: &[(usize, f64)]) -> Option<Level> {
        for pivots in 0..10 * FREE_PIVOTS {
            let (row, value) = self.expressed(form);
            let Some((entering, factor)) = self.mover(&row, UPPER, pivots) else {
                return Some(value);
            };
            let (side, users) = (side_for(factor, UPPER), self.users(entering));
            let step = |&(own, factor): &(usize, f64)| {
                Some((own, self.gap(own, side_for(factor, side))?.times(sign(side) / factor)))
            };
            let steps = [(entering, 1.0)].iter().chain(&users).filter_map(step).collect::<Vec<_>>();
            let (leaving, step) = steps.into_iter().min_by(|a, b| a.1.compare(b.1))?;
            self.shift(entering, step.times(sign(side)), &users);
            if leaving != entering {
                self.pivot(leaving, entering, &users);
            }
        }
        None
    }

    /// The value of each variable, where the infinitesimal is a number of at most `most`.
    pub fn point(&self, most: f64) -> Vec<f64> {
        let sides = (0..self.variables.len()).flat_map(|own| [(own, LOWER), (own, UPPER)]);
        let gaps = sides.filter_map(|(own, side)| Some(self.gap(own, side)?.times(sign(side))));
        let limits =
            gaps.filter(|gap| gap.tiny < -TIE && gap.value > 0.0).map(|gap| -gap.value / gap.tiny);
        let small = limits.fold(most, f64::min).log2().floor().exp2();
        self.variables.iter().map(|own| own.value.value + small * own.value.tiny).collect()
    }
}

#[cfg(test)]
mod tests;
