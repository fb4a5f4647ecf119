"""Transitions and responses against the oscillator, the sum rules and published values."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import constants

import threebody
from benchmarks.open_systems import halo, helium6
from benchmarks.systems import bosons, example
from tests.results.test_moments import oscillator
from threebody import InputError, response, transition
from threebody.calculations.electromagnetic.photons import Photons
from threebody.model.multipole import E1, E2, M1

pytestmark = pytest.mark.filterwarnings("ignore::threebody.AccuracyWarning")

MASSES, CHARGES = np.array([1, 2, 5]), np.array([1, -2, 3])
SPREAD = (np.diag(1 / MASSES) - 1 / 8) / 2  # ⟨(x_i - X)(x_j - X)⟩
DIPOLE = 9 / (4 * math.pi) * CHARGES @ SPREAD @ CHARGES


def test_the_sums_of_the_oscillator():
    dipole = response(oscillator(0, "+"))
    assert dipole.total_strength == approx(DIPOLE, rel=1e-6) == approx(1.539824, rel=1e-6)
    # All strength lies one quantum up.
    assert dipole.energy_weighted_strength == approx(DIPOLE, rel=1e-6)
    assert dipole.thomas_reiche_kuhn == approx(DIPOLE)
    assert dipole.polarizability == approx(8 * math.pi / 9 * DIPOLE, rel=1e-6)
    assert not dipole.energies
    quadrupole = response(oscillator(0, "+"), "E2")
    exact = 75 / (4 * math.pi) * CHARGES @ SPREAD**2 @ CHARGES
    assert quadrupole.total_strength == approx(exact, rel=1e-6)
    assert quadrupole.energy_weighted_strength == approx(2 * exact, rel=1e-6)


def test_a_spin_that_looks_on_changes_no_sum():
    for multipole in ("E1", "E2"):
        plain, spinning = (
            response(oscillator(J, "+", a={"spin": J}), multipole).total_strength for J in (0, 0.5)
        )
        assert spinning == approx(plain, rel=1e-6)


def test_the_state_itself_is_no_excitation():
    """With charges in the ratio of the masses, E2 leaves the state as it is or adds two quanta."""
    problem = oscillator(1, "+", b={"charge": 2}, c={"charge": 5})
    found, Q = response(problem, "E2"), threebody.solve(problem).states[0].quadrupole_moment()
    own = transition(problem, "E2", "1+")
    assert own.strength == approx(5 / (16 * math.pi) * 10 * Q**2, rel=1e-5)
    assert own.strength > 0.1 * found.total_strength and own.lifetime is None
    assert found.energy_weighted_strength == approx(2 * found.total_strength, rel=1e-5)


def stiff(J, parity):
    """Two like particles and a third, whose dipole mode has the frequency √3 and the other √5."""
    return threebody.Problem(
        units="natural",
        particles=["a", "a", "b"],
        coulomb=False,
        species={"a": {"mass": 1}, "b": {"mass": 1, "charge": 2}},
        state={"J": J, "parity": parity},
        basis={"k_max": 25},
        pair=[{"central": "r^2 / 2"}, {"between": ["a", "a"], "central": "r^2 / 2"}],
    )


def test_a_dipole_line_up_and_down():
    up, down = transition(stiff(0, "+"), "E1", "1-"), transition(stiff(1, "-"), "e1", "0+")
    omega, effective = math.sqrt(3), 4 * 2 / 3
    B = 9 / (8 * math.pi) * effective / omega
    assert abs(up.strength - B) < up.strength_error < 1e-3 * B
    assert down.strength == approx(B / 3, rel=1e-5)
    assert (up.transition_energy, down.transition_energy) == approx((omega, -omega), rel=1e-6)
    assert up.oscillator_strength == approx(effective, rel=1e-5)
    # An oscillator decays at the classical rate of Larmor, with c = 1/α.
    rate = 2 / 3 * effective * omega**2 * constants.fine_structure**3
    assert (up.lifetime, down.lifetime) == approx((1 / rate, 1 / rate), rel=1e-5)


def test_a_spin_flip():
    """Between j = l ± 1/2 of a spin beside L = 1, B(M1) is (g_s - g_l)²/4π on the way down."""
    problem = stiff(1, "-").replace(
        {
            "state.J": 1.5,
            "species.b.spin": 0.5,
            "species.b.magnetic_moment": 3,
            "state.L": 1,
            "basis.k_max": 9,
        }
    )
    g_l = 2 * 2 / 3
    assert transition(problem, "M1", "1/2-").strength == approx(
        (6 - g_l) ** 2 / (4 * math.pi), rel=1e-4
    )
    with pytest.raises(InputError, match=r"species\.b\.magnetic_moment"):
        transition(problem.replace({"species.b.magnetic_moment": None}), "M1", "1/2-")


def test_units_of_the_nuclear_and_atomic_fields():
    nucleus, atom = example("three_alphas"), example("helium_atom")
    # The usual rates per B at 1 MeV, as in Bohr and Mottelson.
    for multipole, rate in [(E1, 1.59e15), (E2, 1.223e9), (M1, 1.76e13)]:
        assert 1 / Photons(nucleus, multipole).lifetime(1, 1) == approx(rate, rel=1.2e-2)
    assert Photons(nucleus, E2).weisskopf_unit == approx(0.0594 * 12 ** (4 / 3), rel=1e-3)
    assert Photons(nucleus, E1).cross_section(1) == approx(4.022, rel=1e-3)
    # Hydrogen's 2p state lives 1.595 ns, and 1s → 2p has f = 0.4162.
    light, B = Photons(atom, E1), 3 / (4 * math.pi) * 2**15 / 3**9
    assert light.lifetime(3 / 8, B / 3) == approx(1.595e-9, rel=1e-3, abs=0)
    assert light.oscillator_strength(3 / 8) * B == approx(0.4162, rel=1e-3)


@pytest.mark.parametrize(
    ("problem", "multipole", "to", "reason"),
    [
        (stiff(0, "+"), "E1", "1+", "changes the parity"),
        (stiff(0, "+"), "E2", "0+", "cannot take J = 0 to J = 0"),
        (bosons({"central": "r^2"}), "E2", "2+", "no particle has a charge"),
        (example("three_alphas"), "E1", "1-", "same ratio of charge to mass"),
    ],
)
def test_forbidden_transitions(problem, multipole, to, reason):
    found = transition(problem, multipole, to)
    assert (found.strength, found.strength_error, found.lifetime) == (0, 0, None)
    assert reason in str(found)


def test_a_hidden_selection_rule_gives_zero_and_no_noise():
    """The lowest 1- state of helium is a triplet."""
    problem = example("helium_atom").replace({"state": {"J": 0}, "basis": {"k_max": 40}})
    found = transition(problem, "E1", "1-")
    assert found.strength == 0 and found.lifetime is None and "symmetry" in found.notes[0]


def test_no_charge_no_response():
    found = response(bosons({"central": "r^2"}), energies=[1])
    assert (found.total_strength, found.polarizability, found.strength) == (0, 0, (0,))
    assert "no particle has a charge" in str(found)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: transition(stiff(0, "+"), "E7", "0+"), "multipole must be"),
        (lambda: transition(stiff(0, "+"), "E1", "1"), "J and the parity"),
        (lambda: transition(halo().replace({"basis.k_max": 8}), "E1", "1-"), "not bound"),
        (lambda: response(halo(), "M1"), "only for transitions"),
        (lambda: response(halo(), energies=[math.nan]), "finite"),
    ],
)
def test_bad_requests(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_a_pair_that_cannot_escape_leaves_no_bar():
    """At so small a K_max the deuteron's channel is closed, and the strength stays near zero."""
    problem = example("triton").replace({"basis.k_max": 10, "pair.0.potential": "minnesota"})
    found = response(problem, energies=[-0.5])
    assert found.strength_error == (None,) and "any factor" in found.warnings[-1]


