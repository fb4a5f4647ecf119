"""Scans over the files of tables."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx

import threebody
from tests.command import run
from threebody import InputError, Problem

PROBLEM = """particles = ["b", "b", "b"]
constants = { hbar2_over_m = 41.47 }
species = { b = { mass = 1 } }
state = { J = 0 }
basis = { k_max = 0 }
[[pair]]
l = 0
"""
ENTRIES = {
    "central": 'central = { table = "a.csv", column = "V" }',
    "kernel": 'kernel = { table = "a.csv", format = "plain", column = "V" }',
}


def write(path, key, depth, unit="MeV"):
    x, depth = np.arange(1, 25) / 4, depth * (1000 if unit == "keV" else 1)
    if key == "central":
        header, rows = f"r,W,V ({unit})", [(r, 1, -depth * np.exp(-(r**2) / 3)) for r in x]
    else:
        header = f"kp (1/fm),k (1/fm),W,V ({unit} fm^3)"
        rows = [(a, b, 1, -depth * np.exp(-(a**2 + b**2) / 2)) for a in x for b in x]
    np.savetxt(path, rows, delimiter=",", header=header, comments="")


@pytest.fixture(params=ENTRIES)
def key(request, tmp_path):
    (tmp_path / "p.toml").write_text(PROBLEM + ENTRIES[request.param])
    write(tmp_path / "a.csv", request.param, 60, "keV")
    write(tmp_path / "b.csv", request.param, 70)
    return request.param


@pytest.mark.filterwarnings("ignore::threebody.AccuracyWarning")
@pytest.mark.slow
def test_each_file_is_read_as_if_it_were_set(key, tmp_path):
    path, field, output = tmp_path / "p.toml", f"pair.0.{key}.table", tmp_path / "scan.csv"

    def scan(names, output=output):
        with ThreadPoolExecutor(1) as executor:
            rows = threebody.scan(path, {field: names}, output=output, executor=executor)
        return [row["energy"] for row in rows]

    def solved(name):
        return approx(threebody.solve(Problem.from_file(path, {field: name})).states[0].energy)

    (first,) = scan(["a.csv"])
    output.write_text(output.read_text().replace(repr(first), "-1.2345678"))
    assert first == solved("a.csv")
    assert scan(["a.csv", "b.csv"]) == [-1.2345678, solved("b.csv")]
    write(tmp_path / "b.csv", key, 80)
    assert scan(["a.csv", "b.csv"]) == [-1.2345678, solved("b.csv")]
    with pytest.raises(InputError, match="the problem is read from"):
        scan(["a.csv", "b.csv"], tmp_path / "b.csv")


@pytest.mark.slow
def test_the_command(key, tmp_path):
    (tmp_path / "b.csv").rename(tmp_path / "1.8")
    words = "scan", tmp_path / "p.toml", "--vary", f"pair.0.{key}.table=a.csv,1.8", "--workers", 1
    assert "is read from" in run(*words, "--output", tmp_path / "1.8", status=2).stderr
    assert "2 rows" in run(*words, "--output", tmp_path / "scan.csv").stdout
