"""Hands out cubes, keeps what comes back, and has the merged certificate checked in parts."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import json
import os
import re
import time
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

from .. import _files, _native, solving
from ..results import Claim, Verdict
from . import _tasks
from ._work import ROOT, Part, Work, opened

#: The ordinary solver gets a turn of this many seconds, and then ones that double, each once the
#: cubes have had so many times as long.
_FIRST_TURN, _TURN_RATIO = 0.25, 100

#: Parts of the check differ in length, so each thread gets this many. It gets fewer of a
#: certificate in several pieces, since each part reads them all.
_PARTS_PER_THREAD = 6

#: A certificate travels in pieces of this size.
_CHUNK_BYTES = 4 << 20

#: How often the driver looks at the clock, and counts the workers while no task ends, in seconds.
_POLL, _RECOUNT = 0.2, 1.0


@dataclasses.dataclass(frozen=True)
class Progress:
    #: "search" or "check".
    stage: str
    #: The share of the box that is closed, or of the check that is done.
    share: float
    #: The numbers of cubes, or of parts of the check.
    finished: int
    waiting: int


@dataclasses.dataclass(frozen=True)
class Outcome:
    #: One for each query, confirmed by all parts of the check. There are none if it is unknown.
    claims: list[Claim]
    reason: str | None = None

    @property
    def verdict(self) -> Verdict:
        return self.claims[-1].verdict if self.claims else "unknown"


@dataclasses.dataclass
class _Driver:
    client: Any
    work: Work
    source: bytes
    delta: str | None
    deadline: float
    report: Callable[[Progress], None]

    def __post_init__(self) -> None:
        from distributed import Event, as_completed

        self.running = as_completed(loop=self.client.loop)
        self.idleness: Any = Event(client=self.client)
        self.futures: set[Any] = set()
        self.shared_source = self.client.submit(_tasks.hold, self.source)
        #: Each cube that has been met, and the share of the box for those that are open.
        self.seen, self.open = {ROOT}, dict[Any, tuple[str, float]]()
        self.finished, self.worked = 0, 0.0

    def threads(self) -> int:
        return max(1, sum(self.client.nthreads().values()))

    def submit(self, task: Callable[..., Any], *arguments: object, priority: float = 0) -> Any:
        future = self.client.submit(
            task, self.shared_source, *arguments, pure=False, priority=priority
        )
        self.futures.add(future)
        self.running.add(future)
        return future

    def next(self, deadline: float = float("inf")) -> Any:
        """The next task to end, or None once the deadline has passed."""
        while time.monotonic() < deadline:
            with self.running.thread_condition:
                if not self.running.has_ready():
                    self.running.thread_condition.wait(_POLL)
            if self.running.has_ready() and (future := next(self.running)) in self.futures:
                self.futures.remove(future)
                return future
        return None

    def cancel(self) -> None:
        """Dask drops the tasks that wait, and the event ends the searches that have begun."""
        self.client.cancel(list(self.futures))
        self.idleness.set()
        self.futures.clear()

    def follow(self, first: str, whole: float) -> None:
        """Hands out the cubes from this one down that have no part yet."""
        pending = [(first, whole)]
        while pending:
            cube, share = pending.pop()
            part = self.work.load(cube)
            rest = dict(part.rest) if part else {}
            # Cubes do not overlap, so one that is named twice would make the merge go in circles.
            if part is None or len(rest) < len(part.rest) or not self.seen.isdisjoint(rest):
                self.hand_out(cube, share, is_forged=part is not None)
                continue
            self.seen.update(rest)
            self.finished, self.worked = self.finished + 1, self.worked + part.seconds
            total = max(1.0, sum(0.5 ** min(depth, 999) for depth in rest.values()))
            pending += [
                (own, share * 0.5 ** min(depth, 999) / total) for own, depth in rest.items()
            ]

    def hand_out(self, cube: str, share: float, is_forged: bool) -> None:
        if is_forged:
            self.work.path(cube).unlink()
            raise solving.Rejected("a part hands back a cube twice. It has been discarded")
        # The largest cubes go first, so that the last ones are short.
        future = self.submit(_tasks.search, self.delta, cube, self.idleness.name, priority=share)
        self.open[future] = cube, share

    def search(self, can_be_cut: bool) -> str | None:
        """Ends with a whole certificate or with all parts, or else returns why it has neither."""
        reason, turn, is_turn_due = None, _FIRST_TURN, True
        if can_be_cut:
            self.follow(ROOT, 1.0)
            self.report(self.progress())
        else:
            left = self.deadline - time.monotonic()
            self.submit(_tasks.solve_whole, self.delta, left if left < float("inf") else None)
        while self.open if can_be_cut and not reason else self.futures:
            if (
                can_be_cut
                and is_turn_due
                and (turn == _FIRST_TURN or self.worked >= _TURN_RATIO * turn)
            ):
                self.submit(_tasks.solve_whole, self.delta, turn, priority=2)
                turn, is_turn_due = 2 * turn, False
            if time.monotonic() >= self.deadline:
                return "the time limit was reached"
            (self.idleness.set if len(self.open) < self.threads() else self.idleness.clear)()
            if (future := self.next(min(self.deadline, time.monotonic() + _RECOUNT))) is None:
                continue
            reply, place = future.result(), self.open.pop(future, None)
            if reply.kind == "whole":
                with _files.replacing(self.work.candidate) as file:
                    file.write(reply.data)
                return None
            if place is None:
                is_turn_due, reason = True, reason if can_be_cut else reply.data.decode()
            elif reply.kind == "unknown":
                reason = reply.data.decode()
            else:
                self.work.keep(place[0], Part(reply.rest, reply.seconds, reply.data))
                self.follow(*place)
            self.report(self.progress())
        return reason

    def progress(self) -> Progress:
        left = sum(share for _, share in self.open.values()) if self.finished else 1.0
        return Progress("search", max(0.0, 1 - left), self.finished, len(self.open))

    def check(self, deltas: list[str]) -> list[Claim]:
        with open(self.work.candidate, "rb") as file:
            pieces = iter(partial(file.read, _CHUNK_BYTES), b"")
            # Dask would name a pure task by hashing its piece, which takes longer than sending it.
            chunks = [self.client.submit(_tasks.hold, piece, pure=False) for piece in pieces]
        count = self.threads() * max(1, _PARTS_PER_THREAD // max(1, len(chunks)))
        for part in range(1, count + 1):
            self.submit(_tasks.check, (part, count), *chunks)
        views = []
        for done in range(count):
            self.report(Progress("check", done / count, done, count - done))
            views.append(self.next().result())
            if isinstance(views[-1], str):
                raise solving.Rejected(views[-1])
        claims = []
        for delta, own in zip(deltas, zip(*views, strict=True), strict=True):
            if own[0]["verdict"] != "unsat" and Fraction(own[0]["delta"]) > Fraction(delta):
                raise solving.Rejected(f"the witness is for delta = {own[0]['delta']}, not {delta}")
            caveats = dict.fromkeys(caveat for view in own for caveat in view["caveats"])
            claims.append(dataclasses.replace(Claim._of(own[0]), caveats=tuple(caveats)))
        return claims

    def check_leftover(self, deltas: list[str]) -> list[Claim] | None:
        """The claims of a certificate whose check was cut short, if there is a valid one."""
        try:
            return self.check(deltas) if self.work.candidate.exists() else None
        except solving.Rejected:
            self.cancel()
            self.work.candidate.unlink()
            return None

    def blame(self, rejection: str) -> None:
        """Discards the part that the checker names, so that the next run does it again."""
        if named := re.match(r"query 1, cube (\d+)", rejection):
            from_there = itertools.islice(self.work.in_order(), int(named[1]) - 1, None)
            with contextlib.suppress(OSError, StopIteration):
                self.work.path(next(from_there)[0]).unlink()


def _check_output(certificate: Path, problem: solving.Source) -> None:
    if certificate.is_dir() or not os.access(certificate.resolve().parent, os.W_OK):
        raise ValueError(f"{certificate}: the certificate cannot be written there")
    if isinstance(problem, str | os.PathLike) and solving.is_path(problem):
        if certificate.exists() and certificate.samefile(problem):
            raise ValueError(f"{certificate}: this file is also the input; name another")
        if os.fspath(problem).lower().endswith((".drh", ".dr")):
            raise ValueError(
                f"{problem}: a cluster takes SMT2, which `deltacert --emit-smt2` writes"
            )


def survey(problem: solving.Source, delta: str | None) -> tuple[bytes, list[str], bool]:
    """The source, the δ of each query, and whether the search can be cut into cubes."""
    source = solving.read(problem)
    try:
        return source, *_native.survey(source, delta)
    except ValueError as fault:
        raise ValueError(
            f"{problem!s}:{fault}" if solving.is_path(problem) else str(fault)
        ) from None


def solve(
    client: Any,
    problem: solving.Source,
    work: str | os.PathLike[str],
    certificate: str | os.PathLike[str],
    *,
    precision: float | None = None,
    timeout: float | None = None,
    progress: Callable[[Progress], None] = lambda _: None,
) -> Outcome:
    """Decides an SMT2 script on the workers of a `distributed.Client`.

    Finished parts go to the folder `work`, and the same call goes on from there. The certificate is
    written once all parts of its check have passed. If one fails, this raises `Rejected`.
    """
    return run(lambda: client, problem, work, certificate, precision, timeout, progress)


def run(
    connect: Callable[[], Any],
    problem: solving.Source,
    folder: str | os.PathLike[str],
    certificate: str | os.PathLike[str],
    precision: float | None,
    timeout: float | None,
    progress: Callable[[Progress], None],
) -> Outcome:
    """It asks for the client only once the input has been found to be good."""
    delta, seconds, _ = solving.options(precision, timeout, 1)
    _check_output(Path(certificate), problem)
    source, deltas, can_be_cut = survey(problem, delta)
    with opened(folder, source, deltas) as work:
        deadline = time.monotonic() + (seconds or float("inf"))
        driver = _Driver(connect(), work, source, delta, deadline, progress)
        try:
            if (claims := driver.check_leftover(deltas)) is None:
                if reason := driver.search(can_be_cut):
                    return Outcome([], reason)
                driver.cancel()
                if not work.candidate.exists():
                    _merge(work, source, deltas[0])
                claims = driver.check(deltas)
        except solving.Rejected as rejection:
            work.candidate.unlink(missing_ok=True)
            driver.blame(str(rejection))
            raise
        finally:
            driver.cancel()
        _files.move(work.candidate, certificate)
    return Outcome(claims)


def _merge(work: Work, source: bytes, delta: str) -> None:
    try:
        work.merge(source, delta)
    except ValueError as damage:
        raise solving.Rejected(f"a part has no records: {damage}") from None


def model_lines(certificate: str | os.PathLike[str]) -> list[str]:
    """The values of a verified certificate's last witness, as `deltacert --model` prints them."""
    lines: list[str] = json.loads(_native.drawings(Path(certificate).read_bytes()))["model"] or []
    return lines
