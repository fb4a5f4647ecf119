"""Text files as people save them. Every input file is read here."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from threebody.common.errors import InputError

MINUS_SIGNS = str.maketrans(dict.fromkeys("−–‐‑", "-"))


def read_text(path: Path, limit: int) -> str:
    """UTF-8, UTF-16 or UTF-32, or else Windows-1252, with any line ends, up to `limit` bytes."""
    return decoded(path, read_bytes(path, limit))[0]


def require_at_most(path: Path, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"{path} is larger than the limit of {limit // 1000} kB")


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {path}: {reason}; check the path") from None
    require_at_most(path, len(data), limit)
    return data


def decoded(path: Path, data: bytes, errors: str = "replace") -> tuple[str, str]:
    """The text and its encoding. `errors` says what becomes of bytes that Windows-1252 lacks."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif data.count(0) > len(data) / 4:  # UTF-16 without its mark: Latin letters have a zero byte
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    else:
        encoding = "utf-8-sig" if data.startswith(codecs.BOM_UTF8) else "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Keys and numbers are ASCII in every code page, so a wrong guess can spoil only a title.
        text, encoding = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors), "cp1252"
    if "\0" in text:
        raise InputError(f"{path} is not a text file; save it as plain text, best in UTF-8")
    return re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a")), encoding
