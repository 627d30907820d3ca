//! Which flowpipe to build for a box: its tolerance, its degree and its frame.

use super::cache::PipeCache;
use super::carry::useful_set;
use crate::compile::{IntegralCode, InvariantCode};
use crate::flow::{Ending, Frame, Integrator, LARGEST_STATE, Piece, Pipe, REFINEMENT, Request};
use crate::numeric::{Interval, Space};
use crate::state::{Backoff, Branch};
use crate::tape::Inputs;
use std::collections::{HashMap, HashSet};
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

/// Accuracy is raised at most so often. Each time it must leave at most this share of the errors,
/// or of a flowpipe's whole width where inputs make up most of that.
const MOST_LEVEL: i32 = 4;
const GAIN: f64 = 0.5;
const INPUT_GAIN: f64 = 0.97;

/// A start is narrow if each range is at most this share of its size.
const NARROW: f64 = 1e-3;

/// A flowpipe that fails is much better if it goes this many times as far.
const FURTHER: f64 = 1.1;

/// The most steps for each level of the tree. A backward or endless flowpipe often fails, and gets
/// fewer.
const STEPS: usize = 1000;
const TENTATIVE_STEPS: usize = 100;

/// Errors below this many tolerances come from the steps, and a higher degree would not remove
/// them.
const ROUGH: f64 = 1e3;

/// What earlier flowpipes have taught, by flow, direction, degree and number of symbols.
#[derive(Clone, Default)]
struct Habits {
    by_kind: HashMap<(u32, bool, usize, usize), Habit>,
    /// How often all accuracy has been raised.
    level: i32,
    /// The starts of chains whose later flowpipes were far from linear.
    curved_starts: HashSet<Vec<usize>>,
}

#[derive(Clone, Copy, Default)]
struct Habit {
    /// The frame that has served best, and when to try the other again.
    frame: Frame,
    rival: Backoff,
    /// Whether the flow takes more steps than a record can hold of such sets.
    overflows: bool,
    /// The depth from which more accuracy is worth another try.
    next_refinement: usize,
}

impl Habits {
    fn of(&mut self, request: &Request) -> &mut Habit {
        self.by_kind
            .entry((request.flow, request.backward, request.degree, request.symbol_count()))
            .or_default()
    }
}

/// Builds flowpipes, and remembers both them and what they have taught.
#[derive(Default)]
pub struct Builder {
    pipes: PipeCache,
    habits: Habits,
    pub(super) integrator: Integrator,
}

