"""Ranges, tubes, regions, pavings and true solutions."""

import json
import math
import random

import deltacert as dc
import numpy as np
import pytest

x, v = dc.real("x"), dc.real("v")
DECAY = dc.System({x: -x}, {x: (1, 2)})


def test_bounds_hold_the_closed_form_and_are_within_the_tolerance():
    found = DECAY.bounds(x, during=(1, 2), tolerance=0.02)
    least, greatest = math.exp(-2), 2 * math.exp(-1)
    room = 0.02 * (greatest - least)
    assert found.is_finished and found.reached == pytest.approx((least, greatest), abs=room / 2)
    assert least - room <= found.lower <= least and greatest <= found.upper <= greatest + room
    assert dc.check(found.certificate, found.source, strict=True)[0].verdict == "unsat"


def test_a_tube_holds_the_runs_of_a_disturbed_loop(tmp_path):
    u, push = dc.real("u"), dc.signal("push", -0.1, 0.1)
    loop = dc.System({x: u + push}, {x: (0.9, 1.1)}, 0.25, {u: dc.clip(-2 * x, -1, 1)})
    tube = loop.bounds(x, horizon=3, steps=12, tolerance=0.05)
    for run in loop.simulate(3, runs=20):
        at = np.minimum(np.searchsorted(tube.times, run.times, side="right") - 1, 11)
        assert np.all(tube.lower[at] <= run[x]) and np.all(run[x] <= tube.upper[at])
    assert tube.is_finished and tube.upper[-1] < 0.2
    tube.to_csv(tmp_path / "tube.csv")
    table = np.genfromtxt(tmp_path / "tube.csv", delimiter=",", names=True)
    assert list(table["upper"]) == list(tube.upper) and table["until"][-1] == 3
    tube.plot(tmp_path / "tube.svg")
    assert "<svg" in (tmp_path / "tube.svg").read_text()


def test_bounds_find_a_peak_that_few_runs_have():
    p = dc.real("p", 0, 1)
    system = dc.System({x: dc.exp(-(((p - 0.3713) * 2000) ** 2))}, {x: 0})
    assert 1 <= system.bounds(x, horizon=1, timeout=60).upper < math.inf


@pytest.mark.filterwarnings("ignore:this .* caveat")
@pytest.mark.parametrize(("rate", "horizon"), [(1, None), (x * x, 2)])
def test_an_unbounded_quantity_has_an_infinite_end_and_a_reason(rate, horizon):
    found = dc.System({x: rate}, {x: 1}).bounds(x, horizon=horizon, timeout=5)
    assert found.upper == math.inf and found.lower <= 1
    assert "no upper bound" in found.reason


def peak(beta, gamma):
    """The most that are infected at once."""
    edge = min(gamma / beta, 0.99)
    return 1 - edge + edge * math.log(edge / 0.99)


def test_the_region_of_an_epidemic_agrees_with_the_closed_form_of_its_peak():
    s, i = dc.real("s"), dc.real("i")
    beta, gamma = dc.real("beta", 0.2, 0.6), dc.real("gamma", 0.1, 0.3)
    epidemic = dc.System({s: -beta * s * i, i: beta * s * i - gamma * i}, {s: 0.99, i: 0.01})
    region = epidemic.region([beta, gamma], dc.always(i <= 0.2), horizon=100, tolerance=0.1)
    assert region.is_finished and region.undecided_share <= 0.1 and region.safe_share > 0.5
    assert all(peak(box[beta][1], box[gamma][0]) <= 0.2 for box in region.safe)
    assert region.unsafe and all(peak(own[beta], own["gamma"]) > 0.2 for own in region.unsafe)
    assert dc.check(region.certificate, region.source, strict=True)[0].verdict == "unsat"


def test_a_region_leaves_out_a_thin_stripe_that_its_samples_miss():
    p = dc.real("p", 0, 1)
    system = dc.System({x: dc.exp(-(((p - 0.3713) * 2000) ** 2))}, {x: 0})
    region = system.region([p], dc.always(x <= 0.5), horizon=1, timeout=60)
    assert {p: 0.3713} not in region and region.safe_share > 0.9


def test_a_time_limit_leaves_an_unfinished_answer():
    spin = dc.System({x: v, v: dc.sin(9 * x * v) - x}, {x: (0, 9), v: (0, 9)})
    found = spin.bounds(x, horizon=40, timeout=0.5)
    region = spin.region([x, v], dc.always(x <= 12), horizon=40, timeout=0.5)
    assert not found.is_finished and found.upper >= 9 and "unfinished" in str(found)
    assert not region.is_finished and region.undecided_share > 0.05


