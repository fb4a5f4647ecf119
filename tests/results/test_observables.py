import math
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.ndimage import maximum_filter
from scipy.special import gammainc, roots_legendre

from benchmarks.systems import bosons, example, nucleons, two_electrons
from tests.solving import distinguishable, energy, solved
from threebody import Hamiltonian, InputError

VOLKOV = bosons({"potential": "volkov"})


@pytest.fixture(scope="module")
def triton():
    return solved(example("triton_uix"), 14).states[0]


@pytest.fixture(scope="module")
def helium6():
    return solved(example("helium6_halo"), 24).states[0]


def gauss(count, end):
    nodes, weights = roots_legendre(count)
    return (nodes + 1) * end / 2, weights * end / 2


def test_radii():
    state = solved(VOLKOV, 72).states[0]
    assert (state.radius(), state.kinetic_energy) == approx((1.739245, 23.79620), abs=2e-5)
    assert state.distance() == approx(math.sqrt(3) * state.radius())
    for particles, radii in [
        ("nnp", (1.70599, 1.5858, 1.7630)),
        ("ppn", (1.73618, 1.7983, 1.6047)),
    ]:
        state = solved(nucleons({"potential": "minnesota"}, particles, L=0), 72).states[0]
        assert (state.radius(), state.radius("p"), state.radius("n")) == approx(radii, abs=1e-4)


@pytest.mark.slow
def test_distances_in_the_positronium_ion_approach_frolovs():
    def distances(K):
        state, pairs = (
            solved(example("positronium_anion"), K).states[0],
            [("e", "e"), ("positron", "e")],
        )
        return [state.distance(pair, power=n) ** n for n in (1, 2) for pair in pairs]

    K = np.array([96, 144, 192])
    limit = np.linalg.solve((K[:, None] + 3.0) ** [0, -3, -4], [distances(k) for k in K])[0]
    assert limit == approx([8.54858, 5.48963, 93.1786, 48.4189], rel=5e-4)


def test_virial_theorem():
    atom = solved(two_electrons(2), 30).states[0]
    assert atom.kinetic_energy == approx(-atom.energy, abs=1e-5)
    assert atom.pair_expectation("1 / r", ("e", "e")) - 2 * atom.pair_expectation(
        "1 / r", ("e", "nucleus")
    ) == approx(atom.potential_energy)
    state = solved(VOLKOV, 20, triple={"hyperradial": "0.1 * rho^2"}).states[0]
    slope = (
        "-2 * 144.86 * (r / 0.82)^2 * exp(-(r / 0.82)^2) + 2 * 83.34 * (r / 1.6)^2 * exp(-(r / "
        "1.6)^2)"
    )
    virial = state.pair_expectation(slope) + state.hyperradial_expectation("0.2 * rho^2")
    assert 2 * state.kinetic_energy == approx(virial, abs=1e-4)


@pytest.mark.parametrize(("field", "term"), [("pair.0.scale", "av18"), ("triple.0.scale", "uix")])
@pytest.mark.slow
def test_hellmann_feynman(triton, field, term):
    low, high = (energy(example("triton_uix").replace({field: 1 + x}), 14) for x in (-1e-3, 1e-3))
    assert (high - low) / 2e-3 == approx(triton.terms()[term], rel=1e-4)
    assert sum(triton.terms().values()) == approx(triton.energy)


def test_weights(triton, helium6):
    for by in ["K", "L", "S", "T", "symmetry", "wave"]:
        assert sum(triton.weights(by).values()) == approx(1)
    assert triton.weights("symmetry")["symmetric"] > 0.85
    assert all((l + s) % 2 == 0 for l, s, _ in triton.weights("wave", ("n", "n")))
    waves = helium6.weights("wave", ("core", "n"))
    assert max(waves, key=waves.get) == (1, Fraction(1, 2), Fraction(3, 2))
    assert helium6.weights("symmetry")["antisymmetric"] == approx(helium6.weights("S")[1])


@pytest.mark.filterwarnings("ignore:the threshold is only a lower bound")
def test_the_weight_of_a_wave_is_the_response_to_a_force_in_it(helium6):
    problem = example("helium6_halo")
    probe = {"between": ["n", "n"], "l": 1, "central": "1e-4"}
    shifted = energy(problem, 24, pair=[*problem.pair, probe])
    assert (shifted - helium6.energy) / 1e-4 == approx(
        helium6.weights("wave", ("n", "n"))[1, 1, 1], abs=1e-3
    )


@pytest.mark.parametrize("between", [("n", "n"), ("n", "core"), None])
def test_densities_are_normalised_and_give_the_distances(helium6, between):
    r, weights = gauss(120, 45)
    distribution = helium6.pair_distribution(r, between)
    assert weights @ distribution == approx(1, abs=1e-5)
    assert weights @ (r**2 * distribution) == approx(helium6.distance(between) ** 2, rel=1e-3)
    assert_allclose(helium6.density(r[:, None], r, between) @ weights, distribution, atol=1e-5)


