//! Standard output and error, progress, and Ctrl-C.

use super::{Fault, UNKNOWN, files};
use crate::state::Monitor;
use deltacert_spec::text::printable;
use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{LazyLock, Mutex, PoisonError, mpsc};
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

/// The first failure to write to standard output.
static OUTPUT_ERROR: Mutex<Option<io::Error>> = Mutex::new(None);

/// Notes how writing to standard output went. If its reader has gone away, the exit code still
/// tells the outcome, so that is no failure.
pub fn note_written(outcome: io::Result<()>) {
    if let Some(error) = outcome.err().filter(|error| error.kind() != io::ErrorKind::BrokenPipe) {
        OUTPUT_ERROR.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error);
    }
}

/// Fails, once, if something that was printed has been lost.
pub fn check_output() -> Result<(), Fault> {
    let error = OUTPUT_ERROR.lock().unwrap_or_else(PoisonError::into_inner).take();
    error.map_or(Ok(()), |error| Err(Fault(format!("standard output: {error}"))))
}

pub fn say(line: &str) {
    note_written(writeln!(io::stdout(), "{line}"));
}

pub fn say_unended(text: &str) {
    note_written(write!(io::stdout(), "{text} ").and_then(|()| io::stdout().flush()));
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
    let caught = [SIGINT, SIGTERM].into_iter().chain(is_hang_up_fatal().then_some(SIGHUP));
    // Without a handler the default one ends the program, which is nearly as good.
    let (sender, receiver) = mpsc::channel::<Signals>();
    let listener = std::thread::Builder::new().spawn(move || {
        if receiver.recv().ok().and_then(|mut signals| signals.forever().next()).is_none() {
            return;
        }
        MONITOR.interrupted.store(true, Ordering::Relaxed);
        std::thread::sleep(GRACE);
        let _writing = files::WRITING.lock();
        if IS_DECIDING.load(Ordering::Relaxed) {
            say(&unknown);
        }
        note("interrupted");
        std::process::exit(UNKNOWN.into());
    });
    if let Ok(signals) = listener.and_then(|_| Signals::new(caught)) {
        let _ = sender.send(signals);
    }
}

/// Whether a hang-up is known to end this process. Under `nohup` it is ignored, and must stay so.
fn is_hang_up_fatal() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    ignored.is_some_and(|mask| mask >> (SIGHUP - 1) & 1 == 0)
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
            let bar = ProgressBar::new_spinner()
                .with_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()));
            let mut wait = FIRST_PROGRESS;
            while is_done.recv_timeout(std::mem::replace(&mut wait, PROGRESS_INTERVAL))
                == Err(mpsc::RecvTimeoutError::Timeout)
            {
                bar.set_message(format!("{}{}", printable(label), *MONITOR));
                bar.tick();
            }
            bar.finish_and_clear();
        });
        let result = work();
        drop(done);
        result
    })
}
