"""A table of k′, k and V, in the forms that a table of r and V may have."""

from __future__ import annotations

import itertools
import re
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError

from .cells import Heading, Row, headings_and_rows, is_value, number
from .columns import Column, Header, find_header, find_kernel_columns, momentum_columns
from .tables import numbers_in, without_padding

NEEDED = "k′, k and V"
_USUAL_NAMES: list[Column] = ["k", "kp", "k'", "k′", "k1", "p", "pp", "p'", "q"]
_IN_A_TITLE = re.compile(r"\b[kpq](?:p|'|′)?\s*(?:\bin\s+|[(\[]\s*)([MG]eV)\b")
_PRIMED = re.compile(r"[kpq]_?(?:p\b|p_|['′’]|prime|out)", re.IGNORECASE)


class PlainKernel(NamedTuple):
    """The units are the header's words that may name them."""

    rows: Array
    primed_second: bool  # whether the header puts k before k′
    momentum_units: tuple[list[str], list[str]]
    value_units: list[str]


def _with_mixed_separators(rows: list[Row]) -> list[Row]:
    """As in "0.1,0.2 -3.5"."""
    if all(sum(map(is_value, row.cells)) >= 3 for row in rows):
        return rows
    parted = [Row(line, " ".join(cells).replace(",", " ").split()) for line, cells in rows]
    return parted if all(len(row.cells) == 3 for row in parted) else rows


def _counts_rows(rows: list[Row]) -> bool:
    counts = [number(row.cells[0]) for row in rows]
    whole = all(n is not None and n.is_integer() for n in counts)
    return whole and len(rows[0].cells) > 3 and len(set(counts)) == len(rows)


def _header(headings: list[Heading], rows: list[Row], column: Column) -> Header:
    """R and pandas may give the column of row numbers no cell in the header."""
    header = find_header(headings, rows, [column, *_USUAL_NAMES])
    if _counts_rows(rows) and momentum_columns(header.names)[:1] in ([], [0]):
        others = [Row(line, cells[1:]) for line, cells in rows]
        names, below = find_header(headings, others, [column, *_USUAL_NAMES])
        return Header(names and ["", *names], below and ["", *below])
    return header


def _each_once(rows: list[Row], table: list[list[float]]) -> Array:
    found: dict[tuple[float, float], tuple[float, int]] = {}
    for row, (k_out, k, value) in zip(rows, table, strict=True):
        old, line = found.setdefault((k_out, k), (value, row.line))
        if old != value:
            raise InputError(
                f"line {row.line}: k′ = {k_out:g}, k = {k:g} has another value than at line "
                f"{line}; remove one, or give each wave a file of its own"
            )
    meshes = [sorted(set(column)) for column in zip(*found, strict=True)]
    for k_out, k in (point for point in itertools.product(*meshes) if point not in found):
        line = min((n for point, (_, n) in found.items() if point[0] == k_out))
        raise InputError(
            f"line {line}: k′ = {k_out:g} has no row with k = {k:g}; the file is cut off, or does "
            "not give every pair of its momenta"
        )
    return np.array([(*point, value) for point, (value, _) in found.items()])


def read_plain_kernel(text: str, column: Column) -> PlainKernel:
    headings, rows = headings_and_rows(text, NEEDED)
    rows = _with_mixed_separators(rows if column else without_padding(rows, 3))
    header = _header(headings, rows, column)
    used = find_kernel_columns(header.names, rows, column, _counts_rows(rows))
    table = _each_once(rows, numbers_in(rows, used, NEEDED))
    titled = _IN_A_TITLE.findall(" ".join(heading.text for heading in headings))
    first, second, value = map(header.units, used)
    primed = [bool(header.names and _PRIMED.match(header.names[n])) for n in used[:2]]
    momenta = (first, second) if first or second else (titled, titled)
    return PlainKernel(table, primed == [False, True], momenta, value)
