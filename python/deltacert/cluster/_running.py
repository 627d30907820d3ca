"""One run from start to end: reading the problem, the search, the check and the certificate."""

from __future__ import annotations

import dataclasses
import json
import os
import tempfile
import time
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any

from .. import _files, _native, solving
from ..results import Claim, Verdict
from . import _problem
from ._driver import Driver, Progress
from ._problem import Problem, Runs
from ._roster import Unreachable
from ._work import opened


@dataclasses.dataclass(frozen=True)
class Outcome:
    #: One for each query, confirmed by all parts of the check. There are none if it is unknown.
    claims: list[Claim]
    #: Why it is unknown, or why the bounds on an optimum are wider than δ asks.
    reason: str | None = None
    #: What the solver says of it, in the form that `Result` reads.
    _summary: dict[str, Any] = dataclasses.field(default_factory=dict, repr=False, compare=False)

    @property
    def verdict(self) -> Verdict:
        return self.claims[-1].verdict if self.claims else "unknown"


def require_writable(certificate: Path, problem: solving.Source) -> None:
    if certificate.is_dir() or not os.access(certificate.resolve().parent, os.W_OK):
        raise ValueError(f"{certificate}: the file cannot be written there")
    is_file = isinstance(problem, str | os.PathLike) and os.path.isfile(problem)
    if is_file and certificate.exists() and certificate.samefile(os.fsdecode(problem)):
        raise ValueError(f"{certificate}: this file is also the input; name another")


def solve(
    client: Any,
    problem: solving.Source,
    work: str | os.PathLike[str],
    certificate: str | os.PathLike[str],
    *,
    precision: float | None = None,
    timeout: float | None = None,
    progress: Callable[[Progress], None] = lambda _: None,
    jumps: Any = ...,
    config: str | os.PathLike[str] | None = None,
) -> Outcome:
    """Decides an SMT2 script, or a model's file, on the workers of a `distributed.Client`.

    Finished parts go to the folder `work`, and the same call goes on from there. The certificate is
    written once all parts of its check have passed. If one fails, this raises `Rejected`.
    `jumps` is the most jumps, or None for any number: by default 3 for `.drh` and any for SpaceEx.
    """
    delta, seconds, _ = solving.options(precision, timeout, 1)
    require_writable(Path(certificate), problem)
    asked = _problem.read(problem, delta, jumps, config)
    return run(lambda: client, asked, work, certificate, seconds, progress)


def reach(
    client: Any, source: bytes, runs: Runs, delta: str, seconds: float | None
) -> tuple[str, bytes | None]:
    """What `_native.reach` gives, from a cluster."""
    with tempfile.TemporaryDirectory(prefix="deltacert") as folder:
        work, certificate = Path(folder, "parts"), Path(folder, "run.cert")
        problem = Problem.of(source, delta, runs)
        outcome = run(lambda: client, problem, work, certificate, seconds, lambda _: None)
        plain = {"claims": [], "model": {}, "is_optimal": False}
        summary = plain | outcome._summary | {"reason": outcome.reason}
        return json.dumps(summary), certificate.read_bytes() if outcome.claims else None


def run(
    connect: Callable[[], Any],
    problem: Problem,
    folder: str | os.PathLike[str],
    certificate: str | os.PathLike[str],
    seconds: float | None,
    progress: Callable[[Progress], None],
) -> Outcome:
    """It asks for the client only once the folder has been found to be good."""
    with opened(folder, problem) as work:
        deadline, client = time.monotonic() + (seconds or float("inf")), connect()
        try:
            driver = Driver(client, work, problem, deadline, progress)
            outcome = _decide(driver)
        except Exception as fault:
            from distributed.comm.core import CommClosedError

            is_cut_off = isinstance(fault, Unreachable | CommClosedError | TimeoutError)
            if is_cut_off or client.status != "running":
                return Outcome([], "the scheduler can no longer be reached")
            raise
        if outcome.claims:
            _files.move(work.candidate, certificate)
    return outcome


def _decide(driver: Driver) -> Outcome:
    try:
        if (views := driver.check_leftover()) is None:
            if reason := driver.search():
                return Outcome([], reason, driver.summary)
            views = driver.check()
    except solving.Rejected as rejection:
        driver.work.candidate.unlink(missing_ok=True)
        driver.blame(str(rejection))
        raise
    finally:
        driver.cancel()
    claims = [Claim._of(own) for own in views]
    is_wide = any(map(_is_wide, claims, driver.problem.deltas))
    reason = "the search ended before the bounds were close" if is_wide else None
    return Outcome(claims, reason, driver.summary | {"claims": views})


def _is_wide(claim: Claim, delta: str) -> bool:
    if claim.bounds is None:
        return False
    lower, upper = claim.bounds
    reached = lower if "maximum" in claim.text else upper
    return upper - lower > Fraction(delta) * max(Fraction(1), reached, -reached)


def model_lines(outcome: Outcome, certificate: str | os.PathLike[str]) -> list[str]:
    """The values of a verified certificate's last witness, as `deltacert --model` prints them."""
    lines: list[str] = json.loads(_native.drawings(Path(certificate).read_bytes()))["model"] or []
    if lines or "modes" not in outcome._summary:
        return lines
    # For a model, the values come from the solver's summary.
    values = {name: float(Fraction(own)) for name, own in outcome._summary.get("model", {}).items()}
    return [f"{name} : [{own!r}, {own!r}]" for name, own in values.items()]
