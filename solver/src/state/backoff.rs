//! Rationing of attempts that often fail.

/// However often an attempt has failed, it is made again after this many turns.
const LONGEST_WAIT: u8 = 64;

/// A success divides the wait by this, so that one lucky hit does not bring back the full cost.
const FORGIVENESS: u8 = 4;

/// Tries something less often each time that it fails.
#[derive(Clone, Copy, Default)]
pub struct Backoff {
    failures: u8,
    wait: u8,
}

impl Backoff {
    /// Whether to try now.
    pub fn is_due(&mut self) -> bool {
        self.wait = self.wait.saturating_sub(1);
        self.wait == 0
    }

    pub fn record(&mut self, success: bool) {
        self.failures = if success {
            self.failures / FORGIVENESS
        } else {
            (self.failures + 1).min(LONGEST_WAIT)
        };
        self.wait = self.failures;
    }
}
