//! Refutation by Taylor forms of the selected atoms, alone and in combination.
//!
//! All atoms share one tape, so a common subterm is expanded once. Their linear parts give the
//! multipliers: those of a linear program, or of interval Newton where there are equations.

mod blame;
mod gradients;
mod network;
mod relaxation;

use super::multipliers::{Row, best_on_unit_box, isolating_combinations};
use super::{Operator, share_out};
use crate::numeric::{Algebra, Ball, Interval, Models, Space, dyadic};
use crate::state::{Backoff, Branch, Conflict, Cut, Objective, SIDES, Selection};
use crate::tape::Op;
use blame::blame_flat_functions;
use deltacert_certs::{Argument, Combine, Enclosure, Multiplier};
use deltacert_spec::Relation;
use gradients::score_by_gradients;
use network::Step;
use relaxation::{Relaxation, SHARED_BIT, bit};
use std::sync::Arc;

/// What a box passes on to its parts.
#[derive(Clone, Default)]
struct Hints {
    /// The atoms that hold on the whole box.
    entailed: u64,
    /// The combination that came closest to refuting it.
    multipliers: Vec<(usize, f64)>,
    /// How much splitting each symbol would help that combination, if there is one.
    scores: Vec<f64>,
    program: Backoff,
    newton: Backoff,
}

/// A cut must remove this share of the box, since the checker pays for it as for a conflict.
const VOLUME_GAIN: f64 = 0.4;

/// Interval Newton is for at most this many equations.
const MOST_NEWTON: usize = 60;

/// The linear part of a model loses nothing, so it counts little against the quadratic part in
/// the choice of a split.
const SLOPE_WEIGHT: f64 = 0.1;

/// A higher degree is tried only if it would refute the box by removing this share of the error.
const REMOVABLE_ERROR: f64 = 0.8;

/// The least share of one range worth cutting.
const GAIN: f64 = 0.05;

/// A symbol spans twice its slope, so a larger deficit than this many slopes leaves no slab worth a
/// cut.
const MOST_DEFICIT: f64 = 1.8;

/// A cut is moved back by this share of the radius, for the checker's rounding. A range thinner
/// than the second share of its size has no room for that.
const CUT_ROOM: f64 = 1e-5;
const THINNEST: f64 = 1e-9;

/// Quadratic terms partly cancel in a sum, so only this share of them is held against a row.
const CURVATURE_SHARE: f64 = 0.5;

/// Interval Newton counts as a success, and is tried again soon, if it comes this near.
const NEAR_MISS: f64 = -0.3;

/// The bits of a multiplier that would only lengthen the proof.
const DROPPED_BITS: u64 = 0xF_FFFF;

/// About the nanoseconds for one operation beside its products, and for one step of an elimination.
const OPERATION_WORK: u64 = 30;
const ELIMINATION_WORK: usize = 4;

/// About the nanoseconds for a sigmoid's series, and the products that a layer does in one.
const SIGMOID_WORK: u64 = 200;
const LAYER_RATE: usize = 8;

fn slot(position: usize) -> usize {
    Models::FIRST_SLOT + 1 + position
}

/// The slot of the combination that is being tried.
const COMBINED: usize = Models::FIRST_SLOT;

/// A combination of atoms, by their indices, and how near it is to refuting the box: 0 is there,
/// and −1 is as far as it is from its largest value.
struct Attempt {
    multipliers: Vec<(usize, f64)>,
    nearness: f64,
}

#[derive(Default)]
pub struct Taylor {
    /// That of the current selection, once a box has needed it.
    relaxation: Option<Option<Arc<Relaxation>>>,
    /// What the current box, and each box around it, has learnt, by depth.
    hints: Vec<Hints>,
    models: Models,
}

impl Operator for Taylor {
    fn begin(&mut self) {
        self.relaxation = None;
    }

    fn on_box(&mut self, branch: &mut Branch, selection: &Selection) -> Result<(), Conflict> {
        let new =
            || Relaxation::new(branch.compiled, &selection.atoms, &selection.boxes).map(Arc::new);
        let relaxation = self.relaxation.get_or_insert_with(new).clone();
        self.hints.truncate(branch.depth.unwrap_or(0));
        let mut hints = self.hints.last().cloned().unwrap_or_default();
        let result =
            relaxation.map_or(Ok(()), |relaxation| self.prune(branch, &relaxation, &mut hints));
        self.hints.push(hints);
        result
    }

