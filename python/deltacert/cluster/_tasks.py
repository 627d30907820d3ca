"""What the workers do. They get all that they need from Dask, and touch no shared file."""

import json
import time
from typing import Any, NamedTuple

from .. import _native

#: A time slice is this share of the run so far, within these seconds. So a short run still spreads,
#: a long one has few parts, and little is lost with a worker.
_SLICE_SHARE, _LEAST_SLICE, _MOST_SLICE = 0.1, 0.1, 60.0


class Reply(NamedTuple):
    #: "refuted" with the records of a cube, "whole" with a certificate, or "unknown" with a reason.
    kind: str
    data: bytes
    rest: list[tuple[str, int]]
    seconds: float


def hold(data: bytes) -> bytes:
    """As the result of a task, data is sent to each worker once, and is not lost with one."""
    return data


def search(source: bytes, delta: str | None, cube: str, began: float) -> Reply:
    """`began` is the time at which the run did. A clock that is off only changes the slice."""
    started = time.monotonic()
    seconds = min(max(_SLICE_SHARE * (time.time() - began), _LEAST_SLICE), _MOST_SLICE)
    kind, data, rest = _native.search(source, delta, cube, seconds)
    return Reply(kind, data, rest, time.monotonic() - started)


def solve_whole(source: bytes, delta: str | None, seconds: float | None) -> Reply:
    """The ordinary solver, which also rewrites the problem and looks for barriers."""
    summary, certificate = _native.solve(source, (delta, seconds, 1))
    if certificate is None:
        return Reply("unknown", json.loads(summary)["reason"].encode(), [], 0)
    return Reply("whole", certificate, [], 0)


def check(source: bytes, part: tuple[int, int], *chunks: bytes) -> Any:
    """The claims as one part sees them, or the reason for its rejection."""
    try:
        return json.loads(_native.check(b"".join(chunks), source, 1, part))
    except ValueError as rejection:
        return str(rejection)
