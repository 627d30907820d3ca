//! Moves a point to a local optimum, by sequential quadratic programming with BFGS updates.

use super::quadratic::Program;
use super::residuals::{Residual, has_row};
use super::{TIGHT, Trial};
use crate::state::{LARGEST_BOUND, Objective};
use crate::tape::Inputs;
use nalgebra::{DMatrix, DVector};

/// The matrices are dense, so beyond these counts of variables and rows only the level is pressed.
const MOST_VARIABLES: usize = 120;
const MOST_ROWS: usize = 600;

/// The most steps: so many, and so many more for each variable.
const MOST_STEPS: [usize; 2] = [60, 10];

/// The first step moves the variables by about this share of their scales.
const FIRST_STEP: f64 = 0.2;

/// A descent ends once a step promises less than this share of the gap.
const CONVERGED: f64 = 1e-5;

/// A step must gain this share of what it promised. It is shortened by the factor, so many times.
const SUFFICIENT: f64 = 1e-4;
const SHORTENING: f64 = 0.3;
const MOST_SHORTENINGS: i32 = 10;

/// A violation costs this many times its multiplier, so that the optimum is also the least merit.
const PENALTY: f64 = 1.5;

/// Powell's damping: the curvature along a step is taken as at least this share of the expected
/// one.
const LEAST_CURVATURE: f64 = 0.2;

/// The level is pressed by one gap at first, and by this many times more after each success.
const PRESSURE: f64 = 8.0;

/// A bound that is further off than this many scales plays no part in a step.
const FAR: f64 = 1e12;

/// The problem near a point, in scaled variables.
struct Local {
    gradient: DVector<f64>,
    /// The constraints, and then each variable's lower and upper bound.
    rows: DMatrix<f64>,
    constants: Vec<f64>,
    is_equation: Vec<bool>,
}

impl Local {
    fn lagrangian(&self, multipliers: &DVector<f64>) -> DVector<f64> {
        &self.gradient + self.rows.tr_mul(multipliers)
    }
}

fn violations(rows: &[Residual], penalties: &[f64]) -> f64 {
    rows.iter().zip(penalties).map(|(row, penalty)| penalty * row.violation(0.0).abs()).sum()
}

/// Updates an inverse Hessian for a step, over which the gradient was to change by `expected`.
fn learn(
    inverse: &mut DMatrix<f64>,
    step: &DVector<f64>,
    mut change: DVector<f64>,
    expected: DVector<f64>,
) {
    let (seen, foreseen) = (step.dot(&change), step.dot(&expected));
    if seen < LEAST_CURVATURE * foreseen {
        let share = (1.0 - LEAST_CURVATURE) * foreseen / (foreseen - seen);
        change = change * share + expected * (1.0 - share);
    }
    update_inverse(inverse, step, &change);
}

/// The BFGS update, for a step over which the gradient changed so.
pub(super) fn update_inverse(
    inverse: &mut DMatrix<f64>,
    step: &DVector<f64>,
    change: &DVector<f64>,
) {
    let (curvature, bent) = (step.dot(change), &*inverse * change);
    if curvature.is_normal() && curvature > 0.0 {
        inverse.ger((1.0 + change.dot(&bent) / curvature) / curvature, step, step, 1.0);
        inverse.ger(-1.0 / curvature, &bent, step, 1.0);
        inverse.ger(-1.0 / curvature, step, &bent, 1.0);
    }
}

impl Trial<'_, '_> {
    /// Sets the level for an attempt. Some aim at the cut-off, and the others at any solution.
    pub(super) fn aim(&mut self) {
        let Some(objective) = self.branch.run.objective else { return };
        if self.searcher.attempts == 0 && !objective.start.is_empty() {
            self.point.clone_from(&objective.start);
            self.enter_box();
        }
        let is_ambitious = self.searcher.attempts % 2 == 1;
        self.point[objective.level] =
            if is_ambitious { objective.cutoff() } else { objective.worst() };
    }

