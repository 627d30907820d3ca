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

#: The codes of the types float and double, and of int32 and int64.
_FLOATS, _WHOLE = (1, 11), (6, 7)

#: The greatest float32 stands for no limit.
_LARGEST = float(np.finfo(np.float32).max)

#: The defaults of Selu, which are float32.
_SELU = float(np.float32(1.6732632423543772)), float(np.float32(1.0507009873554805))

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
    is_unpadded = auto_pad in (b"NOTSET", b"VALID") or set(weights.shape[2:]) == {1}
    is_plain = group == 1 and is_unpadded and not any(pads)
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
    x: Tensor,
    *given: Tensor,
    epsilon: float = float(np.float32(1e-5)),
    training_mode: int = 0,
    spatial: int = 1,
) -> Tensor:
    _require(spatial, "statistics for each position are not supported")
    _require(not training_mode, "export the network for inference, not for training")
    scale, shift, mean, variance = (own.reshape(-1, *[1] * (x.ndim - 2)) for own in given)
    deviation = functions.sqrt(_add(variance, epsilon))
    return _add(_multiply(_divide(_subtract(x, mean), deviation), scale), shift)


def _clip(
    x: Tensor, lower: Any = None, upper: Any = None, *, min: Any = None, max: Any = None
) -> Tensor:
    limits = min if lower is None else lower, max if upper is None else upper
    for limit, choose in zip(limits, (functions.maximum, functions.minimum), strict=True):
        if limit is not None and not np.all(np.abs(limit) >= _LARGEST):
            x = _elementwise(choose)(x, limit)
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
    is_shape = to in _WHOLE and x.dtype.kind in "iu"
    is_term = to in _FLOATS and x.dtype == object
    _require(is_shape or is_term, "a cast that may round is not supported")
    return x


def _constant(
    *,
    value: Any = None,
    value_float: Any = None,
    value_floats: Any = None,
    value_int: Any = None,
    value_ints: Any = None,
) -> Tensor:
    (given,) = (
        x for x in (value, value_float, value_floats, value_int, value_ints) if x is not None
    )
    return np.asarray(given)


def _gather(x: Tensor, indices: Tensor, *, axis: int = 0) -> Tensor:
    _require_size(x.size // x.shape[axis], indices.size)
    return np.asarray(np.take(x, indices, axis), dtype=x.dtype)


def _slice(x: Tensor, starts: Any, ends: Any, axes: Any = None, steps: Any = None) -> Tensor:
    parts = [slice(None)] * x.ndim
    for at, axis in enumerate(range(len(starts)) if axes is None else axes):
        parts[axis] = slice(starts[at], ends[at], None if steps is None else steps[at])
    return x[tuple(parts)]


def _split(x: Tensor, split: Any = None, *, axis: int = 0, num_outputs: int) -> list[Tensor]:
    sizes = [-(-x.shape[axis] // num_outputs)] * num_outputs if split is None else split
    return list(np.split(x, np.cumsum(sizes)[:-1], axis))


def _softplus(x: Term) -> Any:
    """In this form it does not overflow."""
    return functions.relu(x) + functions.log(1 + functions.exp(-abs(x)))


def _prelu(x: Term, slope: Term) -> Any:
    return functions.relu(x) + slope * functions.minimum(x, 0)


def _selu(x: Tensor, *, alpha: float = _SELU[0], gamma: float = _SELU[1]) -> Tensor:
    return _multiply(_elu(x, alpha=alpha), gamma)


def _dropout(x: Tensor, ratio: Tensor | None = None, is_training: Tensor | None = None) -> Tensor:
    _require(not is_training, "export the network for inference, not for training")
    return x


def _unary(function: Callable[[Term], Any]) -> Callable[[Tensor], Tensor]:
    return lambda x: _elementwise(function)(x)


OPERATORS: dict[str, Callable[..., Tensor | list[Tensor]]] = {
    "Abs": _unary(abs),
    "Add": _add,
    "BatchNormalization": _batch_normalization,
    "Cast": _cast,
    "Clip": _clip,
    "Concat": _concat,
    "Constant": _constant,
    "Conv": _conv,
    "Div": _divide,
    "Dropout": _dropout,
    "Elu": _elu,
    "Flatten": lambda x, *, axis=1: x.reshape(int(np.prod(x.shape[:axis])), -1),
    "Gather": _gather,
    "Gemm": _gemm,
    "Identity": lambda x: x,
    "LeakyRelu": _leaky_relu,
    "MatMul": _matmul,
    "Max": lambda *parts: reduce(_elementwise(functions.maximum), parts),
    "Min": lambda *parts: reduce(_elementwise(functions.minimum), parts),
    "Mul": _multiply,
    "Neg": _unary(operator.neg),
    "Pow": _elementwise(operator.pow),
    "PRelu": _elementwise(_prelu),
    "Relu": _unary(functions.relu),
    "Reshape": _reshape,
    "Scaler": lambda x, *, offset=0.0, scale=1.0: _multiply(_subtract(x, offset), scale),
    "Selu": _selu,
    "Shape": lambda x, *, start=0, end=None: np.array(x.shape[start:end]),
    "Sigmoid": _unary(functions.sigmoid),
    "Slice": _slice,
    "Softplus": _unary(_softplus),
    "Split": _split,
    "Sqrt": _unary(functions.sqrt),
    "Squeeze": lambda x, given=None, *, axes=None: np.squeeze(x, _axes(given, axes)),
    "Sub": _subtract,
    "Sum": lambda *parts: reduce(_add, parts),
    "Tanh": _unary(functions.tanh),
    "Transpose": lambda x, *, perm=None: np.transpose(x, perm),
    "Unsqueeze": lambda x, given=None, *, axes=None: np.expand_dims(x, _axes(given, axes)),
}
