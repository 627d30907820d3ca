"""What programs that were written for dReal rely on, and what they gain."""

import deltacert as dc
import numpy as np
import pytest
from deltacert.dreal import *

x, y = Variable("x"), Variable("y")
SQUARE = And(x >= -1, x <= 1, y >= -1, y <= 1)


def test_a_client_that_lowers_its_threshold_needs_few_rounds():
    value, best, rounds = sin(3 * x) * y + (x - 0.2) ** 2 + y * y, 9.0, 0
    while box := CheckSatisfiability(And(SQUARE, value < best - 1e-4), 1e-5):
        best, rounds = value.Evaluate({x: box[x].mid(), y: box[y].mid()}), rounds + 1
        assert rounds <= 25
    assert best == pytest.approx(least(value), abs=1e-3)


def least(value):
    grid = np.linspace(-1, 1, 401)
    return value.Evaluate({x: grid[:, None], y: grid[None, :]}).min()


def test_a_witness_is_deep_beside_an_equation_too():
    a, b = dc.real("a", 0, 3), dc.real("b")
    assert dc.solve(b == dc.sin(a) * a, b > 1.6)[b] > 1.7


def test_counterexamples_are_deep_and_apart_and_none_means_unsat():
    a, b = dc.real("a", -4, 4), dc.real("b", -4, 4)
    found = dc.counterexamples(dc.sin(a) * dc.sin(b) > 0.5, 4)
    points = np.array([own[[a, b]] for own in found])
    gaps = [abs(p - q).max() for k, p in enumerate(points) for q in points[:k]]
    assert len(found) == 4 and min(gaps) > 0.7 and np.median(np.sin(points).prod(1)) > 0.6
    assert dc.counterexamples(a * a < -1, 3) == []
    assert len(dc.counterexamples(a == 1, 3)) == 1
    assert all(own[x * y] > 0.25 for own in dc.counterexamples([SQUARE, x * y > 0.25], 3))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("given", "other"), [(x > 0, y > 0)])
def test_a_formula_may_be_tested_for_being_given(given, other):
    def rectified(term):
        is_positive = term > 0
        return term if is_positive else 0

    with pytest.raises(TypeError):
        rectified(x)
    assert [given or Formula.TRUE()][0] is given
    assert ("yes" if given else "no") == "yes"
    with pytest.warns(RuntimeWarning, match="write Or"):
        assert [given or other][0] is given
    for text in ["given and other", "not given", "0 <= x <= 1", "x > 0 or other", "max(x, y)"]:
        with pytest.raises(TypeError):
            eval(text)


class Tensor:
    """It has what a tensor of PyTorch has, and `size` is a method there."""

    ndim, shape = 1, (1,)
    detach = size = lambda self: self

    def item(self):
        return 2.0


def test_an_array_of_one_element_is_its_number():
    sums = [x + Tensor(), Tensor() + x, x + Expression(Tensor()), x + Expression(np.array([2.0]))]
    assert [own.Evaluate({x: 1}) for own in sums] == [3] * 4


def test_a_factor_of_zero_outweighs_a_pole_with_a_warning():
    slope = (x**5 * (x**2 + y**2) ** -1).Differentiate(x)
    with pytest.warns(RuntimeWarning, match="taken as 0"):
        assert slope.Substitute({x: 0, y: 0}).Evaluate() == 0
    with pytest.warns(RuntimeWarning, match="taken as 0"):
        sqrt(x * x + y * y).Differentiate(x).Substitute({x: 0, y: 0})
    for pole in [x**-1, 1 + y * x**-2, x / y]:
        with pytest.raises(RuntimeError, match="division by zero"):
            pole.Substitute({x: 0, y: 0} if pole.to_string().count("/") else {x: 0})


@pytest.mark.filterwarnings("error")
def test_the_root_of_a_sum_of_squares_has_no_caveat_and_another_has():
    a, b = x + 3 * y, 2 * x - y
    assert CheckSatisfiability(And(SQUARE, sqrt(a * a + b * b) > 4.6), 1e-7) is None
    with pytest.warns(RuntimeWarning, match="undefined"):
        assert CheckSatisfiability(And(SQUARE, sqrt(a * a - b * b) > 4.6), 1e-7) is None


def test_a_sublevel_set_of_saturating_units_bounds_its_variables():
    a, b = dc.real("a"), dc.real("b")
    level = sum(dc.tanh(own) ** 2 for own in (a - b, 2 * a + b, a + 4 * b))
    assert dc.solve(level <= 1.1, a * a + b * b >= 50, timeout=60).verdict == "unsat"
    assert dc.solve(level <= 2.1, a * a + b * b >= 50, timeout=60).verdict == "delta-sat"


def test_arrays_of_points_are_evaluated_in_one_call():
    value, points = if_then_else(x > 0, log(x) * y, -y), np.linspace(-1, 1, 7)
    singly = [value.Evaluate({x: own, y: 3}) for own in points]
    assert value.Evaluate({x: points, y: 3}).tolist() == singly
    assert (x > 0).Evaluate({x: [-1, 1]}).tolist() == [False, True]
    with pytest.raises(RuntimeError, match="y has no value"):
        value.Evaluate({x: points})


def test_a_helper_of_a_notebook_imports_our_module(command, tmp_path):
    later = "import dreal, dreal._dreal_py as inner; print(inner.Box is dreal._dreal_py.Box is Box)"
    first = "from deltacert.dreal import *; "
    assert command("python", "-c", first + later).stdout == "True\n"
    (tmp_path / "dreal.py").write_text("raise ImportError('another dreal')")
    forced = "import deltacert.dreal; deltacert.dreal.install(); "
    assert command("python", "-c", first + forced + later).stdout == "True\n"
