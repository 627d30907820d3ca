"""dReal's Variable, Variables, Expression and Formula, on the shared graph."""

from __future__ import annotations

import enum
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, ClassVar, TypeVar

from .. import _algebra, _calculus, _graph
from .._algebra import RELATIONS, build, tidy
from .._native import Node
from ..terms import each
from . import _printing

_NO_TRUTH = (
    "a Formula is neither true nor false until it is solved. dReal takes each as true, so that "
    "`0 <= x <= 1` silently means `x <= 1`. Write And(0 <= x, x <= 1), and And, Or, Not, Min and "
    "Max for Python's and, or, not, min and max. For arrays, use np.greater(a, 0, dtype=object)"
)

_Kind = TypeVar("_Kind", bound="_Symbolic")


class _Symbolic:
    __slots__ = ("_node",)
    _node: Node

    # NumPy leaves its operators to ours, so that `np.float64(1) < x` is a formula.
    __array_priority__ = 1000

    @classmethod
    def _of(cls: type[_Kind], node: Node) -> _Kind:
        own = object.__new__(cls)
        own._node = node
        return own

    def __str__(self) -> str:
        return _printing.infix(self._node)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (type(self), _graph.flatten(self._node))


def _restore(kind: type[_Kind], table: _graph.Table) -> _Kind:
    return kind._of(_graph.unflatten(table))


def _is_bool(value: object) -> bool:
    return isinstance(value, Variable) and value.get_type() == Variable.Bool


def term_node(value: object) -> Node:
    if isinstance(value, _Arithmetic):
        if _is_bool(value):
            raise RuntimeError(f"the Bool variable {value} cannot be used as a number")
        return value._node
    if (known := _graph.exact(value)) is None:
        raise TypeError(
            f"expected an Expression, a Variable or a number, not {type(value).__name__}"
        )
    return _graph.number(known)


def formula_node(value: object) -> Node:
    if not isinstance(value, Formula | Variable):
        raise TypeError(f"expected a Formula or a Bool variable, not {type(value).__name__}")
    if isinstance(value, Variable) and not _is_bool(value):
        raise RuntimeError(f"the variable {value} is not Bool, so it cannot be used as a formula")
    return value._node


def variable_node(value: object) -> Node:
    if not isinstance(value, Variable):
        raise TypeError(f"expected a Variable, not {type(value).__name__}")
    return value._node


def implication(a: Node, b: Node) -> Node:
    return build("or", [build("not", [a]), b])


def equivalence(a: Node, b: Node, holds: bool = True) -> Node:
    both = _graph.TRUE if a == b else build("and", [implication(a, b), implication(b, a)])
    return both if holds else build("not", [both])


def _operator(head: str, reflected: bool = False) -> Callable[[_Arithmetic, object], Any]:
    def apply(self: _Arithmetic, other: Any) -> Any:
        if getattr(other, "ndim", 0) > 0:
            is_scalar = other.size == 1 and not reflected
            return apply(self, other.item()) if is_scalar else each(apply, self, other)
        if head in ("=", "distinct") and _is_bool(self) and isinstance(other, Formula | Variable):
            return Formula._of(equivalence(self._node, formula_node(other), head == "="))
        if head in RELATIONS and (sign := _graph.infinity(other)):
            return Formula.TRUE() if RELATIONS[head][1 - sign] else Formula.FALSE()
        if isinstance(other, _Arithmetic):
            operand = term_node(other)
        elif (value := _graph.exact(other)) is not None:
            operand = _graph.number(value)
        else:
            return NotImplemented
        node = build(head, [operand, term_node(self)] if reflected else [term_node(self), operand])
        return Formula._of(node) if head in RELATIONS else Expression._of(node)

    return apply


