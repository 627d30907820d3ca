//! The files and threads that both programs ask of the system, within its limits.

use deltacert_spec::limits::Limit;
use rayon::ThreadPool;
use rayon::ThreadPoolBuilder;
use std::cell::Cell;
use std::fs::File;
use std::hint::black_box;
use std::io::ErrorKind;
use std::io::Read;
use std::panic::resume_unwind;
use std::path::Path;
use std::thread::available_parallelism;

/// Opens a file, but not a folder.
pub fn open(path: &Path) -> Result<File, String> {
    let file = if path.is_dir() { Err(ErrorKind::IsADirectory.into()) } else { File::open(path) };
    file.map_err(|error| format!("{}: {error}", path.display()))
}

/// Reads a problem, or as much of it as shows that it is too long.
pub fn read_problem(path: &Path) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    let most = Limit::SourceBytes.maximum() as u64 + 1;
    open(path)?
        .take(most)
        .read_to_end(&mut bytes)
        .map_err(|error| format!("{}: {error}", path.display()))?;
    Ok(bytes)
}

/// The stack of a pool's thread, which is enough for the solver's deepest box tree.
pub const THREAD_STACK: usize = 32 << 20;

/// The addresses that a thread takes: its stack, and the heap that the allocator sets aside for it.
const THREAD_ADDRESSES: usize = THREAD_STACK + (128 << 20);

/// The threads for `--jobs`, or as many as the system's limits leave room for. `None` is one.
pub fn thread_pool(jobs: Option<u16>) -> Option<ThreadPool> {
    let wanted = jobs.map_or_else(|| available_parallelism().map_or(1, usize::from), usize::from);
    let reserve = || {
        let mut room = Vec::<u8>::new();
        room.try_reserve(THREAD_ADDRESSES).ok().map(|()| black_box(room))
    };
    // One share stays free for the calling thread.
    let shares: Vec<_> =
        std::iter::from_fn(reserve).take(if wanted > 1 { wanted + 1 } else { 0 }).collect();
    let affordable = shares.len().saturating_sub(1);
    drop(shares);
    let pool =
        || ThreadPoolBuilder::new().num_threads(affordable).stack_size(THREAD_STACK).build().ok();
    (affordable > 1).then(pool)?
}

/// Enough stack for [`Limit::Nesting`] levels of the deepest recursion. An unoptimised build has
/// larger frames. The stack counts against a limit on memory, although little of it is touched.
const STACK_BYTES: usize = if cfg!(debug_assertions) { 192 << 20 } else { 64 << 20 };

thread_local! {
    static HAS_DEEP_STACK: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work` on a stack that is deep enough for the readers, or says why the system gives none.
pub fn with_deep_stack<T: Send>(work: impl FnOnce() -> T + Send) -> Result<T, String> {
    if HAS_DEEP_STACK.get() {
        return Ok(work());
    }
    std::thread::scope(|scope| {
        let thread =
            std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, || {
                HAS_DEEP_STACK.set(true);
                work()
            });
        let refused = |error| {
            format!("no thread with {} MiB of stack can be started: {error}", STACK_BYTES >> 20)
        };
        Ok(thread.map_err(refused)?.join().unwrap_or_else(|panic| resume_unwind(panic)))
    })
}
