//! A polynomial barrier, fitted by a linear program.
//!
//! B must be negative at the states that simulations reach, and positive at the goal and where the
//! flow leaves a box around those states. Where B is 0, its rate must be below −κ·B. These are
//! linear in the coefficients. The program starts with few points, and gains those that its
//! solution gets wrong.

use super::dynamics::{Dynamics, box_terms, coordinates, state};
use super::effort::Effort;
use super::region::{Point, Region, Sampler, hull};
use crate::numeric::{Interval, rounded};
use deltacert_spec::{Sum, TermId, Terms};
use microlp::{ComparisonOp, OptimizationDirection, Problem};
use rug::Rational;
use std::time::Duration;

/// The degrees that are tried, each with the share of its width by which the box grows.
pub const SIZES: [(usize, f64); 6] = [(2, 0.6), (4, 0.4), (2, 3.0), (6, 0.3), (8, 0.25), (10, 0.2)];

const MOST_MONOMIALS: usize = 90;

/// The points of each kind that a solution is tested on, and the most that one round adds.
const PROBES: usize = 600;
const ADDED: usize = 12;
const MOST_ROUNDS: usize = 80;

/// The bisections that find a point at which B is 0.
const BISECTIONS: usize = 9;

/// κ, and the weight of the margin in the rate, as shares of the flow's mean speed in the box.
const DECAY: f64 = 0.25;
const RATE_MARGIN: f64 = 0.25;

/// With a smaller margin, beside coefficients of at most 1, a proof would take too long.
const LEAST_MARGIN: f64 = 2e-6;

/// A row that is this many margins from mattering is dropped.
const IDLE: f64 = 30.0;

/// About the nanoseconds for a monomial at a point, and for an entry of the program in each pivot.
const MONOMIAL_WORK: u64 = 10;
const ENTRY_WORK: u64 = 4;

/// A last resort, so that a degenerate program cannot outlast the solver's own time limit.
const MOST_TIME: Duration = Duration::from_secs(2);

/// A flow that must not leave the set, and a goal that the set must miss.
#[derive(Clone, Copy)]
pub struct Phase<'a> {
    pub dynamics: &'a Dynamics,
    pub goal: &'a Region,
    /// The ranges of all coordinates of the goal.
    pub ranges: &'a [Interval],
}

/// Coefficients whose product with those of B, plus the margin, must be at most 0.
type Row = Vec<f64>;

pub struct Template<'a> {
    phases: Vec<Phase<'a>>,
    inside: &'a [&'a Point],
    /// The coordinates that matter to the goal, and the box in them.
    pub used: Vec<usize>,
    pub bounds: Vec<Interval>,
    exponents: Vec<Vec<i32>>,
    speed: f64,
    /// The rows that are in the program, and those that it is tested on.
    rows: Vec<Row>,
    probes: Vec<Row>,
}

/// The exponents of all monomials in so many variables.
fn exponents(variables: usize, degree: usize) -> Option<Vec<Vec<i32>>> {
    (0..variables).try_fold(vec![Vec::new()], |all: Vec<Vec<i32>>, _| {
        let longer = |own: &Vec<i32>| {
            let own = own.clone();
            (0..=degree as i32 - own.iter().sum::<i32>())
                .map(move |last| [&own[..], &[last]].concat())
        };
        Some(Vec::from_iter(all.iter().flat_map(longer))).filter(|all| all.len() <= MOST_MONOMIALS)
    })
}

