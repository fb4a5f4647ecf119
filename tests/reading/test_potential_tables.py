"""Tables of r and V as people and spreadsheets write them."""

import pytest

from threebody import InputError, Problem

ROWS = [("0.0", "-50.5"), ("0.5", "-30.25"), ("1.0", "-1.5e-3"), ("1.5", "2.0"), ("2.0", "0.0")]
PROBLEM = 'particles = ["n", "n", "p"]\nstate.J = 0.5\n[[pair]]\ncentral = { table = "v.txt"%s }\n'


def text(separator=" ", rows=ROWS):
    return "".join(separator.join(row) + "\n" for row in rows)


def read(tmp_path, content, more=""):
    (tmp_path / "v.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
    (tmp_path / "p.toml").write_text(PROBLEM % more)
    table = Problem.from_file(tmp_path / "p.toml").pair[0].central
    return list(zip(table.r, table.values, strict=True))


@pytest.mark.parametrize(
    "content",
    [
        *(text(separator) for separator in [" ", "   ", "\t", ",", ", ", ";", " ; "]),
        *(text(separator).replace(".", ",") for separator in [" ", "\t", ";"]),
        "My potential\nr (fm), V (MeV)\n\n" + text(","),
        "Table 2\n3S1 wave\nhbar2/m = 41.47\n# comment\n" + text().replace("\n", "  ! remark\n\n"),
        text().replace("e-3", "D-03"),
        text().replace("-", "−"),
        text(rows=ROWS[::-1]),
        text(rows=ROWS + ROWS[1:2]),
        text(",", [(f'"{r}"', f'"{v}"') for r, v in ROWS]).replace(".", ","),
        text("\t").replace("\n", "\r\n").encode("utf-16"),
        ("r en Å\n" + text()).encode("cp1252"),
    ],
)
def test_forms_of_one_table(tmp_path, content):
    assert read(tmp_path, content) == [(float(r), float(v)) for r, v in ROWS]


def test_a_column_can_be_chosen(tmp_path):
    wide = text(rows=[(r, "7", v) for r, v in ROWS])
    assert read(tmp_path, wide, ", column = 3") == read(tmp_path, text())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text() + "0.5 1\n", "line 6: r = 0.5 has another value than at line 2"),
        (text(",").replace("2.0\n", "\n"), "line 4: a value is missing"),
        (text().replace("2.0\n", "2.0 3.0\n"), "line 4: 3 columns, but line 1 has 2"),
        (text().replace("2.0\n", "nan\n"), "line 4: 'nan' is not a finite number"),
        (text() + "9.0 0\n9.5 0\n", "line 6: there is a gap from r = 2 to 9"),
        (text(",").replace(".", ","), "line 1: 4 columns"),
        (text(";").replace("30.25", "30,25"), "mixed"),
        (text(rows=ROWS[:3]), "too few"),
        (text().replace("0.0 -", "NaN -"), "line 1: 'NaN' is not a finite number"),
        (text().replace("0.0 -", "O.0 -"), "line 1: 'O.0' is not a finite number"),
        (text(",").replace("1.0,", "#N/A,"), "line 3: '#N/A' is not a finite number"),
        ("r V\n", "no row of numbers"),
    ],
)
def test_tables_that_are_ambiguous(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)
