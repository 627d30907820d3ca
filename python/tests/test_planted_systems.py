"""A bound just inside a run that this file simulates by itself is never safe.

Each law is a function of plain operators, so it gives a term for variables and a float for floats.
The simulator below knows only the manual's words on samples, signals and jumps.
"""

import random
from types import SimpleNamespace

import deltacert as dc
import pytest

FLOATS = SimpleNamespace(clip=lambda x, lower, upper: min(max(x, lower), upper))
STEPS, INSIDE = 40, 1e-3


def advance(rates, state, h):
    """One step of Runge and Kutta's method."""

    def shifted(slopes, share):
        return rates(*(x + share * h * k for x, k in zip(state, slopes, strict=True)))

    a = rates(*state)
    b = shifted(a, 0.5)
    c = shifted(b, 0.5)
    d = shifted(c, 1)
    rows = zip(state, a, b, c, d, strict=True)
    return [x + h / 6 * (p + 2 * q + 2 * r + s) for x, p, q, r, s in rows]


def loop(draw):
    """A sampled loop with memory, noise, a parameter and a disturbance, and one of its runs."""
    damping, gain, leak, limit = (draw.uniform(0.3, 1.5) for _ in range(4))
    period, samples = draw.choice([0.1, 0.25, 0.3]), draw.randint(3, 8)

    def plant(x, v, u, mass, push):
        return v, (u + push) / mass - damping * v - 0.2 * x * x * x

    def law(tools, x, u, memory, noise):
        return tools.clip(memory - gain * (x + noise), -limit, limit), leak * u - 0.3 * memory

    x, v, u, memory = (dc.real(name) for name in ("x", "v", "u", "memory"))
    mass, push, noise = dc.real("m", 0.9, 1.1), dc.signal("d", -0.1, 0.1), dc.signal("n", -0.1, 0.1)
    system = dc.System(
        dict(zip((x, v), plant(x, v, u, mass, push), strict=True)),
        {x: (0.9, 1), v: 0.5 * x, u: 0.2, memory: (-0.1, 0.1)},
        period,
        dict(zip((u, memory), law(dc, x, u, memory, noise), strict=True)),
    )
    first, weight = draw.choice([0.9, 1]), draw.choice([0.9, 1.1])
    state, held, run = [first, 0.5 * first], (0.2, draw.choice([-0.1, 0.1])), []
    for sample in range(samples):
        held = law(FLOATS, state[0], *held, draw.choice([-0.1, 0.1]))
        for step in range(STEPS):
            run.append((round(period * (sample + step / STEPS), 9), *state, held[0]))
            if step % 10 == 0:
                given = held[0], weight, draw.choice([-0.1, 0.1])
            state = advance(lambda *own, given=given: plant(*own, *given), state, period / STEPS)
    return system, (x, v, u), run, round(period * samples, 9)


def switcher(draw):
    """An automaton that switches when a timer is in a window, and one of its runs."""
    pulls, kick = [draw.uniform(-2, 2) for _ in range(2)], draw.uniform(0.5, 1)

    def plant(mode, x, v, timer):
        return v, pulls[mode] - x - 0.3 * v, 1

    x, v, timer = (dc.real(name) for name in ("x", "v", "timer"))
    noise = dc.signal("n", 0, 0.2)
    modes = {
        mode: dc.Mode(dict(zip((x, v, timer), plant(mode, x, v, timer), strict=True)), timer <= 1)
        for mode in (0, 1)
    }
    jumps = [
        dc.Jump(mode, 1 - mode, timer >= 0.8, {v: kick * v + noise, timer: 0}) for mode in modes
    ]
    starts = {mode: {x: (mode, mode + 0.1), v: 0, timer: 0} for mode in modes}
    mode = draw.choice([0, 1])
    state, run = [mode + draw.choice([0, 0.1]), 0, 0], []
    for _ in range(3):
        for _ in range(draw.choice([80, 90, 100])):
            run.append((len(run) / 100, *state))
            state = advance(lambda *own, mode=mode: plant(mode, *own), state, 0.01)
        mode, state = 1 - mode, [state[0], kick * state[1] + draw.choice([0, 0.2]), 0]
    return dc.Automaton(modes, jumps, starts), (x, v, timer), run, len(run) / 100


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("make", [loop, switcher])
def test_a_property_that_a_run_breaks_is_never_safe(make, seed):
    draw = random.Random(seed)
    system, variables, run, horizon = make(draw)
    first, last = sorted(draw.choices(range(len(run)), k=2))
    last = first if seed % 4 == 0 else last
    weights = [draw.uniform(-1, 1) for _ in variables]

    def measure(values):
        return sum(weight * own for weight, own in zip(weights, values, strict=True))

    window = run[first][0], run[last][0]
    highest = max(measure(row[1:]) for row in run[first : last + 1])
    if seed % 3 == 2:
        claim = dc.eventually(measure(variables) >= highest + 20 * INSIDE, during=window)
    else:
        claim = dc.always(measure(variables) <= highest - INSIDE, during=window)
    answer = system.verify(claim, horizon=horizon, timeout=3)
    assert answer.verdict != "safe" and "rejected" not in (answer.reason or "")
