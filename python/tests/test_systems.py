"""Systems and automata mean what an engineer would take them to mean."""

import math
import pickle
import subprocess
import sys
from pathlib import Path

import deltacert as dc
import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("error")

EXAMPLES = Path(__file__).parents[2] / "examples"
x, y, u, z = (dc.real(name) for name in "xyuz")
decay = dc.System(flow={x: -x}, start={x: (1, 2)})


def verdict(system, *properties, **options):
    return system.verify(*properties, timeout=60, **options).verdict


def heater(high=22):
    modes = {"on": dc.Mode({x: 30 - x}, x <= high), "off": dc.Mode({x: 10 - x}, x >= 18)}
    jumps = [dc.Jump("on", "off", x >= 21), dc.Jump("off", "on", x <= 19)]
    return dc.Automaton(modes, jumps, {"on": {x: 20}})


def test_a_window_is_where_a_property_applies():
    assert verdict(decay, dc.always(x <= 0.75, during=(1, 3)), horizon=5) == "safe"
    assert verdict(decay, dc.always(x <= 0.73, during=(1, 3)), horizon=5) == "unsafe"
    assert verdict(decay, dc.always(x >= 0.36, during=(1, 1)), horizon=5) == "safe"
    assert verdict(decay, dc.always(x >= 0.37, during=(1, 1))) == "unsafe"
    assert verdict(decay, dc.always(x <= 2.1)) == "safe"


def test_eventually_needs_one_instant_of_its_window_on_every_run():
    assert verdict(decay, dc.eventually(x <= 0.5), horizon=1.5) == "safe"
    assert verdict(decay, dc.eventually(x <= 0.5), horizon=1.3) == "unsafe"
    assert verdict(decay, dc.eventually(x >= 0.3, during=(1, 2))) == "safe"
    assert verdict(decay, dc.eventually(x >= 0.4, during=(1, 2))) == "unsafe"


def test_an_unsafe_answer_has_the_property_the_time_and_the_run():
    kept, broken = dc.always(x <= 3), dc.always(x >= 0.5)
    answer = decay.verify(kept, broken, horizon=1)
    assert answer.property is broken and math.log(2) < answer.time <= 1
    assert answer.trace.names == ("x",) and answer.trace[x][-1] < 0.5
    assert answer.trace[x] == pytest.approx(answer.trace[x][0] * np.exp(-answer.trace.times))
    assert str(answer).startswith("unsafe: a run breaks always(x >= 0.5) at the time")
    assert pickle.loads(pickle.dumps(answer)).verdict == "unsafe"


def test_controls_are_computed_at_once_and_held_from_the_time_0():
    count = dc.System({x: u}, {x: 0, z: 1}, period=0.1, control={u: z, z: z + 1})
    assert count.simulate(0.35)[0][x][-1] == pytest.approx(0.1 * (1 + 2 + 3) + 0.05 * 4)
    assert verdict(count, dc.always(u >= 0.9), horizon=0.3) == "safe"
    assert verdict(count, dc.always(abs(u - 4) <= 0.1, during=(0.3, 0.3))) == "safe"
    assert verdict(count, dc.always(u <= 3.5), horizon=0.3) == "unsafe"
    assert verdict(count, dc.always(u <= 3.5), horizon=0.29) == "safe"


def test_a_signal_varies_and_a_parameter_does_not():
    for kind, wanted in ((dc.real, "safe"), (dc.signal, "unsafe")):
        n = kind("n", -1, 1)
        change = dc.System({x: u - z}, {x: 0, u: 0}, period=1, control={u: n, z: u})
        assert verdict(change, dc.always(abs(u - z) <= 1.5), horizon=2) == wanted
        swing = dc.System({x: y, y: n - x}, {x: 0, y: 0})
        assert verdict(swing, dc.always(x <= 2.5), horizon=10) == wanted


def test_where_in_a_control_is_a_choice_at_each_sample():
    relay = dc.System({x: u}, {x: 0.3}, period=1, control={u: dc.where(x < 2, 1, -1)})
    assert relay.simulate(5)[0][x].max() == pytest.approx(2.3)
    assert verdict(relay, dc.always(x <= 2.4), horizon=5) == "safe"
    assert verdict(relay, dc.always(x <= 2.2), horizon=5) == "unsafe"


def test_arrays_are_states():
    state, push = dc.reals("s", 2), dc.reals("p", 1)
    a, b = np.array([[0, 1], [0, -1]]), np.array([[0], [1]])
    loop = dc.System({state: a @ state + b @ push}, {state: [(0.9, 1), 0]}, 0.5, {push: -state[:1]})
    assert loop.simulate(1)[0][state].shape[1] == 2
    assert verdict(loop, dc.always(state <= [1.1, 0.5]), horizon=2) == "safe"
    with pytest.raises(ValueError, match="may be one range or two values"):
        dc.System({state: a @ state}, {state: (0, 1)})


@pytest.mark.parametrize("unit", [1e-9, 1e-6, 1, 1e6])
def test_the_verdict_does_not_depend_on_the_unit(unit):
    dose = dc.System({x: -x, y: x - 0.5 * y}, {x: (0.9 * unit, unit), y: 0})
    assert verdict(dose, dc.always(y <= 0.51 * unit), horizon=5) == "safe"
    assert verdict(dose, dc.always(y <= 0.49 * unit), horizon=5) == "unsafe"


