//! Which flowpipe to build for a box: its tolerance, its degree and its frame.

use super::cache::PipeCache;
use crate::compile::{IntegralCode, InvariantCode};
use crate::flow::{Ending, Frame, Integrator, LARGEST_STATE, Piece, Pipe, Request};
use crate::numeric::{Interval, Space};
use crate::state::{Backoff, Branch};
use crate::tape::Inputs;
use std::collections::HashMap;
use std::sync::Arc;

/// The most monomials of a set, and its highest degree, before and during branching.
const SET_SIZES: [(usize, usize); 2] = [(12, 2), (800, 5)];

/// The other frame is worth a try once a set's errors are this share of its polynomial's spread.
const LARGE_ERRORS: f64 = 0.1;

/// Steps shrink to this share of their mean only as a set blows up.
const STALLING: f64 = 0.1;

/// A step may err by this share of δ, or of the second figure if δ is larger, since many steps add
/// up.
const TOLERANCE: f64 = 1e-4;
const COARSEST_DELTA: f64 = 1e-2;

/// The tolerance halves after so many splits, down to what doubles can still give.
const SPLITS_PER_HALVING: i32 = 4;
const FINEST_TOLERANCE: f64 = 1e-14;

/// The most steps for each level of the tree. A backward or endless flowpipe often fails, and gets
/// fewer.
const STEPS: usize = 1000;
const TENTATIVE_STEPS: usize = 100;

/// Errors below this many tolerances come from the steps, and a higher degree would not remove
/// them.
const ROUGH: f64 = 1e3;

/// What earlier flowpipes have taught, by flow, direction, degree and number of symbols.
#[derive(Clone, Default)]
struct Habits(HashMap<(u32, bool, usize, usize), Habit>);

#[derive(Clone, Copy, Default)]
struct Habit {
    /// The frame that has served best, and when to try the other again.
    frame: Frame,
    rival: Backoff,
    /// Whether the flow takes more steps than a record can hold of such sets.
    overflows: bool,
}

impl Habits {
    fn of(&mut self, request: &Request) -> &mut Habit {
        self.0
            .entry((request.flow, request.backward, request.degree, request.symbol_count()))
            .or_default()
    }
}

/// Builds flowpipes, and remembers both them and what they have taught.
#[derive(Default)]
pub struct Builder {
    pipes: PipeCache,
    habits: Habits,
    integrator: Integrator,
}

impl Builder {
    /// A copy for another thread.
    pub fn fork(&self) -> Builder {
        Builder {
            pipes: self.pipes.clone(),
            habits: self.habits.clone(),
            integrator: Integrator::default(),
        }
    }

    /// A flowpipe from the current box at one end of an integral, unless that is unbounded.
    pub(super) fn flowpipe(
        &mut self,
        branch: &mut Branch,
        integral: &IntegralCode,
        invariants: &[&InvariantCode],
        backward: bool,
        horizon: f64,
    ) -> Option<Arc<Pipe>> {
        let start: Vec<Interval> =
            integral.vectors(backward).0.iter().map(|&var| branch.trail.boxes[var]).collect();
        if !start.iter().all(|x| x.mag() < LARGEST_STATE) {
            return None;
        }
        // Deeper boxes get tighter tolerances and more steps, so that enclosures converge.
        let depth = branch.depth.unwrap_or(0);
        let request = Request {
            field: &integral.field,
            flow: integral.flow,
            backward,
            start: &start,
            horizon,
            tolerance: (TOLERANCE
                * branch.run.delta.min(COARSEST_DELTA)
                * 0.5_f64.powi(depth as i32 / SPLITS_PER_HALVING))
            .max(FINEST_TOLERANCE),
            degree: 1,
            frame: Frame::Turning,
            most_steps: if backward || horizon.is_infinite() { TENTATIVE_STEPS } else { STEPS }
                * (1 + depth),
        };
        let linear = self.cached_pipe(branch, &request, invariants);
        if request.field.is_affine || request.symbol_count() == 0 || !is_rough(&linear, &request) {
            return Some(linear);
        }
        Some(self.curved_pipe(branch, request, invariants).unwrap_or(linear))
    }

    /// A flowpipe of the highest degree above 1 that is affordable, and whose steps fit a record.
    fn curved_pipe(
        &mut self,
        branch: &mut Branch,
        request: Request,
        invariants: &[&InvariantCode],
    ) -> Option<Arc<Pipe>> {
        let (most_monomials, most_degree) = SET_SIZES[usize::from(branch.depth.is_some())];
        for degree in (2..=most_degree).rev() {
            let request = Request { degree, ..request };
            if Space::count_monomials(degree, request.symbol_count()) > most_monomials
                || self.habits.of(&request).overflows
            {
                continue;
            }
            let pipe = self.cached_pipe(branch, &request, invariants);
            // A smaller start takes no fewer steps, unless it was the errors that shortened them.
            if degree == 2 || !pipe.is_full || is_stalling(&pipe) {
                return Some(pipe);
            }
            self.habits.of(&request).overflows = true;
        }
        None
    }

