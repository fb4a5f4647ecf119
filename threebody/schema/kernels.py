"""A nonlocal force in a problem: a kernel V(k′, k), or the terms of a separable force."""

from __future__ import annotations

import base64
import zlib
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    PrivateAttr,
    ValidationInfo,
    WithJsonSchema,
)

from threebody.common.errors import InputError
from threebody.reading.keys import loosely
from threebody.reading.momentum_tables import (
    FORMATS,
    MAX_BYTES,
    MIN_POINTS,
    Block,
    TableWave,
    read_blocks,
    read_plain,
)

from .fields import KeyProblem, Lower, Number, Positive, Section, Whole
from .shapes import COLUMN_SCHEMA, Reading, column_of, dump_shape, function_or, located
from .table_units import QUANTITIES, TableUnits, kernel_units, stated_units
from .units import units_schema

_OTHER_NAMES = {"osu": "ohio_state", "ohio": "ohio_state", "vsrg": "ohio_state"}
_KEYS_OF = {
    "formula": ["couples"],
    "plain": ["format", "couples", "column", "units"],
    "darmstadt": ["format", "pair", "hbar2_over_m"],
    "ohio_state": ["format", "pair", "hbar2_over_m"],
    "nuhamil": ["format", "pair"],
}


def _format(value: Any) -> Any:
    return ({loosely(name): name for name in FORMATS} | _OTHER_NAMES).get(loosely(value), value)


def _packed(blocks: list[Block]) -> str:
    rows = [np.hstack([b.wave, len(b.k), b.k, b.values.ravel()]).astype("<f8") for b in blocks]
    return base64.b64encode(zlib.compress(b"".join(row.tobytes() for row in rows), 1)).decode()


@lru_cache(4)
def _unpacked(data: str) -> tuple[Block, ...]:
    blocks: list[Block] = []
    try:
        raw = zlib.decompressobj().decompress(base64.b64decode(data), MAX_BYTES)
        numbers = np.frombuffer(raw, "<f8")
        while len(numbers) or not blocks:
            *wave, size = map(int, numbers[:6])
            k, values, numbers = np.split(numbers[6:], [size, size + size**2])
            if size < MIN_POINTS - 1 or not np.isfinite(values).all() or min(np.diff([0, *k])) <= 0:
                raise ValueError
            blocks.append(Block(TableWave(*wave), k, values.reshape(size, size)))
    except (ValueError, OverflowError, zlib.error):
        raise KeyProblem("data", 'it is damaged; replace it by table = "file"') from None
    return tuple(blocks)


class KernelSource(Section):
    """A kernel from files, or a formula between two waves."""

    _reading: Reading = PrivateAttr(Reading())

    formula: str | None = None
    """V(kp, k)."""
    table: str | None = None
    """A file, folder, archive or pattern, relative to the problem file. It is read into data."""
    format: Annotated[
        Literal["darmstadt", "ohio_state", "nuhamil", "plain"] | None, BeforeValidator(_format)
    ] = None
    """The layout of the table."""
    couples: tuple[Whole, Whole] | None = None
    """l′ of kp and l of k, for a formula or a plain table between two different waves."""
    column: int | str | None = None
    """Which column of a plain table holds V: its name, or its number from 1."""
    units: TableUnits | None = None
    """Of a plain table, if they are not the problem's: k is in 1/length, V in energy × length³."""
    pair: Annotated[Literal["np", "nn", "pp"], Lower] | None = None
    """Take the table's waves of this pair for every pair."""
    hbar2_over_m: Positive | None = None
    """In MeV fm², for the layouts whose values are in fm. By default 41.471."""
    coupling_sign: Literal[1, -1] | None = None
    """-1 reverses the elements between different l, for files that depart from their layout."""
    data: str | None = Field(None, repr=False)
    """What was read from the table, packed."""

    @classmethod
    def _complete(cls, data: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        data = {key: value for key, value in data.items() if value is not None}
        if ("formula" in data) == ("table" in data or "data" in data):
            raise InputError('give either formula = "...", or table = "file" with its format')
        layout = _format(data.get("format"))
        if "formula" not in data and layout not in FORMATS:
            raise KeyProblem(
                "format",
                f"must be one of {', '.join(FORMATS)}. No file says which it is, and their signs "
                "between coupled waves differ",
            )
        kind = "formula" if "formula" in data else layout
        for key in data.keys() - {"formula", "table", "data", "coupling_sign", *_KEYS_OF[kind]}:
            raise KeyProblem(key, f"this has no meaning beside {kind}; leave it out")
        if "units" in data:
            data["units"] = stated_units(data["units"])
        if "table" in data and layout == "plain":
            block, found = read_plain(located(data["table"], info), column_of(data))
            units, factor = kernel_units(data.get("units"), found.momentum_units, found.value_units)
            data |= {"data": _packed([block._replace(k=factor * block.k)]), "units": units}
        elif "table" in data:
            data["data"] = _packed(read_blocks(located(data["table"], info), layout))
        return {key: value for key, value in data.items() if key not in ("table", "column")}

    @property
    def blocks(self) -> tuple[Block, ...]:
        return _unpacked(self.data) if self.data is not None else ()


_TEXT, _WHOLE = {"type": "string"}, {"type": "integer", "minimum": 0}
_SOURCE_SCHEMA = {
    "type": "object",
    "properties": {
        **dict.fromkeys(["formula", "table", "data"], _TEXT),
        "format": {"enum": list(FORMATS)},
        "couples": {"type": "array", "items": _WHOLE, "minItems": 2, "maxItems": 2},
        "column": COLUMN_SCHEMA,
        "units": units_schema(*QUANTITIES),
        "pair": {"enum": ["np", "nn", "pp"]},
        "hbar2_over_m": {"type": "number"},
        "coupling_sign": {"enum": [1, -1]},
    },
    "additionalProperties": False,
}
KernelShape = Annotated[
    str | KernelSource | Callable[..., Any],
    PlainValidator(partial(function_or, KernelSource)),
    PlainSerializer(dump_shape),
    WithJsonSchema({"anyOf": [_TEXT, _SOURCE_SCHEMA]}),
]


class SeparableTerm(Section):
    """One form factor of a separable force."""

    form: Annotated[
        str | Callable[..., Any],
        PlainValidator(partial(function_or, None)),
        PlainSerializer(dump_shape),
        WithJsonSchema(_TEXT),
    ]
    """g(k)."""
    strength: Number | str | tuple[Number | str, ...]
    """λ of V = λ g(k′) g(k), or this term's row of a symmetric matrix λ. It may be a formula."""
    l: Whole | None = None
    """Its wave. Left out, each of the entry's."""
