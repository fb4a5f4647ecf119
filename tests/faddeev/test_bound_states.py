"""Energies by the Faddeev method, against exact answers, the harmonics and published values."""

import math

import pytest
from pytest import approx

import threebody
from benchmarks import two_methods
from benchmarks.figures import all_hold
from benchmarks.systems import bosons, example, nucleons, two_electrons
from tests.command import assert_useful_bars
from tests.solving import distinguishable
from threebody import AccuracyWarning, InputError, Problem

UNITARY = 2.684004650924  # the depth of a Gaussian that is about to bind, over ħ²/2μ


def faddeev(problem, tolerance=None, **changes):
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    fields = {"basis": {"tolerance": tolerance}, "solver.method": "faddeev"}
    return threebody.solve(problem.replace(fields | changes))


def assert_inside(solution, energies, slack=0.0):
    assert solution.converged and solution.method == "faddeev"
    for state, energy in zip(solution.states, energies, strict=True):
        assert abs(state.extrapolated_energy - energy) <= state.error_estimate + slack


def test_the_triton_with_an_s_wave_force():
    assert_inside(faddeev(nucleons({"potential": "malfliet_tjon_i_iii"})), [-8.535783], 1e-6)


@pytest.mark.slow
def test_two_particles_on_a_centre_with_coulomb_forces():
    """Each is a hydrogen atom, so the levels are sums of -m/2n²."""
    problem = distinguishable([1, 1.5, math.inf], ["0", "-1/r", "-1/r"])
    assert_inside(faddeev(problem, 1e-5, state__count=2), [-1.25, -0.875])


@pytest.mark.slow
def test_degenerate_states_are_all_counted():
    """No force feels the spins, and they couple to J = 1/2 in two ways."""
    problem = distinguishable([1, 2, 3], ["-2*exp(-r^2)"] * 3, spins=(0.5, 0.5, 0.5), J=0.5)
    solution = faddeev(problem, 1e-2, state__L=0, state__count=2)
    spinless = threebody.solve(distinguishable([1, 2, 3], ["-2*exp(-r^2)"] * 3)).states[0]
    assert_inside(solution, [spinless.extrapolated_energy] * 2, spinless.error_estimate)


@pytest.mark.slow
def test_a_lower_state_of_another_symmetry_is_not_missed():
    assert all_hold(two_methods.against_exact_answers(5))  # the two are 1e-5 of their energy apart


@pytest.mark.parametrize("seed", [1])
@pytest.mark.slow
def test_spins_unequal_masses_and_odd_parity_agree_with_the_harmonics(seed):
    assert all_hold(two_methods.against_the_harmonics(two_methods.random_problem(seed), seconds=2))


@pytest.mark.parametrize(
    "changes",
    [
        {"triple": [{"hyperradial": "30*exp(-(rho/1.5)^2)"}]},
        # This one binds by itself, also states in which the components cancel.
        {"triple": [{"hyperradial": "-400*exp(-(rho/2)^2)"}], "state.count": 2},
        {"state": {"J": 2}, "pair.0.scale": 2.5},
        {
            "state": {"J": 1, "parity": "-"},
            "pair.0.scale": 1.8,
            "species.b.exchange": "antisymmetric",
        },
        {
            "state": {"J": 1, "parity": "+"},
            "pair.0.scale": 2.5,
            "species.b.exchange": "antisymmetric",
        },
    ],
)
def test_the_cross_check_of_identical_particles(changes):
    problem = bosons({"central": "-50*exp(-(r/2.5)^2)"}).replace(
        changes | {"basis.tolerance": 0.01}
    )
    solution = threebody.solve(problem, cross_check=True)
    assert solution.method == "harmonics" and solution.cross_check.method == "faddeev"
    assert all(solution.cross_check.agrees) and "the bars overlap" in str(solution)


def test_a_cross_check_that_fails_is_no_result(monkeypatch):
    monkeypatch.setattr("threebody.faddeev.exchange._SMALL_MOVE", 1e9)
    monkeypatch.setattr("threebody.faddeev.exchange._FEW_WAVES", 0)
    with pytest.warns(AccuracyWarning, match="the methods disagree"):
        solution = threebody.solve(bosons({"central": "-50*exp(-r^2/3)", "l": 0}), cross_check=True)
    assert not solution.converged and solution.to_dict()["cross_check"]["agrees"] == [False]


def test_a_state_that_does_not_exist_is_said_not_to():
    with pytest.warns(AccuracyWarning, match="state 1 is not bound"):
        solution = faddeev(bosons({"central": "-30*exp(-r^2/3)", "l": 0}), state__count=2)
    assert [state.bound for state in solution.states] == [True, False]
    assert solution.states[1].error_estimate is None and "NOT BOUND" in str(solution)


PAIRWISE = "-exp(-r12^2) - exp(-r13^2) - exp(-r23^2)"


