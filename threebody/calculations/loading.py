"""Opening whatever was saved."""

from __future__ import annotations

import json
import zipfile
import zlib
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from threebody.common.errors import InputError
from threebody.output import storage
from threebody.problem import validated
from threebody.reading.text import read_text
from threebody.results.pairs import Pairs
from threebody.results.result import FORMAT_VERSION, Result
from threebody.schema.units import Units

from .calculation import import_all
from .solution import Solution

_MAX_BYTES = 200_000_000
_OF_A_FILE = OSError, EOFError, zipfile.BadZipFile, zlib.error
_OF_ITS_CONTENT = LookupError, TypeError, ValueError, AttributeError, RuntimeError, MemoryError


class _UnknownProblem(NamedTuple):
    """All that a file of pairs from release 1.1 says of its problem."""

    title: str | None
    units: Any

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        raise InputError("this file does not hold its problem; run pair again to have it")


def _from_json(path: Path) -> Result:
    record = json.loads(read_text(path, _MAX_BYTES))
    if "format" not in record:
        names = dict(zip(Units.model_fields, record["units"].split(", "), strict=False))
        units = Units.model_validate(names) if len(names) > 1 else record["units"]
        unknown: Any = _UnknownProblem(record["title"], units)
        return Pairs._restored(record, unknown)
    storage.require_known_format(record, FORMAT_VERSION)
    import_all()
    return Result._kinds[record["format"]]._restored(record, validated(record["problem"], {}))


def load(path: str | PathLike[str]) -> Any:
    """Open any result without solving, from its `save` or from the command's `--output`."""
    try:
        with open(path, "rb") as file:
            is_json = file.read(200).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")
        return _from_json(Path(path)) if is_json else storage.load(Solution, path)
    except InputError as error:
        raise InputError(f"cannot load {path}: {error}") from None
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"cannot load {path}: {error.strerror}; check the path") from None
    except (*_OF_A_FILE, *_OF_ITS_CONTENT) as error:
        raise InputError(
            f"cannot load {path}: it is cut off, damaged, or not a threebody solution or result"
        ) from error
