"""The points that a scan's file holds already, with the notes that stand among them."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass, field

from threebody.calculations.fingerprints import Fingerprint
from threebody.common.errors import InputError
from threebody.reading.sheets import Sheet, rounding

from .layout import REMEDY, Layout
from .matching import Values
from .rows import ENOUGH_DIGITS, Key, Row, StoredRow, stored_row

# Of the kinetic energy: how far two solves of one point may differ, from different starts.
_REPEATABILITY = 2e-6
# What tells the points apart in the scans whose energies are given, and not calculated.
_TELLING = ("total_strength", "scattering_length", "phase_shift")


@dataclass
class Entry:
    """The lines of one point. `stored` has None for each that is only a note."""

    lines: list[list[str]] = field(default_factory=list)
    stored: list[StoredRow | None] = field(default_factory=list)

    @property
    def rows(self) -> list[Row]:
        return sorted((s.row for s in self.stored if s), key=lambda row: row["state"] or 0)

    @property
    def resaved(self) -> bool:
        return all(s.resaved for s in self.stored if s)

    @property
    def finished(self) -> bool:
        rows = self.rows
        count = 1 if rows[0]["count"] == 0 else rows[0]["count"]  # no resonance takes a row too
        return len(rows) == count and all(row["status"] == "ok" for row in rows)

    @property
    def precise(self) -> bool:
        return all(s.digits >= ENOUGH_DIGITS for s in self.stored if s)

    def mismatch(self, row: Row, layout: Layout) -> float:
        """How far its first row lies from a new one, in units of what rounding can explain."""
        assert self.stored[0] is not None
        old, cells = self.stored[0].row, layout.named(self.lines[0])
        if old["status"] == "failed" or row["status"] == "failed":
            return 1.0 if old["status"] == "failed" else 2.0
        if "kinetic_energy" in row:
            name = "extrapolated_energy" if row["error_estimate"] else "energy"
            slack = _REPEATABILITY * row["kinetic_energy"] + 2 * (row["error_estimate"] or 0)
        else:
            name = next((name for name in _TELLING if row.get(name) is not None), "energy")
            slack = (row.get(f"{name}_error") or 0) + 1e-300
        if (number := layout.style.number(cells[name])) is None or row[name] is None:
            return 2.0
        return float(abs(float(number) - row[name]) / (rounding(number) + slack))


def _without_cut_off_row(
    sheet: Sheet, layout: Layout, fingerprint: Fingerprint, wanted: Collection[Key]
) -> list[tuple[int, list[str]]]:
    """An interruption can leave the start of a row as the last line."""
    if not sheet.lines or not (cells := sheet.lines[-1][1]):
        return sheet.lines
    stamp = layout.named(cells)["problem"].strip()
    if stamp in fingerprint or not fingerprint.full.startswith(stamp):
        return sheet.lines
    first = layout.named(cells)[layout.fields[0]]
    like_a_row = layout.is_row(cells) or (
        first and not sheet.finished and any(key[0].startswith(first) for key in wanted)
    )
    numbers = len(cells) > 1 and all(re.fullmatch(r"[-+\d.,e]*|True|False", c) for c in cells)
    short = numbers and first and len(cells) < len(layout.header)
    return sheet.lines[:-1] if like_a_row or short else sheet.lines


def read_entries(
    sheet: Sheet, layout: Layout, fingerprint: Fingerprint, wanted: Collection[Key]
) -> tuple[list[list[str]], dict[Key, Entry]]:
    """The notes above the first row, and the entries. One in doubt gets a key of no point."""
    values = [Values(column) for column in zip(*wanted, strict=True)]
    notes, last = Entry(), None
    groups: dict[Key, list[Entry]] = {}
    for number, cells in _without_cut_off_row(sheet, layout, fingerprint, wanted):
        if not layout.is_row(cells):
            if any(cell.strip() for cell in cells):
                (last or notes).lines.append(cells)
                (last or notes).stored.append(None)
            continue
        named = layout.named(cells)
        try:
            if not re.match(r"p[0-9a-f]{12}", stamp := named["problem"].strip()):
                raise InputError("it is damaged; delete that line")
            if stamp not in fingerprint:
                raise InputError(f"it is from another problem; {REMEDY}")
            stored = stored_row(named, layout.style, layout.columns)
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
        key = tuple(
            known.meant(named[name], layout.style, stored.resaved)
            for name, known in zip(layout.fields, values, strict=True)
        )
        group, state = groups.setdefault(key, []), stored.row["state"] or 0
        last = next((e for e in group if state not in [r["state"] or 0 for r in e.rows]), None)
        if last is None:
            group.append(last := Entry())
        last.lines.append(cells)
        last.stored.append(stored)

    entries = {}
    for key, group in groups.items():
        # Rounding can give several points the same cells.
        merged = any(e.resaved and e.rows != group[0].rows for e in group)
        for n, entry in enumerate(group):
            entries[(*key, str(n)) if n or merged else key] = entry
    return notes.lines, entries
