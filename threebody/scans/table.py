"""The CSV file of a scan: written point by point, and read again to resume.

Lines that the file holds already keep their cells, and new ones follow its style.
"""

from __future__ import annotations

import csv
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from threebody.calculations.fingerprints import Fingerprint
from threebody.common.display import csv_cell
from threebody.common.errors import InputError
from threebody.common.files import replacing
from threebody.reading.sheets import Style, read_sheet

from .layout import REMEDY, Layout, is_header
from .matching import may_stand_for
from .rows import COLUMNS, SPREADSHEET_DIGITS, Key, Row, StoredRow
from .stored import Entry, read_entries

__all__ = ["COLUMNS", "Table"]


class Table:
    """The rows of each point, kept in step with a file. `wanted` are the points of this scan."""

    def __init__(
        self,
        path: Path,
        fields: Sequence[str],
        wanted: Collection[Key],
        fingerprint: Fingerprint,
        is_field: Callable[[str], bool],
        columns: Mapping[str, type],
    ) -> None:
        self._path, self._wanted, self._fingerprint = path, wanted, fingerprint
        self._is_field, self._added = is_field, dict[Key, list[Row]]()
        header = [*(str(csv_cell(name)) for name in fields), *columns, "problem"]
        self._layout = Layout(fields, header, Style(), columns)
        self._read()

    def _signature(self) -> tuple[int, ...]:
        stat = self._path.stat() if self._path.exists() else None
        return (stat.st_ino, stat.st_size, stat.st_mtime_ns) if stat else ()

    def _read(self) -> None:
        path, self._seen = self._path, self._signature()
        self._top, self._entries = [self._layout.header], dict[Key, Entry]()
        self._unclaimed: list[Key] = []
        try:
            sheet = read_sheet(path, is_header) if self._seen else None
        except csv.Error as error:
            raise InputError(f"{path} is not a scan's table ({error}); {REMEDY}") from None
        if not sheet or not (sheet.above or sheet.header):
            return
        self._layout = layout = replace(self._layout, header=sheet.header, style=sheet.style)
        try:
            assert layout.places
            layout.require_no_other_field(self._is_field)
        except InputError as error:
            raise InputError(f"{path} is not a scan of these fields: {error}; {REMEDY}") from None
        try:
            notes, self._entries = read_entries(sheet, layout, self._fingerprint, self._wanted)
        except InputError as error:
            raise InputError(f"{path}, {error}") from None
        self._top = [*sheet.above, sheet.header, *notes]
        if any(entry.resaved and entry.finished for entry in self._entries.values()):
            others = (key for key in self._entries if key not in self._wanted)
            self._unclaimed = [key for key in others if self._entries[key].resaved]

    def done(self) -> dict[Key, list[Row]]:
        """A point that failed, fell short, was cut off or has lost its digits is not done."""
        return {key: e.rows for key, e in self._entries.items() if e.finished and e.precise}

    def with_released_fingerprint(self) -> dict[Key, Row]:
        """The first row of each point whose fingerprint may be that of another Python function."""
        return {
            key[: len(self._layout.fields)]: entry.rows[0]
            for key, entry in self._entries.items()
            if entry.rows[0]["energy"] is not None
            and self._layout.named(entry.lines[0])["problem"].strip() != self._fingerprint.full
        }

    def _claimed(self, key: Key, rows: list[Row]) -> Entry:
        """The old entry of a point. Where rounding left doubt, its energy must agree as well."""
        if key in self._entries:
            return self._entries[key]
        layout, mismatches = self._layout, {}
        for other in self._unclaimed:
            entry = self._entries[other]
            cells = layout.named(entry.lines[0])
            texts = zip(layout.fields, key, other, strict=False)
            if all(a == b or may_stand_for(cells[name], a, layout.style) for name, a, b in texts):
                state = min(int(layout.style.number(cells["state"]) or 0), len(rows) - 1)
                mismatches[other] = entry.mismatch(rows[state], layout)
        if min(mismatches.values(), default=2) > 1:
            return Entry()
        self._unclaimed.remove(best := min(mismatches, key=mismatches.__getitem__))
        return self._entries.pop(best)

    def _put(self, key: Key, rows: list[Row]) -> bool:
        """Whether it took the place of older lines, whose notes it keeps."""
        layout, old, new = self._layout, self._claimed(key, rows), Entry()
        pairs = list(zip(old.lines, old.stored, strict=True))
        by_state = {s.row["state"] or 0: (cells, s.row) for cells, s in pairs if s}
        for row in rows:
            cells, before = by_state.pop(row["state"] or 0, ([], {}))
            if before.get("status") == "ok" and before["message"]:
                row = row | {"message": before["message"]}
            new.lines.append(layout.line(key, row, self._fingerprint.full, layout.notes(cells)))
            new.stored.append(StoredRow(row, SPREADSHEET_DIGITS + 1))
        notes = [layout.notes(cells) for cells, _ in by_state.values()]
        for cells in filter(any, notes + [cells for cells, s in pairs if not s]):
            new.lines.append(cells)
            new.stored.append(None)
        self._entries[key] = new
        return bool(old.lines)

    def add(self, key: Key, rows: list[Row]) -> None:
        self._added[key] = rows
        if self._signature() != self._seen or self._put(key, rows):
            return self.rewrite()
        with self._path.open("ab") as file:
            file.write(self._layout.style.encoded(self._entries[key].lines, at_start=False))
            file.flush()
            os.fsync(file.fileno())
        self._seen = self._signature()
        return None

    def start(self) -> None:
        """Drop the rows that will be tried again and bear no note, so that new ones can follow."""
        for key, entry in list(self._entries.items()):
            noted = None in entry.stored or any(any(self._layout.notes(c)) for c in entry.lines)
            if key in self._wanted and not (entry.finished or noted):
                del self._entries[key]
        self.rewrite()

    def rewrite(self) -> None:
        """Write all rows anew: those of other points first, then the wanted ones in their order."""
        if self._signature() != self._seen:  # saved from a spreadsheet while the scan ran
            self._read()
            for key, rows in self._added.items():
                self._put(key, rows)
        others = [key for key in self._entries if key not in self._wanted]
        lines = list(self._top)
        for entry in filter(None, map(self._entries.get, [*others, *self._wanted])):
            for cells, stored in zip(entry.lines, entry.stored, strict=True):
                if stored:
                    cells[self._layout.places["problem"]] = self._fingerprint.full
                lines.append(cells)
        with replacing(self._path) as file:
            file.write(self._layout.style.encoded(lines, at_start=True))
        self._seen = self._signature()
