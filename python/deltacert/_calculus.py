"""Derivatives and expansion of the graph."""

from collections.abc import Callable
from fractions import Fraction

from ._algebra import (
    ONE,
    TWO,
    ZERO,
    add,
    build,
    divide,
    linear,
    multiply,
    negate,
    power,
    scale,
    subtract,
    tidy,
)
from ._graph import number, value_of
from ._native import Node


def _square(node: Node) -> Node:
    return power(node, TWO)


def _inverse_root(x: Node) -> Node:
    return divide(ONE, build("sqrt", [subtract(ONE, _square(x))]))


#: The derivative of each function, from its argument and its value.
_SLOPES: dict[str, Callable[[Node, Node], Node]] = {
    "sin": lambda x, y: Node("cos", [x]),
    "cos": lambda x, y: negate(Node("sin", [x])),
    "tan": lambda x, y: divide(ONE, _square(Node("cos", [x]))),
    "asin": lambda x, y: _inverse_root(x),
    "acos": lambda x, y: negate(_inverse_root(x)),
    "atan": lambda x, y: divide(ONE, add([ONE, _square(x)])),
    "sinh": lambda x, y: Node("cosh", [x]),
    "cosh": lambda x, y: Node("sinh", [x]),
    "tanh": lambda x, y: subtract(ONE, _square(y)),
    "exp": lambda x, y: y,
    "log": lambda x, y: divide(ONE, x),
    "sqrt": lambda x, y: divide(number(Fraction(1, 2)), y),
}


def derivative(root: Node, variable: Node) -> Node:
    rates = {variable: ONE}
    for part in root.parts(True):
        arguments = part.arguments
        if any(own in rates for own in arguments):
            rates[part] = _rate(part, arguments, [rates.get(own, ZERO) for own in arguments])
    return rates.get(root, ZERO)


def _rate(node: Node, arguments: list[Node], rates: list[Node]) -> Node:
    match node.head, arguments, rates:
        case (("+" | "-") as head, _, _):
            return build(head, rates)
        case "*", _, _:
            return add(
                build("*", [*arguments[:place], rate, *arguments[place + 1 :]])
                for place, rate in enumerate(rates)
                if rate != ZERO
            )
        case "/", [a, b], [da, db] if db == ZERO:
            return divide(da, b)
        case "/", [a, b], [da, db]:
            return divide(subtract(multiply(da, b), multiply(a, db)), _square(b))
        case "^", [a, b], [da, db] if db == ZERO:
            return multiply(multiply(b, power(a, subtract(b, ONE))), da)
        case "^", [a, b], [da, db]:
            return multiply(node, add([multiply(db, Node("log", [a])), multiply(divide(b, a), da)]))
        case "atan2", [y, x], [dy, dx]:
            return divide(subtract(multiply(x, dy), multiply(y, dx)), add([_square(x), _square(y)]))
        case head, [x], [dx] if head in _SLOPES:
            return multiply(_SLOPES[head](x, node), dx)
    name = node.head if node.head in ("abs", "min", "max") else "a choice between cases"
    raise RuntimeError(f"{name} has no derivative where its cases meet")


def _terms(node: Node) -> list[Node]:
    constant, terms = linear(node)
    return [number(constant), *(scale(factor, term) for term, factor in terms.items())]


def _distribute(a: Node, b: Node) -> Node:
    rights = _terms(b)
    return tidy(add(multiply(left, right) for left in _terms(a) for right in rights))


def expand(root: Node) -> Node:
    """Multiplies out products and whole powers, inside functions too."""
    done: dict[Node, Node] = {}
    for part in root.parts(True):
        arguments = [done[own] for own in part.arguments]
        if part.head == "ite":
            raise RuntimeError("if_then_else cannot be expanded")
        exponent = value_of(tidy(arguments[1])) if part.head == "^" else None
        if exponent is not None and exponent.denominator == 1 and exponent > 1:
            is_compound = arguments[0].head in ("+", "*")
            factors = [arguments[0]] * exponent.numerator if is_compound else []
        else:
            factors = arguments if part.head == "*" else []
        if factors:
            done[part] = ONE
            for factor in factors:
                done[part] = _distribute(done[part], factor)
        elif part.head == "/":
            tops = [top for top in _terms(arguments[0]) if top != ZERO]
            done[part] = add(divide(top, arguments[1]) for top in tops)
        else:
            done[part] = build(part.head, arguments) if arguments else part
    return done[root]
