"""Neural networks as terms, from matrices or from a file."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence, Set
from typing import Any

from ._native import Node
from .functions import tanh
from .terms import Array, Term, leaves, node_of

Activation = Callable[[Term], Any]


def _ordered(inputs: object) -> list[Term]:
    if isinstance(inputs, Set):
        raise TypeError("the inputs must be in order, which a set is not")
    return [Term(node_of(own)) for own in leaves(inputs)]


def _activations(given: object, layers: int) -> list[Activation | None]:
    if given is None:
        return [None] * layers
    if callable(given):
        return [given] * (layers - 1) + [None]
    if not isinstance(given, Sequence) or not all(own is None or callable(own) for own in given):
        raise TypeError("the activation must be a function, such as deltacert.tanh, or a list")
    if len(given) != layers:
        raise ValueError(
            f"there are {layers} layers, but {len(given)} activations; write None for a layer that "
            f"has none"
        )
    return list(given)


def network(
    inputs: object,
    weights: Sequence[Any],
    biases: Sequence[Any] | None = None,
    activation: Activation | Sequence[Activation | None] | None = tanh,
) -> Array:
    """The outputs of a dense neural network.

    Each matrix of weights has a row for each output of its layer, as in PyTorch. One activation
    serves all layers but the last. A list has one for each layer, or None.
    """
    import numpy as np

    from ._arrays import Terms

    functions = _activations(activation, len(weights))
    if biases is not None and len(biases) != len(weights):
        raise ValueError(f"there are {len(weights)} matrices, but {len(biases)} vectors of biases")
    values = [own._node for own in _ordered(inputs)]
    for layer, (given, function) in enumerate(zip(weights, functions, strict=False)):
        matrix = np.asarray(given)
        if matrix.ndim != 2 or matrix.shape[1] != len(values):
            raise ValueError(
                f"layer {layer} has {len(values)} inputs, but the shape {matrix.shape}; it needs a "
                f"row for each output, so weights from Keras need `.T`"
            )
        bias = None if biases is None else biases[layer]
        shifts = np.zeros(len(matrix)) if bias is None else np.asarray(bias)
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
        values = sums if function is None else [node_of(function(Term(own))) for own in sums]
    return np.array([Term(own) for own in values], dtype=object).view(Terms)


def onnx(path: str | os.PathLike[str], inputs: object) -> Array:
    """The outputs of the network in an ONNX file, as a flat array of terms.

    `inputs` has a term or a number for each input, in the file's order. Each weight is taken
    exactly, and the terms mean real arithmetic, not float32. It needs `deltacert[onnx]`.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError("expected the path of a file; `onnx.save(model, path)` writes one")
    terms = _ordered(inputs)
    try:
        from ._onnx import read
    except ModuleNotFoundError as fault:
        raise ModuleNotFoundError(
            "reading ONNX needs the package onnx: pip install 'deltacert[onnx]'", name=fault.name
        ) from None
    with open(path, "rb") as file:
        contents = file.read()
    try:
        return read(contents, terms, getattr(inputs, "shape", ()))
    except ValueError as fault:
        raise ValueError(f"{os.fspath(path)}: {fault}") from None
