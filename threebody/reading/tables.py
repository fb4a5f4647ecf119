"""Reading a table of r and V from a text file."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from threebody.common.errors import InputError

from .cells import Row, headings_and_rows, is_value, number
from .choices import several_forces
from .columns import Column, find_columns, find_header
from .finding import Search, contents
from .text import decoded

MAX_BYTES = 20_000_000
_USUAL_NAMES = r"(?i)\.(?:csv|tsv|txt|dat|out)$"  # where a folder or an archive is searched
_NEEDED = "r and V"
_GAP = 4.5  # times the steps beside it: less would refuse meshes that coarsen, more miss lost rows
_JUMP = 10  # times the next change of V: a first row 0, 1 this far off numbers the columns
_Point = tuple[float, float, str]  # r, V, and where they stand


class Values(NamedTuple):
    """The radii rise. The units are the header's words that may name them."""

    r: list[float]
    values: list[float]
    length_units: list[str]
    energy_units: list[str]


def one_text(search: Search, limit: int) -> tuple[Path, str]:
    """Of a table that is a single file."""
    if not (files := search.files(_USUAL_NAMES, any_name=True)):
        raise InputError(f"cannot read {search.path}: it holds no table; check the path")
    if len(files) > 1:
        raise InputError(several_forces(search, files, files[0], files[1], single=True))
    file, data = next(contents(files, limit))
    return file.path, decoded(file.path, data)[0]


@contextmanager
def in_file(path: Path) -> Iterator[None]:
    """Put the name of a file before any error."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}{',' if str(error).startswith('line') else ':'} {error}") from None


def read_table(place: Path | Search, column: Column = None, r_column: Column = None) -> Values:
    """V from `column` and r from `r_column`; left out, they follow from the file."""
    path, text = one_text(place if isinstance(place, Search) else Search(place), MAX_BYTES)
    with in_file(path):
        headings, rows = headings_and_rows(text, _NEEDED)
        if column is None and r_column is None:
            rows = without_padding(rows, 2)
        header = find_header(headings, rows, [column, r_column])
        used = find_columns(header.names, rows, r_column, column)
        table = zip(numbers_in(rows, used, _NEEDED), rows, strict=True)
        points = [(r, value, f"line {row.line}") for (r, value), row in table]
        _require_data_in_first_row(rows[0].cells[used[0]], points)
        return Values(*in_order(points), *map(header.units, used))


def without_padding(rows: list[Row], width: int) -> list[Row]:
    """So many columns that are lined up with more tabs in some rows than in others."""
    filled = [Row(line, [cell for cell in cells if cell]) for line, cells in rows]
    ragged = len({len(row.cells) for row in rows}) > 1
    return filled if ragged and all(len(row.cells) == width for row in filled) else rows


def numbers_in(rows: list[Row], used: Sequence[int], needed: str) -> list[list[float]]:
    """Of each row, in the `used` columns, which hold what is `needed`."""
    table = [_numbers(row, used, needed) for row in rows]
    _require_rows_alike(rows, max(used) + 1)
    _require_one_decimal_mark(rows, used)
    return table


def _numbers(row: Row, used: Sequence[int], needed: str) -> list[float]:
    where, values = f"line {row.line}", []
    for column in used:
        cell = "".join(row.cells[column : column + 1])
        if not cell:
            raise InputError(
                f"{where}: a value is missing; every row needs {needed} (put # before any text)"
            )
        if (value := number(cell)) is None:
            raise InputError(
                f"{where}: {cell[:30]!r} is not a finite number; "
                "correct it, or put # before the line"
            )
        values.append(value)
    return values


def _require_rows_alike(rows: list[Row], needed: int) -> None:
    """A cell too many or too few shifts the others. Only remarks at the end may differ."""
    if len({len(row.cells) for row in rows}) == 1:
        return
    widths = [needed + len(list(itertools.takewhile(is_value, row.cells[needed:]))) for row in rows]
    for row, width in zip(rows, widths, strict=True):
        if width != widths[0]:
            raise InputError(
                f"line {row.line}: {width} columns, but line {rows[0].line} has {widths[0]}; "
                "make the rows alike"
            )


def _require_one_decimal_mark(rows: list[Row], used: Sequence[int]) -> None:
    """Beside the other, one of the two would separate thousands."""
    point, comma = (
        next((line for line, cells in rows if any(mark in cells[n] for n in used)), None)
        for mark in ".,"
    )
    if point and comma:
        raise InputError(
            f"line {max(point, comma)}: decimal points (line {point}) and commas (line {comma}) "
            "are mixed; use one"
        )


def _require_data_in_first_row(radius_cell: str, points: list[_Point]) -> None:
    """Programs start a table with the number of its rows, or number its columns 0, 1."""
    if len(points) < 4 or not radius_cell.isdecimal():
        return
    (r, value, where), second, third = points[:3]
    others = [point[0] for point in points[1:]]
    ordered = others in (sorted(others), sorted(others, reverse=True))
    in_step = math.isclose(second[0] - r, third[0] - second[0], rel_tol=0.5)
    counts = abs(r - len(others)) <= 1 or r > 2 * max(others)
    labels = (r, value) == (0, 1) and abs(second[1] - 1) > _JUMP * abs(third[1] - second[1])
    if labels or (counts and ordered and not in_step):
        raise InputError(
            f"{where}: this looks like a count or a header, not like r and V; put # before the "
            f"line, or write r as {r:.1f} if it is a row"
        )


def in_order(points: list[_Point]) -> tuple[list[float], list[float]]:
    """Sort and check the rows (r, V, where it stands) of a table."""
    points = sorted(points, key=lambda point: point[0])
    for (r, value, first), (same, other, second) in itertools.pairwise(points):
        if r == same and value != other:
            raise InputError(f"{second}: r = {r:g} has another value than at {first}; remove one")
    points = list({point[0]: point for point in points}.values())
    if points and points[0][0] < 0:
        raise InputError(
            f"{points[0][2]}: r = {points[0][0]:g} is negative; "
            "say which column holds r with r_column"
        )
    if len(points) < 4:
        raise InputError(f"{len(points)} different radii are too few; a cubic spline needs four")
    steps = [after[0] - before[0] for before, after in itertools.pairwise(points)]
    for n in range(1, len(steps) - 1):
        if steps[n] > _GAP * max(steps[n - 1], steps[n + 1]):
            raise InputError(
                f"{points[n + 1][2]}: there is a gap from r = {points[n][0]:g} to "
                f"{points[n + 1][0]:g}; add the missing rows"
            )
    return [point[0] for point in points], [point[1] for point in points]