def test_a_paving_agrees_with_its_formula_at_random_points():
    a, b = dc.real("a", -2, 2), dc.real("b", -2, 2)
    paving, draw = dc.pave((a * a + b * b <= 2) & (b >= dc.sin(3 * a)), [a, b]), random.Random(0)
    for boxes, truth in [(paving.safe, True), (paving.excluded, False)]:
        assert boxes
        for p, q in ([draw.uniform(*box[own]) for own in (a, b)] for box in boxes):
            assert (p * p + q * q <= 2 and q >= math.sin(3 * p)) == truth
    assert paving.undecided_share <= 0.05


def test_a_paving_encloses_all_roots():
    a = dc.real("a", -1, 10)
    found = [box[a] for box in dc.pave(dc.sin(a) == 0, [a], tolerance=1e-9).enclosures]
    assert len(found) == 4
    assert all(lo <= k * math.pi <= hi < lo + 1e-7 for k, (lo, hi) in enumerate(found))


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda: DECAY.bounds(v, horizon=1), "v"),
        (lambda: DECAY.bounds(x, horizon=1, tolerance=0), "tolerance"),
        (lambda: DECAY.bounds(x, steps=5), "horizon"),
        (lambda: DECAY.region([v], dc.always(x <= 3), horizon=1), "v"),
        (lambda: DECAY.region([x], dc.always(x <= 3), horizon=1, tolerance=-1), "tolerance"),
        (lambda: dc.System({x: -x}, {x: 1}).region([x], dc.always(x <= 3), horizon=1), "no range"),
        (lambda: dc.pave(x <= 1, [x]), "range"),
    ],
)
def test_bad_input_is_refused_with_its_cause(ask, cause):
    with pytest.raises(ValueError, match=cause):
        ask()


def test_the_command_gives_a_range_and_a_region_with_certificates(command, tmp_path):
    (tmp_path / "m.drh").write_text(
        "[0, 9] x; [0, 1] time; { mode 1; flow: d/dt[x] = x; }"
        "init: @1 (and (x >= 1) (x <= 2)); goal: @1 (x >= 4);"
    )

    def answer(*flags):
        keep = "--json", "--cert", "m.cert", "--emit-drh", "asked.drh"
        ran = command("deltacert", "reach", "m.drh", *flags, *keep)
        checked = command("check-cert", "m.cert", "--problem", "asked.drh", "--expect", "unsat")
        assert (ran.returncode, checked.returncode) == (0, 0), ran.stderr
        return json.loads(ran.stdout)

    assert 4 * math.e <= float(answer("--bounds", "2*x")["upper"]) < 11
    edge = max(box["x"][1] for box in answer("--region", "x")["safe"])
    assert 4 / math.e - 0.06 < edge < 4 / math.e
    for flags in [("--bounds", "y"), ("--region", "y"), ("--bounds", "x", "--tolerance", "0")]:
        assert command("deltacert", "reach", "m.drh", *flags).returncode == 2


@pytest.mark.parametrize("name", ["boundary_value", "initial_value"])
def test_an_example_with_a_run_has_a_true_solution(name, project):
    assert dc.solve_smt2(project / f"examples/{name}.smt2").claim.is_exact


def test_a_circle_truly_meets_a_sine():
    assert dc.solve(x**2 + v**2 == 1, v == dc.sin(x), slack=False).claim.is_exact


def test_an_unsafe_sampled_loop_has_a_true_run():
    u, push = dc.real("u"), dc.signal("push", -0.1, 0.1)
    flow = {x: v, v: u - dc.sin(x) + push}
    loop = dc.System(flow, {x: (0.9, 1.1), v: 0}, 0.25, {u: dc.clip(-x - 0.5 * v, -1, 1)})
    answer = loop.verify(dc.always(x >= -0.3), horizon=5)
    assert answer.verdict == "unsafe" and answer.is_exact


def test_both_ends_of_an_optimum_over_runs_are_true():
    run = dc.Flow({x: v, v: -x}).run(start={x: 0, v: (1, 2)}, time=(0, 3))
    result = dc.maximize(run.end[0], run)
    assert result.claim.is_exact and result.bounds[0] <= 2 <= result.bounds[1]


def test_a_point_of_a_region_names_each_variable_once():
    pair = dc.reals("p", 2, -2, 2)
    disc = dc.pave(pair @ pair <= 1, pair)
    assert {pair: [0.3, 0.3]} in disc and {pair[0]: 0.9, str(pair[1]): 0.9} not in disc
    for point in [{pair[0]: 0}, {pair: [0, 0], x: 0}]:
        with pytest.raises(KeyError):
            point in disc


def test_runs_that_get_stuck_make_no_safe_region():
    k = dc.real("k", 0, 2)
    stuck = dc.Automaton({"up": dc.Mode({x: k}, x <= 1)}, [], {"up": {x: 0}})
    region = stuck.region([k], dc.eventually(x >= 5), horizon=1, timeout=30)
    assert not region.safe and "gets stuck" in region.reason
