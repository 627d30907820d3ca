"""The automaton of a `.drh` text, as the trusted reader understands it."""

from __future__ import annotations

from . import _graph, _native
from ._hybrid import Edge, Ends, Hybrid, Place, Quantity
from ._logic import normal
from ._native import Node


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
    quantities = {
        own.arguments[0]: Quantity("", _ends(own.arguments[1]), is_input=own in signals.arguments)
        for own in [*variables.arguments, *signals.arguments]
    }
    states = [own.arguments[0] for own in variables.arguments]

    def edge(target: Node, guard: Node, reset: Node) -> Edge:
        return Edge(int(target.head), normal(guard), normal(reset), frozenset(states))

    def located(node: Node) -> list[tuple[int, Node]]:
        return [(int(own.arguments[0].head), normal(own.arguments[1])) for own in node.arguments]

    places = {}
    for mode, rates, invariants, jumps in (own.arguments for own in modes.arguments):
        places[int(mode.head)] = Place(
            mode.head,
            dict(zip(states, rates.arguments, strict=True)),
            tuple((normal(own), "") for own in invariants.arguments),
            tuple(edge(*own.arguments) for own in jumps.arguments),
        )
    about = ("The modes are those of the loaded file, with its macros and constants written out.",)
    own_goals = tuple((mode, formula, "the file's own") for mode, formula in located(goals))
    return Hybrid(about, quantities, places, tuple(located(starts)), own_goals, _ends(stay)), text
