"""The leaves of the native graph, numbers and variables, and walks over it.

A node's head is its SMT2 operator. No walk here recurses, except into quantifiers.
"""

import itertools
import json
import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from . import _native, _origin
from ._native import Node

#: The heads of a plain list and of a vector, and what the head of a variable begins with.
LIST, VECTOR, VARIABLE = "", "[", "?"

TRUE, FALSE = Node("true"), Node("false")

#: Walks recurse into quantifiers, so these may nest only so deeply.
_MOST_SCOPES = 100

_ids = itertools.count(1)


def exact(value: object) -> Fraction | None:
    """The exact value of a number of any type, or None if it is no number."""
    if isinstance(value, float):
        if not math.isfinite(value):
            raise ValueError(f"{value} is not a finite number")
        return Fraction(value)
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real):
        return None
    if getattr(value, "ndim", 0) != 0 or not hasattr(value, "__float__"):
        return None
    if hasattr(value, "as_integer_ratio") and not infinity(value) and value == value:
        return Fraction(*value.as_integer_ratio())
    return exact(float(value))


def infinity(value: object) -> int:
    """1 or -1 for an infinite number, and 0 for anything else."""
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, numbers.Rational):
        return int(value == math.inf) - int(value == -math.inf)
    return 0


def number(value: Fraction) -> Node:
    return _native.number(f"{value.numerator:x}", f"{value.denominator:x}")


def double(value: float) -> Node:
    """The same for a finite float."""
    return _native.double(value)


def is_double(node: Node) -> bool:
    """Whether a numeral is a decimal that stands for the nearest double, such as `1.4d`."""
    return node.head.endswith("d") and "x" not in node.head


@lru_cache(maxsize=1 << 16)
def _read_number(head: str) -> Fraction | None:
    if head.startswith("(/ "):
        top, bottom = head[3:-1].split()
        return Fraction(int(top, 0), int(bottom, 0))
    if not head.removeprefix("-")[:1].isdigit():
        return None
    if is_double(Node(head)):
        return Fraction(float(head[:-1]))
    top, _, places = head.partition("p-")
    return Fraction(int(top, 16), 1 << int(places or 0)) if "x" in head else Fraction(head)


def value_of(node: Node) -> Fraction | None:
    """The value of a numeral, and None for any other node."""
    return _read_number(node.head)


class Declaration(NamedTuple):
    """What the head of a variable holds. The ends of its range are the heads of numerals."""

    id: int
    name: str
    sort: str
    lower: str | None
    upper: str | None
    #: The process that made it.
    origin: str = ""
    #: A mark of the run that it was made for, if any.
    run: str = ""

    def head(self) -> str:
        return VARIABLE + json.dumps(self if self.origin or self.run else self[:-2])


def variable(
    name: str, sort: str, lower: str | None = None, upper: str | None = None, run: str = ""
) -> Node:
    """A variable that is unlike all others, whatever its name."""
    if not isinstance(name, str):
        raise TypeError(f"the name of a variable must be a str, not {type(name).__name__}")
    return Node(Declaration(next(_ids), name, sort, lower, upper, _origin.current(), run).head())


def is_variable(node: Node) -> bool:
    return node.head.startswith(VARIABLE)


@lru_cache(maxsize=1 << 16)
def declaration(node: Node) -> Declaration:
    return Declaration(*json.loads(node.head[1:]))


def declaration_order(node: Node) -> tuple[int, str, str]:
    own = declaration(node)
    return own.id, own.origin, own.run


def quantify(quantifier: str, bound: list[Node], body: Node) -> Node:
    """The variables keep their ranges, if those have two ends."""
    if body.scopes >= _MOST_SCOPES:
        raise ValueError(f"quantifiers may nest at most {_MOST_SCOPES} deep")
    binders = []
    for node in dict.fromkeys(bound):
        sort, lower, upper = declaration(node)[2:5]
        ends = [Node(VECTOR, [Node(lower), Node(upper)])] if lower and upper else []
        binders.append(Node(LIST, [node, Node(sort), *ends]))
    return Node(quantifier, [Node(LIST, binders), body]) if binders else body


def half_ranges(variables: Iterable[Node]) -> list[Node]:
    """The ranges that have just one end, as formulas."""
    limits = []
    for node in variables:
        lower, upper = declaration(node)[3:5]
        if (lower is None) != (upper is None):
            limits.append(Node(">=" if lower else "<=", [node, Node(lower or upper or "")]))
    return limits


def bound_by(scope: Node) -> list[Node]:
    return [] if scope.head == "forall_t" else scope.arguments[0].starting_with(VARIABLE, False)


def is_scope(node: Node) -> bool:
    return node.head in ("forall", "exists", "forall_t")


def free_variables(root: Node) -> list[Node]:
    """In the order in which they were made."""
    free = set(root.starting_with(VARIABLE, False))
    for scope in filter(is_scope, root.parts(False) if root.scopes else []):
        free |= set(free_variables(Node(LIST, scope.arguments))) - set(bound_by(scope))
    return sorted(free, key=declaration_order)


def substitute(
    root: Node, images: Mapping[Node, Node], build: Callable[[str, list[Node]], Node] = Node
) -> Node:
    """Replaces free variables, all at once. `build` makes each node that changes."""
    if not images:
        return root
    changed = dict(images)
    for part in root.parts(False):
        arguments = part.arguments
        if is_scope(part):
            bound = set(bound_by(part))
            inner = {old: images[old] for old in free_variables(part) if old in images}
            if bound & set(free_variables(Node(LIST, list(inner.values())))):
                raise ValueError("a quantifier would capture a variable of this substitution")
            changed[part] = Node(part.head, [substitute(own, inner, build) for own in arguments])
        elif any(own in changed for own in arguments):
            changed[part] = build(part.head, [changed.get(own, own) for own in arguments])
    return changed.get(root, root)


def _with_origin(head: str, old: str, new: str) -> str:
    if head.startswith(VARIABLE) and (own := declaration(Node(head))).origin == old:
        return own._replace(origin=new).head()
    return head


def exported(head: str) -> str:
    """A head as a pickle holds it."""
    return _with_origin(head, "", _origin.family())


def imported(head: str) -> str:
    return _with_origin(head, _origin.family(), "")


Table = list[tuple[str, list[int]]]


def flatten(root: Node) -> Table:
    """The graph as plain data, for pickling."""
    places = {part: place for place, part in enumerate(root.parts(True))}
    return [(exported(part.head), [places[own] for own in part.arguments]) for part in places]


def unflatten(table: Table) -> Node:
    nodes: list[Node] = []
    for head, arguments in table:
        nodes.append(Node(imported(head), [nodes[place] for place in arguments]))
    return nodes[-1]
