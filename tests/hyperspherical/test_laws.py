"""Exact spectra, and what must not change the answer."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx
from scipy import constants
from scipy.linalg import eigvalsh_tridiagonal
from scipy.optimize import brentq

from benchmarks.systems import bosons, example, nucleons
from tests.solving import distinguishable, energies, energy, solved
from threebody import Hamiltonian, Problem, potentials

few = settings(max_examples=6)
triples = st.tuples(*3 * [st.floats(0.5, 4)])


def wells(depths):
    return [f"-{4 + depth} * exp(-r^2 / {1 + depth / 3})" for depth in depths]


def oscillator_levels(masses, k, L, odd):
    springs = np.zeros((3, 3))
    springs[[0, 0, 1], [1, 2, 2]] = k
    springs += springs.T
    root = np.array(masses) ** -0.5
    w1, w2 = np.sqrt(
        np.linalg.eigvalsh(root[:, None] * (np.diag(springs.sum(0)) - springs) * root)[1:]
    )
    return sorted(
        w1 * (2 * n1 + l1 + 1.5) + w2 * (2 * n2 + l2 + 1.5)
        for n1, n2, l1, l2 in itertools.product(range(6), repeat=4)
        if abs(l1 - l2) <= L <= l1 + l2 and (l1 + l2) % 2 == odd
    )


@pytest.mark.parametrize(("L", "parity"), [(0, "+"), (1, "+"), (1, "-"), (2, "+"), (2, "-")])
@pytest.mark.parametrize(
    ("masses", "k"),
    [((1, 2, 3), (1, 2, 3)), ((1, 2, 5), (2, 5, 10)), ((2, math.inf, 1), (3, 0.2, 1))],
)
def test_harmonic_forces_give_the_exact_spectrum(masses, k, L, parity):
    """The second set has k ∝ m m, which makes the levels degenerate."""
    problem = distinguishable(masses, [f"{kij} / 2 * r^2" for kij in k], J=L, parity=parity)
    assert_allclose(
        energies(problem, 26, 6),
        oscillator_levels(masses, k, L, parity == "-")[:6],
        rtol=0,
        atol=1e-9,
    )


def test_hypercentral_coulomb_force():
    problem = distinguishable([1, 1, 1], [], triple={"hyperradial": "-1 / rho"})
    exact = [-2 / n**2 for n in (5, 7, 9, 9, 9)]  # n + K = 0, 1, 2; K = 2 has two harmonics
    assert_allclose(energies(problem, 6, 5), exact, atol=1e-10)


@few
@given(triples, triples, st.permutations("abc"), st.sampled_from([(0.5, "+"), (1.5, "-")]))
@pytest.mark.slow
def test_the_order_of_the_particles_does_not_matter(masses, depths, order, state):
    first, second, third = wells(depths)
    shapes = [
        {
            "central": first,
            "tensor": "-r^2 * exp(-r^2)",
            "spin_orbit": "exp(-r^2)",
            "spin_orbit_on": "b",
        },
        {"central": second, "spin_orbit": "-exp(-r^2)"},
        {"central": third, "spin_orbit": "exp(-r)", "l": "even"},
    ]
    problem = distinguishable(masses, shapes, (0.5, 1, 0), *state)
    assert energy(problem, 5, particles=order) == approx(energy(problem, 5), abs=1e-8)


@pytest.mark.parametrize("name", ["helium6_halo", "helium3", "helium_atom_singlet_p"])
def test_nor_where_some_are_identical(name):
    problem = example(name)
    orders = set(itertools.permutations(problem.particles))
    assert np.ptp([energy(problem, 11, particles=order) for order in orders]) < 1e-9


@pytest.mark.filterwarnings("ignore:.*is read as MeV")
@few
@given(triples, triples)
def test_the_units_do_not_matter(masses, depths):
    """Each system of units in SI: energy, length and mass."""
    bohr, MeV = constants.value("Bohr radius"), 1e6 * constants.e
    hartree = constants.value("Hartree energy")
    systems = {
        "atomic": (hartree, bohr, constants.m_e),
        "nuclear": (MeV, 1e-15, MeV / constants.c**2),
        "kelvin": (constants.k, bohr, constants.m_u),
    }
    found = []
    for units, (E, r, m) in systems.items():
        species = {
            name: {"mass": mass * constants.m_e / m, "charge": charge}
            for name, mass, charge in zip("abc", masses, [1, -1, 0.5], strict=True)
        }
        shape = f"-{(3 + depths[0]) * hartree / E} * exp(-(r / {bohr / r})^2)"
        problem = Problem(
            units=units,
            particles=list("abc"),
            species=species,
            state={"J": 0},
            pair={"central": shape},
        )
        found.append(energy(problem, 6) * E / hartree)
    assert_allclose(found, found[0], rtol=2e-8)


@few
@given(triples, triples)
@pytest.mark.slow
def test_the_energy_never_rises_with_k_max(masses, depths):
    problem = distinguishable(masses, wells(depths))
    assert (np.diff([energy(problem, K) for K in (0, 1, 2, 4, 10, 16)]) < 1e-9).all()


@few
@given(
    st.floats(0.5, 4), st.sampled_from([0, 0.5, 1]), st.sampled_from(["aac", "aaa"]), st.booleans()
)
def test_identical_particles_have_some_levels_of_distinguishable_ones(depth, spin, names, odd):
    force = {"central": f"r^2 - {depth} * exp(-r^2)"}
    if spin:
        force |= {"spin_spin": "0.3 * exp(-r^2)", "tensor": "0.4 * r^2 * exp(-r^2)"}
    masses = [1, 1, 1 if names == "aaa" else 2.5]
    apart = distinguishable(masses, [], 3 * [spin], 1 + spin % 1, "+-"[odd])
    apart = apart.replace(
        {
            "pair": force,
            "basis": {"k_max": 3 + 3 * (spin == 0), "radial_size": 6, "radial_scale": 6},
        }
    )
    every = np.linalg.eigvalsh(Hamiltonian(apart).matrix())
    some = np.linalg.eigvalsh(Hamiltonian(apart.replace({"particles": list(names)})).matrix())
    assert 0 < len(some) < len(every)
    assert np.abs(some[:, None] - every).min(1).max() < 1e-9


def test_isospin_is_only_a_notation():
    """Three nucleons with both isospins equal two identical neutrons and a different particle."""
    singlet, triplet = "-70 * exp(-r^2 / 3)", "-90 * exp(-r^2 / 2)"
    pairs = [
        {"central": singlet, "s": 0},
        {
            "central": triplet,
            "tensor": "-20 * r^2 * exp(-r^2)",
            "spin_orbit": "9 * exp(-r^2)",
            "s": 1,
        },
        {"central": "5 * exp(-r)", "between": ["n", "n"]},
    ]
    problem = nucleons(pairs[0]).replace({"pair": pairs})
    other = {"particles": ["n", "x", "n"], "species.x": {"mass": 1, "spin": "1/2"}}
    assert energy(problem.replace(other), 10) == approx(energy(problem, 10), abs=1e-7)


def test_a_lone_neutron_proton_pair_takes_its_isospin_from_the_wave():
    problem = Problem(
        particles=["n", "p", "x"],
        species={"x": {"mass": 4000}},
        state={"J": 1},
        pair=[
            {"between": ["n", "p"], "potential": "av18"},
            *({"between": [name, "x"], "central": "-40 * exp(-r^2 / 4)"} for name in "np"),
        ],
    )
    solution = solved(problem.replace({"pair.1.scale": 0.5, "pair.2.scale": 0.5}), 16)
    assert solution.states[0].threshold == approx(-2.224574, abs=1e-6)


def test_a_formula_a_table_and_a_function_are_one_force():
    def volkov(r):
        return 144.86 * np.exp(-((r / 0.82) ** 2)) - 83.34 * np.exp(-((r / 1.6) ** 2))

    r = np.linspace(0, 10, 1001)
    formula = "144.86 * exp(-(r / 0.82)^2) - 83.34 * exp(-(r / 1.6)**2)"
    for shape in [formula, volkov, {"r": list(r), "values": list(volkov(r))}]:
        assert energy(bosons({"central": shape}), 10) == approx(-8.415752, abs=1e-6)


@pytest.mark.slow
def test_the_terms_of_a_users_force_rebuild_av6p():
    wave = potentials.get("av6p").partial_wave

    # v(s, t) from the even and odd waves, in which ⟨S12⟩ = 2 at j = l and -4 in ³P0.
    def parts(r):
        s0t1, s0t0 = wave(r, 0, 0, 0), wave(r, 1, 0, 1)
        s1t0, tensor_t0 = wave(r, 0, 1, 1), wave(r, 0, 1, 1, l_out=2) / math.sqrt(8)
        tensor_t1 = (wave(r, 1, 1, 1) - wave(r, 1, 1, 0)) / 6
        s1t1 = wave(r, 1, 1, 1) - 2 * tensor_t1
        return {
            "central": (9 * s1t1 + 3 * s1t0 + 3 * s0t1 + s0t0) / 16,
            "isospin": (3 * s1t1 - 3 * s1t0 + s0t1 - s0t0) / 16,
            "spin_spin": (3 * s1t1 + s1t0 - 3 * s0t1 - s0t0) / 16,
            "spin_isospin": (s1t1 - s1t0 - s0t1 + s0t0) / 16,
            "tensor": (3 * tensor_t1 + tensor_t0) / 4,
            "tensor_isospin": (tensor_t1 - tensor_t0) / 4,
        }

    own = {key: lambda r, key=key: parts(r)[key] for key in parts(np.ones(1))}
    assert energy(nucleons(own), 14) == approx(
        energy(nucleons({"potential": "av6p"}), 14), abs=1e-7
    )


def test_a_uniform_charge_is_its_formula():
    built_in = bosons(
        {"potential": "volkov", "coulomb": {"distribution": "uniform", "radius": 2}}, charge=1
    )
    written = "1.44 * (step(2 - r) * (3 - r^2 / 4) / 4 + step(r - 2) / r)"
    assert energy(built_in, 8) == approx(
        energy(bosons({"potential": "volkov", "central": written}), 8), abs=1e-8
    )


def test_a_square_well_against_finite_differences():
    """At K = 0 the mean of the well is known in closed form, which leaves one radial equation."""
    (state,) = solved(bosons({"central": lambda r: np.where(r < 2, -40, 0)}), 0).states
    h, k = 1e-3, 41.47 / 2
    rho = h * np.arange(1, 25000)
    theta = np.arcsin(np.minimum(1, math.sqrt(2) / rho))
    U = -120 * (2 * theta - np.sin(4 * theta) / 2) / math.pi + 3.75 * k / rho**2
    exact = eigvalsh_tridiagonal(2 * k / h**2 + U, np.full(len(U) - 1, -k / h**2), "i", (0, 0))
    assert state.energy == approx(exact[0], abs=1e-5)

    def matching(E):
        inside = math.sqrt((40 + E) / 41.47)
        return inside / math.tan(2 * inside) + math.sqrt(-E / 41.47)

    assert state.threshold == approx(brentq(matching, -10, -0.1), abs=1e-4)
