import json

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from pytest import approx

import threebody
from benchmarks.systems import bosons, example, nucleons
from tests.command import run
from tests.solving import distinguishable
from tests.tables import ROOT
from tests.twobody.wells import only_pair
from threebody import InputError, pair, plot

matplotlib.use("agg")


def low_energy(wave):
    return wave.scattering_length, wave.effective_range


def test_argonne_v18():
    """Wiringa, Stoks and Schiavilla (1995), with phases at 10 and 50 MeV in the laboratory."""
    result = pair(example("triton"), energies=[5, 25], between=("p", "n"), l_max=0)
    singlet, triplet = result.wave("1S0"), result.wave("3S1")
    (deuteron,) = triplet.levels
    assert (deuteron.energy, deuteron.radius) == approx((-2.2245744, 1.967339), abs=5e-7)
    assert deuteron.weights["3D1"] == approx(0.0575986, abs=1e-7)
    assert low_energy(singlet) == approx((-23.732, 2.697), abs=5e-4)
    assert low_energy(triplet) == approx((5.419, 1.753), abs=5e-4)
    assert singlet.phase_shifts == approx((59.78, 40.09), abs=0.03)
    assert triplet.phase_shifts == approx((102.62, 62.89), abs=0.03)
    assert triplet.mixing_angles["3D1"] == approx((1.14, 2.11), abs=0.005)
    assert result.wave("3D1").scattering_length is None  # the magnetic force falls like 1/r³


@pytest.mark.parametrize(
    ("name", "coulomb", "between", "expected"),
    [
        ("triton", True, "nn", (-18.487, 2.840)),
        ("triton", False, "nn", (-18.818, 2.834)),
        ("triton", False, "np", (-23.084, 2.703)),
        ("helium3", False, "pp", (-17.164, 2.865)),
    ],
)
def test_argonne_v18_in_each_charge_state(name, coulomb, between, expected):
    problem = example(name).replace({"coulomb": coulomb, "mass_difference": True})
    wave = pair(problem, energies=[], between=tuple(between), l_max=0).wave("1S0")
    assert low_energy(wave) == approx(expected, abs=1e-3)


def test_the_errors_of_two_protons_cover_the_convention_for_vacuum_polarisation():
    problem = example("helium3").replace({"mass_difference": True})
    wave = pair(problem, energies=[], between=("p", "p"), l_max=0).wave()
    assert abs(wave.scattering_length + 7.8064) < wave.scattering_length_error < 0.1
    assert abs(wave.effective_range - 2.788) < wave.effective_range_error < 0.3


def test_malfliet_tjon():
    result = pair(nucleons({"potential": "malfliet_tjon_i_iii"}), energies=[], between=("n", "p"))
    assert [wave.name for wave in result.waves] == ["1S0", "3S1"]
    assert result.wave("3S1").levels[0].energy == approx(-2.2307, abs=5e-5)
    assert result.wave("3S1").scattering_length == approx(5.513, abs=1e-3)
    assert result.wave("1S0").scattering_length == approx(-23.58, abs=5e-3)
    level = pair(bosons({"potential": "malfliet_tjon_v_set2"}), l_max=0).wave().levels[0]
    assert level.energy == approx(-0.350000, abs=1e-6)


def test_hydrogen_in_other_units():
    problem = threebody.Problem(
        particles=["e", "e", "Z"],
        units={"energy": "eV", "length": "angstrom", "mass": "u"},
        species={"Z": {"mass": "inf", "charge": 1}},
        state={"J": 0},
    )
    result = pair(problem, between=("Z", "e"), count=3)
    for wave in result.waves:
        n = wave.l + np.arange(1, 4)
        squares = n**2 / 2 * (5 * n**2 + 1 - 3 * wave.l * (wave.l + 1))
        assert [x.energy for x in wave.levels] == approx(-13.605693123 / n**2, rel=1e-8)
        assert [x.distance for x in wave.levels] == approx(0.52917721 * squares**0.5, rel=1e-8)
    assert "more levels" in result.notes[0] and "Energy (eV)" in str(result)


