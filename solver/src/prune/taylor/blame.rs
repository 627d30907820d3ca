//! Advice on splitting where a function has no expansion on the box, as a root has none near 0.
//!
//! Its model is then a mere interval. That error shows in no coefficient, so it is traced back to
//! the symbols of the function's argument.

use super::slot;
use crate::numeric::Models;
use crate::tape::{Op, Tape};

/// Such an error counts this many times, since a split halves it where it would quarter a
/// quadratic term.
const URGENCY: f64 = 4.0;

/// An argument whose own error is above this share of its spread does not tell which symbol is at
/// fault.
const EXACT: f64 = 0.01;

/// Adds to each symbol's score about how much of such errors reaches a combination of outputs.
pub fn blame_flat_functions(
    models: &Models,
    tape: &Tape,
    multipliers: &[(usize, f64)],
    scores: &mut [f64],
) {
    let symbols = scores.len();
    let slopes = |position| (0..symbols).map(move |s| models.coefficient(slot(position), 1 + s));
    let is_flat = |position: usize| {
        matches!(tape.ops[position], Op::Unary(..) | Op::Binary(..))
            && slopes(position).all(|slope| slope == 0.0)
    };
    let Some(first) = (0..tape.ops.len()).find(|&position| is_flat(position)) else { return };
    let range = |position| models.range(slot(position));
    let mut weights = vec![0.0; tape.ops.len()];
    multipliers.iter().for_each(|&(index, weight)| weights[tape.outputs[index]] += weight.abs());
    for (position, op) in tape.ops.iter().enumerate().skip(first).rev() {
        let weight = weights[position];
        match *op {
            _ if !weight.is_normal() => {}
            _ if is_flat(position) => {
                let error = weight * models.error(slot(position));
                blame_arguments(models, op, error, scores);
            }
            Op::Sum(_, ref summands) => {
                summands.iter().for_each(|s| weights[s.position] += weight * s.coefficient.mag())
            }
            Op::Product(a, b) => {
                weights[a] += weight * range(b).mag();
                weights[b] += weight * range(a).mag();
            }
            _ => {
                let gain =
                    range(position).width() / op.arguments().map(|a| range(a).width()).sum::<f64>();
                op.arguments().for_each(|argument| weights[argument] += weight * gain);
            }
        }
    }
}

/// Shares an error out by how much each symbol moves an operation's arguments.
fn blame_arguments(models: &Models, op: &Op, error: f64, scores: &mut [f64]) {
    let spread = |symbol: usize| -> f64 {
        let square = (models.space.degree > 1).then(|| models.space.pair(symbol, symbol));
        let sizes = |argument| {
            square
                .into_iter()
                .chain([1 + symbol])
                .map(move |i| models.coefficient(slot(argument), i).abs())
        };
        op.arguments().flat_map(sizes).sum()
    };
    let total: f64 = (0..scores.len()).map(spread).sum();
    let inherited: f64 = op.arguments().map(|argument| models.error(slot(argument))).sum();
    let share = URGENCY * error / total;
    if share.is_finite() && inherited < EXACT * total {
        scores.iter_mut().enumerate().for_each(|(symbol, score)| *score += share * spread(symbol));
    }
}
