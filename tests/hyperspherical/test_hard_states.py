"""Problems in which the wrong state is easy to find, with answers that need no harmonics.

The values are sums of one-body levels, normal modes, or results with correlated Gaussians.
"""

import math
import time

import numpy as np
import pytest
from pytest import approx

import threebody
from benchmarks import stress
from benchmarks.exact import radial_levels
from benchmarks.figures import all_hold
from benchmarks.systems import bosons, example
from tests.solving import distinguishable
from threebody import AccuracyWarning, Problem
from threebody.hyperspherical.bound import search
from threebody.twobody import walls


def on_a_centre(masses, shapes, spins=(0, 0, 0), J=1, parity="-"):
    problem = distinguishable([*masses, math.inf], ["0", *shapes], spins, J, parity)
    return problem.replace({"constants.hbar2_over_m": 41.47})


def hyperradial(shape, count=1):
    return bosons().replace({"triple": [{"hyperradial": shape}], "state.count": count})


def covers(state, exact):
    return abs(state.extrapolated_energy - exact) <= state.error_estimate + 1e-9 * abs(exact)


def test_a_weak_splitting_is_resolved():
    inner = {"central": "-60*exp(-(r/2)^2)", "spin_spin": "0.001*exp(-(r/2)^2)"}
    problem = on_a_centre([1, 1], [inner, "-50*exp(-(r/2.5)^2)"], [1.5] * 3, 1.5, "+")
    (state,) = threebody.solve(problem.replace({"state.L": 0})).states
    assert covers(state, -35.540561030) and state.error_estimate < 1e-3
    by_wave = state.weights("wave", ("a", "c"))
    assert sum(weight for (_, s, _), weight in by_wave.items() if s == 0) == approx(1, abs=1e-3)


def test_an_accidental_degeneracy_is_resolved():
    problem = on_a_centre([2.38, 2.23], ["-91.3*exp(-(r/2.94)^2)", "-84.9*exp(-2*r/3.19)"])
    assert covers(threebody.solve(problem).states[0], -78.094607197)


@pytest.mark.slow
def test_a_level_that_sinks_late_is_followed():
    problem = on_a_centre([2.06, 2.26], ["-105.9*exp(-r/1.64)/r", "-365.2*exp(-(r/1.13)^2)"])
    assert covers(threebody.solve(problem.replace({"state.count": 2})).states[1], -246.471779552)


@pytest.mark.slow
def test_a_ground_state_that_sinks_late_is_followed():
    problem = distinguishable(
        [1, 1, 1], ["-263*exp(-(r/0.1)^2)", "r^2/6", "r^2/6"], J=1, parity="-"
    )
    assert covers(threebody.solve(problem).states[0], 2.899280974)


@pytest.mark.filterwarnings("ignore:a higher level will sink")
def test_in_a_fixed_basis_the_bar_covers_a_level_that_sinks():
    """The normal modes give 4.267994986 and 4.48196. At K_max = 10 both levels lie above these."""
    shapes = ["0.184*r^2", "0.073*r^2", "5.654*r^2"]
    problem = distinguishable([10.22, 9.74, 7.81], shapes, J=1, parity="-")
    early, late = (
        threebody.solve(problem.replace({"state.count": 4, "basis.k_max": K})).states[2]
        for K in (10, 24)
    )
    assert early.energy > 4.482 and covers(early, 4.267994986)
    assert late.error_estimate < 0.03 and covers(late, 4.267994986)


def test_a_well_far_out_is_not_overlooked():
    problem = hyperradial("-140*exp(-(rho/2)^2) - 20*exp(-((rho-20)/8)^2)")
    assert covers(threebody.solve(problem).states[0], -17.375573670)


def test_a_very_diffuse_state_is_found():
    problem = hyperradial("-150*exp(-(rho/2)^2) - 1/rho", 2).replace({"basis.k_max": 12})
    assert threebody.solve(problem).states[1].energy == approx(-0.0019291, abs=1e-7)


def test_no_bar_comes_from_steps_that_do_not_resolve_the_force():
    problem = bosons({"central": "-25*exp(-(r/4)^2) - 500*exp(-(r/0.12)^2)"})
    assert threebody.solve(problem.replace({"basis.k_max": 8})).states[0].error_estimate is None


def test_a_steep_wall_in_a_fixed_basis():
    problem = bosons({"central": "14*(exp(-12*(r-1)) - 2*exp(-6*(r-1)))"}, hbar2_over_m=1)
    solution = threebody.solve(problem.replace({"basis.k_max": 12}))
    basis = {
        "k_max": 12,
        "radial_size": solution.radial_size,
        "radial_scale": solution.radial_scale,
    }
    H = threebody.Hamiltonian(problem.replace({"basis": basis})).matrix()
    assert solution.converged
    assert solution.states[0].energy == approx(min(np.linalg.eigvalsh(H)), abs=1e-5)


@pytest.mark.slow
def test_a_steep_wall_with_a_tolerance():
    neon = Problem(
        units="kelvin",
        particles=["X"] * 3,
        species={"X": {"mass": 20}},
        state={"J": 0},
        pair=[{"central": "42*(exp(-2.2*(r-5.8)) - 2*exp(-1.1*(r-5.8)))"}],
    )
    assert threebody.solve(neon).states[0].extrapolated_energy == approx(-71.7339, abs=1e-3)


def two_charges(light_mass, charge=-1, **forces):
    species = {"a": {"mass": 1, "charge": 1}, "c": {"mass": light_mass, "charge": charge}}
    return Problem(units="atomic", particles=list("aac"), species=species, state={"J": 0}, **forces)


