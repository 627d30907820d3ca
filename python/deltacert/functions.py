"""Functions of terms. Each takes numbers, terms, or arrays of those."""

from __future__ import annotations

from collections.abc import Callable, Sequence, Set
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


def network(
    inputs: object,
    weights: Sequence[Any],
    biases: Sequence[Any] | None = None,
    activation: Callable[[Term], Term] = tanh,
) -> Array:
    """The outputs of a dense neural network. The last layer has no activation.

    Each matrix of weights has a row for each output of its layer, as in PyTorch.
    """
    import numpy as np

    if not callable(activation):
        raise TypeError("the activation must be a function, such as deltacert.tanh")
    if biases is not None and len(biases) != len(weights):
        raise ValueError(f"there are {len(weights)} matrices, but {len(biases)} vectors of biases")
    if isinstance(inputs, Set):
        raise TypeError("the inputs must be in order, which a set is not")
    values = [node_of(own) for own in leaves(inputs)]
    for layer, given in enumerate(weights):
        matrix = np.asarray(given)
        if matrix.ndim != 2 or matrix.shape[1] != len(values):
            raise ValueError(
                f"layer {layer} has {len(values)} inputs, but the shape {matrix.shape}"
            )
        shifts = np.zeros(len(matrix)) if biases is None else np.asarray(biases[layer])
        if shifts.shape != (len(matrix),):
            raise ValueError(
                f"layer {layer} has {len(matrix)} outputs, but biases of shape {shifts.shape}"
            )
        sums = [
            Node(
                "+",
                [
                    *(Node("*", [node_of(w), x]) for w, x in zip(row, values, strict=True)),
                    node_of(shift),
                ],
            )
            for row, shift in zip(matrix.tolist(), shifts.tolist(), strict=True)
        ]
        is_last = layer == len(weights) - 1
        values = sums if is_last else [node_of(activation(Term(own))) for own in sums]
    return np.array([Term(own) for own in values], dtype=object)
