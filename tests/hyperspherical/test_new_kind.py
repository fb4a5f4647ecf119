"""A kind of three-body force that the package does not know, added as docs/architecture.md says."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import threebody
from benchmarks.systems import bosons
from threebody import InputError
from threebody.hyperspherical.terms import kinds
from threebody.hyperspherical.terms.term import Term
from threebody.potentials import catalogue
from threebody.potentials.three_body import ThreeBodyForce


@dataclass(frozen=True)
class LowestHarmonicForce(ThreeBodyForce):
    """A Gaussian in ρ that acts only at K = 0, and so is no function of the particles' places."""

    depth: float
    width: float

    def scaled(self, strength, length):
        return replace(self, depth=strength * self.depth, width=length * self.width)


def lowest_harmonic(depth=60.0, width=3.0):
    return LowestHarmonicForce("lowest_harmonic", "A well at K = 0", "None", depth, width)


def terms(support, forces, _):
    W = sum(-force.depth * np.exp(-((support.rho / force.width) ** 2)) for force in forces)
    lowest = support.frames.basis.K[:, None] == 0
    yield Term(lambda values: lowest * W * values)


@pytest.fixture
def problem(monkeypatch):
    monkeypatch.setitem(catalogue._BY_NAME, "lowest_harmonic", lowest_harmonic)
    monkeypatch.setitem(kinds._TERMS_OF, LowestHarmonicForce, terms)
    triple = {"potential": "Lowest-Harmonic", "parameters": {"depth": 40}, "scale": 2}
    return bosons().replace({"triple": triple, "basis.k_max": 8})


def test_it_is_solved_and_saved(problem, tmp_path):
    """Without pair forces the ground state has K = 0, where the force is a hyperradial one."""
    solution = threebody.solve(problem)
    (expected,) = threebody.solve(
        problem.replace({"triple": {"hyperradial": "-80*exp(-(rho/3)^2)"}})
    ).states
    (state,) = solution.states
    assert expected.bound and state.energy == approx(expected.energy, rel=1e-7)
    assert state.terms()["lowest_harmonic"] == approx(expected.potential_energy, rel=1e-5)
    solution.save(tmp_path / "new.npz")
    assert threebody.load(tmp_path / "new.npz").states[0].terms() == approx(state.terms())


def test_it_has_matrices_in_the_problems_units(problem):
    changes = {"units": {"energy": "keV", "length": "pm"}, "width": 2}
    V = threebody.Hamiltonian(problem.replace(changes)).coupling(2e-3)
    assert_allclose(V, np.diag([-80e3 / np.e, *np.zeros(len(V) - 1)]), atol=1e-9)


def test_the_faddeev_method_takes_it_too(problem):
    changes = {"pair": {"central": "-50*exp(-r^2/2)", "l": 0}, "basis": {"tolerance": 1e-2}}
    first, second = (
        threebody.solve(problem.replace(changes | {"solver.method": method})).states[0]
        for method in ("faddeev", "harmonics")
    )
    assert first.energy == approx(second.energy, abs=1e-2)


def test_it_is_no_pair_force(problem):
    with pytest.raises(InputError, match=r"put it under \[\[triple\]\]"):
        problem.replace({"pair": {"potential": "lowest_harmonic"}})
