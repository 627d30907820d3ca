"""Terms and formulas in the notation of `.drh`, and in Python's."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from fractions import Fraction

from ._graph import LIST, is_double, is_variable, value_of
from ._hybrid import PRIME, name_of
from ._logic import COMPARISONS
from ._native import Node

#: How tightly the outermost operator of a text binds.
_LOGIC, _COMPARISON, _SUM, _PRODUCT, _POWER, _WHOLE = range(6)
_LEVELS = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT}
_CONNECTIVES = {"and": " & ", "or": " | ", "=": " == ", "distinct": " != "}

#: A term that is used twice gets a name if its text is longer than the first, and any other if it
#: is nested more deeply than the second.
_LONGEST_REPEATED, _DEEPEST = 60, 500


def decimal(value: Fraction) -> str:
    """Exactly: as a decimal if there is one, and otherwise as a quotient."""
    places = next((n for n in range(40) if 10**n % value.denominator == 0), None)
    if places is None:
        return f"{value.numerator}/{value.denominator}"
    digits = str(abs(int(value * 10**places))).rjust(places + 1, "0")
    return "-" * (value < 0) + (f"{digits[:-places]}.{digits[-places:]}" if places else digits)


#: In a longer sum, a double times a term is written on the spot, which a network needs for speed.
_LONG_SUM = 8

#: For each node, its operands. Those of a long sum each come with the text of its weight, if any.
_Operands = dict[Node, list[tuple[str, Node]]]


def _weighted(summand: Node) -> tuple[str, Node]:
    if summand.head == "*" and len(factors := summand.arguments) == 2:
        weight = factors[0].head
        if weight[-1:] == "d" and weight.lstrip("-")[0].isdigit() and "x" not in weight:
            return weight, factors[1]
    return "", summand


def _operands(root: Node) -> _Operands:
    """Each node comes after its operands."""
    done: _Operands = {}
    pending: list[tuple[Node, list[tuple[str, Node]] | None]] = [(root, None)]
    while pending:
        node, own = pending.pop()
        if own is not None:
            done[node] = own
        elif node not in done:
            parts = node.arguments
            is_long = node.head == "+" and len(parts) > _LONG_SUM
            own = list(map(_weighted, parts)) if is_long else [("", part) for part in parts]
            pending.append((node, own))
            pending += [(part, None) for _, part in reversed(own) if part not in done]
    return done


class Printer:
    """Writes `.drh`. Long parts that the `roots` repeat become `definitions`."""

    def __init__(
        self, roots: Iterable[Node], symbol: Callable[[Node], str], prefix: str | None
    ) -> None:
        whole = Node(LIST, list(roots))
        operands = _operands(whole)
        uses = Counter(own for _, own in operands.pop(whole))
        for part, own in reversed(operands.items()):
            is_written_out = part.head in (LIST, "and", "or", *COMPARISONS)
            uses.update([x for _, x in own] * (min(uses[part], 2) if is_written_out else 1))
        self.definitions: list[tuple[str, str]] = []
        self._symbol = symbol
        self._texts: dict[Node, tuple[str, int]] = {}
        depths: dict[Node, int] = {}
        for part, own in operands.items():
            is_weighted = any(weight for weight, _ in own)
            text, level = self._texts[part] = self._sum(own) if is_weighted else self._write(part)
            depths[part] = 1 + max((depths[x] for _, x in own), default=0)
            is_repeated = uses[part] > 1 and len(text) > _LONGEST_REPEATED
            if prefix and level > _COMPARISON and (is_repeated or depths[part] > _DEEPEST):
                name = f"{prefix}{len(self.definitions) + 1}"
                self.definitions.append((name, f"({text})"))
                self._texts[part], depths[part] = (name, _WHOLE), 0

    def __call__(self, node: Node, least: int = _LOGIC) -> str:
        text, level = self._texts[node]
        return f"({text})" if level < least else text

    def formula(self, node: Node) -> str:
        return self(node, _WHOLE)

    def _sum(self, summands: list[tuple[str, Node]]) -> tuple[str, int]:
        texts = (
            f"{weight}*{self(own, _POWER)}" if weight else self(own, _PRODUCT)
            for weight, own in summands
        )
        return " + ".join(texts), _SUM

    def _numeral(self, node: Node, value: Fraction) -> str:
        return node.head if is_double(node) else decimal(value)

    def _write(self, node: Node) -> tuple[str, int]:
        head, parts = node.head, node.arguments
        if is_variable(node):
            return self._symbol(node), _WHOLE
        if (value := value_of(node)) is not None:
            text = self._numeral(node, value)
            return text, _PRODUCT if value < 0 or "/" in text else _WHOLE
        match head, parts:
            case "pi", _:
                return "acos(-1)", _WHOLE
            case _, []:
                return head, _WHOLE
            case _, [own] if head == PRIME:
                return self(own) + PRIME, _WHOLE
            case "-", [own]:
                return "-" + self(own, _POWER), _PRODUCT
            case "^", [base, exponent]:
                return f"{self(base, _WHOLE)}^{self(exponent, _WHOLE)}", _POWER
            case _, [first, *rest] if head in _LEVELS:
                level = _LEVELS[head]
                texts = [self(first, level), *(self(own, level + 1) for own in rest)]
                return (f" {head} " if level == _SUM else head).join(texts), level
            case _, [a, b] if head in COMPARISONS:
                return f"{self(a)} {head} {self(b)}", _COMPARISON
            case (("and" | "or" | "not"), _):
                return " ".join([head, *map(self.formula, parts)]), _LOGIC
        return f"{head}({', '.join(map(self, parts))})", _WHOLE


class _Spoken(Printer):
    def _numeral(self, node: Node, value: Fraction) -> str:
        return node.head[:-1] if is_double(node) else decimal(value)

    def _write(self, node: Node) -> tuple[str, int]:
        parts = node.arguments
        match node.head:
            case "pi":
                return "pi", _WHOLE
            case "not":
                return "~" + self.formula(parts[0]), _WHOLE
            case "=>":
                return f"{self.formula(parts[0])}.implies({self(parts[1])})", _WHOLE
            case "and" | "or":
                texts = (self(own) if own.head == node.head else self.formula(own) for own in parts)
                return _CONNECTIVES[node.head].join(texts), _LOGIC
            case "=" | "distinct":
                return _CONNECTIVES[node.head].join(self(own, _SUM) for own in parts), _COMPARISON
            case "ite":
                return f"where({', '.join(map(self, parts))})", _WHOLE
        return super()._write(node)


def spoken(node: Node) -> str:
    """About as the user typed it. Long parts that repeat are only named."""
    return _Spoken([node], name_of, "part_")(node)
