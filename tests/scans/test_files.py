"""A scan's file keeps its rows and notes, whoever else has written it."""

import csv
import io
import shutil

import numpy as np
import pytest
from pytest import approx

from tests.tables import ROOT
from threebody import InputError, Problem
from threebody.calculations.fingerprints import fingerprint
from threebody.common.files import locked
from threebody.scans.driver import run

from .test_scans import Counting, scan

WELL = Problem(
    particles=["b"] * 3,
    constants={"hbar2_over_m": 41.47},
    species={"b": {"mass": 1}},
    state={"J": 0, "count": 2},
    basis={"k_max": 6},
    parameters={"a": 2},
    pair={"central": "-depth * exp(-(r / a)^2)", "parameters": {"depth": 60}},
)
POINTS = {"depth": [70, 220 / 3, 80.5], "coulomb": [True]}
MORE = POINTS | {"depth": [*POINTS["depth"], 90.25]}
RELEASED = ROOT / "tests/data/scan_release_1.csv"
CELLS = list(csv.reader(RELEASED.read_text(encoding="utf-8").splitlines()))
ENERGIES = [float(line[4]) for line in CELLS[1:]]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "s.csv"


def saved(form="{!r}", separator=",", true="TRUE"):
    """The released file as a spreadsheet saves it, with notes."""

    def cell(text):
        if text in ("True", "False"):
            return true if text == "True" else "FALSCH"
        number = "." in text and text[-1].isdigit()
        text = form.format(float(text)) if number else text
        return text.replace(".", ",") if number and separator == ";" else text

    lines = [[*map(cell, line), f"né {n}"] for n, line in enumerate(CELLS)]
    lines = [["My scan"], *lines[:3], [], ["", "too deep; check"], *lines[3:], ["Fin"]]
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(lines)
    return text.getvalue().rstrip()


def square(radius):
    shape = {"central": lambda r: np.where(r < radius, -60.0, 0)}
    return WELL.replace({"parameters": None, "pair": shape, "state": {"J": 0}})


def test_a_released_scan_resumes_unchanged(path):
    shutil.copy(RELEASED, path)
    rows, solved = scan(WELL, POINTS, output=path)
    assert (solved, [row["energy"] for row in rows]) == (0, ENERGIES)
    assert path.read_text() == RELEASED.read_text()


@pytest.mark.parametrize(
    ("form", "separator", "true", "encoding", "solves"),
    [
        ("{!r}", ",", "TRUE", "utf-8-sig", 1),
        ("{:.15g}", ";", "WAHR", "cp1252", 1),
        ("{:.9g}", "\t", "VRAI", "utf-16", 1),
        ("{:.6f}", ";", "ИСТИНА", "utf-8", 1),
        ("{:.2f}", ";", "1", "cp850", 4),
        ("{:.2E}", ",", "benar", "utf-8", 4),
    ],
)
def test_a_scan_that_a_spreadsheet_saved(path, form, separator, true, encoding, solves):
    before = saved(form, separator, true)
    path.write_bytes(before.encode(encoding))
    rows, solved = scan(WELL, MORE, output=path)
    assert solved == solves and rows[0]["bound"] is True
    assert [row["energy"] for row in rows[:6]] == approx(ENERGIES, abs=2e-5)
    after = path.read_text(encoding=encoding)
    assert after.count(CELLS[1][-1]) == 8
    assert all(note in after for note in ["My scan", "too deep; check", "Fin"])
    assert [line[-4:] for line in after.splitlines() if "né" in line] == [
        f"né {n}" for n in range(7)
    ]
    if solves == 1:
        assert set(filter(None, before.splitlines())) <= set(after.splitlines())
    assert scan(WELL, MORE, output=path) == (rows, 0)


def test_a_value_near_a_saved_one_is_another_point(path):
    path.write_text(saved("{:.9g}"), encoding="utf-8")
    rows, solved = scan(WELL, POINTS | {"depth": [70.3, 80.52, 80.50001]}, output=path)
    assert solved == 3 and rows[0]["energy"] < ENERGIES[0] - 0.1
    assert "\n70,TRUE" in path.read_text("utf-8") and "\n80.52,True" in path.read_text("utf-8")


