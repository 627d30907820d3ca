//! From a point in floats to a witness that the checker will accept.

use super::lift::lift;
use super::measure::{Measure, Point, USABLE};
use super::{TIGHT, Trial};
use crate::compile::{AtomCode, IntegralCode, InvariantCode};
use crate::flow::{Frame, LARGEST_STATE, Piece, Pipe, Request};
use crate::numeric::{Interval, decimal, dyadic};
use crate::state::Action;
use crate::state::Run;
use crate::tape::{Inputs, exact_value};
use deltacert_certs::{Flowpipe, Fraction, Witness};
use deltacert_spec::{NodeId, Relation, Term};
use rug::Rational;

/// A validated witness.
pub struct Found {
    values: Vec<Rational>,
    selected: Vec<u32>,
    runs: Vec<(NodeId, Flowpipe, Vec<f64>)>,
    /// A bound on the slack that it needs.
    pub slack: f64,
    /// Whether it needs none, and whether the point was nowhere near needing all of δ.
    pub is_exact: bool,
    pub is_tight: bool,
}

/// An invariant is sliced until it needs this share of δ, or has this many halvings to a step.
/// After that, slicing goes on only while it needs `SLICE_LIMIT` of δ, and within the last two
/// limits.
const SLICE_SLACK: f64 = 1.0 / 64.0;
const SLICE_DEPTH: u32 = 7;
const SLICE_LIMIT: f64 = 0.9;
const MOST_SLICE_DEPTH: u32 = 40;
const MOST_SLICES: usize = 300_000;

/// The slack of a run is mostly that of its enclosure, so it counts as tight below this share of δ.
const TIGHT_RUN: f64 = 0.5;

/// An inequality that holds in doubles by this share of its constant needs no exact look.
const CLEAR: f64 = 1e-9;

/// A step's tolerance is each of these shares of δ in turn, until the end is `THIN` times δ wide.
/// An unstable flow needs the later ones. Below the finest tolerance, only rounding is left.
const SHARPNESSES: [f64; 3] = [1e-4, 1e-7, 1e-11];
const THIN: f64 = 0.25;
const FINEST_TOLERANCE: f64 = 1e-17;

/// More steps than a record can hold, so that it is the record which sets the limit.
const MOST_STEPS: usize = 200_000;

/// More caution than this makes simulation slower than validation.
const MOST_CAUTION: u32 = 3;

/// About the nanoseconds for one variable or atom in exact arithmetic.
const EXACT_WORK: u64 = 3000;

