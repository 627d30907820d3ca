"""Terms and formulas. They mean just what is written: nothing is simplified."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeAlias, overload

from . import _calculus, _graph, _runs
from ._algebra import RELATIONS, tidy
from ._native import Node
from ._script import System

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

#: A NumPy array of terms or of formulas.
Array: TypeAlias = "NDArray[np.object_]"
Number: TypeAlias = "int | float | Fraction"
Operand: TypeAlias = "Term | Number"

NO_TRUTH = (
    "a formula is neither true nor false until it is solved. Write `(0 <= x) & (x <= 1)` for "
    "`0 <= x <= 1`, and `&`, `|` and `~` for `and`, `or` and `not`. For `min`, `max` and "
    "NumPy's choices, use deltacert's `minimum`, `maximum`, `clip`, `where`, `all_of` and "
    "`any_of`. To compare arrays that do not come from `reals`, use `each(operator.le, a, b)`"
)


def each(function: Callable[..., Any], *arguments: object) -> Array:
    """Applies a function to each element, with NumPy's broadcasting."""
    import numpy as np

    from ._arrays import Terms

    arrays = [np.asarray(own, dtype=object) for own in arguments]
    results = np.asarray(np.frompyfunc(function, len(arrays), 1)(*arrays), dtype=object)
    return results.view(Terms) if all(isinstance(x, Term) for x in results.flat) else results


def is_array(value: object) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0


def leaves(values: object) -> Iterator[Any]:
    """The elements of nested sequences, arrays and generators."""
    if isinstance(values, Mapping):
        raise TypeError("expected a sequence, not a dict, whose values would be lost")
    if isinstance(values, Iterable) and not isinstance(values, str | bytes):
        for value in getattr(values, "flat", values):
            yield from leaves(value)
    else:
        yield values


def node_of(value: object) -> Node:
    if isinstance(value, Term):
        return value._node
    if type(value) is float and math.isfinite(value):
        return _graph.double(value)
    if (known := _graph.exact(value)) is None:
        hint = "; take one entry, as in `outputs[0]`" * is_array(value)
        raise TypeError(f"expected a term or a number, not {type(value).__name__}{hint}")
    return _graph.number(known)


def _named(node: Node) -> str:
    variables = node.starting_with(_graph.VARIABLE, True)
    names = {own.head: _graph.declaration(own).name for own in variables}
    numerals = (own for own in node.parts(True) if _graph.value_of(own) and _graph.is_double(own))
    return node.text(names | {own.head: own.head[:-1] for own in numerals})


def _operator(head: str, reflected: bool = False) -> Callable[[Term, object], Any]:
    def apply(self: Term, other: object) -> Any:
        if is_array(other):
            return each(apply, self, other)
        if head in RELATIONS and (sign := _graph.infinity(other)):
            return truth(RELATIONS[head][1 - sign])
        if not isinstance(other, Term) and _graph.exact(other) is None:
            if head in ("=", "distinct") and isinstance(other, str | Formula | complex):
                raise TypeError(f"a term cannot be compared with a {type(other).__name__}")
            return NotImplemented
        node = Node(head, [self._node, node_of(other)][:: -1 if reflected else 1])
        return Formula(node) if head in RELATIONS else Term(node)

    return apply


def _refusal(advice: str) -> Callable[..., Any]:
    def refuse(*_: object) -> Any:
        raise TypeError(advice)

    return refuse


def _method(head: str) -> Callable[[Term], Term]:
    return lambda self: Term(Node(head, [self._node]))


