//! The bounds on an optimum that a proof gives.

use crate::numeric::rounded;
use crate::proof::Proof;
use crate::state::ROOM_FOR_PROOF as ROOM;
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

    /// A level that leaves the witness a little room, and the bounds as close as δ asks if they are.
    pub fn worst_level(&self, delta: &Rational) -> Rational {
        let reached = if self.is_maximised { &self.lower } else { &self.upper };
        let gap = reached.clone().abs().max(1.into()) * delta;
        let room = rounded(gap.to_f64() * ROOM / 2.0, gap.to_f64() * ROOM / 4.0);
        let mut wider = self.clone();
        let level = match self.is_maximised {
            true => {
                wider.lower -= room;
                wider.lower.clone()
            }
            false => {
                wider.upper += room;
                wider.upper.clone()
            }
        };
        if wider.are_close(delta) == self.are_close(delta) { level } else { reached.clone() }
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
