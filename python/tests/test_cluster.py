"""A real scheduler with worker processes, on the loopback address."""

import contextlib
import errno
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import deltacert as dc
import psutil
import pytest
from deltacert import _native, cluster
from deltacert.cluster import _driver, _roster, _tasks
from deltacert.cluster._work import ROOT, Part, Work
from distributed import Client, LocalCluster

#: The sum is 1 but for a tiny twist, which only some thousands of boxes can show.
HARD = """(set-option :precision 0.00001)
(declare-const x Real [-2, 2]) (declare-const y Real [-2, 2])
(declare-const z Real [-2, 2])
(assert (< (+ (^ (sin (* x y z)) 2) (* (cos (* x y z)) (cos (* x y z 1.00001)))) {}))
(check-sat)
"""
UNSAT, SAT = HARD.format(0.995), HARD.format(1.5)


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as local, Client(local) as own:
        yield own


@pytest.fixture
def solve(client, tmp_path):
    def run(problem=UNSAT, **options):
        return cluster.solve(client, problem, tmp_path / "work", tmp_path / "run.cert", **options)

    return run


def parts(tmp_path):
    return {path: path.stat().st_mtime_ns for path in (tmp_path / "work").glob("*.part")}


def assert_verified(tmp_path):
    assert dc.check(tmp_path / "run.cert", UNSAT, strict=True)[0].verdict == "unsat"


def test_the_parts_merge_into_one_ordinary_certificate(solve, command, tmp_path):
    seen = []
    assert solve(progress=seen.append).verdict == "unsat"
    shares = [own.share for own in seen if own.stage == "search"]
    assert shares[0] == 0 and shares[-1] == 1 and any(0 < own < 1 for own in shares)
    assert f"cube {len(parts(tmp_path))}," in command("check-cert", "run.cert").stdout
    assert "<h1>VERIFIED unsat</h1>" in command("deltacert", "report", "run.cert").stdout

    before = parts(tmp_path)
    damaged = Work(tmp_path / "work").path(ROOT)
    damaged = next(path for path in before if path != damaged)
    damaged.write_bytes(damaged.read_bytes()[:-1] + b"?")
    (tmp_path / "work/unchecked.cert").write_bytes(b"cut short")
    assert solve().verdict == "unsat"
    assert [path for path in before if parts(tmp_path)[path] != before[path]] == [damaged]
    assert_verified(tmp_path)


def test_a_witness_and_what_cannot_be_cut(solve, client, tmp_path, project):
    assert solve(SAT).verdict == dc.check(tmp_path / "run.cert", SAT)[0].verdict == "delta-sat"
    outcome = cluster.solve(
        client, project / "examples/peak.smt2", tmp_path / "more", tmp_path / "run.cert"
    )
    assert outcome.claims[0].bounds[0] == pytest.approx(0.416, abs=0.002)


def test_the_certificate_may_go_to_another_file_system(solve, tmp_path, monkeypatch):
    def rename(source, target, rename=os.replace):
        if Path(source).parent != Path(target).parent:
            raise OSError(errno.EXDEV, "Invalid cross-device link")
        rename(source, target)

    monkeypatch.setattr(os, "replace", rename)
    assert solve(SAT).verdict == "delta-sat"
    assert dc.check(tmp_path / "run.cert", SAT)[0].verdict == "delta-sat"
    assert not (tmp_path / "work/unchecked.cert").exists()


def test_a_time_limit_gives_unknown_and_no_certificate(solve, tmp_path):
    outcome = solve(timeout=0.01)
    assert (outcome.verdict, outcome.reason) == ("unknown", "the time limit was reached")
    assert not (tmp_path / "run.cert").exists()


def test_a_folder_of_something_else_is_refused(solve, tmp_path):
    solve(SAT)
    with pytest.raises(ValueError, match="another problem"):
        solve(UNSAT)
    with pytest.raises(ValueError, match="another precision"):
        solve(SAT, precision=0.5)
    manifest = tmp_path / "work/problem.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"version": "0.9"}))
    with pytest.raises(ValueError, match="another version"):
        solve(SAT)
    manifest.rename(tmp_path / "work/notes.txt")
    with pytest.raises(ValueError, match="holds other files"):
        solve(SAT)


