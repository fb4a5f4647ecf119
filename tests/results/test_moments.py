"""Magnetic and quadrupole moments against exact cases and published values."""

import pytest
from pytest import approx

import threebody
from benchmarks.systems import example
from threebody import Problem


def oscillator(J, parity, **species):
    """Masses 1, 2, 5 and charges 1, -2, 3, in which both Jacobi vectors have the frequency 1."""
    own = {"a": (1, 1), "b": (2, -2), "c": (5, 3)}
    return Problem(
        units="natural",
        particles=list(own),
        coulomb=False,
        species={n: {"mass": m, "charge": Z} | species.get(n, {}) for n, (m, Z) in own.items()},
        state={"J": J, "parity": parity},
        basis={"k_max": 6},
        pair=[
            {"between": [i, j], "central": f"{own[i][0] * own[j][0]} * r^2 / 16"}
            for i, j in ("ab", "ac", "bc")
        ],
    )


def test_the_lowest_unnatural_oscillator_state():
    # ξ1 × ξ2 looks alike from every Jacobi set, so particle i has l = (1 - m_i/M) / 2.
    exact = sum(Z / m * (1 - m / 8) / 2 for m, Z in [(1, 1), (2, -2), (5, 3)])
    state = threebody.solve(oscillator(1, "+")).states[0]
    assert state.magnetic_moment() == approx(exact, abs=1e-7)
    assert state.quadrupole_moment() == approx(exact, abs=1e-6)


@pytest.mark.parametrize(("J", "parity"), [(0.5, "-"), (1.5, "+"), (2.5, "-"), (4.5, "+")])
def test_with_every_g_equal_to_one_the_moment_is_J(J, parity):
    problem = oscillator(
        J,
        parity,
        a={"spin": 0.5, "magnetic_moment": 0.5},
        b={"charge": 2, "spin": 1, "magnetic_moment": 1},
        c={"charge": 5},
    ).replace({"pair.0.spin_orbit": "-0.3 * exp(-r^2)", "pair.1.spin_orbit": "0.5 * exp(-r^2)"})
    assert threebody.solve(problem).states[0].magnetic_moment() == approx(J, abs=1e-12)


@pytest.mark.parametrize(("name", "moment"), [("triton", 2.587), ("helium3", -1.770)])
def test_three_nucleons(name, moment):
    state = threebody.solve(example(name).replace({"basis.k_max": 40})).states[0]
    assert state.magnetic_moment() == approx(moment, abs=1e-3)
    assert state.quadrupole_moment() == 0


def test_a_triplet_atom_has_the_moment_of_two_electrons():
    problem = example("helium_atom_triplet_s").replace({"basis.k_max": 12, "basis.tolerance": None})
    assert threebody.solve(problem).states[0].magnetic_moment() == approx(-2.0023193044)


def test_a_moment_that_is_not_stated_is_not_guessed():
    solution = threebody.solve(oscillator(0.5, "+", a={"spin": 0.5}))
    assert solution.to_dict()["states"][0]["magnetic_moment"] is None
    with pytest.raises(ValueError, match="needs a spin"):
        oscillator(0, "+", a={"magnetic_moment": 1})
