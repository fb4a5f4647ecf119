"""Where the columns of a scan stand in its file, among those that a user has added."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from threebody.building.parameters import is_bare
from threebody.common.display import csv_cell
from threebody.common.errors import InputError
from threebody.reading.keys import loosely
from threebody.reading.sheets import Style

from .matching import as_number
from .rows import STATUSES, Key, Row

REMEDY = "choose another file, or remove it"
_FINGERPRINT = re.compile(r"p[0-9a-f]{12}(?:-[0-9a-f]{8})?")


def is_header(cells: list[str]) -> bool:
    return {"energy", "status", "problem"} <= set(map(loosely, cells))


@dataclass(frozen=True)
class Layout:
    fields: Sequence[str]
    header: list[str]
    style: Style
    columns: Mapping[str, type]

    @property
    def own(self) -> list[str]:
        return [*self.columns, "problem"]

    @cached_property
    def places(self) -> dict[str, int]:
        """Of the fields, and of the scan's `own` columns."""
        names, places = [cell.strip() for cell in self.header], dict[str, int]()
        for name in [*self.own, *self.fields]:
            free = [n for n in range(len(names)) if n not in places.values()]
            found = [n for n in free if names[n] == csv_cell(name)]
            found = found or [n for n in free if loosely(names[n]) == loosely(name)]
            if not found:
                raise InputError(f"it has no column {name}")
            places[name] = found[0]
        return places

    def require_no_other_field(self, is_field: Callable[[str], bool]) -> None:
        found = {n: name for name, n in self.places.items()}
        for n, name in enumerate(map(str.strip, self.header)):
            # Letter case tells parameters apart, but not keys.
            parameter = name.isidentifier() and is_bare(name)
            other = n not in found or (parameter and name != found[n])
            if other and found.get(n) not in self.own and is_field(name):
                raise InputError(f"it varies {name} too (if that column holds notes, rename it)")

    def named(self, cells: list[str]) -> dict[str, str]:
        return {name: "".join(cells[n : n + 1]) for name, n in self.places.items()}

    def is_row(self, cells: list[str]) -> bool:
        """Whether a line is a row of results, sound or damaged, and not a note."""
        stamped = any(_FINGERPRINT.fullmatch(cell.strip()) for cell in cells[1:])
        return stamped or self.named(cells)["status"].strip().lower() in STATUSES

    def notes(self, cells: list[str]) -> list[str]:
        """A row with only the cells that the user added."""
        own = set(self.places.values())
        return ["" if n in own else cell for n, cell in enumerate(cells)]

    def line(self, key: Key, row: Row, fingerprint: str, notes: list[str]) -> list[str]:
        cells = notes + [""] * (len(self.header) - len(notes))
        for name, text in zip(self.fields, key, strict=True):
            value = float(text) if "." in text and as_number(text) is not None else text
            cells[self.places[name]] = self.style.cell(value)
        for name, value in (row | {"problem": fingerprint}).items():
            cells[self.places[name]] = self.style.cell(csv_cell(value))
        return cells
