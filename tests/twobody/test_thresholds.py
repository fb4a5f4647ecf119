import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

from benchmarks.systems import bosons, example, nucleons, two_electrons
from tests.solving import distinguishable, solved
from tests.twobody.wells import box_level, hfd_b, only_pair, shot_level, threshold
from threebody import AccuracyWarning


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        (two_electrons(2), -2),
        (two_electrons(2, 1, 0, "-"), -2),
        (two_electrons(2, 1, 1), -0.5),  # unnatural parity needs l = 1 in the ion
        (example("positronium_anion"), -0.25),
        (example("muonic_molecule_dt"), -0.5 / (1 / 206.7686 + 1 / 5496.918)),
        (example("helium6_halo"), 0),  # the forbidden state at -12 MeV is gone
        (example("triton").replace({"state.T": "3/2"}), 0),  # a deuteron and a nucleon have T = 1/2
        (example("helium_trimer_efimov"), -1.295891e-3),
        (bosons({"potential": "malfliet_tjon_v_set2"}), -0.350000),
    ],
)
def test_the_threshold_is_the_lowest_that_can_be_reached(problem, expected):
    assert solved(problem, 6).states[0].threshold == approx(expected, rel=2e-6)


def test_a_deep_well_has_as_many_forbidden_states_as_are_removed():
    """The s levels of -l(l+1)/cosh² r with l = 6 and 2μ = 1 are at -25, -9 and -1."""
    for count, level in enumerate([-25, -9, -1]):
        entry = {
            "central": "-42 / cosh(r)^2",
            "l": 0,
            "forbidden": [{"l": 0, "count": count}] * bool(count),
        }
        problem = distinguishable([1, 1, 1], [entry, "-3 * exp(-r^2)"])
        assert threshold(problem).lowest == approx(level, rel=1e-5)


def assert_threshold(problem, expected, rel=1e-6):
    found = threshold(problem)
    assert found.lowest == approx(expected, rel=rel, abs=0)
    assert not found.warnings
    return found


@pytest.mark.parametrize(
    ("shape", "hbar2_over_m", "expected", "rel"),
    [
        ("-111.6*exp(-r^2)", 41.47, -2.30669e-4, 3e-6),
        ("9.1907367*(exp(-12*(r-1))-2*exp(-6*(r-1)))", 1, -1e-3, 1e-4),
        ("20*exp(-4*r^2)-5.751066*exp(-r^2)", 1, -9.999e-6, 1e-4),
        ("-60*exp(-((r-14)/0.5)^2)", 41.47, -11.564406, 1e-7),
        ("-26*step(2-r)", 41.47, -0.00418757, 2e-6),
    ],
)
def test_shallow_and_narrow_wells(shape, hbar2_over_m, expected, rel):
    assert_threshold(bosons({"central": shape}, hbar2_over_m=hbar2_over_m), expected, rel)


@pytest.mark.parametrize("length", [1e-5, 1, 3e4])
@pytest.mark.parametrize("kappa", [1e-6, 1e-4, 0.3, 40])
def test_a_level_of_any_depth_at_any_length(kappa, length):
    shape = f"-{(kappa + 1) * (kappa + 2) / length**2!r} / cosh(r / {length})^2"
    assert_threshold(only_pair(shape), -((kappa / length) ** 2))


def test_a_well_that_just_fails_to_bind():
    assert threshold(only_pair("-1.999999 / cosh(r)^2")) == (0, "three free particles", 0, ())


@pytest.mark.parametrize("kappa", [1e-4, 0.1, 30])
def test_a_level_behind_a_steep_wall(kappa):
    """Morse's levels, with a wall of more than 10^34 at the origin."""
    shape = f"{(kappa + 4) ** 2!r} * (exp(-16 * (r - 5)) - 2 * exp(-8 * (r - 5)))"
    assert_threshold(only_pair(shape), -(kappa**2))


@pytest.mark.parametrize("seed", range(12))
def test_steps_and_thin_shells(seed):
    random = np.random.default_rng(seed)
    outer = 10 ** random.uniform(-2, 3)
    inner = outer * (1 - 10 ** random.uniform(-3.3, 0)) * bool(seed % 3)
    width = outer - inner
    critical = brentq(lambda q: np.arctan(q * inner) + q * width - np.pi / 2, 0, 2 / width)
    depth = critical**2 * (1 + 10 ** random.uniform(-4, 2))
    shape = f"-{depth!r} * step({outer!r} - r) * step(r - {inner!r})"
    assert_threshold(only_pair(shape), box_level(inner, outer, depth))


