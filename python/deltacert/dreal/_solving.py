"""dReal's ways to ask. `None` is always an unsat that the checker has confirmed."""

from __future__ import annotations

import copy
import dataclasses
import enum
import warnings
from collections.abc import Sequence
from typing import Any

from .. import _graph, _script, solving
from .._algebra import negate, tidy
from .._native import Node
from ._box import Box
from ._interval import Interval
from ._symbolic import Formula, Variable, term_node, variable_node


class Unknown(RuntimeError):
    """The solver has no answer. The message says why."""


class Logic(enum.Enum):
    """It has no effect."""

    ALL, QF_LIA, QF_LIRA, QF_LRA, QF_NIA, QF_NIAT, QF_NIRA = range(7)
    QF_NIRAT, QF_NRA, QF_NRAT, QF_NRA_ODE, QF_RDL = range(7, 12)


class LogLevel(enum.IntEnum):
    TRACE, DEBUG, INFO, WARNING, ERROR, CRITICAL, OFF = range(7)


def set_log_level(level: LogLevel) -> None:
    """deltacert keeps no log, so this only checks its argument."""
    if not isinstance(level, LogLevel):
        raise TypeError(f"expected a LogLevel, not {type(level).__name__}")


@dataclasses.dataclass(slots=True)
class Config:
    """Only `precision` and `number_of_jobs` have an effect. The rest tune dReal's own search."""

    precision: float = 0.001
    use_polytope: bool = False
    use_polytope_in_forall: bool = False
    use_worklist_fixpoint: bool = False
    use_local_optimization: bool = False
    number_of_jobs: int = 1
    nlopt_ftol_rel: float = 1e-6
    nlopt_ftol_abs: float = 1e-6
    nlopt_maxeval: int = 100
    nlopt_maxtime: float = 0.01

    def __str__(self) -> str:
        settings = (f"{name} = {value}" for name, value in dataclasses.asdict(self).items())
        return f"Config({', '.join(settings)})"


def _assertion(formula: object) -> Node:
    if not isinstance(formula, Formula):
        raise TypeError(f"expected a Formula, not {type(formula).__name__}")
    return formula._node


def _decide(
    assertions: Sequence[Node],
    objective: Node | None,
    first: Sequence[Node],
    config: Config | float,
) -> Box | None:
    """The box lists the variables `first`, then those of the assertions, then the objective's."""
    config = config if isinstance(config, Config) else Config(config)
    precision = solving.positive("precision", config.precision)
    threads = solving.thread_count(config.number_of_jobs)
    goal = None if objective is None else ("minimize", objective)
    parts = [part for own in assertions for part in (own.arguments if own.head == "and" else [own])]
    script = _script.write(parts, precision, objective=goal, declared=first)
    try:
        result = solving.run(script, None, threads)
    except ValueError as refusal:
        raise RuntimeError(str(refusal)) from None
    if result.claim is None:
        raise Unknown(result.reason)
    for caveat in result.claim.caveats:
        warnings.warn(f"this {result.verdict} has a caveat: {caveat}", RuntimeWarning, stacklevel=3)
    if result.verdict == "unsat":
        return None
    if objective is not None and not result.is_optimal:
        raise Unknown(f"the search ended before the bounds were close: {result}")
    constrained = _graph.free_variables(Node(_graph.LIST, parts)) if objective is not None else []
    box = Box(map(Variable._of, dict.fromkeys([*first, *constrained, *script.symbols])))
    for node, symbol in script.symbols.items():
        box[Variable._of(node)] = Interval(result.model[symbol])
    return box


def _deliver(found: Box | None, box: Box | None) -> Any:
    if box is None:
        return found
    if found is not None:
        box.set(found)
    return found is not None


def CheckSatisfiability(formula: Formula, config: Config | float, box: Box | None = None) -> Any:
    """A Box for delta-sat and None for unsat. Given a box, it fills that and returns a bool."""
    return _deliver(_decide([_assertion(formula)], None, [], config), box)