def test_steps_and_narrow_functions_are_resolved(helium6):
    pair, (r, weights) = ("n", "n"), gauss(40, 2.5)
    inside = weights @ helium6.pair_distribution(r, pair)
    assert helium6.pair_expectation("step(2.5 - r)", pair) == approx(inside, rel=1e-7)
    narrow = weights @ (helium6.pair_distribution(r, pair) * np.exp(-10 * r**2))
    assert helium6.pair_expectation("exp(-10 * r^2)", pair) == approx(narrow, rel=1e-6)
    # The ground state of an oscillator has ρ² distributed as a gamma function.
    state = solved(distinguishable([1, 1, 1], [], triple={"hyperradial": "rho^2 / 2"}), 0).states[0]
    assert state.hyperradial_expectation("step(1.5 - rho)") == approx(gammainc(3, 2.25), abs=1e-6)


def test_helium6_has_a_dineutron_and_a_cigar(helium6):
    r = np.arange(0.1, 8, 0.1)
    P = helium6.density(r[:, None], r, ("n", "n"))
    peaks = r[np.argwhere((maximum_filter(P, 5) == P) & (P.max() / 10 < P))]
    assert_allclose(peaks, [[2.0, 2.7], [4.4, 1.1]], atol=0.3)


def test_the_wave_function_of_harmonic_forces_is_the_gaussian():
    masses = np.array([1, 2, 5])
    state = solved(distinguishable(masses, ["r^2", "2.5 * r^2", "5 * r^2"]), 4).states[0]
    positions = np.random.default_rng(0).normal(size=(5, 3, 3)) / 4
    centred = positions - (masses @ positions / 8)[:, None]
    w = math.sqrt(8)
    exact = (10 / 8) ** 0.75 * (w / math.pi) ** 1.5 * np.exp(-w / 2 * (centred**2).sum(2) @ masses)
    assert_allclose(abs(state.wave_function(positions)[:, 0, 0, 0]), exact, atol=1e-5)


def test_the_tritons_wave_function_is_antisymmetric_and_normalised(triton):
    positions = np.random.default_rng(1).normal(size=(4, 3, 3))
    psi = triton.wave_function(positions)
    for order in ([1, 0, 2], [2, 1, 0]):
        axes = [0, *(1 + n for n in order), *(4 + n for n in order)]
        assert_allclose(triton.wave_function(positions[:, order]).transpose(axes), -psi, atol=1e-13)
    (r, w), (cosine, v) = gauss(36, 16), roots_legendre(16)
    x, y, c = (a.ravel() for a in np.meshgrid(r, r, cosine, indexing="ij"))
    points = np.zeros((len(x), 3, 3))
    points[:, 0, 2], points[:, 1, 2] = -x / 2, x / 2
    points[:, 2, 0], points[:, 2, 2] = y * np.sqrt(1 - c**2), y * c
    # For J = 1/2, the sum over spins does not depend on the orientation.
    square = (abs(triton.wave_function(points)) ** 2).reshape(len(x), -1).sum(1)
    norm = 8 * math.pi**2 * np.einsum("i,j,k", w, w, v).ravel() @ (square * (x * y) ** 2)
    assert norm == approx(1, abs=1e-3)


def test_the_wave_function_follows_the_listed_order():
    problem = example("helium6_halo").replace({"state.J": 0})
    first, second = (
        solved(problem, 8, particles=p).states[0] for p in (["n", "n", "core"], ["core", "n", "n"])
    )
    positions = np.random.default_rng(2).normal(size=(3, 3, 3))
    moved = second.wave_function(positions[:, [2, 0, 1]])
    assert_allclose(moved.transpose(0, 2, 3, 1), first.wave_function(positions), atol=1e-12)


def test_the_lowest_adiabatic_potential_tends_to_the_pairs_energy():
    well = bosons({"central": "-6 / cosh(r)^2"}, hbar2_over_m=1)  # its s state is at -1
    rho = np.array([11.0, 14.0, 18.0])
    U = Hamiltonian(well.replace({"basis.k_max": 280})).adiabatic_potentials(rho, 2)
    assert U[-1, 0] == approx(-1, abs=2e-3)
    assert np.polyfit(rho**-2, U[:, 0], 2)[-1] == approx(-1, abs=1e-5)
    assert (U[:, 1] > -0.1).all()


def test_the_efimov_form_at_infinite_scattering_length():
    well = bosons({"central": "-2.684004650924 * exp(-r^2)"}, hbar2_over_m=1)
    rho = np.array([6.0, 9.0, 12.0, 18.0])
    U = Hamiltonian(well.replace({"basis.k_max": 320})).adiabatic_potentials(rho)[:, 0]
    s0 = np.sqrt(-2 * rho**2 * U - 0.25)
    assert (np.diff(s0) < 0).all()
    assert np.polyfit(1 / rho, s0, 3)[-1] == approx(1.00624, abs=3e-4)


def test_questions_without_an_answer(helium6):
    for ask in [
        lambda: helium6.radius("p"),
        lambda: helium6.distance(("core", "core")),
        lambda: helium6.weights("T"),
        lambda: helium6.density(-1, 1),
        lambda: helium6.wave_function(np.ones((3, 3)), M=1),
        lambda: helium6.pair_expectation("sqrt(1 - r)"),
    ]:
        with pytest.raises(InputError):
            ask()
