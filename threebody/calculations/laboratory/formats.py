"""The files me2j and me3j as text, gzipped text, or binary."""

from __future__ import annotations

import gzip
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError

_HEADER, _LINE = 255, 495  # bytes: of a binary file's header, and the longest line that imsrg reads
_PER_LINE, _WIDTH, _DECIMALS = 10, 16, 8
_TABULATED = 10_000  # whole parts below it are looked up, which is far quicker than Python
_GZIP_LEVEL = 1  # the highest would save a fifth of the file, in ten times the time
_GZIP_BYTES = 5.5  # for each number, at most


class Format(NamedTuple):
    bodies: int
    packing: str  # "", "gz" or "bin"

    @classmethod
    def of(cls, path: Path) -> Format:
        if not (found := re.search(r"\.me([23])j(?:\.(gz|bin))?$", path.name)):
            raise InputError(
                f"output: the name {path} must end in .me2j or .me3j, perhaps with .gz or .bin "
                "after it"
            )
        return cls(int(found[1]), found[2] or "")

    @property
    def comment_length(self) -> int:
        return _HEADER - 1 if self.packing == "bin" else _LINE

    @property
    def dtype(self) -> type[np.floating]:
        return np.float32 if self.packing == "bin" else np.float64

    def size(self, numbers: float) -> float:
        """In bytes, about."""
        each = {"": _WIDTH + 1 / _PER_LINE, "gz": _GZIP_BYTES, "bin": 4}[self.packing]
        return _HEADER + numbers * each

    def write(self, file: BinaryIO, comment: str, parts: Iterable[Array]) -> None:
        line = comment.encode("ascii")
        if self.packing == "bin":
            file.write(line.ljust(_HEADER - 1) + b"\n")
            file.writelines(part.astype("<f4").tobytes() for part in parts)
        elif self.packing == "gz":
            with gzip.GzipFile("", "wb", _GZIP_LEVEL, file, mtime=0) as packed:
                _write_text(packed, line, parts)
        else:
            _write_text(file, line, parts)


@cache
def _digits() -> tuple[Array, Array]:
    """Eight characters for each whole part with its sign and point, and four for four digits."""
    digits = (np.arange(_TABULATED)[:, None] // [1000, 100, 10, 1] % 10 + ord("0")).astype("u1")
    wholes = [f"{sign}{n}.".rjust(8) for sign in ("", "-") for n in range(_TABULATED)]
    return np.frombuffer("".join(wholes).encode(), "u8"), digits.view("u4")[:, 0]


def _lines(values: Array) -> bytes:
    """Of an array [line, number]."""
    if not np.abs(values).max(initial=0) < _TABULATED - 1:
        words = ([f" {x:{_WIDTH - 1}.{_DECIMALS}f}" for x in line] for line in values.tolist())
        return "".join("".join(line) + "\n" for line in words).encode()
    (wholes, digits), scaled = _digits(), np.rint(values * 10**_DECIMALS).astype(np.int64)
    whole, decimals = np.divmod(abs(scaled), 10**_DECIMALS)
    number = np.dtype([("whole", "u8"), ("high", "u4"), ("low", "u4")])
    out = np.empty(len(values), [("numbers", number, values.shape[1:]), ("end", "S1")])
    out["end"], fields = b"\n", out["numbers"]
    fields["whole"] = wholes[whole + _TABULATED * (scaled < 0)]
    fields["high"], fields["low"] = (digits[x] for x in np.divmod(decimals, _TABULATED))
    return out.tobytes()


def _write_text(file: BinaryIO | gzip.GzipFile, comment: bytes, parts: Iterable[Array]) -> None:
    file.write(comment + b"\n")
    left = np.zeros(0)
    for part in parts:
        values = np.append(left, part)
        whole, left = np.split(values, [len(values) - len(values) % _PER_LINE])
        file.write(_lines(whole.reshape(-1, _PER_LINE)))
    if len(left):
        file.write(_lines(left[None]))
