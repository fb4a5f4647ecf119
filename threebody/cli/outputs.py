"""The guard of every file that a command writes."""

from __future__ import annotations

import itertools
import os
from collections.abc import Sequence
from pathlib import Path

from threebody.common.errors import InputError
from threebody.common.files import lock_of, locked, require_writable


def _same(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return os.path.realpath(first) == os.path.realpath(second)


def _holds_a_scan(path: Path) -> bool:
    import csv

    from threebody.reading.sheets import read_sheet
    from threebody.scans.layout import is_header

    try:
        return bool(read_sheet(path, is_header).header)
    except (InputError, csv.Error):
        return False


def require_safe(inputs: Sequence[Path], *, for_scan: bool = False, **paths: Path | None) -> None:
    """Refuse a file that cannot be written or must not be replaced: before the work, and after it.

    Each keyword is an option: require_safe(inputs, output=output, plot=plot).
    """
    given = {f"--{option}": path for option, path in paths.items() if path}
    for option, path in given.items():
        require_writable(path)
        if path.suffix.lower() == ".toml":
            raise InputError(f"{option}: {path} looks like a problem file; name another file")
        if any(_same(path, source) for source in inputs):
            raise InputError(f"{option}: the problem is read from {path}; name another file")
        if not for_scan and lock_of(path).exists():
            with locked(path):  # which refuses while a scan has it
                pass
        if not for_scan and path.exists() and _holds_a_scan(path):
            raise InputError(f"{option}: {path} holds a scan; name another file, or remove it")
    for (first, a), (second, b) in itertools.combinations(given.items(), 2):
        if _same(a, b):
            raise InputError(f"{first} and {second} name the same file; change one")
