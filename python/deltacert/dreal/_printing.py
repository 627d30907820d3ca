"""dReal's two ways to print a term or a formula. Clients parse the first with SymPy."""

from collections.abc import Callable, Sequence
from fractions import Fraction

from .._algebra import RELATIONS, linear, split, tidy
from .._graph import bound_by, declaration, is_variable, value_of
from .._native import Node

Pieces = list[str | Node]

_INFIX = {own: own for own in [*RELATIONS, "*", "/", "and", "or"]} | {"=": "==", "distinct": "!="}


def numeral(value: Fraction | float) -> str:
    try:
        return f"{float(value):.17g}"
    except OverflowError:
        return str(round(value))


def _joined(opening: str, separator: str, parts: Sequence[Node]) -> Pieces:
    pieces: Pieces = [piece for part in parts for piece in (separator, part)]
    return [opening, *pieces[1:], ")"]


def _sum(node: Node) -> Pieces:
    constant, terms = linear(node)
    pieces: Pieces = ["(", numeral(constant)] if constant else ["("]
    for term, factor in terms.items():
        pieces.append(" - " if factor < 0 else " + " if len(pieces) > 1 else "")
        pieces += [term] if abs(factor) == 1 else [f"{numeral(abs(factor))} * ", term]
    return [*pieces, ")"]


def _infix(node: Node) -> Pieces:
    head, arguments = node.head, node.arguments
    match head, arguments:
        case "+", _:
            return _sum(node)
        case "*", [factor, _] if value_of(factor) is not None and split(node)[1].head == "*":
            return _joined("(", " * ", [factor, *split(node)[1].arguments])
        case "not", [a]:
            return ["!(", a, ")"]
        case "ite", [condition, a, b]:
            return ["(if ", condition, " then ", a, " else ", b, ")"]
        case "forall", [_, body]:
            return [
                f"forall({{{', '.join(declaration(own).name for own in bound_by(node))}}}. ",
                body,
                ")",
            ]
        case _, []:
            return [head.capitalize()]
        case _ if head in _INFIX:
            return _joined("(", f" {_INFIX[head]} ", arguments)
    return _joined("pow(" if head == "^" else f"{head}(", ", ", arguments)


def _prefix(node: Node) -> Pieces:
    if node.head == "forall":
        raise RuntimeError("ToPrefix does not support forall")
    return _joined(f"({node.head} ", " ", node.arguments) if node.arguments else [node.head]


def _print(root: Node, open_up: Callable[[Node], Pieces], negative: str) -> str:
    known: dict[Node, Pieces] = {}
    text: list[str] = []
    pending: Pieces = [root]
    while pending:
        piece = pending.pop()
        if isinstance(piece, str):
            text.append(piece)
            continue
        if piece not in known:
            node = tidy(piece)
            if (value := value_of(node)) is not None:
                known[piece] = [(negative if value < 0 else "{}").format(numeral(abs(value)))]
            else:
                known[piece] = (
                    [declaration(node).name] if is_variable(node) else open_up(node)[::-1]
                )
        pending += known[piece]
    return "".join(text)


def infix(node: Node) -> str:
    return _print(node, _infix, "-{}")


def prefix(node: Node) -> str:
    return _print(node, _prefix, "(- {})")
