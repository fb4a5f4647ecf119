"""A nonlocal force in a problem: a kernel V(k′, k), or the terms of a separable force."""

from __future__ import annotations

import base64
import io
import zlib
from collections.abc import Callable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
)

from threebody.common.errors import InputError
from threebody.reading.keys import loosely
from threebody.reading.momentum_tables import FORMATS, MAX_BYTES, MIN_POINTS, Block, read_blocks

from .fields import KeyProblem, Lower, Number, Positive, Section, Whole
from .shapes import LostCallable, dump_shape, file_name

_OTHER_NAMES = {"osu": "ohio_state", "ohio": "ohio_state", "vsrg": "ohio_state"}


def _format(value: Any) -> Any:
    return ({loosely(name): name for name in FORMATS} | _OTHER_NAMES).get(loosely(value), value)


def _packed(blocks: list[Block]) -> str:
    stream = io.BytesIO()
    for block in blocks:
        stream.write(
            np.hstack([block.wave, len(block.k), block.k, block.values.ravel()])
            .astype("<f8")
            .tobytes()
        )
    return base64.b64encode(zlib.compress(stream.getvalue(), 1)).decode()


@lru_cache(4)
def _unpacked(data: str) -> tuple[Block, ...]:
    blocks: list[Block] = []
    try:
        numbers = np.frombuffer(
            zlib.decompressobj().decompress(base64.b64decode(data), MAX_BYTES), "<f8"
        )
        while len(numbers) or not blocks:
            l_out, l, s, j, tz, size = map(int, numbers[:6])
            k, values, numbers = np.split(numbers[6:], [size, size + size**2])
            if size < MIN_POINTS - 1 or not np.isfinite(values).all() or min(np.diff([0, *k])) <= 0:
                raise ValueError
            blocks.append(Block((l_out, l, s, j, tz), k, values.reshape(size, size)))
    except (ValueError, OverflowError, zlib.error):
        raise KeyProblem("data", 'it is damaged; replace it by table = "file"') from None
    return tuple(blocks)


class KernelSource(Section):
    """A kernel from files, or a formula between two waves."""

    formula: str | None = None
    """V(kp, k)."""
    table: str | None = None
    """A file, a folder or a pattern with *, relative to the problem file. It is read into data."""
    format: Annotated[
        Literal["darmstadt", "ohio_state", "nuhamil", "plain"] | None, BeforeValidator(_format)
    ] = None
    """The layout of the table."""
    couples: tuple[Whole, Whole] | None = None
    """l′ of kp and l of k, for a formula or a plain table between two different waves."""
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
        unfit = {"formula": ["format"], "plain": [], "nuhamil": ["hbar2_over_m"]}
        kind = "formula" if "formula" in data else layout
        others = ["pair", "hbar2_over_m"] if kind in ("formula", "plain") else ["couples"]
        for key in data.keys() & {
            *unfit.get(kind, []),
            *others,
            *["pair"] * (kind == "ohio_state"),
        }:
            raise KeyProblem(key, f"this has no meaning beside {kind}; leave it out")
        if "table" in data:
            context = info.context or {}
            path = Path(context.get("folder", "")) / file_name(data.pop("table"))
            data["data"] = _packed(read_blocks(path, layout, context.get("files", [])))
        return data

    @property
    def blocks(self) -> tuple[Block, ...]:
        return _unpacked(self.data) if self.data is not None else ()


def _function(value: Any) -> Any:
    if isinstance(value, Mapping) and set(value) == {"python"}:
        return LostCallable(str(value["python"]))
    if isinstance(value, str) or callable(value):
        return value
    raise InputError("must be a formula in quotes, or a Python function")


def _kernel(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, KernelSource) or (isinstance(value, Mapping) and set(value) != {"python"}):
        return KernelSource.model_validate(value, context=info.context)
    return _function(value)


def _dump_kernel(value: Any, info: Any) -> Any:
    if isinstance(value, KernelSource):
        return value.model_dump(mode=info.mode, exclude_none=True)
    return dump_shape(value, info)


_TEXT, _WHOLE = {"type": "string"}, {"type": "integer", "minimum": 0}
_SOURCE_SCHEMA = {
    "type": "object",
    "properties": {
        **dict.fromkeys(["formula", "table", "data"], _TEXT),
        "format": {"enum": list(FORMATS)},
        "couples": {"type": "array", "items": _WHOLE, "minItems": 2, "maxItems": 2},
        "pair": {"enum": ["np", "nn", "pp"]},
        "hbar2_over_m": {"type": "number"},
        "coupling_sign": {"enum": [1, -1]},
    },
    "additionalProperties": False,
}
KernelShape = Annotated[
    str | KernelSource | Callable[..., Any],
    PlainValidator(_kernel),
    PlainSerializer(_dump_kernel),
    WithJsonSchema({"anyOf": [_TEXT, _SOURCE_SCHEMA]}),
]


class SeparableTerm(Section):
    """One form factor of a separable force."""

    form: Annotated[
        str | Callable[..., Any],
        PlainValidator(_function),
        PlainSerializer(dump_shape),
        WithJsonSchema(_TEXT),
    ]
    """g(k)."""
    strength: Number | str | tuple[Number | str, ...]
    """λ of V = λ g(k′) g(k), or this term's row of a symmetric matrix λ. It may be a formula."""
    l: Whole | None = None
    """Its wave. Left out, each of the entry's."""
