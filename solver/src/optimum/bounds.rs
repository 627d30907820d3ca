//! The bounds on an optimum that a proof gives.

use crate::proof::Proof;
use deltacert_certs::Record;
use deltacert_spec::Problem;
use deltacert_spec::number::show;
use rug::Rational;
use std::fmt;

#[derive(Clone, Debug)]
pub struct Bounds {
    pub is_maximised: bool,
    pub lower: Rational,
    pub upper: Rational,
}

impl Bounds {
    pub fn of(problem: &Problem, proof: &Proof) -> Option<Bounds> {
        let ((level, is_maximised), witness) = problem.objective().zip(proof.witness.as_ref())?;
        let Record::Cutoff(cutoff) = proof.sequels().last()? else { return None };
        let mut ends = [cutoff.0.clone(), witness.values[level.index()].0.clone()];
        ends.sort();
        let [lower, upper] = ends;
        Some(Bounds { is_maximised, lower, upper })
    }

    /// Whether they are as close as δ asks.
    pub fn are_close(&self, delta: &Rational) -> bool {
        let reached = if self.is_maximised { &self.lower } else { &self.upper };
        self.upper.clone() - &self.lower <= reached.clone().abs().max(1.into()) * delta
    }
}

impl fmt::Display for Bounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = if self.is_maximised { "maximum" } else { "minimum" };
        write!(f, "{name} in [{}, {}]", show(&self.lower), show(&self.upper))
    }
}
