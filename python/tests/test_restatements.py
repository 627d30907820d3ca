"""One planted problem, stated in many ways, gets one verdict.

Solver and checker share their readers, so only an outside judge can see a misreading. Here that is
the closed form of x' = c - k·x, y' = x.
"""

import itertools
import math
import multiprocessing
import os
import pickle
import random
from dataclasses import dataclass
from fractions import Fraction

import deltacert as dc
import pytest

FIRST, _, LAST = os.environ.get("DELTACERT_SEEDS", "0..6").partition("..")
SEEDS = range(int(FIRST), int(LAST))


@dataclass(frozen=True)
class Planted:
    """From x in [low, high] and y = 0, is x + weight·y at least `bound` after `time`?"""

    k: Fraction
    c: Fraction
    low: Fraction
    high: Fraction
    time: Fraction
    weight: Fraction
    bound: Fraction
    is_reachable: bool

    def end(self, start):
        rest, decay = self.c / self.k, math.exp(-self.k * self.time)
        x = rest + (start - rest) * decay
        return x, rest * self.time + (start - rest) * (1 - decay) / self.k

    def value(self, start):
        x, y = self.end(start)
        return x + self.weight * y

    def judge(self, result, start, end):
        """`start` and `end` name the first x and the last x and y."""
        assert result.verdict == ("delta-sat" if self.is_reachable else "unsat"), result.source
        if self.is_reachable:
            first = result[start]
            assert self.low - 1e-3 <= first <= self.high + 1e-3, result.source
            assert [result[own] for own in end] == pytest.approx(self.end(first), abs=3e-3)
            assert self.value(first) >= self.bound - 1e-2, result.source


def plant(seed):
    draw = random.Random(seed)

    def tenths(least, most):
        return Fraction(draw.randint(least, most), 10)

    low = tenths(1, 10)
    parts = tenths(2, 15), tenths(40, 80), low, low + tenths(5, 10), tenths(5, 15), tenths(1, 20)
    top = Planted(*parts, Fraction(0), False).value(parts[3])
    is_reachable = seed % 2 == 0
    return Planted(
        *parts, Fraction(round(100 * top) + (-5 if is_reachable else 5), 100), is_reachable
    )


def text(number):
    return str(float(number))


def script(p, is_assumed, naming, scoping, shadows):
    ranges = f"(declare-const a Real [{text(p.low)}, {text(p.high)}]) (declare-const b Real [0, 0])"
    rate, run = f"(- {text(p.c)} (* {text(p.k)} x))", "(= [e f] (integral 0 {} [{} b] flow_1))"
    goal, time, definitions = f"(>= (+ e (* {text(p.weight)} f)) {text(p.bound)})", text(p.time), ""
    if naming == "inline":
        run = run.format(time, "a")
    elif naming == "let":
        run = f"(let ((span {time}) (s a)) {run.format('span', 's')})"
    else:
        definitions = f"(define-fun runs ((s Real) (span Real)) Bool {run.format('time', 's')})"
        definitions = f"(define-const time Real {time}) {definitions}"
        run = "(runs a 99)"
    if shadows:
        goal = f"(let ((g e) (e f) (f e)) (and (= g f) (let ((e g) (f e)) {goal})))"
        goal = f"(and {goal} (exists ((a Real [-9, -8])) (< a 0)))"
    lines = [
        f"(push) {ranges} (pop)" if scoping == "popped" else ranges,
        "(declare-const e Real) (declare-const f Real)",
        f"(define-ode flow_1 ((= d/dt[x] {rate}) (= d/dt[y] x)))",
        definitions,
    ]
    if scoping == "pushed":
        lines += [f"(push 2) (assert (< e -5)) (assert {run}) (check-sat) (pop 2) (push)"]
    if is_assumed:
        return "\n".join([*lines, f"(check-sat-assuming ({run} {goal}))"])
    return "\n".join([*lines, f"(assert {run}) (assert {goal}) (check-sat)"])


