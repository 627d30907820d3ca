"""Walks the graph of an ONNX file. This module needs `onnx`, so it is imported on first use."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import onnx
from google.protobuf.message import DecodeError

from ._arrays import Terms
from ._operators import OPERATORS, Tensor
from .terms import Array, Term

#: Attributes that change nothing for a network that is not being trained.
_IDLE = {"broadcast", "consumed_inputs", "is_test", "kernel_shape", "momentum", "ratio", "seed"}


def _tensor(proto: onnx.TensorProto) -> Tensor:
    """Whole numbers stay so. Others become floats, which hold each narrower one exactly."""
    if proto.data_location == onnx.TensorProto.EXTERNAL:
        raise ValueError(
            f"the weights {proto.name!r} are kept in another file, which is never opened; save "
            f"the model as one file"
        )
    values = onnx.numpy_helper.to_array(proto)
    if values.dtype.kind in "iub":
        return values
    if values.dtype.kind in "cOSU":
        raise ValueError(f"the weights {proto.name!r} are no real numbers")
    values = values.astype(float)
    if np.isnan(values).any():
        raise ValueError(f"the weights {proto.name!r} hold a NaN")
    return values


def _attribute(proto: onnx.AttributeProto) -> Any:
    value = onnx.helper.get_attribute_value(proto)
    return _tensor(value) if isinstance(value, onnx.TensorProto) else value


def _fed(graph: onnx.GraphProto, terms: list[Term]) -> dict[str, Tensor]:
    """The inputs that are no weights. A size that has only a name, as a batch's does, is 1."""
    weights = {own.name for own in graph.initializer}
    shapes = {
        own.name: [max(size.dim_value, 1) for size in own.type.tensor_type.shape.dim]
        for own in graph.input
        if own.name not in weights
    }
    if (wanted := sum(map(math.prod, shapes.values()))) != len(terms):
        names = ", ".join(f"{name!r} of the shape {shape}" for name, shape in shapes.items())
        raise ValueError(f"it takes {wanted} inputs, as {names}, but {len(terms)} are given")
    rest = iter(terms)
    return {
        name: np.array([next(rest) for _ in range(math.prod(shape))], dtype=object).reshape(shape)
        for name, shape in shapes.items()
    }


def _apply(node: onnx.NodeProto, known: dict[str, Any]) -> Tensor:
    if node.op_type not in OPERATORS or node.domain not in ("", "ai.onnx"):
        raise ValueError(f"this operator is not supported; these are: {', '.join(OPERATORS)}")
    arguments = []
    for name in node.input:
        if name and name not in known:
            raise ValueError(f"nothing before it computes {name!r}")
        value = known.get(name)
        arguments.append(_tensor(value) if isinstance(value, onnx.TensorProto) else value)
    attributes = {own.name: _attribute(own) for own in node.attribute if own.name not in _IDLE}
    return np.asarray(OPERATORS[node.op_type](*arguments, **attributes))


def read(contents: bytes, terms: list[Term]) -> Array:
    try:
        graph = onnx.ModelProto.FromString(contents).graph
    except DecodeError:
        graph = onnx.GraphProto()
    if not graph.output:
        raise ValueError("this is no ONNX model")
    known: dict[str, Any] = {own.name: own for own in graph.initializer} | _fed(graph, terms)
    for position, node in enumerate(graph.node):
        try:
            known[node.output[0]] = _apply(node, known)
        except (ValueError, TypeError, IndexError, KeyError, AttributeError) as fault:
            name = repr(node.name) if node.name else f"number {position}"
            cause = str(fault).rpartition("() got an unexpected keyword argument")
            why = f"the attribute{cause[2]} is not supported" if cause[1] else cause[2]
            raise ValueError(f"the node {name} ({node.op_type!r}): {why}") from None
    outputs = []
    for own in graph.output:
        if not isinstance(known.get(own.name), np.ndarray):
            raise ValueError(f"no node computes the output {own.name!r}")
        outputs += [x if isinstance(x, Term) else Term(x) for x in known[own.name].ravel().tolist()]
    return np.array(outputs, dtype=object).view(Terms)
