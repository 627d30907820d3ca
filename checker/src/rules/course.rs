//! The solution of an integral that a witness selects.

use super::checker::Checker;
use crate::arithmetic::{Interval, Number};
use crate::dense::{Piece, Slice, horizon, slices, symbols};
use crate::fault::Fault::{OneSolution, TooShort, WrongFlow};
use crate::fault::{Checked, ensure};
use crate::library::{Pipe, Stored};
use deltacert_certs::{Flowpipe, Run};
use deltacert_spec::{Invariant, Trajectory, VarId};

/// A flowpipe that shows that a solution exists for the whole duration, and encloses it.
pub struct Course<'a, N> {
    pub trajectory: &'a Trajectory,
    pub pipe: &'a Flowpipe,
    pub pieces: &'a [Piece<N>],
    pub start: Vec<Interval<N>>,
    pub duration: Interval<N>,
    symbols: Vec<Interval<N>>,
}

impl<'a, N: Stored> Checker<'a, N> {
    /// Confirms that the flowpipe covers a run, for all starts and times in these ranges.
    pub fn course(
        &mut self,
        run: &Run,
        range: impl Fn(VarId) -> Interval<N>,
    ) -> Checked<Course<'a, N>> {
        let trajectory = self.trajectory(run.integral)?;
        let integral = &trajectory.integral;
        let (Pipe { record: pipe, extension, .. }, pieces) = self.pieces(run.pipe, integral)?;
        let gives_inputs = extension.is_single || trajectory.flow.inputs.is_empty();
        ensure(gives_inputs && extension.from.is_none(), OneSolution)?;
        let start: Vec<_> = integral.start.iter().map(|&var| range(var)).collect();
        let symbols = symbols(pipe, start.iter().cloned())?;
        let duration = range(integral.time) - Interval::rational(&integral.origin);
        ensure(!pipe.backward, WrongFlow)?;
        let ends_in_time = duration.hi.as_ref().is_some_and(|last| *last <= horizon(pieces));
        ensure(duration.is_nonnegative() && ends_in_time, TooShort)?;
        Ok(Course { trajectory, pipe, pieces, start, duration, symbols })
    }
}

impl<N: Number> Course<'_, N> {
    /// Encloses all components during a slice.
    pub fn states(&self, slice: &Slice<N>) -> Vec<Interval<N>> {
        let moving = self.trajectory.flow.rates.len();
        let mut states = self.start.clone();
        states
            .splice(..moving, (0..moving).map(|component| slice.enclose(component, &self.symbols)));
        states
    }

    /// Each selected invariant, with each slice of the run that lies in its window.
    pub fn watched(&self, run: &Run, truth: &[bool]) -> Checked<Vec<(&Invariant, Slice<'_, N>)>> {
        let mut watched = Vec::new();
        for invariant in self.trajectory.invariants.iter().filter(|own| truth[own.node.index()]) {
            let from = Interval::rational(&invariant.from).lo;
            let until = invariant.until.as_ref().and_then(|until| Interval::rational(until).hi);
            let window = self.duration.hull(0).intersect(&Interval { lo: from, hi: None });
            let window = window.and_then(|own| own.intersect(&Interval { lo: None, hi: until }));
            if let Some(times) = window {
                let own = slices(self.pieces, &run.cuts, &times)?;
                watched.extend(own.into_iter().map(|slice| (invariant, slice)));
            }
        }
        Ok(watched)
    }
}
