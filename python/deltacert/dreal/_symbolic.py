"""dReal's Variable, Variables, Expression and Formula, on the shared graph."""

from __future__ import annotations

import enum
import math
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, ClassVar, TypeVar

from .. import _algebra, _calculus, _graph, _values
from .._algebra import RELATIONS, build, tidy
from .._native import Node, operate
from ..terms import each
from . import _printing, _truth

_NO_TRUTH = (
    "a Formula is neither true nor false until it is solved. dReal takes each as true, so that "
    "`0 <= x <= 1` silently means `x <= 1`. Write And(0 <= x, x <= 1), and And, Or, Not, Min and "
    "Max for Python's and, or, not, min and max. For arrays, use np.greater(a, 0, dtype=object)"
)

_FIRST_OF_TWO = "`f or g` on formulas is just f, as in dReal. If you mean either, write Or(f, g)"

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


def _has_one_element(value: object) -> bool:
    return getattr(value, "ndim", 0) > 0 and math.prod(getattr(value, "shape", [0])) == 1


def term_node(value: Any) -> Node:
    if type(value) is Expression:
        return value._node
    if _has_one_element(value):
        return term_node(value.item())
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
    is_relation, new = head in RELATIONS, object.__new__

    def quickly(self: _Arithmetic, other: Any) -> Any:
        """Programs build millions of terms, so the usual operands skip all tests."""
        operand = other._node if isinstance(other, _Arithmetic) else other
        node = (
            operate(head, operand, self._node) if reflected else operate(head, self._node, operand)
        )
        if node is None:
            return apply(self, other)
        result: _Symbolic = new(Formula if is_relation else Expression)
        result._node = node
        return result

    def apply(self: _Arithmetic, other: Any) -> Any:
        if getattr(other, "ndim", 0) > 0:
            # On the left, an array of NumPy stays one, and a tensor does not.
            is_scalar = _has_one_element(other) and (hasattr(other, "detach") or not reflected)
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

    return quickly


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
        return self._node.id

    def get_type(self) -> Type:
        return Variable.Type[_graph.declaration(self._node).sort]

    def __hash__(self) -> int:
        return self._node.id

    def __repr__(self) -> str:
        return f"Variable({str(self)!r})"


def _point(values: Mapping[Variable, Any] | None) -> dict[Node, Any]:
    return {variable_node(variable): value for variable, value in (values or {}).items()}


def _is_undefined(node: Node) -> bool:
    """Whether it is a constant without a value, such as log(0)."""
    try:
        return not _graph.free_variables(node) and math.isinf(_values.evaluate(node, {}))
    except (RuntimeError, ValueError):
        return True


class _Poles:
    """Builds as `build` does, but as in dReal a factor of 0 outweighs a negative power of 0."""

    POLE = Node("^", [_algebra.ZERO, Node("-1")])

    def __init__(self) -> None:
        self.is_met = False

    def __call__(self, head: str, arguments: list[Node]) -> Node:
        is_inverse = head == "^" and (_graph.value_of(arguments[1]) or 0) < 0
        if is_inverse and tidy(arguments[0]) == _algebra.ZERO:
            self.is_met = True
            return self.POLE
        if self.is_met and self.POLE in arguments:
            if head != "*":
                raise RuntimeError("division by zero")
            return _algebra.ZERO if _algebra.ZERO in map(tidy, arguments) else self.POLE
        if head == "*" and _algebra.ZERO in arguments:
            self.is_met |= any(map(_is_undefined, arguments))
        return build(head, arguments)

    def confirm(self, result: Node) -> Node:
        if self.is_met:
            if result == self.POLE:
                raise RuntimeError("division by zero")
            message = (
                "0 times a term with no value is taken as 0, as in dReal; it may have no limit"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=4)
        return result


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
    poles = _Poles()
    return poles.confirm(_graph.substitute(node, images, poles))


class Expression(_Arithmetic):
    """A real quantity. It never changes: `e += y` makes a new one."""

    __slots__ = ()

    def __init__(self, value: object = 0) -> None:
        self._node = term_node(value)

    def Evaluate(self, values: Mapping[Variable, Any] | None = None) -> Any:
        """A float, or an array of them if some of the values are arrays."""
        return _values.evaluate(self._node, _point(values), True)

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

    def Evaluate(self, values: Mapping[Variable, Any] | None = None) -> Any:
        return _values.evaluate(self._node, _point(values)) != 0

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
            caller = sys._getframe(1)
            purpose = _truth.purpose(caller.f_code, caller.f_lasti)
            if purpose == "other":
                raise TypeError(_NO_TRUTH)
            if purpose == "either":
                warnings.warn(_FIRST_OF_TWO, RuntimeWarning, stacklevel=2)
            return True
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
