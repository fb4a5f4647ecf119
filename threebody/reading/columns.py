"""Which columns of a table hold what: from the user's keys, the header, or the values."""

from __future__ import annotations

import itertools
import re
from typing import NamedTuple

from threebody.common.errors import InputError, suggestion

from .cells import SPLITTERS, Heading, Row, is_value, number

Column = int | str | None  # a number from 1, or a name in the header
# In order of preference.
_RADIUS = ("r", "rho", "ρ", "r12", "radius", "distance", "dist", "separation", "x")
_INDEX = ("i", "n", "no", "no.", "nr", "id", "idx", "index", "row", "point", "unnamed: 0")
_HEADINGS = 20  # so many above the rows may name the columns: further up, titles would match
_EVEN = 0.1  # falling radii must be evenly spaced to this share, or they may be a potential
_PROSE = {"vs", "vs.", "versus", "against", "of", "and", "in"}
_UNIT = re.compile(r"\s*[(\[](.*)[)\]]$|\s*/\s*(.+)$|\s+in\s+(.+)$|_(\w\w+)$")
_ARGUMENT = re.compile(r"(?<=\S)\((?:r|rho|ρ|x|r_?12)\)(?=.)", re.IGNORECASE)  # of V(r) (keV)
_MOMENTUM = r"[kpq]_?(?:['′’p12abfij]|prime|out|in)?"
_TWO_MOMENTA = re.compile(rf"\({_MOMENTUM} ?[,;] ?{_MOMENTUM}\)", re.IGNORECASE)  # of V(k′, k)


def _bare(name: str) -> str:
    """A column's name without its unit."""
    return _UNIT.sub("", _ARGUMENT.sub("", name)).lower()


class Header(NamedTuple):
    names: list[str]  # empty without a header
    below: list[str]  # the next line, which may hold the units

    def units(self, column: int) -> list[str]:
        """The words that may be the unit of a column."""
        match = _UNIT.search(_ARGUMENT.sub("", self.names[column])) if self.names else None
        words = [*(match.groups() if match else ()), *self.below[column : column + 1]]
        return [word.strip("()[] ") for word in words if word]


def _names(heading: Heading, width: int) -> list[str]:
    """The cells of a heading if they fit the rows. In "r (fm)  V (MeV)" there are two."""
    line = _TWO_MOMENTA.sub("", heading.text)
    joined = re.sub(r"(?<=\([rRxρ]\)) +(?=[(\[])|(?<=\(rho\)) +(?=[(\[])", "", line)
    joined = re.sub(r"(?<=[^\s)\],;|]) +(?=[(\[])", "", joined)
    for text, split in itertools.product((joined, line), SPLITTERS):
        names = split(text)
        unsplit = any(name.endswith((",", ";", "|")) for name in names)
        if len(names) >= width and not (any(names[width:]) or _PROSE & set(names) or unsplit):
            return names[:width]
    return []


def _width(rows: list[Row]) -> int:
    return min(len(row.cells) for row in rows)


def _cells(rows: list[Row], column: int) -> list[str]:
    return [cell for row in rows for cell in row.cells[column : column + 1]]


def _may_be_numbered(rows: list[Row]) -> bool:
    """Whether the first column could count the rows, with the radii in the second."""
    counts, radii = _cells(rows, 0), [number(cell) for cell in _cells(rows, 1)]
    if _width(rows) < 3 or not all(re.fullmatch(r"\d{1,9}(?:[.,]0*)?", c) for c in counts):
        return False
    known = sorted((number(n) or 0, r) for n, r in zip(counts, radii, strict=True) if r is not None)
    steps = [b[1] - a[1] for a, b in itertools.pairwise(known)]
    if not steps or min(r for _, r in known) < 0:
        return False
    return min(steps) > 0 or max(steps) - min(steps) < _EVEN * -max(steps)


def find_header(headings: list[Heading], rows: list[Row], wanted: list[Column]) -> Header:
    """The nearest heading that names r or a `wanted` column; or else the last, if it fits."""
    width, widest = _width(rows), max(len(row.cells) for row in rows)
    sought = {*_RADIUS, *(_bare(name) for name in wanted if isinstance(name, str))}
    # R and pandas give the column of row numbers no name.
    unnamed = _may_be_numbered(rows)

    def fitted(heading: Heading) -> list[str]:
        for count in range(width, max(widest, width + 1) + 1):
            names = _names(heading, count)
            if names and (count == width or _bare(names[0]) in sought or count <= widest):
                return names
        return ["", *names] if unnamed and (names := _names(heading, width - 1)) else []

    candidates = [fitted(heading) for heading in headings[-_HEADINGS:]]
    for names, below in reversed(list(itertools.pairwise([*candidates, []]))):
        if sought & set(map(_bare, names)):
            return Header(names, below)
    return Header(candidates[-1] if headings and not headings[-1].commented else [], [])


