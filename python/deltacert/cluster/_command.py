"""The command `deltacert-cluster`."""

import argparse
import contextlib
import logging
import signal
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .. import _files, _native, solving
from . import _problem
from ._driver import Progress
from ._roster import Unreachable
from ._running import Outcome, model_lines, require_writable, run

#: The exit codes, which are those of `deltacert`.
BAD_INPUT, UNKNOWN, BUG = 2, 3, 4

#: The seconds between lines of progress on a terminal, and in a log.
_INTERVALS = (0.2, 60)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="deltacert-cluster",
        description="Decides a script or a model on a Dask cluster, and writes one certificate.",
        epilog="After an interruption, the same command goes on from where it was.",
    )
    add = parser.add_argument
    add("file", metavar="FILE", help="an SMT2 script, a .drh model, or SpaceEx's .xml")
    add("--work", required=True, metavar="DIR", help="the folder for finished parts")
    add("--cert", required=True, metavar="OUT", help="where to write the certificate")
    where = parser.add_mutually_exclusive_group().add_argument
    where(
        "--workers", type=int, metavar="N", help="start so many here [default: one for each core]"
    )
    where("--scheduler", metavar="ADDRESS", help="use the cluster of this Dask scheduler")
    add("--precision", type=float, metavar="D", help="delta [default: the script's, or 0.001]")
    add("--timeout", type=float, metavar="SECONDS", help="give up the search after this time")
    depth = parser.add_mutually_exclusive_group().add_argument
    most = "the most jumps [default: 3, or any number for SpaceEx]"
    depth("-k", dest="jumps", type=int, default=..., metavar="MAX", help=most)
    depth("--unbounded", action="store_true", help="ask about any number of jumps")
    add("--config", metavar="FILE", help="the .cfg of a SpaceEx model")
    add("--emit-drh", metavar="FILE", help="write the text that a model's certificate is about")
    add("--model", action="store_true", help="print the witness")
    add("--version", action="version", version=f"%(prog)s {_native.VERSION}")
    return parser


def _note(line: str) -> None:
    print("".join(own if own.isprintable() else ascii(own)[1:-1] for own in line), file=sys.stderr)


class _Display:
    """One line that is redrawn on a terminal, and a line a minute in a log."""

    def __init__(self) -> None:
        self.shown, self.is_live = time.monotonic(), sys.stderr.isatty()

    def show(self, progress: Progress) -> None:
        if time.monotonic() - self.shown < _INTERVALS[not self.is_live]:
            return
        self.shown, is_search = time.monotonic(), progress.stage == "search"
        what, pieces = ("box closed", "cubes") if is_search else ("check done", "parts")
        counts = f"{progress.finished} {pieces} finished, {progress.waiting} to do"
        line = f"{progress.share:.1%} of the {what}, {counts}"
        self.clear()
        print(line, end="" if self.is_live else "\n", file=sys.stderr, flush=True)

    def clear(self) -> None:
        print("\r\x1b[K" * self.is_live, end="", file=sys.stderr, flush=True)


@contextlib.contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Processes that start meanwhile stay so. A terminal signals all, and each would complain."""
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])


def _connect(arguments: argparse.Namespace, stack: contextlib.ExitStack) -> Any:
    try:
        from dask.system import CPU_COUNT
        from distributed import Client, LocalCluster
    except ImportError:
        raise ValueError("this command needs Dask: pip install 'deltacert[cluster]'") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    if arguments.scheduler:
        try:
            return stack.enter_context(Client(arguments.scheduler))
        except OSError:
            raise Unreachable(f"no scheduler answers at {arguments.scheduler}") from None
    workers = CPU_COUNT if arguments.workers is None else arguments.workers
    with _deaf_to_ctrl_c():
        local = LocalCluster(
            n_workers=solving.counted("--workers", workers, 1, 1024),
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            memory_limit=None,
            local_directory=stack.enter_context(tempfile.TemporaryDirectory(prefix="deltacert")),
            silence_logs=logging.CRITICAL,
        )
        return stack.enter_context(Client(stack.enter_context(local)))


def _decide(arguments: argparse.Namespace) -> Outcome:
    display, path = _Display(), Path(arguments.file)
    delta, seconds, _ = solving.options(arguments.precision, arguments.timeout, 1)
    for output in filter(None, [arguments.cert, arguments.emit_drh]):
        require_writable(Path(output), path)
    jumps = None if arguments.unbounded else arguments.jumps
    problem = _problem.read(path, delta, jumps, arguments.config)
    if arguments.emit_drh:
        with _files.replacing(arguments.emit_drh) as file:
            file.write(problem.source)
    with contextlib.ExitStack() as stack:
        stack.callback(display.clear)
        options = arguments.work, arguments.cert, seconds, display.show
        return run(lambda: _connect(arguments, stack), problem, *options)


def main() -> int:
    arguments = _parser().parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    warnings.showwarning = lambda message, *_, **__: _note(f"warning: {message}")
    try:
        outcome = _decide(arguments)
    except Unreachable as cause:
        outcome = Outcome([], str(cause))
    except KeyboardInterrupt:
        outcome = Outcome([], "interrupted")
    except solving.Rejected as rejection:
        print("unknown")
        _note(f"unknown: the checker rejected a worker's proof: {rejection}")
        return BUG
    except (ValueError, OSError) as fault:
        _note(str(fault))
        return BAD_INPUT
    except Exception as failure:
        # Dask has given up on a task, as when it keeps killing its workers.
        outcome = Outcome([], f"the cluster failed: {failure!r}")
    for claim in outcome.claims:
        verdict, _, bounds = claim.text.partition(": ")
        print(verdict, flush=True)
        for line in [*filter(None, [bounds]), *(f"warning: {own}" for own in claim.caveats)]:
            _note(line)
    if outcome.claims:
        for line in (
            model_lines(outcome, arguments.cert)
            if arguments.model and outcome.verdict != "unsat"
            else []
        ):
            print(line)
        if outcome.reason:
            _note(outcome.reason)
        return UNKNOWN if outcome.reason else 0
    print("unknown", flush=True)
    _note(f"unknown: {outcome.reason}. The same command goes on from the parts in {arguments.work}")
    return UNKNOWN
