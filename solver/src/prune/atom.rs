//! Pruning by one atom: directly for a variable that it is linear in, and by HC4 for the others.

use super::Operator;
use crate::compile::{AtomCode, Judgement};
use crate::numeric::Interval;
use crate::state::{Backoff, Branch, Conflict, Cut, Reason, SIDES};
use crate::tape::{Inputs, Op, each_with_rest};
use deltacert_certs::{Literal, Side};
use deltacert_spec::{NodeId, Relation};

/// The least share of a range worth cutting by a linear atom, and by a nonlinear one, whose cut
/// costs both programs another evaluation.
const LINEAR_GAIN: f64 = 1e-6;
const NONLINEAR_GAIN: f64 = 0.05;

/// In a box tree, an atom with a longer tape than this is tried less often while it gives nothing.
const LONG_TAPE: usize = 24;

/// HC4's bound is moved back by these shares of the range in turn, until the slab is refuted. The
/// first covers rounding, and the second what a forward pass loses against a backward one.
const MARGINS: [f64; 2] = [1e-13, 1e-3];

/// And by this share of its own size, for the rounding of the backward pass.
const ROUNDING: f64 = 1e-14;

/// About the nanoseconds that the backward pass takes for one operation.
const PROJECTION_WORK: u64 = 20;

#[derive(Clone)]
pub struct Atoms {
    /// For each node, how often it has given nothing.
    backoffs: Vec<Backoff>,
}

impl Atoms {
    pub fn new(nodes: usize) -> Atoms {
        Atoms { backoffs: vec![Backoff::default(); nodes] }
    }

    fn prune(&mut self, branch: &mut Branch, node: NodeId) -> Result<(), Conflict> {
        let atom = branch.compiled.atom(node);
        let rationed = branch.depth.is_some() && atom.tape.ops.len() > LONG_TAPE && !atom.is_linear;
        if rationed && !self.backoffs[node.index()].is_due() {
            return Ok(());
        }
        let before = branch.trail.entries.len();
        let result = revise(branch, node, atom);
        self.backoffs[node.index()].record(result.is_err() || branch.trail.entries.len() > before);
        result
    }
}

impl Operator for Atoms {
    fn on_atom(&mut self, branch: &mut Branch, node: NodeId) -> Result<(), Conflict> {
        match branch.trail.values[node.index()] {
            Some(true) => return self.prune(branch, node),
            Some(false) => {}
            None => test_atom(branch, node),
        }
        Ok(())
    }

    fn fork(&self) -> Box<dyn Operator> {
        Box::new(self.clone())
    }
}

/// Makes an atom that has no value yet false, if the box refutes it.
fn test_atom(branch: &mut Branch, node: NodeId) {
    let atom = branch.compiled.atom(node);
    if let Judgement::Refuted { negated } =
        atom.judge(Inputs::variables(&branch.trail.boxes), &mut branch.scratch)
    {
        cite_atom(branch, node, negated, None);
        let premises = branch.trail.cited();
        branch.trail.assign(
            Literal { node: node.0, value: false },
            Reason::Atom { node, negated },
            premises,
        );
    }
}

