"""Listings as a table for a person, or as CSV, JSON, NPZ or Fortran columns at full precision."""

from __future__ import annotations

import csv
import io
import itertools
import json
import sys
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple, TextIO

import numpy as np

from threebody.common.display import plain
from threebody.common.errors import InputError
from threebody.common.files import replacing
from threebody.symmetry.identical import KINDS

from .outputs import require_safe

_BY_ENDING = {".csv": "csv", ".json": "json", ".npz": "npz", ".dat": "columns"}


class Listing(NamedTuple):
    """`header` and `rows` serve the formats that have lines, and `fields` serve JSON and NPZ."""

    title: str
    header: Sequence[str]
    rows: Callable[[], Iterable[Sequence[Any]]]
    fields: dict[str, Any]
    unfit_for: tuple[str, ...] = ()  # the formats that would lose digits


def _decimal(value: Any) -> Any:
    """A slash would end a Fortran READ, and be a date to a spreadsheet."""
    return float(value) if isinstance(value, Fraction) else value


def _table(listing: Listing, file: TextIO) -> None:
    def texts(row: Sequence[Any]) -> list[str]:
        return [f"{value: .15e}" if isinstance(value, float) else str(value) for value in row]

    lines = map(texts, itertools.chain([listing.header], listing.rows()))
    first = list(itertools.islice(lines, 5000))
    widths = [max(map(len, column)) for column in zip(*first, strict=True)]
    print(plain(listing.title), file=file)
    for line in itertools.chain(first, lines):
        print("  ".join(map(str.rjust, line, widths)), file=file)


def _csv(listing: Listing, file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(listing.header)
    writer.writerows(map(_decimal, row) for row in listing.rows())


def _columns(listing: Listing, file: TextIO) -> None:
    codes = {kind: n for n, kind in enumerate(KINDS)}
    for row in listing.rows():
        print(*(codes.get(value, _decimal(value)) for value in row), file=file)


def _json(listing: Listing, file: TextIO) -> None:
    json.dump(listing.fields, file, default=lambda array: array.tolist())
    print(file=file)


class Writer:
    """Made before the calculation, so that a bad format or path is refused at once."""

    def __init__(self, style: str | None, path: Path | None, inputs: Sequence[Path] = ()) -> None:
        self._path, ending = path, path.suffix.lower() if path else ""
        self._style = style or _BY_ENDING.get(ending, "table")
        self._inputs = inputs
        require_safe(inputs, output=path)
        if not path and self._style == "npz":
            raise InputError("--format npz is binary; add --output FILE")

    def write(self, listing: Listing) -> None:
        if self._style in listing.unfit_for:
            raise InputError(f"--format {self._style} cannot hold these values; use csv or json")
        text = {"table": _table, "csv": _csv, "columns": _columns, "json": _json}.get(self._style)
        if text and not self._path:
            return text(listing, sys.stdout)
        require_safe(self._inputs, output=self._path)
        with replacing(self._path or "") as file:
            if text:
                wrapper = io.TextIOWrapper(file, encoding="utf-8", newline="\n")
                text(listing, wrapper)
                wrapper.detach()
            else:
                np.savez(file, **listing.fields)
        return None


def label_arrays(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> dict[str, Any]:
    """One array for each column."""
    return {name: np.array([_decimal(row[n]) for row in rows]) for n, name in enumerate(header)}
