"""Writes a query as the SMT2 text that its certificate is about."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ._graph import LIST, VARIABLE, declaration, declaration_order, free_variables
from ._native import Node
from ._warning import warn

#: Words with a meaning of their own where a variable could stand, and the names of flows.
_RESERVED = re.compile(
    r"true|false|pi|and|or|let|as|forall|exists|integral|flow_\d+|_|Real|Int|Bool|Binary"
)

#: The words of SMT2 in a reader's messages, and Python's for them.
_WORDS = {
    r", as in \(=> integral conclusion\)": ", as in `run.implies(...)`",
    r"\ban integral\b": "a run",
    r"\bintegral": "run",
    r"\ba forall_t\b": "an `always`",
    r"\bforall_t\b": "`always`",
    r"`ite`": "`where`",
    r"\ban input\b": "a signal",
}

#: A longer name is cut short.
_LONGEST_NAME = 60


@dataclass(frozen=True)
class System:
    """A system of ODEs. Formulas refer to it by the leaf `name`."""

    states: tuple[Node, ...]
    rates: tuple[Node, ...]

    @cached_property
    def name(self) -> Node:
        return Node(f"@{Node(LIST, self.states + self.rates).key:x}")

    def parameters(self) -> list[Node]:
        return [own for own in free_variables(Node(LIST, self.rates)) if own not in self.states]


@dataclass(frozen=True)
class Script:
    text: str
    #: The symbol of each free variable, in the order in which they were made.
    symbols: dict[Node, str]
    #: That of each state of a flow.
    states: dict[Node, str]
    #: For each line, what the caller gave that it comes from.
    sources: list[str]

    def explain(self, message: str) -> str:
        """A reader's message, in the terms of the caller, who has not seen the text."""
        found = re.match(r"(?:line )?(\d+):\d+: (.*)", message, re.DOTALL)
        if not found or int(found[1]) > len(self.sources):
            return message
        cause = found[2]
        for ours, theirs in _WORDS.items():
            cause = re.sub(ours, theirs, cause)
        return f"in {self.sources[int(found[1]) - 1]}: {cause}"


def _symbols(variables: list[Node]) -> dict[str, str]:
    """A plain symbol for each variable, as near to its name as is safe."""
    symbols: dict[str, str] = {}
    counts: dict[str, int] = {}
    for node in sorted(variables, key=declaration_order):
        stem = re.sub(r"[^A-Za-z0-9_]", "_", declaration(node).name[:_LONGEST_NAME])
        if not stem or stem[0].isdigit() or _RESERVED.fullmatch(stem):
            stem = f"v_{stem}"
        counts[stem] = counts.get(stem, 0) + 1
        # No stem has a dot, so these are all new.
        symbols[node.head] = f"{stem}.{counts[stem]}" if counts[stem] > 1 else stem
    return symbols


def _warn_of_twins(variables: list[Node]) -> None:
    """Warns where the same line of a program has made a variable in each of two processes."""
    seen: dict[tuple[int, str], str] = {}
    for own in map(declaration, variables):
        if not own.run and seen.setdefault((own.id, own.name), own.origin) != own.origin:
            warn(
                f"there are two variables {own.name}, made in different processes; if they are "
                f"meant to be one, make it once and pass it to the other process"
            )


def _declare(node: Node, symbol: str) -> list[str]:
    sort, lower, upper = declaration(node)[2:5]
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
    variables = everything.starting_with(VARIABLE, True)
    _warn_of_twins(variables)
    symbols = _symbols(variables)
    symbols |= {system.name.head: f"flow_{count}" for count, system in enumerate(systems, 1)}

    def text(node: Node) -> str:
        leaves = [*node.starting_with(VARIABLE, True), *(system.name for system in systems)]
        return node.text({leaf.head: symbols[leaf.head] for leaf in leaves})

    free = {node: symbols[node.head] for node in free_variables(Node(LIST, roots))}
    commands = [("the precision", f"(set-option :precision {precision!r})")]
    for node, symbol in free.items():
        source = f"the variable {declaration(node).name}"
        commands += [(source, line) for line in _declare(node, symbol)]
    for system in systems:
        pairs = zip(system.states, system.rates, strict=True)
        equations = "".join(f"\n  (= d/dt[{text(state)}] {text(rate)})" for state, rate in pairs)
        source = f"the Flow of {', '.join(declaration(own).name for own in system.states)}"
        commands.append((source, f"(define-ode {symbols[system.name.head]} ({equations}))"))
    for count, (command, node) in enumerate(statements, 1):
        source = f"formula {count}" if command == "assert" else "the objective"
        commands.append((source, f"({command} {text(node)})"))
    commands.append(("the problem", "(check-sat)"))
    sources = [source for source, own in commands for _ in range(own.count("\n") + 1)]
    states = {own: symbols[own.head] for system in systems for own in system.states}
    return Script("".join(f"{own}\n" for _, own in commands), free, states, sources)
