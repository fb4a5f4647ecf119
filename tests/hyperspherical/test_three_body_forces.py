import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import threebody
from benchmarks.systems import bosons, example, nucleons
from tests.solving import distinguishable, energy, solved
from threebody import Hamiltonian, InputError, potentials


@pytest.mark.parametrize(
    ("name", "E", "T", "D", "radius"),
    [("triton_uix", -8.479, 51.27, 9.303, 1.683), ("helium3_uix", -7.749, 50.21, 9.250, 1.716)],
)
@pytest.mark.slow
def test_urbana_ix(name, E, T, D, radius):
    (state,) = threebody.solve(example(name)).states
    assert (state.energy, 100 * state.probabilities()["D"], state.radius()) == approx(
        (E, D, radius), abs=1e-3
    )
    assert state.kinetic_energy == approx(T, abs=0.01)


@pytest.mark.parametrize(("J", "parity"), [(0.5, "+"), (2.5, "-")])
def test_a_scalar_force_of_the_hyperradius_is_the_hyperradial_one(J, parity):
    problem = distinguishable([1, 2, 5], [], (0.5, 0, 0), J, parity, basis={"k_max": 9})
    scalar = {"scalar": "exp(-(2 * r12^2 + 5 * r13^2 + 10 * r23^2) / 8)"}
    V = Hamiltonian(problem.replace({"triple": scalar})).coupling(1.3)
    assert_allclose(V, np.exp(-(1.3**2)) * np.eye(len(V)), atol=1e-13)


def test_both_give_one_energy():
    volkov = bosons({"potential": "volkov"})
    hyperradial = {"hyperradial": lambda rho: 20 * np.exp(-(rho**2) / 3)}
    scalar = {"scalar": lambda a, b, c: 20 * np.exp(-(a**2 + b**2 + c**2) / 9)}
    assert energy(volkov, 16, triple=scalar) == approx(
        energy(volkov, 16, triple=hyperradial), abs=1e-8
    )


@pytest.mark.parametrize("order", ["aac", "aca", "caa"])
def test_the_sides_of_a_scalar_force_are_numbered_as_the_particles_are_listed(order):
    problem = distinguishable([1, 1, 3], [], J=2, basis={"k_max": 6}).replace(
        {"particles": list(order)}
    )
    side = "r" + "".join(str(n + 1) for n, name in enumerate(order) if name == "a")
    as_scalar = problem.replace({"triple": {"scalar": f"exp(-{side}^2)"}})
    as_pair = problem.replace({"pair": {"between": ["a", "a"], "central": "exp(-r^2)"}})
    assert_allclose(
        Hamiltonian(as_scalar).coupling(1.5), Hamiltonian(as_pair).coupling(1.5), atol=1e-12
    )


def test_the_repulsion_of_urbana_ix_is_a_scalar_force():
    """They differ by the intermediate states beyond K_max, so the first rows agree."""
    square = potentials.get("uix").factors[1].radial

    def W(*sides):
        a, b, c = (square(r)[0] for r in sides)
        return 0.0048 * (a * b + a * c + b * c)

    uix, errors = {"potential": "uix", "parameters": {"A_2pi": 0}}, []
    for K in (20, 60):
        problem = nucleons({"central": "0"}, L=0, T=0.5).replace({"basis.k_max": K})
        product, scalar = (
            Hamiltonian(problem.replace({"triple": t})).coupling(1.5)[:14, :14]
            for t in (uix, {"scalar": W})
        )
        errors.append(abs(product - scalar).max())
    assert abs(scalar).max() > 1 and errors[1] < 1e-6 and errors[1] < errors[0] / 1000


def test_a_scalar_force_must_treat_identical_particles_alike():
    with pytest.raises(InputError, match="identical particles 1 and 3"):
        energy(bosons({"potential": "volkov"}), 4, triple={"scalar": "exp(-r12)"})


@pytest.mark.parametrize(("name", "sign"), [("triton_uix", -1), ("helium3_uix", 1)])
@pytest.mark.slow
def test_the_mass_difference_is_worth_7_kev(name, sign):
    plain, split = (energy(example(name), 28, mass_difference=on) for on in (False, True))
    assert 1000 * (split - plain) == approx(7 * sign, abs=0.5)


def test_the_mass_difference_is_exact():
    """Against a treatment of n and p as different particles, here with a large difference."""
    species = {"n": {"mass": 1.2, "spin": 0.5}, "p": {"mass": 0.8, "spin": 0.5, "charge": 1}}
    problem = nucleons({"potential": "volkov"}, L=0).replace(
        {"species": species, "mass_difference": True}
    )
    apart = {
        "particles": ["n", "n", "x"],
        "species": {"n": species["n"], "x": species["p"]},
        "mass_difference": False,
    }
    ours, theirs = (solved(p, 60).states[0] for p in (problem, problem.replace(apart)))
    assert (ours.energy, ours.threshold) == approx((theirs.energy, theirs.threshold), abs=2e-6)
    assert ours.distance(["n", "n"]) == approx(theirs.distance(["n", "n"]), abs=1e-4)
    assert ours.radius("n") == approx(theirs.radius("n"), abs=1e-4)
    assert ours.radius() == approx(theirs.radius(), abs=1e-4)
