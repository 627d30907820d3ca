"""Claims without a margin, and hints for flows."""

from fractions import Fraction

import deltacert as dc
import pytest

x, y, z = dc.real("x"), dc.real("y"), dc.real("z")
POSITIVE = [x >= 0, y >= 0, z >= 0]
TINY = 1e-6

#: The opposite of each claim, which is true once a little is added to its left side.
CLAIMS = {
    "squares": lambda more: [x**2 + y**2 < 2 * x * y + more],
    "means": lambda more: [x**3 + y**3 + z**3 < 3 * x * y * z + more, *POSITIVE],
    "cubed means": lambda more: [(x + y + z) ** 3 < 27 * x * y * z + more, *POSITIVE],
    "cube root": lambda more: [(x + y + z) / 3 < (x * y * z) ** Fraction(1, 3) + more, *POSITIVE],
    "square root": lambda more: [(x + y) / 2 < dc.sqrt(x * y) + more, *POSITIVE],
    "norm": lambda more: [dc.sqrt(x**2 + y**2) < (3 * x + 4 * y) / 5 + more],
    "circle": lambda more: [dc.sin(x) ** 2 + dc.cos(x) ** 2 != 1 + more],
    "exponential": lambda more: [dc.exp(x) < 1 + x + more],
    "sine": lambda more: [dc.sin(x) + more >= x, x > 0],
    "logarithm": lambda more: [dc.log(x) + more > x - 1],
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", CLAIMS)
def test_a_tight_claim_is_proved_and_one_that_is_just_false_is_not(name):
    assert dc.solve(CLAIMS[name](0), slack=False, timeout=60).verdict == "unsat"
    assert dc.solve(CLAIMS[name](TINY), slack=False, timeout=1).verdict != "unsat"


def corner(bound):
    a, b = dc.real("a", 0, 1), dc.real("b", 0, 2)
    return [a ** (2 * b) + b**a <= bound]


def charges(bound):
    """Two equal charges cancel only half way between them."""
    u, v = dc.real("u", -3, 3), dc.real("v", -3, 3)
    cubes = [dc.sqrt((u - at) ** 2 + v**2) ** 3 for at in (-1, 1)]
    along = (u + 1) / cubes[0] + (u - 1) / cubes[1]
    return [along == 0, v / cubes[0] + v / cubes[1] == 0, u**2 + v**2 >= bound]


def rounding(bound):
    """Logistic growth, with a relative error in each operation."""
    n = dc.real("n", 0.1, 0.3)
    e = [1 + dc.real(f"e{k}", -Fraction(1, 2**53), Fraction(1, 2**53)) for k in range(4)]
    computed = 4 * n * e[0] / ((1 + n / 1.11 * e[1]) * e[2]) * e[3]
    return [abs(computed - 4 * n / (1 + n / 1.11)) * 2**53 >= bound]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("question", "refuted", "met"), [(corner, 0.5, 1.1), (charges, 0.01, 0), (rounding, 3.3, 2.8)]
)
def test_a_corner_a_pole_or_a_rounding_error_hides_no_answer(question, refuted, met):
    assert dc.solve(question(refuted), timeout=60).verdict == "unsat"
    assert dc.solve(question(met), timeout=60).verdict == "delta-sat"


def test_a_witness_is_found_where_doubles_see_only_noise():
    small = dc.real("small", 1e-5, 1e-4)
    error = (dc.exp(small) - 1 - small - small**2 / 2 - small**3 / 6) / dc.sin(small) * 1e14
    assert dc.solve(abs(error) >= 1, abs(error) <= 3, timeout=60).verdict == "delta-sat"


def test_without_slack_a_witness_is_exact_or_there_is_none():
    assert dc.solve(x**2 == 4, x >= 0, slack=False).model["x"] == 2
    assert dc.solve(x**2 == 2, slack=False).claim.is_exact
    double_root = dc.solve((x**2 - 2) ** 2 == 0, slack=False, timeout=1)
    assert double_root.verdict == "unknown"
    assert "within delta was met" in double_root.reason


def test_a_bound_on_the_edge_is_safe_if_the_flow_keeps_it():
    growth = dc.System({x: x * (1 - y), y: y * (x - 1)}, {x: (0, 1), y: (0, 1)})
    assert growth.verify(dc.always(x >= 0), timeout=60) == "safe"


@pytest.mark.filterwarnings("error")
def test_a_barrier_is_proved_or_dropped_with_the_state_at_which_it_fails():
    spiral = dc.System({x: y - x**3, y: -x - y**3}, {x: (0, 1), y: (0, 1)})
    asked = dc.always(x <= 1.6)
    answer = spiral.verify(asked, barrier=x**2 + y**2 <= 2.375, timeout=60)
    assert answer == "safe"
    with pytest.warns(RuntimeWarning, match=r"barrier is dropped: .* at x = 1\.5"):
        assert spiral.verify(asked, barrier=x <= 1.5, timeout=60) == "safe"
    with pytest.raises(ValueError, match="in the barrier: z is not a state"):
        spiral.verify(asked, barrier=z <= 1)
