"""Likely slips get a hint, and sound problems get none."""

import re

import pytest

from benchmarks.systems import EXAMPLES, example
from threebody import InputError, Problem
from threebody.building.force_hints import why_unbound
from threebody.building.model import notes

HALO = example("helium6_halo")
IN_EV = {"r": [0, 1, 2, 3], "values": [-9, -5, -1, 0], "units": {"energy": "eV"}}


@pytest.mark.parametrize(
    ("changes", "hint"),
    [
        ({"constants": None}, "4 is read as MeV"),
        ({"species.core.mass": 3727.4}, "3727.4 is read as that many times m"),
        ({"units": {"energy": "MeV", "length": "fm", "mass": "MeV"}}, "multiples of m, which is"),
        ({"parameters.k_max": 20}, r"no formula uses it; as a key it belongs under \[basis\]"),
        ({"pair.0.central": IN_EV, "pair.0.scale": 1e-6}, "converted from its own units already"),
    ],
)
def test_hints(changes, hint):
    (note,) = notes(HALO.replace(changes))
    assert re.search(hint, note)


def test_the_examples_get_none():
    assert not [note for path in EXAMPLES.glob("*.toml") for note in notes(example(path.stem))]


def test_a_pair_without_a_force():
    assert why_unbound(HALO) == why_unbound(example("trion")) == []
    (hint,) = why_unbound(HALO.replace({"pair.1": None}))
    assert "no force acts between n and core" in hint


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[basis]\n", "", r"state.k_max: unknown key; it belongs under \[basis\]"),
        ("[basis]\n", '[basis]\nunits = "atomic"\n', "belongs at the top of the file"),
        ("[species]\n", "[species]\ncoulomb = false\n", "at the top of the file"),
        ("scale =", "coulomb = false\nscale =", "at the top of the file"),
        ("scale =", 'central = { table = "C:\\Users\\v.txt" }\nscale =', "single quotes"),
        ("scale =", 'central = { table = "data\\new\\table.txt" }\nscale =', "single quotes"),
    ],
)
def test_keys_under_the_wrong_table_and_windows_paths(tmp_path, old, new, message):
    text = (EXAMPLES / "helium6_halo.toml").read_text(encoding="utf-8")
    (tmp_path / "p.toml").write_text(text.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        Problem.from_file(tmp_path / "p.toml")


def helium(central, **keys):
    pair = {"between": ["e", "nucleus"], "central": central}
    return example("helium_atom").replace({"pair": pair, **keys})


@pytest.mark.parametrize(
    "central", ["-2 * exp(-r / 10) / r", "-2 * exp(-r) / r", "-2 / r", "-2 / sqrt(r^2 + 1)"]
)
def test_a_coulomb_force_that_is_counted_twice(central):
    (note,) = notes(helium(central))
    assert "coulomb = false" in note
    assert not notes(helium(central, coulomb=False)) + notes(helium(central, coulomb=True))


@pytest.mark.parametrize(
    "central", ["2 * (1 - exp(-r / 10)) / r", "-2 * exp(-4.5 * r) / r", "-5.5 * exp(-r)", "r^2"]
)
def test_corrections_to_coulomb_s_law_get_no_hint(central):
    assert not notes(helium(central))


def test_a_charged_pair_without_a_nuclear_force():
    pairs = [
        {"between": ["n", "p"], "potential": "minnesota"},
        {"between": ["alpha", "n"], "potential": "kknn"},
    ]
    lithium = Problem(particles=["n", "p", "alpha"], state={"J": 1}, pair=pairs)
    (note,) = notes(lithium)
    assert "no force but Coulomb's acts between p and alpha" in note
    assert not notes(lithium.replace({"pair": [*pairs, {"between": ["p", "alpha"], "central": 0}]}))
    finite_size = {"between": ["mu", "d"], "central": "exp(-r^2)"}
    assert not notes(Problem(particles=["d", "d", "mu"], state={"J": 0.5}, pair=finite_size))


@pytest.mark.parametrize("change", [{"pair.0.srg": 2}, {"pair.0.potential": "av18"}])
def test_navratil_beside_another_pair_force(change):
    problem = example("triton_n3lo_navratil").replace(change)
    (note,) = notes(problem)
    assert "fitted with the bare n3lo" in note
    assert not notes(problem.replace({"c_E": -0.6}))
