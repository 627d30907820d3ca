"""What `verify` can be asked about the runs of a system."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

from . import _graph
from ._infix import decimal, spoken
from ._logic import normal
from .terms import Formula, connect, is_array, leaves


def typed_time(name: str, value: object) -> Fraction:
    """A time that is not negative. A float means the decimal that was typed."""
    known = None if isinstance(value, bool) or _graph.infinity(value) else _graph.exact(value)
    if known is None:
        raise TypeError(f"{name} must be a finite number, not {value!r}")
    if known < 0:
        raise ValueError(f"{name} is {value}, but no time is negative")
    is_float = isinstance(value, float) or getattr(getattr(value, "dtype", ""), "kind", "") == "f"
    return Fraction(str(value)) if is_float else known


@dataclass(frozen=True, eq=False, repr=False)
class Property:
    """A claim about every run, which `always` and `eventually` make."""

    kind: Literal["always", "eventually"]
    formula: Formula
    #: The window of time. Without an end it lasts to the horizon.
    first: Fraction
    last: Fraction | None

    def __repr__(self) -> str:
        last = "None" if self.last is None else decimal(self.last)
        has_window = self.first or self.last is not None
        during = f", during=({decimal(self.first)}, {last})" if has_window else ""
        return f"{self.kind}({spoken(self.formula._node)}{during})"

    def __bool__(self) -> bool:
        raise TypeError("a property is neither true nor false; give each to `verify`")

    def _combine(self, other: object = None) -> Any:
        raise TypeError(
            "properties cannot be combined: give several to `verify`, which asks for all of them, "
            "or put `&`, `|` and `~` inside the formula"
        )

    __and__ = __or__ = __invert__ = _combine


def _property(kind: Literal["always", "eventually"], body: object, during: Any) -> Property:
    parts = list(leaves(body))
    if any(isinstance(own, Property) for own in parts):
        raise TypeError("properties do not nest; `always(F, during=(T, None))` is F from T on")
    if not parts or any(isinstance(own, bool) for own in parts):
        raise TypeError(f"`{kind}` needs a formula over the system's variables, not {body!r}")
    formula = connect("and", parts) if len(parts) > 1 else parts[0]
    normal(connect("and", parts)._node)
    if during is None:
        return Property(kind, formula, Fraction(0), None)
    if not is_array(during) or len(during) != 2:
        raise TypeError(f"`during` is a pair of times, such as (T, T) for one instant: {during!r}")
    first = typed_time("the start of the window", during[0])
    if during[1] is None or _graph.infinity(during[1]) > 0:
        return Property(kind, formula, first, None)
    last = typed_time("the end of the window", during[1])
    if last < first:
        raise ValueError(f"the window ends at {during[1]}, before it starts at {during[0]}")
    return Property(kind, formula, first, last)


def always(formula: object, during: Any = None) -> Property:
    """On every run, the formula holds at every instant of the window, or else at all times.

    A window is a pair of times, whose second may be None. For an array of formulas, all hold.
    """
    return _property("always", formula, during)


def eventually(formula: object, during: Any = None) -> Property:
    """On every run, the formula holds at some instant of the window, or else by the horizon."""
    return _property("eventually", formula, during)
