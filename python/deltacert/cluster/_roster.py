"""Who is in the cluster, and whether each has this release of the package."""

from __future__ import annotations

import pkgutil
import time
from typing import Any

from .. import _native
from .._warning import warn

#: The driver says so once it has had no worker for this many seconds.
_SILENCE = 5.0

#: The standard library resolves this, so the test runs even where the package is missing.
_VERSION = "deltacert:__version__"


class Unreachable(Exception):
    """The scheduler does not answer."""


def _require_release(who: str, answer: object) -> None:
    if isinstance(answer, BaseException):
        raise ValueError(
            f"{who} cannot import deltacert ({answer}). Install release {_native.VERSION} wherever "
            f"the scheduler and the workers run"
        )
    if answer != _native.VERSION:
        raise ValueError(f"{who} has deltacert {answer}, but the driver has {_native.VERSION}")


class Roster:
    def __init__(self, client: Any) -> None:
        self.client, self.known = client, set[str]()
        self.last_seen: float | None = time.monotonic()
        try:
            answer = client.run_on_scheduler(pkgutil.resolve_name, _VERSION)
        except (ImportError, AttributeError) as fault:
            answer = fault
        _require_release("the scheduler", answer)

    def threads(self) -> int:
        """The threads of all workers. It tests those that are new."""
        if self.client.status != "running":
            raise Unreachable
        threads = self.client.nthreads()
        if new := sorted(threads.keys() - self.known):
            answers = self.client.run(
                pkgutil.resolve_name, _VERSION, workers=new, on_error="return"
            )
            for worker, answer in answers.items():
                # One that has just left is no fault of the set-up.
                if not isinstance(answer, OSError):
                    _require_release(f"the worker {worker}", answer)
                    self.known.add(worker)
        if threads:
            self.last_seen = time.monotonic()
        elif self.last_seen is not None and time.monotonic() > self.last_seen + _SILENCE:
            self.last_seen = None
            warn("the scheduler has no worker, so the driver waits for one, or for the time limit")
        return int(sum(threads.values()))
