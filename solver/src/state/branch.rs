//! One thread's place in the search, and the ways in which an operator narrows its box.

use super::{Conflict, Premises, Reason, Run, Trail};
use crate::compile::{Compiled, IntegralCode, InvariantCode, Scratch};
use crate::numeric::Interval;
use deltacert_certs::{Argument, Side};

pub const SIDES: [Side; 2] = [Side::Lower, Side::Upper];

/// A proposed bound.
#[derive(Clone, Copy, Debug)]
pub struct Cut {
    pub var: usize,
    pub side: Side,
    pub at: f64,
}

/// No bound is derived beyond this size, so that bounds which chase each other come to rest.
pub const LARGEST_BOUND: f64 = 1e150;

/// The largest integer whose neighbours are all doubles.
pub const LARGEST_INTEGER: f64 = 9e15;

/// A variable takes any gain this many times in a round. After that a gain must be substantial,
/// so that a slow convergence is left to splitting.
const FREE_NARROWINGS: u32 = 4;
const SUBSTANTIAL: f64 = 0.1;

/// A range below this share of δ is narrow enough. Converging on zero could take a thousand
/// halvings, and helps nobody.
const NEGLIGIBLE: f64 = 1e-9;

pub struct Branch<'a> {
    pub run: &'a Run<'a>,
    pub compiled: &'a Compiled<'a>,
    pub trail: Trail,
    /// The number of splits above this branch. `None` is the Boolean search, in which atoms that
    /// have no value yet are tested too.
    pub depth: Option<usize>,
    /// Buffers, and the count of all work done on this branch.
    pub scratch: Scratch,
    /// For each variable, the round in which it was last narrowed, and how often in that round.
    narrowings: Vec<(u32, u32)>,
    round: u32,
}

impl<'a> Branch<'a> {
    /// A branch with nothing known, and room for `spare` nodes that the formula does not have.
    pub fn new(run: &'a Run<'a>, spare: usize) -> Branch<'a> {
        let problem = run.compiled.problem;
        Branch::with_trail(run, Trail::new(problem.nodes.len() + spare, problem.variables.len()))
    }

    fn with_trail(run: &'a Run<'a>, trail: Trail) -> Branch<'a> {
        let narrowings = vec![(0, 0); trail.boxes.len()];
        Branch {
            run,
            compiled: run.compiled,
            trail,
            depth: None,
            scratch: Scratch::default(),
            narrowings,
            round: 0,
        }
    }

    /// A copy for another thread.
    pub fn fork(&self) -> Branch<'a> {
        Branch { depth: self.depth, ..Branch::with_trail(self.run, self.trail.clone()) }
    }

    /// Gives every variable its free narrowings again, as after a decision or a split.
    pub fn next_round(&mut self) {
        self.round += 1;
    }

    pub fn active_invariants<'i>(&self, integral: &'i IntegralCode) -> Vec<&'i InvariantCode> {
        integral.invariants.iter().filter(|invariant| self.trail.is_true(invariant.node)).collect()
    }

    /// Cites all that an argument about an integral and these invariants can rest on.
    pub fn cite_integral(&mut self, integral: &IntegralCode, invariants: &[&InvariantCode]) {
        self.trail.cite_literal(integral.node);
        integral.variables().for_each(|var| self.trail.cite_variable(var));
        for invariant in invariants {
            self.trail.cite_literal(invariant.node);
            invariant.body.constants.iter().for_each(|&var| self.trail.cite_variable(var));
            invariant.body.switches.iter().for_each(|&switch| self.trail.cite_literal(switch));
        }
    }

    /// The cut that moves one end of `var` towards `wanted`, if it removes at least `least` of
    /// the range. It is rounded for an integer, and stops at the other end.
    pub fn worthwhile(&self, var: usize, side: Side, wanted: Interval, least: f64) -> Option<Cut> {
        let (range, mut at) = (self.trail.boxes[var], wanted.end(side));
        if self.compiled.is_integer[var] {
            at = if side == Side::Lower { at.ceil() } else { at.floor() };
            (at.abs() < LARGEST_INTEGER).then_some(())?;
        }
        let (at, old) = (at.clamp(range.lo, range.hi), range.end(side));
        let (round, count) = self.narrowings[var];
        let least = if round == self.round && count >= FREE_NARROWINGS {
            least.max(SUBSTANTIAL)
        } else {
            least
        };
        let scale = if range.is_bounded() { range.width() } else { 1.0 + old.abs() };
        let enough = old.is_infinite() || (at - old).abs() > least * scale;
        let pointless = least >= SUBSTANTIAL && scale < NEGLIGIBLE * self.run.delta;
        (enough && !pointless && at.abs() < LARGEST_BOUND).then_some(Cut { var, side, at })
    }

    /// The part of a variable's range that a cut removes, with the cut's own point if it is real.
    pub fn slab(&self, Cut { var, side, at }: Cut) -> Interval {
        let step = if self.compiled.is_integer[var] { 1.0 } else { 0.0 };
        self.trail.boxes[var]
            .with_end(side.opposite(), if side == Side::Lower { at - step } else { at + step })
    }

    pub fn apply(&mut self, Cut { var, side, at }: Cut, reason: Reason, premises: Premises) {
        let (round, count) = self.narrowings[var];
        self.narrowings[var] = (self.round, if round == self.round { count + 1 } else { 1 });
        // Two cuts that were found together may cross. Then the second stops at the first.
        let range = self.trail.boxes[var];
        let at = at.clamp(range.lo, range.hi);
        if at != range.end(side) {
            self.trail.narrow(var, side, at, reason, premises);
        }
    }

    /// Applies cuts that one argument justifies, from what has just been cited.
    pub fn apply_all(&mut self, cuts: &[Cut], argument: Argument) {
        let (reason, premises) = (Reason::Argument(argument.into()), self.trail.cited());
        cuts.iter().for_each(|&cut| self.apply(cut, reason.clone(), premises.clone()));
    }

    /// The conflict that an argument shows, from what has just been cited.
    pub fn conflict(&mut self, argument: Argument) -> Conflict {
        Conflict { reason: Reason::Argument(argument.into()), premises: self.trail.cited() }
    }
}
