"""Spellings that seem to ask one thing, and could be taken for another."""

import copy
import pickle
from decimal import Decimal
from fractions import Fraction

import deltacert as dc
import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("error")

x, v = dc.real("x"), dc.real("v")
rise = dc.Flow({x: 1})


def test_a_dict_is_a_start_by_state():
    fall = dc.Flow({x: v, v: -10})
    run = fall.run({v: 0, x: 10}, 1)
    assert dc.solve(run)[run.end] == pytest.approx([5, -10], abs=1e-3)
    with pytest.raises(ValueError, match="leaves out the state v"):
        fall.run({x: 10}, 1)
    with pytest.raises(ValueError, match="no state of the flow in v"):
        rise.run({x: 0, v: 0}, 1)


def test_a_container_that_would_lose_values_or_order_is_refused():
    for attempt in (
        lambda: dc.Flow({x: v, v: 0}).run({1, 2}, 1),
        lambda: dc.forall({x: (0, 1)}, x < 2),
        lambda: dc.network({x, v}, [[[1, 2]]]),
    ):
        with pytest.raises(TypeError):
            attempt()


def test_a_state_outside_its_run_is_refused_unless_it_is_tied_to_it():
    run = rise.run([0], 1)
    for attempt in (
        lambda: dc.solve(run, x >= 50),
        lambda: dc.maximize(x, run),
        lambda: dc.solve(run, dc.Flow({v: x}).run([0], 1)),
    ):
        with pytest.raises(ValueError, match="x is the state of a flow"):
            attempt()
    assert dc.solve(run, run.end[0] == x, x >= 50).verdict == "unsat"
    assert dc.solve(rise.run([x], 1), x >= 50).verdict == "delta-sat"


def test_an_end_without_its_run_is_refused():
    with pytest.raises(ValueError, match="x_t belongs to a run that is not among"):
        dc.solve(rise.run([0], 1).end[0] >= 50)


def test_the_end_of_a_run_compares_as_a_formula():
    run = dc.Flow({x: 1, v: 2}).run([0, 0], 1)
    for holds in run.end == [1, 2], (1, 2) == run.end, run.end[:1] == 1, run.end <= [3, 3]:  # noqa: SIM300
        assert dc.solve(run, holds).verdict == "delta-sat"
    assert dc.solve(run, run.end == np.array([1, 3])).verdict == "unsat"
    with pytest.raises(ValueError, match="2 components is compared with 1"):
        run.end == [1]
    with pytest.raises(TypeError, match="compared with a str"):
        x == "1"
    with pytest.warns(RuntimeWarning, match="Python's own False"):
        dc.solve(x > 0, (x,) == [x])


def test_the_end_inside_always_is_the_final_value():
    for rate, verdict in (-1, "unsat"), (1, "delta-sat"):
        run = dc.Flow({x: rate}).run([0], 1)
        assert dc.solve(run.always(x <= run.end[0] + 0.01)).verdict == verdict


def test_negation_denies_the_claim_and_keeps_the_run():
    run, other = rise.run([0], 1), rise.run([5], 1)
    safe, broken = run.always(x <= 2), other.always(x <= 5.5)
    for formula in (
        ~safe,
        ~~~safe,
        ~(safe & (run.end[0] > 0)),
        ~(safe | broken),
        safe.implies(False),
    ):
        assert dc.solve(formula).verdict == "unsat"
    for formula in ~broken, ~(safe & broken):
        assert dc.solve(formula).verdict == "delta-sat"


def test_a_run_that_is_itself_denied_draws_a_warning():
    with pytest.warns(RuntimeWarning, match="which can always hold"):
        dc.solve(~dc.Flow({x: -x}).run([1], 1))


def test_forall_is_about_every_run_in_its_body():
    start, c = dc.real("start", 0, 1), dc.real("c", -9, 9)
    run, ranged = rise.run([start], 1), rise.run([(0, 1)], 1)
    for formula in (
        dc.forall(start, run.implies(run.end[0] <= c)),
        dc.forall(start, run.always(x <= c)),
        dc.forall([start, *run.end], run.implies(run.end[0] <= c)),
        dc.forall(ranged, ranged.end[0] <= c),
        ~dc.exists(start, run & (run.end[0] > c)),
    ):
        assert dc.solve(formula)[c] >= 1.99
        assert dc.solve(formula, c <= 1.9).verdict != "delta-sat"
    with pytest.raises(ValueError, match="the run stands outside it"):
        dc.solve(run, dc.forall(start, run.end[0] <= c))


