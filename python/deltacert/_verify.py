"""Asks the solver a question about a system, and says what its answer means.

This module needs NumPy, so it is imported on first use.
"""

from __future__ import annotations

import json
import math
import time
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal

import numpy as np

from . import _doubts, _drh, _native, _simulation
from ._infix import decimal
from ._logic import normal
from ._native import Node
from ._progress import Progress
from ._question import Posed, Question, pose
from ._warning import warn
from .answers import Answer
from .properties import Property
from .results import Result, Trace
from .solving import warn_if_dropped

#: The simulations that come before a proof: how many, and the most jumps of each.
_RUNS, _JUMPS = 6, 2000
_RUNS_OF_AN_AUTOMATON = 24
_SIMULATION_SECONDS = 5

#: A run is unsafe if it breaks a property by this many times its slack.
_FAR = 1000

#: If it does not, one is sought that breaks it by this many δ.
_MARGIN = 20

#: If there is none, δ shrinks by this factor, so often at most.
_TIGHTENING, _ROUNDS = 100, 3

#: Before a bound is called marginal, a proof without slack is sought for so many seconds.
_EXACT_SECONDS = 3

_DEFAULT_PRECISION = 0.001


@dataclass(frozen=True)
class Attempt:
    posed: Posed
    result: Result
    #: The depths that were refuted, and what the solver says of where its proof stopped.
    depths: list[int]
    frontier: dict[str, object] | None


