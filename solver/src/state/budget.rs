//! A limit on the work of a search, and a race between two searches that share the time.

use super::{Monitor, Seat, Settings, Turns};
use deltacert_checker::system::with_deep_stack;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

/// The work that a search may still do, in about nanoseconds. It also counts against every budget
/// around it.
pub struct Budget<'a> {
    left: AtomicI64,
    seat: Option<Seat<'a>>,
    outer: Option<&'a Budget<'a>>,
    /// The caller's, by which it can stop the search.
    monitor: &'a Monitor,
}

impl<'a> Budget<'a> {
    /// A part of what `settings` allow.
    pub fn new(work: u64, settings: &Settings<'a>) -> Budget<'a> {
        let left = AtomicI64::new(work.try_into().unwrap_or(i64::MAX));
        Budget { left, seat: None, outer: settings.budget, monitor: settings.monitor }
    }

    /// Accounts for work. Another search may take a turn meanwhile.
    pub fn spend(&self, work: u64) {
        self.left.fetch_sub(work as i64, Relaxed);
        self.seat.inspect(|seat| seat.spend(work, 0.0));
        self.outer.inspect(|outer| outer.spend(work));
    }

    pub fn is_spent(&self) -> bool {
        self.left.load(Relaxed) < 0
            || self.monitor.interrupted.load(Relaxed)
            || self.seat.is_some_and(Seat::is_over)
            || self.outer.is_some_and(Budget::is_spent)
    }
}

/// Runs two searches in turns. The rival gets `share` of the main one's work, after a short wait.
/// Returns the main one's result, and the rival's if that came before one that `is_final`.
pub fn race<T, U: Send>(
    settings: Settings,
    (main, is_final): (impl FnOnce(Settings) -> T, fn(&T) -> bool),
    (rival, share): (impl FnOnce(Settings) -> Option<U> + Send, f64),
) -> (T, Option<U>) {
    let turns = Turns::new([1.0, share], settings.monitor);
    let seats = [turns.seat(0), turns.seat(1)];
    let budgets = seats.map(|seat| Budget { seat: Some(seat), ..Budget::new(u64::MAX, &settings) });
    std::thread::scope(|scope| {
        let search = || {
            let _guard = seats[1].guard();
            seats[1].defer(share);
            // The pool's threads may all be waiting for the main search's turn.
            let monitor = &Monitor::default();
            let own = Settings { budget: Some(&budgets[1]), pool: None, monitor, ..settings };
            own.check_time().ok()?;
            with_deep_stack(|| rival(own)).ok()?.filter(|_| seats[1].leave(true))
        };
        let started = std::thread::Builder::new().spawn_scoped(scope, search);
        let other = started.inspect_err(|_| _ = seats[1].leave(false)).ok();
        let _guard = seats[0].guard();
        let result = main(Settings { budget: Some(&budgets[0]), ..settings });
        seats[0].leave(is_final(&result));
        let joined = other.map(|other| other.join()).transpose();
        (result, joined.unwrap_or_else(|panic| std::panic::resume_unwind(panic)).flatten())
    })
}
