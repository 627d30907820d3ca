"""What the workers do. They get all that they need from Dask, and touch no shared file."""

import ctypes
import json
import sys
import time
from concurrent.futures import CancelledError
from typing import Any, NamedTuple

from .. import _native
from . import _feed
from ._problem import Runs

#: The longest time slice in seconds, and so the most work that is lost with a worker.
_SLICE = 60.0

#: A search asks whether others are idle each time that it has grown by this share, so that long
#: ones spare the scheduler.
_ASKING_SHARE = 0.05


#: With this after its name, the event for idleness is that for a search that is no longer wanted.
OVER = "-over"


class Reply(NamedTuple):
    #: "refuted" with the records of a cube, "whole" with a certificate, or "unknown" with a reason.
    kind: str
    data: bytes
    rest: list[tuple[str, int]]
    seconds: float
    #: What the ordinary solver says of its answer, as JSON.
    summary: str = "{}"


def _keep_freed_memory() -> None:
    """Dask tells glibc to give memory back at once, so each box would fault its pages in anew."""
    if sys.platform == "linux" and (tune := getattr(ctypes.CDLL(None), "mallopt", None)):
        trim_threshold, mmap_threshold = -1, -3
        tune(trim_threshold, 64 << 20)
        tune(mmap_threshold, 32 << 20)


def hold(data: bytes) -> bytes:
    """As the result of a task, data is sent to each worker once, and is not lost with one."""
    return data


def search(source: bytes, delta: str | None, runs: Runs | None, cube: str, idleness: str) -> Reply:
    """`idleness` names the event that is set while some worker has no cube."""
    from distributed import Event

    _keep_freed_memory()
    event, started, asked = Event(idleness), time.monotonic(), 0.0

    def is_wanted_back() -> bool:
        nonlocal asked
        if (elapsed := time.monotonic() - started) < (1 + _ASKING_SHARE) * asked:
            return False
        asked = elapsed
        is_set = bool(event.is_set())
        if is_set and Event(idleness + OVER, client=event.client).is_set():
            raise CancelledError
        return is_set

    try:
        kind, data, rest = _native.search(source, delta, cube, _SLICE, is_wanted_back, runs)
    except CancelledError:
        return Reply("unknown", b"the driver has no use for it", [], 0)
    return Reply(kind, data, rest, time.monotonic() - started)


def solve_whole(
    source: bytes, delta: str | None, runs: Runs | None, seconds: float | None
) -> Reply:
    """The ordinary solver, which also rewrites the problem and looks for barriers."""
    options = delta, seconds, 1
    if runs is None:
        summary, certificate = _native.solve(source, options)
    else:
        aims = runs[1], True, None
        summary, certificate = _native.reach(source, (0, runs[0]), [], options, aims)
    if certificate is None:
        return Reply("unknown", json.loads(summary)["reason"].encode(), [], 0, summary)
    return Reply("whole", certificate, [], 0, summary)


def check(source: bytes, part: tuple[int, int], feed: str) -> Any:
    """The claims as one part sees them, or the reason for its rejection."""
    _keep_freed_memory()
    try:
        with _feed.pulling(feed) as pull:
            return json.loads(_native.check_part(pull, source, part))
    except ValueError as rejection:
        return str(rejection)
