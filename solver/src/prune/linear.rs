//! Farkas' lemma over subterms: each atom is linear in its summands, whatever they are.
//!
//! This refutes large linear parts at once, works on unbounded boxes, and settles ties between
//! strict and weak inequalities. For all that, the terms must cancel exactly, so the multipliers
//! of the linear program are made exact before they are used.

use super::Operator;
use super::multipliers::{Row, best_combination};
use crate::compile::Judgement;
use crate::numeric::{Interval, decimal};
use crate::state::{Backoff, Branch, Conflict, Selection};
use crate::tape::Inputs;
use deltacert_certs::{Argument, Combine, Enclosure, Fraction, Multiplier, Side};
use deltacert_spec::number::bits;
use deltacert_spec::{NodeId, Relation, Sum, Term, TermId};
use rug::Rational;
use std::collections::BTreeMap;

/// A larger program would take longer than the search that it might save.
const MOST_ROWS: usize = 4000;

/// Beyond this, products of multipliers and coefficients may not be exact in the checker.
const MOST_BITS: usize = 300;

/// The head start of a strict atom in the linear program, so that it finds ties.
const STRICTNESS: f64 = 1e-6;

/// The linear program takes about this many nanoseconds to set up, and for each entry of its table.
const PROGRAM_WORK: [usize; 2] = [20_000, 30];

/// A best combination that is positive by less than this is rounding error.
const LEAST_VALUE: f64 = 1e-12;

/// A summand was meant to cancel if less than this share of its parts is left.
const CANCELLED: f64 = 1e-7;

#[derive(Default)]
pub struct Linear {
    backoff: Backoff,
}

impl Operator for Linear {
    fn begin(&mut self) {
        *self = Linear::default();
    }

    fn on_box(&mut self, branch: &mut Branch, selection: &Selection) -> Result<(), Conflict> {
        if !selection.has_linear_part(branch.compiled) || !self.backoff.is_due() {
            return Ok(());
        }
        let refuted = refute_linear(branch, &selection.atoms);
        self.backoff.record(refuted.is_err());
        refuted
    }

    fn fork(&self) -> Box<dyn Operator> {
        Box::new(Linear::default())
    }
}

/// Looks for a combination of `atoms` that the box refutes.
fn refute_linear(branch: &mut Branch, atoms: &[NodeId]) -> Result<(), Conflict> {
    let mut columns: BTreeMap<TermId, usize> = BTreeMap::new();
    let (mut nodes, mut rows, mut ranges) = (Vec::new(), Vec::new(), Vec::new());
    for &node in atoms {
        let atom = branch.compiled.atom(node);
        let judgement = atom.judge(Inputs::variables(&branch.trail.boxes), &mut branch.scratch);
        if judgement == Judgement::Entailed {
            continue;
        }
        let terms = atom.summands.iter().map(|summand| {
            let column = *columns.entry(atom.tape.terms[summand.position]).or_insert_with(|| {
                ranges.push(branch.scratch.images[summand.position].range);
                ranges.len() - 1
            });
            (column, summand.ball.center)
        });
        let terms: Vec<(usize, f64)> = terms.collect();
        let size = terms.iter().map(|(_, coefficient)| coefficient.abs()).fold(0.0, f64::max);
        let slack = if atom.relation == Relation::Less { -STRICTNESS * size } else { 0.0 };
        rows.push(Row {
            constant: atom.constant.mid(),
            terms,
            slack,
            is_equation: atom.relation == Relation::Equal,
        });
        nodes.push(node);
    }
    if !(2..=MOST_ROWS).contains(&rows.len())
        || nodes.iter().all(|&node| branch.compiled.atom(node).is_bound())
    {
        return Ok(());
    }
    branch.scratch.work +=
        (PROGRAM_WORK[0] + PROGRAM_WORK[1] * rows.len() * (rows.len() + ranges.len())) as u64;
    let Some((multipliers, _)) =
        best_combination(&rows, &ranges).filter(|(_, value)| *value > LEAST_VALUE)
    else {
        return Ok(());
    };
    let used: Vec<(NodeId, f64)> =
        nodes.into_iter().zip(multipliers).filter(|(_, weight)| *weight != 0.0).collect();
    confirm_linear(branch, &used, |term| columns.get(&term).map(|&column| ranges[column]))
}

