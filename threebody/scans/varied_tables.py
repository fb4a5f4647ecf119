"""A scan over the files of tables: none is overwritten, and one that has changed is solved anew."""

from __future__ import annotations

import csv
import hashlib
import re
from collections.abc import Mapping
from numbers import Real
from pathlib import Path

from threebody.common.errors import InputError
from threebody.problem import Problem, as_if_set, input_files, tables
from threebody.reading.keys import spelled
from threebody.reading.sheets import read_sheet

from .layout import is_header
from .points import Plan, Point
from .rows import Key, key_of

COLUMN = "table_digest"


def _lacks_the_column(output: Path) -> bool:
    """As the files of earlier releases do, which must still resume."""
    try:
        header = read_sheet(output, is_header).header
    except (InputError, csv.Error):
        return False
    return bool(header) and not any(spelled(cell, [COLUMN]) for cell in header)


class VariedTables:
    """The cell that tells a point from one with the same names of files and other numbers."""

    def __init__(
        self, problem: Problem, plan: Plan, fields: Mapping[str, str], output: Path | None
    ) -> None:
        self._problem, self._fields, self._output = problem, fields, output
        self._digests: dict[Key, str] = {}
        self._require_spared(problem)
        self._varied = output is not None and any(
            re.search(r"table$", fields[name], re.IGNORECASE)
            or any(isinstance(x, Mapping | list | tuple) and "'table'" in repr(x) for x in values)
            for name, values in plan.columns.items()
        )
        self.columns = [COLUMN] if output and self._varied and not _lacks_the_column(output) else []

    def _require_spared(self, problem: Problem) -> None:
        output = self._output
        there = filter(Path.exists, input_files(problem))
        if output and output.exists() and any(map(output.samefile, there)):
            raise InputError(f"output: the problem is read from {output}; name another file")

    def _digest(self, changes: Point) -> str:
        try:
            problem = as_if_set(self._problem, changes)
        except InputError:
            return "unread"  # its row will say why
        self._require_spared(problem)
        read = [table.model_dump(exclude_defaults=True) for table in tables(problem)]
        return "t" + hashlib.sha256(repr(read).encode()).hexdigest()[:12]

    def cells(self, point: Point) -> Key:
        if not self._varied:
            return ()
        changes = {
            self._fields[name]: value
            for name, value in point.items()
            if not isinstance(value, Real) or self._fields[name].lower().endswith("column")
        }
        if (key := key_of(changes)) not in self._digests:
            self._digests[key] = self._digest(changes)
        return (self._digests[key],) * len(self.columns)