def test_both_sum_rules_of_a_halo():
    problem = halo().replace({"basis.k_max": 60})
    found, state = response(problem, energies=[]), threebody.solve(problem).states[0]
    cluster, bar = state.extrapolated(lambda s: 3 / (4 * math.pi) * 9 * s.radius("core") ** 2)
    assert abs(found.total_strength - cluster) < 0.1 * bar
    assert abs(found.total_strength - 1.97345) < found.total_strength_error < 0.03
    assert found.energy_weighted_strength == approx(found.thomas_reiche_kuhn, rel=1e-5)


def test_the_curve_adds_up_to_the_sums():
    x, weights = np.polynomial.legendre.leggauss(40)
    energies = 0.04 * 1000 ** ((x + 1) / 2)
    problem = halo().replace({"basis.k_max": 4, "pair.0.scale": 1.3})
    found = response(problem, energies=[-0.1, *energies])
    parts = weights * energies * math.log(1000) / 2 * found.strength[1:]
    assert found.strength[0] == 0
    assert parts.sum() == approx(found.total_strength, rel=2e-3)
    inverse = parts @ (1 / (energies - found.initial.energy))
    assert 8 * math.pi / 9 * 1.4399645 * inverse == approx(found.polarizability, rel=3e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "energies", "expected", "bars"),
    [
        (halo(), [0.25, 0.5, 1, 2], [1.624, 1.6671, 0.8841, 0.2347], [4e-3, 4e-4, 1e-4, 1e-4]),
        (helium6(), [0.5, 1, 2], [0.1993, 0.438, 0.2423], [5e-4, 3e-3, 2e-4]),
    ],
)
def test_halo_curves(problem, energies, expected, bars):
    found = response(problem, energies=energies)
    assert found.converged
    assert (abs(np.subtract(found.strength, expected)) < np.add(found.strength_error, bars)).all()


