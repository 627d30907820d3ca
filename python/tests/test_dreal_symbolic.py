"""dReal's variables, expressions and formulas."""

import math
import pickle
from fractions import Fraction

import deltacert.dreal as dreal
import numpy as np
import pytest
import sympy
from deltacert.dreal import *

x, y, z = Variable("x"), Variable("y"), Variable("z")
b, c = Variable("b", Variable.Bool), Variable("c", Variable.Type.Bool)


def test_the_module_is_flat():
    assert dreal.__version__ == "4.21.6.2" and reduce(max, [1, 2]) == 2
    assert isinstance(pow(2, 3), Expression)


def test_a_variable_is_known_by_its_id():
    first, second = Variable("x"), Variable("x", Variable.Int)
    assert second.get_id() == first.get_id() + 1 == hash(second)
    assert {first: 1, second: 2}[first] == 1
    assert (first.get_type(), second.get_type()) == (Variable.Real, Variable.Int)
    assert [int(own) for own in (Variable.Real, Variable.Int, Variable.Binary, Variable.Bool)] == [
        0,
        1,
        2,
        3,
    ]
    assert (str(first), repr(first)) == ("x", "Variable('x')")


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (Expression(), "0"),
        (Expression(x), "x"),
        (+x, "x"),
        (2 * x + 3 * y - 1, "(-1 + 2 * x + 3 * y)"),
        (-x, "(-1 * x)"),
        (-x - y, "( - x - y)"),
        (1 - x, "(1 - x)"),
        (1 / x, "(1 / x)"),
        (x / 0, "(x / 0)"),
        (x + y + x, "(2 * x + y)"),
        (2 * x * y, "(2 * x * y)"),
        (x * x, "pow(x, 2)"),
        (x - x, "0"),
        (0 * x, "0"),
        (x / x, "1"),
        (x**0, "1"),
        ((x**2) ** 3, "pow(x, 6)"),
        (x**y, "pow(x, y)"),
        (sqrt(x**2), "abs(x)"),
        (abs(x), "abs(x)"),
        (Min(x, y), "min(x, y)"),
        (atan2(y, x), "atan2(y, x)"),
        (if_then_else(x > 0, x, y), "(if (x > 0) then x else y)"),
        (if_then_else(b, 1, 2), "(if b then 1 else 2)"),
        (sin(1) + 0, "sin(1)"),
        (sqrt(-1), "sqrt(-1)"),
        (pow(2, 3), "8"),
        (Max(1, 2), "2"),
        (Expression(0.1), "0.10000000000000001"),
        (Expression(1e20), "1e+20"),
        (1 < x, "(x > 1)"),  # noqa: SIM300
        (x == 1, "(x == 1)"),
        (x != 1, "(x != 1)"),
        (x + 1 > x, "True"),
        (Expression(0.1) * 3 == 0.3, "False"),
        (x <= math.inf, "True"),
        (And(x > 1, b, y <= 2), "((x > 1) and b and (y <= 2))"),
        (logical_or(b, c), "(b or c)"),
        (Not(x > 1), "!((x > 1))"),
        (Implies(b, c), "(!(b) or c)"),
        (Iff(b, c), "((!(b) or c) and (!(c) or b))"),
        (b == c, "((!(b) or c) and (!(c) or b))"),
        (if_then_else(b, Formula(c), x > 0), "((!(b) or c) and (b or (x > 0)))"),
        (forall([z, y], x > y * z), "forall({y, z}. (x > (y * z)))"),
        (forall(Variables([y]), x > y), "forall({y}. (x > y))"),
        (((x + 1) ** 2).Expand(), "(1 + 2 * x + pow(x, 2))"),
        (sin((x + y) * 2).Expand(), "sin((2 * x + 2 * y))"),
        ((x * y).EvaluatePartial({x: 2}), "(2 * y)"),
        ((x + 2 * y).Substitute({x: y, y: x}), "(2 * x + y)"),
        ((x + y).Substitute(x, 1), "(1 + y)"),
        (if_then_else(b, x, 0).Substitute({b: y > 0}), "(if (y > 0) then x else 0)"),
        (if_then_else(b, x, 0).Substitute({x: 3}, {b: Formula.TRUE()}), "3"),
        ((x > y).Substitute(y, 2), "(x > 2)"),
        (forall([y], x > y).Substitute({x: z, y: 1}), "forall({y}. (z > y))"),
        ((x**3 + abs(y)).Differentiate(x), "(3 * pow(x, 2))"),
        (tan(x).Differentiate(x), "(1 / pow(cos(x), 2))"),
        (
            DeltaStrengthen(And(x > 0, Not(y <= 0), z == 0), 1),
            "((x > 1) and !((y <= 1)) and (z == 0))",
        ),
        (DeltaWeaken(And(x == 0, y != 0), 1), "((x >= -1) and (x <= 1))"),
    ],
)
def test_construction_simplifies_and_prints_as_in_dreal(value, text):
    assert str(value) == value.to_string() == text
    assert repr(value) == f'<{type(value).__name__} "{text}">'
    assert str(pickle.loads(pickle.dumps(value))) == text


