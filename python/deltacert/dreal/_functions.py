"""dReal's functions of expressions and of intervals, and its connectives."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from .. import _algebra, _graph
from .._algebra import build
from .._native import Node
from ..functions import require_count
from ._interval import Interval, apply
from ._symbolic import (
    Expression,
    Formula,
    Variable,
    equivalence,
    formula_node,
    implication,
    term_node,
    variable_node,
)


def _function(head: str, count: int = 1) -> Callable[..., Any]:
    def function(*arguments: Any) -> Expression | Interval:
        if count == len(arguments) == 1 and type(arguments[0]) is Expression:
            return Expression._of(build(head, [arguments[0]._node]))
        require_count(head, count, arguments)
        if any(isinstance(own, Interval) for own in arguments):
            return apply(head, *arguments)
        return Expression._of(build(head, [term_node(own) for own in arguments]))

    return function


sqrt, exp, log = _function("sqrt"), _function("exp"), _function("log")
sin, cos, tan = _function("sin"), _function("cos"), _function("tan")
asin, acos, atan = _function("asin"), _function("acos"), _function("atan")
sinh, cosh, tanh = _function("sinh"), _function("cosh"), _function("tanh")
atan2, pow = _function("atan2", 2), _function("^", 2)
Min, Max = _function("min", 2), _function("max", 2)


def if_then_else(condition: Formula | Variable, then: Any, otherwise: Any) -> Any:
    test = formula_node(condition)
    if isinstance(then, Formula):
        cases = [implication(test, then._node), build("or", [test, formula_node(otherwise)])]
        return Formula._of(build("and", cases))
    return Expression._of(build("ite", [test, term_node(then), term_node(otherwise)]))


def _connect(connective: str, operands: tuple[Any, ...]) -> Any:
    if not operands:
        raise AssertionError(f"{connective.capitalize()} needs at least one operand")
    if len(operands) == 1:
        return operands[0]
    return Formula._of(build(connective, [formula_node(own) for own in operands]))


def And(*operands: Any) -> Any:
    return _connect("and", operands)


def Or(*operands: Any) -> Any:
    return _connect("or", operands)


def Not(operand: Formula | Variable) -> Formula:
    return Formula._of(build("not", [formula_node(operand)]))


def Implies(premise: Formula | Variable, conclusion: Formula | Variable) -> Formula:
    return Formula._of(implication(formula_node(premise), formula_node(conclusion)))


def Iff(a: Formula | Variable, b: Formula | Variable) -> Formula:
    return Formula._of(equivalence(formula_node(a), formula_node(b)))


logical_and, logical_or, logical_not, logical_imply, logical_iff = And, Or, Not, Implies, Iff


def forall(variables: Iterable[Variable], body: Formula) -> Formula:
    nodes = [variable_node(own) for own in sorted(variables, key=Variable.get_id)]
    return Formula._of(_graph.quantify("forall", nodes, formula_node(body)))


def _shifted(root: Node, delta: Node) -> Node:
    """The formula with every atom made stronger by delta, or weaker if that is negative."""
    if root.scopes:
        raise RuntimeError("a formula with forall cannot be strengthened or weakened")
    margins = [delta, _algebra.negate(delta)]
    done: dict[Node, list[Node]] = {}
    for part in root.parts(False):
        arguments = part.arguments
        if part.head in _algebra.RELATIONS:
            done[part] = [_shifted_atom(part, margin) for margin in margins]
        elif part.head in ("and", "or", "not"):
            sides = (1, 0) if part.head == "not" else (0, 1)
            done[part] = [
                build(part.head, [done[own][side] for own in arguments]) for side in sides
            ]
        else:
            done[part] = [part, part]
    return done[root][0]


def _shifted_atom(atom: Node, margin: Node) -> Node:
    (a, b), is_stronger = atom.arguments, (_graph.value_of(margin) or 0) > 0

    def moved(relation: str) -> Node:
        return build(relation, [a, build("+" if ">" in relation else "-", [b, margin])])

    if atom.head == "=":
        return atom if is_stronger else build("and", [moved(">="), moved("<=")])
    if atom.head == "distinct":
        return build("or", [moved(">"), moved("<")]) if is_stronger else _graph.TRUE
    return moved(atom.head)


def DeltaStrengthen(formula: Formula, delta: float) -> Formula:
    return Formula._of(_shifted(formula_node(formula), term_node(float(delta))))


def DeltaWeaken(formula: Formula, delta: float) -> Formula:
    return DeltaStrengthen(formula, -delta)


def EliminateIfThenElse(formula: Formula) -> Formula:
    root = formula_node(formula)
    if root.scopes and root.starting_with("ite", True):
        raise RuntimeError("if_then_else cannot be eliminated from a formula with forall")
    done: dict[Node, Node] = {}
    definitions: list[Node] = []
    for part in root.parts(True):
        arguments = [done[own] for own in part.arguments]
        if part.head == "ite":
            condition, then, otherwise = arguments
            done[part] = Variable(f"ITE{len(definitions) // 2}")._node
            definitions.append(implication(condition, build("=", [done[part], then])))
            definitions.append(build("or", [condition, build("=", [done[part], otherwise])]))
        else:
            done[part] = Node(part.head, arguments)
    return Formula._of(build("and", [done[root], *definitions]))
