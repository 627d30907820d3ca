"""The parts of a box on which a formula holds, and those on which it fails."""

from __future__ import annotations

import json
import time
from typing import Any

from . import _graph, _native, _script, solving
from ._native import Node
from ._warning import warn
from .ranges import Box, Paving, Point, boxes
from .results import Result
from .terms import Term, connect, leaves, variable_node

#: With a time limit, the first paving leaves this share undecided, and each later one so much less.
_FIRST_AIM, _REFINEMENT = 0.2, 5

#: δ for the proof. It is tiny, since the boxes may come that near to a root.
_PRECISION = 1e-30

_POINTS = 12


def _within(all_boxes: list[Box]) -> Node:
    def inside(box: Box) -> Node:
        ends = (
            (how, own, end)
            for own, pair in box.items()
            for how, end in zip((">=", "<="), pair, strict=True)
        )
        return Node("and", [Node(how, [own._node, _graph.double(end)]) for how, own, end in ends])

    return Node("or", [*map(inside, all_boxes), Node("false")])


def _certify(
    formula: Node, chosen: list[Node], sides: list[list[Box]], timeout: float | None, threads: int
) -> Result:
    """Refutes that the formula fails in a box where it is said to hold, or the reverse."""
    wrong = zip(sides, [Node("not", [formula]), formula], strict=True)
    claim = Node("or", [Node("and", [_within(own), value]) for own, value in wrong])
    return solving.run(_script.write([claim], _PRECISION, declared=chosen), timeout, threads)


def pave(
    formula: object,
    variables: object,
    *,
    tolerance: float = 0.05,
    timeout: float | None = None,
    threads: int = 1,
) -> Paving:
    """Cuts the ranges of some variables into boxes where a formula is true, false or undecided.

    It ends once at most `tolerance` of the volume is undecided. A box counts as true or false only
    if it is so for all values of the other variables. Every solution is in one of `enclosures`.

    >>> import deltacert as dc
    >>> x = dc.real("x", -2, 2)
    >>> [round(own[x][0], 3) for own in dc.pave(x * x == 2, [x], tolerance=1e-6).enclosures]
    [-1.414, 1.414]
    """
    node, chosen = (
        connect("and", leaves(formula))._node,
        [variable_node(own) for own in leaves(variables)],
    )
    if not chosen or len(set(chosen)) < len(chosen):
        raise ValueError("`pave` needs one or more variables, each of them once")
    share, (_, seconds, count) = (
        solving.positive("tolerance", tolerance),
        solving.options(None, timeout, threads),
    )
    deadline = None if seconds is None else time.monotonic() + seconds
    script = _script.write([node], _PRECISION, declared=chosen)
    keys = {script.symbols[own]: Term(own) for own in chosen}
    labels = list(map(str, keys.values()))

    def left() -> float | None:
        return deadline and max(deadline - time.monotonic(), 1e-3)

    def paved(aim: float) -> Any:
        try:
            return json.loads(_native.pave(script.text, list(keys), labels, aim, (None, left(), 1)))
        except ValueError as fault:
            raise ValueError(script.explain(str(fault))) from None

    best, proof, reason = paved(2), None, None
    aim = share if deadline is None else max(share, _FIRST_AIM)
    while best["undecided_share"] > share and reason is None:
        found = paved(aim)
        result = _certify(
            node, chosen, [boxes(found[own], keys) for own in ("safe", "rest")], left(), count
        )
        if result.verdict == "unsat":
            best, proof = found, result
        is_late = deadline is not None and time.monotonic() >= deadline
        if result.verdict != "unsat" or not found["is_fine"]:
            cause = (
                "finer boxes would be too many or too thin"
                if result.verdict == "unsat"
                else result.reason
            )
            reason = (
                "the time limit was reached"
                if is_late
                else cause or "a box is too near a root to be certified"
            )
        aim = max(share, min(aim, found["undecided_share"]) / _REFINEMENT)
    caveats = proof.claim.caveats if proof is not None and proof.claim else ()
    for caveat in caveats:
        warn(f"this paving has a caveat: {caveat}")
    safe, undecided, excluded = (boxes(best[own], keys) for own in ("safe", "undecided", "rest"))
    unsafe = [
        Point({own: sum(ends) / 2 for own, ends in box.items()}) for box in excluded[:_POINTS]
    ]
    reason = reason if best["undecided_share"] > share else None
    shares = best["safe_share"], best["undecided_share"]
    return Paving(reason, best["svg"], caveats, proof, safe, unsafe, undecided, *shares, excluded)
