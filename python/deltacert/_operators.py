"""ONNX's operators, on arrays of terms and of numbers. Nothing here rounds.

Each takes the node's inputs as its arguments, and its attributes as keywords. So an attribute that
an operator lacks is an error, and is never ignored.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from . import functions
from ._native import Node
from .terms import Term, each, node_of

Tensor: TypeAlias = np.ndarray[Any, np.dtype[Any]]

#: The codes of the types float and double, and the greatest float32, which stands for no limit.
_FLOATS = (1, 11)
_LARGEST = float(np.finfo(np.float32).max)

#: No tensor may have more entries, so that a small file cannot exhaust the memory.
_MOST_ENTRIES = 2_000_000


def _require(condition: object, cause: str) -> None:
    if not condition:
        raise ValueError(cause)


def _require_size(*sizes: int) -> None:
    _require(np.prod(sizes, dtype=float) <= _MOST_ENTRIES, "its result would be too large")


def _elementwise(function: Callable[..., Any]) -> Callable[..., Tensor]:
    def apply(*tensors: Any) -> Tensor:
        _require_size(*np.broadcast_shapes(*map(np.shape, tensors)))
        if all(np.asarray(own).dtype.kind in "iub" for own in tensors):
            raise ValueError("arithmetic on whole numbers is not supported")
        return each(lambda *own: function(*(Term(node_of(x)) for x in own)), *tensors)

    return apply


def _plus(a: Term, b: Term) -> Term:
    """One flat sum, so that a layer's bias joins its products."""
    parts = a._node.arguments if a._node.head == "+" else [a._node]
    return a if b._node.head == "0" else Term(Node("+", [*parts, b._node]))


_add = _elementwise(_plus)
_subtract = _elementwise(lambda a, b: a if b._node.head == "0" else a - b)
_multiply = _elementwise(lambda a, b: a if b._node.head == "1" else b * a)
_divide = _elementwise(operator.truediv)


def _rows(matrix: Tensor) -> list[list[Node | None]]:
    """A weight of 0 is None."""
    is_numbers = matrix.dtype != object
    return [[None if is_numbers and x == 0 else node_of(x) for x in row] for row in matrix.tolist()]


def _matmul(a: Tensor, b: Tensor) -> Tensor:
    _require(b.ndim <= 2 or b.size == np.prod(b.shape[-2:]), "batches are not supported")
    right = b.reshape(-1, 1) if b.ndim == 1 else b.reshape(b.shape[-2:])
    _require(a.shape[-1] == len(right), f"the shapes {a.shape} and {b.shape} do not fit")
    _require_size(a.size, right.shape[1])
    columns, order = _rows(right.T), -1 if a.dtype == object else 1
    sums = []
    for row in _rows(a.reshape(-1, len(right))):
        for column in columns:
            pairs = zip(row, column, strict=True)
            parts = [
                Node("*", [x, y][::order]) for x, y in pairs if x is not None and y is not None
            ]
            sums.append(Term(Node("+", parts) if len(parts) > 1 else parts[0] if parts else 0))
    shape = np.matmul(np.zeros(a.shape, dtype=bool), np.zeros(b.shape, dtype=bool)).shape
    return np.array(sums, dtype=object).reshape(shape)


def _gemm(
    a: Tensor,
    b: Tensor,
    c: Tensor | None = None,
    *,
    alpha: float = 1,
    beta: float = 1,
    transA: int = 0,
    transB: int = 0,
) -> Tensor:
    """Old exporters give it a tensor of a higher rank, which is flattened."""
    a = a.reshape(len(a), -1)
    product = _multiply(_matmul(a.T if transA else a, b.T if transB else b), float(alpha))
    if c is None:
        return product
    return _add(product, c if beta == 1 else _multiply(c, float(beta)))


def _conv(
    x: Tensor,
    weights: Tensor,
    bias: Tensor | None = None,
    *,
    auto_pad: bytes = b"NOTSET",
    dilations: Sequence[int] = (),
    group: int = 1,
    pads: Sequence[int] = (),
    strides: Sequence[int] = (),
) -> Tensor:
    is_plain = group == 1 and auto_pad in (b"NOTSET", b"VALID") and not any(pads)
    _require(is_plain and set(dilations) <= {1}, "padding, dilation and groups are not supported")
    axes = tuple(range(2, x.ndim))
    windows = sliding_window_view(x, weights.shape[2:], axes)
    windows = windows[(slice(None), slice(None), *(slice(None, None, own) for own in strides))]
    _require_size(windows.size)
    patches = np.moveaxis(windows, 1, x.ndim - 1)
    patches = patches.reshape(*patches.shape[: x.ndim - 1], -1)
    sums = _matmul(patches, weights.reshape(len(weights), -1).T)
    return np.moveaxis(sums if bias is None else _add(sums, bias.ravel()), -1, 1)


