"""Every report says which forces were in H."""

import numpy as np
import pytest

import threebody
from benchmarks.systems import bosons, example
from tests.tables import DATA
from threebody.building.description import forces_in_words

SAVED = [*sorted(DATA.glob("result_format_1*.json")), DATA / "solution_format_1.npz"]


@pytest.mark.parametrize(
    ("name", "changes", "text"),
    [
        ("triton", {}, "Forces: n-n av18; n-p av18"),
        ("triton_uix", {}, "Three-body forces: uix"),
        ("helium3", {}, "p-p av18 + Coulomb (that of av18)"),
        ("helium3", {"coulomb": False}, "p-p av18, electromagnetism off"),
        ("helium3", {"pair.0.between": ["n", "p"]}, "n-p av18; p-p Coulomb (point)"),
        ("triton", {"pair.0.between": ["n", "p"]}, "n-n none; n-p av18"),
        ("triton_n3lo", {"pair.0.srg": 2}, "n-p n3lo, evolved by SRG to Λ = 2"),
        ("three_alphas", {}, "ali_bodmer_d0 + Coulomb (gaussian, radius 1.33333)"),
        ("helium6_halo", {"pair.1.forbidden": None}, "n-core 1 in l = 0 (supersymmetry)"),
        ("helium6_projected", {}, "Removed states: n-core 1 in l = 0 (projection)"),
    ],
)
def test_the_forces_in_words(name, changes, text):
    assert any(text in line for line in forces_in_words(example(name).replace(changes)))


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)
def test_every_kind_of_report_has_them(path):
    assert "\nForces: " in str(threebody.load(path))


def test_pairs_without_their_problem_have_none():
    assert "Forces" not in str(threebody.load(DATA / "pairs_release_1.json"))


@pytest.mark.parametrize("calculate", [threebody.solve, threebody.pair])
def test_a_loaded_result_needs_no_python_function(calculate, tmp_path):
    problem = bosons({"central": lambda r: -60 * np.exp(-(r**2) / 2)})
    calculate(problem.replace({"basis.k_max": 4})).save(tmp_path / "saved")
    assert "-b central" in str(threebody.load(tmp_path / "saved"))
