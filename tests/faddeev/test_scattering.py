import json
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.integrate import solve_ivp

import threebody
from benchmarks.systems import EXAMPLES, bosons, example, two_electrons
from tests.cli.test_continuum import scanned
from tests.command import run
from tests.solving import distinguishable
from threebody import AccuracyWarning, InputError, plot
from threebody.scans import worker

ND = example("neutron_deuteron")


def phase_shift(V, mass, l, k):
    """Of one particle on a centre, from its radial equation."""

    def slope(r, u):
        return u[1], (2 * mass * V(r) + l * (l + 1) / r**2 - k**2) * u[0]

    u, du = solve_ivp(slope, (1e-5, 9), [1e-5, l + 1], rtol=1e-10, atol=1e-14).y[:, -1]
    z = 9 * k
    J, N = np.sin(z), np.cos(z)
    dJ, dN = N, -J
    if l:
        J, N, dJ, dN = J / z - N, N / z + J, N / z - J / z**2 + J, -J / z - N / z**2 + N
    return math.atan((k * dJ * u - J * du) / (N * du - k * dN * u))


@pytest.mark.parametrize("l", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_a_particle_that_feels_only_the_fixed_centre(l):
    """Its phase shift is that of two bodies, whatever the bound particle does."""
    shapes = ["0", "-4*exp(-r^2)", "-0.7*exp(-r^2)"]
    problem = distinguishable([1, 1.3, math.inf], shapes, J=l, parity="+-"[l])
    threshold = threebody.pair(problem, between=("a", "c")).waves[0].levels[0].energy
    result = threebody.scatter(problem, energies=[threshold + 0.4])
    (point,), k = result.points, math.sqrt(2 * 1.3 * 0.4)
    exact = phase_shift(lambda r: -0.7 * np.exp(-(r**2)), 1.3, l, k)
    assert abs(point.phase_shifts[0] - math.degrees(exact)) <= point.phase_shifts_error[0] + 1e-6
    (section,) = point.cross_sections
    assert section.value == approx(4 * math.pi * (2 * l + 1) * (math.sin(exact) / k) ** 2, rel=1e-4)
    assert (result.scattering_length is None) == bool(l) and plot.eigenphases(result).has_data()


@pytest.mark.parametrize(
    ("J", "length", "phase"), [("1/2", 0.70196, -15.2401), ("3/2", 6.44063, -47.6844)]
)
def test_a_neutron_on_a_deuteron(J, length, phase):
    result = threebody.scatter(
        ND.replace({"state.J": J, "state.L": 0}), energies=[-2.230688 + 2 / 3], accuracy=1e-5
    )
    assert abs(result.scattering_length - length) <= result.scattering_length_error + 1e-5
    assert result.points[0].phase_shifts[0] == approx(phase, abs=3e-4)


def test_k_is_symmetric_in_a_rearrangement():
    """One pair occurs once and the other twice, so this tests the flux of each."""
    problem = threebody.Problem(
        units="natural",
        particles=["a", "a", "b"],
        species={"a": {"mass": 1}, "b": {"mass": 2}},
        state={"J": 0},
        pair=[
            {"between": ["a", "a"], "central": "-6*exp(-r^2)", "l": 0},
            {"between": ["a", "b"], "central": "-4*exp(-r^2)", "l": 0},
        ],
    )
    (point,) = threebody.scatter(problem, energies=[-0.3]).points
    assert {channel.particle for channel in point.channels} == {"a", "b"}
    assert abs(point.K[0, 1]) > 0.05
    assert point.S_error.max() < 1e-4  # which counts any asymmetry
    assert_allclose(point.S @ point.S.conj().T, np.eye(2), atol=1e-5)
    forward, backward = (s for s in point.cross_sections if s.initial != s.final)
    # Detailed balance, with k² = 2μ(E - threshold).
    k = [mass * (-0.3 - c.threshold) for mass, c in zip([1, 3 / 4], point.channels, strict=True)]
    assert k[0] * forward.value == approx(k[1] * backward.value, rel=1e-4)


def test_the_scattering_length_diverges_where_a_trimer_meets_the_threshold():
    """Close to that, a is the size ħ/√(2μB) of the trimer; once it is gone, a is negative."""

    def problem(repulsion):
        pair = {"central": "-5*exp(-r^2)", "l": 0}
        triple = [{"hyperradial": f"{repulsion}*exp(-(rho/4)^2)"}]
        return bosons(pair, hbar2_over_m=1).replace({"triple": triple, "solver.method": "faddeev"})

    state = threebody.solve(problem(0.084).replace({"state.count": 2})).states[1]
    size = 1 / math.sqrt(4 / 3 * (state.threshold - state.energy))
    before, after = (
        threebody.scatter(problem(x), accuracy=1e-3).scattering_length for x in (0.084, 0.092)
    )
    assert size > 50 and before == approx(size, rel=0.05) and after < -50


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (ND, {"energies": [-3]}, "not above the threshold"),
        (ND, {"accuracy": 0}, "accuracy must be"),
        (two_electrons(2), {}, "charged fragments that attract"),
        (two_electrons(1), {"energies": [0.1]}, "break-up into charges that attract"),
        (example("helium6_projected"), {}, "cannot take the projection"),
        (bosons({"central": "-exp(-r^2)"}), {}, "needs a bound pair"),
        (example("triton").replace({"state.L": 0}), {}, "leaves out a part of the pair's bound"),
    ],
)
def test_what_cannot_scatter_is_refused_by_name(problem, options, message):
    with pytest.raises(InputError, match=message):
        threebody.scatter(problem, **options)


