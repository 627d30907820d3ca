//! From a point in floats to a witness that the checker will accept.

use super::lift::lift;
use super::measure::{Measure, Point};
use super::{TIGHT, Trial};
use crate::compile::AtomCode;
use crate::flow::{Pipe, Schedule};
use crate::numeric::{Interval, decimal, dyadic};
use crate::proof::{Log, Part, Proof};
use crate::state::Action;
use crate::tape::{Inputs, exact_value};
use deltacert_certs::{Fraction, Record, Witness};
use deltacert_spec::{NodeId, Relation, Term};
use rug::Rational;

/// A validated witness.
pub struct Found {
    values: Vec<Rational>,
    /// The point in the variables of the search, if it is to be moved deeper.
    pub(super) point: Option<Vec<f64>>,
    selected: Vec<u32>,
    runs: Vec<(NodeId, Pipe, Vec<f64>, Schedule)>,
    /// A bound on the slack that it needs.
    pub slack: f64,
    /// The same for its inequalities and invariants alone.
    pub breach: f64,
    /// Whether it needs none, and whether the point was nowhere near needing all of δ.
    pub is_exact: bool,
    pub is_tight: bool,
}

/// A flowpipe, and where it ends.
type Enclosure = (Pipe, Vec<Interval>);

/// A simulated end may be off by this share of its size.
const SIMULATION_ERROR: f64 = 1e-6;

/// The slack of a run is mostly that of its enclosure, so it counts as tight below this share of δ.
const TIGHT_RUN: f64 = 0.5;

/// An inequality that holds in doubles by this share of its constant needs no exact look.
const CLEAR: f64 = 1e-9;

/// About the nanoseconds for one variable or atom in exact arithmetic.
const EXACT_WORK: u64 = 3000;

impl Found {
    /// A proof that has just this witness.
    pub fn to_proof(&self, delta: &Rational) -> Proof {
        let mut log = Log::new();
        let verdict = Record::DeltaSat(self.log(&mut log));
        log.finish(delta, vec![Part::Verdict(verdict)])
    }

    /// Logs the flowpipes, and returns the witness that cites them.
    pub fn log(&self, log: &mut Log) -> Witness {
        let cite = |(integral, pipe, cuts, schedule): &(NodeId, Pipe, Vec<f64>, Schedule)| {
            deltacert_certs::Run {
                integral: integral.0,
                pipe: log.add_run(&pipe.record, &pipe.extension, schedule.clone()),
                cuts: cuts.iter().copied().map(dyadic).collect(),
            }
        };
        let runs = self.runs.iter().map(cite).collect();
        Witness {
            values: self.values.iter().cloned().map(Fraction).collect(),
            selected: self.selected.clone(),
            runs,
        }
    }
}

impl Trial<'_, '_> {
    pub(super) fn certify(&mut self) -> Option<Found> {
        let (selection, problem, delta) =
            (self.selection, self.branch.compiled.problem, self.branch.run.delta);
        let mut rounded = vec![Rational::new(); self.point.len()];
        selection.variables.iter().for_each(|&var| rounded[var] = decimal(self.point[var]));
        for (var, node) in &problem.switches {
            rounded[var.index()] = u8::from(selection.values[node.index()] == Some(true)).into();
        }
        // The objective need only be defined. Its level is set once the point is final.
        if let Some(objective) = self.branch.run.objective {
            self.point[objective.level] = objective.worst();
            rounded[objective.level] = Rational::from_f64(objective.worst())?;
        }
        self.branch.scratch.work +=
            EXACT_WORK * (selection.variables.len() + selection.atoms.len()) as u64;
        self.enforce_bounds(&mut rounded);
        let mut solved = rounded.clone();
        self.solve_equations(&mut solved);
        let (mut values, mut measure) = [solved, rounded.clone()]
            .into_iter()
            .find_map(|values| self.measure_atoms(&values).map(|measure| (values, measure)))
            .or_else(|| {
                let polished = self.polish(rounded)?;
                self.measure_atoms(&polished).map(|measure| (polished, measure))
            })?;
        let (enclosures, has_moved) = self.follow_runs(&mut values)?;
        if has_moved {
            measure = self.measure_atoms(&values)?;
        }
        let selected = selection.atoms.iter().chain(&selection.invariants).map(|node| node.0);
        let (values, selected, Measure { mut slack, mut breach, holds: is_exact }) =
            match self.branch.run.source {
                Some(source) => lift(source, values, delta, &mut self.branch.scratch)?,
                None => (values, selected.collect(), measure),
            };
        let boxes: Vec<Interval> = values.iter().map(Interval::from).collect();
        let (mut is_tight, mut runs) = (slack < TIGHT * delta, Vec::new());
        for (node, enclosure) in enclosures {
            let (cuts, [miss, broken]) =
                self.validate(self.branch.compiled.integral(node), &enclosure, &boxes)?;
            let needed = miss.max(broken);
            breach = breach.max(broken);
            (slack, is_tight) = (slack.max(needed), is_tight && needed < TIGHT_RUN * delta);
            runs.push((node, enclosure.0, cuts, self.schedule(node)));
        }
        Some(Found {
            values,
            point: self.branch.run.settings.deepens.then(|| self.point.clone()),
            selected,
            is_exact: is_exact && runs.is_empty(),
            runs,
            slack,
            breach,
            is_tight,
        })
    }

