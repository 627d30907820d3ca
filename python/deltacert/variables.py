"""Variables, and the quantifiers that bind them. Two variables may share a name."""

from __future__ import annotations

from . import _graph, _runs
from ._native import Node
from ._warning import warn
from .terms import Array, Formula, Number, Term, connect, each, leaves, variable_node


def ranged(name: str, sort: str, lower: Number | None, upper: Number | None, run: str = "") -> Term:
    ends = []
    for end, open_side in ((lower, -1), (upper, 1)):
        is_open = end is None or _graph.infinity(end) == open_side
        value = None if is_open else _graph.exact(end)
        if value is None and not is_open:
            raise TypeError(f"the range of {name} needs numbers, not {type(end).__name__}")
        ends.append(value)
    if ends[0] is not None and ends[1] is not None and ends[0] > ends[1]:
        raise ValueError(f"the range of {name} is empty: {lower} is more than {upper}")
    heads = [None if end is None else _graph.number(end).head for end in ends]
    if sort == "Input" and None in heads:
        raise ValueError(f"the input {name} needs a finite range")
    return Term(_graph.variable(name, sort, heads[0], heads[1], run))


def real(name: str, lower: Number | None = None, upper: Number | None = None) -> Term:
    """A new real variable. δ does not weaken a range that has two ends."""
    return ranged(name, "Real", lower, upper)


def reals(
    name: str, shape: int | tuple[int, ...], lower: object = None, upper: object = None
) -> Array:
    """An array of new real variables. The ends of their ranges may be arrays too."""
    import numpy as np

    from ._arrays import Terms

    names = np.empty(shape, dtype=object)
    for index in np.ndindex(*names.shape):
        names[index] = "_".join([name, *map(str, index)])
    ends = [np.broadcast_to(np.asarray(end, dtype=object), names.shape) for end in (lower, upper)]
    return each(real, names, *ends).view(Terms)


def integer(name: str, lower: Number | None = None, upper: Number | None = None) -> Term:
    """A new integer variable."""
    return ranged(name, "Int", lower, upper)


def boolean(name: str) -> Formula:
    """A new Boolean variable."""
    return Formula(_graph.variable(name, "Bool"))


def signal(name: str, lower: Number, upper: Number) -> Term:
    """An input: any function of time within a range. Only the rates of a flow may mention it."""
    return ranged(name, "Input", lower, upper)


def _object_to(idle: set[Node], body: Formula) -> None:
    """Where a body has runs, a bound variable that it lacks was meant to be their start."""
    for node in sorted(idle, key=_graph.declaration_order):
        name = _graph.declaration(node).name
        if any(node in system.states for system in body._systems):
            raise ValueError(f"{name} is the state of a flow; bind the run, or what it starts from")
        warn(f"{name} is bound, but the body does not depend on it")


def _quantified(quantifier: str, variables: object, body: object) -> Formula:
    given = list(leaves(variables))
    runs = [own for own in given if isinstance(own, Formula) and _runs.is_run(own._node)]
    nodes = [variable_node(own) for own in given if not any(own is run for run in runs)]
    given_to_runs = (own for run in runs for own in _graph.free_variables(run._node))
    nodes += [own for own in given_to_runs if not _graph.declaration(own).run]
    formula = connect("and", [*runs, *leaves(body)])
    parameters = {own for system in formula._systems for own in system.parameters()}
    if formula._systems and (idle := set(nodes) - {*_graph.free_variables(formula._node)}):
        _object_to(idle - parameters, formula)
    limits = [Formula(own) for own in _graph.half_ranges(nodes)]
    for node in nodes:
        name, sort = _graph.declaration(node)[1:3]
        if node in parameters or sort == "Input":
            raise ValueError(
                f"{name} cannot be bound, as a rate uses it; make it a state with rate 0"
            )
    if limits:
        formula = connect(
            "=>" if quantifier == "forall" else "and", [connect("and", limits), formula]
        )
    if quantifier == "forall" and formula._systems:
        return Formula(_runs.universal(nodes, formula._node), formula._systems)
    return Formula(_graph.quantify(quantifier, nodes, formula._node), formula._systems)


def forall(variables: object, body: object) -> Formula:
    """The body holds for all values of one or more variables, within their ranges.

    It is about every run that the body has, from any start in that run's ranges. A run among
    the variables binds all that its start and its time are made of.
    """
    return _quantified("forall", variables, body)


def exists(variables: object, body: object) -> Formula:
    """The body holds for some values of one or more variables, within their ranges."""
    return _quantified("exists", variables, body)
