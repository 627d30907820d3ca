"""Constructors that simplify as dReal's do. Constants fold exactly.

A sum is built in constant time. Its like terms merge when something else is built from it.
"""

from collections.abc import Iterable
from fractions import Fraction

from ._graph import FALSE, TRUE, declaration, is_variable, number, value_of
from ._native import Node

_UNIT = Fraction(1)
ZERO, ONE, TWO = Node("0"), Node("1"), Node("2")

#: A product with more factors is not opened again, so that long ones take linear time.
_MOST_FACTORS = 64

#: A power of a constant is folded if it has no more bits than this.
_MOST_BITS = 4096

#: Whether each comparison holds where the left side is less, equal and greater.
RELATIONS = {
    "<": (True, False, False),
    "<=": (True, True, False),
    "=": (False, True, False),
    ">=": (False, True, True),
    ">": (False, False, True),
    "distinct": (True, False, True),
}

Linear = tuple[Fraction, dict[Node, Fraction]]


def _order(node: Node) -> tuple[int, int]:
    return (0, declaration(node).id) if is_variable(node) else (1, node.key)


def split(node: Node) -> tuple[Fraction, Node]:
    """A node as a coefficient and the rest."""
    if (value := value_of(node)) is not None:
        return value, ONE
    if node.head == "*" and len(arguments := node.arguments) == 2:
        for factor, rest in (arguments, arguments[::-1]):
            if (value := value_of(factor)) is not None:
                return value, rest
    return _UNIT, node


def _summands(node: Node) -> list[tuple[Fraction, Node]]:
    """One level of a sum, a difference or a multiple. Anything else has none."""
    if node.head == "+":
        return [(_UNIT, own) for own in node.arguments]
    if node.head == "-":
        *first, last = node.arguments
        return [*((_UNIT, own) for own in first), (-_UNIT, last)]
    factor, rest = split(node)
    return [] if rest == node else [(factor, rest)]


def linear(root: Node) -> Linear:
    """The constant of a sum, and the coefficient of each other term."""
    levels: dict[Node, list[tuple[Fraction, Node]]] = {}
    order, pending = [], [(root, False)]
    while pending:
        node, is_ready = pending.pop()
        if is_ready:
            order.append(node)
        elif node not in levels:
            levels[node] = _summands(node)
            pending.append((node, True))
            pending.extend((own, False) for _, own in levels[node])
    weights = {root: _UNIT}
    for node in reversed(order):
        weight = weights.pop(node) if levels[node] else _UNIT
        for factor, own in levels[node]:
            share = weight if factor is _UNIT else factor if weight is _UNIT else factor * weight
            weights[own] = weights[own] + share if own in weights else share
    constant = weights.pop(ONE, Fraction(0))
    return constant, {node: weights[node] for node in sorted(weights, key=_order) if weights[node]}


def scale(factor: Fraction, node: Node) -> Node:
    own, rest = split(node)
    factor = factor if own is _UNIT else factor * own
    if rest == ONE or not factor:
        return number(factor)
    return rest if factor == 1 else Node("*", [number(factor), rest])


def add(terms: Iterable[Node]) -> Node:
    kept = [term for term in terms if term != ZERO]
    return Node("+", kept) if len(kept) > 1 else kept[0] if kept else ZERO


def negate(node: Node) -> Node:
    return scale(-_UNIT, node)


def subtract(a: Node, b: Node) -> Node:
    return add([a, negate(b)])


def tidy(node: Node) -> Node:
    """The node with its like terms merged."""
    if split(node)[1].head not in ("+", "-"):
        return node
    constant, terms = linear(node)
    return add([number(constant), *(scale(factor, term) for term, factor in terms.items())])


def _whole(node: Node) -> int | None:
    value = value_of(node)
    return value.numerator if value is not None and value.denominator == 1 else None


def _as_power(node: Node) -> tuple[Node, int]:
    if node.head == "^" and (exponent := _whole(node.arguments[1])) is not None:
        return node.arguments[0], exponent
    return node, 1