def test_points_that_rounding_made_equal_and_halves_that_became_dates(path):
    problem = WELL.replace({"state": {"J": 0.5}, "species.b": {"mass": 1, "spin": 0.5}})
    problem = problem.replace({"species.b.exchange": "symmetric", "depth": 120})
    points = {"a": [2.001, 2, 2.004], "state.J": ["3/2"]}
    rows, _ = scan(problem, points, output=path)
    lines = list(csv.reader(path.read_text().splitlines()))
    for n, line in enumerate(lines[1:]):
        line[:] = [f"{float(c):.9g}" if "." in c else c for c in line]
        line[:2], line[len(line) :] = ["2.00", "02-Mar"], [f"note {n}"]
    path.write_text("".join(",".join(line) + "\n" for line in [lines[0], *lines[:0:-1]]))
    again, _ = scan(problem, points, output=path)
    assert [row["energy"] for row in again] == approx([row["energy"] for row in rows])
    kept = [line.split(",") for line in path.read_text().splitlines()[1:]]
    assert [(c[0], c[-1]) for c in kept] == [
        ("2.001", "note 0"),
        ("2", "note 1"),
        ("2.004", "note 2"),
    ]


def test_a_note_saved_while_the_scan_runs_is_kept(path):
    def edit(text, share):
        if text.startswith("1 of"):
            path.write_text(path.read_text() + "looks good\n")

    with Counting() as executor:
        run(WELL, POINTS, path, executor, None, edit)
    assert path.read_text().splitlines()[3] == "looks good"
    assert scan(WELL, POINTS, output=path)[1] == 0 and len(path.read_text().splitlines()) == 8


def test_a_row_cut_off_anywhere_is_solved_again(path):
    text = RELEASED.read_text()
    for end in range(text.rindex("\n", 0, -1) + 2, len(text) - 1, 9):
        path.write_text(text[:end])
        assert scan(WELL, POINTS, output=path)[1] == 1
        assert len(path.read_text().splitlines()) == 7


@pytest.mark.parametrize(
    ("old", "new", "points", "message"),
    [
        ("", "", {"depth": [70]}, "it varies coulomb too"),
        (",ok,", ",fine,", POINTS, "line 2: it is damaged, since status is 'fine'"),
        ("radius", "size", POINTS, "no column radius"),
        (CELLS[2][4], "oops", POINTS, "line 3: it is damaged, since energy is 'oops'"),
        (CELLS[2][4], "1,2", POINTS, "line 3: it is damaged"),
    ],
)
def test_a_file_that_cannot_be_resumed_is_left_alone(path, old, new, points, message):
    path.write_text(text := RELEASED.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        scan(WELL, points, output=path)
    assert path.read_text() == text


def test_a_header_in_capitals_and_columns_in_another_order(path):
    lines = [[name.upper() for name in CELLS[0]], *CELLS[1:]]
    path.write_text("".join(",".join(line[::-1]) + "\n" for line in lines))
    assert scan(WELL, MORE, output=path)[1] == 1
    assert path.read_text().endswith(",True,90.25\n")


def test_two_scans_cannot_share_a_file(path):
    with locked(path), pytest.raises(InputError, match="another scan is writing"):
        scan(WELL, POINTS, output=path)
    assert scan(WELL, POINTS, output=path)[1] == 3


def test_functions_that_differ_anywhere_have_different_fingerprints():
    shapes = [lambda r, w=w: -9 * np.exp(-r) - np.exp(-(((r - 2) / w) ** 2)) for w in (0.01, 0.02)]
    problems = [square(radius) for radius in (1.9, 2.2, 1.900001)]
    problems += [WELL.replace({"pair": {"central": shape}}) for shape in shapes]
    problems += [
        WELL.replace({"triple": {"scalar": lambda a, b, c, R=R: 1.0 * (a + b + c < R)}})
        for R in (5, 5.0001)
    ]
    assert len({fingerprint(problem).full for problem in problems}) == len(problems)
    assert fingerprint(square(1.9)) == fingerprint(problems[0])


@pytest.mark.slow
def test_a_released_scan_of_a_function_resumes_only_with_that_function(path):
    shutil.copy(ROOT / "tests/data/scan_release_1_function.csv", path)
    for points in ([1, 1.1], [1.2]):
        with pytest.raises(InputError, match="do not give its energy"):
            scan(square(2.2), {"pair.0.scale": points}, output=path)
    assert scan(square(1.9), {"pair.0.scale": [1, 1.1, 1.2]}, output=path)[1] == 1
    with pytest.raises(InputError, match="line 2: it is from another problem"):
        scan(square(2.2), {"pair.0.scale": [1]}, output=path)