def test_to_prefix():
    assert (x**2 - 1).ToPrefix() == "(+ (- 1) (^ x 2))"
    assert Not(x <= y).ToPrefix() == "(not (<= x y))"


def test_evaluate():
    assert (x * sin(y)).Evaluate({x: 2, y: 1}) == 2 * math.sin(1)
    assert log(0).Evaluate() == -math.inf
    assert if_then_else(x > 0, log(x), 0).Evaluate({x: -1}) == 0
    assert And(x > 0, b).Evaluate({x: 1e-9, b: 1}) is True
    assert Formula.FALSE().Evaluate() is False


@pytest.mark.parametrize(
    ("kind", "action"),
    [
        (RuntimeError, lambda: b + 1),
        (RuntimeError, lambda: And(x, b)),
        (RuntimeError, lambda: if_then_else(x, 1, 2)),
        (RuntimeError, lambda: Expression(1) / 0),
        (RuntimeError, lambda: (x + y).Evaluate({x: 1})),
        (RuntimeError, lambda: Expression(x).Evaluate({x: math.nan})),
        (RuntimeError, lambda: (1 / x).Evaluate({x: 0})),
        (RuntimeError, lambda: abs(x).Differentiate(x)),
        (RuntimeError, lambda: Max(x, y).Differentiate(x)),
        (RuntimeError, lambda: if_then_else(x > 0, 1, 2).Differentiate(x)),
        (RuntimeError, lambda: if_then_else(b, x, y).Expand()),
        (RuntimeError, lambda: forall([y], x > y).Evaluate({x: 1})),
        (RuntimeError, lambda: forall([y], x > y).ToPrefix()),
        (RuntimeError, lambda: DeltaWeaken(forall([y], x > y), 1)),
        (ValueError, lambda: sqrt(-1).Evaluate()),
        (ValueError, lambda: log(x).Evaluate({x: -1})),
        (ValueError, lambda: pow(-1, 0.5)),
        (ValueError, lambda: Expression(math.nan)),
        (ValueError, lambda: x + math.inf),
        (ValueError, lambda: forall([y], x > y).Substitute(x, y)),
        (TypeError, lambda: if_then_else(True, 1, 2)),
        (TypeError, lambda: And(x > 0, True)),
        (TypeError, lambda: (x > 0) & (y > 0)),
        (TypeError, lambda: (x > 0) == True),  # noqa: E712
        (TypeError, lambda: hash(x + 1)),
        (TypeError, lambda: float(x + 1)),
        (TypeError, lambda: x // 2),
        (TypeError, lambda: sin("1")),
        (TypeError, lambda: sin(np.array([x, y]))),
        (AssertionError, lambda: And()),
    ],
)
def test_faults_raise(kind, action):
    with pytest.raises(kind):
        action()


@pytest.mark.parametrize(
    "trap",
    [
        lambda: 0 <= x <= 1,
        lambda: x > 0 and y > 0,
        lambda: not x > 0,
        lambda: max(x, y),
        lambda: np.array([x]) > 0,
    ],
)
def test_a_formula_taken_as_a_truth_value_raises(trap):
    with pytest.raises(TypeError, match="neither true nor false"):
        trap()


def test_a_list_of_variables_is_searched_rightly_with_a_warning():
    with pytest.warns(RuntimeWarning, match="truth value"):
        assert x not in [y] and [y, x].index(x) == 1


def test_augmented_assignment_changes_no_other_name():
    first = second = x + 1
    second += y
    assert (str(first), str(second)) == ("(1 + x)", "(1 + x + y)")


def test_formulas_compare_by_structure():
    assert ((x + y > 0) == (y + x > 0)) is True and (x > 0) != (y > 0)
    assert (x > 0).EqualTo(x > 0) and len({x > 0, x > 0}) == 1
    assert isinstance((x > 0) == b, Formula) and isinstance(b == (x > 0), Formula)
    assert (x + 1 == None) is False and (x + 1 == "a") is False  # noqa: E711
    assert And([b, c])[1] is c
    assert forall([y], x > y * z).GetFreeVariables() == Variables([x, z])


def test_if_then_else_is_eliminated():
    formula = EliminateIfThenElse(if_then_else(x > 0, x, 1) < 0)
    assert "ITE0" in str(formula) and "if" not in str(formula)
    assert CheckSatisfiability(formula, 0.001) is None


def test_variables_is_an_ordered_set():
    some, both = Variables([y]), Variables([y, x])
    assert (str(both), repr(some), both.to_string()) == ("{x, y}", '<Variables "{y}">', "{x, y}")
    assert [own.get_id() for own in both] == [x.get_id(), y.get_id()]
    assert (len(both), both.size(), x in both, some.include(x), Variables().empty()) == (
        2,
        2,
        True,
        False,
        True,
    )
    assert some.IsSubsetOf(both) and some.IsStrictSubsetOf(both) and not some.IsStrictSubsetOf(some)
    assert both.IsSupersetOf(both) and both.IsStrictSupersetOf(some) and both < some
    assert some + x == both == x + some and both - some == Variables([x])
    assert intersect(some, both) == some and hash(some + x) == hash(both)
    some.insert(Variables([x, z]))
    assert (some.erase(both), some.erase(y), str(some)) == (2, 0, "{z}")


def test_numpy_arrays_and_scalars():
    v = np.array([x, y])
    assert str(np.dot(v, [1, 2])) == str(v @ np.array([1.0, 2.0])) == "(x + 2 * y)"
    assert str((np.abs(v) ** 2 / 2 - v).sum().Evaluate({x: 2, y: -2})) == "4.0"
    assert [str(own) for own in x * np.array([1, 2])] == [str(own) for own in np.array([1, 2]) * x]
    assert isinstance(x * np.array([2]), Expression)
    assert (
        str(np.float32(0.5) * x + Fraction(1, 2) + sympy.Integer(2) + np.int64(1))
        == "(3.5 + 0.5 * x)"
    )
    assert str(np.float64(1) < x) == "(x > 1)" and str(sin(np.float64(1))) == "sin(1)"
    assert str(np.vectorize(tanh)(v)[1]) == "tanh(y)"
    assert str(And(*np.greater(v, 0, dtype=object))) == "((x > 0) and (y > 0))"


def test_sympy_reads_an_expression_and_agrees_on_its_derivative():
    s, t = sympy.symbols("x y")
    original = (
        sympy.tanh(0.3 * s - t) ** 2 / (2 + sympy.cos(s * t))
        - sympy.exp(-s) * sympy.sqrt(t) * (s - t) ** 3
    )
    ours = sympy.lambdify([s, t], original, [dreal])(x, y)
    for mine, theirs in [
        (ours, original),
        (ours.Expand(), original),
        (ours.Differentiate(x), original.diff(s)),
    ]:
        expected = pytest.approx(float(theirs.subs({s: 0.7, t: 1.2})))
        assert float(sympy.sympify(str(mine)).subs({s: 0.7, t: 1.2})) == expected
        assert mine.Evaluate({x: 0.7, y: 1.2}) == expected


def test_a_hundred_thousand_terms_deep():
    total, nest = Expression(), Expression(x)
    for k in range(100_000):
        total, nest = total + k % 3 * x - 1, sin(nest)
    assert str(total) == "(-100000 + 99999 * x)" and total.Differentiate(x).Evaluate() == 99_999
    assert str(nest).count("sin(") == 100_000 and 0 < nest.Evaluate({x: 1}) < 0.01
    assert CheckSatisfiability(And(x <= 1, total > 0), 0.001) is None
