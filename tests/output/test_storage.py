import errno
import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import threebody
from benchmarks.systems import bosons, example
from tests.solving import solved
from tests.tables import DATA
from threebody import InputError

POSITIONS = [[0.1, 0.2, 0.3], [1.0, -0.5, 0.0], [-0.7, 0.4, 1.1]]


@pytest.fixture(scope="module")
def solution():
    return solved(bosons({"potential": "volkov"}), 12, 2)


@pytest.mark.parametrize(
    "name", ["triton_uix", "helium6_halo", "helium_atom", "three_unequal_masses"]
)
def test_a_loaded_solution_answers_as_the_solved_one(name, tmp_path, monkeypatch):
    solution = solved(example(name), 10, example(name).state.count)
    solution.save(tmp_path / "saved")
    monkeypatch.delattr(
        "threebody.hyperspherical.bound.eigensolver.davidson"
    )  # nothing may be solved again
    loaded = threebody.load(tmp_path / "saved")
    assert loaded.problem == solution.problem
    assert loaded.to_dict() == solution.to_dict() and str(loaded) == str(solution)
    assert_allclose(loaded.adiabatic_potentials(2.0), solution.adiabatic_potentials(2.0))
    assert_allclose(*(s.states[-1].wave_function(POSITIONS) for s in (loaded, solution)))


def test_the_file_of_format_1_still_opens_whole():
    """Never rewrite these two files: they stand for what users have stored."""
    expected = json.loads((DATA / "solution_format_1.json").read_text())
    solution = threebody.load(DATA / "solution_format_1.npz")
    (state,) = solution.states
    assert (solution.version, solution.basis.k_max, len(solution.convergence)) == ("1.0.0", 14, 4)
    assert state.energy == expected["energy"] and state.terms() == expected["terms"]
    assert state.radius("p") == approx(expected["proton_radius"], abs=1e-10)
    psi = state.wave_function(POSITIONS).ravel()
    assert_allclose([psi.real, psi.imag], expected["wave_function"], atol=1e-12)
    # The basis still means what it did: the stored vector is an eigenvector of today's matrix.
    basis = {"basis.radial_size": solution.radial_size, "basis.radial_scale": solution.radial_scale}
    H, c = (
        threebody.Hamiltonian(solution.problem.replace(basis)).operator(),
        state.coefficients.ravel(),
    )
    assert c @ H.matvec(c) == approx(state.energy, abs=1e-5)
    assert state.extrapolated(lambda s: s.radius()) == (None, None)
    assert f"{state.energy:.6f}" in str(solution)


def test_the_file_of_format_2_still_opens_whole():
    expected = json.loads((DATA / "solution_format_2.json").read_text())
    solution = threebody.load(DATA / "solution_format_2.npz")
    for state, stored in zip(solution.states, expected, strict=True):
        assert state.energy == stored["energy"] and state.terms() == stored["terms"]
        assert len(state._others) == len(stored["radii"])
        assert [other.radius() for other in state._others] == approx(stored["radii"], abs=1e-10)
        limit, error = state.extrapolated(lambda s: s.terms())
        assert limit["pair[0].central"] == approx(stored["limit"], abs=error["pair[0].central"])


def test_tables_are_stored_and_functions_are_not(tmp_path):
    r = np.linspace(0, 12, 200)
    np.savetxt(tmp_path / "v.txt", np.c_[r, -60 * np.exp(-(r**2) / 3)])
    pairs = [{"central": {"table": str(tmp_path / "v.txt")}}, {"central": lambda r: np.exp(-r)}]
    solution = solved(bosons(*pairs), 6)
    solution.save(tmp_path / "s.npz")
    (tmp_path / "v.txt").unlink()
    loaded = threebody.load(tmp_path / "s.npz")
    assert loaded.to_dict() == solution.to_dict()
    assert loaded.problem.pair[0] == solution.problem.pair[0]
    with pytest.raises(InputError, match="was not saved"):
        threebody.solve(loaded.problem)


@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
def test_a_failed_write_leaves_the_earlier_file(solution, tmp_path, monkeypatch, error):
    path = tmp_path / "s.npz"
    path.write_bytes(b"earlier")

    def half(file, **arrays):
        file.write(b"half")
        raise error

    monkeypatch.setattr(np, "savez", half)
    with pytest.raises(type(error)):
        solution.save(path)
    assert path.read_bytes() == b"earlier" and list(tmp_path.iterdir()) == [path]


def test_cut_off_damaged_and_foreign_files(solution, tmp_path):
    path = tmp_path / "s.npz"
    solution.save(path)
    whole = path.read_bytes()
    flipped = whole[:-900] + bytes([whole[-900] ^ 1]) + whole[-899:]
    np.savez(path, header=np.array([print], dtype=object))
    for content in [
        path.read_bytes(),
        b"",
        whole[:50],
        whole[:-30],
        flipped,
        pickle.dumps({}),
        b"a = 1",
    ]:
        path.write_bytes(content)
        with pytest.raises(InputError, match="cut off, damaged, or not a threebody solution"):
            threebody.load(path)
    with pytest.raises(InputError, match="check the path"):
        threebody.load(tmp_path / "missing.npz")


def test_a_newer_format_asks_for_an_upgrade(solution, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("threebody.output.storage.FORMAT_VERSION", 99)
        solution.save(tmp_path / "s.npz")
    with pytest.raises(InputError, match="upgrade"):
        threebody.load(tmp_path / "s.npz")


def test_solutions_pass_between_processes(solution):
    copy = pickle.loads(pickle.dumps(solution))
    assert copy.to_dict() == solution.to_dict()


def test_the_file_of_format_3_still_opens_whole():
    expected = json.loads((DATA / "solution_format_3.json").read_text())
    solution = threebody.load(DATA / "solution_format_3.npz")
    (state,) = solution.states
    assert solution.method == "faddeev" and solution.cross_check.agrees == (True,)
    assert state.energy == expected["energy"] and state.terms() == expected["terms"]
    radius, error = state.extrapolated(lambda s: s.radius())
    assert radius == approx(expected["radius"], abs=error) and error < 1e-3
    psi = state.wave_function(POSITIONS).ravel()
    assert_allclose([psi.real, psi.imag], expected["wave_function"], rtol=1e-4, atol=1e-12)


def test_faddeev_components_are_saved_and_pickled(tmp_path):
    changes = {"basis": {"tolerance": 0.01}, "state.count": 1, "solver.method": "faddeev"}
    solution = threebody.solve(example("three_unequal_masses").replace(changes))
    solution.save(tmp_path / "s.npz")
    for copy in (threebody.load(tmp_path / "s.npz"), pickle.loads(pickle.dumps(solution))):
        assert copy.to_dict() == solution.to_dict() and str(copy) == str(solution)
