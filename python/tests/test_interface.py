"""The package's own interface."""

import math
import operator
import pickle
from fractions import Fraction

import deltacert as dc
import numpy as np
import pytest


def test_each_verdict_has_a_certificate_for_its_own_source(tmp_path):
    x = dc.real("x", 0, 1)
    for bound, verdict in [(0.9, "unsat"), (0.5, "delta-sat")]:
        result = dc.solve(dc.sin(x) > bound)
        assert result.verdict == verdict
        result.save(tmp_path / "run.cert")
        assert dc.check(tmp_path / "run.cert", result.source, strict=True) == [result.claim]
        with pytest.raises(dc.Rejected, match="another problem"):
            dc.check(result.certificate, "(check-sat)")
        with pytest.raises(dc.Rejected, match="truncated"):
            dc.check(result.certificate[:-1])
    assert [path.name for path in tmp_path.iterdir()] == ["run.cert"]


def test_a_caveat_fails_a_strict_check():
    x = dc.real("x", -1, 1)
    result = dc.solve(dc.sqrt(x) > 2)
    assert result.verdict == "unsat" and result.claim.caveats
    with pytest.raises(dc.Rejected, match="caveat"):
        dc.check(result.certificate, strict=True)


def test_the_model_is_exact_or_in_floats():
    x, n, b = dc.real("x"), dc.integer("n", 0, 9), dc.boolean("b")
    result = dc.solve(x == Fraction(1, 4), n * n == 49, b == (x < n))
    assert (result.exact(x), result.exact(n), result.exact(b)) == (Fraction(1, 4), 7, True)
    assert (result[x], result[x + n], result["n"], result[b & (x > 1)]) == (0.25, 7.25, 7.0, False)
    assert result[[x, n]].tolist() == [0.25, 7.0]
    with pytest.raises(KeyError, match="y has no value"):
        result[dc.real("y")]


@pytest.mark.parametrize(
    "value", [0.1, -1 / 3, 5e-324, 1.7e308, 2.5, -0.375, 3**80, Fraction(-2, 7)]
)
def test_a_number_is_exactly_itself(value):
    x, true = dc.real("x"), Fraction(value)
    difference = dc.Term(value) - Fraction(true.numerator) / dc.Term(true.denominator)
    assert dc.solve((difference > 0) | (difference < 0)).verdict == "unsat"
    assert dc.solve(x == 0)[x + value] == float(value)


def test_a_float_is_not_its_shortest_decimal():
    assert dc.solve(dc.Term(0.1) <= Fraction(1, 10), precision=1e-30).verdict == "unsat"


def test_numpy_arrays_hold_terms():
    x = dc.reals("x", 2, -1, [1, 2])
    form = x @ np.array([[2, 1], [1, 2]]) @ x
    assert (
        dc.solve(form < np.float32(0.4), np.float64(0.25) <= np.abs(x).sum() ** 2 - 1).verdict
        == "unsat"
    )
    result = dc.solve(dc.each(operator.eq, np.tanh(x), [0.5, 0.9]), precision=1e-9)
    assert result[x] == pytest.approx(np.arctanh([0.5, 0.9]))
    assert dc.solve(dc.any_of(x[0] > np.array([1.5, 2])), x[1] < math.inf).verdict == "unsat"


FUNCTIONS = [
    "sqrt",
    "exp",
    "log",
    "sin",
    "cos",
    "tan",
    "asin",
    "acos",
    "atan",
    "sinh",
    "cosh",
    "tanh",
]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_and_its_derivative_have_their_values(name):
    x, y, function = dc.real("x", 0.25, 0.25), dc.real("y"), getattr(math, name)
    term = -getattr(dc, name)(2 * x) / x - x**x + dc.atan2(x, 1 - x)

    def value(x):
        return -function(2 * x) / x - x**x + math.atan2(x, 1 - x)

    slope = (value(0.25 + 1e-6) - value(0.25 - 1e-6)) / 2e-6
    for own, expected in [(term, value(0.25)), (term.diff(x), slope)]:
        assert dc.solve(y == own, precision=1e-9)[y] == pytest.approx(expected, abs=1e-6)


