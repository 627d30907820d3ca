//! How far a point is from satisfying a selection, and the derivatives of that.
//!
//! Each integral is simulated from its own start, as in multiple shooting, so the rows of a long
//! path are sparse and no error grows along it.

use super::Trial;
use super::shoot::{MOST_STEPS, SAMPLES};
use crate::compile::{AtomCode, IntegralCode, LARGEST_EXCESS, Scratch};
use crate::tape::Inputs;
use deltacert_spec::Relation;

/// One constraint at a point: `value = 0`, or `value ≤ 0`.
#[derive(Clone, Default)]
pub struct Residual {
    pub value: f64,
    pub is_equation: bool,
    /// The derivative by each variable, if it was asked for.
    pub gradient: Vec<(usize, f64)>,
}

impl Residual {
    /// How far it is from holding, if an inequality must hold by `margin`. A negative margin
    /// relaxes equations too.
    pub fn violation(&self, margin: f64) -> f64 {
        match self.value {
            value if value.is_nan() => f64::INFINITY,
            value if self.is_equation => value.signum() * (value.abs() + margin.min(0.0)).max(0.0),
            value => (value + margin).max(0.0),
        }
    }
}

/// The latest two samples of a function of time.
#[derive(Clone, Default)]
struct Peak([Option<(f64, f64)>; 2]);

impl Peak {
    /// Takes a sample. If the one before was a maximum, returns where a parabola puts that.
    fn passed(&mut self, time: f64, value: f64) -> Option<f64> {
        let [first, second] = self.0;
        self.0 = [second, Some((time, value))];
        let ((t0, v0), (t1, v1)) = first.zip(second)?;
        let (rise, fall) = ((v1 - v0) / (t1 - t0), (v1 - value) / (time - t1));
        let top = t0.midpoint(t1) + rise / (rise + fall) * (time - t0) / 2.0;
        (rise > 0.0 && fall >= 0.0 && top.is_finite()).then_some(top)
    }
}

/// The relative step of a finite difference.
const DIFFERENCE: f64 = 1e-6;

/// The share of a term, or of a variable, by which its value in doubles may be off.
const ROUNDING: f64 = 1e-15;

/// About the nanoseconds that a row takes beside its terms.
const ROW_WORK: u64 = 40;

/// Whether an atom is more than a weak bound, which the box enforces.
pub fn has_row(atom: &&AtomCode) -> bool {
    !atom.is_bound() || atom.relation == Relation::Less
}

pub fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0_f64, |size, value| size.max(value.abs()))
}

/// How far doubles may miss the value of an atom that has just been evaluated: the rounding of each
/// operation, times the derivative of the whole by it.
pub fn noise(atom: &AtomCode, scratch: &mut Scratch) -> f64 {
    atom.tape.adjoints(&scratch.values, &mut scratch.adjoints);
    let effects =
        scratch.values.iter().zip(&scratch.adjoints).map(|(value, slope)| (value * slope).abs());
    ROUNDING * effects.fold(0.0, f64::max)
}

impl Trial<'_, '_> {
    /// The worst violation of any constraint. Once it exceeds δ, the rest are skipped.
    pub(super) fn violation(&mut self) -> f64 {
        let (compiled, mut worst) = (self.branch.compiled, 0.0_f64);
        for atom in self.selection.atoms.iter().map(|&node| compiled.atom(node)) {
            let excess =
                atom.excess(atom.value(Inputs::variables(&self.point), &mut self.branch.scratch));
            // With large terms, rounding alone exceeds δ, and only exact arithmetic can tell.
            let is_noise = excess >= self.branch.run.delta
                && excess.is_finite()
                && excess <= noise(atom, &mut self.branch.scratch);
            worst = worst.max(if is_noise { 0.0 } else { excess });
        }
        for integral in self.selection.integrals.iter().map(|&node| compiled.integral(node)) {
            if worst < self.branch.run.delta {
                let rows = self.flow_rows(integral).into_iter();
                worst = rows.fold(worst, |worst, row| worst.max(row.violation(0.0).abs()));
            }
        }
        worst
    }

