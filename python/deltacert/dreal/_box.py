"""dReal's Box: an ordered map from variables to intervals."""

from __future__ import annotations

import copy
import math
import operator
from collections.abc import Iterable, Iterator

from ._interval import Interval
from ._printing import numeral
from ._symbolic import Variable, variable_node

_LARGEST_INT = 2147483647


def _whole_range(variable: Variable) -> Interval:
    kind = variable.get_type()
    if kind == Variable.Real:
        return Interval()
    return Interval(-_LARGEST_INT, _LARGEST_INT) if kind == Variable.Int else Interval(0, 1)


class Box:
    __slots__ = ("_intervals",)

    def __init__(self, variables: Iterable[Variable]) -> None:
        self._intervals: dict[Variable, Interval] = {}
        for variable in variables:
            self.Add(variable)

    def Add(
        self, variable: Variable, lower: float | None = None, upper: float | None = None
    ) -> None:
        if self.has_key(variable):
            raise RuntimeError(f"the box already has the variable {variable}")
        self._intervals[variable] = (
            _whole_range(variable) if lower is None else Interval(lower, upper)
        )

    def has_key(self, variable: Variable) -> bool:
        variable_node(variable)
        return variable in self._intervals

    __contains__ = has_key

    def variable(self, index: int) -> Variable:
        if not 0 <= operator.index(index) < len(self):
            raise IndexError(f"the box has {len(self)} variables, and none at {index}")
        return self.keys()[index]

    def _key(self, key: Variable | int) -> Variable:
        if not isinstance(key, Variable):
            return self.variable(key)
        if not self.has_key(key):
            raise KeyError(f"the box has no variable {key}")
        return key

    def index(self, variable: Variable) -> int:
        return [own._node for own in self._intervals].index(self._key(variable)._node)

    def __getitem__(self, key: Variable | int) -> Interval:
        return copy.copy(self._intervals[self._key(key)])

    def __setitem__(self, key: Variable | int, interval: Interval) -> None:
        if not isinstance(interval, Interval):
            raise TypeError(f"expected an Interval, not {type(interval).__name__}")
        self._intervals[self._key(key)] = copy.copy(interval)

    def __delitem__(self, key: Variable | int) -> None:
        self.clear()

    def clear(self) -> None:
        raise RuntimeError("a variable cannot be removed from a box")

    def __len__(self) -> int:
        return len(self._intervals)

    size = __len__

    def __bool__(self) -> bool:
        """Always true, so that a solution without variables is not taken for unsat."""
        return True

    def __iter__(self) -> Iterator[Interval]:
        return iter(self.values())

    def keys(self) -> list[Variable]:
        return list(self._intervals)

    def values(self) -> list[Interval]:
        return [copy.copy(own) for own in self._intervals.values()]

    def items(self) -> list[tuple[Variable, Interval]]:
        return list(zip(self.keys(), self.values(), strict=True))

    def set(self, other: Box) -> Box:
        self._intervals = dict(other.items())
        return self

    def set_empty(self) -> None:
        self._intervals = dict.fromkeys(self._intervals, Interval.EMPTY_SET)

    def empty(self) -> bool:
        return any(own.is_empty() for own in self._intervals.values())

    def InplaceUnion(self, other: Box) -> Box:
        self._intervals = {variable: own | other[variable] for variable, own in self.items()}
        return self

    def MaxDiam(self) -> tuple[float, int]:
        widths = [(own.diam(), index) for index, own in enumerate(self) if own.is_bisectable()]
        return max(widths, key=lambda pair: pair[0], default=(0.0, -1))

    def bisect(self, key: Variable | int) -> tuple[Box, Box]:
        variable, halves = self._key(key), (Box([]).set(self), Box([]).set(self))
        below, above = self[variable].bisect(0.5)
        if variable.get_type() != Variable.Real:
            last = math.floor(below.ub())
            below, above = Interval(below.lb(), last), Interval(last + 1, above.ub())
        halves[0][variable], halves[1][variable] = below, above
        return halves

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Box):
            return False
        nodes = [[variable._node for variable in own._intervals] for own in (self, other)]
        return nodes[0] == nodes[1] and self.values() == other.values()

    def __str__(self) -> str:
        return "\n".join(f"{variable} : {_text(variable, own)}" for variable, own in self.items())

    def __repr__(self) -> str:
        return f'<Box "{self}">'


def _text(variable: Variable, interval: Interval) -> str:
    if interval.is_empty() or interval == Interval():
        return str(interval)
    if variable.get_type() == Variable.Bool:
        return "Unassigned" if interval.diam() else str(interval.lb() == 1)
    return f"[{numeral(interval.lb())}, {numeral(interval.ub())}]"
