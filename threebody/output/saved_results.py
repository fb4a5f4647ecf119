"""Results that are plain numbers, as JSON objects and as files that `threebody.load` opens."""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar, get_type_hints

from pydantic import TypeAdapter

from threebody.common.errors import InputError
from threebody.problem import Problem, validated
from threebody.reading.text import read_text
from threebody.results.scattering import ScatteringPoint

from .outcomes import head, save_json
from .scattering_report import restored_points

FORMAT_VERSION = 1
_MAX_BYTES = 200_000_000
_Result = TypeVar("_Result")
# For the types of fields that hold arrays.
_READERS: dict[Any, Callable[[Any], Any]] = {tuple[ScatteringPoint, ...]: restored_points}


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return {f.name: _plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if hasattr(value, "_asdict"):
        return {key: _plain(part) for key, part in value._asdict().items()}
    return [_plain(part) for part in value] if isinstance(value, tuple) else value


def as_dict(result: Any) -> dict[str, Any]:
    """The fields of a dataclass, under the head of every JSON object."""
    own = (field.name for field in dataclasses.fields(result) if field.name != "problem")
    return head(result) | {name: _plain(getattr(result, name)) for name in own}


def _format(kind: type) -> str:
    return f"threebody {kind.__name__.lower()}"


def _statement(problem: Problem) -> dict[str, Any]:
    data = problem.model_dump(mode="json", exclude_none=True)
    for name, species in problem.species.items():
        if math.isinf(species.mass):  # which JSON lacks
            data["species"][name]["mass"] = "inf"
    return data


def save(result: Any, path: str | PathLike[str]) -> None:
    stamp = {"format": _format(type(result)), "format_version": FORMAT_VERSION}
    save_json(stamp | result.to_dict() | {"problem": _statement(result.problem)}, path)


def is_json(path: str | PathLike[str]) -> bool:
    try:
        with open(path, "rb") as file:
            return file.read(200).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")
    except OSError:
        return False


def _restored(kind: type[_Result], record: Mapping[str, Any]) -> _Result:
    if record["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"it has the format of a newer release ({record['version']}); upgrade threebody"
        )
    fields = {
        name: (_READERS.get(hint) or TypeAdapter(hint).validate_python)(record[name])
        for name, hint in get_type_hints(kind).items()
        if name != "problem"
    }
    return kind(problem=validated(record["problem"], {}), **fields)  # type: ignore[call-arg]


def load(kinds: list[type[_Result]], path: str | PathLike[str]) -> _Result:
    try:
        record = json.loads(read_text(Path(path), _MAX_BYTES))
        return _restored({_format(kind): kind for kind in kinds}[record["format"]], record)
    except InputError as error:
        raise InputError(f"cannot load {path}: {error}") from None
    except (LookupError, TypeError, ValueError, RecursionError) as error:
        raise InputError(
            f"cannot load {path}: it is cut off, damaged, or not a threebody solution or result"
        ) from error