def test_a_bound_on_the_very_edge_is_marginal():
    ramp = dc.System({x: 1}, {x: 0})
    answer = ramp.verify(dc.always(x < 1), horizon=1)
    assert answer.verdict == "marginal" and "within 1e-08" in answer.reason


def test_an_automaton_is_verified_up_to_a_horizon_or_for_ever():
    assert verdict(heater(), dc.always(x >= 17.9)) == "safe"
    answer = heater().verify(dc.always(x >= 18.5), horizon=1)
    assert answer.verdict == "unsafe" and answer.trace.modes[0] == "on"
    assert verdict(heater(), dc.always(x >= 18.5), jumps=0) == "safe"
    stairs = dc.Automaton(
        {"up": dc.Mode({x: 1, y: 0}, x <= 1)},
        [dc.Jump("up", "up", x >= 1, {x: 0, y: y + 1})],
        {"up": {x: 0, y: 0}},
    )
    assert verdict(stairs, dc.always(y <= 3.5), horizon=3.5) == "safe"
    assert verdict(stairs, dc.always(y <= 3.5), horizon=4.5) == "unsafe"


def test_a_system_that_cannot_start_or_gets_stuck_is_not_safe():
    with pytest.raises(ValueError, match="cannot start"):
        heater(high=19).verify(dc.always(x <= 30), horizon=5)
    with pytest.raises(ValueError, match="cannot start"):
        dc.System({x: 1}, (x >= 2) & (x <= 1)).verify(dc.always(x <= 30), horizon=5)
    answer = heater(high=20.5).verify(dc.always(x <= 30), horizon=5)
    assert answer.verdict == "unknown" and answer.certificate is None
    assert "gets stuck at the time 0.0512933 in the mode on, where x = 20.5" in answer.reason


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: dc.System({x: y, y: 0}, {x: 0}), "the start leaves out y"),
        (lambda: dc.System({x: y}, {x: 0, y: 0}), "y has no rate"),
        (lambda: dc.System({x: dc.real("x", 0, 1)}, {x: 0}), "the name x is used twice"),
        (lambda: dc.System({x: u}, {x: 0}, -1, {u: 1}), "the period is -1"),
        (lambda: dc.System({x: u}, {x: 0}, control={u: 1}), "needs a `period`"),
        (lambda: dc.System({x: u}, {x: 0}, 1, {u: z, z: x}), "z, which is read before"),
        (lambda: dc.System({x: 1}, {x: (2, 1)}), "the start of x is empty"),
        (lambda: decay.verify(dc.always(x <= 3), horizon=-1), "the horizon is -1"),
        (lambda: decay.verify(dc.always(x <= 3, (1, 6)), horizon=5), "past the horizon 5"),
        (lambda: decay.verify(dc.always(y <= 3)), "y is not a state"),
        (lambda: decay.verify(dc.eventually(x <= 3)), "needs a deadline"),
        (lambda: decay.verify(x <= 3), "is no property"),
        (lambda: dc.always(dc.eventually(x <= 1)), "do not nest"),
        (lambda: dc.Automaton({1: dc.Mode({x: 1})}, [dc.Jump(1, 2)], {1: {x: 0}}), "2 is not"),
    ],
)
def test_a_mistake_is_named(attempt, words):
    with pytest.raises((TypeError, ValueError), match=words):
        attempt()


def test_the_range_of_a_state_cuts_no_run_off():
    w = dc.real("w", 0, 1)
    with pytest.warns(RuntimeWarning, match="the range of w does not apply"):
        ramp = dc.System({w: 1}, {w: 0})
    assert verdict(ramp, dc.always(w <= 2), horizon=3) == "unsafe"


def test_the_text_has_the_users_names_and_numbers_whatever_the_horizon():
    angle, odd = dc.real("θ"), dc.real("time\n@1 true;")
    loop = dc.System({angle: -1.4 * angle + odd}, {angle: 0}, 0.1, {odd: 0.25})
    short, long = (loop.verify(dc.always(angle <= 1), horizon=t).source for t in (1, 3))
    assert short.replace("time 1\n", "time 3\n").replace("t <= 1)", "t <= 3)") == long
    assert "d/dt[theta] = -1.4d*theta" in short and "(clock = 0.1)" in short
    assert "// Property: always(θ <= 1), up to the time 1" in short
    assert repr(1.4 * x) == "(* 1.4 x)"
    assert dc.solve(x == 1.4).exact(x) == 1.4


def test_a_network_of_thousands_of_weights_is_written_once():
    random = np.random.default_rng(0)
    weights = [random.normal(size=own) / 30 for own in [(40, 1), (40, 40), (40, 40), (1, 40)]]
    (output,) = dc.network([x], weights)
    answer = dc.System({x: u - x}, {x: 0.5}, 1, {u: output}).verify(dc.always(x <= 1), horizon=1)
    assert answer.verdict == "safe" and len(answer.source) < 150_000


