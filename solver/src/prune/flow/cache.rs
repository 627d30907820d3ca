//! Recent flowpipes. One holds for every sub-box of its start, so it serves many nodes and paths.

use crate::flow::{Ending, Pipe, Request};
use std::collections::VecDeque;
use std::sync::Arc;

/// The cache is searched from end to end, so it stays this small. Each further thread has its own,
/// with the second number of bytes.
const MOST_PIPES: usize = 768;
const MOST_BYTES: [usize; 2] = [320 << 20, 64 << 20];

/// A flowpipe is reused while no symbol's range has shrunk below this share, or while the part
/// of it that does not shrink is below this share of the part that does.
const BARELY_SHRUNK: f64 = 0.7;
const NEARLY_LINEAR: f64 = 0.05;

/// A flowpipe that failed is tried again with this many times its steps, and any flowpipe once its
/// tolerance is this many times too coarse.
const MORE_STEPS: usize = 4;
const COARSER: f64 = 16.0;

/// The errors of all steps add up to about this many tolerances, however small the start.
const ACCUMULATED: f64 = 100.0;

#[derive(Clone)]
struct Cached {
    pipe: Arc<Pipe>,
    /// What was asked of it: the invariants that could stop it, and its tolerance.
    invariants: u64,
    tolerance: f64,
    level: i32,
    most_steps: usize,
}

#[derive(Default)]
pub struct PipeCache {
    recent: VecDeque<Cached>,
    bytes: usize,
    is_fork: bool,
}

impl PipeCache {
    pub fn fork(&self) -> PipeCache {
        PipeCache { recent: self.recent.clone(), bytes: self.bytes, is_fork: true }
    }

    /// A flowpipe that is about as good as a new one would be. `invariants` identifies those
    /// that may stop it early. One that `is_demanding` wants no start that has shrunk.
    pub fn find(
        &self,
        request: &Request,
        invariants: u64,
        is_demanding: bool,
    ) -> Option<Arc<Pipe>> {
        let serves = |cached: &&Cached| {
            let pipe = &cached.pipe;
            let is_long_enough = match pipe.ending {
                _ if pipe.horizon() >= request.horizon => true,
                Ending::Horizon => false,
                Ending::Stopped => cached.invariants == invariants,
                Ending::Failed if pipe.is_full => usize::from(pipe.record.degree) <= request.degree,
                Ending::Failed => MORE_STEPS * cached.most_steps > request.most_steps,
            };
            (pipe.record.flow, pipe.record.backward) == (request.flow, request.backward)
                && pipe.extension.from == request.from.map(|set| set.id)
                && cached.level >= request.level
                && is_long_enough
                && pipe.covers(request.start)
                && cached.tolerance < COARSER * request.tolerance
                && (request.from.is_some() || is_sharp_enough(pipe, request, is_demanding))
        };
        self.recent.iter().find(serves).map(|cached| cached.pipe.clone())
    }

    pub fn insert(&mut self, pipe: Pipe, request: &Request, invariants: u64) -> Arc<Pipe> {
        let pipe = Arc::new(pipe);
        self.bytes += pipe.size();
        let Request { tolerance, level, most_steps, .. } = *request;
        self.recent.push_front(Cached {
            pipe: pipe.clone(),
            invariants,
            tolerance,
            level,
            most_steps,
        });
        let most_bytes = MOST_BYTES[usize::from(self.is_fork)];
        while self.recent.len() > MOST_PIPES || (self.bytes > most_bytes && self.recent.len() > 1) {
            self.bytes -= self.recent.pop_back().map_or(0, |oldest| oldest.pipe.size());
        }
        pipe
    }
}

fn is_sharp_enough(pipe: &Pipe, request: &Request, is_demanding: bool) -> bool {
    let shares: Vec<f64> =
        pipe.symbol_ranges(request.start).iter().map(|range| range.width() / 2.0).collect();
    if shares.iter().all(|&share| share >= BARELY_SHRUNK)
        && usize::from(pipe.record.degree) >= request.degree
    {
        return true;
    } else if is_demanding {
        return false;
    }
    let time = pipe.horizon().min(request.horizon);
    let piece = pipe.piece_at(time);
    let instant = crate::numeric::Interval::point(time);
    let nearly_linear = |component: usize| {
        let linear = shares
            .iter()
            .enumerate()
            .map(|(symbol, share)| piece.sensitivity(component, symbol, instant).mag() * share);
        piece.roughness(component, time)
            <= NEARLY_LINEAR * linear.sum::<f64>() + ACCUMULATED * request.tolerance
    };
    (pipe.ending != Ending::Failed || pipe.horizon() >= request.horizon)
        && (0..request.field.moving).all(nearly_linear)
}