    fn cached_pipe(
        &mut self,
        branch: &mut Branch,
        request: &Request,
        invariants: &[&InvariantCode],
    ) -> Arc<Pipe> {
        let key = invariants
            .iter()
            .fold(0_u64, |key, invariant| key.rotate_left(7) ^ Arc::as_ptr(&invariant.body) as u64);
        self.pipes.find(request, key).unwrap_or_else(|| {
            let has_choice =
                branch.depth.is_some() && request.field.moving > 1 && request.symbol_count() > 0;
            let pipe = match has_choice {
                true => self.integrate_in_better_frame(branch, request, invariants),
                false => self.integrate(branch, request, invariants),
            };
            self.pipes.insert(pipe, request, key)
        })
    }

    /// Integrates in the frame that has been best, and now and then in the other too.
    fn integrate_in_better_frame(
        &mut self,
        branch: &mut Branch,
        request: &Request,
        invariants: &[&InvariantCode],
    ) -> Pipe {
        let frame = self.habits.of(request).frame;
        let pipe = self.integrate(branch, &Request { frame, ..*request }, invariants);
        if pipe.error_share() <= LARGE_ERRORS || !self.habits.of(request).rival.is_due() {
            return pipe;
        }
        let other =
            self.integrate(branch, &Request { frame: frame.other(), ..*request }, invariants);
        let (habit, wins) = (self.habits.of(request), is_better(&other, &pipe));
        habit.rival.record(wins);
        habit.frame = if wins { frame.other() } else { frame };
        if wins { other } else { pipe }
    }

    /// Integrates until the horizon, or until every solution has broken an invariant.
    fn integrate(
        &mut self,
        branch: &mut Branch,
        request: &Request,
        invariants: &[&InvariantCode],
    ) -> Pipe {
        let (symbols, mut states) =
            (vec![Interval::UNIT; request.symbol_count()], request.start.to_vec());
        let (trail, scratch, run) = (&branch.trail, &mut branch.scratch, branch.run);
        let enough = |piece: &Piece| {
            let mut applicable =
                invariants.iter().filter(|invariant| invariant.inner.contains(piece.until));
            run.check_time().is_err()
                || applicable.any(|invariant| {
                    states[..piece.tube.len()].copy_from_slice(&piece.tube);
                    if invariant.body.slack(
                        Inputs { variables: &trail.boxes, states: &states },
                        &trail.values,
                        scratch,
                    ) == 0.0
                    {
                        return false;
                    }
                    for &component in invariant
                        .body
                        .components
                        .iter()
                        .filter(|&&component| component < piece.tube.len())
                    {
                        states[component] =
                            piece.enclose(component, Interval::point(piece.until), &symbols);
                    }
                    invariant.body.is_violated(
                        Inputs { variables: &trail.boxes, states: &states },
                        &trail.values,
                        scratch,
                    )
                })
        };
        let pipe = self.integrator.integrate(request, enough);
        branch.scratch.work += std::mem::take(&mut self.integrator.work);
        pipe
    }
}

/// Whether a flowpipe of higher degree would be much better.
fn is_rough(pipe: &Pipe, request: &Request) -> bool {
    let time = pipe.horizon().min(request.horizon);
    let (piece, instant) = (pipe.piece_at(time), Interval::point(time));
    let linear =
        |c| (0..pipe.symbols.len()).map(move |symbol| piece.sensitivity(c, symbol, instant).mag());
    (pipe.ending == Ending::Failed && time < request.horizon)
        || pipe.roughness(time)
            > (0..request.field.moving).flat_map(linear).sum::<f64>() + ROUGH * request.tolerance
}

/// Whether the last step of a flowpipe is far shorter than the mean.
fn is_stalling(pipe: &Pipe) -> bool {
    (pipe.horizon() - pipe.last().from) * (pipe.pieces.len() as f64) < STALLING * pipe.horizon()
}

/// Whether a flowpipe is tighter than another of the same start, where the shorter one ends.
fn is_better(pipe: &Pipe, other: &Pipe) -> bool {
    let time = pipe.horizon().min(other.horizon());
    match [pipe, other].map(|pipe| pipe.ending == Ending::Failed) {
        [false, false] => pipe.roughness(time) < other.roughness(time),
        [true, true] => pipe.horizon() > other.horizon(),
        [_, other_failed] => other_failed,
    }
}