def forgeries():
    """What a worker might send: proofs of other things, junk, and a cube that rests on itself."""
    records = _native.search(HARD.format(-5).encode(), None, ROOT, 60)[1]
    elsewhere = dc.solve_smt2(HARD.format(-5)).certificate
    sloppy = dc.solve_smt2(UNSAT, precision=0.5).certificate
    replies = [
        ("refuted", records, []),
        ("refuted", b"junk", []),
        ("refuted", records, [(ROOT, 1)]),
    ]
    return [*replies, ("whole", elsewhere, []), ("whole", sloppy, [])]


def test_a_forged_part_never_leads_to_a_verdict(solve, tmp_path, monkeypatch):
    for forgery in forgeries():
        with monkeypatch.context() as patch:
            patch.setattr(_tasks, "search", lambda *_, own=forgery: _tasks.Reply(*own, 0))
            with pytest.raises(dc.Rejected):
                solve()
        assert not (tmp_path / "run.cert").exists() and not parts(tmp_path)
    assert solve().verdict == "unsat"


def wait_for_parts(tmp_path, count, driver):
    while len(parts(tmp_path)) < count:
        assert driver.poll() is None, "the run ended before it could be disturbed"
        time.sleep(0.005)


def start(tmp_path, *flags, **options):
    (tmp_path / "hard.smt2").write_text(UNSAT)
    program = Path(sys.executable).with_name("deltacert-cluster")
    words = [program, "hard.smt2", "--work", "work", "--cert", "run.cert", *flags]
    return subprocess.Popen(words, cwd=tmp_path, stdout=subprocess.PIPE, text=True, **options)


def test_a_run_survives_a_killed_worker(client, tmp_path):
    victim = next(iter(client.run(os.getpid).values()))
    driver = start(tmp_path, "--scheduler", client.scheduler.address)
    wait_for_parts(tmp_path, 2, driver)
    os.kill(victim, signal.SIGKILL)
    before = parts(tmp_path)
    assert driver.communicate()[0] == "unsat\n"
    assert before.items() < parts(tmp_path).items()
    assert_verified(tmp_path)
    client.wait_for_workers(2)


@pytest.mark.parametrize(("how", "code"), [(signal.SIGKILL, -9), (signal.SIGINT, 3)])
def test_the_same_command_goes_on_after_its_driver_is_stopped(how, code, client, tmp_path):
    driver = start(tmp_path, "--scheduler", client.scheduler.address)
    wait_for_parts(tmp_path, 2, driver)
    driver.send_signal(how)
    driver.communicate()
    before = parts(tmp_path)
    assert driver.returncode == code and not (tmp_path / "run.cert").exists()
    assert start(tmp_path, "--scheduler", client.scheduler.address).communicate()[0] == "unsat\n"
    assert before.items() < parts(tmp_path).items()
    assert_verified(tmp_path)


def test_a_local_cluster_listens_on_the_loopback_address_only(tmp_path):
    driver = start(tmp_path, "--workers", "2")
    wait_for_parts(tmp_path, 1, driver)
    family = [psutil.Process(driver.pid), *psutil.Process(driver.pid).children(recursive=True)]
    sockets = [own for process in family for own in process.net_connections()]
    assert {own.laddr.ip for own in sockets if own.status == "LISTEN"} == {"127.0.0.1"}
    assert driver.communicate()[0] == "unsat\n"


def test_the_command_prints_a_witness_and_refuses_bad_input(client, command, tmp_path):
    flags = ["--work", "work", "--cert", "run.cert", "--scheduler", client.scheduler.address]
    (tmp_path / "bad.smt2").write_text("(assert y)")
    (tmp_path / "two.smt2").write_text("(declare-const x Real) (assert (= x 2)) (check-sat)")
    for name, message in [
        ("bad.smt2", "bad.smt2:1:9: `y` is not"),
        ("no.smt2", "no.smt2"),
        ("m.dr", "takes SMT2"),
    ]:
        ran = command("deltacert-cluster", name, *flags)
        assert ran.returncode == 2 and message in ran.stderr
    assert not (tmp_path / "work").exists()
    ran = command("deltacert-cluster", "two.smt2", "--model", *flags)
    assert ran.stdout == "delta-sat with delta = 0.001\nx : [2, 2]\n"


MERGE = """import sys, pathlib
from deltacert.cluster._work import Work
Work(pathlib.Path(sys.argv[1])).merge(b"", "0.001")
print(pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
"""