@pytest.mark.parametrize("tenth", [Decimal("0.1"), Fraction(1, 10)])
def test_an_exact_number_stays_exact(tenth):
    n = dc.integer("n", 10, 10)
    assert dc.solve(n * tenth == 1).claim.is_exact
    assert dc.solve(dc.real("y", tenth, Decimal("Infinity")) < 0).verdict == "unsat"
    with pytest.raises(ValueError, match="not a finite number"):
        n * Decimal("NaN")


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda own: pickle.loads(pickle.dumps(own))]
)
def test_a_copy_of_a_run_is_that_run(duplicate):
    run = duplicate(rise).run([0], 1)
    twin = duplicate(run)
    assert dc.solve(twin.always(x <= 2), run.end[0] >= 1.5).verdict == "unsat"
    assert duplicate(dc.solve(run))[twin.end] == pytest.approx([1])


def test_variables_of_another_program_are_not_merged_in_silence(command):
    make = "import deltacert as dc, pickle; y = dc.real('y');"
    command("python", "-c", make + "open('f', 'wb').write(pickle.dumps(y > 1))")
    ran = command("python", "-c", make + "print(dc.solve(pickle.load(open('f', 'rb')), y < 0))")
    assert "delta-sat" in ran.stdout and "two variables y" in ran.stderr


def test_a_trace_is_found_by_its_variable_or_its_name():
    up, down, angle = dc.real("x"), dc.real("x"), dc.real("θ")
    (trace,) = dc.solve(dc.Flow({up: 1, down: -1, angle: 2}).run([0, 0, 0], 1)).traces
    assert [trace[own][-1] for own in (up, down, angle, "θ")] == pytest.approx([1, -1, 2, 2])
    with pytest.raises(KeyError, match="has no 'x'"):
        trace[x]


def test_an_error_names_the_call_and_no_line():
    gust = dc.signal("gust", -1, 1)
    with pytest.raises(ValueError, match="^in formula 2: a signal may occur only"):
        dc.solve(v > 0, gust > 0)
    with pytest.raises(ValueError, match="^in formula 1: this is a further alternation"):
        dc.solve(dc.forall(x, dc.exists(v, v > x)))
    with pytest.raises(ValueError, match="the rate of x cannot have a `where`"):
        dc.Flow({x: dc.where(x > 0, 1, 2)})


def test_the_bounds_of_an_optimum_hold_the_true_value():
    s, i, rate = dc.real("s"), dc.real("i"), dc.real("rate", 0.1, 0.5)
    run = dc.Flow({s: -rate * s * i, i: rate * s * i - i / 10}).run([0.99, 0.01], 200)
    result = dc.maximize(rate, run.always(i <= 0.2))
    assert result.bounds[0] <= 0.2252473 <= result.bounds[1] and result.claim.slack < 1e-3


def test_a_run_among_the_bound_variables_binds_what_it_starts_from():
    a = dc.real("a", 1, 2)
    run = dc.Flow({x: -x}).run([a], 1)
    assert dc.solve(dc.forall(run, run.end[0] >= 0.3)).verdict == "delta-sat"
    assert dc.solve(dc.forall(run, run.end[0] >= 0.5), timeout=5).verdict != "delta-sat"


def test_a_forall_over_runs_that_binds_the_wrong_thing_is_not_silent():
    a = dc.real("a", 1, 2)
    run = dc.Flow({x: -x}).run([a], 1)
    with pytest.raises(ValueError, match="x is the state of a flow"):
        dc.forall(x, run.always(x >= 0.5))
    with pytest.warns(RuntimeWarning, match="v is bound, but"):
        dc.forall(v, run.always(x >= 0.5))
    with pytest.raises(ValueError, match="not among the formulas"):
        dc.solve(dc.forall(a, run.always(x >= 0.3)), run.end[0] >= 5)


def test_a_negative_time_and_the_caveats_of_a_model_are_warned_of():
    with pytest.warns(RuntimeWarning, match="time of this run is negative"):
        rise.run([0], -1)
    model = (
        "[0, 1] x; [0, 1] time; {mode 1; flow: d/dt[x] = 1;} init: @1 (x = 0); goal: @1 (x > 5);"
    )
    with pytest.warns(RuntimeWarning, match="cannot hold within the declared ranges"):
        dc.reach(model, 0)
