"""Likely slips get a hint, and sound problems get none."""

import re

import pytest

from benchmarks.systems import EXAMPLES, example
from threebody import InputError, Problem
from threebody.building.hints import why_unbound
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
