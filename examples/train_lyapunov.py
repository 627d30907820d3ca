"""Trains a neural Lyapunov function for a damped pendulum, from the solver's counterexamples.

It is written for dReal. To run it, and keep the certificate of each answer:

    DELTACERT_CERTIFICATES=proofs python -m deltacert.dreal train_lyapunov.py
"""

import numpy as np
from dreal import *
from numpy.typing import NDArray

Matrix = NDArray[np.float64]

NEURONS, STEPS, RATE, MARGIN = 6, 300, 0.05, 0.05
INNER, OUTER = 0.1, 2.0


def train(weights: Matrix, states: Matrix) -> Matrix:
    """V is the sum of tanh(w·x)². Gradient descent makes it fall along the flow at the states."""
    flow = np.column_stack([states[:, 1], -np.sin(states[:, 0]) - states[:, 1]])
    size = (states**2).sum(axis=1, keepdims=True)
    for _ in range(STEPS):
        t, speed = np.tanh(states @ weights.T), flow @ weights.T
        rise = (2 * t * (1 - t**2) * speed).sum(axis=1, keepdims=True)
        blame = 2 * (1 - t**2) * (rise > -MARGIN * size) / size
        gradient = (blame * (1 - 3 * t**2) * speed).T @ states + (blame * t).T @ flow
        weights = weights - RATE * gradient / len(states)
    return weights


def counterexample(weights: Matrix) -> list[float] | None:
    """A state in the ring at which V is not positive or does not fall, if there is one."""
    x = np.array([Variable("angle"), Variable("speed")])
    flow = [x[1], -sin(x[0]) - x[1]]
    value = np.sum([tanh(z) ** 2 for z in weights @ x])
    rise = sum(value.Differentiate(x[i]) * flow[i] for i in range(2))
    ring = And(x @ x >= INNER**2, x @ x <= OUTER**2)
    box = CheckSatisfiability(And(ring, Or(value <= 0, rise >= 0)), 1e-5)
    return [box[i].mid() for i in range(2)] if box else None


def main() -> None:
    random = np.random.default_rng(0)
    weights, states = random.normal(size=(NEURONS, 2)), random.uniform(-1, 1, size=(3, 2))
    for attempt in range(1, 101):
        weights = train(weights, states)
        state = counterexample(weights)
        if state is None:
            print(f"round {attempt}: V is a Lyapunov function on the ring")
            return
        print(f"round {attempt}: it fails at ({state[0]:.3f}, {state[1]:.3f})")
        states = np.vstack([states, state])
    raise SystemExit("no Lyapunov function was found")


if __name__ == "__main__":
    main()
