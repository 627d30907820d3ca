"""Systems as an engineer describes them: to simulate, and to verify."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

from . import _describe, _load, _native, _question, solving
from ._graph import TRUE, infinity
from ._hybrid import ZERO, Hybrid, name_of
from ._logic import normal
from ._native import Node
from ._warning import warn
from .answers import Answer
from .functions import all_of
from .properties import Property, always, typed_time
from .ranges import Bounds, Region
from .results import Trace
from .terms import Formula, Term, is_array, leaves, node_of

#: A simulation stops after so many jumps, since they may come ever faster.
_MOST_SIMULATED_JUMPS = 100_000

#: The deepest that the reader unrolls.
_MOST_JUMPS = 10_000

#: Each slice of a tube adds to every step of its proof.
_MOST_STEPS = 1000


class _Model:
    _hybrid: Hybrid
    #: The text of the file that it was loaded from.
    _text: str | None = None

    @property
    def variables(self) -> dict[str, Term]:
        """The states, controls, parameters and signals of its rates, by their names."""
        shown = (node for node, own in self._hybrid.quantities.items() if not own.is_hidden)
        return {name_of(node): Term(node) for node in shown}

    def simulate(self, horizon: float, runs: int = 1, *, seed: int = 0) -> list[Trace]:
        """Some runs in plain floats, from random starts and with random signals. It proves nothing.

        The first run takes each jump as soon as it can. Every second one waits as long as it can.
        """
        from . import _simulation

        until, count = typed_time("the horizon", horizon), solving.counted("runs", runs, 1, 10**6)
        seed = solving.counted("seed", seed, 0, 2**63)
        found = _simulation.simulate(self._hybrid, float(until), _MOST_SIMULATED_JUMPS, count, seed)
        if not found:
            raise ValueError("no state was found that meets the start and its mode's invariant")
        causes = {"stuck": "gets stuck", "undefined": "ceases to exist", "limit": "is given up"}
        if short := next((own for own in found if own.ending in causes), None):
            warn(f"a simulated run {causes[short.ending]} {short.end()}")
        return [own.trace for own in found]

    def verify(
        self,
        *properties: Property | Iterable[Property],
        horizon: float | None = None,
        jumps: int | None = None,
        timeout: float | None = None,
        threads: int = 1,
        precision: float | None = None,
        barrier: object = None,
        client: Any = None,
    ) -> Answer:
        """Decides whether every run has all the properties, up to the horizon or else for ever.

        `jumps` limits the runs to so many jumps, or samples after the first. After `timeout`
        seconds the verdict is unknown. `precision` is δ, which by default fits the system's scale.
        `barrier` is a hint: a formula that holds at the start, and that the flow keeps true.
        With a Dask `client`, its workers search for the proof and check it.
        """
        from ._verify import Verification

        question = self._ask("verify", properties, horizon, jumps)
        _, seconds, count = solving.options(precision, timeout, threads)
        delta = None if precision is None else solving.positive("precision", precision)
        text = self._text if question.horizon is None and not question.properties else None
        kept = None if barrier is None else normal(all_of(barrier)._node)
        _question.require_known(self._hybrid, kept, "the barrier")
        if client is not None and not hasattr(client, "run_on_scheduler"):
            raise TypeError(f"`client` must be a distributed.Client, not {type(client).__name__}")
        return Verification(question, text, seconds, count, kept, client).decide(delta)

    def bounds(
        self,
        term: object,
        *,
        horizon: float | None = None,
        during: Any = None,
        tolerance: float = 0.01,
        steps: int | None = None,
        jumps: int | None = None,
        timeout: float | None = None,
        threads: int = 1,
    ) -> Bounds:
        """Certifies a range that a term keeps on every run, during a window or at all times.

        Each end is within `tolerance` of a value that a run attains, as a share of their range.
        With `steps`, the time is cut into so many slices, and each gets its own range.

        >>> import deltacert as dc
        >>> x = dc.real("x")
        >>> found = dc.System({x: -x}, {x: (1, 2)}).bounds(x, during=(1, 1))
        >>> round(found.lower, 1), round(found.upper, 1)
        (0.4, 0.7)
        """
        from . import _study

        if isinstance(term, Formula | Property | str) or is_array(term):
            raise TypeError(f"`bounds` needs one term, such as `x - y`, not {term!r}")
        node = node_of(term)
        window = always(Formula(Node("<=", [node, ZERO])), during)
        count = None if steps is None else solving.counted("steps", steps, 1, _MOST_STEPS)
        share, options = (
            solving.positive("tolerance", tolerance),
            solving.options(None, timeout, threads),
        )
        return _study.bounds(
            self._hybrid, node, window, _scope(horizon, jumps), count, share, options
        )

    def region(
        self,
        parameters: object,
        *properties: Property | Iterable[Property],
        horizon: float | None = None,
        tolerance: float = 0.05,
        jumps: int | None = None,
        timeout: float | None = None,
        threads: int = 1,
    ) -> Region:
        """Certifies boxes of parameters, or of starts, from which every run has the properties.

        Each of `parameters` needs a range. It ends once at most `tolerance` of the volume is
        undecided.
        """
        from . import _study

        if isinstance(parameters, Mapping | Property | str):
            raise TypeError(
                "`region` needs a list of variables first; each has its range in the system"
            )
        chosen = [node_of(own) for own in leaves(parameters)]
        question = self._ask("region", properties, horizon, jumps)
        share, options = (
            solving.positive("tolerance", tolerance),
            solving.options(None, timeout, threads),
        )
        return _study.region(question, chosen, share, options)

    def _ask(
        self, method: str, properties: object, horizon: float | None, jumps: int | None
    ) -> _question.Question:
        asked = list(leaves(properties))
        for own in asked:
            if not isinstance(own, Property):
                hint = (
                    "`always(...)` or `eventually(...)`"
                    if isinstance(own, Formula)
                    else "`horizon=`"
                )
                raise TypeError(f"{own!r} is no property; did you mean to write {hint}?")
        if not asked and self._text is None:
            raise TypeError(f"`{method}` needs a property, such as `always(x <= 1)`")
        return _question.ask(self._hybrid, asked, *_scope(horizon, jumps))


def _scope(horizon: float | None, jumps: int | None) -> tuple[Fraction | None, int | None]:
    is_endless = horizon is None or infinity(horizon) > 0
    until = None if is_endless else typed_time("the horizon", horizon)
    return until, None if jumps is None else solving.counted("jumps", jumps, 0, _MOST_JUMPS - 1)


class System(_Model):
    """A plant with a rate for each state, and perhaps a controller that is sampled.

    `start` has a number, a range or a term for each state, or is one formula. At the times 0,
    `period`, 2 `period` and so on, all controls are computed at once from the values just before,
    and then held. A `signal` is any function of time within its range. Any other variable is a
    parameter: constant, and anywhere in its range.

    >>> import deltacert as dc
    >>> x, u = dc.real("x"), dc.real("u")
    >>> loop = dc.System(flow={x: u}, start={x: (0, 1)}, period=0.5, control={u: 1 - x})
    >>> loop.verify(dc.always(x <= 1.1), horizon=3).verdict
    'safe'
    """

    def __init__(
        self,
        flow: Mapping[Any, Any],
        start: Mapping[Any, Any] | Formula,
        period: float | None = None,
        control: Mapping[Any, Any] | None = None,
    ) -> None:
        rates = _describe.rates(flow, "the flow")
        if period is None and control:
            raise ValueError("a control needs a `period`; put a continuous one into the flow")
        if period is not None and not control:
            raise ValueError("a `period` needs a `control`, which is computed that often")
        if not rates and not control:
            raise ValueError("the flow has no state")
        if period is None:
            self._hybrid = _describe.continuous(rates, start)
        elif length := typed_time("the period", period):
            controls = _describe.terms(control, "the control")
            self._hybrid = _describe.sampled(rates, start, length, controls)
        else:
            raise ValueError("the period must be positive, but is 0")


class Mode:
    """A rate for each state, and a formula that holds for as long as a run stays in the mode."""

    def __init__(self, flow: Mapping[Any, Any], invariant: object = None) -> None:
        holds = TRUE if invariant is None else _describe.formula(invariant, "the invariant")
        self._parts = (
            _describe.rates(flow, "the flow"),
            _describe.refuse_signals(holds, "an invariant"),
        )


class Jump:
    """A change of mode that a run may take `when` a formula holds. Only an invariant forces it.

    `reset` gives states a new value or a range. What it omits keeps its value.
    """

    def __init__(
        self, source: Any, target: Any, when: object = None, reset: Mapping[Any, Any] | None = None
    ) -> None:
        what = f"the jump from {source!r} to {target!r}"
        if isinstance(when, Mapping):
            raise TypeError(f"in {what}, `when` must be a formula; did you mean `reset=`?")
        guard = TRUE if when is None else _describe.formula(when, what)
        values = {} if reset is None else _describe.ranges(reset, "the reset")
        self._parts = source, target, _describe.refuse_signals(guard, "a guard"), values


class Automaton(_Model):
    """Modes by their names, jumps between them, and a start for each mode that a run may begin in.

    >>> import deltacert as dc
    >>> x = dc.real("x")
    >>> modes = {"on": dc.Mode({x: 30 - x}, x <= 22), "off": dc.Mode({x: -x}, x >= 18)}
    >>> jumps = [dc.Jump("on", "off", x >= 21), dc.Jump("off", "on", x <= 19)]
    >>> dc.Automaton(modes, jumps, {"on": {x: 20}}).verify(dc.always(x >= 17)).verdict
    'safe'
    """

    def __init__(
        self, modes: Mapping[Any, Mode], jumps: Iterable[Jump], start: Mapping[Any, Any]
    ) -> None:
        if not isinstance(modes, Mapping) or not all(
            isinstance(own, Mode) for own in modes.values()
        ):
            raise TypeError("the modes must be a dict from names to `Mode` objects")
        edges = list(leaves(jumps))
        if not all(isinstance(own, Jump) for own in edges):
            raise TypeError("the jumps must be a list of `Jump` objects")
        parts = {name: own._parts for name, own in modes.items()}
        self._hybrid = _describe.automaton(parts, [own._parts for own in edges], start)


def load(path: str | os.PathLike[str], config: str | os.PathLike[str] | None = None) -> Automaton:
    """The automaton of a `.drh` file, or of a SpaceEx `.xml` with its `.cfg`.

    `verify()` with no property asks about the file's goal. Its ranges and its bound on a stay still
    apply. `variables` has its variables, for properties. `config` is the `.cfg`, if that has
    another name than the model.
    """
    name = os.fspath(path)
    if name.endswith((".smt2", ".dr", ".cfg")):
        raise ValueError(f"{name} is no model, and `load` needs one: a .drh, or SpaceEx's .xml")
    with open(path, "rb") as file:
        source = file.read()
    if name.lower().endswith(".xml"):
        text, warnings = _native.spaceex(name, None if config is None else os.fspath(config))
        source = text.encode()
        for own in warnings:
            warn(own.replace("warning: ", "", 1))
    elif config is not None:
        raise ValueError(f"`config` goes with a SpaceEx model, and {name} does not end in .xml")
    model = Automaton.__new__(Automaton)
    try:
        model._hybrid, model._text = _load.read(source)
    except ValueError as fault:
        raise ValueError(f"{name}:{fault}") from None
    return model