def test_an_unknown_says_how_near_a_run_came():
    p, q, r = dc.reals("c", 3)
    chaos = dc.System(
        {p: 10 * (q - p), q: p * (28 - r) - q, r: p * q - 8 / 3 * r}, {(p, q, r): (1, 2)}
    )
    reason = chaos.verify(dc.always(r <= 50), horizon=30, timeout=1).reason
    assert "the time limit" in reason and "of breaking always(c_2 <= 50), at the time" in reason


def test_the_page_states_the_property_the_flows_and_the_inputs(tmp_path):
    pushed = dc.System({x: dc.signal("<b>", -0.1, 0.1) - x}, {x: 0})
    answer = pushed.verify(dc.always(x <= 0.2), horizon=2)
    answer.report(tmp_path / "audit.html")
    page = (tmp_path / "audit.html").read_text()
    assert "Every run has this property" in page and "always(x &lt;= 0.2), up to the time 2" in page
    assert "[-0.1d, 0.1d]" in page and "[x] = " in page and "<b>;" not in page
    answer.save(tmp_path / "audit.cert")
    assert dc.check(tmp_path / "audit.cert", answer.source, strict=True)[0].verdict == "unsat"


def test_progress_is_shown_on_a_terminal_alone():
    program = (
        "import deltacert as dc, sys; sys.stderr.isatty = lambda: {}; a, b = dc.reals('x', 2);"
        "dc.System({{a: b, b: dc.sin(9 * a * b) - a}}, {{a: (0, 9), b: (0, 9)}})"
        ".verify(dc.always(a <= 20), horizon=40, timeout=2)"
    )
    for is_terminal in (False, True):
        command = [sys.executable, "-c", program.format(is_terminal)]
        errors = subprocess.run(command, capture_output=True, check=True).stderr
        assert (b"verifying, " in errors) == is_terminal


@pytest.mark.filterwarnings("ignore:this .* caveat")
@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.drh")), ids=lambda path: path.stem)
def test_a_loaded_example_agrees_with_reach(path):
    wanted = {"unsat": "safe", "delta-sat": "unsafe"}
    assert dc.load(path).verify(jumps=3).verdict == wanted[dc.reach(path, 3).verdict]


def test_a_loaded_model_takes_properties_and_a_horizon():
    room = dc.load(EXAMPLES / "thermostat.drh")
    temp = room.variables["temp"]
    assert verdict(room, dc.always(temp <= 23), horizon=10) == "safe"
    assert verdict(room, dc.always(temp <= 21), horizon=10) == "unsafe"
    assert verdict(room, horizon=10) == "safe"
    with pytest.raises(ValueError, match="use `system.variables"):
        room.verify(dc.always(dc.real("temp") <= 23))


def halving():
    x, u = dc.real("x"), dc.real("u")
    return x, dc.System({x: u}, {x: (1, 2)}, period=0.5, control={u: -x})


def test_a_limit_on_jumps_may_not_cut_runs_off_before_they_can_fail():
    x, loop = halving()
    for asked in (dc.eventually(x <= -5), dc.always(x <= -5, during=(1.5, 2))):
        with pytest.raises(ValueError, match="runs end before"):
            loop.verify(asked, horizon=2, jumps=1)
    assert loop.verify(dc.always(x <= -5, during=(0.9, 2)), horizon=2, jumps=1) == "unsafe"


def test_a_true_eventually_has_no_caveat():
    x, loop = halving()
    answer = loop.verify(dc.eventually(x <= 0.13), horizon=2, timeout=60)
    assert (answer.verdict, answer.caveats) == ("safe", ())


def test_runs_that_cease_to_exist_are_not_plainly_safe():
    x, u = dc.real("x"), dc.real("u")
    assert (
        dc.System({x: x * x}, {x: 1}).verify(dc.eventually(x <= 0), horizon=2, timeout=5) != "safe"
    )
    dividing = dc.System({x: -1}, {x: 1}, period=0.5, control={u: 1 / x})
    answer = dividing.verify(dc.always(x >= -0.5), horizon=3, timeout=60)
    assert answer == "unknown"
    assert "has no value" in answer.reason


def test_starts_outside_their_invariant_give_a_caveat():
    x = dc.real("x")
    modes = {"up": dc.Mode({x: 1}, x <= 2), "down": dc.Mode({x: -2}, x >= 0)}
    jumps = [dc.Jump("up", "down", x >= 2), dc.Jump("down", "up", x <= 0)]
    with pytest.warns(RuntimeWarning, match="starts in up break its invariant"):
        answer = dc.Automaton(modes, jumps, {"up": {x: (0, 3)}}).verify(dc.always(x <= 2.5))
    assert str(answer).startswith("safe, with caveats")


def test_arrays_of_formulas_refuse_what_is_ambiguous():
    x = dc.reals("x", 2)
    with pytest.raises(TypeError, match="all_of"):
        ~((x >= 0.8) & (x <= 1.2))
    with pytest.raises(ValueError, match="crosswise"):
        dc.always(x <= np.array([[1.1], [0.1]]))
    assert dc.solve(x == [1, 2])[x[1]] == 2
