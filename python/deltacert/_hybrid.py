"""A hybrid automaton as plain data: what a system becomes, and what a `.drh` text is written from.

Formulas are in the form that `_logic.normal` gives.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from ._graph import TRUE, VARIABLE, declaration, number, variable
from ._native import Node

#: The head of a variable's value after a jump.
PRIME = "'"

Ends = tuple[Node, Node]
ZERO, ONE = number(Fraction(0)), number(Fraction(1))


@dataclass(frozen=True)
class Quantity:
    """What the text says of a variable."""

    about: str
    ends: Ends | None = None
    is_input: bool = False
    #: Whether the translation adds it, so that traces leave it out.
    is_hidden: bool = False


@dataclass(frozen=True)
class Edge:
    target: int
    guard: Node
    #: A formula over the values before and after. What it does not set keeps its value.
    reset: Node = TRUE
    sets: frozenset[Node] = frozenset()
    about: str = ""


@dataclass(frozen=True)
class Place:
    """A mode. A variable without a rate is constant."""

    name: str
    rates: Mapping[Node, Node]
    #: Each with a comment.
    invariants: tuple[tuple[Node, str], ...] = ()
    edges: tuple[Edge, ...] = ()
    about: str = ""
    #: Whether properties apply here. They do not before the controls have their first values.
    is_watched: bool = True


@dataclass(frozen=True)
class Hybrid:
    about: tuple[str, ...]
    quantities: Mapping[Node, Quantity]
    places: Mapping[int, Place]
    starts: tuple[tuple[int, Node], ...]
    #: A mode, a formula and a comment.
    goals: tuple[tuple[int, Node, str], ...] = ()
    #: The range of each stay, which only a loaded file may have.
    stay: Ends | None = None
    #: Where a stay is held as the two ends of a line, the states are true only once this holds.
    settled: Node = TRUE
    #: If it is sampled: the period, the clock that counts up to it, and the controls.
    period: Fraction | None = None
    clock: Node | None = None
    controls: frozenset[Node] = field(default_factory=frozenset)

    def new_variable(self, stem: str) -> Node:
        return unlike(stem, self.quantities)


def unlike(stem: str, others: Mapping[Node, object]) -> Node:
    """A new variable, whose name none of the others has."""
    names = set(map(name_of, others))
    while stem in names:
        stem += "_"
    return variable(stem, "Real")


def name_of(node: Node) -> str:
    return declaration(node).name


def primed(node: Node) -> Node:
    return Node(PRIME, [node])


def variables_of(*roots: Node) -> list[Node]:
    return Node("", roots).starting_with(VARIABLE, True)


def between(lower: Node, value: Node, upper: Node) -> list[Node]:
    if lower == upper:
        return [Node("=", [value, lower])]
    return [Node(">=", [value, lower]), Node("<=", [value, upper])]
