"""A table written in any accepted manner reads back the same, and a damaged one is refused."""

import math
import tempfile
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from threebody import InputError
from threebody.reading.tables import read_table

many = settings(max_examples=200)
TITLES = ["My potential", "1965 Volkov", "Table 2", "3S1 wave", "hbar2/m = 41.47", "# 1 2", ""]
TITLES += ["2024-05-01", "V against r", "! made by pot.f, 81 points"]
OTHER = {"index": str, "note": lambda n: ["fit", "old"][n % 2], "error": lambda n: f"0.0{n + 1}"}


class Written(NamedTuple):
    above: list[str]
    rows: list[list[str]]
    names: list[str]
    separator: str
    line_end: str
    encoding: str
    keys: dict
    points: list[tuple[float, float]]

    def read(self):
        lines = [*self.above, *map(self.separator.join, self.rows), ""]
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "v.txt")
            path.write_bytes(self.line_end.join(lines).encode(self.encoding))
            found = read_table(path, **self.keys)
        return list(zip(found.r, found.values, strict=True))


@st.composite
def tables(draw):
    def one(*choices):
        return draw(st.sampled_from(choices))

    separator = one(" ", "    ", "\t", ",", ", ", ";", " | ")
    mark = "." if "," in separator else one(".", ",")
    form, exponent, minus = one("{:.4f}", "{:.6e}", "{:+.5E}", "{:g}"), one("e", "D"), one("-", "−")
    start, step, depth = one(0, 0.05, 1), one(0.05, 0.25, 1), draw(st.floats(-2000, 2000))
    radii = [start + step * n for n in range(draw(st.integers(5, 12)))]
    texts = [(form.format(r), form.format(depth * math.exp(-r / 3) - 1.5)) for r in radii]

    others = draw(st.lists(st.sampled_from([*OTHER, "blank"]), unique=True))
    if not separator.strip(" ") and "blank" in others:
        others.remove("blank")
    header = draw(st.booleans())
    names = draw(st.permutations(["r", "V", *others])) if header or others else ["r", "V"]
    keys = {"column": one("V", names.index("V") + 1)} if others else {}
    if others and not header:
        keys = {"column": names.index("V") + 1, "r_column": names.index("r") + 1}

    rows = []
    for n, pair in enumerate(texts):
        r, V = (x.replace("e", exponent).replace(".", mark).replace("-", minus) for x in pair)
        cells = {"r": r, "V": V, "blank": ""} | {name: make(n) for name, make in OTHER.items()}
        rows.append([cells[name] for name in names])
    above = draw(st.lists(st.sampled_from(TITLES), max_size=3))
    units = one({}, {"r": "r (fm)", "V": "V [MeV]"})
    above += [one("", "# ") + separator.join(units.get(name, name) for name in names)] * header
    return Written(
        above,
        rows[:: one(1, -1)],
        names,
        separator,
        one("\n", "\r\n", "\r"),
        one("utf-8", "utf-8-sig", "utf-16"),
        keys,
        [(float(r), float(V)) for r, V in texts],
    )


@many
@given(tables())
def test_a_table_reads_back(table):
    assert table.read() == table.points


@many
@given(
    tables(),
    st.sampled_from([0, 1, 2, -1]),
    st.sampled_from("rV"),
    st.sampled_from(["", "nan", "*******", "#DIV/0!", "1.2.3", "l.5", "0.5x", "1e999", "0.3 0.4"]),
)
def test_a_damaged_table_is_refused(table, row, name, damage):
    table.rows[row][table.names.index(name)] = damage
    with pytest.raises(InputError):
        table.read()


@pytest.mark.parametrize(
    ("header", "line", "keys"),
    [
        (",r,V", "{n},{r},{V}", {"column": 3}),
        (",r,V", "{n},{r},{V}", {}),
        ("   i    r     V", "  {n}  {r} {V}", {"column": 3}),
        ('"r" "V"', '"{n}" {r} {V}', {}),
        ("", "{r}\t\t{V}\t7.5", {"column": 3}),
        ("", "{r:6.2f}{V:10.5f}", {}),
        ("r,V,note", "{r},{V},fit", {"column": 2}),
        ("V r", "{V} {r}", {}),
    ],
)
def test_tables_as_other_programs_write_them(tmp_path, header, line, keys):
    r, values = [0.0, 0.25, 0.5, 0.75, 1.0], [-130.0, -120.5, -100.25, -50.125, -1.0]
    rows = [line.format(n=n + 1, r=r[n], V=values[n]) for n in range(5)]
    (tmp_path / "v.txt").write_text("\n".join([header, *rows]))
    assert read_table(tmp_path / "v.txt", **keys)[:2] == (r, values)


@pytest.mark.parametrize(
    ("first", "line", "message"),
    [
        ("  0.00**********", "{r} {V}", "line 1: '0.00"),
        ("5 0.25", "{r} {V}", "line 1: this looks like a count"),
        ("", "{n} {r} {V}", "may count the rows"),
    ],
)
def test_lines_and_columns_that_only_look_like_data(tmp_path, first, line, message):
    rows = [line.format(n=n, r=n / 4, V=n - 6.5) for n in range(1, 6)]
    (tmp_path / "v.txt").write_text("\n".join([first, *rows]))
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "v.txt", column=len(line.split()))
