"""What a cluster is asked, and how that can be cut."""

from __future__ import annotations

import os
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from .. import _native, solving
from .._warning import warn

#: For a model: the most jumps, if there is a bound, and whether its runs end at a horizon.
Runs = tuple[int | None, bool]

#: The jumps of a `.drh` model unless the caller says, and what stands for any number.
_JUMPS, _ANY_DEPTH = 3, 2**32 - 1


@dataclass(frozen=True)
class Problem:
    source: bytes
    #: δ as the caller gave it.
    delta: str | None
    #: None for a script.
    runs: Runs | None
    #: δ for each query, and the cubes from which to try a search in parts, in turn.
    deltas: list[str]
    roots: list[str]

    @staticmethod
    def of(source: bytes, delta: str | None, runs: Runs | None) -> Problem:
        return Problem(source, delta, runs, *_native.survey(source, delta, runs))

    def require_answered(self, claim: dict[str, Any], delta: str) -> None:
        """A worker could send a valid certificate for a weaker claim."""
        if claim["verdict"] != "unsat" and Fraction(claim["delta"]) > Fraction(delta):
            raise solving.Rejected(f"the witness is for delta = {claim['delta']}, not {delta}")
        if self.runs is None:
            fits: object = not claim.get("depths")
        else:
            depths, most = claim.get("depths"), _ANY_DEPTH if self.runs[0] is None else self.runs[0]
            is_whole = depths and depths[0] == 0 and depths[1] >= most
            fits = is_whole if claim["verdict"] == "unsat" else depths and depths[1] <= most
        if not fits or " along the modes " in claim["claim"]:
            raise solving.Rejected(f"the claim is about other runs: {claim['claim']}")


def read(problem: solving.Source, delta: str | None, jumps: Any, config: Any) -> Problem:
    """`jumps` is a number, None for any, or `...` for the default of the file's kind."""
    is_xml = isinstance(problem, str) and "\n" not in problem and problem.endswith(".xml")
    name = os.fsdecode(problem) if is_xml or solving.is_path(problem) else ""
    kind = Path(name).suffix.lower()
    if kind == ".dr":
        raise ValueError(f"{name}: a cluster takes SMT2, which `deltacert --emit-smt2` writes")
    if config is not None and kind != ".xml":
        raise ValueError("a configuration goes with a SpaceEx model, whose name ends in .xml")
    if jumps is not ... and kind not in (".drh", ".xml"):
        raise ValueError(
            "jumps are counted only in a model. Give the path of its .drh or .xml file"
        )
    if kind == ".xml":
        text, warnings = _native.spaceex(name, None if config is None else os.fspath(config))
        source, most = text.encode(), None if jumps is ... else jumps
        for own in warnings:
            warn(own.replace("warning: ", "", 1))
    else:
        source, most = solving.read(problem), _JUMPS if jumps is ... else jumps
    most = None if most is None else solving.counted("jumps", most, 0, _ANY_DEPTH - 1)
    try:
        return Problem.of(source, delta, (most, False) if kind in (".drh", ".xml") else None)
    except ValueError as fault:
        raise ValueError(f"{name}:{fault}" if name else str(fault)) from None
