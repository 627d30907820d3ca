"""Walks the graph of an ONNX file. This module needs `onnx`, so it is imported on first use."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import onnx
from google.protobuf.message import DecodeError

from ._arrays import Terms
from ._operators import OPERATORS, Tensor
from .terms import Array, Term

#: Attributes that change nothing for a network that is not being trained, and has no tiny floats.
_IDLE = {"broadcast", "consumed_inputs", "is_test", "kernel_shape", "momentum", "ratio"}
_IDLE |= {"saturate", "seed"}

_DOMAINS = ("", "ai.onnx", "ai.onnx.ml")


def _tensor(proto: onnx.TensorProto) -> Tensor:
    """Whole numbers stay so. Others become floats, which hold each narrower one exactly."""
    if proto.data_location == onnx.TensorProto.EXTERNAL:
        raise ValueError(
            f"the weights {proto.name!r} are kept in another file, which is never opened; if "
            f"you trust the model, `onnx.save(onnx.load(path), new_path)` makes one file of it"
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


def _fed(graph: onnx.GraphProto, terms: list[Term], given: Sequence[int]) -> dict[str, Tensor]:
    """The inputs that are no weights. `given` is the shape in which the terms came.

    A size that has only a name is 1, as a batch's is. But the last size of the only input may be
    any that fits.
    """
    weights = {own.name for own in graph.initializer}
    sizes = {
        own.name: [size.dim_value for size in own.type.tensor_type.shape.dim] or [0, 0]
        for own in graph.input
        if own.name not in weights
    }
    shapes = {name: [max(size, 1) for size in own] for name, own in sizes.items()}
    if len(shapes) == 1:
        ((name, shape),) = shapes.items()
        if not sizes[name][-1]:
            shape[-1] = max(len(terms) // math.prod(shape), 1)
        axes, own_axes = ([size for size in own if size > 1] for own in (shape, given))
        if len(axes) > 1 and len(own_axes) > 1 and axes != own_axes:
            raise ValueError(f"{name!r} has the shape {shape}, but the inputs have {list(given)}")
    if (wanted := sum(map(math.prod, shapes.values()))) != len(terms):
        names = ", ".join(f"{name!r} of the shape {shape}" for name, shape in shapes.items())
        raise ValueError(f"it takes {wanted} inputs, as {names}, but {len(terms)} are given")
    rest = iter(terms)
    return {
        name: np.array([next(rest) for _ in range(math.prod(shape))], dtype=object).reshape(shape)
        for name, shape in shapes.items()
    }


def _apply(node: onnx.NodeProto, known: dict[str, Any]) -> dict[str, Tensor]:
    """Its outputs, by name."""
    if node.op_type not in OPERATORS or node.domain not in _DOMAINS:
        raise ValueError(f"this operator is not supported; these are: {', '.join(OPERATORS)}")
    arguments = []
    for name in node.input:
        if name and name not in known:
            raise ValueError(f"nothing before it computes {name!r}")
        value = known.get(name)
        arguments.append(_tensor(value) if isinstance(value, onnx.TensorProto) else value)
    attributes = {own.name: _attribute(own) for own in node.attribute if own.name not in _IDLE}
    if node.op_type == "Split":
        attributes["num_outputs"] = len(node.output)
    results = OPERATORS[node.op_type](*arguments, **attributes)
    parts = results if isinstance(results, list) else [results]
    return dict(zip(node.output, map(np.asarray, parts), strict=False))


def _needed(graph: onnx.GraphProto) -> list[tuple[int, onnx.NodeProto]]:
    """The nodes on which some output depends, with their positions."""
    names, nodes = {own.name for own in graph.output}, []
    for position, node in reversed(list(enumerate(graph.node))):
        if names.intersection(node.output):
            names.update(filter(None, node.input))
            nodes.append((position, node))
    return nodes[::-1]


def read(contents: bytes, terms: list[Term], shape: Sequence[int]) -> Array:
    try:
        graph = onnx.ModelProto.FromString(contents).graph
    except DecodeError:
        graph = onnx.GraphProto()
    if not graph.output:
        raise ValueError("this is no ONNX model")
    known: dict[str, Any] = {own.name: own for own in graph.initializer}
    known |= _fed(graph, terms, shape)
    for position, node in _needed(graph):
        try:
            known |= _apply(node, known)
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
