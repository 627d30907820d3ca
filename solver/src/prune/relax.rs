//! Refutation by Taylor forms of the selected atoms, alone and in combination.
//!
//! All atoms share one tape, so a common subterm is expanded once. Their linear parts give the
//! multipliers: those of a linear program, or of interval Newton where there are equations.

use super::multipliers::{Row, best_combination, isolating_combinations};
use super::{Backoff, Cut, SIDES};
use crate::compile::Compiled;
use crate::numeric::{Algebra, Ball, Interval, Library, Models, Space, dyadic};
use crate::search::{Conflict, Engine};
use crate::tape::{Op, Tape};
use deltacert_certs::{Argument, Combine, Enclosure, Multiplier};
use deltacert_spec::{NodeId, Relation};
use std::sync::Arc;

/// The atoms of a selection that are more than bounds, ready for Taylor forms.
pub struct Relaxation {
    atoms: Vec<NodeId>,
    tape: Tape,
    /// For each operation, a bit for each atom that needs it. The last bit is for all the rest.
    users: Vec<u64>,
    /// The variable of each symbol, in increasing order.
    pub symbols: Vec<usize>,
    /// The forms to try, from the cheapest.
    spaces: Vec<Arc<Space>>,
}

/// What a box passes on to its parts.
#[derive(Clone, Default)]
pub struct Hints {
    /// The atoms that hold on the whole box.
    entailed: u64,
    /// The combination that came closest to refuting it.
    multipliers: Vec<(usize, f64)>,
    /// How much splitting each symbol would help that combination, if there is one.
    pub scores: Vec<f64>,
    program: Backoff,
    newton: Backoff,
}

/// A cut must remove this share of the box, since the checker pays for it as for a conflict.
const VOLUME_GAIN: f64 = 0.4;

/// The most coefficients that the models of all operations may have, well within the checker's.
const MOST_COEFFICIENTS: usize = 1 << 21;

/// Interval Newton is for at most this many equations.
const MOST_NEWTON: usize = 60;

/// The linear part of a model loses nothing, so it counts little against the quadratic part in
/// the choice of a split.
const SLOPE_WEIGHT: f64 = 0.1;

/// A higher degree is tried only if it would refute the box by removing this share of the error.
const REMOVABLE_ERROR: f64 = 0.8;

const fn bit(atom: usize) -> u64 {
    1 << if atom < 63 { atom } else { 63 }
}

fn slot(position: usize) -> usize {
    Models::FIRST_SLOT + 1 + position
}

/// The slot of the combination that is being tried.
const COMBINED: usize = Models::FIRST_SLOT;

impl Relaxation {
    pub fn new(compiled: &Compiled, atoms: &[NodeId], boxes: &[Interval]) -> Option<Relaxation> {
        let atoms: Vec<NodeId> = atoms.iter().copied().filter(|&node| !compiled.atom(node).is_bound()).collect();
        if atoms.iter().all(|&node| compiled.atom(node).is_linear) {
            return None;
        }
        let root = |&node: &NodeId| {
            let tape = &compiled.atom(node).tape;
            tape.terms[tape.outputs[0]]
        };
        let tape = Tape::new(&compiled.problem.terms, &atoms.iter().map(root).collect::<Vec<_>>(), Library::Fast);
        let mut users = vec![0; tape.ops.len()];
        tape.outputs.iter().enumerate().for_each(|(atom, &output)| users[output] |= bit(atom));
        for (position, op) in tape.ops.iter().enumerate().rev() {
            op.arguments().for_each(|argument| users[argument] |= users[position]);
        }
        let mut symbols: Vec<usize> =
            tape.variables().map(|(var, _)| var).filter(|&var| boxes[var].width() > 0.0).collect();
        symbols.sort_unstable();
        let degrees: &[usize] = match symbols.len() {
            ..=3 => &[3],
            4..=9 => &[2, 3],
            10..=16 => &[2],
            _ => &[1],
        };
        let fits = |&&degree: &&usize| {
            let size = Space::count_monomials(degree, symbols.len());
            size <= Space::MOST_MONOMIALS && (size + 16) * tape.ops.len() <= MOST_COEFFICIENTS
        };
        let spaces: Vec<_> =
            degrees.iter().filter(fits).map(|&degree| Space::shared(degree, symbols.len(), 0)).collect();
        (!spaces.is_empty()).then_some(Relaxation { atoms, tape, users, symbols, spaces })
    }
}

/// A combination of atoms, by their indices, and how near it is to refuting the box: 0 is there,
/// and −1 is as far as it is from its largest value.
struct Attempt {
    multipliers: Vec<(usize, f64)>,
    nearness: f64,
}

