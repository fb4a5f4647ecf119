"""Exchange symmetry, sizes, and a core that has spin."""

import numpy as np
import pytest
from pytest import approx

import threebody
from benchmarks.systems import example
from tests.solving import energies, energy
from threebody import AccuracyWarning, InputError, Problem
from threebody.building.model import build_model


def oscillator(particles, J, parity="+", **q):
    """ħω = 1, so that the energy is 3 and the number of quanta."""
    return Problem(
        units="natural",
        particles=list(particles),
        species={"q": {"mass": 1, **q}, "x": {"mass": 1}},
        state={"J": J, "parity": parity},
        pair={"central": "r^2 / 6"},
    )


@pytest.mark.parametrize(
    ("particles", "J", "parity", "q", "quanta"),
    [
        ("qqq", 1.5, "+", {"spin": 0.5}, 2),
        ("qqq", 1.5, "+", {"spin": 0.5, "exchange": "symmetric"}, 0),
        ("qqq", 0.5, "-", {"spin": 0.5, "exchange": "symmetric"}, 1),
        ("qqq", 1, "+", {"exchange": "antisymmetric"}, 2),
        ("qqq", 1, "-", {"exchange": "antisymmetric"}, 3),
        ("qqq", 0, "+", {"exchange": "antisymmetric"}, 6),
        ("qqq", 0, "+", {"spin": 1, "exchange": "antisymmetric"}, 0),
        ("qxq", 0, "+", {"exchange": "antisymmetric"}, 2),
        ("qqx", 1, "-", {"exchange": "antisymmetric"}, 1),
        ("qqx", 1, "+", {"spin": 0.5, "exchange": "symmetric"}, 0),
        ("qqx", 0, "+", {"spin": 0.5, "exchange": "symmetric"}, 2),
    ],
)
def test_exchange_decides_the_lowest_shell(particles, J, parity, q, quanta):
    assert energy(oscillator(particles, J, parity, **q), 8) == approx(3 + quanta, abs=1e-6)


def test_polarised_fermions_are_fermions_with_all_spins_up():
    force = {"pair.0.central": "-30 * exp(-r^2)"}
    polarised = oscillator("qqq", 1, exchange="antisymmetric").replace(force)
    stretched = oscillator("qqq", 2.5, spin=0.5).replace(force | {"state.L": 1, "state.S": 1.5})
    first, second = (
        threebody.solve(p.replace({"basis.k_max": 10})).states[0] for p in (polarised, stretched)
    )
    assert (first.energy, first.threshold) == approx((second.energy, second.threshold), abs=1e-6)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("omega_baryon", "three s, symmetric in space and spin (as exchange says)"),
        ("trion", "two electron, antisymmetric in space and spin (fermions, by their spin)"),
        ("triton", "three nucleons, antisymmetric in space, spin and isospin"),
        ("three_unequal_masses", "none"),
    ],
)
def test_exchange_in_words(name, words):
    assert build_model(example(name), check_only=True).space.system.exchange_in_words == words


def test_the_model_knows_sizes_and_charges_in_the_problems_units():
    def particles(problem):
        return build_model(problem, check_only=True).space.system.particles

    core = particles(example("lithium11_halo"))[2]
    assert (core.charge, core.radius, core.charge_moment) == approx((3, 2.32, 3 * 2.25**2))
    hyperon, _, alpha = particles(
        Problem(
            units={"energy": "keV", "length": "pm"}, particles=["Λ", "α", "lambda"], state={"J": 0}
        )
    )
    assert alpha.mass / hyperon.mass == approx(3727.3794 / 1115.683)
    assert (alpha.radius, alpha.charge_moment) == approx((1.481e-3, 2 * 1.6785e-3**2))


def halo(spin, J, order=("n", "n", "core"), **entry):
    well = {"between": ["n", "core"], "central": "-70*exp(-(r/3.2)^2)"}
    well |= {"spin_orbit": "-4*exp(-(r/3.2)^2)", "spin_orbit_on": "n"}
    return Problem(
        particles=order,
        species={"core": {"mass": 12000, "spin": spin}},
        state={"J": J},
        pair=[{"between": ["n", "n"], "potential": "minnesota"}, well | entry],
    )


@pytest.mark.parametrize("spin", [0, 0.5, 1.5])
@pytest.mark.slow
def test_a_core_whose_spin_no_force_feels(spin):
    problem = halo(spin, spin, forbidden=[{"l": 0}, {"l": 1}])
    assert energy(problem, 12) == approx(-16.153797, abs=2e-6)


def test_a_named_wave_is_that_of_the_particle_alone():
    extra = {"between": ["core", "n"], "central": "-9*exp(-(r/3)^2)"}
    by_j = halo(0, 0, forbidden=[{"l": 0}, {"l": 1, "j": 1.5}])
    by_j = by_j.replace({"pair": [*by_j.pair, extra | {"l": 1, "j": 0.5}]})
    expected = energy(by_j, 6)
    for spin, order in [
        (0, ("n", "n", "core")),
        (1, ("core", "n", "n")),
        (0.5, ("n", "core", "n")),
    ]:
        named = halo(spin, spin, order, forbidden=[{"wave": "s1/2"}, {"wave": "p3/2"}])
        named = named.replace({"pair": [*named.pair, extra | {"wave": "P_1/2"}]})
        assert energy(named, 6) == approx(expected, abs=2e-6)


def test_a_force_on_the_cores_spin_mixes_named_waves():
    problem = halo(1.5, 1.5, forbidden=[{"wave": "p3/2"}], spin_spin="exp(-r^2)")
    with pytest.raises(InputError, match="depends on the core's spin"):
        energy(problem, 2)
    with pytest.raises(InputError, match="j = l ± 1/2"):
        problem.replace({"pair.1.wave": "p5/2"})


def test_the_warning_of_the_mass_difference_covers_its_error():
    def problem(n, p):
        return Problem(
            particles=[n, n, p],
            mass_difference=n == "n",
            constants={"hbar2_over_m": 41.47},
            species={
                n: {"mass": 1.000689, "spin": 0.5},
                p: {"mass": 0.999311, "spin": 0.5, "charge": 0},
            },
            state={"J": 0.5, "parity": "-"},
            basis={"k_max": 13},
            pair={"central": "-80*exp(-(r/2.2)^2)", "spin_orbit": "-5*exp(-(r/2)^2)"},
        )

    with pytest.warns(AccuracyWarning, match="off by 3e-05 of the kinetic energy"):
        state = threebody.solve(problem("n", "p")).states[0]
    error = np.abs(state.energy - energies(problem("x", "y"), 13))
    assert 1e-6 < error / state.kinetic_energy < 3e-5
