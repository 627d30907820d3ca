"""dReal's Interval: closed, rounded outwards, and mutable. An empty one has NaN ends."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from .. import _graph, _native

_LARGEST = sys.float_info.max


def enclose(value: object) -> tuple[float, float]:
    """The doubles at or next to a number."""
    if sign := _graph.infinity(value):
        return sign * math.inf, sign * math.inf
    if (known := _graph.exact(value)) is None:
        raise TypeError(f"expected a number, not {type(value).__name__}")
    near = float(max(-Fraction(_LARGEST), min(known, Fraction(_LARGEST))))
    lower = near if near <= known else math.nextafter(near, -math.inf)
    return lower, near if near >= known else math.nextafter(near, math.inf)


def apply(function: str, *arguments: Interval | float) -> Interval:
    ends = [own._ends if isinstance(own, Interval) else enclose(own) for own in arguments]
    return Interval._of(*_native.image(function, ends))


def _operator(function: str, reflected: bool = False) -> Callable[[Interval, Any], Interval]:
    return lambda a, b: apply(function, b, a) if reflected else apply(function, a, b)


def _in_place(
    operation: Callable[[Interval, Any], Interval],
) -> Callable[[Interval, Any], Interval]:
    return lambda self, other: self._become(operation(self, other))


class _Constant:
    """Each use of a class constant gets an interval of its own."""

    def __init__(self, lower: float, upper: float) -> None:
        self.ends = lower, upper

    def __get__(self, instance: object, owner: object) -> Interval:
        return Interval._of(*self.ends)


def _pi_times(factor: float) -> _Constant:
    return _Constant(factor * math.pi, factor * math.nextafter(math.pi, 4))


class Interval:
    __slots__ = ("_ends",)
    _ends: tuple[float, float]

    PI, TWO_PI, HALF_PI = _pi_times(1), _pi_times(2), _pi_times(0.5)
    ZERO, ONE, EMPTY_SET = _Constant(0.0, 0.0), _Constant(1.0, 1.0), _Constant(1.0, 0.0)
    ALL_REALS = _Constant(-math.inf, math.inf)
    POS_REALS, NEG_REALS = _Constant(0.0, math.inf), _Constant(-math.inf, 0.0)

    def __init__(
        self, lower: float | Fraction | None = None, upper: float | Fraction | None = None
    ) -> None:
        ends = (
            (-math.inf, math.inf) if lower is None else (lower, lower if upper is None else upper)
        )
        self._become(Interval._of(enclose(ends[0])[0], enclose(ends[1])[1]))

    @staticmethod
    def _of(lower: float, upper: float) -> Interval:
        own = object.__new__(Interval)
        has_members = lower <= upper and lower < math.inf and upper > -math.inf
        own._ends = (lower, upper) if has_members else (math.nan, math.nan)
        return own

    def _become(self, other: Interval) -> Interval:
        self._ends = other._ends
        return self

    def lb(self) -> float:
        return self._ends[0]

    def ub(self) -> float:
        return self._ends[1]

    def mid(self) -> float:
        lower, upper = self._ends
        if self.is_unbounded():
            return 0.0 if lower == -upper else _LARGEST if upper == math.inf else -_LARGEST
        return lower if lower == upper else lower / 2 + upper / 2

    def diam(self) -> float:
        return 0.0 if self.is_empty() else (self - self).ub()

    def rad(self) -> float:
        return 0.0 if self.is_empty() else (self - self.mid()).mag()

    def mig(self) -> float:
        return abs(self).lb()

    def mag(self) -> float:
        return abs(self).ub()

    def rel_distance(self, other: Interval) -> float:
        gap, width = distance(self, other), self.diam()
        return 1.0 if gap == math.inf else gap / width if 0 < width < math.inf else 0.0

    def is_empty(self) -> bool:
        return math.isnan(self.lb())

    def is_degenerated(self) -> bool:
        return not self.lb() < self.ub()

    def is_unbounded(self) -> bool:
        return any(map(math.isinf, self._ends))

    def is_bisectable(self) -> bool:
        return self.interior_contains(self.mid())

    def contains(self, value: float) -> bool:
        return self.lb() <= value <= self.ub()

    __contains__ = contains

    def interior_contains(self, value: float) -> bool:
        return self.lb() < value < self.ub()

    def is_subset(self, other: Interval) -> bool:
        return self.is_empty() or (other.lb() <= self.lb() and self.ub() <= other.ub())

    def is_strict_subset(self, other: Interval) -> bool:
        return self.is_subset(other) and self != other

    def is_interior_subset(self, other: Interval) -> bool:
        above = other.lb() < self.lb() or other.lb() == -math.inf
        return self.is_empty() or (above and (self.ub() < other.ub() or other.ub() == math.inf))

    def is_relative_interior_subset(self, other: Interval) -> bool:
        return self.is_interior_subset(other) or (other.is_degenerated() and self == other)

    def is_strict_interior_subset(self, other: Interval) -> bool:
        return self.is_interior_subset(other) and self != other

    def is_superset(self, other: Interval) -> bool:
        return other.is_subset(self)

    def is_strict_superset(self, other: Interval) -> bool:
        return other.is_strict_subset(self)

    def intersects(self, other: Interval) -> bool:
        return self.lb() <= other.ub() and other.lb() <= self.ub()

    def overlaps(self, other: Interval) -> bool:
        return self.lb() < other.ub() and other.lb() < self.ub()

    def is_disjoint(self, other: Interval) -> bool:
        return not self.intersects(other)

    def set_empty(self) -> None:
        self._become(Interval.EMPTY_SET)

    def inflate(self, first: float, radius: float | None = None) -> Interval:
        if radius is None:
            return self._become(self + Interval(-first, first))
        return self._become((self - self.mid()) * first + self.mid()).inflate(radius)

    def bisect(self, ratio: float) -> tuple[Interval, Interval]:
        if not self.is_bisectable() or not 0 < ratio < 1:
            raise RuntimeError(f"{self!r} cannot be bisected at the ratio {ratio}")
        lower, upper = self._ends
        at = self.mid() if self.is_unbounded() else (1 - ratio) * lower + ratio * upper
        at = at if self.interior_contains(at) else self.mid()
        return Interval(lower, at), Interval(at, upper)

    def complementary(self, first: Interval, second: Interval) -> int:
        return Interval().diff(self, first, second)

    def diff(self, other: Interval, first: Interval, second: Interval) -> int:
        """Writes the closure of what is left without `other`, and returns the number of pieces."""
        if self.is_disjoint(other) or (other.is_degenerated() and self != other):
            return _deliver([self], first, second)
        sides = [Interval._of(self.lb(), other.lb()), Interval._of(other.ub(), self.ub())]
        return _deliver([side for side in sides if not side.is_degenerated()], first, second)

    def div2_inter(self, a: Interval, b: Interval, second: Interval | None = None) -> Any:
        pieces = [self & piece for piece in _quotients(a, b)]
        if second is None:
            return self._become(pieces[0] | pieces[-1])
        return _deliver(pieces, self, second) > 0

    __add__, __radd__ = _operator("+"), _operator("+", True)
    __sub__, __rsub__ = _operator("-"), _operator("-", True)
    __mul__, __rmul__ = _operator("*"), _operator("*", True)
    __truediv__, __rtruediv__ = _operator("/"), _operator("/", True)

    def __neg__(self) -> Interval:
        return 0 - self

    def __abs__(self) -> Interval:
        return apply("abs", self)

    def __and__(self, other: Interval) -> Interval:
        common = max(self.lb(), other.lb()), min(self.ub(), other.ub())
        return Interval._of(*common) if self.intersects(other) else Interval.EMPTY_SET

    def __or__(self, other: Interval) -> Interval:
        ends = [end for own in (self, other) if not own.is_empty() for end in own._ends]
        return Interval._of(min(ends), max(ends)) if ends else Interval.EMPTY_SET

    __iadd__, __isub__ = _in_place(__add__), _in_place(__sub__)
    __imul__, __itruediv__ = _in_place(__mul__), _in_place(__truediv__)
    __iand__, __ior__ = _in_place(__and__), _in_place(__or__)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Interval) and self.is_subset(other) and other.is_subset(self)

    def __str__(self) -> str:
        if self.is_empty() or self == Interval():
            return "[ empty ]" if self.is_empty() else "[ ENTIRE ]"
        return f"[{self.lb():g}, {self.ub():g}]"

    def __repr__(self) -> str:
        return f"Interval({self.lb()!r}, {self.ub()!r})"


def _deliver(pieces: list[Interval], first: Interval, second: Interval) -> int:
    ends = [piece._ends for piece in pieces if not piece.is_empty()]
    first._ends, second._ends, *_ = [*ends, *[Interval.EMPTY_SET._ends] * 2]
    return len(ends)


def _quotients(a: Interval, b: Interval) -> list[Interval]:
    """The quotient in at most two pieces, the lower one first."""
    if a.contains(0) or not b.interior_contains(0):
        return [a / b]
    return sorted(
        (a / (b & side) for side in (Interval.NEG_REALS, Interval.POS_REALS)), key=Interval.lb
    )


def div2(a: Interval, b: Interval, first: Interval, second: Interval) -> None:
    _deliver(_quotients(a, b), first, second)


def distance(a: Interval, b: Interval) -> float:
    """Hausdorff's distance."""
    if a.is_empty() or b.is_empty():
        return max(a.rad(), b.rad())
    return max(0.0 if x == y else abs(x - y) for x, y in zip(a._ends, b._ends, strict=True))


def integer(a: Interval) -> Interval:
    """The hull of its whole numbers."""
    lower, upper = a._ends
    lower = float(math.ceil(lower)) if math.isfinite(lower) else lower
    return Interval._of(lower, float(math.floor(upper)) if math.isfinite(upper) else upper)


def root(a: Interval, degree: int) -> Interval:
    def positive(part: Interval) -> Interval:
        return apply("^", part & Interval.POS_REALS, Interval.ONE / degree)

    return positive(a) | -positive(-a) if degree % 2 else positive(a)


def sqr(a: Interval) -> Interval:
    return apply("^", a, 2)


def _function(name: str) -> Callable[[Interval], Interval]:
    return lambda a: apply(name, a)


asinh, acosh, atanh, sign = map(_function, ["asinh", "acosh", "atanh", "sign"])
