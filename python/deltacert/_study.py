"""Asks the solver for the range of a term or for a safe region, and types its answer.

This module needs NumPy, so it is imported on first use.
"""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from . import _doubts, _drh, _graph, _native
from ._hybrid import ZERO, Hybrid, name_of
from ._infix import decimal, spoken
from ._native import Node
from ._question import Posed, Question, ask, pose, require_known
from ._verify import Attempt, Verification
from ._warning import warn
from .properties import Property
from .ranges import Bounds, Point, Region, boxes
from .results import Result
from .terms import Formula, Term

Options = tuple[str | None, float | None, int]


def _limits(question: Question, posed: Posed, tolerance: float) -> tuple[int | None, float, float]:
    return posed.depth, math.inf if question.horizon is None else float(question.horizon), tolerance


def _result(text: str, outcome: tuple[str, bytes | None]) -> Result:
    result = Result._of(outcome, text, {})
    if result.verdict == "unknown":
        raise RuntimeError(result.reason)
    return result


def _caveats(verification: Verification, proof: Result | None, delta: float) -> tuple[str, ...]:
    """Those of the checker, and what simulation shows of runs that stop."""
    if proof is None or proof.claim is None:
        return ()
    question, runs, own = verification.question, verification.runs, proof.claim.caveats
    objection = _doubts.objection(question, runs, own)
    caveats = (*own, *filter(None, [objection]), *_doubts.doubts(question, runs, delta))
    for caveat in caveats:
        warn(
            f"this answer has a caveat: {'in its `source`, ' * caveat.startswith('line ')}{caveat}"
        )
    return caveats


def _outwards(text: str | None, sign: int) -> float:
    """The double that prints as a decimal if that is no tighter, and otherwise the next one."""
    if text is None:
        return sign * math.inf
    nearest = float(Fraction(text))
    is_inside = sign * (Fraction(repr(nearest)) - Fraction(text)) < 0
    return math.nextafter(nearest, sign * math.inf) if is_inside else nearest


def _windows(
    term: Node, window: Property, horizon: Fraction | None, steps: int | None
) -> list[Property]:
    """An `always` for each slice. Only its window counts, and the variables that it reads."""
    last = horizon if window.last is None else window.last
    formula = Formula(Node("<=", [term, ZERO]))
    if steps is None:
        return [replace(window, formula=formula)]
    if last is None or last <= window.first:
        raise ValueError(
            "`steps` needs a stretch of time to cut: give a horizon, or a window with two ends"
        )
    edges = [
        window.first + (last - window.first) * Fraction(step, steps) for step in range(steps + 1)
    ]
    return [Property("always", formula, *ends) for ends in pairwise(edges)]


def bounds(
    system: Hybrid,
    term: Node,
    window: Property,
    scope: tuple[Fraction | None, int | None],
    steps: int | None,
    tolerance: float,
    options: Options,
) -> Bounds:
    require_known(system, term, "the term")
    horizon, jumps = scope
    if horizon is not None and max(window.first, window.last or 0) > horizon:
        raise ValueError(f"the window goes past the horizon {decimal(horizon)}")
    windows_asked = _windows(term, window, horizon, steps)
    if (
        system.period
        and jumps is not None
        and windows_asked[-1].first >= (jumps + 1) * system.period
    ):
        raise ValueError(f"with `jumps={jumps}` the runs end before the times that are asked about")
    question = ask(system, windows_asked, horizon, jumps)
    posed, end = pose(question), math.inf if question.horizon is None else float(question.horizon)
    scope_words = (
        "for ever" if question.horizon is None else f"up to the time {decimal(question.horizon)}"
    )
    about = (
        f"Property: {spoken(term)} keeps within the bounds of the goals, {scope_words}",
        *system.about,
    )
    conditions = [when for own in posed.windows for _, when in own]
    text, printed = _drh.write_with(
        replace(posed.hybrid, goals=(), about=about), [term, *conditions]
    )
    windows = [
        (
            float(own.first),
            end if own.last is None else float(own.last),
            [(mode, printed.formula(when)) for mode, when in watched],
        )
        for own, watched in zip(question.properties, posed.windows, strict=True)
    ]
    limits = _limits(question, posed, tolerance)
    answer, proofs = _native.bounds(text, limits, (printed(term), spoken(term)), windows, options)
    summary, proof = json.loads(answer), _result(*proofs[0]) if proofs else None
    verification = Verification(question, None, options[1], options[2], None)
    columns: list[Any] = [
        [_outwards(own, -1) for own in summary["lower"]],
        [_outwards(own, 1) for own in summary["upper"]],
        *zip(*(own or (math.nan, math.nan) for own in summary["reached"]), strict=True),
    ]
    lower, upper, least, greatest = (own[0] if steps is None else np.array(own) for own in columns)
    times = np.array([*(own[0] for own in windows), windows[-1][1]])
    caveats = _caveats(verification, proof, verification.precision())
    found = lower, upper, (least, greatest), times, spoken(term)
    return Bounds(summary["unfinished"], summary["svg"], caveats, proof, *found)


def region(
    question: Question, chosen: Sequence[Node], tolerance: float, options: Options
) -> Region:
    system, posed = question.system, pose(question)
    for node in chosen:
        require_known(system, node, "the region")
        if not _graph.is_variable(node):
            raise TypeError(f"a region is one of variables, and {spoken(node)} is none")
    symbols = _drh.symbols(posed.hybrid)
    names, labels = [symbols[own] for own in chosen], [name_of(own) for own in chosen]
    verification = Verification(question, None, options[1], options[2], None)
    delta = verification.precision()
    options = options[0] or repr(delta), options[1], options[2]
    limits = _limits(question, posed, tolerance)
    answer, answers = _native.region(_drh.write(posed.hybrid), limits, names, labels, options)
    summary, results = json.loads(answer), [_result(*own) for own in answers]
    variables = dict(zip(names, map(Term, chosen), strict=True))
    unsafe = []
    for values, result in zip(summary["points"], results, strict=False):
        attempt = Attempt(posed, result, [], None)
        if verification.is_far(attempt) or (result.claim and result.claim.is_exact):
            unsafe.append(Point(zip(variables.values(), values, strict=True)))
            unsafe[-1].answer = verification.answer("unsafe", attempt)
    proof = results[-1] if len(results) > len(summary["points"]) else None
    checked = proof.claim.caveats if proof is not None and proof.claim else ()
    if cause := _doubts.objection(question, verification.runs, checked):
        # As for `verify`, runs that just stop are no safety.
        unsure = boxes(summary["safe"] + summary["undecided"], variables)
        share = summary["safe_share"] + summary["undecided_share"]
        return Region(
            f"no box counts as safe, as {cause}", None, (), None, [], unsafe, unsure, 0, share
        )
    return Region(
        summary["unfinished"],
        summary["svg"],
        _caveats(verification, proof, delta),
        proof,
        boxes(summary["safe"], variables),
        unsafe,
        boxes(summary["undecided"], variables),
        summary["safe_share"],
        summary["undecided_share"],
    )
