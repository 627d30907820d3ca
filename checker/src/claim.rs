//! What a certificate has been confirmed to show.

use crate::tally::Tally;
use deltacert_certs::{Language, Subject, hex, sha256};
use deltacert_spec::number::{round_up, show};
use deltacert_spec::text::decode;
use rug::Rational;
use std::collections::BTreeSet;
use std::fmt;
use std::fmt::Display;
use std::fmt::Formatter;

/// A certified answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, displaydoc::Display)]
#[non_exhaustive]
pub enum Verdict {
    /// The formula as written has no real solution.
    #[displaydoc("unsat")]
    Unsat,
    /// The formula has a solution once each comparison is relaxed by δ.
    #[displaydoc("delta-sat")]
    DeltaSat,
}

/// One confirmed verdict: that of a `check-sat`, or that of a model over its depths.
///
/// It prints as `unsat` or `delta-sat with delta = 0.001`, and for a model says what was reached.
/// With an objective it goes on, as in `: minimum in [0.999, 1]`.
#[derive(Clone, Debug)]
pub struct Claim {
    pub(crate) delta: Rational,
    /// `None` for unsat.
    pub(crate) slack: Option<Rational>,
    pub(crate) exact: bool,
    /// For a model or an objective, what the verdict means.
    pub(crate) meaning: Option<String>,
    pub(crate) bounds: Option<[String; 2]>,
    pub(crate) caveats: Vec<String>,
    /// The bytes of the source that declare each range that the proof cites.
    pub(crate) cited_ranges: BTreeSet<(usize, usize)>,
    /// For a model, those declarations, that of `time` included.
    #[doc(hidden)]
    pub ranges: Vec<String>,
    #[doc(hidden)]
    pub tally: Tally,
}

impl Claim {
    /// The answer.
    pub fn verdict(&self) -> Verdict {
        if self.slack.is_some() { Verdict::DeltaSat } else { Verdict::Unsat }
    }

    /// δ, exactly: a decimal such as `0.001`, or else a fraction. It plays no part in unsat.
    pub fn delta(&self) -> String {
        show(&self.delta)
    }

    /// For delta-sat, a bound on the slack that the witness needs, such as `0` or `2.5e-9`.
    pub fn slack(&self) -> Option<String> {
        self.slack.as_ref().map(round_up)
    }

    /// Whether the formula itself is satisfiable: the witness needs no slack, or a point next to it
    /// is shown to need none.
    pub fn is_exact(&self) -> bool {
        self.exact
    }

    /// For delta-sat with an objective, a lower and an upper bound on the optimum. No solution is
    /// better than the one, and the witness is as good as the other.
    pub fn bounds(&self) -> Option<&[String; 2]> {
        self.bounds.as_ref()
    }

    /// What an auditor should know before relying on the verdict. Each is one line of plain text.
    pub fn caveats(&self) -> &[String] {
        &self.caveats
    }

    /// The same claim, which also rests on the query of an earlier one.
    pub(crate) fn after(mut self, earlier: Option<Claim>) -> Claim {
        if let Some(earlier) = earlier {
            self.tally.merge(earlier.tally);
            self.cited_ranges.extend(earlier.cited_ranges);
            self.caveats.extend(earlier.caveats);
            self.caveats.sort();
            self.caveats.dedup();
        }
        self
    }
}

impl Display for Claim {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.verdict())?;
        if self.verdict() == Verdict::DeltaSat {
            write!(f, " with delta = {}", self.delta())?;
        }
        self.meaning.iter().try_for_each(|meaning| write!(f, ": {meaning}"))
    }
}

/// A certificate that the checker has confirmed, whole. Nothing else can make one.
#[derive(Clone, Debug)]
pub struct Verified {
    pub(crate) subject: Subject,
    /// That of the whole certificate.
    pub(crate) sha256: String,
    pub(crate) claims: Vec<Claim>,
}

impl Verified {
    /// The verdicts, in the order of the source. There is at least one.
    pub fn claims(&self) -> &[Claim] {
        &self.claims
    }

    /// The problem that the claims are about, byte for byte.
    pub fn source(&self) -> &[u8] {
        &self.subject.source
    }

    /// The SHA-256 of [`source`](Self::source), in hexadecimal.
    pub fn source_sha256(&self) -> String {
        hex(&sha256(self.source()))
    }

    /// Whether `problem` is the source, apart from its encoding and how its lines end.
    pub fn is_about(&self, problem: &[u8]) -> bool {
        let text = |bytes| decode(bytes).ok().map(|text| text.trim_end_matches('\n').to_string());
        text(problem) == text(self.source())
    }

    /// For a model, the least and the greatest number of jumps that the claim covers. The
    /// greatest is `u32::MAX` if it covers any number.
    pub fn depths(&self) -> Option<(u32, u32)> {
        match self.subject.language {
            Language::Drh { min_depth, max_depth, .. } => Some((min_depth, max_depth)),
            Language::Smt2 => None,
        }
    }
}
