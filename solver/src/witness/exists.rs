//! From a witness to a proof that a true solution lies next to it, by the Exists rule.
//!
//! The outline says which variables follow from which. Newton's method then moves the free ones, so
//! that the other equations hold and the inequalities have room. Last, flowpipes enclose the runs
//! from a small box around that point, and the checker has its say.

mod enclose;
mod forms;
mod newton;
mod outline;

use super::measure::Point;
use crate::compile::{AtomCode, Compiled, IntegralCode, Scratch};
use crate::flow::Schedule;
use crate::numeric::Interval;
use crate::proof::{Proof, Proofs};
use crate::state::Settings;
use deltacert_certs::Witness;
use deltacert_checker::{Records, check_plain};
use deltacert_spec::{Integral, NodeId, Problem};
use outline::Outline;
use rug::Rational;
use std::collections::HashSet;

/// The checker's models grow with the square of the variables that are not points.
const MOST_VARIABLES: usize = 20_000;

/// Flowpipes get this share of δ for a tolerance, within these ends.
const SHARPNESS: f64 = 1e-6;
const TOLERANCES: Interval = Interval { lo: 1e-14, hi: 1e-9 };

/// What a witness relies on.
struct Selected<'a> {
    compiled: &'a Compiled<'a>,
    witness: &'a Witness,
    atoms: Vec<(NodeId, &'a AtomCode)>,
    runs: Vec<(&'a IntegralCode, Schedule)>,
    delta: &'a Rational,
    settings: Settings<'a>,
}

/// What is known of a witness, once a true solution has been sought.
pub enum Truth {
    /// It is one itself.
    Plain,
    /// This proof of another witness shows that there is one. It has nothing after its verdict.
    Nearby(Box<Proof>),
    Unshown,
}

impl Truth {
    pub fn is_shown(&self) -> bool {
        !matches!(self, Truth::Unshown)
    }
}

/// `level` is a value for the objective's bound that is to take the place of the witness's.
pub fn seek(
    problem: &Problem,
    proof: &Proof,
    level: Option<Rational>,
    delta: &Rational,
    settings: Settings,
) -> Truth {
    let Some(witness) = proof.witness.as_ref().filter(|own| own.values.len() <= MOST_VARIABLES)
    else {
        return Truth::Unshown;
    };
    let compiled = &Compiled::new(problem);
    let atom = |&node: &u32| Some((NodeId(node), compiled.as_atom(NodeId(node))?));
    let run = |run: &deltacert_certs::Run| {
        (compiled.integral(NodeId(run.integral)), proof.schedule(run.pipe))
    };
    let selected = Selected {
        compiled,
        witness,
        atoms: witness.selected.iter().filter_map(atom).collect(),
        runs: witness.runs.iter().map(run).collect(),
        delta,
        settings,
    };
    let mut values = Vec::from_iter(witness.values.iter().map(|value| value.0.clone()));
    if !is_within_the_rule(problem, witness) {
        return Truth::Unshown;
    } else if selected.holds_at(&values) {
        return Truth::Plain;
    }
    if let Some(((var, _), level)) = compiled.level.zip(level) {
        values[var] = level;
    }
    selected.prove(&values).map_or(Truth::Unshown, |proof| Truth::Nearby(proof.into()))
}

/// The rule takes no `forall`, and no `forall_t` that is attached to an integral without a run.
fn is_within_the_rule(problem: &Problem, witness: &Witness) -> bool {
    let selected = HashSet::<NodeId>::from_iter(witness.selected.iter().copied().map(NodeId));
    let runs = witness.runs.iter().map(|run| &problem.trajectories[&NodeId(run.integral)].integral);
    let runs = HashSet::<&Integral>::from_iter(runs);
    let mut watched = problem.watched.iter().filter(|watch| selected.contains(&watch.node));
    !problem.quantifiers.keys().any(|node| selected.contains(node))
        && watched.all(|watch| watch.integrals.iter().all(|own| runs.contains(own)))
}

impl Selected<'_> {
    /// The error that one step of a flowpipe may have.
    fn tolerance(&self) -> f64 {
        (SHARPNESS * self.delta.to_f64()).clamp(TOLERANCES.lo, TOLERANCES.hi)
    }

    fn holds_at(&self, values: &[Rational]) -> bool {
        let point = Point::new(&self.compiled.problem.terms, values, Interval::from(self.delta).lo);
        let holds = |(_, atom): &(_, &AtomCode)| {
            point.measure(atom, true, &mut Scratch::default()).is_some_and(|own| own.holds)
        };
        self.runs.is_empty() && self.atoms.iter().all(holds)
    }

    /// A variable that lies on a bound is best left there. Failing that, it moves inside.
    fn prove(&self, values: &[Rational]) -> Option<Proof> {
        let (outline, root) = [true, false].into_iter().find_map(|keeps_bounds| {
            let outline = Outline::new(self, values, keeps_bounds)?;
            let root = newton::solve(self, &outline)?;
            Some((outline, root))
        })?;
        let mut proof = enclose::prove(self, &outline, root)?;
        let mut records = Records::new(Proofs::of(&mut proof).ok()?.into_reader().ok()?);
        let stop = Some(&self.settings.monitor.interrupted);
        let settings =
            deltacert_checker::Settings { pool: self.settings.pool, stop, ..Default::default() };
        let checked = check_plain(self.compiled.problem, &mut records, settings);
        checked.is_ok().then_some(proof)
    }
}