    /// The rows of the atoms, and then those of the integrals.
    pub(super) fn residuals(&mut self, is_free: Option<&[bool]>) -> Vec<Residual> {
        self.count();
        let (compiled, mut rows) = (self.branch.compiled, Vec::new());
        for atom in self.selection.atoms.iter().map(|&node| compiled.atom(node)).filter(has_row) {
            let value = atom.value(Inputs::variables(&self.point), &mut self.branch.scratch);
            let mut row = Residual {
                value,
                is_equation: atom.relation == Relation::Equal,
                gradient: Vec::new(),
            };
            if let Some(is_free) = is_free {
                row.gradient.extend(
                    atom.gradient(&mut self.branch.scratch)
                        .filter(|&(var, slope)| is_free[var] && slope.is_normal()),
                );
            }
            rows.push(row);
        }
        for integral in self.selection.integrals.iter().map(|&node| compiled.integral(node)) {
            let mut own = self.flow_rows(integral);
            if let Some(is_free) = is_free {
                self.differentiate(integral, is_free, &mut own);
            }
            rows.append(&mut own);
        }
        self.branch.scratch.work += ROW_WORK * rows.len() as u64;
        rows
    }

    fn differentiate(&mut self, integral: &IntegralCode, is_free: &[bool], rows: &mut [Residual]) {
        let constants = integral.invariants.iter().flat_map(|invariant| &invariant.body.constants);
        let mut inputs: Vec<usize> =
            integral.start.iter().chain(constants).chain([&integral.time]).copied().collect();
        inputs.sort_unstable();
        inputs.dedup();
        for &var in inputs.iter().filter(|&&var| is_free[var]) {
            let (value, range) = (self.point[var], self.selection.boxes[var]);
            let size = DIFFERENCE * (value.abs() + range.width().min(1.0));
            let step =
                if value + size > range.hi && value - size >= range.lo { -size } else { size };
            self.point[var] = value + step;
            for (row, moved) in rows.iter_mut().zip(self.flow_rows(integral)) {
                row.gradient.extend(
                    Some((var, (moved.value - row.value) / step))
                        .filter(|(_, slope)| slope.is_normal()),
                );
            }
            self.point[var] = value;
        }
        for (row, &end) in rows.iter_mut().zip(&integral.end[..integral.field.moving]) {
            row.gradient.extend((is_free[end] && !inputs.contains(&end)).then_some((end, -1.0)));
        }
    }

    /// How far each component ends from its variable, and then each invariant's worst excess.
    fn flow_rows(&mut self, integral: &IntegralCode) -> Vec<Residual> {
        self.count();
        let (field, values) = (&integral.field, &self.selection.values);
        let duration = (self.point[integral.time] - integral.origin.mid()).max(0.0);
        let invariants: Vec<_> = integral
            .invariants
            .iter()
            .filter(|invariant| values[invariant.node.index()] == Some(true))
            .collect();
        let (longest, inputs) = (self.longest_step(duration), self.schedule(integral.node));
        let simulator = &mut self.searcher.simulator;
        simulator.start(field, integral.start.iter().map(|&var| self.point[var]), &inputs);
        let (mut states, mut worst) =
            (simulator.state.clone(), vec![-LARGEST_EXCESS; invariants.len()]);
        let mut peaks = vec![Peak::default(); invariants.len()];
        let seeks_peaks = self.branch.run.objective.is_some();
        for steps in 0..=MOST_STEPS {
            for index in if steps == 0 { SAMPLES } else { 1 }..=SAMPLES {
                let time = simulator.from
                    + (simulator.until - simulator.from) * index as f64 / SAMPLES as f64;
                for ((invariant, worst), peak) in invariants
                    .iter()
                    .zip(&mut worst)
                    .zip(&mut peaks)
                    .filter(|((invariant, _), _)| invariant.outer.contains(time))
                {
                    let mut excess = |time| {
                        for &component in &invariant.body.components {
                            states[component] = simulator.at(field, component, time);
                        }
                        let inputs = Inputs { variables: &self.point, states: &states };
                        invariant.body.excess(inputs, values, &mut self.branch.scratch)
                    };
                    let sampled = excess(time);
                    *worst = worst.max(sampled);
                    // An optimum presses against an invariant just where the samples miss it.
                    if let Some(top) = peak.passed(time, sampled).filter(|_| seeks_peaks) {
                        *worst = worst.max(excess(top));
                    }
                }
            }
            if simulator.until >= duration
                || simulator.step(field, duration.min(simulator.until + longest)).is_none()
            {
                break;
            }
        }
        self.branch.scratch.work += std::mem::take(&mut simulator.work);
        let has_arrived =
            simulator.until >= duration && simulator.state.iter().all(|x| x.is_finite());
        let miss =
            |(&x, &end): (&f64, &usize)| if has_arrived { x - self.point[end] } else { f64::NAN };
        let ends = simulator
            .state
            .iter()
            .zip(&integral.end)
            .take(field.moving)
            .map(|pair| (miss(pair), true));
        let rows = ends.chain(worst.into_iter().map(|excess| (excess, false)));
        rows.map(|(value, is_equation)| Residual { value, is_equation, gradient: Vec::new() })
            .collect()
    }
}
