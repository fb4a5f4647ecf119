import json
import signal
import subprocess
import sys

import pytest

import threebody
from benchmarks.systems import EXAMPLES
from tests.command import run
from tests.tables import DATA


def test_show_prints_what_solve_printed(tmp_path):
    saved, copy = tmp_path / "s.npz", tmp_path / "copy.toml"
    solved = run("solve", EXAMPLES / "trion.toml", "--set", "basis={k_max=12}", "--output", saved)
    assert run("show", saved).stdout == solved.stdout
    copy.write_text(run("show", saved, "--toml").stdout, encoding="utf-8")
    assert threebody.Problem.from_file(copy) == threebody.load(saved).problem
    assert "not a threebody solution" in run("show", copy, status=2).stderr


def test_show_opens_a_file_of_the_first_release():
    shown = json.loads(run("show", DATA / "solution_format_1.npz", "--json").stdout)
    assert shown["version"] == "1.0.0" and shown["states"][0]["radius_error"] is None


@pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_solve_reports_and_saves_its_last_basis(tmp_path, number):
    words = ["-m", "threebody", "--verbose", "solve", EXAMPLES / "triton.toml"]
    words += ["--set", "basis={tolerance=1e-9}", "--output", tmp_path / "s.npz"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}

    def as_in_a_terminal():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen([sys.executable, *words], preexec_fn=as_in_a_terminal, **pipes) as solve:
        for _ in range(3):
            solve.stderr.readline()
        solve.send_signal(number)
        report = solve.communicate(timeout=100)[0]
    saved = threebody.load(tmp_path / "s.npz")
    assert solve.returncode == 128 + number and not saved.converged
    assert f"interrupted; K_max = {saved.basis.k_max} is the last finished basis" in report
