"""Reads what a user says of a system, refuses what cannot be meant, and makes an automaton."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from . import _graph
from ._graph import TRUE, declaration, declaration_order, half_ranges, number, substitute
from ._hybrid import (
    ONE,
    ZERO,
    Edge,
    Ends,
    Hybrid,
    Place,
    Quantity,
    between,
    name_of,
    primed,
    unlike,
    variables_of,
)
from ._infix import decimal
from ._logic import cases, gate, normal
from ._native import Node
from ._warning import warn
from .terms import Formula, Term, connect, is_array, leaves, node_of


def _variable(key: object, what: str) -> Node:
    if not isinstance(key, Term) or not _graph.is_variable(key._node):
        raise TypeError(f"the keys of {what} must be variables from `real` or `reals`, not {key!r}")
    if declaration(key._node).sort != "Real":
        kind = "a signal" if declaration(key._node).sort == "Input" else "no real variable"
        raise ValueError(f"{key} is {kind}, so it cannot be a key of {what}")
    return key._node


def _spread(keys: list[Any], value: Any, what: str, has_ranges: bool) -> list[Any]:
    """The value for each variable of an array."""
    names = f"{keys[0]} to {keys[-1]}" if keys else "no variable"
    if has_ranges and isinstance(value, tuple) and len(value) == 2:
        if len(keys) == 2 and all(isinstance(own, tuple) or not is_array(own) for own in value):
            raise ValueError(
                f"in {what}, {value} may be one range or two values for {names}; write a list "
                f"with a value or a range for each"
            )
        if not all(isinstance(own, tuple) and len(own) != len(keys) for own in value):
            return list(zip(*(_spread(keys, own, what, False) for own in value), strict=True))
    if not is_array(value):
        return [value] * len(keys)
    values = list(value) if has_ranges and len(value) == len(keys) else list(leaves(value))
    if len(values) != len(keys):
        raise ValueError(f"{what} has {len(values)} values for the {len(keys)} variables {names}")
    return values


def _entries(given: object, what: str, has_ranges: bool) -> dict[Node, Any]:
    if not isinstance(given, Mapping):
        raise TypeError(f"{what} must be a dict from variables, not {type(given).__name__}")
    entries: dict[Node, Any] = {}
    for key, value in given.items():
        keys = list(leaves(key))
        values = _spread(keys, value, what, has_ranges) if is_array(key) else [value]
        for own, item in zip(keys, values, strict=True):
            if (node := _variable(own, what)) in entries:
                raise ValueError(f"{what} has {own} twice")
            while is_array(item) and len(item) == 1:
                item = item[0]
            entries[node] = item
    return entries


def _term(value: object, what: str) -> Node:
    try:
        return node_of(value)
    except (TypeError, ValueError) as fault:
        raise type(fault)(f"in {what}: {fault}") from None


def terms(given: object, what: str) -> dict[Node, Node]:
    entries = _entries(given, what, False).items()
    return {node: _term(value, f"{what} of {name_of(node)}") for node, value in entries}


def rates(given: object, what: str) -> dict[Node, Node]:
    flow = terms(given, what)
    for node, rate in flow.items():
        if rate.starting_with("ite", True):
            raise ValueError(
                f"the rate of {name_of(node)} cannot have a `where`; use `clip`, `minimum`, "
                f"`maximum` or `abs`, or an Automaton with a mode for each case"
            )
    return flow


def ranges(given: object, what: str) -> dict[Node, Ends]:
    """A single value is a range with equal ends."""
    found = {}
    for node, value in _entries(given, what, True).items():
        where, ends = f"{what} of {name_of(node)}", value if is_array(value) else [value] * 2
        if len(ends) != 2:
            raise ValueError(f"{where} has {len(ends)} values, but a range has two")
        lower, upper = found[node] = _term(ends[0], where), _term(ends[1], where)
        least, most = _graph.value_of(lower), _graph.value_of(upper)
        if least is not None and most is not None and least > most:
            raise ValueError(f"{where} is empty: {ends[0]} is more than {ends[1]}")
    return found


def formula(given: object, what: str) -> Node:
    try:
        return normal(connect("and", leaves(given))._node)
    except (TypeError, ValueError) as fault:
        raise type(fault)(f"in {what}: {fault}") from None


def start(given: object, what: str) -> tuple[Node, set[Node]]:
    """The formula, and the variables that it speaks of."""
    if isinstance(given, Mapping):
        ends = ranges(given, what)
        parts = [own for node, (lo, hi) in ends.items() for own in between(lo, node, hi)]
        return normal(gate("and", parts)), set(ends)
    if given is None or not all(isinstance(own, Formula) for own in leaves(given)):
        raise TypeError(f"{what} must be a dict from the states, or a formula, not {given!r}")
    whole = formula(given, what)
    return whole, set(variables_of(whole))


def _declared(node: Node) -> Ends | None:
    lower, upper = declaration(node)[3:5]
    return (Node(lower), Node(upper)) if lower and upper else None


def _signals(*roots: Node) -> list[Node]:
    return [own for own in variables_of(*roots) if declaration(own).sort == "Input"]


def refuse_signals(node: Node, what: str) -> Node:
    if found := _signals(node):
        raise ValueError(
            f"{name_of(found[0])} is a signal, which {what} cannot have; only rates, controls and "
            f"resets can"
        )
    return node


class Variables:
    """Sorts the variables of a system by their roles."""

    def __init__(
        self,
        roles: Mapping[Node, str],
        flows: Iterable[Node],
        resets: Iterable[Node],
        others: Iterable[Node],
    ) -> None:
        flows, resets = list(flows), list(resets)
        everything = sorted(variables_of(*roles, *flows, *resets, *others), key=declaration_order)
        names = [name_of(own) for own in everything]
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise ValueError(f"the name {twice} is used twice: two different variables have it")
        self.quantities = {node: Quantity(role) for node, role in roles.items()}
        for node in (own for own in roles if any(declaration(own)[3:5])):
            warn(
                f"the range of {name_of(node)} does not apply, as it is {roles[node]}; give it a "
                f"start, and ask for a bound with `always`"
            )
        self.parameters = [own for own in everything if own not in roles and not _signals(own)]
        for node in self.parameters:
            self._add_parameter(node)
        for node in _signals(*flows):
            about = "a signal: any function of time in this range"
            self.quantities[node] = Quantity(about, _declared(node), is_input=True)
        #: For each signal that a jump reads, a variable with the value that it will read next.
        self.draws: dict[Node, Node] = {}
        for node in _signals(*resets):
            taken = dict.fromkeys([*everything, *self.quantities])
            self.draws[node] = unlike(f"{name_of(node)}_next", taken)
            about = f"the value of the signal {name_of(node)} at the next jump that reads it"
            self.quantities[self.draws[node]] = Quantity(about, _declared(node), is_hidden=True)

    def _add_parameter(self, node: Node) -> None:
        name, sort, lower, upper = declaration(node)[1:5]
        if sort != "Real":
            raise ValueError(f"{name} is no real variable, as those of a system must be")
        if lower is None and upper is None:
            raise ValueError(
                f"{name} has no rate. If it is a state, add it to the flow; if it is a parameter, "
                f"give it a range, as in `real({name!r}, 0, 1)`"
            )
        self.quantities[node] = Quantity("a parameter: constant, in its range", _declared(node))

    def first_values(self, given: Node) -> Node:
        """A start, with what holds of the parameters and the signals."""
        return gate("and", [refuse_signals(given, "a start"), *half_ranges(self.parameters)])

    def edges(
        self, target: int, guard: Node, values: Mapping[Node, Ends], about: str
    ) -> list[Edge]:
        """A jump, or one for each case if its values have a `where`."""
        ends = [end for pair in values.values() for end in pair]
        renewed = {self.draws[own]: _declared(own) or (ZERO, ZERO) for own in _signals(*ends)}
        found = []
        for condition, plain in cases(substitute(Node(_graph.LIST, ends), self.draws).arguments):
            new = (
                dict(zip(values, zip(plain[::2], plain[1::2], strict=True), strict=True)) | renewed
            )
            reset = [own for node, (lo, hi) in new.items() for own in between(lo, primed(node), hi)]
            found.append(
                Edge(target, gate("and", [guard, condition]), gate("and", reset), about=about)
            )
        return found


def require_start(states: Iterable[Node], given: set[Node], what: str, why: str = "") -> None:
    if missing := [name_of(own) for own in states if own not in given]:
        raise ValueError(f"{what} leaves out {', '.join(missing)}{why}")


def continuous(flow: dict[Node, Node], first: object) -> Hybrid:
    initial, given = start(first, "the start")
    own = Variables(dict.fromkeys(flow, "a state"), flow.values(), [], [initial])
    require_start(flow, given, "the start")
    return Hybrid((), own.quantities, {1: Place("", flow)}, ((1, own.first_values(initial)),))


def sampled(
    flow: dict[Node, Node], first: object, period: Fraction, control: dict[Node, Node]
) -> Hybrid:
    """The first sample is a jump like all others, from a mode in which no time passes."""
    if both := [name_of(own) for own in control if own in flow]:
        raise ValueError(f"{both[0]} has both a rate and a control; it can be only one of them")
    initial, given = start(first, "the start")
    roles = dict.fromkeys(flow, "a state") | dict.fromkeys(control, "a control")
    own = Variables(roles, flow.values(), control.values(), [initial])
    require_start(flow, given, "the start")
    memory = [node for node in variables_of(*control.values(), initial) if node in control]
    why = (
        ", which is read before it is first set. All controls are computed at once, from the "
        "values just before; to use a control's new value in another, put its term there"
    )
    require_start(memory, given, "the start", why)
    clock = unlike("clock", own.quantities)
    own.quantities[clock] = Quantity("the time since the last sample", is_hidden=True)
    values = {node: (term, term) for node, term in [*control.items(), (clock, ZERO)]}

    def place(length: Node, about: str, why: str) -> Place:
        edges = own.edges(
            1, Node("=", [clock, length]), values, "A sample sets all controls at once."
        )
        invariant = Node("<=", [clock, length]), why
        return Place("", {**flow, clock: ONE}, (invariant,), tuple(edges), about, length != ZERO)

    places = {
        0: place(ZERO, "just before the first sample", "no time passes"),
        1: place(number(period), "between two samples", "the period"),
    }
    unset = [Node("=", [node, ZERO]) for node in [*control, clock] if node not in given]
    starts = ((0, gate("and", [own.first_values(initial), *unset])),)
    about = (
        f"Samples are taken at the times 0, {decimal(period)}, {decimal(2 * period)} and so on.",
        "A control without a start is 0 before the first sample, where nothing reads it.",
    )
    return Hybrid(
        about, own.quantities, places, starts, (), None, TRUE, period, clock, frozenset(control)
    )


#: A mode's rates and invariant; and a jump's source, target, guard and new values.
ModeParts = tuple[dict[Node, Node], Node]
JumpParts = tuple[Any, Any, Node, dict[Node, Ends]]


def automaton(modes: Mapping[Any, ModeParts], jumps: Sequence[JumpParts], first: object) -> Hybrid:
    numbers = {name: count for count, name in enumerate(modes, 1)}
    if not isinstance(first, Mapping) or not first or any(isinstance(own, Term) for own in first):
        raise TypeError(
            "the start of an Automaton is a dict from one or more modes to their starts"
        )
    named = [("the start", own) for own in first]
    named += [(f"the jump from {own[0]!r} to {own[1]!r}", end) for own in jumps for end in own[:2]]
    for what, name in named:
        if name not in numbers:
            raise ValueError(f"{what} names no mode: {name!r} is not among {list(numbers)}")
    states = {node: "a state" for flow, _ in modes.values() for node in flow}
    for source, target, _, values in jumps:
        if strange := [name_of(node) for node in values if node not in states]:
            raise ValueError(
                f"the jump from {source!r} to {target!r} resets {strange[0]}, which no flow has; "
                f"if only jumps change it, give it the rate 0"
            )
    starts = {name: start(own, f"the start in {name!r}") for name, own in first.items()}
    for name, (flow, _) in modes.items():
        require_start(states, set(flow), f"the flow of {name!r}", "; give it the rate 0 to keep it")
    own = Variables(
        states,
        (rate for flow, _ in modes.values() for rate in flow.values()),
        (end for jump in jumps for pair in jump[3].values() for end in pair),
        [
            *(mode[1] for mode in modes.values()),
            *(jump[2] for jump in jumps),
            *(own for own, _ in starts.values()),
        ],
    )
    for name, (_, given) in starts.items():
        require_start(states, given, f"the start in {name!r}")
    places = {}
    for name, (flow, invariant) in modes.items():
        edges = [
            edge
            for source, target, guard, values in jumps
            if source == name
            for edge in own.edges(numbers[target], guard, values, f"To {target}.")
        ]
        invariants = ((invariant, ""),) if invariant != TRUE else ()
        places[numbers[name]] = Place(str(name), flow, invariants, tuple(edges), str(name))
    begun = tuple((numbers[name], own.first_values(node)) for name, (node, _) in starts.items())
    return Hybrid((), own.quantities, places, begun)
