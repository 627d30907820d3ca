"""Answers that are numbers: the range of a term, a safe region, and a paving."""

from __future__ import annotations

import html
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from . import _files
from .answers import Answer
from .results import Result, Trace
from .terms import leaves, node_of

_Value = TypeVar("_Value")


class _ByVariable(dict[Any, _Value]):
    """Its keys are variables, and it also takes their names."""

    def __getitem__(self, key: object) -> _Value:
        for variable, value in self.items():
            if str(variable) == key if isinstance(key, str) else variable._node == node_of(key):
                return value
        raise KeyError(f"{key} is not among {', '.join(map(str, self))}")

    def __contains__(self, key: object) -> bool:
        return self.get(key) is not None

    def get(self, key: object, default: Any = None) -> Any:
        try:
            return self[key]
        except KeyError:
            return default


class Box(_ByVariable[tuple[float, float]]):
    """A dict from each variable to its range."""


def boxes(listed: list[dict[str, list[float]]], variables: dict[str, Any]) -> list[Box]:
    """Boxes as the solver lists them, by symbol, with the variable of each symbol for its key."""
    return [
        Box({key: (own[name][0], own[name][1]) for name, key in variables.items()})
        for own in listed
    ]


class Point(_ByVariable[float]):
    """A dict from each variable to its value. For a region, `answer` has its checked run."""

    answer: Answer | None = None

    @property
    def trace(self) -> Trace | None:
        return None if self.answer is None else self.answer.trace


@dataclass(frozen=True, eq=False, repr=False)
class _Certified:
    #: Why the answer is not as fine as the tolerance asks, if it is not.
    reason: str | None
    #: A plot, if there is something to draw.
    svg: str | None
    #: What makes the answer say less than it seems to.
    caveats: tuple[str, ...]
    _result: Result | None

    @property
    def is_finished(self) -> bool:
        """Whether the tolerance is met. What is given is certified all the same."""
        return self.reason is None

    @property
    def certificate(self) -> bytes | None:
        return None if self._result is None else self._result.certificate

    @property
    def source(self) -> str | None:
        """The text that the certificate is about."""
        return None if self._result is None else self._result.source

    def _proof(self) -> Result:
        if self._result is None:
            raise ValueError(f"there is no certificate, as nothing is claimed: {self}")
        return self._result

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the certificate, for `check-cert`."""
        self._proof().save(path)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Writes the page for an auditor. Send the certificate with it."""
        self._proof().report(path)

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Writes the plot, as SVG."""
        if not os.fspath(path).lower().endswith(".svg"):
            raise ValueError(f"the name of a plot must end in .svg, but is {os.fspath(path)}")
        if self.svg is None:
            raise ValueError("there is nothing to draw: a tube needs a horizon and finite bounds")
        with _files.replacing(path) as file:
            file.write(self.svg.encode())

    def _summary(self) -> str:
        raise NotImplementedError

    def __str__(self) -> str:
        however = ", with caveats" * bool(self.caveats)
        return self._summary() + however + f" (unfinished: {self.reason})" * (not self.is_finished)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self}>"

    def _repr_html_(self) -> str:
        caveats = "".join(f"<p>caveat: {html.escape(own)}</p>" for own in self.caveats)
        return f"<p><b>{html.escape(str(self))}</b></p>{caveats}{self.svg or ''}"


@dataclass(frozen=True, eq=False, repr=False)
class Bounds(_Certified):
    """Every run keeps a term from `lower` to `upper`. With `steps`, those are arrays."""

    lower: Any
    upper: Any
    #: The least and the greatest value that simulated runs attain, or NaN if none gets there.
    reached: tuple[Any, Any]
    #: The times at which the slices begin, and then that at which the last ends.
    times: Any
    _term: str = field(default="")

    def __iter__(self) -> Iterator[Any]:
        """So `lower, upper = bounds` works."""
        return iter((self.lower, self.upper))

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Writes a row for each slice of time."""
        import numpy as np

        columns = [self.times[:-1], self.times[1:], self.lower, self.upper, *self.reached]
        rows = (",".join(map(repr, row)) for row in np.column_stack(columns).tolist())
        with _files.replacing(path) as file:
            file.write("\n".join(["from,until,lower,upper,least,greatest", *rows, ""]).encode())

    def _summary(self) -> str:
        if isinstance(self.lower, float):
            return f"{self._term} in [{self.lower!r}, {self.upper!r}]"
        ends = f"[{float(min(self.lower))!r}, {float(max(self.upper))!r}]"
        return f"{self._term} in {ends}, in {len(self.lower)} slices of time"


@dataclass(frozen=True, eq=False, repr=False)
class Region(_Certified):
    """Boxes of parameters under one certificate, and points outside them."""

    #: Every run from these boxes has the properties.
    safe: list[Box]
    #: Each has a checked run that breaks one.
    unsafe: list[Point]
    undecided: list[Box]
    #: Shares of the volume. The rest seems unsafe to simulation, which proves nothing.
    safe_share: float
    undecided_share: float

    def __contains__(self, point: Mapping[Any, Any]) -> bool:
        """Whether a point is in a safe box. Its keys are variables, arrays of them, or names."""
        if not isinstance(point, Mapping):
            raise TypeError(f"a point is a dict from variables to numbers, not {point!r}")
        given = [
            (variable, float(value))
            for key, values in point.items()
            for variable, value in zip(leaves(key), leaves(values), strict=True)
        ]
        for box in [*self.safe, *self.undecided][:1]:
            places = _ByVariable({own: place for place, own in enumerate(box)})
            if sorted(places[own] for own, _ in given) != list(range(len(box))):
                raise KeyError(f"a point needs one value for each of {', '.join(map(str, box))}")
        return any(all(box[own][0] <= x <= box[own][1] for own, x in given) for box in self.safe)

    def _summary(self) -> str:
        safe, undecided = self.safe_share, self.undecided_share
        return f"{safe:.1%} is safe in {len(self.safe)} boxes, and {undecided:.2%} is undecided"


@dataclass(frozen=True, eq=False, repr=False)
class Paving(Region):
    """A formula holds on the `safe` boxes and fails on the `excluded`, under one certificate."""

    excluded: list[Box]

    @property
    def enclosures(self) -> list[Box]:
        """Boxes that do not touch each other, and together hold every solution."""
        merged: list[Box] = []
        for box in [*self.safe, *self.undecided]:
            while touching := [own for own in merged if _touch(own, box)]:
                merged = [own for own in merged if not _touch(own, box)]
                parts = [box, *touching]
                box = Box(
                    {
                        x: (min(own[x][0] for own in parts), max(own[x][1] for own in parts))
                        for x in box
                    }
                )
            merged.append(box)
        return sorted(merged, key=lambda own: list(own.values()))

    def _summary(self) -> str:
        true, undecided = self.safe_share, self.undecided_share
        return f"true on {true:.1%} of the box, and undecided on {undecided:.2g} of it"


def _touch(a: Box, b: Box) -> bool:
    return all(x[0] <= y[1] and y[0] <= x[1] for x, y in zip(a.values(), b.values(), strict=True))
