"""Plain runs of an automaton, and what they suggest. Nothing here is proved.

This module needs NumPy, so it is imported on first use.
"""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from . import _drh, _native
from ._graph import is_variable, value_of
from ._hybrid import Hybrid, name_of
from ._logic import normal
from ._native import Node
from .properties import Property
from .results import Symbols, Trace

#: δ is this share of the smallest scale of a system, but no less than the second of the largest,
#: which doubles could not resolve.
_SHARES = (1e-4, 1e-10)

#: Doubles confirm no run within less than this share of its largest variable.
_FINEST_SHARE = 1e-11

_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": lambda *terms: sum(terms),
    "-": lambda a, b=None: -a if b is None else a - b,
    "*": lambda *factors: math.prod(factors),
    "/": np.divide,
    "^": np.power,
    "min": np.minimum,
    "max": np.maximum,
    "pi": lambda: np.pi,
    "<": lambda a, b: b - a,
    "<=": lambda a, b: b - a,
    "=": lambda a, b: -abs(a - b),
    ">=": np.subtract,
    ">": np.subtract,
    "and": lambda *parts: reduce(np.minimum, parts),
    "or": lambda *parts: reduce(np.fmax, parts),
    "true": lambda: np.inf,
    "false": lambda: -np.inf,
    **{name: getattr(np, f"arc{name[1:]}") for name in ("asin", "acos", "atan", "atan2")},
}


def room(formula: Node, values: Mapping[Node, Any]) -> Any:
    """By how much a formula in normal form holds, at some points. It is negative where it fails."""
    known: dict[Node, Any] = {}
    with np.errstate(all="ignore"):
        for part in formula.parts(False):
            if is_variable(part):
                known[part] = np.asarray(values[part], dtype=float)
            elif (value := value_of(part)) is not None:
                known[part] = np.float64(value)
            else:
                operation = _OPERATIONS.get(part.head) or getattr(np, part.head)
                known[part] = operation(*(known[own] for own in part.arguments))
    return np.nan_to_num(known[formula], nan=-np.inf, posinf=np.inf, neginf=-np.inf)


def trace(hybrid: Hybrid, modes: Iterable[int], times: Any, columns: Mapping[str, Any]) -> Trace:
    """One run in the user's names, from its columns by their symbols in the text."""
    numbers, symbols = list(modes), _drh.symbols(hybrid)
    kept = np.array([hybrid.places[own].is_watched for own in numbers], dtype=bool)
    shown = [
        own for own, it in hybrid.quantities.items() if not it.is_hidden and symbols[own] in columns
    ]
    values = np.array([columns[symbols[own]] for own in shown], dtype=float).T
    names = tuple(hybrid.places[own].name for own in numbers if hybrid.places[own].is_watched)
    return Trace(
        names[-1] if names else "",
        np.array(times, dtype=float)[kept],
        tuple(map(name_of, shown)),
        values.reshape(len(numbers), len(shown))[kept],
        Symbols({own.head: name_of(own) for own in shown}),
        names,
    )


@dataclass(frozen=True)
class Simulated:
    trace: Trace
    #: "horizon", "stuck", "undefined", or "limit" if it had too many jumps or steps.
    ending: str
    jumps: int

    def end(self) -> str:
        """Where it ends, in words."""
        if not len(self.trace.times):
            return "at the time 0"
        pairs = list(zip(self.trace.names, self.trace.values[-1], strict=True))[:8]
        mode = f" in the mode {self.trace.mode}" if self.trace.mode else ""
        state = ", ".join(f"{name} = {value:.6g}" for name, value in pairs)
        return f"at the time {self.trace.times[-1]:.6g}{mode}, where {state}"


def simulate(
    hybrid: Hybrid, horizon: float, jumps: int, runs: int, seed: int, seconds: float | None = None
) -> list[Simulated]:
    """There are fewer than `runs` if no start is found."""
    text = _drh.write(replace(hybrid, goals=())).encode()
    return [
        Simulated(
            trace(hybrid, own["modes"], own["times"], own["columns"]), own["ending"], own["jumps"]
        )
        for own in json.loads(_native.simulate(text, horizon, jumps, runs, seed, seconds))
    ]


def precision(runs: list[Simulated], times: Iterable[float], most: float) -> float:
    """A power of ten that is small beside every variable of these runs, and beside these times."""
    tables = [abs(own.trace.values) for own in runs if own.ending != "undefined"]
    tables = tables or [abs(own.trace.values[:1]) for own in runs]
    sizes = list(np.max(np.concatenate(tables), axis=0, initial=0)) if tables else []
    scales = [own for own in [*sizes, *times] if own > 0] or [1]
    wanted = max(
        min(_SHARES[0] * min(scales), most), min(_SHARES[1] * max(scales), min(scales) / 100)
    )
    resolution = _FINEST_SHARE * max(sizes, default=0)
    return float(f"1e{math.floor(math.log10(max(wanted, resolution)))}")


def nearest(hybrid: Hybrid, runs: list[Simulated], asked: Property) -> tuple[float, float] | None:
    """How near the runs come to breaking a property, and when. It is negative if one does."""
    found, formula = [], normal(asked.formula._node)
    for run in (own.trace for own in runs):
        last = math.inf if asked.last is None else float(asked.last)
        inside = (run.times >= float(asked.first) * (1 - 1e-9)) & (run.times <= last * (1 + 1e-9))
        values = {
            own: run[name_of(own)][inside] for own in hybrid.quantities if name_of(own) in run.names
        }
        if inside.any():
            rooms = np.broadcast_to(room(formula, values), inside.sum())
            at = rooms.argmin() if asked.kind == "always" else rooms.argmax()
            found.append((float(rooms[at]), float(run.times[inside][at])))
    return min(found, default=None)


def fastest_growth(runs: list[Simulated]) -> str | None:
    """A variable that is far larger in the last half of some run than in the first."""
    for run in (own.trace for own in runs if len(own.trace.times) > 3):
        is_late = run.times > run.times[-1] / 2
        early, late = (abs(run.values[part]).max(axis=0, initial=0) for part in (~is_late, is_late))
        for name, before, after in zip(run.names, early, late, strict=True):
            if after > 10 * before > 0:
                return f"{name} grows to {after:.3g} in simulation"
    return None


def out_of_range(hybrid: Hybrid, runs: list[Simulated]) -> str | None:
    """A variable that some run takes beyond its declared range, where no proof follows it."""
    for node, own in hybrid.quantities.items():
        lower, upper = (room(end, {}) for end in own.ends) if own.ends else (-np.inf, np.inf)
        slack = 1e-6 * max(abs(lower), abs(upper))
        for values in (
            run.trace[name_of(node)] for run in runs if name_of(node) in run.trace.names
        ):
            if (values < lower - slack).any() or (values > upper + slack).any():
                return name_of(node)
    return None
