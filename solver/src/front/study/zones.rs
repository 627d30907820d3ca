//! The cells of a box on which a formula holds throughout, and those on which it fails throughout, by
//! interval arithmetic. The caller has them certified.

use super::Refusal;
use super::paving::{Cell, Opinion, Paving, middle, widest};
use crate::compile::{Compiled, Judgement, Scratch};
use crate::numeric::{Interval, Regularity};
use crate::state::Settings;
use crate::tape::Inputs;
use deltacert_spec::{Node, NodeId, Part, Problem, Sort};

const MOST_CELLS: usize = 20_000;

/// To judge a cell, it is halved at most so many times for each variable of the formula, and so often
/// in all.
const HALVINGS: usize = 2;
const MOST_HALVINGS: usize = 10;

struct Judge<'a> {
    compiled: Compiled<'a>,
    /// The declared ranges of all variables.
    whole: Cell,
    scratch: Scratch,
}

/// Paves the ranges of the variables with these names until a share is left. Also tells if that was done.
pub fn pave(
    problem: &Problem,
    names: &[String],
    aim: f64,
    settings: Settings,
) -> Result<(Paving, bool), Refusal> {
    let is_plain = |node: &Node| matches!(node, Node::And(_) | Node::Or(_) | Node::Atom(_));
    if !problem.nodes.iter().all(is_plain)
        || problem.variables.iter().any(|own| own.sort != Sort::Real)
    {
        return Err(
            "only a formula over real variables can be paved, with no run and no quantifier".into(),
        );
    }
    let compiled = Compiled::new(problem);
    let mut judge = Judge { whole: declared(&compiled), compiled, scratch: Scratch::default() };
    let position = |name: &String| {
        let var = problem.variables.iter().position(|own| *own.name == **name);
        var.filter(|&var| judge.whole[var].width().is_normal())
            .ok_or_else(|| format!("{name} needs a range with two different ends"))
    };
    let axes = names.iter().map(position).collect::<Result<Vec<_>, _>>()?;
    let mut paving = Paving::new(axes.iter().map(|&var| judge.whole[var]).collect());
    let whole = paving.whole.clone();
    let halvings = (HALVINGS * problem.variables.len()).min(MOST_HALVINGS);
    let refined = paving.refine(aim, MOST_CELLS, |cell| {
        settings.check_time().ok()?;
        let mut boxes = judge.whole.clone();
        axes.iter().zip(cell).for_each(|(&var, &range)| boxes[var] = range);
        Some(
            match [true, false]
                .into_iter()
                .find(|&truth| judge.is_always(truth, &mut boxes, halvings))
            {
                Some(true) => Opinion::Holds,
                Some(false) => Opinion::Fails,
                None => Opinion::Open(widest(&whole, cell)),
            },
        )
    });
    Ok((paving, refined.is_some()))
}

/// The range of each variable, rounded outwards.
fn declared(compiled: &Compiled) -> Cell {
    let (problem, mut whole) =
        (compiled.problem, vec![Interval::ENTIRE; compiled.problem.variables.len()]);
    let ranges = problem.assertions.iter().filter(|own| own.origin.part == Part::Range);
    let parts = ranges.filter_map(|own| {
        if let Node::And(parts) = &problem.nodes[own.node.index()] { Some(parts) } else { None }
    });
    for atom in
        parts.flatten().filter_map(|&node| compiled.as_atom(node)).filter(|own| own.is_bound())
    {
        let (input, range) = (atom.variables[0], &mut whole[atom.variables[0].index]);
        let bound = input.coefficient.map(|factor| (atom.target() - atom.constant) / factor);
        *range = range.tighten(bound.unwrap_or(Interval::ENTIRE));
    }
    whole
}

impl Judge<'_> {
    /// Whether the formula has this truth value on all of a box, which may be halved so often.
    fn is_always(&mut self, truth: bool, boxes: &mut Cell, halvings: usize) -> bool {
        let problem = self.compiled.problem;
        let claims = problem
            .assertions
            .iter()
            .filter(|own| own.origin.part != Part::Range)
            .map(|own| own.node);
        let claims = Vec::from_iter(claims);
        if let Some(value) = self.gate(&claims, false, boxes) {
            return value == truth;
        }
        let bounded = |own: &Interval| if own.width().is_normal() { own.width() } else { 0.0 };
        let breadth =
            |var: &usize| bounded(&boxes[*var]) / self.whole[*var].width().max(f64::MIN_POSITIVE);
        let var = (0..boxes.len()).max_by(|a, b| breadth(a).total_cmp(&breadth(b)));
        let Some(var) = var.filter(|var| halvings > 0 && breadth(var) > 0.0) else { return false };
        let (range, at) = (boxes[var], middle(boxes[var]));
        let holds =
            [Interval::new(range.lo, at), Interval::new(at, range.hi)].into_iter().all(|half| {
                boxes[var] = half;
                self.is_always(truth, boxes, halvings - 1)
            });
        boxes[var] = range;
        holds
    }

    /// The value of a disjunction if `decisive` is true, and otherwise that of a conjunction.
    fn gate(&mut self, inputs: &[NodeId], decisive: bool, boxes: &Cell) -> Option<bool> {
        let mut is_open = false;
        for &input in inputs {
            match self.value(input, boxes) {
                Some(value) if value == decisive => return Some(value),
                value => is_open |= value.is_none(),
            }
        }
        (!is_open).then_some(!decisive)
    }

    /// An atom counts only if it has room, so that its proof needs no tie to be settled.
    fn value(&mut self, node: NodeId, boxes: &Cell) -> Option<bool> {
        match &self.compiled.problem.nodes[node.index()] {
            Node::And(inputs) => self.gate(inputs, false, boxes),
            Node::Or(inputs) => self.gate(inputs, true, boxes),
            _ => {
                let atom = self.compiled.atom(node);
                let judgement = atom.judge(Inputs::variables(boxes), &mut self.scratch);
                let image = self.scratch.images[atom.tape.outputs[0]];
                let has_room =
                    !image.range.contains(0.0) || image.regularity == Regularity::Undefined;
                (has_room && judgement != Judgement::Open)
                    .then_some(judgement == Judgement::Entailed)
            }
        }
    }
}