/// Makes the multipliers exact, and bounds their combination in exact arithmetic.
pub(super) fn confirm_linear(
    branch: &mut Branch,
    used: &[(NodeId, f64)],
    range: impl Fn(TermId) -> Option<Interval>,
) -> Result<(), Conflict> {
    let (compiled, terms) = (branch.compiled, &branch.compiled.problem.terms);
    let sum = |&(node, _): &(NodeId, f64)| {
        let tape = &compiled.atom(node).tape;
        terms.sum(tape.terms[tape.outputs[0]])
    };
    let sums: Vec<Sum> = used.iter().map(sum).collect();
    let weights =
        exact_multipliers(&sums, &used.iter().map(|(_, weight)| *weight).collect::<Vec<_>>());
    let (mut total, mut atoms, mut strict) = (Sum::default(), Vec::new(), false);
    for ((&(node, _), sum), weight) in
        used.iter().zip(sums).zip(weights).filter(|(_, weight)| *weight != 0)
    {
        let relation = compiled.atom(node).relation;
        let is_long = |number: &Rational| bits(number) > MOST_BITS;
        if (weight < 0 && relation != Relation::Equal)
            || is_long(&weight)
            || sum.summands.values().any(is_long)
        {
            return Ok(());
        }
        strict |= relation == Relation::Less;
        total.constant += sum.constant * &weight;
        sum.summands.into_iter().for_each(|(term, coefficient)| {
            *total.summands.entry(term).or_default() += coefficient * &weight
        });
        if is_long(&total.constant) {
            return Ok(());
        }
        atoms.push((node.0, Multiplier::Fraction(Fraction(weight))));
    }
    total.summands.retain(|_, coefficient| *coefficient != 0);
    let side = |coefficient: &Rational| if *coefficient > 0 { Side::Lower } else { Side::Upper };
    let least = |(&term, coefficient): (&TermId, &Rational)| {
        Some(Rational::from_f64(range(term)?.end(side(coefficient)))? * coefficient)
    };
    let bound = total
        .summands
        .iter()
        .map(least)
        .sum::<Option<Rational>>()
        .map(|bound| bound + &total.constant);
    if atoms.is_empty() || !bound.is_some_and(|bound| bound > 0 || (strict && bound == 0)) {
        return Ok(());
    }
    atoms.iter().for_each(|(node, _)| branch.trail.cite_literal(NodeId(*node)));
    for (&term, coefficient) in &total.summands {
        match terms.get(term) {
            Term::Var(var) => branch.trail.cite_bound(var.index(), side(coefficient)),
            _ => terms
                .variables([term])
                .into_iter()
                .for_each(|var| branch.trail.cite_variable(var.index())),
        }
    }
    Err(branch.conflict(Argument::Combine(Combine { atoms, enclosure: Enclosure::Natural })))
}

/// Multipliers near `approximate` under which the summands that nearly cancel do so exactly.
fn exact_multipliers(sums: &[Sum], approximate: &[f64]) -> Vec<Rational> {
    type Equation = BTreeMap<usize, Rational>;
    let mut columns: BTreeMap<TermId, Equation> = BTreeMap::new();
    for (row, sum) in sums.iter().enumerate() {
        for (&term, coefficient) in
            sum.summands.iter().filter(|(_, coefficient)| **coefficient != 0)
        {
            columns.entry(term).or_default().insert(row, coefficient.clone());
        }
    }
    let cancels = |equation: &Equation| {
        let parts =
            equation.iter().map(|(&row, coefficient)| coefficient.to_f64() * approximate[row]);
        parts.clone().sum::<f64>().abs() <= CANCELLED * parts.map(f64::abs).sum::<f64>()
    };
    // Gaussian elimination: each pivot is a multiplier, as a combination of later ones.
    let mut pivots: Vec<(usize, Equation)> = Vec::new();
    for mut equation in columns.into_values().filter(cancels) {
        for (pivot, value) in &pivots {
            let Some(factor) = equation.remove(pivot) else { continue };
            value.iter().for_each(|(&row, c)| {
                *equation.entry(row).or_default() += Rational::from(c * &factor)
            });
            equation.retain(|_, coefficient| *coefficient != 0);
        }
        if let Some((pivot, lead)) =
            equation.pop_first().filter(|(_, lead)| bits(lead) <= 2 * MOST_BITS)
        {
            pivots.push((pivot, equation.into_iter().map(|(row, c)| (row, -c / &lead)).collect()));
        }
    }
    let largest = approximate.iter().map(|weight| weight.abs()).fold(0.0, f64::max);
    let mut weights: Vec<Rational> =
        approximate.iter().map(|weight| decimal(weight / largest)).collect();
    for (pivot, value) in pivots.into_iter().rev() {
        weights[pivot] = value.into_iter().map(|(row, c)| c * &weights[row]).sum();
    }
    weights
}
