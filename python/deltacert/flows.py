"""Systems of ODEs, and their solutions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from . import _graph
from ._native import Node
from ._script import System
from .terms import Formula, Number, Operand, Term, connect, leaves, node_of, variable_node
from .variables import real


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
        self._system = System(Node(f"@{Node(_graph.LIST, states + nodes).key:x}"), states, nodes)

    def run(
        self,
        start: Iterable[Operand | tuple[Number, Number]],
        time: Operand | tuple[Number, Number],
    ) -> Run:
        """The solution from a start, in the order of the states, for a time.

        Each is a term, a number, or a range `(lower, upper)`.
        """
        return Run(self._system, list(start), time)


class Run(Formula):
    """The statement that a solution goes from the variables `start` to `end` in `time`."""

    __slots__ = ("start", "end", "time", "_system")

    def __init__(self, system: System, start: list[object], time: object) -> None:
        names = [_graph.declaration(state).name for state in system.states]
        if len(start) != len(names):
            raise ValueError(f"the flow has {len(names)} states, but the start has {len(start)}")
        equations: list[Formula] = []

        def variable(name: str, given: object) -> Term:
            if isinstance(given, tuple | list):
                if len(given) != 2:
                    raise ValueError(f"the range of {name} needs two ends, not {len(given)}")
                return real(name, *given)
            node = node_of(given)
            if _graph.is_variable(node) and node not in system.states:
                return Term(node)
            value = _graph.value_of(node)
            own = real(name, value, value)
            equations.extend([Formula(Node("=", [own._node, node]))] if value is None else [])
            return own

        self.start = tuple(
            variable(f"{name}_0", own) for name, own in zip(names, start, strict=True)
        )
        self.end = tuple(real(f"{name}_t") for name in names)
        self.time, self._system = variable("time", time), system
        first, last = (
            Node(_graph.VECTOR, [own._node for own in side]) for side in (self.start, self.end)
        )
        integral = Node("integral", [Node("0"), self.time._node, first, system.name])
        whole = connect("and", [Formula(Node("=", [last, integral])), *equations])
        super().__init__(whole._node, [system])

    def always(self, body: object) -> Formula:
        """This run, on which a formula over the flow's states holds at every instant."""
        ends = {state: end._node for state, end in zip(self._system.states, self.end, strict=True)}
        invariant = _graph.substitute(connect("and", leaves(body))._node, ends)
        window = Node(_graph.VECTOR, [Node("0"), self.time._node])
        return self & Formula(Node("forall_t", [self._system.name, window, invariant]))
