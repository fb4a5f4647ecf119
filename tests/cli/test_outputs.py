"""No command writes over what cannot be had again."""

import re
import shlex
import shutil
import subprocess
import sys
import time

import pytest

import threebody
from tests.command import run
from tests.tables import ROOT
from threebody import InputError, Problem
from threebody.cli import listings
from threebody.cli.delivery import Delivery
from threebody.cli.outputs import require_safe
from threebody.common.files import locked
from threebody.problem import input_files

PROBLEM = """particles = ["n", "n", "p"]
state.J = 0.5
basis.k_max = 2
pair.central.table = "v.csv"
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "problem.in").write_text(PROBLEM)
    (tmp_path / "v.csv").write_text("0,-50\n1,-30\n2,-5\n3,0\n")
    (tmp_path / "link.dat").hardlink_to(tmp_path / "v.csv")
    shutil.copy(ROOT / "tests/data/scan_release_1.csv", tmp_path / "scan.csv")
    (tmp_path / "kept.npz").touch(0o444)
    (tmp_path / "old.npz").write_bytes(bytes(range(256)))
    return tmp_path


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("solve problem.in -o problem.in", "the problem is read from"),
        ("matrix problem.in --rho 1 -o v.csv", "the problem is read from"),
        ("basis problem.in -o link.dat", "the problem is read from"),
        ("scan problem.in --vary pair.0.scale=1,2 -o v.csv", "the problem is read from"),
        ("brackets 2 0 -o scan.csv", "holds a scan"),
        ("solve problem.in -o kept.npz", "read-only"),
    ],
)
def test_commands(folder, words, message):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert message in run(*words.split(), status=2, cwd=folder).stderr
    assert before == {path: path.read_bytes() for path in folder.iterdir()}


def test_a_changed_problem_remembers_its_files_and_others_may_be_replaced(folder):
    problem = Problem.from_file(folder / "problem.in").replace({"pair.0.scale": 2})
    require_safe(input_files(problem), output=folder / "old.npz", plot=None)
    with pytest.raises(InputError, match="--plot: the problem is read from"):
        require_safe(input_files(problem), plot=folder / "v.csv")


def test_exact_brackets_that_take_long(monkeypatch, capsys):
    assert "hours" in run("brackets", 2000, 0, "--exact", status=2).stderr
    at_once = listings.of_brackets(6, 2, 0.5, None, True, False, 20).fields["matrix"]
    monkeypatch.setattr(listings, "_LONG_SECONDS", 0)
    assert (
        listings.of_brackets(6, 2, 0.5, None, True, False, 20).fields["matrix"] == at_once
    ).all()
    assert "Column 9 of 9" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform != "linux", reason="it needs /dev/full")
@pytest.mark.parametrize("sink", ["| true", "| head -1", "> /dev/full"])
def test_a_report_that_cannot_be_printed_loses_no_file(folder, sink):
    words = f"{shlex.quote(sys.executable)} -m threebody solve problem.in -o a.npz {sink}"
    done = subprocess.run(words, shell=True, cwd=folder, capture_output=True, text=True)
    assert threebody.load(folder / "a.npz").converged and len(done.stderr.splitlines()) < 2


def test_a_scan_that_began_meanwhile_is_kept_and_the_report_is_printed(folder, capsys):
    def calculate():
        shutil.copy(folder / "scan.csv", folder / "new.csv")
        return threebody.solve(folder / "problem.in")

    with pytest.raises(InputError, match="holds a scan"):
        Delivery((), False, folder / "new.csv", None).run(calculate)
    assert (folder / "new.csv").read_bytes() == (folder / "scan.csv").read_bytes()
    assert "Best estimate" in capsys.readouterr().out


def test_a_scan_without_a_row_yet_is_kept(folder):
    with locked(folder / "new.csv"), pytest.raises(InputError, match="scan"):
        require_safe((), output=folder / "new.csv")


def test_show_keeps_its_own_input(folder):
    shutil.copy(ROOT / "tests/data/solution_format_2.npz", folder / "r.svg")
    run("show", "r.svg", "--plot", "r.svg", status=2, cwd=folder)
    assert threebody.load(folder / "r.svg").states


@pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")
def test_sigterm_leaves_no_part_of_a_file(tmp_path):
    words = [sys.executable, "-m", "threebody", "brackets", "150", "30", "-o", "big.csv"]
    with subprocess.Popen(words, cwd=tmp_path, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not any(tmp_path.iterdir()):
            time.sleep(0.01)
        process.terminate()
    assert process.returncode == 143 and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "words",
    [
        "show old.npz --toml --plot a.png",
        "show old.npz --toml --json",
        "fit problem.in --vary A --vary B --energy -1",
        "solve problem.in -o a.npz --output=b.npz",
        "resonances problem.in --window 0 1 --window 0 2",
        "scan problem.in --vary pair.0.scale=1,2 -o s.csv --window 0 1",
    ],
)
def test_options_that_do_not_go_together(folder, words):
    message = run(*words.split(), status=2, cwd=folder).stderr
    assert re.search("choose one|given twice|only for", message)
