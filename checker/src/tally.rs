//! What a proof consists of, in figures.

use std::collections::{BTreeMap, BTreeSet};

/// What the steps of a proof did.
#[derive(Clone, Debug, Default)]
pub struct Tally {
    pub steps: BTreeMap<&'static str, u64>,
    /// The assertions that some step cited.
    pub assertions: BTreeSet<usize>,
    pub discarded_undefined: bool,
}

impl Tally {
    pub fn count(&mut self, rule: &'static str, steps: u64) {
        *self.steps.entry(rule).or_default() += steps;
    }

    pub fn merge(&mut self, other: Tally) {
        other.steps.into_iter().for_each(|(rule, steps)| self.count(rule, steps));
        self.assertions.extend(other.assertions);
        self.discarded_undefined |= other.discarded_undefined;
    }
}
