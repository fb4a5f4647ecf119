"""A table of k′, k and V as people save it: the same force, or an error with the line."""

import zipfile

import numpy as np
import pytest
from pytest import approx

import threebody
from benchmarks.systems import bosons

HBAR_C = 197.3269804
K = np.arange(1, 21) / 4
ROWS = [(a, b, round(-60 * np.exp(-(a**2 + b**2) / 2), 8)) for a in K for b in K]


def lines(form="{0},{1},{2}", rows=ROWS):
    return "".join(form.format(*row, n=n) + "\n" for n, row in enumerate(rows))


@pytest.fixture
def read(tmp_path):
    def problem(text, name="v.txt", **keys):
        (tmp_path / "v.txt").write_text(text, encoding="utf-8")
        kernel = {"table": str(tmp_path / name), "format": "plain", **keys}
        return bosons({"l": [0, 2] if "couples" in keys else 0, "kernel": kernel})

    return problem


@pytest.mark.parametrize(
    "text",
    [
        "kp;k;V\n" + lines("{0};{1};{2}").replace(".", ","),
        "A kernel,,\n,,\nkp,k,V\n" + lines(),
        "k' (fm^-1)  k (1/fm)  V(k', k) [MeV fm³]\n" + lines("{0} {1} {2}"),
        ",kp,k,V\n" + lines("{n},{0},{1},{2}"),
        '"kp" "k" "V"\n' + lines('"{n}" {0} {1} {2}'),
        "V\tk\tkp\tremark\n" + lines("{2}\t{1}\t{0}\tfine", ROWS[::-1]),
        lines("{0},{1} {2}"),
        lines() + lines(rows=ROWS[:1]),
    ],
    ids=lambda text: text[:12],
)
def test_forms(text, read):
    assert read(text) == read(lines())


def test_columns_and_archives(read, tmp_path):
    assert read("kp,k,A,B\n" + lines("{0},{1},7,{2}"), column="B") == read(lines())
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("in/v.csv", lines().encode("utf-16"))
    assert read("", "a.zip") == read("", "a.zip/in/v.csv") == read(lines())


def test_the_header_says_which_momentum_is_primed(read):
    rows, keys = [(a, b, b**2 * V) for a, b, V in ROWS], {"couples": [0, 2]}
    assert read("k,kp,V\n" + lines("{1},{0},{2}", rows), **keys) == read(lines(rows=rows), **keys)


@pytest.mark.filterwarnings("ignore:a level of")
@pytest.mark.parametrize(
    ("header", "keys", "momentum", "value"),
    [
        ("kp(MeV) k(MeV) V(MeV^-2)", {}, HBAR_C, HBAR_C**-3),
        ("kp [MeV/c] k [MeV/c] V [keV fm^3]", {}, HBAR_C, 1000),
        ("kp k V", {"units": {"energy": "MeV", "length": "1/MeV"}}, HBAR_C, HBAR_C**-3),
    ],
)
def test_units_are_converted(header, keys, momentum, value, read):
    def level(problem):
        return threebody.pair(problem, l_max=0).waves[0].levels[0].energy

    rows = [(momentum * a, momentum * b, value * V) for a, b, V in ROWS]
    problem = read(f"{header}\n" + lines("{0} {1} {2}", rows), **keys)
    assert level(problem.replace({"title": "again"})) == approx(level(read(lines())), rel=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("kp (fm^-1),k (fm^-1),V (fm)\n" + lines(), "unit 'fm', which cannot"),
        ("kp (MeV),k (MeV),V\n" + lines(), "only one of k and V"),
        ("# k in MeV\n" + lines(), "only one of k and V"),
        (lines(rows=ROWS[:2]) + "0.25,0.75,nan\n" + lines(rows=ROWS[3:]), "line 3: 'nan'"),
        (lines(rows=ROWS[:25] + ROWS[26:]), "line 21: k′ = 0.5 has no row with k = 1.5"),
        (lines() + "0.25,0.25,1\n", "line 401: .* another value than at line 1"),
        (lines("{0},{1},{2},0.5"), "say which holds V"),
        (lines("{0},{1},{2}+1j"), "line 1"),
        (lines("{0},{1},{2:.6e}").replace("-0.0", "-1.0")[:-2], "cut off"),
    ],
    ids=range(9),
)
def test_refusals(text, message, read):
    with pytest.raises(ValueError, match=message):
        read(text)
