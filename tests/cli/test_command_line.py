import csv
import io
import json
import os
import subprocess
import sys
import tomllib

import jsonschema
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx

import threebody
from benchmarks.systems import EXAMPLES
from tests.command import run
from threebody import brackets, potentials

VOLKOV, TRITON = EXAMPLES / "volkov_bosons.toml", EXAMPLES / "triton.toml"


def test_json_is_all_that_is_printed(tmp_path):
    changes = "--set", "basis.k_max=10", "basis.tolerance=none", "--set", "state.count=2"
    done = run("solve", VOLKOV, "--json", *changes, "--output", tmp_path / "s.npz")
    result = json.loads(done.stdout)
    assert done.stderr == ""
    assert result == threebody.load(tmp_path / "s.npz").to_dict()
    assert (result["units"], result["basis"]["k_max"], result["basis"]["harmonics"]) == (
        "nuclear",
        10,
        5,
    )
    assert result["states"][0]["energy"] == approx(-8.415752, abs=1e-6)
    assert result["states"][0]["kinetic_energy"] > 0 and not result["states"][1]["bound"]


def test_the_report():
    text = run("solve", TRITON, "--set", "basis.k_max=20").stdout
    for part in [
        "-7.1720",
        "-2.224574 MeV",
        "⟨T⟩",
        "S'",
        "T=3/2",
        "Radius",
        "231 harmonics",
        "K_max → ∞",
    ]:
        assert part in text


