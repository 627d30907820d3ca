//! Several searches for one answer, which take turns.
//!
//! Each has a thread, but only one runs at a time. Turns are measured in counted work and not by
//! the clock, so a run can be repeated, and no search loses anything by being put off.

use super::Monitor;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard};

/// A turn lasts until the search is this far ahead of another, in about nanoseconds.
const TURN_WORK: f64 = 3e6;

/// Up to this much work all searches have equal shares, since many end sooner.
const EQUAL_WORK: u64 = 20_000_000;

/// A search that closed this share of its box while its work doubled is likely to finish. It gets
/// this many times its share.
const PROGRESS: f64 = 0.02;
const REWARD: f64 = 25.0;

pub struct Turns<'a> {
    table: Mutex<Table>,
    changed: Condvar,
    is_over: AtomicBool,
    /// The caller's, by which it can stop all searches.
    monitor: &'a Monitor,
}

struct Table {
    accounts: Vec<Account>,
    current: usize,
}

#[derive(Default)]
struct Account {
    share: f64,
    /// The work done, and the same with each part divided by the share at the time.
    work: u64,
    charged: f64,
    /// The work and the closed share at the latest review, and whether that found progress.
    reviewed: (u64, f64),
    is_advancing: bool,
    has_left: bool,
}

/// One search's place among the [`Turns`].
#[derive(Clone, Copy)]
pub struct Seat<'a> {
    turns: &'a Turns<'a>,
    index: usize,
}

impl<'a> Turns<'a> {
    /// The first search begins.
    pub fn new(shares: impl IntoIterator<Item = f64>, monitor: &'a Monitor) -> Turns<'a> {
        let accounts = shares.into_iter().map(|share| Account { share, ..Account::default() });
        let table = Mutex::new(Table { accounts: accounts.collect(), current: 0 });
        Turns { table, changed: Condvar::new(), is_over: AtomicBool::new(false), monitor }
    }

    pub fn seat(&'a self, index: usize) -> Seat<'a> {
        Seat { turns: self, index }
    }

    fn table(&self) -> MutexGuard<'_, Table> {
        self.table.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }
}

impl Table {
    /// The search that has had the least, and how much.
    fn neediest(&self) -> Option<(usize, f64)> {
        let present = self.accounts.iter().enumerate().filter(|(_, account)| !account.has_left);
        present.map(|(index, account)| (index, account.charged)).min_by(|a, b| a.1.total_cmp(&b.1))
    }
}

/// Gives up a seat however its search ends, so that a panic leaves no other waiting.
pub struct Leaving<'a>(Seat<'a>);

impl Drop for Leaving<'_> {
    fn drop(&mut self) {
        self.0.leave(std::thread::panicking());
    }
}

impl<'a> Seat<'a> {
    pub fn guard(self) -> Leaving<'a> {
        Leaving(self)
    }

    /// Waits for the first turn. With a small share, that comes after the time of equal shares.
    pub fn defer(self, share: f64) {
        self.spend(if share < 1.0 { EQUAL_WORK } else { 0 }, 0.0);
    }

    /// Whether another search has the answer, or the caller wants none.
    pub fn is_over(self) -> bool {
        let Turns { is_over, monitor, .. } = self.turns;
        is_over.load(Ordering::Relaxed) || monitor.interrupted.load(Ordering::Relaxed)
    }

    /// Accounts for work, and returns when it is this search's turn.
    pub fn spend(self, work: u64, closed: f64) {
        let mut table = self.turns.table();
        let account = &mut table.accounts[self.index];
        account.work += work;
        if account.work > EQUAL_WORK.max(2 * account.reviewed.0) {
            account.is_advancing = closed - account.reviewed.1 > PROGRESS;
            account.reviewed = (account.work, closed);
        }
        let share = match account.is_advancing {
            _ if account.work <= EQUAL_WORK => 1.0,
            true => REWARD * account.share,
            false => account.share,
        };
        account.charged += work as f64 / share;
        let lead = account.charged - TURN_WORK;
        if let Some((next, _)) = table.neediest().filter(|&(_, least)| least < lead)
            && table.current == self.index
        {
            table.current = next;
            self.turns.changed.notify_all();
        }
        let must_wait = |table: &mut Table| {
            table.current != self.index && !self.turns.is_over.load(Ordering::Relaxed)
        };
        drop(self.turns.changed.wait_while(table, must_wait));
    }

    /// Gives up the seat. Returns whether this search is the first to end all of them.
    pub fn leave(self, ends_all: bool) -> bool {
        let mut table = self.turns.table();
        table.accounts[self.index].has_left = true;
        if table.current == self.index {
            table.current = table.neediest().map_or(self.index, |(next, _)| next);
        }
        let is_first = ends_all && !self.turns.is_over.swap(true, Ordering::Relaxed);
        self.turns.changed.notify_all();
        is_first
    }
}
