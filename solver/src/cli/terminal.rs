//! Standard output and error, progress, and Ctrl-C.

use super::{UNKNOWN, files};
use crate::search::Monitor;
use deltacert_spec::text::printable;
use indicatif::{ProgressBar, ProgressStyle};
use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{LazyLock, mpsc};
use std::time::Duration;

/// Progress is shown once a query has taken this long, and then this often.
const FIRST_PROGRESS: Duration = Duration::from_millis(700);
const PROGRESS_INTERVAL: Duration = Duration::from_millis(150);

/// After Ctrl-C, the search gets this long to stop by itself.
const GRACE: Duration = Duration::from_millis(700);

/// The monitor of the program's one search.
pub static MONITOR: LazyLock<Monitor> = LazyLock::new(Monitor::default);

/// Whether a verdict is awaited, so that an interrupt must print one.
static IS_DECIDING: AtomicBool = AtomicBool::new(false);

/// Prints a line. If its reader has gone away, the exit code still tells the outcome.
pub fn say(line: &str) {
    let _ = writeln!(io::stdout(), "{line}");
}

pub fn say_unended(text: &str) {
    let _ = write!(io::stdout(), "{text} ").and_then(|()| io::stdout().flush());
}

/// Prints a line to standard error. A user's text in it cannot drive the terminal.
pub fn note(line: &str) {
    let _ = writeln!(io::stderr(), "{}", printable(line));
}

pub fn is_interrupted() -> bool {
    MONITOR.interrupted.load(Ordering::Relaxed)
}

/// Makes Ctrl-C stop the search. If the program is reading or checking and so does not stop, it is
/// ended, but never while it writes a file. `unknown` is the line to print then.
pub fn catch_interrupts(unknown: String) {
    // Without a handler the default one ends the program, which is nearly as good.
    let _ = ctrlc::set_handler(move || {
        MONITOR.interrupted.store(true, Ordering::Relaxed);
        std::thread::sleep(GRACE);
        let _writing = files::WRITING.lock();
        if IS_DECIDING.load(Ordering::Relaxed) {
            say(&unknown);
        }
        note("interrupted");
        std::process::exit(UNKNOWN.into());
    });
}

pub fn expect_verdict(expected: bool) {
    IS_DECIDING.store(expected, Ordering::Relaxed);
}

/// Runs `work`, and on a terminal shows how it is getting on.
pub fn with_progress<T>(label: &str, work: impl FnOnce() -> T) -> T {
    if !io::stderr().is_terminal() {
        return work();
    }
    let (done, is_done) = mpsc::channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let style = ProgressStyle::with_template("{spinner} {elapsed_precise} {wide_msg}");
            let bar = ProgressBar::new_spinner().with_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()));
            let mut wait = FIRST_PROGRESS;
            while is_done.recv_timeout(std::mem::replace(&mut wait, PROGRESS_INTERVAL))
                == Err(mpsc::RecvTimeoutError::Timeout)
            {
                let (boxes, conflicts) =
                    (MONITOR.boxes.load(Ordering::Relaxed), MONITOR.conflicts.load(Ordering::Relaxed));
                let closed = 100.0 * MONITOR.closed_share().min(1.0);
                bar.set_message(format!(
                    "{}{closed:.1}% of the box closed, {boxes} boxes, {conflicts} conflicts",
                    printable(label)
                ));
                bar.tick();
            }
            bar.finish_and_clear();
        });
        let result = work();
        drop(done);
        result
    })
}
