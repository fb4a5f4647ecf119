import json
import math
import warnings

import pytest
from pytest import approx
from scipy.optimize import brentq

import threebody
from benchmarks.systems import bosons, example, nucleons
from tests.command import run
from tests.solving import distinguishable
from tests.tables import ROOT
from tests.twobody.wells import only_pair
from threebody import AccuracyWarning, InputError, fit
from threebody.hyperspherical.operators.hamiltonian import DiscreteHamiltonian

VOLKOV = bosons({"potential": "volkov"}).replace({"basis.k_max": 24})
TRIPLE = VOLKOV.replace(
    {"triple": [{"hyperradial": "W * exp(-(rho / b)^2)"}], "parameters": {"W": 0, "b": 3}}
)


def well(depth, shape="-depth * step(1 - r)", **entry):
    return only_pair({"central": shape, **entry}, parameters={"depth": depth})


def holds(found, exact, most):
    assert found.converged and abs(found.value - exact) <= found.value_error < most


@pytest.mark.parametrize(("state", "target"), [(0, 0.4), (0, 30), (1, 6)])
def test_a_spring_constant(state, target):
    """Three unit masses with springs k r² have E = (2n + 3) √(6k)."""
    problem = bosons(hbar2_over_m=1).replace({"pair": {"central": "k * r^2"}, "parameters.k": 1})
    found = fit(problem, "k", energy=target, state=state)
    holds(found, (target / (2 * state + 3)) ** 2 / 6, 1e-3 * found.value)


@pytest.mark.slow
def test_a_mass():
    """Two particles on springs r²/2 at a fixed centre have E = 3/2 (1 + 1/√m)."""
    problem = distinguishable([1, 2, "inf"], ["0 * r", "r^2 / 2", "r^2 / 2"])
    holds(fit(problem, "species.b.mass", energy=2.4), 1 / 0.6**2, 1e-3)


@pytest.mark.slow
def test_the_error_of_a_small_basis_covers_the_value_of_a_large_one():
    exact = fit(TRIPLE.replace({"basis.k_max": 50}), "W", energy=-7.5)
    found = fit(TRIPLE, "W", energy=-7.5)
    holds(found, exact.value, 0.1)
    state = threebody.solve(TRIPLE.replace({"W": found.value})).states[0]
    assert abs(state.extrapolated_energy + 7.5) < 0.3 * state.error_estimate
    moved = threebody.solve(TRIPLE.replace({"W": found.value + found.value_error})).states[0]
    assert moved.energy - state.energy == approx(1.1 * state.error_estimate, rel=0.2)


@pytest.mark.parametrize(
    ("problem", "name", "target"),
    [
        (TRIPLE, "W", -7.5),
        (VOLKOV.replace({"basis": {"tolerance": 1e-3}}), "pair.0.scale", -10),
        pytest.param(
            example("triton_uix").replace({"basis.k_max": 30}),
            "triple.0.scale",
            -8.6,
            marks=pytest.mark.slow,
        ),
    ],
)
def test_it_costs_about_three_solves(problem, name, target, monkeypatch):
    work, product = [], DiscreteHamiltonian.potential
    monkeypatch.setattr(
        DiscreteHamiltonian, "potential", lambda H, c: work.append(c.size) or product(H, c)
    )
    found = fit(problem, name, energy=target)
    total = sum(work)
    threebody.solve(found.problem)
    assert found.converged and total < 3.6 * (sum(work) - total)


def test_a_start_that_does_not_bind():
    """A hyperradial force -Z/ρ has E = -Z²/12.5, and none for Z ≤ 0."""
    problem = bosons(hbar2_over_m=1).replace(
        {"triple": [{"hyperradial": "-Z / rho"}], "parameters.Z": -1, "basis.k_max": 12}
    )
    assert fit(problem, "Z", energy=-2).value == approx(5, rel=1e-5)


@pytest.mark.slow
def test_a_steep_wall():
    problem = bosons({"central": "140 * ((3 / r)^12 - (3 / r)^6)"}, hbar2_over_m=2.4)
    problem = problem.replace({"basis": {"tolerance": 0.3}})
    target = threebody.solve(problem.replace({"pair.0.scale": 1.03})).states[0].extrapolated_energy
    holds(fit(problem, "pair.0.scale", energy=target), 1.03, 3e-3)


def test_a_basis_without_an_error_bar():
    with pytest.warns(AccuracyWarning, match="no error bar"):
        found = fit(TRIPLE.replace({"basis.k_max": 0}), "W", energy=-9)
    assert found.value_error is None and found.result.states[0].energy == approx(-9, abs=1e-4)


def square_well_depth(length, levels):
    """a = 1 - tan q / q"""
    ends = max(levels - 0.5, 0) * math.pi + 1e-9, (levels + 0.5) * math.pi - 1e-9
    return brentq(lambda q: 1 - math.tan(q) / q - length, *ends, xtol=1e-15) ** 2


@pytest.mark.parametrize(
    ("start", "length", "levels", "branch"),
    [
        (2.4, 50, None, 1),  # just across a pole
        (2.5, -50, None, 0),
        (0.1, 3, None, 1),
        (0, -1e-3, None, 0),
        (21, 1e4, None, 2),
        pytest.param(1, -7, 3, 3, marks=pytest.mark.slow),
    ],
)
def test_a_scattering_length_between_poles(start, length, levels, branch):
    found = fit(well(start), "depth", scattering_length=length, levels=levels)
    holds(found, square_well_depth(length, branch), 1e-7)
    assert len(found.result.wave().levels) == branch


