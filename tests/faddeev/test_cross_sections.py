"""The sum over J and parity."""

import csv
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.special import eval_legendre, loggamma, lpmv
from scipy.stats import unitary_group

import threebody
from benchmarks.systems import EXAMPLES, bosons, example
from tests.command import run
from tests.solving import distinguishable
from threebody import InputError, plot
from threebody.calculations.scattering import all_waves
from threebody.model.spin_observables import Block, Encounter, amplitude, observables
from threebody.symmetry.coupling import couplings

THETA = np.radians([20, 75, 130, 170])
TRIMER = bosons({"central": "-5*exp(-r^2)", "l": 0}, hbar2_over_m=1)
ROUGH = {"lab_energies": [0.3], "angles": [0, 60, 180], "accuracy": 0.01, "workers": 1}


def random_blocks(j, s):
    """Unitary and symmetric."""
    for n, J in enumerate(np.arange((j + s) % 1, 4)):
        for odd in (0, 1):
            labels = [(int(l), x) for x in couplings(J, s) for l in couplings(x, j) if l % 2 == odd]
            if labels:
                U = unitary_group.rvs(len(labels) + 1, random_state=n)[1:, 1:]
                U = np.linalg.qr(U)[0]
                l, links = map(np.array, zip(*labels, strict=True))
                yield Block(J, l, links, U @ U.T, np.zeros(U.shape))


@pytest.mark.parametrize("spins", [(0, 0), (1, 0.5), (1, 0), (1.5, 1)])
def test_the_optical_theorem(spins):
    encounter, (x, weights) = Encounter(*spins, 0.7, 0), np.polynomial.legendre.leggauss(20)
    blocks = list(random_blocks(*spins))
    M = amplitude(encounter, blocks, np.arccos(np.append(x, 1)))
    total = 2 * math.pi * weights @ (np.abs(M[:-1]) ** 2).sum((1, 2))
    assert total == approx(4 * math.pi / 0.7 * M[-1].trace().imag, rel=1e-12)


def test_the_tensors_are_those_of_the_cartesian_spin_matrices():
    """With Ohlsen's relations, Rep. Prog. Phys. 35, 717 (1972)."""
    encounter, blocks = Encounter(1, 0.5, 0.7, 0.2), list(random_blocks(1, 0.5))
    M, m = amplitude(encounter, blocks, THETA), np.array([m for m, _ in encounter.states[::2]])
    up = math.sqrt(2) * (m[:, None] == m + 1)
    x, y, z = (up + up.T) / 2, (up - up.T) / 2j, np.diag(m)

    def A(operator):
        traces = (M @ np.kron(operator, np.eye(2)) * M.conj()).sum((1, 2)).real
        return traces / (np.abs(M) ** 2).sum((1, 2))

    found = {name: values for name, values, _ in observables(encounter, blocks, THETA)}
    assert_allclose(found["iT11"], math.sqrt(3) / 2 * A(y))
    assert_allclose(found["T20"], A(3 * z @ z - 2 * np.eye(3)) / math.sqrt(2))
    assert_allclose(found["T21"], -A(1.5 * (x @ z + z @ x)) / math.sqrt(3))
    assert_allclose(found["T22"], A(3 * (x @ x - y @ y)) / (2 * math.sqrt(3)))
    assert_allclose(A(x), 0, atol=1e-14)  # by parity


@pytest.mark.slow
@pytest.mark.parametrize("charge", [0, 0.4])
def test_a_particle_with_spin_that_feels_only_the_fixed_centre(charge):
    """The textbook's amplitudes f and g, from the phase shifts of that pair."""
    problem = threebody.Problem(
        units="natural",
        particles=list("abc"),
        species={
            "a": {"mass": 1},
            "b": {"mass": 1.3, "spin": "1/2", "charge": charge},
            "c": {"mass": math.inf, "charge": charge},
        },
        state={"J": "1/2"},
        pair=[
            {"between": ["a", "c"], "central": "-4*exp(-r^2)", "l": 0},
            {"between": ["b", "c"], "central": "-0.7*exp(-r^2)", "spin_orbit": "-1.5*exp(-r^2)"},
        ],
    )
    k = math.sqrt(2 * 1.3 * 0.6)
    eta, x = 1.3 * charge**2 / k, np.cos(THETA)
    f, g = -eta / (k * (1 - x)) * ((1 - x) / 2) ** (-1j * eta), 0 * x
    for wave in threebody.pair(problem, between="bc", l_max=7, energies=[0.6]).waves:
        l, turn = wave.l, (loggamma(wave.l + 1 + 1j * eta) - loggamma(1 + 1j * eta)).imag
        t = np.exp(2j * turn) * (np.exp(2j * np.radians(wave.phase_shifts[0])) - 1) / (2j * k)
        f = f + (wave.j + 0.5) * t * eval_legendre(l, x)
        g = g + 1j * np.sign(wave.j - l) * t * -lpmv(1, l, x)
    section = abs(f) ** 2 + abs(g) ** 2
    (point,) = threebody.scatter(problem, lab_energies=[0.6], angles=np.degrees(THETA)).points
    for (values, bars), exact in zip(
        point.curves.values(), [section, 2 * (f * g.conj()).real / section], strict=True
    ):
        assert (abs(values - exact) < bars).all() and np.median(bars) < 0.005 * abs(exact).max()
    assert (point.total_cross_section is None) == bool(charge)


