"""Several solutions of one formula, for a learner that trains on them."""

from __future__ import annotations

import time
from typing import Any

from . import _graph, solving
from ._native import Node
from .functions import any_of
from .results import Result
from .terms import Formula, Term, formula_of, leaves

#: The distance between solutions, as a share of each range: at first, and the least that is tried.
_FIRST_DISTANCE, _LEAST_DISTANCE = 0.4, 1e-4

#: A further solution may take so many times as long as the first, and at least so many seconds.
_PATIENCE, _LEAST_SECONDS = 4, 0.25

_MOST = 10_000


def _width(variable: Term, found: list[Result]) -> float:
    """Its declared range, or else the size that its values have."""
    lower, upper = _graph.declaration(variable._node)[3:5]
    ends = [_graph.value_of(Node(own or "")) for own in (lower, upper)]
    if ends[0] is not None and ends[1] is not None:
        return float(ends[1] - ends[0])
    return 2 * max(abs(float(own[variable])) for own in found) or 1


def _apart(variables: list[Term], found: list[Result], distance: float) -> list[Any]:
    gaps = [(own, gap) for own in variables if (gap := distance * _width(own, found))]
    return [
        any_of([(x <= point[x] - gap) | (x >= point[x] + gap) for x, gap in gaps])
        for point in found
    ]


def counterexamples(
    formulas: object,
    count: int,
    *,
    precision: float = 0.001,
    timeout: float | None = None,
    threads: int = 1,
) -> list[Result]:
    """Up to `count` checked solutions, each well inside the formulas and far from the others.

    The list is empty only if the checker has confirmed that there is no solution. If not even that
    much is known in time, this raises `RuntimeError`. dReal's formulas may be given too.

    >>> import deltacert as dc
    >>> x = dc.real("x", -4, 4)
    >>> sorted(own[x] > 0 for own in dc.counterexamples(dc.cos(x) < -0.9, 2))
    [False, True]
    """
    from .dreal import Formula as DrealFormula

    count = solving.counted("count", count, 1, _MOST)
    seconds = solving.options(precision, timeout, threads)[1]
    given = [
        Formula(own._node) if isinstance(own, DrealFormula) else formula_of(own)
        for own in leaves(formulas)
    ]
    started = time.monotonic()
    found = [solving.solve(given, precision=precision, timeout=seconds, threads=threads)]
    if found[0].verdict == "unknown":
        raise RuntimeError(f"no counterexample was found, and none ruled out: {found[0].reason}")
    if found[0].verdict == "unsat":
        return []
    patience = max(_PATIENCE * (time.monotonic() - started), _LEAST_SECONDS)
    free = _graph.free_variables(Node(_graph.LIST, [own._node for own in given]))
    variables = [Term(own) for own in free if _graph.declaration(own).sort in ("Real", "Int")]
    distance = _FIRST_DISTANCE
    while len(found) < count and distance >= _LEAST_DISTANCE:
        left = patience if seconds is None else min(patience, started + seconds - time.monotonic())
        if left <= 0:
            break
        # With a larger δ, an earlier solution would count as far from itself.
        finest = min(filter(None, (distance * _width(own, found) for own in variables)), default=0)
        if not finest:
            break
        apart, delta = _apart(variables, found, distance), min(precision, finest / 4)
        result = solving.solve(given, apart, precision=delta, timeout=left, threads=threads)
        if result.verdict == "delta-sat":
            found.append(result)
        else:
            distance /= 2
    return found