def test_a_merge_of_ten_times_the_parts_needs_no_more_than_twice_the_memory(command, tmp_path):
    records, peaks = _native.search(UNSAT.encode(), None, ROOT, 60)[1], []
    for megabytes in (20, 200):
        count, work = megabytes * 10**6 // len(records), Work(tmp_path / str(megabytes))
        work.folder.mkdir()
        for index in range(count):
            rest = [(str(own), 1) for own in (2 * index + 1, 2 * index + 2) if own < count]
            work.keep(str(index) if index else ROOT, Part(rest, 0, records))
        peaks.append(int(command("python", "-c", MERGE, work.folder).stdout))
        assert work.candidate.stat().st_size > 0.9 * count * len(records)
    assert peaks[1] <= 2 * peaks[0] and 1000 * peaks[1] < 200 * 10**6


STREAM = """import os, sys, pathlib
from deltacert.cluster import _feed, _tasks
from distributed import Client
with Client(sys.argv[1]) as client, _feed.serving(client, pathlib.Path("big.cert")) as feed:
    print(client.submit(_tasks.check, b"", (1, 1), feed, workers=[sys.argv[2]]).result())
"""


def test_the_memory_of_a_check_does_not_grow_with_the_certificate(command, tmp_path):
    def peak():
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1000

    records, peaks = _native.search(UNSAT.encode(), None, ROOT, 60)[1], []
    with own_cluster(1) as client:
        (worker,) = client.nthreads()
        for megabytes in (30, 230):
            # The checker reads on to the checksum before it rejects these for their source.
            many = [records] * (megabytes * 10**6 // len(records))
            _native.merge(str(tmp_path / "big.cert"), b"", "0.001", None, ROOT, many)
            ran = command("python", "-c", STREAM, client.scheduler.address, worker)
            assert "after the last verdict" in ran.stdout, ran.stderr
            peaks.append(client.run(peak)[worker])
    assert peaks[1] - peaks[0] < 60 * 10**6


@contextlib.contextmanager
def own_cluster(workers):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    local = LocalCluster(n_workers=workers, **options)
    with local, Client(local, set_as_default=False) as own:
        yield own


def test_a_driver_without_workers_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(_roster, "_SILENCE", 0.1)
    with own_cluster(0) as client, pytest.warns(RuntimeWarning, match="has no worker"):
        outcome = cluster.solve(client, UNSAT, tmp_path / "work", tmp_path / "out", timeout=1.5)
    assert outcome.reason == "the time limit was reached"


def test_a_worker_or_a_scheduler_without_this_release_is_named(tmp_path, monkeypatch):
    def attempt(cause):
        with pytest.raises(ValueError, match=cause):
            cluster.solve(client, UNSAT, tmp_path / "work", tmp_path / "run.cert")

    with own_cluster(1) as client:
        client.run(exec, "import deltacert; deltacert.__version__ = '0.9'", {})
        attempt("the worker .* has deltacert 0.9, but the driver has")
        client.run(exec, "import sys; sys.modules['deltacert'] = None", {})
        attempt("the worker .* cannot import deltacert")
        monkeypatch.setattr(dc, "__version__", "0.9")
        attempt("the scheduler has deltacert 0.9")


def test_ctrl_c_at_a_terminal_prints_one_line(tmp_path):
    driver = start(tmp_path, "--workers", "2", stderr=subprocess.PIPE, start_new_session=True)
    wait_for_parts(tmp_path, 1, driver)
    os.killpg(driver.pid, signal.SIGINT)
    verdict, errors = driver.communicate()
    assert (verdict, driver.returncode, errors.count("\n")) == ("unknown\n", 3, 1), errors


def test_the_default_workers_are_the_cpus_that_the_process_may_use(tmp_path):
    one = {min(os.sched_getaffinity(0))}
    driver = start(tmp_path, preexec_fn=lambda: os.sched_setaffinity(0, one))
    wait_for_parts(tmp_path, 1, driver)
    children = psutil.Process(driver.pid).children()
    assert sum("spawn_main" in " ".join(own.cmdline()) for own in children) == 1
    driver.terminate()
    driver.communicate()


def test_a_dead_scheduler_gives_unknown(tmp_path):
    hasty = os.environ | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "2s"}
    with own_cluster(1) as client:
        address = client.scheduler.address
        driver = start(tmp_path, "--scheduler", address, env=hasty, stderr=subprocess.PIPE)
        wait_for_parts(tmp_path, 1, driver)
        driver.send_signal(signal.SIGSTOP)
    driver.send_signal(signal.SIGCONT)
    (tmp_path / "late").mkdir()
    late = start(tmp_path / "late", "--scheduler", address, env=hasty, stderr=subprocess.PIPE)
    for own in (driver, late):
        verdict, errors = own.communicate()
        assert (verdict, own.returncode) == ("unknown\n", 3) and "scheduler" in errors, errors


