"""Writes a query as the SMT2 text that its certificate is about."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ._graph import LIST, VARIABLE, declaration, free_variables
from ._native import Node

#: Words with a meaning of their own where a variable could stand, and the names of flows.
_RESERVED = re.compile(
    r"true|false|pi|and|or|let|as|forall|exists|integral|flow_\d+|_|Real|Int|Bool|Binary"
)

#: A longer name is cut short.
_LONGEST_NAME = 60


@dataclass(frozen=True)
class System:
    """A system of ODEs. Formulas refer to it by the leaf `name`."""

    name: Node
    states: tuple[Node, ...]
    rates: tuple[Node, ...]

    def parameters(self) -> list[Node]:
        return [own for own in free_variables(Node(LIST, self.rates)) if own not in self.states]


@dataclass(frozen=True)
class Script:
    text: str
    #: The symbol of each free variable, in the order in which they were made.
    symbols: dict[Node, str]


def _symbols(variables: list[Node]) -> dict[str, str]:
    """A plain symbol for each variable, as near to its name as is safe."""
    symbols: dict[str, str] = {}
    counts: dict[str, int] = {}
    for node in sorted(variables, key=lambda own: declaration(own).id):
        stem = re.sub(r"[^A-Za-z0-9_]", "_", declaration(node).name[:_LONGEST_NAME])
        if not stem or stem[0].isdigit() or _RESERVED.fullmatch(stem):
            stem = f"v_{stem}"
        counts[stem] = counts.get(stem, 0) + 1
        # No stem has a dot, so these are all new.
        symbols[node.head] = f"{stem}.{counts[stem]}" if counts[stem] > 1 else stem
    return symbols


def _declare(node: Node, symbol: str) -> list[str]:
    _, _, sort, lower, upper = declaration(node)
    ends = f" [{lower}, {upper}]" if lower and upper else ""
    if sort == "Input":
        return [f"(declare-input {symbol} Real{ends})"]
    bounds = [
        f"(assert ({how} {symbol} {end}))" for how, end in ((">=", lower), ("<=", upper)) if end
    ]
    return [f"(declare-const {symbol} {sort}{ends})", *([] if ends else bounds)]


def write(
    assertions: Sequence[Node],
    precision: float,
    *,
    objective: tuple[str, Node] | None = None,
    systems: Sequence[System] = (),
    declared: Sequence[Node] = (),
) -> Script:
    """`objective` is a command and its term. The variables `declared` need not occur."""
    statements = [*(("assert", own) for own in assertions), *([objective] if objective else [])]
    roots = [*(node for _, node in statements), *declared]
    roots += [parameter for system in systems for parameter in system.parameters()]
    everything = Node(LIST, [*roots, *(state for system in systems for state in system.states)])
    symbols = _symbols(everything.starting_with(VARIABLE, True))
    symbols |= {system.name.head: f"flow_{count}" for count, system in enumerate(systems, 1)}

    def text(node: Node) -> str:
        leaves = [*node.starting_with(VARIABLE, True), *(system.name for system in systems)]
        return node.text({leaf.head: symbols[leaf.head] for leaf in leaves})

    free = {node: symbols[node.head] for node in free_variables(Node(LIST, roots))}
    lines = [f"(set-option :precision {precision!r})"]
    lines += [line for node, symbol in free.items() for line in _declare(node, symbol)]
    for system in systems:
        pairs = zip(system.states, system.rates, strict=True)
        equations = "".join(f"\n  (= d/dt[{text(state)}] {text(rate)})" for state, rate in pairs)
        lines.append(f"(define-ode {symbols[system.name.head]} ({equations}))")
    lines += [f"({command} {text(node)})" for command, node in statements]
    return Script("\n".join([*lines, "(check-sat)\n"]), free)
