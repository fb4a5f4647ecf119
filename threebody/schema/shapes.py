"""A radial function in a problem: a formula, a table or a Python function."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, NoReturn

from pydantic import PlainSerializer, PlainValidator, PrivateAttr, ValidationInfo, WithJsonSchema

from threebody.common.errors import InputError
from threebody.potentials.catalogue import canonical_name
from threebody.potentials.force import Force
from threebody.potentials.potential import Constants, Potential
from threebody.reading.finding import Search
from threebody.reading.keys import spelled
from threebody.reading.tables import in_order, read_table
from threebody.reading.toml import BACKSLASHES

from .fields import KeyProblem, Number, Section, numeric
from .table_units import QUANTITIES, TableUnits, radial_units, stated_units
from .units import (
    units_schema,
)

# Beside the keys of a table that is being changed: the table as it was.
EARLIER = "(as read)"
_READ = ("r", "values", "data", "units")  # the keys that come from a file
_CHOOSING = ("table", "column", "r_column", "units")  # and those that say how


@dataclass(frozen=True)
class Reading:
    """How a table was read. Two tables are equal however that was."""

    keys: Mapping[str, Any] = field(default_factory=dict, compare=False)
    files: tuple[Path, ...] = field(default=(), compare=False)


class Table(Section):
    """A radial function given by its values, or by a file that holds them."""

    place = "in a table's braces, as in central = { table = ... }"

    _reading: Reading = PrivateAttr(Reading())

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
        name, units = data.get("table"), stated_units(data.get("units"))
        if (name is None) == ("r" not in data) or (name is None) != ("values" in data):
            raise InputError('give either table = "file", or the lists r and values')
        if name is None:
            r, values = _from_lists(data["r"], data["values"])
            return {"r": r, "values": values, "units": units}
        found = read_table(located(name, info), column_of(data), column_of(data, "r_column"))
        units = radial_units(units, energy=found.energy_units, length=found.length_units)
        return {"r": found.r, "values": found.values, "units": units}


def located(name: Any, info: ValidationInfo) -> Search:
    if not isinstance(name, str | Path):
        raise KeyProblem("table", "must be the name of a file, in quotes")
    if any(character < " " for character in str(name)):
        raise KeyProblem("table", f"{name!r} holds a control character; {BACKSLASHES}")
    context = info.context or {}
    return Search(name, Path(context.get("folder", "")), context.get("files", []))


def column_of(data: dict[str, Any], key: str = "column") -> int | str | None:
    column = data.get(key)
    if column is None or isinstance(column, str) or (type(column) is int and column > 0):
        return column
    raise KeyProblem(key, "must be a name in the file's header, or a whole number from 1 up")


def _from_lists(radii: Any, values: Any) -> tuple[list[float], list[float]]:
    try:
        rows = [(float(numeric(r)), float(numeric(v))) for r, v in zip(radii, values, strict=True)]
    except InputError as error:
        raise InputError(f"each of r and values {error}") from None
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


def _from_keys(kind: Any, given: Mapping[Any, Any], info: ValidationInfo) -> Any:
    """A table that remembers how it was read, so that another file can be read in the same way."""
    keys = dict(given)
    earlier = keys.pop(EARLIER) if isinstance(keys.get(EARLIER), kind) else None
    chosen = {name: x for key, x in keys.items() if (name := spelled(key, _CHOOSING))}
    files, remembered = [], earlier._reading.keys if earlier else {}
    if earlier:
        if earlier._reading.files and stated_units(chosen.get("units")) == earlier.units:
            chosen.pop("units", None)
        if chosen.keys() - {"units"}:
            keys = {key: x for key, x in keys.items() if not spelled(key, (*_READ, *_CHOOSING))}
            keys |= remembered | chosen
        else:
            files += earlier._reading.files
    context = (info.context or {}) | {"files": files}
    table = kind.model_validate(keys, context=context)
    if chosen.get("table"):
        chosen["table"] = located(chosen["table"], info).path.absolute()
    table._reading = Reading(remembered | chosen, tuple(path.absolute() for path in files))
    return table


def function_or(table: type[Section] | None, value: Any, info: ValidationInfo) -> Any:
    """A formula, a Python function, or the keys of a `table`. A `Table` may also be a number."""
    if isinstance(value, Mapping) and set(value) == {"python"}:
        return LostCallable(str(value["python"]))
    if table and isinstance(value, Mapping | table):
        return _from_keys(table, value, info) if isinstance(value, Mapping) else value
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
COLUMN_SCHEMA = {"type": ["integer", "string"], "minimum": 1}
_TABLE_SCHEMA = {
    "type": "object",
    "properties": {
        "table": {"type": "string"},
        "column": COLUMN_SCHEMA,
        "r_column": COLUMN_SCHEMA,
        "units": units_schema(*QUANTITIES),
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


class Held:
    """A `Potential` among the keys of a problem. pydantic would take a dataclass apart."""

    def __init__(self, potential: Potential) -> None:
        self.potential = potential


def _potential(value: Any) -> str | Potential:
    if isinstance(value, Held):
        return value.potential
    if isinstance(value, Mapping) and "python" in value:  # all that a saved solution needs of it
        name, constants = str(value["python"]), value.get("fitted_with")
        lost, kept = Force(name, LostCallable(name)), {k: value[k] for k in ("particles", "units")}
        return Potential(
            name, "", "", lost, fitted_with=constants and Constants(*constants), **kept
        )
    if not isinstance(value, str | Potential):
        raise InputError("must be a name from the catalogue, or a pair's Potential")
    return canonical_name(value) if isinstance(value, str) else value


def _dump_potential(value: str | Potential, info: Any) -> Any:
    if isinstance(value, str) or not info.mode_is_json():
        return value if isinstance(value, str) else Held(value)
    return {"python": value.name} | {
        k: getattr(value, k) for k in ("particles", "units", "fitted_with")
    }


PairPotential = Annotated[
    str | Potential,
    PlainValidator(_potential),
    PlainSerializer(_dump_potential),
    WithJsonSchema({"type": "string"}),
]
