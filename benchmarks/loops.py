"""Twenty textbook control loops, each with a bound that leaves a margin of 25%.

    python benchmarks/loops.py [SECONDS] [NAME]

The bound is the largest value in 200 simulated runs, plus a quarter of the spread of those values.
Times are CPU seconds on one thread, with the check.
"""

import statistics
import sys
import time
from collections.abc import Callable

import deltacert as dc
from deltacert import System, Term, clip, cos, exp, real, signal, sin, sqrt, tanh

#: A system, the term to bound from above, and the horizon.
Loop = tuple[System, Term, float]
LOOPS: list[Callable[[], Loop]] = []

x, v, a, w, u, z, q, r = (real(name) for name in "xvawuzqr")


def loop(make: Callable[[], Loop]) -> Callable[[], Loop]:
    LOOPS.append(make)
    return make


def either(name: str, size: float) -> Term:
    return signal(name, -size, size)


@loop
def drone_altitude() -> Loop:
    flow = {x: v, v: (u + either("gust", 0.1)) / real("mass", 0.9, 1.1)}
    law = clip(4 * (1 - x - either("noise", 0.01)) - 3 * v, -2, 2)
    return System(flow, {x: (0, 0.1), v: 0}, 0.1, {u: law}), x, 10


@loop
def ball_and_beam() -> Loop:
    flow = {x: v, v: -7 * sin(a) + either("push", 0.02), a: clip(12 * (u - a), -1, 1)}
    law = clip(0.3 * (x + either("noise", 0.003)) + 0.35 * v, -0.25, 0.25)
    return System(flow, {x: (-0.35, -0.25), v: (-0.05, 0.05), a: 0}, 0.05, {u: law}), x, 8


@loop
def ship_heading() -> Loop:
    rudder = clip(0.8 * (clip(1.5 * (0.3 - x) - 12 * v, -0.5, 0.5) - a), -0.1, 0.1)
    flow = {x: v, v: (0.1 * a - v - 30 * v**3) / 15 + either("waves", 0.0002), a: rudder}
    return System(flow, {x: (-0.02, 0.02), v: 0, a: 0}), x, 120


@loop
def oven_with_lag() -> Loop:
    flow = {x: (real("gain", 190, 210) * u + 20 - x) / 60 + either("door", 0.05), q: (x - q) / 8}
    error = 150 - q - either("noise", 0.3)
    control = {u: clip(z + 0.015 * error, 0, 1), z: clip(z + 0.0005 * error, 0, 1)}
    return System(flow, {x: (130, 135), q: x, z: 0.5}, 2, control), x, 400


@loop
def satellite_axis() -> Loop:
    flow = {x: v, v: (u + either("torque", 0.002)) / real("inertia", 9, 11)}
    law = clip(-2 * (x + either("noise", 0.001)) - 8 * v, -0.3, 0.3)
    return System(flow, {x: (-0.3, -0.25), v: (-0.005, 0.005)}, 0.5, {u: law}), x, 60


@loop
def robot_joint() -> Loop:
    torque = clip(25 * (1 - x) - 7 * v + z, -15, 15)
    gravity = real("load", 4, 5) * sin(x)
    flow = {x: v, v: torque - gravity - 0.5 * tanh(5 * v) + either("d", 0.2), z: 10 * (1 - x)}
    return System(flow, {x: (0, 0.1), v: 0, z: 0}), x, 6


@loop
def path_follower() -> Loop:
    flow = {x: real("speed", 0.9, 1.1) * sin(a) + either("slip", 0.02), a: u}
    law = clip(-1.5 * (x + either("noise", 0.01)) - 2.2 * a, -0.8, 0.8)
    return System(flow, {x: (-0.6, -0.4), a: (-0.1, 0.1)}, 0.1, {u: law}), x, 12


@loop
def following_car() -> Loop:
    flow = {x: v, v: a - either("leader", 0.5), a: (u - a) / 0.4}
    law = clip(-0.5 * (x + either("radar", 0.1)) - 1.2 * v, -3, 2)
    return System(flow, {x: (-4, -3), v: (0, 1), a: 0}, 0.1, {u: law}), x, 25


@loop
def anaesthetic() -> Loop:
    clearance = real("clearance", 0.1, 0.14)
    flow = {x: u - (clearance + 0.11) * x + 0.055 * q, q: 0.11 * x - 0.055 * q, r: 0.45 * (x - r)}
    law = clip(0.6 + 0.5 * (3 - r - either("noise", 0.1)), 0, 1.5)
    return System(flow, {x: 0, q: 0, r: 0}, 0.5, {u: law}), r, 60


@loop
def chemostat() -> Loop:
    growth, dilution = 0.5 * q / (0.2 + q), clip(0.25 + 0.6 * (x - 0.9), 0.05, 0.45)
    flow = {
        x: (growth - dilution) * x,
        q: dilution * (signal("feed", 1.9, 2.1) - q) - 2 * growth * x,
    }
    return System(flow, {x: (0.7, 0.8), q: (0.25, 0.3)}), x, 30