def test_a_flow_has_runs_invariants_and_traces():
    x, k = dc.real("x"), dc.real("k", 0, 1)
    run = dc.Flow({x: -k * x}).run([10], 2)
    result = dc.solve(run.always(x >= 5), run.end[0] == 5)
    assert result[k] == pytest.approx(math.log(2) / 2, abs=1e-3)
    (trace,) = result.traces
    assert trace.times[-1] == 2
    assert trace[x] == pytest.approx(10 * np.exp(-result[k] * trace.times), abs=1e-3)
    assert dc.solve(run.always(x >= 6), run.end[0] == 5).verdict == "unsat"
    assert dc.solve(pickle.loads(pickle.dumps(run & (run.end[0] > 11)))).verdict == "unsat"


def test_an_input_varies_in_time():
    x, w = dc.real("x"), dc.signal("w", -1, 1)
    run = dc.Flow({x: w - x}).run([(0, 0.1)], (0, 1))
    assert dc.solve(run, run.end[0] >= 0.8).verdict == "unsat"
    assert dc.solve(run, run.end[0] >= 0.6).traces[0].names == ("x", "w")


def test_forall_and_objectives():
    c, y = dc.real("c"), dc.real("y", 0, 1)
    result = dc.minimize(c, dc.forall(y, y * (1 - y) <= c))
    assert result.is_optimal and result.bounds[0] < Fraction(1, 4) <= result.bounds[1] + 1e-4
    assert dc.maximize(dc.sin(y * dc.pi)).bounds[1] >= 1
    assert dc.solve(dc.forall(y, c >= y), c < 0.9).verdict == "unsat"
    z = dc.real("z", lower=2)
    assert dc.solve(dc.exists(z, z < 1)).verdict == "unsat"
    assert dc.solve(dc.forall(z, z > 1)).verdict == "delta-sat"


def test_reach_on_a_model(project):
    ball = dc.reach(project / "examples/decay.drh", 2)
    assert ball.verdict == "delta-sat" and len(ball.modes) == len(ball.jump_times) + 1
    assert len(ball.traces) == len(ball.modes)
    safe = dc.reach((project / "examples/thermostat.drh").read_text(), None, timeout=60)
    assert str(safe) == "unsat: goal unreachable after any number of jumps"
    assert "invariant" in safe.notes[0] and safe.svg.startswith("<svg")


def test_a_script_and_a_time_limit(project):
    assert dc.solve_smt2(str(project / "examples/network.smt2")).verdict == "unsat"
    x = dc.reals("x", 12, -1, 1)
    result = dc.solve(
        dc.sin(x.sum()) ** 2 + dc.cos(x.sum() + 1e-9 * x.prod()) ** 2 > 1.00001,
        precision=1e-12,
        timeout=1e-9,
    )
    assert (result.verdict, result.certificate) == ("unknown", None)
    with pytest.raises(ValueError, match="time limit"):
        result.save("never.cert")


def test_a_network_becomes_terms_in_one_call():
    random = np.random.default_rng(0)
    weights = [random.normal(size=shape) / 3 for shape in [(8, 2), (8, 8), (1, 8)]]
    biases, x = [random.normal(size=len(own)) for own in weights], dc.reals("x", 2, -1, 1)
    pairs = [
        (dc.tanh, np.tanh),
        (dc.relu, lambda z: z.clip(0)),
        (dc.sigmoid, lambda z: 1 / (1 + np.exp(-z))),
    ]
    for activation, function in pairs:
        (output,) = dc.network(x, weights, biases, activation)
        result = dc.maximize(output)
        hidden = function(weights[1] @ function(weights[0] @ result[x] + biases[0]) + biases[1])
        assert result.bounds[0] == pytest.approx((weights[2] @ hidden + biases[2])[0], abs=1e-4)
        assert dc.solve(output > result.bounds[1] + 0.01).verdict == "unsat"


