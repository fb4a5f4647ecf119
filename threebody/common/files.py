"""Writing files so that an interrupt or a full disk never damages an earlier one."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import BinaryIO

from .errors import InputError


def require_writable(path: str | PathLike[str]) -> None:
    """Fail before a long calculation, not after it."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise InputError(f"cannot write {path}: it is not a regular file; give a file name")
    # The administrator has access to any file, so its mode counts as well.
    if target.exists() and not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
        raise InputError(f"cannot write {path}: it is read-only; choose another file")
    if not target.parent.is_dir() or not os.access(target.parent, os.W_OK):
        raise InputError(f"cannot write {path}: its folder is missing or read-only; choose another")


@contextmanager
def replacing(path: str | PathLike[str]) -> Iterator[BinaryIO]:
    """A new file that takes the place of `path` only once it is complete and on the disk."""
    require_writable(path)
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.part")
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            with suppress(OSError):  # a file system without modes
                partial.chmod(target.stat().st_mode)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def write_csv(path: str | PathLike[str], rows: Iterable[Iterable[object]]) -> None:
    csv.writer(text := io.StringIO()).writerows(rows)
    with replacing(path) as file:
        file.write(text.getvalue().encode())


def lock_of(path: str | PathLike[str]) -> Path:
    target = Path(os.path.realpath(path))
    return target.with_name(f".{target.name[:100]}.lock")


@contextmanager
def locked(path: str | PathLike[str]) -> Iterator[None]:
    """Keep other scans from a file. The system lifts the lock even if a process is killed."""
    import filelock

    require_writable(path)
    lock = filelock.FileLock(lock_of(path))
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(
            f"another scan is writing to {path}; wait for it to end, or choose another file"
        ) from None
    try:
        yield
    finally:
        lock.release()
