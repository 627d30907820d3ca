"""Systems of ODEs, and their solutions."""

from __future__ import annotations

import operator
import os
from collections.abc import Callable, Iterable, Mapping, Set
from typing import Any

from . import _graph, _runs
from ._native import Node
from ._script import System
from ._warning import warn
from .terms import (
    Formula,
    Number,
    Operand,
    Term,
    connect,
    is_array,
    leaves,
    node_of,
    variable_node,
)
from .variables import ranged


class Flow:
    """A system of ODEs, from each state's rate of change.

    The keys only name the state, and their ranges do not apply. Any other variable in a rate is a
    parameter, which is constant along the flow, or a `signal`.
    """

    def __init__(self, rates: Mapping[Term, Operand]) -> None:
        if not isinstance(rates, Mapping) or not rates:
            raise TypeError("a flow needs a dict from one or more variables to their rates")
        states = tuple(variable_node(state) for state in rates)
        nodes = tuple(node_of(rate) for rate in rates.values())
        for state, rate in zip(map(_graph.declaration, states), nodes, strict=True):
            if state.sort in ("Input", "Bool"):
                raise ValueError(f"{state.name} cannot be a state of a Flow, as it is no real")
            if any(part.head == "ite" for part in rate.parts(True)):
                raise ValueError(
                    f"the rate of {state.name} cannot have a `where`; use `minimum`, `maximum` or "
                    f"`abs`, or a mode for each case"
                )
        self._system = System(states, nodes)

    def run(
        self,
        start: Iterable[Operand | tuple[Number, Number]] | Mapping[Term, Any],
        time: Operand | tuple[Number, Number],
    ) -> Run:
        """The solution from a start, for a time.

        The start is a dict from the states, or a sequence in their order. Each of its values, and
        the time, is a term, a number, or a range `(lower, upper)`.
        """
        if isinstance(start, Mapping):
            return Run(self._system, self._in_order(start), time)
        if isinstance(start, Set | str) or not isinstance(start, Iterable):
            raise TypeError(f"the start must be a dict or a sequence, not {type(start).__name__}")
        return Run(self._system, list(start), time)

    def _in_order(self, start: Mapping[Term, Any]) -> list[object]:
        values, states = (
            {variable_node(key): own for key, own in start.items()},
            self._system.states,
        )
        for node in [*states, *values]:
            if (node in states) != (node in values):
                fault = "leaves out the state" if node in states else "has no state of the flow in"
                raise ValueError(f"the start {fault} {_graph.declaration(node).name}")
        return [values[state] for state in states]

    def __reduce__(self) -> tuple[Any, ...]:
        pairs = zip(self._system.states, self._system.rates, strict=True)
        return Flow, ({Term(state): Term(rate) for state, rate in pairs},)


def _comparison(compare: Callable[[Any, Any], Any]) -> Callable[[State, object], Any]:
    def apply(self: State, other: Any) -> Formula:
        others = list(other) if is_array(other) else [other] * len(self)
        if len(others) != len(self):
            raise ValueError(f"a state of {len(self)} components is compared with {len(others)}")
        return connect("and", map(compare, self, map(Term, others)))

    return apply


class State(tuple[Term, ...]):
    """The variables at one end of a run. A comparison is a formula about all of them."""

    __slots__ = ()

    __eq__ = _comparison(operator.eq)
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)
    __hash__ = tuple.__hash__

    def __ne__(self, other: object) -> Any:
        return connect("not", [self == other])

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, Term):
            raise TypeError("a run's start and end go by position, in the order of the flow's keys")
        own = super().__getitem__(index)
        return State(own) if isinstance(index, slice) else own


class Run(Formula):
    """The statement that a solution goes from the variables `start` to `end` in `time`."""

    __slots__ = ("start", "end", "time")

    def __init__(self, system: System, start: list[object], time: object) -> None:
        names = [_graph.declaration(state).name for state in system.states]
        if len(start) != len(names):
            raise ValueError(f"the flow has {len(names)} states, but the start has {len(start)}")
        equations: list[Node] = []
        mark = os.urandom(8).hex()

        def variable(name: str, given: object) -> Term:
            if isinstance(given, tuple | list):
                if len(given) != 2:
                    raise ValueError(f"the range of {name} needs two ends, not {len(given)}")
                return ranged(name, "Real", given[0], given[1], mark)
            node = node_of(given)
            if _graph.is_variable(node) and node not in system.states:
                return Term(node)
            value = _graph.value_of(node)
            own = ranged(name, "Real", value, value, mark)
            equations.extend([Node("=", [own._node, node])] if value is None else [])
            return own

        self.start = State(
            variable(f"{name}_0", own) for name, own in zip(names, start, strict=True)
        )
        self.end = State(ranged(f"{name}_t", "Real", None, None, mark) for name in names)
        self.time = variable("time", time)
        longest = _graph.declaration(self.time._node).upper
        if longest and longest.removeprefix("(/ ").startswith("-"):
            warn("the time of this run is negative, so there is no such run")
        first, last = (
            Node(_graph.VECTOR, [own._node for own in side]) for side in (self.start, self.end)
        )
        integral = Node("integral", [Node("0"), self.time._node, first, system.name])
        super().__init__(Node("and", [Node("=", [last, integral]), *equations]), [system])

    def always(self, body: object) -> Formula:
        """This run, on which a formula over the flow's states holds at every instant.

        `~run.always(body)` is this run, on which it fails at some instant.
        """
        (system,), claim = self._systems, connect("and", leaves(body))
        if claim._systems:
            raise ValueError("the formula of `always` cannot have a run of its own")
        mentioned, ends = _graph.free_variables(claim._node), _runs.ends(self._node)
        if not set(mentioned) & {*system.states, *ends}:
            return self & claim
        images, equations = dict(zip(system.states, ends, strict=True)), []
        # Along the run an end variable stands for the state, so its final value needs another.
        has_states = any(state in mentioned for state in system.states)
        for end in (own for own in ends if has_states and own in mentioned):
            own = _graph.declaration(end)
            images[end] = _graph.variable(f"{own.name}_final", "Real", run=own.run)
            equations.append(Node("=", [images[end], end]))
        window = Node(_graph.VECTOR, [Node("0"), self.time._node])
        invariant = Node("forall_t", [system.name, window, _graph.substitute(claim._node, images)])
        run = Node("and", [*self._node.arguments, *equations])
        return Formula(Node("and", [run, invariant]), [system])

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore_run, (Formula(self._node, self._systems), self.start, self.end, self.time)


def _restore_run(whole: Formula, start: State, end: State, time: Term) -> Run:
    run = Run.__new__(Run)
    Formula.__init__(run, whole._node, whole._systems)
    run.start, run.end, run.time = start, end, time
    return run
