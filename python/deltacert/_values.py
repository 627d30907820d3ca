"""The values of the graph in doubles."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from ._graph import declaration
from ._native import Node, Program, tidy


@lru_cache(maxsize=256)
def _program(root: Node, merges: bool) -> Program:
    return Program(tidy(root) if merges else root, lambda own: declaration(own).name)


def evaluate(root: Node, point: Mapping[Node, Any], merges: bool = False) -> Any:
    """A float, or an array if the point has arrays. With `merges`, like terms are merged first."""
    program = _program(root, merges)
    for value in point.values():
        if type(value) is not float and (getattr(value, "ndim", 0) > 0 or type(value) is list):
            return _at_each(program, point)
    return program.at(point)


def _at_each(program: Program, point: Mapping[Node, Any]) -> Any:
    import numpy as np

    def floats(value: Any) -> Any:
        return np.asarray(value.tolist() if hasattr(value, "detach") else value, dtype=float)

    columns = {variable: floats(value) for variable, value in point.items()}
    if all(own.size == 1 for own in columns.values()):
        return program.at({variable: own.item() for variable, own in columns.items()})
    shape = np.broadcast_shapes(*(own.shape for own in columns.values()))
    rows = np.empty((*shape, len(program.variables)))
    for place, variable in enumerate(program.variables):
        rows[..., place] = columns.get(variable, np.nan)
    return np.frombuffer(program.at_each(rows.tobytes(), int(np.prod(shape)))).reshape(shape).copy()
