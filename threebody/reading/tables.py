"""Reading a table of r and V from a text file."""

from __future__ import annotations

import csv
import itertools
import math
import re
from pathlib import Path

from threebody.common.errors import InputError

from .text import MINUS_SIGNS, read_text

MAX_BYTES = 20_000_000
# Fortran writes D for E, and drops the letter before an exponent of three digits.
_NUMBER = re.compile(
    r"([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+))(?:[eEdD]([-+]?\d+)|([-+]\d{3}))?", re.ASCII
)
# A spreadsheet's #N/A or #DIV/0! is a value that went wrong, and no comment.
_COMMENT = re.compile(r"#(?!N/A|DIV/0|VALUE!|REF!|NUM!|NAME\?)|!|//|^\s*%")


def _number(cell: str) -> float | None:
    match = _NUMBER.fullmatch(cell)
    return float(f"{match[1].replace(',', '.')}e{match[2] or match[3] or 0}") if match else None


def _cells(line: str) -> list[str]:
    """A semicolon, tab or space separates before a comma does, which may be a decimal comma."""
    bare = re.sub(r'"[^"]*"', "q", line)
    if ";" in bare or "|" in bare:
        separator = ";" if ";" in bare else "|"
    elif re.search(r",\s|\s,(?!\d)", bare) or not re.search(r"\S\s+\S|\t", bare):
        separator = ","
    else:
        return [cell.strip('"') for cell in line.split()]
    return [
        cell.strip()
        for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    ]


def _is_heading(cells: list[str]) -> bool:
    """Whether a line before the first row is a title or header, not a row with a bad radius."""
    first, *others = cells
    if _number(first) is not None:
        return False
    if not others or any(_number(cell) is None for cell in others):
        return True
    word = first.rstrip(":.").isalpha() and first.lower() not in ("nan", "inf", "infinity", "na")
    return word and all(cell.isdecimal() for cell in others)  # such as "Table 2"


def read_table(path: Path, column: int | None) -> tuple[list[float], list[float]]:
    """The radii, rising, and the values of the second column or of `column`, counted from 1."""
    rows: list[tuple[int, list[str]]] = []
    for number, raw in enumerate(read_text(path, MAX_BYTES).split("\n"), 1):
        if len(raw) > 10_000:
            raise InputError(f"{path}, line {number}: longer than the limit of 10000 characters")
        line = _COMMENT.split(raw.translate(MINUS_SIGNS), maxsplit=1)[0]
        cells = _cells(re.sub(r"[^\S\t]", " ", line).strip(" "))
        while cells and not cells[-1]:
            cells.pop()
        if cells and (rows or not _is_heading(cells)):
            rows.append((number, cells))
        elif [cell.lower() for cell in cells[1:]] == ["r"]:
            raise InputError(f"{path}, line {number}: r is the second column; put it first")
    if not rows:
        raise InputError(f"{path} holds no row of numbers; write r and V on each line")

    width, points = len(rows[0][1]), []
    marks: dict[str, int] = {}
    for number, cells in rows:
        where = f"{path}, line {number}"
        values = [
            value for value in map(_number, cells) if value is not None and math.isfinite(value)
        ]
        if "" in cells or len(cells) < 2:
            raise InputError(
                f"{where}: a value is missing; every row needs r and V (put # before any text)"
            )
        if len(values) < len(cells):
            bad = next(cell for cell in cells if _number(cell) not in values)
            raise InputError(
                f"{where}: {bad[:30]!r} is not a finite number; "
                "correct it, or put # before the line"
            )
        if len(cells) != width:
            raise InputError(
                f"{where}: {len(cells)} columns, but line {rows[0][0]} has {width}; "
                "make the rows alike"
            )
        if (column or 2) > width or (column is None and width > 2):
            raise InputError(
                f"{where}: {width} columns; say which holds V with column = N, "
                "or separate numbers that have decimal commas by semicolons"
            )
        marks |= {mark: number for mark in ".," if mark not in marks and mark in "".join(cells)}
        if len(marks) == 2:
            raise InputError(
                f"{where}: decimal points (line {marks['.']}) and commas (line {marks[',']}) are "
                "mixed; use one"
            )
        points.append((values[0], values[(column or 2) - 1], f"line {number}"))
    try:
        return in_order(points)
    except InputError as error:
        raise InputError(f"{path}, {error}") from None


def in_order(points: list[tuple[float, float, str]]) -> tuple[list[float], list[float]]:
    """Sort and check the rows (r, V, where it stands) of a table."""
    points = sorted(points, key=lambda point: point[0])
    for (r, value, first), (same, other, second) in itertools.pairwise(points):
        if r == same and value != other:
            raise InputError(f"{second}: r = {r:g} has another value than at {first}; remove one")
    points = list({point[0]: point for point in points}.values())
    if points and points[0][0] < 0:
        raise InputError(
            f"{points[0][2]}: r = {points[0][0]:g} is negative; r must come first in each row"
        )
    if len(points) < 4:
        raise InputError(f"{len(points)} different radii are too few; a cubic spline needs four")
    steps = [after[0] - before[0] for before, after in itertools.pairwise(points)]
    for n in range(1, len(steps) - 1):
        if steps[n] > 4.5 * max(steps[n - 1], steps[n + 1]):
            raise InputError(
                f"{points[n + 1][2]}: there is a gap from r = {points[n][0]:g} to "
                f"{points[n + 1][0]:g}; add the missing rows"
            )
    return [point[0] for point in points], [point[1] for point in points]
