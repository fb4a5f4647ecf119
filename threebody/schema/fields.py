"""The kinds of value in a problem, each with the spellings that it accepts."""

from __future__ import annotations

import ast
import inspect
import itertools
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, Literal, NoReturn

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from threebody.common.errors import InputError, suggestion
from threebody.reading.keys import spelled
from threebody.reading.tables import in_order, read_table
from threebody.reading.text import MINUS_SIGNS
from threebody.symmetry.coupling import half_integer


class KeyProblem(InputError):
    """An error of one key, raised where the table that holds it is checked."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def _describe(schema: dict[str, Any], section: type) -> None:
    """Put the fields' docstrings in a JSON Schema. pydantic would read them at every import."""
    owner = next(kind for kind in section.__mro__ if inspect.get_annotations(kind))
    (definition,) = ast.parse(inspect.getsource(owner)).body
    for first, second in itertools.pairwise(ast.iter_child_nodes(definition)):
        match first, second:
            case ast.AnnAssign(target=ast.Name(id=key)), ast.Expr(ast.Constant(str() as text)):
                schema["properties"][key]["description"] = " ".join(text.split())


class Section(BaseModel):
    """A table of a problem file."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", json_schema_extra=_describe, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _respell(cls, data: Any, info: ValidationInfo) -> Any:
        if not isinstance(data, Mapping):
            return data
        out = {}
        for key, value in data.items():
            name = spelled(key, cls.model_fields)
            if name is None:
                raise KeyProblem(str(key), f"unknown key; {suggestion(str(key), cls.model_fields)}")
            if name in out:
                raise KeyProblem(name, "given twice, in different spellings; keep one")
            out[name] = value
        return cls._complete(out, info)

    @classmethod
    def _complete(cls, data: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        return data


def _numeric(value: Any) -> Any:
    if isinstance(value, bool):
        raise InputError("must be a number, not true or false")
    if isinstance(value, str):
        return re.sub(r"(?<=[\d.])[dD](?=[-+\d])", "e", value.translate(MINUS_SIGNS))
    return value


def _parity(value: Any) -> str:
    word = str(value).translate(MINUS_SIGNS).strip().lower().removesuffix(".0")
    if word in ("+", "+1", "1", "even", "positive"):
        return "+"
    if word in ("-", "-1", "odd", "negative"):
        return "-"
    raise InputError(f'must be "+" or "-" (or +1, -1, "even", "odd"), not {value!r}')


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def as_list(value: Any) -> Any:
    """One value, or one table, where a list of them is expected."""
    return [value] if isinstance(value, str | Real | Mapping | BaseModel) else value


def _waves(value: Any) -> tuple[Fraction, ...] | str:
    if isinstance(value, str) and _lower(value) in ("even", "odd"):
        return str(_lower(value))
    if not isinstance(as_list(value), Iterable):
        raise InputError('must be a number, a list of numbers, "even" or "odd"')
    return tuple(half_integer("each value", item) for item in as_list(value))


def _parameter_names(values: dict[str, float]) -> dict[str, float]:
    for name in values:
        if not name.isidentifier():
            raise KeyProblem(name, "a parameter's name must consist of letters, digits and _")
    return values


def _written(value: Fraction) -> int | str:
    return int(value) if value.denominator == 1 else str(value)


_HALF_SCHEMA: dict[str, Any] = {
    "anyOf": [{"type": "number", "minimum": 0, "multipleOf": 0.5}, {"type": "string"}]
}

Numeric = BeforeValidator(_numeric)
Lower = BeforeValidator(_lower)
Number = Annotated[float, Field(allow_inf_nan=False), Numeric]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False), Numeric]
Whole = Annotated[int, Field(ge=0), Numeric]
Name = Annotated[str, Field(min_length=1, max_length=40)]
Parameters = Annotated[dict[str, Number], AfterValidator(_parameter_names)]
HalfInteger = Annotated[
    Fraction,
    PlainValidator(lambda value: half_integer("the value", value)),
    PlainSerializer(_written),
    WithJsonSchema(_HALF_SCHEMA),
]
Parity = Annotated[
    Literal["+", "-"],
    BeforeValidator(_parity),
    WithJsonSchema({"enum": ["+", "-", 1, -1, "even", "odd"]}),
]
Waves = Annotated[
    tuple[Fraction, ...] | str,
    PlainValidator(_waves),
    PlainSerializer(lambda value: value if isinstance(value, str) else list(map(_written, value))),
    WithJsonSchema({"anyOf": [*_HALF_SCHEMA["anyOf"], {"type": "array", "items": _HALF_SCHEMA}]}),
]


class Table(Section):
    """A radial function given by its values, or by a file (`table`, `column`) that holds them."""

    table: str | None = None
    """A text file of r and V, relative to the problem file. It is read into r and values."""
    column: Annotated[int, Field(ge=2), Numeric] | None = None
    """Which column of the file holds V, counted from 1, if it has more than two."""
    r: tuple[Number, ...] = ()
    """The radii, in place of a file."""
    values: tuple[Number, ...] = ()
    """V at those radii."""

    @classmethod
    def _complete(cls, data: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        name, column = data.get("table"), data.get("column")
        if (name is None) == ("r" not in data) or (name is None) != ("values" in data):
            raise InputError('give either table = "file", or the lists r and values')
        if name is not None:
            if not isinstance(name, str | Path) or not (
                column is None or (isinstance(column, int) and column > 1)
            ):
                raise InputError(
                    "table must be the name of a file, and column a whole number from 2 up"
                )
            r, values = read_table(Path((info.context or {}).get("folder", "")) / name, column)
            return {"r": r, "values": values}
        try:
            rows = [(float(r), float(v)) for r, v in zip(data["r"], data["values"], strict=True)]
        except (TypeError, ValueError):
            raise InputError("r and values must be lists of numbers, of one length") from None
        r, values = in_order([(*row, f"entry {n}") for n, row in enumerate(rows)])
        return {"r": r, "values": values}


@dataclass(frozen=True)
class LostCallable:
    """Stands for a Python function in a problem that was saved, since code is never stored."""

    name: str

    def __call__(self, *arguments: Any) -> NoReturn:
        raise InputError(
            f"the Python function {self.name!r} was not saved with the solution; "
            "build the problem again"
        )


def _shape(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, Mapping):
        if set(value) == {"python"}:
            return LostCallable(str(value["python"]))
        return Table.model_validate(value, context=info.context)
    if isinstance(value, Real) and not isinstance(value, bool):
        return repr(float(value))
    if isinstance(value, str | Table) or callable(value):
        return value
    raise InputError('must be a formula in quotes, { table = "file" }, or a Python function')


def _dump_shape(value: Any, info: Any) -> Any:
    if isinstance(value, Table):
        return {"r": list(value.r), "values": list(value.values)}
    if callable(value) and info.mode_is_json():
        name = (
            value.name
            if isinstance(value, LostCallable)
            else getattr(value, "__name__", "function")
        )
        return {"python": name}
    return value


_NUMBERS = {"type": "array", "items": {"type": "number"}}
_TABLE_SCHEMA = {
    "type": "object",
    "properties": {
        "table": {"type": "string"},
        "column": {"type": "integer", "minimum": 2},
        "r": _NUMBERS,
        "values": _NUMBERS,
    },
    "additionalProperties": False,
}
Shape = Annotated[
    str | Table | Callable[..., Any],
    PlainValidator(_shape),
    PlainSerializer(_dump_shape),
    WithJsonSchema({"anyOf": [{"type": ["string", "number"]}, _TABLE_SCHEMA]}),
]