@pytest.mark.parametrize(
    ("problem", "name"),
    [
        (example("volkov_bosons").replace({"triple": [{"scalar": PAIRWISE}]}), "not die away"),
        (example("triton").replace({"mass_difference": True}), "mass_difference"),
        (bosons({"central": "r^2"}), r"pair\[0\].central, which falls off more slowly"),
        (bosons({"central": "-9/r", "l": 0}), "long range that differs between waves"),
        (example("volkov_bosons").replace({"triple": [{"hyperradial": "rho"}]}), "not vanish"),
        (bosons().replace({"triple": [{"hyperradial": "-90/rho"}]}), "without a pair force"),
    ],
)
def test_what_it_cannot_take_is_refused_by_name(problem, name):
    with pytest.raises(InputError, match=f"Faddeev method cannot take.*{name}"):
        faddeev(problem)


def test_k_max_means_the_harmonics():
    with pytest.raises(InputError, match=r"basis\.k_max belongs to the harmonics"):
        threebody.solve(example("triton").replace({"solver.method": "faddeev"}))


@pytest.mark.slow
def test_efimov_states_make_the_solver_change_over():
    solution = threebody.solve(example("efimov_states").replace({"state.count": 3}))
    assert_inside(solution, [-0.23845093, -4.514136e-4, -8.762060e-7])
    assert "changed over" in str(solution) and "not an upper bound" in str(solution)


@pytest.mark.slow
def test_the_ratio_of_efimov_states():
    *_, third, fourth = (solution := threebody.solve(example("efimov_states"))).states
    assert_useful_bars(str(solution))
    assert third.energy / fourth.energy == approx(515.035, abs=0.02)


@pytest.mark.slow
def test_the_series_of_two_heavy_bosons_and_a_light_particle():
    problem = Problem(
        units="natural",
        particles=["H", "H", "l"],
        species={"H": {"mass": 133 / 6}, "l": {"mass": 1}},
        state={"J": 0, "count": 5},
        pair=[{"between": ["H", "l"], "central": f"-{UNITARY * (1 + 6 / 133) / 2}*exp(-r^2)"}],
    )
    *_, fourth, fifth = threebody.solve(problem).states
    assert fourth.energy / fifth.energy == approx(23.6695, abs=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "energies"), [("lm2m2", [-126.4077, -2.271255]), ("hfd_b", [-132.986, -2.7347])]
)
def test_the_helium_trimer(name, energies):
    solution = threebody.solve(example("helium_trimer_lm2m2").replace({"pair.0.potential": name}))
    assert [1e3 * state.energy for state in solution.states] == approx(energies, rel=3e-5)
    assert_useful_bars(str(solution))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("state", "energies"),
    [
        ({"count": 3}, [-2.903724377, -2.145974046, -2.061271990]),
        ({"J": 1, "L": 1, "parity": "-"}, [-2.123843086]),
    ],
)
def test_the_rydberg_states_of_helium(state, energies):
    changes = {f"state.{key}": value for key, value in state.items()}
    # The harmonics just reach the P state, and so would keep it.
    changes |= {"solver.method": "faddeev"} if "L" in state else {}
    problem = two_electrons(2).replace(changes | {"basis": {"tolerance": 1e-6}})
    assert_inside(threebody.solve(problem), energies)


@pytest.mark.slow
@pytest.mark.parametrize("basis", [{}, {"tolerance": 1e-6}])
def test_the_hydrogen_molecular_ion(basis):
    species = {"P": {"mass": 1836.15267343, "charge": 1}, "el": {"mass": 1, "charge": -1}}
    ion = Problem(units="atomic", particles=["P", "P", "el"], species=species, state={"J": 0})
    assert_inside(threebody.solve(ion.replace({"basis": basis})), [-0.597139063])


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["14*(exp(-12*(r-1)) - 2*exp(-6*(r-1)))", "40*(1/r^12 - 1/r^6)"])
def test_a_hard_core_agrees_with_a_capped_one_in_harmonics(shape):
    (state,) = threebody.solve(bosons({"central": shape}, hbar2_over_m=1)).states
    capped = bosons({"central": f"min({shape}, 1400)"}, hbar2_over_m=1)
    (other,) = threebody.solve(capped.replace({"basis.k_max": 132})).states
    assert state.energy == approx(other.energy, rel=2e-3) and state.error_estimate < 3e-4


def test_calculations_in_harmonics_refuse_it_by_name():
    problem = example("helium_atom").replace({"solver.method": "faddeev"})
    with pytest.raises(InputError, match=r"solver\.method"):
        threebody.resonances(problem, (-0.9, -0.7))


@pytest.mark.slow
def test_a_rydberg_series_changes_over_early(caplog):
    """The 3¹S state of helium, by Drake."""
    problem = example("helium_atom").replace({"basis": {}, "state.count": 3})
    with caplog.at_level("INFO", "threebody"):
        solution = threebody.solve(problem)
    state = solution.states[2]
    assert solution.method == "faddeev" and abs(state.energy + 2.061271989) < state.error_estimate
    assert "K_max = 24" in caplog.text and "K_max = 84" not in caplog.text


@pytest.mark.slow
def test_rounding_keeps_the_fourth_efimov_state_within_its_bar():
    a, b = (
        threebody.solve(
            example("efimov_states").replace({"solver.method": "faddeev", "pair.0.scale": scale})
        ).states[3]
        for scale in (1, 1 + 4e-16)
    )
    assert abs(a.energy - b.energy) < a.error_estimate + b.error_estimate < 2e-5 * -a.energy
