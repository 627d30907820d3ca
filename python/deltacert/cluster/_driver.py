"""Hands out cubes, keeps what comes back, and has the merged certificate checked in parts."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import json
import math
import re
import time
from collections.abc import Callable
from typing import Any

from .. import _files, solving
from . import _feed, _tasks
from ._problem import Problem
from ._roster import Roster
from ._work import LOST, ROOT, Part, Work

#: The ordinary solver gets a turn of this many seconds, and then ones that double, each once the
#: cubes have had so many times as long. For a model it is the only search for a run or an
#: invariant, so it gets more, and most while a worker is idle.
_FIRST_TURN, _TURN_RATIO, _MODEL_TURN_RATIO, _IDLE_TURN_RATIO = 0.25, 100, 20, 3

#: Parts of the check differ in length, so each thread gets this many. It gets fewer of a
#: certificate in several pieces, since each part reads them all.
_PARTS_PER_THREAD = 6

#: How often the driver looks at the clock, and counts the workers while no task ends, in seconds.
_POLL, _RECOUNT = 0.2, 1.0

_LATE = "the time limit was reached"


@dataclasses.dataclass(frozen=True)
class Progress:
    #: "search" or "check".
    stage: str
    #: The share of the box that is closed, or of the check that is done.
    share: float
    #: The numbers of cubes, or of parts of the check.
    finished: int
    waiting: int


@dataclasses.dataclass
class Driver:
    client: Any
    work: Work
    problem: Problem
    deadline: float
    report: Callable[[Progress], None]

    def __post_init__(self) -> None:
        from distributed import Event, as_completed

        self.roster = Roster(self.client)
        self.roster.threads()
        self.running = as_completed(loop=self.client.loop)
        self.idleness: Any = Event(client=self.client)
        self.futures: set[Any] = set()
        self.shared_source = self.client.submit(_tasks.hold, self.problem.source)
        #: The cube that the search started from, or None once a whole certificate has come.
        self.root: str | None = None
        #: Each cube that has been met, and the share of the box for those that are open.
        self.seen, self.open = set[str](), dict[Any, tuple[str, float]]()
        self.finished, self.worked, self.turn = 0, 0.0, _FIRST_TURN
        #: What the ordinary solver last said.
        self.summary: dict[str, Any] = {}

    def submit(self, task: Callable[..., Any], *arguments: object, priority: float = 0) -> Any:
        future = self.client.submit(
            task, self.shared_source, *arguments, pure=False, priority=priority
        )
        self.futures.add(future)
        self.running.add(future)
        return future

    def next(self) -> Any:
        """The next task to end, or None if it is time to count the workers."""
        deadline = time.monotonic() + _RECOUNT
        while time.monotonic() < deadline:
            with self.running.thread_condition:
                if not self.running.has_ready():
                    self.running.thread_condition.wait(_POLL)
            if self.running.has_ready() and (future := next(self.running)) in self.futures:
                self.futures.remove(future)
                return future
        return None

    def cancel(self) -> None:
        """Dask drops the tasks that wait, and the events end the searches that have begun."""
        from distributed import Event

        if self.client.status == "running":
            self.client.cancel(list(self.futures))
            Event(self.idleness.name + _tasks.OVER, client=self.client).set()
            self.idleness.set()
            self.idleness = Event(client=self.client)
        self.futures.clear()
        self.open.clear()

    def follow(self, first: str, whole: float) -> None:
        """Hands out the cubes from this one down that have no part yet."""
        pending = [(first, whole)]
        while pending and LOST not in self.seen:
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
        # The largest cubes go first, so that the last ones are short. In a sweep the smallest do,
        # so that a plan which fails does so early.
        arguments = self.problem.delta, self.problem.runs, cube, self.idleness.name
        priority = share if self.root == ROOT else 1 - share
        self.open[self.submit(_tasks.search, *arguments, priority=priority)] = cube, share

    def search(self) -> str | None:
        """Ends with a certificate to check, or else returns why it has none."""
        for root in self.problem.roots:
            self.root, self.seen, self.finished = root, {root}, 0
            reason = self.search_in_parts(root)
            self.cancel()
            if reason is None and self.root is not None:
                self.merge(root)
            if reason in (None, _LATE) or self.problem.runs is None:
                return reason
        return self.search_whole()

    def search_in_parts(self, root: str) -> str | None:
        reason, is_turn_due, started = None, True, time.monotonic() - self.worked
        self.follow(root, 1.0)
        self.report(self.progress())
        while LOST not in self.seen and (self.futures if reason else self.open):
            is_idle = len(self.open) < self.roster.threads()
            if is_turn_due and self.has_earned_turn(is_idle, time.monotonic() - started):
                self.give_turn(self.turn)
                self.turn, is_turn_due = 2 * self.turn, False
            if time.monotonic() >= self.deadline:
                return _LATE
            if root == ROOT:
                (self.idleness.set if is_idle else self.idleness.clear)()
            if (future := self.next()) is None:
                continue
            reply, place = future.result(), self.open.pop(future, None)
            if self.take_whole(reply):
                return None
            if place is None:
                is_turn_due = True
            elif reply.kind == "unknown":
                reason = reply.data.decode()
            else:
                self.work.keep(place[0], Part(reply.rest, reply.seconds, reply.data))
                self.follow(*place)
            self.report(self.progress())
        return "the search in parts has failed" if LOST in self.seen else reason

    def has_earned_turn(self, is_idle: bool, elapsed: float) -> bool:
        if self.problem.runs is None:
            return self.turn == _FIRST_TURN or self.worked >= _TURN_RATIO * self.turn
        ratio = _IDLE_TURN_RATIO if is_idle else _MODEL_TURN_RATIO
        return self.turn == _FIRST_TURN or elapsed >= ratio * self.turn

    def give_turn(self, seconds: float | None) -> None:
        self.submit(_tasks.solve_whole, self.problem.delta, self.problem.runs, seconds, priority=2)

    def take_whole(self, reply: _tasks.Reply) -> bool:
        self.summary = json.loads(reply.summary) if reply.kind == "whole" else {}
        if reply.kind == "whole":
            self.root = None
            with _files.replacing(self.work.candidate) as file:
                file.write(reply.data)
        return reply.kind == "whole"

    def search_whole(self) -> str | None:
        """The worker keeps to the time limit itself, and then still has an optimum's bounds."""
        while not self.futures or (future := self.next()) is None:
            left, has_workers = self.deadline - time.monotonic(), self.roster.threads() > 0
            if left <= 0 and not (self.futures and has_workers):
                return _LATE
            if not has_workers:
                time.sleep(_POLL)
            elif not self.futures:
                self.give_turn(left if left < math.inf else None)
        reply = future.result()
        if self.take_whole(reply):
            return None
        self.summary = json.loads(reply.summary)
        return str(reply.data.decode())

    def merge(self, root: str) -> None:
        try:
            self.work.merge(self.problem.source, self.problem.deltas[0], self.problem.runs, root)
        except ValueError as damage:
            raise solving.Rejected(f"a part has no records: {damage}") from None

    def progress(self) -> Progress:
        left = sum(share for _, share in self.open.values()) if self.finished else 1.0
        return Progress("search", max(0.0, 1 - left), self.finished, len(self.open))

    def check(self) -> list[dict[str, Any]]:
        """The claim for each query. A sweep cannot be checked in parts."""
        pieces = math.ceil(self.work.candidate.stat().st_size / _feed.PIECE_BYTES)
        count = max(1, self.roster.threads()) * max(1, _PARTS_PER_THREAD // max(1, pieces))
        count = count if self.problem.runs is None or self.root == ROOT else 1
        views: list[Any] = []
        with _feed.serving(self.client, self.work.candidate) as feed:
            for part in range(1, count + 1):
                self.submit(_tasks.check, (part, count), feed)
            while len(views) < count:
                self.report(Progress("check", len(views) / count, len(views), count - len(views)))
                if (future := self.next()) is None:
                    self.roster.threads()
                elif isinstance(view := future.result(), str):
                    raise solving.Rejected(view)
                else:
                    views.append(view)
        claims = []
        for delta, own in zip(self.problem.deltas, zip(*views, strict=True), strict=True):
            self.problem.require_answered(own[0], delta)
            caveats = dict.fromkeys(caveat for view in own for caveat in view["caveats"])
            claims.append(own[0] | {"caveats": list(caveats)})
        return claims

    def check_leftover(self) -> list[dict[str, Any]] | None:
        """The claims of a certificate whose check was cut short, if there is a valid one."""
        try:
            return self.check() if self.work.candidate.exists() else None
        except solving.Rejected:
            self.cancel()
            self.work.candidate.unlink()
            return None

    def blame(self, rejection: str) -> None:
        """Discards the part that the checker names, so that the next run does it again."""
        if self.root not in (None, ROOT):
            for cube in self.seen:
                self.work.path(cube).unlink(missing_ok=True)
        elif named := re.match(r"[^:]*?, cube (\d+)", rejection):
            from_there = itertools.islice(self.work.in_order(ROOT), int(named[1]) - 1, None)
            with contextlib.suppress(OSError, StopIteration):
                self.work.path(next(from_there)[0]).unlink()
