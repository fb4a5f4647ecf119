"""The workers of a scan: their threads, and their end."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

import threebody
from benchmarks.systems import EXAMPLES, example
from threebody import InputError, Problem
from threebody.common.executors import shared_out


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
@pytest.mark.slow
def test_no_worker_outlives_its_scan(tmp_path, name):
    path, number = tmp_path / "s.csv", getattr(signal, name)
    words = [sys.executable, "-m", "threebody", "scan", EXAMPLES / "triton.toml", "-o", path]
    words += ["--vary", "basis.k_max=8,150", "--workers", "1"]
    with (tmp_path / "err").open("w") as errors:
        scan = subprocess.Popen(
            words,
            stderr=errors,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
    try:
        while scan.poll() is None and not (path.exists() and ",ok," in path.read_text("utf-8")):
            time.sleep(0.02)
        time.sleep(0.2)
        workers = psutil.Process(scan.pid).children(recursive=True)
        (os.killpg if name == "SIGINT" else os.kill)(scan.pid, number)
        status = scan.wait(60)
    finally:
        scan.kill()

    def alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    deadline = time.monotonic() + 20
    while (left := list(filter(alive, workers))) and time.monotonic() < deadline:
        time.sleep(0.05)
    for process in left:
        process.kill()
    assert workers and not left
    if name != "SIGKILL":
        assert status == 128 + number
        assert (tmp_path / "err").read_text() == (
            f"Interrupted. 1 of 2 points are in {path}. Run the same scan again to resume.\n"
        )
    assert threebody.scan(example("triton"), {"basis.k_max": [8]}, output=path)[0]["k_max"] == 8


def test_the_users_limits_on_threads_stand(monkeypatch):
    for name in [name for name in os.environ if name.endswith("_THREADS")]:
        monkeypatch.delenv(name)
    workers, limits = shared_out(16, None, 2)
    assert (workers, set(limits.values())) == (2, {"8"})
    monkeypatch.setenv("OMP_NUM_THREADS", "4")
    for asked, points, expected in [(None, 100, 4), (None, 2, 2), (16, 100, 16)]:
        workers, limits = shared_out(16, asked, points)
        assert workers == expected and "OMP_NUM_THREADS" not in limits
        assert limits["OPENBLAS_NUM_THREADS"] == "4"


def test_a_misspelt_field_is_refused_after_a_few_of_a_million_points(monkeypatch):
    calls, replace = [], Problem.replace
    monkeypatch.setattr(Problem, "replace", lambda *a: calls.append(1) or replace(*a))
    with pytest.raises(InputError, match="did you mean 'scale'"):
        threebody.scan(example("triton"), {"pair.0.scal": range(1000), "basis.k_max": range(1000)})
    assert len(calls) < 100