    fn advise(&mut self, branch: &mut Branch, selection: &Selection, scores: &mut [f64]) {
        match (&self.relaxation, self.hints.last()) {
            (Some(Some(relaxation)), Some(hints))
                if hints.scores.iter().any(|&score| score > 0.0) =>
            {
                share_out(
                    scores,
                    relaxation.symbols.iter().copied().zip(hints.scores.iter().copied()),
                );
            }
            _ if selection.integrals.is_empty() => score_by_gradients(branch, selection, scores),
            _ => {}
        }
    }

    fn fork(&self) -> Box<dyn Operator> {
        Box::new(Taylor {
            relaxation: self.relaxation.clone(),
            hints: self.hints.clone(),
            models: Models::default(),
        })
    }
}

impl Taylor {
    /// Tries to refute the box, or a large part of it.
    fn prune(
        &mut self,
        branch: &mut Branch,
        relaxation: &Relaxation,
        hints: &mut Hints,
    ) -> Result<(), Conflict> {
        hints.scores.clear();
        for space in &relaxation.spaces {
            let Some(best) = self.best_attempt(branch, relaxation, space, hints)? else {
                return Ok(());
            };
            self.load(relaxation, &best.multipliers);
            hints.multipliers = best.multipliers;

            if self.models.minimum(COMBINED, None) + REMOVABLE_ERROR * self.models.error(COMBINED)
                < 0.0
            {
                break;
            }
        }
        // A variable that occurs, but not in the polynomial, has gone into the error whole.
        let atoms = hints
            .multipliers
            .iter()
            .map(|&(index, _)| branch.compiled.atom(relaxation.atoms[index]));
        let occurs = |var: usize| {
            atoms.clone().any(|atom| atom.variables.iter().any(|input| input.index == var))
        };
        let score = |(symbol, &var): (usize, &usize)| match self.score(symbol) {
            0.0 if branch.trail.boxes[var].width() > 0.0 && occurs(var) => {
                self.models.error(COMBINED)
            }
            score => score,
        };
        hints.scores.extend(relaxation.symbols.iter().enumerate().map(score));
        if relaxation.network.arguments.is_empty() {
            blame_flat_functions(
                &self.models,
                &relaxation.tape,
                &hints.multipliers,
                &mut hints.scores,
            );
        }
        self.cut_by(branch, relaxation, &hints.multipliers);
        Ok(())
    }

    /// Tries each atom and some combinations in one form, and returns the nearest miss.
    fn best_attempt(
        &mut self,
        branch: &mut Branch,
        relaxation: &Relaxation,
        space: &Arc<Space>,
        hints: &mut Hints,
    ) -> Result<Option<Attempt>, Conflict> {
        let entailed = hints.entailed;
        self.expand(branch, relaxation, space, entailed);
        let (mut open, mut attempts) = (Vec::new(), Vec::new());
        for (index, &node) in
            relaxation.atoms.iter().enumerate().filter(|(index, _)| entailed & bit(*index) == 0)
        {
            let output = slot(relaxation.tape.outputs[index]);
            let is_equation = branch.compiled.atom(node).relation == Relation::Equal;
            if !self.models.is_valid(output) {
                continue;
            } else if !is_equation && self.models.range(output).hi < 0.0 {
                // A cut-off may yet be tightened.
                let is_final = !branch
                    .run
                    .objective
                    .is_some_and(|objective| objective.is_in(branch.compiled.atom(node)));
                hints.entailed |= if is_final { bit(index) & !SHARED_BIT } else { 0 };
                continue;
            }
            let sign = if is_equation { self.models.coefficient(output, 0).signum() } else { 1.0 };
            attempts.push(self.attempt(branch, relaxation, vec![(index, sign)])?);
            open.push(index);
        }
        if open.len() > 1 {
            self.combine(branch, relaxation, &open, hints, &mut attempts)?;
        }
        Ok(attempts.into_iter().max_by(|a, b| a.nearness.total_cmp(&b.nearness)))
    }

