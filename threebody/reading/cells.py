"""The lines of a table's file as cells, and where its titles end and its rows begin."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from threebody.common.errors import InputError

from .text import MINUS_SIGNS

MAX_LINE = 10_000
# How many lines vote on the separator: enough to outnumber the titles, and few enough to be quick.
_VOTERS = 400
# Fortran writes D for E, and drops the letter before an exponent of three digits.
_NUMBER = re.compile(
    r"([-+]?(?:\d+(?:\.\d*|,\d+)?|[.,]\d+))(?:[eEdD]([-+]?\d+)|([-+]\d{3}))?", re.A
)
# A spreadsheet's #N/A or #DIV/0! is a value that went wrong, and no comment.
_ERROR = r"N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?"
_FAILED = re.compile(rf"[-+]?(?:nan|inf|infinity|na|n/a|\*+)|#(?:{_ERROR})", re.IGNORECASE)
_BEFORE_COMMENT = re.compile(rf'(?!\s*%)(?:"[^"]*"|#(?:{_ERROR})|://|(?!//)[^#!])*')


class Row(NamedTuple):
    line: int
    cells: list[str]


class Heading(NamedTuple):
    """A line above the first row: a title, a comment, or the names of the columns."""

    text: str
    commented: bool


def number(cell: str) -> float | None:
    """The finite number in a cell, if it holds one."""
    if not (match := _NUMBER.fullmatch(cell)):
        return None
    value = float(f"{match[1].replace(',', '.')}e{match[2] or match[3] or 0}")
    return value if math.isfinite(value) else None


def is_value(cell: str) -> bool:
    """Whether a cell holds a number, or what programs write in place of one."""
    return bool(_NUMBER.fullmatch(cell) or _FAILED.fullmatch(cell))


def _delimited(separator: str, line: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _words(text: str) -> list[str]:
    """Also parts numbers of fixed width that touch, as in 0.05-129.8."""
    out: list[str] = []
    for word in re.findall(r'"[^"]*"|(?:\([^()]*\)|\[[^][]*\]|\S)+', text):
        pieces = re.split(r"(?<=[\d.])(?=[-+]\d*[.,]\d)", word)
        out += pieces if all(map(_NUMBER.fullmatch, pieces)) else [word.strip('"').strip()]
    return out


def _blank_separated(line: str) -> list[str]:
    """Each tab ends a cell, even an empty one. A run of spaces ends only one."""
    if "\t" not in line:
        return _words(line)
    out: list[str] = []
    for cell in _delimited("\t", line):
        words = _words(cell)
        out += words if words and all(map(is_value, words)) else [cell]
    return out


# The comma comes last, since it may be a decimal comma.
SPLITTERS: list[Callable[[str], list[str]]] = [
    partial(_delimited, ";"),
    partial(_delimited, "|"),
    _blank_separated,
    partial(_delimited, ","),
]


def _splitter(lines: list[str]) -> Callable[[str], list[str]]:
    """The one that finds two numbers in the most lines."""
    voters = lines[:: len(lines) // _VOTERS + 1]
    return max(SPLITTERS, key=lambda split: sum(sum(map(is_value, split(x))) >= 2 for x in voters))


def _is_title(cells: list[str], last: list[str]) -> bool:
    """Whether a line is a title or header, and not a row, sound or damaged, like the `last` one."""
    if cells == ["", *map(str, range(max(2, len(cells) - 1)))]:  # of an unnamed DataFrame
        return True
    first, *others = [cell for cell in cells if cell]
    if re.match(r"\d+([-./])\d+\1\d+\b(?![.,]\d)", first):  # a date
        return not any(map(is_value, others))
    if re.fullmatch(r"(?:19|20)\d\d", first) and others:  # a year, as in "1965 Volkov"
        return others[0][0].isalpha() and not is_value(others[0])
    if is_value(first) or re.match(r"[-+]?(?:\d*[.,]\d|\d+[*\s,;]+(?:[-+*\d]|$))", first):
        return False
    values = [cell for cell in others if is_value(cell)]
    if not values or re.search("[=:]", "".join(cells)):
        return True
    if first.rstrip(".").isalpha() and all(map(str.isdecimal, values)):  # such as "Table 2"
        return len(cells) != len(last) or is_value(last[0])
    alike = len(cells) == len(last) and any(
        is_value(a) and is_value(b) for a, b in zip(cells, last, strict=True)
    )
    return not alike and len(values) < len(others)


def headings_and_rows(text: str, needed: str) -> tuple[list[Heading], list[Row]]:
    """The lines above the first row, and the rows without comments and empty lines."""
    lines = re.sub(r"[^\S\t\n]", " ", text.translate(MINUS_SIGNS)).split("\n")
    bare = []
    for n, line in enumerate(lines, 1):
        if len(line) > MAX_LINE:
            raise InputError(f"line {n}: longer than the limit of {MAX_LINE} characters")
        match = _BEFORE_COMMENT.match(line)
        bare.append(match[0].strip(" ") if match else "")
    split = _splitter([line for line in bare if line])
    rows = [Row(n, cells) for n, line in enumerate(bare, 1) if any(cells := split(line))]
    numbers = (n for n, row in enumerate(rows) if not _is_title(row.cells, rows[-1].cells))
    if (first := next(numbers, None)) is None:
        raise InputError(f"there is no row of numbers; write {needed} on each line")
    headings = [
        Heading(content or line.lstrip("#!%/ "), not content)
        for line, content in zip(lines[: rows[first].line - 1], bare, strict=False)
    ]
    return [heading for heading in headings if heading.text.strip()], rows[first:]
