"""Adds a question to an automaton: a clock, a horizon, and goals that break the properties.

A run breaks an `always` if it ends where the formula is false, within the window. It breaks an
`eventually` if it lasts to the end of the window in a copy of the modes where the formula must stay
false. So the properties all hold if no goal can be reached.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from ._graph import TRUE, number
from ._hybrid import ONE, ZERO, Edge, Hybrid, Place, Quantity, name_of, variables_of
from ._infix import decimal
from ._logic import gate, normal
from ._native import Node
from .properties import Property


@dataclass(frozen=True)
class Question:
    system: Hybrid
    #: Without any, the goals are the system's own.
    properties: Sequence[Property]
    horizon: Fraction | None
    jumps: int | None


@dataclass(frozen=True)
class Posed:
    hybrid: Hybrid
    #: For each mode, the `eventually` whose copy it belongs to.
    watchers: dict[int, Property]
    #: The most jumps that a run within the question has, if that is known.
    depth: int | None
    #: For each `always`, the modes that it watches, each with the formula of its window.
    windows: list[list[tuple[int, Node]]]


def ask(
    system: Hybrid, properties: Sequence[Property], horizon: Fraction | None, jumps: int | None
) -> Question:
    """Refuses what cannot be meant. Nothing is asked of the time after the last window."""
    for own in properties:
        require_known(system, own.formula._node, own)
        if horizon is not None and max(own.first, own.last or 0) > horizon:
            raise ValueError(f"the window of {own} goes past the horizon {decimal(horizon)}")
        if own.kind == "eventually" and own.last is None and horizon is None:
            raise ValueError(f"{own} needs a deadline: give a horizon, or a window with an end")
        if own.kind == "eventually" and system.settled != TRUE:
            raise ValueError(
                f"{own} cannot be asked of a SpaceEx model whose rates are only bounded"
            )
        if jumps is not None:
            _require_enough(jumps, system.period, own, horizon)
    ends = [own.last for own in properties if own.last is not None]
    return Question(
        system, properties, max(ends) if 0 < len(ends) == len(properties) else horizon, jumps
    )


def require_known(system: Hybrid, formula: Node | None, where: object) -> None:
    for node in variables_of(formula) if formula else ():
        if node not in system.quantities or system.quantities[node].is_input:
            raise ValueError(f"in {where}: {_stranger(node, system)}")


def _require_enough(
    jumps: int, period: Fraction | None, own: Property, horizon: Fraction | None
) -> None:
    """A property holds for no good reason if the runs are cut off before they can break it."""
    deadline = (horizon if own.last is None else own.last) or 0
    needed = deadline if own.kind == "eventually" else own.first
    if period and needed >= (jumps + 1) * period:
        raise ValueError(f"with `jumps={jumps}` the runs end before {own} can fail; leave it out")
    if not period and own.kind == "eventually":
        raise ValueError(f"`jumps` would hide each run that breaks {own} later; leave it out")


def _stranger(node: Node, system: Hybrid) -> str:
    name = name_of(node)
    if node in system.quantities:
        return f"{name} is a signal, which a property cannot have"
    if name in map(name_of, system.quantities):
        return (
            f"this {name} is another variable than the system's; use `system.variables[{name!r}]`"
        )
    return f"{name} is not a state, a control or a parameter of the system"


def _at_least(clock: Node, time: Fraction) -> list[Node]:
    return [Node(">=", [clock, number(time)])] if time else []


def _at_most(clock: Node, time: Fraction | None) -> list[Node]:
    return [] if time is None else [Node("<=", [clock, number(time)])]


class _Poser:
    def __init__(self, question: Question, margin: Fraction) -> None:
        self.question, self.system, self.margin = question, question.system, margin
        self.clock = self.system.new_variable("t")
        self.places: dict[int, Place] = {}
        self.starts: list[tuple[int, Node]] = []
        self.goals: list[tuple[int, Node, str]] = []
        self.watchers: dict[int, Property] = {}
        self.windows: list[list[tuple[int, Node]]] = []
        times = [time for own in question.properties for time in (own.first, own.last or 0)]
        self.last_mark = Fraction(max(times, default=0))
        has_ends = any(own.last is not None for own in question.properties)
        self.has_clock = question.horizon is not None or has_ends or self.last_mark > 0

    def copy(self, until: Fraction | None, why: str, about: str = "") -> int:
        """Adds the system's modes, with a clock that runs up to a time. Returns their offset."""
        offset = max(self.places) + 1 - min(self.system.places) if self.places else 0
        limit = tuple((own, why) for own in _at_most(self.clock, until))
        for mode, place in self.system.places.items():
            self.places[mode + offset] = replace(
                place,
                rates={**place.rates, **({self.clock: ONE} if self.has_clock else {})},
                invariants=place.invariants + limit,
                edges=tuple(replace(own, target=own.target + offset) for own in place.edges),
                about="; ".join(filter(None, [place.about, about])),
            )
        return offset

    def begin(self, offset: int) -> None:
        at_zero = [Node("=", [self.clock, ZERO])] * self.has_clock
        for mode, formula in self.system.starts:
            self.starts.append((mode + offset, gate("and", [formula, *at_zero])))

    def watched(self, offset: int) -> list[int]:
        return [mode + offset for mode, own in self.system.places.items() if own.is_watched]

    def reads_control(self, own: Property) -> bool:
        return bool(self.system.controls & {*variables_of(own.formula._node)})

    def has_sampled(self, time: Fraction) -> list[Node]:
        """The sample at a time has been taken, if there is one then."""
        clock, period = self.system.clock, self.system.period
        if not (clock and period and time) or time % period:
            return []
        return [Node(">=", [Node("-", [self.clock, clock]), number(time - period / 2)])]

    def has_come(self, time: Fraction, own: Property) -> list[Node]:
        """At the instant of a sample, a control already has its new value."""
        is_sampled = self.has_sampled(time) if self.reads_control(own) else []
        return is_sampled or _at_least(self.clock, time)

    def add_always(self, properties: list[Property]) -> None:
        horizon = self.question.horizon
        # A clock that runs for ever would keep any state from coming back, so it is stopped.
        stops = horizon is None and self.question.jumps is None and self.has_clock
        until = self.last_mark if stops else horizon
        early = self.copy(until, "the last time that a window names" if stops else "the horizon")
        late = self.stop_clock(early) if stops else None
        self.begin(early)
        for own in properties:
            broken, settled = normal(own.formula._node, False, self.margin), self.system.settled
            window = self.has_come(own.first, own) + _at_most(self.clock, own.last)
            watched = [(mode, [settled, *window]) for mode in self.watched(early)]
            if late and own.last is None:
                watched += [(mode, [settled]) for mode in self.watched(late)]
            self.windows.append([(mode, gate("and", when)) for mode, when in watched])
            for mode, when in watched:
                self.goals.append((mode, gate("and", [broken, *when]), f"breaks {own}"))
        if not properties:
            self.goals += [(mode + early, *rest) for mode, *rest in self.system.goals]  # type: ignore[misc]

    def stop_clock(self, early: int) -> int:
        late = self.copy(None, "", f"from the time {decimal(self.last_mark)} on")
        is_due = Node("=", [self.clock, number(self.last_mark)])
        guard = gate("and", [is_due, *self.has_sampled(self.last_mark)])
        for mode, original in self.system.places.items():
            self.places[mode + late] = replace(self.places[mode + late], rates=original.rates)
        for mode in self.watched(early):
            onwards = Edge(mode - early + late, guard, about="Only the clock stops.")
            self.places[mode] = replace(
                self.places[mode], edges=(*self.places[mode].edges, onwards)
            )
        return late

    def add_eventually(self, own: Property) -> None:
        deadline = self.question.horizon if own.last is None else own.last
        offset = self.copy(deadline, "the deadline", f"on a run that has not yet met {own}")
        self.begin(offset)
        unmet = [normal(begun, False, self.margin) for begun in self.has_come(own.first, own)]
        clock, period = self.system.clock, self.system.period
        if clock and period and self.reads_control(own):
            unmet.append(Node(">=", [clock, number(period)]))
        unmet.append(normal(own.formula._node, False, self.margin))
        is_over = self.has_come(deadline or Fraction(0), own)
        for mode in self.watched(offset):
            invariants = (*self.places[mode].invariants, (gate("or", unmet), "it is not met"))
            self.places[mode] = replace(self.places[mode], invariants=invariants)
            self.goals.append((mode, gate("and", is_over), f"breaks {own}"))
            self.watchers[mode] = own

    def heading(self) -> list[str]:
        horizon, jumps = self.question.horizon, self.question.jumps
        scope = "for ever" if horizon is None else f"up to the time {decimal(horizon)}"
        scope += "" if jumps is None else f", on runs of at most {jumps} jumps"
        lines = [f"Property: {own}, {scope}" for own in self.question.properties]
        if not lines:
            return [f"Property: the file's own goal is not reached, {scope}"]
        lines.append("A goal is a state that breaks a property. If none is reachable, all hold.")
        by_margin = f"Only a property that is broken by more than {decimal(self.margin)} counts."
        return lines + [by_margin] * bool(self.margin)


def pose(question: Question, margin: Fraction = Fraction(0)) -> Posed:
    """With a margin, only a run that breaks a property by so much reaches a goal."""
    poser, system = _Poser(question, margin), question.system
    always = [own for own in question.properties if own.kind == "always"]
    if always or not question.properties:
        poser.add_always(always)
    for own in question.properties:
        if own.kind == "eventually":
            poser.add_eventually(own)
    clock = {poser.clock: Quantity("the time since the start", is_hidden=True)}
    hybrid = replace(
        system,
        about=(*poser.heading(), *system.about),
        quantities={**system.quantities, **(clock if poser.has_clock else {})},
        places=poser.places,
        starts=tuple(poser.starts),
        goals=tuple(poser.goals),
    )
    limits = [] if question.jumps is None else [question.jumps + bool(system.period)]
    # The runs that are watched for an `eventually` end once they meet it, at no known depth.
    if system.period and question.horizon is not None and not poser.watchers:
        limits.append(question.horizon // system.period + 1)
    if not any(place.edges for place in hybrid.places.values()):
        limits.append(0)
    return Posed(hybrid, poser.watchers, min(limits, default=None), poser.windows)
