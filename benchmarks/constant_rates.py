"""Bounded questions about models with constant rates, against z3 on the same formula.

    python benchmarks/constant_rates.py MODEL:JUMPS ...

Each question is about runs of exactly so many jumps. z3 gets the formula that `--emit-smt2` writes,
without its integrals and `forall_t`, which the linear atoms beside them imply. Times are CPU
seconds on one thread, and ours include the solver's own check.
"""

import re
import resource
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

SECONDS = 30

#: What only a solver for ODEs reads, each with what replaces it.
FOREIGN = {"(= [": "true", "(forall_t ": "true", "(define-ode ": "", "(set-": ""}


def linear(text: str) -> str:
    kept, at = [], 0
    for found in re.finditer("|".join(map(re.escape, FOREIGN)), text):
        if found.start() >= at:
            kept += [text[at : found.start()], FOREIGN[found.group()]]
            at, depth = found.start() + 1, 1
            while depth:
                depth += {"(": 1, ")": -1}.get(text[at], 0)
                at += 1
    return "".join([*kept, text[at:]])


def timed(*command: str) -> tuple[str, float]:
    """The first word of its output, and its time."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    output = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return (output.split() or ["failed"])[0], seconds


def ratio(question: str, formula: Path) -> float:
    model, _, jumps = question.rpartition(":")
    asked = "deltacert", "reach", model, "-l", jumps, "-k", jumps, "--timeout"
    timed(*asked, "0.1", "--emit-smt2", str(formula))
    formula.write_text(linear(formula.read_text()))
    ours, theirs = timed(*asked, str(SECONDS)), timed("z3", f"-T:{SECONDS}", str(formula))
    print(f"{question}: {ours[0]} in {ours[1]:.2f} s; z3 {theirs[0]} in {theirs[1]:.2f} s")
    return ours[1] / theirs[1]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        ratios = [ratio(own, Path(folder) / "formula.smt2") for own in sys.argv[1:]]
    print(f"our time over z3's, as a geometric mean: {statistics.geometric_mean(ratios):.2f}")