@pytest.mark.parametrize("l", [12, 13, 40, 301])
def test_a_force_in_one_high_wave(l):
    problem = only_pair({"central": "-2 / r", "l": l})
    assert assert_threshold(problem, -1 / (l + 1) ** 2).channel.endswith(f"l = {l}")


def test_a_spin_orbit_force_that_favours_a_high_wave():
    """Of the levels ω (l + 3/2) - 5 ω l with a cut at l = 20, the last is lowest."""
    entry = {"spin_orbit": "-20", "l": list(range(21)), "between": ["a", "b"]}
    problem = only_pair("r^2", spins=(0.5, 0, 0), J=0.5)
    problem = problem.replace({"pair": [{"central": "r^2", "between": ["a", "b"]}, entry]})
    assert assert_threshold(problem, 2 * 21.5 - 200).channel.endswith("j = 41/2")


def test_a_pair_force_written_as_a_three_body_force():
    scalar = "-60*(exp(-(r12/2)^2)+exp(-(r13/2)^2)+exp(-(r23/2)^2))"
    assert_threshold(bosons().replace({"triple": [{"scalar": scalar}]}), -6.878049)
    assert_threshold(only_pair("0 * r", triple=[{"scalar": "-6 / cosh(r23)^2"}]), -1)
    assert_threshold(only_pair("-2 / r", triple=[{"scalar": "-9 * exp(-r12 - r13)"}]), -1)


@pytest.mark.parametrize(("S", "constant"), [(0.5, -9), (1.5, 9)])
def test_constant_spin_forces_add_as_operators(S, constant):
    """Σ σ·σ is -3 or 3, whatever the pairs' spins."""
    problem = nucleons({"potential": "volkov"}, J=S, S=S)
    problem = problem.replace({"pair": [{"potential": "volkov"}, {"spin_spin": 3}]})
    assert assert_threshold(problem, constant - 0.545921).breakup == approx(constant)


def test_constants_that_depend_on_l_give_a_warning():
    assert "lower bound" in threshold(only_pair({"central": "-1", "l": 1})).warnings[0]


@pytest.mark.parametrize(("V", "start"), [(hfd_b, 0.5), (lambda r: 22.4 * (r**-12 - r**-6), 0.45)])
def test_dimers_behind_a_hard_core(V, start):
    assert_threshold(only_pair({"central": V, "l": 0}), shot_level(V, start))


def test_the_helium_dimer_has_its_published_energy():
    assert_threshold(only_pair({"central": hfd_b, "l": 0}), -1.6854e-3 / 12.12, rel=1e-4)


def test_a_shell_in_one_pair_binds_no_third_particle():
    problem = only_pair("-60*exp(-((r-14)/0.5)^2)").replace({"constants.hbar2_over_m": 41.47})
    with pytest.warns(AccuracyWarning, match="no force acts"):
        state = solved(problem, 8).states[0]
    assert state.threshold == approx(-11.564406, rel=1e-7) and not state.bound


def test_a_hyperradial_force_leaves_a_square_wells_threshold():
    problem = only_pair("-26*step(2-r)", triple=[{"hyperradial": "-50*exp(-(rho/4)^2)"}])
    exact = 41.47 * box_level(0, 2, 26 / 41.47)
    assert_threshold(problem.replace({"constants.hbar2_over_m": 41.47}), exact)


@pytest.mark.parametrize(("inner", "outer"), [(0, 1), (1, 1.001), (500, 501)])
def test_steps_and_shells_bound_by_a_hundred_millionth_of_their_depth(inner, outer):
    critical = brentq(lambda q: np.arctan(q * inner) + q * (outer - inner) - np.pi / 2, 0, 99) ** 2
    depth = brentq(
        lambda d: box_level(inner, outer, d) + 1e-8 * d, critical * 1.000001, 9 * critical
    )
    shape = f"-{depth!r} * step({outer!r} - r) * step(r - {inner!r})"
    assert_threshold(only_pair(shape), -1e-8 * depth)


def test_such_a_level_behind_a_hard_sphere():
    depth = (np.pi - np.arccos(1e-4)) ** 2 / (1 - 1e-8)  # q cot q = -κ, with κ² = 1e-8 depth
    assert_threshold(
        only_pair(f"1e30 * step(3 - r) - {float(depth)!r} * step(4 - r)"), -1e-8 * depth
    )