def test_a_confined_pair_with_unequal_masses():
    result = pair(distinguishable([1, 3, 1], ["0.375 * r^2"]), l_max=9, count=2)  # μ = 3/4, ω = 1
    for wave in result.waves:
        for n, level in enumerate(wave.levels):
            energy = 2 * n + wave.l + 1.5
            assert abs(level.energy - energy) < level.energy_error < 1e-8
            assert abs(level.radius - (energy / 4) ** 0.5) < level.radius_error < 1e-7
    assert len(result.waves) == 10 and not result.energies and "confines" in result.notes[-1]


@pytest.mark.parametrize("charge", [0, 2])
def test_removing_forbidden_states_keeps_the_scattering(charge):
    well = {"central": "-122.6225 * exp(-0.22 * r^2)"}  # Buck, Friedrich and Wheatley (1977)
    full = bosons(well, hbar2_over_m=10.4465, charge=charge)
    removed = full.replace({"pair.0.forbidden": [{"l": 0, "count": 2}, {"l": 2}]})
    deep, shallow = (pair(problem, energies=[0.5, 3, 20]) for problem in (full, removed))
    for before, after, count in zip(deep.waves, shallow.waves, [2, 1], strict=True):
        assert np.subtract(before.phase_shifts, after.phase_shifts) == approx(180 * count, abs=1e-6)
        assert low_energy(after) == approx(low_energy(before), rel=1e-6)
        assert [x.energy for x in after.levels] == approx([x.energy for x in before.levels[count:]])


def test_a_core_with_spin_has_the_waves_of_one_without():
    problem, options = example("lithium11_halo"), {"energies": [1], "between": ("core", "n")}
    spinless = pair(problem.replace({"species.core.spin": 0, "state.J": 0}), l_max=1, **options)
    result = pair(problem, l_max=1, **options)
    same = {"3S1": "2S1/2", "p1/2,j=1": "2P1/2", "p3/2,j=0": "2P3/2", "p3/2,j=2": "2P3/2"}
    for ours, theirs in ((result.wave(a), spinless.wave(b)) for a, b in same.items()):
        assert ours.phase_shifts == approx(theirs.phase_shifts, abs=1e-7)
        assert low_energy(ours) == approx(low_energy(theirs), rel=1e-7)
    assert len(result.waves) == 8 and not result.notes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"between": ("a", "c")}, "no force acts in 'a c'; choose from a b"),
        ({"energies": [1, float("nan")]}, "finite"),
        ({"energies": ["x"]}, "must be numbers"),
        ({"l_max": -1}, "at least 0"),
        ({"l_max": 0}, "raise l_max"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(InputError, match=message):
        pair(only_pair({"central": "-exp(-r)", "l": 1}), **options)


def test_pictures_show_the_problems_own_force():
    result = pair(only_pair("-6 / cosh(r)^2"), energies=[4], l_max=0)
    r, V = plot.pair_potential(result).lines[0].get_data()
    assert approx(-6 / np.cosh(r) ** 2) == V and 2 < r[-1] < 10
    E, phase = map(np.array, plot.phase_shifts(result).lines[0].get_data())
    assert np.radians(phase) == approx(np.arctan(E**-0.5) + np.arctan(2 * E**-0.5))
    pyplot.close("all")


def test_the_command(tmp_path):
    file, saved, picture = (
        ROOT / "examples/volkov_bosons.toml",
        tmp_path / "a.json",
        tmp_path / "a.png",
    )
    options = [
        "--energies",
        "-1",
        "2",
        "3:5:3",
        "--set",
        "pair.0.scale=1",
        "title=T",
        "--l-max",
        "0",
        "--json",
    ]
    record = json.loads(run("pair", file, *options, "--output", saved, "--plot", picture).stdout)
    assert record == json.loads(saved.read_text()) and picture.stat().st_size > 10_000
    assert (record["title"], record["energies"]) == ("T", [-1, 2, 3, 4, 5])
    (wave,) = record["waves"]
    assert wave["levels"][0]["energy"] == approx(-0.545921, abs=1e-6)
    assert wave["phase_shifts"][0] is None
    assert " ".join(record) == (
        "title version units converged warnings notes energies waves format format_version problem"
    )
    assert " ".join(key for key in wave if f"{key}_error" in wave) == (
        "scattering_length effective_range phase_shifts mixing_angles"
    )
    assert [key for key in wave["levels"][0] if "_" not in key] == [
        "energy",
        "distance",
        "radius",
        "weights",
    ]
    assert "not a finite number" in run("pair", file, "--energies", "1", "x", status=2).stderr