def Minimize(
    objective: Any, formula: Formula, config: Config | float, box: Box | None = None
) -> Any:
    """The same, with a point at which the objective is proved to be near its least value."""
    return _deliver(_decide([_assertion(formula)], tidy(term_node(objective)), [], config), box)


@dataclasses.dataclass
class _Scope:
    box: Box
    assertions: list[Node]
    objective: Node | None


_SWITCHES = {
    ":polytope": "use_polytope",
    ":forall-polytope": "use_polytope_in_forall",
    ":local-optimization": "use_local_optimization",
    ":worklist-fixpoint": "use_worklist_fixpoint",
}


class Context:
    version = "4.21.06.2"

    def __init__(self) -> None:
        self.config = Config()
        self._scopes = [_Scope(Box([]), [], None)]

    @property
    def box(self) -> Box:
        return Box([]).set(self._scopes[-1].box)

    def DeclareVariable(self, variable: Variable, *ends: Any) -> None:
        if not self._scopes[-1].box.has_key(variable):
            self._scopes[-1].box.Add(variable)
        if ends:
            self.SetInterval(variable, *ends)

    def SetInterval(self, variable: Variable, lower: Any, upper: Any) -> None:
        self.DeclareVariable(variable)
        ends = [end.Evaluate() if hasattr(end, "Evaluate") else end for end in (lower, upper)]
        self._scopes[-1].box[variable] = Interval(*ends)

    def Assert(self, formula: Formula) -> None:
        self._scopes[-1].assertions.append(_assertion(formula))

    def Minimize(self, objective: Any) -> None:
        self._aim(tidy(term_node(objective)))

    def Maximize(self, objective: Any) -> None:
        self._aim(tidy(negate(term_node(objective))))

    def _aim(self, objective: Node) -> None:
        if self._scopes[-1].objective is not None:
            raise RuntimeError("a query may have only one objective")
        self._scopes[-1].objective = objective

    def CheckSat(self) -> Box | None:
        scope = self._scopes[-1]
        ranges = [
            own for variable, interval in scope.box.items() for own in _within(variable, interval)
        ]
        declared = [variable_node(own) for own, _ in scope.box.items()]
        return _decide([*ranges, *scope.assertions], scope.objective, declared, self.config)

    def Push(self, count: int) -> None:
        if count <= 0:
            raise RuntimeError(f"Push needs a positive number, not {count}")
        for _ in range(count):
            top = self._scopes[-1]
            self._scopes.append(_Scope(self.box, copy.copy(top.assertions), top.objective))

    def Pop(self, count: int) -> None:
        if not 0 < count < len(self._scopes):
            raise RuntimeError(f"cannot pop {count} levels of {len(self._scopes) - 1}")
        del self._scopes[-count:]

    def SetOption(self, key: str, value: str | float) -> None:
        if key == ":precision":
            if float(value) <= 0:
                raise RuntimeError(f"the precision must be positive, but is {value}")
            self.config.precision = float(value)
        elif key in _SWITCHES:
            if value not in ("true", "false"):
                raise RuntimeError(f'{key} must be "true" or "false"')
            setattr(self.config, _SWITCHES[key], value == "true")

    def SetInfo(self, key: str, value: str | float) -> None:
        """It has no effect."""

    def SetLogic(self, logic: Logic) -> None:
        """It has no effect."""

    def Exit(self) -> None:
        """It has no effect."""


def _within(variable: Variable, interval: Interval) -> list[Node]:
    """The assertions that a variable is in an interval."""
    if interval.is_empty():
        return [_graph.FALSE]
    if interval == Box([variable])[0]:
        return []
    if variable.get_type() == Variable.Bool:
        cases = {0: Node("not", [variable._node]), 1: variable._node}
        return [Node("or", [_graph.FALSE, *(cases[own] for own in cases if own in interval)])]
    return [(variable >= interval.lb())._node, (variable <= interval.ub())._node]