class _Arithmetic(_Symbolic):
    __slots__ = ()

    __add__, __radd__ = _operator("+"), _operator("+", True)
    __sub__, __rsub__ = _operator("-"), _operator("-", True)
    __mul__, __rmul__ = _operator("*"), _operator("*", True)
    __truediv__, __rtruediv__ = _operator("/"), _operator("/", True)
    __pow__, __rpow__ = _operator("^"), _operator("^", True)
    __lt__, __le__ = _operator("<"), _operator("<=")
    __gt__, __ge__ = _operator(">"), _operator(">=")
    __eq__, __ne__ = _operator("="), _operator("distinct")
    __hash__: ClassVar[Any] = None

    def __pos__(self) -> Expression:
        return Expression._of(term_node(self))

    def __neg__(self) -> Expression:
        return Expression._of(_algebra.negate(term_node(self)))

    def __abs__(self) -> Expression:
        return Expression._of(build("abs", [term_node(self)]))


class Variable(_Arithmetic):
    """An unknown. Each is unlike all others, whatever its name."""

    __slots__ = ()

    class Type(enum.IntEnum):
        Real, Int, Binary, Bool = 0, 1, 2, 3

    Real, Int, Binary, Bool = Type.Real, Type.Int, Type.Binary, Type.Bool

    def __init__(self, name: str, type: Type = Type.Real) -> None:
        if not isinstance(type, Variable.Type):
            raise TypeError("the type must be Variable.Real, .Int, .Binary or .Bool")
        self._node = _graph.variable(name, type.name)

    def get_id(self) -> int:
        return _graph.declaration(self._node).id

    def get_type(self) -> Type:
        return Variable.Type[_graph.declaration(self._node).sort]

    def __hash__(self) -> int:
        return self.get_id()

    def __repr__(self) -> str:
        return f"Variable({str(self)!r})"


def _point(values: Mapping[Variable, float] | None) -> dict[Node, float]:
    return {variable_node(variable): float(value) for variable, value in (values or {}).items()}


def _substitute(node: Node, arguments: tuple[Any, ...]) -> Node:
    if len(arguments) == 2 and isinstance(arguments[0], Variable):
        arguments = ({arguments[0]: arguments[1]},)
    if not 1 <= len(arguments) <= 2 or not all(isinstance(own, Mapping) for own in arguments):
        raise TypeError("Substitute takes a Variable and its image, or one or two dicts of those")
    images = {
        variable_node(old): formula_node(new) if _is_bool(old) else term_node(new)
        for own in arguments
        for old, new in own.items()
    }
    return _graph.substitute(node, images, build)


class Expression(_Arithmetic):
    """A real quantity. It never changes: `e += y` makes a new one."""

    __slots__ = ()

    def __init__(self, value: object = 0) -> None:
        self._node = term_node(value)

    def Evaluate(self, values: Mapping[Variable, float] | None = None) -> float:
        return _calculus.evaluate(tidy(self._node), _point(values))

    def EvaluatePartial(self, values: Mapping[Variable, float]) -> Expression:
        return self.Substitute(values)

    def Substitute(self, *arguments: Any) -> Expression:
        return Expression._of(_substitute(self._node, arguments))

    def Differentiate(self, variable: Variable) -> Expression:
        return Expression._of(_calculus.derivative(tidy(self._node), variable_node(variable)))

    def Expand(self) -> Expression:
        return Expression._of(_calculus.expand(tidy(self._node)))

    def to_string(self) -> str:
        return str(self)

    def ToPrefix(self) -> str:
        return _printing.prefix(self._node)

    def __repr__(self) -> str:
        return f'<Expression "{self}">'