    /// Repairs the point and improves it. Returns whether it then seems better than the best.
    pub(super) fn improve(&mut self, objective: &Objective) -> bool {
        let mut is_free = self.enter_box();
        let is_integer = &self.branch.compiled.is_integer;
        if is_free.iter().zip(is_integer).any(|(&free, &integer)| free && integer) {
            self.descend(&is_free, 0.0, true);
            self.optimise(objective, &is_free);
        }
        self.repair();
        for var in (0..is_free.len()).filter(|&var| is_integer[var]) {
            (self.point[var], is_free[var]) = (self.point[var].round(), false);
        }
        self.point[objective.level] = objective.worst();
        let fallback = self.is_feasible().then(|| (self.cost(objective), self.point.clone()));
        let multipliers = self.optimise(objective, &is_free);
        self.descend(&is_free, self.margin(), true);
        if let Some(multipliers) = multipliers.filter(|_| self.is_feasible()) {
            let compiled = self.branch.compiled;
            let atoms =
                self.selection.atoms.iter().copied().filter(|&node| has_row(&compiled.atom(node)));
            objective.offer_multipliers(
                self.cost(objective),
                atoms.zip(multipliers.iter().copied()).collect(),
            );
        }
        match (self.is_feasible(), fallback) {
            (false, None) => return false,
            (false, Some((_, point))) => self.point = point,
            (true, Some((cost, point))) if cost < self.cost(objective) => self.point = point,
            (true, _) => {}
        }
        objective.is_gain(self.cost(objective)) && self.press(objective)
    }

    /// Whether the point is better than the best witness at all.
    pub(super) fn is_gain(&mut self, objective: &Objective) -> bool {
        self.cost(objective) < objective.best_cost()
    }

    fn is_feasible(&mut self) -> bool {
        self.violation() < TIGHT * self.branch.run.delta
    }

    /// The place of the objective among the rows.
    fn objective_row(&self, objective: &Objective) -> Option<usize> {
        let atoms = self.selection.atoms.iter().map(|&node| self.branch.compiled.atom(node));
        atoms.filter(has_row).position(|atom| objective.is_in(atom))
    }

    fn cost(&mut self, objective: &Objective) -> f64 {
        let mut atoms = self.selection.atoms.iter().map(|&node| self.branch.compiled.atom(node));
        let level = std::mem::take(&mut self.point[objective.level]);
        let atom = atoms.find(|atom| objective.is_in(atom));
        let cost =
            atom.map(|atom| atom.value(Inputs::variables(&self.point), &mut self.branch.scratch));
        self.point[objective.level] = level;
        cost.unwrap_or(f64::NAN)
    }

    /// Asks the repair for ever better levels, until it fails. This moves integers too, and goes
    /// where the descent cannot: far out, and in many dimensions.
    fn press(&mut self, objective: &Objective) -> bool {
        let mut gain = objective.gap(self.cost(objective));
        loop {
            let (before, cost) = (self.point.clone(), self.cost(objective));
            self.point[objective.level] = objective.sign * (cost - gain);
            self.repair();
            let is_whole = |var: &usize| {
                !self.branch.compiled.is_integer[*var] || self.point[*var].fract() == 0.0
            };
            let is_whole = self.selection.variables.iter().all(is_whole);
            self.point[objective.level] = objective.worst();
            let reached = self.cost(objective);
            if !(is_whole
                && reached < cost - gain / 2.0
                && reached > -LARGEST_BOUND
                && self.is_feasible())
            {
                self.point = before;
                return true;
            }
            gain *= PRESSURE;
        }
    }

    /// The cost, and the rows with that of the objective blanked.
    fn assess(&mut self, place: usize, is_free: Option<&[bool]>) -> (Residual, Vec<Residual>) {
        let mut rows = self.residuals(is_free);
        (std::mem::take(&mut rows[place]), rows)
    }