    /// Computes the models of all operations that some open atom needs.
    fn expand(
        &mut self,
        branch: &mut Branch,
        relaxation: &Relaxation,
        space: &Arc<Space>,
        entailed: u64,
    ) {
        let Relaxation { tape, network, users, symbols, .. } = relaxation;
        self.models.prepare(space, slot(tape.ops.len()));
        if relaxation.is_fitted {
            self.models.follow_kinks(slot(tape.ops.len()));
        }
        let cost = OPERATION_WORK + space.product_cost() as u64 / 2;
        for (position, step) in network
            .steps
            .iter()
            .enumerate()
            .filter(|(position, _)| users[*position] & !entailed != 0)
        {
            branch.scratch.work += match (step, &tape.ops[position]) {
                (Step::Skip, _) => 0,
                (Step::Layer(layer, rows), _) => {
                    self.models.layer(layer);
                    OPERATION_WORK * rows.len() as u64
                        + (layer.weights() * space.size / LAYER_RATE) as u64
                }
                (Step::Sigmoids(argument, outputs), _) => {
                    self.models.sigmoids(slot(*argument), outputs);
                    SIGMOID_WORK + cost * space.degree as u64
                }
                (_, &Op::Var(var)) => {
                    let ball = Ball::from(branch.trail.boxes[var]);
                    match symbols.binary_search(&var) {
                        Ok(symbol) if ball.radius.is_finite() => {
                            self.models.set_variable(slot(position), ball, 1 + symbol)
                        }
                        _ => self.models.set_constant(slot(position), ball),
                    }
                    cost
                }
                _ => {
                    tape.model(position, &mut self.models, slot);
                    cost
                }
            };
        }
    }

    fn load(&mut self, relaxation: &Relaxation, multipliers: &[(usize, f64)]) {
        let terms = multipliers
            .iter()
            .map(|&(index, weight)| (Ball::exact(weight), slot(relaxation.tape.outputs[index])));
        self.models.sum(COMBINED, terms);
    }

    fn attempt(
        &mut self,
        branch: &mut Branch,
        relaxation: &Relaxation,
        multipliers: Vec<(usize, f64)>,
    ) -> Result<Attempt, Conflict> {
        self.load(relaxation, &multipliers);
        let minimum = self.models.minimum(COMBINED, None);
        if minimum > 0.0 && self.models.is_valid(COMBINED) {
            let argument = self.cite_combination(branch, relaxation, &multipliers);
            return Err(branch.conflict(argument));
        }
        let nearness = minimum / (self.models.range(COMBINED).hi - minimum);
        Ok(Attempt {
            multipliers,
            nearness: if nearness.is_nan() { f64::NEG_INFINITY } else { nearness },
        })
    }

    /// Tries combinations of several atoms: the inherited one, a linear program's, and Newton's.
    fn combine(
        &mut self,
        branch: &mut Branch,
        relaxation: &Relaxation,
        open: &[usize],
        hints: &mut Hints,
        attempts: &mut Vec<Attempt>,
    ) -> Result<(), Conflict> {
        hints.multipliers.retain(|(index, _)| open.contains(index));
        if hints.multipliers.len() > 1 {
            attempts.push(self.attempt(
                branch,
                relaxation,
                std::mem::take(&mut hints.multipliers),
            )?);
        }
        let symbols = relaxation.symbols.len();
        let row = |&index: &usize| {
            let output = slot(relaxation.tape.outputs[index]);
            let terms =
                (0..symbols).map(|symbol| (symbol, self.models.coefficient(output, 1 + symbol)));
            let rest = self.models.range_without(output, symbols);
            let is_equation =
                branch.compiled.atom(relaxation.atoms[index]).relation == Relation::Equal;
            let slack = CURVATURE_SHARE * (self.models.error(output) + rest.width() / 2.0);
            Row {
                constant: rest.mid(),
                terms: terms.filter(|(_, c)| *c != 0.0).collect(),
                slack,
                is_equation,
            }
        };
        let rows: Vec<Row> = open.iter().map(row).collect();
        let sparse = |dense: Vec<f64>| -> Vec<(usize, f64)> {
            let weights = open.iter().zip(dense).filter(|(_, weight)| weight.is_normal());
            weights
                .map(|(&index, weight)| (index, f64::from_bits(weight.to_bits() & !DROPPED_BITS)))
                .collect()
        };
        // Near an optimum, its own multipliers allow for curvature, as no linear program does.
        if let Some(known) = branch.run.objective.map(Objective::multipliers) {
            let weight =
                |&index: &usize| known.get(&relaxation.atoms[index]).copied().unwrap_or(0.0);
            let multipliers = sparse(open.iter().map(weight).collect());
            if multipliers.len() > 1 {
                attempts.push(self.attempt(branch, relaxation, multipliers)?);
            }
        }
        let centre_fails = |row: &Row| {
            (if row.is_equation { row.constant.abs() } else { row.constant }) > row.slack
        };
        if rows.iter().any(centre_fails) && hints.program.is_due() {
            let multipliers =
                best_on_unit_box(&rows, symbols, &mut branch.scratch.work).map(sparse);
            let multipliers = multipliers.filter(|multipliers| multipliers.len() > 1);
            hints.program.record(multipliers.is_some());
            attempts.extend(
                multipliers
                    .map(|multipliers| self.attempt(branch, relaxation, multipliers))
                    .transpose()?,
            );
        }
        let equations = rows.iter().filter(|row| row.is_equation).count();
        if (2..=MOST_NEWTON).contains(&equations) && hints.newton.is_due() {
            branch.scratch.work +=
                (ELIMINATION_WORK * equations * equations * (symbols + rows.len())) as u64;
            let before = attempts.len();
            for mut multipliers in isolating_combinations(&rows, symbols).into_iter().map(sparse) {
                self.load(relaxation, &multipliers);
                let sign = self.models.coefficient(COMBINED, 0).signum();
                multipliers.iter_mut().for_each(|(_, weight)| *weight *= sign);
                attempts.push(self.attempt(branch, relaxation, multipliers)?);
            }
            hints
                .newton
                .record(attempts[before..].iter().any(|attempt| attempt.nearness > NEAR_MISS));
        }
        Ok(())
    }

