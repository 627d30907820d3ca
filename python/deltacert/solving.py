"""Deciding formulas, scripts and models, and checking certificates."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Sequence
from pathlib import Path

from . import _graph, _native, _runs, _script
from ._native import Node
from ._warning import warn
from .results import Claim, Result
from .terms import Operand, formula_of, leaves, node_of

#: The text of a problem, or the path of a file. A str is a path if it ends as such a file's name.
Source = str | bytes | os.PathLike[str]

_MOST_THREADS = 1024
_MOST_JUMPS = 2**31


class Rejected(ValueError):
    """The checker does not confirm a certificate. The message has the step and the reason."""


def positive(name: str, value: object) -> float:
    known = None if isinstance(value, bool) else _graph.exact(value)
    if known is None:
        raise TypeError(f"the {name} must be a number, not {type(value).__name__}")
    if known <= 0:
        raise ValueError(f"the {name} must be positive, but is {value}")
    return float(known)


def counted(name: str, value: object, least: int, most: int) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be a whole number, not {type(value).__name__}")
    if not least <= value.__index__() <= most:
        raise ValueError(f"{name} must be from {least} to {most}, but is {value}")
    return int(value.__index__())


def thread_count(threads: object) -> int:
    return counted("threads", threads, 1, _MOST_THREADS)


def options(
    precision: float | None, timeout: float | None, threads: int
) -> tuple[str | None, float | None, int]:
    return (
        None if precision is None else repr(positive("precision", precision)),
        None if timeout is None or timeout == math.inf else positive("timeout", timeout),
        thread_count(threads),
    )


def warn_if_dropped(summary: str) -> bool:
    if cause := json.loads(summary).get("dropped_barrier"):
        warn(f"the barrier is dropped: {cause}")
    return bool(cause)


def is_path(source: Source) -> bool:
    if isinstance(source, str):
        return "\n" not in source and source.endswith((".smt2", ".drh"))
    return not isinstance(source, bytes)


def read(source: Source) -> bytes:
    if is_path(source):
        with open(os.fspath(source), "rb") as file:
            return file.read()
    return source.encode() if isinstance(source, str) else os.fsencode(source)


def run(script: _script.Script, timeout: float | None, threads: int, slack: bool = True) -> Result:
    settings = options(None, timeout, threads)
    try:
        outcome = _native.solve(script.text.encode(), settings, bool(slack))
    except ValueError as fault:
        raise ValueError(script.explain(str(fault))) from None
    symbols = {node.head: own for node, own in (script.symbols | script.states).items()}
    return Result._of(outcome, script.text, symbols)


def _decide(
    formulas: object,
    objective: tuple[str, Node] | None,
    precision: float,
    timeout: float | None,
    threads: int,
    slack: bool = True,
) -> Result:
    given = list(leaves(formulas))
    if any(own is False for own in given):
        warn("one of the formulas is Python's own False, so the answer is unsat whatever the rest")
    parts = [formula_of(own) for own in given]
    systems = list(dict.fromkeys(system for own in parts for system in own._systems))
    nodes, delta = [own._node for own in parts], positive("precision", precision)
    _runs.require_runs(
        [*nodes, *(objective or ())[1:]],
        {state for system in systems for state in system.states},
        [own for system in systems for own in system.parameters()],
    )
    script = _script.write(nodes, delta, objective=objective, systems=systems)
    result = run(script, timeout, threads, slack)
    for caveat in result.claim.caveats if result.claim else ():
        warn(f"this {result.verdict} has a caveat: {script.explain(caveat)}")
    return result


def solve(
    *formulas: object,
    precision: float = 0.001,
    timeout: float | None = None,
    threads: int = 1,
    slack: bool = True,
) -> Result:
    """Decides whether all the formulas can hold. Each argument may be a sequence or an array.

    `precision` is δ. After `timeout` seconds the verdict is unknown; checking is not counted.
    Without `slack`, the answer is unsat or a witness of the formulas as they are written.
    """
    return _decide(formulas, None, precision, timeout, threads, slack)


def minimize(
    objective: Operand,
    *formulas: object,
    precision: float = 0.001,
    timeout: float | None = None,
    threads: int = 1,
) -> Result:
    """Finds proved `bounds` on the least value of a term where the formulas hold."""
    return _decide(formulas, ("minimize", node_of(objective)), precision, timeout, threads)


def maximize(
    objective: Operand,
    *formulas: object,
    precision: float = 0.001,
    timeout: float | None = None,
    threads: int = 1,
) -> Result:
    """The same, for the greatest value."""
    return _decide(formulas, ("maximize", node_of(objective)), precision, timeout, threads)


def solve_smt2(
    script: Source,
    *,
    precision: float | None = None,
    timeout: float | None = None,
    threads: int = 1,
    slack: bool = True,
    barrier: str | None = None,
) -> Result:
    """Runs an SMT2 script. The certificate covers all its queries, and the result is the last.

    `slack` is as for `solve`, and `barrier` is a hint, as for `deltacert --barrier`.
    """
    source = read(script)
    outcome = _native.solve(source, options(precision, timeout, threads), bool(slack), barrier)
    warn_if_dropped(outcome[0])
    return Result._of(outcome, source.decode(errors="replace"), {})


def reach(
    model: Source,
    jumps: int | None = 3,
    *,
    least_jumps: int = 0,
    invariants: Sequence[str] = (),
    precision: float | None = None,
    timeout: float | None = None,
    threads: int = 1,
    slack: bool = True,
) -> Result:
    """Decides whether a `.drh` model reaches its goal within so many jumps. None is any number.

    `invariants` are hints, as for `deltacert reach --invariant`. `slack` is as for `solve`.
    """
    most = None if jumps is None else counted("jumps", jumps, 0, _MOST_JUMPS)
    source, least = read(model), counted("least_jumps", least_jumps, 0, most or 0)
    hints = [invariants] if isinstance(invariants, str) else list(invariants)
    settings, aims = options(precision, timeout, threads), (False, bool(slack), None)
    outcome = _native.reach(source, (least, most), hints, settings, aims)
    result = Result._of(outcome, source.decode(errors="replace"), {})
    for caveat in result.claim.caveats if result.claim else ():
        warn(f"this {result.verdict} has a caveat: {caveat}")
    return result


def check(
    certificate: bytes | str | os.PathLike[str],
    problem: Source | None = None,
    *,
    strict: bool = False,
    threads: int = 1,
) -> list[Claim]:
    """Confirms a certificate, given as bytes or a path, and returns a claim for each query.

    Raises `Rejected` if it is invalid, is not about `problem`, or is `strict` and has a caveat.
    """
    data = certificate if isinstance(certificate, bytes) else Path(certificate).read_bytes()
    source, count = None if problem is None else read(problem), thread_count(threads)
    try:
        claims = [Claim._of(own) for own in json.loads(_native.check(data, source, count))]
    except ValueError as reason:
        raise Rejected(str(reason)) from None
    caveats = [caveat for claim in claims for caveat in claim.caveats]
    if strict and caveats:
        raise Rejected(f"there is a caveat: {caveats[0]}")
    return claims