def test_a_deep_network_is_written_once():
    x = dc.reals("x", 4, 0, 1)
    output = dc.network(x, [np.eye(4) + 0.125] * 40)[0]
    result = dc.solve(output > 5)
    assert result.verdict == "unsat" and len(result.source) < 40 * 4 * 200


def test_a_result_shows_its_verdict_and_its_plot_with_names_as_text():
    x = dc.real("x")
    page = dc.solve(dc.Flow({x: -x}).run([1], 1))._repr_html_()
    assert "<b>delta-sat with delta = 0.001</b>" in page and "<svg" in page
    page = dc.solve_smt2(
        "(declare-const |<i>| Real) (assert (> |<i>| 1)) (check-sat)"
    )._repr_html_()
    assert "&lt;i&gt; = " in page and "<i>" not in page


NAMES = [
    "x",
    "x",
    "x.2",
    "",
    "1",
    "pi",
    "true",
    "and",
    "sin",
    "$1",
    "a b|;\n)",
    "θ\ud800",
    "y" * 999,
    "let",
    "_",
]


def test_any_name_is_safe_and_may_be_shared():
    variables = [dc.real(name) for name in NAMES]
    result = dc.solve(own == value for value, own in enumerate(variables))
    assert result[variables].tolist() == list(range(len(NAMES)))


def test_a_sum_or_a_nest_of_a_hundred_thousand_terms_is_no_harm():
    x = dc.real("x", 0, 1)
    total = nest = x
    for k in range(100_000):
        total, nest = total + (k % 7) * x, dc.sin(nest)
    assert dc.solve(total > 300_001).verdict == "unsat"
    assert dc.solve(nest > 2).verdict == "unsat"
    assert dc.solve(x == 1)[pickle.loads(pickle.dumps(total)).diff(x)] == 299_996


X = dc.real("x")


@pytest.mark.parametrize(
    ("kind", "cause", "action"),
    [
        (ValueError, "nan is not a finite", lambda: X + math.nan),
        (ValueError, "nan is not a finite", lambda: np.float32("nan") > X),
        (ValueError, "inf is not a finite", lambda: X * math.inf),
        (ValueError, "inf is not a finite", lambda: dc.real("x", math.inf)),
        (ValueError, "range of x is empty", lambda: dc.real("x", 1, 0)),
        (ValueError, "finite range", lambda: dc.signal("w", 0, math.inf)),
        (TypeError, "unsupported operand", lambda: X + "1"),
        (TypeError, "unsupported operand", lambda: X + 1j),
        (TypeError, "must be a str", lambda: dc.real(1)),
        (TypeError, "neither true nor false", lambda: 0 <= X <= 1),
        (TypeError, "neither true nor false", lambda: np.array([X, X]) > 0),
        (TypeError, "compare its `verdict`", lambda: bool(dc.solve(X > 0))),
        (TypeError, "expected a formula, not Term", lambda: dc.solve(X)),
        (TypeError, "expected a formula, not str", lambda: dc.solve("x > 0")),
        (TypeError, "expected a variable", lambda: dc.forall(X + 1, X > 0)),
        (ValueError, "precision must be positive", lambda: dc.solve(X > 0, precision=0)),
        (ValueError, "threads must be from 1", lambda: dc.solve(X > 0, threads=0)),
        (ValueError, "layer 0 has 1 inputs", lambda: dc.network([X], [np.ones((2, 3))])),
        (ValueError, "biases of shape", lambda: dc.network([X], [np.ones((2, 1))], [[1]])),
        (ValueError, "1 states, but the start has 2", lambda: dc.Flow({X: 1}).run([0, 0], 1)),
        (
            ValueError,
            "a rate uses it",
            lambda: dc.forall(X, dc.Flow({dc.real("y"): X}).run([0], 1)),
        ),
        (ValueError, "1:9: `y` is not declared", lambda: dc.solve_smt2("(assert y)")),
        (RuntimeError, "abs has no derivative", lambda: abs(X).diff(X)),
        (FileNotFoundError, "missing.drh", lambda: dc.reach("missing.drh")),
    ],
)
def test_bad_input_raises_with_its_cause(kind, cause, action):
    with pytest.raises(kind, match=cause):
        action()
