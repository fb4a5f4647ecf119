"""resonances, transition and response as commands: their files, pictures and scans."""

import csv
import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest
from pytest import approx

import threebody
from benchmarks.open_systems import halo, shell
from tests.calculations.test_electromagnetic import stiff
from tests.command import run
from tests.tables import DATA
from threebody import InputError
from threebody.scans import worker

pytestmark = pytest.mark.filterwarnings("ignore::threebody.AccuracyWarning")
SMALL_HALO = halo().replace({"basis.k_max": 6})
RUNS = {
    "resonances": (shell(), "--window -1 4"),
    "transition": (stiff(0, "+").replace({"basis.k_max": 9}), "--multipole E1 --to 1-"),
    "response": (SMALL_HALO, "--multipole E1 --energies -0.1 0.5 1"),
}


@pytest.mark.parametrize(
    "command", ["resonances", *(pytest.param(c, marks=pytest.mark.slow) for c in [*RUNS][1:])]
)
def test_results_are_printed_saved_drawn_and_loaded(command, tmp_path):
    problem, options = RUNS[command]
    (tmp_path / "p.toml").write_text(problem.to_toml())
    words = f"{command} p.toml {options} --json --output r.json --plot r.png".split()
    printed = json.loads(run(*words, cwd=tmp_path).stdout)
    loaded = threebody.load(tmp_path / "r.json")
    assert loaded.to_dict() == printed == pickle.loads(pickle.dumps(loaded)).to_dict()
    assert type(loaded).__name__.lower() == command
    assert loaded.problem.state == problem.state
    assert (tmp_path / "r.png").stat().st_size > 5000
    if command == "resonances":
        assert run("show", "r.json", cwd=tmp_path).stdout == f"{loaded}\n"


def is_part_of(stored, now):
    """Later releases may add fields, at any depth."""
    if isinstance(stored, dict):
        return all(key in now and is_part_of(value, now[key]) for key, value in stored.items())
    if isinstance(stored, list):
        return len(stored) == len(now) and all(map(is_part_of, stored, now))
    return stored == now


@pytest.mark.parametrize(
    ("version", "kind"),
    [(1, kind) for kind in [*RUNS, "scattering"]]
    + [(2, kind) for kind in ["transition", "scattering", "crosssections", "structure"]],
)
def test_the_results_of_every_format_still_open_whole(version, kind):
    """Never rewrite these files: they stand for what users have stored."""
    path = DATA / f"result_format_{version}_{kind}.json"
    stored, loaded = json.loads(path.read_text()), threebody.load(path)
    assert stored.pop("format") == f"threebody {kind}" and stored.pop("format_version") == version
    assert list(loaded.problem.particles) == stored.pop("problem")["particles"]
    assert is_part_of(stored, loaded.to_dict()) and loaded.problem.title in str(loaded)


def test_a_damaged_or_newer_file_is_refused(tmp_path):
    threebody.resonances(shell(), (-2, -1)).save(path := tmp_path / "r.json")
    text = path.read_text()
    for spoilt, cause in [
        (text[:200], "damaged"),
        (text.replace('"converged": true', '"converged": []'), "damaged"),
        (text.replace('"format_version": 2', '"format_version": 99'), "newer release"),
    ]:
        path.write_text(spoilt)
        with pytest.raises(InputError, match=cause):
            threebody.load(path)


def test_a_curve_as_csv(tmp_path):
    found = threebody.response(SMALL_HALO, energies=[1, 2])
    found.save(tmp_path / "curve.csv")
    rows = list(csv.DictReader((tmp_path / "curve.csv").read_text().splitlines()))
    assert tuple(float(row["cross_section"]) for row in rows) == found.cross_section


def scanned(*arguments, **options):
    with ThreadPoolExecutor(1) as executor:
        return threebody.scan(*arguments, executor=executor, **options)


def test_a_scan_of_resonances_resumes(tmp_path, monkeypatch):
    options = {"output": tmp_path / "s.csv", "calculate": "resonances", "window": (2.2, 3)}
    points = {"triple.0.scale": [1, 0.5]}  # the second has its pole below the window
    rows = scanned(shell().replace({"triple.0.scale": 2}), points, **options)
    assert [row["count"] for row in rows] == [1, 0]
    assert rows[0]["width"] == approx(4.06e-27, rel=1e-3, abs=0) and rows[1]["width"] is None
    monkeypatch.setattr(worker.Task, "rows", None)
    assert scanned(shell().replace({"triple.0.scale": 2}), points, **options) == rows
    with pytest.raises(InputError, match="another problem"):
        scanned(shell().replace({"triple.0.scale": 2}), points, **options | {"window": (2, 3)})


def test_scans_of_observables():
    problem, points = RUNS["transition"][0], {"species.b.charge": [1, 2, "x"]}
    for options, column, power in [
        ({"calculate": "transition", "multipole": "E1", "to": "1-"}, "strength", 2),
        ({"calculate": "response"}, "polarizability", 2),
        ({"calculate": "moments"}, "magnetic_moment", 1),
    ]:
        turning = problem.replace({"state.J": 1, "state.parity": "-"}) if power == 1 else problem
        one, two, failed = scanned(turning, points, **options)
        assert one[column] > 0.1 and two[column] == approx(2**power * one[column], rel=1e-5)
        assert failed["status"] == "failed" and failed.keys() == one.keys()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"calculate": "resonance"}, "did you mean"),
        ({"calculate": "resonances"}, "window: a scan"),
        ({"window": (1, 2)}, "only for a scan that calculates resonances"),
    ],
)
def test_bad_scans(options, cause):
    with pytest.raises(InputError, match=cause):
        threebody.scan(shell(), {"triple.0.scale": [1]}, **options)
