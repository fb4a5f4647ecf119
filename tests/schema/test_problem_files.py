"""Problem files as people write them, and the messages for those that are wrong."""

import codecs
from fractions import Fraction

import numpy as np
import pytest

import threebody
from threebody import InputError, Problem

CLEAN = """\
title = "Tritón"
particles = ["n", "n", "p"]

[state]
J = "1/2"
parity = "+"

[basis]
k_max = 10

[[pair]]
potential = "av8p"
scale = 1.5e-3

[[pair]]
central = "-1.5e-3 * exp(-r**2)"
"""


def read(tmp_path, content):
    path = tmp_path / "problem.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return Problem.from_file(path)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    assert read(tmp_path, codecs.encode(CLEAN.replace("\n", line_end), encoding)) == read(
        tmp_path, CLEAN
    )


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("k_max", "Kmax"),
        ("[basis]", "[Basis]"),
        ("J =", "j ="),
        ("av8p", "AV8'"),
        ('"1/2"', "0.5"),
        ('"1/2"', "1/2"),
        ('"+"', "+1"),
        ('"+"', '"even"'),
        ('"+"', "“+”"),
        ("= 10", "= 10.0"),
        ("= 10", "=\u00a010"),
        ('"n", "p"', '"N", "P"'),
        ("1.5e-3", "1.5D-3"),
        ('"-1.5', '"−1.5'),
        ("r**2", "r^2"),
    ],
)
def test_spellings(tmp_path, old, new):
    clean, other = (
        threebody.Hamiltonian(read(tmp_path, text)) for text in (CLEAN, CLEAN.replace(old, new))
    )
    assert np.array_equal(other.coupling(2.0), clean.coupling(2.0))


@pytest.mark.parametrize("J", [0.5, "1/2", Fraction(1, 2), np.float64(0.5)])
@pytest.mark.parametrize("K", [6, np.int64(6), 6.0])
def test_numbers_in_python(J, K):
    problem = Problem(particles=["n", "n", "p"], state={"J": J}, basis={"k_max": K})
    assert (problem.state.J, problem.basis.k_max) == (Fraction(1, 2), 6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("k_max", "k_maks", r"line 9: basis.k_maks: unknown key; did you mean 'k_max'"),
        ("= 10", "= -2", r"line 9: basis.k_max: must be greater than or equal to 0"),
        ("= 10", "= 2.5", r"line 9: basis.k_max"),
        ("= 10", "= true", r"line 9: basis.k_max"),
        ("= 10", "= 10\nKmax = 12", r"given twice"),
        ("= 10", "= ", r"not valid TOML.*line 9"),
        ("av8p", "av81", r"line 12: pair\[0\].potential: unknown potential 'av81'; did you mean"),
        ("av8p", "uix", r"put it under \[\[triple\]\]"),
        ('"1/2"', "1", r"line 5: state.J: .*cannot give J = 1; choose from 1/2, 3/2"),
        ('"1/2"', "0.3", r"line 5: state.J"),
        ('"+"', '"plus?"', r"line 6: state.parity"),
        ('"+"', '"+"\nL = 3', r"line 7: state.L: .*choose from 0, 1, 2"),
        ('"p"]', '"p", "p"]', r"line 2: particles: must be a list of 3"),
        ('"p"]', '"alfa"]', r"did you mean 'alpha'"),
        ('"p"]', '"t"]', r"av8p is for two nucleons.*between"),
        (
            "scale = 1.5e-3",
            'between = ["n", "e"]',
            r"line 13: pair\[0\].between: the system has no pair",
        ),
        ("scale = 1.5e-3", "scale = 1,5", r"decimals a point"),
        ("scale = 1.5e-3", "scale = nan", r"line 13: pair\[0\].scale"),
        ("scale = 1.5e-3", "parameters = { u = 1 }", r"parameters.u: nothing in this entry"),
        ("r**2", "x**2", r"line 16: pair\[1\].central: unknown name 'x'"),
        ("r**2", "9**9**9", r"line 16: .*too large"),
        ("r**2", "__import__('os')", r"line 16"),
        ("r**2", "r+" * 3000 + "r", r"the limit is 4000"),
        ("r**2", "-" * 500 + "r", r"nested"),
        ("= 10", "= " + "[" * 500 + "]" * 500, r"nested more than 20"),
        ("[basis]", "#" * 2_000_000, r"larger than the limit"),
        ('[state]\nJ = "1/2"\nparity = "+"', "", r"state: is missing"),
    ],
    ids=lambda value: value[:20],
)
def test_messages(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, CLEAN.replace(old, new))


def test_a_basis_too_large_for_memory_is_refused(tmp_path):
    with pytest.raises(
        InputError, match=r"basis.k_max: a basis of about .* harmonics needs about .* GB"
    ):
        threebody.solve(read(tmp_path, CLEAN.replace("= 10", "= 100000")))


def test_a_problem_is_frozen_and_replace_makes_a_new_one(tmp_path):
    problem = read(tmp_path, CLEAN)
    with pytest.raises(ValueError, match="frozen"):
        problem.title = "other"
    changed = problem.replace({"pair[0].scale": 2, "basis.k_max": None, "pair.1": None})
    assert (changed.pair[0].scale, changed.basis.k_max, len(changed.pair)) == (2, None, 1)
    assert problem == read(tmp_path, CLEAN)


def test_a_parameter_that_nothing_uses_gets_a_warning(tmp_path):
    problem = read(tmp_path, CLEAN).replace({"parameters.depth": 1, "basis.k_max": 0})
    with pytest.warns(threebody.AccuracyWarning, match="parameters.depth: no formula uses it"):
        threebody.solve(problem)