impl Engine<'_> {
    /// Tries to refute the box, or a large part of it.
    pub fn prune_relaxation(&mut self, relaxation: &Relaxation, hints: &mut Hints) -> Result<(), Conflict> {
        hints.scores.clear();
        for space in &relaxation.spaces {
            let Some(best) = self.best_attempt(relaxation, space, hints)? else { return Ok(()) };
            self.load(relaxation, &best.multipliers);
            hints.multipliers = best.multipliers;

            if self.models.minimum(COMBINED, None) + REMOVABLE_ERROR * self.models.error(COMBINED) < 0.0 {
                break;
            }
        }
        // A variable that occurs, but not in the polynomial, has gone into the error whole.
        let atoms = hints.multipliers.iter().map(|&(index, _)| self.compiled.atom(relaxation.atoms[index]));
        let occurs = |var: usize| atoms.clone().any(|atom| atom.variables.iter().any(|input| input.index == var));
        let score = |(symbol, &var): (usize, &usize)| match self.score(symbol) {
            0.0 if self.trail.boxes[var].width() > 0.0 && occurs(var) => self.models.error(COMBINED),
            score => score,
        };
        hints.scores.extend(relaxation.symbols.iter().enumerate().map(score));
        self.cut_by(relaxation, &hints.multipliers);
        Ok(())
    }

    /// Tries each atom and some combinations in one form, and returns the nearest miss.
    fn best_attempt(
        &mut self, relaxation: &Relaxation, space: &Arc<Space>, hints: &mut Hints,
    ) -> Result<Option<Attempt>, Conflict> {
        let entailed = hints.entailed;
        self.expand(relaxation, space, entailed);
        let (mut open, mut attempts) = (Vec::new(), Vec::new());
        for (index, &node) in relaxation.atoms.iter().enumerate().filter(|(index, _)| entailed & bit(*index) == 0) {
            let output = slot(relaxation.tape.outputs[index]);
            let is_equation = self.compiled.atom(node).relation == Relation::Equal;
            if !self.models.is_valid(output) {
                continue;
            } else if !is_equation && self.models.range(output).hi < 0.0 {
                hints.entailed |= bit(index) & !bit(63);
                continue;
            }
            let sign = if is_equation { self.models.coefficient(output, 0).signum() } else { 1.0 };
            attempts.push(self.attempt(relaxation, vec![(index, sign)])?);
            open.push(index);
        }
        if open.len() > 1 {
            self.combine(relaxation, &open, hints, &mut attempts)?;
        }
        Ok(attempts.into_iter().max_by(|a, b| a.nearness.total_cmp(&b.nearness)))
    }

    /// Computes the models of all operations that some open atom needs.
    fn expand(&mut self, relaxation: &Relaxation, space: &Arc<Space>, entailed: u64) {
        let Relaxation { tape, users, symbols, .. } = relaxation;
        self.models.prepare(space, slot(tape.ops.len()));
        let cost = 30 + space.product_cost() as u64 / 2;
        for (position, op) in tape.ops.iter().enumerate().filter(|(position, _)| users[*position] & !entailed != 0) {
            if let Op::Var(var) = *op {
                let ball = Ball::from(self.trail.boxes[var]);
                match symbols.binary_search(&var) {
                    Ok(symbol) if ball.radius.is_finite() => self.models.set_variable(slot(position), ball, 1 + symbol),
                    _ => self.models.set_constant(slot(position), ball),
                }
            }
            tape.model(position, &mut self.models, slot);
            self.scratch.work += cost;
        }
    }

    fn load(&mut self, relaxation: &Relaxation, multipliers: &[(usize, f64)]) {
        let terms =
            multipliers.iter().map(|&(index, weight)| (Ball::exact(weight), slot(relaxation.tape.outputs[index])));
        self.models.sum(COMBINED, terms);
    }

    fn attempt(&mut self, relaxation: &Relaxation, multipliers: Vec<(usize, f64)>) -> Result<Attempt, Conflict> {
        self.load(relaxation, &multipliers);
        let minimum = self.models.minimum(COMBINED, None);
        if minimum > 0.0 && self.models.is_valid(COMBINED) {
            let argument = self.cite_combination(relaxation, &multipliers);
            return Err(self.conflict(argument));
        }
        let nearness = minimum / (self.models.range(COMBINED).hi - minimum);
        Ok(Attempt { multipliers, nearness: if nearness.is_nan() { f64::NEG_INFINITY } else { nearness } })
    }

    /// Tries combinations of several atoms: the inherited one, a linear program's, and Newton's.
    fn combine(
        &mut self, relaxation: &Relaxation, open: &[usize], hints: &mut Hints, attempts: &mut Vec<Attempt>,
    ) -> Result<(), Conflict> {
        hints.multipliers.retain(|(index, _)| open.contains(index));
        if hints.multipliers.len() > 1 {
            attempts.push(self.attempt(relaxation, std::mem::take(&mut hints.multipliers))?);
        }
        let symbols = relaxation.symbols.len();
        let row = |&index: &usize| {
            let output = slot(relaxation.tape.outputs[index]);
            let terms = (0..symbols).map(|symbol| (symbol, self.models.coefficient(output, 1 + symbol)));
            let rest = self.models.range_without(output, symbols);
            let is_equation = self.compiled.atom(relaxation.atoms[index]).relation == Relation::Equal;
            // Quadratic terms partly cancel in a sum, so only half of them is held against a row.
            let slack = 0.5 * (self.models.error(output) + rest.width() / 2.0);
            Row { constant: rest.mid(), terms: terms.filter(|(_, c)| *c != 0.0).collect(), slack, is_equation }
        };
        let rows: Vec<Row> = open.iter().map(row).collect();
        let sparse = |dense: Vec<f64>| -> Vec<(usize, f64)> {
            let weights = open.iter().zip(dense).filter(|(_, weight)| weight.is_normal());
            weights.map(|(&index, weight)| (index, f64::from_bits(weight.to_bits() & !0xF_FFFF))).collect()
        };
        let centre_fails = |row: &Row| (if row.is_equation { row.constant.abs() } else { row.constant }) > row.slack;
        if rows.iter().any(centre_fails) && hints.program.is_due() {
            self.scratch.work += (10_000 + 100 * rows.len() * symbols) as u64;
            let multipliers = best_combination(&rows, &vec![Interval::UNIT; symbols]).map(|(dense, _)| sparse(dense));
            let multipliers = multipliers.filter(|multipliers| multipliers.len() > 1);
            hints.program.record(multipliers.is_some());
            attempts.extend(multipliers.map(|multipliers| self.attempt(relaxation, multipliers)).transpose()?);
        }
        let equations = rows.iter().filter(|row| row.is_equation).count();
        if (2..=MOST_NEWTON).contains(&equations) && hints.newton.is_due() {
            self.scratch.work += (4 * equations * equations * (symbols + rows.len())) as u64;
            let before = attempts.len();
            for mut multipliers in isolating_combinations(&rows, symbols).into_iter().map(sparse) {
                self.load(relaxation, &multipliers);
                let sign = self.models.coefficient(COMBINED, 0).signum();
                multipliers.iter_mut().for_each(|(_, weight)| *weight *= sign);
                attempts.push(self.attempt(relaxation, multipliers)?);
            }
            hints.newton.record(attempts[before..].iter().any(|attempt| attempt.nearness > -0.3));
        }
        Ok(())
    }

    /// How much splitting a symbol would raise the least value of the loaded combination.
    fn score(&self, symbol: usize) -> f64 {
        let (space, size) = (&self.models.space, |index| self.models.coefficient(COMBINED, index).abs());
        if space.degree == 1 {
            return size(1 + symbol);
        }
        let curvature: f64 = (0..space.symbols).map(|other| size(space.pair(symbol, other))).sum();

        curvature + size(space.pair(symbol, symbol)) + SLOPE_WEIGHT * size(1 + symbol)
    }

    /// Cuts off the slabs on which the loaded combination is positive, if they are large enough.
    fn cut_by(&mut self, relaxation: &Relaxation, multipliers: &[(usize, f64)]) {
        let deficit = -self.models.minimum(COMBINED, None);
        let (mut cuts, mut kept): (Vec<Cut>, f64) = (Vec::new(), 1.0);
        for (symbol, &var) in relaxation.symbols.iter().enumerate() {
            let (slope, range) = (self.models.coefficient(COMBINED, 1 + symbol), self.trail.boxes[var]);
            if deficit < 1.8 * slope.abs() && range.width() > 1e-9 * range.mag() {
                // The sum is positive where slope · u exceeds this.
                let level = -self.models.minimum(COMBINED, Some(symbol)) + 1e-5 * slope.abs();
                let symbols = Interval::new(f64::NEG_INFINITY, level) / Interval::point(slope);
                let ball = Ball::from(range);
                let wanted = Interval::point(ball.center) + symbols * Interval::point(ball.radius);
                for cut in SIDES.iter().filter_map(|&side| self.worthwhile(var, side, wanted, 0.05)) {
                    kept *= 1.0 - (cut.at - range.end(cut.side)).abs() / range.width();
                    cuts.push(cut);
                }
            }
        }
        if kept < 1.0 - VOLUME_GAIN {
            let argument = self.cite_combination(relaxation, multipliers);
            self.apply_all(&cuts, argument);
        }
    }

    fn cite_combination(&mut self, relaxation: &Relaxation, multipliers: &[(usize, f64)]) -> Argument {
        let mut variables = Vec::new();
        for &(index, _) in multipliers {
            self.trail.cite_literal(relaxation.atoms[index]);
            variables.extend(self.compiled.atom(relaxation.atoms[index]).variables.iter().map(|input| input.index));
        }
        variables.sort_unstable();
        variables.dedup();
        variables.into_iter().for_each(|var| self.trail.cite_variable(var));
        let atom = |&(index, weight): &(usize, f64)| (relaxation.atoms[index].0, Multiplier::Dyadic(dyadic(weight)));
        let enclosure = Enclosure::Taylor(self.models.space.degree as u8);
        Argument::Combine(Combine { atoms: multipliers.iter().map(atom).collect(), enclosure })
    }
}