/// What the goals mention and moves, and all that its rates depend on.
fn influences(terms: &Terms, phases: &[Phase]) -> Vec<usize> {
    let mut used: Vec<usize> =
        phases.iter().flat_map(|phase| phase.goal.coordinates()).copied().collect();
    loop {
        used.retain(|c| phases.iter().any(|phase| phase.dynamics.moving.contains(c)));
        used.sort_unstable();
        used.dedup();
        let rates = phases.iter().flat_map(|phase| used.iter().map(|&c| phase.dynamics.rates[c]));
        let mut more = coordinates(terms, rates);
        more.retain(|c| {
            !used.contains(c) && phases.iter().any(|phase| phase.dynamics.moving.contains(c))
        });
        if more.is_empty() {
            return used;
        }
        used.extend(more);
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl<'a> Template<'a> {
    pub fn new(
        terms: &Terms,
        phases: Vec<Phase<'a>>,
        inside: &'a [&'a Point],
        (degree, growth): (usize, f64),
        sampler: &mut Sampler,
    ) -> Option<Template<'a>> {
        let used = Some(influences(terms, &phases)).filter(|used| !used.is_empty())?;
        let bound = |&c: &usize| {
            let own = hull(inside.iter().map(|point| point[c]))?;
            let radius = (0.5 + growth) * own.width().max(0.05 * own.mag()).max(1e-3);
            let [middle, radius] = [own.mid(), radius].map(|x| rounded(x, 0.1 * radius).to_f64());
            Some(Interval::point(middle).pad(0.0, radius))
        };
        let (bounds, exponents) =
            (used.iter().map(bound).collect::<Option<_>>()?, exponents(used.len(), degree)?);
        let (rows, probes) = Default::default();
        let mut template =
            Template { phases, inside, used, bounds, exponents, speed: 0.0, rows, probes };
        template.add_probes(sampler);
        template.speed.is_normal().then_some(template)
    }

    fn add_probes(&mut self, sampler: &mut Sampler) {
        let mut speeds = Vec::new();
        for index in 0..4 * PROBES {
            let (phase, own) =
                (self.phases[index % self.phases.len()], index * self.inside.len() / (4 * PROBES));
            let (mut point, axis) =
                (self.random_point(sampler), sampler.random.usize(..self.used.len()));
            let (c, bound, is_upper) = (self.used[axis], self.bounds[axis], sampler.random.bool());
            self.probes.push(self.monomials(self.inside[own], sampler));
            let velocity = phase.dynamics.velocity(self.inside[own], sampler);
            speeds.push(2.0 * velocity[c].abs() / bound.width());

            point[c] = if is_upper { bound.hi } else { bound.lo };
            let may_leave = (phase.dynamics.velocity(&point, sampler)[c] > 0.0) == is_upper;
            if may_leave && phase.dynamics.domain.contains(&point, sampler) {
                self.probes.push(self.outside_row(&point, sampler));
            }
        }
        speeds.retain(|speed| speed.is_finite());
        self.speed = speeds.iter().sum::<f64>() / speeds.len() as f64;
        for phase in self.phases.clone() {
            let mut boxes = phase.ranges.to_vec();
            self.used.iter().zip(&self.bounds).for_each(|(&c, &bound)| boxes[c] = bound);
            for _ in 0..if phase.goal.misses(&boxes, sampler) { 0 } else { PROBES } {
                let point = Region::sample(&[phase.goal, &phase.dynamics.domain], &boxes, sampler);
                self.probes.extend(point.map(|point| self.outside_row(&point, sampler)));
            }
        }
    }

    /// A point of the box. Its other coordinates are those of some reached state.
    fn random_point(&self, sampler: &mut Sampler) -> Point {
        let mut point = self.inside[sampler.random.usize(..self.inside.len())].clone();
        for (&c, bound) in self.used.iter().zip(&self.bounds) {
            point[c] = bound.lo + sampler.random.f64() * bound.width();
        }
        point
    }

    /// The coordinates of a point, with the box as the unit cube.
    fn scaled(&self, point: &[f64]) -> Point {
        self.used
            .iter()
            .zip(&self.bounds)
            .map(|(&c, x)| 2.0 * (point[c] - x.mid()) / x.width())
            .collect()
    }

    fn monomials(&self, point: &[f64], sampler: &mut Sampler) -> Row {
        sampler.scratch.work += MONOMIAL_WORK * (self.exponents.len() * self.used.len()) as u64;
        let scaled = self.scaled(point);
        let monomial = |own: &Vec<i32>| scaled.iter().zip(own).map(|(x, &n)| x.powi(n)).product();
        self.exponents.iter().map(monomial).collect()
    }

    fn outside_row(&self, point: &[f64], sampler: &mut Sampler) -> Row {
        self.monomials(point, sampler).into_iter().map(|x| -x).collect()
    }

    fn rate_row(&self, phase: Phase, point: &[f64], sampler: &mut Sampler) -> Row {
        let (scaled, velocity) = (self.scaled(point), phase.dynamics.velocity(point, sampler));
        let rate = |own: &Vec<i32>| -> f64 {
            let part = |axis: usize| {
                let powers = scaled.iter().zip(own).enumerate();
                let rest: f64 =
                    powers.map(|(i, (x, &n))| x.powi(n - i32::from(i == axis))).product();
                f64::from(own[axis]) * rest * 2.0 * velocity[self.used[axis]]
                    / self.bounds[axis].width()
            };
            (0..own.len()).filter(|&axis| own[axis] > 0).map(part).sum()
        };
        let row = self.exponents.iter().zip(self.monomials(point, sampler));
        row.map(|(own, value)| (rate(own) / self.speed + DECAY * value) / RATE_MARGIN).collect()
    }

    /// The faces of the box, each a term with its level.
    pub fn sides(&self, terms: &mut Terms) -> Option<Vec<(TermId, Rational)>> {
        let levels = self
            .bounds
            .iter()
            .flat_map(|x| [-x.lo, x.hi].map(|end| rounded(end, 1e-6 * x.width())));
        Some(box_terms(terms, &self.used)?.into_iter().zip(levels).collect())
    }

    /// Notes a state that must be inside or outside, or else one at which B must fall.
    pub fn mend(&mut self, point: &[f64], is_inside: Option<bool>, sampler: &mut Sampler) {
        let row = match is_inside {
            Some(true) => self.monomials(point, sampler),
            Some(false) => self.outside_row(point, sampler),
            None => self.rate_row(self.phases[0], point, sampler),
        };
        self.probes.push(row);
    }

    /// B, and the margin by which it meets its conditions.
    pub fn fit(
        &mut self,
        terms: &mut Terms,
        effort: &Effort,
        sampler: &mut Sampler,
    ) -> Option<(TermId, f64)> {
        for _ in 0..MOST_ROUNDS {
            let (weights, margin) = self.solve(effort)?;
            (margin > LEAST_MARGIN).then_some(())?;
            let mut wrong = 0;
            for rows in [&self.probes, &self.surface_rows(&weights, sampler)] {
                let excesses = rows.iter().map(|row| (dot(row, &weights) + 0.5 * margin, row));
                let mut worst: Vec<_> = excesses.filter(|(excess, _)| *excess > 0.0).collect();
                worst.sort_by(|a, b| b.0.total_cmp(&a.0));
                // The very worst are often neighbours, so those that are added are spread out.
                let chosen = worst.iter().step_by(worst.len().div_ceil(ADDED).max(1));
                self.rows.extend(
                    chosen.filter(|(excess, _)| excess.is_finite()).map(|(_, row)| row.to_vec()),
                );
                wrong += worst.len();
            }
            effort.spend(sampler.work() + (self.probes.len() * weights.len()) as u64)?;
            if wrong == 0 {
                return Some((self.term(terms, &weights, margin)?, margin));
            }
        }
        None
    }

    /// The coefficients with the largest margin, and that. Rows that are far from mattering go.
    fn solve(&mut self, effort: &Effort) -> Option<(Vec<f64>, f64)> {
        let mut program = Problem::new(OptimizationDirection::Maximize);
        let weights: Vec<_> =
            self.exponents.iter().map(|_| program.add_var(0.0, (-1.0, 1.0))).collect();
        let margin = program.add_var(1.0, (0.0, 1.0));
        for row in &self.rows {
            let entries = weights.iter().copied().zip(row.iter().copied()).chain([(margin, 1.0)]);
            program.add_constraint(Vec::from_iter(entries), ComparisonOp::Le, 0.0);
        }
        effort.spend(ENTRY_WORK * (self.rows.len() * weights.len().pow(2)) as u64)?;
        program.set_time_limit(MOST_TIME);
        let solution = program.solve().ok()?.into_solution().ok()?;
        let weights: Vec<f64> = weights.iter().map(|&weight| solution.var_value(weight)).collect();
        let is_active = |row: &Row| dot(row, &weights) > -IDLE * solution.objective();
        if self.rows.len() > 4 * weights.len() {
            let (active, idle): (_, Vec<_>) = self.rows.drain(..).partition(is_active);
            self.rows = active;
            self.probes.extend(idle);
        }
        Some((weights, solution.objective()))
    }

    /// The conditions on the rate at random points at which B is about 0.
    fn surface_rows(&self, weights: &[f64], sampler: &mut Sampler) -> Vec<Row> {
        let is_inside = |point: &[f64], sampler: &mut Sampler| {
            dot(&self.monomials(point, sampler), weights) < 0.0
        };
        let (mut rows, mut last_inside) = (Vec::new(), None);
        for index in 0..PROBES {
            let mut outer = self.random_point(sampler);
            if is_inside(&outer, sampler) {
                last_inside = Some(outer);
                continue;
            }
            let reached = || self.inside[sampler.random.usize(..self.inside.len())].clone();
            let mut inner = last_inside.take().unwrap_or_else(reached);
            for _ in 0..BISECTIONS {
                let middle: Point = inner.iter().zip(&outer).map(|(a, b)| a.midpoint(*b)).collect();
                let end = if is_inside(&middle, sampler) { &mut inner } else { &mut outer };
                *end = middle;
            }
            let phase = self.phases[index % self.phases.len()];
            if phase.dynamics.domain.contains(&inner, sampler) {
                rows.push(self.rate_row(phase, &inner, sampler));
            }
        }
        rows
    }

    fn term(&self, terms: &mut Terms, weights: &[f64], margin: f64) -> Option<TermId> {
        let mut variables = Vec::new();
        for (&c, bound) in self.used.iter().zip(&self.bounds) {
            let [middle, radius] =
                [bound.mid(), 0.5 * bound.width()].map(|x| rounded(x, 1e-6 * bound.width()));
            let variable = Sum::of(state(terms, c)?);
            let offset = terms.subtract(variable, middle.into()).ok()?;
            variables.push((offset, radius.to_f64()));
        }
        let mut total = Sum::default();
        for (own, &weight) in self.exponents.iter().zip(weights) {
            let unit: f64 =
                variables.iter().zip(own).map(|((_, radius), &n)| radius.powi(-n)).product();
            let tolerance = 0.02 * margin / (weights.len() as f64).sqrt();
            let mut product = Sum::from(1);
            for ((offset, _), &n) in variables.iter().zip(own) {
                let power = terms.power(offset.clone(), n as u32).ok()?;
                product = terms.multiply(product, power).ok()?;
            }
            let part = terms.scale(product, &rounded(weight * unit, tolerance * unit)).ok()?;
            total = terms.add(total, part).ok()?;
        }
        terms.store(total).ok()
    }
}