class Term:
    """A real or integer quantity. A float stands for exactly that double."""

    __slots__ = ("_node",)

    # NumPy leaves its operators to ours, which never take a formula for a truth value.
    __array_priority__ = 1000

    def __init__(self, value: Operand | Node) -> None:
        self._node: Node = value if isinstance(value, Node) else node_of(value)

    __add__, __radd__ = _operator("+"), _operator("+", True)
    __sub__, __rsub__ = _operator("-"), _operator("-", True)
    __mul__, __rmul__ = _operator("*"), _operator("*", True)
    __truediv__, __rtruediv__ = _operator("/"), _operator("/", True)
    __pow__, __rpow__ = _operator("^"), _operator("^", True)
    __lt__, __le__ = _operator("<"), _operator("<=")
    __gt__, __ge__ = _operator(">"), _operator(">=")
    __eq__, __ne__ = _operator("="), _operator("distinct")
    __neg__, __abs__ = _method("-"), _method("abs")

    __xor__ = __rxor__ = _refusal("a power is written `**`, not `^`")
    __float__ = _refusal("a term is no float; use `deltacert.sin` for `math.sin`, and so on")
    __and__ = __rand__ = __or__ = __ror__ = _refusal(
        "`&` and `|` bind more tightly than a comparison, so write `(0 <= x) & (x <= 1)`"
    )

    # NumPy's functions call these on the elements of an array.
    sqrt, exp, log = _method("sqrt"), _method("exp"), _method("log")
    sin, cos, tan = _method("sin"), _method("cos"), _method("tan")
    arcsin, arccos, arctan = _method("asin"), _method("acos"), _method("atan")
    sinh, cosh, tanh = _method("sinh"), _method("cosh"), _method("tanh")

    def __pos__(self) -> Term:
        return self

    def __hash__(self) -> int:
        return hash(self._node)

    def __bool__(self) -> bool:
        raise TypeError("a term is neither true nor false")

    def __repr__(self) -> str:
        return _named(self._node)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore_term, (_graph.flatten(self._node),)

    @overload
    def diff(self, variables: Term) -> Term: ...
    @overload
    def diff(self, variables: Iterable[Term]) -> Array: ...
    def diff(self, variables: Term | Iterable[Term]) -> Term | Array:
        """The derivative by a variable, or an array of those by several."""
        if not isinstance(variables, Term):
            return each(self.diff, variables)
        return Term(tidy(_calculus.derivative(self._node, variable_node(variables))))

    def subs(self, images: Mapping[Term, Operand]) -> Term:
        """The term with some variables replaced, all at once."""
        nodes = {variable_node(old): node_of(new) for old, new in images.items()}
        return Term(_graph.substitute(self._node, nodes))


class Formula:
    """A statement about terms. `&`, `|` and `~` combine formulas."""

    __slots__ = ("_node", "_systems")

    def __init__(self, node: Node, systems: Iterable[System] = ()) -> None:
        self._node, self._systems = node, tuple(dict.fromkeys(systems))

    def __and__(self, other: Formula | bool) -> Formula:
        return connect("and", [self, other])

    def __or__(self, other: Formula | bool) -> Formula:
        return connect("or", [self, other])

    __rand__, __ror__ = __and__, __or__

    def __invert__(self) -> Formula:
        """The negation. The runs in a formula stay: it is what is said of them that is denied."""
        return Formula(
            _runs.negation(self._node) if self._systems else Node("not", [self._node]),
            self._systems,
        )

    def implies(self, conclusion: Formula | bool) -> Formula:
        whole = connect("=>", [self, conclusion])
        if not self._systems:
            return whole
        return Formula(_runs.implication(*whole._node.arguments), whole._systems)

    def __eq__(self, other: object) -> Formula:  # type: ignore[override]
        return connect("=", [self, other])

    def __ne__(self, other: object) -> Formula:  # type: ignore[override]
        return connect("distinct", [self, other])

    def __hash__(self) -> int:
        return hash(self._node)

    def __bool__(self) -> bool:
        raise TypeError(NO_TRUTH)

    def __repr__(self) -> str:
        return _named(self._node)

    def __reduce__(self) -> tuple[Any, ...]:
        lists = [[own.name, *own.states, *own.rates] for own in self._systems]
        whole = Node(_graph.LIST, [self._node, *(Node(_graph.LIST, own) for own in lists)])
        return _restore_formula, (_graph.flatten(whole),)


def _restore_term(table: _graph.Table) -> Term:
    return Term(_graph.unflatten(table))


def _restore_formula(table: _graph.Table) -> Formula:
    node, *lists = _graph.unflatten(table).arguments
    systems, renamed = [], {}
    for name, *rest in (own.arguments for own in lists):
        systems.append(System(tuple(rest[: len(rest) // 2]), tuple(rest[len(rest) // 2 :])))
        renamed[name] = systems[-1].name
    for part in node.parts(True) if systems else []:
        if any(own in renamed for own in part.arguments):
            renamed[part] = Node(part.head, [renamed.get(own, own) for own in part.arguments])
    return Formula(renamed.get(node, node), systems)


def truth(value: bool) -> Formula:
    return Formula(_graph.TRUE if value else _graph.FALSE)


def formula_of(value: object) -> Formula:
    if isinstance(value, bool):
        return truth(value)
    if not isinstance(value, Formula):
        raise TypeError(f"expected a formula, not {type(value).__name__}")
    return value


def connect(connective: str, parts: Iterable[object]) -> Formula:
    formulas = [formula_of(part) for part in parts]
    if not formulas:
        return truth(connective == "and")
    systems = (system for own in formulas for system in own._systems)
    return Formula(Node(connective, [own._node for own in formulas]), systems)


def variable_node(value: object) -> Node:
    if not isinstance(value, Term | Formula) or not _graph.is_variable(value._node):
        kind = "a compound one" if isinstance(value, Term | Formula) else type(value).__name__
        raise TypeError(f"expected a variable, not {kind}")
    return value._node
