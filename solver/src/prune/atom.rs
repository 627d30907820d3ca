//! Pruning by one atom: directly for a variable that it is linear in, and by HC4 for the others.

use super::{Cut, SIDES};
use crate::compile::{AtomCode, Judgement};
use crate::numeric::Interval;
use crate::search::{Conflict, Engine, Reason};
use crate::tape::{Inputs, Op, each_with_rest};
use deltacert_certs::{Literal, Side};
use deltacert_spec::{NodeId, Relation};

/// The least share of a range worth cutting by a linear atom, and by a nonlinear one, whose cut
/// costs both programs another evaluation.
const LINEAR_GAIN: f64 = 1e-6;
const NONLINEAR_GAIN: f64 = 0.05;

/// In a box tree, an atom with a longer tape than this is tried less often while it gives nothing.
const LONG_TAPE: usize = 24;

impl Engine<'_> {
    /// Makes an atom that has no value yet false, if the box refutes it.
    pub fn test_atom(&mut self, node: NodeId) {
        let atom = self.compiled.atom(node);
        if let Judgement::Refuted { negated } = atom.judge(Inputs::variables(&self.trail.boxes), &mut self.scratch) {
            self.cite_atom(node, negated, None);
            let premises = self.trail.cited();
            self.trail.assign(Literal { node: node.0, value: false }, Reason::Atom { node, negated }, premises);
        }
    }

    pub fn prune_atom(&mut self, node: NodeId) -> Result<(), Conflict> {
        let atom = self.compiled.atom(node);
        let rationed = self.depth.is_some() && atom.tape.ops.len() > LONG_TAPE && !atom.is_linear;
        if rationed && !self.backoffs[node.index()].is_due() {
            return Ok(());
        }
        let before = self.trail.entries.len();
        let result = self.revise(node, atom);
        self.backoffs[node.index()].record(result.is_err() || self.trail.entries.len() > before);
        result
    }

    fn revise(&mut self, node: NodeId, atom: &AtomCode) -> Result<(), Conflict> {
        match atom.judge(Inputs::variables(&self.trail.boxes), &mut self.scratch) {
            Judgement::Refuted { negated } => {
                self.cite_atom(node, negated, None);
                return Err(Conflict { reason: Reason::Atom { node, negated }, premises: self.trail.cited() });
            }
            Judgement::Entailed => return Ok(()),
            Judgement::Open => {}
        }
        let mut ranges = std::mem::take(&mut self.scratch.ranges);
        if atom.is_linear {
            ranges.resize(ranges.len().max(atom.tape.ops.len()), Interval::ENTIRE);
        } else {
            self.scratch.work += 20 * atom.tape.ops.len() as u64;
            atom.tape.project(&self.scratch.images, atom.target(), &mut ranges, &mut self.scratch.partial_sums);
        }
        let (images, buffer) = (&self.scratch.images, &mut self.scratch.partial_sums);
        each_with_rest(
            atom.constant,
            &atom.summands,
            |position| images[position].range,
            buffer,
            |summand, rest| {
                let input = || atom.variables.binary_search_by_key(&summand.position, |input| input.position);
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
                    Some(coefficient) => self.cut_linear(node, input.index, side, coefficient, ranges[input.position]),
                    None => self.cut_nonlinear(node, input.index, side, ranges[input.position]),
                }
            }
        }
        self.scratch.ranges = ranges;
        Ok(())
    }

    /// The checker computes this bound just as we did, so it needs no confirmation.
    fn cut_linear(&mut self, node: NodeId, var: usize, side: Side, coefficient: Interval, wanted: Interval) {
        let atom = self.compiled.atom(node);
        let Some(cut) = self.worthwhile(var, side, wanted, if atom.is_bound() { 0.0 } else { LINEAR_GAIN }) else {
            // A bound that is stated outright is always taken, however little it gains.
            let (range, at) = (self.trail.boxes[var], wanted.end(side));
            if atom.is_bound() && !self.compiled.is_integer[var] && range.lo < at && at < range.hi {
                self.take_linear(node, Cut { var, side, at }, coefficient);
            }
            return;
        };
        self.take_linear(node, cut, coefficient);
    }

    fn take_linear(&mut self, node: NodeId, cut: Cut, coefficient: Interval) {
        let negated = (coefficient.lo > 0.0) == (cut.side == Side::Lower);
        debug_assert!(!negated || self.compiled.atom(node).relation == Relation::Equal);
        self.cite_atom(node, negated, Some(cut.var));
        let premises = self.trail.cited();
        self.apply(cut, Reason::Atom { node, negated }, premises);
    }

    /// Backs off a little from HC4's bound, and confirms that the atom fails on the slab.
    fn cut_nonlinear(&mut self, node: NodeId, var: usize, side: Side, wanted: Interval) {
        let (atom, range) = (self.compiled.atom(node), self.trail.boxes[var]);
        let scale = range.width().min(1.0 + wanted.end(side).abs());
        for margin in [1e-13, 1e-3] {
            let Some(cut) = self.worthwhile(var, side, wanted.pad(1e-14, margin * scale), NONLINEAR_GAIN) else {
                return;
            };
            self.trail.boxes[var] = self.slab(cut);
            let judgement = atom.judge(Inputs::variables(&self.trail.boxes), &mut self.scratch);
            self.trail.boxes[var] = range;
            if let Judgement::Refuted { negated } = judgement {
                self.cite_atom(node, negated, None);
                let premises = self.trail.cited();
                return self.apply(cut, Reason::Atom { node, negated }, premises);
            }
        }
    }

    /// Cites an atom, and the bounds that a lower bound on ± its term needs, but for one variable.
    fn cite_atom(&mut self, node: NodeId, negated: bool, except: Option<usize>) {
        self.trail.cite_literal(node);
        for input in self.compiled.atom(node).variables.iter().filter(|input| Some(input.index) != except) {
            match input.coefficient {
                Some(c) => {
                    self.trail.cite_bound(input.index, if (c.lo > 0.0) != negated { Side::Lower } else { Side::Upper })
                }
                None => self.trail.cite_variable(input.index),
            }
        }
    }
}
