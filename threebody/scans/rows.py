"""The rows of a scan, and the cells that stand for them in its file."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from threebody.common.display import csv_cell
from threebody.common.errors import InputError
from threebody.reading.sheets import Style, digits, truth

from .points import Point

Row = dict[str, Any]
Key = tuple[str, ...]

# The columns after those of the fields.
COLUMNS: dict[str, type] = {
    "state": int,
    "count": int,
    "energy": float,
    "extrapolated_energy": float,
    "error_estimate": float,
    "threshold": float,
    "bound": bool,
    "kinetic_energy": float,
    "radius": float,
    "k_max": int,
    "status": str,
    "message": str,
}
STATUSES = ("ok", "not converged", "failed")
# Spreadsheets keep at most 15 digits. With fewer than 6, solving again gives a better result.
SPREADSHEET_DIGITS, ENOUGH_DIGITS = 15, 6
_NO_VALUE = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-")
_LARGEST_RADIUS = 1e9  # beyond every length of a problem


def failure(message: str) -> Row:
    return dict.fromkeys(COLUMNS) | {"status": "failed", "message": message}


def canonical(text: str) -> str:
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
    return tuple(canonical(str(csv_cell(value))) for value in values)


class StoredRow(NamedTuple):
    row: Row
    digits: int  # to which its results are written; 0 if they are spoilt or missing

    @property
    def resaved(self) -> bool:
        return self.digits <= SPREADSHEET_DIGITS


def _value(name: str, kind: type, cell: str, style: Style) -> Any:
    if kind is str and name != "status":
        return cell.removeprefix("'") if cell or name == "message" else None
    if name == "status" and cell.strip().lower() in (*STATUSES, ""):
        return cell.strip().lower()
    if cell.strip().lower() in _NO_VALUE:
        return None
    if kind is bool:
        return truth(cell)
    number = style.number(cell)
    if number is None or name == "status" or (kind is int and float(number) % 1):
        raise InputError(
            f"it is damaged, since {name} is {cell[:30]!r}; correct or delete that line"
        )
    return kind(number)


def _of_a_task(row: Row, cells: list[str], style: Style) -> StoredRow:
    """Its results may be missing or exactly zero, so the most digits of any count."""
    numbers = [number for cell in cells if (number := style.number(cell)) and float(number)]
    # A spreadsheet that takes the point for a mark of thousands leaves huge whole numbers.
    if any(float(number) % 1 == 0 and abs(float(number)) > 1e12 for number in numbers[:2]):
        return StoredRow(row, 0)
    return StoredRow(row, max(map(digits, numbers), default=SPREADSHEET_DIGITS))


def stored_row(cells: Mapping[str, str], style: Style, columns: Mapping[str, type]) -> StoredRow:
    row = {name: _value(name, kind, cells[name], style) for name, kind in columns.items()}
    if columns != COLUMNS:
        return _of_a_task(row, [cells[name] for name in row if columns[name] is float], style)
    results = [style.number(cells[name]) for name in ("energy", "kinetic_energy", "radius")]
    written = [digits(number) for number in results if number is not None]
    # A spreadsheet that takes the point for a mark of thousands turns 1.7 into 17 000 000 000.
    if len(written) < len(results) or row["radius"] > _LARGEST_RADIUS:
        return StoredRow(row, 0)
    if row["bound"] is None:
        row["bound"] = row["threshold"] is None or row["energy"] < row["threshold"]
    # The energy may have lost a zero or two at its end, or been rounded by itself.
    exact = max(written) > SPREADSHEET_DIGITS and cells["energy"].endswith(".0")
    coarse = written[0] + 2 < ENOUGH_DIGITS and not exact
    return StoredRow(row, written[0] if coarse else max(written))