impl Found {
    /// Logs the flowpipes, and returns the witness that cites them.
    pub fn log(self, run: &Run) -> Witness {
        let cite = |(integral, pipe, cuts): (NodeId, Flowpipe, Vec<f64>)| deltacert_certs::Run {
            integral: integral.0,
            pipe: run.log().add_pipe(&pipe),
            cuts: cuts.into_iter().map(dyadic).collect(),
        };
        let runs = self.runs.into_iter().map(cite).collect();
        Witness {
            values: self.values.into_iter().map(Fraction).collect(),
            selected: self.selected,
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
        self.branch.scratch.work +=
            EXACT_WORK * (selection.variables.len() + selection.atoms.len()) as u64;
        self.enforce_bounds(&mut rounded);
        let mut solved = rounded.clone();
        self.solve_equations(&mut solved);
        let (values, measure) = [solved, rounded.clone()]
            .into_iter()
            .find_map(|values| self.measure_atoms(&values).map(|measure| (values, measure)))
            .or_else(|| {
                let polished = self.polish(rounded)?;
                self.measure_atoms(&polished).map(|measure| (polished, measure))
            })?;
        let selected = selection.atoms.iter().chain(&selection.invariants).map(|node| node.0);
        let (values, selected, Measure { mut slack, holds: is_exact }) =
            match self.branch.run.source {
                Some(source) => lift(source, values, delta, &mut self.branch.scratch)?,
                None => (values, selected.collect(), measure),
            };
        let boxes: Vec<Interval> = values.iter().map(Interval::from).collect();
        let (mut is_tight, mut runs) = (slack < TIGHT * delta, Vec::new());
        for &node in &selection.integrals {
            let (pipe, cuts, needed) =
                self.validate(self.branch.compiled.integral(node), &boxes)?;
            (slack, is_tight) = (slack.max(needed), is_tight && needed < TIGHT_RUN * delta);
            runs.push((node, pipe.record, cuts));
        }
        Some(Found {
            values,
            selected,
            is_exact: is_exact && runs.is_empty(),
            runs,
            slack,
            is_tight,
        })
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
        let none = Measure { slack: 0.0, holds: self.selection.integrals.is_empty() };
        self.selection.atoms.iter().try_fold(none, |all, &node| {
            Some(all.and(point.measure(
                compiled.atom(node),
                all.holds,
                &mut self.branch.scratch,
            )?))
        })
    }

    /// A thin flowpipe for an integral, the cuts for its invariants, and the slack that it shows.
    fn validate(
        &mut self,
        integral: &IntegralCode,
        boxes: &[Interval],
    ) -> Option<(Pipe, Vec<f64>, f64)> {
        self.count();
        let start: Vec<Interval> = integral.start.iter().map(|&var| boxes[var]).collect();
        let (duration, run) = (integral.duration(boxes).max(Interval::ZERO), self.branch.run);
        start.iter().chain([&duration]).all(|x| x.mag() < LARGEST_STATE).then_some(())?;
        for sharpness in SHARPNESSES {
            let (tolerance, flow, field) = (
                (sharpness * run.delta.min(1.0)).max(FINEST_TOLERANCE),
                integral.flow,
                &*integral.field,
            );
            let request = Request {
                field,
                flow,
                backward: false,
                start: &start,
                horizon: duration.hi,
                tolerance,
                degree: 1,
                frame: Frame::Turning,
                most_steps: MOST_STEPS,
            };
            let pipe = self.searcher.integrator.integrate(&request, |_| run.check_time().is_err());
            self.branch.scratch.work += std::mem::take(&mut self.searcher.integrator.work);
            let symbols = pipe.symbol_ranges(&start);
            let (mut miss, mut width) =
                (0.0_f64, if pipe.horizon() < duration.hi { f64::INFINITY } else { 0.0 });
            for (piece, time) in pipe.spans(duration) {
                for (component, &end) in integral.end[..field.moving].iter().enumerate() {
                    let enclosure = pipe.pieces[piece].enclose(component, time, &symbols);
                    (miss, width) =
                        (miss.max((enclosure - boxes[end]).mag()), width.max(enclosure.width()));
                }
            }
            if width < THIN * run.delta
                || (Some(&sharpness) == SHARPNESSES.last() && width < run.delta)
            {
                let slices = (miss < USABLE * run.delta)
                    .then(|| self.slice(integral, &pipe, duration.hi, boxes))
                    .flatten();
                // The simulation saw neither this miss nor this violation, so it must look closer.
                self.searcher.caution =
                    (self.searcher.caution + u32::from(slices.is_none())).min(MOST_CAUTION);
                return slices.map(|(cuts, slack)| (pipe, cuts, slack.max(miss)));
            }
        }
        None
    }

    /// Cuts at which every selected invariant holds within δ on every slice, and its slack.
    fn slice(
        &mut self,
        integral: &IntegralCode,
        pipe: &Pipe,
        duration: f64,
        boxes: &[Interval],
    ) -> Option<(Vec<f64>, f64)> {
        let (values, delta) = (&self.selection.values, self.branch.run.delta);
        let start: Vec<Interval> = integral.start.iter().map(|&var| boxes[var]).collect();
        let (symbols, mut states) = (pipe.symbol_ranges(&start), start);
        let mut slack = |invariant: &InvariantCode, piece: &Piece, time: Option<Interval>| {
            for &component in
                invariant.body.components.iter().filter(|&&component| component < piece.tube.len())
            {
                states[component] = time
                    .map_or(piece.tube[component], |time| piece.enclose(component, time, &symbols));
            }
            invariant.body.slack(
                Inputs { variables: boxes, states: &states },
                values,
                &mut self.branch.scratch,
            )
        };
        let (mut cuts, mut worst) = (Vec::new(), 0.0_f64);
        for invariant in integral
            .invariants
            .iter()
            .filter(|invariant| values[invariant.node.index()] == Some(true))
        {
            let window = invariant.outer.intersect(Interval::new(0.0, duration));
            for (piece, span) in window.into_iter().flat_map(|window| pipe.spans(window)) {
                let piece = &pipe.pieces[piece];
                let mut pending =
                    Vec::from_iter((slack(invariant, piece, None) > 0.0).then_some((span, 0)));
                while let Some((time, depth)) = pending.pop() {
                    let (needed, middle) = (slack(invariant, piece, Some(time)), time.mid());
                    let at_middle = if needed > SLICE_SLACK * delta {
                        slack(invariant, piece, Some(Interval::point(middle)))
                    } else {
                        needed
                    };
                    if needed < SLICE_LIMIT * delta
                        && (depth >= SLICE_DEPTH || needed <= at_middle + SLICE_SLACK * delta)
                    {
                        worst = worst.max(needed);
                        continue;
                    }
                    (at_middle < SLICE_LIMIT * delta
                        && depth < MOST_SLICE_DEPTH
                        && cuts.len() < MOST_SLICES)
                        .then_some(())?;
                    pending.extend([
                        (Interval::new(time.lo, middle), depth + 1),
                        (Interval::new(middle, time.hi), depth + 1),
                    ]);
                    cuts.push(middle);
                }
            }
        }
        cuts.sort_by(f64::total_cmp);
        cuts.dedup();
        Some((cuts, worst))
    }
}
