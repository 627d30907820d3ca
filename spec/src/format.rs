//! The versions of the certificate format, and all that differs between their readings of a source.
//!
//! A certificate cites variables and nodes by number, so it is checked under the reading that it
//! was written for. Where that reading is wrong, the claim gets a caveat.

use self::Format::{One, Three, Two};
use crate::context::Context;
use crate::diagnostic::{Diagnostic, Read};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Format {
    One = 1,
    Two = 2,
    /// The format that this release writes.
    #[default]
    Three = 3,
}

impl Format {
    pub fn numbered(version: u32) -> Option<Format> {
        [One, Two, Three].into_iter().find(|&format| format as u32 == version)
    }

    /// Whether `pop` drops the domains of the variables that it drops.
    pub fn pops_domains(self) -> bool {
        self != One
    }

    /// Whether an `ite` that spells the ReLU function is read as a maximum.
    pub fn knows_ramps(self) -> bool {
        self != One
    }

    /// Whether a number with many `ite` cases has its equal cases merged, and stays an integer.
    pub fn keeps_cases_exact(self) -> bool {
        self != One
    }

    /// Whether a query has the domains that its assumptions give.
    pub fn has_domains_of_assumptions(self) -> bool {
        self == Three
    }

    /// Whether a fraction of whole numbers, such as n/2, is compared and divided with no slack.
    pub fn keeps_fractions_exact(self) -> bool {
        self == Three
    }

    /// Whether a `forall` passes over what is undefined only in a branch that is not taken.
    pub fn skips_idle_branches(self) -> bool {
        self == Three
    }

    /// Whether a long macro that is a term is read once in each statement, and not at each use.
    pub fn shares_macros(self) -> bool {
        self == Three
    }

    /// Whether the trajectory that violates a `forall_t` must go on to its integral's end.
    pub fn completes_violations(self) -> bool {
        self == Three
    }
}

impl Context {
    /// Refuses text that format 1 accepted. A certificate of that format gets a caveat instead.
    pub fn refuse(&mut self, fault: Diagnostic) -> Read<()> {
        if self.format != One {
            return Err(fault);
        }
        self.warnings.push(fault);
        Ok(())
    }
}
