"""Why "no run breaks a property" may not be good news: runs that stop, or that never begin.

This module needs NumPy, so it is imported on first use.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from . import _simulation, solving
from ._graph import TRUE
from ._logic import gate, normal
from ._question import Question
from ._simulation import Simulated
from .terms import Formula

#: The seconds in which to find a start outside its invariant, and by how many δ it must be.
_SECONDS, _MARGIN = 1, 20


def objection(question: Question, runs: list[Simulated], caveats: tuple[str, ...]) -> str | None:
    """What keeps the verdict from being safe."""
    system = question.system
    # A simulated straight stay has a random length, after which no jump need be open.
    is_telling = system.settled == TRUE
    stuck = next((own.end() for own in runs if own.ending == "stuck" and is_telling), None)
    if system.period and (stuck or any("no run at all" in own for own in caveats)):
        where = f"a run ends {stuck}" if stuck else "all runs end before the horizon"
        return f"{where}: a control or a rate has no value there, as with a division by 0"
    if stuck:
        limits = "its invariant" + ", the file's ranges and its `time`" * bool(system.stay)
        return (
            f"the automaton gets stuck {stuck}: it can neither stay in that mode nor jump. "
            f"Compare {limits} with the guards, and with the invariants of their targets"
        )
    ended = next((own.end() for own in runs if own.ending == "undefined"), None)
    if ended and any(own.kind == "eventually" for own in question.properties):
        return f"a simulated run ceases to exist {ended}, and so has no deadline to miss"
    return None


def doubts(question: Question, runs: list[Simulated], delta: float) -> Iterator[str]:
    """What a safe verdict does not cover."""
    system = question.system
    if ended := next((own.end() for own in runs if own.ending == "undefined"), None):
        yield f"a simulated run ceases to exist {ended}"
    if name := _simulation.out_of_range(system, runs):
        yield f"a simulated run leaves the file's range of {name}, beyond which nothing is proved"
    latest = max((own.first for own in question.properties), default=0)
    for run in runs if question.jumps is not None else []:
        if run.ending == "limit" and run.trace.times[-1] < latest:
            yield f"a simulated run has used up its jumps {run.end()}, before a window begins"
            break
    for mode, start in system.starts:
        place = system.places[mode]
        inside = gate("and", (formula for formula, _ in place.invariants))
        outside = gate("and", [start, normal(inside, False, _MARGIN * Fraction(repr(delta)))])
        if place.invariants and not system.period and system.settled == TRUE:
            found = solving.solve(Formula(outside), precision=delta, timeout=_SECONDS)
            if found.verdict == "delta-sat":
                yield f"some starts in {place.name} break its invariant, so no run begins there"
