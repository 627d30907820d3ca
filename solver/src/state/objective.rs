//! What a search for an optimum shares between its threads: the best witness, and the cut-off.
//!
//! The search refutes "the objective is as good as the cut-off". Each better witness tightens the
//! cut-off, and whatever was refuted before stays refuted, so one tree proves the last bound.

use crate::compile::{AtomCode, Compiled, Scratch, WORST_COST};
use crate::numeric::{Interval, nearest};
use crate::proof::Proof;
use crate::tape::{Inputs, exact_value};
use deltacert_certs::{Fraction, Witness};
use deltacert_spec::{Node, NodeId, Problem, Relation};
use rug::Rational;
use rug::ops::Pow;
use std::collections::BTreeMap;
use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A cost below minus this counts as unbounded.
const BOTTOMLESS: f64 = 1e100;

/// Bounds are decimals that are this many times finer than the gap between them.
const RESOLUTION: f64 = 1000.0;

/// A witness is worth validating if it gains this share of the gap.
const LEAST_GAIN: f64 = 0.005;

/// With equations to solve, this share of the gap is kept back, for the box that holds a true solution.
pub const ROOM_FOR_PROOF: f64 = 1.0 / 64.0;

/// A larger δ would let the cut-off move the wrong way.
const LARGEST_GAP: (u32, u32) = (1, 2);

/// A *cost* is a value of the objective, negated if that is maximised.
pub struct Objective<'a> {
    /// The variable that bounds the objective.
    pub level: usize,
    /// 1 if the objective is minimised, and otherwise −1.
    pub sign: f64,
    pub delta: &'a Rational,
    /// The gap that is allowed, as a share of the cost, or of 1 if that is more.
    share: Rational,
    /// The point from which to look first.
    pub start: Vec<f64>,
    best: Mutex<Best>,
    /// Lagrange's multipliers for the atoms, at about the best witness.
    multipliers: Mutex<Arc<BTreeMap<NodeId, f64>>>,
    /// The bits of the cut-off and of the best cost, as doubles that are no lower.
    costs: [AtomicU64; 2],
    progress: &'a Mutex<Option<Progress>>,
}

struct Best {
    witness: Option<(Rational, Proof)>,
    cutoff: Rational,
}

/// The bounds on an optimum so far.
#[derive(Clone, Copy)]
pub struct Progress {
    sign: f64,
    costs: Interval,
}

