"""The files that the name of a table stands for: in folders and archives, or by a pattern.

Archives are read in memory, and never unpacked.
"""

from __future__ import annotations

import itertools
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple

from threebody.common.errors import InputError

from .text import read_bytes, require_at_most

# Of an archive, unpacked: with more, a small file could keep the reader busy for minutes.
MAX_ARCHIVE_BYTES, MAX_MEMBERS = 2_000_000_000, 100_000
_ARCHIVE = re.compile(r"\.(?:zip|tar(?:\.(?:gz|bz2|xz|lzma))?|t[gbx]z2?)$", re.IGNORECASE)
_DAMAGE = OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError
_ANYWHERE = "**"


class File(NamedTuple):
    path: Path  # an archive counts as a folder
    stored_in: Path  # the same, or its archive


class _Member(NamedTuple):
    name: str
    size: int
    open: Callable[[], IO[bytes] | None] | None  # None for a folder or a link


def _is_zip(path: Path) -> bool:
    return path.suffix.lower() == ".zip"


def _entries(path: Path) -> Iterator[_Member]:
    if _is_zip(path):
        with zipfile.ZipFile(path) as zipped:
            for x in sorted(zipped.infolist(), key=lambda x: x.filename):
                opener = None if x.is_dir() else partial(zipped.open, x)
                yield _Member(x.filename.replace("\\", "/"), x.file_size, opener)
    else:
        with tarfile.open(path) as tar:
            for y in tar:
                yield _Member(y.name, y.size, partial(tar.extractfile, y) if y.isfile() else None)


def _members(
    archive: Path, read: Sequence[File] = (), limit: int = 0
) -> Iterator[tuple[File, bytes]]:
    """Every file of an archive, with the content of those to `read`."""
    room, wanted = MAX_ARCHIVE_BYTES, set(read)
    try:
        for count, member in enumerate(_entries(archive)):
            if (room := room - member.size) < 0 or count >= MAX_MEMBERS:
                raise InputError(
                    f"{archive} holds more than {MAX_ARCHIVE_BYTES // 10**9} GB or {MAX_MEMBERS} "
                    "files; unpack those that you need"
                )
            file = File(archive / member.name.lstrip("/"), archive)
            if member.open and file in wanted:
                require_at_most(file.path, member.size, limit)
                yield file, stream.read(member.size) if (stream := member.open()) else b""
            elif member.open and not read:
                yield file, b""
    except InputError:
        raise
    except (*_DAMAGE, tarfile.TarError, zipfile.BadZipFile) as error:
        reason = str(error).partition("\n")[0].rstrip(":")
        raise InputError(f"cannot read the archive {archive}: {reason}") from None


def contents(files: Sequence[File], limit: int) -> Iterator[tuple[File, bytes]]:
    """Each of up to `limit` bytes. An archive is passed through once."""
    for place, group in itertools.groupby(files, lambda file: file.stored_in):
        if (found := list(group))[0].path == place:
            yield found[0], read_bytes(place, limit)
        else:
            yield from _members(place, found, limit)


def _fits(parts: Sequence[str], pattern: Sequence[str]) -> bool:
    left = {0}  # how many parts the pattern so far may have taken
    for piece in pattern:
        if piece == _ANYWHERE:
            left = set(range(min(left, default=len(parts) + 1), len(parts) + 1))
        else:
            here = (n for n in left if n < len(parts))
            left = {n + 1 for n in here if parts[n] == piece or fnmatchcase(parts[n], piece)}
    return len(parts) in left


def _files_in(place: Path) -> Iterator[File]:
    if place.is_file() and _ARCHIVE.search(place.name):
        yield from (file for file, _ in _members(place))
    elif place.exists() and not place.is_dir():
        yield File(place, place)


def _is_hidden(path: Path, base: Path) -> bool:
    return any(part.startswith(".") for part in path.relative_to(base).parts)


def _listed(base: Path, pattern: str) -> list[Path]:
    """Without what is hidden, and without pipes and devices, which could block."""
    return [x for x in sorted(base.glob(pattern)) if x.is_file() and not _is_hidden(x, base)]


def _at_their_level(base: Path, pattern: Sequence[str]) -> Iterator[File]:
    """The files that a pattern names exactly, and all in the archives that it names."""
    if base.is_dir() and not pattern:
        places = [(x, pattern) for x in _listed(base, "*") if not _is_zip(x)]
    elif base.is_dir():
        cuts = range(1, len(pattern) + 1)
        places = [(x, pattern[n:]) for n in cuts for x in _listed(base, "/".join(pattern[:n]))]
    else:
        places = [(base, pattern)]
    for place, rest in places:
        for file in _files_in(place):
            if not rest or _fits(file.path.relative_to(place).parts, rest):
                yield file


def _at_any_depth(base: Path, pattern: Sequence[str]) -> Iterator[File]:
    pattern = [*[_ANYWHERE] * (_ANYWHERE not in pattern), *pattern, _ANYWHERE]
    for place in _listed(base, "**/*") if base.is_dir() else [base]:
        yield from (x for x in _files_in(place) if _fits(x.path.relative_to(base).parts, pattern))


@dataclass(frozen=True)
class Search:
    """The `name` of a table, relative to `folder`. `read` collects the files that are used."""

    name: str | Path
    folder: Path = Path()
    read: list[Path] = field(default_factory=list)

    @property
    def path(self) -> Path:
        return self.folder / self.name

    def as_name(self, path: Path) -> str:
        """What a user would write for a path."""
        return (path if Path(self.name).is_absolute() else path.relative_to(self.folder)).as_posix()

    def files(self, usual: str, any_name: bool = False, deeper: bool = True) -> list[File]:
        """Those whose names have the `usual` form; or with `any_name`, else those that it names.

        The search goes `deeper` only if there is none at the level that is named, since folders
        keep other forces in their subfolders.
        """
        try:
            base = next(x for x in (self.path, *self.path.parents) if x.exists())
            parts = self.path.relative_to(base).parts
            if parts and not (re.search(r"[*?]", "".join(parts)) or _ARCHIVE.search(base.name)):
                self.path.stat()
            pattern = [x if x == _ANYWHERE else re.sub(r"\*+", "*", x) for x in parts]
            for search in [_at_their_level] * (_ANYWHERE not in pattern) + [_at_any_depth] * deeper:
                found = [x for x in search(base, pattern) if not _is_hidden(x.path, base)]
                chosen = [x for x in found if re.search(usual, x.path.name)]
                if any_name and not chosen and self.path.name.strip("*"):
                    chosen = [x for x in found if _fits([x.path.name], [self.path.name])]
                if chosen:
                    self.read.extend(dict.fromkeys(x.stored_in for x in chosen))
                    return chosen
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}; check the path") from None
        return []
