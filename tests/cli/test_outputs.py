"""No command writes over what cannot be had again."""

import shutil

import pytest

from tests.command import run
from tests.tables import ROOT
from threebody import InputError, Problem
from threebody.cli import listings
from threebody.cli.outputs import require_safe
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
