import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from benchmarks.systems import bosons, example
from tests.solving import distinguishable, energy
from threebody import AccuracyWarning, InputError, OscillatorHamiltonian


def lowest(problem, *arguments, **options):
    return np.linalg.eigvalsh(OscillatorHamiltonian(problem, *arguments, **options).matrix())[0]


@pytest.mark.parametrize("cutoff", [2.0, 1.2])
def test_three_bosons_keep_their_energy(cutoff):
    """With a three-body force to begin with, and with the space and its frequency chosen."""
    problem = bosons({"potential": "volkov"}).replace(
        {"triple": {"hyperradial": "-30 * exp(-rho^2 / 4)"}}
    )
    exact = energy(problem, 24)
    assert lowest(problem, 14, 16, cutoff) == approx(exact, abs=2e-3)
    assert abs(lowest(problem.replace({"pair.0.srg": cutoff}), 14, 16) - exact) > 0.03


def test_a_particle_that_only_looks_on_gets_no_force():
    problem = distinguishable((1, 1, 1), ["-3 * exp(-r^2)"])
    evolved = OscillatorHamiltonian(problem, 1.5, 4, 1.5, srg_n_max=8, srg_hbar_omega=2).matrix()
    pair = OscillatorHamiltonian(problem.replace({"pair.0.srg": 1.5}), 1.5, 4).matrix()
    assert_allclose(evolved, pair, atol=1e-5)


def test_a_space_that_is_too_small_is_warned_of():
    with pytest.warns(AccuracyWarning, match="raise srg_n_max"):
        lowest(bosons({"potential": "afnan_tang_s3_average"}), 20, 4, 1.5, srg_n_max=6)


@pytest.mark.parametrize(
    ("name", "changes", "options", "message"),
    [
        ("triton_em", {}, {"srg": 2}, "EM1.8/2.0 is evolved already"),
        ("triton_n3lo", {}, {"srg": -1}, "srg must be at least"),
        ("triton_n3lo", {}, {"srg": 1e100}, "srg must be at most"),
        ("triton_n3lo", {}, {"srg_n_max": 20}, "need srg"),
        ("triton_n3lo", {}, {"srg": 2, "srg_n_max": 2}, "at least the 4 quanta"),
        ("triton_n3lo", {}, {"srg": 2, "srg_n_max": 400}, "lower srg_n_max"),
        ("triton_n3lo", {"state.L": 0}, {"srg": 2}, "state.L"),
        ("triton_n3lo", {"mass_difference": True}, {"srg": 2}, "mass_difference"),
        ("three_unequal_masses", {}, {"srg": 2}, "unequal masses"),
    ],
)
def test_refusals(name, changes, options, message):
    with pytest.raises(InputError, match=message):
        OscillatorHamiltonian(example(name).replace(changes), 20, 4, **options)


@pytest.mark.slow
def test_the_triton_keeps_its_energy_as_the_cutoff_falls():
    problem = example("triton_n3lo").replace({"state.T": 0.5})
    exact = energy(problem, 36)
    for cutoff in (2.2, 1.5):
        assert lowest(problem, 18, 20, cutoff, srg_n_max=22) == approx(exact, abs=8e-3)
        assert lowest(problem.replace({"pair.0.srg": cutoff}), 18, 12) < exact - 0.1
