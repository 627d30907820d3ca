"""The command `deltacert-cluster`."""

import argparse
import contextlib
import logging
import os
import signal
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from .. import _native, solving
from ._driver import Outcome, Progress, model_lines, run

#: The exit codes, which are those of `deltacert`.
BAD_INPUT, UNKNOWN, BUG = 2, 3, 4

#: The seconds between lines of progress on a terminal, and in a log.
_INTERVALS = (0.2, 60)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="deltacert-cluster",
        description="Decides an SMT2 problem on a Dask cluster, and writes one certificate.",
        epilog="After an interruption, the same command goes on from where it was.",
    )
    add = parser.add_argument
    add("file", metavar="FILE", help="the problem")
    add("--work", required=True, metavar="DIR", help="the folder for finished parts")
    add("--cert", required=True, metavar="OUT", help="where to write the certificate")
    where = parser.add_mutually_exclusive_group().add_argument
    where(
        "--workers", type=int, metavar="N", help="start so many here [default: one for each core]"
    )
    where("--scheduler", metavar="ADDRESS", help="use the cluster of this Dask scheduler")
    add("--precision", type=float, metavar="D", help="delta [default: the script's, or 0.001]")
    add("--timeout", type=float, metavar="SECONDS", help="give up the search after this time")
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


def _connect(arguments: argparse.Namespace, stack: contextlib.ExitStack) -> Any:
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise ValueError("this command needs Dask: pip install 'deltacert[cluster]'") from None
    if arguments.scheduler:
        return stack.enter_context(Client(arguments.scheduler))
    workers = os.cpu_count() if arguments.workers is None else arguments.workers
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
    display = _Display()
    with contextlib.ExitStack() as stack:
        stack.callback(display.clear)
        options = arguments.precision, arguments.timeout, display.show
        files = Path(arguments.file), arguments.work, arguments.cert
        return run(lambda: _connect(arguments, stack), *files, *options)


def main() -> int:
    arguments = _parser().parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        outcome = _decide(arguments)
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
            model_lines(arguments.cert) if arguments.model and outcome.verdict != "unsat" else []
        ):
            print(line)
        return 0
    print("unknown", flush=True)
    _note(f"unknown: {outcome.reason}. The same command goes on from the parts in {arguments.work}")
    return UNKNOWN