def _batch_normalization(
    x: Tensor, *given: Tensor, epsilon: float = float(np.float32(1e-5)), training_mode: int = 0
) -> Tensor:
    _require(not training_mode, "export the network for inference, not for training")
    scale, shift, mean, variance = (own.reshape(-1, *[1] * (x.ndim - 2)) for own in given)
    deviation = functions.sqrt(_add(variance, epsilon))
    return _add(_multiply(_divide(_subtract(x, mean), deviation), scale), shift)


def _clip(
    x: Tensor, lower: Any = None, upper: Any = None, *, min: Any = None, max: Any = None
) -> Tensor:
    limits = [(min if lower is None else lower, "max"), (max if upper is None else upper, "min")]
    for limit, name in limits:
        if limit is not None and not np.all(np.abs(limit) >= _LARGEST):
            x = OPERATORS[name.title()](x, limit)
    return x


def _leaky_relu(x: Tensor, *, alpha: float = float(np.float32(0.01))) -> Tensor:
    choose = functions.maximum if alpha <= 1 else functions.minimum
    return _elementwise(lambda own: choose(own, alpha * own))(x)


def _elu(x: Tensor, *, alpha: float = 1) -> Tensor:
    def apply(own: Term) -> Any:
        return functions.relu(own) + alpha * (functions.exp(functions.minimum(own, 0)) - 1)

    return _elementwise(apply)(x)


def _reshape(x: Tensor, shape: Any, *, allowzero: int = 0) -> Tensor:
    sizes = [x.shape[at] if own == 0 and not allowzero else own for at, own in enumerate(shape)]
    return x.reshape(sizes)


def _axes(given: Tensor | None, axes: Sequence[int] | None) -> Any:
    chosen = axes if given is None else given.tolist()
    return None if chosen is None else tuple(chosen)


def _concat(*parts: Tensor, axis: int) -> Tensor:
    _require_size(sum(own.size for own in parts))
    return np.concatenate(parts, axis)


def _cast(x: Tensor, *, to: int) -> Tensor:
    _require(to in _FLOATS and x.dtype == object, "only a term can be cast, to float or double")
    return x


def _dropout(x: Tensor, ratio: Tensor | None = None, is_training: Tensor | None = None) -> Tensor:
    _require(not is_training, "export the network for inference, not for training")
    return x


def _unary(function: Callable[[Term], Any]) -> Callable[[Tensor], Tensor]:
    return lambda x: _elementwise(function)(x)


OPERATORS: dict[str, Callable[..., Tensor]] = {
    "Abs": _unary(abs),
    "Add": _add,
    "BatchNormalization": _batch_normalization,
    "Cast": _cast,
    "Clip": _clip,
    "Concat": _concat,
    "Constant": lambda *, value: value,
    "Conv": _conv,
    "Div": _divide,
    "Dropout": _dropout,
    "Elu": _elu,
    "Flatten": lambda x, *, axis=1: x.reshape(int(np.prod(x.shape[:axis])), -1),
    "Gemm": _gemm,
    "Identity": lambda x: x,
    "LeakyRelu": _leaky_relu,
    "MatMul": _matmul,
    "Max": lambda *parts: reduce(_elementwise(functions.maximum), parts),
    "Min": lambda *parts: reduce(_elementwise(functions.minimum), parts),
    "Mul": _multiply,
    "Neg": _unary(operator.neg),
    "Relu": _unary(functions.relu),
    "Reshape": _reshape,
    "Sigmoid": _unary(functions.sigmoid),
    "Softplus": _unary(lambda x: functions.log(1 + functions.exp(x))),
    "Squeeze": lambda x, given=None, *, axes=None: np.squeeze(x, _axes(given, axes)),
    "Sub": _subtract,
    "Tanh": _unary(functions.tanh),
    "Transpose": lambda x, *, perm=None: np.transpose(x, perm),
    "Unsqueeze": lambda x, given=None, *, axes=None: np.expand_dims(x, _axes(given, axes)),
}
