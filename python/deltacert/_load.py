"""The automaton of a `.drh` text, as the trusted reader understands it."""

from __future__ import annotations

import re

from . import _graph, _native
from ._hybrid import Edge, Ends, Hybrid, Place, Quantity, name_of
from ._logic import normal
from ._native import Node

#: How a translation of SpaceEx names its modes, and the variables that it adds for straight stays.
_NAMED = re.compile(r"^\{ mode (\d+); +// named: (.*)$", re.MULTILINE)
_LINE = ("stay__clock", "stay__span")


def _ends(node: Node) -> Ends | None:
    return (node.arguments[0], node.arguments[1]) if node.arguments else None


def read(source: bytes) -> tuple[Hybrid, str]:
    """The automaton and its text. `solver/src/text/outline.rs` gives the shape of the outline."""
    outline, text = _native.outline(source)
    names = outline.starting_with("$", True)
    inputs = {own.arguments[0] for own in outline.arguments[1].arguments}
    images = {
        own: _graph.variable(own.head[1:], "Input" if own in inputs else "Real") for own in names
    }
    variables, signals, stay, modes, starts, goals = _graph.substitute(outline, images).arguments
    states, legend = [own.arguments[0] for own in variables.arguments], dict(_NAMED.findall(text))
    line = [own for own in states if legend and name_of(own) in _LINE]
    quantities = {
        node: Quantity("", _ends(ends), node not in states, bool(legend) and "__" in name_of(node))
        for node, ends in (own.arguments for own in [*variables.arguments, *signals.arguments])
    }

    def edge(target: Node, guard: Node, reset: Node) -> Edge:
        return Edge(int(target.head), normal(guard), normal(reset), frozenset(states))

    def located(node: Node) -> list[tuple[int, Node]]:
        return [(int(own.arguments[0].head), normal(own.arguments[1])) for own in node.arguments]

    places = {}
    for mode, rates, invariants, jumps in (own.arguments for own in modes.arguments):
        places[int(mode.head)] = Place(
            legend.get(mode.head, mode.head),
            dict(zip(states, rates.arguments, strict=True)),
            tuple((normal(own), "") for own in invariants.arguments),
            tuple(edge(*own.arguments) for own in jumps.arguments),
        )
    about = ("The modes are those of the loaded file, with its macros and constants written out.",)
    own_goals = tuple((mode, formula, "the file's own") for mode, formula in located(goals))
    settled = Node("=", line) if len(line) == 2 else _graph.TRUE
    first = tuple(located(starts))
    return Hybrid(about, quantities, places, first, own_goals, _ends(stay), settled), text