def model(p, with_macros):
    rate, header = f"{text(p.c)} - {text(p.k)} * x", ""
    if with_macros:
        rate, header = "RATE(x)", f"#define RATE(y) ({text(p.c)} - {text(p.k)} * y)\n"
    return f"""{header}[-99, 99] x; [-99, 99] y; [{text(p.time)}, {text(p.time)}] time;
        {{ mode 1; flow: d/dt[y] = x; d/dt[x] = {rate}; }}
        init: @1 (and (x >= {text(p.low)}) (x <= {text(p.high)}) (y = 0));
        goal: @1 (x + {text(p.weight)} * y >= {text(p.bound)});"""


@pytest.mark.parametrize("seed", SEEDS)
def test_every_spelling_in_smt2_gets_the_planted_verdict(seed):
    p = plant(seed)
    namings, scopings = ["inline", "let", "define-fun"], ["plain", "pushed", "popped"]
    for way in itertools.product([False, True], namings, scopings, [False, True]):
        result = dc.solve_smt2(script(p, *way), timeout=30)
        p.judge(result, "a", ["e", "f"])
        assert all("was popped" in caveat for caveat in result.claim.caveats), result.source


@pytest.mark.parametrize("seed", SEEDS)
def test_a_model_and_its_emitted_formula_get_the_planted_verdict(seed, command, tmp_path):
    p = plant(seed)
    for with_macros in (False, True):
        (tmp_path / "m.drh").write_text(model(p, with_macros))
        command("deltacert", "reach", "m.drh", "-k", 0, "--emit-smt2", "m.smt2")
        for result in dc.reach(tmp_path / "m.drh", 0), dc.solve_smt2(tmp_path / "m.smt2"):
            p.judge(result, "x_0_0", ["x_0_t", "y_0_t"])


def flow_of(p):
    x, y = dc.real("x"), dc.real("x")
    return dc.Flow({x: p.c - p.k * x, y: x}), x, y


def run_of(p):
    return flow_of(p)[0].run([(p.low, p.high), 0], p.time)


def decoy_of(p):
    return flow_of(p)[0].run([(p.low - 9, p.high - 9), 0], p.time)


def in_workers(p, method):
    with multiprocessing.get_context(method).Pool(2, maxtasksperchild=1) as pool:
        tasks = [pool.apply_async(make, [p]) for make in (run_of, decoy_of)]
        return [task.get(60) for task in tasks]


@pytest.mark.filterwarnings("ignore:there are two variables")
@pytest.mark.parametrize("seed", SEEDS)
def test_every_spelling_in_python_gets_the_planted_verdict(seed):
    p = plant(seed)
    flow, x, y = flow_of(p)
    start = dc.real("x", p.low, p.high)
    for run, *others in [
        [run_of(p), decoy_of(p)],
        [flow.run({y: 0, x: (p.low, p.high)}, p.time)],
        [flow.run([2 * start - start, 0], (p.time, p.time))],
        pickle.loads(pickle.dumps([run_of(p), decoy_of(p)])),
        in_workers(p, ["fork", "spawn"][seed // 2 % 2]),
    ]:
        is_below = run.end[0] + p.weight * run.end[1] < p.bound
        for spelling in [run, ~is_below], [~(run & is_below)], [~run.implies(is_below)]:
            p.judge(dc.solve(spelling, others, timeout=30), run.start[0], run.end)

    # x + weight·y rises all the time, so it is below the bound always if it is at the end.
    run = flow.run([start, 0], p.time)
    stays_below = run.always(x + p.weight * y < p.bound)
    result = dc.solve(~stays_below, timeout=30)
    p.judge(result, start, run.end)
    proved = dc.solve(dc.forall(start, stays_below), timeout=30)
    assert (proved.verdict == "delta-sat") == (not p.is_reachable)