    /// Encloses each run, in the order of the path. Where a state is so large that simulation has
    /// missed its end, moves that end to the enclosure. Returns whether it moved any.
    fn follow_runs(&mut self, values: &mut [Rational]) -> Option<(Vec<(NodeId, Enclosure)>, bool)> {
        let (mut enclosures, mut has_moved) = (Vec::new(), false);
        let mut boxes: Vec<Interval> = values.iter().map(Interval::from).collect();
        for stage in &self.selection.plan.stages {
            let Action::Flow { integral, sets, .. } = &stage.action else { continue };
            let code = self.branch.compiled.integral(*integral);
            let (pipe, ends) = self.enclose_run(code, &boxes)?;
            let mut moves = false;
            for ((end, &var), _) in ends.iter().zip(&code.end).zip(sets).filter(|(_, sets)| **sets)
            {
                let miss = (*end - boxes[var]).mag();
                if miss > TIGHT_RUN * self.branch.run.delta && miss < SIMULATION_ERROR * end.mag() {
                    (values[var], moves) = (Rational::from_f64(end.mid())?, true);
                }
            }
            if moves {
                self.solve_equations(values);
                (boxes, has_moved) = (values.iter().map(Interval::from).collect(), true);
            }
            enclosures.push((*integral, (pipe, ends)));
        }
        let starts_there = |(node, (pipe, _)): &(NodeId, Enclosure)| {
            let start = self.branch.compiled.integral(*node).start.iter().map(|&var| boxes[var]);
            pipe.covers(&start.collect::<Vec<_>>())
        };
        (!has_moved || enclosures.iter().all(starts_there)).then_some((enclosures, has_moved))
    }

    fn exact(&self, atom: &AtomCode, values: &[Rational]) -> Option<Rational> {
        exact_value(&self.branch.compiled.problem.terms, &atom.tape, |var| values[var].clone())
    }

    /// Moves one variable, in which the atom is linear, by what makes its term zero.
    fn zero_by(&self, atom: &AtomCode, var: usize, value: Rational, values: &mut [Rational]) {
        let problem = self.branch.compiled.problem;
        let moved = match problem.terms.get(atom.tape.terms[atom.tape.outputs[0]]) {
            Term::Sum(sum) => value / &sum.summands[&problem.variables[var].term],
            _ => value,
        };
        if moved.is_integer() || !self.branch.compiled.is_integer[var] {
            values[var] -= moved;
        }
    }

    /// Puts variables exactly on the bounds that they have crossed by a rounding error.
    fn enforce_bounds(&mut self, values: &mut [Rational]) {
        let atoms = self.selection.atoms.iter().map(|&node| self.branch.compiled.atom(node));
        let mut atoms: Vec<&AtomCode> =
            atoms.filter(|atom| atom.is_bound() || (atom.exact && atom.is_linear)).collect();
        atoms.sort_by_key(|atom| (atom.exact, !atom.is_bound()));
        for atom in atoms {
            let near = atom.value(Inputs::variables(&self.point), &mut self.branch.scratch);
            let is_clear =
                atom.relation != Relation::Equal && near < -CLEAR * (1.0 + atom.constant.mag());
            let value = (!is_clear).then(|| self.exact(atom, values)).flatten();
            let value = value.filter(|value| *value > 0 || atom.relation == Relation::Equal);
            if let (Some(value), Some(input)) = (value, atom.variables.last()) {
                self.zero_by(atom, input.index, value, values);
            }
        }
    }

    /// Solves each defining equation exactly, where its variable is linear and the rest rational.
    fn solve_equations(&mut self, values: &mut [Rational]) {
        let mut is_defined = vec![false; values.len()];
        for stage in &self.selection.plan.stages {
            // A variable that the box fixes may still be irrational for doubles, such as 1/3.
            let (var, atoms) = match &stage.action {
                Action::Define { var, atom } => (*var, std::slice::from_ref(atom)),
                Action::Choose(var) => (*var, &stage.checks[..]),
                Action::Flow { .. } => continue,
            };
            for atom in atoms
                .iter()
                .map(|&node| self.branch.compiled.atom(node))
                .filter(|atom| atom.relation == Relation::Equal)
            {
                let is_linear = atom
                    .variables
                    .iter()
                    .any(|input| input.index == var && input.coefficient.is_some());
                if is_linear && !std::mem::replace(&mut is_defined[var], true) {
                    self.exact(atom, values)
                        .into_iter()
                        .for_each(|value| self.zero_by(atom, var, value, values));
                }
            }
        }
    }

    /// What all the atoms need. `None` is beyond δ.
    fn measure_atoms(&mut self, values: &[Rational]) -> Option<Measure> {
        let compiled = self.branch.compiled;
        let point = Point::new(&compiled.problem.terms, values, self.branch.run.delta);
        let none = Measure { holds: self.selection.integrals.is_empty(), ..Measure::HOLDS };
        self.selection.atoms.iter().try_fold(none, |all, &node| {
            Some(all.and(point.measure(
                compiled.atom(node),
                all.holds,
                &mut self.branch.scratch,
            )?))
        })
    }
}