@pytest.mark.slow
def test_the_totals_above_break_up():
    x, weights = np.polynomial.legendre.leggauss(20)
    angles = np.degrees(np.arccos(x))
    (point,) = threebody.scatter(TRIMER, lab_energies=[2], angles=angles, accuracy=3e-3).points
    elastic = 2 * math.pi * weights @ point.differential_cross_section
    assert point.elastic_cross_section == approx(elastic, rel=1e-9)
    assert point.total_cross_section == approx(elastic + point.breakup_cross_section)
    assert point.breakup_cross_section > 5 * point.breakup_cross_section_error


def test_an_interrupted_sum_resumes(tmp_path, monkeypatch):
    block, calls, output = all_waves._block, [], tmp_path / "sum.json"

    def counted(problem, *rest):
        calls.append(problem.state.J)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return block(problem, *rest)

    monkeypatch.setattr(all_waves, "_block", counted)
    with pytest.raises(KeyboardInterrupt, match="2 blocks"):
        threebody.scatter(TRIMER, output=output, **ROUGH)
    with ThreadPoolExecutor(1) as executor:
        result = threebody.scatter(
            TRIMER, output=output, executor=executor, **ROUGH | {"workers": None}
        )
    assert calls[:4] == [0, 1, 2, 2] and [*tmp_path.iterdir()] == [output]
    assert threebody.load(output).to_dict() == result.to_dict()
    (point,) = result.points
    assert point.total_cross_section == point.elastic_cross_section > 0
    assert point.analysing_powers.A_y is None and plot.angular_distribution(result).has_data()


@pytest.mark.slow
def test_the_command(tmp_path):
    (table := tmp_path / "data.txt").write_text(
        "# from a paper\nlab_energy angle mb_per_sr mb_per_sr_error A_y\n1 90 190 5 -\n1 30 - - 0\n"
    )
    options = "--lab-energies", 1, "--angles", 30, "90:180:2", "--accuracy", 0.02
    files = "--output", tmp_path / "s.csv", "--plot", tmp_path / "s.png", "--measured", table
    done = run("scatter", EXAMPLES / "neutron_deuteron.toml", *options, *files)
    with (tmp_path / "s.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [float(row["angle"]) for row in rows] == [30, 90, 180] and "T22" in done.stdout
    assert all(abs(float(row["T20"])) <= float(row["T20_error"]) for row in rows)  # no tensor force
    assert (tmp_path / "s.png").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("30 1.5\n60 1.2\n", "a header must name"),
        ("angle A_y T_20\n30 0.1 0.1\n", "no quantity 'T_20'"),
        ("angle A_y\n30 0.1\n60 0.x\n", "line 3: '0.x' is not a number"),
        ("angle A_y\n190 0.1\n", "from 0 to 180"),
    ],
)
def test_a_bad_table_is_refused_before_the_work(text, message, tmp_path):
    (table := tmp_path / "data.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        threebody.scatter(TRIMER, lab_energies=[1], measured=table)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"state.L": 0}, {}, "needs every L"),
        ({}, {"energies": [1]}, "either energies"),
        ({}, {"lab_energies": None, "angles": [1]}, "needs lab_energies"),
        ({}, {"lab_energies": [0]}, "nothing scatters"),
        ({}, {"angles": [181]}, "angles, in degrees"),
        ({"particles": list("ppn")}, {"angles": [0]}, "infinite at 0"),
        ({"pair": [{"central": "-90*exp(-r^2/2)"}]}, {}, "have one energy"),
    ],
)
def test_what_cannot_be_summed_is_refused(changes, options, message):
    problem = example("neutron_deuteron").replace(changes)
    with pytest.raises(InputError, match=message):
        threebody.scatter(problem, **{"lab_energies": [3]} | options)


@pytest.mark.slow
@pytest.mark.parametrize(("force", "l"), [("-0.3*exp(-(r/2.5)^2)", "even"), ("-6*exp(-r^2)", 3)])
def test_a_sum_goes_on_beyond_a_wave_without_force(force, l):
    shapes = ["0", {"central": "-4*exp(-r^2)", "l": 0}, {"central": force, "l": l}]
    problem = distinguishable([1, 1, math.inf], shapes)
    waves = threebody.pair(problem, between="bc", l_max=10, energies=[0.5]).waves
    phases = {wave.l: np.radians(wave.phase_shifts[0]) for wave in waves}
    f = sum(
        (2 * l + 1) * np.exp(1j * x) * np.sin(x) * eval_legendre(l, np.cos(THETA))
        for l, x in phases.items()
    )
    options = {"lab_energies": [0.5], "angles": np.degrees(THETA), "accuracy": 3e-3}
    (point,) = threebody.scatter(problem, workers=1, **options).points
    misses = abs(point.differential_cross_section - abs(f) ** 2)
    assert (misses < point.differential_cross_section_error).all() and abs(f).min() > 1e-3
