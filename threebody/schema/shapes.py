"""A radial function in a problem: a formula, a table or a Python function."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, NoReturn

from pydantic import PlainSerializer, PlainValidator, ValidationInfo, WithJsonSchema

from threebody.common.errors import InputError
from threebody.reading.tables import in_order, read_table
from threebody.reading.toml import BACKSLASHES

from .fields import KeyProblem, Number, Section
from .units import (
    AnyUnits,
    Energy,
    Length,
    is_for_nucleons,
    names_of,
    ratio,
    unit_named,
    units_schema,
)

_QUANTITIES = ("energy", "length")


class TableUnits(Section):
    """The units of a table. One that is left out is the problem's."""

    energy: Energy | None = None
    length: Length | None = None


class _HeaderUnits(TableUnits):
    """Those that a file's header names, until `Table.in_problem` has seen them."""

    unknown: str | None = None


class Table(Section):
    """A radial function given by its values, or by a file that holds them."""

    place = "in a table's braces, as in central = { table = ... }"

    table: str | None = None
    """A text file of r and V, relative to the problem file. It is read into r and values."""
    column: int | str | None = None
    """Which column of the file holds V: its name, or its number from 1."""
    r_column: int | str | None = None
    """Which holds r."""
    r: tuple[Number, ...] = ()
    """The radii, in place of a file."""
    values: tuple[Number, ...] = ()
    """V at those radii."""
    units: TableUnits | None = None
    """Of r and V, if they are not the problem's."""

    @classmethod
    def _complete(cls, data: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        name, units = data.get("table"), _stated_units(data.get("units"))
        if (name is None) == ("r" not in data) or (name is None) != ("values" in data):
            raise InputError('give either table = "file", or the lists r and values')
        if name is None:
            r, values = _from_lists(data["r"], data["values"])
            return {"r": r, "values": values, "units": units}
        path, files = located(name, info)
        files.append(path)
        found = read_table(path, _column(data, "column"), _column(data, "r_column"))
        words = {"energy": found.energy_units, "length": found.length_units}
        named = {quantity: _first_unit(quantity, texts) for quantity, texts in words.items()}
        if units is None:
            unknown = (_unknown_unit(words[key]) for key in words if not named[key])
            units = _HeaderUnits(**named, unknown=next(filter(None, unknown), None))
        else:
            units = TableUnits(**named | units.model_dump(exclude_none=True))
        return {"r": found.r, "values": found.values, "units": units}

    def in_problem(self, units: AnyUnits | None, hbar2_over_m: float | None) -> Table:
        """With only those of its header's units that differ from the problem's, if it has any."""
        if not isinstance(self.units, _HeaderUnits):
            return self
        # Beside ħ²/m, the default units may be mere labels on numbers in any units at all.
        labels = units == "nuclear" and hbar2_over_m and not is_for_nucleons(hbar2_over_m)
        if labels or units == "natural":
            units = None
        if units and self.units.unknown:
            raise InputError(
                f"a table's header names the unit {self.units.unknown[:30]!r}, which cannot be "
                "converted; convert the column, or say what is meant with units = { ... }"
            )
        own = zip(self.units, names_of(units)[:2] if units else (), strict=False)
        other = {key: name for (key, name), usual in own if name not in (None, usual)}
        if other and hbar2_over_m and units in ("atomic", "kelvin"):
            raise InputError(
                f"a table's header names {' and '.join(other.values())}, unlike the {units} units; "
                "state the units of hbar2_over_m at the top of the file, as "
                "units = { energy = ..., length = ... }"
            )
        return self.model_copy(update={"units": TableUnits(**other) if other else None})

    def conversion(self, units: AnyUnits) -> tuple[float, float]:
        """What its values and its radii are multiplied by, in a problem with these units."""
        own, (energy, length, _) = self.units or TableUnits(), names_of(units)
        return (
            ratio("energy", own.energy or energy, energy),
            ratio("length", own.length or length, length),
        )


def _stated_units(value: Any) -> TableUnits | None:
    if isinstance(value, str):
        if (name := value.strip().lower()) not in ("nuclear", "atomic", "kelvin"):
            raise KeyProblem("units", 'write them as { energy = "eV", length = "angstrom" }')
        value = dict(zip(_QUANTITIES, names_of(name), strict=False))
    return None if value is None else TableUnits.model_validate(value)


def _unknown_unit(words: list[str]) -> str | None:
    """A word that is made of units, as fm^-1 is."""
    for word, quantity in itertools.product(words, _QUANTITIES):
        if any(unit_named(quantity, part) for part in re.findall(r"[^\W\d_]{2,}", word)):
            return word
    return None


def _first_unit(quantity: str, words: list[str]) -> str | None:
    return next(filter(None, (unit_named(quantity, word) for word in words)), None)


def located(name: Any, info: ValidationInfo) -> tuple[Path, list[Path]]:
    """The path of a table, and the list of the files that the problem is read from."""
    if not isinstance(name, str | Path):
        raise KeyProblem("table", "must be the name of a file, in quotes")
    if any(character < " " for character in str(name)):
        raise KeyProblem("table", f"{name!r} holds a control character; {BACKSLASHES}")
    context = info.context or {}
    return Path(context.get("folder", "")) / name, context.get("files", [])


def _column(data: dict[str, Any], key: str) -> int | str | None:
    column = data.get(key)
    if column is None or isinstance(column, str) or (type(column) is int and column > 0):
        return column
    raise KeyProblem(key, "must be a name in the file's header, or a whole number from 1 up")


def _from_lists(radii: Any, values: Any) -> tuple[list[float], list[float]]:
    try:
        rows = [(float(r), float(v)) for r, v in zip(radii, values, strict=True)]
    except (TypeError, ValueError):
        raise InputError("r and values must be lists of numbers, of one length") from None
    return in_order([(*row, f"entry {n}") for n, row in enumerate(rows)])


@dataclass(frozen=True)
class LostCallable:
    """Stands for a Python function in a problem that was saved, since code is never stored."""

    name: str

    def __call__(self, *arguments: Any) -> NoReturn:
        raise InputError(
            f"the Python function {self.name!r} was not saved with the solution; "
            "build the problem again"
        )


def function_or(table: type[Section] | None, value: Any, info: ValidationInfo) -> Any:
    """A formula, a Python function, or the keys of a `table`. A `Table` may also be a number."""
    if isinstance(value, Mapping) and set(value) == {"python"}:
        return LostCallable(str(value["python"]))
    if table and isinstance(value, Mapping | table):
        return table.model_validate(value, context=info.context)
    if table is Table and isinstance(value, Real) and not isinstance(value, bool):
        return repr(float(value))
    if isinstance(value, str) or callable(value):
        return value
    others = ' { table = "file" },' * (table is Table)
    raise InputError(f"must be a formula in quotes,{others} or a Python function")


def dump_shape(value: Any, info: Any) -> Any:
    if isinstance(value, Section):
        return value.model_dump(mode="json", exclude_none=True)
    if callable(value) and info.mode_is_json():
        lost = isinstance(value, LostCallable)
        return {"python": value.name if lost else getattr(value, "__name__", "function")}
    return value


_NUMBERS = {"type": "array", "items": {"type": "number"}}
_COLUMN = {"type": ["integer", "string"], "minimum": 1}
_TABLE_SCHEMA = {
    "type": "object",
    "properties": {
        "table": {"type": "string"},
        "column": _COLUMN,
        "r_column": _COLUMN,
        "units": units_schema(*_QUANTITIES),
        "r": _NUMBERS,
        "values": _NUMBERS,
    },
    "additionalProperties": False,
}
Shape = Annotated[
    str | Table | Callable[..., Any],
    PlainValidator(partial(function_or, Table)),
    PlainSerializer(dump_shape),
    WithJsonSchema({"anyOf": [{"type": ["string", "number"]}, _TABLE_SCHEMA]}),
]