@pytest.mark.filterwarnings("ignore::threebody.AccuracyWarning")
def test_unitarity():
    assert fit(well(1), "depth", scattering_length=math.inf).value == approx(math.pi**2 / 4, 1e-9)
    found = fit(well(8), "depth", scattering_length=math.inf, wave="1P1")
    assert found.value == approx(math.pi**2, 1e-9)


@pytest.mark.parametrize(
    ("start", "state", "kappa"),
    [(0.1, 0, 1e-3), (50, 0, 0.5), (-3, 0, 2), pytest.param(3, 2, 1, marks=pytest.mark.slow)],
)
def test_a_pairs_level(start, state, kappa):
    problem = well(start, "-depth / cosh(r)^2")
    found = fit(problem, "depth", energy=-(kappa**2), state=state, between=("b", "a"))
    holds(found, (kappa + 2 * state + 1) * (kappa + 2 * state + 2), 1e-7)


def test_a_parameter_of_the_catalogue_and_a_confined_pair():
    found = fit(example("helium_trimer_efimov"), "width", energy=-1.5e-3, wave="1S0")
    assert found.result.wave().levels[0].energy == approx(-1.5e-3, rel=1e-8)
    holds(fit(well(1, "depth * r^2"), "depth", energy=10, wave="1P1"), 4, 1e-7)


@pytest.mark.parametrize(
    ("problem", "name", "target", "message"),
    [
        (TRIPLE, "b", {"energy": -9}, "b has no effect on the energy of state 0"),
        (TRIPLE, "W", {"scattering_length": 4}, "W has no effect on the scattering length"),
        (TRIPLE, "W", {"energy": -0.3}, r"not below the threshold, -0.5459"),
        (TRIPLE, "pair.0.scale", {"energy": 8.5}, "energies count from three free"),
        (TRIPLE, "pair.0.scale", {"energy": 1, "wave": "1S0"}, "not below the threshold of b-b"),
        (TRIPLE.replace({"W": 2}), "b", {"energy": -9}, "no value of b was found"),
        (well(1, "-exp(-r) * 3 * sin(depth)"), "depth", {"energy": -9, "wave": "1S0"}, "at 1.5"),
        (well(-1), "depth", {"scattering_length": 2}, "no value of depth"),
        (TRIPLE, "w0", {"energy": -9}, "neither a field nor a parameter"),
        (TRIPLE, "pair.0.scael", {"energy": -9}, "did you mean 'scale'"),
        (TRIPLE, "basis.k_max", {"energy": -9}, "no part of the Hamiltonian"),
        (TRIPLE, "triple.0.hyperradial", {"energy": -9}, "no number to start from"),
        (well(1, l=0), "pair.0.l", {"energy": -9}, "continuously|no number"),
        (TRIPLE, "W", {}, "give one target"),
        (TRIPLE, "W", {"energy": math.nan}, "finite"),
        (nucleons({"potential": "minnesota"}), "u", {"scattering_length": 5}, "n p 1S0, n p 3S1"),
    ],
)
def test_fits_that_cannot_be_made(problem, name, target, message):
    with pytest.raises(InputError, match=message):
        fit(problem.replace({"basis.k_max": 8}), name, **target)


def test_the_command(tmp_path):
    file, saved = ROOT / "examples/volkov_bosons.toml", tmp_path / "a.npz"
    options = ["--vary", "pair.0.scale", "--energy", "-9", "--json", "--set", "state.count=1"]
    done = run("fit", file, *options, "--output", saved, "--plot", tmp_path / "a.png")
    record = json.loads(done.stdout)
    assert " ".join(record) == (
        "title version units converged warnings field value value_error target result"
    )
    assert threebody.load(saved).problem.pair[0].scale == record["value"]
    assert record["result"]["states"][0]["extrapolated_energy"] == approx(-9, abs=2e-3)


def test_a_level_belongs_to_the_wave_that_holds_most_of_it():
    problem = example("triton").replace({"pair.0.potential": "av6p"})
    with pytest.raises(InputError, match="3D1 has no level 0"):
        fit(problem, "pair.0.scale", energy=-1, wave="3D1")


def test_the_printed_value_reproduces_a_fit_with_a_wide_bar():
    problem = example("helium6_halo").replace({"basis.k_max": 20})
    found = fit(problem, "pair.1.scale", energy=-0.975)
    printed = float(str(found).split()[2])
    state = threebody.solve(problem.replace({"pair.1.scale": printed})).states[0]
    assert state.extrapolated_energy == approx(-0.975, abs=5e-3) and found.value_error < 0.01


@pytest.mark.slow
def test_a_bar_that_comes_and_goes_leaves_one_target():
    changes = {"basis.k_max": 40, "pair.0.potential": "av8p", "pair.1.scale": None}
    problem = example("helium6_halo").replace(
        changes | {"triple": {"hyperradial": "W*exp(-(rho/5)^2)"}, "parameters.W": -1}
    )
    with warnings.catch_warnings(action="ignore"):
        found = fit(problem, "W", energy=-0.975)
    state = found.result.states[0]
    fitted = state.energy if found.value_error is None else state.extrapolated_energy
    assert found.converged and fitted == approx(-0.975, abs=0.02)
    assert (found.value_error is None) == ("upper bound" in " ".join(found.warnings))
