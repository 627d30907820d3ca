//! The versions of the certificate format, and all that differs between their readings of a source.
//!
//! A certificate cites variables and nodes by number, so it is checked under the reading that it
//! was written for. Where that reading is wrong, the claim gets a caveat.

use crate::context::Context;
use crate::diagnostic::{Diagnostic, Read};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Format {
    One = 1,
    /// The format that this release writes.
    #[default]
    Two = 2,
}

impl Format {
    pub fn numbered(version: u32) -> Option<Format> {
        [Format::One, Format::Two].into_iter().find(|&format| format as u32 == version)
    }

    /// Whether `pop` drops the domains of the variables that it drops.
    pub fn pops_domains(self) -> bool {
        self != Format::One
    }

    /// Whether an `ite` that spells the ReLU function is read as a maximum.
    pub fn knows_ramps(self) -> bool {
        self != Format::One
    }

    /// Whether a number with many `ite` cases has its equal cases merged, and stays an integer.
    pub fn keeps_cases_exact(self) -> bool {
        self != Format::One
    }
}

impl Context {
    /// Refuses text that format 1 accepted. A certificate of that format gets a caveat instead.
    pub fn refuse(&mut self, fault: Diagnostic) -> Read<()> {
        if self.format != Format::One {
            return Err(fault);
        }
        self.warnings.push(fault);
        Ok(())
    }
}
