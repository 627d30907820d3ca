"""Functions of terms. Each takes numbers, terms, or arrays of those."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from ._graph import exact, infinity
from ._native import Node
from .terms import Array, Formula, Term, connect, each, formula_of, is_array, leaves, node_of


def require_count(head: str, count: int, arguments: Sequence[object]) -> None:
    if len(arguments) != count:
        raise TypeError(f"{head} takes {count} argument{'s' * (count > 1)}, not {len(arguments)}")


def _function(head: str, count: int = 1) -> Callable[..., Any]:
    def apply(*arguments: object) -> Term | Array:
        require_count(head, count, arguments)
        if any(map(is_array, arguments)):
            return each(apply, *arguments)
        return Term(Node(head, [node_of(own) for own in arguments]))

    return apply


sqrt, exp, log = _function("sqrt"), _function("exp"), _function("log")
sin, cos, tan = _function("sin"), _function("cos"), _function("tan")
asin, acos, atan = _function("asin"), _function("acos"), _function("atan")
sinh, cosh, tanh = _function("sinh"), _function("cosh"), _function("tanh")
atan2, minimum, maximum = _function("atan2", 2), _function("min", 2), _function("max", 2)

#: The number π itself, where `math.pi` is a double near it.
pi = Term(Node("pi"))


def relu(x: object) -> Any:
    return maximum(x, 0)


def clip(x: object, lower: object, upper: object) -> Any:
    """`x`, but no less than `lower` and no more than `upper`: a saturation."""
    if any(map(is_array, (x, lower, upper))):
        return each(clip, x, lower, upper)
    least, most = (None if own is None or infinity(own) else own for own in (lower, upper))
    ends = exact(least), exact(most)
    if ends[0] is not None and ends[1] is not None and ends[0] > ends[1]:
        raise ValueError(
            f"the limits of `clip` are in the wrong order: {lower} is more than {upper}"
        )
    raised = Term(node_of(x)) if least is None else maximum(x, least)
    return raised if most is None else minimum(raised, most)


def sigmoid(x: object) -> Any:
    """The logistic function. It is written with tanh, whose derivative the solver encloses well."""
    return each(sigmoid, x) if is_array(x) else 0.5 + 0.5 * tanh(0.5 * Term(node_of(x)))


def where(condition: object, then: object, otherwise: object) -> Any:
    """The term `then` where the condition holds, and `otherwise` elsewhere."""
    if any(map(is_array, (condition, then, otherwise))):
        return each(where, condition, then, otherwise)
    if formula_of(condition)._systems:
        raise ValueError("the condition of `where` cannot have a run of a flow")
    return Term(Node("ite", [formula_of(condition)._node, node_of(then), node_of(otherwise)]))


def all_of(*formulas: object) -> Formula:
    """The conjunction of formulas, and of the elements of sequences and arrays of them."""
    return connect("and", leaves(formulas))


def any_of(*formulas: object) -> Formula:
    """Their disjunction."""
    return connect("or", leaves(formulas))
