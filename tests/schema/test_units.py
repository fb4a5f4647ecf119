"""A problem has the same answer in any units."""

import numpy as np
import pytest
from pytest import approx
from scipy import constants as si

import threebody
from benchmarks.systems import example
from tests.solving import energy, solved
from threebody import InputError, Problem
from threebody.schema import units

JOULES = {
    "meV": 1e-3 * si.eV,
    "µeV": 1e-6 * si.eV,
    "GeV": 1e9 * si.eV,
    "MeV": 1e6 * si.eV,
    "mK": 1e-3 * si.k,
    "cm⁻¹": 100 * si.h * si.c,
    "Ry": si.h * si.c * si.Rydberg,
    "GHz": 1e9 * si.h,
    "kcal/mol": 1e3 * si.calorie / si.N_A,
}
METRES = {"nm": 1e-9, "Å": 1e-10, "fm": 1e-15, "1/GeV": si.hbar * si.c / (1e9 * si.eV)}
KILOGRAMS = {"m_e": si.m_e, "amu": si.m_u, "MeV/c²": 1e6 * si.eV / si.c**2}


@pytest.mark.parametrize(
    ("E", "length", "mass"),
    [
        ("meV", "nm", "m_e"),
        ("µeV", "Å", "amu"),
        ("GeV", "1/GeV", "MeV/c²"),
        ("MeV", "fm", "amu"),
        ("mK", "nm", "amu"),
        ("cm⁻¹", "Å", "amu"),
        ("Ry", "Å", "m_e"),
        ("GHz", "nm", "m_e"),
        ("kcal/mol", "Å", "MeV/c²"),
    ],
)
def test_an_oscillator_has_three_quanta(E, length, mass):
    quantum = si.hbar**2 / (KILOGRAMS[mass] * METRES[length] ** 2) / JOULES[E]
    problem = Problem(
        units={"energy": E, "length": length, "mass": mass},
        particles=["b"] * 3,
        species={"b": {"mass": 1}},
        state={"J": 0},
        pair={"central": f"{quantum / 6!r} * r^2"},
    )
    assert energy(problem, 0) == approx(3 * quantum, rel=1e-7)


def test_a_trion_is_a_scaled_positronium_anion(tmp_path):
    trion, anion = (solved(example(name), 16) for name in ("trion", "positronium_anion"))
    hartree, bohr = 27211.386246 * 0.2 / 10**2, 0.0529177211 * 10 / 0.2
    assert trion.states[0].energy == approx(anion.states[0].energy * hartree, rel=1e-6)
    assert trion.states[0].radius() == approx(anion.states[0].radius() * bohr, rel=1e-3)
    trion.save(tmp_path / "t.npz")
    loaded = threebody.load(tmp_path / "t.npz")
    assert loaded.problem.units == trion.problem.units
    assert loaded.to_dict()["units"] == "meV, nm, m_e"
    assert " meV" in str(loaded) and " nm" in str(loaded) and "MeV" not in str(loaded)


def test_natural_units():
    species = {"x": {"mass": 1, "spin": 0.5, "charge": -1}, "y": {"mass": 1, "charge": 1}}
    problem = Problem(units="natural", particles=list("xxy"), species=species, state={"J": 0})
    assert energy(problem, 8) == approx(energy(example("positronium_anion"), 8), rel=1e-7)
    with pytest.raises(InputError, match="natural units have no size"):
        problem.replace({"pair": {"potential": "volkov"}})


@pytest.mark.parametrize(
    ("units", "in_mev"),
    [
        ("atomic", 27.211386246e-6),
        pytest.param("kelvin", si.k / si.eV / 1e6, marks=pytest.mark.slow),
        pytest.param({"energy": "GeV", "length": "1/GeV"}, 1e3, marks=pytest.mark.slow),
    ],
)
def test_a_potential_keeps_the_masses_it_was_fitted_with(units, in_mev):
    nuclear, other = (solved(example("helium3_uix"), 10, units=u) for u in ("nuclear", units))
    assert other.states[0].threshold * in_mev == approx(-2.224574, abs=1e-6)
    assert other.states[0].energy * in_mev == approx(nuclear.states[0].energy, abs=5e-6)


@pytest.mark.parametrize(
    ("header", "more"),
    [
        ("", {"units": {"energy": "keV", "length": "pm"}}),
        ("r (pm)  V (keV)", {}),
        ("r/pm  V/keV", {}),
        ("r V\npm keV", {}),
        ("r (pm)  V(r) (keV)", {}),
        ("r [pm]  V(r) [keV]", {}),
        ("r (pm)  V (fm^-1)", {"units": {"energy": "keV"}}),
        ("r (pm)  V (eV)", {"units": {"energy": "keV"}}),
    ],
)
def test_a_table_in_units_of_its_own(tmp_path, header, more):
    r = np.linspace(0, 12, 241)
    table = np.c_[r / 1000, -60e3 * np.exp(-(r**2) / 4)]
    np.savetxt(tmp_path / "v.txt", table, header=header, comments="")
    base = Problem(particles=list("nnp"), state={"J": 0.5}, pair={"central": "-60*exp(-r^2/4)"})
    problem = base.replace({"pair.0.central": {"table": str(tmp_path / "v.txt"), **more}})
    assert energy(problem, 4) == approx(energy(base, 4), abs=1e-5)


def test_a_header_with_a_unit_that_cannot_be_converted(tmp_path):
    (tmp_path / "v.txt").write_text("r (fm)  V (fm^-1)\n0 -9\n1 -5\n2 -1\n3 0\n")
    with pytest.raises(ValueError, match=r"the unit 'fm\^-1', which cannot be converted"):
        Problem(
            particles=list("nnp"),
            state={"J": 0.5},
            pair={"central": {"table": str(tmp_path / "v.txt")}},
        )


def test_a_header_is_not_converted_to_units_that_are_mere_labels(tmp_path):
    (tmp_path / "v.txt").write_text("r(angstrom) V(K)\n0 -9\n1 -5\n2 -1\n3 0\n")
    problem = Problem(
        particles=list("nnp"),
        constants={"hbar2_over_m": 12.12},
        state={"J": 0.5},
        pair={"central": {"table": str(tmp_path / "v.txt")}},
    )
    assert problem.pair[0].central.units is None
    with pytest.raises(InputError, match="header names angstrom, unlike the kelvin units"):
        problem.replace({"units": "kelvin", "pair.0.central": {"table": str(tmp_path / "v.txt")}})


@pytest.mark.parametrize(
    ("units", "message"),
    [
        ({"energy": "mev", "length": "nm"}, "letter case tells meV from MeV"),
        ({"energy": "meV"}, "units.length: is missing"),
        ({"energy": "meV", "length": "nm"}, "the mass of electron needs a unit"),
        ("SI", "must be 'nuclear'"),
    ],
)
def test_units_that_are_unclear(units, message):
    with pytest.raises(InputError, match=message):
        example("trion").replace({"units": units})


def test_the_nuclear_e_squared_is_that_of_atomic_units():
    energy, length = units.conversion("atomic", "nuclear")
    assert units.e_squared("nuclear") == approx(energy * length, rel=1e-8)