def test_a_tolerance_that_is_not_met_gives_status_1():
    done = run("solve", VOLKOV, "--set", "basis.k_max=12", status=1)
    assert "NOT CONVERGED" in done.stdout and "-8.44233" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "missing.toml"], "cannot read missing.toml"),
        (["solve", TRITON, "--set", "basis.k_max=-1"], "basis.k_max: must be greater"),
        (["solve", TRITON, "--set", "k_max"], "FIELD=VALUE"),
        (["solve", TRITON, "--output", "no/such/folder.npz"], "folder is missing"),
        (["solve", TRITON, "--plot", "summary.doc"], "must end in one of"),
        (["brackets", 4, 1, "--column", 1, 2], "l1"),
        (["brackets", 4, 0, "--cos", 0.5, "--sin", 0.5], "cos² + sin² must be 1"),
        (["brackets", 4, 0, "--phi", 1, "--cos", 1], "in one way"),
        (["brackets", -1, 0], "K must be at least 0"),
        (["brackets", 9000, 300], "GB of memory"),
        (["basis", "--J", 1, "--k-max", 4], "cannot give J = 1"),
        (["selftest", 1, 0], "no harmonics"),
        (["examples", "tritn"], "did you mean 'triton'"),
        (["scan", VOLKOV, "--vary", "pair.0.skale=1,2", "-o", "s.csv"], "did you mean 'scale'"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(arguments, message, tmp_path):
    done = run(*arguments, status=2, cwd=tmp_path)
    assert message in done.stderr and done.stderr.count("\n") == 1 and not done.stdout
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_progress_shows_on_a_terminal():
    reader, terminal = os.openpty()
    words = [sys.executable, "-m", "threebody", "solve", VOLKOV, "--json"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "80"}
    done = subprocess.run(
        words, stdout=subprocess.PIPE, stderr=terminal, env=environment, timeout=100
    )
    os.close(terminal)
    assert json.loads(done.stdout)["converged"] and b"K_max = 12" in os.read(reader, 4000)
    os.close(reader)


def test_every_format_holds_the_brackets_at_full_precision(tmp_path):
    D = brackets.matrix(7, 2, 0.7)
    for name in ["d.csv", "d.json", "d.npz", "d.dat"]:
        run("brackets", 7, 2, "--phi", 0.7, "-o", tmp_path / name)
    columns = np.loadtxt(tmp_path / "d.dat")
    assert_array_equal(columns[:, 4], D.ravel())
    assert [tuple(row) for row in columns[: len(D), 2:4]] == brackets.channels(7, 2)
    assert_array_equal(np.loadtxt(tmp_path / "d.csv", delimiter=",", skiprows=1), columns)
    assert_array_equal(json.loads((tmp_path / "d.json").read_text())["matrix"], D)
    with np.load(tmp_path / "d.npz") as file:
        assert_array_equal(file["matrix"], D)


def test_exact_and_precise_brackets():
    exact = run(
        "brackets", 2, 0, "--cos", "1/2", "--sin", "-sqrt(3)/2", "--exact", "--format", "json"
    )
    assert json.loads(exact.stdout)["matrix"] == [["-1/2", "-sqrt(3)/2"], ["-sqrt(3)/2", "1/2"]]
    table = run("brackets", 2, 0, "--masses", 1, 1, 1, "--pair", 2, 3, "--digits", 40).stdout
    assert str(sympy.N(-sympy.sqrt(3) / 2, 40)) in table


def test_the_basis_in_columns_is_all_numbers():
    columns = np.loadtxt(
        io.StringIO(run("basis", "--k-max", 10, "--T", "1/2", "--format", "columns").stdout)
    )
    assert_allclose(np.bincount(columns[:, 0].astype(int), columns[:, -1] ** 2), np.ones(44))
    text = run("basis", EXAMPLES / "helium6_halo.toml", "--k-max", 2, "--format", "csv").stdout
    assert [row["l1"] for row in csv.DictReader(io.StringIO(text))] == ["0", "0", "1"]


def test_an_exported_matrix_has_the_energy(tmp_path):
    run("matrix", VOLKOV, "--set", "basis.k_max=10", "-o", tmp_path / "h.npz")
    with np.load(tmp_path / "h.npz") as file:
        assert np.linalg.eigvalsh(file["matrix"])[0] == approx(-8.415752, abs=1e-6)
        assert len(file["K"]) == len(file["n"]) == len(file["matrix"])
    V = run(
        "matrix", TRITON, "--set", "basis.k_max=2", "--rho", 2, "--pair", 1, 2, "--format", "json"
    )
    H = threebody.Hamiltonian(threebody.Problem.from_file(TRITON, {"basis.k_max": 2}))
    assert_allclose(json.loads(V.stdout)["matrix"], H.coupling(2) / 3, atol=1e-12)


def test_selftest():
    text = run("selftest").stdout
    assert "3e-09" in text and "Eq. simp" in text and text.endswith("Passed.\n")
    assert "Eq. simp" in run("selftest", 40, 0).stdout


def test_catalogues(tmp_path):
    listing = run("potentials").stdout
    assert listing.count("Source: ") == len(potentials.names()) and "A_2pi = -0.0293" in listing
    assert "helium_trimer_efimov" in run("examples").stdout
    run("examples", "triton", "-o", tmp_path)
    assert (tmp_path / "triton.toml").read_bytes() == TRITON.read_bytes()
    assert "exists already" in run("examples", "triton", "-o", tmp_path, status=2).stderr


def test_the_schema_takes_the_examples_and_refuses_a_wrong_key():
    validator = jsonschema.Draft202012Validator(json.loads(run("schema").stdout))
    assert (
        "hypermomentum"
        in validator.schema["$defs"]["BasisChoice"]["properties"]["k_max"]["description"]
    )
    for path in EXAMPLES.glob("*.toml"):
        data = tomllib.loads(path.read_text(encoding="utf-8"))
        validator.validate(data)
        assert not validator.is_valid(data | {"basis": {"size": 3}})


def test_a_title_stays_plain_text(tmp_path):
    title = r'title="[red]$\\frac{ <b>\u001b[2J"'
    done = run(
        "solve", VOLKOV, "--set", title, "-o", tmp_path / "s.npz", "--plot", tmp_path / "s.png"
    )
    assert done.stdout.startswith(r"[red]$\frac{ <b>\x1b[2J")
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")
    assert "&lt;b&gt;" in threebody.load(tmp_path / "s.npz")._repr_html_()
