//! Sweep: all runs of a model, followed in sets that are never wrapped in a box.
//!
//! Each error and each input gets a *generator*: a symbol of its own in [−1, 1], which from then on
//! is only multiplied. So a stable loop shrinks it. Every run that can still reach a goal goes
//! through some open [`Bundle`], and each stroke keeps that so. When none is open, there is no run.

mod bundle;
mod fold;
mod stage;
mod step;

pub use crate::arithmetic::{Interval, Model, Number, Small, Space};
pub use crate::fault::Fault;
pub use crate::tape::{Op, Tape};
pub use bundle::{Bundle, Sweeper};

use crate::arithmetic::Exact;
use crate::fault::Fault::{AfterTheEnd, OpenBranch, Stopped};
use crate::fault::{Checked, Rejection, ensure};
use crate::query::Settings;
use crate::records::Records;
use crate::tally::Tally;
use deltacert_certs::{Record, Stroke, Sweep};
use deltacert_spec::drh;
use deltacert_spec::limits::Limit;
use std::fmt::Display;
use std::io::Read;
use std::sync::atomic::Ordering;

/// Confirms that no run of up to `most` jumps reaches a goal. Also returns the most jumps that a
/// run may have.
pub fn check(
    model: &drh::Model,
    (sweep, most): (Sweep, u32),
    records: &mut Records<impl Read>,
    settings: Settings,
) -> Result<(Tally, u32), Rejection> {
    if settings.exact {
        Sweeper::<Exact>::new(model, sweep, most).map_err(unfit)?.replay(records, settings)
    } else {
        Sweeper::<Small>::new(model, sweep, most).map_err(unfit)?.replay(records, settings)
    }
}

pub(crate) fn unfit(fault: impl Display) -> Rejection {
    Rejection::new("sweep", fault)
}

impl<N: Number> Sweeper<N> {
    fn replay(
        &self,
        records: &mut Records<impl Read>,
        settings: Settings,
    ) -> Result<(Tally, u32), Rejection> {
        let mut open = self.starts().map_err(unfit)?;
        let mut tally = Tally::default();
        let mut deepest = 0;
        let mut count = 0;
        while !open.is_empty() {
            let Record::Strokes(strokes) = records.take()?.0 else {
                return Err(unfit(OpenBranch));
            };
            for stroke in &strokes {
                let depth = open.last().map_or(0, |bundle| bundle.depth);
                deepest = deepest.max(if *stroke == Stroke::Return { u32::MAX } else { depth });
                self.advance(&mut open, stroke, settings)
                    .map_err(|fault| Rejection::new(format!("sweep, step {count}"), fault))?;
                count += 1;
            }
        }
        tally.count("sweep", count);
        tally.discarded_undefined = self.is_partial.load(Ordering::Relaxed);
        Ok((tally, deepest))
    }

    fn advance(&self, open: &mut Vec<Bundle<N>>, stroke: &Stroke, settings: Settings) -> Checked {
        ensure(!settings.stop.is_some_and(|stop| stop.load(Ordering::Relaxed)), Stopped)?;
        let bundle = open.pop().ok_or(AfterTheEnd)?;
        open.extend(self.apply(&bundle, stroke)?);
        Ok(Limit::DenseCoefficients.check(open.len() * (1 + self.count) * self.space.size())?)
    }
}