    fn local(&self, cost: &Residual, rows: &[Residual], variables: &[(usize, f64)]) -> Local {
        let (count, size) = (rows.len(), variables.len());
        let scaled = |&(var, slope): &(usize, f64)| {
            let column = variables.partition_point(|&(other, _)| other < var);
            (column, slope * variables[column].1)
        };
        let mut local = Local {
            gradient: DVector::zeros(size),
            rows: DMatrix::zeros(count + 2 * size, size),
            constants: rows.iter().map(|row| row.value).collect(),
            is_equation: rows.iter().map(|row| row.is_equation).collect(),
        };
        cost.gradient
            .iter()
            .map(scaled)
            .for_each(|(column, slope)| local.gradient[column] += slope);
        for (place, row) in rows.iter().enumerate() {
            row.gradient
                .iter()
                .map(scaled)
                .for_each(|(column, slope)| local.rows[(place, column)] += slope);
        }
        for (column, &(var, scale)) in variables.iter().enumerate() {
            let (range, value) = (self.selection.boxes[var], self.point[var]);
            for (sign, room) in [(-1.0, value - range.lo), (1.0, range.hi - value)] {
                local.rows[(local.constants.len(), column)] = sign;
                local.constants.push(-(room / scale).min(FAR));
                local.is_equation.push(false);
            }
        }
        local
    }

    /// Descends as far as it can. The point need not be feasible before, and may not be after.
    /// Returns the multipliers of the rows, with 1 for the objective.
    fn optimise(&mut self, objective: &Objective, is_free: &[bool]) -> Option<DVector<f64>> {
        let level = std::mem::take(&mut self.point[objective.level]);
        let descent = self.follow_programs(objective, is_free);
        self.point[objective.level] = level;
        descent
    }

    fn follow_programs(&mut self, objective: &Objective, is_free: &[bool]) -> Option<DVector<f64>> {
        let (place, boxes) = (self.objective_row(objective)?, &self.selection.boxes);
        let scale = |var: usize| (var, boxes[var].width().min(1.0 + self.point[var].abs()));
        let variables = Vec::from_iter((0..is_free.len()).filter(|&var| is_free[var]).map(scale));
        let (size, (mut cost, mut rows)) = (variables.len(), self.assess(place, Some(is_free)));
        (size <= MOST_VARIABLES && rows.len() <= MOST_ROWS).then_some(())?;
        let mut here = self.local(&cost, &rows, &variables);
        let length = Some(FIRST_STEP / here.gradient.norm()).filter(|length| length.is_normal())?;
        let mut inverse = DMatrix::identity(size, size) * length;
        let (mut multipliers, mut penalties) =
            (DVector::zeros(here.constants.len()), vec![0.0; rows.len()]);
        for _ in 0..MOST_STEPS[0] + MOST_STEPS[1] * size {
            self.branch.run.check_time().ok()?;
            let program = Program {
                inverse_hessian: &inverse,
                gradient: &here.gradient,
                rows: &here.rows,
                constants: &here.constants,
                is_equation: &here.is_equation,
            };
            let step;
            (step, multipliers) = program.solve(&multipliers, &mut self.branch.scratch.work)?;
            for (penalty, multiplier) in penalties.iter_mut().zip(&multipliers) {
                let least = PENALTY * f64::abs(*multiplier);
                *penalty = least.max((*penalty + least) / 2.0);
            }
            let excess = violations(&rows, &penalties);
            let (merit, promise) = (cost.value + excess, excess - here.gradient.dot(&step));
            if promise <= CONVERGED * objective.gap(cost.value) {
                break;
            }

            let start = self.point.clone();
            let share = (0..MOST_SHORTENINGS).map(|times| SHORTENING.powi(times)).find(|&share| {
                for (&(var, scale), change) in variables.iter().zip(&step) {
                    self.point[var] =
                        (start[var] + share * scale * change).clamp(boxes[var].lo, boxes[var].hi);
                }
                let (cost, rows) = self.assess(place, None);
                cost.value + violations(&rows, &penalties) < merit - SUFFICIENT * share * promise
            });
            let Some(share) = share else {
                self.point = start;
                break;
            };
            (cost, rows) = self.assess(place, Some(is_free));
            let before = here.lagrangian(&multipliers);
            here = self.local(&cost, &rows, &variables);
            learn(
                &mut inverse,
                &(step * share),
                here.lagrangian(&multipliers) - &before,
                before * -share,
            );
        }
        multipliers[place] = 1.0;
        Some(multipliers)
    }
}