@pytest.mark.slow
def test_the_polarizability_of_helium():
    found = response(example("helium_atom").replace({"basis": {"k_max": 420}}), energies=[])
    assert abs(found.polarizability - 1.383192) < min(1e-5, found.polarizability_error)


@pytest.mark.slow
def test_the_resonance_line_of_helium():
    found = transition(example("helium_atom").replace({"basis": {"k_max": 281}}), "E1", "1-")
    assert abs(found.oscillator_strength - 0.27617) < found.oscillator_strength_error < 0.01
    assert abs(found.lifetime - 0.5555e-9) < found.lifetime_error


def test_a_barrier_far_out_shapes_the_strength():
    """The values are from finite elements with exterior scaling, for K = 0 → 1."""
    shape = "-6*exp(-(rho/2)^2) + exp(-(rho-30)^2)"
    problem = threebody.Problem(
        units="natural",
        particles=list("abc"),
        species={"a": {"mass": 1, "charge": 1}, "b": {"mass": 1}, "c": {"mass": 1}},
        state={"J": 0},
        triple={"hyperradial": shape},
    )
    found = threebody.response(problem, "E1", energies=[0.8, 1.2])
    assert (abs(np.array(found.strength) - [0.0142977, 0.00035679]) < found.strength_error).all()


def nucleons_on_springs(particles, J, parity):
    like, unlike = particles[:2], particles[1:]
    return threebody.Problem(
        particles=list(particles),
        coulomb=False,
        mass_difference=True,
        state={"J": J, "parity": parity},
        basis={"k_max": 18},
        pair=[
            {"between": list(like), "central": "2*r^2"},
            {"between": list(unlike), "central": "1.5*r^2"},
        ],
    )


@pytest.mark.parametrize(("particles", "rank"), [("ppn", 1), ("nnp", 1), ("ppn", 2), ("nnp", 2)])
def test_the_mass_difference_reaches_the_multipoles(particles, rank):
    """The odd nucleon moves against the pair in a normal mode, which takes up one or two quanta."""
    m = {
        name: constants.value(f"{word} mass energy equivalent in MeV")
        for name, word in [("p", "proton"), ("n", "neutron")]
    }
    like, odd, hbar_c = m[particles[0]], m[particles[2]], 197.3269804
    total = 2 * like + odd
    square = hbar_c / (2 * math.sqrt(6 * 2 * like * odd / total))  # ⟨y²⟩ along one axis
    charge = 2 * (odd / total) ** rank if particles[0] == "p" else (2 * like / total) ** rank
    to, B = ("3/2-", 6 * square) if rank == 1 else ("5/2+", 45 * square**2)
    found = transition(nucleons_on_springs(particles, 0.5, "+"), f"E{rank}", to)
    assert found.strength == approx(B * charge**2 / (4 * math.pi), rel=2e-5)


def test_the_mass_difference_reaches_the_magnetic_moment():
    """With L = 1 in the odd proton's mode, it has the share of the neutrons' mass in L."""
    state = threebody.solve(nucleons_on_springs("nnp", 1.5, "-")).states[0]
    ratio = constants.m_n / constants.m_p
    assert state.magnetic_moment() == approx(2.79284734 + 2 * ratio / (2 * ratio + 1), abs=2e-6)


@pytest.mark.slow
def test_a_transition_by_both_methods():
    problem = threebody.Problem(
        units="natural",
        particles=list("aab"),
        species={"a": {"mass": 1}, "b": {"mass": 2, "spin": 0.5, "charge": 1}},
        state={"J": 0.5},
        basis={"tolerance": 2e-3},
        pair={"central": "-7*exp(-(r/1.5)^2)", "l": [0, 1, 2]},
    )
    for multipole, to in [("E1", "3/2-"), ("E2", "5/2+")]:
        a, b = (
            transition(problem.replace({"solver.method": method}), multipole, to)
            for method in ("harmonics", "faddeev")
        )
        assert abs(a.strength - b.strength) < a.strength_error + b.strength_error < a.strength / 50


@pytest.mark.slow
def test_the_dipole_moment_of_the_hydrogen_deuteride_ion():
    """Its centre of charge lies R/6 from the centre of mass, with ⟨R⟩ = 2.055 bohr."""
    masses = {"P": 1836.15267343, "D": 3670.48296788, "E": 1}
    ion = threebody.Problem(
        units="atomic",
        particles=list(masses),
        species={n: {"mass": m, "charge": 1 if m > 1 else -1} for n, m in masses.items()},
        state={"J": 0},
    )
    assert transition(ion, "E1", "1-").strength == approx(
        3 / (4 * math.pi) * (2.055 / 6) ** 2, rel=5e-3
    )
