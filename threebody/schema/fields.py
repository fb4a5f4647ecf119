"""The kinds of value in a problem, each with the spellings that it accepts."""

from __future__ import annotations

import ast
import inspect
import itertools
import math
import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from numbers import Real
from typing import Annotated, Any, ClassVar, Literal, cast

import numpy as np
from frozendict import frozendict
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

from threebody.common.errors import InputError, real, suggestion
from threebody.reading.keys import spelled
from threebody.reading.text import MINUS_SIGNS
from threebody.reading.toml import without_overflow
from threebody.symmetry.coupling import half_integer

_ORBITAL_LETTERS = "spdfghik"
MAX_ANGULAR_MOMENTUM = 10_000  # above any that can be solved; beyond it even the checks are slow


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

    place: ClassVar[str] = ""  # where its keys stand in a file

    @model_validator(mode="before")
    @classmethod
    def _respell(cls, data: Any, info: ValidationInfo) -> Any:
        if not isinstance(data, Mapping):
            return data
        out = {}
        for key, value in data.items():
            name = spelled(key, cls.model_fields)
            if name is None:
                remedy = where_it_belongs(key) or suggestion(str(key), cls.model_fields)
                raise KeyProblem(str(key), f"unknown key; {remedy}")
            if name in out:
                raise KeyProblem(name, "given twice, in different spellings; keep one")
            try:
                out[name] = _plausible(value)
            except InputError as error:
                raise KeyProblem(name, str(error)) from None
        return cls._complete(out, info)

    @classmethod
    def _complete(cls, data: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        return data


def where_it_belongs(key: object) -> str | None:
    """The remedy for a key that stands under the wrong table."""
    tables = [kind for kind in Section.__subclasses__() if kind.place]
    places = [kind.place for kind in reversed(tables) if spelled(key, kind.model_fields)]
    return f"it belongs {' or '.join(places)}" if places else None


def _plausible(value: Any) -> Any:
    """Any value, unless it is or lists a number that is complex or absurdly large."""
    if isinstance(value, list | tuple):
        for item in value:
            _plausible(item)
    elif isinstance(value, complex | np.generic | np.ndarray) and np.iscomplexobj(value):
        if np.any(value.imag):
            raise InputError("must be real: H is Hermitian, and takes no complex number")
        return value.real
    elif (
        isinstance(value, Real)
        and not isinstance(value, bool)
        and abs(cast(float, value)) < math.inf
    ):
        real("", value)
    return value


def numeric(value: Any) -> Any:
    if isinstance(value, bool):
        raise InputError("must be a number, not true or false")
    if not isinstance(value, str):
        return _plausible(value)
    text = re.sub(r"(?<=[\d.])[dD](?=[-+\d])", "e", value.translate(MINUS_SIGNS))
    if re.fullmatch(r"\s*[-+]?(?:\d[\d_]*(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?\s*", text):
        _plausible(without_overflow(text.replace("_", "")))
    return text


def _angular_momentum(name: str, value: Any) -> Fraction:
    number = half_integer(name, value if isinstance(value, bool) else numeric(value))
    real(name, number, 0, MAX_ANGULAR_MOMENTUM)
    return number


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
    return tuple(_angular_momentum("each value", item) for item in as_list(value))


def wave_numbers(name: str) -> tuple[int, Fraction]:
    """l and j of a wave such as "p3/2"."""
    return _ORBITAL_LETTERS.index(name[0]), Fraction(name[1:])


def _wave_name(text: str) -> str:
    name = re.sub(r"[\s_{}]", "", text.lower())
    if re.fullmatch(rf"[{_ORBITAL_LETTERS}]\d\d?/2", name):
        l, j = wave_numbers(name)
        if abs(j - l) == Fraction(1, 2):
            return name
    raise InputError(f'must be a letter for l and then j = l ± 1/2, such as "p3/2", not {text!r}')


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

Numeric = BeforeValidator(numeric)
Lower = BeforeValidator(_lower)
Number = Annotated[float, Field(allow_inf_nan=False), Numeric]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False), Numeric]
Whole = Annotated[int, Field(ge=0), Numeric]
Name = Annotated[str, Field(min_length=1, max_length=40)]
Frozen = AfterValidator(lambda table: frozendict(table))
Parameters = Annotated[dict[str, Number], AfterValidator(_parameter_names), Frozen]
WaveName = Annotated[str, AfterValidator(_wave_name)]
HalfInteger = Annotated[
    Fraction,
    PlainValidator(lambda value: _angular_momentum("the value", value)),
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