@loop
def active_suspension() -> Loop:
    force = clip(-1200 * v, -600, 600) - 16000 * x - 1000 * (v - w)
    road = either("road", 0.05)
    flow = {x: v - w, v: force / 300, q: w - road, w: (-force - 160000 * q) / 40}
    return System(flow, {x: (-0.01, 0.01), v: 0, q: 0, w: 0}), x, 2


@loop
def grid_frequency() -> Loop:
    flow = {
        w: (q - w - 0.05 - either("load", 0.01)) / 10,
        q: clip((a - q) / 0.5, -0.05, 0.05),
        a: (z - 20 * w - a) / 0.2,
        z: -3 * w,
    }
    return System(flow, {w: (-0.001, 0.001), q: 0, a: 0, z: 0}), -w, 30


@loop
def boost_converter() -> Loop:
    off = 1 - clip(0.5 - 0.05 * (q - 2) + 0.005 * (24 - v), 0.1, 0.8)
    flow = {q: (signal("supply", 11.7, 12.3) - off * v) / 1e-3, v: (off * q - v / 24) / 2e-4}
    return System(flow, {q: (1, 1.2), v: (20, 21)}), v, 0.03


@loop
def crane() -> Loop:
    flow = {x: v, v: u, a: w, w: (-9.8 * sin(a) - u * cos(a)) / 3 + either("wind", 0.01)}
    law = clip(0.5 * (2 - x) - 1.4 * v + 3 * w, -0.7, 0.7)
    return System(flow, {x: (0, 0.1), v: 0, a: (-0.02, 0.02), w: 0}, 0.1, {u: law}), a, 15


@loop
def pitch_hold() -> Loop:
    elevator = clip(20 * (clip(2 * (0.1 - x) - 0.7 * w, -0.15, 0.15) - q), -1, 1)
    moment = -real("stiffness", 3.6, 4.4) * a - 1.2 * w + 7 * q
    flow = {x: w, w: moment, a: w - 0.9 * a + either("gust", 0.01), q: elevator}
    return System(flow, {x: (-0.01, 0.01), w: 0, a: 0, q: 0}), x, 8


@loop
def phase_lock() -> Loop:
    detected = sin(a) + either("noise", 0.03)
    flow = {a: real("offset", 0.4, 0.5) - 1.4 * detected - z, z: detected}
    return System(flow, {a: (0.3, 0.6), z: 0}), -a, 15


@loop
def delayed_tank() -> Loop:
    flow = {x: (u - 0.4 * sqrt(x) + either("leak", 0.02)) / 3}
    error = 1 - x - either("noise", 0.01)
    control = {u: q, q: clip(z + 0.8 * error, 0, 0.8), z: z + 0.06 * error}
    return System(flow, {x: (0.5, 0.6), q: 0.3, z: 0.3}, 0.5, control), x, 50


@loop
def van_der_pol() -> Loop:
    flow = {x: v, v: (1 - x**2) * v - x + u + either("d", 0.05)}
    return System(flow, {x: (0.9, 1.1), v: (-0.1, 0.1)}, 0.1, {u: clip(-x - 3 * v, -2, 2)}), -x, 10


@loop
def battery_cooling() -> Loop:
    heat = 0.02 * signal("current", 8, 10) ** 2 * exp(-0.02 * (x - 25))
    flow = {x: (heat - (0.05 + 0.2 * u) * (x - signal("air", 23, 27))) / 20}
    law = clip(0.2 * (x + either("noise", 0.2) - 32), 0, 1)
    return System(flow, {x: (25, 28)}, 5, {u: law}), x, 900


@loop
def estimated_motor() -> Loop:
    flow = {x: v, v: -2 * v + 4 * u + either("load", 0.1)}
    surprise = x + either("noise", 0.01) - q
    control = {
        u: clip(2.5 * (1 - q) - 0.7 * r, -1, 1),
        q: q + 0.05 * r + 0.5 * surprise,
        r: r + 0.05 * (4 * u - 2 * r) + 1.2 * surprise,
    }
    return System(flow, {x: (-0.1, 0.1), v: 0, u: 0, q: 0, r: 0}, 0.05, control), x, 6


def bound(system: System, term: Term, horizon: float) -> float:
    """The term is a state, or the negation of one."""
    name = repr(term).strip("(- )")
    sign = 1 if name == repr(term) else -1
    runs = [sign * run[name] for run in system.simulate(horizon, 200)]
    least, most = min(run.min() for run in runs), max(run.max() for run in runs)
    return float(f"{most + (most - least) / 4:.4g}")


def main(timeout: str = "30", only: str = "") -> None:
    times = []
    for make in (own for own in LOOPS if only in own.__name__):
        system, term, horizon = make()
        claim, began = dc.always(term <= bound(system, term, horizon)), time.process_time()
        answer = system.verify(claim, horizon=horizon, timeout=float(timeout))
        seconds = time.process_time() - began
        print(f"{answer.verdict:8} {seconds:6.2f} s  {make.__name__}: {claim}", flush=True)
        times += [seconds] * (answer.verdict == "safe")
    print(f"{len(times)} safe, in a median of {statistics.median(times or [0]):.2f} s")


if __name__ == "__main__":
    main(*sys.argv[1:])