TRAP = {"between": ["a", "c"], "central": "r^2/2"}
REPULSION = {"between": ["a", "a"], "central": "99/r"}
HOOKE = two_charges(math.inf, 0, pair=[TRAP, REPULSION])


@pytest.mark.parametrize(
    ("problem", "exact"),
    [
        # 3/2 and the lowest level of -d²/dr² + r²/4 + 100/r, from that equation.
        (HOOKE, 28.0214367),
        (two_charges(1, 0, pair=[REPULSION], triple=[{"hyperradial": "rho^2/2"}]), 28.0214367),
        # From exponentials in the three distances.
        pytest.param(two_charges(0.022), -0.0123540, marks=pytest.mark.slow),
    ],
)
def test_a_pair_that_other_forces_push_into_its_wall(problem, exact):
    solution = threebody.solve(problem)
    assert solution.converged and covers(solution.states[0], exact)


def test_a_state_on_top_of_a_levelled_wall_is_no_result(monkeypatch):
    monkeypatch.setattr(walls, "well_depth", lambda model, profiles, least: least / 10)
    with pytest.warns(AccuracyWarning, match="has entered a repulsive wall"):
        assert not threebody.solve(HOOKE).converged


@pytest.mark.slow
def test_an_efimov_state_is_not_called_unbound():
    problem = bosons({"central": "-2.684*exp(-r^2)"}, hbar2_over_m=1)
    changes = {"state.count": 2, "basis": {"tolerance": 1e-6, "k_max": 330}}
    with pytest.warns(AccuracyWarning, match="K_max = 330 was reached"):
        state = threebody.solve(problem.replace(changes)).states[1]
    assert state.bound and state.error_estimate < 2e-5 and covers(state, -4.514e-4)


def test_a_state_that_still_sinks_is_called_not_resolved():
    species = {"P": {"mass": 1836.15267343, "charge": 1}}
    ion = Problem(units="atomic", particles=["P", "P", "e"], species=species, state={"J": 0.5})
    with pytest.warns(AccuracyWarning, match="state 0 is not resolved"):
        threebody.solve(ion.replace({"basis": {"tolerance": 1e-4, "k_max": 40}}))


def test_the_time_limit_holds_within_a_step(monkeypatch):
    """The clock jumps as the fourth step begins."""
    now, step = [0.0], search._Search._step

    def late(self, K, steps_left):
        now[0] += 1e6 * (self._last is not None and len(self._last.steps) == 3)
        step(self, K, steps_left)

    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    monkeypatch.setattr(search._Search, "_step", late)
    with pytest.warns(AccuracyWarning, match="time_limit of 600 s ran out"):
        solution = threebody.solve(example("volkov_bosons").replace({"basis": {"tolerance": 1e-9}}))
    assert len(solution.convergence) == 3


@pytest.mark.parametrize("seed", range(1000, 1016))
@pytest.mark.slow
def test_exactly_solved_problems_lie_inside_their_bars(seed):
    assert all_hold(stress.compared(seed))


def bosons_on_a_centre(*pairs, **more):
    return Problem(
        units="natural",
        particles=list("aac"),
        species={"a": {"mass": 1}, "c": {"mass": math.inf}},
        state={"J": 0},
        pair=[{"between": ["a", "c"], **pair} for pair in pairs],
        **more,
    )


@pytest.mark.parametrize(
    ("l", "depth", "width"),
    [(2, 17.48, 1), (3, 40.01, 0.82), (7, 15, 3), pytest.param(16, 62, 3, marks=pytest.mark.slow)],
)
def test_a_state_in_a_wave_that_nothing_couples_to_is_found(l, depth, width):
    """Both bosons take the lowest level of that wave, which finite differences give."""
    shape = f"-{depth}*exp(-(r/{width})^2)"
    problem = bosons_on_a_centre({"l": 0, "central": "-2*exp(-r^2/9)"}, {"l": l, "central": shape})
    (level,) = radial_levels(lambda r: -depth * np.exp(-((r / width) ** 2)), l, 1, 1)
    (s_wave,) = radial_levels(lambda r: -2 * np.exp(-(r**2) / 9), 0, 1, 1)
    (state,) = threebody.solve(problem).states
    assert level.energy < s_wave.energy and state.threshold == approx(level.energy, abs=1e-7)
    assert covers(state, 2 * level.energy)


@pytest.mark.slow
def test_a_far_shell_that_holds_only_one_particle():
    shapes = ["0", "-6*exp(-r^2)", "-6*exp(-r^2) - 3*exp(-(r-30)^2)"]
    problem = distinguishable([1, 1, math.inf], shapes, basis={"tolerance": 1e-3})
    assert covers(threebody.solve(problem).states[0], -3.77454084)


@pytest.mark.slow
def test_a_far_well_of_a_scalar_force():
    triple = {"scalar": "-3*exp(-(r13-12)^2) - 3*exp(-(r23-12)^2)"}
    problem = bosons_on_a_centre({"central": "-6*exp(-r^2)"}, triple=triple)
    assert covers(threebody.solve(problem).states[0], -3.92744067)


def test_many_states_beside_a_stiff_core_stay_orthogonal():
    """The problem separates, and its ground state lies at 7.5457973."""
    problem = two_charges(1, 0, pair=[TRAP, REPULSION | {"central": "1e4*exp(-r^2)"}])
    changes = {"species.a.charge": 0, "state.count": 20, "solver.time_limit": 1e-3}
    with pytest.warns(AccuracyWarning):
        states = threebody.solve(problem.replace(changes)).states
    assert 7.5457973 < states[0].energy < 7.55 and states[1].energy > 10.4