@pytest.mark.slow
def test_the_command(tmp_path):
    words = (
        "scatter",
        EXAMPLES / "neutron_deuteron.toml",
        "--set",
        "state.L=0",
        "--energies",
        -2,
        -1,
    )
    done = run(*words, "--json", "--output", tmp_path / "s.json", "--plot", tmp_path / "s.png")
    found = json.loads(done.stdout)
    loaded = threebody.load(tmp_path / "s.json")
    assert found == loaded.to_dict() and (tmp_path / "s.png").exists()
    assert run("show", tmp_path / "s.json", "--plot", tmp_path / "t.png").stdout == f"{loaded}\n"
    assert found["scattering_length"] == approx(0.702, abs=1e-3)
    for point in found["points"]:
        assert math.degrees(math.atan(point["K"][0][0])) == approx(point["phase_shifts"][0])


@pytest.mark.parametrize("energies", [None, [-1.5]])
def test_a_scan_resumes(energies, tmp_path, monkeypatch):
    points = [{"state.J": "1/2", "state.L": 0}, {"state.J": "3/2", "state.L": 0}]
    options = {"output": tmp_path / "s.csv", "calculate": "scattering", "energies": energies}
    rows = scanned(ND, points, **options)
    assert [row["scattering_length"] for row in rows] == approx([0.702, 6.441], abs=1e-3)
    assert [row["fragments"] is None for row in rows] == [energies is None] * 2
    monkeypatch.setattr(worker.Task, "rows", None)
    assert scanned(ND, points, **options) == rows


@pytest.mark.slow
def test_a_helium_atom_on_a_dimer():
    result = threebody.scatter(example("helium_trimer_lm2m2"))
    bohr = 0.529177211
    assert abs(result.scattering_length - 115.223 / bohr) <= result.scattering_length_error


@pytest.mark.slow
@pytest.mark.parametrize(("S", "length"), [(0, 5.965), (1, 1.7686)])
def test_an_electron_on_hydrogen(S, length):
    """Schwartz, Phys. Rev. 124, 1468 (1961), whose values are good to 3e-3 and 2e-4."""
    result = threebody.scatter(two_electrons(1, S=S), accuracy=1e-3)
    assert result.scattering_length == approx(length, abs=result.scattering_length_error + 3e-3)


def beside_a_bound_particle(shape):
    """Particle b feels only the fixed centre, so its scattering length is that of two bodies."""
    return distinguishable([1, 0.6, math.inf], [{"l": 0, "central": "0"}, "-5*exp(-r^2)", shape])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "accuracy", "exact"),
    [
        ("-0.5*exp(-r^2) + 0.02*exp(-((r-80)/3)^2)", 0.02, 74.041887),
        ("-1/(1+r^2)^2", 2e-3, 2.2**0.5 / math.tan(math.pi * 2.2**0.5 / 2)),
    ],
)
def test_forces_that_reach_far_beyond_the_pair(shape, accuracy, exact):
    result = threebody.scatter(beside_a_bound_particle(shape), accuracy=accuracy)
    assert abs(result.scattering_length - exact) < result.scattering_length_error


@pytest.mark.parametrize("shape", ["-0.1/(1+r^2)", "-0.5*exp(-r^2) - 0.003/(1+r^2)^1.5"])
def test_a_tail_without_a_scattering_length_is_refused(shape):
    with pytest.raises(InputError, match="so they have no scattering length"):
        threebody.scatter(beside_a_bound_particle(shape), accuracy=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("J", "length"), [("1/2", 1.258), ("3/2", 6.345)])
def test_a_neutron_on_a_deuteron_with_av18(J, length):
    """Recalled from Kievsky et al., J. Phys. G 35, 063101 (2008), who have T = 1/2 alone."""
    problem = example("triton").replace({"state.J": J, "state.T": "1/2"})
    result = threebody.scatter(problem, accuracy=1e-3)
    assert result.scattering_length == approx(length, abs=5e-3)


def test_a_length_that_the_cut_off_decides_is_not_converged():
    """Behind a strong Coulomb barrier; the true value is -391."""
    problem = threebody.Problem(
        particles=list("abc"),
        constants={"hbar2_over_m": 41.47},
        species={"a": {"mass": 1}, "b": {"mass": 1, "charge": 1}}
        | {"c": {"mass": math.inf, "charge": 40}},
        state={"J": 0},
        pair=[
            {"between": ["a", "c"], "central": "-30*exp(-(r/2)^2)", "l": 0},
            {"between": ["b", "c"], "central": "-8*exp(-(r/2)^2)"},
        ],
    )
    with pytest.warns(AccuracyWarning, match="cut off"):
        assert not threebody.scatter(problem, accuracy=0.01).converged
