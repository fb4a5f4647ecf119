"""All calculations treat the clock, the memory and Ctrl-C alike, and so do their results."""

import gc
import json
import pickle
import time
import warnings
import weakref
from functools import cache

import pytest

import threebody
from benchmarks.systems import example
from tests.command import run
from tests.tables import DATA, ROOT
from threebody.common import driver
from threebody.faddeev.equations import Equations
from threebody.faddeev.outgoing import OutgoingEquations

VOLKOV = example("volkov_bosons")
ATOM = example("helium_atom").replace({"basis": {"tolerance": 1e-2}})
DEUTERON = example("neutron_deuteron").replace({"state.L": 0})
CALCULATIONS = {
    "harmonics": (VOLKOV.replace({"basis": {}}), threebody.solve),
    "faddeev": (VOLKOV.replace({"basis": {}, "solver.method": "faddeev"}), threebody.solve),
    "pair": (VOLKOV, lambda p: threebody.pair(p, l_max=4)),
    "fit": (VOLKOV.replace({"basis": {}}), lambda p: threebody.fit(p, "pair.0.scale", energy=-9)),
    "pair fit": (VOLKOV, lambda p: threebody.fit(p, "pair.0.scale", energy=-2, between="bb")),
    "resonances": (
        example("helium_atom_resonance").replace({"basis.tolerance": 2e-2}),
        lambda p: threebody.resonances(p, (-0.8, -0.75)),
    ),
    "transition": (ATOM, lambda p: threebody.transition(p, "E1", "1-")),
    "response": (ATOM, lambda p: threebody.response(p, energies=[])),
    "scatter": (DEUTERON, lambda p: threebody.scatter(p, energies=[-2], accuracy=0.05)),
}


def assert_whole(result, folder):
    """It prints, saves, loads, pickles and makes rows."""
    result.save(folder / "saved")
    loaded = threebody.load(folder / "saved")
    for other in (getattr(loaded, "fit", None) or loaded, pickle.loads(pickle.dumps(result))):
        assert type(other) is type(result) and other.problem == result.problem
        assert str(other) == str(result) and other.converged == result.converged
    json.dumps(result.to_dict(), allow_nan=False)
    for row in result.to_rows():
        assert row["converged"] == result.converged
        assert not any(isinstance(value, list | tuple | dict) for value in row.values())
    assert ("NOT CONVERGED" in str(result)) != result.converged


@cache
def finished(name):
    problem, calculate = CALCULATIONS[name]
    return calculate(problem)


@pytest.mark.parametrize("name", CALCULATIONS)
def test_a_finished_result(name, tmp_path):
    assert finished(name).converged and finished(name).to_rows()
    assert_whole(finished(name), tmp_path)


@pytest.mark.parametrize("name", CALCULATIONS)
def test_out_of_time(name, tmp_path):
    problem, calculate = CALCULATIONS[name]
    with pytest.warns(threebody.AccuracyWarning) as caught:
        result = calculate(problem.replace({"solver.time_limit": 1e-9}))
    assert not result.converged and any("time_limit" in str(w.message) for w in caught)
    assert_whole(result, tmp_path)


@pytest.mark.parametrize("error", [KeyboardInterrupt, MemoryError])
@pytest.mark.parametrize("name", CALCULATIONS)
def test_an_end_from_outside(name, error, monkeypatch, tmp_path):
    """It comes at the first look at the clock after a first step."""
    (problem, calculate), due, clock = CALCULATIONS[name], [error], driver.Run.is_over.fget

    def is_over(run):
        if due and run.checked_from < 0:
            raise due.pop() if error is KeyboardInterrupt else error
        return clock(run)

    monkeypatch.setattr(driver.Run, "is_over", property(is_over))
    if error is KeyboardInterrupt:
        with pytest.raises(KeyboardInterrupt) as caught:
            calculate(problem)
        result = caught.value.result
    else:
        with warnings.catch_warnings(action="ignore"):
            result = calculate(
                problem.replace(
                    {"solver.method": "harmonics"} if name in ("harmonics", "fit") else {}
                )
            )
    assert not result.converged
    assert ("interrupted" if error is KeyboardInterrupt else "memory") in " ".join(result.warnings)
    assert_whole(result, tmp_path)


def test_the_stages_of_a_calculation_share_one_clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])

    def study():
        while True:
            driver.announce("step")
            now[0] += 10
            yield "step"

    with driver.time_limit(600):
        with driver.half_of_the_time():
            assert "half of solver.time_limit" in driver.converge(study()).shortfall
        assert now[0] == 310
        assert driver.converge(study()).cut_short and now[0] == 610


def test_a_first_step_that_never_ends_is_a_failure_and_no_bad_input(monkeypatch):
    monkeypatch.setattr(driver, "GRACE", 0)
    with pytest.raises(RuntimeError, match="time_limit"):
        threebody.scatter(DEUTERON.replace({"solver.time_limit": 1e-9}))


@pytest.mark.parametrize("name", ["faddeev", "scatter"])
@pytest.mark.parametrize("limit", [1e-9, 600])
def test_the_equations_are_freed_without_a_collection(name, limit, monkeypatch):
    kind = OutgoingEquations if name == "scatter" else Equations
    made, start = [], kind.__init__

    def init(self, *arguments):
        made.append(weakref.ref(self))
        start(self, *arguments)

    monkeypatch.setattr(kind, "__init__", init)
    problem, calculate = CALCULATIONS[name]
    gc.disable()
    try:
        with warnings.catch_warnings(action="ignore"):
            calculate(problem.replace({"solver.time_limit": limit}))
        assert made and not any(reference() for reference in made)
    finally:
        gc.enable()


def test_the_steps_of_the_faddeev_method_say_their_resolution():
    solution = finished("faddeev")
    for found in (solution, threebody.load(DATA / "solution_format_3.npz")):
        sizes = [(step.l_max, step.degree, step.unknowns) for step in found.convergence]
        assert len(set(sizes)) == len(sizes) > 1
        assert {step.k_max for step in found.convergence} == {None}
    last = solution.to_dict()["convergence"][-1]
    assert f"l_max = {last['l_max']}, degree {last['degree']}" in str(solution)


def test_the_command_saves_what_a_time_limit_left(tmp_path):
    file, saved = ROOT / "examples/neutron_deuteron.toml", tmp_path / "s.json"
    done = run("scatter", file, "--set", "solver.time_limit=1e-9", "-o", saved, status=1)
    assert "NOT CONVERGED" in done.stdout
    assert run("show", saved, status=1).stdout == done.stdout


def test_show_opens_the_files_of_pair_and_fit(tmp_path):
    for name in ("pair", "pair fit", "fit"):
        finished(name).save(tmp_path / "saved")
        assert run("show", tmp_path / "saved").stdout.strip() == str(finished(name))


def test_a_file_of_pairs_without_its_problem():
    path = DATA / "pairs_release_1.json"
    pairs = threebody.load(path)
    assert pairs.to_dict() == json.loads(path.read_text()) and "Energy (meV)" in str(pairs)
    assert pickle.loads(pickle.dumps(pairs)).waves == pairs.waves
    with pytest.raises(threebody.InputError, match="does not hold its problem"):
        pairs.problem.to_toml()
