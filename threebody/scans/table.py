"""The CSV file of a scan: written point by point, and read again to resume."""

from __future__ import annotations

import csv
import io
import json
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from threebody.common.display import csv_cell
from threebody.common.errors import InputError
from threebody.common.files import replacing, require_writable
from threebody.reading.text import read_text

from .points import Point

Row = dict[str, Any]
Key = tuple[str, ...]

# The columns after those of the fields, and how each is read.
COLUMNS: dict[str, Callable[[str], Any]] = {
    "state": int,
    "count": int,
    "energy": float,
    "extrapolated_energy": float,
    "error_estimate": float,
    "threshold": float,
    "bound": lambda text: text.lower() == "true",
    "kinetic_energy": float,
    "radius": float,
    "k_max": int,
    "status": str,
    "message": str,
}


def failure(message: str) -> Row:
    return dict.fromkeys(COLUMNS) | {"status": "failed", "message": message}


def _canonical(text: str) -> str:
    """So that 1 and 1.0 are one point."""
    try:
        return repr(float(text)).removesuffix(".0")
    except ValueError:
        return text


def key_of(point: Point) -> Key:
    """A point as the cells that stand for it."""
    values = (
        json.dumps(v, default=str) if isinstance(v, list | tuple | dict) else v
        for v in point.values()
    )
    return tuple(_canonical(str(csv_cell(value))) for value in values)


class Table:
    """The rows of each point, kept in step with a file if there is one."""

    def __init__(self, path: Path | None, fields: Sequence[str], fingerprint: str) -> None:
        self._path, self._fingerprint = path, fingerprint
        self._header = [*(str(csv_cell(field)) for field in fields), *COLUMNS, "problem"]
        self.rows: dict[Key, list[Row]] = {}
        if path:
            require_writable(path)
        if path and path.exists():
            self._read(path, len(fields))

    def _read(self, path: Path, width: int) -> None:
        remedy = "choose another file, or remove it"
        try:
            lines = [line for line in csv.reader(io.StringIO(read_text(path, 2**30))) if any(line)]
        except csv.Error as error:
            raise InputError(f"{path} is not a scan's table ({error}); {remedy}") from None
        if lines and lines[0] != self._header:
            raise InputError(f"{path} is not a scan of these fields; {remedy}")
        for number, line in enumerate(lines[1:], 2):
            whole = len(line) == len(self._header)
            if number == len(lines) and (not whole or len(line[-1]) < len(self._fingerprint)):
                break  # cut off by an interruption
            if whole and line[-1] != self._fingerprint:
                raise InputError(f"{path}, line {number}: it is from another problem; {remedy}")
            try:
                cells = zip(COLUMNS.items(), line[width:-1], strict=True)
                row = {name: read(x) if x or read is str else None for (name, read), x in cells}
            except ValueError:
                raise InputError(
                    f"{path}, line {number}: it is damaged; delete that line"
                ) from None
            self.rows.setdefault(tuple(map(_canonical, line[:width])), []).append(row)

    def done(self, key: Key) -> bool:
        """A point that failed, fell short or was cut off is tried again."""
        rows = self.rows.get(key)
        return bool(rows and rows[0]["status"] == "ok" and len(rows) == rows[0]["count"])

    def _lines(self, keys: Iterable[Key], header: bool = False) -> bytes:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerows([self._header] * header)
        for key in keys:
            for row in self.rows[key]:
                writer.writerow(
                    [*key, *(csv_cell(row[name]) for name in COLUMNS), self._fingerprint]
                )
        return text.getvalue().encode()

    def add(self, key: Key, rows: list[Row]) -> None:
        self.rows[key] = rows
        if self._path:
            with self._path.open("ab") as file:
                file.write(self._lines([key]))
                file.flush()
                os.fsync(file.fileno())

    def rewrite(self, order: Iterable[Key]) -> None:
        """Write all rows anew: those of other points first, then those of `order`."""
        mine = dict.fromkeys(key for key in order if key in self.rows)
        if self._path:
            with replacing(self._path) as file:
                others = [key for key in self.rows if key not in mine]
                file.write(self._lines([*others, *mine], header=True))