def test_a_time_limit_keeps_the_bounds_of_an_optimum(client, command, tmp_path):
    wave = "(+ (^ (sin (* x y z)) 2) (* (cos (* x y z)) (cos (* x y z 1.00001))))"
    ranges = "".join(f"(declare-const {name} Real [-9, 9])" for name in "xyz")
    (tmp_path / "least.smt2").write_text(f"{ranges} (minimize {wave}) (check-sat)")
    flags = ["--work", "work", "--cert", "run.cert", "--scheduler", client.scheduler.address]
    ran = command("deltacert-cluster", "least.smt2", "--precision", 1e-9, "--timeout", 2, *flags)
    assert ran.returncode == 3 and ran.stdout.startswith("delta-sat"), ran.stderr
    assert "minimum in [" in ran.stderr and dc.check(tmp_path / "run.cert")[0].bounds


@pytest.mark.parametrize(
    ("name", "flags", "verdict"),
    [
        ("ball.drh", ["-k", "4"], "unsat"),
        ("oscillator.drh", ["--model"], "delta-sat"),
        ("thermostat.drh", ["--unbounded"], "unsat"),
        ("tanks.xml", [], "unsat"),
    ],
)
def test_a_model_gets_a_certificate_about_itself(name, flags, verdict, client, command, project):
    flags = [*flags, "--work", "work", "--cert", "run.cert", "--emit-drh", "asked.drh"]
    path = project / "examples" / name
    ran = command("deltacert-cluster", path, *flags, "--scheduler", client.scheduler.address)
    assert ran.returncode == 0 and ran.stdout.startswith(verdict), ran.stderr
    assert ("time_0 : [" in ran.stdout) == ("--model" in flags)
    problem = path if name.endswith(".drh") else "asked.drh"
    assert command("check-cert", "run.cert", "--problem", problem).returncode == 0


def test_a_model_is_proved_by_its_parts_alone(client, project, tmp_path, monkeypatch):
    """The ordinary solver gets no turn. The first model is swept, and the second is unrolled."""
    monkeypatch.setattr(_driver.Driver, "give_turn", lambda *_: None)
    x, u, push = dc.real("x"), dc.real("u"), dc.signal("push", -0.01, 0.01)
    loop = dc.System({x: u - x + push}, {x: (0.05, 3)}, 0.25, {u: dc.clip(4 * x, -1, 1)})
    asked, seen = dc.always(abs(x - 1) <= 0.05, during=(8, 8)), []
    answer = loop.verify(asked, client=client, timeout=60)
    assert answer.verdict == "safe" and dc.check(answer.certificate, answer.source, strict=True)
    ball, files = project / "examples/ball.drh", (tmp_path / "work", tmp_path / "run.cert")
    outcome = cluster.solve(client, ball, *files, jumps=2, progress=seen.append, timeout=60)
    assert outcome.claims[0].text == "unsat: goal unreachable within 2 jumps" and parts(tmp_path)


def test_verify_on_a_cluster_finds_a_run_that_fails(client):
    x, u, push = dc.real("x"), dc.real("u"), dc.signal("push", -0.1, 0.1)
    loop = dc.System({x: u + push}, {x: (-0.1, 0.1)}, 0.25, {u: -x})
    answer = loop.verify(dc.always(x <= 0.09, during=(4, 4)), client=client, timeout=60)
    assert answer.verdict == "unsafe" and answer.trace[x][-1] > 0.09


def test_a_certificate_for_fewer_jumps_is_no_answer(client, project, tmp_path, monkeypatch):
    ball = project / "examples/ball.drh"
    weaker = _tasks.Reply("whole", dc.reach(ball, 1).certificate, [], 0)
    for task in ("search", "solve_whole"):
        monkeypatch.setattr(_tasks, task, lambda *_: weaker)
    with pytest.raises(dc.Rejected, match="about other runs"):
        cluster.solve(client, ball, tmp_path / "work", tmp_path / "run.cert", jumps=2)
