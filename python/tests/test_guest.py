"""The package in someone else's process, and its commands."""

import multiprocessing
import os
import pickle
import re
import signal
import threading
import time
from pathlib import Path

import deltacert as dc
import pytest
from deltacert import _processor


def endless(**options):
    """The two sides are equal, but no enclosure in so many variables shows it."""
    x = dc.reals("x", 9, -3, 3)
    sides = [abs(dc.tan(x.prod() / 20_000 + own)) for own in (0, dc.pi)]
    return dc.solve(dc.atan2(sides[0], 1) - dc.atan(sides[1]) > 1e-9, precision=1e-12, **options)


def thread_count():
    """A thread that has been joined may still be listed for a moment."""
    time.sleep(0.05)
    return len(os.listdir("/proc/self/task"))


def test_other_threads_run_during_a_search():
    worker, turns = threading.Thread(target=lambda: endless(timeout=0.5)), 0
    worker.start()
    while worker.is_alive():
        turns += 1
        time.sleep(0.001)
    assert turns > 20


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_a_search_and_leaves_nothing_behind(threads, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))

    def handlers():
        return re.search("SigCgt.*", Path("/proc/self/status").read_text())[0]

    dc.solve(True)
    before = thread_count(), handlers(), os.listdir("/proc/self/fd")
    timer = threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT])
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        endless(threads=threads)
    timer.join()
    assert (thread_count(), handlers(), os.listdir("/proc/self/fd")) == before
    assert not list(tmp_path.iterdir())


def solve_near(bound):
    x = dc.real("x", 0, 1)
    return x, dc.solve(dc.sin(x) > bound, threads=2)


def test_a_process_may_fork_afterwards_and_results_come_back_pickled():
    solve_near(0.5)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        (x, found), (_, refuted) = pool.map(solve_near, [0.5, 0.9])
    assert found[dc.sin(x)] > 0.499 and refuted.verdict == "unsat"
    assert dc.check(pickle.loads(pickle.dumps(refuted)).certificate) == [refuted.claim]


def test_a_processor_without_avx2_is_refused():
    _processor.require({"avx2", "fma"})
    with pytest.raises(ImportError, match="this one lacks AVX2"):
        _processor.require({"avx", "fma"})


def test_both_commands_are_installed(command, project):
    problem = project / "examples/safety.smt2"
    assert command("deltacert", problem, "--cert", "run.cert").stdout == "unsat\n"
    assert command("check-cert", "run.cert", "--problem", problem).stdout.startswith(
        "VERIFIED unsat"
    )
    assert command("check-cert", "run.cert", "--expect", "delta-sat").returncode == 1
    assert command("deltacert", "missing.smt2").returncode == 2


def test_the_example_trains_until_its_certificate_verifies(command, project, tmp_path):
    script = project / "examples/train_lyapunov.py"
    ran = command("python", "-m", "deltacert.dreal", script, DELTACERT_CERTIFICATES="proofs")
    assert "it fails at" in ran.stdout and ran.stdout.endswith("on the ring\n"), ran.stderr
    trail = sorted((tmp_path / "proofs").iterdir())
    assert len(trail) == len(ran.stdout.splitlines())
    assert command("check-cert", trail[-1], "--expect", "unsat", "--strict").returncode == 0


def test_a_module_and_its_children_get_our_dreal(command, tmp_path):
    child = "import dreal; print(dreal.__name__)"
    program = f"import subprocess, sys\n{child}\nprint(sys.argv[1:], flush=True)\n"
    (tmp_path / "tool.py").write_text(
        program + f"subprocess.run([sys.executable, '-c', {child!r}])"
    )
    ran = command("python", "-m", "deltacert.dreal", "-m", "tool", "-x")
    assert ran.stdout == "deltacert.dreal\n['-x']\ndeltacert.dreal\n"
    assert command("python", "-m", "deltacert.dreal", "missing.py").returncode == 2


@pytest.mark.parametrize(
    "page", ["README.md", "docs/python.md", "docs/ranges.md", "docs/systems.md", "docs/tutorial.md"]
)
def test_the_examples_of_a_page_print_what_their_comments_say(page, command, project, tmp_path):
    (tmp_path / "examples").symlink_to(project / "examples")
    program = "".join(re.findall(r"```python\n(.*?)```", (project / page).read_text(), re.DOTALL))
    expected, ran = re.findall(r"print\(.*  # (.*)", program), command("python", "-c", program)
    assert expected and ran.stdout.splitlines() == expected, ran.stderr