def _chosen(key: str, column: int | str, names: list[str], rows: list[Row]) -> int:
    """The place, from 0, of a column that the user gave."""
    if isinstance(column, int):
        if column > (width := max(len(row.cells) for row in rows)):
            raise InputError(f"line {rows[0].line}: {width} columns, so {key} = {column} is none")
        return column - 1
    if not names:
        raise InputError(f"no header names the columns; give {key} as a number, counted from 1")
    wanted = column.replace(" ", "")
    for spellings, sought in [
        (names, wanted),
        ([name.lower() for name in names], wanted.lower()),
        ([_bare(name) for name in names], wanted.lower()),
    ]:
        found = [n for n, name in enumerate(spellings) if name.replace(" ", "") == sought]
        if len(found) > 1:
            raise InputError(f"several columns are named {column!r}; give {key} as a number")
        if found:
            return found[0]
    raise InputError(f"no column is named {column!r}; {suggestion(column, filter(None, names))}")


def _radius_column(names: list[str], rows: list[Row], column: Column) -> int:
    bare = [_bare(name) for name in names]
    for name in _RADIUS:
        if name in bare:
            return bare.index(name)
    if bare and (bare[0] in _INDEX or (not bare[0] and _width(rows) > 2)):
        return 1
    first = next((n for n in range(_width(rows)) if any(map(is_value, _cells(rows, n)))), 0)
    indented = isinstance(column, int) and not any(_cells(rows, 0))
    if indented or _may_be_numbered(rows):
        raise InputError(
            f"the first column {'is empty' if indented else 'may be r, or may count the rows'}; "
            "say which holds r with r_column = N, counted from 1"
        )
    return first


def _value_column(names: list[str], rows: list[Row], taken: list[int], needed: str) -> int:
    """The only column that can hold V."""

    def possible(n: int) -> bool:
        name = _bare(names[n]) if n < len(names) else None
        if n == 0 and name in ("", *_INDEX):
            return False
        return bool(re.match("v|pot", name or "")) or any(map(is_value, _cells(rows, n)))

    found = [n for n in range(max(_width(rows), 2)) if n not in taken and possible(n)]
    if len(found) > 1:
        raise InputError(
            f"line {rows[0].line}: {_width(rows)} columns; say which holds V with column = N or "
            'column = "name", or separate numbers that have decimal commas by semicolons'
        )
    if not found:
        raise InputError(f"line {rows[0].line}: a value is missing; every row needs {needed}")
    return found[0]


def find_columns(
    names: list[str], rows: list[Row], r_column: Column, column: Column
) -> tuple[int, int]:
    """The places of r and V, from 0."""
    if r_column is None:
        radius = _radius_column(names, rows, column)
    else:
        radius = _chosen("r_column", r_column, names, rows)
    if column is None:
        return radius, _value_column(names, rows, [radius], "r and V")
    if (value := _chosen("column", column, names, rows)) == radius:
        raise InputError(f"column {value + 1} holds r; choose another for V, or give r_column")
    return radius, value


def momentum_columns(names: list[str]) -> list[int]:
    return [n for n, name in enumerate(names) if re.fullmatch(_MOMENTUM, _bare(name))]


def find_kernel_columns(
    names: list[str], rows: list[Row], column: Column, numbered: bool
) -> tuple[int, int, int]:
    """The places of the two momenta and of V. The first column of `numbered` rows counts them."""
    value = None if column is None else _chosen("column", column, names, rows)
    if len(momenta := momentum_columns(names)) != 2:
        filled = (n for n in range(numbered, _width(rows)) if any(map(is_value, _cells(rows, n))))
        momenta = [n for n in filled if n != value][:2]
    if value in momenta:
        raise InputError(f"column = {column!r} holds a momentum; choose another for V")
    if len(momenta) < 2:
        raise InputError(f"line {rows[0].line}: a value is missing; every row needs k′, k and V")
    if value is None:
        value = _value_column(names, rows, momenta + [0] * numbered, "k′, k and V")
    return momenta[0], momenta[1], value