def multiply(a: Node, b: Node) -> Node:
    for factor, other in ((a, b), (b, a)):
        if (value := value_of(factor)) is not None:
            return scale(value, other)
    (left, a), (right, b) = split(tidy(a)), split(tidy(b))
    exponents: dict[Node, int] = {}
    for side in (a, b):
        is_open = side.head == "*" and len(side.arguments) < _MOST_FACTORS
        for base, exponent in map(_as_power, side.arguments if is_open else [side]):
            exponents[base] = exponents.get(base, 0) + exponent
    bases = sorted((base for base in exponents if exponents[base] and base != ONE), key=_order)
    factors = [_raised(base, exponents[base]) for base in bases]
    product = Node("*", factors) if len(factors) > 1 else factors[0] if factors else ONE
    return scale(left * right, product)


def _raised(base: Node, exponent: int) -> Node:
    return base if exponent == 1 else Node("^", [base, number(Fraction(exponent))])


def divide(a: Node, b: Node) -> Node:
    a, b = tidy(a), tidy(b)
    top, bottom = value_of(a), value_of(b)
    if top is not None and bottom is not None:
        if not bottom:
            raise RuntimeError("division by zero")
        return number(top / bottom)
    return a if b == ONE else ONE if a == b else Node("/", [a, b])


def power(base: Node, exponent: Node) -> Node:
    base, exponent = tidy(base), tidy(exponent)
    value, whole = value_of(base), _whole(exponent)
    if whole is None:
        if value is not None and value < 0 and value_of(exponent) is not None:
            raise ValueError("a negative number has no power with a fractional exponent")
        return Node("^", [base, exponent])
    if value is not None:
        bits = max(value.numerator.bit_length(), value.denominator.bit_length())
        if bits * abs(whole) <= _MOST_BITS:
            folded = number(value ** abs(whole))
            return folded if whole >= 0 else divide(ONE, folded)
    base, inner = _as_power(base)
    return _raised(base, inner * whole) if whole else ONE


def compare(relation: str, a: Node, b: Node) -> Node:
    a, b = tidy(a), tidy(b)
    if (gap := value_of(tidy(subtract(a, b)))) is not None:
        return TRUE if RELATIONS[relation][1 + (gap > 0) - (gap < 0)] else FALSE
    return Node(relation, [a, b])


def connect(connective: str, parts: Iterable[Node]) -> Node:
    neutral, decisive = (TRUE, FALSE) if connective == "and" else (FALSE, TRUE)
    kept: list[Node] = []
    for part in parts:
        is_open = part.head == connective and len(part.arguments) < _MOST_FACTORS
        kept.extend(part.arguments if is_open else [part])
    kept = [part for part in dict.fromkeys(kept) if part != neutral]
    if decisive in kept:
        return decisive
    return Node(connective, kept) if len(kept) > 1 else kept[0] if kept else neutral


def build(head: str, arguments: list[Node]) -> Node:
    """Any node, simplified."""
    match head, arguments:
        case "+", _:
            return add(arguments)
        case "-", [a]:
            return negate(a)
        case "-", [a, b]:
            return subtract(a, b)
        case "*", [product, *rest]:
            for factor in rest:
                product = multiply(product, factor)
            return product
        case "/", [a, b]:
            return divide(a, b)
        case "^", [a, b]:
            return power(a, b)
        case (("and" | "or"), _):
            return connect(head, arguments)
        case "not", [a] if a in (TRUE, FALSE) or a.head == "not":
            return FALSE if a == TRUE else TRUE if a == FALSE else a.arguments[0]
        case _, [a, b] if head in RELATIONS:
            return compare(head, a, b)
    return _function(head, [tidy(own) for own in arguments])


def _function(head: str, arguments: list[Node]) -> Node:
    match head, arguments:
        case "sqrt", [a] if _as_power(a)[1] == 2:
            return Node("abs", [a.arguments[0]])
        case "ite", [condition, a, b] if condition in (TRUE, FALSE):
            return a if condition == TRUE else b
        case (("min" | "max"), [a, b]):
            left, right = value_of(a), value_of(b)
            if left is not None and right is not None:
                return a if (left < right) == (head == "min") else b
    return Node(head, arguments)
