"""Formulas as a model needs them: with `where` taken apart, and with negations at the leaves."""

from collections.abc import Iterable
from fractions import Fraction

from ._graph import FALSE, LIST, TRUE, is_scope, number
from ._native import Node

COMPARISONS = ("<", "<=", "=", ">=", ">")
_OPPOSITES = {"<": ">=", "<=": ">", ">=": "<", ">": "<=", "=": "distinct", "distinct": "="}
_FORMULAS = (*_OPPOSITES, "and", "or", "not", "=>", "true", "false")

#: Each `where` doubles the cases of a term, and each case of a control is a jump of its own.
_MOST_CASES = 256


def gate(connective: str, parts: Iterable[Node]) -> Node:
    """A flat conjunction or disjunction."""
    unit, zero = (TRUE, FALSE) if connective == "and" else (FALSE, TRUE)
    flat = (
        own for part in parts for own in (part.arguments if part.head == connective else [part])
    )
    kept = list(dict.fromkeys(own for own in flat if own != unit))
    if zero in kept or len(kept) < 2:
        return zero if zero in kept else kept[0] if kept else unit
    return Node(connective, kept)


def _replace(root: Node, old: Node, new: Node) -> Node:
    changed = {old: new}
    for part in root.parts(False):
        if part != old and any(own in changed for own in part.arguments):
            changed[part] = Node(part.head, [changed.get(own, own) for own in part.arguments])
    return changed.get(root, root)


def cases(terms: Iterable[Node]) -> list[tuple[Node, list[Node]]]:
    """Conditions that cover all states, each with what the terms are there, without `where`."""
    done, pending = [], [(TRUE, Node(LIST, list(terms)))]
    while pending:
        condition, whole = pending.pop()
        choice = next(iter(whole.starting_with("ite", False)), None)
        if choice is None:
            done.append((condition, whole.arguments))
            continue
        test = choice.arguments[0]
        for holds in (False, True):
            rest = whole
            while same := [
                p for p in rest.parts(False) if p.head == "ite" and p.arguments[0] == test
            ]:
                rest = _replace(rest, same[0], same[0].arguments[2 - holds])
            pending.append((gate("and", [condition, normal(test, holds)]), rest))
        if len(done) + len(pending) > _MOST_CASES:
            raise ValueError(
                f"`where` makes more than {_MOST_CASES} cases here; use `minimum`, `maximum` or "
                f"`clip` where they say the same"
            )
    return done


def _comparison(head: str, a: Node, b: Node, margin: Fraction) -> Node:
    if head == "distinct":
        return gate("or", [_comparison(own, a, b, margin) for own in ("<", ">")])
    if margin and head != "=":
        b = Node("-" if head.startswith("<") else "+", [b, number(margin)])
    return Node(head, [a, b])


def normal(root: Node, holds: bool = True, margin: Fraction = Fraction(0)) -> Node:
    """That a formula is true, or false, by `and`, `or` and comparisons that hold with a margin."""
    forms: dict[tuple[Node, bool], Node] = {}
    pending = [(root, holds)]
    while pending:
        node, value = wanted = pending[-1]
        head, parts = node.head, node.arguments
        if is_scope(node) or head not in _FORMULAS:
            raise ValueError("a system's formulas have no quantifier, run or Boolean variable")
        if head in ("=", "distinct") and parts[0].head in _FORMULAS:
            a, b = parts[0], parts[1] if head == "=" else Node("not", parts[1:])
            head, parts = "and", [Node("=>", [a, b]), Node("=>", [b, a])]
        if head in _OPPOSITES:
            how = head if value else _OPPOSITES[head]
            options = [[own, _comparison(how, a, b, margin)] for own, (a, b) in cases(parts)]
            forms[wanted] = gate("or", (gate("and", own) for own in options))
        else:
            is_denied = head in ("not", "=>")
            needs = [(own, value != (is_denied and at == 0)) for at, own in enumerate(parts)]
            if missing := [own for own in needs if own not in forms]:
                pending += missing
                continue
            is_conjunction = (head in ("and", "true")) == value
            forms[wanted] = gate("and" if is_conjunction else "or", (forms[own] for own in needs))
        pending.pop()
    return forms[root, holds]
