//! The structure of a neural network in a tape: its sigmoids, and its dense layers.

use super::slot;
use crate::numeric::{Layer, nearest};
use crate::tape::{Op, Tape};
use deltacert_spec::Terms;
use deltacert_spec::sigmoid::{Sigmoid, as_sigmoid, through_sigmoids};
use std::collections::{BTreeSet, HashMap};

/// A layer has at least so many inputs and outputs. Smaller ones are quicker as single sums.
const LEAST_WIDTH: usize = 6;

/// A sum joins one of so many latest layers, if it shares this much of that layer's inputs.
const OPEN_LAYERS: usize = 4;
const OVERLAP: f64 = 0.5;

/// How the model of one operation comes about.
pub enum Step {
    /// From its own arguments.
    Plain,
    /// With all sigmoids of the argument at this position: each slot, with its coefficients.
    Sigmoids(usize, Vec<(usize, [f64; 3])>),
    /// With all sums of its layer.
    Layer(Box<Layer>, Vec<usize>),
    /// An earlier step has made it. Or nothing needs it, since it is only a part of a sigmoid.
    Skip,
}

/// The step for each operation, and each sigmoid's argument.
pub struct Network {
    pub steps: Vec<Step>,
    pub arguments: HashMap<usize, usize>,
}

impl Network {
    pub fn new(terms: &Terms, tape: &Tape) -> Network {
        let position = |id| tape.terms.partition_point(|other| *other < id);
        let needed =
            through_sigmoids(terms, &Vec::from_iter(tape.outputs.iter().map(|&at| tape.terms[at])));
        let (mut steps, mut arguments, mut firsts) = (Vec::new(), HashMap::new(), HashMap::new());
        for (at, (id, op)) in tape.terms.iter().zip(&tape.ops).enumerate() {
            steps.push(Step::Skip);
            match as_sigmoid(terms, *id) {
                _ if needed.binary_search(id).is_err() => {}
                Some(Sigmoid { argument, coefficients: c }) if !matches!(op, Op::Constant(_)) => {
                    let argument = position(argument);
                    let first = *firsts.entry(argument).or_insert(at);
                    arguments.insert(at, argument);
                    if first == at {
                        steps[at] = Step::Sigmoids(argument, Vec::new());
                    }
                    if let Step::Sigmoids(_, outputs) = &mut steps[first] {
                        outputs.push((slot(at), c.each_ref().map(nearest)));
                    }
                }
                _ => steps[at] = Step::Plain,
            }
        }
        for (inputs, rows) in layers(tape, &steps) {
            let row = |&at: &usize| match &tape.ops[at] {
                Op::Sum(bias, summands) => (
                    slot(at),
                    bias.ball,
                    summands.iter().map(|s| (s.ball, slot(s.position))).collect(),
                ),
                _ => unreachable!("a layer has only sums"),
            };
            let layer = Layer::new(
                inputs.into_iter().map(slot).collect(),
                &Vec::from_iter(rows.iter().map(row)),
            );
            rows.iter().for_each(|&at| steps[at] = Step::Skip);
            let first = rows[0];
            steps[first] = Step::Layer(layer.into(), rows);
        }
        Network { steps, arguments }
    }

    /// The operations that a step makes, beside its own.
    pub fn companions(&self, position: usize) -> Vec<usize> {
        match &self.steps[position] {
            Step::Sigmoids(_, outputs) => outputs.iter().map(|(out, _)| out - slot(0)).collect(),
            Step::Layer(_, rows) => rows.clone(),
            _ => Vec::new(),
        }
    }
}

/// Groups of sums over about the same inputs, which all come before the first of those sums.
fn layers(tape: &Tape, steps: &[Step]) -> Vec<(BTreeSet<usize>, Vec<usize>)> {
    let mut layers: Vec<(BTreeSet<usize>, Vec<usize>)> = Vec::new();
    for (at, op) in tape.ops.iter().enumerate() {
        let (Op::Sum(_, summands), Step::Plain) = (op, &steps[at]) else { continue };
        // One bound serves all weights, so none may be vague.
        if summands.len() < LEAST_WIDTH || !summands.iter().all(|s| s.ball.center.is_normal()) {
            continue;
        }
        let suits = |(inputs, rows): &&mut (BTreeSet<usize>, Vec<usize>)| {
            let shared = op.arguments().filter(|input| inputs.contains(input)).count();
            shared as f64 >= OVERLAP * inputs.len().max(summands.len()) as f64
                && op.arguments().all(|input| input < rows[0])
        };
        match layers.iter_mut().rev().take(OPEN_LAYERS).find(suits) {
            Some((inputs, rows)) => {
                inputs.extend(op.arguments());
                rows.push(at);
            }
            None => layers.push((op.arguments().collect(), vec![at])),
        }
    }
    layers.retain(|(_, rows)| rows.len() >= LEAST_WIDTH);
    layers
}