class Formula(_Symbolic):
    """A statement about expressions. `==` on two of them compares their structure."""

    __slots__ = ()

    def __init__(self, variable: Variable) -> None:
        self._node = formula_node(variable)

    @staticmethod
    def TRUE() -> Formula:
        return Formula._of(_graph.TRUE)

    @staticmethod
    def FALSE() -> Formula:
        return Formula._of(_graph.FALSE)

    def GetFreeVariables(self) -> Variables:
        return Variables(map(Variable._of, _graph.free_variables(self._node)))

    def Evaluate(self, values: Mapping[Variable, float] | None = None) -> bool:
        return bool(_calculus.evaluate(self._node, _point(values)))

    def Substitute(self, *arguments: Any) -> Formula:
        return Formula._of(_substitute(self._node, arguments))

    def EqualTo(self, other: Formula) -> bool:
        return self._node == formula_node(other)

    def to_string(self) -> str:
        return str(self)

    def ToPrefix(self) -> str:
        return _printing.prefix(self._node)

    def __eq__(self, other: object) -> Any:
        if isinstance(other, Variable):
            return Formula._of(equivalence(self._node, formula_node(other)))
        return self.EqualTo(other) if isinstance(other, Formula | bool) else NotImplemented  # type: ignore[arg-type]

    def __ne__(self, other: object) -> Any:
        same = self == other
        return Formula._of(build("not", [same._node])) if isinstance(same, Formula) else not same

    def __hash__(self) -> int:
        return hash(self._node)

    def __bool__(self) -> bool:
        node = self._node
        if node in (_graph.TRUE, _graph.FALSE):
            return node == _graph.TRUE
        if node.head not in ("=", "distinct") or not all(map(_graph.is_variable, node.arguments)):
            raise TypeError(_NO_TRUTH)
        # This is how lists are searched, as in `x in [y]`.
        message = (
            f"{self} is used as a truth value, and taken to ask whether the two are one variable"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=2)
        return node.head == "distinct"

    def __repr__(self) -> str:
        return f'<Formula "{self}">'


class Variables:
    """A set of variables, in the order in which they were made."""

    __slots__ = ("_nodes",)

    def __init__(self, variables: Iterable[Variable] = ()) -> None:
        self._nodes = {variable_node(own) for own in variables}

    @staticmethod
    def _nodes_of(some: Variable | Variables) -> set[Node]:
        return some._nodes if isinstance(some, Variables) else {variable_node(some)}

    def __iter__(self) -> Iterator[Variable]:
        return iter(sorted(map(Variable._of, self._nodes), key=Variable.get_id))

    def __len__(self) -> int:
        return len(self._nodes)

    def __contains__(self, variable: Variable) -> bool:
        return variable_node(variable) in self._nodes

    size, include = __len__, __contains__

    def empty(self) -> bool:
        return not self._nodes

    def insert(self, some: Variable | Variables) -> None:
        self._nodes |= self._nodes_of(some)

    def erase(self, some: Variable | Variables) -> int:
        gone = self._nodes & self._nodes_of(some)
        self._nodes -= gone
        return len(gone)

    def IsSubsetOf(self, other: Variables) -> bool:
        return self._nodes <= self._nodes_of(other)

    def IsSupersetOf(self, other: Variables) -> bool:
        return self._nodes >= self._nodes_of(other)

    def IsStrictSubsetOf(self, other: Variables) -> bool:
        return self._nodes < self._nodes_of(other)

    def IsStrictSupersetOf(self, other: Variables) -> bool:
        return self._nodes > self._nodes_of(other)

    def __add__(self, some: Variable | Variables) -> Variables:
        return Variables(map(Variable._of, self._nodes | self._nodes_of(some)))

    __radd__ = __add__

    def __sub__(self, some: Variable | Variables) -> Variables:
        return Variables(map(Variable._of, self._nodes - self._nodes_of(some)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Variables) and self._nodes == other._nodes

    def __lt__(self, other: Variables) -> bool:
        return [own.get_id() for own in self] < [own.get_id() for own in other]

    def __hash__(self) -> int:
        return hash(frozenset(self._nodes))

    def __str__(self) -> str:
        return f"{{{', '.join(map(str, self))}}}"

    to_string = __str__

    def __repr__(self) -> str:
        return f'<Variables "{self}">'

    def __reduce__(self) -> tuple[Any, ...]:
        return Variables, (list(self),)


def intersect(a: Variables, b: Variables) -> Variables:
    return a - (a - b)
