"""Claims without a margin, and hints for flows."""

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


def test_without_slack_a_witness_is_exact_or_there_is_none():
    assert dc.solve(x**2 == 4, x >= 0, slack=False).model["x"] == 2
    irrational = dc.solve(x**2 == 2, slack=False, timeout=1)
    assert irrational.verdict == "unknown"
    assert "within delta was met" in irrational.reason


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
