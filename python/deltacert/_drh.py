"""Writes an automaton as the `.drh` text that its certificate is about."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator

from ._graph import LIST
from ._hybrid import PRIME, ZERO, Edge, Hybrid, Place, name_of, primed, variables_of
from ._infix import Printer
from ._logic import gate
from ._native import Node

#: The names that mean something else to the reader, and those of the text's own definitions.
_RESERVED = re.compile(
    r"and|or|not|true|false|time|real|input|mode|flow|jump|invt|init|goal|ind|component|"
    r"timeprecision|exp|log|abs|min|max|pow|(safe)?sqrt|m?a?(rc)?(sin|cos|tan)[h2]?|part_\d+"
)

#: A longer name or comment is cut short.
_LONGEST_NAME, _LONGEST_COMMENT = 60, 400

#: A longer conjunction gets a line for each part.
_LONGEST_LINE = 80


def _letters(character: str) -> str:
    """`θ` is `theta`."""
    if character.isascii():
        return character if character.isalnum() else "_"
    words = unicodedata.name(character, "").split()
    if words[:1] == ["GREEK"]:
        return words[-1].title() if "CAPITAL" in words else words[-1].lower()
    return re.sub(r"\W", "", unicodedata.normalize("NFKD", character), flags=re.ASCII) or "_"


def symbols(hybrid: Hybrid) -> dict[Node, str]:
    """A distinct name for each variable: its own, wherever the language allows that."""
    names = {node: name_of(node) for node in hybrid.quantities}
    stems = {node: "".join(map(_letters, name[:_LONGEST_NAME])) for node, name in names.items()}
    chosen: dict[Node, str] = {}
    for node in sorted(names, key=lambda own: stems[own] != names[own]):
        stem = stems[node] if re.match(r"[A-Za-z_]", stems[node]) else f"v_{stems[node]}"
        while stem in chosen.values() or _RESERVED.fullmatch(stem):
            stem += "_"
        chosen[node] = stem
    return chosen


def _comment(text: str) -> str:
    plain = "".join(own if own.isprintable() else " " for own in text[:_LONGEST_COMMENT])
    return f"// {plain}{'...' * (len(text) > _LONGEST_COMMENT)}".rstrip()


def _remarked(code: str, about: str) -> str:
    return f"{code}  {_comment(about)}" if about else code


def _reset(edge: Edge, states: Iterable[Node]) -> Node:
    """The text frees a variable that a reset only reads, and keeps one that it does not mention.

    So the first is kept by name, and one that is set to any value is freed by name.
    """
    named = {own.arguments[0] for own in edge.reset.starting_with(PRIME, True)}
    read = [own for own in variables_of(edge.reset) if own not in named and own not in edge.sets]
    kept = (Node("=", [primed(own), own]) for own in read)
    unnamed = edge.sets - named
    freed = (Node("=", [primed(own)] * 2) for own in states if own in unnamed)
    return gate("and", [edge.reset, *kept, *freed])


class _Writer:
    def __init__(self, hybrid: Hybrid, more: Iterable[Node] = ()) -> None:
        self.hybrid, self.names = hybrid, symbols(hybrid)
        self.states = [node for node, own in hybrid.quantities.items() if not own.is_input]
        roots = [ZERO, *(hybrid.stay or ()), *(own[1] for own in hybrid.starts)]
        roots += [*(own[1] for own in hybrid.goals), *more]
        roots += [end for own in hybrid.quantities.values() for end in own.ends or ()]
        for place in hybrid.places.values():
            roots += [*place.rates.values(), *(formula for formula, _ in place.invariants)]
            roots += [Node(LIST, [edge.guard, _reset(edge, self.states)]) for edge in place.edges]
        self.text = Printer(roots, self.names.__getitem__, "part_")

    def formula(self, node: Node, indent: int) -> str:
        text = self.text.formula(node)
        if len(text) <= _LONGEST_LINE or node.head != "and":
            return text
        lines = ("\n" + " " * indent + self.text.formula(own) for own in node.arguments)
        return f"(and{''.join(lines)})"

    def declarations(self) -> Iterator[str]:
        for node, own in self.hybrid.quantities.items():
            kind = f"[{', '.join(map(self.text, own.ends))}]" if own.ends else "real"
            about = own.about + f", named {name_of(node)}" * (self.names[node] != name_of(node))
            yield _remarked(f"{kind} {'input ' * own.is_input}{self.names[node]};", about)
        if self.hybrid.stay:
            yield f"[{', '.join(map(self.text, self.hybrid.stay))}] time;"

    def mode(self, number: int, place: Place) -> Iterator[str]:
        yield _remarked(f"{{ mode {number};", place.about)
        yield from ["  invt:"] * bool(place.invariants)
        for formula, about in place.invariants:
            yield _remarked(f"    {self.formula(formula, 6)};", about)
        yield "  flow:"
        for state in self.states:
            yield f"    d/dt[{self.names[state]}] = {self.text(place.rates.get(state, ZERO))};"
        yield from ["  jump:"] * bool(place.edges)
        for edge in place.edges:
            yield from [f"    {_comment(edge.about)}"] * bool(edge.about)
            guard, reset = self.formula(edge.guard, 6), self.formula(_reset(edge, self.states), 6)
            yield f"    {guard} ==> @{edge.target} {reset};"
        yield "}"

    def lines(self) -> Iterator[str]:
        yield from map(_comment, self.hybrid.about)
        yield _comment("A number such as 0.1d is the double nearest to 0.1, as a float is.")
        yield ""
        yield from (f"#define {name} {body}" for name, body in self.text.definitions)
        yield from self.declarations()
        for number, place in self.hybrid.places.items():
            yield from ["", *self.mode(number, place)]
        yield from ["", "init:"]
        yield from (f"  @{mode} {self.formula(own, 4)};" for mode, own in self.hybrid.starts)
        yield "goal:"
        for mode, own, about in self.hybrid.goals:
            yield _remarked(f"  @{mode} {self.formula(own, 4)};", about)
        yield from [f"  @{self.hybrid.starts[0][0]} false;"] * (not self.hybrid.goals)


def write(hybrid: Hybrid) -> str:
    return write_with(hybrid, [])[0]


def write_with(hybrid: Hybrid, more: Iterable[Node]) -> tuple[str, Printer]:
    """The text, and a printer for more terms and formulas that may use its definitions."""
    writer = _Writer(hybrid, more)
    return "".join(f"{line}\n" for line in writer.lines()), writer.text
