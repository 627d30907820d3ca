"""Constructors that simplify as dReal's do, by name. `python/src/algebra.rs` does the work."""

from collections.abc import Iterable
from fractions import Fraction

from . import _native
from ._graph import number, value_of
from ._native import Node, build, tidy

__all__ = ["build", "tidy"]

ZERO, ONE, TWO = Node("0"), Node("1"), Node("2")

#: Whether each comparison holds where the left side is less, equal and greater.
RELATIONS = {
    "<": (True, False, False),
    "<=": (True, True, False),
    "=": (False, True, False),
    ">=": (False, True, True),
    ">": (False, False, True),
    "distinct": (True, False, True),
}


def _value(numeral: Node) -> Fraction:
    return value_of(numeral) or Fraction(0)


def split(node: Node) -> tuple[Fraction, Node]:
    """A node as a coefficient and the rest."""
    factor, rest = _native.split(node)
    return _value(factor), rest


def linear(root: Node) -> tuple[Fraction, dict[Node, Fraction]]:
    """The constant of a sum, and the coefficient of each other term."""
    constant, terms = _native.linear(root)
    return _value(constant), {term: _value(factor) for term, factor in terms}


def scale(factor: Fraction, node: Node) -> Node:
    return multiply(number(factor), node)


def add(terms: Iterable[Node]) -> Node:
    return build("+", list(terms))


def negate(node: Node) -> Node:
    return build("-", [node])


def subtract(a: Node, b: Node) -> Node:
    return build("-", [a, b])


def multiply(a: Node, b: Node) -> Node:
    return build("*", [a, b])


def divide(a: Node, b: Node) -> Node:
    return build("/", [a, b])


def power(base: Node, exponent: Node) -> Node:
    return build("^", [base, exponent])