impl Builder {
    /// A copy for another thread.
    pub fn fork(&self) -> Builder {
        Builder {
            pipes: self.pipes.fork(),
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
        let (depth, near) = (branch.depth.unwrap_or(0), integral.vectors(backward).0);
        let set = useful_set(branch, integral).filter(|_| !backward).map(|known| known.set.clone());
        let anchors = set.as_ref().map_or(near, |set| &set.anchors);
        let start: Vec<Interval> = anchors.iter().map(|&var| branch.trail.boxes[var]).collect();
        if !start.iter().all(|x| x.mag() < LARGEST_STATE) {
            return None;
        }
        let field = integral.field_for(set.is_some());
        // Deeper boxes get more steps, so that enclosures converge.
        let steps = if backward || horizon.is_infinite() { TENTATIVE_STEPS } else { STEPS };
        let request = Request {
            backward,
            from: set.as_ref(),
            level: self.habits.level,
            degree: set.as_ref().map_or(1, |set| set.degree),
            most_steps: (steps * (1 + depth)) << self.habits.level,
            ..Request::new(
                field,
                integral.flow,
                &start,
                horizon,
                self.tolerance(branch, self.habits.level),
            )
        };
        let first = self.cached_pipe(branch, &request, invariants);
        let first = self.refine(branch, &request, invariants, first);
        let is_curved = !request.field.is_affine
            && request.symbol_count() > 0
            && is_rough(&first, &request, branch.depth.is_some());
        if let Some(set) = &set {
            // Only the first flowpipe of a chain can choose its degree.
            self.habits.curved_starts.extend(is_curved.then(|| set.anchors.clone()));
            return Some(first);
        }
        let is_wanted = request.symbol_count() > 0 && self.habits.curved_starts.contains(near);
        let curved =
            (is_curved || is_wanted).then(|| self.curved_pipe(branch, request, invariants));
        Some(curved.flatten().unwrap_or(first))
    }

    /// Deeper boxes get tighter tolerances too.
    fn tolerance(&self, branch: &Branch, level: i32) -> f64 {
        let halvings = branch.depth.unwrap_or(0) as i32 / SPLITS_PER_HALVING;
        let coarsest = TOLERANCE * branch.run.delta.min(COARSEST_DELTA);
        (coarsest * 0.5_f64.powi(halvings).min(REFINEMENT.powi(level))).max(FINEST_TOLERANCE)
    }

    /// The same flowpipe with all of `window` in its last step.
    pub(super) fn across(
        &mut self,
        branch: &mut Branch,
        integral: &IntegralCode,
        pipe: &Pipe,
        window: Interval,
    ) -> Pipe {
        let start: Vec<Interval> =
            pipe.anchors(&integral.start).iter().map(|&var| branch.trail.boxes[var]).collect();
        let field = integral.field_for(pipe.from.is_some());
        let request = Request {
            from: pipe.from.as_ref(),
            window: Some(window),
            level: self.habits.level,
            degree: pipe.record.degree.into(),
            most_steps: 2 * pipe.pieces.len() + TENTATIVE_STEPS,
            ..Request::new(
                field,
                integral.flow,
                &start,
                window.hi,
                self.tolerance(branch, self.habits.level),
            )
        };
        self.integrate(branch, &request, &[])
    }

    /// Raises the accuracy of all flowpipes for as long as that makes this one much better. It is
    /// tried only where the other way on is to split, which costs more.
    fn refine(
        &mut self,
        branch: &mut Branch,
        request: &Request,
        invariants: &[&InvariantCode],
        mut pipe: Arc<Pipe>,
    ) -> Arc<Pipe> {
        let has_inputs = !request.field.inputs.is_empty();
        // The errors of a wide nonlinear set come from its width, and not from its steps.
        let is_narrow = request.start.iter().all(|x| x.width() <= NARROW * x.mag());
        let errs_by_steps =
            has_inputs || request.field.is_affine || is_narrow || request.symbol_count() == 0;
        while let Some(depth) =
            branch.depth.or((has_inputs && pipe.ending == Ending::Failed).then_some(0))
            && errs_by_steps
            && depth >= self.habits.of(request).next_refinement
            && self.habits.level < MOST_LEVEL
            && !request.backward
            && (has_inputs || pipe.error_share() > LARGE_ERRORS || pipe.ending == Ending::Failed)
        {
            let (level, frame) = (self.habits.level + 1, self.habits.of(request).frame);
            let (most_steps, tolerance) =
                (request.most_steps << (level - request.level), self.tolerance(branch, level));
            let request = Request { level, most_steps, frame, tolerance, ..*request };
            let finer = self.integrate(branch, &request, invariants);
            if !is_better_by(&finer, &pipe, if has_inputs { INPUT_GAIN } else { GAIN }, FURTHER) {
                self.habits.of(&request).next_refinement = 2 * depth + SPLITS_PER_HALVING as usize;
                break;
            }
            (self.habits.level, pipe) =
                (level, self.pipes.insert(finer, &request, key(invariants)));
        }
        pipe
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
                return Some(self.refine(branch, &request, invariants, pipe));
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
        // The errors of a chain's first flowpipe are small, but those of the whole chain may not
        // be.
        let is_demanding = request.from.is_none() && !self.habits.curved_starts.is_empty();
        self.pipes.find(request, key(invariants), is_demanding).unwrap_or_else(|| {
            let has_choice =
                branch.depth.is_some() && request.field.moving > 1 && request.symbol_count() > 0;
            let pipe = match has_choice {
                true => self.integrate_in_better_frame(branch, request, invariants),
                false => self.integrate(branch, request, invariants),
            };
            self.pipes.insert(pipe, request, key(invariants))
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
            (vec![Interval::UNIT; request.symbol_count()], request.states().to_vec());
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

/// Identifies the invariants that may stop a flowpipe.
fn key(invariants: &[&InvariantCode]) -> u64 {
    invariants
        .iter()
        .fold(0, |key, invariant| key.rotate_left(7) ^ Arc::as_ptr(&invariant.body) as u64)
}

/// Whether a flowpipe of higher degree would be much better. Where the other way on is to split,
/// one rough component is enough.
fn is_rough(pipe: &Pipe, request: &Request, is_splitting: bool) -> bool {
    let time = pipe.horizon().min(request.horizon);
    let (piece, instant) = (pipe.piece_at(time), Interval::point(time));
    let excess = |c| {
        let linear =
            (0..pipe.symbols.len()).map(|symbol| piece.sensitivity(c, symbol, instant).mag());
        piece.roughness(c, time) - linear.sum::<f64>()
    };
    let excesses = (0..request.field.moving).map(excess);
    (pipe.ending == Ending::Failed && time < request.horizon)
        || if is_splitting { excesses.fold(0.0, f64::max) } else { excesses.sum() }
            > ROUGH * request.tolerance
}

/// Whether the last step of a flowpipe is far shorter than the mean.
fn is_stalling(pipe: &Pipe) -> bool {
    (pipe.horizon() - pipe.last().from) * (pipe.pieces.len() as f64) < STALLING * pipe.horizon()
}

/// Whether a flowpipe leaves less than `gain` of another's errors, or fails `further` times later.
fn is_better_by(pipe: &Pipe, other: &Pipe, gain: f64, further: f64) -> bool {
    let time = pipe.horizon().min(other.horizon());
    match [pipe, other].map(|pipe| pipe.ending == Ending::Failed) {
        [false, false] => pipe.roughness(time) < gain * other.roughness(time),
        [true, true] => pipe.horizon() > further * other.horizon(),
        [_, other_failed] => other_failed,
    }
}

/// Whether a flowpipe is tighter than another of the same start, where the shorter one ends.
fn is_better(pipe: &Pipe, other: &Pipe) -> bool {
    is_better_by(pipe, other, 1.0, 1.0)
}