    /// How much splitting a symbol would raise the least value of the loaded combination.
    fn score(&self, symbol: usize) -> f64 {
        let (space, size) =
            (&self.models.space, |index| self.models.coefficient(COMBINED, index).abs());
        if space.degree == 1 {
            return size(1 + symbol);
        }
        let curvature: f64 = (0..space.symbols).map(|other| size(space.pair(symbol, other))).sum();

        curvature + size(space.pair(symbol, symbol)) + SLOPE_WEIGHT * size(1 + symbol)
    }

    /// Cuts off the slabs on which the loaded combination is positive, if they are large enough.
    fn cut_by(
        &mut self,
        branch: &mut Branch,
        relaxation: &Relaxation,
        multipliers: &[(usize, f64)],
    ) {
        let deficit = -self.models.minimum(COMBINED, None);
        let (mut cuts, mut kept): (Vec<Cut>, f64) = (Vec::new(), 1.0);
        for (symbol, &var) in relaxation.symbols.iter().enumerate() {
            let (slope, range) =
                (self.models.coefficient(COMBINED, 1 + symbol), branch.trail.boxes[var]);
            if deficit < MOST_DEFICIT * slope.abs() && range.width() > THINNEST * range.mag() {
                // The sum is positive where slope · u exceeds this.
                let level = -self.models.minimum(COMBINED, Some(symbol)) + CUT_ROOM * slope.abs();
                let symbols = Interval::new(f64::NEG_INFINITY, level) / Interval::point(slope);
                let ball = Ball::from(range);
                let wanted = Interval::point(ball.center) + symbols * Interval::point(ball.radius);
                for cut in
                    SIDES.iter().filter_map(|&side| branch.worthwhile(var, side, wanted, GAIN))
                {
                    kept *= 1.0 - (cut.at - range.end(cut.side)).abs() / range.width();
                    cuts.push(cut);
                }
            }
        }
        if kept < 1.0 - VOLUME_GAIN {
            let argument = self.cite_combination(branch, relaxation, multipliers);
            branch.apply_all(&cuts, argument);
        }
    }

    fn cite_combination(
        &self,
        branch: &mut Branch,
        relaxation: &Relaxation,
        multipliers: &[(usize, f64)],
    ) -> Argument {
        let mut variables = Vec::new();
        for &(index, _) in multipliers {
            branch.trail.cite_literal(relaxation.atoms[index]);
            variables.extend(
                branch
                    .compiled
                    .atom(relaxation.atoms[index])
                    .variables
                    .iter()
                    .map(|input| input.index),
            );
        }
        variables.sort_unstable();
        variables.dedup();
        variables.into_iter().for_each(|var| branch.trail.cite_variable(var));
        let atom = |&(index, weight): &(usize, f64)| {
            (relaxation.atoms[index].0, Multiplier::Dyadic(dyadic(weight)))
        };
        let degree = self.models.space.degree as u8;
        let enclosure = if relaxation.is_fitted {
            Enclosure::Fitted(degree)
        } else {
            Enclosure::Taylor(degree)
        };
        Argument::Combine(Combine { atoms: multipliers.iter().map(atom).collect(), enclosure })
    }
}