class Verification:
    def __init__(
        self,
        question: Question,
        text: str | None,
        timeout: float | None,
        threads: int,
        barrier: Node | None,
        client: object = None,
    ) -> None:
        """`text` is that of a file, if its own question is asked as it stands."""
        self.question, self.text, self.threads = question, text, threads
        self.barrier, self.client = barrier, client
        self.deadline = None if timeout is None else time.monotonic() + timeout
        system, horizon = question.system, question.horizon
        self.may_stick = not system.period and any(own.invariants for own in system.places.values())
        jumps = _JUMPS if question.jumps is None else question.jumps + bool(system.period)
        self.runs = _simulation.simulate(
            system,
            math.inf if horizon is None else float(horizon),
            jumps,
            _RUNS_OF_AN_AUTOMATON if self.may_stick else _RUNS,
            0,
            _SIMULATION_SECONDS if timeout is None else min(_SIMULATION_SECONDS, timeout / 4),
        )

    def precision(self) -> float:
        """A δ that fits the system's scale."""
        times = [float(own) for own in (self.question.system.period, self.question.horizon) if own]
        return _simulation.precision(self.runs, times, _DEFAULT_PRECISION)

    def decide(self, precision: float | None) -> Answer:
        delta = precision or self.precision()
        near = None
        with Progress() as self.progress:
            if clear := self.follow_simulation(delta):
                return self.answer("unsafe", clear)
            for _ in range(1 if precision else _ROUNDS):
                plain = self.attempt(delta, Fraction(0))
                if plain.result.verdict == "unsat":
                    return self.safe(plain, delta)
                if plain.result.verdict == "unknown":
                    unknown = self.answer("unknown", plain, self.explain(plain))
                    return unknown if near is None else near
                if self.is_far(plain):
                    return self.answer("unsafe", plain)
                wide = self.attempt(delta, _MARGIN * Fraction(repr(delta)))
                if wide.result.verdict == "delta-sat":
                    return self.answer("unsafe", wide)
                if near is None:
                    exact = self.attempt(delta, Fraction(0), 0.5, slack=False)
                    if exact.result.verdict == "unsat":
                        return self.safe(exact, delta)
                near = self.marginal(plain, wide, delta)
                delta = float(f"{delta / _TIGHTENING:.0e}")
        assert near is not None
        return near

    def follow_simulation(self, delta: float) -> Attempt | None:
        """If a simulated run breaks a property, looks for a checked one that does about as much."""
        system, asked = self.question.system, self.question.properties
        rooms = filter(None, (_simulation.nearest(system, self.runs, own) for own in asked))
        excess = -min((room for room, _ in rooms), default=0)
        if not 2 * delta < excess < math.inf:
            return None
        margin = Fraction(f"{excess / 2:.0e}")
        found = self.attempt(delta, margin, 0.5)
        is_witness = found.result.verdict == "delta-sat"
        return found if is_witness and (margin >= _MARGIN * delta or self.is_far(found)) else None

    def attempt(
        self, delta: float, margin: Fraction, share: float = 1, slack: bool = True
    ) -> Attempt:
        """It may take a share of the time that is left."""
        posed = pose(self.question, margin)
        text = self.text or _drh.write(posed.hybrid)
        left = self.deadline and max(share * (self.deadline - time.monotonic()), 1e-3)
        depth = self.question.jumps if self.text else posed.depth
        ends_in_time = self.question.horizon is not None
        left = left if slack else min(left or math.inf, _EXACT_SECONDS)
        options = repr(delta), left, self.threads
        names = {node.head: name for node, name in _drh.symbols(posed.hybrid).items()}
        hint = self.barrier.text(names) if self.barrier and not margin else None
        aims = ends_in_time, slack, hint
        # Only the plain question is worth a cluster. The others look for a run, or have a hint.
        if self.client is not None and slack and not margin and not hint:
            from .cluster._running import reach

            outcome = reach(self.client, text.encode(), (depth, ends_in_time), repr(delta), left)
        else:
            outcome = _native.reach(text.encode(), (0, depth), [], options, aims, self.progress)
        if warn_if_dropped(outcome[0]):
            self.barrier = None
        summary = json.loads(outcome[0])
        result = Result._of(outcome, text, {})
        if any("this unsat is vacuous" in note for note in result.notes) and not self.runs:
            raise ValueError(
                "the system cannot start: no state meets its start, the ranges of its parameters "
                "and the invariant of its first mode"
            )
        return Attempt(posed, result, summary.get("proved_depths", []), summary.get("frontier"))

    def words(self) -> str:
        lines = pose(self.question).hybrid.about
        return "; ".join(own.removeprefix("Property: ") for own in lines if own.startswith("Prop"))

    def answer(
        self,
        verdict: Literal["safe", "unsafe", "marginal", "unknown"],
        attempt: Attempt,
        reason: str | None = None,
        doubts: tuple[str, ...] = (),
    ) -> Answer:
        answer = Answer(verdict, reason, self.words(), attempt.result, _doubts=doubts)
        for caveat in answer.caveats if verdict in ("safe", "unsafe") else ():
            where = "in `answer.source`, " * caveat.startswith("line ")
            warn(f"this answer is {verdict}, but has a caveat: {where}{caveat}")
        if attempt.result.verdict != "delta-sat":
            return answer
        end, broken = self.end_time(attempt), self.broken(attempt)[0]
        return replace(answer, property=broken, time=end, trace=self.trace(attempt))

    def safe(self, attempt: Attempt, delta: float) -> Answer:
        """No goal is reached. That is good news only if the runs do not just stop."""
        if self.text:
            return self.answer("safe", attempt)
        caveats = attempt.result.claim.caveats if attempt.result.claim else ()
        if cause := _doubts.objection(self.question, self.runs, caveats):
            reason = f"no run breaks a property, but {cause}"
            unproved = replace(attempt.result, claim=None, certificate=None, reason=reason)
            return self.answer("unknown", replace(attempt, result=unproved), reason)
        doubts = tuple(_doubts.doubts(self.question, self.runs, delta))
        return self.answer("safe", attempt, None, doubts)

    def end_time(self, attempt: Attempt) -> float:
        stays = range(len(attempt.result.modes))
        return float(sum(attempt.result.model[f"time_{stay}"] for stay in stays))

    def broken(self, attempt: Attempt) -> tuple[Property | None, float]:
        """The property that a witness breaks, and by how much if its last state shows that."""
        result, hybrid = attempt.result, attempt.posed.hybrid
        if result.modes[-1] in attempt.posed.watchers:
            return attempt.posed.watchers[result.modes[-1]], 0
        if not self.question.properties:
            return None, math.inf
        suffix, now = f"_{len(result.modes) - 1}_t", self.end_time(attempt)
        state = {
            node: result.model.get(name + suffix, 0) for node, name in _drh.symbols(hybrid).items()
        }

        def rank(own: Property) -> tuple[float, float]:
            outside = max(own.first - now, now - (now if own.last is None else own.last), 0)
            by = float(_simulation.room(normal(own.formula._node, False), state))
            return by if outside == 0 else min(by, -float(outside)), by

        worst = max((own for own in self.question.properties if own.kind == "always"), key=rank)
        return worst, rank(worst)[0]

    def is_far(self, attempt: Attempt) -> bool:
        claim = attempt.result.claim
        return claim is not None and self.broken(attempt)[1] > _FAR * (claim.slack or 0)

    def trace(self, attempt: Attempt) -> Trace:
        stays, hybrid = attempt.result.traces, attempt.posed.hybrid
        modes = [
            mode for mode, own in zip(attempt.result.modes, stays, strict=True) for _ in own.times
        ]

        def column(name: str) -> object:
            return np.concatenate(
                [own[name] if name in own.names else own.times * np.nan for own in stays]
            )

        columns = {name: column(name) for name in {name for own in stays for name in own.names}}
        return _simulation.trace(
            hybrid, modes, np.concatenate([own.times for own in stays]), columns
        )

    def marginal(self, plain: Attempt, wide: Attempt, delta: float) -> Answer:
        margin = decimal(_MARGIN * Fraction(repr(delta)))
        rest = "none breaks" if wide.result.verdict == "unsat" else "none was found that breaks"
        broken = self.broken(plain)[0]
        advice = (
            "The bound lies on the edge of what the system does, and no proof without slack was "
            "found in time, so move it a little"
        )
        if broken is not None and broken.kind == "eventually":
            advice = "Widen its target; for a value that runs pass through, write `<=` or `>=`"
        reason = (
            f"a run comes within {delta:g} of breaking {broken}, and {rest} it by {margin}. "
            f"{advice}"
        )
        return self.answer("marginal", plain, reason)

    def explain(self, attempt: Attempt) -> str:
        system, parts = self.question.system, [str(attempt.result.reason)]
        frontier, proved = attempt.frontier or {}, len(attempt.depths)
        times = [float((proved - 1) * system.period)] if system.period and proved > 1 else []
        times += [own for own in [frontier.get("time")] if isinstance(own, float) and own > 0]
        if times:
            parts.append(f"the proof got as far as the time {max(times):.4g}")
        elif proved:
            parts.append(f"the proof covers runs of up to {proved - 1} jumps")
        else:
            parts.append("no stretch of time was proved")
        if grown := frontier.get("grown"):
            parts.append(f"there the bounds on {grown} had grown most")
        parts += filter(None, [_simulation.fastest_growth(self.runs)])
        for own in self.question.properties:
            if near := _simulation.nearest(system, self.runs, own):
                how = "comes within {:.3g} of breaking" if near[0] >= 0 else "goes {:.3g} beyond"
                if own.kind == "eventually" and near[0] < 0:
                    how = "has no computed point nearer than {:.3g} to meeting"
                parts.append(
                    f"a simulated run {how.format(abs(near[0]))} {own}, at the time {near[1]:.4g}"
                )
        shorter = "a horizon" if self.question.horizon is None else "a shorter horizon"
        advice = f"More time may help, or {shorter}, narrower ranges or a bound with more room"
        return f"{'; '.join(parts)}. {advice}"
