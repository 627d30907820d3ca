"""Formulas that speak of runs.

A run is a given: it says what its end variables are, and a formula goes on to claim something of
those. So negation passes over it, and a `forall` takes it as a premise.
"""

from collections.abc import Iterable, Sequence

from ._graph import (
    LIST,
    TRUE,
    VARIABLE,
    bound_by,
    declaration,
    free_variables,
    half_ranges,
    is_scope,
    quantify,
)
from ._native import Node
from ._warning import warn


def is_run(node: Node) -> bool:
    """A run is the conjunction of an integral and of the equations of its own variables."""
    if node.head != "and" or (first := node.arguments[0]).head != "=":
        return False
    return first.arguments[1].head == "integral"


def ends(run: Node) -> list[Node]:
    return run.arguments[0].arguments[0].arguments


def mark(run: Node) -> str:
    return declaration(ends(run)[0]).run


def runs_in(root: Node, enters_scopes: bool = False) -> list[Node]:
    return list(filter(is_run, root.parts(enters_scopes)))


def _marks(node: Node) -> set[str]:
    return {declaration(own).run for own in node.starting_with(VARIABLE, True)}


def _gate(connective: str, parts: Sequence[Node]) -> Node:
    return parts[0] if len(parts) == 1 else Node(connective, parts) if parts else TRUE


def _operands(connective: str, root: Node) -> list[Node]:
    """The parts of a chain of one connective. A run is not taken apart."""
    found: dict[Node, None] = {}
    pending = [root]
    while pending:
        node = pending.pop()
        if node.head == connective and not is_run(node):
            pending.extend(reversed(node.arguments))
        else:
            found[node] = None
    return list(found)


def _split(root: Node) -> tuple[list[Node], list[Node]]:
    """The runs of a conjunction, and what it claims beside them."""
    parts = _operands("and", root)
    return list(filter(is_run, parts)), [own for own in parts if not is_run(own)]


def negation(node: Node) -> Node:
    """Denies the claims of a formula, and keeps their runs. Only a run alone is itself denied."""
    if is_run(node) or not runs_in(node, True):
        return Node("not", [node])
    match node.head, node.arguments:
        case "not", [inner]:
            return inner
        case "=>", [premise, conclusion]:
            return Node("and", [premise, negation(conclusion)])
        case "or", _:
            return _gate("and", [negation(own) for own in _operands("or", node)])
        case "and", _ if (parts := _split(node))[1]:
            return _gate("and", [*parts[0], _gate("or", [negation(own) for own in parts[1]])])
        case "exists", [_, body]:
            return universal(bound_by(node), negation(body))
    return Node("not", [node])


def implication(premise: Node, conclusion: Node) -> Node:
    runs, claims = _split(premise)
    if not runs_in(premise):
        return Node("=>", [premise, conclusion])
    options = [*map(negation, claims), conclusion]
    return _gate("and", [*runs, _gate("or", options)])


def _needed(claim: Node, runs: list[Node]) -> list[Node]:
    """The runs whose variables a claim has, and those that they start from. Or else all."""
    marks, needed = _marks(claim), list[Node]()
    while more := [run for run in runs if mark(run) in marks and run not in needed]:
        needed += more
        marks |= _marks(Node(LIST, more))
    return [run for run in runs if run in needed] or runs


def _with_premises(node: Node) -> Node:
    """The formula for all its runs, and not for some."""
    if not runs_in(node):
        return node
    match node.head, node.arguments:
        case "=>", [premise, conclusion]:
            return Node("=>", [premise, _with_premises(conclusion)])
        case "or", _:
            return _gate("or", [_with_premises(own) for own in _operands("or", node)])
        case "and", _ if (parts := _split(node))[1]:
            groups: dict[Node, list[Node]] = {}
            for claim in parts[1]:
                premise = _gate("and", _needed(claim, parts[0]))
                groups.setdefault(premise, []).append(_with_premises(claim))
            claims = [Node("=>", [premise, _gate("and", own)]) for premise, own in groups.items()]
            return _gate("and", claims)
    return node


def universal(bound: Sequence[Node], body: Node) -> Node:
    """A `forall`, which binds the variables of the runs in its body too.

    Where the caller binds the ends of a run, its ranged start or time is left for the solver to
    choose, unless the caller binds that as well.
    """
    variables = list(bound)
    for run in runs_in(body):
        is_by_hand = any(end in bound for end in ends(run))
        for node in free_variables(run):
            own = declaration(node)
            if own.run == mark(run) and not (is_by_hand and own.lower != own.upper):
                variables.append(node)
    limits = half_ranges(variables[len(bound) :])
    claim = _with_premises(body)
    return quantify(
        "forall", variables, Node("=>", [_gate("and", limits), claim]) if limits else claim
    )


def _tied(runs: Iterable[Node], parts: Iterable[Node]) -> set[Node]:
    """The variables that an equation sets equal to one of a run's, or that a start is made of."""
    tied = {own for run in runs for own in free_variables(run)}
    for part in parts:
        sides = part.arguments if part.head == "=" else []
        if all(own.head.startswith(VARIABLE) for own in sides) and _marks(Node(LIST, sides)) - {""}:
            tied.update(sides)
    return tied


def require_runs(roots: Sequence[Node], states: set[Node], parameters: Sequence[Node]) -> None:
    """Refuses a variable that seems to belong to a run, but that nothing ties to one."""
    whole = Node(LIST, roots)
    free = free_variables(Node(LIST, [whole, *parameters]))
    runs = runs_in(whole, True)
    marks, tied = set(map(mark, runs)), _tied(runs, whole.parts(False) if states else [])
    if runs and any(own.head == "not" and is_run(own.arguments[0]) for own in whole.parts(False)):
        warn("`~run` only says that `run.end` is not where the run ends, which can always hold")
    scopes = filter(is_scope, whole.parts(True) if runs and whole.scopes else [])
    hidden = {own for scope in scopes for own in bound_by(scope)}
    outside = set(map(mark, runs_in(whole)))
    for node in free:
        own = declaration(node)
        if own.run and own.run not in (outside if node in hidden else marks) and own.lower is None:
            raise ValueError(
                f"{own.name} belongs to a run that is not among the formulas, so it could have any "
                f"value; pass the run too"
            )
        if node in states and node not in tied:
            raise ValueError(
                f"{own.name} is the state of a flow, which has no one value; outside the flow and "
                f"`always`, write `run.start` or `run.end`"
            )
    for scope in filter(is_scope, whole.parts(True) if runs and whole.scopes else []):
        bound, inside = set(bound_by(scope)), set(map(mark, runs_in(scope, True)))
        for run in (own for own in runs if bound and mark(own) not in inside):
            if bound & set(free_variables(run)) and set(ends(run)) & set(free_variables(scope)):
                raise ValueError(
                    f"a {scope.head} binds what a run starts from and speaks of its end, but the "
                    f"run stands outside it; write `run.implies(...)` in its body"
                )