impl fmt::Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, values) =
            if self.sign > 0.0 { ("minimum", self.costs) } else { ("maximum", -self.costs) };
        let short = |value: f64| format!("{value:.6e}").parse::<f64>().unwrap_or(value) + 0.0;
        write!(f, "{name} in [{:?}, {:?}]", short(values.lo), short(values.hi))
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<'a> Objective<'a> {
    /// That of a problem, if it has one, with no witness yet.
    pub fn new(
        problem: &Problem,
        delta: &'a Rational,
        progress: &'a Mutex<Option<Progress>>,
    ) -> Option<Objective<'a>> {
        let (level, is_maximised) = problem.objective()?;
        let is_equation = |node: &Node| matches!(node, Node::Atom(atom) if atom.relation == Relation::Equal && !atom.exact);
        let has_equations =
            !problem.trajectories.is_empty() || problem.nodes.iter().any(is_equation);
        let usable = Rational::from_f64(if has_equations { 1.0 - ROOM_FOR_PROOF } else { 1.0 })?;
        Some(Objective {
            level: level.index(),
            sign: if is_maximised { -1.0 } else { 1.0 },
            delta,
            share: delta.clone().min(LARGEST_GAP.into()) * usable,
            start: Vec::new(),
            multipliers: Mutex::default(),
            best: Mutex::new(Best { witness: None, cutoff: Rational::from_f64(WORST_COST)? }),
            costs: [WORST_COST; 2].map(|cost| AtomicU64::new(cost.to_bits())),
            progress,
        })
    }

    pub fn is_in(&self, atom: &AtomCode) -> bool {
        atom.variables.iter().any(|input| input.index == self.level)
    }

    pub fn worst(&self) -> f64 {
        self.sign * WORST_COST
    }

    /// The level that the search is to refute.
    pub fn cutoff(&self) -> f64 {
        self.sign * f64::from_bits(self.costs[0].load(Relaxed))
    }

    pub fn best_cost(&self) -> f64 {
        f64::from_bits(self.costs[1].load(Relaxed))
    }

    /// How far below a cost the bound may stay.
    pub fn gap(&self, cost: f64) -> f64 {
        self.share.to_f64() * cost.abs().max(1.0)
    }

    pub fn is_gain(&self, cost: f64) -> bool {
        cost < self.best_cost() - LEAST_GAIN * self.gap(cost)
    }

    pub fn multipliers(&self) -> Arc<BTreeMap<NodeId, f64>> {
        lock(&self.multipliers).clone()
    }

    /// Keeps the multipliers of a local optimum, if its cost is about the best.
    pub fn offer_multipliers(&self, cost: f64, multipliers: BTreeMap<NodeId, f64>) {
        if cost < self.best_cost() + LEAST_GAIN * self.gap(cost) {
            *lock(&self.multipliers) = Arc::new(multipliers);
        }
    }

    pub fn is_bottomless(&self) -> bool {
        self.best_cost() < -BOTTOMLESS
    }

    /// The least short decimal that is no lower than a cost.
    pub fn round_up(&self, cost: Rational) -> Rational {
        let places = (self.gap(nearest(&cost)) / RESOLUTION).log10().floor();
        let unit = Rational::from(10).pow(places.clamp(-300.0, 300.0) as i32);
        (cost / &unit).ceil() * unit
    }

    /// The value for a cost, or the cost for a value.
    pub fn oriented(&self, number: Rational) -> Rational {
        if self.sign > 0.0 { number } else { -number }
    }

    /// A cost that a witness surely reaches.
    fn cost(&self, compiled: &Compiled, witness: &Witness) -> Option<Rational> {
        let mut atoms = witness.selected.iter().filter_map(|&node| compiled.as_atom(NodeId(node)));
        let atom = atoms.find(|atom| self.is_in(atom))?;
        let value = |var: usize| {
            if var == self.level { Rational::new() } else { witness.values[var].0.clone() }
        };
        let cost = exact_value(&compiled.problem.terms, &atom.tape, value).or_else(|| {
            let boxes =
                Vec::from_iter((0..witness.values.len()).map(|var| Interval::from(&value(var))));
            let range = atom.image(Inputs::variables(&boxes), &mut Scratch::default()).range;
            // The checker rounds in its own way, so it needs a little room.
            Rational::from_f64(range.hi + range.width() + self.gap(range.hi) / RESOLUTION.powi(2))
        })?;
        Some(self.round_up(cost))
    }

    /// Keeps the proof of a witness if it is the best so far, with its level as good as can be.
    pub fn offer(&self, compiled: &Compiled, mut proof: Proof) -> Option<()> {
        let mut witness = proof.witness.clone()?;
        let (cost, mut best) = (self.cost(compiled, &witness)?, lock(&self.best));
        best.witness.as_ref().is_none_or(|(known, _)| cost < *known).then_some(())?;
        witness.values[self.level] = Fraction(self.oriented(cost.clone()));
        proof.restate(witness);
        let gap = cost.clone().abs().max(1.into()) * &self.share;
        best.cutoff = self.round_up(cost.clone() - gap).min(best.cutoff.clone());
        for (slot, cost) in self.costs.iter().zip([&best.cutoff, &cost]) {
            slot.store(Interval::from(cost).hi.to_bits(), Relaxed);
        }
        best.witness = Some((cost, proof));
        self.show(f64::NEG_INFINITY);
        Some(())
    }

    /// Updates the progress, with a cost that no solution reaches.
    pub fn show(&self, floor: f64) {
        let mut progress = lock(self.progress);
        let floor = progress.map_or(floor, |earlier| earlier.costs.lo.max(floor));
        let costs = Interval::new(floor.min(self.best_cost()), self.best_cost());
        *progress = Some(Progress { sign: self.sign, costs });
    }

    /// The cut-off as a cost, exactly.
    pub fn floor(&self) -> Rational {
        lock(&self.best).cutoff.clone()
    }

    /// The best witness, with its cost.
    pub fn into_best(self) -> Option<(Rational, Proof)> {
        lock(&self.best).witness.take()
    }
}