fn revise(branch: &mut Branch, node: NodeId, atom: &AtomCode) -> Result<(), Conflict> {
    match atom.judge(Inputs::variables(&branch.trail.boxes), &mut branch.scratch) {
        Judgement::Refuted { negated } => {
            cite_atom(branch, node, negated, None);
            return Err(Conflict {
                reason: Reason::Atom { node, negated },
                premises: branch.trail.cited(),
            });
        }
        Judgement::Entailed => return Ok(()),
        Judgement::Open => {}
    }
    let mut ranges = std::mem::take(&mut branch.scratch.ranges);
    if atom.is_linear {
        ranges.resize(ranges.len().max(atom.tape.ops.len()), Interval::ENTIRE);
    } else {
        branch.scratch.work += PROJECTION_WORK * atom.tape.weight;
        atom.tape.project(
            &branch.scratch.images,
            atom.target(),
            &mut ranges,
            &mut branch.scratch.partial_sums,
        );
    }
    let (images, buffer) = (&branch.scratch.images, &mut branch.scratch.partial_sums);
    each_with_rest(
        atom.constant,
        &atom.summands,
        |position| images[position].range,
        buffer,
        |summand, rest| {
            let input =
                || atom.variables.binary_search_by_key(&summand.position, |input| input.position);
            if matches!(atom.tape.ops[summand.position], Op::Var(_))
                && input().is_ok_and(|i| atom.variables[i].coefficient.is_some())
            {
                ranges[summand.position] = (atom.target() - rest) / summand.coefficient;
            }
        },
    );
    for input in &atom.variables {
        for side in SIDES {
            match input.coefficient {
                Some(coefficient) => {
                    cut_linear(branch, node, input.index, side, coefficient, ranges[input.position])
                }
                None => cut_nonlinear(branch, node, input.index, side, ranges[input.position]),
            }
        }
    }
    branch.scratch.ranges = ranges;
    Ok(())
}

/// The checker computes this bound just as we did, so it needs no confirmation.
fn cut_linear(
    branch: &mut Branch,
    node: NodeId,
    var: usize,
    side: Side,
    coefficient: Interval,
    wanted: Interval,
) {
    let atom = branch.compiled.atom(node);
    let Some(cut) =
        branch.worthwhile(var, side, wanted, if atom.is_bound() { 0.0 } else { LINEAR_GAIN })
    else {
        // A bound that is stated outright is always taken, however little it gains.
        let (range, at) = (branch.trail.boxes[var], wanted.end(side));
        if atom.is_bound() && !branch.compiled.is_integer[var] && range.lo < at && at < range.hi {
            take_linear(branch, node, Cut { var, side, at }, coefficient);
        }
        return;
    };
    take_linear(branch, node, cut, coefficient);
}

fn take_linear(branch: &mut Branch, node: NodeId, cut: Cut, coefficient: Interval) {
    let negated = (coefficient.lo > 0.0) == (cut.side == Side::Lower);
    debug_assert!(!negated || branch.compiled.atom(node).relation == Relation::Equal);
    cite_atom(branch, node, negated, Some(cut.var));
    let premises = branch.trail.cited();
    branch.apply(cut, Reason::Atom { node, negated }, premises);
}

/// Backs off a little from HC4's bound, and confirms that the atom fails on the slab.
fn cut_nonlinear(branch: &mut Branch, node: NodeId, var: usize, side: Side, wanted: Interval) {
    let (atom, range) = (branch.compiled.atom(node), branch.trail.boxes[var]);
    let scale = range.width().min(1.0 + wanted.end(side).abs());
    for margin in MARGINS {
        let Some(cut) =
            branch.worthwhile(var, side, wanted.pad(ROUNDING, margin * scale), NONLINEAR_GAIN)
        else {
            return;
        };
        branch.trail.boxes[var] = branch.slab(cut);
        let judgement = atom.judge(Inputs::variables(&branch.trail.boxes), &mut branch.scratch);
        branch.trail.boxes[var] = range;
        if let Judgement::Refuted { negated } = judgement {
            cite_atom(branch, node, negated, None);
            let premises = branch.trail.cited();
            return branch.apply(cut, Reason::Atom { node, negated }, premises);
        }
    }
}

/// Cites an atom, and the bounds that a lower bound on ± its term needs, but for one variable.
fn cite_atom(branch: &mut Branch, node: NodeId, negated: bool, except: Option<usize>) {
    branch.trail.cite_literal(node);
    for input in
        branch.compiled.atom(node).variables.iter().filter(|input| Some(input.index) != except)
    {
        match input.coefficient {
            Some(c) => branch.trail.cite_bound(
                input.index,
                if (c.lo > 0.0) != negated { Side::Lower } else { Side::Upper },
            ),
            None => branch.trail.cite_variable(input.index),
        }
    }
}
